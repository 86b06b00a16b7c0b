//! A block whose path goes on with the end of a durative action, where the environment says when that comes.
//!
//! The path expects the end at a certain time. The end may be late, and the block's other processes must not be.

use super::finder::{Finder, Found};
use super::path::{Stride, consistent_after};
use crate::error::Result;
use crate::logic::Term;
use crate::online::control::known::known_step;
use crate::program::{Block, EachWorld, Interpreter, Pace, Program, Scope, Transition};
use crate::theory::CodeId;

/// Whether the step of this statement is for the environment to make.
pub fn is_awaited(interpreter: &Interpreter, scope: Scope, origin: Option<CodeId>) -> bool {
    scope.awaits_ends && matches!(interpreter.pace_of(origin), Pace::Due | Pace::Free)
}

fn own_steps(interpreter: &mut Interpreter, program: Program, scope: Scope) -> Result<Vec<Transition>> {
    let scope = Scope { awaits_ends: true, first_only: false, ..scope };
    let mut steps = interpreter.transitions(program, scope, &mut EachWorld::default())?.list;
    steps.retain(|step| !is_awaited(interpreter, scope, step.origin));
    Ok(steps)
}

/// The waits of a block whose next step is awaited. They leave it where it is, so that it searches again after them.
pub fn timeouts(
    interpreter: &mut Interpreter,
    block: Block,
    scope: Scope,
    next: Option<CodeId>,
) -> Result<Vec<Transition>> {
    if !is_awaited(interpreter, scope, next) {
        return Ok(Vec::new());
    }
    let waits = own_steps(interpreter, block.rest, scope)?.into_iter().filter(Transition::is_wait);
    Ok(waits.map(|wait| Transition { next: block.rest, process: Default::default(), ..wait }).collect())
}

/// A path that begins with something that the block can do at once.
pub fn prompt_path(interpreter: &mut Interpreter, program: Program, scope: Scope) -> Result<Option<Vec<Stride>>> {
    for step in own_steps(interpreter, program, scope)? {
        let step = known_step(interpreter, scope.situation.knowledge, step)?;
        let Some(step) = step.filter(|step| !step.is_wait()) else { continue };
        let after = match &step.act {
            Some(act) => consistent_after(&mut interpreter.projector, scope.situation, act)?,
            None => Some(scope.situation),
        };
        let Some(situation) = after else { continue };
        let scope = Scope { situation, ..scope };
        let is_final = interpreter.finality(step.next, scope)?;
        if interpreter.projector.is_known(situation.knowledge, is_final)? {
            return Ok(Some(vec![step.into()]));
        } else if let Found::Path(mut path, _) = Finder::find(interpreter, step.next, scope, None, Term::TRUE)? {
            path.push(step.into());
            return Ok(Some(path));
        }
    }
    Ok(None)
}
