//! Proving all the properties of a theory.

use std::time::Duration;

use criterion::{Criterion, criterion_group, criterion_main};
use regolog::{Reasoner, Theory, Verdict};

fn decide_all(theory: &Theory) {
    let mut reasoner = Reasoner::new(theory);
    for name in theory.properties() {
        let finding = reasoner.verify(name).unwrap();
        assert!(!matches!(finding.verdict, Verdict::Undecided { .. }), "{finding}");
    }
}

fn proofs(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("verify");
    group.sample_size(10).warm_up_time(Duration::from_millis(500));
    for name in ["table", "school", "coffee", "tank", "fischer", "timed_table"] {
        let theory = Theory::load(format!("theories/{name}.golog")).unwrap();
        group.bench_function(name, |bencher| bencher.iter(|| decide_all(&theory)));
    }
    let dishes = std::fs::read_to_string("theories/dishes.golog").unwrap();
    assert_eq!(dishes.matches("1..2;").count(), 2, "the ranges of dishes and rooms");
    for size in [2, 5, 10] {
        let theory = Theory::parse(&dishes.replace("1..2;", &format!("1..{size};"))).unwrap();
        group.bench_function(format!("dishes/{size}x{size}"), |bencher| bencher.iter(|| decide_all(&theory)));
    }
}

criterion_group!(benches, proofs);
criterion_main!(benches);
