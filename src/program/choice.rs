//! What Trans and Final need for a pick: chosen variables, and the condition that narrows the values to try.

use super::{Interpreter, Program, Transition};
use crate::logic::{Args, Term, Var};
use crate::projection::Bindings;
use crate::theory::{Code, CodeId};

/// How many statements deep a pick's first step is looked for.
const MAX_REQUIREMENT_DEPTH: u32 = 12;

impl Interpreter {
    /// A variable to stand for a value of `var`, that neither the bindings nor the program use.
    pub(super) fn choose(&mut self, var: Var, bindings: &Bindings, program: Program) -> Var {
        let in_program = self.free_vars(program).to_vec();
        let chosen = self.projector.spare(var, |terms, other| {
            other == var
                || in_program.contains(&other)
                || bindings.iter().any(|binding| terms.mentions(binding.1, other))
        });
        self.chosen.insert(chosen);
        chosen
    }

    /// The variables of a term that picks have chosen.
    pub fn chosen_in(&self, term: Term) -> impl Iterator<Item = Var> {
        self.projector.terms.free_vars(term).iter().copied().filter(|var| self.chosen.contains(var))
    }

    /// Removes a chosen variable from a transition if an equation gives its value, or only the condition has it.
    pub fn eliminate(&mut self, var: Var, transition: &mut Transition) -> bool {
        let is_in_program = self.free_vars(transition.next).contains(&var);
        let terms = &mut self.projector.terms;
        let args = transition.act.as_mut().map_or(&mut [][..], |act| &mut act.args);
        let weight = transition.draw.as_mut().map(|draw| &mut draw.weight);
        if !is_in_program
            && !weight.as_ref().is_some_and(|weight| terms.mentions(**weight, var))
            && !args.iter().any(|&arg| terms.mentions(arg, var))
        {
            transition.condition = terms.exists(var, transition.condition);
            return true;
        }
        let Some(value) = terms.conjuncts(transition.condition).into_iter().find_map(|part| terms.solve_for(var, part))
        else {
            return false;
        };
        let parts = [terms.member(value, terms.var_sort(var)), terms.substitute(transition.condition, &[(var, value)])];
        transition.condition = terms.and(parts);
        args.iter_mut().chain(weight).for_each(|arg| *arg = terms.substitute(*arg, &[(var, value)]));
        transition.next = self.substitute(transition.next, &[(var, value)]);
        true
    }

    /// The transition with terms in place of some chosen variables.
    pub fn instance(&mut self, transition: &Transition, values: &[(Var, Term)]) -> Transition {
        let (terms, mut instance) = (&mut self.projector.terms, transition.clone());
        let mut conditions: Args =
            values.iter().map(|&(var, value)| terms.member(value, terms.var_sort(var))).collect();
        conditions.push(terms.substitute(transition.condition, values));
        instance.condition = terms.and(conditions);
        instance.act.iter_mut().flat_map(|act| &mut act.args).for_each(|arg| *arg = terms.substitute(*arg, values));
        instance.draw.iter_mut().for_each(|draw| draw.weight = terms.substitute(draw.weight, values));
        instance.chosen.retain(|chosen| values.iter().all(|(var, _)| var != chosen));
        instance.next = self.substitute(transition.next, values);
        instance
    }

    /// A formula that holds wherever the code has a step. It narrows the values that a pick need try.
    fn requirement(&mut self, code: CodeId, depth: u32) -> Term {
        let Some(depth) = depth.checked_sub(1) else { return Term::TRUE };
        let substituted = |this: &mut Self, formula, parameters: Vec<Var>, args: &[Term]| {
            let values: Vec<_> = parameters.into_iter().zip(args.iter().copied()).collect();
            this.projector.terms.substitute(formula, &values)
        };
        match *std::sync::Arc::clone(self.code.get(code)) {
            Code::Test(formula) => formula,
            Code::Act(action, ref args) => {
                let action = self.projector.theory.action(action);
                substituted(self, action.precondition, action.parameters.clone(), args)
            }
            Code::Call(callee, ref args) => {
                let procedure = self.code.procedure(callee).clone();
                let inner = self.requirement(procedure.body, depth / 2);
                substituted(self, inner, procedure.parameters, args)
            }
            Code::Then(first, _) if !self.code.summary(first).may_be_final => self.requirement(first, depth),
            Code::Pick(ref vars, condition, body) => {
                let inner = self.requirement(body, depth);
                let both = self.projector.terms.and([condition, inner]);
                self.projector.terms.exists_all(vars, both)
            }
            _ => Term::TRUE,
        }
    }

    pub(super) fn requirement_of_pick(&mut self, pick: CodeId) -> Term {
        if let Some(&known) = self.requirements.get(&pick) {
            return known;
        }
        let Code::Pick(_, condition, body) = **self.code.get(pick) else { return Term::TRUE };
        let inner = self.requirement(body, MAX_REQUIREMENT_DEPTH);
        let both = self.projector.terms.and([condition, inner]);
        self.requirements.insert(pick, both);
        both
    }
}
