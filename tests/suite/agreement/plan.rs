//! `plan` and `validate` against the reference.

use std::collections::BTreeSet;

use serde_json::json;

use super::{Checked, THEORY, Trial, acts, for_each_seed, require, texts};
use crate::reference::ast::{Act, Expr, History, Sort, Stmt};
use crate::reference::generate::{Dice, Features, Scope};
use crate::reference::machine::Machine;
use crate::reference::worlds::Worlds;
use crate::reference::{Halt, plans, print};

fn features(dice: &mut Dice) -> Features {
    // What `search` can foresee of a fluent without a law is not defined.
    let nondeterminism = dice.chance(0.3);
    let known = dice.pick(&[0.5, 0.8, 1.0]);
    Features { known, nondeterminism, integers: dice.chance(0.3), search: !nondeterminism, ..Features::PLAIN }
}

/// Compares each of some random programs, given by name.
fn for_each_program(cases: u64, wanted: &[&str], check: impl Fn(&mut Dice, &mut Trial, Machine, &str) -> Checked) {
    for_each_seed(cases, wanted, |dice, trial| {
        let features = features(dice);
        let mut theory = dice.sound_theory(features);
        let programs = dice.add_programs(&mut theory, 3, features);
        let worlds = Worlds::new(&theory);
        trial.write(THEORY, &theory);
        for proc in programs.into_iter().map(|index| &theory.procs[index]) {
            trial.compare(|trial| check(dice, trial, Machine::new(&worlds, &proc.body), &proc.name));
        }
        Ok(())
    });
}

fn all_plans_agree(trial: &mut Trial, machine: &mut Machine, task: &[&str], max_length: usize) -> Checked {
    let (theory, expected) = (machine.worlds.theory, machine.all_plans(max_length)?);
    let status = json!({"status": if expected.is_empty() { "none" } else { "found" }});
    let answer =
        trial.expect("plan", &[task, &["--all", "--max-length", &max_length.to_string()]].concat(), &status)?;
    let mut found: Vec<_> = answer["plans"].as_array().into_iter().flatten().map(|plan| acts(theory, plan)).collect();
    found.sort();
    require(found.iter().eq(&expected), json!(expected.iter().map(|plan| texts(plan)).collect::<Vec<_>>()), &answer)
}

/// Asks for one plan, with or without `--shortest`, and with no bound or one next to the least length.
pub fn one_plan_agrees(dice: &mut Dice, trial: &mut Trial, machine: &mut Machine, task: &[&str]) -> Checked {
    let least = machine.shortest_plan()?.map(|plan| plan.len());
    // Among infinitely many configurations only a bound ends the search.
    let is_endless = least.is_none() && machine.worlds.theory.infinite.is_some();
    let bound = (dice.chance(0.3) || is_endless && dice.chance(0.8))
        .then(|| (least.unwrap_or(2) + dice.between(0, 2)).saturating_sub(1));
    let shortest = dice.chance(0.5);
    let bound_flag = bound.map(|bound| format!("--max-length={bound}"));
    let flags: Vec<_> = shortest.then_some("--shortest").into_iter().chain(bound_flag.as_deref()).collect();
    let args = [task, &flags].concat();
    let Some(least) = least.filter(|&least| bound.is_none_or(|bound| least <= bound)) else {
        return trial.expect("plan", &args, &json!({"status": "none"})).map(drop);
    };
    let answer = trial.expect("plan", &args, &json!({"status": "found"}))?;
    let plan = acts(machine.worlds.theory, &answer["actions"]);
    let most = if shortest { least } else { bound.unwrap_or(usize::MAX) };
    require(plan.len() <= most, format!("at most {most} actions"), &answer)?;
    require(machine.is_plan(&plan)?, "an execution in every world", &answer)
}

#[test]
fn all_plans() {
    for_each_program(30, &["found", "none"], |dice, trial, mut machine, name| {
        all_plans_agree(trial, &mut machine, &[name], dice.between(2, 4))
    });
}

#[test]
fn one_plan() {
    for_each_program(30, &["found", "none"], |dice, trial, mut machine, name| {
        one_plan_agrees(dice, trial, &mut machine, &[name])
    });
}

/// Prefers a goal that takes some actions to reach.
pub fn goal(dice: &mut Dice, worlds: &Worlds) -> (Expr, Stmt) {
    let mut draw = || {
        let goal = dice.expr(&Scope::new(worlds.theory, &[]), Sort::Bool, 2);
        let program = plans::achieve(worlds.theory, &goal);
        (goal, program)
    };
    let length = |program: &Stmt| {
        Machine::new(worlds, program).shortest_plan().map_or(0, |plan| plan.map_or(1, |plan| 2 * plan.len()))
    };
    (0..4).map(|_| draw()).max_by_key(|(_, program)| length(program)).unwrap()
}

#[test]
fn goals() {
    for_each_seed(30, &["found", "none"], |dice, trial| {
        let features = Features { integers: false, ..features(dice) };
        let theory = dice.sound_theory(features);
        let worlds = Worlds::new(&theory);
        let (goal, program) = goal(dice, &worlds);
        let task = format!("--goal={}", print::expr(&goal, 0));
        trial.write(THEORY, &theory);
        all_plans_agree(trial, &mut Machine::new(&worlds, &program), &[&task], 2)?;
        one_plan_agrees(dice, trial, &mut Machine::new(&worlds, &program), &[&task])
    });
}

#[test]
fn iterations_toward_a_test() {
    for_each_seed(30, &["found", "none"], |dice, trial| {
        let features = features(dice);
        let mut theory = dice.sound_theory(features);
        let index = dice.add_programs(&mut theory, 1, features)[0];
        let (body, other) = (super::run::iteration(dice, &theory), theory.procs[index].body.clone());
        theory.procs[index].body = match dice.chance(0.5) && features.search {
            true => Stmt::Seq(Stmt::Search(body.into()).into(), other.into()),
            false => body,
        };
        let (worlds, proc) = (Worlds::new(&theory), &theory.procs[index]);
        trial.write(THEORY, &theory);
        one_plan_agrees(dice, trial, &mut Machine::new(&worlds, &proc.body), &[&proc.name])
    });
}

/// Follows the program in one world, with events in between and now and then a wrong action.
fn likely_execution(dice: &mut Dice, machine: &mut Machine) -> Checked<Vec<Act>> {
    let theory = machine.worlds.theory;
    let start = [dice.pick(&machine.worlds.initial)];
    let mut done = vec![];
    while done.len() < 6 {
        let belief = machine.follow(&start, &History::of(&done))?;
        if machine.is_complete(&belief)? && dice.chance(0.4) {
            break;
        }
        let options = match dice.between(0, 19) {
            0 => theory.acts(),
            1..=4 => theory.exogenous_acts(),
            _ => machine.options(&belief)?.into_iter().collect(),
        };
        let Some(act) = dice.try_pick(&options) else { break };
        done.push(act);
    }
    Ok(done)
}

pub fn validation_agrees(dice: &mut Dice, trial: &mut Trial, machine: &mut Machine, name: &str) -> Checked {
    let worlds = machine.worlds;
    let acts = likely_execution(dice, machine)?;
    let history = dice.observe(worlds, &acts);
    let args = [name, "--after", &history.to_string()];
    let rejections = match machine.follow(&worlds.initial, &history) {
        // In a sound theory only an impossible action has a fault.
        Err(Halt::Fault) => BTreeSet::from(["invalid", "error"]),
        Ok(belief) if belief.is_empty() => BTreeSet::from(["invalid", "inconsistent"]),
        belief => {
            let status = if machine.is_complete(&belief?)? { "valid" } else { "invalid" };
            return trial.expect("validate", &args, &json!({"status": status})).map(drop);
        }
    };
    let answer = trial.ask("validate", &args)?;
    require(rejections.iter().any(|&status| answer["status"] == status), json!(rejections), &answer)
}

#[test]
fn validate() {
    for_each_program(30, &["valid", "invalid"], |dice, trial, mut machine, name| {
        validation_agrees(dice, trial, &mut machine, name)
    });
}
