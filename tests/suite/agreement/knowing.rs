//! What a long run knows, against the reference: with sensors, guarded axioms and random events, in hidden worlds.

use std::collections::BTreeSet;

use serde_json::{Value as Json, json};

use super::run::{WORLD, hide_world};
use super::{Checked, Stop, THEORY, Trial, for_each_seed, require};
use crate::reference::ast::{Act, Action, Expr, Law, Sort, Theory, Value};
use crate::reference::generate::{Dice, Features, Scope};
use crate::reference::print;
use crate::reference::worlds::{State, Worlds};

/// Long enough for the run to forget its past several times.
const ROUNDS: usize = 30;

/// One statement of the program. Each makes exactly one action, which shows what the run knew.
enum Probe {
    /// Does the action if it is known to be possible, and else tells 2.
    Try(Act),
    /// Tells 1 if the formula is known to hold, 0 if it is known not to, and else 2.
    Ask(Expr),
}

/// Its last action is the one that tells.
fn theory(dice: &mut Dice) -> Theory {
    let (known, integers) = (dice.pick(&[0.0, 0.3, 0.7]), dice.chance(0.3));
    loop {
        let mut theory =
            dice.theory(Features { states: 200, known, nondeterminism: true, integers, ..Features::PLAIN });
        theory.actions.push(Action {
            exogenous: false,
            params: vec![Sort::Int],
            poss: None,
            effects: vec![],
            senses: None,
        });
        if Worlds::new(&theory).is_sound() {
            return theory;
        }
    }
}

fn tell(theory: &Theory, number: i64) -> Act {
    Act { action: theory.actions.len() - 1, args: vec![Value::Int(number)] }
}

impl Probe {
    fn text(&self, theory: &Theory) -> String {
        let [no, yes, neither] = [0, 1, 2].map(|number| tell(theory, number));
        match self {
            Probe::Try(act) => format!("choose {{ {act}; }} or {{ {neither}; }}"),
            Probe::Ask(formula) => {
                format!("choose {{ if {} {{ {yes}; }} else {{ {no}; }} }} or {{ {neither}; }}", print::expr(formula, 0))
            }
        }
    }

    fn action(&self, worlds: &Worlds, belief: &BTreeSet<State>) -> Act {
        let is_known = |formula, truth| belief.iter().all(|&state| worlds.holds(state, formula, &[]) == truth);
        match self {
            Probe::Try(act) if belief.iter().all(|&state| worlds.possible(state, act)) => act.clone(),
            Probe::Ask(formula) if is_known(formula, false) => tell(worlds.theory, 0),
            Probe::Ask(formula) if is_known(formula, true) => tell(worlds.theory, 1),
            _ => tell(worlds.theory, 2),
        }
    }
}

fn json_of(value: Value) -> Json {
    match value {
        Value::Bool(truth) => json!(truth),
        Value::Int(number) => json!(number),
        object => json!(object.to_string()),
    }
}

/// The states that agree with a printed step. It must have a reading of every sensor.
fn advance(worlds: &Worlds, states: &BTreeSet<State>, step: &Json) -> Checked<BTreeSet<State>> {
    let act = step["action"].as_str().filter(|&text| text != "init").map(Act::parse);
    let mut after = BTreeSet::new();
    for &state in states {
        after.extend(act.as_ref().map_or(Ok([state].into()), |act| worlds.after(state, act))?.iter());
    }
    for (sensor, _) in worlds.theory.symbols.iter().enumerate().filter(|(_, symbol)| symbol.law == Law::Sensor) {
        let name = print::expr(&Expr::Read(sensor, vec![]), 0);
        after.retain(|&state| json_of(worlds.reading(state, sensor)) == step["readings"][&name]);
    }
    let result = |state| act.as_ref().and_then(|act| worlds.result(state, act)).map_or(Json::Null, json_of);
    after.retain(|&state| result(state) == step["result"]);
    Ok(after)
}

fn follow(trial: &mut Trial, worlds: &Worlds, hidden: State, probes: &[Probe], lines: &[Json]) -> Checked {
    let (mut belief, mut actual) = (BTreeSet::from_iter(worlds.initial.iter().copied()), BTreeSet::from([hidden]));
    let (ending, steps) = lines.split_last().ok_or(Stop::Disagreement("no output".into()))?;
    let mut probes = probes.iter();
    for step in steps {
        if step["step"] != 0 {
            let act = Act::parse(step["action"].as_str().expect("an action"));
            actual.retain(|&state| worlds.possible(state, &act));
            if step["exogenous"] == true {
                trial.count("event");
            } else {
                let expected = probes.next().map(|probe| probe.action(worlds, &belief));
                require(expected.as_ref() == Some(&act), format!("{expected:?}"), step)?;
                trial.count(if act == tell(worlds.theory, 2) { "unknown" } else { "known" });
            }
        }
        (belief, actual) = (advance(worlds, &belief, step)?, advance(worlds, &actual, step)?);
        require(!actual.is_empty(), "a step that is possible in the hidden world, with its readings", step)?;
    }
    require(ending["status"] == "finished" && probes.next().is_none(), "finished", ending)
}

#[test]
fn a_run_knows_exactly_what_holds_in_every_world() {
    for_each_seed(40, &["known", "unknown", "event"], |dice, trial| {
        let theory = theory(dice);
        let worlds = Worlds::new(&theory);
        let hidden = hide_world(dice, trial, &worlds);
        let own: Vec<Act> = theory.acts().into_iter().filter(|act| !theory.actions[act.action].exogenous).collect();
        let round = |_| {
            let size = dice.between(0, 2);
            [Probe::Try(dice.pick(&own)), Probe::Ask(dice.formula(&Scope::new(&theory, &[]), size))]
        };
        let probes: Vec<Probe> = (0..ROUNDS).flat_map(round).collect();
        let (program, seed) =
            (print::join(probes.iter().map(|probe| probe.text(&theory)), "\n"), trial.seed.to_string());
        trial.write(THEORY, format!("{theory}\nproc main {{\n{program}\n}}\n"));
        let lines = trial.lines("run", &["--world", WORLD, "--event-rate", "0.2", "--seed", &seed])?;
        follow(trial, &worlds, hidden, &probes, &lines)
    });
}

/// A robot whose wheels slip and whose sonar is noisy, with a program that asks where it is.
fn rover(dice: &mut Dice) -> String {
    let (sort, slip) = dice.pick(&[("Int", "Slip"), ("Int", "Int"), ("Real", "Real"), ("Real", "Slip")]);
    let slips = dice.pick(&[
        "abs(slip) <= 1",
        "-1 < slip and slip < 2",
        "max(slip, -2 * slip) < 2",
        "slip != 0 and abs(slip) < 2",
    ]);
    let hears = dice.pick(&[
        "abs(sonar - x) <= 3",
        "sonar - 4 < x and x <= sonar + 2",
        "min(x, sonar + 1) > max(x, sonar) - 4",
    ]);
    let mut probe = |_| {
        let (motion, offset) = (dice.pick(&["ahead", "ahead", "back", "twice"]), dice.between(0, 6) as i64 - 3);
        let formula = dice.pick(&["x <= sonar", "x < sonar", "x >= sonar", "x - home <= sonar", "home + 4 < 5"]);
        format!("{motion}; choose {{ if {formula} + {offset} {{ yes; }} else {{ no; }} }} or {{ maybe; }}\n")
    };
    format!(
        "sort Slip = -1..1; fluent x: {sort}; rigid home: {sort}; volatile fluent slip: {slip}; sensor sonar: Int;
         fluent fine; sensed fine := {slips} and {hears}; initially fine and x = home and abs(home) <= 5;
         action ahead {{ effect x := x + 2 + slip; }} action back {{ effect x := x - 1 - slip; }}
         action twice {{ effect x := x + 2 * slip; }} action yes; action no; action maybe;
         proc main {{\n{}}}\n",
        (0..ROUNDS / 2).map(&mut probe).collect::<String>()
    )
}

/// With the known values off, a run forgets nothing.
#[test]
fn forgetting_numbers_changes_no_answer() {
    for_each_seed(8, &["yes", "no", "maybe"], |dice, trial| {
        trial.write(THEORY, rover(dice));
        let seed = trial.seed.to_string();
        let whole = trial.expect("run", &["--seed", &seed, "--no-known-values"], &json!({"status": "finished"}))?;
        trial.expect("run", &["--seed", &seed], &whole)?;
        crate::support::strings(&whole["actions"]).into_iter().for_each(|action| trial.count(action));
        Ok(())
    });
}
