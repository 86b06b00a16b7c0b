//! Online steps, how their cost grows with the number of processes, and whether it grows with the length of a run.

use std::time::Duration;

use criterion::{BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};
use regolog::{Action, Environment, Percept, Reasoner, Reporter, RunOptions, Simulator, Theory};

const SHORT: usize = 2000;
const BURST: u64 = 20_000;
const LONG: usize = 100_000;

/// This thread's processor time. One run gives only one sample, which other processes must not disturb.
fn time_worked() -> Duration {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: the pointer is to a `timespec`, which the call fills in.
    assert_eq!(unsafe { libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &mut time) }, 0);
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}

/// A program that never ends, in the simulator.
struct Endless {
    theory: Theory,
    program: &'static str,
    event_rate: f64,
}

impl Endless {
    fn example(name: &str, program: &'static str, event_rate: f64) -> Endless {
        Endless { theory: Theory::load(format!("theories/{name}.golog")).unwrap(), program, event_rate }
    }

    /// Its wheels slip and its sonar is noisy, so it never knows just where it is.
    fn rover() -> Endless {
        let text = "
            sort Slip = -1..1; volatile fluent slip: Slip; fluent x: Int; sensor sonar: Int;
            fluent works; sensed works := abs(sonar - x) <= 3; initially works and abs(x) <= 5;
            action ahead { effect x := x + 2 + slip; } action back { effect x := x - 2 + slip; }
            proc main { while true { choose { test x < 20; ahead; } or { back; } } }";
        Endless { theory: Theory::parse(text).unwrap(), program: "main", event_rate: 0.0 }
    }

    /// Each waits for its turn, so every step has to look at half of them on average.
    fn ring(processes: usize) -> Endless {
        let branches: Vec<String> = (1..=processes).map(|at| format!("{{ while true {{ pass({at}); }} }}")).collect();
        let text = format!(
            "sort Process = 1..{processes}; fluent turn: Process; fluent passes: Int; initially turn = 1 and passes = 0;
             action pass(p: Process) {{ poss turn = p; effect turn := p mod {processes} + 1; effect passes := passes + 1; }}
             proc main {{ concurrent {} }}",
            branches.join(" and ")
        );
        Endless { theory: Theory::parse(&text).unwrap(), program: "main", event_rate: 0.0 }
    }

    fn run(&self, steps: usize, options: RunOptions) {
        let mut simulator = Simulator::new(&self.theory).event_rate(self.event_rate);
        let run = Reasoner::new(&self.theory).run(self.program, &mut simulator, options.keep_alive().max_steps(steps));
        let run = run.unwrap();
        assert_eq!(run.actions.len(), steps, "{:?}", run.ending);
    }

    /// Prints what a step costs in the first and the last tenth of one long run, and the most memory in use.
    fn report_growth(&self, name: &str, steps: usize) {
        let (mut marks, mut bytes) = (vec![time_worked()], 0);
        let options = RunOptions::default().on_step(|step| {
            if step.number > 0 && step.number.is_multiple_of(steps / 100) {
                marks.push(time_worked());
                bytes = bytes.max(memory_stats::memory_stats().map_or(0, |stats| stats.physical_mem));
            }
        });
        self.run(steps, options);
        let [first, last] = [0, 90].map(|at| (marks[at + 10] - marks[at]) / (steps / 10) as u32);
        let (ratio, megabytes) = (last.div_duration_f64(first), bytes >> 20);
        println!(
            "{name}: {first:.1?} a step in the first tenth, {last:.1?} in the last, ratio {ratio:.2}, {megabytes} MB"
        );
    }
}

fn elevators() -> [(&'static str, Endless); 2] {
    [
        ("reactive elevator", Endless::example("reactive_elevator", "main", 0.2)),
        ("guarded elevator", Endless::example("guarded_elevator", "patrol", 0.05)),
    ]
}

fn steps(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("steps");
    group.throughput(Throughput::Elements(SHORT as u64));
    for (name, job) in elevators().into_iter().chain([("rover", Endless::rover())]) {
        group.bench_function(name, |bencher| bencher.iter(|| job.run(SHORT, RunOptions::default())));
    }
    for processes in [1, 10, 100, 1000] {
        let job = Endless::ring(processes);
        let measure = |bencher: &mut criterion::Bencher| bencher.iter(|| job.run(SHORT, RunOptions::default()));
        group.bench_function(BenchmarkId::new("processes", processes), measure);
    }
}

fn long_runs(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("long run");
    group.throughput(Throughput::Elements(LONG as u64)).sampling_mode(criterion::SamplingMode::Flat);
    for (name, job) in elevators() {
        let once = std::sync::Once::new();
        group.bench_function(name, |bencher| {
            once.call_once(|| job.report_growth(name, LONG));
            bencher.iter(|| job.run(LONG, RunOptions::default()))
        });
    }
}

/// Two of every three steps are waits, and the run never learns how long the lag is.
fn tank(criterion: &mut Criterion) {
    let (job, steps, once) = (Endless::example("tank", "main", 0.0), LONG * 3 / 2, std::sync::Once::new());
    let mut group = criterion.benchmark_group("waits");
    group.throughput(Throughput::Elements(LONG as u64)).sampling_mode(criterion::SamplingMode::Flat);
    group.bench_function("tank", |bencher| {
        once.call_once(|| job.report_growth("tank", steps));
        bencher.iter(|| job.run(steps, RunOptions::default()))
    });
}

fn search(criterion: &mut Criterion) {
    let theory = Theory::load("theories/wumpus.golog").unwrap();
    criterion.bench_function("wumpus", |bencher| {
        bencher.iter(|| {
            let mut cave = Simulator::new(&theory).world_file("theories/wumpus.world").unwrap();
            assert!(Reasoner::new(&theory).run("main", &mut cave, RunOptions::default()).unwrap().is_finished());
        })
    });
}

/// Reports all its events as soon as it has started.
struct Burst;

impl Environment for Burst {
    fn start(&mut self, _: Option<&[String]>, reporter: &Reporter) -> regolog::Result<()> {
        reporter.ready(Percept::default());
        (1..=BURST).for_each(|number| reporter.numbered_event(number, "ring", Percept::default()));
        Ok(())
    }

    fn execute(&mut self, _: &Action, _: &Reporter) -> regolog::Result<()> {
        unreachable!("the program has no action")
    }
}

fn burst(criterion: &mut Criterion) {
    let theory = Theory::parse("fluent n: Int; initially n = 0; exogenous action ring { effect n := n + 1; }").unwrap();
    let mut group = criterion.benchmark_group("burst");
    group.throughput(Throughput::Elements(BURST));
    for (name, has_journal) in [("no journal", false), ("journal", true)] {
        let run = || {
            let (folder, options) = (tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap(), RunOptions::default());
            let options = if has_journal { options.journal(folder.path().join("journal")) } else { options };
            assert!(
                Reasoner::new(&theory).run(&format!("test n = {BURST}"), &mut Burst, options).unwrap().is_finished()
            );
        };
        group.bench_function(name, |bencher| bencher.iter(run));
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default().sample_size(10).warm_up_time(Duration::from_secs(1));
    targets = long_runs, tank, steps, search, burst
}
criterion_main!(benches);
