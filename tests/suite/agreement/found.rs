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
