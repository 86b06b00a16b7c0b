//! Online execution: a controller picks each step that is known to be legal, and an environment carries it out.

mod agent;
mod controller;
mod environment;
mod execution;
mod hidden;
mod journal;
mod known;
mod monitor;
mod outcome;
mod process;
mod protocol;
mod pursuit;
mod replay;
mod reporter;
mod runner;
mod search;
mod settings;
mod simulator;
mod steps;
mod stuck;
mod terminal;

pub(crate) use controller::{Controller, Decision};
pub use environment::{Action, Environment, Percept};
pub(crate) use execution::Execution;
pub(crate) use journal::as_history;
pub use outcome::{Ending, Run, RunStep};
pub(crate) use process::Group;
pub use process::Process;
pub(crate) use pursuit::Pursuit;
pub use reporter::{Reporter, Stopper};
pub(crate) use runner::run;
pub use settings::RunOptions;
pub use simulator::Simulator;
pub use stuck::{FailedSearch, Remedy, Stuck};
pub use terminal::Terminal;
