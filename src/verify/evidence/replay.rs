//! Replaying a witness through the interpreter, which finds a world that takes it. Evaluation then checks that world.

use indexmap::IndexSet;

use super::{Witness, World, path};
use crate::error::{Error, Result};
use crate::logic::Term;
use crate::program::{EachWorld, Obstacle, Program, Scope};
use crate::theory::Act;
use crate::verify::ctl::{Formula, Formulas};
use crate::verify::model::{Edge, Graph, Machine, Mover, Moves, Run};
use crate::verify::verdict::{Counterexample, TraceStep};

/// The run at each position, and the action of each step.
struct Replay {
    runs: Vec<Run>,
    acts: Vec<Option<Act>>,
}

fn rejected() -> Error {
    Error::undecided("the interpreter rejects the counterexample that was found, which is a bug in regolog")
}

pub fn counterexample(
    machine: &mut Machine,
    graph: &Graph,
    formulas: &Formulas,
    witness: &Witness,
) -> Result<Counterexample> {
    let replay = Replay::of(machine, graph, witness)?;
    let mut world = replay.world(machine, graph, witness)?;
    let ending = formulas.show(machine.terms(), witness.ending);
    let mut conclusion = match formulas[witness.ending] {
        Formula::Always(hold) => {
            let hold = formulas.show(machine.terms(), hold);
            match witness.loop_start {
                Some(_) => format!("all along the loop: {hold}"),
                None => format!("the path can go on for ever, though not in a short loop, and all along it: {hold}"),
            }
        }
        _ if witness.edges.is_empty() => format!("at the start: {ending}"),
        _ => format!("at the end: {ending}"),
    };
    for var in machine.parameters.clone() {
        let (term, is_free) = (machine.terms().var(var), formulas.has_free(machine.terms(), witness.ending, var));
        if is_free && let Some(value) = world.value(machine, term) {
            let terms = machine.terms();
            conclusion += &format!(", for {} = {}", terms.show(term), terms.show(value));
        }
    }
    replay.trace(machine, graph, witness, &mut world, conclusion)
}

/// The report of a fault at the end of the witness, if there can be one.
pub fn fault(machine: &mut Machine, graph: &Graph, witness: &Witness) -> Result<Option<Error>> {
    let mut replay = Replay::of(machine, graph, witness)?;
    let last = replay.runs.pop().ok_or_else(rejected)?;
    let program = last.program(machine, graph)?;
    for step in machine.moves(graph.control, program, last.situation)?.list {
        let Some(mut act) = step.transition.act.filter(|_| step.fault != Term::FALSE) else { continue };
        for risk in machine.projector().risks(last.situation, &act)? {
            let shows = machine.terms().and([step.transition.condition, risk.condition]);
            let Some(faulty) = last.assume(machine, shows).if_possible(machine)? else { continue };
            replay.runs.push(faulty);
            let mut world = replay.world(machine, graph, witness)?;
            act.args.iter_mut().for_each(|arg| *arg = world.value(machine, *arg).unwrap_or(*arg));
            let conclusion = format!("and then {}", machine.projector().show_act(&act));
            let trace = replay.trace(machine, graph, witness, &mut world, conclusion)?;
            let diagnostic = machine.projector().fault(last.situation, &act, risk);
            return Ok(Some(diagnostic.with_help(format!("this is how it comes about\n{trace}")).into()));
        }
    }
    Ok(None)
}

impl Replay {
    fn of(machine: &mut Machine, graph: &Graph, witness: &Witness) -> Result<Replay> {
        let (mut replay, mut run) = (Replay { runs: Vec::new(), acts: Vec::new() }, Run::start(graph));
        let (mut pins, mut claims) = (witness.pins.iter().peekable(), witness.claims.iter().peekable());
        for position in 0..=witness.edges.len() {
            while let Some(&(_, pin)) = pins.next_if(|pin| pin.0 == position) {
                run = run.require(machine, pin)?;
            }
            let program = run.program(machine, graph)?;
            let moves = machine.moves(graph.control, program, run.situation)?;
            while let Some(&(_, claim)) = claims.next_if(|claim| claim.0 == position) {
                let holds = machine.regress(run.situation, claim, &moves.labels)?;
                run = run.assume(machine, holds);
            }
            let Some(&edge) = witness.edges.get(position) else { break };
            let (next, act) = run.step(machine, graph, edge)?.ok_or_else(rejected)?;
            let remaining = next.program(machine, graph)?;
            let is_offered = is_offered(machine, &moves, &graph.edges[edge], act.as_ref(), remaining);
            replay.runs.push(std::mem::replace(&mut run, next.assume(machine, is_offered)));
            replay.acts.push(act);
        }
        if let Some(start) = witness.loop_start {
            let repeats = run.repeats(machine, &replay.runs[start], witness.atoms.as_deref())?;
            run = run.assume(machine, repeats);
        }
        replay.runs.push(run);
        Ok(replay)
    }

    fn world(&self, machine: &mut Machine, graph: &Graph, witness: &Witness) -> Result<World> {
        let end = self.runs[self.runs.len() - 1].situation;
        let model = machine.projector().world(end.knowledge, Term::TRUE)?.ok_or_else(rejected)?;
        let checked = path::check(machine, graph, witness, (&self.runs, &self.acts), model)?;
        World::new(machine, checked, end, self.acts.iter().flatten())
    }

    fn trace(
        &self,
        machine: &mut Machine,
        graph: &Graph,
        witness: &Witness,
        world: &mut World,
        conclusion: String,
    ) -> Result<Counterexample> {
        let initial = world.changes(machine, self.runs[0].situation, machine.symbols())?;
        let mut steps = Vec::new();
        for ((act, runs), &edge) in self.acts.iter().zip(self.runs.windows(2)).zip(&witness.edges) {
            let (edge, run) = (&graph.edges[edge], &runs[1]);
            let touched = act.as_ref().map(|act| machine.touched_by(act.action)).unwrap_or_default();
            let changes = world.changes(machine, run.situation, touched)?;
            let action = act.as_ref().map(|act| world.show_act(machine, act));
            let source = edge.origin.map(|origin| machine.interpreter.code.place(origin).to_string());
            let text = match &action {
                Some(action) => action.clone(),
                None => edge.silent_text(machine) + &new_values(machine, graph, world, [&runs[0], run])?,
            };
            let exogenous = edge.mover == Mover::Environment;
            let now = machine.projector().now(run.situation)?;
            let time = world.value(machine, now).and_then(|now| machine.terms().value(now));
            let time = time.filter(|_| machine.theory().has_time);
            steps.push(TraceStep { action, text, source, exogenous, time, changes });
        }
        let obstacles = waiting(machine, graph, &self.runs[self.runs.len() - 1]).unwrap_or_default();
        Ok(Counterexample { initial, steps, loop_start: witness.loop_start, conclusion, obstacles })
    }
}

/// What a step adds to the values that the program holds. For a test, nothing else shows what was picked.
fn new_values(machine: &mut Machine, graph: &Graph, world: &mut World, runs: [&Run; 2]) -> Result<String> {
    let (before, after) = (runs[0].program(machine, graph)?, runs[1].program(machine, graph)?);
    let (mut old, mut new) = (machine.slots(before), IndexSet::new());
    for (var, value) in machine.slots(after) {
        match old.iter().position(|&slot| slot == (var, value)) {
            Some(at) => drop(old.swap_remove(at)),
            None => {
                let (value, terms) = (world.value(machine, value).unwrap_or(value), machine.terms());
                new.insert(format!("{} = {}", terms.var_name(var), terms.show(value)));
            }
        }
    }
    Ok(if new.is_empty() { String::new() } else { format!(" [{}]", Vec::from_iter(new).join(", ")) })
}

/// The conditions in the program's way, if the path ends in a deadlock.
fn waiting(machine: &mut Machine, graph: &Graph, run: &Run) -> Result<Vec<Obstacle>> {
    let (program, label) = (run.program(machine, graph)?, machine.labels.is_deadlock);
    let labels = machine.moves(graph.control, program, run.situation)?.labels;
    let is_deadlock = labels.iter().find(|entry| entry.0 == label).map_or(Term::FALSE, |entry| entry.1);
    if !machine.projector().is_known(run.situation.knowledge, is_deadlock)? {
        return Ok(Vec::new());
    }
    if machine.follows_runs() {
        return machine.obstacles_of_run(program);
    }
    let scope = Scope { is_interleaved: true, ..Scope::at(run.situation) };
    let all = machine.interpreter.obstacles(program, scope, Term::TRUE, &mut EachWorld::default())?;
    Ok(all.into_iter().map(|found| found.obstacle).filter(|obstacle| obstacle.is_false).collect())
}

/// The condition under which the interpreter has this very step, without a fault.
fn is_offered(machine: &mut Machine, moves: &Moves, edge: &Edge, act: Option<&Act>, remaining: Program) -> Term {
    let (shape, values, mut cases) = (machine.shape(remaining), machine.values(remaining), Vec::new());
    for step in moves.list.iter().filter(|step| (step.mover, step.transition.origin) == (edge.mover, edge.origin)) {
        let transition = &step.transition;
        let same_act = match transition.act.as_ref().zip(act) {
            Some((offered, taken)) => machine.terms().all_eq(&offered.args, &taken.args),
            None => Term::TRUE,
        };
        if same_act != Term::FALSE && machine.shape(transition.next) == shape {
            let offered = machine.values(transition.next);
            let terms = machine.terms();
            let parts = [terms.and_not(transition.condition, step.fault), same_act, terms.all_eq(&offered, &values)];
            let is_it = terms.and(parts);
            cases.push(terms.exists_all(&transition.chosen, is_it));
        }
    }
    machine.terms().or(cases)
}
