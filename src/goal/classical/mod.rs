//! Classical planning is heuristic search in one completely known world.
//!
//! Greedy search (`lama`) looks for any plan, and A* (`astar`) for a shortest or cheapest one. Their heuristics all
//! work on the delete relaxation.

mod astar;
mod compile;
mod ff;
mod lama;
mod landmarks;
mod lm_cut;
mod prices;
mod relaxation;
mod space;
mod task;
mod yahsp;

pub use space::End;
pub use task::Task;

use crate::error::Result;
use crate::goal::options::PlanOptions;
use crate::projection::{Projector, least};
use relaxation::Relaxation;
use task::OperatorId;

/// Longer plans are not searched for actions that they can do without.
const MAX_TRIMMED: usize = 3000;
/// In states.
const SHORT_SEARCH: usize = 2000;

impl Task {
    /// Gives up after `patience` states, or if it finds nothing where some value could not be computed.
    pub fn solve(&self, projector: &mut Projector, options: PlanOptions, patience: usize) -> Result<End> {
        let (relaxation, bound) = (Relaxation::of(self), options.max_length.unwrap_or(u32::MAX));
        let mut end = End::GaveUp;
        if !options.wants_best() {
            end = lama::search(projector, self, &relaxation, bound, patience)?;
        }
        if matches!(end, End::GaveUp) && (options.wants_best() || options.max_length.is_some()) {
            end = astar::search(projector, self, &relaxation, bound, patience)?;
        }
        Ok(match end {
            End::Plan(plan) if !options.wants_best() => End::Plan(self.origins(&self.trimmed(projector, plan)?)),
            _ if self.has_met_undefined.get() => End::GaveUp,
            End::Plan(plan) => End::Plan(self.origins(&plan)),
            End::Exhausted(path) => End::Exhausted(self.origins(&path)),
            End::GaveUp => End::GaveUp,
        })
    }

    fn origins(&self, path: &[usize]) -> Vec<usize> {
        path.iter().map(|&step| self.operators[step].origin).collect()
    }

    /// Leaves out each action, with those that it alone made possible, if the rest still reaches the goal.
    fn trimmed(&self, projector: &mut Projector, mut plan: Vec<usize>) -> Result<Vec<usize>> {
        let (mut at, mut state, mut next) = (0, self.initial.clone(), Vec::new());
        while at < plan.len() && plan.len() <= MAX_TRIMMED {
            projector.check_limits()?;
            let (mut later, mut kept) = (state.clone(), Vec::new());
            for &step in &plan[at + 1..] {
                let operator = OperatorId::at(step);
                if self.is_applicable(operator, &later) && self.apply(&mut projector.terms, operator, &later, &mut next)
                {
                    std::mem::swap(&mut later, &mut next);
                    kept.push(step);
                }
            }
            if self.all_hold(&self.goal, &later) {
                plan.splice(at.., kept);
            } else {
                self.apply(&mut projector.terms, OperatorId::at(plan[at]), &state, &mut next);
                std::mem::swap(&mut state, &mut next);
                at += 1;
            }
        }
        Ok(plan)
    }

    /// The step of a path, in positions of moves, after which the goal can no longer be reached. Preconditions are not
    /// checked. `None` if it never could be, or if a short search does not show that.
    pub fn fatal_step(mut self, projector: &mut Projector, path: &[usize]) -> Result<Option<usize>> {
        let (relaxation, mut states) = (Relaxation::of(&self), vec![self.initial.clone()]);
        for (at, step) in path.iter().enumerate() {
            let mut next = states[at].clone();
            if let Ok(operator) = self.operators.binary_search_by_key(step, |operator| operator.origin) {
                self.apply(&mut projector.terms, OperatorId::at(operator), &states[at], &mut next);
            }
            states.push(next);
        }
        let mut is_lost_after = |length: usize| {
            self.initial.clone_from(&states[length]);
            Ok(matches!(lama::search(projector, &self, &relaxation, u32::MAX, SHORT_SEARCH)?, End::Exhausted(_)))
        };
        Ok(if is_lost_after(path.len())? { least(path.len(), is_lost_after)?.checked_sub(1) } else { None })
    }
}
