//! Which transitions are known to be legal, and with which values.

use crate::error::Result;
use crate::logic::{Args, Term, Type, Var};
use crate::program::{Interpreter, Transition};
use crate::projection::{Knowledge, Projector};
use crate::theory::Act;

/// Integers this near to zero are tried before the solver is asked.
const SMALL: i64 = 8;

/// The transition with a value for each chosen variable and argument, if it is then legal in every world.
pub fn known_step(
    interpreter: &mut Interpreter,
    knowledge: Knowledge,
    mut transition: Transition,
) -> Result<Option<Transition>> {
    if !transition.chosen.is_empty() {
        let Some(values) =
            first_instance(&mut interpreter.projector, knowledge, &transition.chosen, transition.condition)?
        else {
            return Ok(None);
        };
        transition = interpreter.instance(&transition, &values);
    } else if !interpreter.projector.is_known(knowledge, transition.condition)? {
        return Ok(None);
    }
    if let Some(mut wait) = transition.act.take_if(|act| act.is_wait()) {
        // A wait need not take the same time in every world.
        wait.args[0] = interpreter.projector.plain_delay(knowledge, Term::TRUE, wait.delay())?;
        return Ok(Some(Transition { act: Some(wait).filter(|wait| wait.delay() != Term::ZERO), ..transition }));
    }
    for arg in transition.act.iter_mut().flat_map(|act| &mut act.args).filter(|arg| !arg.is_constant()) {
        let Some(value) = interpreter.projector.value(knowledge, *arg)? else { return Ok(None) };
        *arg = value;
    }
    Ok(Some(transition))
}

/// Narrows a transition to where its action is this ground one. False if it never is.
pub fn narrow(interpreter: &mut Interpreter, step: &mut Transition, done: &Act) -> bool {
    let Some(act) = step.act.as_mut().filter(|act| act.action == done.action) else { return false };
    let terms = &mut interpreter.projector.terms;
    let is_it = std::mem::replace(act, done.clone()).is_same(terms, done);
    step.condition = terms.and([step.condition, is_it]);
    for var in std::mem::take(&mut step.chosen) {
        if !interpreter.eliminate(var, step) {
            step.chosen.push(var);
        }
    }
    step.condition != Term::FALSE
}

/// Values for which a formula is known: the first in a range, and of the integers the nearest to zero.
pub fn first_instance(
    projector: &mut Projector,
    knowledge: Knowledge,
    vars: &[Var],
    mut formula: Term,
) -> Result<Option<Vec<(Var, Term)>>> {
    if let [var] = *vars
        && projector.terms.ty(projector.terms.var(var)).is_number()
        && projector.terms.signature().sort(projector.terms.var_sort(var)).members().is_none()
    {
        for small in (0..=2 * SMALL).map(|at| if at % 2 == 1 { (at + 1) / 2 } else { -at / 2 }) {
            let values = vec![(var, projector.terms.int(small))];
            let instance = projector.terms.substitute(formula, &values);
            if projector.is_known(knowledge, instance)? {
                return Ok(Some(values));
            }
        }
    }
    let Some(mut values) = projector.known_instance(knowledge, vars, formula)? else { return Ok(None) };
    for (at, &var) in vars.iter().enumerate() {
        if projector.terms.ty(projector.terms.var(var)) == Type::Int {
            values = lowest_ranked(projector, knowledge, (vars, at), formula, values)?;
        }
        let is_fixed = projector.terms.eq(projector.terms.var(var), values[at]);
        formula = projector.terms.and([formula, is_fixed]);
    }
    Ok(Some(vars.iter().copied().zip(values).collect()))
}

/// Bisects on one integer. It ranks by its value in a range, and else in the order 0, 1, -1, 2, ….
fn lowest_ranked(
    projector: &mut Projector,
    knowledge: Knowledge,
    (vars, at): (&[Var], usize),
    formula: Term,
    mut best: Args,
) -> Result<Args> {
    let terms = &mut projector.terms;
    let members = terms.signature().sort(terms.var_sort(vars[at])).members();
    let (least, number) = (members.and_then(|all| all.ranges().map(|range| range.0).min()), terms.var(vars[at]));
    let rank = |value: i64| match (least, i128::from(value)) {
        (Some(_), value) => value,
        (None, value) => 2 * value.abs() - i128::from(value > 0),
    };
    let mut low = least.map_or(0, i128::from);
    while let Some(high) = projector.terms.as_i64(best[at]).map(rank).filter(|&high| low < high) {
        let (middle, terms) = (low + (high - low) / 2, &mut projector.terms);
        let bounds = least.map_or([-(middle / 2), (middle + 1) / 2], |least| [least.into(), middle]);
        let [from, to] = bounds.map(|bound| terms.int(bound as i64));
        let parts = [formula, terms.le(from, number), terms.le(number, to)];
        let narrowed = terms.and(parts);
        match projector.known_instance(knowledge, vars, narrowed)? {
            Some(better) => best = better,
            None => low = middle + 1,
        }
    }
    Ok(best)
}
