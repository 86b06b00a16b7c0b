//! The arguments that several commands share: a theory, and a history.

use std::path::PathBuf;

use crate::error::Result;
use crate::{History, Theory};

#[derive(clap::Args)]
pub struct TheoryInput {
    /// The theory's file, or - for standard input
    #[arg(value_name = "THEORY")]
    pub path: PathBuf,
}

impl TheoryInput {
    pub fn load(&self) -> Result<Theory> {
        Theory::load(&self.path)
    }
}

#[derive(clap::Args)]
pub struct HistoryInput {
    /// The history, such as "up with lux = 8; look(2) -> true"
    #[arg(long, value_name = "TEXT", conflicts_with = "history")]
    after: Option<String>,
    /// A file that holds the history, or a run's journal; - for standard input
    #[arg(long, value_name = "FILE")]
    history: Option<PathBuf>,
}

impl HistoryInput {
    pub fn is_given(&self) -> bool {
        self.after.is_some() || self.history.is_some()
    }

    pub fn is_standard_input(&self) -> bool {
        self.history.as_ref().is_some_and(|path| path.as_os_str() == "-")
    }

    pub fn load(&self) -> Result<History> {
        self.history.as_ref().map_or_else(|| Ok(History::new(self.after.clone().unwrap_or_default())), History::load)
    }
}
