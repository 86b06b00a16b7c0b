//! Iterative deepening finds a policy whose longest branch is as short as can be. Each failure raises a lower bound on
//! a belief's depth, as in Bonet and Geffner, "Learning Depth-First Search", ICAPS 2006.

use rustc_hash::FxHashMap;

use super::space::{Library, Space};
use crate::error::Result;
use crate::logic::deep;
use crate::policy::graph::Case;
use crate::progress;

pub struct Deepening<'a, 'b, S: Space> {
    library: &'a mut Library<'b, S>,
    bounds: FxHashMap<S::Belief, u32>,
    /// How many more beliefs it may expand. Once that is none, a failure shows nothing.
    pub patience: usize,
}

impl<'a, 'b, S: Space> Deepening<'a, 'b, S> {
    pub fn new(library: &'a mut Library<'b, S>, patience: usize) -> Self {
        Deepening { library, bounds: FxHashMap::default(), patience }
    }

    fn bound(&mut self, belief: &S::Belief) -> Result<u32> {
        if let Some(&bound) = self.bounds.get(belief) {
            return Ok(bound);
        }
        let bound = self.library.space.fewest_steps(belief)?;
        self.bounds.insert(belief.clone(), bound);
        Ok(bound)
    }

    /// The shallowest plan, if it is within `most`, which is less than `u32::MAX`.
    pub fn shallowest(&mut self, belief: &S::Belief, most: u32) -> Result<Option<usize>> {
        loop {
            let depth = self.bound(belief)?;
            if depth > most || self.patience == 0 {
                return Ok(None);
            } else if let served @ Some(_) = self.library.serving(belief, depth)? {
                return Ok(served);
            } else if depth == 0 {
                self.bounds.insert(belief.clone(), 1);
            } else if let found @ Some(_) = deep(|| self.expand(belief, depth))? {
                return Ok(found);
            }
        }
    }

    /// Any plan within the depth: one that is there already, or else the shallowest.
    fn within(&mut self, belief: &S::Belief, most: u32) -> Result<Option<usize>> {
        match if self.bound(belief)? <= most { self.library.serving(belief, most)? } else { None } {
            None => self.shallowest(belief, most),
            served => Ok(served),
        }
    }

    /// Tries the moves without a fork first. If none will do, it raises the belief's bound.
    fn expand(&mut self, belief: &S::Belief, depth: u32) -> Result<Option<usize>> {
        self.patience -= 1;
        progress::report(|| format!("{} beliefs", self.bounds.len()));
        let (moves, mut least) = (self.library.space.moves(belief, true)?, u32::MAX);
        for by in moves.iter() {
            if let Some(whole) = by.whole.as_ref().filter(|&whole| whole != belief)
                && let Some(node) = self.within(whole, depth - 1)?
            {
                return self.library.add(belief, &by.step, vec![(Case::Any, node)]).map(Some);
            }
        }
        for by in moves.iter().filter(|by| by.outcomes().all(|outcome| outcome.1 != belief)) {
            let highest = |this: &mut Self| {
                by.outcomes().try_fold(0, |high, outcome| this.bound(outcome.1).map(|bound| bound.max(high)))
            };
            let mut next = Vec::new();
            if highest(self)? < depth {
                for (case, after) in &by.branches {
                    let Some(node) = self.within(after, depth - 1)? else { break };
                    next.push((*case, node));
                }
            }
            if !next.is_empty() && next.len() == by.branches.len() {
                return self.library.join(belief, by, next).map(Some);
            }
            least = least.min(highest(self)?.saturating_add(1));
        }
        self.bounds.insert(belief.clone(), least.max(depth + 1));
        Ok(None)
    }
}
