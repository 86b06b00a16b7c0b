//! A way through a block, and checking that it still works.

use rustc_hash::FxHashSet;

use crate::error::Result;
use crate::logic::{Args, Term};
use crate::online::control::known::known_step;
use crate::program::{Batch, EachWorld, Interpreter, Program, Scope, Transition};
use crate::projection::{Projector, Situation};
use crate::theory::{Act, CodeId};

/// Beyond these, steps are drawn only until the one is found that the old path took.
const FIRST_ALTERNATIVES: u32 = 64;

/// One step of a path.
#[derive(Clone)]
pub struct Stride {
    pub origin: Option<CodeId>,
    /// Those of the variables that the step chose.
    pub values: Args,
    pub act: Option<Act>,
    pub next: Program,
    /// The effort with which Trans listed it.
    pub effort: u32,
}

impl From<Transition> for Stride {
    /// For a step that chooses no variable.
    fn from(Transition { origin, act, next, .. }: Transition) -> Stride {
        Stride { origin, values: Args::new(), act, next, effort: 1 }
    }
}

/// The situation after an action about which nothing is seen, unless no world is left there.
pub fn consistent_after(projector: &mut Projector, before: Situation, act: &Act) -> Result<Option<Situation>> {
    let after = projector.foresee(before, act)?;
    Ok((after.knowledge == before.knowledge || projector.is_consistent(after.knowledge)?).then_some(after))
}

/// A path by the same statements and actions as `old`, if that is known to finish from here. Both end with their first
/// stride. The remaining programs may differ, as their values are read anew.
pub fn walk(
    interpreter: &mut Interpreter,
    program: Program,
    scope: Scope,
    old: &[Stride],
) -> Result<Option<Vec<Stride>>> {
    let (mut path, mut met, mut lookahead) = (Vec::<Stride>::new(), FxHashSet::default(), EachWorld::default());
    let mut pending = vec![(0, scope.situation, program, None)];
    while let Some((length, situation, program, by)) = pending.pop().filter(|_| !old.is_empty()) {
        path.truncate(length.max(1) - 1);
        path.extend(by);
        let is_final = interpreter.finality(program, Scope { situation, ..scope })?;
        if length > 0 && interpreter.projector.is_known(situation.knowledge, is_final)? {
            path.reverse();
            return Ok(Some(path));
        }
        let Some(wanted) = old.iter().rev().nth(length) else { continue };
        let scope = Scope { situation, effort: wanted.effort, ..scope };
        let (mut steps, mut further) = (Vec::<Transition>::new(), Some(Batch::first(FIRST_ALTERNATIVES)));
        let is_the_same = |step: &Transition| step.next == wanted.next && step.act == wanted.act;
        while let Some(batch) = further.filter(|_| !steps.iter().any(is_the_same)) {
            let mut drawn = interpreter.transitions(program, batch.applied_to(scope), &mut lookahead)?;
            further = batch.sift(&mut drawn.list, drawn.has_more);
            steps.append(&mut drawn.list);
        }
        steps.retain(|step| step.origin == wanted.origin && step.chosen.len() <= wanted.values.len());
        steps.sort_by_key(|step| step.next != wanted.next);
        for step in steps.iter().rev() {
            let values: Vec<_> = step.chosen.iter().copied().zip(wanted.values.iter().copied()).collect();
            let step = interpreter.instance(step, &values);
            let Some(step) = known_step(interpreter, situation.knowledge, step)?.filter(|step| step.act == wanted.act)
            else {
                continue;
            };
            let projector = &mut interpreter.projector;
            let after = match &step.act {
                Some(act) if projector.check_faults(situation, act, Term::TRUE).is_err() => {
                    projector.check_limits().map(|()| None)?
                }
                Some(act) => consistent_after(projector, situation, act)?,
                None => Some(situation),
            };
            if let Some(after) = after.filter(|_| met.insert((length, step.next))) {
                pending.push((length + 1, after, step.next, Some(Stride { next: step.next, ..wanted.clone() })));
            }
        }
    }
    Ok(None)
}
