//! The theories of `tests/proofs`, in which the name of each property starts with its verdict.

use crate::support::Folder;

fn verdicts_match_names(theory: &str) {
    let folder = Folder::with_examples();
    folder.copy_in("tests/proofs");
    let answer = folder.json(&["verify", &format!("tests/proofs/{theory}.golog"), "--timeout", "110"]);
    let findings = answer["properties"].as_object().unwrap_or_else(|| panic!("{answer}"));
    assert!(!findings.is_empty());
    for (name, finding) in findings {
        assert!(name.starts_with(finding["status"].as_str().unwrap()), "{name}: {finding}");
        assert!(finding.get("notes").is_none(), "{name}: {finding}");
    }
}

macro_rules! theories {
    ($($name:ident),*) => { $(#[test] fn $name() { verdicts_match_names(stringify!($name)) })* };
}

theories!(bank, peterson);
