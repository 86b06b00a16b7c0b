//! The theories of `tests/proofs`, in which the name of each property starts with its verdict.

use crate::support::Folder;

fn verdicts_match_names(theory: &str) {
    let folder = Folder::with_examples();
    folder.copy_in("tests/proofs");
    let path = format!("tests/proofs/{theory}.golog");
    let source = folder.read(&path);
    let names: Vec<&str> =
        source.lines().filter_map(|line| line.strip_prefix("property ")?.split(' ').next()).collect();
    assert!(!names.is_empty());
    for name in names {
        let answer = folder.json(&["verify", &path, name, "--timeout", "100"]);
        assert!(name.starts_with(answer["status"].as_str().unwrap()), "{answer}");
        let notes = answer["properties"][name]["notes"].as_array().cloned().unwrap_or_default();
        assert!(notes.iter().all(|note| note.to_string().contains("`as run`")), "{answer}");
    }
}

macro_rules! theories {
    ($($name:ident),*) => { $(#[test] fn $name() { verdicts_match_names(stringify!($name)) })* };
}

theories!(
    relay, residues, shallow, arithmetic, bank, battery, fairness, lifting, lock, noise, peterson, phases, plane,
    recursion, rota, sweeping, tickets
);
