//! What is said of a program that cannot go on.

use crate::support::{Folder, strings};

const THEORY: &str = "
    sort Block = {a, b, c}; sort Floor = 1..6; sort Person; object ann: Person;
    fluent on(x: Block, y: Block); fluent floor: Floor; fluent powered; fluent calm; fluent met(p: Person);
    closed on; initially on(b, a) and floor = 2 and powered and not met(ann);
    def clear(x: Block) = not exists y: Block. on(y, x);
    def ready(n: Floor) = powered and floor = n;
    action move(x: Block, y: Block) { poss powered and x != y /* itself */ and (clear(x) and clear(y)); }
    action go(n: Floor) { poss powered; poss (floor < n); effect floor := n; }
    action board(n: Floor) { poss ready(n); }
    action wave(p: Person) { poss powered and met(p); }
    action rest(x: Block) { poss powered; poss calm or on(x, x); poss not calm or exists x: Block. on(x, x); }";

fn folder() -> Folder {
    let folder = Folder::empty();
    folder.write("t.golog", THEORY);
    folder
}

#[test]
fn the_false_conjunct_is_named_with_its_arguments() {
    let cases = [
        ("move(c, c)", "c != c"),
        ("move(c, a)", "clear(a)"),
        ("go(1)", "floor < 1"),
        ("go(floor + 5)", "7 in Floor"),
        ("board(3)", "floor = 3"),
        ("wave(ann)", "met(ann)"),
        ("rest(a)", "(calm or on(a, a)) and (not calm or exists x: Block. on(x, x))"),
    ];
    let folder = folder();
    for (action, condition) in cases {
        let commands: [&[&str]; 3] = [&["plan"], &["run"], &["validate", "--after", action]];
        for command in commands {
            let answer = folder.json(&[&[command[0], "t.golog", action], &command[1..]].concat());
            let obstacle = &answer["obstacles"][0];
            assert!(obstacle["condition"] == condition && obstacle["is_false"] == true, "{command:?}: {answer}");
        }
    }
}

#[test]
fn a_failed_search_says_what_plan_says() {
    let (folder, block) = (folder(), "search { go(3); choose { go(5); board(4); } or { test false; } }");
    let (planned, run) = (folder.json(&["plan", "t.golog", block]), folder.json(&["run", "t.golog", block]));
    assert!(run["status"] == "stuck" && strings(&run["actions"]).is_empty(), "{run}");
    assert_eq!(strings(&run["searches"][0]["reached"]), ["go(3)", "go(5)"]);
    assert_eq!(run["searches"][0]["obstacles"], planned["obstacles"]);
    let text = folder.run(&["run", "t.golog", block]).stdout;
    assert!(text.contains("the furthest it got: after 2 actions (go(3); go(5))"), "{text}");
    assert!(text.contains("`board(4)` needs `floor = 4`, which is false"), "{text}");
}
