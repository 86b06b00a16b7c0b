//! The REPL, from a script and in a terminal.

use std::time::{Duration, Instant};

use serde_json::Value;

use crate::support::{Folder, Output};

fn session(folder: &Folder, arguments: &str, script: &str) -> Output {
    folder.write("script", script);
    folder.shell(&format!("regolog repl {arguments} < script"))
}

/// Each line with the text that it must print.
#[track_caller]
fn converse(theory: &str, dialogue: &[(&str, &str)]) {
    let script: String = dialogue.iter().map(|(line, _)| format!("{line}\n")).collect();
    let output = session(&Folder::with_examples(), &format!("theories/{theory}.golog --json"), &script);
    assert_eq!(output.stdout.lines().count(), dialogue.len(), "{}{}", output.stdout, output.stderr);
    for ((line, expected), reply) in dialogue.iter().zip(output.stdout.lines()) {
        let fields: Value = serde_json::from_str(reply).unwrap();
        let text = fields["text"].as_str().unwrap_or(reply);
        assert!(text.contains(expected), "`{line}` should print {expected}, but printed {text}");
    }
}

#[test]
fn a_durative_action_can_be_ended_by_hand() {
    let steps = [("step 2", "start reach(right, 3)"), ("do end reach(right, 3)", ""), ("step", "grip(right)")];
    converse("arms", &[&[("program both", "started")], &steps[..]].concat());
}

#[test]
fn readings_tell_about_the_past_and_can_be_undone() {
    converse(
        "guarded_elevator",
        &[
            ("show", "unknown:\n  working\n  light(1), light(2), light(3)"),
            ("reading lux = 8", "now known: light(1), lux = 8"),
            ("off(1)", "now unknown: light(1), lux"),
            ("reading lux = 9", "now known: not working, light(1)"),
            ("working @0", r#""value":false"#),
            ("explain", "lux = 9"),
            ("reading lux = 1", r#""status":"inconsistent""#),
            ("history", "0  init with lux = 8\n  1  off(1) with lux = 9"),
            ("undo", "after step 1, off(1)"),
            ("ask working", r#""status":"unknown""#),
            ("down", "outside"),
            ("reset", "in the initial situation"),
            ("undo", "after step 1, off(1)"),
            ("off(2)", "note: theories/guarded_elevator.golog"),
        ],
    );
}

#[test]
fn a_program_is_stepped_and_waits_for_results() {
    converse(
        "maze",
        &[
            ("step 5", "result VALUE"),
            ("step", "`feel` would settle"),
            ("result true", "now known: wall(2, 1)"),
            ("result false", "has its result already"),
            ("step", "left  // theories/maze.golog:"),
            ("undo 2", "after step 2, feel"),
            ("result false", "now known: not wall(2, 1)"),
            ("step", "forward"),
            ("x", r#""value":2"#),
            ("plan left; left", r#""actions":["left","left"]"#),
            ("program left", "started"),
            ("step 3", "finished"),
        ],
    );
}

#[test]
fn a_bad_line_changes_nothing() {
    converse(
        "bomb",
        &[
            ("do dunk(p1); flsh", "did you mean `flush`"),
            (":shw", "did you mean `show`"),
            ("show armd", "did you mean `armed`"),
            ("undo", "there are 0 commands to undo"),
            ("step x", "expected a number"),
            ("save", "expected `save FILE`"),
            ("result true", "no action has been done"),
            ("save theories/bomb.golog", "cannot write"),
            ("history", "in the initial situation"),
        ],
    );
    assert_eq!(session(&Folder::with_examples(), "theories/bomb.golog", "nonsense\nclogged\n").exit, 2);
}

#[test]
fn names_of_the_theory_come_before_commands() {
    let folder = Folder::empty();
    folder.write("t.golog", "fluent show; action reset { effect show; }");
    let output = session(&folder, "t.golog", "reset\nshow\nsave steps\n:reset\nshow\nload steps\nshow\nquit\nshow\n");
    let answers: Vec<&str> = output.stdout.lines().filter(|line| ["true", "unknown"].contains(line)).collect();
    assert_eq!((answers, folder.read("steps")), (vec!["true", "unknown", "true"], "reset\n".into()));
}

/// A REPL in a tmux server of its own.
struct Terminal(Folder);

impl Terminal {
    fn tmux(&self, arguments: &str) -> String {
        self.0.shell(&format!("tmux -S socket -f /dev/null {arguments}")).stdout
    }

    #[track_caller]
    fn expect(&self, keys: &str, text: &str) {
        self.tmux(&format!("send-keys {keys}"));
        let start = Instant::now();
        loop {
            let screen = self.tmux("capture-pane -p");
            if screen.trim_end().ends_with(text) {
                return;
            }
            assert!(start.elapsed() < Duration::from_secs(60), "after {keys}, expected {text} at the end of\n{screen}");
            std::thread::sleep(Duration::from_millis(20));
        }
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        self.tmux("kill-server");
    }
}

#[test]
#[ignore = "needs tmux"]
fn a_terminal_has_editing_completion_history_and_reloading() {
    let terminal = Terminal(Folder::empty());
    let theory = "fluent count: Int; action increment { effect count := count + 1; } initially count = ";
    terminal.0.write("t.golog", format!("{theory} 0;"));
    terminal.tmux("new-session -d -x 100 -y 60 'regolog repl t.golog; regolog repl t.golog; echo left $?; sleep 60'");
    terminal.expect("", "0>");
    terminal.expect("inc Tab", "0> increment");
    terminal.expect("Enter", "now known: count = 1\n1>");
    terminal.expect("Up Enter", "now known: count = 2\n2>");
    terminal.expect("ount C-a c Enter", "2> count\n2\n2>");
    terminal.0.write("t.golog", format!("{theory} 40;"));
    terminal.expect("reload Enter", "reloaded; after step 2, increment\n2>");
    terminal.expect("'plan repeat { increment; increment; } test count < 0' Enter", "count < 0");
    std::thread::sleep(Duration::from_millis(300));
    terminal.expect("C-c", "undecided: interrupted\n2>");
    terminal.expect("count Enter", "42\n2>");
    terminal.expect("C-d", "leaves.\n0>");
    terminal.expect("Up", "0> count");
    terminal.expect("C-u C-d", "left 0");
}
