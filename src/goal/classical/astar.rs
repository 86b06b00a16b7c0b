//! A* search finds a cheapest plan, since its estimate, the landmark cut, is never too high.
//!
//! It applies when a shortest or cheapest plan is wanted, or when greedy search has given up under a bound on the
//! length. It comes from Hart, Nilsson and Raphael, "A Formal Basis for the Heuristic Determination of Minimum Cost
//! Paths", 1968.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::lm_cut::LmCut;
use super::prices::Prices;
use super::relaxation::Relaxation;
use super::space::{End, Space, Way, check_size};
use super::task::Task;
use crate::error::Result;
use crate::progress;
use crate::projection::Projector;

/// Looks at no plan longer than `bound`.
pub fn search(
    projector: &mut Projector,
    task: &Task,
    relaxation: &Relaxation,
    bound: u32,
    patience: usize,
) -> Result<End> {
    let Some(prices) = Prices::of(&projector.terms, task) else { return Ok(End::GaveUp) };
    let only_counts = task.operators.iter().all(|operator| operator.cost.is_none());
    // Under a bound, a dearer but shorter way to a state may be the one needed. So the length joins the state.
    let (width, keeps_length) = (task.initial.len(), !only_counts && bound != u32::MAX);
    let most = if only_counts { bound.into() } else { u64::MAX };
    let mut next = task.initial.clone();
    next.extend(keeps_length.then_some(0));
    let (mut space, mut heuristic) = (Space::new(next.len()), LmCut::new(relaxation, &prices.least));
    let (root, _) = space.add(&next, Way::default());
    let (mut spent, mut estimates) = (vec![0], vec![heuristic.estimate(&task.initial)]);
    // By the least total cost, then the nearest to the goal, then the oldest.
    let mut queue: BinaryHeap<_> = estimates[0].map(|h| Reverse((h, h, root))).into_iter().collect();
    let (mut operators, mut nearest) = (Vec::new(), (u64::MAX, root));
    while let Some(Reverse((total, estimate, id))) = queue.pop().filter(|entry| entry.0.0 <= most) {
        let (length, cost) = (space.ways[id.index()].length, spent[id.index()]);
        if cost + estimate < total {
            continue;
        } else if task.all_hold(&task.goal, space.state(id)) {
            return Ok(End::Plan(space.path_to(id)));
        } else if space.ways.len() > patience {
            return Ok(End::GaveUp);
        }
        progress::report(|| match only_counts {
            true => format!("{} states, no plan of fewer than {total} actions", space.ways.len()),
            false => format!("{} states, in the order of cost", space.ways.len()),
        });
        nearest = nearest.min((estimate, id));
        check_size(space.ways.len(), space.bytes() + 24 * (queue.len() + spent.len()))?;
        task.applicable(&space.state(id)[..width], &mut operators);
        for &operator in operators.iter().filter(|_| length < bound) {
            let (terms, state) = (&mut projector.terms, &space.state(id)[..width]);
            let Some(price) = prices.at(terms, operator, state) else { return Ok(End::GaveUp) };
            if !task.apply(terms, operator, state, &mut next) {
                continue;
            }
            let (way, cost) = (Way { by: Some((id, operator)), length: length + 1 }, cost + u64::from(price));
            next.extend(keeps_length.then_some(way.length));
            let (child, is_new) = space.add(&next, way);
            if is_new {
                projector.check_limits()?;
                estimates.push(heuristic.estimate(&next));
                spent.push(cost);
            } else if cost < spent[child.index()] {
                // The estimate is not consistent, so a state may have to be expanded again.
                (space.ways[child.index()], spent[child.index()]) = (way, cost);
            } else {
                continue;
            }
            queue.extend(estimates[child.index()].map(|h| Reverse((cost + h, h, child))));
        }
    }
    Ok(End::Exhausted(space.path_to(nearest.1)))
}
