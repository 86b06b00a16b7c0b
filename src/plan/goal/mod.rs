//! Heuristic search for programs that only iterate over actions toward a test.
//!
//! The actions are grounded by regression and searched as a classical task, in one world or in a few sample worlds at
//! once. Nothing found there is trusted: regression checks each plan, and gives a world in which a bad one fails.

mod audit;
mod classical;
mod conformant;
mod contingent;
mod ground;
mod guide;
mod hypothesis;
mod problem;
mod product;
mod worlds;

pub use audit::Step;
pub use contingent::{Prospect, Strategist};
pub use ground::Deed;
pub use guide::{Guide, Lead, lead};
pub use problem::Problem;

use super::{Outcome, PlanOptions, dead_end, search};
use crate::error::Result;
use crate::program::{Interpreter, Program};
use crate::projection::{Projector, Situation};
use crate::theory::{Act, Observation};
use conformant::Verdict;

/// Plans by heuristic search where that gives an answer, and else by following the program's steps.
pub fn plan(
    interpreter: &mut Interpreter,
    start: Situation,
    program: Program,
    options: PlanOptions,
) -> Result<Outcome<Vec<Act>>> {
    let verdict = match Problem::of(interpreter, program) {
        Some(problem) => conformant::plan(&mut interpreter.projector, &problem, start, options, usize::MAX)?,
        None => {
            let is_guided = !options.shortest && options.max_length.is_none();
            return search::plan(interpreter, start, program, options, is_guided);
        }
    };
    match verdict {
        Verdict::Plan(plan) => Ok(Outcome::Found(plan)),
        Verdict::None { nearest, .. } => {
            let projector = &mut interpreter.projector;
            let end = after(projector, start, &nearest)?;
            let reached = nearest.iter().map(|act| projector.show_act(act)).collect();
            Ok(Outcome::None(super::DeadEnd { reached, ..dead_end(interpreter, end, program, &[]) }))
        }
        Verdict::Open => search::plan(interpreter, start, program, options, false),
    }
}

fn after(projector: &mut Projector, start: Situation, acts: &[Act]) -> Result<Situation> {
    acts.iter().try_fold(start, |now, act| projector.step(now, act, &Observation::default()))
}
