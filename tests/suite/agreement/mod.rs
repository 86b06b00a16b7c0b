//! Property tests: on random theories, each command agrees with the reference.
//!
//! `REGOLOG_CASES` sets how many theories each test draws, `REGOLOG_SEED` the first seed, and `REGOLOG_TIMEOUT` the
//! seconds for one command. With `--nocapture` the tests print each failure as it comes, and at the end how often each
//! outcome came up.

mod conditional;
mod found;
mod infinite;
mod knowing;
mod plan;
mod probability;
mod pursuit;
mod query;
mod run;
mod second_opinion;
mod solve;
mod sweep;
mod time;
mod verify;

use serde_json::Value;

use self::sweep::{Checked, Stop, THEORY, Trial, for_each_seed, require};
use crate::reference::ast::{Act, Theory};
use crate::support::strings;

/// The listed actions that stand for those of an answer.
fn acts(theory: &Theory, array: &Value) -> Vec<Act> {
    strings(array).into_iter().map(|text| theory.representative_act(Act::parse(text))).collect()
}

fn texts(acts: &[Act]) -> Vec<String> {
    acts.iter().map(Act::to_string).collect()
}
