//! Runs a comparison for many seeds, past any that fail, and reports what came of them.

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Instant;

use serde_json::Value;

use crate::reference::Halt;
use crate::reference::generate::Dice;
use crate::support::{Folder, command_line, includes};

pub const THEORY: &str = "t.golog";

pub enum Stop {
    /// The reference has no answer to compare with.
    Skipped(Halt),
    Undecided(String),
    Disagreement(String),
}

impl From<Halt> for Stop {
    fn from(halt: Halt) -> Stop {
        Stop::Skipped(halt)
    }
}

pub type Checked<T = ()> = Result<T, Stop>;

pub fn require(holds: bool, expected: impl std::fmt::Display, answer: &Value) -> Checked {
    let why = || format!("expected: {expected}\nanswered: {answer}");
    match holds {
        true => Ok(()),
        false if answer["status"] == "undecided" => Err(Stop::Undecided(why())),
        false => Err(Stop::Disagreement(why())),
    }
}

struct Failure {
    seed: u64,
    report: String,
}

/// Puts questions about one theory to the binary, and keeps what a report of a disagreement needs.
pub struct Trial {
    pub folder: Folder,
    pub last_command: String,
    pub seed: u64,
    timeout: String,
    files: BTreeMap<&'static str, String>,
    /// How often the binary and the reference agreed on each.
    outcomes: BTreeMap<String, usize>,
    skipped: BTreeMap<String, usize>,
    undecided: Vec<Failure>,
    wrong: Vec<Failure>,
}

impl Trial {
    pub fn write(&mut self, name: &'static str, contents: impl ToString) {
        let contents = contents.to_string();
        self.folder.write(name, &contents);
        self.files.insert(name, contents);
    }

    pub fn ask(&mut self, command: &str, args: &[&str]) -> Checked<Value> {
        let args = [&[command, THEORY, "--timeout", &self.timeout], args].concat();
        self.last_command = command_line(&args);
        self.folder.try_json(&args).map_err(Stop::Disagreement)
    }

    /// Asks a command that answers with many lines.
    pub fn lines(&mut self, command: &str, args: &[&str]) -> Checked<Vec<Value>> {
        let args = [&[command, THEORY, "--json", "--timeout", &self.timeout], args].concat();
        self.last_command = command_line(&args);
        let output = self.folder.try_run(&args).map_err(Stop::Disagreement)?;
        if output.exit > 3 {
            return Err(Stop::Disagreement(format!("exit status {}\n{}", output.exit, output.stderr)));
        }
        Ok(output.stdout.lines().filter_map(|line| serde_json::from_str(line).ok()).collect())
    }

    /// Asks, and requires the keys of `expected` in the answer.
    pub fn expect(&mut self, command: &str, args: &[&str], expected: &Value) -> Checked<Value> {
        let answer = self.ask(command, args)?;
        require(includes(&answer, expected), expected, &answer)?;
        self.count(expected["status"].as_str().expect("a status"));
        Ok(answer)
    }

    pub fn count(&mut self, outcome: &str) {
        *self.outcomes.entry(outcome.into()).or_default() += 1;
    }

    /// Does one comparison and records a failure, so that the next one can go on.
    pub fn compare(&mut self, comparison: impl FnOnce(&mut Trial) -> Checked) {
        let result = catch_unwind(AssertUnwindSafe(|| comparison(self)));
        let (kind, failures, why) = match result.unwrap_or(Err(Stop::Disagreement("the test panicked".into()))) {
            Ok(()) => return,
            Err(Stop::Skipped(halt)) => return *self.skipped.entry(format!("{halt:?}")).or_default() += 1,
            Err(Stop::Undecided(why)) => ("undecided", &mut self.undecided, why),
            Err(Stop::Disagreement(why)) => ("WRONG", &mut self.wrong, why),
        };
        let files: String = self.files.iter().map(|(name, text)| format!("--- {name}\n{text}")).collect();
        let (seed, command) = (self.seed, &self.last_command);
        println!("{kind} at seed {seed}: {command:.300}: {:.300}", why.replace('\n', " "));
        let report = format!("REGOLOG_SEED={seed} REGOLOG_CASES=1\n{files}$ {command}\n{why}");
        failures.push(Failure { seed, report });
    }
}

fn setting(name: &str) -> Option<u64> {
    std::env::var(name).ok().map(|text| text.parse().unwrap_or_else(|_| panic!("{name} must be a number")))
}

fn seeds(failures: &[Failure]) -> Vec<u64> {
    let mut seeds: Vec<u64> = failures.iter().map(|failure| failure.seed).collect();
    seeds.dedup();
    seeds
}

pub struct Sweep<'a> {
    pub cases: u64,
    /// Each must come up as an outcome, which shows that the random cases are not all trivial or skipped.
    pub wanted: &'a [&'a str],
    /// Seconds for one command.
    pub timeout: u64,
    /// The share of the checks that may be `undecided`.
    pub may_give_up: f64,
}

impl Sweep<'_> {
    /// Runs `case` once for each seed, and fails with the shortest report.
    pub fn run(self, case: impl Fn(&mut Dice, &mut Trial) -> Checked) {
        let (first, count) = (setting("REGOLOG_SEED").unwrap_or(0), setting("REGOLOG_CASES").unwrap_or(self.cases));
        let mut trial = Trial {
            folder: Folder::empty(),
            last_command: String::new(),
            seed: first,
            timeout: setting("REGOLOG_TIMEOUT").unwrap_or(self.timeout).to_string(),
            files: BTreeMap::new(),
            outcomes: BTreeMap::new(),
            skipped: BTreeMap::new(),
            undecided: vec![],
            wrong: vec![],
        };
        let start = Instant::now();
        for seed in first..first + count {
            trial.seed = seed;
            trial.files.clear();
            trial.compare(|trial| case(&mut Dice::new(seed), trial));
        }
        let Trial { outcomes, skipped, undecided, wrong, .. } = trial;
        let checks = outcomes.values().sum::<usize>() + undecided.len() + wrong.len();
        println!("{count} seeds from {first}, {checks} checks, {:.1?}", start.elapsed());
        println!("agreed: {outcomes:?}\nskipped by the reference: {skipped:?}");
        println!("undecided: {}, at seeds {:?}", undecided.len(), seeds(&undecided));
        println!("wrong: {}, at seeds {:?}", wrong.len(), seeds(&wrong));

        let tolerated = if count == 1 { 0 } else { (self.may_give_up * checks as f64) as usize };
        for (kind, failures, tolerated) in [("wrong", wrong, 0), ("undecided", undecided, tolerated)] {
            let shortest = failures.iter().map(|failure| &failure.report).min_by_key(|report| report.len());
            if let Some(shortest) = shortest.filter(|_| failures.len() > tolerated) {
                panic!("{} answers are {kind}. The shortest report:\n{shortest}", failures.len());
            }
        }
        let missing: Vec<_> = self.wanted.iter().filter(|&&outcome| !outcomes.contains_key(outcome)).collect();
        assert!(missing.is_empty() || count < self.cases, "no case came out as {missing:?}");
    }
}

/// A sweep in which everything is decidable, with far more time than it needs, also on a busy machine.
pub fn for_each_seed(cases: u64, wanted: &[&str], case: impl Fn(&mut Dice, &mut Trial) -> Checked) {
    Sweep { cases, wanted, timeout: 20, may_give_up: 0.0 }.run(case);
}
