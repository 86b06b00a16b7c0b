//! Properties that are stated `as run`.

use serde_json::Value;

use super::{answer, texts};

const DOOR: &str = "fluent open; fluent inside; initially not inside;
    action look { senses open; } action push { poss not open; effect open; } action enter { poss open; effect inside; }";

fn finding(theory: &str, property: &str) -> Value {
    let answer = answer(&format!("{theory} property k of {property};"), &[]);
    answer["properties"].get("k").unwrap_or_else(|| panic!("{answer}")).clone()
}

fn status(theory: &str, property: &str) -> String {
    finding(theory, property)["status"].as_str().unwrap().to_owned()
}

#[test]
fn a_true_condition_that_is_not_known_stops_a_run() {
    let blind = "{ if not open { push; } enter; }";
    let plain = finding(DOOR, &format!("{blind}: always not deadlock"));
    assert_eq!(plain["status"], "proved");
    assert!(plain["notes"][0].as_str().unwrap().contains("`as run`"), "{plain}");
    let stuck = finding(DOOR, &format!("{blind} as run: always not deadlock"));
    assert_eq!((&stuck["status"], texts(&stuck).len()), (&"refuted".into(), 0));
    assert!(stuck["initial"]["open"].is_boolean() && stuck["obstacles"].to_string().contains("open"), "{stuck}");
}

#[test]
fn where_all_is_known_a_plain_proof_needs_no_note() {
    let proved = finding(&format!("{DOOR} initially open;"), "enter: always not deadlock");
    assert_eq!((&proved["status"], proved.get("notes")), (&"proved".into(), None));
}

#[test]
fn each_result_is_followed_in_the_worlds_that_give_it() {
    let program = "{ look; if not open { push; } enter; } as run";
    for formula in ["always not deadlock", "AF(final and inside)", "open -> always open"] {
        assert_eq!(status(DOOR, &format!("{program}: {formula}")), "proved", "{formula}");
    }
    let stuck = finding(DOOR, "{ look; enter; } as run: always not deadlock");
    assert_eq!((texts(&stuck), &stuck["initial"]["open"]), (vec!["look", "(it senses false)"], &false.into()));
}

#[test]
fn a_run_takes_the_first_branch_and_never_goes_back() {
    let theory = format!("{DOOR} initially not open;");
    let (hasty, other) = ("choose { look; enter; } or { push; enter; }", "choose { push; enter; } or { look; enter; }");
    assert_eq!(status(&theory, &format!("{{ {hasty} }} as run: AF(final)")), "refuted");
    assert_eq!(status(&theory, &format!("{{ {other} }} as run: AF(final)")), "proved");
    assert_eq!(status(&theory, &format!("{{ search {{ {hasty} }} }} as run: AF(final)")), "proved");
}

#[test]
fn an_event_may_come_at_any_time_or_never() {
    let theory = format!("{DOOR} initially not open; exogenous action slam {{ poss open; effect not open; }}");
    let stuck = finding(&theory, "{ push; enter; } as run: always not deadlock");
    assert_eq!(texts(&stuck), ["push", "slam"]);
    let stubborn = "{ while not inside { if open { enter; } else { push; } } } as run";
    assert_eq!(status(&theory, &format!("{stubborn}: always not deadlock")), "proved");
    assert_eq!(status(&theory, &format!("{stubborn} with fairness: AF(final)")), "refuted");
    let helped = format!("{DOOR} initially not open; exogenous action opens {{ effect open; }}");
    assert_eq!(status(&helped, "enter as run: always not deadlock"), "refuted");
}

#[test]
fn tests_that_go_round_are_stuck() {
    assert_eq!(status(DOOR, "{ while not inside { test true; } } as run: always not deadlock"), "refuted");
}

#[test]
fn readings_and_toggles_leave_finitely_many_states_of_knowledge() {
    let theory = "fluent lit; sensor glow; sensed lit when true := glow; volatile fluent gust;
        action flip { effect lit := not lit; } action wait { effect not lit when gust; }";
    let program = "{ while true { if lit { wait; } else { flip; } } } as run";
    assert_eq!(status(theory, &format!("{program}: always not deadlock")), "proved");
    assert_eq!(status(theory, &format!("{program}: always AF(lit)")), "proved");
}

#[test]
fn a_sensed_number_can_refute_but_not_prove() {
    let theory =
        "rigid n: Int; action read { senses n; } action go { poss n != 0; } property sure of read as run: AF(final);";
    assert_eq!(status(theory, "{ read; go; } as run: always not deadlock"), "refuted");
    assert_eq!(answer(theory, &["sure", "--timeout", "2"])["status"], "undecided");
}

#[test]
fn only_a_run_can_ask_what_is_known() {
    let program = "{ if not known(open) { look; } if open { enter; } }";
    assert_eq!(status(DOOR, &format!("{program} as run: AF(final and open = inside)")), "proved");
    assert!(finding(DOOR, &format!("{program}: AF(final)"))["reason"].as_str().unwrap().contains("`as run`"));
}
