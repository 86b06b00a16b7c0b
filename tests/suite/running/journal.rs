//! Journals, and going on after a crash.

use regolog::{Reasoner, RunOptions, Simulator, Theory};

use super::{Running, assert_error, folder, heard, run, script, summary, wait_until};

/// Passes on so many lines, and loses the rest.
const RELAY: &str = r#"
for _ in $(seq $1); do IFS= read -r line; printf '%s\n' "$line"; done
IFS= read -r line; : > stalled; cat > /dev/null
"#;

/// The robot outlives the run. Either a request never reaches it, or its answer never reaches the run.
#[test]
fn a_run_that_is_killed_during_any_action_goes_on_as_if_it_had_not_been() {
    let folder = folder();
    folder.write("relay.sh", RELAY);
    let whole = run(&folder, "theories/maze.golog --world theories/maze.world");
    let robot = "python3 theories/maze.py memory";
    for line in 1..=whole["history"].as_array().unwrap().len() {
        let relay = format!("sh relay.sh {line}");
        let lossy = if line % 2 == 0 { format!("{relay} | {robot}") } else { format!("{robot} | {relay}") };
        let job = format!("theories/maze.golog --journal {line}.log");
        Running::start(&folder, &format!("{job} --env '{lossy}'")).wait_for("stalled");
        std::fs::remove_file(folder.path().join("stalled")).unwrap();
        assert_eq!(run(&folder, &format!("{job} --env '{robot}' --resume")), whole, "killed at {line}");
    }
}

#[test]
fn a_run_that_is_killed_again_and_again_has_the_same_history() {
    let folder = folder();
    let job =
        "theories/guarded_elevator.golog patrol --event-rate 0.2 --failure-rate 0.05 --recover repair --max-steps 400";
    let whole = run(&folder, job);
    let lines = || std::fs::read_to_string(folder.path().join("log")).map_or(0, |text| text.lines().count());
    for round in 0..20 {
        let resume = if round == 0 { "" } else { "--resume" };
        let _running = Running::start(&folder, &format!("{job} --journal log {resume}"));
        wait_until(|| lines() > 30 * round + 2);
    }
    assert_eq!(run(&folder, &format!("{job} --journal log --resume")), whole);
}

#[test]
fn a_journal_that_is_cut_off_anywhere_gives_the_same_history() {
    let folder = folder();
    let rows = [("hall.golog", "while true { main; look; }"), ("theories/guarded_elevator.golog", "patrol")];
    for (file, program) in rows {
        let (theory, path) = (Theory::load(folder.path().join(file)).unwrap(), folder.path().join("log"));
        let history = |options: RunOptions| {
            let mut world = Simulator::new(&theory).seed(4).event_rate(0.6).failure_rate(0.2);
            let options = options.max_steps(14).recover(None, "test true");
            Reasoner::new(&theory).run(program, &mut world, options).unwrap().history
        };
        let whole = history(RunOptions::default().journal(&path));
        assert!(whole.len() >= 14 && whole.iter().any(|step| step.contains(" failed")), "{whole:?}");
        let text = folder.read("log");
        let ends = text.match_indices(";\n").flat_map(|(at, _)| [at - 1, at, at + 2]);
        for end in ends.chain([0]) {
            folder.write("log", &text[..end]);
            assert_eq!(history(RunOptions::default().resume(&path)), whole, "{}", &text[..end]);
        }
        std::fs::remove_file(path).unwrap();
    }
}

#[test]
fn a_resumed_run_toward_a_goal_goes_on_with_its_plan() {
    let folder = folder();
    let job = "theories/wumpus.golog --goal rich --world theories/wumpus.world";
    let whole = run(&folder, job);
    for steps in [4, 11] {
        run(&folder, &format!("{job} --journal {steps}.log --max-steps {steps}"));
        assert_eq!(run(&folder, &format!("{job} --journal {steps}.log --resume")), whole);
    }
}

#[test]
fn an_action_with_no_recorded_outcome_is_asked_about() {
    let folder = folder();
    let job = "hall.golog 'look; walk' --env 'sh env.sh' --journal log";
    script(&folder, "next; exit");
    assert_error(&run(&folder, job), "during `look`");
    let open = folder.read("log");
    let resume = |body: &str, flags: &str| {
        folder.write("log", &open);
        script(&folder, body);
        run(&folder, &format!("{job} --resume {flags}"))
    };
    assert_error(&resume(r#"next; say '{"type": "unknown", "id": 1}'"#, ""), "--outcome");
    assert_error(&resume("", "--action-timeout 0.05"), "--outcome");
    assert_eq!((heard(&folder), folder.read("log")), ("start recover end".into(), open.clone()));

    let again = r#"next; finish 1 '"result": false'; next; finish 2"#;
    let never = format!(r#"next; say '{{"type": "not_started", "id": 1}}'; {again}"#);
    assert_eq!(summary(&resume(&never, "")), "look -> false; walk: finished");
    assert_eq!(summary(&resume(again, "--outcome not-started")), "look -> false; walk: finished");
    assert_eq!(summary(&resume("next; finish 2", "--outcome 'done -> true'")), "look -> true; walk: finished");
    assert_eq!(summary(&resume("", "--outcome failed")), "look failed: failed");
}

#[test]
fn a_query_reads_a_journal_without_its_torn_line() {
    let folder = folder();
    run(&folder, "theories/elevator.golog 'down(3); up(5)' --journal log");
    let floor = || folder.json(&["query", "theories/elevator.golog", "floor", "--history", "log"])["value"].clone();
    assert_eq!(floor(), 5);
    folder.write("log", folder.read("log").strip_suffix(");\n").unwrap());
    assert_eq!(floor(), 3);
}

#[test]
fn a_journal_is_never_overwritten_or_used_for_another_job() {
    let folder = folder();
    run(&folder, "hall.golog --journal log --max-steps 1");
    let written = folder.read("log");
    folder.write("newer", written.replace("journal 1;", "journal 2;"));
    let rows = [
        ("hall.golog --journal log", "never overwritten"),
        ("theories/maze.golog --journal log --resume", "another theory"),
        ("theories/maze.golog --journal log --resume --change-theory", "log:3:"),
        ("hall.golog turn --journal log --resume", "another program"),
        ("hall.golog --journal hall.golog --resume", "not a journal"),
        ("hall.golog --journal newer --resume", "version 2"),
        ("hall.golog --journal missing --resume", "cannot open"),
        ("hall.golog --journal log --resume --outcome done", "no action open"),
    ];
    for (job, message) in rows {
        assert_error(&run(&folder, job), message);
        assert_eq!((folder.read("log"), folder.read("hall.golog")), (written.clone(), super::HALL.into()), "{job}");
    }
    folder.write("hall.golog", format!("// A comment changes nothing.\n{}", super::HALL));
    assert_eq!(summary(&run(&folder, "hall.golog --journal log --resume")), "walk; walk; pass(near): finished");
}

#[test]
fn two_runs_cannot_share_a_journal() {
    let folder = folder();
    script(&folder, "next; : > begun");
    let running = Running::start(&folder, "hall.golog --env 'sh env.sh' --journal log");
    running.wait_for("begun");
    assert_error(&run(&folder, "hall.golog --journal log --resume"), "another run is writing");
}
