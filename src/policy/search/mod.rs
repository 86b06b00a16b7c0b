//! Searching a space of beliefs for a policy. Greedy search and iterative deepening take turns, with more patience in
//! each round, so that neither is lost for good in an endless space.

mod deepening;
mod greedy;
mod space;

pub use greedy::Manner;
pub use space::{Move, Space, Trail};

use super::graph::Graph;
use crate::error::Result;
use deepening::Deepening;
use greedy::Greedy;
use space::Library;

/// Each has four times the patience of the one before.
const ROUNDS: u32 = 5;
/// Within a bound this low, iterative deepening needs no help.
const LOW_BOUND: u32 = 4;

/// What is asked of a policy's longest branch.
#[derive(Clone, Copy, Default)]
pub struct Demand {
    pub shortest: bool,
    pub max_depth: Option<u32>,
}

/// What holds in the space as it was searched.
pub enum Verdict<S> {
    Found {
        graph: Graph<S>,
        /// Whether it is sure that no sequence would do.
        must_branch: bool,
    },
    /// With the way to a belief that has no plan, if one was met.
    None(Trail<S>),
    GaveUp,
}

pub fn search<S: Space>(space: &mut S, start: &S::Belief, demand: Demand, manner: Manner) -> Result<Verdict<S::Step>> {
    let mut library = Library { space, graph: Graph::default(), solved: Default::default() };
    let (most, mut must_branch) = (demand.max_depth.unwrap_or(u32::MAX).min(u32::MAX - 1), false);
    for round in 0..ROUNDS {
        let (patience, mut found) = (manner.patience << (2 * round), None);
        while most > LOW_BOUND && found.is_none() {
            let mut greedy = Greedy::new(&mut library, Manner { patience, ..manner });
            found = greedy.run(start)?;
            must_branch |= greedy.must_branch;
            if greedy.has_given_up {
                break;
            } else if found.is_none() && !greedy.was_misled {
                return Ok(Verdict::None(greedy.dead_end));
            }
        }
        if found.is_none_or(|node| demand.shortest || library.graph.nodes[node].depth > most) {
            let has_an_end = found.is_some() || demand.max_depth.is_some();
            let mut deepening = Deepening::new(&mut library, if has_an_end { usize::MAX } else { 4 * patience });
            found = deepening.shallowest(start, most)?;
            if found.is_none() && deepening.patience > 0 {
                return Ok(Verdict::None(Trail::new()));
            }
        }
        if let Some(node) = found {
            return Ok(Verdict::Found { graph: library.graph.part_from(node, &Clone::clone), must_branch });
        }
    }
    Ok(Verdict::GaveUp)
}
