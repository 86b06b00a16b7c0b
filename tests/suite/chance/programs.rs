//! How likely a program is to come to a goal.

use num_rational::BigRational;
use num_traits::ToPrimitive;
use serde_json::{Value, json};

use super::{ask, assert_says, fraction, probability};

#[track_caller]
fn assert_encloses(answer: &Value, [least, greatest]: [&str; 2], precision: f64) {
    assert_eq!((&answer["exact"], answer["precision"].as_f64()), (&json!(false), Some(precision)), "{answer}");
    let [least, greatest] = [least, greatest].map(|text| text.parse::<BigRational>().unwrap());
    for slack in [least - fraction(&answer["low"]), fraction(&answer["high"]) - greatest] {
        assert!((0.0..=precision).contains(&slack.to_f64().unwrap()), "{answer}");
    }
}

/// The figures are those of the Quantitative Verification Benchmark Set.
#[test]
fn two_protocols_have_their_published_probabilities() {
    let gives_up = probability(include_str!("../../chance/brp.golog"), &["has_given_up", "--program", "main"]);
    assert_eq!(gives_up.parse::<BigRational>().unwrap().to_f64(), Some(4.233334437734179e-4));
    let positive = probability(include_str!("../../chance/crowds.golog"), &["positive", "--program", "main"]);
    assert_eq!(positive, "16406726260175797/309779851562500000");
}

/// By symmetry a walk from the middle of a cube leaves it by each face as often. To idle is an end component.
#[test]
fn a_large_component_gets_bounds_that_enclose_the_answer() {
    let theory = "sort C = 0..12; sort Axis = 1..3; fluent at(a: Axis): C; initially forall a: Axis. at(a) = 6;
        action walk { chance a: Axis { chance 1/2 { effect at(a) := at(a) + 1; } else { effect at(a) := at(a) - 1; } } }
        action idle;
        def inside = forall a: Axis. at(a) > 0 and at(a) < 12;";
    let answer = ask(theory, "probability", &["at(1) = 0", "--program", "while inside { walk; }"]);
    assert_encloses(&answer, ["1/6", "1/6"], 1e-6);
    let lazily = "while inside { choose { walk; } or { idle; } }";
    assert_encloses(
        &ask(theory, "probability", &["at(1) = 0", "--program", lazily, "--precision", "1e-10"]),
        ["0", "1/6"],
        1e-10,
    );
    assert_eq!(probability(theory, &["final", "--program", lazily]), "0..1");
}

#[test]
fn a_slow_leak_is_exact() {
    let theory = "fluent won; fluent over; initially not won and not over;
        action play { chance 1/1000000000000 { effect over; chance 1/3 { effect won; } } }";
    assert_eq!(probability(theory, &["won", "--program", "while not over { play; }"]), "1/3");
}

#[test]
fn endlessly_many_states_are_cut_off_where_they_no_longer_matter() {
    let theory = "fluent n: Int; fluent done; initially n = 0 and not done;
        action try { effect n := n + 1; chance 1/2 { effect done; } }";
    assert_eq!(probability(theory, &["final", "--program", "while not done { try; }"]), "1");
    let answer = ask(theory, "probability", &["done and n mod 2 = 0", "--program", "while not done { try; }"]);
    assert_encloses(&answer, ["1/3", "1/3"], 1e-6);
}

#[test]
fn choices_see_the_state_but_not_the_future() {
    let theory = "fluent heads; fluent said; fluent n: Int; action say(b: Bool) { effect said := b; } action set(k: Int) { effect n := k; }
        action toss { chance 1/2 { effect heads; } else { effect not heads; } }";
    let right = |program| probability(theory, &["final and (said <-> heads)", "--program", program]);
    assert_eq!(right("pick b: Bool { say(b); } toss;"), "1/2");
    assert_eq!(right("toss; pick b: Bool { say(b); }"), "0..1");
    assert_eq!(right("concurrent { toss; } and { pick b: Bool { say(b); } }"), "0..1");
    assert_eq!(
        right("pick k: Int where k >= 1 and k <= 3 { chance k / 4 { say(heads); } else { say(not heads); } }"),
        "1/4..3/4"
    );
    assert_eq!(probability(theory, &["deadlock", "--program", "toss; test heads;"]), "1/2");
    assert_says(
        &ask(theory, "probability", &["n = 7", "--program", "pick k: Int { set(k); }"]),
        "undecided",
        "cannot be listed",
    );
    assert_says(&ask(theory, "probability", &["said", "--program", "test known(heads)"]), "error", "known");
}

#[test]
fn a_goal_counts_at_every_instant_of_a_wait() {
    let theory = "continuous fluent x; initially x = 0 and rate(x) = 0;
        action start { chance 1/4 { effect rate(x) := 2; } else { effect rate(x) := 1; } }";
    assert_eq!(probability(theory, &["x = 5", "--program", "start; wait for 3;"]), "1/4");
    assert_eq!(probability(theory, &["final and now > 4", "--program", "start; wait until x >= 6;"]), "3/4");
}

#[test]
fn a_value_that_only_the_program_holds_is_followed() {
    let theory =
        "fluent n: Int; fluent first; initially n = 0 and not first; action mark(b: Bool) { effect first := b; }
        action bump { chance 1/3 { effect n := n + 1; } } proc same(old: Int) { bump; test n = old; }";
    assert_eq!(probability(theory, &["final", "--program", "same(n)"]), "2/3");
    let timers = "concurrent { wait for 2; wait for 2; mark(true); } and { wait for 3; mark(false); }";
    assert_eq!(probability(theory, &["final and first", "--program", timers]), "1");
}

#[test]
fn the_likeliest_failures_come_first() {
    let theory = "fluent a; fluent b; initially not a and not b;
        action first { chance 0.9 { effect a; } } action second { poss a; chance 0.8 { effect b; } }";
    let failures = json!([
        {"probability": "9/50", "steps": ["first [9/10]: a", "second [1/5]"], "ending": "final"},
        {"probability": "1/10", "steps": ["first [1/10]"], "ending": "deadlock"},
    ]);
    assert_eq!(ask(theory, "probability", &["b", "--program", "first; second", "--explain"])["failures"], failures);
    let answer = ask(theory, "probability", &["b", "--program", "while true { first; }", "--explain"]);
    assert_eq!(answer["failures"][0]["ending"], "endless");
}
