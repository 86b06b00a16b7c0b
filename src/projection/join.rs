//! Two situations as one, where branches of a plan meet. The worlds of both stay apart by what each branch has seen.

use super::trie::Trie;
use super::{Knowledge, Projector, Situation};
use crate::error::Result;
use crate::logic::{Args, SymbolId, Term};
use crate::theory::Act;

impl Projector {
    /// What a sensing action tells, as a term about the situation after it.
    pub fn what_is_sensed(&mut self, act: &Act) -> Option<Term> {
        let (sensed, bindings) = (self.theory.action(act.action).senses?, self.bindings_of(act));
        Some(self.terms.substitute(sensed, &bindings))
    }

    /// For two situations that have no world in common: the one that has the worlds of both, and the condition that
    /// picks out those of the first. `None` if their states are not of the same form.
    pub fn join(&mut self, one: Situation, other: Situation) -> Result<Option<(Situation, Term)>> {
        let is_aligned = one.depth == other.depth || self.fleeting.is_empty();
        let Some(atoms) = self.differences(one, other).filter(|_| is_aligned) else { return Ok(None) };
        let shared = self.common_beginning(one.knowledge, other.knowledge);
        let [mut ones, mut others] = [one, other].map(|side| self.constraints_since(shared, side.knowledge));
        let both: Vec<Term> = ones.extract_if(.., |constraint| others.contains(constraint)).collect();
        others.retain(|constraint| !both.contains(constraint));
        let sides = [ones, others].map(|constraints| self.terms.and(constraints));
        let mut joined = Situation { knowledge: shared, depth: one.depth.max(other.depth), ..one };
        for (symbol, args) in atoms {
            let values = (self.read(one, symbol, &args)?, self.read(other, symbol, &args)?);
            let value = self.terms.ite(sides[0], values.0, values.1);
            self.write(&mut joined, symbol, &args, value);
        }
        let either = self.terms.or(sides);
        joined = both.into_iter().chain([either]).fold(joined, |so_far, constraint| self.assume(so_far, constraint));
        Ok(Some((joined, sides[0])))
    }

    fn common_beginning(&self, one: Knowledge, other: Knowledge) -> Knowledge {
        let length = self.facts.length(one).min(self.facts.length(other));
        let [ones, others] = [one, other].map(|side| self.facts.lineage(side).skip(self.facts.length(side) - length));
        ones.zip(others).find(|pair| pair.0 == pair.1).map_or(Knowledge::NOTHING, |pair| pair.0)
    }

    /// The atoms whose values are not the same term, if they can be listed.
    fn differences(&self, one: Situation, other: Situation) -> Option<Vec<(SymbolId, Args)>> {
        let mut found = Vec::new();
        for symbol in self.differing_keys([one.state.0, other.state.0]).into_iter().map(SymbolId) {
            let arity = self.terms.signature().symbol(symbol).parameters.len();
            let mut pending = vec![(Args::new(), [Trie::EMPTY; 2])];
            if arity > 0 {
                let tables = [one, other].map(|side| self.table(side, symbol));
                (tables[0].base == tables[1].base).then_some(())?;
                pending[0].1 = tables.map(|table| table.cells);
            }
            while let Some((args, levels)) = pending.pop() {
                if args.len() == arity {
                    found.push((symbol, args));
                    continue;
                }
                for key in self.differing_keys(levels) {
                    let inner = levels.map(|level| self.tries.get(level, key).map_or(Trie::EMPTY, Trie));
                    pending.push((args.iter().copied().chain([Term::from_bits(key)]).collect(), inner));
                }
            }
        }
        Some(found)
    }

    fn differing_keys(&self, [one, other]: [Trie; 2]) -> Vec<u32> {
        let changed = self.tries.entries(one).filter(|&(key, value)| self.tries.get(other, key) != Some(value));
        let added = self.tries.entries(other).filter(|&(key, _)| self.tries.get(one, key).is_none());
        changed.chain(added).map(|entry| entry.0).collect()
    }
}
