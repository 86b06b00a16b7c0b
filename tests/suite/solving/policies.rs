//! `solve`.

use serde_json::{Value, json};

use super::{ask, assert_says};

const TIGER: &str = include_str!("../../../theories/tiger.golog");

fn solve(theory: &str, program: &str, horizon: u32, more: &[&str]) -> Value {
    ask(theory, "solve", &[&[program, "--horizon", &horizon.to_string()], more].concat())
}

#[test]
fn the_tiger_has_its_known_values() {
    for (horizon, value) in [(0, "0"), (2, "-2"), (3, "68/25"), (5, "72183/20000"), (8, "227091697/32000000")] {
        assert_eq!(solve(TIGER, "main", horizon, &[])["value"].to_string().replace('"', ""), value);
    }
    // With 3^40 histories, it ends only if equal beliefs are solved once.
    assert_eq!(solve(TIGER, "main", 40, &[])["depth"], 40);
}

#[test]
fn a_policy_on_noisy_results_runs_as_a_program() {
    let best = solve(TIGER, "choosing", 4, &["--goal", "unharmed"]);
    assert_eq!(best["value"], "3757/4000");
    let program = best["program"].as_str().unwrap();
    assert_eq!(solve(TIGER, program, 4, &["--goal", "unharmed"])["value"], "3757/4000");
    assert_eq!(ask(TIGER, "run", &[program])["status"], "finished");
}

#[test]
fn at_least_takes_the_shortest_horizon() {
    let least =
        |more: &[&str]| ask(TIGER, "solve", &[&["choosing", "--goal", "unharmed", "--at-least"], more].concat());
    assert_eq!([&least(&["1/2"])["depth"], &least(&["0.85"])["depth"], &least(&["0.9"])["depth"]], [1, 2, 4]);
    assert_says(&least(&["0.9", "--horizon", "3"]), "none", "17/20");
    assert_says(&least(&["1.5"]), "error", "at most 1");
}

#[test]
fn it_takes_only_steps_that_are_known_to_be_legal() {
    let peeking = "listen; if tiger = left { open(right); } else { open(left); }";
    assert_eq!(solve(TIGER, peeking, 2, &[])["status"], "none");
    assert_eq!(solve(TIGER, peeking, 1, &[])["value"], -1);
    assert_eq!(
        solve(TIGER, "pick d: Door where tiger != d { open(d); }", 1, &["--goal", "unharmed"])["status"],
        "none"
    );
}

#[test]
fn a_programs_own_draws_are_part_of_the_policy() {
    let theory = "action a { reward 1; } action b { reward 4; } action c { reward 10; }";
    let best = solve(theory, "chance 1/2 { a; } else chance 1/3 { choose { a; } or { c; } } else { b; }", 1, &[]);
    assert_eq!((&best["value"], &best["depth"]), (&json!("7/2"), &json!(1)));
    assert_eq!(solve(theory, best["program"].as_str().unwrap(), 1, &[])["value"], "7/2");
    assert_says(&solve(theory, "repeat { chance 1/2 { a; } }", 1, &[]), "undecided", "before any action");
}

#[test]
fn what_has_no_probability_is_named_if_the_value_turns_on_it() {
    let theory = "fluent shut; fluent inside; initially not inside;
        action look { senses shut; }
        action open { poss shut; effect not shut; reward -1; }
        action enter { poss not shut; chance 0.9 { effect inside; } }
        proc main { look; if shut { open; } enter; }";
    assert_says(&solve(theory, "main", 3, &[]), "undecided", "turns on `shut`");
    assert_says(&solve(theory, "main", 2, &["--goal", "inside"]), "undecided", "turns on `shut`");
    assert_eq!(solve(theory, "main", 3, &["--goal", "inside"])["value"], "9/10");
    let windy = "volatile fluent wind; fluent up; action fly { effect up when wind; effect not up when not wind; }";
    assert_says(&solve(windy, "fly; fly", 2, &["--goal", "up"]), "undecided", "wind");
}

#[test]
fn draws_that_are_not_read_are_not_multiplied_out() {
    let theory = "sort Door = 1..40; fluent shut(d: Door);
        initially forall d: Door. chance 1/4 { shut(d) } else { not shut(d) };
        action pass(d: Door) { reward if shut(d) then -1 else 1; }";
    assert_eq!(solve(theory, "pass(3); pass(7)", 2, &[])["value"], 1);
}

#[test]
fn what_it_does_not_cover_is_refused_by_name() {
    assert_says(&solve(TIGER, "search { listen; }", 1, &[]), "error", "`search`");
    assert_says(&solve(TIGER, "wait for 1; listen", 1, &[]), "undecided", "time");
}
