//! Telling the user what a run is waiting for.

use std::time::{Duration, Instant};

use super::agent::Agent;
use crate::logic::{Value, with_decimals};
use crate::online::environments::{Action, EnvironmentKind};

/// A shorter wait is not worth a word.
const QUIET_TIME: Duration = Duration::from_millis(500);
/// For an answer that should come at once, from a program that may first have to load.
const TIME_TO_ANSWER: Duration = Duration::from_secs(5);
const TIME_TO_EXPLAIN: Duration = Duration::from_secs(1);

/// What a run is about to wait for.
#[derive(Clone, Copy)]
pub enum Awaited<'a> {
    /// With the number of its process group.
    OldEnvironment(i32),
    Ready,
    Recovery(&'a Action),
    ResentEvents,
    Outcome(&'a Action),
    Time(&'a Value),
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
pub struct Reminder {
    is_prompted: bool,
    next: Option<(Instant, Remark)>,
    /// What was last said of a blocked program, which need not be said again after each event.
    last_blocked: String,
}

impl Reminder {
    pub fn new(environment: EnvironmentKind) -> Reminder {
        Reminder { is_prompted: environment == EnvironmentKind::Person, next: None, last_blocked: String::new() }
    }

    pub fn due(&self) -> Option<Instant> {
        self.next.as_ref().map(|next| next.0)
    }

    /// Comes before each wait.
    pub fn expect(&mut self, agent: &mut Agent, awaited: Awaited) {
        let is_watched = agent.options.wait_listener.is_some();
        let earlier = self.next.take();
        if !matches!(awaited, Awaited::Event) {
            self.last_blocked.clear();
        }
        let (delay, remark) = match awaited {
            Awaited::OldEnvironment(group) => (
                QUIET_TIME,
                Remark::Unusual(format!(
                    "waiting for the environment of an earlier run to end (process group {group})"
                )),
            ),
            Awaited::Event | Awaited::Outcome(_) | Awaited::Time(_) if !is_watched => return,
            // A prompt says what is awaited, and nothing may be written after it.
            Awaited::Event if self.is_prompted => {
                let has_events = agent.interpreter.projector.theory.actions.iter().any(|action| action.exogenous);
                if has_events {
                    self.say(agent, Remark::Blocked);
                }
                return;
            }
            _ if self.is_prompted => return,
            Awaited::Event if matches!(earlier, Some((_, Remark::Blocked))) => {
                self.next = earlier;
                return;
            }
            Awaited::Event => (QUIET_TIME, Remark::Blocked),
            Awaited::Outcome(action) => (QUIET_TIME, Remark::Usual(format!("waiting for `{action}` to end"))),
            Awaited::Time(time) => (QUIET_TIME, Remark::Usual(with_decimals(&format!("waiting until {time}")))),
            Awaited::Ready => (TIME_TO_ANSWER, Remark::Unusual("waiting for the environment to be ready".into())),
            Awaited::Recovery(action) => {
                (TIME_TO_ANSWER, Remark::Unusual(format!("waiting to hear what became of `{action}`")))
            }
            Awaited::ResentEvents => {
                (TIME_TO_ANSWER, Remark::Unusual("waiting for the events that the environment announced".into()))
            }
        };
        self.next = Some((Instant::now() + delay, remark));
    }

    /// Says what is awaited, if it is time to.
    pub fn remind(&mut self, agent: &mut Agent) {
        if let Some((_, remark)) = self.next.take_if(|next| next.0 <= Instant::now()) {
            self.say(agent, remark);
        }
    }

    fn say(&mut self, agent: &mut Agent, remark: Remark) {
        let text = match remark {
            Remark::Unusual(text) => return agent.options.note(text),
            Remark::Usual(text) => text,
            Remark::Blocked => match why_blocked(agent) {
                Some(text) if text != self.last_blocked => {
                    self.last_blocked.clone_from(&text);
                    text
                }
                _ => return,
            },
        };
        agent.options.wait_listener.iter_mut().for_each(|listener| listener(&text));
    }
}

/// `None` if an event has come meanwhile: the explanation must not delay the answer to it.
fn why_blocked(agent: &mut Agent) -> Option<String> {
    let whole = agent.interpreter.projector.deadline().clone();
    let impatient = whole.at_most(TIME_TO_EXPLAIN).or_when(agent.options.reporter.news_flag(), Duration::ZERO);
    *agent.interpreter.projector.deadline() = impatient;
    let stuck = agent.explain().unwrap_or_default().to_string();
    *agent.interpreter.projector.deadline() = whole;
    let reasons: String = stuck.lines().skip(1).map(|line| format!("\n{line}")).collect();
    (!agent.options.reporter.has_news()).then(|| format!("waiting for an event{reasons}"))
}
