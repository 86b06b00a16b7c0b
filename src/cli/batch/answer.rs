//! One line of a batch: its JSON read, answered and written.

use std::time::Instant;

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::lines::Line;
use super::request::{Question, Request};
use super::stats::Sample;
use crate::cli::probability;
use crate::cli::query::AnswerFields;
use crate::cli::reply::Reply;
use crate::error::{Error, Result};
use crate::source::{MAX_FILE_BYTES, decode};
use crate::{Answer, History, Query, ReachOptions, Reasoner};

/// All that is read of a line that is no request.
#[derive(Deserialize)]
struct Identified {
    id: Option<Box<RawValue>>,
}

#[derive(Serialize)]
struct Identifying<T> {
    #[serde(skip_serializing_if = "Option::is_none")]
    id: Option<Box<RawValue>>,
    #[serde(flatten)]
    fields: T,
}

/// A line whose JSON is read. That needs no reasoner, so the thread that reads the input does it.
pub struct Asked {
    number: u64,
    id: Option<Box<RawValue>>,
    request: Result<Request>,
}

impl From<Line> for Asked {
    fn from(Line { number, bytes }: Line) -> Asked {
        let refused = |id, why: String| Asked { number, id, request: Err(Error::message(why)) };
        let Some(text) = bytes.map(decode) else {
            return refused(None, format!("the line is longer than the limit of {} MiB", MAX_FILE_BYTES >> 20));
        };
        if !text.trim_start().starts_with('{') {
            return refused(None, r#"expected a JSON object such as {"query": "floor", "after": "up"}"#.into());
        }
        match serde_json::from_str::<Request>(&text) {
            Ok(mut request) => Asked { number, id: request.id.take(), request: Ok(request) },
            Err(error) => {
                let id = serde_json::from_str::<Identified>(&text).ok().and_then(|line| line.id);
                refused(id, error.to_string().replace(" at line 1 column ", " at column "))
            }
        }
    }
}

/// What is known is written without the detour through a `Reply`, which would cost more than most queries.
enum Answered {
    Known(Answer),
    Other(Reply),
}

fn ask(reasoner: &mut Reasoner, history: &History, request: Request) -> Result<Answered> {
    let Request { question, query, after, at, .. } = request;
    if let Question::Reach(program) = question {
        let options = ReachOptions::default();
        let answer = reasoner.reach_probability(&program, &query, options)?;
        return Ok(Answered::Other(probability::reply_within(&answer, options)));
    }
    let query = Query::new(query).after(after.map(History::new).as_ref().unwrap_or(history));
    let query = at.into_iter().fold(query, Query::at);
    match question {
        Question::Known => reasoner.query(&query).map(Answered::Known),
        _ => reasoner.probability(&query).map(|answer| Answered::Other(probability::reply_with(&answer))),
    }
}

/// Appends the line's answer to `output`. `history` serves where the line has none of its own.
pub fn answer(reasoner: &mut Reasoner, history: &History, line: Asked, output: &mut Vec<u8>) -> Sample {
    let start = Instant::now();
    let (status, written) = match (line.id, line.request.and_then(|request| ask(reasoner, history, request))) {
        (id, Ok(Answered::Known(answer))) => {
            let fields = AnswerFields::of(&answer, id.as_deref());
            (fields.status, serde_json::to_writer(&mut *output, &fields))
        }
        (id, Ok(Answered::Other(reply))) => {
            (reply.status, serde_json::to_writer(&mut *output, &Identifying { id, fields: reply.into_fields() }))
        }
        (id, Err(error)) => {
            let reply = Reply::from(error).with("line", line.number);
            (reply.status, serde_json::to_writer(&mut *output, &Identifying { id, fields: reply.into_fields() }))
        }
    };
    written.expect("a vector takes any JSON");
    output.push(b'\n');
    Sample { status, tier: reasoner.tier_used(), time: start.elapsed() }
}
