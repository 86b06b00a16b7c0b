//! What a person is asked, and what the line that they type means.

use num_rational::BigRational;

use super::reporter::{Outcome, Report};
use super::{Action, Percept, steps};
use crate::error::{Error, Result};
use crate::logic::{Value, with_decimals};
use crate::program::Interpreter;

const TYPED: &str = "<typed>";

/// What the person is prompted for.
#[derive(Clone, Debug)]
pub enum Question {
    Readings,
    Outcome(Action),
    Recovery(Action),
    Event,
    /// What happens before the program goes on, at `until` if that is given.
    Pause {
        now: Value,
        until: Option<Value>,
    },
    /// The run has ended.
    Nothing,
}

/// What an answer is read against.
#[derive(Debug, Default)]
pub struct Context {
    pub under_way: Vec<Action>,
    /// Otherwise the person says what time it is.
    pub is_real_time: bool,
}

impl Question {
    pub fn prompt(&self, context: &Context) -> Option<String> {
        let prompt = match self {
            Question::Readings => "readings at the start".into(),
            Question::Outcome(action) => format!("do {action}"),
            Question::Recovery(action) if action.is_durative => {
                format!("{action} was begun: running, done, failed or not-started?")
            }
            Question::Recovery(action) => format!("{action} was begun: done, failed or not-started?"),
            Question::Event => "waiting for an event".into(),
            Question::Pause { now, until } => {
                let actions = Vec::from_iter(context.under_way.iter().map(Action::to_string)).join(" and ");
                let actions = if actions.is_empty() { actions } else { format!(" for {actions}") };
                let until = until.as_ref().map(|until| format!(" until {until}")).unwrap_or_default();
                format!("at {now}, waiting{actions}{until}")
            }
            Question::Nothing => return None,
        };
        Some(with_decimals(&prompt))
    }

    pub fn answer(&self, interpreter: &mut Interpreter, context: &Context, line: &str) -> Result<Report> {
        let timed = line.strip_prefix("at ").and_then(|rest| rest.split_once(':'));
        let timed = timed.and_then(|(time, rest)| Some((Value::Number(time.trim().into()).to_number()?, rest.trim())));
        let Some((time, line)) = timed else { return self.untimed_answer(interpreter, context, line) };
        if let Question::Pause { now, until } = self {
            if let Some(until) = until.as_ref().filter(|until| until.to_number().is_some_and(|until| time > until)) {
                return Err(Error::message(format!("the program goes on at {until}, before that")));
            } else if now.to_number().is_some_and(|now| time < now) {
                return Err(Error::message(format!("it is {now} already")));
            }
        }
        let report = match line {
            "" => Report::Update(Percept::default()),
            _ => self.untimed_answer(interpreter, context, line)?,
        };
        Ok(report.at(Some(Value::of_number(time))))
    }

    fn untimed_answer(&self, interpreter: &mut Interpreter, context: &Context, line: &str) -> Result<Report> {
        let ((name, rest), theory) = (first_word(line), &interpreter.projector.theory);
        let is_event = theory.actions.iter().any(|action| action.exogenous && action.name == name);
        Ok(match self {
            Question::Readings => {
                let readings = line.strip_prefix("with ").unwrap_or(line);
                let text = if line.is_empty() { String::new() } else { format!(" with {readings}") };
                let seen = steps::read_initial(interpreter, TYPED, &text)?;
                Report::Ready { seen: steps::percept(&interpreter.projector, &seen), resends: 0 }
            }
            _ if name == "end" && rest.starts_with(' ') && !is_event => typed_end(interpreter, context, line)?,
            Question::Recovery(_) if line.is_empty() => return Err(Error::message("say what became of the action")),
            Question::Outcome(action) | Question::Recovery(action) if !is_event => {
                let step = if action.is_durative { format!("end {action}") } else { action.to_string() };
                match typed_outcome(interpreter, &step, line)? {
                    Outcome::NotStarted if matches!(self, Question::Outcome(_)) => {
                        return Err(Error::message("an action that is not done has `failed`"));
                    }
                    outcome => Report::Outcome(action.id, outcome),
                }
            }
            Question::Pause { until, .. } if line.is_empty() => as_expected(interpreter, context, until.as_ref())?,
            _ if line == "end" && !is_event => Report::NoMoreEvents,
            _ if line.is_empty() => return Err(Error::message("type an exogenous action, or `end`")),
            _ if name == "with" && !is_event => {
                let step = steps::read_step(interpreter, TYPED, &format!("wait for 0 {line}"))?;
                Report::Update(steps::percept(&interpreter.projector, &step.seen))
            }
            _ => {
                let step = steps::read_event(interpreter, TYPED, line)?;
                let projector = &interpreter.projector;
                Report::Event {
                    action: projector.show_act(&step.act),
                    seen: steps::percept(projector, &step.seen),
                    number: None,
                }
            }
        })
    }
}

/// What is expected next: the end of a durative action, or of the wait.
fn as_expected(interpreter: &mut Interpreter, context: &Context, until: Option<&Value>) -> Result<Report> {
    let end = |action: &Action| -> Option<BigRational> {
        Some(action.time.as_ref()?.to_number()? + action.duration.as_ref()?.to_number()?)
    };
    let first = context.under_way.iter().min_by_key(|action| (end(action).is_none(), end(action)));
    let limit = until.and_then(Value::to_number).filter(|_| !context.is_real_time);
    match first.filter(|action| limit.as_ref().is_none_or(|limit| end(action).is_some_and(|end| end <= *limit))) {
        Some(action) => {
            let outcome = typed_outcome(interpreter, &format!("end {action}"), "")?;
            let time = end(action).filter(|_| !context.is_real_time).map(Value::of_number);
            Ok(Report::Outcome(action.id, outcome).at(time))
        }
        None if limit.is_some() => Ok(Report::Update(Percept::default()).at(until.cloned())),
        None => Err(Error::message("type an exogenous action, or readings after `with`")),
    }
}

/// Such as `end lift(left, 2) with height(left) = 2`, or `end drive failed: a flat tyre`.
fn typed_end(interpreter: &mut Interpreter, context: &Context, line: &str) -> Result<Report> {
    let (text, reason) = line.split_once(':').unwrap_or((line, "no reason was given"));
    let (step, projector) = (steps::read_step(interpreter, TYPED, text)?, &interpreter.projector);
    let (typed, seen) = (projector.show_act(&step.act), steps::percept(projector, &step.seen));
    let action = context.under_way.iter().find(|action| format!("end {action}") == typed);
    let action = action.ok_or_else(|| Error::message("that action is not under way"))?;
    let outcome = match step.seen.failed {
        true => Outcome::Failed(reason.trim().to_owned(), seen),
        false => typed_outcome(interpreter, &typed, &seen.to_string())?,
    };
    Ok(Report::Outcome(action.id, outcome))
}

fn first_word(line: &str) -> (&str, &str) {
    line.split_at(line.find(|letter: char| letter.is_whitespace() || "(:;".contains(letter)).unwrap_or(line.len()))
}

/// What a person says became of an action, such as `done`, `true with lux = 8` or `failed: jammed`.
pub(in crate::online) fn typed_outcome(interpreter: &mut Interpreter, action: &str, line: &str) -> Result<Outcome> {
    let (line, mut reason) = (line.trim(), None);
    let mut rest = match first_word(line) {
        ("not-started", "") => return Ok(Outcome::NotStarted),
        ("running", "") if action.starts_with("end ") => return Ok(Outcome::Running),
        ("done", rest) => rest.trim(),
        ("failed", _) => {
            let (readings, why) = line.split_once(':').unwrap_or((line, "no reason was given"));
            reason = Some(why.trim().to_owned());
            readings
        }
        _ => line,
    };
    let is_bare = !rest.is_empty() && reason.is_none() && !rest.starts_with("->") && first_word(rest).0 != "with";
    let is_reading = rest.split(" with ").next().is_some_and(|first| first.contains('='));
    let lead = if !is_bare {
        ""
    } else if is_reading {
        "with "
    } else {
        "-> "
    };
    rest = rest.trim_end_matches(';');
    let step = steps::read_step(interpreter, TYPED, &format!("{action} {lead}{rest}"))?;
    let projector = &interpreter.projector;
    let seen = steps::percept(projector, &step.seen);
    match reason {
        Some(reason) => Ok(Outcome::Failed(reason, seen)),
        None if seen.result.is_none() && projector.theory.action(step.act.action).senses.is_some() => {
            Err(Error::message(format!("`{action}` senses something: give its result")))
        }
        None => Ok(Outcome::Done(seen)),
    }
}
