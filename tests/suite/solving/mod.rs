//! Best policies, trials, plots of beliefs, and chance in PDDL.

mod pddl;
mod policies;
mod trials;

use serde_json::Value;

use crate::support::Folder;

fn ask(theory: &str, command: &str, args: &[&str]) -> Value {
    let folder = Folder::empty();
    folder.write("t.golog", theory);
    folder.json(&[&[command, "t.golog"], args].concat())
}

#[track_caller]
fn assert_says(answer: &Value, status: &str, piece: &str) {
    assert!(answer["status"] == status && answer.to_string().contains(piece), "no {status} with `{piece}`: {answer}");
}

#[test]
fn a_report_has_the_belief_after_each_step() {
    let folder = Folder::with_examples();
    folder.run(&["run", "theories/tiger.golog", "listen", "--report", "run.html"]);
    let page = folder.read("run.html");
    assert!(page.contains(r#""bounds":[[0.5,0.5],[0.85,0.85]]"#) && page.contains("[[0.5,0.5],[0.15,0.15]]"));
}
