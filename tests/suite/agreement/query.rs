//! `check`, `query` and `batch` against the reference.

use serde_json::{Value as Json, json};

use super::{Checked, THEORY, Trial, for_each_seed, require};
use crate::reference::ast::{Expr, History, Sort, Theory, Value};
use crate::reference::generate::{Dice, Features, Scope};
use crate::reference::projection::Projection;
use crate::reference::worlds::Worlds;
use crate::reference::{Halt, print};
use crate::support::{command_line, includes};

const OUTCOMES: &[&str] = &["known", "unknown", "inconsistent", "error"];

pub struct Question {
    query: String,
    after: String,
    at: Option<usize>,
    pub expected: Json,
}

impl Question {
    pub fn args(&self) -> Vec<String> {
        let at = self.at.into_iter().flat_map(|at| ["--at".into(), at.to_string()]);
        at.chain(["--after".into(), self.after.clone(), "--".into(), self.query.clone()]).collect()
    }
}

fn features(dice: &mut Dice) -> Features {
    let known = dice.pick(&[0.2, 0.5, 0.8, 1.0]);
    Features { states: 2000, known, nondeterminism: dice.chance(0.6), integers: true, ..Features::PLAIN }
}

fn answer(worlds: &Worlds, projection: &Result<Projection, Halt>, query: &Expr, steps: usize) -> Json {
    let Ok(projection) = projection else { return json!({"status": "error"}) };
    if !projection.is_consistent() {
        return json!({"status": "inconsistent"});
    }
    let executable = projection.executable().map_or("unknown".into(), |truth| truth.to_string());
    let value = match projection.known(worlds, query, steps) {
        None => return json!({"status": "unknown", "executable": executable}),
        Some(Value::Bool(truth)) => json!(truth),
        Some(Value::Int(number)) => json!(number),
        Some(object) => json!(object.to_string()),
    };
    json!({"status": "known", "value": value, "executable": executable})
}

/// Questions about one history and its prefixes, which lets `batch` share work between them.
pub fn questions(dice: &mut Dice, worlds: &Worlds) -> Vec<Question> {
    let acts: Vec<_> = (0..dice.between(1, 7)).map(|_| dice.pick(&worlds.theory.acts())).collect();
    let whole = dice.observe(worlds, &acts);
    let mut questions = vec![];
    for length in [acts.len(), dice.between(0, acts.len()), dice.between(0, acts.len())] {
        let history = History { entries: whole.entries[..length].to_vec(), ..whole.clone() };
        let projection = Projection::new(worlds, &history);
        if matches!(projection, Err(Halt::TooLarge)) {
            continue;
        }
        let ask = |query: &Expr, at: Option<usize>| {
            let expected = answer(worlds, &projection, query, at.unwrap_or(length));
            Question { query: print::expr(query, 0), after: history.to_string(), at, expected }
        };
        for size in [0, 0, 1, 2, 3] {
            let sort = dice.pick(&[Sort::Bool, Sort::Bool, Sort::Bool, Sort::Int, Sort::Place]);
            let query = dice.expr(&Scope::new(worlds.theory, &[]), sort, size);
            let at = dice.chance(0.3).then(|| dice.between(0, length));
            questions.push(ask(&query, at));
        }
        if worlds.theory.infinite.is_some() && length == acts.len() {
            questions.extend(dice.probes(worlds.theory).iter().map(|probe| ask(probe, None)));
        }
    }
    questions
}

fn batch_agrees(dice: &mut Dice, trial: &mut Trial, flags: &[&str]) -> Checked {
    let features = features(dice);
    let theory = dice.theory(features);
    let worlds = Worlds::new(&theory);
    let questions: Vec<_> = (0..4).flat_map(|_| questions(dice, &worlds)).collect();
    answers_agree(trial, &theory, &questions, flags)
}

pub fn answers_agree(trial: &mut Trial, theory: &Theory, questions: &[Question], flags: &[&str]) -> Checked {
    let line = |(id, question): (usize, &Question)| {
        let mut line = json!({"id": id, "query": question.query, "after": question.after});
        question.at.inspect(|&at| line["at"] = at.into());
        format!("{line}\n")
    };
    trial.write(THEORY, theory);
    trial.folder.write("lines.jsonl", questions.iter().enumerate().map(line).collect::<String>());
    let answers = trial.lines("batch", &[&["lines.jsonl"], flags].concat())?;
    require(answers.len() == questions.len(), "one line for each question", &json!(answers))?;
    for (id, (question, answer)) in questions.iter().zip(&answers).enumerate() {
        let alone = question.args();
        let alone = [&["query", THEORY], flags, &alone.iter().map(String::as_str).collect::<Vec<_>>()].concat();
        trial.last_command = format!("{} # as line {id} of a batch", command_line(&alone));
        trial.compare(|trial| {
            require(includes(answer, &question.expected) && answer["id"] == id, &question.expected, answer)?;
            trial.count(question.expected["status"].as_str().unwrap());
            Ok(())
        });
    }
    Ok(())
}

#[test]
fn batch() {
    for_each_seed(40, OUTCOMES, |dice, trial| batch_agrees(dice, trial, &[]));
}

#[test]
fn batch_with_fast_tiers_off() {
    let settings: [&[&str]; 3] = [&["--no-egg"], &["--no-known-values"], &["--no-egg", "--no-known-values"]];
    for_each_seed(40, OUTCOMES, |dice, trial| batch_agrees(dice, trial, settings[trial.seed as usize % 3]));
}

#[test]
fn check_and_query() {
    for_each_seed(30, &["ok", "known", "unknown"], |dice, trial| {
        let features = features(dice);
        let theory = dice.theory(features);
        let worlds = Worlds::new(&theory);
        trial.write(THEORY, &theory);
        trial.expect(
            "check",
            &[],
            &json!({"status": if worlds.initial.is_empty() { "inconsistent" } else { "ok" }}),
        )?;
        let questions = questions(dice, &worlds);
        for question in questions.iter().skip(3).step_by(5) {
            let args = question.args();
            trial.expect("query", &args.iter().map(String::as_str).collect::<Vec<_>>(), &question.expected)?;
        }
        Ok(())
    });
}
