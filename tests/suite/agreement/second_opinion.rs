//! cvc5 against the reference, on the obligations that the binary writes for theories over infinite sorts.

use serde_json::{Value as Json, json};

use super::infinite::theory;
use super::query::questions;
use super::sweep::Sweep;
use super::{Checked, THEORY, Trial, require};
use crate::reference::ctl;
use crate::reference::worlds::Worlds;

/// What cvc5 says to each check of a script. It looks for finite models of open sorts only when told to.
fn opinions(trial: &mut Trial, script: &str) -> Vec<Json> {
    let strategy = if script.contains("declare-sort") { "--finite-model-find" } else { "--full-saturate-quant" };
    trial.write("t.smt2", script);
    let output = trial.folder.shell(&format!("cvc5 {strategy} --incremental --tlimit-per=2000 t.smt2 2>&1"));
    let status = |line| json!({"status": if line == "unknown" { "undecided" } else { line }});
    output.stdout.lines().map(status).collect()
}

fn agrees(trial: &mut Trial, script: &str, expected: &str) -> Checked {
    let opinions = opinions(trial, script);
    let checks = script.matches("(check-sat)").count();
    require(checks > 0 && opinions.len() == checks, format!("{checks} opinions"), &json!(opinions))?;
    for opinion in &opinions {
        trial
            .compare(|trial| require(opinion["status"] == expected, expected, opinion).map(|()| trial.count(expected)));
    }
    Ok(())
}

#[test]
#[ignore = "needs cvc5"]
fn queries() {
    Sweep { cases: 40, wanted: &["sat", "unsat"], timeout: 20, may_give_up: 0.3 }.run(|dice, trial| {
        let nondeterminism = dice.chance(0.3);
        let theory = theory(dice, nondeterminism, false);
        trial.write(THEORY, &theory);
        for question in questions(dice, &Worlds::new(&theory)).iter().skip(3).step_by(3) {
            let expected = match question.expected["status"].as_str() {
                Some("known") if question.expected["value"] != false => "unsat",
                Some("known" | "unknown") => "sat",
                _ => continue,
            };
            let args = question.args();
            let args: Vec<&str> = ["--smtlib"].into_iter().chain(args.iter().map(String::as_str)).collect();
            trial.compare(|trial| {
                let answer = trial.ask("query", &args)?;
                require(answer["smtlib"].is_string(), "a script", &answer)?;
                agrees(trial, answer["smtlib"].as_str().unwrap(), expected)
            });
        }
        Ok(())
    });
}

#[test]
#[ignore = "needs cvc5"]
fn certificates() {
    Sweep { cases: 60, wanted: &["unsat"], timeout: 5, may_give_up: 0.3 }.run(|dice, trial| {
        let mut theory = theory(dice, false, false);
        let program = theory.procs.len() - 1;
        let drawn: Vec<_> = (0..6).map(|index| dice.property(&theory, program, index % 2 == 0)).collect();
        let worlds = Worlds::new(&theory);
        let true_ones = drawn.into_iter().filter(|property| ctl::holds(&worlds, property) == Ok(true)).collect();
        theory.properties = true_ones;
        if theory.properties.is_empty() {
            return Ok(());
        }
        trial.write(THEORY, &theory);
        trial.folder.write("proof.smt2", "");
        let answer = trial.ask("verify", &["--certificate", "proof.smt2"])?;
        require(answer["status"] == "proved", "proved", &answer)?;
        let script = trial.folder.read("proof.smt2");
        if script.contains("(check-sat)") { agrees(trial, &script, "unsat") } else { Ok(()) }
    });
}
