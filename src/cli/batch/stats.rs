//! Throughput, latency and the share of each tier, in bounded memory.

use std::time::Duration;

use hdrhistogram::Histogram;
use serde_json::{Value, json};

use crate::cli::reply::Status;
use crate::projection::Tier;

const TIERS: [(Tier, &str); 4] = [
    (Tier::KnownValues, "known_values"),
    (Tier::StoredWorlds, "stored_worlds"),
    (Tier::Rewriting, "egg"),
    (Tier::Solver, "z3"),
];
const PERCENTILES: [(f64, &str); 4] = [(0.5, "p50"), (0.9, "p90"), (0.99, "p99"), (1.0, "max")];

/// How one line went.
pub struct Sample {
    pub status: Status,
    pub tier: Tier,
    pub time: Duration,
}

pub struct Stats {
    nanoseconds: Histogram<u64>,
    by_tier: [u64; TIERS.len()],
    worst: Status,
}

impl Default for Stats {
    fn default() -> Stats {
        Stats {
            nanoseconds: Histogram::new(2).expect("two digits are allowed"),
            by_tier: Default::default(),
            worst: Status::Ok,
        }
    }
}

impl Stats {
    pub fn add(&mut self, Sample { status, tier, time }: Sample) {
        self.nanoseconds.record(time.as_nanos() as u64).expect("the histogram grows to fit");
        self.by_tier[tier as usize] += u64::from(status.exit_code() == 0);
        self.worst = self.worst.or_graver(status);
    }

    pub fn count(&self) -> u64 {
        self.nanoseconds.len()
    }

    pub fn worst(&self) -> Status {
        self.worst
    }

    fn microseconds(&self, quantile: f64) -> f64 {
        (self.nanoseconds.value_at_quantile(quantile) / 100) as f64 / 10.0
    }

    fn per_second(&self, elapsed: Duration) -> u64 {
        (self.nanoseconds.len() as f64 / elapsed.as_secs_f64()) as u64
    }

    pub fn json(&self, elapsed: Duration) -> Value {
        json!({
            "queries": self.nanoseconds.len(),
            "seconds": elapsed.as_secs_f64(),
            "per_second": self.per_second(elapsed),
            "latency_microseconds": Value::from_iter(PERCENTILES.map(|(quantile, name)| (name, self.microseconds(quantile)))),
            "tiers": Value::from_iter(TIERS.map(|(tier, name)| (name, self.by_tier[tier as usize]))),
        })
    }

    pub fn text(&self, elapsed: Duration) -> String {
        let latency =
            PERCENTILES.map(|(quantile, name)| format!("{name} {} µs", self.microseconds(quantile))).join(", ");
        let tiers =
            TIERS.map(|(tier, name)| format!("{} {}", name.replace('_', " "), self.by_tier[tier as usize])).join(", ");
        let (count, seconds, rate) = (self.nanoseconds.len(), elapsed.as_secs_f64(), self.per_second(elapsed));
        format!(
            "throughput: {count} queries in {seconds:.3} s, {rate} a second\nlatency: {latency}\nanswers by tier: {tiers}"
        )
    }
}
