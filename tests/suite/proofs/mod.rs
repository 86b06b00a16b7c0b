//! `verify`: its verdicts on infinite states, and what it gives with them.

mod certificates;
mod knowledge;
mod verdicts;

use serde_json::{Value, json};

use crate::support::Folder;

const COUNTER: &str = "fluent n: Int; action up { effect n := n + 1; } action down { effect n := n - 1; }
    initially n = 0;\n";

fn answer(theory: &str, args: &[&str]) -> Value {
    let folder = Folder::empty();
    folder.write("t.golog", theory);
    folder.json(&[&["verify", "t.golog"], args].concat())
}

fn texts(finding: &Value) -> Vec<&str> {
    finding["steps"].as_array().unwrap().iter().map(|step| step["text"].as_str().unwrap()).collect()
}

#[test]
fn both_robots_choose_the_same_end() {
    let answer = Folder::with_examples().json(&["verify", "theories/table.golog", "published_never_stuck"]);
    let finding = &answer["properties"]["published_never_stuck"];
    let picks = ["test true [r = rob1, e = end1]", "test true [r = rob2, e = end1]"];
    assert_eq!(texts(finding), [picks[0], "grab(rob1, end1)", picks[1]]);
    assert_eq!(finding["steps"][1]["changes"], json!({"holding(rob1, end1)": true}));
    assert_eq!(finding["steps"][1]["source"], "theories/table.golog:54");
    assert!(finding["obstacles"].as_array().unwrap().iter().any(|one| one["statement"] == "grab(rob2, end1)"));
}

#[test]
fn the_world_of_a_counterexample_breaks_the_property() {
    let folder = Folder::with_examples();
    let answer = folder.json(&["verify", "theories/table.golog", "careless_level"]);
    let finding = &answer["properties"]["careless_level"];
    assert_eq!(finding["conclusion"], "at the end: abs(vpos(end1) - vpos(end2)) > tol");
    let fact = |(atom, value): (&String, &Value)| format!("initially {atom} = {};", value.to_string().replace('"', ""));
    let facts: String = finding["initial"].as_object().unwrap().iter().map(fact).collect();
    folder.write("world.golog", format!("include \"theories/table.golog\"; {facts}"));
    let actions: Vec<&str> = texts(finding).into_iter().filter(|text| !text.starts_with("test")).collect();
    let level = folder.json(&["query", "world.golog", "level", "--after", &actions.join("; ")]);
    assert_eq!((&level["value"], &level["executable"]), (&json!(false), &json!("true")));
}

#[test]
fn a_lasso_says_where_its_loop_starts() {
    let theory = format!("{COUNTER} property ends of {{ up; while true {{ up; down; }} }}: AF(n > 2);");
    let finding = &answer(&theory, &[])["properties"]["ends"];
    assert_eq!((texts(finding), &finding["loop_start"]), (vec!["up", "up", "down"], &json!(1)));
}

#[test]
fn a_counterexample_names_the_value_that_it_is_about() {
    let theory = format!("{COUNTER} property k of {{ up; up; }}: forall k: Int. (0 <= k and k <= 3 -> AF(n = k));");
    let conclusion = answer(&theory, &[])["properties"]["k"]["conclusion"].to_string();
    assert!(conclusion.contains("for k = 3"), "{conclusion}");
}

#[test]
fn an_invariant_is_written_in_the_language() {
    let folder = Folder::with_examples();
    let found = folder.json(&["verify", "theories/coffee.golog", "asked_once"]);
    let invariant = found["properties"]["asked_once"]["invariant"].as_str().unwrap();
    let whole = invariant.replace('\n', ") and (");
    folder.write("again.golog", format!("include \"theories/coffee.golog\"; property k of main: always (({whole}));"));
    assert_eq!(folder.json(&["verify", "again.golog", "k"])["status"], "proved");
}

#[test]
fn a_given_invariant_is_never_assumed() {
    let theory = format!(
        "{COUNTER} proc main {{ while true {{ up; }} }}
         property small of main: always n < 3 using n < 3;
         property positive of main: always n >= 0 using n < 2, false;"
    );
    let findings = &answer(&theory, &[])["properties"];
    assert_eq!((&findings["small"]["status"], &findings["positive"]["status"]), (&json!("refuted"), &json!("proved")));
    let notes = findings["positive"]["notes"].to_string();
    assert!(notes.contains("can fail after up; up") && notes.contains("can fail before any action"), "{notes}");
}

#[test]
fn a_proof_does_not_wait_for_an_invariant_that_is_hard_to_judge() {
    let theory = "fluent n: Int; fluent m: Int; action up { effect n := n + 1; effect m := m + n; }
        initially n = 0 and m > 0; property k of { while true { up; } }: always n >= 0 using m * m * m != n * n * n + 33 * m * n + 7777;";
    // Only the note's own budget ends this.
    let finding = &answer(theory, &["--timeout", "100000"])["properties"]["k"];
    assert_eq!(finding["method"], "induction");
    assert!(finding["notes"][0].as_str().unwrap().contains("is not assumed"), "{finding}");
}

#[test]
fn a_small_domain_gives_a_world_with_few_objects() {
    let folder = Folder::empty();
    folder.copy_in("tests/proofs");
    let answer = folder.json(&["verify", "tests/proofs/relay.golog", "--methods", "small-domains"]);
    let steps = texts(&answer["properties"]["refuted_one_holder"]).join(" ");
    assert!(steps.contains("take(Client#1)") && steps.contains("take(Client#2)") && !steps.contains("#3"), "{steps}");
}

#[test]
fn the_tables_invariant_holds_the_property_as_written() {
    let answer = Folder::with_examples().json(&["verify", "theories/table.golog", "stays_level"]);
    let invariant = answer["properties"]["stays_level"]["invariant"].as_str().unwrap();
    assert!(invariant.contains("abs(vpos(end1) - vpos(end2)) <= tol"), "{invariant}");
}

#[test]
fn a_proof_that_sensed_axioms_make_vacuous_says_so() {
    let theory = format!(
        "{COUNTER} fluent low; sensed low when true := n < 2;
         property ends of {{ while true {{ up; }} }}: AF(final); property one of up: AF(final);"
    );
    let findings = &answer(&theory, &[])["properties"];
    assert!(findings["ends"]["notes"][0].as_str().unwrap().starts_with("this may be vacuous: after up,"), "{findings}");
    assert_eq!(findings["one"].get("notes"), None);
}

#[test]
fn what_needs_the_help_of_a_volatile_fluent_is_not_proved() {
    let theory = "volatile fluent gust; fluent open; action wait { effect open when gust; } initially not open;
        property k of { while true { wait; } }: EF(open);";
    assert!(answer(theory, &[])["reason"].as_str().unwrap().contains("no law gives"));
}

#[test]
fn an_inconsistent_database_proves_nothing() {
    let theory = format!("{COUNTER} initially n > 0; property anything of up: always false;");
    assert_eq!(answer(&theory, &[])["status"], "inconsistent");
}

#[test]
fn a_fault_comes_with_the_trace_to_it() {
    for formula in ["always n <= 2", "always true", "AF(n = 1)", "EF(n = 2)"] {
        let theory = format!(
            "sort Small = 0..2; fluent n: Small; action up {{ effect n := n + 1; }} initially n = 0;
             property k of {{ while true {{ up; }} }}: {formula};"
        );
        let answer = answer(&theory, &[]);
        let message = answer["message"].as_str().unwrap_or_else(|| panic!("{formula}: {answer}"));
        assert!(message.contains("2. up") && message.contains("n = 2") && message.contains("and then up"), "{message}");
    }
}

#[test]
fn a_search_that_finds_nothing_says_how_deep_it_looked() {
    let theory =
        format!("{COUNTER} proc nest {{ up; choose {{ }} or {{ nest; }} down; }} property k of nest: always n >= 0;");
    let answer = answer(&theory, &["--timeout", "2"]);
    let reason = answer["reason"].as_str().unwrap_or_else(|| panic!("{answer}"));
    assert!(reason.contains("no counterexample within") && reason.contains("unbounded recursion"), "{reason}");
}

#[test]
fn one_hard_property_does_not_take_the_time_of_the_others() {
    let theory = format!(
        "{COUNTER} proc nest {{ up; choose {{ }} or {{ nest; }} down; }}
         property hard of nest: always n >= 0; property easy of up: always n >= 0;"
    );
    let answer = answer(&theory, &["--timeout", "4"]);
    assert_eq!((&answer["status"], &answer["properties"]["easy"]["status"]), (&json!("undecided"), &json!("proved")));
}

#[test]
fn the_control_graph_has_each_step_and_keeps_text_as_text() {
    let folder = Folder::empty();
    folder.write(
        "t.golog",
        format!("{COUNTER} property k of {{ while n < 2 {{ up; test /* \" */ n > 0; }} }}: AF(final);"),
    );
    assert_eq!(folder.json(&["verify", "t.golog", "--dot", "t.dot"])["status"], "proved");
    let drawing = folder.read("t.dot");
    assert_eq!(drawing.matches(" -> ").count(), 2, "{drawing}");
    assert!(drawing.starts_with("digraph") && drawing.contains("final if n > 1") && drawing.contains("/* \\\" */"));
}

#[test]
fn a_wrong_name_or_no_property_is_an_error() {
    let theory = format!("{COUNTER} property positive of up: always n >= 0;");
    assert!(answer(&theory, &["positiv"])["message"].as_str().unwrap().contains("`positive`"));
    assert!(answer(COUNTER, &[])["message"].as_str().unwrap().contains("declares no property"));
}
