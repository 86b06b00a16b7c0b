//! A search may stop at the first plan in the order of cost only if no later action can win anything back.

use std::sync::Arc;

use super::grounding::is_fleeting;
use crate::error::{Error, Result};
use crate::logic::Term;
use crate::program::Interpreter;
use crate::projection::Situation;
use crate::theory::{Code, CodeId};

/// Fails unless preconditions and rigid facts show that no action of the program ever has a negative cost.
pub fn rule_out_gains(interpreter: &mut Interpreter, start: Situation, program: CodeId) -> Result<()> {
    let Interpreter { projector, code, .. } = interpreter;
    if projector.theory.has_time || code.summary(program).takes_time {
        return Err(Error::message("cheapest plans are not supported where time passes and actions have rewards"));
    }
    let (theory, mut anywhere) = (Arc::clone(&projector.theory), start);
    for law in theory.actions.iter().flat_map(|action| &action.laws) {
        projector.make_symbolic(&mut anywhere, law.symbol);
    }
    for statement in code.reachable(program) {
        let Code::Act(action, _) = **code.get(statement) else { continue };
        let action = theory.action(action);
        let Some((reward, place)) = &action.reward else { continue };
        let terms = &mut projector.terms;
        let (gains, mut conditions) = (terms.lt(Term::ZERO, *reward), terms.conjuncts(action.precondition));
        // What a sensor reads now says nothing of later.
        let is_unforeseeable = is_fleeting(terms, [gains]);
        conditions.retain(|&condition| !is_fleeting(terms, [condition]));
        // The conditions on the reward's own arguments mostly suffice, and have far fewer instances.
        let mut nearest = conditions.clone();
        nearest.retain(|&part| terms.free_vars(part).iter().all(|&var| terms.mentions(gains, var)));
        let mut may_gain = |conditions: Vec<Term>| {
            let case = projector.terms.and(conditions.into_iter().chain([gains]));
            let vars = projector.terms.free_vars(case).to_vec();
            let some_case = projector.terms.exists_all(&vars, case);
            let some_case = projector.regress(anywhere, some_case, &[])?;
            projector.is_possible(start.knowledge, some_case)
        };
        if is_unforeseeable || (may_gain(nearest)? && may_gain(conditions)?) {
            return Err(Error::undecided(format!(
                "the cost of `{}` ({place}) may be negative, so no plan is known to be the cheapest; if it never is, \
                 say so in the action's `poss`",
                action.name
            )));
        }
    }
    Ok(())
}
