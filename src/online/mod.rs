//! Online execution: a controller picks each step that is known to be legal, an environment carries it out, and a
//! journal records it. `run` joins the three.

mod control;
mod environments;
mod journal;
mod run;

pub(crate) use control::{Controller, Decision, Execution, MAX_EFFORT, Replanning, known_draw, known_step};
pub use control::{FailedSearch, Remedy, Stuck};
pub(crate) use environments::Group;
pub use environments::{
    Action, Environment, EnvironmentKind, Percept, Process, Reporter, Simulator, Stopper, Terminal,
};
pub(crate) use journal::as_history;
pub(crate) use run::run;
pub use run::{Ending, Run, RunOptions, RunStep};
