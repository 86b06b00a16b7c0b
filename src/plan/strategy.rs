//! Chooses the search. Heuristic search comes first where a program only iterates toward a test. Where that does not
//! apply or cannot tell, the search through the program's own steps takes over.

use std::time::Duration;

use super::outcome::{DeadEnd, Outcome};
use super::validate::dead_end;
use super::{cheapest, search};
use crate::error::{Error, Result};
use crate::goal::{self, PlanOptions, Problem, Prospect, Replanner, Verdict};
use crate::logic::Change;
use crate::program::{Interpreter, Program};
use crate::projection::Situation;
use crate::theory::Act;

/// For the last resort, where sensing may be what is needed.
const TIME_WITHOUT_SENSING: Duration = Duration::from_secs(10);
/// How many unknown conditions are reported besides the goal.
const MAX_DOUBTS: usize = 4;

/// Plans by heuristic search where that gives an answer, and else by following the program's steps. For a
/// cheapest plan, gains must have been [ruled out](goal::rule_out_gains).
pub fn plan(
    interpreter: &mut Interpreter,
    start: Situation,
    program: Program,
    options: PlanOptions,
) -> Result<Outcome<Vec<Act>>> {
    let by_steps = |interpreter: &mut Interpreter, is_guided| match options.cheapest {
        true => cheapest::plan(interpreter, start, program, options.max_length),
        false => search::plan(interpreter, start, program, options, is_guided),
    };
    let Some(problem) = Problem::of(interpreter, program) else {
        let is_guided = !options.shortest && options.max_length.is_none();
        let mut outcome = by_steps(interpreter, is_guided)?;
        if let Outcome::Found(plan) = &mut outcome {
            interpreter.projector.name_waits(start, plan)?;
        }
        return Ok(outcome);
    };
    match goal::plan(&mut interpreter.projector, &problem, start, options, usize::MAX)? {
        Verdict::Plan(plan) => Ok(Outcome::Found(plan)),
        Verdict::None { nearest, .. } => {
            let end = interpreter.projector.foresee_all(start, &nearest)?;
            let reached = nearest.iter().map(|act| interpreter.projector.show_act(act)).collect();
            let mut obstacles = Vec::from_iter(problem.obstacle(interpreter, end).map(|found| found.obstacle));
            // Most actions are impossible in any one situation, so only the doubtful ones explain anything.
            let source = interpreter.code.place(problem.statement).to_string();
            let others = dead_end(interpreter, end, program, &[]).obstacles.into_iter();
            obstacles.extend(others.filter(|other| !other.is_false && other.source != source).take(MAX_DOUBTS));
            Ok(Outcome::None(DeadEnd { reached, obstacles, ..DeadEnd::default() }))
        }
        Verdict::CannotTell => by_steps(interpreter, false),
    }
}

/// What to do next toward a goal, online. Heuristic search comes first here too.
pub fn prospect(interpreter: &mut Interpreter, replanner: &mut Replanner, now: Situation) -> Result<Prospect> {
    match replanner.prospect(&mut interpreter.projector, now)? {
        Prospect::CannotTell => prospect_by_program(interpreter, replanner.program, now),
        prospect => Ok(prospect),
    }
}

/// Follows the program's steps, which also solves for numbers, but foresees no sensing.
fn prospect_by_program(interpreter: &mut Interpreter, program: Program, now: Situation) -> Result<Prospect> {
    let (theory, terms) = (&interpreter.projector.theory, &interpreter.projector.terms);
    let can_learn = theory.actions.iter().any(|action| action.senses.is_some())
        || terms.signature().symbols.iter().any(|symbol| symbol.change == Change::Sensor);
    let deadline = interpreter.projector.deadline().clone();
    if can_learn {
        *interpreter.projector.deadline() = deadline.at_most(TIME_WITHOUT_SENSING);
    }
    let outcome = search::plan(interpreter, now, program, PlanOptions::default(), false);
    *interpreter.projector.deadline() = deadline;
    match outcome {
        Ok(Outcome::Found(acts)) => Ok(Prospect::doing(acts)),
        Ok(Outcome::None(_)) if !can_learn => Ok(Prospect::Hopeless),
        Ok(Outcome::None(_)) | Err(Error::Undecided(_)) => {
            interpreter.projector.check_limits().map(|()| Prospect::CannotTell)
        }
        Err(error) => Err(error),
    }
}
