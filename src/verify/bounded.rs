//! Looking for a bad state by following paths forwards, the shortest first. It needs no quantifier to be removed.

use std::collections::VecDeque;

use rustc_hash::FxHashSet;

use super::formula::FormulaId;
use super::graph::{EdgeId, Graph};
use super::machine::Machine;
use super::run::Run;
use super::witness::Witness;
use crate::error::Result;
use crate::logic::Term;

const MAX_RUNS: usize = 1_000_000;

/// `depth` grows to the number of steps within which there is no bad state.
pub fn search(
    machine: &mut Machine,
    graph: &mut Graph,
    (ending, bad): (FormulaId, Term),
    depth: &mut usize,
) -> Result<Option<Witness>> {
    let mut arrivals: Vec<(Option<usize>, EdgeId)> = Vec::new();
    let mut pending = VecDeque::from([(Run::start(graph), None, 0usize)]);
    let (mut met, mut has_all) = (FxHashSet::default(), true);
    while let Some((run, arrival, steps)) =
        pending.pop_front().filter(|_| arrivals.len() < MAX_RUNS && !graph.is_full())
    {
        machine.tick()?;
        *depth = (*depth).max(if has_all { steps.saturating_sub(1) } else { 0 });
        let Some(run) = run.if_possible(machine)? else { continue };
        graph.expand(machine, run.node)?;
        has_all &= graph.node(run.node).is_complete;
        let is_bad = graph.state(machine, run.node, bad)?.unwrap_or(Term::FALSE);
        if run.require(machine, is_bad)?.if_possible(machine)?.is_some() {
            let path = std::iter::successors(arrival, |&at: &usize| arrivals[at].0);
            let mut edges: Vec<EdgeId> = path.map(|at| arrivals[at].1).collect();
            edges.reverse();
            return Ok(Some(Witness { claims: vec![(edges.len(), bad)], edges, ending, ..Witness::default() }));
        }
        for edge in graph.node(run.node).outgoing.clone() {
            let Some((next, _)) = run.step(machine, graph, edge)? else { continue };
            let mut identity = next.clone();
            identity.situation = machine.projector().identity(next.situation);
            if met.insert(identity) {
                pending.push_back((next, Some(arrivals.len()), steps + 1));
                arrivals.push((arrival, edge));
            }
        }
    }
    Ok(None)
}
