//! `verify` against the reference's explicit-state checker.

use serde_json::json;

use super::{THEORY, Trial, for_each_seed, require};
use crate::reference::ast::{Ctl, Paths, Proc, Property, Stmt};
use crate::reference::generate::Features;
use crate::reference::worlds::Worlds;
use crate::reference::{Halt, ctl};

fn compare_all(trial: &mut Trial, worlds: &Worlds) {
    trial.write(THEORY, worlds.theory);
    for (index, property) in worlds.theory.properties.iter().enumerate() {
        trial.compare(|trial| {
            let status = if ctl::holds(worlds, property)? { "proved" } else { "refuted" };
            let name = format!("k{index}");
            let expected = json!({"status": status, "properties": {&name: {"status": status}}});
            trial.expect("verify", &[&name], &expected).map(drop)
        });
    }
}

#[test]
fn verdicts() {
    for_each_seed(25, &["proved", "refuted"], |dice, trial| {
        // A world fixes what a volatile fluent will be, where the reference's graph branches. The two views agree on
        // properties that a single path refutes.
        let nondeterminism = dice.chance(0.25);
        let known = dice.pick(&[0.5, 0.8, 1.0]);
        let features =
            Features { known, nondeterminism, integers: dice.chance(0.2), search: !nondeterminism, ..Features::PLAIN };
        let mut theory = dice.sound_theory(features);
        let programs = dice.add_programs(&mut theory, 2, features);
        theory.properties =
            programs.repeat(2).into_iter().map(|of| dice.property(&theory, of, nondeterminism)).collect();
        compare_all(trial, &Worlds::new(&theory));
        Ok(())
    });
}

#[test]
fn verdicts_with_fairness() {
    for_each_seed(60, &["proved", "refuted", "fairness matters"], |dice, trial| {
        let features = Features { states: 100, known: 0.9, ..Features::PLAIN };
        let mut theory = dice.sound_theory(features);
        let sides = dice.add_programs(&mut theory, 2, features);
        if ["concurrent", "prioritized", "spawn"].iter().any(|word| theory.to_string().contains(word)) {
            return Ok(());
        }
        let side = |at: usize| Box::new(Stmt::Call(sides[at], vec![]));
        let body = Stmt::Concurrent(side(0), side(1));
        theory.procs.push(Proc { name: "both".into(), enclosing: None, params: vec![], body });
        let program = theory.procs.len() - 1;
        theory.properties = (0..4).map(|_| Property { fair: true, ..dice.property(&theory, program, false) }).collect();
        let ends =
            |fair| Property { program, exogenous: true, fair, formula: Ctl::Eventually(Paths::All, Ctl::Final.into()) };
        theory.properties.push(ends(true));
        let worlds = Worlds::new(&theory);
        if ctl::holds(&worlds, &ends(true))? != ctl::holds(&worlds, &ends(false))? {
            trial.count("fairness matters");
        }
        compare_all(trial, &worlds);
        Ok(())
    });
}

#[test]
fn nothing_is_proved_past_a_fault() {
    for_each_seed(150, &["fault"], |dice, trial| {
        let features = Features { states: 100, known: 0.7, ..Features::PLAIN };
        let mut theory = dice.theory(features);
        let program = dice.add_programs(&mut theory, 1, features)[0];
        theory.properties = vec![dice.property(&theory, program, true)];
        if ctl::holds(&Worlds::new(&theory), &theory.properties[0]) == Err(Halt::Fault) {
            trial.write(THEORY, &theory);
            let answer = trial.ask("verify", &[])?;
            require(answer["status"] == "error" || answer["status"] == "refuted", "a fault or a refutation", &answer)?;
            trial.count("fault");
        }
        Ok(())
    });
}
