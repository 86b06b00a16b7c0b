//! Environments: the trait, the queue of their reports, and the simulator, the person and the process.

mod action;
mod environment;
mod group;
mod hidden_world;
mod process;
mod protocol;
mod reporter;
mod simulator;
pub(super) mod steps;
mod terminal;
mod typed;

pub use action::{Action, Percept};
pub(super) use environment::Elapsed;
pub use environment::{Environment, EnvironmentKind};
pub(crate) use group::{Group, GroupId};
pub use process::Process;
pub(super) use reporter::{Outcome, Recorded, Report};
pub use reporter::{Reporter, Stopper};
pub use simulator::Simulator;
pub use terminal::Terminal;
pub(super) use typed::typed_outcome;
