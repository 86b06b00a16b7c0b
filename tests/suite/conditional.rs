//! Conditional plans, `search sensing`, and runs toward a goal that keep clear of dead ends.

use serde_json::{Value, json};

use crate::support::{Folder, includes, strings};

fn folder(theory: &str) -> Folder {
    let folder = Folder::with_examples();
    folder.write("t.golog", theory);
    folder
}

fn plan(folder: &Folder, args: &[&str]) -> Value {
    folder.json(&[&["plan", "t.golog", "--conditional"], args].concat())
}

fn run_in(folder: &Folder, world: &str, args: &[&str]) -> Value {
    folder.write("w.world", format!("initially {world};"));
    folder.json(&[&["run", "t.golog", "--world", "w.world"], args].concat())
}

fn size(plan: &Value) -> usize {
    plan["policy"].as_array().unwrap_or_else(|| panic!("{plan}")).len() - 1
}

const AIRPORT: &str = "include \"theories/airport.golog\";";

const PARTS: &str = "
sort Part = 1..24;
rigid flawed(p: Part); fluent done(p: Part); fluent rejected(p: Part); closed done, rejected;
action inspect(p: Part) { senses flawed(p); }
action ship(p: Part) { poss not done(p); effect done(p); }
action reject(p: Part) { poss not done(p); effect done(p); effect rejected(p); }
def sorted = forall p: Part. done(p) and (rejected(p) <-> flawed(p));
proc from(p: Int) { if p <= 24 { inspect(p); if flawed(p) { reject(p); } else { ship(p); } from(p + 1); } }
proc main { from(1); test sorted; }
";

#[test]
fn json_lists_the_nodes_with_the_start_first() {
    let folder = folder("fluent shut; action look { senses shut; } action open { poss shut; } action pass;");
    let expected = json!([
        {"action": "look", "next": [{"result": true, "node": 1}, {"result": false, "node": 2}]},
        {"action": "open", "next": [{"node": 2}]},
        {"action": "pass", "next": [{"node": 3}]},
        {"action": null},
    ]);
    let answer = plan(&folder, &["look; if shut { open; } pass"]);
    assert_eq!((&answer["policy"], &answer["depth"]), (&expected, &json!(3)));
    assert_eq!(answer["program"], "look;\nif shut {\n  open;\n}\npass;");
    assert_eq!(
        plan(&folder, &["look; choose { open; } or { test not shut; } or { pass; }"])["program"],
        "look;\npass;"
    );
    assert_eq!(plan(&folder, &["{ }"])["policy"], json!([{"action": null}]));
}

#[test]
fn branches_share_what_follows_though_the_goal_reads_how_they_differ() {
    for (task, parts) in [("main", 24), ("--goal=sorted", 4)] {
        let folder = folder(&PARTS.replace("24", &parts.to_string()));
        let answer = plan(&folder, &[task]);
        assert_eq!(answer["depth"], json!(2 * parts), "{task}");
        // A plan for this goal shares less, as the manual says.
        assert!(task != "main" || size(&answer) == 3 * parts, "{answer}");
        let program = format!("{{ {} }} test sorted", answer["program"].as_str().unwrap());
        assert_eq!(folder.json(&["run", "t.golog", &program, "--seed", "3"])["status"], "finished");
    }
    assert_eq!(folder(PARTS).json(&["run", "t.golog", "search sensing { main; }"])["status"], "finished");
}

const SCALE: &str = "
rigid weight: Real; rigid count: Int; fluent sent;
action weigh { senses weight; } action tally { senses count; }
action post { poss weight <= 2.5; effect sent; } action haul { poss weight > 2.5; effect sent; }
action even { poss count mod 2 = 0; } action odd { poss count mod 2 = 1; } action say(n: Int) { poss n = count; }
initially not sent;
";

#[test]
fn a_number_with_endlessly_many_values_is_tested() {
    let folder = folder(SCALE);
    let answer = plan(&folder, &["--goal", "sent", "--shortest"]);
    assert_eq!((size(&answer), &answer["depth"]), (3, &json!(2)));
    assert!(answer["policy"][0]["next"][0]["test"].is_string(), "{answer}");
    for (world, last) in [("weight = 2.5", "post"), ("weight = 2.501", "haul")] {
        let run = run_in(&folder, world, &[answer["program"].as_str().unwrap()]);
        assert_eq!(strings(&run["actions"]), ["weigh", last]);
    }
    assert_eq!(size(&plan(&folder, &["tally; choose { even; } or { odd; }"])), 3);
    assert_eq!(plan(&folder, &["weigh; post"])["status"], "none");
    let endless = plan(&folder, &["tally; say(count)"]);
    assert!(endless["reason"].as_str().is_some_and(|why| why.contains("`tally` has too many results")), "{endless}");
}

#[test]
fn many_results_are_printed_as_a_program_that_runs() {
    let folder =
        folder("sort Key = 1..60; rigid key: Key; action ask { senses key; } action part1(k: Key) { poss k = key; }");
    let answer = plan(&folder, &["ask; part1(key)"]);
    let run = run_in(&folder, "key = 47", &[answer["program"].as_str().unwrap()]);
    assert_eq!((size(&answer), strings(&run["actions"])), (61, vec!["ask", "part1(47)"]));
}

#[test]
fn a_program_that_asks_what_is_known_keeps_each_result() {
    let answer = plan(&folder(AIRPORT), &["go(hall); while not exists g: Gate. known(gate = g) { read_screen; } eat"]);
    assert_eq!(answer["program"], "go(hall);\nread_screen;\neat;");
    assert_eq!(answer["policy"][1]["next"][2], json!({"result": "c", "node": 2}));
}

#[test]
fn trying_until_it_works_is_no_plan() {
    let folder =
        folder("volatile fluent luck; fluent won; action try { effect won := luck; senses won; } initially not won;");
    assert_eq!(plan(&folder, &["--goal", "won"])["status"], "none");
}

#[test]
fn none_shows_a_dead_end() {
    let answer = plan(&folder(AIRPORT), &["go(hall); read_screen; go(gate); eat; board"]);
    assert!(answer["status"] == "none" && strings(&answer["reached"])[1].starts_with("read_screen -> "), "{answer}");
    assert_eq!(answer["obstacles"][0]["statement"], "eat");
}

#[test]
fn it_is_drawn_and_reported() {
    let folder = folder(SCALE);
    plan(&folder, &["--goal", "sent and 1 < 2", "--dot", "p.dot", "--report", "p.html"]);
    let (dot, page) = (folder.read("p.dot"), folder.read("p.html"));
    assert!(dot.starts_with("digraph") && dot.contains("diamond") && dot.matches("->").count() == 4, "{dot}");
    assert_eq!(page.matches("<details open><summary>if ").count(), 2);
    assert!(page.contains("1 &lt; 2") && page.contains("<li>haul</li>"));
    assert_eq!(folder.json(&["plan", "t.golog", "post", "--dot", "p.dot"])["status"], "error");
}

#[test]
fn time_is_refused_by_name() {
    let folder = folder(AIRPORT);
    let waiting = "go(hall); read_screen; wait for 1";
    for answer in
        [plan(&folder, &[waiting]), folder.json(&["run", "t.golog", &format!("search sensing {{ {waiting} }}")])]
    {
        assert!(answer["reason"].as_str().is_some_and(|why| why.contains("waits and durative actions")), "{answer}");
    }
}

#[test]
fn the_prompt_plans_from_where_it_is() {
    let output =
        folder(AIRPORT).shell("printf 'go(hall)\\nplan --conditional read_screen; go(gate)\\n' | regolog repl t.golog");
    assert!(output.stdout.contains("} else if gate = b {\n  go(b);"), "{}{}", output.stdout, output.stderr);
}

#[test]
fn a_sensing_block_finishes_in_each_world() {
    let folder = folder(AIRPORT);
    let toward = "repeat { choose { pick p: Place { go(p); } } or { read_screen; } or { board; } } test flying;";
    for (gate, body) in ["a", "b", "c"].into_iter().flat_map(|gate| [(gate, "risky"), (gate, toward)]) {
        let run = run_in(&folder, &format!("gate = {gate}"), &[&format!("search sensing {{ {body} }}")]);
        assert!(run["status"] == "finished" && strings(&run["actions"]).ends_with(&["board"]), "{run}");
    }
    let stuck = json!({"status": "stuck", "actions": []});
    for program in ["search { main; }", "search sensing { unseeing; }"] {
        assert!(includes(&folder.json(&["run", "t.golog", program]), &stuck), "{program}");
    }
}

#[test]
fn a_sensing_block_plans_again_after_an_event() {
    let folder = folder(
        "rigid left; fluent blocked; initially not blocked;
         action begin; action look { senses left; } action lift { poss not blocked; } action stairs;
         action go_left { poss left; } action go_right { poss not left; }
         exogenous action block { effect blocked; } exogenous action ring;
         proc turn { if left { go_left; } else { go_right; } }
         proc main { search sensing { choose { begin; look; lift; turn; } or { begin; look; stairs; stairs; turn; } } }",
    );
    for (events, actions) in [
        ("1: ring", &["begin", "ring", "look", "lift", "go_left"][..]),
        ("1: block", &["begin", "block", "look", "stairs", "stairs", "go_left"]),
        ("2: block", &["begin", "look", "block", "stairs", "stairs", "go_left"]),
    ] {
        assert_eq!(strings(&run_in(&folder, "left", &["--events", events])["actions"]), actions);
    }
}

/// Past the chute, each door can be seen but there is no way back. Only the map tells beforehand which wing has a way out.
#[test]
fn a_run_toward_a_goal_keeps_clear_of_dead_ends() {
    let folder = folder(
        "sort Wing = 1..30; sort Place = Wing + {hall, study, out};
         rigid exit: Wing; fluent at: Place; initially at = hall;
         action walk(p: Place) { poss at = hall and p = study or at = study and p = hall; effect at := p; }
         action read_map { poss at = study; senses exit; }
         action slide(w: Wing) { poss at = hall; effect at := w; }
         action peek { poss at != hall and at != study; senses at = exit; }
         action leave { poss at = exit; effect at := out; }",
    );
    for exit in [1, 17, 30] {
        let run = run_in(&folder, &format!("exit = {exit}"), &["--goal", "at = out"]);
        assert_eq!(
            strings(&run["actions"]),
            ["walk(study)", "read_map", "walk(hall)", &format!("slide({exit})"), "leave"]
        );
    }
}

fn pddl(folder: &Folder, command: &str, args: &[&str]) -> Value {
    let name = args[0];
    let [domain, problem] = ["domain", "problem"].map(|file| format!("tests/pddl/{name}/{file}.pddl"));
    folder.json(&[&[command, &domain, "--problem", &problem], &args[1..]].concat())
}

#[test]
fn pddl_outcomes_are_seen_where_nothing_else_is_said() {
    let folder = Folder::empty();
    folder.copy_in("tests/pddl");
    assert_eq!(pddl(&folder, "plan", &["kiln"])["status"], "none");
    let answer = pddl(&folder, "plan", &["kiln", "--conditional", "--shortest"]);
    assert_eq!((size(&answer), &answer["depth"]), (4, &json!(3)), "{answer}");
    let lengths = (0..12).map(|seed| {
        let run = pddl(&folder, "run", &["kiln", "--seed", &seed.to_string()]);
        assert_eq!(run["status"], "finished");
        strings(&run["actions"]).len()
    });
    assert_eq!(std::collections::BTreeSet::from_iter(lengths), [2, 3].into());
}

#[test]
fn a_pddl_sensor_is_an_action_that_senses() {
    let folder = Folder::empty();
    folder.copy_in("tests/pddl");
    assert_eq!(pddl(&folder, "plan", &["ford"])["status"], "none");
    let answer = pddl(&folder, "plan", &["ford", "--conditional", "--shortest"]);
    assert_eq!((size(&answer), &answer["policy"][0]["action"]), (7, &json!("sound(upper)")), "{answer}");
}
