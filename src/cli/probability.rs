//! `regolog probability`.

use super::Settings;
use super::input::{HistoryInput, TheoryInput};
use super::reply::{Reply, Status};
use crate::Query;
use crate::error::Result;

/// Ask how likely a formula is after a history
#[derive(clap::Args)]
pub struct Probability {
    #[command(flatten)]
    theory: TheoryInput,
    /// A formula
    #[arg(value_name = "FORMULA", allow_hyphen_values = true)]
    formula: String,
    #[command(flatten)]
    history: HistoryInput,
    /// Ask about the situation after N steps, given the whole history
    #[arg(long, value_name = "N")]
    at: Option<usize>,
}

pub fn reply_with(answer: &crate::Probability) -> Reply {
    let mut text = answer.to_string();
    if !answer.unweighed.is_empty() {
        text += &format!("\nwithout a probability: {}", answer.unweighed.join(", "));
    }
    if !answer.exact {
        text += "\nnote: these bounds enclose the answer, and may be wider than it";
    }
    Reply::verbatim(Status::Ok, text).with_all(answer)
}

impl Probability {
    pub(super) fn run(self, settings: Settings) -> Result<Reply> {
        let mut reasoner = settings.reasoner(&self.theory.load()?);
        let query = Query::new(self.formula).after(&self.history.load()?);
        Ok(reply_with(&reasoner.probability(&self.at.into_iter().fold(query, Query::at))?))
    }
}
