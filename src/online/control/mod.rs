//! Control: which step comes next, for a program or toward a goal, and why none does. Nothing here acts or waits.

mod activities;
mod controller;
mod draws;
mod execution;
mod following;
mod known;
mod precaution;
mod replanning;
mod search;
mod spin;
mod stuck;

pub use controller::{Controller, Decision};
pub use execution::Execution;
pub use replanning::Replanning;
pub use stuck::{FailedSearch, Remedy, Stuck};
