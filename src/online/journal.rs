//! The durable record of a run: a history, with what resuming needs in its comments. See docs/protocol.md.

use std::fs::{File, TryLockError};
use std::hash::Hasher;
use std::io::{ErrorKind, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::RunStep;
use crate::error::{Error, Result};
use crate::source::{Source, Utf16, decode};
use crate::syntax;
use crate::theory::Compiled;

const OPENING: &str = "// regolog journal ";
const VERSION: &str = "1";

/// One line after the first.
#[derive(Debug, PartialEq)]
pub enum Entry<'t> {
    /// A step, or the readings before any.
    Step(&'t str),
    /// This action is about to start.
    Begin(&'t str),
    /// The action last begun turned out not to have started.
    NotStarted,
    /// The program took this many silent steps before the event that follows.
    Silent(u64),
    /// Why the action that follows failed.
    Because(&'t str),
    /// A recovery program starts.
    Recover,
}

impl Entry<'_> {
    /// `None` for a blank line or another comment.
    fn parse(line: &str) -> Option<Entry<'_>> {
        let line = line.trim();
        let Some(comment) = line.strip_prefix("//") else {
            return Some(line.trim_end_matches(';')).filter(|step| !step.is_empty()).map(Entry::Step);
        };
        let comment = comment.trim_start().strip_suffix(';')?;
        Some(match comment.split_once(' ').unwrap_or((comment, "")) {
            ("begin", action) => Entry::Begin(action),
            ("not", "started") => Entry::NotStarted,
            ("silent", count) => Entry::Silent(count.parse().ok()?),
            ("because", reason) => Entry::Because(reason),
            ("recover", "") => Entry::Recover,
            _ => return None,
        })
    }

    fn line(&self) -> String {
        match self {
            Entry::Step(step) => format!("{step};\n"),
            Entry::Begin(action) => format!("// begin {action};\n"),
            Entry::NotStarted => "// not started;\n".into(),
            Entry::Silent(count) => format!("// silent {count};\n"),
            Entry::Because(reason) => format!("// because {};\n", reason.replace(char::is_control, " ")),
            Entry::Recover => "// recover;\n".into(),
        }
    }
}

/// The entries, each with its line number.
pub fn entries(text: &str) -> impl Iterator<Item = (usize, Entry<'_>)> {
    text.lines().enumerate().filter_map(|(at, line)| Some((at + 1, Entry::parse(line)?)))
}

/// Every whole line ends in `;`, so a reading that was cut short is never taken for a smaller one.
fn without_torn_line(text: &str) -> &str {
    let last = text.trim_end_matches(|letter: char| letter.is_whitespace() || letter == '\0');
    if last.ends_with(';') { last } else { &last[..last.rfind('\n').unwrap_or(0)] }
}

/// The fields of a journal's first line that follow the version. `None` if it is no journal.
fn header<'t>(name: &str, text: &'t str) -> Result<Option<Vec<&'t str>>> {
    let Some(rest) = text.trim_start().strip_prefix(OPENING) else { return Ok(None) };
    let mut fields = rest.lines().next().unwrap_or_default().split(';').map(str::trim);
    match fields.next().filter(|&version| version != VERSION) {
        Some(other) => {
            Err(Error::message(format!("{name} is a journal of version {other}; this regolog reads version {VERSION}")))
        }
        None => Ok(Some(fields.collect())),
    }
}

/// A history as it is, and a journal without a torn last line.
pub fn as_history(source: Arc<Source>) -> Result<Arc<Source>> {
    let whole = without_torn_line(&source.text);
    Ok(if header(&source.name, whole)?.is_some() { Source::new(source.name.clone(), whole) } else { source })
}

/// Comments, layout and the names of included files do not count.
fn fingerprint(sources: &[Arc<Source>]) -> String {
    let mut hasher = fnv::FnvHasher::default();
    for source in sources {
        let words: Vec<&str> = syntax::words(source).map_or_else(|_| vec![source.text.as_str()], Iterator::collect);
        for word in words.strip_suffix(&[";"]).unwrap_or(&words).iter().filter(|word| !word.starts_with('"')) {
            hasher.write(word.as_bytes());
            hasher.write_u8(0);
        }
    }
    format!("{:016x}", hasher.finish())
}

pub struct Journal {
    file: File,
    path: PathBuf,
    /// Whether this run made it, and has written no entry.
    is_unused: bool,
}

impl Journal {
    /// Makes a new journal, or with `resumes` opens an old one. Also gives the text that it holds.
    pub fn open(path: &Path, resumes: bool, theory: &Compiled, job: &str) -> Result<(Journal, String)> {
        let name = path.display();
        let file = File::options().read(true).append(true).create_new(!resumes).open(path);
        let file = file.map_err(|error| match error.kind() {
            ErrorKind::AlreadyExists => Error::message(format!(
                "{name} exists, and a journal is never overwritten: resume it, or name another file"
            )),
            _ => Error::message(format!("cannot open the journal {name}: {error}")),
        })?;
        if !file.metadata().is_ok_and(|about| about.is_file()) {
            return Err(Error::message(format!("the journal {name} is not a regular file")));
        } else if let Err(TryLockError::WouldBlock) = file.try_lock() {
            return Err(Error::message(format!("another run is writing the journal {name}")));
        }
        let mut journal = Journal { file, path: path.to_owned(), is_unused: !resumes };
        let own = [
            format!("theory {}", fingerprint(&theory.sources)),
            format!("program {}", fingerprint(&[Source::new("", job)])),
        ];
        let text = journal.prepare(&own)?;
        Ok((journal, text))
    }

    /// Checks whose the journal is, and leaves it ready for more lines.
    fn prepare(&mut self, own: &[String; 2]) -> Result<String> {
        let (mut bytes, name) = (Vec::new(), self.path.display().to_string());
        self.file.read_to_end(&mut bytes).map_err(|error| self.failure(error))?;
        if Utf16::detect(&bytes).is_some() {
            return Err(Error::message(format!("{name} is in UTF-16; only a journal in UTF-8 can be added to")));
        }
        let first_line = format!("{OPENING}{VERSION}; {}; {};\n", own[0], own[1]);
        let is_padding = |byte: &u8| byte.is_ascii_whitespace() || *byte == 0;
        let end = bytes.iter().rposition(|byte| !is_padding(byte)).map_or(0, |last| last + 1);
        let is_new = first_line.as_bytes().starts_with(&bytes[..end]);
        let kept = match bytes[..end].last() {
            _ if is_new => 0,
            Some(b';') => end,
            _ => bytes[..end].iter().rposition(|byte| b"\r\n".contains(byte)).unwrap_or(end),
        };
        bytes.truncate(kept);
        let text = decode(bytes);
        if !is_new {
            let fields = header(&name, &text)?.ok_or_else(|| Error::message(format!("{name} is not a journal")))?;
            if let Some(at) = (0..2).find(|&at| fields.get(at) != Some(&own[at].as_str())) {
                return Err(Error::message(format!("{name} is the journal of another {}", ["theory", "program"][at])));
            }
        }
        self.file.set_len(kept as u64).map_err(|error| self.failure(error))?;
        self.write(if is_new { &first_line } else { "\n" })?;
        // Without this a new file may vanish in a power cut. Some file systems cannot do it.
        let folder = self.path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        drop(File::open(folder).and_then(|folder| folder.sync_all()));
        Ok(text)
    }

    fn failure(&self, error: std::io::Error) -> Error {
        Error::message(format!("cannot use the journal {}: {error}", self.path.display()))
    }

    fn write(&mut self, text: &str) -> Result<()> {
        self.file.write_all(text.as_bytes()).and_then(|()| self.file.sync_data()).map_err(|error| self.failure(error))
    }

    /// Returns once the entry is on the disk.
    pub fn add(&mut self, entry: &Entry) -> Result<()> {
        self.is_unused = false;
        self.write(&entry.line())
    }

    /// `silent` is the number of silent steps since the step before.
    pub fn add_step(&mut self, step: &RunStep, silent: u64) -> Result<()> {
        let remark = step.failure.as_deref().map(Entry::Because);
        let remark = remark.or((step.is_exogenous && silent > 0).then_some(Entry::Silent(silent)));
        self.is_unused = false;
        self.write(&(remark.map(|remark| remark.line()).unwrap_or_default() + &Entry::Step(&step.to_string()).line()))
    }

    /// So that a run which could not begin can simply be started again.
    pub fn remove_if_unused(&self) {
        if self.is_unused {
            drop(std::fs::remove_file(&self.path));
        }
    }
}
