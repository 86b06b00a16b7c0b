//! Certificates, checked by a solver that had no part in the proof.

use crate::support::Folder;

/// What cvc5 answers to each check.
fn answers(folder: &Folder, script: &str) -> Vec<String> {
    folder.write("checked.smt2", script);
    let output = folder.shell("cvc5 --full-saturate-quant --tlimit-per=20000 checked.smt2");
    let answers: Vec<String> = output.stdout.lines().map(str::to_owned).collect();
    assert_eq!(answers.len(), script.matches("(check-sat)").count(), "{}{}", output.stdout, output.stderr);
    answers
}

fn certificate(folder: &Folder, theory_and_properties: &str) -> String {
    let output = folder.shell(&format!("regolog verify {theory_and_properties} --certificate proof.smt2"));
    assert!(output.exit == 0 && !output.stdout.contains("no certificate"), "{}{}", output.stdout, output.stderr);
    folder.read("proof.smt2")
}

#[test]
#[ignore = "needs cvc5"]
fn cvc5_accepts_the_certificates() {
    let folder = Folder::with_examples();
    folder.copy_in("tests/proofs");
    for job in [
        "theories/table.golog stays_level ends_up never_stuck published_level",
        "theories/table_fixed.golog stays_level",
        "theories/school.golog only_payers solvent",
        "theories/coffee.golog asked_once no_cup_wasted",
        "theories/mailbot.golog one_bag",
        "tests/proofs/peterson.golog proved_mutex",
        "tests/proofs/bank.golog proved_teller_covered",
    ] {
        let script = certificate(&folder, job);
        assert!(["initiation", "consecution", "safety"].iter().all(|kind| script.contains(kind)), "{job}");
        assert!(answers(&folder, &script).iter().all(|answer| answer == "unsat"), "{job}");
    }
}

#[test]
#[ignore = "needs cvc5"]
fn cvc5_accepts_the_certificates_for_liveness() {
    let folder = Folder::with_examples();
    folder.copy_in("tests/proofs");
    for (job, kind) in [
        ("tests/proofs/arithmetic.golog proved_euclid_ends", "measure"),
        ("tests/proofs/peterson.golog proved_turns", "ranking"),
        ("tests/proofs/plane.golog proved_in_reach", "progress"),
        ("theories/dishes.golog can_get_dirty", "progress"),
    ] {
        let script = certificate(&folder, job);
        assert!(script.contains(&format!(", {kind}: ")), "{job}");
        assert!(answers(&folder, &script).iter().all(|answer| answer == "unsat"), "{job}");
    }
}

#[test]
#[ignore = "needs cvc5"]
fn cvc5_rejects_a_certificate_that_was_tampered_with() {
    let folder = Folder::empty();
    folder.write(
        "t.golog",
        "fluent n: Int; action up { effect n := n + 7; } initially 0 <= n and n <= 50;
         property small of { while n <= 90 { up; } }: always n <= 97;",
    );
    let script = certificate(&folder, "t.golog");
    assert!(answers(&folder, &script).iter().all(|answer| answer == "unsat"));
    // The initial state and the loop's guard, each made weaker.
    for (right, wrong) in [(" 50)", " 150)"), (" 90)", " 95)")] {
        assert!(script.contains(right));
        assert!(answers(&folder, &script.replacen(right, wrong, 1)).contains(&"sat".into()), "{wrong}");
    }
}
