//! The searches for a proof or a counterexample.

mod analysis;
pub mod bmc;
mod chc;
pub mod houdini;
mod karr;
mod pdr;
pub mod sampling;

pub use analysis::{Analysis, Help, Outcome};
pub use pdr::Lemmas;
