//! The degree of belief after a history.

use num_rational::BigRational;
use serde_json::Value;

use super::{ask, assert_says, fraction, probability};
use crate::support::Folder;

const DOORS: &str = "sort Door = 1..1000; fluent open(d: Door);
    initially forall d: Door. chance 1/2 { open(d) } else { not open(d) };
    action push(d: Door) { chance 4/5 { effect open(d); } }
    action look(d: Door) { chance 3/4 { senses open(d); } else { senses not open(d); } }";

#[test]
fn a_thousand_doors_are_not_multiplied_out() {
    let history: String = (1..=1000).map(|door| format!("push({door}); look({door}) -> true;")).collect();
    let belief = |formula| probability(DOORS, &[formula, "--after", &history]).parse::<BigRational>().unwrap();
    let (one, open) = (BigRational::from_integer(1.into()), BigRational::new(27.into(), 28.into()));
    assert_eq!(belief("open(7)"), open);
    assert_eq!(belief("forall d: Door. open(d)"), open.pow(1000));
    assert_eq!(belief("exists d: Door. open(d)"), &one - (&one - &open).pow(1000));
    let all_but_one = open.pow(59) * (&one - &open) * BigRational::from_integer(60.into());
    assert_eq!(belief("(count d: Door. d <= 60 and open(d)) >= 59"), open.pow(60) + all_but_one);
    let program: String = (1..=1000).map(|door| format!("push({door});")).collect();
    assert_eq!(probability(DOORS, &["final and open(7) and open(900)", "--program", &program]), "81/100");
}

#[test]
fn a_later_result_tells_of_an_earlier_situation() {
    assert_eq!(probability(DOORS, &["open(1)", "--after", "push(1); look(1) -> false", "--at", "0"]), "5/12");
}

#[test]
fn an_unknown_fact_is_settled_after_the_initial_draws_and_before_all_others() {
    let theory = "rigid u; rigid x: Int; rigid drawn; fluent heads; initially chance 1/2 { drawn } else { not drawn };
        action toss { chance 1/2 { effect heads; } else { effect not heads; } }";
    for job in [["--after", "toss"], ["--program", "toss"]] {
        let of = |formula| {
            probability(
                theory,
                &[&format!("{}({formula})", if job[0] == "--after" { "" } else { "final and " }), job[0], job[1]],
            )
        };
        assert_eq!(
            [of("u <-> heads"), of("x > 3 <-> heads"), of("u <-> drawn"), of("u and heads")],
            ["1/2", "1/2", "0..1", "0..1/2"]
        );
    }
    assert_eq!(ask(theory, "probability", &["u and heads", "--after", "toss"])["unweighed"], serde_json::json!(["u"]));
}

#[test]
fn a_volatile_fluent_is_settled_with_the_draws_so_far_in_sight() {
    let theory = "volatile fluent v; fluent was; fluent heads;
        action toss { effect was := v; chance 1/2 { effect heads; } else { effect not heads; } }";
    assert_eq!(probability(theory, &["was <-> heads", "--after", "toss"]), "1/2");
    assert_eq!(probability(theory, &["v <-> heads", "--after", "toss"]), "0..1");
    assert_eq!(probability(theory, &["final and (was <-> heads)", "--program", "toss; toss"]), "1/2");
    assert_eq!(probability(theory, &["final and (v <-> heads)", "--program", "toss"]), "0..1");
}

#[test]
fn a_reading_counts_through_its_axiom() {
    let theory = "sort N = 0..9; fluent x: N; fluent shown: N; sensor sonar: Int; sensed shown := sonar; initially x = 0 and shown = 0;
        action move { chance 1/2 { effect x := 1; chance 4/5 { effect shown := 1; } } else chance 1/5 { effect shown := 1; } }";
    assert_eq!(probability(theory, &["x = 1", "--after", "move with sonar = 1"]), "4/5");
    assert_eq!(probability(theory, &["final and x = 1", "--program", "move"]), "1/2");
    assert_eq!(ask(theory, "probability", &["x = 1", "--after", "move with sonar = 2"])["status"], "inconsistent");
}

#[test]
fn what_cannot_be_weighed_is_said() {
    let theory = "rigid bias: Real; fluent heads; fluent n: Int; initially bias >= 0.4 and bias <= 0.6; action toss { chance bias { effect heads; } }";
    assert_says(&ask(theory, "probability", &["heads", "--after", "toss"]), "undecided", "can have more than");
    assert_says(&ask(theory, "probability", &["n"]), "error", "only a formula");
}

#[test]
fn batch_and_the_repl_give_probabilities() {
    let folder = Folder::with_examples();
    let lines = [
        r#"{"id": 1, "probability": "flawed", "after": "inspect -> false"}"#,
        r#"{"probability": "final and success", "program": "main"}"#,
        r#"{"query": "flawed", "probability": 0.3}"#,
    ];
    folder.write("lines", lines.join("\n"));
    let output = folder.run(&["batch", "theories/widget.golog", "lines"]).stdout;
    let answers: Vec<Value> = output.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert_eq!((&answers[0]["id"], fraction(&answers[0]["low"]).to_string()), (&1.into(), "3/73".into()));
    assert_eq!((&answers[1]["high"], &answers[2]["status"]), (&"1843/2000".into(), &"unknown".into()));
    let output = folder.shell("printf 'inspect -> false\\nprobability flawed\\n' | regolog repl theories/widget.golog");
    assert!(output.stdout.contains("3/73 ≈ 0.0410959"), "{}", output.stdout);
}
