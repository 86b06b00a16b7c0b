//! Indexes from the values and later arguments of a symbol's atoms to their other arguments.
//!
//! An index holds the cells of a table with their columns in another order. It is made when a condition first needs
//! it. That of a later table follows from it by the writes between them, so it costs what the effects touched, and
//! every situation of a search or a history keeps its own.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::state::Table;
use crate::logic::{Args, SortId, SymbolId, Term};
use crate::projection::Projector;
use crate::projection::trie::Trie;

/// Where unlisted atoms are unknown, the index has a row for each, so they must not be too many.
const MAX_TUPLES: u128 = 1 << 22;
const FEW_TUPLES: u128 = 1 << 12;
const MAX_TUPLES_PER_CELL: u128 = 4;

/// Positions of arguments. The one after the last stands for the value.
pub(super) type Columns = SmallVec<[u8; 8]>;

/// The key for an atom's value. All that are not known share one, which is no constant's.
pub(super) fn key_of(value: Option<Term>) -> Term {
    value.filter(|value| value.is_constant()).unwrap_or(Term::from_bits(0))
}

#[derive(Default)]
pub(crate) struct Indexes {
    /// For a table, the one that a write first made it from, and the number of arguments of that write.
    parents: Vec<Option<(u32, u8)>>,
    /// By table. `None` where an index would be too large.
    made: FxHashMap<(SymbolId, u32, Columns), Option<Trie>>,
    subsorts: FxHashMap<(SortId, SortId), bool>,
}

impl Indexes {
    pub(super) fn note_write(&mut self, parent: u32, table: usize, arity: usize) {
        self.parents.resize(table, None);
        self.parents.push(u8::try_from(arity).ok().map(|arity| (parent, arity)));
    }
}

fn row(args: &[Term], value: Option<Term>, columns: &Columns) -> Args {
    columns.iter().map(|&at| args.get(usize::from(at)).copied().unwrap_or(key_of(value))).collect()
}

impl Projector {
    /// Maps nested once for each column. If the columns hold the value, every atom inside the sorts has a row, and
    /// otherwise every cell.
    pub(super) fn table_index(&mut self, symbol: SymbolId, table: u32, columns: &Columns) -> Option<Trie> {
        let arity = self.terms.signature().symbol(symbol).parameters.len();
        let key = |table| (symbol, table, columns.clone());
        let (mut missing, mut at) = (Vec::new(), table);
        let mut index = loop {
            if let Some(&made) = self.indexes.made.get(&key(at)) {
                break made;
            }
            missing.push(at);
            match self.indexes.parents.get(at as usize) {
                Some(&Some((parent, written))) if usize::from(written) == arity => at = parent,
                _ => {
                    let made = self.whole_index(symbol, self.tables[table as usize], columns);
                    self.indexes.made.insert(key(table), made);
                    return made;
                }
            }
        };
        for later in missing.into_iter().rev() {
            let [old, new] = [std::mem::replace(&mut at, later), later].map(|at| self.tables[at as usize].cells);
            for (args, [before, after]) in self.changed_cells(old, new, arity) {
                for (value, mark) in [(before, None), (after, Some(Term::TRUE.bits()))] {
                    if value.is_some() || columns.len() > arity {
                        index = index.map(|index| self.write_cell(index, &row(&args, value, columns), mark));
                    }
                }
            }
            self.indexes.made.insert(key(later), index);
        }
        index
    }

    fn whole_index(&mut self, symbol: SymbolId, table: Table, columns: &Columns) -> Option<Trie> {
        let sorts = self.terms.signature().symbol(symbol).parameters.clone();
        let mut atoms: Vec<Args> =
            self.changed_cells(Trie::EMPTY, table.cells, sorts.len()).into_iter().map(|cell| cell.0).collect();
        if columns.len() > sorts.len() {
            let most =
                if sorts.len() == 1 { MAX_TUPLES } else { FEW_TUPLES + MAX_TUPLES_PER_CELL * atoms.len() as u128 };
            self.terms.signature().tuple_count(&sorts).filter(|&count| count <= most)?;
            atoms = self.terms.tuples(&sorts);
        }
        let value = |args: &Args| self.descend(table.cells, args).map(Term::from_bits);
        let mut rows: Vec<(Args, Term)> =
            atoms.iter().map(|args| (row(args, value(args), columns), Term::TRUE)).collect();
        rows.sort_unstable();
        Some(self.cells_of(&rows, 0))
    }

    /// `Signature::is_subsort`, which goes through the members, remembered.
    pub(super) fn is_subsort(&mut self, part: SortId, whole: SortId) -> bool {
        let signature = self.terms.signature();
        part == whole
            || *self.indexes.subsorts.entry((part, whole)).or_insert_with(|| signature.is_subsort(part, whole))
    }
}
