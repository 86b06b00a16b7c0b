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
pub use draws::known_draw;
pub use execution::Execution;
pub use known::known_step;
pub use replanning::Replanning;
pub use search::MAX_EFFORT;
pub use stuck::{FailedSearch, Remedy, Stuck};
