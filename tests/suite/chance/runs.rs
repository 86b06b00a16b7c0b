//! Draws in the simulator, and a program's own.

use regolog::{Reasoner, RunOptions, Simulator, Theory, Value};

use super::{ask, assert_says};
use crate::support::{Folder, strings};

const RUNS: u64 = 600;

#[test]
fn seeded_runs_agree_with_exact_answers() {
    let theory = Theory::parse(
        "sort N = 0..3; rigid rare; fluent a; fluent b; fluent c; fluent n: N;
         initially chance 0.1 { rare } else { not rare }; initially not a and not b and not c and n = 0;
         action act { chance if rare then 0 else 0.9 { effect a; } chance m: N where m > 0 { effect n := m; } }
         action set_b { chance 0.6 { effect b; } } action modelled { model { set_b; set_b; } }
         action set_c { effect c; }
         proc main { act; modelled; chance 0.2 { set_c; } }",
    )
    .unwrap();
    let (formulas, mut counts, mut reasoner) = (["rare", "a", "n = 1", "b", "c"], [0u32; 5], Reasoner::new(&theory));
    for seed in 0..RUNS {
        let mut simulator = Simulator::new(&theory).seed(seed);
        assert!(reasoner.run("main", &mut simulator, RunOptions::default()).unwrap().is_finished());
        for (formula, count) in formulas.iter().zip(&mut counts) {
            *count += u32::from(simulator.value(formula).unwrap() == Some(Value::Bool(true)));
        }
    }
    for (formula, count) in formulas.iter().zip(counts) {
        let [exact, _] =
            reasoner.reach_probability("main", &format!("final and {formula}"), Default::default()).unwrap().to_f64();
        let deviation = (exact * (1.0 - exact) / RUNS as f64).sqrt();
        assert!((f64::from(count) / RUNS as f64 - exact).abs() < 4.0 * deviation, "{formula}: {count} against {exact}");
    }
}

#[test]
fn a_resumed_run_takes_the_recorded_branches_whatever_its_seed() {
    let folder = Folder::empty();
    folder.write("t.golog", "sort N = 1..1000; action tick; action say(n: N); proc main { chance n: N { tick; say(n); } chance n: N { say(n); } }");
    let whole = folder.json(&["run", "t.golog", "--seed", "1"]);
    let other = folder.json(&["run", "t.golog", "--seed", "2"]);
    assert_ne!(whole["actions"][1], other["actions"][1]);
    for (journal, seed) in [("same", "1"), ("other", "2")] {
        folder.json(&["run", "t.golog", "--seed", "1", "--journal", journal, "--max-steps", "1"]);
        assert!(folder.read(journal).contains("// draw "));
        let resumed = folder.json(&["run", "t.golog", "--seed", seed, "--journal", journal, "--resume"]);
        assert_eq!(strings(&resumed["actions"])[..2], strings(&whole["actions"])[..2], "{resumed}");
        assert_eq!(resumed["actions"] == whole["actions"], seed == "1");
    }
}

#[test]
fn a_program_draws_only_with_odds_that_it_knows() {
    let theory = "rigid bent; action a; proc again { chance 0.99 { again; } else { a; } }";
    assert_says(&ask(theory, "run", &["chance if bent then 0.4 else 0.5 { a; }"]), "error", "not known");
    assert_says(&ask(theory, "run", &["again"]), "finished", "[\"a\"]");
}
