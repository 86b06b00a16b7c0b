//! What one line of a batch asks.

use std::borrow::Cow;
use std::fmt;

use serde::de::{Error, IgnoredAny, MapAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;

pub enum Question {
    Known,
    Belief,
    /// How likely this program is to bring the formula about.
    Reach(String),
}

pub struct Request {
    pub question: Question,
    pub query: String,
    pub after: Option<String>,
    pub at: Option<usize>,
    pub id: Option<Box<RawValue>>,
}

#[derive(Deserialize)]
struct Key<'a>(#[serde(borrow)] Cow<'a, str>);

/// Lines may carry other keys. But to ignore a misspelt one would answer another question than was asked.
fn meant_by(key: &str) -> Option<&'static str> {
    let key = key.trim().to_lowercase();
    let is_after = key == "history" || strsim::osa_distance(&key, "after") <= 1;
    is_after.then_some("after").or((key == "at").then_some("at"))
}

/// Spreadsheets and data frames write a whole number as `3.0`.
fn steps(text: &str) -> Option<usize> {
    text.strip_suffix(".0").unwrap_or(text).parse().ok()
}

struct Fields;

impl<'de> Visitor<'de> for Fields {
    type Value = Request;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(r#"a JSON object such as {"query": "floor", "after": "up"}"#)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Request, A::Error> {
        let (mut query, mut after, mut at, mut id, mut misspelt) = (None, None, None, None, None);
        // Beside a `query` these are keys like any other, and may hold anything.
        let (mut probability, mut program) = (None::<&RawValue>, None::<&RawValue>);
        while let Some(Key(key)) = map.next_key()? {
            let is_repeated = match &*key {
                "query" => query.replace(map.next_value()?).is_some(),
                "after" => after.replace(map.next_value::<Option<String>>()?).is_some(),
                "at" => at.replace(map.next_value::<Option<&RawValue>>()?).is_some(),
                "id" => id.replace(map.next_value()?).is_some(),
                "probability" => probability.replace(map.next_value()?).is_some() && query.is_none(),
                "program" => program.replace(map.next_value()?).is_some() && query.is_none(),
                other => {
                    misspelt = misspelt.or(meant_by(other).map(|meant| (other.to_owned(), meant)));
                    map.next_value::<IgnoredAny>().map(|_| false)?
                }
            };
            if is_repeated {
                return Err(Error::custom(format!("the key `{key}` is given twice")));
            }
        }
        let is_missing = |meant| if meant == "at" { at.is_none() } else { after.is_none() };
        if let Some((key, meant)) = misspelt.filter(|found| is_missing(found.1)) {
            return Err(Error::custom(format!("unknown key `{key}`; did you mean `{meant}`?")));
        }
        let at = at.flatten().map(|at| steps(at.get()).ok_or_else(|| Error::custom("`at` must be a number of steps")));
        let text = |raw: &RawValue| {
            serde_json::from_str(raw.get()).map_err(|_| Error::custom("`probability` and `program` must be strings"))
        };
        let (question, query) = match (query, probability, program.filter(|raw| raw.get() != "null")) {
            (Some(query), ..) => (Question::Known, query),
            (None, Some(formula), None) => (Question::Belief, text(formula)?),
            (None, Some(_), Some(_)) if at.is_some() || matches!(after, Some(Some(_))) => {
                return Err(Error::custom(
                    "a `program` starts in the initial situation, so it takes no `after` or `at`",
                ));
            }
            (None, Some(formula), Some(program)) => (Question::Reach(text(program)?), text(formula)?),
            (None, None, _) => return Err(Error::missing_field("query")),
        };
        Ok(Request { question, query, after: after.flatten(), at: at.transpose()?, id })
    }
}

impl<'de> Deserialize<'de> for Request {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Request, D::Error> {
        deserializer.deserialize_map(Fields)
    }
}
