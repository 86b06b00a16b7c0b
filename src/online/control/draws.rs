//! A running program's own draws.

use super::known::first_instance;
use crate::error::{Error, Result};
use crate::program::{Interpreter, Transition};
use crate::projection::Knowledge;

/// The steps of one draw, if it is known that the program can come to it.
pub fn known_draw(
    interpreter: &mut Interpreter,
    knowledge: Knowledge,
    mut steps: Vec<Transition>,
) -> Result<Option<Vec<Transition>>> {
    let is_reached = interpreter.projector.terms.or(steps.iter().map(|step| step.condition));
    let mut chosen: Vec<_> = steps.iter().flat_map(|step| step.chosen.clone()).collect();
    chosen.sort_unstable();
    chosen.dedup();
    if chosen.is_empty() {
        return Ok(interpreter.projector.is_known(knowledge, is_reached)?.then_some(steps));
    }
    let Some(values) = first_instance(&mut interpreter.projector, knowledge, &chosen, is_reached)? else {
        return Ok(None);
    };
    steps.iter_mut().for_each(|step| *step = interpreter.instance(step, &values));
    Ok(Some(steps))
}

/// One of those steps, by weight. The program can draw only with odds that it knows.
pub fn throw(interpreter: &mut Interpreter, knowledge: Knowledge, mut steps: Vec<Transition>) -> Result<Transition> {
    let (projector, mut outcomes, mut positions) = (&mut interpreter.projector, Vec::new(), Vec::new());
    for (position, step) in steps.iter().enumerate() {
        let Some((draw, origin)) = step.draw.zip(step.origin) else { continue };
        if projector.is_possible(knowledge, step.condition)? {
            let weight = projector.value(knowledge, draw.weight)?.and_then(|weight| projector.terms.as_number(weight));
            let unknown = || Error::at(interpreter.code.place(origin).clone(), "the odds of this draw are not known");
            outcomes.push((draw.outcome, weight.ok_or_else(unknown)?));
            positions.push(position);
        }
    }
    Ok(steps.swap_remove(positions[interpreter.dice.throw(&outcomes)?]))
}
