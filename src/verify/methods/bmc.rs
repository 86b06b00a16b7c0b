//! Bounded model checking: follows the paths forwards with the solver, the shortest first, and looks for loops.
//!
//! It applies where one path can refute the property, and needs no quantifier to be removed. It proves nothing. The
//! method is from Biere, Cimatti, Clarke and Zhu, "Symbolic model checking without BDDs" (TACAS 1999).

use std::collections::VecDeque;

use rustc_hash::FxHashSet;

use super::{Length, Method, Proposal, Turn};
use crate::error::Result;
use crate::logic::{Term, deep};
use crate::verify::ctl::{Formula, FormulaId, Question};
use crate::verify::evidence::Witness;
use crate::verify::model::{EdgeId, Graph, Machine, Model, Run, fairness};

const MAX_POSITIONS: usize = 1_000_000;
/// Left recursion is unfolded no further than this allows.
const MAX_EFFORT: u32 = 1 << 12;

pub struct Bmc;

impl Method for Bmc {
    fn name(&self) -> &'static str {
        "bmc"
    }

    fn applies(&self, _: &Model, question: &Question) -> bool {
        question.is_linear()
    }

    fn attempt(&mut self, turn: &mut Turn) -> Result<Option<Proposal>> {
        turn.begin(Length::Usual, "searching forwards");
        let (initial, mut effort) = (turn.model.machine.initial, turn.scale());
        loop {
            let graph = turn.model.listing(initial, effort)?;
            let Model { machine, graphs, .. } = &mut *turn.model;
            if let Some(witness) = search(machine, &mut graphs[graph], turn.question, &mut turn.progress.depth)? {
                return Ok(Some(Proposal::Refutation { graph, witness, evidence: None }));
            } else if !graphs[graph].is_cut() || effort >= MAX_EFFORT {
                return Ok(None);
            }
            effort *= 2;
        }
    }
}

/// The end of a path.
#[derive(Clone)]
struct Position {
    run: Run,
    /// The position before, and the edge from there.
    arrival: Option<(usize, EdgeId)>,
    steps: usize,
    /// The state formulas that hold here.
    claims: Vec<Term>,
    /// What the rest of the path must show.
    goal: FormulaId,
}

struct Search<'a> {
    machine: &'a mut Machine,
    graph: &'a mut Graph,
    question: &'a Question,
    /// Those that were left by a step.
    positions: Vec<Position>,
    pending: VecDeque<Position>,
    met: FxHashSet<(Run, FormulaId)>,
}

/// The question must be linear. `depth` grows to the number of steps within which no path or loop answers it.
fn search(machine: &mut Machine, graph: &mut Graph, question: &Question, depth: &mut usize) -> Result<Option<Witness>> {
    let start =
        Position { run: Run::start(graph), arrival: None, steps: 0, claims: Vec::new(), goal: question.failure };
    let (positions, met) = Default::default();
    let (mut search, mut has_all) =
        (Search { machine, graph, question, positions, pending: [start].into(), met }, true);
    while let Some(position) = search.pending.pop_front() {
        search.machine.tick()?;
        *depth = (*depth).max(if has_all { position.steps.saturating_sub(1) } else { 0 });
        if search.positions.len() + search.pending.len() > MAX_POSITIONS || search.graph.is_full() {
            break;
        } else if position.run.clone().if_possible(search.machine)?.is_none() {
            continue;
        }
        search.graph.expand(search.machine, position.run.node)?;
        has_all &= search.graph.node(position.run.node).is_complete;
        if let Some(witness) = search.pursue(position)? {
            return Ok(Some(witness));
        }
    }
    Ok(None)
}

impl Search<'_> {
    /// Gives a witness that ends here, or else queues the steps that may lead to one.
    fn pursue(&mut self, here: Position) -> Result<Option<Witness>> {
        let (question, id) = (self.question, here.goal);
        let (mut here, mut goals) = (here, Vec::new());
        match question.formulas[id] {
            Formula::Not(_) => {}
            Formula::State(_) => return Ok(self.claim(&here, id)?.map(|end| self.witness(&end))),
            Formula::And(ref parts) => {
                let Some(claimed) = self.claim(&here, parts[0])? else { return Ok(None) };
                (here, goals) = (claimed, parts[1..].to_vec());
            }
            Formula::Or(ref parts) => goals.extend(parts),
            Formula::Exists(_, body) => goals.push(body),
            Formula::Next(inner) => self.go_on(here.clone(), inner)?,
            Formula::Until(hold, goal) => {
                goals.push(goal);
                self.claim(&here, hold)?.map(|claimed| self.go_on(claimed, id)).transpose()?;
            }
            Formula::Always(hold) => {
                let Some(claimed) = self.claim(&here, hold)? else { return Ok(None) };
                match self.lasso(&claimed)? {
                    None => self.go_on(claimed, id)?,
                    found => return Ok(found),
                }
            }
        }
        for goal in goals {
            if let Some(witness) = deep(|| self.pursue(Position { goal, ..here.clone() }))? {
                return Ok(Some(witness));
            }
        }
        Ok(None)
    }

    /// The position in the worlds where the state formula holds, if there are any.
    fn claim(&mut self, here: &Position, id: FormulaId) -> Result<Option<Position>> {
        let Some(state) = self.question.formulas.as_state(id) else { return Ok(None) };
        let holds = self.graph.state(self.machine, here.run.node, state)?.unwrap_or(Term::FALSE);
        let run = here.run.require(self.machine, holds)?.if_possible(self.machine)?;
        Ok(run.map(|run| Position { run, claims: [&here.claims[..], &[state]].concat(), ..here.clone() }))
    }

    fn go_on(&mut self, here: Position, goal: FormulaId) -> Result<()> {
        // A loop closes only on its own path, so there a state that was met on another is still new.
        let seeks_loop = matches!(self.question.formulas[goal], Formula::Always(_));
        for edge in self.graph.node(here.run.node).outgoing.clone() {
            let Some((run, _)) = here.run.step(self.machine, self.graph, edge)? else { continue };
            let mut identity = run.clone();
            identity.situation = self.machine.projector().identity(run.situation);
            if seeks_loop || self.met.insert((identity, goal)) {
                let arrival = Some((self.positions.len(), edge));
                self.pending.push_back(Position { run, arrival, steps: here.steps + 1, claims: Vec::new(), goal });
            }
        }
        self.positions.push(here);
        Ok(())
    }

    /// The earlier positions, each with the edge that left it, the latest first.
    fn past(&self, end: &Position) -> impl Iterator<Item = (&Position, EdgeId)> + use<'_> {
        let arrivals = std::iter::successors(end.arrival, |arrival| self.positions[arrival.0].arrival);
        arrivals.map(|(at, edge)| (&self.positions[at], edge))
    }

    fn witness(&self, end: &Position) -> Witness {
        let (mut path, mut edges): (Vec<&Position>, Vec<EdgeId>) = self.past(end).unzip();
        path.reverse();
        edges.reverse();
        let claims = path.into_iter().chain([end]).flat_map(|at| at.claims.iter().map(|&claim| (at.steps, claim)));
        Witness { edges, claims: claims.collect(), ending: end.goal, ..Witness::default() }
    }

    /// A witness in which the path has come back to where it was, with the same goal.
    fn lasso(&mut self, end: &Position) -> Result<Option<Witness>> {
        let tail = self.past(end).take_while(|step| step.0.goal == end.goal);
        let tail: Vec<(Run, EdgeId)> = tail.map(|(at, edge)| (at.run.clone(), edge)).collect();
        for length in 1..=tail.len() {
            let earlier = &tail[length - 1].0;
            if self.graph.location(earlier.node) != self.graph.location(end.run.node) {
                continue;
            }
            let repeats = end.run.repeats(self.machine, earlier, None)?;
            let Some(run) = end.run.assume(self.machine, repeats).if_possible(self.machine)? else { continue };
            if let Some(pins) = self.excuses(run, &tail[..length], end.steps)? {
                return Ok(Some(Witness { pins, loop_start: Some(end.steps - length), ..self.witness(end) }));
            }
        }
        Ok(None)
    }

    /// For each process that the loop leaves out, a position at which it need not move. `None` if the loop is unfair.
    fn excuses(&mut self, mut run: Run, steps: &[(Run, EdgeId)], end: usize) -> Result<Option<Vec<(usize, Term)>>> {
        let (graph, machine, mut choices) = (&*self.graph, &mut *self.machine, Vec::new());
        let offered = steps.iter().flat_map(|step| graph.edges_of(step.0.node));
        for process in fairness::processes(offered.filter(|_| self.question.is_fair)) {
            if !steps.iter().any(|step| fairness::moves(&graph.edges[step.1], process)) {
                let mut cases = Vec::new();
                for (back, (at, _)) in steps.iter().enumerate() {
                    let excuse = graph.need_not_move(machine, at.node, process);
                    cases.push((end - 1 - back, excuse, at.regress(machine, excuse)?));
                }
                let any = machine.terms().or(cases.iter().map(|case| case.2));
                run = run.assume(machine, any);
                choices.push(cases);
            }
        }
        let mut pins = Vec::new();
        for cases in &choices {
            for &(position, excuse, regressed) in cases {
                if let Some(narrower) = run.assume(machine, regressed).if_possible(machine)? {
                    run = narrower;
                    pins.push((position, excuse));
                    break;
                }
            }
        }
        pins.sort_unstable();
        Ok((pins.len() == choices.len()).then_some(pins))
    }
}
