//! The waits that a plan can hold next. A wait is one step for all worlds, though its length may differ between them.

use super::closure::{Closure, Places, anywhere, for_some_choice, places_after};
use crate::error::Result;
use crate::logic::{Crossing, SortId, Term, Type};
use crate::program::{Interpreter, Transition};
use crate::projection::Knowledge;
use crate::theory::Act;

/// A wait that some worlds can take, and the places after it.
pub struct Waiting {
    pub wait: Act,
    pub places: Places,
    /// Whether its length is a new number, which is yet to be fixed.
    pub is_open: bool,
}

pub struct Waits {
    pub list: Vec<Waiting>,
    /// False if worlds may need to choose differently among several waits, in a way that none of these covers.
    pub is_complete: bool,
}

/// Each wait that the program offers, and one that lasts in each world as long as the first that it offers there.
pub fn next_waits(interpreter: &mut Interpreter, knowledge: Knowledge, closure: &Closure) -> Result<Waits> {
    let offered: Vec<&Transition> = closure.moves.iter().filter(|step| step.is_wait()).collect();
    let is_chosen = |step: &&Transition| interpreter.chosen_in(step.delay()).next().is_some();
    let (chosen, fixed): (Vec<&Transition>, Vec<&Transition>) = offered.iter().copied().partition(is_chosen);
    let (mut candidates, mut is_complete) = (Vec::<(Act, bool)>::new(), true);
    candidates.extend(fixed.iter().filter_map(|step| Some((step.act.clone()?, false))));
    if fixed.iter().any(|step| step.condition != Term::TRUE) {
        candidates.push((first_in_each_world(interpreter, &fixed), false));
        is_complete = !leaves_a_choice(interpreter, knowledge, closure, &fixed)?;
    }
    if !chosen.is_empty() {
        let length = interpreter.projector.terms.new_var("delay", SortId::REAL);
        candidates.push((interpreter.projector.passing(interpreter.projector.terms.var(length)), true));
    }
    let mut list = Vec::<Waiting>::new();
    for (wait, is_open) in candidates {
        if list.iter().any(|other| other.wait.delay() == wait.delay()) {
            continue;
        }
        let terms = &mut interpreter.projector.terms;
        let is_instant = if is_open { Term::FALSE } else { terms.eq(wait.delay(), Term::ZERO) };
        let stays =
            closure.reached.iter().map(|(&place, &is_there)| (place, terms.and([is_there, is_instant]))).collect();
        let places = places_after(interpreter, knowledge, &wait, offered.iter().copied(), stays)?;
        let is_doable = anywhere(interpreter, &places);
        let has_parameters = !interpreter.projector.terms.free_vars(is_doable).is_empty();
        if (has_parameters || is_open) && !places.is_empty() || interpreter.projector.is_known(knowledge, is_doable)? {
            list.push(Waiting { wait, places, is_open });
        }
    }
    Ok(Waits { list, is_complete })
}

/// It takes no time in the worlds that have none. Most often it can be said as a wait for any of their conditions.
fn first_in_each_world(interpreter: &mut Interpreter, waits: &[&Transition]) -> Act {
    let (mut delay, mut conditions) = (Term::ZERO, Vec::new());
    for step in waits.iter().rev() {
        let is_offered = for_some_choice(interpreter, step.condition);
        let terms = &mut interpreter.projector.terms;
        delay = terms.ite(is_offered, step.delay(), delay);
        conditions
            .extend(step.act.as_ref().and_then(|act| act.said(terms)).filter(|&said| terms.ty(said) == Type::Bool));
    }
    let terms = &mut interpreter.projector.terms;
    let said = terms.or(conditions);
    Act::wait(terms, Crossing { exists: Term::TRUE, delay }, said)
}

/// Whether some world can both take one of the waits and do something else.
fn leaves_a_choice(
    interpreter: &mut Interpreter,
    knowledge: Knowledge,
    closure: &Closure,
    waits: &[&Transition],
) -> Result<bool> {
    let others =
        closure.moves.iter().map(|step| (step.condition, step.delay())).chain([(closure.can_stop, Term::ZERO)]);
    let others: Vec<(Term, Term)> = others.map(|(holds, delay)| (for_some_choice(interpreter, holds), delay)).collect();
    for wait in waits {
        let is_offered = for_some_choice(interpreter, wait.condition);
        let terms = &mut interpreter.projector.terms;
        let differs = |&(holds, delay): &(Term, Term)| {
            let is_same = terms.eq(delay, wait.delay());
            terms.and_not(holds, is_same)
        };
        let cases: Vec<Term> = others.iter().map(differs).collect();
        let all = [is_offered, terms.lt(Term::ZERO, wait.delay()), terms.or(cases)];
        let both = terms.and(all);
        if interpreter.projector.is_possible(knowledge, both)? {
            return Ok(true);
        }
    }
    Ok(false)
}
