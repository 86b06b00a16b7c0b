//! Goals on which a search without the right mechanism meets more states than fit in memory.

use serde_json::Value;

use crate::support::{Folder, project_root};

fn status_of(name: &str) -> Value {
    let theory = project_root().join("tests/traps").join(name);
    Folder::empty().json(&["plan", theory.to_str().unwrap(), "--goal", "goal"])["status"].take()
}

#[test]
fn a_way_that_must_spoil_the_goal_for_good_is_a_dead_end() {
    assert_eq!(status_of("vases.golog"), "found");
}

#[test]
fn effects_that_only_set_each_other_off_are_left_out() {
    assert_eq!(status_of("echoes.golog"), "none");
}

#[test]
fn a_fresh_start_escapes_an_early_mistake() {
    assert_eq!(status_of("spices.golog"), "found");
}
