//! `known(f)` in the conditions of programs.

use serde_json::Value;

use crate::support::{Folder, strings};

const THEORY: &str = "
sort Gate = {a, b, c};
sort Student; object ann, bob: Student;
rigid gate: Gate; rigid weight: Int; rigid enrolled(s: Student); rigid prime(n: Int);
fluent lit;
def knows_gate = exists g: Gate. known(gate = g);
action read { senses gate; }
action weigh { senses weight; }
action greet(s: Student);
action flip { effect lit := not lit; }
action yes; action no;
initially enrolled(bob) and weight >= 3;
proc main { while not knows_gate { read; } yes; }
property ends of main: AF(final);
";

fn ask(command: &str, args: &[&str]) -> Value {
    let folder = Folder::empty();
    folder.write("t.golog", THEORY);
    folder.json(&[&[command, "t.golog"], args].concat())
}

#[test]
fn a_run_reads_what_it_knows() {
    for (program, actions) in [
        ("main", &["read", "yes"][..]),
        ("if known(lit) or known(not lit) { yes; } else { no; }", &["no"]),
        ("if known(lit or not lit) { yes; } else { no; }", &["yes"]),
        ("while not exists n: Int. known(weight = n) { weigh; } yes", &["weigh", "yes"]),
        ("pick n: Int where n > 2 and known(weight >= n) { if n = 3 { yes; } }", &["yes"]),
        ("pick s: Student where known(enrolled(s)) { greet(s); }", &["greet(bob)"]),
        ("if forall s: Student. known(enrolled(s)) -> s = bob { yes; } else { no; }", &["yes"]),
        ("search { read; choose { test not knows_gate; no; } or { yes; } }", &["read", "yes"]),
    ] {
        let run = ask("run", &[program]);
        assert_eq!((run["status"].as_str(), &strings(&run["actions"])[..]), (Some("finished"), actions), "{program}");
    }
}

#[test]
fn a_sequence_foresees_no_result() {
    assert_eq!(ask("plan", &[])["status"], "none");
    let plan = ask("plan", &["flip; flip; if known(lit) or known(not lit) { yes; } else { no; }"]);
    assert_eq!(strings(&plan["actions"]), ["flip", "flip", "no"]);
    assert_eq!(ask("plan", &["repeat { flip; } test known(lit)"])["status"], "none");
}

#[test]
fn a_history_is_judged_by_what_was_known_at_each_step() {
    for (program, history, status) in [
        ("main", "read -> b; yes", "valid"),
        ("main", "read; read -> b; yes", "valid"),
        ("main", "read; yes", "invalid"),
        ("main", "read -> b; read -> b; yes", "invalid"),
        ("test known(gate = b); read", "read -> b", "invalid"),
        ("search { read; test knows_gate; }", "read -> b", "invalid"),
    ] {
        assert_eq!(ask("validate", &[program, "--after", history])["status"], status, "{program} after {history}");
    }
}

#[test]
fn elsewhere_it_is_refused_by_name() {
    for (command, text, status) in [
        ("query", "known(lit)", "error"),
        ("query", "knows_gate", "error"),
        ("run", "wait until known(lit)", "error"),
        ("run", "test exists n: Int. known(prime(n))", "undecided"),
    ] {
        let answer = ask(command, &[text]);
        assert!(answer["status"] == status && answer.to_string().contains("`known`"), "{text}: {answer}");
    }
}

#[test]
fn a_theory_keeps_its_own_known() {
    let folder = Folder::empty();
    folder.write("t.golog", "fluent known(b: Bool); action go; initially known(false);");
    assert_eq!(folder.json(&["run", "t.golog", "test known(false); go"])["status"], "finished");
}
