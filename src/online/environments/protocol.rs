//! The JSON Lines that a run exchanges with a child process. See docs/protocol.md.

use serde::Deserialize;
use serde_json::{Map, Value as Json, json};

use super::reporter::{Outcome, Recorded, Report};
use super::{Action, Percept};
use crate::logic::Value;

/// What an environment has said of itself in `ready`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Dialect {
    /// Version 2.
    pub knows_time: bool,
    pub keeps_time: bool,
}

/// `version` is the oldest that the run speaks, since an environment of that version may insist on it.
pub fn start(resumed: Option<&[String]>, Recorded { last_event, open, time }: &Recorded) -> Json {
    let mut request = json!({
        "type": "start", "version": 1, "resumed": resumed.is_some(), "history": resumed.unwrap_or_default(),
        "last_event": last_event, "open": open,
    });
    if let Some(time) = time {
        (request["max_version"], request["time"]) = (json!(2), json!(time));
    }
    request
}

/// `kind` is `execute`, `cancel` or `recover`.
pub fn about(kind: &str, action: &Action) -> Json {
    let Action { id, name, arguments, is_durative, duration, time } = action;
    let mut request =
        json!({"type": kind, "id": id, "action": action.to_string(), "name": name, "arguments": arguments});
    for (key, value) in
        [("time", time), ("durative", &is_durative.then_some(Value::Bool(true))), ("duration", duration)]
    {
        value.iter().for_each(|value| request[key] = json!(value));
    }
    request
}

pub fn advance(now: &Value, until: Option<&Value>) -> Json {
    json!({"type": "advance", "time": now, "until": until})
}

pub fn wait() -> Json {
    json!({"type": "wait"})
}

pub fn recorded(last_event: u64) -> Json {
    json!({"type": "recorded", "last_event": last_event})
}

pub fn end(status: &str) -> Json {
    json!({"type": "end", "status": status})
}

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum Kind {
    Ready,
    Done,
    Failed,
    Cancelled,
    Running,
    Update,
    NotStarted,
    Unknown,
    Event,
    NoMoreEvents,
    Error,
}

/// Other keys are ignored, so that the protocol can grow.
#[derive(Deserialize)]
#[serde(expecting = "an object")]
struct Message {
    #[serde(rename = "type")]
    kind: Kind,
    version: Option<u64>,
    id: Option<u64>,
    action: Option<String>,
    event_number: Option<u64>,
    resends: Option<u64>,
    result: Option<Json>,
    readings: Option<Map<String, Json>>,
    #[serde(alias = "message")]
    reason: Option<String>,
    /// These two may be anything in version 1, which does not know them.
    time: Option<Json>,
    keeps_time: Option<Json>,
}

/// A number is taken exactly as it is written.
fn value(json: Json) -> Result<Value, String> {
    const MAX_EXPONENT: u32 = 1000;
    let text = match json {
        Json::Bool(value) => return Ok(Value::Bool(value)),
        Json::String(text)
            if text.chars().all(|letter| !letter.is_ascii() || letter.is_alphanumeric() || "_-./".contains(letter))
                && !text.contains("//") =>
        {
            return Ok(Value::Object(text));
        }
        Json::Number(number) => number.to_string(),
        other => return Err(format!("{other} is not a boolean, a number or a name")),
    };
    let (digits, exponent) = text.split_once(['e', 'E']).unwrap_or((&text, "0"));
    let exponent = exponent.parse::<i32>().ok().filter(|exponent| exponent.unsigned_abs() <= MAX_EXPONENT);
    let (whole, decimals) = digits.split_once('.').unwrap_or((digits, ""));
    let (Some(exponent), Ok(integer)) = (exponent, format!("{whole}{decimals}").parse()) else {
        return Err(format!("the exponent of {text} is beyond {MAX_EXPONENT}"));
    };
    let exact = num_rational::BigRational::from_integer;
    Ok(Value::of_number(exact(integer) * exact(10.into()).pow(exponent - decimals.len() as i32)))
}

/// Fails with what is wrong with the line.
pub fn read(line: &str, dialect: &mut Dialect) -> Result<Report, String> {
    if !line.trim_start().starts_with('{') {
        return Err("it is not a JSON object (other output belongs on standard error)".into());
    }
    let message: Message = serde_json::from_str(line).map_err(|error| error.to_string())?;
    let readings = message.readings.into_iter().flatten().filter(|reading| !reading.1.is_null());
    let readings = readings.map(|(sensor, reading)| Ok((sensor, value(reading)?))).collect::<Result<_, String>>()?;
    let seen = Percept { result: message.result.map(value).transpose()?, readings };
    let outcome = |outcome| message.id.map(|id| Report::Outcome(id, outcome)).ok_or("it has no `id`");
    let time = message.time.filter(|_| dialect.knows_time).map(value).transpose()?;
    let report = match message.kind {
        Kind::Ready if matches!(message.version, Some(1 | 2)) => {
            dialect.knows_time = message.version == Some(2);
            dialect.keeps_time = dialect.knows_time && message.keeps_time == Some(Json::Bool(true));
            Report::Ready { seen, resends: message.resends.unwrap_or(0) }
        }
        Kind::Ready => {
            return Err("it has neither `\"version\": 1` nor 2, the protocols that this regolog speaks".into());
        }
        Kind::Done => outcome(Outcome::Done(seen))?,
        Kind::Failed => outcome(Outcome::Failed(message.reason.unwrap_or_else(|| "no reason was given".into()), seen))?,
        Kind::Cancelled => outcome(Outcome::cancelled(seen))?,
        Kind::Running => outcome(Outcome::Running)?,
        Kind::Update => Report::Update(Percept { result: None, ..seen }),
        Kind::NotStarted => outcome(Outcome::NotStarted)?,
        Kind::Unknown => outcome(Outcome::Unknown)?,
        Kind::Event => {
            Report::Event { action: message.action.ok_or("it has no `action`")?, seen, number: message.event_number }
        }
        Kind::NoMoreEvents => Report::NoMoreEvents,
        Kind::Error => {
            Report::Broken(format!("the environment reports an error: {}", message.reason.unwrap_or_default()))
        }
    };
    Ok(report.at(time))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_exact() {
        let rows = [("0.1", "1/10"), ("-2.50", "-5/2"), ("8.0", "8"), ("1e-05", "1/100000"), ("-1.5E+3", "-1500")];
        for (written, exact) in rows {
            assert_eq!(value(serde_json::from_str(written).unwrap()).unwrap().to_string(), exact);
        }
        assert!(value(serde_json::from_str("1e99999").unwrap()).is_err());
    }
}
