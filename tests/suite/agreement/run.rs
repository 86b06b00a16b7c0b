//! `run` against the reference.

use serde_json::{Value as Json, json};

use super::{Checked, THEORY, Trial, acts, for_each_seed, require, texts};
use crate::reference::Halt;
use crate::reference::ast::{Act, Expr, History, Sort, Stmt, Theory};
use crate::reference::generate::{Dice, Features, Scope};
use crate::reference::machine::Machine;
use crate::reference::online::Ending;
use crate::reference::print;
use crate::reference::worlds::{State, Worlds};

pub const WORLD: &str = "hidden.world";

/// A deterministic theory whose exogenous actions can happen at any time, with three programs.
pub fn theory(dice: &mut Dice, known: f64, search: bool) -> (Theory, Vec<usize>) {
    let features = Features { known, search, ..Features::PLAIN };
    loop {
        let mut theory = dice.theory(features);
        theory.actions.iter_mut().filter(|action| action.exogenous).for_each(|action| action.poss = None);
        if Worlds::new(&theory).is_sound() {
            let programs = dice.add_programs(&mut theory, 3, features);
            return (theory, programs);
        }
    }
}

/// Writes the theory, and a world drawn from it.
pub fn hide_world(dice: &mut Dice, trial: &mut Trial, worlds: &Worlds) -> State {
    let hidden = dice.pick(&worlds.initial);
    let facts = worlds.describe(hidden).into_iter().map(|fact| format!("initially {};\n", print::expr(&fact, 0)));
    trial.write(THEORY, worlds.theory);
    trial.write(WORLD, facts.collect::<String>());
    hidden
}

/// Each action was possible in the hidden world and a step of the program there, and a finished run is complete.
pub fn is_legal(machine: &mut Machine, hidden: State, answer: &Json) -> Checked {
    let done = acts(machine.worlds.theory, &answer["actions"]);
    let mut state = hidden;
    for act in &done {
        require(machine.worlds.possible(state, act), format!("no {act}, which is not possible"), answer)?;
        state = machine.sole_outcome(state, &Some(act.clone()))?;
    }
    let belief = machine.follow(&[hidden], &History::of(&done))?;
    require(belief.iter().all(|(_, processes)| !processes.is_empty()), "steps of the program", answer)?;
    require(answer["status"] != "finished" || machine.is_complete(&belief)?, "a complete execution", answer)
}

fn events(dice: &mut Dice, theory: &Theory) -> Vec<(usize, Act)> {
    let mut due = 0;
    let event = |_| {
        due += dice.between(0, 2);
        Some((due, dice.try_pick(&theory.exogenous_acts())?))
    };
    (0..3).filter_map(event).collect()
}

#[test]
fn takes_the_first_known_step() {
    for_each_seed(30, &["finished", "stuck"], |dice, trial| {
        let known = dice.pick(&[0.5, 0.8, 1.0]);
        let (theory, programs) = theory(dice, known, false);
        let worlds = Worlds::new(&theory);
        let hidden = hide_world(dice, trial, &worlds);
        for proc in programs.into_iter().map(|index| &theory.procs[index]) {
            let events = if dice.chance(0.6) { events(dice, &theory) } else { vec![] };
            let schedule = print::join(events.iter().map(|(due, act)| format!("{due}: {act}")), "; ");
            let args = [&proc.name, "--world", WORLD, "--events", &schedule];
            trial.compare(|trial| {
                let mut machine = Machine::new(&worlds, &proc.body);
                let (expected, ending) = machine.run(hidden, &events)?;
                let status = match ending {
                    Ending::Finished => "finished",
                    Ending::Stuck => "stuck",
                    Ending::Unspecified | Ending::Endless => return Err(Halt::TooLarge.into()),
                };
                let answer = trial.expect("run", &args, &json!({"status": status, "actions": texts(&expected)}))?;
                is_legal(&mut machine, hidden, &answer)
            });
        }
        Ok(())
    });
}

/// `repeat { ACTIONS } test GOAL` or `while not GOAL { ACTIONS }`, with some of the actions, a few of them guarded.
pub fn iteration(dice: &mut Dice, theory: &Theory) -> Stmt {
    let formula = |dice: &mut Dice| dice.expr(&Scope::new(theory, &[]), Sort::Bool, 2);
    let own = theory.acts().into_iter().filter(|act| !theory.actions[act.action].exogenous);
    let doings = own.filter_map(|act| {
        let doing = Stmt::Do(act.action, act.args.into_iter().map(Expr::Const).collect());
        match dice.between(0, 5) {
            0 => None,
            1 => Some(Stmt::Seq(Stmt::Test(formula(dice)).into(), doing.into())),
            _ => Some(doing),
        }
    });
    let any = doings.reduce(|others, one| Stmt::Choose(one.into(), others.into())).unwrap_or(Stmt::Nil);
    match dice.chance(0.5) {
        true => Stmt::Seq(Stmt::Repeat(any.into()).into(), Stmt::Test(formula(dice)).into()),
        false => Stmt::While(formula(dice), any.into()),
    }
}

/// The program is a `search` block around what `inside` runs. It finishes if a path of known steps does, and does not
/// start if there is no plan.
pub fn search_agrees(trial: &mut Trial, inside: &mut Machine, hidden: State, program: &str) -> Checked {
    let args = [program, "--world", WORLD];
    if inside.interrupts_are_running(Machine::START) {
        // They stop outside the block, so it cannot foresee that.
        return Ok(());
    }
    if inside.has_known_path()? {
        let answer = trial.expect("run", &args, &json!({"status": "finished"}))?;
        is_legal(inside, hidden, &answer)?;
    } else if inside.shortest_plan()?.is_none() {
        trial.expect("run", &args, &json!({"status": "stuck", "actions": []}))?;
    }
    Ok(())
}

#[test]
fn search_finishes_when_it_can_know_how() {
    for_each_seed(30, &["finished", "stuck"], |dice, trial| {
        let known = dice.pick(&[0.5, 0.8, 1.0]);
        // With everything known, looking ahead in each world is the same as looking ahead with what is known.
        let (mut theory, programs) = theory(dice, known, known == 1.0);
        for &index in &programs {
            let body = if dice.chance(0.3) { iteration(dice, &theory) } else { theory.procs[index].body.clone() };
            theory.procs[index].body = Stmt::Search(body.into());
        }
        let worlds = Worlds::new(&theory);
        let hidden = hide_world(dice, trial, &worlds);
        for proc in programs.into_iter().map(|index| &theory.procs[index]) {
            let Stmt::Search(body) = &proc.body else { unreachable!() };
            trial.compare(|trial| search_agrees(trial, &mut Machine::new(&worlds, body), hidden, &proc.name));
        }
        Ok(())
    });
}

#[test]
fn a_proof_as_run_says_how_the_runs_in_all_worlds_end() {
    for_each_seed(20, &["proved", "refuted"], |dice, trial| {
        let known = dice.pick(&[0.7, 0.9]);
        let (theory, programs) = theory(dice, known, false);
        let worlds = Worlds::new(&theory);
        for proc in programs.into_iter().map(|index| &theory.procs[index]) {
            let head = format!("of {} as run without exogenous", proc.name);
            trial.write(
                THEORY,
                format!("{theory} property ends {head}: AF(final); property goes {head}: always not deadlock;"),
            );
            trial.compare(|trial| {
                let (mut machine, mut status) = (Machine::new(&worlds, &proc.body), "proved");
                for &hidden in &worlds.initial {
                    match machine.run(hidden, &[])?.1 {
                        Ending::Finished => {}
                        Ending::Stuck => status = "refuted",
                        Ending::Unspecified | Ending::Endless => return Err(Halt::TooLarge.into()),
                    }
                }
                let expected =
                    json!({"status": status, "properties": {"ends": {"status": status}, "goes": {"status": status}}});
                trial.expect("verify", &[], &expected).map(drop)
            });
        }
        Ok(())
    });
}
