//! A person as the environment.

use super::{assert_error, folder, summary};

fn typing(lines: &str, arguments: &str) -> serde_json::Value {
    let folder = folder();
    folder.write("typed", lines);
    let printed = folder.shell(&format!("regolog run {arguments} --interactive --json < typed")).stdout;
    serde_json::from_str(printed.lines().last().unwrap()).unwrap()
}

#[test]
fn a_person_gives_results_readings_events_and_failures() {
    let answer = typing(
        "true\nnoise\nfailed: tired\n\nslam(far)\nend\n",
        "hall.golog 'look; walk; test shut(near)' --retries 1",
    );
    assert_eq!(summary(&answer), "look -> true; noise; walk failed; walk; slam(far): stuck");
    let answer = typing("lux = 9\nwith lux = 2\n", "theories/guarded_elevator.golog darken");
    assert_eq!(summary(&answer), "init with lux = 9; off(1) with lux = 2: finished");
}

#[test]
fn piped_answers_that_are_wrong_or_run_out_end_the_run() {
    assert_error(&typing("\n", "hall.golog look"), "give its result");
    assert_error(&typing("\n", "hall.golog"), "the input has ended");
}

#[test]
#[ignore = "needs tmux"]
fn a_mistyped_answer_is_asked_for_again() {
    let script = r#"
        t() { tmux -S socket -f /dev/null "$@"; }
        shown() { for _ in $(seq 600); do [ "$(t capture-pane -p | grep -c "$1")" -ge "$2" ] && return; sleep 0.1; done; }
        t new-session -d -x 150 -y 50 "regolog run hall.golog look --interactive; read _"
        shown 'do look>' 1; t send-keys maybe Enter
        shown 'do look>' 2; t send-keys true Enter
        shown finished 1; t capture-pane -p; t kill-server"#;
    let screen = folder().shell(script).stdout;
    assert!(screen.contains("error") && screen.contains("look -> true\nfinished"), "{screen}");
}
