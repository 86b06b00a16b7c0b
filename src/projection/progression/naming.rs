//! New unknowns in place of fluents' large values, so that the unknowns inside those can be forgotten.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::logic::{Args, Op, SymbolId, Term};
use crate::projection::Projector;

/// An atom with its regressed value.
pub(super) type Cell = (SymbolId, Args, Term);

/// The possible states of one situation.
#[derive(Clone)]
pub(super) struct Present {
    pub cells: Vec<Cell>,
    pub constraints: Vec<Term>,
}

/// A choice that the fluent could have made at some step, and that nothing speaks of.
pub(super) fn unused_choice(symbol: SymbolId, depth: u32, taken: &FxHashSet<Op>) -> Option<Op> {
    (1..=depth).map(|at| Op::Unknown(symbol, at)).find(|op| !taken.contains(op))
}

impl Present {
    /// Names each value that is larger than `size` and holds an unknown that is not `live`. Gives those cells' places.
    pub fn name_values(
        &mut self,
        projector: &mut Projector,
        live: &FxHashSet<Term>,
        size: u32,
        name_for: impl Fn(SymbolId) -> Option<Op>,
    ) -> Vec<usize> {
        let mut named = Vec::new();
        for (at, (symbol, args, value)) in self.cells.iter_mut().enumerate() {
            if projector.terms.tree_size(*value) > size
                && projector.unknowns([*value]).iter().any(|atom| !live.contains(atom))
                && let Some(op) = name_for(*symbol)
            {
                let name = projector.terms.apply(op, args);
                self.constraints.push(projector.terms.eq(name, std::mem::replace(value, name)));
                named.push(at);
            }
        }
        named
    }

    /// Changes the names in these cells for unused choices of the past. False, with nothing changed, if one is lacking.
    pub fn repay(&mut self, projector: &mut Projector, cells: &[usize], depth: u32, live: &FxHashSet<Term>) -> bool {
        let all = self.cells.iter().map(|cell| cell.2).chain(self.constraints.iter().chain(live).copied());
        let taken = projector.unknowns(all).into_iter().map(|atom| projector.terms.op(atom)).collect();
        let mut names = FxHashMap::default();
        for (symbol, args, borrowed) in cells.iter().map(|&at| &self.cells[at]) {
            let Some(op) = unused_choice(*symbol, depth, &taken) else { return false };
            names.insert(*borrowed, projector.terms.apply(op, args));
        }
        for term in self.cells.iter_mut().map(|cell| &mut cell.2).chain(&mut self.constraints) {
            *term = projector.terms.rewrite(*term, &mut names, &mut |_, _| None);
        }
        true
    }
}
