//! `regolog query`.

use serde::Serialize;
use serde_json::value::RawValue;

use super::Settings;
use super::input::{HistoryInput, TheoryInput};
use super::reply::{Reply, Status};
use crate::error::Result;
use crate::{Answer, Value};

/// Ask what is known after a history
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  regolog query theories/elevator.golog floor --after 'down(3); turnoff(3)'
  regolog query theories/guarded_elevator.golog working --after 'off(1) with lux = 9' --at 0 --explain")]
pub struct Query {
    #[command(flatten)]
    theory: TheoryInput,
    /// A formula or term
    #[arg(value_name = "EXPR", allow_hyphen_values = true)]
    expression: String,
    #[command(flatten)]
    history: HistoryInput,
    /// Ask about the situation after N steps, given the whole history
    #[arg(long, value_name = "N")]
    at: Option<usize>,
    /// Show the regressed formula, and the facts that entail the answer or two worlds that disagree
    #[arg(long)]
    explain: bool,
    /// Print the obligation for another solver, in place of the answer
    #[arg(long, conflicts_with = "explain")]
    smtlib: bool,
}

/// An answer as JSON.
#[derive(Serialize)]
pub struct AnswerFields<'a> {
    /// Of the line of a batch that it answers.
    #[serde(skip_serializing_if = "Option::is_none")]
    id: Option<&'a RawValue>,
    pub status: Status,
    #[serde(skip_serializing_if = "Option::is_none")]
    value: Option<&'a Value>,
    executable: &'static str,
}

impl<'a> AnswerFields<'a> {
    pub fn of(answer: &'a Answer, id: Option<&'a RawValue>) -> Self {
        AnswerFields {
            id,
            status: if answer.value.is_some() { Status::Known } else { Status::Unknown },
            value: answer.value.as_ref(),
            executable: answer.executable.map_or("unknown", |holds| if holds { "true" } else { "false" }),
        }
    }
}

pub fn reply_with(answer: &Answer) -> Reply {
    let fields = AnswerFields::of(answer, None);
    let reply =
        Reply::new(fields.status, answer.value.as_ref().map_or("unknown".into(), Value::to_string)).with_all(fields);
    match answer.executable {
        Some(true) => reply,
        Some(false) => reply.with_line("note: the history is not executable; some action in it was not possible"),
        None => reply.with_line("note: the history is not known to be executable"),
    }
}

impl Query {
    pub(super) fn run(self, settings: Settings) -> Result<Reply> {
        let mut reasoner = settings.reasoner(&self.theory.load()?);
        let query = crate::Query::new(self.expression).after(&self.history.load()?);
        let query = self.at.into_iter().fold(query, crate::Query::at);
        if self.smtlib {
            let script = reasoner.smtlib(&query)?;
            let answer =
                if settings.json { reply_with(&reasoner.query(&query)?) } else { Reply::verbatim(Status::Ok, &script) };
            return Ok(answer.with("smtlib", script));
        }
        let reply = reply_with(&reasoner.query(&query)?);
        if !self.explain {
            return Ok(reply);
        }
        let explanation = reasoner.explain(&query)?;
        Ok(reply.with_line(&explanation).with("explanation", explanation))
    }
}
