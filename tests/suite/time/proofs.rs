//! Proofs hold at every instant.

use serde_json::json;

use super::{ARMS, expect, refuses};

const RISING: &str = "
    continuous fluent x; fluent done; fluent hit; fluent last: Real;
    action finish { effect done; }
    initially x = 0 and rate(x) = 1 and not done and not hit and last = 0;
    proc main { wait until x >= 10; finish; }";

/// Rows of what follows `of`, and whether it holds.
#[track_caller]
fn verdicts(theory: &str, rows: &[(&str, bool)]) {
    for (property, holds) in rows {
        let status = if *holds { "proved" } else { "refuted" };
        let answer = expect(&format!("{theory} property k of {property};"), &["verify"], json!({}));
        assert_eq!(answer["status"], status, "{property}\n{answer}");
    }
}

#[test]
fn formulas_are_judged_inside_a_wait() {
    verdicts(
        RISING,
        &[
            ("main: always x != 3.25", false),
            ("main: always x * x <= 100", true),
            ("main: always x = now", true),
            ("main: EF(x > 3 and x < 4)", true),
            ("main: AF(x = 3.25)", true),
            ("main: AF(abs(x - 4) < 1/100)", true),
            ("main: EG(x != 3)", false),
            ("main: AU(x < 5, x = 5)", true),
            ("main: AU(x < 4 or x > 4, x = 5)", false),
            ("main: AG(x = 3 -> AF(x = 4))", true),
            ("main: AG(x = 4 -> EF(x = 3))", false),
            ("main: AF(AG(x > 6))", true),
            ("main: AF(final)", true),
            ("main: always not deadlock", true),
            ("{ repeat { wait for 1; } }: always final", false),
        ],
    );
}

#[test]
fn an_event_can_come_at_any_instant() {
    let theory = format!(
        "{RISING} exogenous action strike {{ poss not hit and x > 3 and x < 4; effect hit; effect last := x; }}"
    );
    verdicts(
        &theory,
        &[
            ("main: always not hit", false),
            ("main without exogenous: always not hit", true),
            ("main: always (hit -> last > 3 and last < 4)", true),
            ("main: AF(done)", true),
            ("main: AF(hit)", false),
            ("main: AG(x <= 3.5 -> EF(hit))", true),
            ("main: AG(x < 3.9 and not hit -> EF(last > 3.95))", true),
            ("main: AG(EF(hit))", false),
            ("{ race { main; } or { test x = 5; finish; } }: always (done -> x = 10)", true),
        ],
    );
    let at_the_end =
        format!("{RISING} exogenous action back {{ poss not hit and x = 10; effect hit; effect x := 0; }}");
    verdicts(&at_the_end, &[("main: always now <= 10", false), ("main: always now <= 20", true)]);
}

#[test]
fn time_passes_for_a_blocked_program_and_not_for_a_stopped_one() {
    verdicts(
        RISING,
        &[
            ("main: always x <= 10", true),
            ("{ main; test false; }: always x <= 1000", false),
            ("{ test x >= 5; finish; }: always not done", false),
            ("{ test x >= 5; finish; }: always (done -> x >= 5)", true),
            ("{ test false; }: AF(x >= 1)", false),
            ("{ when false { finish; } }: always now = 0", true),
        ],
    );
}

#[test]
fn cutting_a_wait_endlessly_is_no_path() {
    let theory = format!("{RISING} exogenous action tick {{ poss x > last; effect last := x; }}");
    let answer = expect(&format!("{theory} property k of main: AF(done);"), &["verify", "--timeout", "3"], json!({}));
    assert_ne!(answer["status"], "refuted", "{answer}");
    let theory = format!("{RISING} exogenous action noise;");
    verdicts(&theory, &[("main: AF(done)", false), ("main with fairness: AF(done)", true)]);
}

#[test]
fn durative_actions() {
    verdicts(
        ARMS,
        &[
            ("main without exogenous: AF(final and now = 3)", true),
            ("guarded: always h(left) <= 2", true),
            ("guarded: always (final -> rate(h(left)) = 0 and rate(h(right)) = 0)", true),
            ("guarded: always not halted", false),
            ("{ race { drive; } or { wait for 2; } }: always not halted", false),
            ("{ race { drive; } or { wait for 2; } }: always (there -> now != 1.5)", false),
            ("{ race { drive; } or { wait for 2; } }: always now <= 2 and not (there and halted)", true),
            ("{ drive; } without exogenous: AF(there)", true),
            ("{ drive; }: always now <= 100", false),
        ],
    );
}

#[test]
fn a_counterexample_shows_its_times() {
    let answer = expect(&format!("{RISING} property k of main: always x != 3.25;"), &["verify"], json!({}));
    let step = &answer["properties"]["k"]["steps"][0];
    assert_eq!(
        (&step["action"], &step["time"], &step["changes"]["x"]),
        (&json!("wait for 13/4"), &json!("13/4"), &json!("13/4"))
    );
}

#[test]
fn what_is_not_covered_is_refused_by_name() {
    let theory = format!("{RISING} exogenous action strike {{ effect hit; }}");
    for (formula, words) in [("AX(x > 0)", "`AX`"), ("AF(AG(hit))", "nested"), ("AF(x * x = 2)", "linearly")] {
        refuses(&format!("{theory} property k of main: {formula};"), &["verify"], "undecided", words);
    }
}
