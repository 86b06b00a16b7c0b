//! Every way in which a job can end without an answer.

use std::fmt;

use codespan_reporting::diagnostic::{Diagnostic as Report, Label};
use codespan_reporting::files::SimpleFile;
use codespan_reporting::term;

use crate::source::Place;

/// The result of any job.
pub type Result<T> = std::result::Result<T, Error>;

/// Why there is no answer. None of these is ever reported as "unknown", "no plan" or "proved".
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Error {
    /// The input is unreadable, malformed or ill-sorted, or an action showed a fault of the theory.
    Invalid(Vec<Diagnostic>),
    /// No world agrees with the theory and the history. Holds the statements that clash.
    Inconsistent(Vec<Statement>),
    /// A limit was hit or the solver gave up. Holds the reason.
    Undecided(String),
}

impl Error {
    pub(crate) fn message(message: impl Into<String>) -> Error {
        Diagnostic::unplaced(message).into()
    }

    pub(crate) fn at(place: Place, message: impl Into<String>) -> Error {
        Diagnostic::new(place, message).into()
    }

    pub(crate) fn into_diagnostics(self) -> Vec<Diagnostic> {
        match self {
            Error::Invalid(diagnostics) => diagnostics,
            other => vec![Diagnostic::unplaced(other.to_string())],
        }
    }

    /// As it displays, with all reworded but the marked source of a diagnostic.
    pub(crate) fn reworded(&self, reword: impl Fn(&str) -> String) -> String {
        let Error::Invalid(diagnostics) = self else { return reword(&self.to_string()) };
        let each = diagnostics.iter().map(|own| Diagnostic { message: reword(&own.message), ..own.clone() });
        Error::Invalid(each.collect()).to_string()
    }

    pub(crate) fn out_of_time(limit: std::time::Duration) -> Error {
        Error::undecided(format!("the time limit of {} s has passed", limit.as_secs_f64()))
    }

    /// For a thread that panicked.
    pub(crate) fn internal() -> Error {
        Error::undecided("an internal error, which is a bug in regolog")
    }

    pub(crate) fn undecided(reason: impl Into<String>) -> Error {
        Error::Undecided(reason.into())
    }
}

impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Error {
        Error::Invalid(vec![diagnostic])
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Error::Invalid(diagnostics) => {
                let texts: Vec<String> = diagnostics.iter().map(Diagnostic::to_string).collect();
                f.write_str(&texts.join("\n\n"))
            }
            Error::Inconsistent(clash) => {
                f.write_str("inconsistent: these cannot all hold")?;
                clash.iter().try_for_each(|statement| write!(f, "\n  {statement}"))
            }
            Error::Undecided(reason) => write!(f, "undecided: {reason}"),
        }
    }
}

impl std::error::Error for Error {}

/// One problem with the input. Displays with its file, line and marked source.
#[derive(Clone, Debug)]
pub struct Diagnostic {
    message: String,
    place: Option<Place>,
    help: Option<String>,
}

impl Diagnostic {
    pub(crate) fn new(place: Place, message: impl Into<String>) -> Diagnostic {
        Diagnostic { message: message.into(), place: Some(place), help: None }
    }

    pub(crate) fn unplaced(message: impl Into<String>) -> Diagnostic {
        Diagnostic { message: message.into(), place: None, help: None }
    }

    pub(crate) fn with_help(self, help: impl Into<Option<String>>) -> Diagnostic {
        Diagnostic { help: help.into(), ..self }
    }

    /// What is wrong.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// A suggested fix, if there is one.
    pub fn help(&self) -> Option<&str> {
        self.help.as_deref()
    }

    /// The file's name, and the line and column counted from 1.
    pub fn location(&self) -> Option<(&str, usize, usize)> {
        self.place.as_ref().map(|place| (&*place.source.name, place.line(), place.column()))
    }

    /// The message over its marked source, unless the lines are too long to show.
    fn marked(&self, place: &Place) -> Option<String> {
        const LONGEST_LINE: usize = 400;
        let (text, start) = (&place.source.text, place.span.start as usize);
        let line_end = text[start..].find('\n').map_or(text.len(), |at| start + at);
        let line_start = text[..start].rfind('\n').map_or(0, |at| at + 1);
        if line_end - line_start > LONGEST_LINE {
            return None;
        }
        let report = Report::error()
            .with_message(&self.message)
            .with_label(Label::primary((), start..line_end.min(place.span.end as usize)))
            .with_notes(self.help.iter().map(|help| format!("help: {help}")).collect());
        let config = term::Config { chars: term::Chars::ascii(), ..Default::default() };
        term::emit_into_string(&config, &SimpleFile::new(&place.source.name, text), &report).ok()
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(marked) = self.place.as_ref().and_then(|place| self.marked(place)) {
            return f.write_str(marked.trim_end());
        }
        write!(f, "error: {}", self.message)?;
        if let Some(place) = &self.place {
            write!(f, "\n  --> {place}:{}: {}", place.column(), place.excerpt())?;
        }
        self.help.iter().try_for_each(|help| write!(f, "\n  = help: {help}"))
    }
}

/// A fact, axiom or reading that takes part in a clash or an entailment.
#[derive(Clone, Debug, PartialEq, Eq, Hash, serde::Serialize)]
#[non_exhaustive]
pub struct Statement {
    /// What it says.
    pub text: String,
    /// Where it is written, as `file:line`. Readings have none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub source: Option<String>,
    /// The number of steps after which it applies. Initial facts have none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub step: Option<usize>,
}

impl fmt::Display for Statement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(step) = self.step {
            write!(f, "step {step}: ")?;
        }
        f.write_str(&self.text)?;
        self.source.iter().try_for_each(|source| write!(f, "  ({source})"))
    }
}

/// Suggests the candidate nearest to a misspelled name, if any is near.
pub(crate) fn did_you_mean<'a>(wrong: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<String> {
    const LONGEST_NAME: usize = 100;
    let wanted = Some(wrong.to_lowercase()).filter(|wanted| wanted.len() <= LONGEST_NAME)?;
    let similar_in_length = candidates.into_iter().filter(|name| name.len().abs_diff(wanted.len()) <= 4);
    let (distance, nearest) =
        similar_in_length.map(|name| (strsim::osa_distance(&wanted, &name.to_lowercase()), name)).min()?;
    (distance <= wanted.chars().count().div_ceil(3) && distance < wanted.chars().count())
        .then(|| format!("did you mean `{nearest}`?"))
}
