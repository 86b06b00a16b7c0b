//! Turns the metric into the actions' rewards, and leaves out the functions that only count costs, which would make
//! every state look new to a search.

use std::collections::BTreeSet;

use super::expr::{Atom, Expr, FALSE, Operator, SymbolId, TRUE, Term};
use super::task::{Action, Change, Effect, Objective, Symbol, SymbolKind, Task};

/// How many increases one effect may stand for, counting each object that a `forall` sums over.
const MAX_CHARGES: usize = 10_000;

/// A number in the metric, with its weight.
struct Summand {
    atom: Atom,
    factors: Vec<Expr>,
    is_negative: bool,
}

fn read_by<'e>(expressions: impl Iterator<Item = &'e Expr>) -> BTreeSet<SymbolId> {
    expressions.flat_map(Expr::atoms).map(|atom| atom.symbol).collect()
}

/// `total-cost`, which many problems give no initial value.
pub fn total(task: &Task) -> Option<SymbolId> {
    let is_total = |symbol: &Symbol| {
        symbol.name == "total-cost" && symbol.kind == SymbolKind::Function && symbol.parameters.is_empty()
    };
    task.symbols.iter().position(is_total).map(SymbolId)
}

/// The functions that actions only add to and that nothing but the metric reads.
pub fn counters(task: &Task) -> Vec<SymbolId> {
    let mut candidates: BTreeSet<SymbolId> = task.metric.iter().flat_map(|metric| &metric.functions).copied().collect();
    candidates.retain(|&id| task.effects().any(|effect| effect.target.symbol == id));
    candidates.extend(total(task));
    if candidates.is_empty() {
        return Vec::new();
    }
    for effect in task.effects().filter(|effect| matches!(effect.change, Change::Assign(_) | Change::Scale(_))) {
        candidates.remove(&effect.target.symbol);
    }
    candidates.difference(&read_by(task.expressions())).copied().collect()
}

/// Gives each action what it takes off the metric as its reward, or else marks the metric as one that is ignored.
pub fn reward(task: &mut Task) {
    let Some(Objective::Minimize(amount)) = task.metric.as_ref().map(|metric| &metric.objective) else { return };
    let of_actions = |sum: Vec<Summand>| task.actions.iter().map(|action| rewards(task, action, &sum)).collect();
    let all: Option<Vec<Vec<Expr>>> = summands(amount, &[], false).and_then(of_actions);
    match (all, &mut task.metric) {
        (Some(all), _) => task.actions.iter_mut().zip(all).for_each(|(action, rewards)| action.rewards = rewards),
        (None, metric) => metric.iter_mut().for_each(|metric| metric.objective = Objective::Other),
    }
}

/// `None` unless the amount is linear. Constant summands are left out.
fn summands(amount: &Expr, factors: &[Expr], is_negative: bool) -> Option<Vec<Summand>> {
    match amount {
        Expr::Number(_) => Some(Vec::new()),
        Expr::Atom(atom) => Some(vec![Summand { atom: atom.clone(), factors: factors.to_vec(), is_negative }]),
        Expr::Apply(operator @ (Operator::Add | Operator::Subtract), operands) => {
            let is_subtracted = |at| *operator == Operator::Subtract && (at > 0 || operands.len() == 1);
            let parts = operands.iter().enumerate();
            let parts = parts.map(|(at, operand)| summands(operand, factors, is_negative != is_subtracted(at)));
            Some(parts.collect::<Option<Vec<_>>>()?.into_iter().flatten().collect())
        }
        Expr::Apply(Operator::Multiply, operands) => {
            let (numbers, others): (Vec<Expr>, Vec<Expr>) =
                operands.iter().cloned().partition(|operand| matches!(operand, Expr::Number(_)));
            let [only] = &others[..] else { return others.is_empty().then(Vec::new) };
            summands(only, &[factors, &numbers].concat(), is_negative)
        }
        _ => None,
    }
}

/// `None` if the action does more to a summand than add to it.
fn rewards(task: &Task, action: &Action, sum: &[Summand]) -> Option<Vec<Expr>> {
    let mut rewards = Vec::new();
    for Summand { atom, factors, is_negative } in sum {
        for effect in action.effects.iter().filter(|effect| effect.target.symbol == atom.symbol) {
            for Effect { condition, target, change, .. } in instances(task, effect)? {
                let Change::Increase(mut amount) = change else { return None };
                let matches = target.arguments.iter().zip(&atom.arguments).map(|(&own, &other)| task.same(own, other));
                let condition = Expr::and(matches.chain([condition]));
                if !factors.is_empty() {
                    amount = Expr::Apply(Operator::Multiply, factors.iter().cloned().chain([amount]).collect());
                }
                let reward = if *is_negative { amount } else { Expr::Apply(Operator::Subtract, vec![amount]) };
                if condition == TRUE {
                    rewards.push(reward);
                } else if condition != FALSE {
                    rewards.push(Expr::Apply(Operator::OnlyIf, vec![condition, reward]));
                }
            }
        }
    }
    // Where no action had a reward, each would cost 1.
    Some(if rewards.is_empty() { vec![Expr::Number("0".to_owned())] } else { rewards })
}

/// The effect with its `forall` written out, unless that is too long.
fn instances(task: &Task, effect: &Effect) -> Option<Vec<Effect>> {
    effect.variables.iter().try_fold(vec![effect.clone()], |effects, &variable| {
        let members = &task.types[task.type_of(variable)].members;
        let each = effects
            .iter()
            .flat_map(|effect| members.iter().map(move |&object| effect.instance(&[(variable, Term::Object(object))])));
        (effects.len() * members.len() <= MAX_CHARGES).then(|| each.collect())
    })
}

/// Removes the counters, and the tables of prices that only they used and no reward reads.
pub fn remove(task: &mut Task, counters: &[SymbolId]) {
    let charges = task.effects().filter(|effect| counters.contains(&effect.target.symbol));
    let mut prices = read_by(charges.filter_map(|effect| effect.operand()));
    for action in &mut task.actions {
        action.effects.retain(|effect| !counters.contains(&effect.target.symbol));
    }
    if !prices.is_empty() {
        let mut used = read_by(task.expressions());
        used.extend(task.effects().map(|effect| effect.target.symbol));
        prices.retain(|price| !used.contains(price));
    }
    let charged = read_by(task.actions.iter().flat_map(|action| &action.rewards));
    for id in counters.iter().chain(&prices) {
        task.symbols[id.0].kind = if charged.contains(id) { SymbolKind::Price } else { SymbolKind::Cost };
    }
    task.init.values.retain(|atom, _| task.symbols[atom.symbol.0].kind != SymbolKind::Cost);

    let note = match task.metric.as_ref().map(|metric| &metric.objective) {
        Some(Objective::Other) => "the `:metric` is no sum of action costs, so it is ignored",
        None if !counters.is_empty() => "the problem has no `:metric`, so each action costs 1",
        _ => return,
    };
    task.notes.push(note.to_owned());
}
