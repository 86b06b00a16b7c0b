//! Durative actions in a run. The scripts answer only after the requests that must come first, so no test is timed.

use regolog::{Action, Environment, Percept, Reasoner, Reporter, RunOptions, Theory, Value};
use serde_json::json;

use super::{Running, assert_error, folder, heard, run, script, summary, timed_script};
use crate::support::{Folder, strings};

const YARD: &str = "
sort Cart = {a, b, c};
fluent there(k: Cart); fluent halted(k: Cart); fluent alarmed;
durative action drive(k: Cart) { duration 4; at end { effect there(k); } on cancel { effect halted(k); } }
durative action hum { }
action load(k: Cart) { poss there(k); }
action beep;
exogenous action alarm { effect alarmed; }
closed there, halted; initially not alarmed;
proc haul(k: Cart) { drive(k); load(k); }
proc two { concurrent { haul(a); } and { haul(b); } }
proc three { concurrent { drive(a); } and { drive(b); } and { drive(c); } }
proc guarded { race { two; } or { test alarmed; } beep; }
proc humming { hum; }
proc alike { concurrent { humming; beep; } and { humming; alarmless; } }
action alarmless;
";

fn yard() -> Folder {
    let folder = folder();
    folder.write("yard.golog", YARD);
    folder
}

fn run_script(folder: &Folder, arguments: &str, body: &str) -> String {
    timed_script(folder, body);
    summary(&run(folder, &format!("yard.golog {arguments} --env 'sh env.sh' --timeout 60")))
}

/// Under the real clock, where the waits come is a matter of timing.
fn without_waits<'a>(steps: impl IntoIterator<Item = &'a str>) -> String {
    Vec::from_iter(steps.into_iter().filter(|step| !step.starts_with("wait "))).join("; ")
}

const STARTS: &str = "start drive(a); start drive(b)";

#[test]
fn two_overlap_and_end_in_any_order() {
    for program in ["two", "'search { choose { two; } or { beep; } }'"] {
        let folder = yard();
        let body = r#"upto advance; finish 2; upto execute; finish 1; finish 4; upto execute; finish 6"#;
        let steps = run_script(&folder, &format!("{program} --journal log"), body);
        assert_eq!(steps, format!("{STARTS}; end drive(b); end drive(a); load(b); load(a): finished"));
        assert_eq!(run_script(&folder, &format!("{program} --journal log --resume"), ""), steps);
    }
}

#[test]
fn two_with_one_statement_are_told_apart() {
    let body = "upto advance; finish 2; upto execute; finish 4; upto advance; finish 1; upto execute; finish 6";
    assert_eq!(run_script(&yard(), "alike", body), "start hum; start hum; end hum; alarmless; end hum; beep: finished");
}

#[test]
fn an_alarm_cancels_all_that_are_dropped_before_any_has_answered() {
    for program in ["guarded", "'search { guarded; }'"] {
        let folder = yard();
        let body = r#"upto advance; event alarm; upto cancel; upto cancel; at 0 cancelled '"id": 2'; at 0 cancelled '"id": 1'
                      upto execute; finish 6"#;
        let steps = run_script(&folder, &format!("{program} --journal log"), body);
        assert_eq!(steps, format!("{STARTS}; alarm; cancel drive(b); cancel drive(a); beep: finished"));
        assert_eq!(heard(&folder), "start execute execute advance cancel cancel execute end");
        assert_eq!(run_script(&folder, &format!("{program} --journal log --resume"), ""), steps);
    }
}

#[test]
fn an_end_may_cross_its_cancel() {
    let body = r#"upto advance; event alarm; upto cancel; upto cancel; finish 1; at 0 not_started '"id": 1'
                  at 0 cancelled '"id": 2'; upto execute; finish 6"#;
    let steps = run_script(&yard(), "guarded", body);
    assert_eq!(steps, format!("{STARTS}; alarm; end drive(a); cancel drive(b); beep: finished"));
}

#[test]
fn one_that_is_late_holds_up_no_wait() {
    for program in ["'race { drive(a); } or { wait for 6; }'", "'search { race { drive(a); } or { wait for 6; } }'"] {
        let steps = run_script(&yard(), program, r#"upto advance; at 6 update; upto cancel; at 6 cancelled '"id": 1'"#);
        assert_eq!(steps, "start drive(a); wait until now >= 6; cancel drive(a): finished");
    }
}

#[test]
fn one_that_fails_is_called_again_or_ends_the_run_and_cancels_the_others() {
    let (folder, fails) = (yard(), r#"upto advance; at 0 failed '"id": 1, "reason": "a flat tyre"'"#);
    let steps = run_script(&folder, "two", &format!(r#"{fails}; upto cancel; at 0 cancelled '"id": 2'"#));
    assert_eq!(steps, format!("{STARTS}; end drive(a) failed; end drive(b) failed: failed"));
    let body = "upto execute; finish 4; upto advance; finish 5; upto execute; finish 7; next; finish 2; next; finish 9";
    let arguments = "two --recover 'drive: test halted(k); beep' --journal log";
    let steps = run_script(&folder, arguments, &format!("{fails}; {body}"));
    let rest = "beep; start drive(a); end drive(a); load(a); end drive(b); load(b): finished";
    assert_eq!(steps, format!("{STARTS}; end drive(a) failed; {rest}"));
    assert_eq!(run_script(&folder, &format!("{arguments} --resume"), ""), steps);
}

#[test]
fn in_the_simulator_one_that_fails_starts_again() {
    let answer = run(&yard(), "yard.golog 'drive(b)' --failure-rate 1 --retries 1");
    let steps = [(0, "start drive(b)"), (4, "start drive(b)")];
    assert_eq!((&answer["status"], &answer["schedule"], &answer["time"]), (&json!("failed"), &json!(steps), &json!(8)));
}

#[test]
fn one_that_passes_its_time_limit_has_failed() {
    let folder = yard();
    assert_eq!(run_script(&folder, "hum --action-timeout 0.01", ""), "start hum; end hum failed: failed");
}

#[test]
fn an_environment_of_version_1_gets_one_action_at_a_time() {
    let folder = yard();
    script(&folder, r#"while next; do id=${request#*'"id":'}; [ "$id" = "$request" ] || finish "${id%%,*}"; done"#);
    let answer = run(&folder, "yard.golog three --env 'sh env.sh'");
    let expected = ["a", "b", "c"].map(|cart| format!("start drive({cart}); end drive({cart})"));
    assert_eq!(without_waits(strings(&answer["actions"])), expected.join("; "));
}

/// Kills a run once its environment has come to the end of `body`.
fn crash(folder: &Folder, program: &str, body: &str) {
    timed_script(folder, &format!("{body}; : > reached"));
    Running::start(folder, &format!("yard.golog {program} --env 'sh env.sh' --journal log")).wait_for("reached");
}

#[test]
fn a_resume_asks_about_each_and_repeats_and_loses_none() {
    let folder = yard();
    crash(&folder, "three", "upto advance");
    let body = r#"next; at 0 not_started '"id": 1'; next; at 0 running '"id": 2'; next; at 3 done '"id": 3'
                  upto advance; at 4 done '"id": 2'; upto advance; at 7 done '"id": 1'"#;
    timed_script(&folder, body);
    let answer = run(&folder, "yard.golog three --env 'sh env.sh' --journal log --resume");
    let starts = ["a", "b", "c"].map(|cart| (0, format!("start drive({cart})")));
    let ends = [(3, "c"), (4, "b"), (7, "a")].map(|(time, cart)| (time, format!("end drive({cart})")));
    assert_eq!(answer["schedule"], json!([starts, ends].concat()), "{answer}");
    assert_eq!(heard(&folder), "start recover recover recover execute advance advance end");
    let requests = folder.read("heard");
    assert!(requests.contains(r#""open":[1,2,3]"#) && requests.contains(r#""type":"execute","id":1,"#));
}

#[test]
fn a_resume_goes_on_with_a_cancel() {
    let folder = yard();
    crash(&folder, "guarded", "upto advance; event alarm; upto cancel");
    let body = r#"next; at 0 cancelled '"id": 1'; next; at 0 running '"id": 2'; next; at 0 cancelled '"id": 2'
                  next; finish 6"#;
    let steps = run_script(&folder, "guarded --journal log --resume", body);
    assert_eq!(steps, format!("{STARTS}; alarm; cancel drive(a); cancel drive(b); beep: finished"));
    assert_eq!(heard(&folder), "start recover recover cancel execute end");
}

#[test]
fn the_user_can_answer_for_each() {
    let folder = yard();
    crash(&folder, "three", "upto advance");
    let resume =
        |outcomes: &str| run(&folder, &format!("yard.golog three --env 'sh env.sh' --journal log --resume {outcomes}"));
    timed_script(&folder, r#"next; at 0 unknown '"id": 1'"#);
    assert_error(&resume(""), "--outcome '1: done'");
    assert_error(&resume("--outcome done"), "2 for `drive(b)`");
    timed_script(&folder, "next; finish 2; upto advance; finish 3");
    let steps = summary(&resume("--outcome '1: done' --outcome '3: running'"));
    assert!(steps.ends_with("end drive(a); end drive(b); end drive(c): finished"), "{steps}");
}

#[test]
fn a_journal_cut_anywhere_resumes_to_the_same_end() {
    let folder = yard();
    let program = "yard.golog guarded --events 'at 1: alarm' --journal log";
    let (whole, journal) = (summary(&run(&folder, program)), folder.read("log"));
    for (at, _) in journal.match_indices('\n') {
        folder.write("log", &journal[..at]);
        assert_eq!(summary(&run(&folder, &format!("{program} --resume"))), whole, "{}", &journal[..at]);
        assert_eq!(summary(&run(&folder, &format!("{program} --resume"))), whole, "{}", folder.read("log"));
    }
}

#[test]
fn a_run_that_is_stopped_cancels_them_and_its_resume_starts_them_again() {
    let folder = yard();
    timed_script(&folder, r#"upto advance; : > reached; upto cancel; at 0 cancelled '"id": 1'"#);
    let running = Running::start(&folder, "yard.golog hum --env 'sh env.sh' --journal log");
    running.wait_for("reached");
    running.signal(libc::SIGINT);
    assert_eq!(running.finish().1["status"], "undecided");
    assert!(heard(&folder).contains("cancel"));
    // The answer counts only within a second, which a loaded machine may miss.
    if folder.read("log").contains("failed") {
        let steps = run_script(&folder, "hum --journal log --resume", "upto advance; finish 3");
        assert_eq!(steps, "start hum; end hum failed; start hum; end hum: finished");
    }
}

#[test]
fn a_person_ends_them_or_lets_them_end_as_expected() {
    let output = yard().shell(r"printf 'at 1: end drive(b)\n\n\n\n' | regolog run yard.golog two -i --json");
    let expected = r#"[1,"end drive(b)"],[1,"load(b)"],[4,"end drive(a)"],[4,"load(a)"]]"#;
    assert!(output.stdout.contains(expected), "{}{}", output.stdout, output.stderr);
}

/// Ends the first action only when the second has started.
#[derive(Default)]
struct Pair(Option<Action>);

impl Environment for Pair {
    fn overlaps_actions(&self) -> bool {
        true
    }

    fn execute(&mut self, action: &Action, reporter: &Reporter) -> regolog::Result<()> {
        assert!(action.is_durative && action.duration == Some(Value::Int(4)));
        let Some(first) = self.0.replace(action.clone()) else { return Ok(()) };
        let (reporter, both) = (reporter.clone(), [action.clone(), first]);
        std::thread::spawn(move || both.iter().for_each(|action| reporter.done(action, Percept::default())));
        Ok(())
    }
}

#[test]
fn they_overlap_in_an_environment_written_in_rust() {
    let (theory, program) = (Theory::parse(YARD).unwrap(), "concurrent { drive(a); } and { drive(b); }");
    let run = Reasoner::new(&theory).run(program, &mut Pair::default(), RunOptions::default()).unwrap();
    assert_eq!(without_waits(run.actions.iter().map(String::as_str)), format!("{STARTS}; end drive(b); end drive(a)"));
}

#[test]
fn the_arms_are_stopped_long_before_they_would_arrive_and_outlast_a_crash() {
    let folder = folder();
    let arms = "theories/arms.golog --journal log --env";
    let running = Running::start(&folder, &format!("{arms} 'python3 theories/arms.py --memory arms --speed 0.001'"));
    super::wait_until(|| {
        std::fs::read_to_string(folder.path().join("arms")).is_ok_and(|arms| arms.matches("since").count() == 2)
    });
    drop(running);
    let answer =
        run(&folder, &format!("{arms} 'python3 theories/arms.py --memory arms --speed 0.001 --alarm 0' --resume"));
    let actions = "start reach(left, 2); start reach(right, 3); alarm; cancel reach(left, 2); cancel reach(right, 3)";
    assert_eq!((without_waits(strings(&answer["actions"])), &answer["status"]), (actions.into(), &json!("finished")));
}
