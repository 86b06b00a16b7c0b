//! The arguments that several commands share: a theory, and a history.

use std::path::{Path, PathBuf};

use super::examples;
use super::reply::note;
use crate::error::{Error, Result};
use crate::source::Source;
use crate::{History, PddlTask, Theory};

#[derive(clap::Args)]
pub struct TheoryInput {
    /// The theory's file, - for standard input, or example:NAME
    #[arg(value_name = "THEORY")]
    pub path: PathBuf,
    /// A PDDL problem, with THEORY as its domain. Its goal is `goal`, and is the default job
    #[arg(long, value_name = "FILE")]
    pub problem: Option<PathBuf>,
}

impl TheoryInput {
    pub fn load(&self) -> Result<Theory> {
        Ok(self.load_with_task()?.0)
    }

    /// The theory, and the PDDL task if it is one.
    pub fn load_with_task(&self) -> Result<(Theory, Option<PddlTask>)> {
        let Some(problem) = &self.problem else {
            if self.path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("pddl")) {
                return Err(Error::message("a PDDL domain needs its problem: add `--problem FILE`"));
            }
            return Ok((self.load_golog()?, None));
        };
        let task = PddlTask::load(&self.path, problem)?;
        task.notes().iter().for_each(|text| note(format_args!("note: {text}")));
        Ok((task.theory()?, Some(task)))
    }

    fn load_golog(&self) -> Result<Theory> {
        let name = self.path.to_string_lossy();
        if let Some(example) = name.strip_prefix(examples::PREFIX).filter(|_| !self.path.exists()) {
            return Theory::from_source(Source::new(name.to_string(), examples::text_of(example)?));
        }
        Theory::load(&self.path).map_err(|error| match examples::advice_for(&self.path) {
            Some(advice) => {
                Error::Invalid(error.into_diagnostics().into_iter().map(|own| own.with_help(advice.clone())).collect())
            }
            None => error,
        })
    }

    /// Fails if writing to the path would replace one of the files given.
    pub fn protect_from(&self, output: &Path) -> Result<()> {
        let is_output =
            |input: &PathBuf| input.canonicalize().is_ok_and(|input| output.canonicalize().ok() == Some(input));
        match self.problem.iter().chain([&self.path]).any(is_output) {
            true => Err(Error::message(format!("{} is an input, so it is not overwritten", output.display()))),
            false => Ok(()),
        }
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
