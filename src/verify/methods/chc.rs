//! Writes the graph as constrained Horn clauses, and takes the solver's solution as candidates for an invariant.
//!
//! It applies to safety properties whose state is finitely many numbers and objects. The solver's engine is Spacer, from
//! Komuravelli, Gurfinkel and Chaki, "SMT-based model checking for recursive programs" (CAV 2014).

use indexmap::IndexSet;

use super::{Method, Proposal, Turn, houdini};
use crate::error::Result;
use crate::logic::{Op, Term};
use crate::solver::Clause;
use crate::verify::ctl::Question;
use crate::verify::model::{Graph, Machine, Model, Tracking};

const MAX_STATE: usize = 200;

pub struct Chc;

impl Method for Chc {
    fn name(&self) -> &'static str {
        "chc"
    }

    fn applies(&self, _: &Model, question: &Question) -> bool {
        question.is_safety()
    }

    fn attempt(&mut self, turn: &mut Turn) -> Result<Option<Proposal>> {
        turn.analyse_fitting(Tracking::Finite, houdini::MEANS, |analysis, machine| {
            let Some(bad) = analysis.question.bad() else { return Ok(None) };
            let Some(solved) = solution(machine, analysis.graph, bad)? else { return Ok(None) };
            let hoped = analysis.hoped(machine)?;
            let invariant = analysis.kept(machine, &hoped, &[&solved])?;
            analysis.by_regression(machine, invariant)
        })
    }
}

/// A formula for each node, if the state is finitely many atoms and the solver finds any.
fn solution(machine: &mut Machine, graph: &Graph, bad: Term) -> Result<Option<Vec<Term>>> {
    let mut clauses = Vec::new();
    for node in graph.ids() {
        let (sensed, is_bad) = (machine.sensed(graph.situation(node))?, graph.state(machine, node, bad)?);
        let condition = machine.terms().and([sensed, is_bad.unwrap_or(Term::TRUE)]);
        clauses.push(Clause { from: Some(node), condition, to: None });
    }
    let mut roots: Vec<Term> = clauses.iter().map(|clause| clause.condition).collect();
    roots.extend(graph.edges.iter().flat_map(|edge| [edge.guard, edge.outcome]));
    let (mut state, mut next) = (IndexSet::new(), vec![Vec::new(); graph.edges.len()]);
    while !roots.is_empty() && state.len() <= MAX_STATE {
        for part in machine.terms().subterms(std::mem::take(&mut roots)) {
            let is_state = match machine.terms().op(part) {
                Op::Var(var) => machine.is_register(var),
                op => matches!(op, Op::Fluent(_)) && machine.terms().is_ground_atom(part),
            };
            if is_state && state.insert(part) {
                for (edge, values) in graph.edges.iter().zip(&mut next) {
                    values.push(edge.regress(machine, part)?);
                    roots.extend(values.last());
                }
            }
        }
    }
    if !roots.is_empty() {
        return Ok(None);
    }
    let state: Vec<Term> = state.into_iter().collect();
    for (edge, values) in graph.edges.iter().zip(next) {
        clauses.push(Clause {
            from: Some(edge.from),
            condition: graph.condition(machine, edge)?,
            to: Some((edge.to, values)),
        });
    }
    let projector = machine.projector();
    let values = projector.regress_all(graph.initial, &state, &[])?.to_vec();
    let mut facts = projector.constraints(graph.initial.knowledge);
    facts.retain(|&fact| crate::solver::is_ground(&projector.terms, fact));
    clauses.push(Clause { from: None, condition: projector.terms.and(facts), to: Some((0, values)) });
    projector.solver.solve_clauses(&mut projector.terms, &state, graph.ids().len(), &clauses)
}
