//! What the random tests once found, made small.

use serde_json::{Value, json};

use crate::support::{Folder, includes};

#[track_caller]
fn answers(theory: &str, command: &str, args: &[&str], expected: Value) {
    let folder = Folder::empty();
    folder.write("t.golog", theory);
    let answer = folder.json(&[&[command, "t.golog", "--timeout", "110"], args].concat());
    assert!(includes(&answer, &expected), "{command} {args:?} gave {answer}");
}

/// The regressed values of `p` and `q` never repeat, although the states do.
#[test]
fn an_interleaved_search_ends_where_each_world_goes_round() {
    let theory = "fluent p; fluent q; rigid r; rigid s;
        action spin { effect p := oneof(p, q, r); effect q := oneof(p, s, r); } action other;
        proc never { concurrent { search { repeat { spin; } test p and not p; } } and { other; } }
        proc twice { concurrent { search { choose { spin; spin; } or { repeat { spin; } test false; } } } and { other; } }";
    answers(theory, "plan", &["never"], json!({"status": "none"}));
    answers(theory, "validate", &["never", "--after", "spin; other"], json!({"status": "invalid"}));
    answers(theory, "validate", &["twice", "--after", "spin; other; spin"], json!({"status": "valid"}));
}

/// Laws whose guards read one another tie the past into constraints that no substitution takes apart.
#[test]
fn a_long_run_forgets_a_tangled_past() {
    let theory = "sort Thing = {box}; sort Place = Thing + {home}; sort Level = 0..2;
        sensor dial: Level; fluent held(n: Level): Thing; fluent at: Place; fluent lit(p: Place); fluent level: Level;
        volatile fluent warm(p: Place);
        action swap { effect held(level) := box; } action known;
        next at when oneof(warm(at), lit(box)) := at;
        next lit(p) when warm(at) and at = p := lit(p);
        next level when warm(at) and lit(held(0)) := level;
        sensed level when held(0) = held(1) := dial;
        sensed warm(p) := p = box;
        proc rounds(n: Int) { if n > 0 { swap; if level = dial { known; } rounds(n - 1); } }";
    answers(theory, "run", &["rounds(40)"], json!({"status": "finished", "actions": (["swap", "known"].repeat(40))}));
}

#[test]
fn an_effect_over_the_integers_may_use_its_variable_in_its_value() {
    let theory = "sort Bit = 0..1; fluent bit: Bit; rigid k: Int; initially k mod 2 = 1;
        action copy { effect forall n: Int. bit := n mod 2 when n mod 4 = k mod 4; }
        action clash { effect forall n: Int. bit := n mod 2 when n > k; }";
    answers(theory, "query", &["bit", "--after", "copy"], json!({"status": "known", "value": 1}));
    answers(theory, "query", &["bit", "--after", "clash"], json!({"status": "error"}));
}

#[test]
fn an_argument_that_holds_a_quantifier_has_a_value() {
    let theory = "rigid big(n: Int); action say(it: Bool); initially forall n: Int. big(n) <-> n > 5;";
    let program = "say(exists n: Int. big(n) and n < 7); say(forall n: Int. big(n))";
    answers(theory, "plan", &[program], json!({"status": "found", "actions": ["say(true)", "say(false)"]}));
}
