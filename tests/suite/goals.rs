//! Heuristic search for goals: `plan --goal`, `search` blocks and `run --goal`, on tasks too large for blind search.

use serde_json::{Value, json};

use crate::pddl::{ask, sample};
use crate::support::{Folder, includes, strings};

fn folder(theory: &str) -> Folder {
    let folder = Folder::empty();
    folder.write("t.golog", theory);
    folder
}

fn answer(folder: &Folder, command: &str, args: &[&str]) -> Value {
    folder.json(&[&[command, "t.golog", "--timeout", "100"], args].concat())
}

#[track_caller]
fn actions(answer: &Value, status: &str) -> Vec<String> {
    assert_eq!(answer["status"], status, "{answer}");
    strings(&answer["actions"]).into_iter().map(String::from).collect()
}

#[track_caller]
fn valid_plan(folder: &Folder, job: &[&str]) -> Vec<String> {
    let plan = actions(&answer(folder, "plan", job), "found");
    assert_eq!(answer(folder, "validate", &[job, &["--after", &plan.join("; ")]].concat())["status"], "valid");
    plan
}

fn bomb(parcels: usize) -> Folder {
    let armed: Vec<String> = (1..=parcels).map(|parcel| format!("armed({parcel})")).collect();
    folder(&format!(
        "sort Parcel = 1..{parcels}; fluent armed(p: Parcel); fluent clogged; fluent defused;
         action dunk(p: Parcel) {{ poss not clogged; effect defused when armed(p); effect clogged; }}
         action flush {{ effect not clogged; }}
         initially not defused and oneof({});",
        armed.join(", ")
    ))
}

/// A tower of twelve blocks, which is to be turned upside down.
fn tower() -> Folder {
    folder(
        "sort Block = 1..12; sort Place = 0..12; fluent under(b: Block): Place; fluent rung;
         def clear(p: Place) = p = 0 or not exists b: Block. under(b) = p;
         action move(b: Block, p: Place) { poss b != p and clear(b) and clear(p); effect under(b) := p; }
         action ring { effect rung; }
         exogenous action topple(b: Block) { poss clear(b); effect under(b) := 0; }
         initially not rung and forall b: Block. under(b) = b - 1;
         def turned = forall b: Block. under(b) = (b + 1) mod 13;
         proc any { pick b: Block, p: Place { move(b, p); } }
         proc turn { search { repeat { any; } test turned; } }
         proc turn_while { search { while not turned { any; } } }",
    )
}

#[test]
fn a_bomb_among_a_hundred_parcels_is_defused() {
    assert_eq!(valid_plan(&bomb(100), &["--goal", "defused"]).len(), 200);
}

#[test]
fn a_conformant_plan_is_shortest_and_none_is_shorter() {
    let folder = bomb(5);
    assert_eq!(actions(&answer(&folder, "plan", &["--goal", "defused", "--shortest"]), "found").len(), 10);
    assert_eq!(answer(&folder, "plan", &["--goal", "defused", "--max-length", "9"])["status"], "none");
}

#[test]
fn independent_unknowns_are_not_listed() {
    let lamps = folder("sort Lamp = 1..80; fluent lit(l: Lamp); action off(l: Lamp) { effect not lit(l); }");
    assert_eq!(valid_plan(&lamps, &["--goal", "forall l: Lamp. not lit(l)"]).len(), 80);
}

#[test]
fn a_goal_out_of_reach_is_named() {
    let found = answer(&bomb(30), "plan", &["--goal", "defused and armed(1)"]);
    assert!(found["status"] == "none" && found["obstacles"][0]["condition"] == "defused and armed(1)", "{found}");
}

#[test]
fn search_blocks_are_planned_by_heuristic_search() {
    let folder = tower();
    for program in ["turn", "turn_while", "ring; turn; ring", "concurrent { turn_while; } and { ring; }"] {
        let plan = actions(&answer(&folder, "plan", &[program]), "found");
        assert_eq!(answer(&folder, "query", &["turned", "--after", &plan.join("; ")])["value"], true, "{program}");
    }
}

#[test]
fn a_block_takes_another_way_if_what_follows_needs_that() {
    let folder = folder(
        "sort Count = 0..3; fluent n: Count; fluent rung; initially n = 0 and not rung;
         action up { poss n < 3; effect n := n + 1; } action ring { effect rung; } action leave { poss rung; }",
    );
    let plan = valid_plan(&folder, &["search { repeat { choose { up; } or { ring; } } test n = 2; } leave"]);
    assert!(plan.contains(&"ring".into()), "{plan:?}");
}

#[test]
fn search_blocks_and_goals_plan_again_after_an_event() {
    let folder = tower();
    for job in [&["turn"][..], &["turn_while"], &["--goal", "turned"]] {
        let done = actions(&answer(&folder, "run", &[job, &["--events", "2: topple(11)"]].concat()), "finished");
        let after = answer(&folder, "query", &["turned", "--after", &done.join("; ")]);
        assert!(includes(&after, &json!({"value": true, "executable": "true"})), "{job:?}: {done:?}");
        assert!(done.len() < 40 && done[2] == "topple(11)", "{job:?}: {done:?}");
    }
}

#[test]
fn numbers_are_counted_toward_and_solved_for() {
    let folder = folder(
        "fluent n: Int; fluent x: Real; initially n = 0 and x = 0;
         action up { effect n := n + 1; } action down { effect n := n - 1; } action set(v: Real) { effect x := v; }",
    );
    assert_eq!(valid_plan(&folder, &["--goal", "n = 500"]).len(), 500);
    assert_eq!(valid_plan(&folder, &["--goal", "3 * x = 1"]), ["set(1/3)"]);
}

#[test]
fn the_key_is_found_in_every_hidden_world() {
    let (folder, mut places) = (sample("cupboards"), std::collections::BTreeSet::new());
    for seed in 0..12 {
        places.extend(actions(&ask(&folder, "run", &["--seed", &seed.to_string()]), "finished").pop());
    }
    assert_eq!(Vec::from_iter(places), ["take(bottom)", "take(middle)", "take(top)"]);
}

#[test]
fn it_looks_before_a_step_that_could_lose_the_goal() {
    let folder = folder(
        "rigid leads_out(d: Bool); fluent outside; fluent through;
         action peek(d: Bool) { senses leads_out(d); } action look_around { senses outside; }
         action go(d: Bool) { poss not through; effect through; effect outside when leads_out(d); }
         initially not through and not outside and oneof(leads_out(true), leads_out(false));",
    );
    for seed in 0..6 {
        let done = actions(&answer(&folder, "run", &["--goal", "outside", "--seed", &seed.to_string()]), "finished");
        assert!(done[0].starts_with("peek"), "{done:?}");
    }
}

#[test]
fn it_takes_the_long_way_where_the_short_one_cannot_be_checked() {
    let folder = folder(
        "sort Step = 0..12; fluent at: Step; fluent wood: Step; rigid deep(s: Step); fluent drowned; fluent boat;
         action wade { poss at < 12; effect at := at + 1; effect drowned when deep(at + 1) and not boat; }
         action chop { poss at = 0 and wood < 12; effect wood := wood + 1; } action build { poss wood = 12; effect boat; }
         action check { senses drowned; }
         initially at = 0 and wood = 0 and not drowned and not boat;",
    );
    let done = actions(&answer(&folder, "run", &["--goal", "at = 12 and not drowned"]), "finished");
    assert_eq!(done[12], "build");
}

#[test]
fn on_board_sensors_are_planned_for() {
    let folder = folder(
        "sort Room = 1..5; fluent at: Room; rigid hot(r: Room); sensor warm; fluent vented;
         action right { poss at < 5; effect at := at + 1; } action left { poss at > 1; effect at := at - 1; }
         action vent { poss hot(at); effect vented; }
         sensed hot(r) when at = r := warm;
         initially at = 1 and not vented and oneof(hot(2), hot(3), hot(4), hot(5));",
    );
    for room in 2..=5 {
        folder.write("w", format!("initially hot({room});"));
        let done = actions(&answer(&folder, "run", &["--goal", "vented", "--world", "w"]), "finished");
        assert_eq!(done.last().map(String::as_str), Some("vent"));
    }
}

#[test]
fn a_number_is_sensed_and_then_used() {
    let folder = folder(
        "rigid code: Int; fluent dialled: Int; action read { senses code; } action dial(n: Int) { effect dialled := n; }",
    );
    folder.write("w", "initially code = 4711;");
    let done = actions(&answer(&folder, "run", &["--goal", "dialled = code", "--world", "w"]), "finished");
    assert_eq!(done, ["read", "dial(4711)"]);
}

#[test]
fn a_run_is_stuck_only_once_the_goal_is_ruled_out() {
    let folder = folder(
        "sort Box = 1..3; rigid full(b: Box); fluent fed; initially not fed;
         action look(b: Box) { senses full(b); } action eat(b: Box) { poss full(b); effect fed; }
         exogenous action gift { effect fed; }",
    );
    folder.write("w", "initially forall b: Box. not full(b);");
    let stuck = answer(&folder, "run", &["--goal", "fed", "--world", "w"]);
    assert!(actions(&stuck, "stuck").len() == 3 && stuck["is_out_of_reach"] == true, "{stuck}");
    let helped = answer(&folder, "run", &["--goal", "fed", "--world", "w", "--events", "50: gift"]);
    assert_eq!(actions(&helped, "finished").len(), 4);
}

#[test]
fn a_run_toward_a_goal_survives_failures_and_resumes() {
    let folder = sample("barge");
    let unreliable = ask(&folder, "run", &["--failure-rate", "0.4", "--retries", "30"]);
    assert_eq!(unreliable["status"], "finished");
    let cut = actions(&ask(&folder, "run", &["--journal", "j", "--max-steps", "3"]), "undecided");
    let whole = actions(&ask(&folder, "run", &["--journal", "j", "--resume"]), "finished");
    assert!(whole.starts_with(&cut) && cut.len() == 3, "{cut:?} {whole:?}");
    assert_eq!(ask(&folder, "validate", &["--after", &whole.join("; ")])["status"], "valid");
}

#[test]
fn objects_of_an_open_sort_are_planned_with() {
    let guests: Vec<String> = (0..30).map(|guest| format!("g{guest}")).collect();
    let folder = folder(&format!(
        "sort Guest; object {}: Guest; fluent seated(g: Guest); fluent served(g: Guest);
         action seat(g: Guest) {{ effect seated(g); }} action serve(g: Guest) {{ poss seated(g); effect served(g); }}",
        guests.join(", ")
    ));
    let goal = Vec::from_iter(guests.iter().map(|guest| format!("served({guest})"))).join(" and ");
    assert_eq!(valid_plan(&folder, &["--goal", &goal]).len(), 60);
}

#[test]
fn numbers_that_cannot_be_listed_are_guessed() {
    let examples = Folder::with_examples();
    let bath = examples.json(&["plan", "theories/bathtub.golog", "--goal", "water = 10"]);
    assert_eq!(actions(&bath, "found").len(), 21);
    let folder = folder(
        "sort Big = 1..1000000; fluent x: Big; fluent y: Big; initially x = 1 and y = 1;
         action put(a: Big, b: Big) { effect x := a; effect y := b; } action up { poss x < 999999; effect x := x + 1; }",
    );
    assert_eq!(valid_plan(&folder, &["--goal", "x = 77777 and y = 5"]), ["put(77777, 5)"]);
}

#[test]
fn an_agent_that_is_hemmed_in_is_stuck() {
    let examples = Folder::with_examples();
    examples.write("w", "initially pit(1, 2) and gold(4, 4) and not gold(1, 1);");
    let run = examples.json(&["run", "theories/wumpus.golog", "--goal", "rich", "--world", "w", "--timeout", "100"]);
    assert!(actions(&run, "stuck").iter().all(|action| !action.starts_with("move")), "{run}");
}

#[test]
fn a_sure_plan_takes_over_from_hoping_for_luck() {
    let (examples, dark) = (Folder::with_examples(), "forall n: Floor. not light(n)");
    for seed in ["1", "2", "3"] {
        let job = ["run", "theories/guarded_elevator.golog", "--goal", dark, "--seed", seed, "--max-steps", "60"];
        actions(&examples.json(&job), "finished");
    }
}

#[test]
fn a_reading_that_may_yet_come_is_not_ruled_out() {
    let folder = folder(
        "sensor green; fluent across; initially not across; action wait; action cross { poss green; effect across; }",
    );
    for seed in 0..6 {
        let run = answer(&folder, "run", &["--goal", "across", "--seed", &seed.to_string(), "--max-steps", "60"]);
        assert!(run["status"] == "undecided" || actions(&run, "finished") == ["cross"], "{run}");
    }
}
