//! Numbers that a path has picked and not yet fixed. Each must have one value for all worlds.

use crate::error::Result;
use crate::logic::{Args, Term, Var};
use crate::online::control::known::first_instance;
use crate::program::{Interpreter, Transition};
use crate::projection::{Knowledge, Projector, Situation};

/// How many values of an integer are tried one by one before it is left open.
const TRIED_INTEGERS: i64 = 256;

/// The variables that a path has picked and not fixed, with their constraints.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Open {
    pub vars: Vec<Var>,
    /// What was known before the first, and so does not depend on them.
    pub knowledge: Knowledge,
    /// What the path so far asks of them.
    pub wanted: Term,
}

impl Open {
    pub fn none(knowledge: Knowledge) -> Open {
        Open { vars: Vec::new(), knowledge, wanted: Term::TRUE }
    }

    /// Also asks that a condition is known in a later situation.
    pub fn asking(&self, projector: &mut Projector, situation: Situation, condition: Term) -> Open {
        let later = projector.terms.and(projector.constraints_since(self.knowledge, situation.knowledge));
        let condition = projector.terms.implies(later, condition);
        Open { wanted: projector.terms.and([self.wanted, condition]), ..self.clone() }
    }

    pub fn is_satisfied(&self, projector: &mut Projector) -> Result<bool> {
        Ok(self.wanted != Term::FALSE && projector.known_instance(self.knowledge, &self.vars, self.wanted)?.is_some())
    }

    pub fn values(&self, projector: &mut Projector) -> Result<Option<Vec<(Var, Term)>>> {
        if self.wanted == Term::FALSE {
            Ok(None)
        } else {
            first_instance(projector, self.knowledge, &self.vars, self.wanted)
        }
    }

    /// Takes a transition, with new variables for what it chooses and for arguments that hold an unknown. Gives the
    /// transition in their terms, and those that it chose.
    pub fn take(
        &mut self,
        interpreter: &mut Interpreter,
        situation: Situation,
        transition: &Transition,
    ) -> Result<(Transition, Args)> {
        let mut fresh = |projector: &mut Projector, sort| {
            let var = projector.terms.new_var("picked", sort);
            projector.reserve(var);
            self.vars.push(var);
            projector.terms.var(var)
        };
        let projector = &mut interpreter.projector;
        let renaming: Vec<_> =
            transition.chosen.iter().map(|&var| (var, fresh(projector, projector.terms.var_sort(var)))).collect();
        let (mut taken, projector) = (interpreter.instance(transition, &renaming), &mut interpreter.projector);
        let mut conditions = vec![taken.condition];
        if let Some(act) = &mut taken.act {
            let is_wait = act.is_wait();
            for (arg, sort) in act.args.iter_mut().zip(projector.theory.action(act.action).sorts.clone()) {
                if !is_wait && !projector.unknowns([*arg]).is_empty() {
                    let name = fresh(projector, sort);
                    conditions.push(projector.terms.eq(name, std::mem::replace(arg, name)));
                }
            }
            for risk in projector.risks(situation, act)? {
                conditions.push(projector.terms.not(risk.condition));
            }
        }
        let condition = projector.terms.and(conditions);
        *self = self.asking(projector, situation, condition);
        Ok((taken, renaming.iter().map(|pair| pair.1).collect()))
    }
}

/// The values to try one by one for the first variable that a transition chooses, and whether they are all.
///
/// Objects are named ones. An integer that no action shows yet is counted upwards, if `counts`, so that it can serve as
/// a bound for iterative deepening.
pub fn listed(projector: &mut Projector, transition: &Transition, counts: bool) -> Option<(Var, Vec<Term>, bool)> {
    let (&var, terms) = (transition.chosen.first()?, &mut projector.terms);
    let sort = terms.var_sort(var);
    let least = terms.signature().sort(sort).members().map(|members| members.ranges().map(|range| range.0).min());
    if least == Some(None) {
        return Some((var, terms.values(sort), true));
    }
    let is_shown = transition.act.iter().flat_map(|act| &act.args).any(|&arg| terms.mentions(arg, var));
    let is_counted =
        counts && !is_shown && transition.chosen.len() == 1 && terms.ty(terms.var(var)) == crate::logic::Type::Int;
    let first = least.flatten().unwrap_or(0);
    is_counted
        .then(|| (var, (first..first.saturating_add(TRIED_INTEGERS)).map(|value| terms.int(value)).collect(), false))
}
