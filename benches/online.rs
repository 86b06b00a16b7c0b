//! Online steps, how their cost grows with the number of processes, and whether it grows with the length of a run.

use std::time::Duration;

use criterion::{BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};
use regolog::{Action, Environment, Percept, Process, Reasoner, Reporter, RunOptions, Simulator, Theory};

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

/// Sounds the alarm during each drive, and writes to a file how many seconds each cancel took to come back.
const ALARMIST: &str = r#"
import json, sys, time
say = lambda **message: print(json.dumps(message), flush=True)
with open(sys.argv[1], "w", buffering=1) as delays:
    for request in map(json.loads, sys.stdin):
        if request["type"] == "start":
            say(type="ready", version=2)
        elif request["type"] == "cancel":
            print(time.perf_counter() - sounded, file=delays)
            say(type="cancelled", id=request["id"])
        elif request.get("durative"):
            time.sleep(0.002)
            sounded = time.perf_counter()
            say(type="event", action="alarm")
        elif request["type"] == "execute":
            say(type="done", id=request["id"])
"#;

/// From just before a process sends the alarm until it has read the cancel, the shortest first.
fn cancel_delays(count: u64, has_journal: bool) -> Vec<Duration> {
    let text = format!(
        "continuous fluent x; fluent alarmed; fluent n: Int; initially x = 0 and rate(x) = 0 and not alarmed and n = 0;
         durative action drive {{ at start {{ effect rate(x) := 1; }} on cancel {{ effect rate(x) := 0; }} }}
         exogenous action alarm {{ effect alarmed; }} action reset {{ effect not alarmed; effect n := n + 1; }}
         proc main {{ while n < {count} {{ race {{ drive; }} or {{ test alarmed; }} reset; }} }}"
    );
    let (folder, options) = (tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap(), RunOptions::default());
    let options = if has_journal { options.journal(folder.path().join("journal")) } else { options };
    let (mut python, file) = (std::process::Command::new("python3"), folder.path().join("delays"));
    python.args(["-c", ALARMIST]).arg(&file);
    let run = Reasoner::new(&Theory::parse(&text).unwrap()).run("main", &mut Process::new(python), options).unwrap();
    assert!(run.is_finished(), "{:?}", run.ending);
    let lines = std::fs::read_to_string(file).unwrap();
    let mut delays = Vec::from_iter(lines.lines().map(|line| Duration::from_secs_f64(line.parse().unwrap())));
    delays.sort();
    delays
}

fn cancels(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("cancel");
    group.warm_up_time(Duration::from_millis(20)).measurement_time(Duration::from_millis(100));
    for (name, has_journal) in [("no journal", false), ("journal", true)] {
        let once = std::sync::Once::new();
        group.bench_function(name, |bencher| {
            once.call_once(|| {
                let delays = cancel_delays(1000, has_journal);
                let [median, most, worst] = [499, 989, 999].map(|at| delays[at]);
                println!("{name}: of 1000 cancels, median {median:.1?}, 99% within {most:.1?}, worst {worst:.1?}");
            });
            bencher.iter_custom(|count| cancel_delays(count, has_journal).into_iter().sum())
        });
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default().sample_size(10).warm_up_time(Duration::from_secs(1));
    targets = long_runs, tank, steps, search, burst, cancels
}
criterion_main!(benches);
