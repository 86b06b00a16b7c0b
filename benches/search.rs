//! Planning for programs and for goals.

use criterion::{Criterion, criterion_group, criterion_main};
use regolog::{PlanOptions, Reasoner, Theory};

fn plans(criterion: &mut Criterion) {
    let (any, shortest) = (PlanOptions::default(), PlanOptions::default().shortest());
    let load = |name: &str| Theory::load(format!("theories/{name}.golog")).unwrap();
    let mut group = criterion.benchmark_group("plan");
    for (name, options) in [("elevator", any), ("table_fixed", shortest)] {
        let theory = load(name);
        group.bench_function(name, |bencher| {
            bencher.iter(|| Reasoner::new(&theory).plan("main", options).unwrap().found().unwrap())
        });
    }
    for (name, goal) in [("blocks", "loc(a) = b and loc(b) = c"), ("bomb", "safe")] {
        let theory = load(name);
        group.bench_function(name, |bencher| {
            bencher.iter(|| Reasoner::new(&theory).plan_goal(goal, shortest).unwrap().found().unwrap())
        });
    }
}

criterion_group!(benches, plans);
criterion_main!(benches);
