//! Waits in a run: under the real clock, under an environment's own, and at the terminal.

use std::time::{Duration, Instant};

use serde_json::json;

use super::{assert_error, folder, heard, run, script, summary, timed_script};
use crate::support::Folder;

const CART: &str = "
continuous fluent x; rigid lag: Real; sensor lux: Int;
action go { effect rate(x) := 2; }
action halt { effect rate(x) := 0; }
action unload { poss x = 10; }
exogenous action bump { effect x := x - 4; }
initially x = 0 and rate(x) = 0 and lag >= 0 and lag <= 3/2;
proc main { go; wait until x >= 10; halt; }
";

fn cart() -> Folder {
    let folder = folder();
    folder.write("cart.golog", CART);
    folder
}

#[test]
fn an_event_or_a_reading_corrects_the_end_of_a_wait() {
    let folder = cart();
    timed_script(
        &folder,
        r#"upto execute; finish 1
           upto advance; at 1 event '"action": "bump"'
           upto advance; at 2 update '"readings": {"x": 1, "rate(x)": 3}'
           upto advance; at 5 update
           upto execute; finish 6"#,
    );
    let answer = run(&folder, "cart.golog --env 'sh env.sh' --journal log");
    let steps = "go; wait until now >= 1; bump; wait until now >= 2 with x = 1, rate(x) = 3; wait until x >= 10; halt";
    assert_eq!(summary(&answer), format!("{steps}: finished"));
    assert_eq!(answer["schedule"], json!([[0, "go"], [1, "bump"], [5, "halt"]]));
    let asked = folder.read("heard");
    let asked = Vec::from_iter(asked.lines().filter_map(|line| line.strip_prefix(r#"{"type":"advance","#)));
    assert_eq!(asked, [r#""time":0,"until":5}"#, r#""time":1,"until":7}"#, r#""time":2,"until":5}"#]);
    assert!(folder.read("log").contains("// time 5;\nhalt;"));
    assert_eq!(folder.json(&["query", "cart.golog", "x + now", "--history", "log"])["value"], 15);
    assert_eq!(
        folder.json(&["query", "cart.golog", "x + lag > 11", "--history", "log", "--explain"])["status"],
        "unknown"
    );
}

#[test]
fn a_block_searches_again_after_a_correction() {
    let folder = cart();
    timed_script(
        &folder,
        r#"upto execute; finish 1 '"readings": {"x": 4}'; upto advance; at 3 update; next; finish 3"#,
    );
    let answer = run(&folder, "cart.golog 'search { go; wait until x >= 10; unload; }' --env 'sh env.sh'");
    assert_eq!(answer["schedule"], json!([[0, "go"], [3, "unload"]]), "{answer}");
}

#[test]
fn a_slow_action_is_followed_by_a_wait_that_has_its_readings() {
    let folder = cart();
    timed_script(&folder, r#"next; at 2 done '"id": 1, "readings": {"lux": 7}'; next; at 3 update; next; finish 4"#);
    let answer = run(&folder, "cart.golog 'go; test lux = 7; wait for 1; halt' --env 'sh env.sh'");
    assert_eq!(summary(&answer), "go; wait until now >= 2 with lux = 7; wait until now >= 3; halt: finished");
}

#[test]
fn a_wait_of_unknown_length_lasts_until_it_is_known_to_be_over() {
    let folder = cart();
    timed_script(&folder, "upto advance; at 1.5 update; next; finish 2");
    let answer = run(&folder, "cart.golog 'wait for lag; go' --env 'sh env.sh'");
    assert_eq!(answer["schedule"], json!([["3/2", "go"]]));
    assert!(folder.read("heard").contains(r#""until":"3/2""#));
    timed_script(&folder, r#"upto wait; say '{"type": "no_more_events"}'"#);
    let answer = run(&folder, "cart.golog 'wait until now >= lux; go' --env 'sh env.sh'");
    assert_eq!(answer["status"], "undecided", "{answer}");
}

#[test]
fn an_environment_of_version_1_gets_no_new_request_and_its_own_keys_mean_nothing() {
    let folder = cart();
    script(
        &folder,
        r#"while next; do id=${request#*'"id":'}; [ "$id" = "$request" ] || finish "${id%%,*}" '"time": "no on"'; done"#,
    );
    let start = Instant::now();
    let answer = run(&folder, "cart.golog --env 'sh env.sh' --real-time 20");
    assert_eq!(answer["status"], "finished", "{answer}");
    assert!(start.elapsed() >= Duration::from_millis(250));
    assert_eq!(heard(&folder), "start execute execute end");
}

#[test]
fn a_time_that_is_no_number_is_refused() {
    let folder = cart();
    timed_script(&folder, r#"upto advance; at '"noon"' update"#);
    assert_error(&run(&folder, "cart.golog 'wait for 1' --env 'sh env.sh'"), "`noon`");
    for factor in ["0", "-1", "1/0", "main"] {
        assert_eq!(folder.run(&["run", "cart.golog", &format!("--real-time={factor}")]).exit, 2, "{factor}");
    }
}

#[test]
fn real_time_only_slows_the_simulator_down() {
    let (folder, start) = (cart(), Instant::now());
    let slow = run(&folder, "cart.golog --events 'at 1: bump' --real-time 20");
    assert!(start.elapsed() >= Duration::from_millis(350));
    assert_eq!(slow, run(&folder, "cart.golog --events 'at 1: bump'"));
    assert_eq!(run(&folder, "cart.golog 'wait for 100000' --real-time --timeout 0.2")["status"], "undecided");
}

#[test]
fn the_clock_goes_on_between_a_crash_and_the_resume() {
    let folder = cart();
    script(&folder, "next; finish 1");
    let program = "cart.golog 'go; wait for 3000; halt' --env 'sh env.sh' --journal log";
    assert_eq!(run(&folder, &format!("{program} --max-steps 1"))["status"], "undecided");
    let journal = folder.read("log");
    let then: u64 = journal.split("// clock ").nth(1).unwrap().split(' ').next().unwrap().parse().unwrap();
    let until_go = &journal[..journal.find("\ngo;").unwrap() + 4];
    folder.write("log", until_go.replace(&then.to_string(), &(then - 3_600_000).to_string()));
    script(&folder, r#"next; id=${request#*'"id":'}; finish "${id%%,*}""#);
    assert_eq!(run(&folder, &format!("{program} --resume"))["status"], "finished");
    assert_eq!(folder.json(&["query", "cart.golog", "x >= 7200", "--history", "log"])["value"], true);
}

#[test]
fn a_person_says_what_time_it_is() {
    let output = cart().shell(r"printf '\n\nat 1: bump\nat 2: with x = 6\n\n\n' | regolog run cart.golog -i");
    assert!(output.stdout.ends_with("wait until x >= 10\nhalt  // at 4\nfinished\n"), "{}", output.stdout);
    assert!(output.stderr.contains("at 1, waiting until 7>"), "{}", output.stderr);
    let output = cart().shell(r"printf '\n\nat 6: bump\n' | regolog run cart.golog -i");
    assert!(output.stderr.contains("the program goes on at 5"), "{}", output.stderr);
}
