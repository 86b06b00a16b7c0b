//! The queue through which an environment speaks to a run, from any thread.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::group::GroupId;
use super::{Action, Percept};
use crate::logic::Value;

/// A reader that is this far ahead of the run waits for it.
const MAX_BACKLOG: usize = 10_000;

/// One message from an environment.
#[derive(Debug)]
pub(in crate::online) enum Report {
    /// The environment is this process group, which may outlive the run.
    Spawned(GroupId),
    /// `resends` events follow that the run must take in before it decides anything.
    Ready {
        seen: Percept,
        resends: u64,
    },
    Outcome(u64, Outcome),
    Event {
        action: String,
        seen: Percept,
        number: Option<u64>,
    },
    /// Time has passed, or there are new readings.
    Update(Percept),
    /// With the time at which it happened.
    At(Value, Box<Report>),
    NoMoreEvents,
    /// The environment has ended. That is an error only if the run still needs it.
    Gone(String),
    Broken(String),
}

impl Report {
    /// The same at a time, if one is given and this is something that happens.
    pub fn at(self, time: Option<Value>) -> Report {
        match time.filter(|_| self.is_step()) {
            Some(time) => Report::At(time, Box::new(self)),
            None => self,
        }
    }

    /// Whether it tells of something that happened in the world, and not yet when.
    pub fn is_step(&self) -> bool {
        match self {
            Report::Outcome(_, outcome) => matches!(outcome, Outcome::Done(_) | Outcome::Failed(..)),
            other => matches!(other, Report::Event { .. } | Report::Update(_)),
        }
    }

    pub fn without_time(self) -> (Option<Value>, Report) {
        match self {
            Report::At(time, report) => (Some(time), *report),
            report => (None, report),
        }
    }
}

/// What became of an action.
#[derive(Clone, Debug)]
pub(crate) enum Outcome {
    Done(Percept),
    Failed(String, Percept),
    Running,
    NotStarted,
    Unknown,
}

impl Outcome {
    pub fn cancelled(seen: Percept) -> Outcome {
        Outcome::Failed("it was cancelled".into(), seen)
    }
}

/// How far the run's record goes, so that an environment can make up for what a crash lost.
#[derive(Clone, Debug, Default)]
pub(in crate::online) struct Recorded {
    pub last_event: u64,
    /// The ids of the actions that a resumed run will ask about.
    pub open: Vec<u64>,
    /// The time at the start, if the theory or the program has to do with time.
    pub time: Option<Value>,
}

#[derive(Debug, Default)]
struct Shared {
    recorded: Mutex<Recorded>,
    queue: Mutex<VecDeque<Report>>,
    changed: Condvar,
    /// Set while there is a report to read, or the run is to stop.
    has_news: Arc<AtomicBool>,
    is_stopped: Arc<AtomicBool>,
}

/// Takes an environment's answers and events. Clones may be sent to other threads.
///
/// Steps enter the history in the order in which they are reported.
#[derive(Clone, Debug, Default)]
pub struct Reporter(Arc<Shared>, Option<Value>);

/// Stops a run from another thread.
#[derive(Clone, Debug)]
pub struct Stopper(pub(in crate::online) Reporter);

impl Stopper {
    /// The run cancels the actions under way, and ends as undecided.
    pub fn stop(&self) {
        let Shared { changed, has_news, is_stopped, .. } = &*self.0.0;
        let _queue = self.0.queue();
        is_stopped.store(true, Ordering::Relaxed);
        has_news.store(true, Ordering::Relaxed);
        changed.notify_all();
    }
}

impl Reporter {
    /// The environment can take actions. The readings are those before any step; a resumed run ignores them.
    pub fn ready(&self, seen: Percept) {
        self.send(Report::Ready { seen, resends: 0 });
    }

    /// The action has had its effects.
    pub fn done(&self, action: &Action, seen: Percept) {
        self.send(Report::Outcome(action.id, Outcome::Done(seen)));
    }

    /// The action has had none of its effects. Report what happened in their place as events.
    pub fn failed(&self, action: &Action, reason: impl Into<String>, seen: Percept) {
        self.send(Report::Outcome(action.id, Outcome::Failed(reason.into(), seen)));
    }

    /// Answers [`Environment::cancel`](super::Environment::cancel): the action has stopped before its end.
    pub fn cancelled(&self, action: &Action, seen: Percept) {
        self.send(Report::Outcome(action.id, Outcome::cancelled(seen)));
    }

    /// New readings, with no action or event. One of a continuous fluent corrects what the run has predicted.
    pub fn update(&self, seen: Percept) {
        self.send(Report::Update(seen));
    }

    /// A reporter whose outcomes, events and updates happen at this time, and not when the run takes them in.
    pub fn at(&self, time: Value) -> Reporter {
        Reporter(Arc::clone(&self.0), Some(time))
    }

    /// Answers [`Environment::recover`](super::Environment::recover): the action is still under way, and its outcome
    /// will follow.
    pub fn running(&self, action: &Action) {
        self.send(Report::Outcome(action.id, Outcome::Running));
    }

    /// Answers [`Environment::recover`](super::Environment::recover): the action never began.
    pub fn not_started(&self, action: &Action) {
        self.send(Report::Outcome(action.id, Outcome::NotStarted));
    }

    /// Answers [`Environment::recover`](super::Environment::recover): it cannot be told what became of the action.
    pub fn outcome_unknown(&self, action: &Action) {
        self.send(Report::Outcome(action.id, Outcome::Unknown));
    }

    /// An exogenous action, such as `request(3)`, has happened.
    pub fn event(&self, action: impl Into<String>, seen: Percept) {
        self.send(Report::Event { action: action.into(), seen, number: None });
    }

    /// An event that can be reported again after a crash. Numbers start at 1 and rise through all the runs of one
    /// journal. An event whose number is not above the last one taken in is ignored.
    pub fn numbered_event(&self, number: u64, action: impl Into<String>, seen: Percept) {
        self.send(Report::Event { action: action.into(), seen, number: Some(number) });
    }

    /// The number of the last [numbered event](Self::numbered_event) that is safely recorded, or 0. The environment of
    /// a resumed run reports the later ones again, at the latest in its first [`poll`](super::Environment::poll).
    pub fn last_event(&self) -> u64 {
        self.recorded().last_event
    }

    /// From now on a blocked program is stuck.
    pub fn no_more_events(&self) {
        self.send(Report::NoMoreEvents);
    }

    /// Ends the run with an error.
    pub fn broken(&self, why: impl Into<String>) {
        self.send(Report::Broken(why.into()));
    }

    pub(in crate::online) fn recorded(&self) -> MutexGuard<'_, Recorded> {
        self.0.recorded.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn queue(&self) -> MutexGuard<'_, VecDeque<Report>> {
        self.0.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn send(&self, report: Report) {
        let mut queue = self.queue();
        queue.push_back(report.at(self.1.clone()));
        self.0.has_news.store(true, Ordering::Relaxed);
        self.0.changed.notify_all();
    }

    /// For a thread that could otherwise fill the memory.
    pub(super) fn keep_pace(&self) {
        while self.queue().len() > MAX_BACKLOG && !self.is_stopped() {
            std::thread::sleep(Duration::from_millis(5));
        }
    }

    /// The next report, unless none comes in time, or the run is stopped and `heeds_stop`.
    pub(in crate::online) fn receive(&self, patience: Duration, heeds_stop: bool) -> Option<Report> {
        let mut queue = self.queue();
        let must_wait = |queue: &mut VecDeque<Report>| queue.is_empty() && !(heeds_stop && self.is_stopped());
        if must_wait(&mut queue) && !patience.is_zero() {
            let waited = self.0.changed.wait_timeout_while(queue, patience, must_wait);
            queue = waited.unwrap_or_else(PoisonError::into_inner).0;
        }
        let report = queue.pop_front();
        self.0.has_news.store(!queue.is_empty() || self.is_stopped(), Ordering::Relaxed);
        report
    }

    /// Returns early only if the run is stopped.
    pub(in crate::online) fn sleep(&self, length: Duration) {
        drop(self.0.changed.wait_timeout_while(self.queue(), length, |_| !self.is_stopped()));
    }

    pub(in crate::online) fn has_news(&self) -> bool {
        self.0.has_news.load(Ordering::Relaxed)
    }

    pub(in crate::online) fn is_stopped(&self) -> bool {
        self.0.is_stopped.load(Ordering::Relaxed)
    }

    pub(in crate::online) fn news_flag(&self) -> Arc<AtomicBool> {
        Arc::clone(&self.0.has_news)
    }

    pub(in crate::online) fn stop_flag(&self) -> Arc<AtomicBool> {
        Arc::clone(&self.0.is_stopped)
    }
}
