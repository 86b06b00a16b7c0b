//! Open worlds over finite sorts: exploring by counts and by breezes, Sudoku, diagnosis, and pigeons in holes.

use std::process::Command;

use criterion::{Criterion, criterion_group, criterion_main};

/// The tasks are those of `scripts/compare finite`, and the times those of whole processes.
fn puzzles(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("finite");
    group.sample_size(10);
    for (kind, size) in [("mines", "24"), ("wumpus", "32"), ("sudoku", "4"), ("circuit", "200"), ("pigeons", "8")] {
        let folder = tempfile::tempdir().unwrap();
        let mut generator = Command::new("python3");
        generator.args(["scripts/peers/puzzles.py", "write", kind, size, "0"]).arg(folder.path());
        assert!(generator.status().unwrap().success());
        let mut regolog = Command::new(env!("CARGO_BIN_EXE_regolog"));
        regolog.current_dir(&folder).args([if kind == "pigeons" { "check" } else { "run" }, "theory.golog", "--json"]);
        if folder.path().join("hidden.world").exists() {
            regolog.args(["--world", "hidden.world"]);
        }
        group.bench_function(format!("{kind}/{size}"), |bencher| {
            bencher.iter(|| {
                let answer: serde_json::Value = serde_json::from_slice(&regolog.output().unwrap().stdout).unwrap();
                assert!(["finished", "stuck", "inconsistent"].iter().any(|status| answer["status"] == *status));
            })
        });
    }
}

criterion_group!(benches, puzzles);
criterion_main!(benches);
