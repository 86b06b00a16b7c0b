//! What a run says while it waits.

use super::{folder, on_terminal, script};

const SHOWN: &str = r#"shown() { until grep -q "$1" screen; do sleep 0.02; done; }"#;

#[test]
fn a_run_says_on_a_terminal_what_it_waits_for() {
    let folder = folder();
    let body = "next; shown 'to end'; finish 1; next; shown needs; event noise; next; sleep 1; event 'slam(far)'";
    script(&folder, &format!("{SHOWN}; {body}"));
    let screen = on_terminal(&folder, "hall.golog 'walk; test shut(far)' --env 'sh env.sh'");
    let lines: Vec<&str> = screen.lines().filter(|line| !line.contains("to be ready")).collect();
    assert_eq!(lines[..3], ["waiting for `walk` to end", "walk", "waiting for an event"], "{screen}");
    assert!(lines[3].contains("<program>:1") && lines[3].contains("`shut(far)`, which is false"), "{screen}");
    assert_eq!(lines[4..], ["noise  // event", "slam(far)  // event", "finished"], "{screen}");
}

#[test]
fn a_person_is_told_before_the_prompt_what_blocks_the_program() {
    let folder = folder();
    folder.write("typed", "slam(far)\n");
    let screen = on_terminal(&folder, "hall.golog 'test shut(far)' --interactive");
    assert!(screen.contains("`shut(far)`, which is false\nwaiting for an event> "), "{screen}");
}

#[test]
fn a_run_waits_in_silence_with_no_terminal() {
    let folder = folder();
    script(&folder, "next; sleep 0.8; finish 1; next; sleep 0.8; event 'slam(far)'");
    let output = folder.run(&["run", "hall.golog", "walk; test shut(far)", "--env", "sh env.sh"]);
    assert!(output.exit == 0 && !output.stderr.contains("`"), "{}", output.stderr);
}
