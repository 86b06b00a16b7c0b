//! An environment that is a person at the terminal.

use std::io::{BufRead, IsTerminal, Read, Write};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use super::reporter::{Outcome, Report};
use super::typed::{Context, Question};
use super::{Action, Environment, EnvironmentKind, Percept, Reporter, steps};
use crate::error::{Error, Result};
use crate::logic::{Change, Value, with_decimals};
use crate::source::decode;
use crate::theory::Theory;

const MAX_LINE_BYTES: u64 = 1 << 20;
const HELP: &str = "\
After an action:  Enter or `done`; a sensing result such as `true`; `with lux = 8` for readings; `failed` or `failed: REASON`.
At any prompt:    an exogenous action, such as `request(3)` or `request(3) with lux = 8`; `help`.
While it waits:   `end` says that no more events will come.";
const HELP_WITH_TIME: &str = "\
As time passes:   Enter for what is expected; `end ACTION` or `end ACTION failed`; `with x = 3`; `at 2.5:` before any of these.";

/// Asks a person on standard error, and reads their answers from standard input. A mistyped line is asked for again.
///
/// Time passes only as they say, unless [`real_time`](Self::real_time) is given.
#[derive(Debug)]
pub struct Terminal {
    theory: Theory,
    is_real_time: bool,
    asked: Arc<Asked>,
}

#[derive(Debug, Default)]
struct Conversation {
    /// The question that the next line answers.
    question: Option<Question>,
    context: Context,
}

#[derive(Debug, Default)]
struct Asked(Mutex<Conversation>, Condvar);

impl Asked {
    fn lock(&self) -> MutexGuard<'_, Conversation> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn say(text: impl std::fmt::Display) {
    drop(write!(std::io::stderr(), "{text}"));
}

fn help(has_time: bool) {
    say(format_args!("{HELP}\n{}", if has_time { format!("{HELP_WITH_TIME}\n") } else { String::new() }));
}

impl Conversation {
    fn ask(&mut self, question: Question) {
        self.interrupt();
        let end = if std::io::stdin().is_terminal() { " " } else { "\n" };
        question.prompt(&self.context).into_iter().for_each(|prompt| say(format_args!("{prompt}>{end}")));
        self.question = Some(question);
    }

    /// Ends the line of a prompt whose time has run out.
    fn interrupt(&mut self) {
        let is_open = self.question.take_if(|question| matches!(question, Question::Pause { .. })).is_some();
        if is_open && std::io::stdin().is_terminal() {
            say("\n");
        }
    }

    /// Whether the report answers the question. It notes the end of a durative action.
    fn is_answer(&mut self, question: &Question, report: &Report) -> bool {
        let id = match report {
            Report::At(_, report) => return self.is_answer(question, report),
            Report::Outcome(id, Outcome::Running) => Some(*id),
            Report::Outcome(id, _) => {
                self.context.under_way.retain(|action| action.id != *id);
                Some(*id)
            }
            Report::Event { .. } | Report::Update(_) => None,
            _ => return true,
        };
        match question {
            Question::Outcome(action) | Question::Recovery(action) => id == Some(action.id),
            _ => true,
        }
    }
}

/// Reads a line only when there is a question, so that answers can come from a file.
fn converse(theory: &Theory, asked: &Asked, reporter: &Reporter) {
    let (mut interpreter, mut is_over) = (steps::interpreter(theory), false);
    loop {
        let waited = asked.1.wait_while(asked.lock(), |talk| talk.question.is_none());
        if matches!(waited.unwrap_or_else(PoisonError::into_inner).question, Some(Question::Nothing)) {
            return;
        }
        let mut bytes = Vec::new();
        is_over =
            is_over || std::io::stdin().lock().take(MAX_LINE_BYTES).read_until(b'\n', &mut bytes).unwrap_or(0) == 0;
        let (line, mut talk) = (decode(bytes), asked.lock());
        let Some(question) = talk.question.take() else { continue };
        let report = match (&question, line.trim()) {
            (Question::Nothing, _) => return,
            (Question::Event, _) if is_over => Some(Report::NoMoreEvents),
            (Question::Pause { until: Some(until), .. }, _) if is_over && talk.context.under_way.is_empty() => {
                if talk.context.is_real_time {
                    continue;
                }
                Some(Report::Update(Percept::default()).at(Some(until.clone())))
            }
            _ if is_over => Some(Report::Gone("the input has ended".into())),
            (_, "help" | "?") => {
                help(reporter.recorded().time.is_some());
                None
            }
            (_, line) => match question.answer(&mut interpreter, &talk.context, line) {
                // With nobody there to correct it, the next line would be taken for this answer.
                Err(error) if !std::io::stdin().is_terminal() => {
                    Some(Report::Broken(format!("cannot take `{line}`: {}", error.into_diagnostics()[0].message())))
                }
                answer => answer.map_err(|error| say(format_args!("{}\n", error.reworded(with_decimals)))).ok(),
            },
        };
        if !report.as_ref().is_some_and(|report| talk.is_answer(&question, report)) {
            talk.ask(question);
        }
        report.into_iter().for_each(|report| reporter.send(report));
    }
}

impl Terminal {
    /// What is typed is checked against the theory.
    pub fn new(theory: &Theory) -> Terminal {
        Terminal { theory: theory.clone(), is_real_time: false, asked: Arc::default() }
    }

    /// Lets the run follow the real clock, so that a wait ends with no answer.
    pub fn real_time(self) -> Terminal {
        Terminal { is_real_time: true, ..self }
    }

    fn ask(&self, question: Question) -> Result<()> {
        self.asked.lock().ask(question);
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
        self.asked.lock().context.is_real_time = self.is_real_time;
        let (theory, asked, own) = (self.theory.clone(), Arc::clone(&self.asked), reporter.clone());
        let started = std::thread::Builder::new().spawn(move || converse(&theory, &asked, &own));
        started.map_err(|error| Error::undecided(format!("cannot start a thread: {error}")))?;
        if std::io::stdin().is_terminal() {
            help(reporter.recorded().time.is_some());
        }
        let has_sensors = self.theory.0.terms.signature().symbols.iter().any(|symbol| symbol.change == Change::Sensor);
        if has_sensors && resumed.is_none() {
            return self.ask(Question::Readings);
        }
        reporter.ready(Percept::default());
        Ok(())
    }

    fn execute(&mut self, action: &Action, _: &Reporter) -> Result<()> {
        if !action.is_durative {
            return self.ask(Question::Outcome(action.clone()));
        }
        let mut talk = self.asked.lock();
        talk.interrupt();
        talk.context.under_way.push(action.clone());
        say(format_args!("begin {}\n", with_decimals(&action.to_string())));
        Ok(())
    }

    fn overlaps_actions(&self) -> bool {
        true
    }

    fn keeps_time(&self) -> bool {
        !self.is_real_time
    }

    fn advance(&mut self, now: &Value, until: Option<&Value>, _: &Reporter) -> Result<()> {
        self.ask(Question::Pause { now: now.clone(), until: until.cloned() })
    }

    fn wait(&mut self, reporter: &Reporter) -> Result<()> {
        if self.theory.0.actions.iter().any(|action| action.exogenous) {
            return self.ask(Question::Event);
        }
        reporter.no_more_events();
        Ok(())
    }

    fn cancel(&mut self, action: &Action, reporter: &Reporter) -> Result<()> {
        let (mut talk, shown) = (self.asked.lock(), with_decimals(&action.to_string()));
        if !action.is_durative {
            say(format_args!("\nstop {shown}\n"));
        } else if talk.context.under_way.contains(action) {
            talk.interrupt();
            talk.context.under_way.retain(|other| other != action);
            say(format_args!("stop {shown}\n"));
            reporter.cancelled(action, Percept::default());
        }
        Ok(())
    }

    fn recover(&mut self, action: &Action, _: &Reporter) -> Result<()> {
        self.asked.lock().context.under_way.extend(action.is_durative.then(|| action.clone()));
        self.ask(Question::Recovery(action.clone()))
    }

    fn end(&mut self, _: &str) {
        drop(self.ask(Question::Nothing));
    }
}
