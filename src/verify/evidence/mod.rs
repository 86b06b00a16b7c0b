//! What a method offers for its answer, and the checks that decide the verdict.

pub mod certificate;
mod invariant;
mod path;
pub mod replay;
mod witness;
mod world;

pub use invariant::Invariant;
pub use witness::Witness;
use world::World;
