//! Time, case by case: the language, plans and runs here, and proofs in `proofs`.

mod proofs;

use serde_json::{Value, json};

use crate::support::{Folder, command_line, includes, strings};

const ROVER: &str = "
    continuous fluent x; continuous fluent battery; rigid speed: Real; fluent p;
    action go { effect rate(x) := speed; } action stop { effect rate(x) := 0; } action a; action b;
    exogenous action bump { effect x := x - 1; }
    initially x = 0 and rate(x) = 0 and battery = 40 and rate(battery) = -1 and speed >= 1 and speed <= 2;
    proc main { go; wait until x >= 30; stop; }";

const ARMS: &str = "
    sort Arm = {left, right}; continuous fluent h(a: Arm); fluent alarm; fluent halted; fluent there; fluent free;
    durative action lift(a: Arm, to: Real) {
      duration to - h(a);
      at start { poss rate(h(a)) = 0; effect rate(h(a)) := 1; }
      at end { effect rate(h(a)) := 0; }
      on cancel { effect rate(h(a)) := 0; effect halted; }
    }
    durative action drive { at end { poss free; effect there; } on cancel { effect halted; } }
    action beep; action forbid { effect not free; }
    exogenous action ring { effect alarm; }
    initially free and not (alarm or halted or there) and forall a: Arm. h(a) = 0 and rate(h(a)) = 0;
    proc main { concurrent { lift(left, 2); } and { lift(right, 3); } }
    proc guarded { race { main; } or { test alarm; } beep; }";

/// Runs a command on a theory given as text, and requires the keys of `expected` in its answer.
#[track_caller]
fn expect(theory: &str, args: &[&str], expected: Value) -> Value {
    let (folder, args) = (Folder::empty(), [&[args[0], "t.golog"], &args[1..]].concat());
    folder.write("t.golog", theory);
    let answer = folder.json(&args);
    assert!(includes(&answer, &expected), "{}\nexpected: {expected}\nanswered: {answer}", command_line(&args));
    answer
}

#[track_caller]
fn refuses(theory: &str, args: &[&str], status: &str, words: &str) {
    let answer = expect(theory, args, json!({"status": status}));
    assert!(answer.to_string().contains(words), "{answer}");
}

#[track_caller]
fn validity(theory: &str, program: &str, rows: &[(&str, &str)]) {
    for (history, status) in rows {
        expect(theory, &["validate", program, "--after", history], json!({"status": status}));
    }
}

/// The plan, which must also be valid.
#[track_caller]
fn plan(theory: &str, program: &str) -> String {
    let plan = strings(&expect(theory, &["plan", program], json!({"status": "found"}))["actions"]).join("; ");
    validity(theory, program, &[(&plan, "valid")]);
    plan
}

#[test]
fn a_query_holds_for_any_speed() {
    let after = "go; wait until x >= 30";
    expect(ROVER, &["query", "battery >= 10", "--after", after], json!({"value": true, "executable": "true"}));
    expect(ROVER, &["query", "battery >= 11", "--after", after], json!({"status": "unknown"}));
    expect(ROVER, &["query", "speed", "--after", "go; wait until x >= 30 with now = 20"], json!({"value": "3/2"}));
    expect(ROVER, &["query", "now", "--after", "wait for 2; wait for -1", "--at", "2"], json!({"value": 2}));
}

#[test]
fn a_condition_needs_a_first_moment() {
    let strict = ["x > 5", "not x <= 5", "x != 5", "x >= 5 -> p", "p <-> x >= 5", "exists r: Real. x + r * r <= 0"];
    for condition in strict {
        refuses(ROVER, &["plan", &format!("wait until {condition}")], "error", "no first moment");
    }
    for condition in ["x * x >= 4", "x * now >= 4", "abs(x) >= 4", "1 / x <= 4"] {
        refuses(ROVER, &["query", "now", "--after", &format!("wait until {condition}")], "error", "linear");
    }
    let after = "start lift(left, 9); wait until exists a: Arm. h(a) >= (if free then 4 else 5)";
    expect(ARMS, &["query", "now", "--after", after], json!({"value": 4}));
}

#[test]
fn mistakes_are_named() {
    for (text, words) in [
        ("fluent n: Real; action a { effect rate(n) := 1; }", "only a continuous fluent has a rate"),
        ("continuous fluent n: Int;", "is a Real"),
        ("action a { effect now := 1; }", "only a wait changes"),
        ("durative action a { effect p; }", "`at start"),
        ("fluent p; durative action a { on cancel { poss p; } }", "can always be cancelled"),
        ("fluent p; durative action a { duration p; }", "expected a number"),
        ("action a; proc main { policy { a; } }", "`over`"),
        ("action a; durative action a;", "declared twice"),
    ] {
        refuses(text, &["check"], "error", words);
    }
    refuses(ROVER, &["run", "--events", "at -1: bump"], "error", "at TIME");
}

#[test]
fn a_theory_keeps_its_own_meaning_of_each_word() {
    let theory = "
        fluent now: Int; rigid rate(n: Int): Int; fluent continuous; fluent durative; initially now = 5 and rate(1) = 7;
        action wait { effect now := now + rate(1); } action race; action policy; action only; action whenever(n: Int);
        action start { senses continuous; } action end; action cancel;
        next durative := did start or did end;
        proc main { wait; race; policy; only; whenever(1); start; end; cancel; }";
    let answer = expect(theory, &["plan"], json!({"status": "found"}));
    assert!(answer.get("schedule").is_none());
    expect(theory, &["query", "now", "--after", "wait; start -> true; end failed"], json!({"value": 12}));
    let expected = json!({"actions": ["wait for 2", "wait"], "schedule": [[2, "wait"]], "time": 2});
    expect(theory, &["plan", "wait for 2; wait; test now = 12"], expected.clone());
    expect(theory, &["run", "wait for 2; wait; test now = 12"], expected);
}

#[test]
fn axioms_can_give_rates_and_see_phases() {
    let theory = "
        continuous fluent x; fluent runs: Int; durative action run { duration 2; } action reset;
        next rate(x) := if did start run then 3 else if did end run then 0 else rate(x);
        next x := if did reset then 0 else x;
        next runs := if did end run then runs + 1 else runs;
        initially x = 1 and rate(x) = 0 and runs = 0;";
    assert_eq!(plan(theory, "run; test x = 7; reset; run; test x = 6 and runs = 2").matches("end run").count(), 2);
}

#[test]
fn a_plan_waits_as_long_as_each_world_needs() {
    let answer = expect(ROVER, &["plan"], json!({"actions": ["go", "wait until x >= 30", "stop"]}));
    assert!(answer.get("schedule").is_none() && answer.get("time").is_none());
    assert_eq!(
        plan(ROVER, "go; race { wait until x >= 30; } or { wait for 20; } a"),
        "go; wait until x >= 30 or now >= 20; a"
    );
    assert_eq!(plan(ROVER, "if p { wait for 1; } else { wait for 2; } a"), "wait for if p then 1 else 2; a");
    assert_eq!(plan(ROVER, "pick d: Real where d >= 3 { wait for d; } test battery = 33; a"), "wait for 7; a");
    assert_eq!(plan(ROVER, "wait for speed - 1; a"), "wait for speed - 1; a");
    let unordered = "go; concurrent { wait until x >= 30; a; } and { wait for 20; b; }";
    refuses(ROVER, &["plan", unordered], "none", "to come before");
    refuses(ROVER, &["run", unordered], "stuck", "to come before");
}

#[test]
fn a_goal_may_need_a_wait() {
    let answer = expect(ROVER, &["plan", "--goal", "x >= 8 and rate(x) = 0", "--shortest"], json!({"status": "found"}));
    let history = strings(&answer["actions"]).join("; ");
    expect(ROVER, &["query", "x >= 8 and rate(x) = 0", "--after", &history], json!({"value": true}));
    expect(ROVER, &["validate", "--goal", "x = 8", "--after", "go; wait until x >= 8"], json!({"status": "valid"}));
    expect(ROVER, &["validate", "--goal", "x >= 8", "--after", "go; wait for 5"], json!({"status": "invalid"}));
    expect("fluent p;", &["plan", "--goal", "now = 3"], json!({"time": 3}));
    refuses(ROVER, &["plan", "--goal", "x < 0", "--max-length", "2"], "undecided", "other waits");
    refuses(ARMS, &["plan", "--goal", "there"], "undecided", "durative actions");
}

#[test]
fn only_an_event_can_cut_a_wait() {
    let rows = [
        ("go; wait for 4; bump; wait until x >= 30; stop", "valid"),
        ("go; wait for 4; wait until x >= 30; stop", "valid"),
        ("go; wait for 15; stop", "invalid"),
        ("go; wait until x >= 31; stop", "invalid"),
        ("wait for 1; go; wait until x >= 30; stop", "invalid"),
        ("go; wait until x >= 30; stop; wait for 1", "invalid"),
        ("go; wait until x <= -1; wait until x >= 30; stop", "invalid"),
    ];
    validity(ROVER, "main", &rows);
    validity(ROVER, "wait for 1; wait for 2; a", &[("wait for 3; a", "valid"), ("wait for 2; a", "invalid")]);
    validity(ROVER, "choose { wait for 5; } or { test now >= 1; a; }", &[("wait for 1; a", "invalid")]);
    validity(ROVER, "test x <= -1; a", &[("wait for 9; bump; a", "valid"), ("bump; wait for 9; a", "invalid")]);
}

#[test]
fn a_run_learns_from_the_time_of_an_event() {
    let folder = Folder::empty();
    folder.write("t.golog", ROVER);
    folder.write("fast.world", "initially speed = 1;");
    let program = "go; wait until x >= 30; if speed <= 1.5 { a; } else { b; }";
    let answer = folder.json(&["run", "t.golog", program, "--world", "fast.world", "--events", "at 25: bump"]);
    assert_eq!((&answer["status"], strings(&answer["actions"]).last()), (&json!("finished"), Some(&"a")), "{answer}");
    let history = strings(&answer["history"]).join("; ");
    assert_eq!(folder.json(&["validate", "t.golog", program, "--after", &history])["status"], "valid");
}

#[test]
fn a_search_block_looks_through_waits() {
    let program = "search { go; choose { wait for 50; } or { wait until x >= 30; } test battery >= 5; stop; }";
    expect(ROVER, &["run", program], json!({"status": "finished", "actions": ["go", "wait until x >= 30", "stop"]}));
    let program = "search { choose { a; wait for 5; test x = 0; } or { a; wait for 5; b; } }";
    expect(ROVER, &["run", program, "--events", "at 2: bump"], json!({"schedule": [[0, "a"], [2, "bump"], [5, "b"]]}));
}

#[test]
fn a_loop_that_spins_is_reported_with_its_line() {
    for body in ["a;", ""] {
        let theory = format!("{ROVER}\nproc spin {{ while true {{ b;\n\nwhenever x >= 0 {{ {body} }} }} }}");
        let line = format!("t.golog:{}", theory.lines().count());
        refuses(&theory, &["run", "concurrent { spin; } and { wait for 1; }"], "error", &line);
        refuses(&theory, &["run", "spin"], "error", "spins without time passing");
    }
}

#[test]
fn durative_actions_overlap_and_are_cancelled() {
    let schedule = json!([
        [0, "start lift(left, 2)"],
        [0, "start lift(right, 3)"],
        [2, "end lift(left, 2)"],
        [3, "end lift(right, 3)"]
    ]);
    for command in ["plan", "run"] {
        expect(ARMS, &[command], json!({"schedule": schedule, "time": 3}));
    }
    let answer = expect(ARMS, &["run", "guarded", "--events", "at 5/2: ring"], json!({"time": "5/2"}));
    assert!(strings(&answer["actions"]).ends_with(&["ring", "cancel lift(right, 3)", "beep"]), "{answer}");
    let begun = "start lift(left, 2); start lift(right, 3); wait for 1; ring";
    let (whole, partial) =
        (format!("{begun}; cancel lift(left, 2); cancel lift(right, 3); beep"), format!("{begun}; beep"));
    validity(ARMS, "guarded", &[(&whole, "valid"), (&partial, "invalid")]);
    // A cancel comes before even a higher priority, and no guard holds up an end.
    let program = "prioritized { test now >= 1; beep; } over { race { wait for 1; } or { lift(left, 2); } }";
    assert!(plan(ARMS, program).ends_with("cancel lift(left, 2); beep"));
    plan(ARMS, "concurrent { only while free { lift(left, 2); } } and { wait for 1; forbid; }");
}

#[test]
fn an_action_with_no_duration_ends_at_any_later_step() {
    let program = "race { drive; } or { wait for 2; }";
    assert_eq!(plan(ARMS, &format!("{program} test there")), "start drive; end drive");
    assert_eq!(plan(ARMS, &format!("{program} test halted")), "start drive; wait until now >= 2; cancel drive");
    validity(
        ARMS,
        program,
        &[("start drive; wait for 1; end drive", "valid"), ("start drive; wait for 3; end drive", "invalid")],
    );
    validity(ARMS, "prioritized { drive; } over { forbid; }", &[("start drive; forbid; end drive", "invalid")]);
}

#[test]
fn the_repl_takes_waits_and_phases() {
    let folder = Folder::empty();
    folder.write("t.golog", ARMS);
    let typed = r"start lift(left, 4)\nwait until h(left) >= 1.5\nnow\nreset\nstep 3\nstep 9\nh(right)\n";
    let printed = folder.shell(&format!("printf '{typed}' | regolog repl t.golog")).stdout;
    assert!(printed.contains("\n1.5\n") && printed.ends_with("finished\n3\n"), "{printed}");
}
