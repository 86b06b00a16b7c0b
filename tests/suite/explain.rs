//! The grounds that are given for answers, clashes and errors.

use serde_json::Value;

use crate::support::{Folder, strings};

fn texts(statements: &Value) -> Vec<&str> {
    statements.as_array().unwrap().iter().map(|statement| statement["text"].as_str().unwrap()).collect()
}

fn check(theory: &str) -> Value {
    let folder = Folder::empty();
    folder.write("t.golog", theory);
    folder.json(&["check", "t.golog"])
}

#[test]
fn a_known_answer_names_only_what_entails_it() {
    let history = "xray(p1) -> false; flush; xray(p2) -> false";
    let answer =
        Folder::with_examples().json(&["query", "theories/bomb.golog", "armed(p3)", "--after", history, "--explain"]);
    let grounds = texts(&answer["explanation"]["because"]);
    assert!(grounds.len() == 3 && grounds[0].contains("oneof"), "{grounds:?}");
    assert_eq!(grounds[1..], ["xray(p1) -> false", "xray(p2) -> false"]);
}

#[test]
fn an_unknown_answer_shows_two_worlds() {
    let answer = Folder::with_examples().json(&[
        "query",
        "theories/bomb.golog",
        "safe",
        "--after",
        "dunk(p1); dunk(p2)",
        "--explain",
    ]);
    let worlds = answer["explanation"]["worlds"].as_array().unwrap();
    assert_eq!(answer["explanation"]["simplified"], "not armed(p3)");
    assert_ne!(worlds[0]["value"], worlds[1]["value"]);
    for world in worlds {
        assert_eq!(strings(&world["facts"]).contains(&"armed(p3)"), world["value"] == "false", "{world}");
    }
}

#[test]
fn a_clash_names_its_steps_and_facts() {
    let history = "xray(p1) -> true; flush; xray(p1) -> false; flush";
    let answer = Folder::with_examples().json(&["query", "theories/bomb.golog", "safe", "--after", history]);
    let steps: Vec<_> =
        answer["clash"].as_array().unwrap().iter().map(|statement| statement["step"].as_u64()).collect();
    assert_eq!(steps, [Some(1), Some(3)]);
    let answer = check("rigid x: Int; rigid p;\ninitially x > 3;\ninitially p;\ninitially x < 2;");
    assert_eq!(texts(&answer["clash"]), ["initially x > 3", "initially x < 2"]);
}

#[test]
fn several_errors_come_at_once_with_their_lines() {
    let answer = check("fluent n: Int\naction up { effect n = 1; }");
    assert_eq!([0, 1].map(|at| answer["errors"][at]["line"].as_u64()), [Some(1), Some(2)]);
    let answer = check("sort S = {a};\nfluent p(x: T);\nfluent lit;\ninitially lti;\ninitially lit + 1 = 2;");
    let lines: Vec<_> =
        answer["errors"].as_array().unwrap().iter().filter_map(|error| error["line"].as_u64()).collect();
    assert!(lines.contains(&2), "{answer}");
    let answer = check("fluent lit;\ninitially lti;\ninitially lit + 1 = 2;");
    assert_eq!(
        (&answer["errors"][0]["help"], &answer["errors"][1]["line"]),
        (&"did you mean `lit`?".into(), &3.into())
    );
}

#[test]
fn mistakes_get_a_message_that_names_the_fix() {
    let cases = [
        ("def a = b; def b = c; def c = a;", "a -> b -> c -> a"),
        ("fluent p; fluent q; sensor s; sensed p when q := s; sensed q when p := s;", "p -> q -> p"),
        ("prim_action(up).\nposs(up, true).", "Prolog"),
        (":- dynamic floor/1.", "Prolog"),
        ("(define (domain d))", "PDDL"),
        ("fluent x: Int; action a { effect x = 1; }", "`:=`"),
        ("fluent x: Int; initially x % 2 = 0;", "`mod`"),
        ("fluent x: Int; initially 0 < x < 3;", "`and`"),
        ("fluent p; proc main { ?(p); }", "`test"),
        ("fluent on-table;", "`_`"),
        ("sort S = {1, 2};", "range"),
        ("/* open", "`*/`"),
    ];
    for (theory, advice) in cases {
        let answer = check(theory);
        assert!(answer["message"].as_str().is_some_and(|text| text.contains(advice)), "{theory} gave {answer}");
    }
}

#[test]
#[ignore = "needs cvc5"]
fn another_solver_agrees_on_the_obligations() {
    let folder = Folder::with_examples();
    let cases = [
        ("bomb", "armed(p3)", "xray(p1) -> false; xray(p2) -> false", "unsat"),
        ("bomb", "armed(p3)", "xray(p1) -> false", "sat"),
        ("guarded_elevator", "not working", "off(1) with lux = 9", "unsat"),
        ("table", "level", "grab(rob1, end1); vmove(rob1, amount)", "unsat"),
        ("table", "level", "grab(rob1, end1); vmove(rob1, 1)", "sat"),
        ("elevator", "floor", "down(3)", "unsat"),
    ];
    for (theory, query, history, verdict) in cases {
        let script =
            format!("regolog query theories/{theory}.golog '{query}' --after '{history}' --smtlib | cvc5 --lang smt2");
        assert_eq!(folder.shell(&script).stdout.trim(), verdict, "{script}");
    }
}

#[test]
fn a_oneof_is_no_plain_fact_even_with_one_case() {
    for fact in ["oneof(p)", "oneof(p, 1 > 2)"] {
        assert_eq!(check(&format!("fluent p; closed p; initially {fact};"))["status"], "inconsistent", "{fact}");
    }
}
