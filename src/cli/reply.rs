//! What a command ends with: a status, and the same result as text and as JSON.

use std::io::{ErrorKind, Write};
use std::path::Path;
use std::sync::Mutex;

use anstyle::{AnsiColor, Style};
use serde::Serialize;
use serde_json::{Map, Value, json};

use crate::error::{Diagnostic, Error};
use crate::logic::with_decimals;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    Ok,
    Known,
    Unknown,
    Found,
    Valid,
    Finished,
    Stuck,
    Failed,
    Inconsistent,
    None,
    Invalid,
    Proved,
    Refuted,
    Error,
    Undecided,
}

impl Status {
    pub fn exit_code(self) -> u8 {
        match self {
            Status::Ok | Status::Known | Status::Unknown | Status::Found | Status::Valid => 0,
            Status::Inconsistent | Status::None | Status::Invalid => 1,
            Status::Finished => 0,
            Status::Stuck | Status::Failed => 1,
            Status::Proved => 0,
            Status::Refuted => 1,
            Status::Error => 2,
            Status::Undecided => 3,
        }
    }

    /// Bad input is gravest, then what is undecided, then a definite no.
    pub fn or_graver(self, other: Status) -> Status {
        std::cmp::max_by_key(other, self, |&status| (status == Status::Error, status.exit_code()))
    }

    pub fn word(self) -> String {
        json!(self).as_str().unwrap_or_default().to_owned()
    }

    fn style(self) -> Style {
        let colors = [AnsiColor::Green, AnsiColor::Red, AnsiColor::Red, AnsiColor::Yellow];
        colors[usize::from(self.exit_code())].on_default().bold()
    }
}

pub struct Reply {
    pub status: Status,
    /// Where it starts with the status, that word is coloured on a terminal.
    text: String,
    /// `None` if the command has printed its own JSON.
    fields: Option<Map<String, Value>>,
    /// For standard error.
    notes: Vec<String>,
    /// What is left to do once it is printed.
    afterwards: Option<Box<dyn FnOnce() -> crate::Result<()> + Send>>,
}

pub struct Delivery {
    pub exit_code: u8,
    /// False if the output is closed.
    pub is_read: bool,
}

impl Reply {
    /// The text is for a person, so its numbers become decimals.
    pub fn new(status: Status, text: impl AsRef<str>) -> Reply {
        Reply::verbatim(status, with_decimals(text.as_ref()))
    }

    /// For text that a program will read, or that someone else wrote.
    pub fn verbatim(status: Status, text: impl Into<String>) -> Reply {
        Reply { text: text.into(), ..Reply::silent(status) }.with("status", status)
    }

    /// For a command that has printed all that it has to say.
    pub fn silent(status: Status) -> Reply {
        Reply { status, text: String::new(), fields: None, notes: Vec::new(), afterwards: None }
    }

    pub fn with(mut self, key: &str, value: impl Serialize) -> Reply {
        self.fields.get_or_insert_default().insert(key.into(), json!(value));
        self
    }

    /// Adds each field of a struct.
    pub fn with_all(mut self, fields: impl Serialize) -> Reply {
        if let Value::Object(fields) = json!(fields) {
            self.fields.get_or_insert_default().extend(fields);
        }
        self
    }

    pub fn with_line(mut self, line: impl std::fmt::Display) -> Reply {
        self.text = format!("{}\n{}", self.text, with_decimals(&line.to_string()));
        self
    }

    pub fn with_note(mut self, line: String) -> Reply {
        self.notes.push(line);
        self
    }

    pub fn and_then(self, afterwards: impl FnOnce() -> crate::Result<()> + Send + 'static) -> Reply {
        Reply { afterwards: Some(Box::new(afterwards)), ..self }
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn into_fields(self) -> Map<String, Value> {
        self.fields.unwrap_or_default()
    }

    /// Gives the exit status.
    pub fn print(self, json: bool) -> u8 {
        self.deliver(json).exit_code
    }

    pub fn deliver(self, json: bool) -> Delivery {
        self.notes.iter().for_each(note);
        let (word, style) = (self.status.word(), self.status.style());
        let colored = |line: &str| match line
            .strip_prefix(&word)
            .filter(|rest| !rest.starts_with(|c: char| c.is_alphanumeric() || "_(".contains(c)))
        {
            Some(rest) => format!("{style}{word}{style:#}{rest}\n"),
            None => format!("{line}\n"),
        };
        let text = || self.text.lines().map(colored).collect::<String>();
        let written = match &self.fields {
            Some(fields) if json => write_all(std::io::stdout(), &format!("{}\n", json!(fields))),
            _ if self.status == Status::Error => write_all(anstream::stderr(), &text()),
            _ => write_all(anstream::stdout(), &text()),
        };
        let is_read = written.is_ok();
        let unwritten = written.err().filter(|error| error.kind() != ErrorKind::BrokenPipe);
        let unwritten = unwritten.map(|error| Error::message(format!("cannot write the result: {error}")));
        let errors = [unwritten, self.afterwards.and_then(|finish| finish().err())];
        errors.iter().flatten().for_each(note);
        let status = if errors.iter().any(Option::is_some) { Status::Error } else { self.status };
        Delivery { exit_code: status.exit_code(), is_read }
    }
}

fn write_all(mut stream: impl Write, text: &str) -> std::io::Result<()> {
    stream.write_all(text.as_bytes())?;
    stream.flush()
}

fn unwritable(path: &Path, why: impl std::fmt::Display) -> Error {
    Error::message(format!("cannot write {}: {why}", path.display()))
}

/// A flag whose value is forgotten takes the next argument, which may be someone's theory.
fn spare_input(path: &Path) -> crate::Result<()> {
    let is_input = path.extension().is_some_and(|ending| ["golog", "pddl", "world"].iter().any(|own| ending == *own));
    if is_input && path.exists() { Err(unwritable(path, "that would replace a theory")) } else { Ok(()) }
}

/// Fails now if `write_file` would fail later. It leaves no trace.
pub fn check_writable(path: &Path) -> crate::Result<()> {
    spare_input(path)?;
    let tried = match std::fs::metadata(path) {
        Ok(about) if about.is_file() || about.is_dir() => std::fs::File::options().append(true).open(path).map(drop),
        Ok(_) => Ok(()),
        Err(_) => std::fs::File::create_new(path).and_then(|_| std::fs::remove_file(path)),
    };
    tried.map_err(|error| unwritable(path, error))
}

/// Held while a file is written.
static WRITING: Mutex<()> = Mutex::new(());

/// Waits for the file being written, and lets no other begin. So an exit leaves none half written.
pub fn stop_writing() {
    std::mem::forget(WRITING.lock());
}

pub fn write_file(path: &Path, text: &str) -> crate::Result<()> {
    spare_input(path)?;
    let _writing = WRITING.lock();
    std::fs::write(path, text).map_err(|error| unwritable(path, error))
}

/// A line on standard error. Unlike `eprintln!`, it cannot panic.
pub fn note(line: impl std::fmt::Display) {
    drop(writeln!(anstream::stderr(), "{}", with_decimals(&line.to_string())));
}

fn diagnostic_fields(diagnostic: &Diagnostic) -> Value {
    let mut fields = json!({ "message": diagnostic.message() });
    if let Some((file, line, column)) = diagnostic.location() {
        (fields["file"], fields["line"], fields["column"]) = (json!(file), json!(line), json!(column));
    }
    if let Some(help) = diagnostic.help() {
        fields["help"] = json!(help);
    }
    fields
}

impl From<Error> for Reply {
    fn from(error: Error) -> Reply {
        let text = error.reworded(with_decimals);
        match error {
            Error::Invalid(diagnostics) => {
                let one_line = |diagnostic: &Diagnostic| {
                    let place = diagnostic.location().map(|(file, line, column)| format!("{file}:{line}:{column}: "));
                    let help = diagnostic.help().map(|help| format!(" ({help})"));
                    format!("{}{}{}", place.unwrap_or_default(), diagnostic.message(), help.unwrap_or_default())
                };
                Reply::verbatim(Status::Error, text)
                    .with("message", diagnostics.iter().map(one_line).collect::<Vec<_>>().join("\n"))
                    .with("errors", diagnostics.iter().map(diagnostic_fields).collect::<Vec<_>>())
            }
            Error::Inconsistent(clash) => Reply::verbatim(Status::Inconsistent, text).with("clash", clash),
            Error::Undecided(reason) => Reply::verbatim(Status::Undecided, text).with("reason", reason),
        }
    }
}
