//! Actions that fail or take too long, readings that cannot be, and events during an action.

use serde_json::json;

use super::{assert_error, folder, heard, run, script, summary};
use crate::support::includes;

const FAIL: &str = r#"fail() { say "{\"type\": \"failed\", \"id\": $1, \"reason\": \"jammed\"}"; }"#;

#[test]
fn a_failed_action_stops_the_run_with_a_report() {
    let folder = folder();
    script(&folder, &format!("{FAIL}; next; finish 1; next; fail 2"));
    let answer = run(&folder, "hall.golog 'walk; pass(near)' --env 'sh env.sh'");
    let failure = json!({"step": 2, "action": "pass(near)", "failed": "jammed", "source": "<program>:1"});
    assert_eq!(summary(&answer), "walk; pass(near) failed: failed");
    assert!(includes(&answer, &json!({"failure": failure, "actions": ["walk"]})), "{answer}");
}

#[test]
fn a_failed_action_is_tried_again_as_often_as_allowed() {
    let folder = folder();
    script(&folder, &format!("{FAIL}; next; fail 1; next; fail 2; next; finish 3"));
    let ending = |retries| summary(&run(&folder, &format!("hall.golog walk --env 'sh env.sh' --retries {retries}")));
    assert_eq!(ending(1), "walk failed; walk failed: failed");
    assert_eq!(ending(2), "walk failed; walk failed; walk: finished");
}

#[test]
fn a_recovery_program_runs_with_the_failed_action_s_arguments() {
    let folder = folder();
    script(&folder, &format!("{FAIL}; next; fail 1; next; finish 2; next; finish 3"));
    let recoveries = "--recover look --recover 'pass: if d = far { turn; } else { walk; }'";
    let ending = |program| summary(&run(&folder, &format!("hall.golog {program} --env 'sh env.sh' {recoveries}")));
    assert_eq!(ending("pass(far)"), "pass(far) failed; turn; pass(far): finished");
    assert_eq!(ending("turn"), "turn failed; look; turn: finished");
    assert_error(&run(&folder, "hall.golog --recover 'pas: walk'"), "did you mean `pass`");
}

#[test]
fn after_a_failure_the_program_may_take_another_way() {
    let folder = folder();
    script(&folder, &format!("{FAIL}; next; event 'slam(near)'; fail 1; next; finish 3"));
    let answer = run(&folder, "hall.golog 'pick d: Door { pass(d); }' --env 'sh env.sh' --retries 1");
    assert_eq!(summary(&answer), "slam(near); pass(near) failed; pass(far): finished");
}

#[test]
fn an_action_past_its_time_limit_is_cancelled_and_has_failed() {
    let folder = folder();
    script(&folder, "");
    let answer = run(&folder, "hall.golog walk --env 'sh env.sh' --action-timeout 0.05");
    assert_eq!(summary(&answer), "walk failed: failed");
    assert_eq!(answer["failure"]["failed"], "it took longer than 0.05 s");
    assert_eq!(heard(&folder), "start execute cancel end");

    script(&folder, "next; next; finish 1");
    assert_eq!(summary(&run(&folder, "hall.golog walk --env 'sh env.sh' --action-timeout 0.05")), "walk: finished");
}

#[test]
fn a_reading_that_contradicts_what_is_known_names_the_clash() {
    let folder = folder();
    script(&folder, r#"next; finish 1 '"result": true'; next; finish 2; next; finish 3 '"result": false'"#);
    let answer = run(&folder, "hall.golog 'look; walk; look; walk' --env 'sh env.sh'");
    assert_eq!(summary(&answer), "look -> true; walk; look -> false: inconsistent");
    let steps: Vec<_> = answer["clash"].as_array().unwrap().iter().map(|part| part["step"].as_u64()).collect();
    assert_eq!(steps, [Some(1), Some(3)]);
}

#[test]
fn an_event_during_an_action_does_not_change_its_arguments() {
    let folder = folder();
    folder.write(
        "goal.golog",
        "fluent target: Int; fluent at: Int; initially target = 1 and at = 0;
         action go(n: Int) { effect at := n; } exogenous action shift { effect target := target + 1; }",
    );
    script(&folder, "next; event shift; finish 1; next; finish 3");
    let answer = run(&folder, "goal.golog 'while at != target { go(target); }' --env 'sh env.sh'");
    assert_eq!(summary(&answer), "shift; go(1); go(2): finished");
}
