//! Turns the plan that heuristic search finds for a `search` block into steps of that block.
//!
//! It applies to a block that only iterates over actions toward a test. Planning and online execution both try it
//! before they search through the block's own steps.

use rustc_hash::FxHashSet;

use super::options::PlanOptions;
use super::problem::Problem;
use super::uncertainty::conformant::{self, Verdict};
use crate::error::Result;
use crate::logic::Term;
use crate::program::{EachWorld, Interpreter, Program, Scope, Transition};
use crate::projection::Situation;
use crate::theory::Act;

/// What heuristic search says of a `search` block, in terms of the block's own steps.
pub enum Lead {
    /// Ground steps that are known to be legal and to finish, each with the situation before it. There is at least one.
    Path(Vec<(Situation, Transition)>),
    /// It can finish in no world.
    Nowhere,
    /// No steps finish it in all worlds. Holds a situation that comes near.
    Unsure(Situation),
    /// It is finished as it stands.
    Done,
    /// It is no iteration toward a test, or the search cannot tell.
    CannotTell,
}

/// Gives up after `patience` states.
pub fn lead(interpreter: &mut Interpreter, program: Program, scope: Scope, patience: usize) -> Result<Lead> {
    let Some(problem) = Problem::of(interpreter, program) else { return Ok(Lead::CannotTell) };
    let options = PlanOptions::default();
    Ok(match conformant::plan(&mut interpreter.projector, &problem, scope.situation, options, patience)? {
        Verdict::Plan(acts) => match steps_doing(interpreter, program, scope, &acts)? {
            Some(path) if path.is_empty() => Lead::Done,
            path => path.map_or(Lead::CannotTell, Lead::Path),
        },
        Verdict::None { is_certain: true, .. } => Lead::Nowhere,
        Verdict::None { nearest, .. } => Lead::Unsure(interpreter.projector.foresee_all(scope.situation, &nearest)?),
        Verdict::CannotTell => Lead::CannotTell,
    })
}

/// `None` if the worlds would have to take different branches.
fn steps_doing(
    interpreter: &mut Interpreter,
    program: Program,
    scope: Scope,
    acts: &[Act],
) -> Result<Option<Vec<(Situation, Transition)>>> {
    let (mut path, mut met) = (Vec::new(), FxHashSet::default());
    let mut pending = vec![(0, 0, scope.situation, program, None)];
    while let Some((length, done, situation, program, by)) = pending.pop() {
        path.truncate(length);
        path.extend(by);
        let scope = Scope { running: scope.running, ..Scope::at(situation) };
        let is_final = interpreter.finality(program, scope)?;
        if done == acts.len() && interpreter.projector.is_known(situation.knowledge, is_final)? {
            return Ok(Some(path));
        }
        for mut step in interpreter.transitions(program, scope, &mut EachWorld::default())?.list.into_iter().rev() {
            let projector = &mut interpreter.projector;
            let is_next = match (&step.act, acts.get(done)) {
                (None, _) => Term::TRUE,
                (Some(act), Some(next)) if act.action == next.action => projector.terms.all_eq(&act.args, &next.args),
                _ => continue,
            };
            let is_legal = projector.terms.and([step.condition, is_next]);
            let done = done + usize::from(step.act.is_some());
            if !step.chosen.is_empty()
                || !projector.is_known(situation.knowledge, is_legal)?
                || !met.insert((done, step.next))
            {
                continue;
            }
            (step.condition, step.act) = (Term::TRUE, step.act.map(|_| acts[done - 1].clone()));
            let after = step.act.as_ref().map_or(Ok(situation), |act| projector.foresee(situation, act))?;
            pending.push((path.len(), done, after, step.next, Some((situation, step))));
        }
    }
    Ok(None)
}
