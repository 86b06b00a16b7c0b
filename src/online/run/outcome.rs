//! What a run tells its caller: each step, and how it ended.

use std::fmt;

use crate::error::Error;
use crate::logic::Value;
use crate::online::control::Stuck;
use crate::online::environments::Percept;
use crate::projection::Schedule;

/// A run that has ended.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Run {
    /// Why it ended.
    pub ending: Ending,
    /// The actions that were done, exogenous ones included and failed ones left out.
    pub actions: Vec<String>,
    /// Every step with what was seen, after an `init` line if there were readings before any. Joined by `;` they are
    /// a [`History`](crate::History).
    pub history: Vec<String>,
    /// When the actions were done, if the theory or the program has to do with time.
    pub schedule: Option<Schedule>,
}

impl Run {
    /// Whether the program came to its end.
    pub fn is_finished(&self) -> bool {
        matches!(self.ending, Ending::Finished)
    }
}

/// Why a run ended.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Ending {
    /// The program is known to be final.
    Finished,
    /// No step is known to be legal, and no more events will come.
    Stuck(Stuck),
    /// The last step is an action that failed, and no retry is left.
    Failed(Box<RunStep>),
    /// A reading contradicts what is known, a limit was hit, the run was stopped, or the environment broke.
    Error(Error),
}

impl Ending {
    pub(super) fn status(&self) -> &'static str {
        match self {
            Ending::Finished => "finished",
            Ending::Stuck(_) => "stuck",
            Ending::Failed(_) => "failed",
            Ending::Error(Error::Invalid(_)) => "error",
            Ending::Error(Error::Inconsistent(_)) => "inconsistent",
            Ending::Error(Error::Undecided(_)) => "undecided",
        }
    }
}

/// One step of a run. Displays as a line of a history.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RunStep {
    /// The length of the history with this step. The readings before any step have 0, and the action `init`.
    pub number: usize,
    /// Such as `move(a, table)`.
    pub action: String,
    /// What was seen after it.
    pub seen: Percept,
    /// Whether the environment did it of its own accord.
    pub is_exogenous: bool,
    /// Why it failed, if it did.
    pub failure: Option<String>,
    /// Where the program's statement is written, as `file:line`.
    pub source: Option<String>,
    /// Whether it was only read from the journal of a resumed run.
    pub is_replayed: bool,
    /// Whether time passed in it, and nothing else happened.
    pub is_wait: bool,
    /// When it began, if the theory or the program has to do with time and that is known.
    pub time: Option<Value>,
}

impl fmt::Display for RunStep {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}{}", self.action, if self.failure.is_some() { " failed" } else { "" }, self.seen)
    }
}
