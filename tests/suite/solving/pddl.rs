//! PDDL's `probabilistic`.

use serde_json::Value;

use super::assert_says;
use crate::support::Folder;

fn ask(actions: &str, init: &str, command: &str, args: &[&str]) -> Value {
    let folder = Folder::empty();
    folder.write("d.pddl", format!("(define (domain d) (:predicates (p) (q) (lit ?x)) (:functions (n)) {actions})"));
    folder.write(
        "p.pddl",
        format!("(define (problem p) (:domain d) (:objects a b) (:init (= (n) 0) {init}) (:goal (p)))"),
    );
    folder.json(&[&[command, "d.pddl", "--problem", "p.pddl"], args].concat())
}

#[test]
fn effects_have_their_probabilities() {
    let cases = [
        ("(probabilistic 0.2 (p) 1/2 (q))", "q and not p", "1/2"),
        ("(probabilistic 0.2 (p) 0 (q) 0.8 (and))", "q or p", "1/5"),
        ("(and (probabilistic 0.5 (p)) (probabilistic 0.5 (q)))", "p and q", "1/4"),
        ("(probabilistic 0.5 (and (p) (when (not (q)) (probabilistic 0.1 (q)))))", "q", "1/20"),
        ("(forall (?x) (probabilistic 0.3 (lit ?x)))", "lit(a) and lit(b)", "9/100"),
        ("(probabilistic 0.3 (forall (?x) (lit ?x)))", "lit(a) and lit(b)", "3/10"),
        (
            "(and (probabilistic 0.5 (increase (n) 1)) (probabilistic 0.25 (increase (n) 2)) (when (> (n) 5) (p)))",
            "n = 3",
            "1/8",
        ),
    ];
    for (effect, formula, expected) in cases {
        let answer = ask(&format!("(:action go :effect {effect})"), "", "probability", &[formula, "--after", "go"]);
        assert_eq!([&answer["low"], &answer["high"]], [expected; 2], "{effect}: {answer}");
    }
}

#[test]
fn an_observation_is_right_with_its_probability() {
    let actions = "(:action toss :effect (probabilistic 0.5 (p))) (:action look :observe (probabilistic 0.8 (p)))";
    assert_eq!(ask(actions, "", "probability", &["p", "--after", "toss; look -> false"])["low"], "1/5");
}

#[test]
fn a_task_with_no_observations_sees_its_outcomes() {
    let toss = "(:action toss :precondition (not (p)) :effect (probabilistic 0.5 (p)))";
    assert_eq!(ask(toss, "", "solve", &["--horizon", "3"])["value"], "7/8");
}

#[test]
fn bad_probabilities_are_errors() {
    for (effect, piece) in [("0.6 (p) 0.6 (q)", "more than 1"), ("1/0 (p)", "from 0 to 1"), ("0.5", "pairs")] {
        assert_says(&ask(&format!("(:action go :effect (probabilistic {effect}))"), "", "check", &[]), "error", piece);
    }
    assert_says(&ask("", "(probabilistic 0.5 (p))", "check", &[]), "error", "probabilities outside effects");
}
