//! Heuristic search for programs that only iterate over actions toward a test.
//!
//! The actions are grounded by regression and searched as a classical task, in one world or in a few sample worlds at
//! once. Nothing found there is trusted: regression checks each plan, and gives a world in which a bad one fails.

mod audit;
mod classical;
mod conformant;
mod contingent;
mod explore;
mod ground;
mod guide;
mod hypothesis;
mod problem;
mod product;
mod strategist;
mod worlds;

pub use audit::Step;
pub use contingent::Prospect;
pub use ground::Deed;
pub use guide::{Guide, Lead, lead};
pub use problem::Problem;
pub use strategist::Strategist;

use super::{DeadEnd, Outcome, PlanOptions, dead_end, search};
use crate::error::Result;
use crate::program::{Interpreter, Program};
use crate::projection::{Projector, Situation};
use crate::theory::Act;
use conformant::Verdict;

/// How many unknown conditions are reported besides the goal.
const MAX_DOUBTS: usize = 4;

/// Plans by heuristic search where that gives an answer, and else by following the program's steps.
pub fn plan(
    interpreter: &mut Interpreter,
    start: Situation,
    program: Program,
    options: PlanOptions,
) -> Result<Outcome<Vec<Act>>> {
    let Some(problem) = Problem::of(interpreter, program) else {
        let is_guided = !options.shortest && options.max_length.is_none();
        return search::plan(interpreter, start, program, options, is_guided);
    };
    match conformant::plan(&mut interpreter.projector, &problem, start, options, usize::MAX)? {
        Verdict::Plan(plan) => Ok(Outcome::Found(plan)),
        Verdict::None { nearest, .. } => {
            let end = after(&mut interpreter.projector, start, &nearest)?;
            let reached = nearest.iter().map(|act| interpreter.projector.show_act(act)).collect();
            let mut obstacles = Vec::from_iter(problem.obstacle(interpreter, end).map(|found| found.obstacle));
            // Most actions are impossible in any one situation, so only the doubtful ones explain anything.
            let source = interpreter.code.place(problem.statement).to_string();
            let others = dead_end(interpreter, end, program, &[]).obstacles.into_iter();
            obstacles.extend(others.filter(|other| !other.is_false && other.source != source).take(MAX_DOUBTS));
            Ok(Outcome::None(DeadEnd { reached, obstacles, ..DeadEnd::default() }))
        }
        Verdict::Open => search::plan(interpreter, start, program, options, false),
    }
}

/// True only if the program iterates toward a test, and the actions are a plan for it. Unlike following the program,
/// this does not list every possible action at each step.
pub fn confirms(interpreter: &mut Interpreter, start: Situation, program: Program, acts: &[Act]) -> Result<bool> {
    let is_offered =
        |problem: &Problem| acts.iter().all(|act| act.is_ground() && problem.offers.contains_key(&act.action));
    let Some(problem) = Problem::of(interpreter, program).filter(is_offered) else { return Ok(false) };
    problem.is_solved_by(&mut interpreter.projector, start, &mut Vec::from_iter(acts.iter().cloned().map(Step::doing)))
}

fn after(projector: &mut Projector, start: Situation, acts: &[Act]) -> Result<Situation> {
    acts.iter().try_fold(start, |now, act| projector.foresee(now, act))
}
