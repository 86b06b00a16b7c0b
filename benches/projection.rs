//! Regression, simplification and solving, and how a query's cost grows with the history.

use std::hint::black_box;

use criterion::{BatchSize, BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};
use regolog::cli::{Shape, Workload};
use regolog::{History, Query, Reasoner, Theory};

struct Job {
    theory: Theory,
    queries: Vec<Query>,
}

impl Job {
    fn generated(steps: usize, unknown: f64, queries: usize) -> Job {
        let Workload { theory, history, queries } =
            Shape { steps, objects: 100, unknown, sensors: 0.5, queries, seed: 0 }.generate();
        let history = History::new(history);
        let query = |line: &str| {
            let fields: serde_json::Value = serde_json::from_str(line).unwrap();
            let query = Query::new(fields["query"].as_str().unwrap()).after(&history);
            fields["at"].as_u64().into_iter().fold(query, |query, at| query.at(at as usize))
        };
        Job { theory: Theory::parse(&theory).unwrap(), queries: queries.lines().map(query).collect() }
    }

    fn written(theory: &str, count: usize, query: impl Fn(usize) -> String) -> Job {
        Job { theory: Theory::parse(theory).unwrap(), queries: (0..count).map(query).map(Query::new).collect() }
    }

    /// Each round has a new reasoner, so that it remembers no answer.
    fn measure(&self, bencher: &mut criterion::Bencher) {
        let answer_all = |reasoner: &mut Reasoner| {
            self.queries.iter().for_each(|query| drop(black_box(reasoner.query(query).unwrap())))
        };
        bencher.iter_batched_ref(|| Reasoner::new(&self.theory), answer_all, BatchSize::PerIteration);
    }
}

fn tiers(criterion: &mut Criterion) {
    const QUERIES: usize = 1000;
    let pairs = "sort N = 0..1000; rigid p(n: N); rigid q(n: N); rigid r(n: N);
        initially forall n: N. (p(n) or q(n)) and (p(n) -> r(n)) and (q(n) -> r(n));";
    let numbers = "rigid x: Int; rigid y: Int; initially 0 < x and 2 * x < y and y < x + 40;";
    let jobs = [
        ("regression", Job::generated(1000, 0.0, QUERIES)),
        ("half unknown", Job::generated(1000, 0.5, QUERIES)),
        ("simplification", Job::written(pairs, QUERIES, |n| format!("r({n})"))),
        ("solving", Job::written(numbers, QUERIES, |n| format!("x + {n} * y < {}", 80 * n + 40))),
    ];
    let mut group = criterion.benchmark_group("queries");
    group.sample_size(10).throughput(Throughput::Elements(QUERIES as u64));
    for (name, job) in jobs {
        group.bench_function(name, |bencher| job.measure(bencher));
    }
}

/// The throughput is the same at each length if the cost is linear.
fn long_histories(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("history");
    for (name, unknown) in [("known", 0.0), ("half unknown", 0.5)] {
        for steps in [1000, 10_000, 100_000] {
            let job = Job::generated(steps, unknown, 10);
            group.sample_size(10).throughput(Throughput::Elements(steps as u64));
            group.bench_function(BenchmarkId::new(name, steps), |bencher| job.measure(bencher));
        }
    }
}

criterion_group!(benches, tiers, long_histories);
criterion_main!(benches);
