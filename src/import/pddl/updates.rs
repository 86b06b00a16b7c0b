//! Turns an action's numeric effects into assignments that agree wherever they meet.
//!
//! In PDDL, increases of one number add up, and an action that gives a number two values is not applicable. Nor is
//! one that scales a number twice. In a theory, each effect states the new value, and a disagreement is a fault.

use indexmap::IndexMap;

use super::expr::{Atom, Expr, FALSE, Operator, SymbolId, TRUE, Term, VariableId};
use super::task::{Action, Change, Effect, Task};
use crate::error::{Error, Result};

/// How many increases of one function an action may have, counting each object that a `forall` sums over.
const MAX_SUMMANDS: usize = 10_000;
/// How many pairs of one action's effects may change the same number.
const MAX_MEETINGS: usize = 10_000;

pub fn resolve(task: &mut Task) -> Result<()> {
    let mut actions = std::mem::take(&mut task.actions);
    for action in &mut actions {
        let mut by_function: IndexMap<SymbolId, Vec<Effect>> = IndexMap::new();
        for effect in action.effects.extract_if(.., |effect| effect.operand().is_some()) {
            by_function.entry(effect.target.symbol).or_default().push(effect);
        }
        for effects in by_function.into_values() {
            let (increases, assignments): (Vec<Effect>, Vec<Effect>) =
                effects.into_iter().partition(|effect| matches!(effect.change, Change::Increase(_)));
            let mut updates = Updates { task, action, meetings: 0 };
            let increases = updates.one_for_each_target(increases)?;
            let sums = increases.iter().enumerate().map(|(own, _)| updates.total(own, &increases));
            let sums = sums.collect::<Result<Vec<Effect>>>()?;
            let agreement = updates.agreement(&assignments, &sums)?;
            action.precondition = Expr::and([action.precondition.clone(), agreement]);
            action.effects.extend(assignments.into_iter().chain(sums));
        }
    }
    task.actions = actions;
    Ok(())
}

/// The work on one action's effects on one function.
struct Updates<'a> {
    task: &'a mut Task,
    action: &'a Action,
    meetings: usize,
}

fn operand(effect: &Effect) -> Expr {
    effect.operand().expect("only numeric effects come here").clone()
}

fn only_if(condition: Expr, amount: Expr) -> Expr {
    if condition == TRUE { amount } else { Expr::Apply(Operator::OnlyIf, vec![condition, amount]) }
}

/// The variables of an effect whose values all lead to the same target.
fn absent_from_target(effect: &Effect) -> Vec<VariableId> {
    let absent = |variable: &VariableId| !effect.target.arguments.contains(&Term::Variable(*variable));
    effect.variables.iter().copied().filter(absent).collect()
}

impl Updates<'_> {
    fn too_many(&self, what: &str, limit: usize) -> Error {
        Error::at(self.action.place.clone(), format!("this action has more {what} than the limit of {limit}"))
    }

    /// Writes out sums over objects, and joins increases whose targets are written alike.
    fn one_for_each_target(&self, increases: Vec<Effect>) -> Result<Vec<Effect>> {
        let mut groups: IndexMap<(Atom, Vec<VariableId>), Vec<Effect>> = IndexMap::new();
        let mut count = 0;
        for increase in increases {
            let summed = absent_from_target(&increase);
            let members = |variable| &self.task.types[self.task.type_of(variable)].members;
            let sizes = summed.iter().map(|&variable| members(variable).len());
            count = sizes.fold(1, usize::saturating_mul).saturating_add(count);
            if count > MAX_SUMMANDS {
                return Err(self.too_many("increases of one function", MAX_SUMMANDS));
            }
            let mut instances = vec![increase];
            for variable in summed {
                let for_each_object = |effect: &Effect| -> Vec<Effect> {
                    members(variable).iter().map(|&it| effect.instance(&[(variable, Term::Object(it))])).collect()
                };
                instances = instances.iter().flat_map(for_each_object).collect();
            }
            groups.entry((instances[0].target.clone(), instances[0].variables.clone())).or_default().extend(instances);
        }
        let join = |mut group: Vec<Effect>| {
            if group.len() == 1 {
                return group.remove(0);
            }
            let amounts = group.iter().map(|effect| only_if(effect.condition.clone(), operand(effect))).collect();
            let condition = Expr::or(group.iter().map(|effect| effect.condition.clone()));
            Effect { condition, change: Change::Increase(Expr::Apply(Operator::Add, amounts)), ..group.remove(0) }
        };
        Ok(groups.into_values().map(join).collect())
    }

    /// The part of `other` that changes `target`, unless there can be none.
    fn meeting(&mut self, target: &Atom, other: &Effect) -> Result<Option<Effect>> {
        let (binding, same_target) = self.task.matching(&other.variables, &other.target.arguments, &target.arguments);
        let is_ruled_out = |condition: &Expr| {
            let Expr::Same(left, right) = *condition else { return *condition == FALSE };
            let differ = [Expr::Same(left, right).negated(), Expr::Same(right, left).negated()];
            self.action.precondition.conjuncts().iter().any(|conjunct| differ.contains(conjunct))
        };
        if same_target.conjuncts().iter().any(is_ruled_out) {
            return Ok(None);
        }
        self.meetings += 1;
        if self.meetings > MAX_MEETINGS {
            return Err(self.too_many("pairs of effects that may change the same number", MAX_MEETINGS));
        }
        let instance = other.instance(&binding);
        Ok(Some(Effect { condition: Expr::and([same_target, instance.condition.clone()]), ..instance }))
    }

    /// The assignment for one increase, with the amounts of all the others that meet it.
    fn total(&mut self, own: usize, increases: &[Effect]) -> Result<Effect> {
        let effect = &increases[own];
        let mut summands = vec![Expr::Atom(effect.target.clone())];
        match operand(effect) {
            Expr::Apply(Operator::Add, amounts) => summands.extend(amounts),
            amount => summands.push(amount),
        }
        for other in increases[..own].iter().chain(&increases[own + 1..]) {
            let met = self.meeting(&effect.target, other)?;
            summands.extend(met.map(|met| only_if(met.condition.clone(), operand(&met))));
        }
        Ok(Effect { change: Change::Assign(Expr::Apply(Operator::Add, summands)), ..effect.clone() })
    }

    /// That no assignment disagrees with itself, another one or a sum.
    fn agreement(&mut self, assignments: &[Effect], sums: &[Effect]) -> Result<Expr> {
        let mut claims = Vec::new();
        for (index, effect) in assignments.iter().enumerate() {
            let first_rival = if absent_from_target(effect).is_empty() { index + 1 } else { index };
            for (at, other) in assignments.iter().chain(sums).enumerate().skip(first_rival) {
                let other = self.with_new_variables(other);
                let Some(met) = self.meeting(&effect.target, &other)? else { continue };
                if let (Change::Scale(_), Change::Scale(_)) = (&effect.change, &met.change) {
                    claims.push(self.scaled_once(effect, &met, at == index)?);
                } else if met.operand() != effect.operand() {
                    let agree = Expr::Apply(Operator::Compare("="), vec![operand(effect), operand(&met)]);
                    claims.push(effect.requires(met.requires(agree)));
                }
            }
        }
        Ok(Expr::and(claims))
    }

    /// That a scaling and the part of one that meets it do not both happen. It is an error if they always do.
    /// With `is_own`, that part is a copy of the same effect, and may be the very same instance.
    fn scaled_once(&self, effect: &Effect, met: &Effect, is_own: bool) -> Result<Expr> {
        let task = &*self.task;
        let pairs = absent_from_target(effect).into_iter().zip(&met.variables);
        let equations = pairs.map(|(own, &copy)| task.same(Term::Variable(own), Term::Variable(copy)));
        let has_choice = met.variables.iter().any(|&variable| task.types[task.type_of(variable)].members.len() > 1);
        if met.condition == effect.condition && (has_choice || !is_own) {
            let name = &task.symbols[effect.target.symbol.0].name;
            let message = format!("two `scale-up` or `scale-down` effects on one number (`{name}`) are not supported");
            return Err(Error::at(self.action.place.clone(), message));
        }
        Ok(effect.requires(met.requires(if is_own { Expr::and(equations) } else { FALSE })))
    }

    fn with_new_variables(&mut self, effect: &Effect) -> Effect {
        let copy = |variable: &VariableId| self.task.new_variable(self.task.variables[variable.0].clone());
        let variables: Vec<VariableId> = effect.variables.iter().map(copy).collect();
        let renaming: Vec<_> =
            effect.variables.iter().copied().zip(variables.iter().map(|&new| Term::Variable(new))).collect();
        Effect { variables, ..effect.instance(&renaming) }
    }
}
