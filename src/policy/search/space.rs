//! What a search for a policy asks of the beliefs that it goes through, and the nodes that it has built so far.

use std::hash::Hash;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::error::Result;
use crate::policy::graph::{Case, Graph};

/// Steps, each with the result that it had.
pub type Trail<S> = Vec<(S, Case)>;

/// A step that is known to be legal, and what may be believed after it.
#[derive(Clone)]
pub struct Move<B, S> {
    pub step: S,
    /// The belief of one who ignores the result. `None` if that cannot be done.
    pub whole: Option<B>,
    /// One for each case of the result. Empty if it tells nothing new.
    pub branches: Vec<(Case, B)>,
}

impl<B, S> Move<B, S> {
    pub fn outcomes(&self) -> impl Iterator<Item = (Case, &B)> {
        let only = self.whole.iter().filter(|_| self.branches.is_empty()).map(|whole| (Case::Any, whole));
        only.chain(self.branches.iter().map(|(case, belief)| (*case, belief)))
    }
}

pub type Moves<S> = Rc<[Move<<S as Space>::Belief, <S as Space>::Step>]>;

/// An AND-OR graph: a belief needs one move, and a move a plan for each of its outcomes.
pub trait Space {
    type Belief: Clone + Eq + Hash;
    type Step: Clone + PartialEq;

    /// Without `branches`, those may be left empty where there is a `whole`.
    fn moves(&mut self, belief: &Self::Belief, branches: bool) -> Result<Moves<Self>>;

    fn move_by(&mut self, belief: &Self::Belief, step: &Self::Step) -> Result<Option<Move<Self::Belief, Self::Step>>> {
        Ok(self.moves(belief, true)?.iter().find(|found| found.step == *step).cloned())
    }

    /// Whether the plan that starts at a node works from the belief.
    fn serves(&mut self, graph: &Graph<Self::Step>, node: usize, belief: &Self::Belief) -> Result<bool>;

    /// The nodes that may serve, the most welcome first.
    fn candidates(&mut self, graph: &Graph<Self::Step>, belief: &Self::Belief) -> Vec<usize>;

    /// Tells of the graph's last node, which was made for this belief.
    fn learn(&mut self, graph: &Graph<Self::Step>, belief: &Self::Belief) -> Result<()>;

    /// A guess at how far the end is. `None` only if there is no plan.
    fn estimate(&mut self, belief: &Self::Belief) -> Result<Option<u64>>;

    /// A lower bound on the depth of a plan; `u32::MAX` only if there is none.
    fn fewest_steps(&mut self, belief: &Self::Belief) -> Result<u32>;

    /// An earlier belief in only the worlds that a later one has left. Without a plan for those, it has none.
    fn narrowed(&mut self, _earlier: &Self::Belief, _later: &Self::Belief) -> Result<Option<Self::Belief>> {
        Ok(None)
    }
}

/// Complete plans, each of which any belief may take up.
pub struct Library<'a, S: Space> {
    pub space: &'a mut S,
    pub graph: Graph<S::Step>,
    pub solved: FxHashMap<S::Belief, usize>,
}

impl<S: Space> Library<'_, S> {
    /// A node of at most this depth whose plan works from the belief.
    pub fn serving(&mut self, belief: &S::Belief, depth: u32) -> Result<Option<usize>> {
        if let Some(&node) = self.solved.get(belief).filter(|&&node| self.graph.nodes[node].depth <= depth) {
            return Ok(Some(node));
        }
        for node in self.space.candidates(&self.graph, belief) {
            if self.graph.nodes[node].depth <= depth && self.space.serves(&self.graph, node, belief)? {
                return Ok(Some(node));
            }
        }
        Ok(None)
    }

    pub fn add(&mut self, belief: &S::Belief, step: &S::Step, next: Vec<(Case, usize)>) -> Result<usize> {
        let node = self.graph.add(step.clone(), next);
        self.space.learn(&self.graph, belief)?;
        self.solved.insert(belief.clone(), node);
        Ok(node)
    }

    /// The node for a move whose outcomes have plans. Where one of those works for them all, it does not branch.
    pub fn join(
        &mut self,
        belief: &S::Belief,
        by: &Move<S::Belief, S::Step>,
        next: Vec<(Case, usize)>,
    ) -> Result<usize> {
        let targets = indexmap::IndexSet::<usize>::from_iter(next.iter().map(|edge| edge.1));
        for (whole, &node) in by.whole.iter().flat_map(|whole| targets.iter().map(move |node| (whole, node))) {
            if targets.len() == 1 || self.space.serves(&self.graph, node, whole)? {
                return if whole == belief { Ok(node) } else { self.add(belief, &by.step, vec![(Case::Any, node)]) };
            }
        }
        self.add(belief, &by.step, next)
    }
}
