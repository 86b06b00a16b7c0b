//! `run --trials`.

use regolog::{Reasoner, Simulator, Theory, TrialOptions};

use super::{ask, assert_says};

const TIGER: &str = include_str!("../../../theories/tiger.golog");

/// Within four standard deviations.
fn assert_near(theory: &str, program: &str, goal: &str, exact: f64) {
    let answer = ask(theory, "run", &[program, "--goal", goal, "--trials", "200"]);
    let number = |value: &serde_json::Value| value.as_f64().unwrap_or_else(|| panic!("{answer}"));
    let frequency = number(&answer["frequency"]);
    assert!((frequency - exact).abs() < 4.0 * (exact * (1.0 - exact) / 200.0).sqrt(), "{answer}");
    assert!(number(&answer["interval"][0]) < frequency && frequency < number(&answer["interval"][1]), "{answer}");
}

#[test]
fn trials_agree_with_exact_answers() {
    let best = ask(TIGER, "solve", &["choosing", "--goal", "unharmed", "--horizon", "2"]);
    assert_near(TIGER, best["program"].as_str().unwrap(), "unharmed", best["decimal"].as_f64().unwrap());
    let timed = "action hop { }";
    assert_near(timed, "chance 0.3 { wait for 5; } else { wait for 1; } hop", "now < 3", 0.7);
}

#[test]
fn the_number_of_threads_makes_no_difference() {
    let theory = Theory::parse(TIGER).unwrap();
    let with = |threads| {
        let options = TrialOptions::new(40).goal("unharmed").threads(threads);
        Reasoner::new(&theory).trials("open(left)", &Simulator::new(&theory).seed(7), &options).unwrap()
    };
    let trials = with(1);
    assert_eq!(trials, with(5));
    let mut world = Simulator::new(&theory).seed(trials.first_miss.unwrap());
    Reasoner::new(&theory).run("open(left)", &mut world, Default::default()).unwrap();
    assert_eq!(world.value("unharmed").unwrap(), Some(regolog::Value::Bool(false)));
}

#[test]
fn endings_are_counted() {
    let cut = ask(TIGER, "run", &["--trials", "10", "--max-steps", "2"]);
    assert_eq!([&cut["met"], &cut["cut_off"]], [0, 10]);
    assert!((cut["interval"][1].as_f64().unwrap() - 0.2775).abs() < 1e-4, "{cut}");
    assert_eq!(ask(TIGER, "run", &["test tiger = left", "--trials", "3"])["stuck"], 3);
    assert_says(&ask(TIGER, "run", &["listen", "--goal", "unharmed"]), "error", "--trials");
}
