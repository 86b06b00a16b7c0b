//! Weak fairness: again and again, each process moves or need not.

use super::domain::Domain;
use super::graph::{Edge, Graph, NodeId};
use super::machine::Mover;
use crate::error::Result;
use crate::logic::{Term, Terms};
use crate::theory::CodeId;

/// The concurrent branches that it lies in, innermost first. The whole program, which lies in none, counts as a
/// process too, so that exogenous actions do not starve it.
type Process = [CodeId];

/// Those that can take one of the edges.
pub fn processes<'a>(edges: impl Iterator<Item = &'a Edge>) -> Vec<&'a Process> {
    let own = edges.filter(|edge| edge.mover == Mover::Program);
    let mut all: Vec<_> = own.flat_map(|edge| (0..=edge.process.len()).map(|at| &edge.process[at..])).collect();
    all.sort_unstable();
    all.dedup();
    all
}

pub fn moves(edge: &Edge, process: &Process) -> bool {
    edge.mover == Mover::Program && edge.process.ends_with(process)
}

/// That the process has no step at the node, or that the program is final.
pub fn need_not_move(terms: &mut Terms, graph: &Graph, node: NodeId, process: &Process) -> Term {
    let node = graph.node(node);
    let steps = graph.edges[node.outgoing.clone()].iter().filter(|edge| moves(edge, process));
    let guards: Vec<Term> = steps.map(|edge| terms.exists_all(&edge.chosen, edge.guard)).collect();
    // A step that is not listed may be the process's.
    let can_move = if node.is_complete { terms.or(guards) } else { Term::TRUE };
    terms.implies(can_move, node.is_final.unwrap_or(Term::FALSE))
}

/// For each process, and each edge, the states in which taking the edge is fair to the process.
pub fn sets<D: Domain>(domain: &mut D, graph: &Graph) -> Result<Vec<Vec<D::Set>>> {
    let mut all = Vec::new();
    for process in processes(graph.edges.iter()) {
        let mut sets = vec![domain.constant(true); graph.edges.len()];
        for node in graph.ids() {
            domain.machine().tick()?;
            let need_not = need_not_move(domain.machine().terms(), graph, node, process);
            let need_not = domain.of(node, need_not)?;
            let others = graph.node(node).outgoing.clone().filter(|&id| !moves(&graph.edges[id], process));
            others.for_each(|id| sets[id] = need_not.clone());
        }
        all.push(sets);
    }
    Ok(all)
}
