//! `regolog probability`.

use super::Settings;
use super::input::{HistoryInput, TheoryInput};
use super::reply::{Reply, Status};
use crate::error::Result;
use crate::{Query, ReachOptions};

/// Ask how likely a formula is after a history, or that a program brings it about
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  regolog probability theories/widget.golog flawed --after 'inspect -> false'
  regolog probability theories/widget.golog 'final and success' --program main --explain")]
pub struct Probability {
    #[command(flatten)]
    theory: TheoryInput,
    /// A formula. With --program, it may use `final` and `deadlock`
    #[arg(value_name = "FORMULA", allow_hyphen_values = true)]
    formula: String,
    #[command(flatten)]
    history: HistoryInput,
    /// Ask about the situation after N steps, given the whole history
    #[arg(long, value_name = "N")]
    at: Option<usize>,
    /// Ask how likely this program is to come to a configuration where the formula holds
    #[arg(long, value_name = "PROGRAM", conflicts_with_all = ["after", "history", "at"])]
    program: Option<String>,
    /// How far a bound may lie outside its exact value, where that is too costly; 0 insists on it [default: 1e-6]
    #[arg(long, value_name = "EPSILON")]
    precision: Option<f64>,
    /// Show the program's likeliest ways to fail
    #[arg(long, requires = "program")]
    explain: bool,
}

pub fn reply_with(answer: &crate::Probability) -> Reply {
    Reply::verbatim(Status::Ok, answer.to_string()).with_all(answer).with("decimal", answer.to_f64())
}

/// The reply about a program, which names the precision of bounds that are not exact.
pub fn reply_within(answer: &crate::Probability, options: ReachOptions) -> Reply {
    if answer.exact { reply_with(answer) } else { reply_with(answer).with("precision", options.precision) }
}

impl Probability {
    pub(super) fn run(self, settings: Settings) -> Result<Reply> {
        let mut reasoner = settings.reasoner(&self.theory.load()?);
        let Some(program) = self.program else {
            let query = Query::new(self.formula).after(&self.history.load()?);
            return Ok(reply_with(&reasoner.probability(&self.at.into_iter().fold(query, Query::at))?));
        };
        let options = self.precision.into_iter().fold(ReachOptions::default(), ReachOptions::precision);
        let options = if self.explain { options.explain() } else { options };
        Ok(reply_within(&reasoner.reach_probability(&program, &self.formula, options)?, options))
    }
}
