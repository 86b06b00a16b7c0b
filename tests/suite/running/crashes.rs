//! Resuming in other circumstances than those of the crash: too soon, in another environment, with another theory.

use super::{HALL, Running, assert_error, folder, run, script, summary, wait_until};
use crate::support::Folder;

const JOB: &str = "hall.golog 'walk; turn' --journal log";

/// Kills a run during `turn`, whose environment then goes on with `rest`.
fn crash(folder: &Folder, rest: &str) {
    script(folder, &format!("next; finish 1; next; : > begun; {rest}"));
    Running::start(folder, &format!("{JOB} --env 'sh env.sh'")).wait_for("begun");
}

#[test]
fn a_real_journal_is_not_resumed_in_the_simulator_by_mistake() {
    let folder = folder();
    crash(&folder, "");
    let written = folder.read("log");
    let rows = [
        ("", "written with a process (`--env`), and this run has the simulator"),
        ("--outcome done", "--change-environment"),
        ("--interactive", "this run has a person"),
        ("--change-environment", "the simulator cannot tell what became of it"),
    ];
    for (flags, message) in rows {
        assert_error(&run(&folder, &format!("{JOB} --resume {flags}")), message);
        assert_eq!(folder.read("log"), written, "{flags}");
    }
    let insisting = run(&folder, &format!("{JOB} --resume --change-environment --outcome not-started"));
    assert_eq!(summary(&insisting), "walk; turn: finished");
    assert!(folder.read("log").ends_with("// environment simulator;\n// not started;\n// begin turn;\nturn;\n"));
    assert_error(&run(&folder, &format!("{JOB} --resume --env 'sh env.sh'")), "written with the simulator");
}

#[test]
fn the_environment_is_told_of_an_outcome_that_the_user_gives() {
    let folder = folder();
    let job = "theories/maze.golog --env 'python3 theories/maze.py' --journal log";
    let whole = run(&folder, job);
    let text = folder.read("log");
    folder.write("log", &text[..text.find("\nforward;").unwrap()]);
    assert_eq!(run(&folder, &format!("{job} --resume --outcome done")), whole);
}

/// Its slow action is done by a worker, which outlives even the environment's first process.
const SLOW_ROBOT: &str = r#"
import json, os, subprocess, sys
def say(**message):
    print(json.dumps(message), flush=True)
for request in map(json.loads, sys.stdin):
    if request["type"] == "start":
        say(type="ready", version=1)
    elif request["type"] == "execute":
        work = ": > begun; for _ in $(seq 6000); do [ -e go ] && break; sleep 0.02; done; echo walk >> deeds"
        subprocess.Popen(work, shell=True, stdout=subprocess.DEVNULL)
    elif request["type"] == "recover":
        say(type="done" if os.path.exists("deeds") else "not_started", id=request["id"])
"#;

#[test]
fn a_resumed_run_waits_while_the_old_environment_acts() {
    let folder = folder();
    folder.write("robot.py", SLOW_ROBOT);
    let job = "hall.golog walk --env 'python3 robot.py' --journal log";
    Running::start(&folder, job).wait_for("begun");
    let written = folder.read("log");
    assert_error(&run(&folder, &format!("{job} --resume")), "is still alive, as process group");
    assert_eq!(run(&folder, &format!("{job} --resume --timeout 0.3"))["status"], "undecided");
    assert_eq!(folder.read("log"), written);
    let output = folder.shell(&format!(
        ": > notes; regolog run {job} --resume --action-timeout 100 2> notes &
         until grep -q 'waiting for the environment of an earlier run' notes; do sleep 0.02; done; : > go; wait"
    ));
    assert_eq!((output.stdout.as_str(), folder.read("deeds").as_str()), ("walk\nfinished\n", "walk\n"));
}

#[test]
fn a_server_in_a_group_of_its_own_does_not_hold_up_a_resumed_run() {
    let folder = folder();
    let server = "import os, time; os.setsid(); open('serving', 'w')\nwhile os.path.exists('log'): time.sleep(0.05)";
    folder.write("server.py", server);
    crash(&folder, "python3 server.py > /dev/null &");
    wait_until(|| folder.path().join("serving").exists());
    script(&folder, "next; finish 2");
    assert_eq!(summary(&run(&folder, &format!("{JOB} --resume --env 'sh env.sh'"))), "walk; turn: finished");
}

#[test]
fn a_run_goes_on_once_a_missing_sensor_is_declared() {
    let folder = folder();
    let (job, lux) = (format!("{JOB} --env 'sh env.sh'"), r#"next; finish 2 '"readings": {"lux": 7}'"#);
    script(&folder, &format!("next; finish 1; {lux}"));
    assert_error(&run(&folder, &job), "lux");
    folder.write("hall.golog", format!("{HALL} sensor lux: Int;"));
    script(&folder, lux);
    assert_error(&run(&folder, &format!("{job} --resume")), "--change-theory");
    for flag in ["--change-theory", ""] {
        assert_eq!(summary(&run(&folder, &format!("{job} --resume {flag}"))), "walk; turn with lux = 7: finished");
    }
    folder.write("hall.golog", HALL);
    assert_error(&run(&folder, &format!("{job} --resume")), "another theory");
}

#[test]
fn a_changed_theory_must_bear_out_every_recorded_step() {
    let theory = "fluent lit; fluent out; sensor lux: Int; initially not out;
        action look { senses lit; } action leave { effect out; } proc main { look; leave; }";
    let rows = [
        ("main", "{ effect out; }", "{ poss out; effect out; }", "error", "`leave` is not known to be possible"),
        ("--goal out", "{ effect out; }", "{ poss out; effect out; }", "error", "`leave` is not known to be possible"),
        ("main", "look; leave;", "leave; look;", "error", "log:4: `look` is not a step of the program"),
        ("main", "sensor lux: Int;", "", "error", "log:3:"),
        ("main", "not out;", "not out and not lit;", "inconsistent", "look -> true"),
        ("main", "sensor lux: Int;", "sensor lux: Int; sensor heat: Int;", "finished", "leave"),
    ];
    for (job, old, new, status, piece) in rows {
        let (folder, job) = (Folder::empty(), format!("room.golog {job} --world lit.world --journal log"));
        folder.write("room.golog", theory);
        folder.write("lit.world", "initially lit;");
        assert_eq!(run(&folder, &job)["status"], "finished");
        let written = folder.read("log");
        folder.write("room.golog", theory.replace(old, new));
        folder.write("lit.world", if status == "finished" { "initially lit;" } else { "" });
        let answer = run(&folder, &format!("{job} --resume --change-theory"));
        assert!(answer["status"] == status && answer.to_string().contains(piece), "{new}: {answer}");
        assert_eq!(folder.read("log") == written, status != "finished", "{new}");
    }
}
