//! Leaves out the functions that only count costs, which would make every state look new to a search.

use std::collections::BTreeSet;

use super::expr::{Expr, SymbolId};
use super::task::{Change, Symbol, SymbolKind, Task};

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
    let mut candidates: BTreeSet<SymbolId> = task.metric.iter().flatten().copied().collect();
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

/// Removes the counters, and the tables of prices that only they used.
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
    for id in counters.iter().chain(&prices) {
        task.symbols[id.0].kind = SymbolKind::Cost;
    }
    task.init.values.retain(|atom, _| task.symbols[atom.symbol.0].kind != SymbolKind::Cost);

    if !counters.is_empty() {
        let names: Vec<String> = counters.iter().map(|id| format!("`{}`", task.symbols[id.0].name)).collect();
        let names = names.join(", ");
        task.notes
            .push(format!("action costs are ignored ({names} left out): plans are valid, but may not be cheapest"));
    } else if task.metric.is_some() {
        task.notes.push("the `:metric` and its costs are ignored: plans are valid, but may not be cheapest".to_owned());
    }
}
