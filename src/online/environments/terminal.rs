//! An environment that is a person at the terminal.

use std::io::{BufRead, IsTerminal, Read, Write};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use super::reporter::{Outcome, Report};
use super::{Action, Environment, EnvironmentKind, Percept, Reporter, steps};
use crate::error::{Error, Result};
use crate::logic::{Change, with_decimals};
use crate::program::Interpreter;
use crate::source::decode;
use crate::theory::Theory;

const TYPED: &str = "<typed>";
const MAX_LINE_BYTES: u64 = 1 << 20;
const HELP: &str = "\
After an action:  Enter or `done`; a sensing result such as `true`; `with lux = 8` for readings; `failed` or `failed: REASON`.
At any prompt:    an exogenous action, such as `request(3)` or `request(3) with lux = 8`; `help`.
While it waits:   `end` says that no more events will come.";

/// Asks a person on standard error, and reads their answers from standard input. A mistyped line is asked for again.
#[derive(Debug)]
pub struct Terminal {
    theory: Theory,
    asked: Arc<Asked>,
}

/// What the person is prompted for.
#[derive(Clone, Debug)]
enum Question {
    Readings,
    Outcome(Action),
    Recovery(Action),
    Event,
    /// The run has ended.
    Nothing,
}

/// The question that the next line answers.
#[derive(Debug, Default)]
struct Asked(Mutex<Option<Question>>, Condvar);

impl Asked {
    fn lock(&self) -> MutexGuard<'_, Option<Question>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn say(text: impl std::fmt::Display) {
    drop(write!(std::io::stderr(), "{text}"));
}

impl Question {
    fn prompt(&self) {
        let end = if std::io::stdin().is_terminal() { " " } else { "\n" };
        let shown = |action: &Action| with_decimals(&action.to_string());
        match self {
            Question::Readings => say(format_args!("readings at the start>{end}")),
            Question::Outcome(action) => say(format_args!("do {}>{end}", shown(action))),
            Question::Recovery(action) => {
                say(format_args!("{} was begun: done, failed or not-started?>{end}", shown(action)))
            }
            Question::Event => say(format_args!("waiting for an event>{end}")),
            Question::Nothing => {}
        }
    }

    fn answer(&self, interpreter: &mut Interpreter, line: &str) -> Result<Report> {
        let (name, theory) = (first_word(line).0, &interpreter.projector.theory);
        let is_event = theory.actions.iter().any(|action| action.exogenous && action.name == name);
        Ok(match self {
            Question::Readings => {
                let readings = line.strip_prefix("with ").unwrap_or(line);
                let text = if line.is_empty() { String::new() } else { format!(" with {readings}") };
                let seen = steps::read_initial(interpreter, TYPED, &text)?;
                Report::Ready { seen: steps::percept(&interpreter.projector, &seen), resends: 0 }
            }
            Question::Recovery(_) if line.is_empty() => return Err(Error::message("say what became of the action")),
            Question::Outcome(action) | Question::Recovery(action) if !is_event => {
                match typed_outcome(interpreter, &action.to_string(), line)? {
                    Outcome::NotStarted if matches!(self, Question::Outcome(_)) => {
                        return Err(Error::message("an action that is not done has `failed`"));
                    }
                    outcome => Report::Outcome(action.id, outcome),
                }
            }
            _ if line == "end" && !is_event => Report::NoMoreEvents,
            _ if line.is_empty() => return Err(Error::message("type an exogenous action, or `end`")),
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

fn first_word(line: &str) -> (&str, &str) {
    line.split_at(line.find(|letter: char| letter.is_whitespace() || "(:;".contains(letter)).unwrap_or(line.len()))
}

/// What a person says became of an action, such as `done`, `true with lux = 8` or `failed: jammed`.
pub(in crate::online) fn typed_outcome(interpreter: &mut Interpreter, action: &str, line: &str) -> Result<Outcome> {
    let (line, mut reason) = (line.trim(), None);
    let mut rest = match first_word(line) {
        ("not-started", "") => return Ok(Outcome::NotStarted),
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

/// Reads a line only when there is a question, so that answers can come from a file.
fn converse(theory: &Theory, asked: &Asked, reporter: &Reporter) {
    let (mut interpreter, mut is_over) = (steps::interpreter(theory), false);
    loop {
        let waited = asked.1.wait_while(asked.lock(), |question| question.is_none());
        if matches!(*waited.unwrap_or_else(PoisonError::into_inner), Some(Question::Nothing)) {
            return;
        }
        let mut bytes = Vec::new();
        is_over =
            is_over || std::io::stdin().lock().take(MAX_LINE_BYTES).read_until(b'\n', &mut bytes).unwrap_or(0) == 0;
        let (line, mut slot) = (decode(bytes), asked.lock());
        let Some(question) = slot.take() else { continue };
        let report = match (&question, line.trim()) {
            (Question::Nothing, _) => return,
            (Question::Event, _) if is_over => Some(Report::NoMoreEvents),
            _ if is_over => Some(Report::Gone("the input has ended".into())),
            (_, "help" | "?") => {
                say(format_args!("{HELP}\n"));
                None
            }
            (_, line) => match question.answer(&mut interpreter, line) {
                // With nobody there to correct it, the next line would be taken for this answer.
                Err(error) if !std::io::stdin().is_terminal() => {
                    Some(Report::Broken(format!("cannot take `{line}`: {}", error.into_diagnostics()[0].message())))
                }
                answer => answer.map_err(|error| say(format_args!("{}\n", error.reworded(with_decimals)))).ok(),
            },
        };
        let is_aside =
            matches!((&report, &question), (Some(Report::Event { .. }), Question::Outcome(_) | Question::Recovery(_)));
        if report.is_none() || is_aside {
            slot.insert(question).prompt();
        }
        report.into_iter().for_each(|report| reporter.send(report));
    }
}

impl Terminal {
    /// What is typed is checked against the theory.
    pub fn new(theory: &Theory) -> Terminal {
        Terminal { theory: theory.clone(), asked: Arc::default() }
    }

    fn ask(&self, question: Question) -> Result<()> {
        self.asked.lock().insert(question).prompt();
        self.asked.1.notify_all();
        Ok(())
    }
}

impl Environment for Terminal {
    fn environment_kind(&self) -> EnvironmentKind {
        EnvironmentKind::Person
    }

    fn start(&mut self, resumed: Option<&[String]>, reporter: &Reporter) -> Result<()> {
        self.asked = Arc::default();
        let (theory, asked, own) = (self.theory.clone(), Arc::clone(&self.asked), reporter.clone());
        let started = std::thread::Builder::new().spawn(move || converse(&theory, &asked, &own));
        started.map_err(|error| Error::undecided(format!("cannot start a thread: {error}")))?;
        if std::io::stdin().is_terminal() {
            say(format_args!("{HELP}\n"));
        }
        let has_sensors = self.theory.0.terms.signature().symbols.iter().any(|symbol| symbol.change == Change::Sensor);
        if has_sensors && resumed.is_none() {
            return self.ask(Question::Readings);
        }
        reporter.ready(Percept::default());
        Ok(())
    }

    fn execute(&mut self, action: &Action, _: &Reporter) -> Result<()> {
        self.ask(Question::Outcome(action.clone()))
    }

    fn wait(&mut self, reporter: &Reporter) -> Result<()> {
        if self.theory.0.actions.iter().any(|action| action.exogenous) {
            return self.ask(Question::Event);
        }
        reporter.no_more_events();
        Ok(())
    }

    fn cancel(&mut self, action: &Action, _: &Reporter) -> Result<()> {
        say(format_args!("\nstop {}\n", with_decimals(&action.to_string())));
        Ok(())
    }

    fn recover(&mut self, action: &Action, _: &Reporter) -> Result<()> {
        self.ask(Question::Recovery(action.clone()))
    }

    fn end(&mut self, _: &str) {
        drop(self.ask(Question::Nothing));
    }
}
