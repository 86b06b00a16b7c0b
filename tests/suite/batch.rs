//! `batch` and `bench`: order, streaming, bad lines, threads and other processes.

use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};

use serde_json::{Value, json};

use crate::support::{Folder, includes, project_root};

const WORKLOAD: &str = "w/theory.golog --history w/history.txt";

fn with_workload() -> Folder {
    let folder = Folder::empty();
    let saved = folder.shell("regolog bench --steps 60 --objects 8 --unknown 0.5 --queries 600 --save w");
    assert_eq!(saved.exit, 0, "{}", saved.stderr);
    folder
}

fn lines(text: &str) -> Vec<Value> {
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[test]
fn a_bad_line_gets_an_error_and_the_rest_go_on() {
    let folder = Folder::with_examples();
    let rows = [
        (r#"{"id": "a", "query": "floor"}"#, json!({"id": "a", "value": 5})),
        (r#"{"id": [1], "query": "flor"}"#, json!({"id": [1], "status": "error", "line": 2})),
        (r#"{"query": "floor""#, json!({"status": "error", "line": 3})),
        (r#"["floor"]"#, json!({"status": "error"})),
        (r#"{"id": 7, "query": 3}"#, json!({"id": 7, "status": "error"})),
        (r#"{"query": "floor", "at": 2}"#, json!({"status": "error"})),
        (r#"{"query": "floor", "at": 0}"#, json!({"value": 4})),
        (r#"{"query": "floor", "after": ""}"#, json!({"value": 4})),
        (r#"{"query": "floor", "after": "up(1)"}"#, json!({"value": 1, "executable": "false"})),
    ];
    folder.write("q.jsonl", rows.iter().map(|row| format!("{}\n", row.0)).collect::<String>());
    let output = folder.run(&["batch", "theories/elevator.golog", "q.jsonl", "--after", "up(5)"]);
    let answers = lines(&output.stdout);
    assert_eq!((output.exit, answers.len()), (2, rows.len()));
    for ((line, expected), answer) in rows.iter().zip(answers) {
        assert!(includes(&answer, expected), "{line} gave {answer}");
    }
}

#[test]
fn each_answer_comes_before_the_next_line_is_written() {
    let mut command = Command::new(env!("CARGO_BIN_EXE_regolog"));
    command.args(["batch", "theories/elevator.golog", "-", "--jobs", "2"]).current_dir(project_root());
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let (mut input, mut output) = (child.stdin.take().unwrap(), BufReader::new(child.stdout.take().unwrap()).lines());
    for floor in 0..4 {
        writeln!(input, r#"{{"query": "floor", "after": "down({floor})"}}"#).unwrap();
        assert_eq!(lines(&output.next().unwrap().unwrap())[0]["value"], floor);
    }
    drop(input);
    assert!(child.wait().unwrap().success());
}

#[test]
fn threads_and_tiers_change_no_answer() {
    let folder = with_workload();
    let answers = |flags: &str| folder.shell(&format!("regolog batch {WORKLOAD} w/queries.jsonl {flags}"));
    let alone = answers("--stats --json");
    assert!(alone.stdout.contains("\"known\"") && alone.stdout.contains("\"unknown\""));
    for flags in ["--jobs 3", "--no-egg", "--no-known-values"] {
        assert_eq!(answers(flags).stdout, alone.stdout, "{flags}");
    }
    let stats = &lines(&alone.stderr)[0];
    let by_tier: u64 = stats["tiers"].as_object().unwrap().values().filter_map(Value::as_u64).sum();
    assert_eq!((stats["queries"].as_u64(), by_tier), (Some(600), 600));
}

#[test]
fn the_timeout_is_for_each_line() {
    let folder = Folder::empty();
    folder.write("t.golog", "rigid x: Int; rigid y: Int; rigid z: Int;");
    folder.write("q", "{\"query\": \"x*x*x + y*y*y + z*z*z != 114\"}\n{\"query\": \"x < x + 1\"}\n");
    let output = folder.run(&["batch", "t.golog", "q", "--timeout", "0.5"]);
    let answers = lines(&output.stdout);
    assert_eq!((output.exit, &answers[0]["status"], &answers[1]["value"]), (3, &json!("undecided"), &json!(true)));
}

#[test]
fn shards_together_give_the_whole() {
    let folder = with_workload();
    let whole = folder.shell(&format!("regolog batch {WORKLOAD} w/queries.jsonl")).stdout;
    let script = format!("for task in 1 2 3; do split -n l/$task/3 w/queries.jsonl | regolog batch {WORKLOAD} -; done");
    assert_eq!((folder.shell(&script).stdout, 600), (whole.clone(), whole.lines().count()));
}

#[test]
#[ignore = "needs GNU parallel"]
fn gnu_parallel_gives_the_same_answers() {
    let folder = with_workload();
    let whole = folder.shell(&format!("regolog batch {WORKLOAD} w/queries.jsonl")).stdout;
    let script =
        format!("HOME=$PWD parallel --pipe --keep-order --block 4k regolog batch {WORKLOAD} - < w/queries.jsonl");
    assert_eq!((folder.shell(&script).stdout, 600), (whole.clone(), whole.lines().count()));
}

#[test]
fn bench_writes_a_table_csv_and_a_plot() {
    let folder = with_workload();
    let generated =
        folder.json(&["bench", "--steps=10,20", "--unknown=0", "--queries=50", "--csv=t.csv", "--plot=t.svg"]);
    assert!(includes(&generated["rows"][1], &json!({"steps": 20, "queries": 50, "known_values": 50})), "{generated}");
    assert_eq!(folder.read("t.csv").lines().count(), 3);
    assert!(folder.read("t.svg").contains("<polyline"));
    let own = folder.json(&["bench", "w/theory.golog", "w/queries.jsonl", "--history", "w/history.txt"]);
    assert_eq!(own["rows"][0]["queries"], 600);
}

#[test]
fn a_misspelt_key_is_an_error_and_other_keys_are_not() {
    let folder = Folder::with_examples();
    let lines = [
        (r#"{"query": "floor", "aftr": "up(5)"}"#, "did you mean `after`"),
        (r#"{"query": "floor", "history": "up(5)"}"#, "did you mean `after`"),
        (r#"{"query": "floor", "after": "up(5)", "AT": 0}"#, "did you mean `at`"),
        (r#"{"query": "floor", "after": "up(5)", "after": ""}"#, "given twice"),
        (r#"{"query": "floor", "after": "up(5)", "at": 0.5}"#, "a number of steps"),
        (r#"{"query": "floor", "after": "up(5)", "at": 0.0, "expected": [4]}"#, r#""value":4"#),
        (r#"{"query": "floor", "after": "up(5)", "at": null, "id": null}"#, r#"{"id":null,"status":"known","value":5"#),
    ];
    folder.write("lines", lines.map(|line| line.0).join("\n"));
    let answers = folder.run(&["batch", "theories/elevator.golog", "lines"]).stdout;
    assert_eq!(answers.lines().count(), lines.len());
    answers.lines().zip(lines).for_each(|(answer, (_, part))| assert!(answer.contains(part), "{answer}"));
}

/// A question about the end of such a history is put to a summary, and one about an earlier step to all of it.
#[test]
fn the_summary_of_a_long_history_agrees_with_the_whole() {
    let folder = Folder::empty();
    folder.write(
        "t.golog",
        "fluent level: Real; rigid rate: Real; sensor gauge: Real; fluent x: Real; sensor rough: Real; action wait;
         fluent open; volatile fluent wind;
         action fill { poss x > 0; effect level := level + rate; effect x := x + 1; effect open when wind; }
         sensed level when true := gauge; rigid near; initially near; sensed near when true := abs(rough - x) <= 1;",
    );
    let step = |at: i32| format!("fill with gauge = {}, rough = {}.{}\n", 3 * at + 2, at + 10, at * at % 7);
    folder.write("history", (1..=2100).map(step).collect::<String>());
    folder.write("longer", folder.read("history") + "wait");
    let queries = ["rate", "level", "x", "x >= 2109.4", "x > 2109.4", "x <= 2111", "x < 2111", "open", "wind -> open"];
    let answers = |history, at: &str| {
        folder.write("lines", queries.map(|query| format!("{{\"query\": \"{query}\"{at}}}\n")).concat());
        folder.run(&["batch", "t.golog", "lines", "--history", history]).stdout
    };
    let summarized = answers("history", "");
    assert!(summarized.starts_with(r#"{"status":"known","value":3,"executable":"true"}"#), "{summarized}");
    assert_eq!(summarized, answers("longer", r#", "at": 2100"#));
}
