//! Best policies.

use criterion::{BenchmarkId, Criterion, criterion_group, criterion_main};
use regolog::{Reasoner, SolveOptions, Theory};

fn tiger(criterion: &mut Criterion) {
    let theory = Theory::load("theories/tiger.golog").unwrap();
    let mut group = criterion.benchmark_group("solve");
    for horizon in [10, 100] {
        group.bench_function(BenchmarkId::new("tiger", horizon), |bencher| {
            bencher.iter(|| Reasoner::new(&theory).solve("main", &SolveOptions::horizon(horizon)).unwrap())
        });
    }
}

criterion_group!(benches, tiger);
criterion_main!(benches);
