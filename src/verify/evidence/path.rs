//! Checking a path in one world: its steps, what is claimed along it and its loop are evaluated, not regressed.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::Witness;
use crate::deadline::Work;
use crate::error::Result;
use crate::logic::{Args, Term};
use crate::program::Program;
use crate::projection::{Bindings, Evaluation};
use crate::solver::Model;
use crate::theory::Act;
use crate::verify::model::{Edge, Graph, Machine, Move, Moves, Run};

/// What Trans and Final may take for one remaining program with all fluents unknown.
const WORK_FOR_ANY_STATE: Work = Work::of_millis(100);

/// The world that the model proposes, if it takes the path. `runs` has one for each position, `acts` for each edge.
pub fn check(
    machine: &mut Machine,
    graph: &Graph,
    witness: &Witness,
    (runs, acts): (&[Run], &[Option<Act>]),
    model: Model,
) -> Result<Evaluation> {
    let world = Evaluation::begin(machine.projector(), model, runs[0].situation)?;
    let mut walk = Walk { machine, graph, world, moves: FxHashMap::default(), is_any_state_in_reach: true };
    let mut claims = witness.claims.iter().peekable();
    for (position, run) in runs.iter().enumerate() {
        let (program, _) = walk.program(run)?;
        let moves = walk.moves(program, run)?;
        while let Some(&(_, claim)) = claims.next_if(|claim| claim.0 == position) {
            let claim = walk.machine.terms().substitute(claim, &moves.labels);
            let holds = walk.at(run, claim)?;
            walk.world.require(holds, "the negation of the property")?;
        }
        if let Some(&edge) = witness.edges.get(position) {
            walk.step(&moves, &graph.edges[edge], acts[position].as_ref(), &runs[position + 1])?;
        }
    }
    if let Some(start) = witness.loop_start {
        walk.close_loop([&runs[start], &runs[runs.len() - 1]], witness.atoms.as_deref())?;
    }
    walk.world.confirm(walk.machine.projector())?;
    Ok(walk.world)
}

struct Walk<'a> {
    machine: &'a mut Machine,
    graph: &'a Graph,
    world: Evaluation,
    moves: FxHashMap<Program, Rc<Moves>>,
    is_any_state_in_reach: bool,
}

impl Walk<'_> {
    fn adopt(&mut self, regressed: &[Term]) -> Result<Args> {
        regressed.iter().map(|&term| self.world.adopt(self.machine.terms(), term)).collect()
    }

    /// The remaining program with this world's values, and those values.
    fn program(&mut self, run: &Run) -> Result<(Program, Args)> {
        let program = run.program(self.machine, self.graph)?;
        let values = self.adopt(&self.machine.values(program))?;
        Ok((self.machine.with_values(program, values.clone()), values))
    }

    /// The steps with their conditions as the program has them. A recursion or a search may need the known values of
    /// the run's node to come to an end.
    fn moves(&mut self, program: Program, run: &Run) -> Result<Rc<Moves>> {
        if self.is_any_state_in_reach && !self.moves.contains_key(&program) {
            let whole = self.machine.deadline().clone();
            *self.machine.deadline() = whole.within(WORK_FOR_ANY_STATE);
            let moves = self.machine.moves(self.graph.control, program, self.machine.any);
            *self.machine.deadline() = whole;
            match moves.ok().filter(|moves| moves.is_complete) {
                Some(moves) => drop(self.moves.insert(program, moves.into())),
                None => self.is_any_state_in_reach = false,
            }
        }
        match self.moves.get(&program) {
            Some(moves) => Ok(moves.clone()),
            None => Ok(self.machine.moves(self.graph.control, program, self.graph.situation(run.node))?.into()),
        }
    }

    /// A term at the run's node.
    fn at(&mut self, run: &Run, term: Term) -> Result<Term> {
        let mut registers = Bindings::new();
        for var in self.machine.terms().free_vars(term).to_vec() {
            let name = self.machine.terms().var(var);
            let held = run.regress(self.machine, name)?;
            registers.push((var, self.world.adopt(self.machine.terms(), held)?));
        }
        self.world.evaluate(self.machine.projector(), run.situation.depth as usize, term, &registers)
    }

    fn step(&mut self, moves: &Moves, edge: &Edge, act: Option<&Act>, next: &Run) -> Result<()> {
        let ((remaining, values), at) = (self.program(next)?, self.world.position());
        let args = self.adopt(act.map_or(&[], |act| &act.args))?;
        let (shape, wanted, mut cases) = (self.machine.shape(remaining), [&args[..], &values].concat(), Vec::new());
        let is_alike = |step: &&Move| {
            let action = step.transition.act.as_ref().map(|act| act.action);
            (step.mover, step.transition.origin, action) == (edge.mover, edge.origin, act.map(|act| act.action))
        };
        for Move { transition, fault, .. } in moves.list.iter().filter(is_alike) {
            if cases.last() == Some(&Term::TRUE) || self.machine.shape(transition.next) != shape {
                continue;
            }
            let mut offered = transition.act.as_ref().map(|act| act.args.clone()).unwrap_or_default();
            offered.extend(self.machine.values(transition.next));
            let terms = self.machine.terms();
            let parts = [terms.all_eq(&offered, &wanted), terms.and_not(transition.condition, *fault)];
            let is_it = terms.and(parts);
            let is_it = terms.exists_all(&transition.chosen, is_it);
            cases.push(self.world.evaluate(self.machine.projector(), at, is_it, &[])?);
        }
        self.world.require(self.machine.terms().or(cases), "a step of the program")?;
        let Some(act) = act.map(|act| Act { action: act.action, args }) else { return Ok(()) };
        let projector = self.machine.projector();
        let (precondition, bindings) = (projector.theory.action(act.action).precondition, projector.bindings_of(&act));
        let is_possible = self.world.evaluate(projector, at, precondition, &bindings)?;
        self.world.require(is_possible, "a precondition")?;
        self.world.advance(projector, act, next.situation)
    }

    /// The loop must restore the program's values, and these atoms or else all that bear on the question.
    fn close_loop(&mut self, ends: [&Run; 2], atoms: Option<&[Term]>) -> Result<()> {
        let [mut first, mut last] = [self.program(ends[0])?.1, self.program(ends[1])?.1];
        for &atom in atoms.unwrap_or_default() {
            first.push(self.at(ends[0], atom)?);
            last.push(self.at(ends[1], atom)?);
        }
        self.world.require_equal(self.machine.terms(), &first, &last, "the loop")?;
        for symbol in self.machine.fluents().into_iter().filter(|_| atoms.is_none()) {
            self.world.require_same(self.machine.projector(), symbol, ends.map(|run| run.situation.depth as usize))?;
        }
        Ok(())
    }
}
