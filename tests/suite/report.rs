//! `--report`: the data in the page, and what a browser makes of it.

use serde_json::{Value, json};

use crate::support::Folder;

fn timelines(page: &str) -> Vec<Value> {
    let scripts = page.split("class=\"timeline\">").skip(1);
    scripts.map(|rest| serde_json::from_str(rest.split("</script>").next().unwrap()).unwrap()).collect()
}

fn changes<'a>(timeline: &'a Value, atom: &str) -> &'a Value {
    &timeline["tracks"].as_array().unwrap().iter().find(|track| track["atom"] == atom).expect(atom)["changes"]
}

fn page_of(folder: &Folder, command: &str) -> String {
    let output = folder.shell(&format!("regolog {command} --report page.html"));
    assert!(output.exit < 2, "{command}: {}", output.stderr);
    folder.read("page.html")
}

#[test]
fn a_plan_shows_what_is_known_at_each_step_and_its_source() {
    let folder = Folder::with_examples();
    let timeline = &timelines(&page_of(&folder, "plan theories/bomb.golog 'flush; dunk(p1)'"))[0];
    assert_eq!(changes(timeline, "clogged"), &json!([[0, null], [1, false], [2, true]]));
    assert_eq!(changes(timeline, "armed(p2)"), &json!([[0, null]]));
    let timeline = &timelines(&page_of(&folder, "plan theories/elevator.golog park"))[0];
    let source = timeline["rows"][1]["sources"][0].as_str().unwrap();
    assert!(timeline["lines"][source].as_str().unwrap().starts_with("proc park"));
    assert_eq!(timelines(&page_of(&folder, "plan theories/elevator.golog --all --max-length 12")).len(), 2);
    assert!(page_of(&folder, "plan theories/bomb.golog 'dunk(p1)'").contains("which is unknown"));
}

#[test]
fn a_run_marks_readings_and_events() {
    let folder = Folder::with_examples();
    let timeline =
        &timelines(&page_of(&folder, "run theories/guarded_elevator.golog 'repair; up' --events '1: fail'"))[0];
    let kinds: Vec<&Value> = timeline["rows"].as_array().unwrap().iter().map(|row| &row["kind"]).collect();
    assert_eq!(kinds, ["start", "action", "exogenous", "action"]);
    assert!(timeline["rows"][3]["seen"][0].as_str().unwrap().starts_with("lux = "));
    assert_eq!(timeline["rows"][3]["sources"], json!(["<program>:1"]));
    assert_eq!(changes(timeline, "working"), &json!([[0, null], [1, true], [2, false]]));
}

#[test]
fn a_verdict_shows_its_invariant_or_its_counterexample() {
    let folder = Folder::with_examples();
    let page = page_of(&folder, "verify theories/school.golog only_payers never_empty");
    assert!(page.contains("invariant: forall s: Student. not enrolled(s) or paid(s)"));
    assert_eq!(timelines(&page).len(), 1);
    folder.write(
        "lamp.golog",
        "fluent lit; fluent blown; action flip { effect lit := not lit; } exogenous action blow { effect blown; }
         initially not lit and not blown;
         proc main { test blown; while true { flip; } }
         property ends of main: always (lit -> AF(final));",
    );
    let timeline = &timelines(&page_of(&folder, "verify lamp.golog ends"))[0];
    let kinds: Vec<&Value> = timeline["rows"].as_array().unwrap().iter().map(|row| &row["kind"]).collect();
    assert_eq!(kinds, ["start", "exogenous", "silent", "action", "exogenous"]);
    assert_eq!(timeline["loop_start"], 4);
    assert_eq!(changes(timeline, "lit"), &json!([[0, false], [3, true]]));
    assert!(timeline["lines"]["lamp.golog:3"].as_str().unwrap().starts_with("proc main"));
}

#[test]
fn time_gives_curves_and_bars() {
    let folder = Folder::with_examples();
    let chart = &timelines(&page_of(&folder, "run theories/arms.golog --events 'at 5/2: alarm'"))[0]["chart"];
    assert_eq!(chart["curves"][0]["points"], json!([[0.0, 0.0, true], [2.0, 2.0, true], [2.5, 1.5, true]]));
    let bars = chart["bars"].as_array().unwrap().iter().map(|bar| {
        let [from, to] = ["from", "to"].map(|end| &chart["times"][bar[end].as_u64().unwrap() as usize]);
        json!([bar["action"], from, to, bar["fate"]])
    });
    let expected = json!([
        ["reach(left, 2)", 0.0, 2.0, "done"],
        ["reach(right, 3)", 0.0, 2.5, "cancelled"],
        ["reach(left, 0)", 2.0, 2.5, "cancelled"]
    ]);
    assert_eq!(Value::from_iter(bars), expected);
    assert!(timelines(&page_of(&folder, "plan theories/elevator.golog park"))[0].get("chart").is_none());
}

#[test]
fn a_curve_that_is_not_known_is_marked() {
    let folder = Folder::empty();
    folder.write("slope.golog", "continuous fluent x; initially x = 0 and rate(x) >= 1 and rate(x) <= 2;");
    let chart = &timelines(&page_of(&folder, "run slope.golog 'wait for 1'"))[0]["chart"];
    let end = &chart["curves"][0]["points"][1];
    assert!(chart["has_guesses"] == true && end[2] == false && (1.0..=2.0).contains(&end[1].as_f64().unwrap()));
}

#[test]
fn no_other_file_is_replaced() {
    let folder = Folder::with_examples();
    folder.write("run.journal", "kept");
    for report in ["run.journal", "theories/bomb.golog", "no/folder.html"] {
        let output = folder.run(&["run", "theories/elevator.golog", "--report", report]);
        assert_eq!((output.exit, output.stdout.as_str()), (2, ""), "{report}");
    }
    assert_eq!(folder.read("run.journal"), "kept");
}

/// The page's elements once its script and `then` have run.
fn in_browser(folder: &Folder, page: &str, then: &str) -> String {
    folder.write("shown.html", page.replace("</body>", &format!("<script>{then}</script></body>")));
    let flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking \
        --disable-component-update --disable-sync --user-data-dir=profile $( ((EUID)) || echo --no-sandbox)";
    let dom = folder.shell(&format!("chromium {flags} --dump-dom \"file://$PWD/shown.html\"")).stdout;
    dom.split("<script").map(|part| part.split_once("</script>").map_or(part, |parts| parts.1)).collect()
}

#[test]
#[ignore = "needs Chromium"]
fn ten_thousand_steps_stay_light_and_text_stays_text() {
    let folder = Folder::empty();
    folder.write(
        "<b>.golog",
        "fluent n: Int; fluent hidden; action up { effect n := n + 1; } initially n = 0;
         proc main { while n < 10000 { up; } } // </script><img src=x>",
    );
    let page = page_of(&folder, "run '<b>.golog'");
    let go_to = "const step = document.querySelector('input[type=number]'); step.value = 9876; step.oninput();";
    let dom = in_browser(&folder, &page, go_to);
    assert!(
        dom.contains("10000 steps") && dom.contains("title=\"n: 9876\"") && dom.contains("title=\"hidden: unknown\"")
    );
    assert!(dom.matches("<tr").count() < 200);
    let text: String = dom.split("title=\"").map(|part| part.split_once('"').map_or(part, |parts| parts.1)).collect();
    assert!(text.contains("&lt;img src=x&gt;") && !text.contains("<img") && !text.contains("<b>"));
}

#[test]
#[ignore = "needs Chromium"]
fn a_browser_draws_the_curves_and_bars() {
    let folder = Folder::with_examples();
    let dom = in_browser(&folder, &page_of(&folder, "run theories/arms.golog --events 'at 5/2: alarm'"), "");
    assert_eq!(dom.matches("<path class=\"curve\" d=\"M").count(), 2);
    assert!(dom.contains("<title>reach(right, 3): 0 to 2.5, cancelled</title>") && dom.contains("alarm at 2.5"));
}
