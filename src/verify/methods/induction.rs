//! Proves a safety property that every step keeps, together with the invariants given after `using`, the initial facts,
//! the guards and the clauses of two atoms.
//!
//! It comes first because its invariants are the shortest. It is Floyd's method of inductive assertions ("Assigning
//! meanings to programs", 1967), with `houdini` to find which candidates hold at which place.

use super::{Length, Method, Proposal, Turn};
use crate::error::Result;
use crate::logic::Term;
use crate::verify::ctl::Question;
use crate::verify::model::{Control, Model, Tracking};

/// On a larger graph the other methods are quicker.
const MAX_EDGES: usize = 1000;

pub struct Induction;

impl Method for Induction {
    fn name(&self) -> &'static str {
        "induction"
    }

    fn applies(&self, _: &Model, question: &Question) -> bool {
        question.is_safety()
    }

    fn attempt(&mut self, turn: &mut Turn) -> Result<Option<Proposal>> {
        turn.begin(Length::Usual, "building a graph");
        let (nodes, edges) = (turn.nodes(), MAX_EDGES * turn.scale() as usize);
        let fitting = turn.model.fitting(Control::EXACT, Tracking::Nothing, nodes)?;
        let Some(id) = fitting.filter(|&id| turn.model.graphs[id].edges.len() <= edges) else { return Ok(None) };
        turn.analyse(id, "induction", Length::Usual, |analysis, machine| {
            let (graph, mut candidates) = (analysis.graph, analysis.hoped(machine)?);
            candidates.extend(analysis.vocabulary(machine)?.plain_invariants(machine, graph));
            let (invariant, bad) = (analysis.kept(machine, &candidates, &[])?, analysis.question.bad());
            for node in graph.ids() {
                let is_bad = graph.state(machine, node, bad.unwrap_or(Term::TRUE))?.unwrap_or(Term::TRUE);
                let parts = [invariant[node], machine.sensed(graph.situation(node))?, is_bad];
                let breach = machine.terms().and(parts);
                if machine.is_satisfiable(breach)? {
                    return Ok(None);
                }
            }
            analysis.by_regression(machine, invariant)
        })
    }
}
