//! Property tests: on random theories, each command agrees with the reference.
//!
//! `REGOLOG_CASES` sets how many theories each test draws, and `REGOLOG_SEED` the first seed. With `--nocapture` the
//! tests print how often each outcome came up.

mod knowing;
mod plan;
mod pursuit;
mod query;
mod run;
mod verify;

use std::collections::BTreeMap;

use serde_json::Value;

use crate::reference::Halt;
use crate::reference::ast::Act;
use crate::reference::generate::Dice;
use crate::support::{Folder, command_line, includes, strings};

const THEORY: &str = "t.golog";

/// Far more than a theory of this size needs, also on a busy machine.
const TIMEOUT: [&str; 2] = ["--timeout", "20"];

enum Stop {
    /// The reference has no answer to compare with.
    Skipped(Halt),
    Disagreement(String),
}

impl From<Halt> for Stop {
    fn from(halt: Halt) -> Stop {
        Stop::Skipped(halt)
    }
}

type Checked<T = ()> = Result<T, Stop>;

/// Puts questions about one theory to the binary, and keeps what a report of a disagreement needs.
struct Trial {
    folder: Folder,
    files: BTreeMap<&'static str, String>,
    last_command: String,
    outcomes: BTreeMap<String, usize>,
    disagreements: Vec<String>,
    seed: u64,
}

impl Trial {
    fn write(&mut self, name: &'static str, contents: impl ToString) {
        self.folder.write(name, contents.to_string());
        self.files.insert(name, contents.to_string());
    }

    fn ask(&mut self, command: &str, args: &[&str]) -> Checked<Value> {
        let args = [&[command, THEORY], &TIMEOUT[..], args].concat();
        self.last_command = command_line(&args);
        self.folder.try_json(&args).map_err(Stop::Disagreement)
    }

    /// Asks, and requires the keys of `expected` in the answer.
    fn expect(&mut self, command: &str, args: &[&str], expected: &Value) -> Checked<Value> {
        let answer = self.ask(command, args)?;
        require(includes(&answer, expected), expected, &answer)?;
        self.count(expected["status"].as_str().expect("a status"));
        Ok(answer)
    }

    fn count(&mut self, outcome: &str) {
        *self.outcomes.entry(outcome.into()).or_default() += 1;
    }

    /// Does one comparison and records a failure, so that the next one can go on.
    fn compare(&mut self, comparison: impl FnOnce(&mut Trial) -> Checked) {
        match comparison(self) {
            Ok(()) => {}
            Err(Stop::Skipped(halt)) => self.count(&format!("skipped: {halt:?}")),
            Err(Stop::Disagreement(why)) => {
                let files: String = self.files.iter().map(|(name, text)| format!("--- {name}\n{text}")).collect();
                let (seed, command) = (self.seed, &self.last_command);
                println!("seed {seed}: {command}: {:.300}", why.replace('\n', " "));
                self.disagreements.push(format!("REGOLOG_SEED={seed} REGOLOG_CASES=1\n{files}$ {command}\n{why}"));
            }
        }
    }
}

fn require(holds: bool, expected: impl std::fmt::Display, answer: &Value) -> Checked {
    if holds { Ok(()) } else { Err(Stop::Disagreement(format!("expected: {expected}\nanswered: {answer}"))) }
}

fn acts(array: &Value) -> Vec<Act> {
    strings(array).into_iter().map(Act::parse).collect()
}

fn texts(acts: &[Act]) -> Vec<String> {
    acts.iter().map(Act::to_string).collect()
}

fn setting(name: &str) -> Option<u64> {
    std::env::var(name).ok().map(|text| text.parse().unwrap_or_else(|_| panic!("{name} must be a number")))
}

/// Runs `case` once for each seed and reports the shortest disagreement. Each of `wanted` must come up as an outcome,
/// which shows that the random cases are not all trivial or skipped.
fn for_each_seed(cases: u64, wanted: &[&str], case: impl Fn(&mut Dice, &mut Trial) -> Checked) {
    let (first, count) = (setting("REGOLOG_SEED").unwrap_or(0), setting("REGOLOG_CASES").unwrap_or(cases));
    let mut trial = Trial {
        folder: Folder::empty(),
        files: BTreeMap::new(),
        last_command: String::new(),
        outcomes: BTreeMap::new(),
        disagreements: vec![],
        seed: first,
    };
    for seed in first..first + count {
        trial.seed = seed;
        trial.compare(|trial| case(&mut Dice::new(seed), trial));
    }
    println!("{:?}", trial.outcomes);
    if let Some(shortest) = trial.disagreements.iter().min_by_key(|report| report.len()) {
        panic!("{} disagreements with the reference. The shortest:\n{shortest}", trial.disagreements.len());
    }
    let missing: Vec<_> = wanted.iter().filter(|&&outcome| !trial.outcomes.contains_key(outcome)).collect();
    assert!(missing.is_empty() || count < cases, "no case came out as {missing:?}");
}
