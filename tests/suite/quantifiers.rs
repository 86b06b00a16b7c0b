//! Quantifiers over numbers, values of one sort that stand for another, and a solver that fails.

use serde_json::{Value, json};

use crate::support::Folder;

/// Each query has the value after its history, or is unknown for `null`. Its explanation must come out too.
fn assert_answers(theory: &str, cases: &[(&str, &str, Value)]) {
    let folder = Folder::empty();
    folder.write("t.golog", theory);
    for (history, query, value) in cases {
        let answer = folder.json(&["query", "t.golog", query, "--after", history, "--explain"]);
        let status = if value.is_null() { "unknown" } else { "known" };
        assert_eq!((&answer["status"], &answer["value"]), (&json!(status), value), "{query}: {answer}");
    }
}

fn assert_verdicts(theory: &str, verdicts: &[(&str, &str)]) {
    let folder = Folder::empty();
    folder.write("t.golog", theory);
    for (name, status) in verdicts {
        let answer = folder.json(&["verify", "t.golog", name]);
        assert_eq!(answer["status"], *status, "{name}: {answer}");
    }
}

#[test]
fn linear_arithmetic_is_decided_under_any_quantifiers() {
    let theory = "sort B = {a, b}; rigid x: Int; rigid q: Real; rigid f(n: Int): Int; rigid w(v: B): Real;";
    let known = [
        ("forall u: Int. exists n: Int. n mod -2 = 1 and n > u", true),
        ("exists n: Int. n mod -7 = 3 and n > x * x", true),
        ("exists n: Int. n > q", true),
        ("exists n: Int. n div -3 = f(x)", true),
        ("exists n: Int. (n + x) mod 1000 = f(0) mod 1000", true),
        ("forall u: Real. exists n: Int. n <= u and u < n + 1", true),
        ("forall u: Real. exists n: Int. abs(n - u) <= 1/2", true),
        ("forall u: Real. exists n: Int. abs(n - u) < 1/2", false),
        ("exists u: Real. forall n: Int. n != 2 * u and n != 3 * u", true),
        ("forall n: Int. exists u: Real. forall m: Int. n < u and (m <= n or u < m)", true),
        ("exists n: Int. forall v: B. w(v) < n", true),
        ("exists n: Int. n mod 2 = 1 and (n + 1) mod 2 = 1", false),
        ("exists u: Real. u * u = 2", true),
        ("forall u: Real. u * u + q * q >= 2 * u * q", true),
    ];
    assert_answers(theory, &known.map(|(query, value)| ("", query, json!(value))));
    let unknown = ["exists n: Int. n = q", "exists n: Int. q < n and n < q + 1/2", "exists n: Int. 3 * n = x"];
    assert_answers(theory, &unknown.map(|query| ("", query, Value::Null)));
}

#[test]
fn a_pick_under_mod_proves_nothing_false() {
    assert_verdicts(
        "fluent y: Int; fluent done; initially y >= 0 and y <= 2 and not done;
        action a(n: Int) { poss y <= n mod 2 and n mod 3 != y; effect done; }
        action b(n: Int) { poss n mod -2 = y; effect done; }
        property can of { pick n: Int { a(n); } }: EF(done);
        property can_if_small of { pick n: Int { a(n); } }: y < 2 -> EF(done);
        property never of { pick n: Int { b(n); } }: always not done;",
        &[("can", "refuted"), ("can_if_small", "proved"), ("never", "refuted")],
    );
}

const WHOLE_NUMBERS: &str = "sort Few = 1..3; sort Huge = 1..1000000000; rigid q: Real;
    fluent r(x: Real); fluent half(x: Real): Real; closed r;
    action fill { effect forall n: Int. r(n); }
    action fill_even { effect forall n: Int. r(n) when n mod 2 = 0; }
    action fill_huge { effect forall n: Huge. r(n); }
    action fill_few { effect forall n: Few. r(n); }
    action halve { effect forall n: Int. half(2 * n) := n; }
    property one_half of { fill; }: always (final -> r(1/2));
    property no_half of { fill; }: always not r(1/2);
    property only_whole of { fill_even; }: always (forall x: Real. r(x) -> x >= 2 or x <= 0);
    property all_reals of { fill; }: always (final -> forall x: Real. r(x));";

#[test]
fn an_effect_over_integers_leaves_the_other_reals_alone() {
    assert_answers(
        WHOLE_NUMBERS,
        &[
            ("fill", "r(1/2)", json!(false)),
            ("fill", "r(-4)", json!(true)),
            ("fill", "r(q)", Value::Null),
            ("fill", "r(q) <-> exists n: Int. n = q", json!(true)),
            ("fill_even", "r(q) -> q >= 2 or q <= 0", json!(true)),
            ("fill_huge", "r(3/2)", json!(false)),
            ("fill_huge", "r(q) -> not r(q + 1/2)", json!(true)),
            ("fill_few", "r(q) -> not r(q + 1/2)", json!(true)),
            ("halve", "half(6)", json!(3)),
            ("halve", "half(5)", Value::Null),
            ("halve", "half(q) = 4 and q = 8", Value::Null),
        ],
    );
    let verdicts = [("one_half", "refuted"), ("no_half", "proved"), ("only_whole", "proved"), ("all_reals", "refuted")];
    assert_verdicts(WHOLE_NUMBERS, &verdicts);
    let folder = Folder::empty();
    folder.write("t.golog", WHOLE_NUMBERS);
    assert_eq!(folder.json(&["plan", "t.golog", "--goal", "r(1/2)", "--max-length", "2"])["status"], "none");
}

#[test]
fn a_number_is_never_an_object_of_the_same_sort() {
    assert_answers(
        "sort Slot = 1..3 + {none}; rigid k: Int; rigid s: Slot; fluent used(x: Slot); fluent size(x: Slot): Int;
        closed used; initially size(none) = 0;
        action all { effect forall n: Int. used(n); effect forall n: Int. size(n) := n + 1; }
        action one { effect used(k); effect size(k + 1) := k + 1; }",
        &[
            ("all", "used(none)", json!(false)),
            ("all", "used(s) <-> s != none", json!(true)),
            ("all", "size(s) = 0 or size(s) >= 2 and size(s) <= 4", json!(true)),
            ("one", "used(none) or size(none) != 0", json!(false)),
            ("one", "used(s)", Value::Null),
            ("", "(if k > 5 then k else 1) = s -> s = 1", json!(true)),
            ("", "(if k > 5 then k else s) = none -> k <= 5", json!(true)),
            ("", "k = 18446744073709551616 -> size(k) = 0", Value::Null),
            ("", "exists n: Int. n = s or n < 0 and n > 0", Value::Null),
            ("", "s = none or exists n: Int. n = s and n < 4", json!(true)),
        ],
    );
}

#[test]
fn counterexamples_stand_over_open_sorts_and_all_integers() {
    assert_verdicts(
        "sort Client; object ann: Client; fluent asks(c: Client); fluent next_up: Client; fluent seen(n: Int);
        volatile fluent noise: Real; fluent level: Real; rigid root: Real;
        closed asks; initially root * root = 2 and forall n: Int. n < 0 -> not seen(n);
        next level when noise > 0 := level + 1;
        action ask(c: Client) { poss not asks(c); effect asks(c); effect next_up := c; }
        action shift { effect forall n: Int. seen(n + 1) := seen(n); }
        proc main { repeat { pick c: Client { ask(c); } } }
        property one of main: always forall c, d: Client. asks(c) and asks(d) -> c = d;
        property named of main: always (asks(next_up) -> next_up = ann);
        property quiet of main: always (exists c: Client. not asks(c));
        property low of { shift; shift; }: always (final -> forall n: Int. seen(n) -> n > 2);
        property rises of { shift; }: always (final -> level > root);",
        &["one", "named", "quiet", "low", "rises"].map(|name| (name, "refuted")),
    );
}

#[test]
#[cfg(target_os = "linux")]
fn a_lack_of_memory_gives_the_right_answer_or_none() {
    let folder = Folder::empty();
    folder.write("t.golog", "rigid r: Real;");
    let mut statuses = std::collections::BTreeSet::new();
    for kilobytes in (100_000..260_000).step_by(5_000).chain([8_000_000]) {
        let query = "regolog query t.golog --json 'exists i: Int. i <= r and r < i + 1'";
        let output = folder.shell(&format!("ulimit -v {kilobytes}; {query}"));
        if output.stderr.contains("while loading shared libraries") {
            continue;
        }
        let answer: Value = serde_json::from_str(&output.stdout).unwrap_or_default();
        assert!(answer["value"] == true || answer["status"] == "undecided", "{kilobytes}: {answer} {}", output.stderr);
        assert_eq!(output.stderr, "", "{kilobytes}");
        statuses.insert(answer["status"].to_string());
    }
    assert_eq!(statuses.len(), 2, "the limits must reach from too little to enough");
}
