//! What a run keeps of the durative actions that are under way, and of those that are over.

use std::collections::VecDeque;
use std::time::Instant;

use super::RunStep;
use crate::online::environments::{Action, Outcome};

/// A durative action that has started.
pub struct UnderWay {
    pub action: Action,
    pub source: Option<String>,
    /// When this run started it, or read that in the journal.
    pub since: Instant,
    pub cancelled_at: Option<Instant>,
    /// Whether the environment was asked about it, by a cancel or by a resumed run.
    pub is_asked_about: bool,
}

impl UnderWay {
    pub fn new(action: Action, source: Option<String>) -> UnderWay {
        UnderWay { action, source, since: Instant::now(), cancelled_at: None, is_asked_about: false }
    }
}

/// What is left to do about the durative actions that are over.
#[derive(Default)]
pub struct Aftermath {
    /// Those that were asked about, each with whether it was done. The question may have crossed their outcome, and
    /// get an answer of its own.
    pub echoes: VecDeque<(u64, bool)>,
    /// Failures are dealt with between steps, since another action may be under way when they come.
    pub failures: VecDeque<RunStep>,
    pub has_noted_queue: bool,
}

impl Aftermath {
    pub fn is_echo(&self, id: u64, outcome: &Outcome) -> bool {
        self.echoes.iter().any(|&(own, was_done)| own == id && (was_done || !matches!(outcome, Outcome::Done(_))))
    }
}
