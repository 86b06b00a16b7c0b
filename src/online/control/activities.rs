//! Keeping track of the durative actions under way as a program moves.

use crate::program::{Activity, Fate, Interpreter, Program};
use crate::theory::Act;

/// `next` with an id for each activity. A path through a `search` block has none of its own, so they come from the
/// program `before`. The one that has just started gets `new`.
pub fn with_ids(interpreter: &mut Interpreter, before: Program, next: Program, new: Option<u64>) -> Program {
    let present = interpreter.activities(next);
    if present.iter().all(|activity| activity.id.is_some()) {
        return next;
    }
    let mut spare = interpreter.activities(before);
    spare.retain(|old| present.iter().all(|activity| activity.id != old.id));
    interpreter.with_fates(next, &mut |Activity { start, id, is_dropped }| {
        if id.is_some() {
            return Fate::Stays;
        }
        let old = spare.iter().position(|old| old.start == start).and_then(|at| spare.remove(at).id);
        // A block that has gone back to its beginning may want to cancel what is cancelled already.
        old.or(new).map_or(if is_dropped { Fate::Ends } else { Fate::Stays }, Fate::GetsId)
    })
}

/// For a step to `next` that cancels an activity: the program that still waits to hear of that.
pub fn awaiting_cancel(interpreter: &mut Interpreter, before: Program, next: Program) -> Program {
    let named = with_ids(interpreter, before, next, None);
    let left = interpreter.activities(named);
    let mut ids = interpreter.activities(before).into_iter().filter_map(|old| old.id);
    match ids.find(|&id| left.iter().all(|activity| activity.id != Some(id))) {
        Some(id) => interpreter.with_cancel(before, id, next),
        None => next,
    }
}

/// The program once the activity at this position, from the left, has met its fate.
pub fn concluded(interpreter: &mut Interpreter, program: Program, position: usize, fate: Fate) -> Program {
    let mut positions = 0..;
    interpreter.with_fates(program, &mut |_| if positions.next() == Some(position) { fate } else { Fate::Stays })
}

pub fn position_of_id(interpreter: &mut Interpreter, program: Program, id: u64) -> Option<usize> {
    interpreter.activities(program).iter().position(|activity| activity.id == Some(id))
}

/// Of the activities that `end` can be the end of, the first, unless that of another leads to `next`.
pub fn position_of_end(
    interpreter: &mut Interpreter,
    program: Program,
    end: &Act,
    next: Option<Program>,
) -> Option<usize> {
    let start = Act { action: interpreter.projector.theory.start_of(end.action), args: end.args.clone() };
    let all = interpreter.activities(program);
    let alike = (0..all.len()).filter(|&at| all[at].start == start);
    alike.min_by_key(|&at| Some(concluded(interpreter, program, at, Fate::Ends)) != next)
}
