//! Counts, and the questions over finite sorts that go to the SAT solver.

use std::sync::Arc;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};

use crate::support::Folder;

fn folder_with(theory: &str) -> Folder {
    let folder = Folder::empty();
    folder.write("t.golog", theory);
    folder
}

/// `null` stands for unknown.
fn assert_values(theory: &str, cases: &[(&str, &str, Value)]) {
    let folder = folder_with(theory);
    for (history, query, value) in cases {
        for flags in [&["--explain"][..], &["--no-known-values"]] {
            let answer = folder.json(&[&["query", "t.golog", query, "--after", history], flags].concat());
            let status = if value.is_null() { "unknown" } else { "known" };
            assert_eq!((&answer["status"], &answer["value"]), (&json!(status), value), "{query}: {answer}");
        }
    }
}

const ROOMS: &str = "sort Room = {a, b, c, d}; sort Guest; sort Wide = 1..1000;
    fluent dusty(r: Room);
    rigid area(r: Room): Real;
    def left = count r: Room. dusty(r);
    initially left = 2 and forall r: Room. area(r) = 2.5;
    action look(r: Room) { senses dusty(r); }
    action tally { senses count r: Room. dusty(r) and r != a; }
    action sweep(r: Room) { effect not dusty(r); }
    proc main { sweep(a); sweep(b); sweep(c); sweep(d); test (count r: Room. dusty(r)) = 0; }
    property never_more of main: always (count r: Room. dusty(r)) <= 2;
    property never_fewer of main: always (sum r: Room. if dusty(r) then 1 else 0) = 2;";

#[test]
fn counts_and_sums_have_their_values() {
    let cases = [
        ("", "left", json!(2)),
        ("sweep(a)", "left", Value::Null),
        ("tally -> 1", "dusty(a)", json!(true)),
        ("look(a) -> false; look(b) -> false", "dusty(d)", json!(true)),
        ("", "count r, s: Room. dusty(r) and dusty(s) and r != s", json!(2)),
        ("", "sum r: Room. count s: Room. dusty(r) or dusty(s)", json!(12)),
        ("", "sum r: Room. if dusty(r) then area(r) else 0", json!(5)),
        ("", "1 + count x: Bool. x", json!(2)),
        ("", "exists n: Int. 2 * n = count r: Room. dusty(r)", json!(true)),
    ];
    assert_values(ROOMS, &cases);
}

#[test]
fn counts_work_in_plans_runs_and_proofs() {
    let folder = folder_with(ROOMS);
    let plan = folder.json(&["plan", "t.golog", "--goal", "left <= 1", "--shortest"]);
    assert_eq!(plan["actions"].as_array().map(Vec::len), Some(3));
    assert_eq!(folder.json(&["run", "t.golog"])["status"], "finished");
    assert_eq!(folder.json(&["verify", "t.golog", "never_more"])["status"], "proved");
    assert_eq!(folder.json(&["verify", "t.golog", "never_fewer"])["status"], "refuted");
}

#[test]
fn a_count_that_cannot_be_written_out_is_an_error() {
    let folder = folder_with(ROOMS);
    for (query, complaint) in [
        ("count n: Int. n = 1", "`count` ranges only over finite sorts, and Int is not one"),
        ("sum g: Guest. 1", "`sum` ranges only over finite sorts, and Guest is not one"),
        ("count x, y: Wide. x = y", "more than the limit of 262144 summands"),
        ("sum r: Room. area(r) = 10", "compare one in brackets"),
        ("count r: Room. area(r)", "expected a formula"),
    ] {
        let answer = folder.json(&["query", "t.golog", query]);
        assert!(answer["status"] == "error" && answer.to_string().contains(complaint), "{query}: {answer}");
    }
}

#[test]
fn count_and_sum_stay_free_as_names() {
    let theory = "sort S = 1..3; fluent count: Int; def sum(a: Int, b: Int) = a + b;
        initially count = 1; action up { effect count := sum(count, count) when count < 9; }";
    assert_values(theory, &[("up", "sum(count, count)", json!(4)), ("up", "sum sum: S. sum * count", json!(12))]);
}

#[test]
fn too_many_different_values_clash_at_any_size() {
    for (birds, status) in [(30, "ok"), (31, "inconsistent")] {
        let folder = folder_with(&format!(
            "sort Bird = 1..{birds}; sort Hole = 1..30; rigid home(b: Bird): Hole;
            initially forall a, b: Bird. a = b or home(a) != home(b);"
        ));
        assert_eq!(folder.json(&["check", "t.golog"])["status"], status);
    }
}

#[test]
fn as_many_different_values_as_there_are_take_them_all() {
    let folder = folder_with(
        "sort N = 1..14; rigid f(n: N): N; initially forall a, b: N. a = b or a = 1 or f(a) != f(b) or b = 1;",
    );
    let value = |query| folder.json(&["query", "t.golog", query])["value"].clone();
    assert_eq!(value("(forall a: N. a = 1 or f(a) != f(1)) -> exists a: N. f(a) = 7"), true);
    assert_eq!(value("exists a: N. f(a) = 7"), Value::Null);
}

#[test]
fn sums_that_defeat_a_search_are_left_to_arithmetic() {
    let folder = folder_with(
        "sort Bird = 0..12; sort Hole = 1..12; sort Bit = 0..1; rigid sits(b: Bird, h: Hole): Bit;
        initially forall b: Bird. (sum h: Hole. sits(b, h)) >= 1;
        initially forall h: Hole. (sum b: Bird. sits(b, h)) <= 1;",
    );
    assert_eq!(folder.json(&["check", "t.golog"])["status"], "inconsistent");
}

/// A formula about ten atoms and a number below 4, and whether it holds in the world with these twelve bits.
type Claim = (String, Arc<dyn Fn(u32) -> bool>);

fn claim(random: &mut ChaCha8Rng, most_atoms: usize) -> Claim {
    let count = random.random_range(1..=most_atoms);
    let weight = |random: &mut ChaCha8Rng| [1, 1, 1, 1, 2, 3, -1, -2][random.random_range(0..8)];
    let parts: Vec<(u32, i32)> = (0..count).map(|_| (random.random_range(0..10), weight(random))).collect();
    let (factor, bound) = (weight(random) * i32::from(random.random_bool(0.2)), random.random_range(-1..=count as i32));
    let listed = |show: fn(&(u32, i32)) -> String, between| parts.iter().map(show).collect::<Vec<_>>().join(between);
    let text = format!("{factor} * n + {}", listed(|(at, by)| format!("{by} * (if p({at}) then 1 else 0)"), " + "));
    let atoms = listed(|(at, _)| format!("p({at})"), ", ");
    let held =
        Arc::new(move |world: u32| parts.iter().filter(|part| world >> part.0 & 1 == 1).map(|part| part.1).collect());
    let weights = held.clone();
    let sum = move |world: u32| factor * (world >> 10) as i32 + Vec::into_iter(weights(world)).sum::<i32>();
    match random.random_range(0..6) {
        0 => (format!("oneof({atoms})"), Arc::new(move |world| Vec::len(&held(world)) == 1)),
        1 => (atoms.replace(",", " or"), Arc::new(move |world| !Vec::is_empty(&held(world)))),
        2 => (format!("({text}) mod 3 = 1"), Arc::new(move |world| sum(world).rem_euclid(3) == 1)),
        3 => (format!("{text} <= {bound}"), Arc::new(move |world| sum(world) <= bound)),
        _ => (format!("{text} = {bound}"), Arc::new(move |world| sum(world) == bound)),
    }
}

/// Histories this long get solvers of their own, and asking about their beginnings in any order takes facts back.
#[test]
fn long_histories_of_counts_agree_with_listing_the_worlds() {
    for seed in 0..std::env::var("REGOLOG_CASES").map_or(6, |cases| cases.parse().unwrap()) {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let mut theory = "sort A = 0..9; sort N = 0..3; rigid p(a: A); rigid n: N;".to_owned();
        let (hidden, mut stages) = (random.random_range(0..4096), vec![(String::new(), Vec::from_iter(0..4096))]);
        for step in 0..50 {
            let (history, worlds) = &stages[step];
            // Readings that say little keep many worlds possible.
            let reading = (0..if step < 30 { 12 } else { 2 }).map(|_| {
                let (text, holds) = claim(&mut random, 7);
                let left: Vec<u32> = worlds.iter().copied().filter(|&world| holds(world) == holds(hidden)).collect();
                (text, holds(hidden), left)
            });
            let (text, result, left) = reading.max_by_key(|reading| reading.2.len() % worlds.len()).unwrap();
            theory += &format!("action a{step} {{ senses {text}; }}\n");
            stages.push((format!("{history}a{step} -> {result}; "), left));
        }
        let (mut lines, mut expected) = (String::new(), Vec::new());
        for _ in 0..120 {
            let ((history, worlds), (query, holds)) = (&stages[random.random_range(20..=50)], claim(&mut random, 3));
            let value = holds(hidden);
            expected.push(json!(worlds.iter().all(|&world| holds(world) == value).then_some(value)));
            lines += &format!("{}\n", json!({"query": query, "after": history}));
        }
        let folder = folder_with(&theory);
        folder.write("queries.jsonl", &lines);
        let output = folder.run(&["batch", "t.golog", "queries.jsonl"]);
        let answers: Vec<Value> = output.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
        assert_eq!(answers.len(), expected.len());
        for ((answer, expected), line) in answers.iter().zip(&expected).zip(lines.lines()) {
            let status = if expected.is_null() { "unknown" } else { "known" };
            assert_eq!((&answer["status"], &answer["value"]), (&json!(status), expected), "seed {seed}: {line}");
        }
    }
}
