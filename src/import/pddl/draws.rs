//! Arranges an action's clauses under the draws that they depend on. Clauses that share no coin are drawn apart.

use super::expr::{Atom, Expr, FALSE, Operator, TRUE};
use super::task::{Action, Change, Effect, SymbolKind, Task};
use crate::error::{Error, Result};
use crate::logic::deep;

/// Coins that bear on one clause multiply.
const MAX_CLAUSES: usize = 20_000;

#[derive(Clone)]
pub enum Clause {
    Effect(Effect),
    Senses(Expr),
    Reward(Expr),
    /// The probability of the first part.
    Chance(String, [Vec<Clause>; 2]),
}

/// What an expression is once a coin has fallen.
fn given(expr: &Expr, coin: &Atom, side: bool) -> Expr {
    match expr {
        Expr::Atom(atom) if atom == coin => [FALSE, TRUE][usize::from(side)].clone(),
        Expr::Apply(operator, operands) => {
            let mut operands = Vec::from_iter(operands.iter().map(|operand| given(operand, coin, side)));
            match operator {
                Operator::And => Expr::and(operands),
                Operator::Or => Expr::or(operands),
                Operator::Not => operands.remove(0).negated(),
                Operator::Imply => operands.remove(0).implies(operands.remove(0)),
                Operator::OnlyIf if operands[0] == TRUE => operands.remove(1),
                Operator::OnlyIf if operands[0] == FALSE => Expr::Number("0".to_owned()),
                _ => Expr::Apply(*operator, operands),
            }
        }
        Expr::Bind(quantifier, variables, body) => Expr::bind(*quantifier, variables.clone(), given(body, coin, side)),
        _ => expr.clone(),
    }
}

/// Each with its probability.
fn coins_in<'a>(task: &'a Task, expr: &Expr) -> Vec<(Atom, &'a str)> {
    let coin = |atom: &Atom| match &task.symbols[atom.symbol.0].kind {
        SymbolKind::Coin(heads) => Some((atom.clone(), heads.as_str())),
        _ => None,
    };
    expr.atoms().into_iter().filter_map(coin).collect()
}

impl Clause {
    fn coins<'a>(&self, task: &'a Task) -> Vec<(Atom, &'a str)> {
        match self {
            Clause::Effect(effect) => {
                [&effect.condition].into_iter().chain(effect.operand()).flat_map(|it| coins_in(task, it)).collect()
            }
            Clause::Senses(expr) | Clause::Reward(expr) => coins_in(task, expr),
            Clause::Chance(..) => Vec::new(),
        }
    }

    fn given(&self, coin: &Atom, side: bool) -> Option<Clause> {
        Some(match self.clone() {
            Clause::Effect(mut effect) => {
                effect.condition = Some(given(&effect.condition, coin, side)).filter(|it| *it != FALSE)?;
                if let Change::Assign(value) | Change::Scale(value) | Change::Increase(value) = &mut effect.change {
                    *value = given(value, coin, side);
                }
                Clause::Effect(effect)
            }
            Clause::Senses(expr) => Clause::Senses(given(&expr, coin, side)),
            Clause::Reward(expr) => Clause::Reward(given(&expr, coin, side)),
            drawn => drawn,
        })
    }
}

/// `None` once the budget of clauses is spent.
fn arrange(task: &Task, clauses: Vec<Clause>, budget: &mut usize) -> Option<Vec<Clause>> {
    let (mut arranged, mut rest): (Vec<Clause>, Vec<Clause>) =
        clauses.into_iter().partition(|clause| clause.coins(task).is_empty());
    while !rest.is_empty() {
        let (mut coins, mut linked, mut at) = (indexmap::IndexSet::<_>::from_iter(rest[0].coins(task)), Vec::new(), 0);
        while let Some(coin) = coins.get_index(at).cloned() {
            for clause in rest.extract_if(.., |clause| clause.coins(task).contains(&coin)) {
                coins.extend(clause.coins(task));
                linked.push(clause);
            }
            at += 1;
        }
        *budget = budget.checked_sub(linked.len())?;
        // An outer coin was made before those inside its outcomes.
        let (coin, heads) = coins.iter().min_by_key(|coin| coin.0.symbol)?;
        let mut part =
            |side| deep(|| arrange(task, linked.iter().filter_map(|it| it.given(coin, side)).collect(), budget));
        arranged.push(Clause::Chance((*heads).to_owned(), [part(true)?, part(false)?]));
    }
    Some(arranged)
}

/// An action has one result, so several observations become the binary digits of a number.
fn sensed(action: &Action) -> Option<Expr> {
    let weight = |digit: usize| Expr::Number((num_bigint::BigUint::from(1u8) << digit).to_string());
    let digit = |(at, seen): (usize, &Expr)| Expr::Apply(Operator::OnlyIf, vec![seen.clone(), weight(at)]);
    match &action.observations[..] {
        [] => None,
        [only] => Some(only.clone()),
        several => Some(Expr::Apply(Operator::Add, several.iter().enumerate().map(digit).collect())),
    }
}

/// Each action's clauses. Its precondition comes to ask what it did for every way that the coins can fall.
pub fn clauses(task: &mut Task) -> Result<Vec<Vec<Clause>>> {
    let mut all = Vec::new();
    for at in 0..task.actions.len() {
        let (action, mut budget) = (&task.actions[at], MAX_CLAUSES);
        let too_many = || Error::at(action.place.clone(), "this action has too many probabilistic outcomes");
        let (mut pending, mut claims) =
            (Vec::from_iter(action.precondition.conjuncts().iter().rev().cloned()), Vec::new());
        while let Some(claim) = pending.pop() {
            let Some((coin, _)) = coins_in(task, &claim).pop() else {
                claims.push(claim);
                continue;
            };
            budget = budget.checked_sub(1).ok_or_else(too_many)?;
            pending.extend([false, true].map(|side| given(&claim, &coin, side)));
        }
        let clauses = (action.effects.iter().cloned().map(Clause::Effect))
            .chain(sensed(action).map(Clause::Senses))
            .chain(action.rewards.iter().cloned().map(Clause::Reward));
        let has_coins = budget < MAX_CLAUSES;
        all.push(arrange(task, clauses.collect(), &mut budget).ok_or_else(too_many)?);
        if has_coins {
            task.actions[at].precondition = Expr::and(claims);
        }
    }
    Ok(all)
}
