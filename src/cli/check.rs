//! `regolog check`.

use super::Settings;
use super::input::TheoryInput;
use super::reply::{Reply, Status};
use crate::error::Result;

/// Check a theory's names and sorts, and that its initial facts are consistent
#[derive(clap::Args)]
#[command(after_help = "Example:\n  regolog check theories/elevator.golog")]
pub struct Check {
    #[command(flatten)]
    theory: TheoryInput,
}

impl Check {
    pub(super) fn run(self, settings: Settings) -> Result<Reply> {
        settings.reasoner(&self.theory.load()?).check()?;
        Ok(Reply::new(Status::Ok, "ok"))
    }
}
