//! Numbered events: none is lost or repeated in a crash, and a burst goes to the disk together.

use regolog::{Action, Environment, Percept, Reasoner, Reporter, RunOptions, Theory};
use serde_json::{Value, json};

use super::{Running, assert_error, folder, heard, run, script, summary, wait_until};
use crate::support::{Folder, includes, strings};

const COUNTER: &str = "fluent last: Int; initially last = 0; action walk;
    exogenous action part(n: Int) { poss n = last + 1; effect last := n; }";

/// `numbered N ACTION` sends an event with its number.
const NUMBERED: &str = r#"numbered() { say "{\"type\": \"event\", \"event_number\": $1, \"action\": \"$2\"}"; }"#;

fn parts(count: usize) -> Vec<String> {
    (1..=count).map(|number| format!("part({number})")).collect()
}

#[test]
fn a_stream_of_events_is_whole_however_often_the_run_is_killed() {
    let belt = r#"
import json, sys, time
start = json.loads(input())
print(json.dumps({"type": "ready", "version": 1}), flush=True)
for number in range(start["last_event"] + 1, 1201):
    print(json.dumps({"type": "event", "action": f"part({number})", "event_number": number}), flush=True)
    time.sleep(0.0002)
sys.stdin.read()
"#;
    let folder = Folder::empty();
    folder.write("counter.golog", COUNTER);
    folder.write("belt.py", belt);
    let job = "counter.golog 'test last = 1200' --env 'python3 belt.py 2> /dev/null' --journal log";
    let recorded = || std::fs::read_to_string(folder.path().join("log")).map_or(0, |text| text.matches("part").count());
    for round in 0..6 {
        let _running = Running::start(&folder, &format!("{job} {}", if round == 0 { "" } else { "--resume" }));
        wait_until(|| recorded() > 150 * round);
    }
    assert_eq!(strings(&run(&folder, &format!("{job} --resume"))["history"]), parts(1200));
}

#[test]
fn a_resumed_run_takes_in_what_is_resent_before_it_decides() {
    let folder = folder();
    let job = "hall.golog 'walk; pick d: Door { pass(d); }' --env 'sh env.sh' --journal log";
    script(&folder, &format!("{NUMBERED}; next; numbered 1 noise; exit"));
    assert_error(&run(&folder, job), "during `walk`");
    let crashed = folder.read("log");
    let resume = |body: &str| {
        folder.write("log", &crashed);
        script(&folder, &format!("{NUMBERED}; {body}"));
        folder.write("env.sh", folder.read("env.sh").replace("\"version\": 1", "\"version\": 1, \"resends\": 2"));
        run(&folder, &format!("{job} --resume"))
    };
    let late = "numbered 1 noise; next; finish 1; sleep 0.3; numbered 2 'slam(near)'; next; next; finish 4";
    assert_eq!(summary(&resume(late)), "noise; walk; slam(near); pass(far): finished");
    assert_eq!(heard(&folder), "start recover recorded execute end");
    let requests: Vec<Value> = folder.read("heard").lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert!(includes(&requests[0], &json!({"last_event": 1, "open": [1]})) && requests[2]["last_event"] == 2);

    assert_error(&resume("next; finish 1; exit"), "has ended");
    assert_error(&resume(r#"next; finish 1; say '{"type": "no_more_events"}'"#), "fewer events than it announced");
    assert_error(&resume("numbered 0 noise"), "events count from 1");
}

/// Has so many events, and reports at once all that are not recorded.
struct Belt {
    count: u64,
    acknowledged: Vec<u64>,
}

impl Environment for Belt {
    fn start(&mut self, _: Option<&[String]>, reporter: &Reporter) -> regolog::Result<()> {
        reporter.ready(Percept::default());
        for number in reporter.last_event() + 1..=self.count {
            reporter.numbered_event(number, format!("part({number})"), Percept::default());
        }
        Ok(())
    }

    fn execute(&mut self, action: &Action, reporter: &Reporter) -> regolog::Result<()> {
        assert_eq!(reporter.last_event(), self.count, "events are on the disk before an action starts");
        reporter.done(action, Percept::default());
        Ok(())
    }

    fn events_recorded(&mut self, last_event: u64) {
        self.acknowledged.push(last_event);
    }
}

/// The history, and the last event of each synchronization.
fn walk_by_belt(count: u64, options: RunOptions) -> (Vec<String>, Vec<u64>) {
    let mut belt = Belt { count, acknowledged: Vec::new() };
    let run = Reasoner::new(&Theory::parse(COUNTER).unwrap()).run("walk", &mut belt, options).unwrap();
    assert!(run.is_finished(), "{:?}", run.ending);
    (run.history, belt.acknowledged)
}

#[test]
fn an_event_that_is_torn_anywhere_is_asked_for_again() {
    let folder = Folder::empty();
    let path = folder.path().join("log");
    let whole = walk_by_belt(3, RunOptions::default().journal(&path)).0;
    let text = folder.read("log");
    for end in text.find("// environment").unwrap()..text.find("// begin").unwrap() {
        folder.write("log", &text[..end]);
        assert_eq!(walk_by_belt(3, RunOptions::default().resume(&path)).0, whole, "{}", &text[..end]);
        assert_eq!(folder.read("log"), text);
    }
}

#[test]
fn a_burst_of_events_is_synchronized_together() {
    let folder = Folder::empty();
    let (history, acknowledged) = walk_by_belt(20_000, RunOptions::default().journal(folder.path().join("log")));
    assert_eq!(history[..20_000], parts(20_000));
    assert_eq!(folder.read("log").matches("\npart(").count(), 20_000);
    assert!(acknowledged.len() < 2000 && acknowledged.last() == Some(&20_000), "{}", acknowledged.len());
}
