//! Complete contingent planning finds a policy that reaches the goal whatever is sensed. It applies where all that is
//! unknown has finitely many values, and never asks the solver.

mod diagram;
mod relaxed;
mod space;
mod task;

use crate::error::Result;
use crate::goal::grounding::{Extra, Ground};
use crate::goal::problem::Problem;
use crate::policy::{self, Demand, Manner, Verdict};
use crate::projection::{Projector, Situation};
use space::Beliefs;
use task::Task;

/// The size of a policy turns on what is tried first. Each of these is an urgency for the estimates, how far a way into a
/// finished plan is looked for, and whether unfavourable results come first.
const ATTEMPTS: [(u64, usize, bool); 4] = [(2, 64, true), (2, 64, false), (8, 256, true), (0, 16, false)];
/// In beliefs. After so many, no further attempt is begun.
const WORK_FOR_SMALLNESS: usize = 400_000;
const PATIENCE: usize = 20_000;

/// What matters more.
#[derive(Clone, Copy, PartialEq)]
pub enum Care {
    Quick,
    Small,
}

/// What it finds is yet to be checked. Where it does not apply or cannot tell, it gives up.
pub fn policy(
    projector: &mut Projector,
    problem: &Problem,
    start: Situation,
    demand: Demand,
    care: Care,
) -> Result<Verdict<crate::theory::Act>> {
    let Some(ground) =
        Ground::of(projector, problem, start, Extra::Sensing)?.filter(|it| it.is_exact || !demand.shortest)
    else {
        return Ok(Verdict::GaveUp);
    };
    let Some((task, evaluator)) = Task::of(projector, &ground, start)? else { return Ok(Verdict::GaveUp) };
    let (mut beliefs, mut best) = (Beliefs::new(projector, task, evaluator), Verdict::GaveUp);
    for (urgency, reach, is_pessimistic) in ATTEMPTS {
        let (root, manner) =
            (beliefs.restart(urgency), Manner { patience: PATIENCE, reach, is_pessimistic, is_blind: false });
        let verdict = policy::search(&mut beliefs, &root, demand, manner);
        if !beliefs.evaluator.is_sound() {
            break;
        }
        let is_exact = ground.is_exact && beliefs.is_complete;
        match (verdict?, &best) {
            (Verdict::Found { graph, .. }, Verdict::Found { graph: old, .. })
                if (graph.nodes.len(), graph.depth()) >= (old.nodes.len(), old.depth()) => {}
            (Verdict::Found { graph, must_branch }, _) if is_exact || !demand.shortest => {
                let graph = graph.part_from(graph.start(), &|&operator| beliefs.act(operator));
                best = Verdict::Found { graph, must_branch: must_branch && is_exact };
            }
            // A fault is reported in place of `none`, if it can be reached.
            (Verdict::None(trail), _) if is_exact && !ground.may_fault => {
                return Ok(Verdict::None(trail.into_iter().map(|(step, case)| (beliefs.act(step), case)).collect()));
            }
            _ => break,
        }
        if care == Care::Quick || demand.shortest || beliefs.work > WORK_FOR_SMALLNESS {
            break;
        }
    }
    Ok(best)
}
