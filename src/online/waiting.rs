//! Telling the user what a run is waiting for.

use std::time::{Duration, Instant};

use super::runner::Runner;
use super::{Action, EnvironmentKind};

/// A shorter wait is not worth a word.
const QUIET_TIME: Duration = Duration::from_millis(500);
/// For an answer that should come at once, from a program that may first have to load.
const TIME_TO_ANSWER: Duration = Duration::from_secs(5);
const TIME_TO_EXPLAIN: Duration = Duration::from_secs(1);

#[derive(Clone, Copy)]
pub enum Awaited<'a> {
    /// With the number of its process group.
    OldEnvironment(i32),
    Ready,
    Recovery(&'a Action),
    ResentEvents,
    Outcome(&'a Action),
    Event,
}

enum Remark {
    /// Of a wait that should not be, for every user.
    Unusual(String),
    /// Of a wait that belongs to any run, for a user who watches it.
    Usual(String),
    /// Like `Usual`. Its text takes reasoning, and so is worked out only when it is due.
    Blocked,
}

/// What will be said if the present wait goes on.
#[derive(Default)]
pub struct Reminder {
    next: Option<(Instant, Remark)>,
    /// What was last said of a blocked program, which need not be said again after each event.
    last_blocked: String,
}

impl Reminder {
    pub fn due(&self) -> Option<Instant> {
        self.next.as_ref().map(|next| next.0)
    }
}

impl Runner<'_, '_> {
    /// Comes before each wait.
    pub fn expect(&mut self, awaited: Awaited) {
        let is_watched = self.agent.options.wait_listener.is_some();
        let is_prompted = self.environment.environment_kind() == EnvironmentKind::Person;
        let earlier = self.reminder.next.take();
        if !matches!(awaited, Awaited::Event) {
            self.reminder.last_blocked.clear();
        }
        let (delay, remark) = match awaited {
            Awaited::OldEnvironment(group) => (
                QUIET_TIME,
                Remark::Unusual(format!(
                    "waiting for the environment of an earlier run to end (process group {group})"
                )),
            ),
            Awaited::Event | Awaited::Outcome(_) if !is_watched => return,
            // A prompt says what is awaited, and nothing may be written after it.
            Awaited::Event if is_prompted => {
                let has_events = self.agent.interpreter.projector.theory.actions.iter().any(|action| action.exogenous);
                if has_events {
                    self.say(Remark::Blocked);
                }
                return;
            }
            _ if is_prompted => return,
            Awaited::Event if matches!(earlier, Some((_, Remark::Blocked))) => {
                self.reminder.next = earlier;
                return;
            }
            Awaited::Event => (QUIET_TIME, Remark::Blocked),
            Awaited::Outcome(action) => (QUIET_TIME, Remark::Usual(format!("waiting for `{action}` to end"))),
            Awaited::Ready => (TIME_TO_ANSWER, Remark::Unusual("waiting for the environment to be ready".into())),
            Awaited::Recovery(action) => {
                (TIME_TO_ANSWER, Remark::Unusual(format!("waiting to hear what became of `{action}`")))
            }
            Awaited::ResentEvents => {
                (TIME_TO_ANSWER, Remark::Unusual("waiting for the events that the environment announced".into()))
            }
        };
        self.reminder.next = Some((Instant::now() + delay, remark));
    }

    /// Says what is awaited, if it is time to.
    pub fn remind(&mut self) {
        if let Some((_, remark)) = self.reminder.next.take_if(|next| next.0 <= Instant::now()) {
            self.say(remark);
        }
    }

    fn say(&mut self, remark: Remark) {
        let text = match remark {
            Remark::Unusual(text) => return self.agent.options.note(text),
            Remark::Usual(text) => text,
            Remark::Blocked => match self.why_blocked() {
                Some(text) if text != self.reminder.last_blocked => {
                    self.reminder.last_blocked.clone_from(&text);
                    text
                }
                _ => return,
            },
        };
        self.agent.options.wait_listener.iter_mut().for_each(|listener| listener(&text));
    }

    /// `None` if an event has come meanwhile: the explanation must not delay the answer to it.
    fn why_blocked(&mut self) -> Option<String> {
        let impatient = self.deadline.at_most(TIME_TO_EXPLAIN).or_when(self.reporter.news_flag(), Duration::ZERO);
        *self.agent.interpreter.projector.deadline() = impatient;
        let stuck = self.agent.explain().unwrap_or_default().to_string();
        *self.agent.interpreter.projector.deadline() = self.deadline.clone();
        let reasons: String = stuck.lines().skip(1).map(|line| format!("\n{line}")).collect();
        (!self.reporter.has_news()).then(|| format!("waiting for an event{reasons}"))
    }
}
