//! What the commands answer on the example theories, case by case.

use serde_json::{Value, json};

use crate::support::{Folder, command_line, includes, strings};

/// Runs a command on `theories/NAME.golog`, and requires the keys of `expected` in its answer.
#[track_caller]
fn expect(command: &str, theory: &str, args: &[&str], expected: Value) -> Value {
    let path = format!("theories/{theory}.golog");
    let args = [&[command, &path], args].concat();
    let answer = Folder::with_examples().json(&args);
    assert!(includes(&answer, &expected), "{}\nexpected: {expected}\nanswered: {answer}", command_line(&args));
    answer
}

fn status(status: &str) -> Value {
    json!({"status": status})
}

fn known(value: impl Into<Value>) -> Value {
    json!({"status": "known", "value": value.into()})
}

fn steps(history: &str) -> Vec<&str> {
    history.split("; ").filter(|step| !step.is_empty()).collect()
}

/// Rows of history, query and answer.
#[track_caller]
fn queries(theory: &str, rows: &[(&str, &str, Value)]) {
    for (history, query, expected) in rows {
        expect("query", theory, &[query, "--after", history], expected.clone());
    }
}

#[test]
fn queries_reason_by_cases() {
    queries(
        "bomb",
        &[
            ("", "armed(p2)", status("unknown")),
            ("", "clogged or not clogged", known(true)),
            ("xray(p3) -> false", "armed(p1)", status("unknown")),
            ("xray(p3) -> false; xray(p2) -> false", "armed(p1)", known(true)),
            ("xray(p3) -> true; xray(p1) -> true", "safe", status("inconsistent")),
            ("dunk(p3); dunk(p1)", "safe", status("unknown")),
            ("dunk(p3); dunk(p1); dunk(p2)", "safe", known(true)),
        ],
    );
}

#[test]
fn preconditions_are_reported_and_not_assumed() {
    let executable = |answer| json!({"executable": answer});
    queries(
        "bomb",
        &[
            ("flush; dunk(p2)", "true", executable("true")),
            ("dunk(p2)", "true", executable("unknown")),
            ("dunk(p2); dunk(p1)", "true", executable("false")),
        ],
    );
    expect("query", "bomb", &["clogged", "--after", "dunk(p2)", "--at", "0"], status("unknown"));
}

#[test]
fn values_are_exact() {
    queries(
        "table",
        &[
            ("grab(rob2, end1); vmove(rob2, 0.25); vmove(rob1, 9); vmove(rob2, 1)", "vpos(end1)", known("5/4")),
            ("", "tol > 0", known(true)),
            ("grab(rob2, end2); vmove(rob2, 3)", "level", status("unknown")),
        ],
    );
    queries("elevator", &[("up(6); down(2)", "floor", known(2)), ("turnoff(5)", "on(5) or not on(3)", known(false))]);
    queries("blocks", &[("move(c, b)", "loc(c)", known("b"))]);
    queries("corners", &[("both", "q", known(true))]);
}

#[test]
fn readings_tell_about_other_fluents_and_situations() {
    queries(
        "guarded_elevator",
        &[
            ("init with lux = 2", "light(1)", known(false)),
            ("init with lux = 2; up", "light(1)", status("unknown")),
            ("repair with lux = 2; up; up", "light(1)", known(false)),
            ("repair with lux = 2; up; fail; up", "light(1)", status("unknown")),
            ("init with lux = 0; up; down with lux = 7", "working", known(false)),
            ("up with lux = 5", "not working or light(3)", known(true)),
            ("repair; up; off(2) with lux = 6", "true", status("inconsistent")),
        ],
    );
    expect("query", "guarded_elevator", &["working", "--after", "up; off(2) with lux = 6", "--at", "0"], known(false));
}

#[test]
fn open_sorts_hold_unnamed_objects() {
    queries(
        "school",
        &[
            ("", "paid(best)", known(true)),
            ("", "best = ann or best = bob", status("unknown")),
            ("", "ann = bob", known(false)),
            ("withdraw(bob)", "exists s: Student. enrolled(s)", status("unknown")),
            ("close_year", "enrolled(best)", known(false)),
            ("pay(ann); spend(130)", "funds >= 20", known(true)),
            ("pay(ann); spend(130)", "funds >= 21", status("unknown")),
        ],
    );
}

#[test]
fn bad_input_is_an_error() {
    queries(
        "elevator",
        &[
            ("", "flor = 1", status("error")),
            ("up(5, 6)", "true", status("error")),
            ("jump", "true", status("error")),
            ("", "floor and true", status("error")),
        ],
    );
}

/// Requires exactly these plans of at most `max_length` actions.
#[track_caller]
fn plans(theory: &str, program: &str, max_length: usize, expected: &[&str]) {
    let args = [program, "--all", "--max-length", &max_length.to_string()];
    let answer = expect("plan", theory, &args, status(if expected.is_empty() { "none" } else { "found" }));
    let mut found: Vec<_> = answer["plans"].as_array().into_iter().flatten().map(strings).collect();
    let mut expected: Vec<_> = expected.iter().map(|plan| steps(plan)).collect();
    found.sort();
    expected.sort();
    assert_eq!(found, expected, "{theory}: {program}");
}

const ELEVATOR_DOWN_FIRST: &str = "down(3); turnoff(3); open; close; up(5); turnoff(5); open; close; down(0); open";

#[test]
fn all_plans_are_listed_once() {
    let up_first = "up(5); turnoff(5); open; close; down(3); turnoff(3); open; close; down(0); open";
    plans("elevator", "main", 10, &[ELEVATOR_DOWN_FIRST, up_first]);
    plans("elevator", "main", 9, &[]);
    plans("blocks", "flatten", 3, &["move(c, table)"]);
    plans(
        "bathtub",
        "main",
        5,
        &[
            "start; sing(1); sing(2); stop; sing(3)",
            "start; sing(1); sing(2); sing(3); stop",
            "sing(1); start; sing(2); sing(3); stop",
        ],
    );
    plans(
        "reactive_elevator",
        "main",
        12,
        &[
            "up; up; reset_button(3); up; up; up; reset_button(6); down; down; down; down; down",
            "up; up; up; up; up; reset_button(6); down; down; down; reset_button(3); down; down",
        ],
    );
    // Two processes of two actions each interleave in six ways.
    let answer = expect("plan", "server", &["--all", "--max-length", "5"], status("found"));
    assert_eq!(answer["plans"].as_array().map(Vec::len), Some(6));
}

#[test]
fn procedures_have_static_scope_and_take_values() {
    plans("corners", "scoping", 3, &["a; b"]);
    plans("corners", "descend(floor - 2)", 5, &["down; down"]);
    plans("corners", "circular", 2, &[]);
}

#[test]
fn a_plan_holds_in_every_world() {
    plans("corners", "by_cases", 3, &["a"]);
    plans("corners", "unsure", 3, &[]);
    plans("maze", "main", 10, &[]);
    plans("school", "pick n: Int where 2 * n + 1 = 61 { spend(n); }", 1, &["spend(30)"]);
    expect("plan", "school", &["pick n: Int where n >= 51 { spend(n); }"], status("none"));
}

#[test]
fn shortest_plans() {
    let rows: [(&str, &[&str], usize); 3] = [
        ("blocks", &["--goal", "loc(a) = b and loc(b) = c"], 3),
        ("bomb", &["--goal", "safe"], 6),
        ("table_fixed", &["main"], 8),
    ];
    for (theory, task, length) in rows {
        let answer = expect("plan", theory, &[task, &["--shortest"]].concat(), status("found"));
        assert_eq!(strings(&answer["actions"]).len(), length, "{theory}");
        expect("plan", theory, &[task, &["--max-length", &(length - 1).to_string()]].concat(), status("none"));
    }
}

#[test]
fn histories_are_validated() {
    let lift = |robots: &str| robots.chars().map(|robot| format!("; vmove(rob{robot}, 1)")).collect::<String>();
    let grabs = "grab(rob1, end1); grab(rob2, end2)";
    let round_trip = "up; up; up; reset_button(6); down; down; down; down; down";
    let rows = [
        ("table_fixed", "published", format!("{grabs}{}", lift("112122")), "valid"),
        ("table_fixed", "published", format!("{grabs}{}", lift("111222")), "invalid"),
        ("table_fixed", "published", format!("{grabs}{}", lift("1122")), "invalid"),
        ("reactive_elevator", "basic", format!("up; up; reset_button(3); {round_trip}; request(2)"), "valid"),
        (
            "reactive_elevator",
            "main",
            format!("up; detect_smoke; ring; reset_alarm; up; reset_button(3); {round_trip}"),
            "valid",
        ),
        (
            "reactive_elevator",
            "main",
            format!("up; detect_smoke; up; reset_alarm; reset_button(3); {round_trip}"),
            "invalid",
        ),
        (
            "reactive_elevator",
            "main",
            format!("change_temp; change_temp; toggle_fan; up; up; reset_button(3); {round_trip}"),
            "valid",
        ),
        (
            "reactive_elevator",
            "main",
            format!("change_temp; change_temp; up; up; reset_button(3); {round_trip}"),
            "invalid",
        ),
    ];
    for (theory, program, history, verdict) in rows {
        expect("validate", theory, &[program, "--after", &history], status(verdict));
    }
}

#[test]
fn runs_take_the_first_known_step() {
    let rows: [(&str, &[&str], &str, &str); 9] = [
        ("elevator", &[], "finished", ELEVATOR_DOWN_FIRST),
        ("corners", &["by_cases"], "stuck", ""),
        ("corners", &["unsure"], "stuck", ""),
        ("corners", &["circular"], "stuck", ""),
        ("corners", &["trap"], "stuck", "a"),
        ("corners", &["search { trap; }"], "finished", "c"),
        ("blocks", &["search { repeat { pick x: Block { move(x, table); } } test loc(a) = b; }"], "stuck", ""),
        (
            "mailbot",
            &["--events", "1: cancel(p1); 2: add(p2, 1, 2)"],
            "finished",
            "up; cancel(p1); add(p2, 1, 2); down; load(p2); up; drop(p2)",
        ),
        (
            "server",
            &["--events", "2: arrive(c1)"],
            "finished",
            "acquire(c1); serve(c1); arrive(c1); acquire(c1); serve(c1); acquire(c2); serve(c2)",
        ),
    ];
    for (theory, args, status, actions) in rows {
        expect("run", theory, args, json!({"status": status, "actions": steps(actions)}));
    }
}

#[test]
fn an_alarm_interrupts_a_run() {
    let actions = "up; detect_smoke; ring; ring; reset_alarm; up; reset_button(3); up; up; up; reset_button(6); \
                   down; down; down; down; down";
    let expected = json!({"status": "finished", "actions": steps(actions)});
    expect("run", "reactive_elevator", &["--events", "1: detect_smoke; 4: reset_alarm"], expected);
}

#[test]
fn a_run_senses_its_way_through_the_maze() {
    let answer = expect("run", "maze", &["--world", "theories/maze.world"], status("finished"));
    let moves: Vec<_> = strings(&answer["actions"]).into_iter().filter(|&action| action != "feel").collect();
    let path = "right left forward right forward right left forward right forward right left left left forward \
                right left forward";
    assert_eq!(moves.join(" "), path);
}

#[test]
fn verdicts() {
    let rows: [(&str, &[&str], &[&str]); 7] = [
        (
            "table",
            &["stays_level", "ends_up", "never_stuck", "published_level"],
            &["published_never_stuck", "careless_level"],
        ),
        ("table_fixed", &["stays_level", "terminates"], &["published_never_stuck", "careless_level"]),
        ("elevator", &["parks"], &[]),
        ("mailbot", &["one_bag", "delivers"], &["delivers_regardless"]),
        ("dishes", &["gets_clean", "can_get_dirty"], &["can_stay_dirty", "gets_dirty", "work_comes"]),
        ("reactive_elevator", &["parks"], &["basic_serves_all"]),
        ("school", &["only_payers", "solvent"], &["never_empty"]),
    ];
    for (theory, proved, refuted) in rows {
        let mut expected = status(if refuted.is_empty() { "proved" } else { "refuted" });
        proved.iter().for_each(|name| expected["properties"][name] = status("proved"));
        refuted.iter().for_each(|name| expected["properties"][name] = status("refuted"));
        expect("verify", theory, &[proved, refuted].concat(), expected);
    }
}
