//! Draws, models and `probability`.

mod beliefs;
mod language;
mod programs;
mod runs;

use num_rational::BigRational;
use serde_json::Value;

use crate::support::Folder;

pub fn fraction(value: &Value) -> BigRational {
    value
        .as_str()
        .map_or_else(|| value.to_string(), str::to_owned)
        .parse()
        .unwrap_or_else(|_| panic!("{value} is no number"))
}

fn ask(theory: &str, command: &str, args: &[&str]) -> Value {
    let folder = Folder::empty();
    folder.write("t.golog", theory);
    folder.json(&[&[command, "t.golog"], args].concat())
}

/// Exact bounds, as `1/2` or `0..1/2`.
fn probability(theory: &str, args: &[&str]) -> String {
    let answer = ask(theory, "probability", args);
    assert_eq!(answer["exact"], true, "{args:?}: {answer}");
    let [low, high] = ["low", "high"].map(|key| fraction(&answer[key]));
    if low == high { low.to_string() } else { format!("{low}..{high}") }
}

#[track_caller]
fn assert_says(answer: &Value, status: &str, piece: &str) {
    assert!(answer["status"] == status && answer.to_string().contains(piece), "no {status} with `{piece}`: {answer}");
}
