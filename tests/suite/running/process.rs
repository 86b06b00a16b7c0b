//! An environment that is a child process, and stopping a run from outside.

use std::io::Read;
use std::time::Duration;

use super::{Running, assert_error, folder, heard, on_terminal, run, script, summary, wait_until};
use crate::support::Folder;

#[test]
fn the_python_robot_walks_as_the_simulator_does() {
    let folder = folder();
    let real = run(&folder, "theories/maze.golog --env 'python3 theories/maze.py'");
    assert_eq!(real["status"], "finished");
    assert_eq!(real, run(&folder, "theories/maze.golog --world theories/maze.world"));
}

#[test]
fn requests_are_as_documented() {
    let folder = folder();
    script(&folder, "next; finish 1");
    run(&folder, "hall.golog pass(far) --env 'sh env.sh'");
    let requests = [
        r#"{"type":"start","version":1,"resumed":false,"history":[],"last_event":0,"open":[]}"#,
        r#"{"type":"execute","id":1,"action":"pass(far)","name":"pass","arguments":["far"]}"#,
        r#"{"type":"end","status":"finished"}"#,
    ];
    assert_eq!(Vec::from_iter(folder.read("heard").lines()), requests);
}

#[test]
fn a_blocked_program_asks_once_and_sleeps() {
    let folder = folder();
    script(&folder, r#"next; sleep 0.3; event 'slam(far)'; next; finish 2; next; say '{"type": "no_more_events"}'"#);
    let answer = run(&folder, "hall.golog 'test shut(far); walk; test shut(near)' --env 'sh env.sh'");
    assert_eq!(summary(&answer), "slam(far); walk: stuck");
    assert_eq!(heard(&folder), "start wait execute wait end");
}

#[test]
fn an_event_cuts_a_hopeless_search_short() {
    let folder = folder();
    folder.write(
        "count.golog",
        "fluent n: Int; fluent open; initially n = 0 and not open;
         action tick { effect n := n + 1; } action leave { poss open; } exogenous action unlock { effect open; }
         proc try { choose { leave; } or { tick; try; } }",
    );
    script(&folder, "sleep 0.2; event unlock; next; finish 2");
    assert_eq!(summary(&run(&folder, "count.golog 'search { try; }' --env 'sh env.sh'")), "unlock; leave: finished");
}

#[test]
fn a_dead_or_garbled_environment_is_an_error_and_the_journal_can_be_resumed() {
    let rows = [
        ("exit 7", "exit status: 7), during `turn`"),
        ("say hello", "line 3 from the environment is no message"),
        ("say '{\"type\": \"done\"}'", "it has no `id`"),
        ("finish 9", "action 9, which is not under way"),
        ("finish 2 '\"result\": [1]'", "not a boolean, a number or a name"),
        ("finish 2 '\"readings\": {\"lux\": 1}'", "lux"),
        ("event walk", "`walk` is not an exogenous action"),
        ("event 'slam(back)'", "back"),
        ("say '{\"type\": \"error\", \"message\": \"no power\"}'", "no power"),
    ];
    for (misdeed, message) in rows {
        let folder = folder();
        let job = "hall.golog 'walk; turn' --env 'sh env.sh' --journal log";
        script(&folder, &format!("next; finish 1; next; {misdeed}"));
        assert_error(&run(&folder, job), message);
        assert!(folder.read("log").ends_with("walk;\n// begin turn;\n"), "{misdeed}");
        script(&folder, "next; finish 2");
        assert_eq!(summary(&run(&folder, &format!("{job} --resume"))), "walk; turn: finished");
        assert_eq!(heard(&folder), "start recover end");
    }
}

#[test]
fn another_version_of_the_protocol_is_refused() {
    let folder = folder();
    folder.write("env.sh", r#"echo '{"type": "ready", "version": 3}'"#);
    assert_error(&run(&folder, "hall.golog --env 'sh env.sh' --journal log"), "\"version\": 1");
    assert!(!folder.path().join("log").exists());
}

/// Does one action. During the second it starts a child of its own, and both stop listening.
const DEAF: &str = "next; finish 1; next; trap '' TERM; sleep 100 & echo $$ $! > new; mv new pids; wait";

fn assert_nobody_is_left(folder: &Folder) {
    for pid in folder.read("pids").split_whitespace() {
        let state = || std::process::Command::new("ps").args(["-o", "stat=", "-p", pid]).output().unwrap().stdout;
        wait_until(|| matches!(state().trim_ascii().first(), None | Some(b'Z')));
    }
}

#[test]
fn a_signal_stops_the_run_and_leaves_no_child() {
    for signals in [&[libc::SIGINT][..], &[libc::SIGTERM, libc::SIGINT]] {
        let folder = folder();
        script(&folder, DEAF);
        let running = Running::start(&folder, "hall.golog 'walk; turn' --env 'sh env.sh' --journal log");
        running.wait_for("pids");
        assert!(folder.read("printed").contains("\"walk\""), "a step is printed when it happens");
        signals.iter().for_each(|&signal| running.signal(signal));
        let (exit, answer) = running.finish();
        assert!(exit == Some(3) && answer["reason"] == "interrupted", "{answer}");
        assert!(folder.read("log").ends_with("walk;\n// begin turn;\n"));
        assert_nobody_is_left(&folder);
    }
}

/// The shell dies of SIGTERM at once. The robot under it goes on tidying up, and only SIGKILL ends it.
#[test]
fn an_environment_under_a_shell_gets_its_second_after_sigterm() {
    let folder = folder();
    script(&folder, "trap 'sleep 0.1; : > parked' TERM; echo $$ > pids; next; finish 1; while :; do sleep 0.02; done");
    assert_eq!(summary(&run(&folder, "hall.golog walk --env 'sh env.sh 2> /dev/null; true'")), "walk: finished");
    assert!(folder.path().join("parked").exists());
    assert_nobody_is_left(&folder);
}

#[test]
fn an_environment_that_uses_the_terminal_is_an_error() {
    let wrapped = cfg!(target_os = "linux").then_some(("read x < /dev/tty", "timeout 100 sh env.sh; true"));
    let rows = [("read x < /dev/tty", "exec sh env.sh"), ("stty -echo < /dev/tty", "sh env.sh; true")];
    for (misdeed, command) in rows.into_iter().chain(wrapped) {
        let folder = folder();
        script(&folder, &format!("echo $$ > pids; next; {misdeed}"));
        let screen = on_terminal(&folder, &format!("hall.golog walk --env '{command}'"));
        assert!(screen.contains("the environment tried to use the terminal"), "{screen}");
        assert_nobody_is_left(&folder);
    }
}

#[test]
fn a_run_under_nohup_outlasts_a_hangup() {
    let folder = folder();
    script(&folder, "next; : > begun; until [ -e sent ]; do sleep 0.02; done; finish 1; next; finish 2");
    let output = folder.shell(
        "nohup regolog run hall.golog 'walk; turn' --env 'sh env.sh' & run=$!
         until [ -e begun ]; do sleep 0.02; done; kill -HUP $run; sleep 0.2; : > sent; wait $run",
    );
    assert_eq!(output.stdout, "walk\nturn\nfinished\n");
}

/// The page goes to a pipe that is opened only after a run would have been ended by force.
#[test]
fn a_slow_report_is_finished_after_a_timeout_or_a_signal() {
    let check = |is_signalled: bool| {
        let folder = folder();
        script(&folder, "next; finish 1; next; : > waiting");
        assert_eq!(folder.shell("mkfifo page").exit, 0);
        let limit = if is_signalled { "" } else { "--timeout 1" };
        let job = format!("hall.golog 'walk; test shut(far)' --env 'sh env.sh' --report page {limit}");
        let mut running = Running::start(&folder, &job);
        if is_signalled {
            running.wait_for("waiting");
            running.signal(libc::SIGINT);
        }
        wait_until(|| folder.read("printed").contains("undecided"));
        std::thread::sleep(Duration::from_millis(5500));
        assert!(running.0.try_wait().unwrap().is_none(), "it left without its report");
        let mut page = String::new();
        std::fs::File::open(folder.path().join("page")).unwrap().read_to_string(&mut page).unwrap();
        assert!(page.trim_end().ends_with("</html>"));
        assert_eq!(running.finish().0, Some(3));
    };
    std::thread::scope(|scope| [false, true].map(|is_signalled| drop(scope.spawn(move || check(is_signalled)))));
}

#[test]
fn a_signal_after_the_run_gives_up_the_report() {
    let folder = folder();
    assert_eq!(folder.shell("mkfifo page").exit, 0);
    let running = Running::start(&folder, "hall.golog --report page");
    wait_until(|| folder.read("printed").contains("finished"));
    running.signal(libc::SIGINT);
    let (exit, answer) = running.finish();
    assert!(exit == Some(3) && answer["status"] == "finished");
}
