//! Planning where the initial state is only partly known. Both kinds of plan come from classical tasks over a few sample
//! worlds, so the worlds are never listed. A fully known state is the case of one sample.

mod belief_search;
mod cegar;
pub mod complete;
pub mod conformant;
mod contingent;
mod hypothesis;
mod product;
mod replanning;
mod worlds;

pub use cegar::Step;
pub use contingent::Prospect;
pub use replanning::Replanner;
