//! Every command against the reference, on theories over `Int`, `Real` and open sorts.
//!
//! A seed is one theory and one start of the binary, since that is most of its cost. The commands take turns.

use serde_json::json;

use super::plan::{goal, one_plan_agrees, validation_agrees};
use super::query::{answers_agree, questions};
use super::run::{WORLD, hide_world, is_legal, search_agrees};
use super::sweep::Sweep;
use super::{Checked, Stop, THEORY, Trial, acts, require};
use crate::reference::ast::{Ctl, Property, Sort, Stmt, Theory};
use crate::reference::generate::{Dice, Features};
use crate::reference::machine::Machine;
use crate::reference::online::Ending;
use crate::reference::worlds::Worlds;
use crate::reference::{Halt, ctl, print};

/// A theory that has a world, with one program, which is its last procedure.
pub fn theory(dice: &mut Dice, nondeterminism: bool, search: bool) -> Theory {
    let (known, integers) = (dice.pick(&[0.3, 0.6, 0.9]), dice.chance(0.15));
    let features = Features { states: 150, known, nondeterminism, integers, search, infinite: true };
    loop {
        let mut theory = dice.theory(features);
        if !Worlds::new(&theory).initial.is_empty() {
            dice.add_programs(&mut theory, 1, features);
            return theory;
        }
    }
}

/// Compares on the theory's program. Nothing is specified past a fault or a contradicted axiom, but to look for those
/// costs more than all the rest, so that is done only after a disagreement.
fn on_program(trial: &mut Trial, theory: &Theory, check: impl FnOnce(&mut Trial, &mut Machine) -> Checked) -> Checked {
    let worlds = Worlds::new(theory);
    trial.write(THEORY, theory);
    let may_be_unsound = |why: &str| why.contains(r#""status":"error""#) || !theory.sensed.is_empty();
    match check(trial, &mut Machine::new(&worlds, &theory.procs.last().expect("a program").body)) {
        Err(Stop::Disagreement(why)) if may_be_unsound(&why) && !worlds.is_sound() => Err(Halt::Fault.into()),
        result => result,
    }
}

const PROGRAM: &str = "m0";

fn query(dice: &mut Dice, trial: &mut Trial) -> Checked {
    let nondeterminism = dice.chance(0.3);
    let theory = theory(dice, nondeterminism, false);
    let flags: &[&str] = if dice.chance(0.2) { &["--no-egg", "--no-known-values"] } else { &[] };
    answers_agree(trial, &theory, &questions(dice, &Worlds::new(&theory)), flags)
}

fn plan(dice: &mut Dice, trial: &mut Trial) -> Checked {
    let nondeterminism = dice.chance(0.2);
    let theory = theory(dice, nondeterminism, !nondeterminism);
    let lists_all_actions = theory.actions.iter().all(|action| !action.params.contains(&Sort::Int));
    on_program(trial, &theory, |trial, machine| {
        if !lists_all_actions || dice.chance(0.8) {
            return one_plan_agrees(dice, trial, machine, &[PROGRAM]);
        }
        let (goal, program) = goal(dice, machine.worlds);
        let task = format!("--goal={}", print::expr(&goal, 0));
        one_plan_agrees(dice, trial, &mut Machine::new(machine.worlds, &program), &[&task])
    })
}

fn validate(dice: &mut Dice, trial: &mut Trial) -> Checked {
    let nondeterminism = dice.chance(0.2);
    let theory = theory(dice, nondeterminism, !nondeterminism);
    on_program(trial, &theory, |trial, machine| validation_agrees(dice, trial, machine, PROGRAM))
}

/// Infinite sorts have no declared order, so any known step will do.
fn run(dice: &mut Dice, trial: &mut Trial) -> Checked {
    let theory = theory(dice, false, false);
    on_program(trial, &theory, |trial, machine| {
        let hidden = hide_world(dice, trial, machine.worlds);
        if machine.run(hidden, &[])?.1 == Ending::Endless {
            return Err(Halt::TooLarge.into());
        }
        let answer = trial.ask("run", &[PROGRAM, "--world", WORLD, "--max-steps", "20"])?;
        let done = acts(&theory, &answer["actions"]);
        let (outcome, ending) = match answer["status"].as_str() {
            Some("finished") => ("finished", Ending::Finished),
            Some("stuck") => ("stuck", Ending::Stuck),
            Some("undecided") if done.len() == 20 => ("still running", Ending::Endless),
            _ => return require(false, "a run", &answer),
        };
        is_legal(machine, hidden, &answer)?;
        let endings = machine.endings(hidden, &done)?;
        let is_right = endings.contains(&ending) || endings.contains(&Ending::Unspecified);
        require(is_right, format!("known steps, and then one of {endings:?}"), &answer)?;
        trial.count(outcome);
        Ok(())
    })
}

fn run_with_search(dice: &mut Dice, trial: &mut Trial) -> Checked {
    let mut theory = theory(dice, false, false);
    let program = &mut theory.procs.last_mut().expect("a program").body;
    let body = std::mem::replace(program, Stmt::Nil);
    *program = Stmt::Search(body.clone().into());
    on_program(trial, &theory, |trial, whole| {
        let hidden = hide_world(dice, trial, whole.worlds);
        search_agrees(trial, &mut Machine::new(whole.worlds, &body), hidden, PROGRAM)
    })
}

/// Adds a property and its negation. Both fail if the worlds differ on it.
pub fn add_properties(dice: &mut Dice, theory: &mut Theory) {
    let property = dice.property(theory, theory.procs.len() - 1, false);
    let negation = Property { formula: Ctl::Not(property.formula.clone().into()), ..property };
    theory.properties.extend([property, negation]);
}

fn verify(dice: &mut Dice, trial: &mut Trial) -> Checked {
    let mut theory = theory(dice, false, true);
    add_properties(dice, &mut theory);
    on_program(trial, &theory, |trial, machine| {
        let truths = ctl::truths(machine.worlds, &theory.properties[0])?;
        let answer = trial.ask("verify", &[])?;
        require(answer["properties"].is_object(), "a verdict on each property", &answer)?;
        for (name, is_refuted) in [("k0", truths.contains(&false)), ("k1", truths.contains(&true))] {
            let (status, verdict) = (if is_refuted { "refuted" } else { "proved" }, &answer["properties"][name]);
            trial.compare(|trial| {
                require(verdict["status"] == status, json!({name: status}), verdict).map(|()| trial.count(status))
            });
        }
        Ok(())
    })
}

#[test]
fn every_command() {
    let commands = [query, plan, verify, validate, run, query, plan, verify, run_with_search, verify];
    let wanted = &["known", "unknown", "found", "none", "valid", "invalid", "finished", "stuck", "proved", "refuted"];
    // None of the commands can decide all of this.
    Sweep { cases: 100, wanted, timeout: 5, may_give_up: 0.05 }
        .run(|dice, trial| commands[trial.seed as usize % commands.len()](dice, trial));
}
