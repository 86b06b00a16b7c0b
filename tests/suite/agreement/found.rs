//! What the random tests once found, made small.

use serde_json::{Value, json};

use crate::support::{Folder, includes};

#[track_caller]
fn answers(theory: &str, command: &str, args: &[&str], expected: Value) {
    let folder = Folder::empty();
    folder.write("t.golog", theory);
    let answer = folder.json(&[&[command, "t.golog", "--timeout", "60"], args].concat());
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

#[test]
fn an_effect_over_the_integers_may_use_its_variable_in_its_value() {
    let theory = "sort Bit = 0..1; fluent bit: Bit; rigid k: Int; initially k mod 2 = 1;
        action copy { effect forall n: Int. bit := n mod 2 when n mod 4 = k mod 4; }
        action clash { effect forall n: Int. bit := n mod 2 when n > k; }";
    answers(theory, "query", &["bit", "--after", "copy"], json!({"status": "known", "value": 1}));
    answers(theory, "query", &["bit", "--after", "clash"], json!({"status": "error"}));
}
