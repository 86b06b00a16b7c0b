//! Copying a situation from one projector into another.

use super::state::{Base, State, Table};
use crate::logic::{Import, SymbolId, Term};
use crate::projection::trie::Trie;
use crate::projection::{Knowledge, Projector, Situation};

impl Projector {
    /// The same situation, which must be consistent. `None` if some of its values are worked out from earlier ones.
    pub fn import(&mut self, from: &Projector, import: &mut Import, situation: Situation) -> Option<Situation> {
        let mut state = State::UNKNOWN;
        for (symbol, entry) in from.tries.entries(situation.state.0) {
            let arity = from.terms.signature().symbol(SymbolId(symbol)).parameters.len();
            if arity == 0 {
                let value = self.import_cells(from, import, entry, 0);
                state.0 = self.tries.set(state.0, symbol, Some(value));
                continue;
            }
            let Table { base, cells } = from.tables[entry as usize];
            if matches!(base, Base::Layer(_)) {
                return None;
            }
            let cells = Trie(self.import_cells(from, import, cells.0, arity));
            self.set_table(&mut state, SymbolId(symbol), Table { base, cells });
        }
        let mut copy = Situation { state, knowledge: Knowledge::NOTHING, known_then: None, depth: situation.depth };
        for constraint in from.constraints(situation.knowledge) {
            let constraint = import.term(&mut self.terms, constraint);
            copy = self.assume_possible(copy, constraint);
        }
        Some(copy)
    }

    /// Maps that nest `arity` deep, or with 0 a term.
    fn import_cells(&mut self, from: &Projector, import: &mut Import, cells: u32, arity: usize) -> u32 {
        if arity == 0 {
            return import.term(&mut self.terms, Term::from_bits(cells)).bits();
        }
        let copy =
            |(key, inner)| (self.import_cells(from, import, key, 0), self.import_cells(from, import, inner, arity - 1));
        let mut entries: Vec<(u32, u32)> = from.tries.entries(Trie(cells)).map(copy).collect();
        entries.sort_unstable();
        self.tries.of_sorted(&entries).0
    }
}
