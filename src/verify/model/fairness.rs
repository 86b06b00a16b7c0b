//! Weak fairness: again and again, each process moves or need not.

use super::{Edge, Graph, Machine, Mover, Node, NodeId};
use crate::logic::{Term, deep};
use crate::program::{Node as Part, Program};
use crate::theory::CodeId;

/// The concurrent branches that it lies in, innermost first. The whole program, which lies in none, counts as a
/// process too, so that exogenous actions do not starve it.
pub type Process = [CodeId];

/// Those that can take one of the edges.
pub fn processes<'a>(edges: impl Iterator<Item = &'a Edge>) -> Vec<&'a Process> {
    let own = edges.filter(|edge| is_offered(edge, &[]));
    let mut all: Vec<_> = own.flat_map(|edge| (0..=edge.process.len()).map(|at| &edge.process[at..])).collect();
    all.sort_unstable();
    all.dedup();
    all
}

/// A process whose wait is cut short could have moved, but has not.
fn is_offered(edge: &Edge, process: &Process) -> bool {
    matches!(edge.mover, Mover::Program | Mover::Clock) && edge.process.ends_with(process)
}

pub fn moves(edge: &Edge, process: &Process) -> bool {
    edge.mover == Mover::Program && edge.process.ends_with(process)
}

/// Whether the process is under way. One that a choice could start is not: fairness has no say in choices.
fn has_started(machine: &Machine, program: Program, process: &Process) -> bool {
    let Some((outermost, inner)) = process.split_last() else { return true };
    deep(|| match machine.interpreter.node(program) {
        Part::Nil | Part::Text(..) => false,
        Part::Passing(passing) => has_started(machine, passing.stays, process),
        &Part::Then(part, _)
        | &Part::Search { rest: part, .. }
        | &Part::Guarded { rest: part, .. }
        | &Part::Running(part)
        | &Part::Stopped(part) => has_started(machine, part, process),
        Part::Concurrent(all) | Part::Prioritized(all) | Part::Race(all) | Part::Policy(all) => {
            all.iter().any(|(branch, part)| branch == outermost && has_started(machine, *part, inner))
        }
    })
}

/// That the process has not started or has no step at the node, or that the program is final.
pub fn need_not_move(machine: &mut Machine, location: Program, node: &Node, edges: &[Edge], process: &Process) -> Term {
    if !has_started(machine, location, process) {
        return Term::TRUE;
    }
    let (steps, terms) = (edges.iter().filter(|edge| is_offered(edge, process)), machine.terms());
    let guards: Vec<Term> = steps.map(|edge| terms.exists_all(&edge.chosen, edge.guard)).collect();
    // A step that is not listed may be the process's.
    let can_move = if node.is_complete { terms.or(guards) } else { Term::TRUE };
    terms.implies(can_move, node.is_final.unwrap_or(Term::FALSE))
}

impl Graph {
    pub fn need_not_move(&self, machine: &mut Machine, node: NodeId, process: &Process) -> Term {
        need_not_move(machine, self.location(node), self.node(node), self.edges_of(node), process)
    }
}
