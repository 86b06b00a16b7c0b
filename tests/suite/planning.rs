//! The search for plans where the space of configurations is infinite.

use serde_json::json;

use crate::support::{Folder, includes};

const THEORY: &str = "
    sort Person; object ann: Person;
    fluent n: Int; fluent x: Real; fluent q; fluent greeted(p: Person);
    action up { effect n := n + 1; } action set(v: Real) { effect x := v; } action greet(p: Person) { effect greeted(p); }
    action a; action c { effect q; }
    initially n = 0 and not q;
    proc forever { up; forever; }
    proc left { choose { left; a; } or { c; } }
    proc count(k: Int) { if k > 0 { count(k - 1); up; } }";

#[track_caller]
fn plans(program: &str, actions: &[&str]) {
    let folder = Folder::empty();
    folder.write("t.golog", THEORY);
    let answer = folder.json(&["plan", "t.golog", program, "--shortest", "--timeout", "60"]);
    assert!(includes(&answer, &json!({"status": "found", "actions": actions})), "{program} gave {answer}");
}

#[test]
fn an_infinite_branch_hides_no_plan() {
    plans("choose { forever; } or { a; }", &["a"]);
    plans("repeat { up; } test n = 3", &["up"; 3]);
    plans("left", &["c"]);
    plans("count(3000)", &["up"; 3000]);
}

#[test]
fn copies_that_start_silently_do_not_keep_the_search_from_an_action() {
    plans("spawn { test true; a; } c; test q", &["c"]);
    plans("spawn { test true; up; } test n = 2", &["up"; 2]);
}

#[test]
fn picks_over_infinite_sorts_are_solved() {
    plans("pick v: Real { set(v); } test 3 * x = 1", &["set(1/3)"]);
    plans("pick k: Int where k * 7 = 21 { count(k); }", &["up"; 3]);
    plans("pick p: Person { greet(p); } test greeted(ann)", &["greet(ann)"]);
}

#[test]
fn a_finite_space_with_cycles_is_exhausted() {
    let folder = Folder::empty();
    folder.write("t.golog", THEORY);
    let answer = folder.json(&["plan", "t.golog", "repeat { a; } test q"]);
    assert!(answer["status"] == "none" && answer["obstacles"][0]["condition"] == "q", "{answer}");
}

#[test]
fn numeric_sensors_leave_a_finite_space_finite() {
    let folder = Folder::empty();
    folder.write(
        "t.golog",
        "sort Room = 1..2; fluent at: Room; fluent lit(r: Room); fluent ok; fluent saw; sensor lux: Int; sensor x: Int;
         action go(r: Room) { effect at := r; } action off(r: Room); action note { effect saw := lux > 70; }
         next lit(r) when ok := lit(r) and not did off(r);
         sensed lit(r) when at = r := lux > 50; sensed at when ok := x div 10;
         initially at = 1 and lit(2);",
    );
    let cases = [
        ("not lit(1)", "none"),
        ("ok -> not saw", "found"),
        ("not saw", "none"),
        ("ok -> x >= 20 and lux <= 50", "found"),
        ("ok -> lux <= 49", "none"),
    ];
    for (goal, status) in cases {
        assert_eq!(folder.json(&["plan", "t.golog", "--goal", goal, "--timeout", "60"])["status"], status, "{goal}");
    }
}

#[test]
fn recursion_on_an_unknown_argument_ends_where_that_is_bounded() {
    let folder = Folder::empty();
    folder.write("t.golog", format!("{THEORY} rigid k: Int; initially 0 <= k and k <= 5;"));
    for (program, status) in [("count(k)", "none"), ("count(k); count(5 - k); test n = 5", "found")] {
        assert_eq!(folder.json(&["plan", "t.golog", program, "--timeout", "60"])["status"], status, "{program}");
    }
}

#[test]
fn a_failed_goal_is_quoted_whole() {
    let folder = Folder::empty();
    folder.write("t.golog", "fluent q; initially q;");
    let output = folder.shell("regolog plan t.golog --goal 'not q'");
    assert!(output.stdout.contains("needs `not q`, which is false"), "{}", output.stdout);
}
