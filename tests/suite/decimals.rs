//! People read `20.1`, and programs read `201/10`.

use regolog::{PlanOptions, Query, Reasoner, Theory};

use crate::support::{Folder, strings};

const THEORY: &str = "
    fluent heat: Real; fluent tried(v: Real); sensor probe: Real; closed tried; initially heat = 20.1;
    action set(v: Real) { poss heat < v; effect heat := v; effect tried(v); }
    action read { senses heat; }
    action clash(v: Real) { effect heat := v; effect heat := 0; }
    proc main { set(heat + 0.15); read; }
    property cool of main: always heat < 20.2;
    property mild of main: always heat < 20.75;";

fn folder() -> Folder {
    let folder = Folder::empty();
    folder.write("t.golog", THEORY);
    folder
}

#[test]
fn text_has_decimals() {
    let cases = [
        ("regolog query t.golog heat", "20.1\n"),
        ("regolog query t.golog 'heat / 9'", "67/30\n"),
        ("regolog query t.golog 'probe > heat' --after 'init with probe = 0.5' --explain", "probe = 0.5"),
        ("regolog query t.golog heat --after 'clash(0.5)'", "`clash(0.5)`"),
        ("regolog query t.golog heat --after 'read -> 0.5'", "read -> 0.5"),
        ("regolog plan t.golog", "set(20.25)\nread\n"),
        ("regolog plan t.golog | regolog validate t.golog --history -", "valid"),
        ("regolog plan t.golog 'set(-0.5)'", "`set(-0.5)` needs `heat < -0.5`"),
        ("regolog run t.golog", "read -> 20.25"),
        ("regolog run t.golog --interactive <<< ''", "do set(20.25)>"),
        ("regolog verify t.golog", "heat = 20.25"),
        ("regolog verify t.golog cool --dot g.dot; cat g.dot", "0.15"),
        ("printf 'step\\nshow\\nhistory\\nplan set(30.5)\\n' | regolog repl t.golog", "tried(20.25)"),
        ("regolog plan t.golog --report r.html; cat r.html", "\"20.1\""),
        ("regolog run t.golog --report r.html; cat r.html", "\"-> 20.25\""),
        ("regolog verify t.golog --report r.html; cat r.html", "\"set(20.25)\""),
    ];
    for (script, wanted) in cases {
        let output = folder().shell(script);
        let text = output.stdout + &output.stderr;
        let has_fraction =
            ["201/10", "81/4", "3/20", "101/5", "83/4", "1/2"].iter().any(|number| text.contains(number));
        assert!(text.contains(wanted) && !has_fraction, "{script}\n{text}");
    }
}

#[test]
fn json_journals_and_the_library_keep_fractions() {
    let folder = folder();
    assert_eq!(folder.json(&["query", "t.golog", "heat"])["value"], "201/10");
    assert_eq!(strings(&folder.json(&["plan", "t.golog"])["actions"]), ["set(81/4)", "read"]);
    assert_eq!(folder.json(&["plan", "t.golog", "set(0.5)"])["obstacles"][0]["statement"], "set(1/2)");
    assert!(folder.run(&["run", "t.golog", "--journal", "j"]).stdout.contains("set(20.25)"));
    assert!(folder.read("j").contains("set(81/4)") && !folder.read("j").contains("20.25"));
    let mut reasoner = Reasoner::new(&Theory::parse(THEORY).unwrap());
    assert_eq!(reasoner.query(&Query::new("heat")).unwrap().value.unwrap().to_string(), "201/10");
    assert_eq!(reasoner.plan("main", PlanOptions::default()).unwrap().found().unwrap()[0], "set(81/4)");
}

#[test]
fn paths_and_marked_source_stay_as_written() {
    let output = folder().shell("mkdir -p 1/2; echo 'initially 1/2 = nope;' > 1/2/t.golog; regolog check 1/2/t.golog");
    assert!(
        output.stderr.contains("1/2/t.golog:1") && output.stderr.contains("initially 1/2 = nope"),
        "{}",
        output.stderr
    );
}
