//! Which atoms are worth showing to someone who looks at a history.

use std::collections::BTreeSet;

use super::state::Base;
use crate::logic::{Args, SortKind, SymbolId, Term};
use crate::projection::trie::{Entries, Trie};
use crate::projection::{Projector, Situation};

impl Projector {
    /// The arguments of at most `limit` atoms of a symbol, and whether those are all. Where it has too many, they are
    /// the ones that a fact or an effect has reached in one of the situations.
    pub fn atoms_of(&mut self, symbol: SymbolId, situations: &[Situation], limit: usize) -> (Vec<Args>, bool) {
        let signature = std::sync::Arc::clone(self.terms.signature());
        let sorts = &signature.symbol(symbol).parameters;
        let named = sorts.iter().try_fold(1u128, |count, &sort| match &signature.sort(sort).kind {
            SortKind::Bool => Some(count.saturating_mul(2)),
            SortKind::Members(members) => Some(count.saturating_mul(members.named_count())),
            SortKind::Unbounded => None,
        });
        if named.is_some_and(|count| count <= limit as u128) {
            return (self.terms.tuples(sorts), signature.tuple_count(sorts).is_some());
        }
        let mut levels: Vec<Trie> = situations.iter().map(|&situation| self.table(situation, symbol).cells).collect();
        levels.dedup();
        let mut found = BTreeSet::new();
        for level in levels {
            self.collect_cells(level, &mut Args::new(), sorts.len(), limit, &mut found);
        }
        (found.into_iter().collect(), false)
    }

    /// The arguments of the atoms that may be true, if all others inside the symbol's sorts are false.
    pub fn possible_atoms(&self, situation: Situation, symbol: SymbolId) -> Option<BTreeSet<Args>> {
        let arity = self.terms.signature().symbol(symbol).parameters.len();
        let table = (arity > 0).then(|| self.table(situation, symbol))?;
        let mut found = matches!(table.base, Base::False | Base::FalseInside).then(BTreeSet::new)?;
        self.collect_cells(table.cells, &mut Args::new(), arity, usize::MAX, &mut found);
        Some(found)
    }

    fn collect_cells(&self, level: Trie, args: &mut Args, arity: usize, limit: usize, found: &mut BTreeSet<Args>) {
        let mut entries = Entries::of(level);
        while let Some((key, inner)) = entries.next(&self.tries).filter(|_| found.len() < limit) {
            args.push(Term::from_bits(key));
            if args.len() == arity {
                found.insert(args.clone());
            } else {
                self.collect_cells(Trie(inner), args, arity, limit, found);
            }
            args.pop();
        }
    }

    /// True only if all that is known of the symbol's atoms is the same in both situations.
    pub fn is_known_alike(&self, symbol: SymbolId, first: Situation, second: Situation) -> bool {
        first.knowledge == second.knowledge
            && !self.terms.signature().symbol(symbol).parameters.is_empty()
            && self.table(first, symbol) == self.table(second, symbol)
    }
}
