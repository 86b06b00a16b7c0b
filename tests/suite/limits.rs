//! Input past a limit is refused, and large input within them is answered, under a cap on memory and processor time.

use crate::support::Folder;

/// Gives all that it printed. The caps are far above what is needed: they turn a runaway into a failure.
#[track_caller]
fn capped(folder: &Folder, arguments: &str, exit: i32) -> String {
    let output = folder.shell(&format!("ulimit -v 3000000 -t 60; regolog {arguments} 2>&1"));
    assert_eq!(output.exit, exit, "{:.200}: {:.500}", arguments, output.stdout);
    output.stdout
}

#[track_caller]
fn expect(theory: &str, command: &str, arguments: &str, exit: i32, text: &str) {
    let folder = Folder::empty();
    folder.write("t.golog", theory);
    let printed = capped(&folder, &format!("{command} t.golog {arguments}"), exit);
    assert!(printed.contains(text), "{arguments:.200}: expected {text} in {printed:.500}");
}

#[test]
fn deep_nesting_is_refused_and_long_chains_are_not() {
    let nested =
        |open: &str, inner: &str, close: &str, depth| format!("{}{inner}{}", open.repeat(depth), close.repeat(depth));
    expect(&format!("rigid p; initially {};", nested("(", "p", ")", 1500)), "query", "p", 0, "true");
    for formula in [nested("(", "p", ")", 100_000), nested("not ", "p", "", 100_000), nested("p -> ", "p", "", 100_000)]
    {
        expect(&format!("rigid p; initially {formula};"), "check", "", 2, "limit of 2000 levels");
    }
    expect(&format!("proc main {}", nested("{", "", "}", 100_000)), "check", "", 2, "limit of 2000 levels");
    expect(&format!("rigid x: Int; initially x = 0{};", " + 1".repeat(100_000)), "query", "x", 0, "100000");
    expect(&format!("action a; proc main {{ {} }}", "a; ".repeat(20_000)), "plan", "| wc -l", 0, "20000");
}

#[test]
fn includes_may_be_cyclic_but_not_endless() {
    let folder = Folder::empty();
    folder.write("a.golog", "include \"b.golog\"; include \"a.golog\"; rigid p;");
    folder.write("b.golog", "include \"a.golog\"; initially p;");
    assert_eq!(capped(&folder, "query a.golog p", 0), "true\n");
    (0..150).for_each(|depth| folder.write(&format!("{depth}.golog"), format!("include \"{}.golog\";", depth + 1)));
    assert!(capped(&folder, "check 0.golog", 2).contains("limit of 100 files"));
    folder.write("c.golog", "include \".\";");
    assert!(capped(&folder, "check c.golog", 2).contains("not a file"));
}

#[test]
fn a_huge_file_is_refused_unread() {
    let folder = Folder::empty();
    std::fs::File::create(folder.path().join("t.golog")).unwrap().set_len(300 << 20).unwrap();
    assert!(capped(&folder, "check t.golog", 2).contains("limit of 256 MiB"));
}

#[test]
fn a_huge_range_is_not_listed() {
    let theory = "sort N = 1..1000000000; fluent x: N; fluent on(n: N); initially x = 5;
        action set(n: N) { effect x := n; effect on(n); } action clear { effect forall n: N. not on(n); }";
    expect(theory, "query", "'exists n: N. on(n)' --after 'set(77)'", 0, "true");
    expect(theory, "query", "'exists n: N. on(n)' --after 'set(77); clear'", 0, "false");
    expect(theory, "plan", "'pick n: N { set(n); } test x = 999999'", 0, "set(999999)");
    expect(theory, "plan", "--goal 'x = 999999'", 0, "set(999999)");
    expect(theory, "run", "'pick n: N where 2 * n = 1000000 { set(n); }'", 0, "set(500000)");
}

#[test]
fn quantifiers_with_too_many_instances_go_to_the_solver() {
    let theory = "sort N = 1..1000; rigid p(a: N, b: N, c: N, d: N);";
    expect(theory, "query", "'forall a, b, c, d: N. p(a, b, c, d)'", 0, "unknown");
    let symmetric = format!("{theory} initially forall a, b, c, d: N. p(a, b, c, d) -> p(b, a, c, d);");
    expect(&symmetric, "query", "'p(1, 2, 3, 4) -> p(2, 1, 3, 4)'", 0, "true");
    let order = "sort N = 1..300; rigid r(a: N, b: N); initially r(1, 2) and r(2, 3);
        initially forall a, b, c: N. r(a, b) and r(b, c) -> r(a, c);";
    expect(order, "query", "'r(1, 3)'", 0, "true");
    expect(order, "query", "'r(3, 1)'", 0, "unknown");
}

#[test]
fn explosive_growth_meets_a_limit() {
    let squaring = "fluent x: Int; action square { effect x := x * x; } initially x = 3;";
    expect(squaring, "query", &format!("'x > 0' --after '{}'", "square;".repeat(40)), 3, "bits");
    let doubling = (0..60).map(|at| format!("def d{}(n: Int) = d{at}(2 * n) and d{at}(2 * n + 1);\n", at + 1));
    let theory = format!("rigid p(n: Int); def d0(n: Int) = p(n);\n{}", doubling.collect::<String>());
    expect(&theory, "check", "", 2, "cannot be expanded");
    expect(&format!("def x = {};", "9".repeat(20_000)), "check", "", 2, "10000 digits");
}

#[test]
fn giving_up_is_never_an_answer() {
    let cubes = "rigid x: Int; rigid y: Int; rigid z: Int; def hard = x*x*x + y*y*y + z*z*z = 114; action a;";
    expect(cubes, "query", "hard --timeout 0.3", 3, "undecided");
    expect(&format!("{cubes} initially hard;"), "check", "--timeout 0.3", 3, "undecided");
    expect(cubes, "plan", "'test not hard; a' --timeout 0.3", 3, "undecided");
    let counter = "fluent n: Int; action up { effect n := n + 2; } initially n = 0;";
    expect(counter, "plan", "'repeat { up; } test n = 7' --timeout 0.3", 3, "time limit");
    expect(counter, "plan", "'repeat { up; } test n = 7' --max-memory 60", 3, "60 MB");
}

#[test]
fn corner_cases_have_their_documented_values() {
    let theory = "sort S = 1..3; fluent p(x: S); fluent q(x: S); fluent n: S; closed q; initially n = 3;
        action mark { effect p(n + 1); } action up { effect n := n + 1; }";
    let cases = [
        ("1 / 0", "unknown"),
        ("1 / 0 = 1 / 0", "true"),
        ("7 mod 0", "unknown"),
        ("p(n + 1)", "unknown"),
        ("q(n + 1)", "false"),
    ];
    for (query, value) in cases {
        expect(theory, "query", &format!("'{query}' --after mark"), 0, value);
    }
    expect(theory, "query", "'p(4)'", 2, "outside");
    expect(theory, "query", "n --after up", 2, "outside");
}

#[test]
fn a_history_of_a_hundred_thousand_steps_is_answered() {
    let folder = Folder::empty();
    folder.write(
        "t.golog",
        "fluent n: Int; fluent p; action up { effect n := n + 1; effect p := not p; } initially n > 0;",
    );
    folder.write("history", "up\n".repeat(100_000));
    assert_eq!(capped(&folder, "query t.golog 'n > 100000' --history history --max-memory 1000", 0), "true\n");
}

#[test]
fn alternating_quantifiers_over_numbers_are_decided() {
    let theory = "rigid x: Real; rigid n: Int; sensor s: Real; initially 0 <= x and x = s + 0.5 and n > 0;";
    let cases = [
        ("forall r: Real. exists t: Real. t > r + x", "true"),
        ("exists r: Real. forall t: Real. t < r + x", "false"),
        ("forall i: Int. exists j: Int. i < 3 * j + n and 3 * j + n <= i + 3", "true"),
        ("forall r: Real. r > x -> exists t: Real. 1 < t and t < r", "unknown"),
    ];
    for (query, value) in cases {
        expect(theory, "query", &format!("'{query}'"), 0, value);
    }
}

#[test]
fn values_that_depend_on_few_unknowns_stay_small_over_a_long_history() {
    let folder = Folder::empty();
    folder.write(
        "t.golog",
        "sort F = 0..9; fluent f: F; fluent on(n: F); rigid was; fluent n: Int; rigid p; fluent q;
         action a { effect n := n + 1 when p; effect q := not q; } action b { effect n := n + 2 when q; }
         action up { effect f := (f + 1) mod 10; } action flip { effect on(f) := not on(f); }
         initially n = 0 and (was <-> on(3));",
    );
    folder.write("history", "a; b; up; flip\n".repeat(5010));
    let query = "'n = (if p then 10020 else 5010) and on(3) != was'";
    assert_eq!(capped(&folder, &format!("query t.golog {query} --history history"), 0), "true\n");
}
