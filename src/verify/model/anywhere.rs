//! The steps of a program that may stand anywhere in its text. What no such steps can reach, no run can, however
//! deep it recurses and however many processes it starts.

use indexmap::IndexSet;

use super::Machine;
use crate::error::{Error, Result};
use crate::logic::{SortId, Type, Var};
use crate::program::{Block, Interpreter, Lookahead, Scope, Transition, Transitions};
use crate::projection::Bindings;
use crate::theory::{Code, CodeId};

struct AdmitAll;

impl Lookahead for AdmitAll {
    fn admit(&mut self, _: &mut Interpreter, _: Block, _: Scope, offered: Transitions) -> Result<Vec<Transition>> {
        Ok(offered.list)
    }
}

impl Machine {
    /// Every action that the program can do from any place, with any values. Each leads back to the start.
    pub(super) fn steps_from_anywhere(&mut self, scope: Scope) -> Result<Transitions> {
        let no_time = || Error::undecided("the control graph is not finished, and without it proofs do not cover time");
        if self.timing.is_some() {
            return Err(no_time());
        }
        let (mut places, mut bodies) = (IndexSet::from([self.code]), Vec::new());
        for id in self.statements() {
            match &**self.interpreter.code.get(id) {
                Code::Then(_, later) | Code::Search(later) => places.extend([*later]),
                Code::Repeat(_) | Code::While(..) | Code::Interrupt(_) | Code::Spawn(_) => places.extend([id]),
                Code::Concurrent(branches) | Code::Prioritized(branches) => places.extend(branches),
                Code::Chance(chance) => places.extend(chance.parts()),
                Code::Call(callee, _) => bodies.push(self.interpreter.code.procedure(*callee).body),
                Code::Timed(_) => return Err(no_time()),
                _ => {}
            }
        }
        let (mut list, mut next) = (IndexSet::new(), 0);
        while let Some(&place) = places.get_index(next) {
            next += 1;
            let steps = self.steps_from(place, scope)?;
            if !steps.is_complete {
                // A call that was not followed has the steps of a body.
                places.extend(std::mem::take(&mut bodies));
            }
            list.extend(steps.list);
        }
        Ok(Transitions { list: list.into_iter().collect(), is_complete: true, has_more: false })
    }

    fn steps_from(&mut self, place: CodeId, scope: Scope) -> Result<Transitions> {
        let (mut chosen, mut bindings) = (Vec::new(), Bindings::new());
        for var in self.interpreter.code.summary(place).free_vars.clone() {
            let (name, sort) = (self.terms().var_name(var).to_owned(), self.widest_sort(var)?);
            let any = self.terms().new_var(&name, sort);
            chosen.push(any);
            bindings.push((var, self.terms().var(any)));
        }
        let program = self.interpreter.close(place, &bindings);
        let mut steps = self.interpreter.transitions(program, scope, &mut AdmitAll)?;
        steps.list.retain(|step| step.act.is_some());
        for step in &mut steps.list {
            (step.next, step.process) = (self.start, Default::default());
            let kept: Vec<Var> = chosen.iter().copied().filter(|&var| !self.interpreter.eliminate(var, step)).collect();
            step.chosen.extend(kept);
        }
        Ok(steps)
    }

    /// An argument may lie outside its parameter's sort.
    fn widest_sort(&mut self, var: Var) -> Result<SortId> {
        let terms = self.terms();
        let (signature, sort) = (terms.signature(), terms.var_sort(var));
        match signature.sort(sort).ty {
            _ if terms.is_bounded(var) => Ok(sort),
            Type::Bool | Type::Real => Ok(sort),
            Type::Int => Ok(SortId::INT),
            ty @ Type::Member(universe) => {
                let alike = || (0..signature.sorts.len()).map(SortId::at).filter(|&sort| signature.sort(sort).ty == ty);
                let widest = alike().find(|&whole| alike().all(|part| signature.is_subsort(part, whole)));
                let widest = widest.filter(|_| !signature.universes[universe.index()].has_numbers);
                widest.ok_or_else(|| Error::undecided("no sort holds every value that a parameter can be given"))
            }
        }
    }
}
