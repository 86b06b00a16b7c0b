//! What the fixpoints need of a representation of sets of states.

use crate::error::Result;
use crate::logic::{Term, Var};
use crate::verify::evidence::{Derivation, Evidence, Ranking};
use crate::verify::model::{EdgeId, Graph, Machine, NodeId, Outcomes, fairness};

/// What a guess is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Guess {
    /// A formula that may hold for ever once it holds.
    Region,
    /// A number that is never negative, and may fall on the way to a goal.
    Distance,
}

/// Sets of the states of one node. Only the states that are not ruled out count.
pub trait Domain {
    type Set: Clone + PartialEq;
    /// A path from an initial state, as far as the next step needs to know it.
    type Point: Clone;

    /// Whether a fixpoint may not converge. Its sets are also kept in pieces, which are cheaper to compare.
    const IS_INFINITE: bool;

    fn machine(&mut self) -> &mut Machine;
    fn constant(&self, holds: bool) -> Self::Set;
    fn of(&mut self, node: NodeId, formula: Term) -> Result<Self::Set>;
    fn and(&mut self, left: &Self::Set, right: &Self::Set) -> Result<Self::Set>;
    fn or(&mut self, sets: &[Self::Set]) -> Result<Self::Set>;
    fn not(&mut self, node: NodeId, set: &Self::Set) -> Result<Self::Set>;
    fn exists(&mut self, var: Var, set: &Self::Set) -> Result<Self::Set>;
    fn is_empty(&mut self, node: NodeId, set: &Self::Set) -> Result<bool>;
    /// Parts of `set` that, together with `old`, cover it. There are none if `old` does so alone.
    fn beyond(&mut self, node: NodeId, set: &Self::Set, old: &Self::Set) -> Result<Vec<Self::Set>>;
    /// The states from which the edge leads into the set.
    fn before(&mut self, edge: EdgeId, set: &Self::Set, outcomes: Outcomes) -> Result<Self::Set>;
    /// The states that are neither ruled out nor in the set, as a set that says both.
    fn outside(&mut self, node: NodeId, set: &Self::Set) -> Result<Self::Set>;
    /// For each node, what the sets take as given.
    fn invariant(&self) -> Vec<Self::Set>;
    fn into_evidence(self, derivation: Derivation<Self::Set>) -> Evidence;

    /// The nodes that a fair path may come to again and again if it stays in the sets, and a ranking of the others.
    fn rank(&mut self, sets: &[Self::Set], _fair: &[Vec<Self::Set>]) -> Result<(Ranking<Self::Set>, Vec<NodeId>)> {
        Ok((Ranking::Impossible, (0..sets.len()).collect()))
    }

    fn guesses(&mut self, _: Guess) -> Result<Vec<Term>> {
        Ok(Vec::new())
    }

    /// An initial state in the set.
    fn begin(&mut self, set: &Self::Set) -> Result<Option<Self::Point>>;
    fn follow(&mut self, point: &Self::Point, edge: EdgeId, set: &Self::Set) -> Result<Option<Self::Point>>;
    fn narrow(&mut self, point: &Self::Point, set: &Self::Set) -> Result<Option<Self::Point>>;
    /// The point, if its state can be that of an earlier one at the same node.
    fn rejoin(&mut self, point: &Self::Point, earlier: &Self::Point) -> Result<Option<Self::Point>>;
    /// What a replay must require of the state to stay on this path.
    fn pin(&mut self, point: &Self::Point) -> Result<Term>;
    /// The atoms that tell the states of a node apart, unless all that bear on the question do.
    fn atoms(&self) -> Option<Vec<Term>> {
        None
    }
}

/// For each process, and each edge, the states in which taking the edge is fair to the process.
pub fn fair_sets<D: Domain>(domain: &mut D, graph: &Graph) -> Result<Vec<Vec<D::Set>>> {
    let mut all = Vec::new();
    for process in fairness::processes(graph.edges.iter()) {
        let mut sets = vec![domain.constant(true); graph.edges.len()];
        for node in graph.ids() {
            domain.machine().tick()?;
            let need_not = graph.need_not_move(domain.machine(), node, process);
            let need_not = domain.of(node, need_not)?;
            let others = graph.node(node).outgoing.clone().filter(|&id| !fairness::moves(&graph.edges[id], process));
            others.for_each(|id| sets[id] = need_not.clone());
        }
        all.push(sets);
    }
    Ok(all)
}
