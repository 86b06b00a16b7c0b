//! PDDL on the command line: `import`, `--problem` and `--plan-file`.

use serde_json::Value;

use crate::support::{Folder, project_root, strings};

/// The tasks in `tests/pddl`, each with the length of its shortest plan. One that needs sensing has none.
const TASKS: [(&str, Option<usize>); 5] =
    [("barge", Some(7)), ("theatre", Some(4)), ("tanks", Some(3)), ("fuses", Some(5)), ("cupboards", None)];

/// A folder with one of the tasks as `domain.pddl` and `problem.pddl`.
pub fn sample(name: &str) -> Folder {
    let read = |file| std::fs::read_to_string(project_root().join("tests/pddl").join(name).join(file)).expect(name);
    task(&read("domain.pddl"), &read("problem.pddl"))
}

pub fn task(domain: &str, problem: &str) -> Folder {
    let folder = Folder::empty();
    folder.write("domain.pddl", domain);
    folder.write("problem.pddl", problem);
    folder
}

/// The answer of a command on the folder's task.
pub fn ask(folder: &Folder, command: &str, more: &[&str]) -> Value {
    folder.json(&[&[command, "domain.pddl", "--problem", "problem.pddl"], more].concat())
}

fn shortest(folder: &Folder) -> Option<usize> {
    let answer = ask(folder, "plan", &["--shortest"]);
    assert!(answer["status"] == "found" || answer["status"] == "none", "{answer}");
    answer["actions"].as_array().map(Vec::len)
}

#[test]
fn shortest_plans_have_the_known_lengths() {
    for (name, length) in TASKS {
        assert_eq!(shortest(&sample(name)), length, "{name}");
    }
}

#[test]
fn a_written_plan_is_valid_and_one_cut_short_is_not() {
    for (name, _) in TASKS.into_iter().filter(|task| task.1.is_some()) {
        let folder = sample(name);
        assert_eq!(ask(&folder, "plan", &["--plan-file", "plan.txt"])["status"], "found", "{name}");
        assert_eq!(ask(&folder, "validate", &["--plan-file", "plan.txt"])["status"], "valid", "{name}");
        folder.write("short.txt", folder.read("plan.txt").lines().next().expect("a step"));
        assert_eq!(ask(&folder, "validate", &["--plan-file", "short.txt"])["status"], "invalid", "{name}");
    }
}

#[test]
fn plan_files_keep_the_original_names() {
    let folder = sample("barge");
    ask(&folder, "plan", &["--shortest", "--plan-file", "plan.txt"]);
    assert!(folder.read("plan.txt").starts_with("(sail home-quay mill)\n(take-on crate-1 mill)\n"));
    folder.write("theirs.txt", folder.read("plan.txt").to_uppercase() + "; cost = 14 (general cost)\n");
    assert_eq!(ask(&folder, "validate", &["--plan-file", "theirs.txt"])["status"], "valid");
    assert_eq!(ask(&folder, "plan", &["--plan-file", "problem.pddl"])["status"], "error");
    assert!(folder.read("problem.pddl").contains("two-crates"));
}

#[test]
fn an_imported_theory_can_be_included() {
    let folder = sample("barge");
    let imported = folder.run(&["import", "domain.pddl", "problem.pddl"]);
    assert!(imported.stdout.contains("reward -toll(from, to);"), "{}", imported.stdout);
    folder.write("barge.golog", imported.stdout);
    folder.write(
        "own.golog",
        "include \"barge.golog\"; proc main { pick q: Quay { sail(home_quay, q); } test not goal; }",
    );
    assert_eq!(strings(&folder.json(&["plan", "own.golog"])["actions"]), ["sail(home_quay, mill)"]);
}

#[test]
fn the_contingent_dialect_is_queried() {
    let folder = sample("cupboards");
    assert_eq!(ask(&folder, "query", &["key_in(bottom)"])["status"], "unknown");
    assert_eq!(ask(&folder, "query", &["key_in(broom)"])["value"], false);
    let history = "open(top) -> false; open(middle) -> false";
    assert_eq!(ask(&folder, "query", &["key_in(bottom)", "--after", history])["value"], true);
}

#[test]
fn names_may_clash_with_keywords_and_with_each_other() {
    let folder = task(
        "(define (domain clash) (:types sort - object) (:constants while - sort)
           (:predicates (test ?if - (either sort pick)) (a-b) (a_b) (goal) (sort ?x))
           (:action test :parameters (?x - sort) :precondition (and (a-b) (not (a_b))) :effect (test ?x))
           (:action goal :parameters (?x - pick) :precondition (test while) :effect (and (goal) (sort ?x))))",
        "(define (problem p) (:domain clash) (:objects test - pick) (:init (and (A-B))) (:goal (and (goal) (sort test))))",
    );
    ask(&folder, "plan", &["--shortest", "--plan-file", "plan.txt"]);
    assert_eq!(folder.read("plan.txt"), "(test while)\n(goal test)\n");
}

#[test]
fn what_is_not_supported_is_refused_by_name_and_line() {
    let cases = [
        ("(:durative-action fly :parameters ())", "durative actions"),
        ("(:action toss :effect (or (p) (not (p))))", "nondeterministic effects"),
        ("(:action toss :precondition (probabilistic 0.5 (p)))", "probabilities"),
        ("(:derived (q) (or (p) (q)))", "recursive derived predicates"),
    ];
    for (section, feature) in cases {
        let domain = format!("(define (domain d)\n(:predicates (p) (q))\n{section})");
        let refusal = task(&domain, "(define (problem p) (:domain d) (:goal (p)))");
        let output = refusal.run(&["import", "domain.pddl", "problem.pddl"]);
        assert_eq!(output.exit, 2);
        assert!(output.stderr.contains(feature) && output.stderr.contains("domain.pddl:3:"), "{}", output.stderr);
    }
}

#[test]
fn a_function_without_a_value_makes_an_action_impossible() {
    let domain = "(define (domain d) (:predicates (done ?x)) (:functions (size ?x))
        (:action finish :parameters (?x) :precondition (>= (size ?x) 0) :effect (done ?x)))";
    let problem =
        |goal| format!("(define (problem p) (:domain d) (:objects a b) (:init (= (size a) 1)) (:goal {goal}))");
    assert_eq!(shortest(&task(domain, &problem("(done a)"))), Some(1));
    assert_eq!(shortest(&task(domain, &problem("(done b)"))), None);
}

#[test]
fn dashes_pasted_from_a_paper_are_hyphens() {
    let folder = sample("barge");
    folder.write("problem.pddl", folder.read("problem.pddl").replace(" - ", " \u{2013} ").replace("e-1", "e\u{2011}1"));
    assert_eq!(shortest(&folder), Some(7));
}

#[test]
fn leftovers_in_a_problem_are_ignored_with_a_note() {
    let folder = task(
        "(define (domain d) (:predicates (p)) (:action a :effect (p)))",
        "(define (problem p) (:domain d) (:init (unknown (p)) (= (fuel) 7)) (:hidden (p)) (:goal (p)))",
    );
    let notes = folder.json(&["import", "domain.pddl", "problem.pddl"])["notes"].to_string();
    assert!(notes.contains("`fuel` is not declared") && notes.contains("`:hidden` is ignored"), "{notes}");
    assert_eq!(shortest(&folder), Some(1));
}

/// Prints the verdicts of unified-planning's validator on three plans.
const VALIDATE: &str = "
from unified_planning.engines import SequentialPlanValidator
from unified_planning.io import PDDLReader
reader = PDDLReader()
problem = reader.parse_problem('domain.pddl', 'problem.pddl')
validator = SequentialPlanValidator()
validator.skip_checks = True
for plan in ['plan.txt', 'shortest.txt', 'cut.txt']:
    print(validator.validate(problem, reader.parse_plan(problem, plan)).status.name)
";

#[test]
#[ignore = "needs unified-planning"]
fn an_independent_validator_accepts_the_plans() {
    for name in ["barge", "theatre", "tanks"] {
        let folder = sample(name);
        ask(&folder, "plan", &["--plan-file", "plan.txt"]);
        ask(&folder, "plan", &["--shortest", "--plan-file", "shortest.txt"]);
        folder.write("cut.txt", folder.read("shortest.txt").split_once('\n').expect("a step").1);
        folder.write("validate.py", VALIDATE);
        let output = folder.shell("python3 validate.py");
        assert_eq!(output.stdout, "VALID\nVALID\nINVALID\n", "{name}: {}", output.stderr);
    }
}

/// A task with the objects `a` and `b`, from the sections that matter.
fn small(domain: &str, problem: &str) -> Folder {
    let problem = format!("(define (problem p) (:domain d) (:objects a - cart b - crate) {problem})");
    task(&format!("(define (domain d) (:types cart - vehicle crate) {domain})"), &problem)
}

#[track_caller]
fn is_refused(answer: Value, why: &str) {
    assert!(answer["message"].as_str().is_some_and(|message| message.contains(why)), "{answer}");
}

#[test]
fn a_declared_equals_sign_is_equality() {
    let domain = "(:predicates (= ?x ?y) (done ?x ?y))
        (:action go :parameters (?x ?y) :precondition (not (= ?x ?y)) :effect (done ?x ?y))";
    assert_eq!(shortest(&small(domain, "(:goal (done a a))")), None);
    assert_eq!(shortest(&small(domain, "(:init (= a a)) (:goal (and (= b b) (done a b)))")), Some(1));
    is_refused(ask(&small("(:derived (= ?x ?y) (and))", "(:goal (and))"), "plan", &[]), "is equality");
}

#[test]
fn a_type_serves_as_a_predicate() {
    let domain =
        "(:predicates (moved ?x)) (:action push :parameters (?x) :precondition (vehicle ?x) :effect (moved ?x))";
    assert_eq!(shortest(&small(domain, "(:init (cart a) (not (cart b))) (:goal (and (moved a) (object b)))")), Some(1));
    assert_eq!(shortest(&small(domain, "(:goal (moved b))")), None);
    is_refused(ask(&small(domain, "(:init (cart b)) (:goal (moved b))"), "plan", &[]), "`cart` is a type");
    is_refused(ask(&small("(:action build :effect (cart b))", "(:goal (and))"), "plan", &[]), "is a type");
    assert_eq!(shortest(&small("(:predicates (cart ?x))", "(:init (cart b)) (:goal (not (cart a)))")), Some(0));
}

#[test]
fn no_action_scales_one_number_twice() {
    let with = |effect| {
        let domain = format!("(:functions (f ?x)) (:action grow :parameters (?x ?y) :effect {effect})");
        small(&domain, "(:init (= (f a) 1) (= (f b) 1)) (:goal (> (f a) 1))")
    };
    for effect in [
        "(and (scale-up (f a) 2) (scale-up (f a) 2))",
        "(and (scale-up (f ?x) 2) (scale-down (f ?x) 3))",
        "(forall (?z) (scale-up (f a) 2))",
    ] {
        is_refused(ask(&with(effect), "plan", &[]), "two `scale-up`");
    }
    for (effect, possible, impossible) in [
        ("(and (scale-up (f ?x) 2) (scale-up (f ?y) 2))", "grow(a, b)", "grow(a, a)"),
        ("(forall (?z) (when (or (= ?z ?x) (= ?z ?y)) (scale-up (f a) 2)))", "grow(a, a)", "grow(a, b)"),
    ] {
        assert_eq!(ask(&with(effect), "validate", &["--after", possible])["status"], "valid", "{effect}");
        assert_eq!(ask(&with(effect), "validate", &["--after", impossible])["status"], "invalid", "{effect}");
    }
    assert_eq!(shortest(&with("(forall (?z) (scale-up (f ?z) 2))")), Some(1));
}

#[test]
fn steps_at_the_same_time_are_refused() {
    let folder = small(
        "(:predicates (p) (q)) (:action one :effect (p)) (:action two :precondition (p) :effect (q))",
        "(:goal (q))",
    );
    let validate = |plan| {
        folder.write("plan.txt", plan);
        ask(&folder, "validate", &["--plan-file", "plan.txt"])
    };
    for plan in ["0: (one)\n0: (two)", "1.000: (one) [1]\n1: (two) [1]", "0: (one)\n   (two)"] {
        is_refused(validate(plan), "both have the time stamp");
    }
    assert_eq!(validate("0.000: (one) [1]\n0.001: (two) [1]")["status"], "valid");
}

#[test]
fn a_metric_gives_no_number_a_value() {
    let domain = "(:predicates (done ?x)) (:functions (used ?x))
        (:action go :parameters (?x) :effect (and (done ?x) (increase (used ?x) 1) (increase (total-cost) 1)))";
    for metric in ["", "(:metric minimize (+ (used a) (used b)))"] {
        let problem = |goal| format!("(:init (= (used a) 0)) (:goal (done {goal})) {metric}");
        assert_eq!(shortest(&small(domain, &problem("a"))), Some(1), "{metric}");
        assert_eq!(shortest(&small(domain, &problem("b"))), None, "{metric}");
    }
}
