//! What a run prints: each step as it happens, and how it ended.

use std::io::Write;

use serde_json::{Map, Value, json};

use crate::cli::reply::{Reply, Status};
use crate::logic::with_decimals;
use crate::{Ending, Run, RunStep, Stopper};

fn fields(step: &RunStep) -> Value {
    let mut fields = json!({"step": step.number, "action": step.action});
    let readings: Map<String, Value> =
        step.seen.readings.iter().map(|(sensor, value)| (sensor.clone(), json!(value))).collect();
    let optional = [
        ("time", step.time.as_ref().map(|time| json!(time))),
        ("exogenous", step.is_exogenous.then_some(json!(true))),
        ("failed", step.failure.as_ref().map(|reason| json!(reason))),
        ("result", step.seen.result.as_ref().map(|result| json!(result))),
        ("readings", (!readings.is_empty()).then_some(readings.into())),
        ("source", step.source.as_ref().map(|source| json!(source))),
    ];
    optional.into_iter().for_each(|(key, value)| value.into_iter().for_each(|value| fields[key] = value));
    fields
}

/// As a line of a history, or of JSON. A run that nobody reads any more is stopped.
pub fn print_step(step: &RunStep, json: bool, stopper: &Stopper) {
    let text = || with_decimals(&step.to_string());
    let line = match &step.failure {
        _ if step.is_replayed => return,
        _ if json => format!("{}\n", fields(step)),
        Some(reason) => format!("{}  // {}\n", text(), reason.replace(char::is_control, " ")),
        None => {
            let event = (step.is_exogenous && !step.is_wait).then(|| "event".to_owned());
            let time = step.time.as_ref().filter(|_| !step.is_wait).map(|time| with_decimals(&format!("at {time}")));
            let remark = Vec::from_iter(event.into_iter().chain(time)).join(" ");
            text() + if remark.is_empty() { "" } else { "  // " } + &remark + "\n"
        }
    };
    if std::io::stdout().write_all(line.as_bytes()).is_err() {
        stopper.stop();
    }
}

pub fn reply(Run { ending, actions, history, schedule }: Run) -> Reply {
    let reply = match ending {
        Ending::Finished => Reply::new(Status::Finished, "finished"),
        Ending::Stuck(stuck) => Reply::new(Status::Stuck, format!("stuck: {stuck}")).with_all(stuck),
        Ending::Failed(step) => {
            let (number, action, reason) =
                (step.number, with_decimals(&step.action), step.failure.as_deref().unwrap_or_default());
            let source = step.source.as_ref().map(|source| format!(" ({source})")).unwrap_or_default();
            let text = format!("failed: step {number}, `{action}`{source}: {}", reason.replace(char::is_control, " "));
            Reply::verbatim(Status::Failed, text)
                .with_line("  no retry is left; see --retries and --recover")
                .with("failure", fields(&step))
        }
        Ending::Error(error) => error.into(),
    };
    schedule.iter().fold(reply, Reply::with_schedule).with("actions", actions).with("history", history)
}
