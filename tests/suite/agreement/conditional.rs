//! `plan --conditional` and `search sensing` against the reference.

use serde_json::{Value as Json, json};

use super::run::{WORLD, is_legal};
use super::{Checked, THEORY, Trial, for_each_seed, require};
use crate::reference::ast::{Act, Action, Expr, Op, Sort, Stmt, Theory, Value};
use crate::reference::generate::{Dice, Features, Scope};
use crate::reference::machine::Machine;
use crate::reference::plans::{Belief, achieve};
use crate::reference::print;
use crate::reference::worlds::{State, Worlds};

/// A theory whose last action senses a formula, and that formula. Some of its actions come in two versions, for where
/// the formula holds and where it does not.
fn theory(dice: &mut Dice, features: Features) -> (Theory, Expr) {
    loop {
        let mut theory = dice.theory(features);
        let secret = dice.expr(&Scope::new(&theory, &[]), Sort::Bool, 0);
        for at in 0..theory.actions.len() {
            let Action { exogenous: false, params, poss, effects, .. } = &theory.actions[at] else { continue };
            let (params, poss, effects) = (params.clone(), poss.clone(), effects.clone());
            if dice.chance(0.6) {
                let both = |half: Expr| match poss.clone() {
                    Some(poss) => Some(Expr::Binary(Op::And, poss.into(), half.into())),
                    None => Some(half),
                };
                theory.actions[at].poss = both(secret.clone());
                let poss = both(Expr::Not(secret.clone().into()));
                theory.actions.push(Action { exogenous: false, params, poss, effects, senses: None });
            }
        }
        let senses = Some((Sort::Bool, secret.clone()));
        theory.actions.push(Action { exogenous: false, params: vec![], poss: None, effects: vec![], senses });
        let worlds = Worlds::new(&theory);
        let can_be = |truth| worlds.initial.iter().any(|&state| worlds.holds(state, &secret, &[]) == truth);
        if worlds.initial.len() <= 24 && can_be(true) && can_be(false) && worlds.is_sound() {
            return (theory, secret);
        }
    }
}

fn features(dice: &mut Dice) -> Features {
    Features { states: 100, known: dice.pick(&[0.5, 0.8]), nondeterminism: dice.chance(0.3), ..Features::PLAIN }
}

/// A theory with a program that may look, and then does one of two random programs, as the secret says.
fn theory_with_program(dice: &mut Dice, features: Features) -> (Theory, usize) {
    let (mut theory, secret) = theory(dice, features);
    let look = Stmt::Do(theory.actions.len() - 1, vec![]);
    let programs = dice.add_programs(&mut theory, 3, features);
    let [one, other] = [0, 1].map(|at| theory.procs[programs[at]].body.clone());
    let look = if dice.chance(0.5) { look } else { Stmt::Repeat(look.into()) };
    let own: Vec<Act> = theory.acts().into_iter().filter(|act| !theory.actions[act.action].exogenous).collect();
    let mut or_else = |body: Stmt| {
        let act = dice.pick(&own);
        Stmt::Choose(body.into(), Stmt::Do(act.action, act.args.into_iter().map(Expr::Const).collect()).into())
    };
    let branches = Stmt::If(secret, or_else(one).into(), or_else(other).into());
    theory.procs[programs[2]].body = Stmt::Seq(look.into(), branches.into());
    (theory, programs[2])
}

fn json_of(value: Value) -> Json {
    match value {
        Value::Bool(truth) => json!(truth),
        Value::Int(number) => json!(number),
        object => json!(object.to_string()),
    }
}

/// The depth of the policy from a node, all of whose branches must be complete executions.
fn walk(machine: &mut Machine, answer: &Json, node: usize, belief: &Belief) -> Checked<usize> {
    let node = &answer["policy"][node];
    let Some(act) = node["action"].as_str().map(Act::parse) else {
        return require(machine.is_complete(belief)?, "a complete execution on each branch", answer).map(|()| 0);
    };
    require(machine.options(belief)?.contains(&act), format!("no {act}, which is not known to be legal"), answer)?;
    let mut deepest = 0;
    for (result, after) in machine.by_result(belief, &act)? {
        let fits = |edge: &&Json| edge.get("result").is_none_or(|own| Some(own) == result.map(json_of).as_ref());
        let next = node["next"].as_array().into_iter().flatten().find(fits).and_then(|edge| edge["node"].as_u64());
        require(next.is_some(), format!("a branch for {act} -> {result:?}"), answer)?;
        deepest = deepest.max(walk(machine, answer, next.unwrap() as usize, &after)?);
    }
    Ok(deepest + 1)
}

fn run_in(trial: &mut Trial, worlds: &Worlds, hidden: State, program: &str) -> Checked<Json> {
    let facts = worlds.describe(hidden).into_iter().map(|fact| format!("initially {};\n", print::expr(&fact, 0)));
    trial.write(WORLD, facts.collect::<String>());
    trial.ask("run", &[program, "--world", WORLD])
}

fn policy_agrees(dice: &mut Dice, trial: &mut Trial, machine: &mut Machine, task: &str, runs: bool) -> Checked {
    let least = machine.shallowest_policy()?;
    let bound = dice.chance(0.3).then(|| (least.unwrap_or(2) + dice.between(0, 2)).saturating_sub(1));
    let (shortest, bound_flag) = (dice.chance(0.5), bound.map(|bound| format!("--max-length={bound}")));
    let flags = shortest.then_some("--shortest").into_iter().chain(bound_flag.as_deref());
    let args = Vec::from_iter([task, "--conditional"].into_iter().chain(flags));
    let Some(least) = least.filter(|&least| bound.is_none_or(|bound| least <= bound)) else {
        return trial.expect("plan", &args, &json!({"status": "none"})).map(drop);
    };
    let (answer, worlds) = (trial.expect("plan", &args, &json!({"status": "found"}))?, machine.worlds);
    let start = machine.begin(&worlds.initial)?;
    let (depth, most) = (walk(machine, &answer, 0, &start)?, if shortest { Some(least) } else { bound });
    let stated = answer["depth"].as_u64().unwrap_or(0) as usize;
    require(depth <= stated && most.is_none_or(|most| stated <= most), format!("a depth of {most:?}"), &answer)?;
    let nodes = answer["policy"].as_array().into_iter().flatten();
    if nodes.filter_map(|node| node["next"].as_array()).any(|next| next.len() > 1) {
        trial.count("branching");
        let sequence = machine.shortest_plan()?.filter(|plan| most.is_none_or(|most| plan.len() <= most));
        require(sequence.is_none(), "no branch, since a sequence will do", &answer)?;
    }
    for &hidden in worlds.initial.iter().filter(|_| runs) {
        let run = run_in(trial, worlds, hidden, answer["program"].as_str().unwrap_or_default())?;
        require(run["status"] == "finished", "the printed plan to finish", &run)?;
        is_legal(machine, hidden, &run)?;
        trial.count("run");
    }
    Ok(())
}

#[test]
fn programs() {
    for_each_seed(30, &["found", "none", "branching", "run"], |dice, trial| {
        let features = features(dice);
        let (theory, index) = theory_with_program(dice, features);
        let (worlds, proc) = (Worlds::new(&theory), &theory.procs[index]);
        trial.write(THEORY, &theory);
        policy_agrees(dice, trial, &mut Machine::new(&worlds, &proc.body), &proc.name, !features.nondeterminism)
    });
}

#[test]
fn goals() {
    for_each_seed(30, &["found", "none", "branching", "run"], |dice, trial| {
        let features = features(dice);
        let (theory, _) = theory(dice, features);
        let worlds = Worlds::new(&theory);
        let interest = |goal: &Expr| {
            let program = achieve(&theory, goal);
            let mut machine = Machine::new(&worlds, &program);
            match (machine.shallowest_policy(), machine.shortest_plan()) {
                (Ok(Some(depth)), Ok(None)) => 10 + depth,
                (Ok(depth), _) => depth.unwrap_or(2),
                _ => 0,
            }
        };
        let goals = (0..5).map(|_| dice.expr(&Scope::new(&theory, &[]), Sort::Bool, 2));
        let goal = goals.max_by_key(interest).unwrap();
        let (task, program) = (format!("--goal={}", print::expr(&goal, 0)), achieve(&theory, &goal));
        trial.write(THEORY, &theory);
        policy_agrees(dice, trial, &mut Machine::new(&worlds, &program), &task, !features.nondeterminism)
    });
}

#[test]
fn a_sensing_block_finishes_in_every_world_or_does_not_start() {
    for_each_seed(30, &["finished", "stuck"], |dice, trial| {
        let features = Features { nondeterminism: false, ..features(dice) };
        let (theory, index) = theory_with_program(dice, features);
        let (worlds, proc) = (Worlds::new(&theory), &theory.procs[index]);
        let (mut machine, program) =
            (Machine::new(&worlds, &proc.body), format!("search sensing {{ {}; }}", proc.name));
        // The interrupts of a block are stopped by the program around it.
        if machine.interrupts_are_running(Machine::START) {
            return Ok(());
        }
        trial.write(THEORY, &theory);
        // A run may count as one step what the worlds do by different routes, so the truth lies between the two.
        let (must, may) = (machine.has_known_policy()?, machine.shallowest_policy()?.is_some());
        let mut first = None;
        for &hidden in worlds.initial.iter().take(8) {
            let run = run_in(trial, &worlds, hidden, &program)?;
            let finishes = *first.get_or_insert(must || (may && run["status"] == "finished"));
            let expected =
                if finishes { json!({"status": "finished"}) } else { json!({"status": "stuck", "actions": []}) };
            require(crate::support::includes(&run, &expected), &expected, &run)?;
            is_legal(&mut machine, hidden, &run)?;
            trial.count(if finishes { "finished" } else { "stuck" });
        }
        Ok(())
    });
}
