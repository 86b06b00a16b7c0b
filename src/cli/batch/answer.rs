//! One line of a batch: its JSON read, answered and written.

use std::time::Instant;

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::lines::Line;
use super::request::Request;
use super::stats::Sample;
use crate::cli::query::AnswerFields;
use crate::cli::reply::Reply;
use crate::error::{Error, Result};
use crate::source::{MAX_FILE_BYTES, decode};
use crate::{Answer, History, Query, Reasoner};

/// All that is read of a line that is no request.
#[derive(Deserialize)]
struct Identified {
    id: Option<Box<RawValue>>,
}

#[derive(Serialize)]
struct Failure<T> {
    #[serde(skip_serializing_if = "Option::is_none")]
    id: Option<Box<RawValue>>,
    #[serde(flatten)]
    fields: T,
}

fn ask(reasoner: &mut Reasoner, history: &History, bytes: Option<Vec<u8>>) -> (Option<Box<RawValue>>, Result<Answer>) {
    let Some(text) = bytes.map(decode) else {
        return (
            None,
            Err(Error::message(format!("the line is longer than the limit of {} MiB", MAX_FILE_BYTES >> 20))),
        );
    };
    if !text.trim_start().starts_with('{') {
        return (None, Err(Error::message(r#"expected a JSON object such as {"query": "floor", "after": "up"}"#)));
    }
    match serde_json::from_str::<Request>(&text) {
        Ok(Request { query, after, at, id }) => {
            let query = Query::new(query).after(after.map(History::new).as_ref().unwrap_or(history));
            (id, reasoner.query(&at.into_iter().fold(query, Query::at)))
        }
        Err(error) => {
            let id = serde_json::from_str::<Identified>(&text).ok().and_then(|line| line.id);
            (id, Err(Error::message(error.to_string().replace(" at line 1 column ", " at column "))))
        }
    }
}

/// Appends the line's answer to `output`. `history` serves where the line has none of its own.
pub fn answer(reasoner: &mut Reasoner, history: &History, line: Line, output: &mut Vec<u8>) -> Sample {
    let start = Instant::now();
    let (status, written) = match ask(reasoner, history, line.bytes) {
        (id, Ok(answer)) => {
            let fields = AnswerFields::of(&answer, id.as_deref());
            (fields.status, serde_json::to_writer(&mut *output, &fields))
        }
        (id, Err(error)) => {
            let reply = Reply::from(error).with("line", line.number);
            (reply.status, serde_json::to_writer(&mut *output, &Failure { id, fields: reply.into_fields() }))
        }
    };
    written.expect("a vector takes any JSON");
    output.push(b'\n');
    Sample { status, tier: reasoner.tier_used(), time: start.elapsed() }
}
