//! Any text, taken as a query, a history and a program, gives an answer or an error that can be shown.
#![no_main]

use std::sync::LazyLock;
use std::time::Duration;

use regolog::{History, PlanOptions, Query, Reasoner, Theory};

static THEORY: LazyLock<Theory> = LazyLock::new(|| {
    Theory::parse(
        "sort F = 1..3; sort B = {a, b}; sort P; object o: P; sort U = B + F;
         fluent f: F; fluent n: Int; fluent x: Real; fluent on(u: U); fluent met(q: P); fluent p; volatile fluent v; sensor s: Int;
         action up { effect f := f + 1; } action set(u: U) { poss not on(u); effect on(u); }
         action add(i: Int, r: Real) { effect n := n + i; effect x := x * r; } action look { senses n; }
         exogenous action e; next p when v := not p; sensed p when f = 2 := s > 5;
         proc r(k: Int) { if k > 0 { up; r(k - 1); } } initially f = 1 and (on(a) or met(o));",
    )
    .expect("a valid theory")
});

libfuzzer_sys::fuzz_target!(|text: &str| {
    let (first, second) = text.split_once('@').unwrap_or((text, ""));
    let (mut reasoner, history) = (Reasoner::new(&THEORY), History::new(second));
    reasoner.set_timeout(Some(Duration::from_millis(20)));
    let errors = [
        reasoner.explain(&Query::new(first).after(&history)).err(),
        reasoner.plan(first, PlanOptions::default().max_length(3)).err(),
        reasoner.validate(first, &history).err(),
    ];
    assert!(errors.iter().flatten().all(|error| !error.to_string().is_empty()));
});
