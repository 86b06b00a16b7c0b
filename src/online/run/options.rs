//! How a run is bounded, recorded and watched, and what it does when an action fails.

use std::fmt;
use std::path::PathBuf;
use std::time::Duration;

use super::RunStep;
use crate::online::environments::{Reporter, Stopper};

/// How often an action is tried again if there is a recovery procedure and no number was given.
const RETRIES_WITH_RECOVERY: u32 = 3;

type Watcher<'a> = Box<dyn FnMut(&RunStep) + 'a>;
type Listener<'a> = Box<dyn FnMut(&str) + 'a>;

/// The settings of one run. By default it has no bound and no journal, and ends at the first failed action.
#[derive(Default)]
pub struct RunOptions<'a> {
    pub(crate) max_steps: Option<usize>,
    pub(crate) action_timeout: Option<Duration>,
    pub(crate) retries: Option<u32>,
    /// Program texts, each for one action's name or for any.
    pub(crate) recoveries: Vec<(Option<String>, String)>,
    pub(crate) keep_alive: bool,
    pub(crate) journal: Option<PathBuf>,
    pub(crate) resumes: bool,
    pub(crate) changes_environment: bool,
    pub(crate) changes_theory: bool,
    /// What the user says became of the actions that the journal leaves open.
    pub(crate) outcomes: Vec<String>,
    /// Units of time in a second.
    pub(crate) real_time: Option<f64>,
    pub(super) watcher: Option<Watcher<'a>>,
    pub(super) listener: Option<Listener<'a>>,
    pub(super) wait_listener: Option<Listener<'a>>,
    pub(super) reporter: Reporter,
}

impl fmt::Debug for RunOptions<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RunOptions").field("max_steps", &self.max_steps).finish_non_exhaustive()
    }
}

impl<'a> RunOptions<'a> {
    /// Ends the run as undecided if it has not finished when its history is this long.
    pub fn max_steps(self, steps: usize) -> Self {
        RunOptions { max_steps: Some(steps), ..self }
    }

    /// Cancels an action that takes longer. Unless the environment then says that it is done, it has failed.
    pub fn action_timeout(self, limit: Duration) -> Self {
        RunOptions { action_timeout: Some(limit), ..self }
    }

    /// Lets the program try again this often when an action keeps failing.
    pub fn retries(self, count: u32) -> Self {
        RunOptions { retries: Some(count), ..self }
    }

    /// Runs a program before each retry of the action of this name, or with `None` of any other. The number of retries
    /// is then 3 unless it is set.
    pub fn recover(mut self, action: Option<&str>, program: &str) -> Self {
        self.recoveries.push((action.map(str::to_owned), program.to_owned()));
        self
    }

    /// Makes a program whose interrupts are all idle wait for events, as long as any may come.
    pub fn keep_alive(self) -> Self {
        RunOptions { keep_alive: true, ..self }
    }

    /// Writes each step durably to a file, which must not exist yet.
    pub fn journal(self, path: impl Into<PathBuf>) -> Self {
        RunOptions { journal: Some(path.into()), resumes: false, ..self }
    }

    /// Goes on from the end of a journal, and adds to it.
    pub fn resume(self, path: impl Into<PathBuf>) -> Self {
        RunOptions { journal: Some(path.into()), resumes: true, ..self }
    }

    /// Resumes a journal even if another [kind](crate::EnvironmentKind) of environment wrote it.
    pub fn change_environment(self) -> Self {
        RunOptions { changes_environment: true, ..self }
    }

    /// Resumes a journal even if the theory has changed, provided that under the new one its history is consistent and
    /// each of its actions was known to be a legal step of the program.
    pub fn change_theory(self) -> Self {
        RunOptions { changes_theory: true, ..self }
    }

    /// Says what became of the action that the journal leaves open, in place of asking the environment: `done`, `failed`
    /// or `not-started`. A result and readings may follow, as in `done -> true with lux = 8`. A durative action may
    /// also be `running`. Where several are open, call this for each with its id first, as in `3: done`.
    pub fn outcome(mut self, outcome: &str) -> Self {
        self.outcomes.push(outcome.to_owned());
        self
    }

    /// Lets this many units of time pass in a second, which must be more than 0. Without it the simulator jumps ahead,
    /// and so does an environment that [keeps time](crate::Environment::keeps_time). For any other it is 1.
    pub fn real_time(self, factor: f64) -> Self {
        RunOptions { real_time: Some(factor), ..self }
    }

    /// Calls a function after each step.
    pub fn on_step(self, watcher: impl FnMut(&RunStep) + 'a) -> Self {
        RunOptions { watcher: Some(Box::new(watcher)), ..self }
    }

    /// Calls a function with remarks for the person in charge, such as that an event was not possible.
    pub fn on_note(self, listener: impl FnMut(&str) + 'a) -> Self {
        RunOptions { listener: Some(Box::new(listener)), ..self }
    }

    /// Calls a function with what the run is waiting for, once that has taken half a second: the end of an action, or
    /// an event, with the conditions that block the program.
    pub fn on_wait(self, listener: impl FnMut(&str) + 'a) -> Self {
        RunOptions { wait_listener: Some(Box::new(listener)), ..self }
    }

    /// A handle that stops the run that these options are given to.
    pub fn stopper(&self) -> Stopper {
        Stopper(self.reporter.clone())
    }

    pub(super) fn note(&mut self, remark: impl fmt::Display) {
        self.listener.iter_mut().for_each(|listener| listener(&remark.to_string()));
    }

    pub(super) fn allowed_retries(&self) -> u32 {
        self.retries.unwrap_or(if self.recoveries.is_empty() { 0 } else { RETRIES_WITH_RECOVERY })
    }
}
