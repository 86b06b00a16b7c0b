//! Programs as people write them, at two sizes each, to show how the cost grows.

mod tasks;

use criterion::{BenchmarkId, Criterion, criterion_group, criterion_main};
use regolog::{PlanOptions, Query, Reasoner, RunOptions, Simulator, Theory};

type Task = (&'static str, fn(usize) -> String, [usize; 2]);

const TASKS: [Task; 5] = [
    ("blocks", tasks::blocks, [200, 2000]),
    ("queens", tasks::queens, [8, 16]),
    ("hanoi", tasks::hanoi, [10, 13]),
    ("flood", tasks::flood, [200, 2000]),
    ("parcels", tasks::parcels, [200, 2000]),
];

fn programs(criterion: &mut Criterion) {
    for (name, text, sizes) in TASKS {
        let mut group = criterion.benchmark_group(name);
        for size in sizes {
            let theory = Theory::parse(&text(size)).unwrap();
            group.sample_size(10).bench_function(BenchmarkId::new("plan", size), |bencher| {
                bencher.iter(|| Reasoner::new(&theory).plan("main", PlanOptions::default()).unwrap().found().unwrap())
            });
            group.bench_function(BenchmarkId::new("run", size), |bencher| {
                bencher.iter(|| {
                    Reasoner::new(&theory).run("main", &mut Simulator::new(&theory), RunOptions::default()).unwrap()
                })
            });
        }
    }
}

/// From the text to the first answer.
fn loading(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("stock");
    for size in [10_000, 100_000] {
        let (text, query) = (tasks::stock(size), Query::new("bin(a10) = bin(a11)"));
        group.sample_size(10).bench_function(BenchmarkId::new("query", size), |bencher| {
            bencher.iter(|| Reasoner::new(&Theory::parse(&text).unwrap()).query(&query).unwrap())
        });
    }
}

criterion_group!(benches, programs, loading);
criterion_main!(benches);
