//! Which cells of a state the value of a formula rests on, and which of those a change of state touches.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use super::index::key_of;
use super::state::Base;
use crate::logic::{Change, SymbolId, Term};
use crate::projection::{Projector, Situation};

/// Some cells, as a hash. Two that collide only make more work.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Cells(u64);

impl Cells {
    pub fn all(symbol: SymbolId) -> Cells {
        Cells::atom(symbol, &[])
    }

    fn atom(symbol: SymbolId, args: &[Term]) -> Cells {
        Cells(FxBuildHasher.hash_one((symbol, args)))
    }

    /// Those with this key in one column of an index.
    pub fn with(symbol: SymbolId, column: usize, key: Term) -> Cells {
        Cells(FxBuildHasher.hash_one((symbol, !column, key)))
    }
}

/// What a regression has read.
#[derive(Default)]
pub(crate) struct Reads {
    /// Without those of rigid symbols.
    pub(super) cells: Vec<Cells>,
    /// Whether it read a value that the state does not give outright, which more knowledge may change.
    pub(super) has_unknowns: bool,
}

impl Projector {
    fn is_rigid(&self, symbol: SymbolId) -> bool {
        self.terms.signature().symbol(symbol).change == Change::Rigid
    }

    pub(super) fn note_cells(&mut self, symbol: SymbolId, cells: Cells) {
        if self.reads.is_some() && !self.is_rigid(symbol) {
            self.reads.iter_mut().for_each(|reads| reads.cells.push(cells));
        }
    }

    pub(super) fn note_read(&mut self, situation: Situation, symbol: SymbolId, args: &[Term]) {
        let is_known = |cell| Term::from_bits(cell).is_constant();
        let is_given = if args.is_empty() {
            self.table_number(situation, symbol).is_some_and(is_known)
        } else {
            let table = self.table(situation, symbol);
            args.iter().all(|arg| arg.is_constant())
                && self.descend(table.cells, args).map_or_else(
                    || {
                        table.base == Base::False
                            || (table.base.is_false() && self.in_sorts(symbol, args) == Term::TRUE)
                    },
                    is_known,
                )
        };
        self.reads.iter_mut().for_each(|reads| reads.has_unknowns |= !is_given);
        self.note_cells(symbol, Cells::atom(symbol, args));
    }

    /// All `Cells` of these symbols that differ between two situations. `None` if anything may.
    pub(super) fn touched(&self, symbols: &[SymbolId], old: Situation, new: Situation) -> Option<Vec<Cells>> {
        let mut touched = Vec::new();
        for &symbol in
            symbols.iter().filter(|&&symbol| self.table_number(old, symbol) != self.table_number(new, symbol))
        {
            let arity = self.terms.signature().symbol(symbol).parameters.len();
            touched.push(Cells::all(symbol));
            if self.is_rigid(symbol) {
                return None;
            } else if arity == 0 {
                continue;
            }
            let (old, new) = (self.table(old, symbol), self.table(new, symbol));
            if old.base != new.base {
                return None;
            }
            for (args, values) in self.changed_cells(old.cells, new.cells, arity) {
                touched.push(Cells::atom(symbol, &args));
                touched.extend(args.iter().enumerate().map(|(column, &arg)| Cells::with(symbol, column, arg)));
                touched.extend(values.map(|value| Cells::with(symbol, arity, key_of(value))));
            }
        }
        Some(touched)
    }
}
