//! A* search finds a shortest plan, since its estimate, the landmark cut, is never too high.
//!
//! It applies when a shortest plan is wanted, or when greedy search has given up under a bound on the length. It comes
//! from Hart, Nilsson and Raphael, "A Formal Basis for the Heuristic Determination of Minimum Cost Paths", 1968.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::lm_cut::LmCut;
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
    let (mut space, mut heuristic) = (Space::new(task.initial.len()), LmCut::new(relaxation));
    let (root, _) = space.add(&task.initial, Way::default());
    let mut estimates = vec![heuristic.estimate(&task.initial)];
    // By the least total length, then the nearest to the goal, then the oldest.
    let mut queue: BinaryHeap<_> = estimates[0].map(|h| Reverse((h, h, root))).into_iter().collect();
    let (mut operators, mut next, mut nearest) = (Vec::new(), Vec::new(), (u32::MAX, root));
    while let Some(Reverse((total, estimate, id))) = queue.pop().filter(|entry| entry.0.0 <= bound) {
        let length = space.ways[id.index()].length;
        if length + estimate < total {
            continue;
        } else if task.all_hold(&task.goal, space.state(id)) {
            return Ok(End::Plan(space.path_to(id)));
        } else if space.ways.len() > patience {
            return Ok(End::GaveUp);
        }
        progress::report(|| format!("{} states, no plan of fewer than {total} actions", space.ways.len()));
        nearest = nearest.min((estimate, id));
        check_size(space.ways.len(), space.bytes() + 12 * queue.len())?;
        task.applicable(space.state(id), &mut operators);
        for &operator in &operators {
            if !task.apply(&mut projector.terms, operator, space.state(id), &mut next) {
                continue;
            }
            let way = Way { by: Some((id, operator)), length: length + 1 };
            let (child, is_new) = space.add(&next, way);
            if is_new {
                projector.check_limits()?;
                estimates.push(heuristic.estimate(&next));
            } else if way.length < space.ways[child.index()].length {
                // The estimate is not consistent, so a state may have to be expanded again.
                space.ways[child.index()] = way;
            } else {
                continue;
            }
            queue.extend(estimates[child.index()].map(|h| Reverse((way.length + h, h, child))));
        }
    }
    Ok(End::Exhausted(space.path_to(nearest.1)))
}
