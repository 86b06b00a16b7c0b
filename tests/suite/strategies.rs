//! Programs over sorts that are too large for the reference: lazy picks, indexes and views give the same answers.

#[path = "../../benches/tasks/mod.rs"]
mod tasks;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use regolog::{History, Query, Reasoner, Theory};
use serde_json::Value;

use crate::support::{Folder, strings};

fn ask(theory: &str, command: &str, more: &[&str]) -> Value {
    let folder = Folder::empty();
    folder.write("t.golog", theory);
    folder.json(&[&[command, "t.golog"], more].concat())
}

/// The actions, on which `run` and `plan` agree where the first step is always right, and which `validate` accepts.
#[track_caller]
fn actions(theory: &str, program: &str) -> Vec<String> {
    let [run, plan] = ["run", "plan"].map(|command| ask(theory, command, &[program]));
    assert!(run["status"] == "finished" && run["actions"] == plan["actions"], "{program} gave {run} and {plan}");
    let actions = strings(&run["actions"]);
    assert_eq!(ask(theory, "validate", &[program, "--after", &actions.join("; ")])["status"], "valid", "{program}");
    actions.into_iter().map(str::to_owned).collect()
}

#[test]
fn blocks_are_taken_in_their_declared_order() {
    const SIZE: usize = 150;
    let ([mut under, target], mut settled, mut expected) = (tasks::towers(SIZE), [false; SIZE], Vec::new());
    while let Some(block) = (0..SIZE).find(|&block| under[block].is_some() && !under.contains(&Some(block))) {
        under[block] = None;
        expected.push(format!("shift(b{block}, table)"));
    }
    while let Some(block) = (0..SIZE).find(|&block| !settled[block] && target[block].is_none_or(|at| settled[at])) {
        settled[block] = true;
        expected.extend(target[block].map(|base| format!("shift(b{block}, b{base})")));
        expected.push(format!("settle(b{block})"));
    }
    assert_eq!(actions(&tasks::blocks(SIZE), "main"), expected);
}

#[test]
fn other_strategies_finish() {
    assert_eq!(actions(&tasks::hanoi(7), "main").len(), 127);
    assert_eq!(actions(&tasks::flood(120), "main").len(), 120);
    assert_eq!(actions(&tasks::queens(6), "main").join(""), "put(1, 2)put(2, 4)put(3, 6)put(4, 1)put(5, 3)put(6, 5)");
    assert_eq!(ask(&tasks::queens(3), "plan", &[])["status"], "none");
    let (parcels, delivered) = (tasks::parcels(100), "forall p: Parcel. place(p) = address(p)");
    assert_eq!(ask(&parcels, "query", &[delivered, "--after", &actions(&parcels, "main").join("; ")])["value"], true);
}

#[test]
fn a_pick_over_millions_of_tuples_is_drawn_lazily() {
    let theory = "sort N = 1..200; fluent total: Int; initially total = 0; rigid p; rigid q; initially p or q;
        action put(x: N, y: N, z: N) { effect total := x + y + z; }";
    for (program, action) in [
        ("pick x, y, z: N { put(x, y, z); }", "put(1, 1, 1)"),
        ("pick x, y, z: N where p or q { put(x, y, z); }", "put(1, 1, 1)"),
        ("pick x, y, z: N { test z > x + 40; put(x, y, z); }", "put(1, 1, 42)"),
        ("search { pick x, y, z: N { put(x, y, z); } test total = 150; }", "put(1, 1, 148)"),
    ] {
        assert_eq!(actions(theory, program), [action]);
    }
    let shortest = ask(theory, "plan", &["pick x, y, z: N { put(x, y, z); }", "--shortest"]);
    assert_eq!(strings(&shortest["actions"]), ["put(1, 1, 1)"]);
}

#[test]
fn no_step_is_lost_between_batches() {
    let theory =
        "sort N = 1..90; fluent last: Int; initially last = 0; action put(x: N) { effect last := x; } action a;
        proc left { choose { left; a; } or { pick x: N { put(x); } } }";
    for wanted in [1, 2, 16, 17, 64, 65, 90] {
        for start in ["pick x: N { put(x); }", "pick x: N { test true; put(x); }", "left;"] {
            let program = format!("search {{ {start} test last = {wanted}; }}");
            assert_eq!(actions(theory, &program)[0], format!("put({wanted})"));
        }
    }
    assert_eq!(ask(theory, "plan", &["pick x: N { test true; put(x); } test last = 91"])["status"], "none");
    let shortest =
        ask(theory, "plan", &["choose { pick x: N { test true; put(x); } } or { test true; }", "--shortest"]);
    assert_eq!(shortest["actions"], serde_json::json!([]));
}

#[test]
fn a_large_database_with_disjunctions_is_answered() {
    let theory = tasks::stock(3000);
    assert_eq!(ask(&theory, "query", &["bin(a10)"])["status"], "unknown");
    assert_eq!(ask(&theory, "query", &["bin(a11)"])["status"], "known");
    let clash = theory + "initially bin(a2990) = 1000 and bin(a2990) < bin(a2980) or bin(a2990) > 1000;";
    assert_eq!(ask(&clash, "check", &[])["status"], "inconsistent");
}

/// A disjunction that is written out reads each of its atoms, with no index and no view.
#[test]
fn a_quantifier_agrees_with_its_instances_all_along_a_history() {
    const SIZE: usize = 70;
    const STEPS: usize = 60;
    let bodies = [
        "at(#) = o3 and not lit(#)",
        "at(#) = nowhere and weight(#) + 1 = level",
        "link(#, o5) or # = o69 and lit(#)",
        "not lit(#) and weight(#) > level and at(#) != nowhere and not exists y: Thing. at(y) = #",
        "not lit(#) and # != o0 and exists y: Thing. link(y, #) and lit(y) and weight(y) = 2",
        "not flag(#) and weight(#) = 0",
        "weight(#) = 3 and exists y: Thing. y = at(#) and lit(y) and not flag(y)",
    ];
    for seed in 0..2 {
        let mut dice = ChaCha8Rng::seed_from_u64(seed);
        let mut below = |bound: usize| dice.random_range(0..bound);
        let mut text = format!(
            "sort Thing = {{{}}}; sort Spot = Thing + {{nowhere}}; sort Weight = 0..30;
             fluent at(x: Thing): Spot; fluent weight(x: Thing): Weight; fluent level: Weight; fluent flag(x: Thing);
             fluent lit(x: Thing); fluent link(x: Thing, y: Thing); closed lit, link; initially level = 27;
             action go(x: Thing, s: Spot) {{ effect at(x) := s; }} action drop(x: Thing) {{ effect at(x) := nowhere; }}
             action weigh(x: Thing, w: Weight) {{ effect weight(x) := w; }} action raise(w: Weight) {{ effect level := w; }}
             action flip(x: Thing) {{ effect lit(x) := not lit(x); effect flag(x) := lit(x); }}
             action tie(x: Thing, y: Thing) {{ effect link(x, y) := not link(x, y); }}",
            Vec::from_iter((0..SIZE).map(|at| format!("o{at}"))).join(", ")
        );
        // With the second seed, one thing is partly unknown.
        for at in 0..SIZE - seed as usize {
            let (place, weight, other, sign) = (below(SIZE), below(31), below(SIZE), ["not", ""][below(4).min(1)]);
            text += &format!(
                "initially at(o{at}) = o{place} and weight(o{at}) = {weight} and link(o{at}, o{other}) and {sign} flag(o{at});"
            );
        }
        let steps = (0..STEPS).map(|_| match (below(12), below(SIZE), below(SIZE)) {
            (0 | 1, x, y) => format!("go(o{x}, o{})", [3, y][below(2)]),
            (2, x, _) => format!("drop(o{x})"),
            (3..=5, x, _) => format!("weigh(o{x}, {})", [0, 2, 3, 26, 30][below(5)]),
            (6, ..) => format!("raise({})", 27 + below(4)),
            (7 | 8, x, y) => format!("tie(o{x}, o{})", [5, y][below(2)]),
            (_, x, _) => format!("flip(o{x})"),
        });
        let history = History::new(Vec::from_iter(steps).join("; "));
        let mut reasoner = Reasoner::new(&Theory::parse(&text).unwrap());
        for body in bodies {
            let instances = Vec::from_iter((0..SIZE).map(|at| format!("({})", body.replace('#', &format!("o{at}")))));
            for at in (0..=STEPS).chain((0..20).map(|_| below(STEPS))) {
                let mut value = |text| reasoner.query(&Query::new(text).after(&history).at(at)).unwrap().value;
                let quantified = value(format!("exists x: Thing. {}", body.replace('#', "x")));
                assert_eq!(quantified, value(instances.join(" or ")), "{body} at {at} with seed {seed}");
            }
        }
    }
}
