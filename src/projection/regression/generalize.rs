//! Situations that stand for many: each atom has a constant value, or else regresses to itself.

use super::state::{Base, Table};
use crate::error::Result;
use crate::logic::{Args, Op, SymbolId, Term};
use crate::projection::trie::Trie;
use crate::projection::{Knowledge, Projector, Situation};

/// The atoms of one symbol that have a constant value.
pub struct Fixed {
    /// Whether every atom that is not listed is false. Those listed may then also be themselves.
    pub is_closed: bool,
    pub values: Vec<(Args, Term)>,
}

impl Situation {
    /// The same values, as if no step had been taken and nothing else were known.
    pub fn restarted(self) -> Situation {
        Situation { knowledge: Knowledge::NOTHING, depth: 0, ..self }
    }
}

impl Projector {
    /// Keeps the constant values of the symbol's atoms, and makes the others regress to themselves.
    pub fn keep_constants(&mut self, situation: &mut Situation, symbol: SymbolId) -> Result<()> {
        let sorts = self.terms.signature().symbol(symbol).parameters.clone();
        if sorts.is_empty() {
            let value = self.read(*situation, symbol, &[])?;
            let kept = if value.is_constant() { value } else { self.terms.apply(Op::Fluent(symbol), &[]) };
            self.write(situation, symbol, &[], kept);
            return Ok(());
        }
        let table = self.table(*situation, symbol);
        let mut cells = self.listed(table.cells, sorts.len());
        match table.base {
            Base::False | Base::Atom(Op::Fluent(_)) => cells.retain(|cell| !cell.1.is_constant()),
            Base::Atom(_) | Base::Layer(_) => self.make_symbolic(situation, symbol),
            Base::FalseInside => {
                self.make_symbolic(situation, symbol);
                cells.splice(..0, self.terms.tuples(&sorts).into_iter().map(|args| (args, Term::FALSE)));
            }
        }
        for (args, value) in cells {
            self.tick()?;
            let kept = if value.is_constant() { value } else { self.terms.apply(Op::Fluent(symbol), &args) };
            self.write(situation, symbol, &args, kept);
        }
        Ok(())
    }

    /// The situation in only those worlds where the atom of these constants has this value.
    pub fn suppose(
        &mut self,
        mut situation: Situation,
        symbol: SymbolId,
        args: &[Term],
        value: Term,
    ) -> Result<Situation> {
        let atom = self.read(situation, symbol, args)?;
        let has_it = self.terms.eq(atom, value);
        self.write(&mut situation, symbol, args, value);
        Ok(self.assume(situation, has_it))
    }

    /// What `keep_constants` kept.
    pub fn fixed(&mut self, situation: Situation, symbol: SymbolId) -> Result<Fixed> {
        let arity = self.terms.signature().symbol(symbol).parameters.len();
        if arity == 0 {
            let value = Some(self.read(situation, symbol, &[])?).filter(|value| value.is_constant());
            return Ok(Fixed { is_closed: false, values: Vec::from_iter(value.map(|value| (Args::new(), value))) });
        }
        let Table { base, cells } = self.table(situation, symbol);
        Ok(Fixed { is_closed: base == Base::False, values: self.listed(cells, arity) })
    }

    /// Equal for two situations exactly if the symbol's atoms have the same values in them.
    pub fn fingerprint(&self, situation: Situation, symbol: SymbolId) -> Option<u32> {
        self.tries.get(situation.state.0, symbol.0)
    }

    fn listed(&self, cells: Trie, arity: usize) -> Vec<(Args, Term)> {
        let mut levels = vec![(Args::new(), cells.0)];
        for _ in 0..arity {
            let deeper = levels.iter().flat_map(|(args, level)| {
                let longer = |key| args.iter().copied().chain([Term::from_bits(key)]).collect();
                self.tries.entries(Trie(*level)).map(move |(key, inner)| (longer(key), inner))
            });
            levels = deeper.collect();
        }
        levels.into_iter().map(|(args, value)| (args, Term::from_bits(value))).collect()
    }
}
