//! Endless chains of silent steps hide no plan, and lead to no claim that cannot be made.

use serde_json::Value;

use crate::support::{Folder, strings};

const THEORY: &str = "
    fluent x: Int; fluent p; initially x = 0;
    action up { effect x := x + 1; } action a; action b; action say(n: Int);
    proc ups(n: Int) { if n > 0 { up; ups(n - 1); } }
    proc deepen(n: Int, goal: Int) { choose { ups(n); test x = goal; } or { test true; deepen(n + 1, goal); } }
    proc backwards(n: Int) { choose { test true; backwards(n + 1); } or { ups(n); test x = 2; } }
    proc idle(n: Int) { test true; idle(n + 1); }
    proc chatter(n: Int) { choose { say(n); } or { test true; chatter(n + 1); } }
    proc pause(n: Int) { if n > 0 { test true; pause(n - 1); } }
    proc linger(n: Int) { choose { up; pause(12); test n = 2; a; } or { test true; linger(n + 1); } }
    proc bottomless(n: Int) { if n >= 0 { bottomless(n + 1); } }
    proc forever { up; forever; }";

fn ask(command: &str, program: &str, more: &[&str]) -> Value {
    let folder = Folder::empty();
    folder.write("t.golog", THEORY);
    folder.json(&[&[command, "t.golog", program], more].concat())
}

/// `plan` finds just these actions, and `validate` accepts them.
#[track_caller]
fn has_plan(program: &str, actions: &[&str]) {
    let answer = ask("plan", program, &[]);
    assert!(answer["status"] == "found" && strings(&answer["actions"]) == actions, "{program} gave {answer}");
    assert_eq!(ask("validate", program, &["--after", &actions.join("; ")])["status"], "valid", "{program}");
}

#[test]
fn iterative_deepening_finds_its_plan() {
    has_plan("deepen(0, 2)", &["up"; 2]);
    has_plan("backwards(0)", &["up"; 2]);
    has_plan("deepen(0, 40)", &["up"; 40]);
    has_plan("choose { test p; deepen(0, 2); } or { test not p; backwards(0); }", &["up"; 2]);
}

#[test]
fn a_plan_may_be_long_or_lie_behind_many_tests() {
    has_plan("while x < 100 { choose { idle(0); } or { up; } }", &["up"; 100]);
    has_plan("choose { idle(0); } or { forever; } or { pause(3000); a; }", &["a"]);
    has_plan("choose { repeat { chatter(0); } test false; } or { ups(9); }", &["up"; 9]);
    has_plan("linger(0)", &["up", "a"]);
}

#[test]
fn a_recursion_with_no_bottom_hides_no_plan() {
    has_plan("choose { bottomless(0); } or { a; } b", &["a", "b"]);
    assert_eq!(strings(&ask("run", "search { choose { bottomless(0); } or { a; } b; }", &[])["actions"]), ["a", "b"]);
    assert_eq!(ask("run", "search { choose { bottomless(0); } or { a; } test false; }", &[])["status"], "undecided");
}

#[test]
fn an_endless_branch_of_an_interleaved_search_hides_no_plan() {
    has_plan("prioritized { search { choose { idle(0); } or { a; } } } over { b; }", &["a", "b"]);
}

#[test]
fn a_search_block_is_fair_too() {
    for program in
        ["search { deepen(0, 2); }", "search { backwards(0); }", "search { choose { idle(0); } or { ups(2); } }"]
    {
        assert_eq!(strings(&ask("run", program, &[])["actions"]), ["up"; 2], "{program}");
    }
}

#[test]
fn what_an_endless_chain_may_hold_is_not_ruled_out() {
    let status = |command, program, more: &[&str]| {
        ask(command, program, &[more, &["--timeout", "1"]].concat())["status"].clone()
    };
    assert_eq!(status("plan", "choose { pause(900000); a; } or { a; b; }", &["--shortest"]), "undecided");
    assert_eq!(status("plan", "pause(900000); a", &["--max-length", "1"]), "undecided");
    assert_eq!(status("validate", "pause(900000); a", &["--after", "a"]), "undecided");
    assert_eq!(strings(&ask("plan", "choose { pause(3000); a; } or { a; b; }", &["--shortest"])["actions"]), ["a"]);
    // Whatever the chain leads to needs three actions.
    assert_eq!(
        strings(&ask("plan", "choose { chatter(0); a; a; } or { a; b; }", &["--shortest"])["actions"]),
        ["a", "b"]
    );
}
