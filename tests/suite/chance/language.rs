//! What draws and models mean to the commands that do not weigh, and their faults.

use serde_json::json;

use super::{ask, assert_says, probability};

const COUNTER: &str = "sort N = 0..3; fluent n: N; fluent done; initially n = 0 and not done;
    action inc { poss n < 3; effect n := n + 1; } action finish { effect done; }\n";

#[test]
fn the_words_are_not_reserved() {
    let theory = "fluent chance; action model { effect chance; } initially not chance; proc chance(x: Int) { model; }";
    assert_eq!(ask(theory, "plan", &["chance(1); test chance"])["actions"], json!(["model"]));
}

#[test]
fn only_outcomes_of_positive_probability_are_possible() {
    let theory = "rigid sure; fluent a; fluent b; initially not a and not b;
        action go { chance if sure then 1 else 1/2 { effect a; } else { effect b; } }";
    assert_eq!(ask(theory, "query", &["sure -> a", "--after", "go"])["value"], true);
    assert_eq!(ask(theory, "query", &["oneof(a, b)", "--after", "go"])["value"], true);
    assert_eq!(ask(theory, "query", &["a", "--after", "go", "--explain"])["status"], "unknown");
    assert_eq!(ask(theory, "plan", &["--goal", "a"])["status"], "none");
    assert_eq!(ask(theory, "plan", &["--goal", "a or b"])["actions"], json!(["go"]));
}

#[test]
fn odds_are_read_before_the_step_and_the_result_after_it() {
    let theory = "fluent p; initially p; action a { effect not p; chance if p then 1 else 0 { senses p; } else { senses true; } }";
    assert_eq!(ask(theory, "query", &["p", "--after", "a -> true"])["status"], "inconsistent");
    assert_eq!(ask(theory, "query", &["p", "--after", "a -> false; a -> true"])["value"], false);
}

#[test]
fn in_a_proof_each_outcome_is_a_branch() {
    let theory = format!(
        "{COUNTER} action try {{ poss n < 3; chance 1/2 {{ effect n := n + 1; }} }}
        action twice {{ model {{ try; try; }} }}
        property both of {{ try; }}: EX(n = 0) and EX(n = 1);
        property hope of {{ while n < 3 {{ try; }} }}: AG(EF(final));
        property sure of {{ while n < 3 {{ try; }} }}: AF(final);
        property modelled of {{ twice; }}: EX(n = 2) and AG(n <= 2);
        property too_far of {{ twice; }}: EF(n = 3);
        property own of {{ chance 1/2 {{ inc; }} else {{ finish; }} }}: AG(not done);
        property as_it_runs of {{ chance 1/2 {{ inc; }} else {{ finish; }} }} as run: EF(done) and EF(n = 1);"
    );
    let answer = ask(&theory, "verify", &[]);
    for (names, status) in
        [(&["both", "hope", "modelled", "as_it_runs"][..], "proved"), (&["sure", "too_far", "own"], "refuted")]
    {
        names.iter().for_each(|name| assert_eq!(answer["properties"][name]["status"], status, "{name}: {answer}"));
    }
}

#[test]
fn a_model_may_loop_and_wait() {
    let theory = format!(
        "{COUNTER} action run_up {{ model {{ while not done {{ chance 1/3 {{ finish; }} else {{ if n < 3 {{ inc; }} }} }} }} }}
        action slowly {{ model {{ chance 1/4 {{ wait for 2; }} else {{ wait for 5; inc; }} }} }}"
    );
    assert_eq!(ask(&theory, "query", &["done", "--after", "run_up"])["value"], true);
    assert_eq!(probability(&theory, &["n = 3", "--after", "run_up"]), "8/27");
    assert_eq!(probability(&theory, &["n = 3", "--after", "slowly; run_up"]), "11/27");
    assert_eq!(probability(&theory, &["final and n = 3", "--program", "slowly; run_up"]), "11/27");
    assert_eq!(probability(&theory, &["now = 7", "--after", "slowly; slowly"]), "3/8");
}

#[test]
fn a_model_goes_round_over_a_value_that_is_not_known() {
    let theory = "sort N = 0..2; fluent n: N; rigid start: N; fluent done; initially n = start and not done;
        action turn { effect n := (n + 1) mod 3; chance 1/2 { effect done; } }
        action spin { model { while not done { turn; } } }";
    assert_eq!(probability(theory, &["n = start", "--after", "spin"]), "1/7");
    assert_eq!(probability(theory, &["final and n = 0", "--program", "spin"]), "1/7..4/7");
}

#[test]
fn a_faulty_model_is_reported_with_its_place() {
    let cases = [
        ("chance 1/2 {\n test done; }", "block in its model", 4),
        ("inc; inc; inc;\n inc;", "block in its model", 4),
        ("inc;\n choose { inc; } or { finish; }", "leave a choice in its model", 4),
        ("\n repeat { inc; }", "leave a choice in its model", 4),
        ("chance 1/2 { while true { finish; } }", "go on for ever", 3),
    ];
    for (model, message, line) in cases {
        let theory = format!("{COUNTER}action act {{ model {{ {model} }} }} property p of act: AG(n >= 0);");
        let commands: [(_, &[&str]); 5] = [
            ("query", &["n", "--after", "act"]),
            ("probability", &["final", "--program", "act"]),
            ("plan", &["act"]),
            ("run", &["act"]),
            ("verify", &[]),
        ];
        for (command, args) in commands {
            let answer = ask(&theory, command, args);
            assert_says(&answer, "error", message);
            assert_says(&answer, "error", &format!("t.golog:{line}:"));
        }
    }
}

#[test]
fn odds_that_make_no_sense_are_faults() {
    let theory = format!(
        "{COUNTER} action a {{ chance n / 2 {{ effect done; }} }} action b {{ chance m: N where m > n {{ effect n := m; }} }}"
    );
    assert_eq!(probability(&theory, &["done", "--after", "inc; a"]), "1/2");
    assert_says(&ask(&theory, "query", &["done", "--after", "b; a"]), "error", "outside 0 to 1");
    assert_says(&ask(&theory, "probability", &["done", "--program", "b; b"]), "error", "no value fits");
    assert_says(
        &ask(&theory, "probability", &["done", "--program", "b; chance n / 2 { finish; }"]),
        "error",
        "outside 0 to 1",
    );
}

#[test]
fn bad_text_is_refused() {
    let cases = [
        ("action a { chance 1.5 { effect done; } }", "between 0 and 1"),
        ("action a { chance done { } }", "expected a number"),
        ("action a { chance x: Int { } }", "finite sorts"),
        ("action a { chance 1/2 { poss done; } }", "a draw holds only"),
        ("action a { chance 1/2 { senses done; } }", "another nothing"),
        ("action a { senses n; chance 1/2 { senses n; } else { senses 0; } }", "only one value"),
        ("action a { effect done; model { inc; } }", "no effect of its own"),
        ("action a { model { b; } } action b { model { a; } }", "models form a cycle"),
        ("fluent f; next f := did a; action a { model { inc; } }", "cannot be asked"),
        ("action a { model { if known(done) { inc; } } }", "known"),
        ("initially chance x: N where false { done };", "no value fits"),
        ("initially chance 1/2 { done", "expected"),
    ];
    for (text, message) in cases {
        assert_says(&ask(&format!("{COUNTER}{text}"), "check", &[]), "error", message);
    }
    assert_says(&ask(COUNTER, "run", &["search { chance 1/2 { inc; } }"]), "error", "inside `search`");
}

#[test]
fn a_closed_symbol_holds_where_a_drawn_part_states_it() {
    let theory = "sort S = {a, b, c}; fluent p(x: S); fluent q(x: S); closed p, q;
        initially chance 1/3 { p(a) } else chance 1/4 { p(b) }; initially chance x: S { q(x) };";
    assert_eq!(probability(theory, &["p(b)"]), "1/6");
    assert_eq!(probability(theory, &["exists x: S. p(x) and q(x)"]), "1/6");
    assert_eq!(ask(theory, "query", &["p(c) or p(a) and p(b)"])["value"], false);
}
