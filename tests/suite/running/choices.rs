//! Which step a run takes, what `search` keeps, and what a stuck run says.

use serde_json::json;

use super::{folder, run, summary};
use crate::support::includes;

#[test]
fn stuck_names_the_line_the_condition_its_unknowns_and_a_remedy() {
    let folder = folder();
    let answer = run(&folder, "theories/maze.golog 'right;\nforward'");
    let obstacle =
        json!({"source": "<program>:2", "condition": "not blocked", "is_false": false, "unknown": ["wall(2, 1)"]});
    assert!(answer["status"] == "stuck" && includes(&answer["obstacles"][0], &obstacle), "{answer}");
    assert_eq!(answer["remedies"], json!([{"action": "feel", "settles": "not blocked", "is_possible": true}]));

    let answer = run(&folder, "theories/bomb.golog 'flush; if armed(p2) { dunk(p2); }'");
    assert_eq!(answer["remedies"], json!([{"action": "xray(p2)", "settles": "armed(p2)", "is_possible": true}]));
}

#[test]
fn a_lower_priority_waits_until_the_higher_is_known_to_be_blocked() {
    let folder = folder();
    folder.write("dark.world", "initially not lit;");
    for higher in ["when lit { walk; }", "while lit { walk; }", "search { if lit { walk; } }"] {
        let ending = |first: &str| {
            let program = format!("{first} prioritized {{ {higher} }} over {{ turn; }}");
            summary(&run(&folder, &format!("hall.golog '{program}' --world dark.world")))
        };
        assert_eq!(ending(""), ": stuck", "{higher}");
        assert_eq!(ending("look;"), "look -> false; turn: finished", "{higher}");
    }
}

#[test]
fn search_assumes_no_reading() {
    let folder = folder();
    folder.write("lit.world", "initially lit;");
    let ending = |program: &str| summary(&run(&folder, &format!("hall.golog '{program}' --world lit.world")));
    assert_eq!(ending("search { look; test lit; walk; }"), ": stuck");
    assert_eq!(ending("search { choose { look; test lit; } or { turn; } }"), "turn: finished");
    assert_eq!(ending("look; search { test lit; walk; }"), "look -> true; walk: finished");
}

#[test]
fn search_keeps_its_path_while_that_works() {
    // A new search would take the near door, which comes first.
    let program = "'search { walk; walk; pick d: Door { pass(d); } }'";
    let answer = run(&folder(), &format!("hall.golog {program} --events '0: slam(near); 2: unlock(near)'"));
    assert_eq!(summary(&answer), "slam(near); walk; unlock(near); walk; pass(far): finished");
}

#[test]
fn search_starts_again_from_its_original_program_with_the_actions_done() {
    let ending = |events: &str| summary(&run(&folder(), &format!("hall.golog --events '{events}'")));
    assert_eq!(ending("1: noise"), "walk; noise; walk; pass(near): finished");
    assert_eq!(ending("2: slam(near)"), "walk; walk; slam(near); turn; pass(far): finished");
    assert_eq!(ending("1: slam(near); 1: slam(far)"), "walk; slam(near); slam(far): stuck");
    assert_eq!(
        ending("1: slam(near); 1: slam(far); 99: unlock(far)"),
        "walk; slam(near); slam(far); unlock(far); walk; turn; pass(far): finished"
    );
}

#[test]
fn a_loop_that_was_over_on_the_path_runs_again_after_an_event() {
    let program = "'search { walk; while shut(near) { look; test false; } turn; walk; }'";
    let ending = |events: &str| summary(&run(&folder(), &format!("hall.golog {program} --events '{events}'")));
    assert_eq!(ending("1: noise"), "walk; noise; turn; walk: finished");
    assert_eq!(ending("1: slam(near)"), "walk; slam(near): stuck");
}

#[test]
fn a_search_through_a_cycle_with_no_choice_ends() {
    let answer = run(&folder(), "theories/maze.golog 'search { left; while true { left; right; left; } forward; }'");
    assert_eq!(summary(&answer), ": stuck");
}

#[test]
fn a_search_among_finitely_many_states_of_knowledge_ends() {
    let folder = folder();
    let counter = "sort Level = 1..3; rigid stuck; fluent level: Level; initially level = 1;
        action raise { effect level := min(level + 1, 3) when not stuck; }";
    folder.write("t.golog", counter);
    folder.write("sensed.golog", format!("{counter} sensor sonar: Int; sensed level when true := sonar div 10;"));
    for theory in ["t.golog", "sensed.golog"] {
        let program = "search { while true { choose { raise; } or { raise; test level > 3; } } }";
        let answer = run(&folder, &format!("{theory} '{program}' --timeout 60"));
        assert!(answer["status"] == "stuck" && answer["actions"] == serde_json::json!([]), "{answer}");
    }
}

#[test]
fn an_action_with_an_unknown_argument_does_not_hide_a_later_one() {
    let folder = folder();
    folder.write("t.golog", "sort N = 1..3; rigid n: N; action go(k: N);");
    for program in ["choose { go(n); } or { go(2); }", "choose { search { go(n); } } or { go(2); }"] {
        assert_eq!(summary(&run(&folder, &format!("t.golog '{program}'"))), "go(2): finished", "{program}");
    }
}

#[test]
fn iterative_deepening_finds_the_least_motion_however_it_is_written() {
    let folder = folder();
    folder.copy_in("scripts/peers");
    let lights = "initially light(2) and light(5) and light(6);";
    folder.write(
        "six.golog",
        format!("include \"scripts/peers/elevator.golog\"; sort Floor = 1..6; def top = 6; {lights}"),
    );
    let slowly = "proc more(b: Int) { choose { within(b); } or { test true; more(b + 1); } } search { more(0); }";
    for program in ["least_motion", slowly, "search { pick b: Int { within(b); } }"] {
        assert_eq!(
            summary(&run(&folder, &format!("six.golog '{program}'"))),
            "up; off(2); up; up; up; off(5); up; off(6); down; down; down; down; down: finished"
        );
    }
}

#[test]
fn a_bound_on_steps_is_no_verdict() {
    let ending = |steps: u32| summary(&run(&folder(), &format!("hall.golog --max-steps {steps}")));
    assert_eq!(ending(2), "walk; walk: undecided");
    assert_eq!(ending(3), "walk; walk; pass(near): finished");
}

/// The run is long enough to move to new interpreters several times.
#[test]
fn a_long_run_keeps_the_values_that_its_program_holds() {
    let folder = folder();
    folder.write(
        "far.golog",
        "fluent x: Real; fluent n: Int; rigid home: Real; fluent seen(k: Int); closed seen; sort Crew; fluent busy(c: Crew);
         initially x = home and n = 0 and exists c: Crew. busy(c);
         action go { effect x := x + 1/3; effect n := n + 1; effect seen(n); effect not seen(n - 2); }
         action tell(k: Real);
         proc trip(start: Real, big: Int) {
           while n < 30000 { go; }
           test seen(29999) and not seen(7) and exists c: Crew. busy(c);
           tell(x - start + big);
         }",
    );
    let answer = run(&folder, "far.golog 'trip(x, 12345678901234567890)'");
    assert!(summary(&answer).ends_with("go; tell(12345678901234577890): finished"), "{}", answer["status"]);
}
