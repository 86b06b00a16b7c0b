//! `regolog import`.

use std::path::PathBuf;

use super::reply::{Reply, Status, note};
use crate::PddlTask;
use crate::error::Result;

/// Print a PDDL domain and problem as a theory, with the goal as `def goal`
#[derive(clap::Args)]
#[command(after_help = "Example:\n  regolog import domain.pddl problem.pddl > task.golog")]
pub struct Import {
    /// The domain's file, or - for standard input
    domain: PathBuf,
    /// The problem's file, or - for standard input
    problem: PathBuf,
}

impl Import {
    pub(super) fn run(self) -> Result<Reply> {
        let task = PddlTask::load(self.domain, self.problem)?;
        task.theory()?;
        task.notes().iter().for_each(|text| note(format_args!("note: {text}")));
        Ok(Reply::verbatim(Status::Ok, task.text()).with("theory", task.text()).with("notes", task.notes()))
    }
}
