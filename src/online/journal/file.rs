//! Writing a journal, under a lock and durably.

use std::fs::{File, TryLockError};
use std::io::{ErrorKind, Read, Write};
use std::path::{Path, PathBuf};

use super::contents::{Contents, Repair, Writer};
use super::entry::Entry;
use crate::error::{Error, Result};

/// A journal that is open for more entries.
pub struct Journal {
    file: File,
    path: PathBuf,
    /// Lines that go before the next entry, so that a run which records nothing leaves the journal as it was.
    preface: String,
    /// Whether this run made it, and has written no entry.
    is_unused: bool,
}

impl Journal {
    /// Makes a new journal, or opens an old one to resume it.
    pub fn open(path: &Path, writer: &Writer) -> Result<(Journal, Contents)> {
        let name = path.display();
        let file = File::options().read(true).append(true).create_new(!writer.resumes).open(path);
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
        let mut journal = Journal { file, path: path.to_owned(), preface: String::new(), is_unused: !writer.resumes };
        let contents = journal.prepare(writer)?;
        if contents.environment != Some(writer.environment) {
            journal.add_with_next(&Entry::Environment(writer.environment));
        }
        Ok((journal, contents))
    }

    /// Checks whose the journal is, and leaves it ready for more lines.
    fn prepare(&mut self, writer: &Writer) -> Result<Contents> {
        let (mut bytes, name) = (Vec::new(), self.path.display().to_string());
        self.file.read_to_end(&mut bytes).map_err(|error| self.failure(error))?;
        let (contents, Repair { kept, added }) = Contents::read(&name, bytes, writer)?;
        self.file.set_len(kept as u64).map_err(|error| self.failure(error))?;
        self.write(&added)?;
        self.sync()?;
        // Without this a new file may vanish in a power cut. Some file systems cannot do it.
        let folder = self.path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        drop(File::open(folder).and_then(|folder| folder.sync_all()));
        Ok(contents)
    }

    fn failure(&self, error: std::io::Error) -> Error {
        Error::message(format!("cannot use the journal {}: {error}", self.path.display()))
    }

    fn write(&mut self, text: &str) -> Result<()> {
        self.file.write_all(text.as_bytes()).map_err(|error| self.failure(error))
    }

    /// The entries then outlast the process, and after [`Journal::sync`] a power cut too.
    pub fn add(&mut self, entries: &[Entry]) -> Result<()> {
        self.is_unused = false;
        let mut text = std::mem::take(&mut self.preface);
        text.extend(entries.iter().map(Entry::line));
        self.write(&text)
    }

    pub fn add_with_next(&mut self, entry: &Entry) {
        self.preface += &entry.line();
    }

    /// Returns once all entries are on the disk.
    pub fn sync(&mut self) -> Result<()> {
        self.file.sync_data().map_err(|error| self.failure(error))
    }

    /// So that a run which could not begin can simply be started again.
    pub fn remove_if_unused(&self) {
        if self.is_unused {
            drop(std::fs::remove_file(&self.path));
        }
    }
}
