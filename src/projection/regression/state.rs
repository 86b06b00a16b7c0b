//! The regressed value of every atom in one situation.

use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::error::Result;
use crate::logic::{Args, Op, SymbolId, Term, Type, index_type};
use crate::projection::trie::Trie;
use crate::projection::{Projector, Situation};

/// An unknown argument is split into cases, so that atoms stay ground, where there are at most this many.
pub(crate) const MAX_CASES: u128 = 1024;
const MAX_COMPARED_CELLS: usize = 300;

/// Maps a symbol without arguments to its value, and any other to its table. Leaves out what is wholly unknown.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct State(pub(crate) Trie);

impl State {
    pub(crate) const UNKNOWN: State = State(Trie::EMPTY);
}

index_type!(LayerId);

/// The value of the atoms that have no cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Base {
    /// What this operator makes of the arguments.
    Atom(Op),
    False,
    /// False inside the argument sorts, and unknown outside.
    FalseInside,
    /// What an action made of it, worked out on demand.
    Layer(LayerId),
}

impl Base {
    pub(super) fn is_false(self) -> bool {
        matches!(self, Base::False | Base::FalseInside)
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Table {
    pub base: Base,
    /// Nested once for each argument. All keys lie inside the argument sorts.
    pub cells: Trie,
}

pub(crate) type Tables = IndexSet<Table, FxBuildHasher>;

impl Projector {
    fn unknown_op(&self, symbol: SymbolId, depth: u32) -> Op {
        Op::Unknown(symbol, if self.terms.signature().symbol(symbol).is_fleeting() { depth } else { 0 })
    }

    /// Only for a symbol with arguments.
    pub(crate) fn table(&self, situation: Situation, symbol: SymbolId) -> Table {
        match self.tries.get(situation.state.0, symbol.0) {
            Some(index) => self.tables[index as usize],
            None => Table { base: Base::Atom(self.unknown_op(symbol, situation.depth)), cells: Trie::EMPTY },
        }
    }

    /// Its position among the tables. `None` if the symbol is wholly unknown.
    pub(super) fn table_number(&self, situation: Situation, symbol: SymbolId) -> Option<u32> {
        self.tries.get(situation.state.0, symbol.0)
    }

    /// The cells in which two nests of maps differ, each with its old and new value.
    pub(super) fn changed_cells(&self, old: Trie, new: Trie, arity: usize) -> Vec<(Args, [Option<Term>; 2])> {
        let (mut changed, mut pending) = (Vec::new(), vec![(Args::new(), [old, new])]);
        while let Some((prefix, [old, new])) = pending.pop() {
            self.tries.differences(old, new, &mut |key, old, new| {
                let args: Args = prefix.iter().copied().chain([Term::from_bits(key)]).collect();
                match args.len() == arity {
                    true => changed.push((args, [old, new].map(|value| value.map(Term::from_bits)))),
                    false => pending.push((args, [old, new].map(|inner| inner.map_or(Trie::EMPTY, Trie)))),
                }
            });
        }
        changed
    }

    pub(crate) fn set_table(&mut self, state: &mut State, symbol: SymbolId, table: Table) {
        let is_unknown = table.cells == Trie::EMPTY && matches!(table.base, Base::Atom(Op::Unknown(..)));
        let index = (!is_unknown).then(|| self.tables.insert_full(table).0 as u32);
        state.0 = self.tries.set(state.0, symbol.0, index);
    }

    pub(crate) fn forget_symbol(&mut self, state: &mut State, symbol: SymbolId) {
        state.0 = self.tries.set(state.0, symbol.0, None);
    }

    /// What lies in nested maps under these constants: a further map, or at the last level a term.
    pub(crate) fn descend(&self, cells: Trie, args: &[Term]) -> Option<u32> {
        args.iter().try_fold(cells.0, |level, arg| self.tries.get(Trie(level), arg.bits()))
    }

    /// The regressed value of an atom whose arguments are regressed already.
    pub fn read(&mut self, situation: Situation, symbol: SymbolId, args: &[Term]) -> Result<Term> {
        let value = if args.is_empty() {
            let value = self.tries.get(situation.state.0, symbol.0).map(Term::from_bits);
            value.unwrap_or_else(|| match self.terms.signature().clock == Some(symbol) {
                true => Term::ZERO,
                false => self.terms.apply(self.unknown_op(symbol, situation.depth), &[]),
            })
        } else if args.iter().all(|arg| arg.is_constant()) {
            let table = self.table(situation, symbol);
            match self.descend(table.cells, args) {
                Some(cell) => Term::from_bits(cell),
                None => self.base_value(table.base, symbol, args)?,
            }
        } else {
            return self.read_by_cases(situation, symbol, &mut Args::from_slice(args), MAX_CASES);
        };
        Ok(self.settle(situation.knowledge, value))
    }

    fn base_value(&mut self, base: Base, symbol: SymbolId, args: &[Term]) -> Result<Term> {
        Ok(match base {
            Base::Atom(op) => self.terms.apply(op, args),
            Base::False => Term::FALSE,
            Base::FalseInside => match self.in_sorts(symbol, args) {
                Term::TRUE => Term::FALSE,
                inside => {
                    let outside = self.terms.apply(Op::Unknown(symbol, 0), args);
                    self.terms.and_not(outside, inside)
                }
            },
            Base::Layer(layer) => self.layer_value(layer, args)?,
        })
    }

    /// The arguments lie in the sorts that the symbol is declared over.
    pub(crate) fn in_sorts(&mut self, symbol: SymbolId, args: &[Term]) -> Term {
        let sorts = &self.terms.signature().symbol(symbol).parameters;
        if args.iter().zip(sorts).all(|(&arg, &sort)| arg.is_constant() && self.terms.position(arg, sort).is_some()) {
            return Term::TRUE;
        }
        let sorts = sorts.clone();
        self.terms.all_members(args, &sorts)
    }

    /// Splits on the first unknown argument: over its whole sort if that is small, else over the cells.
    pub(crate) fn read_by_cases(
        &mut self,
        situation: Situation,
        symbol: SymbolId,
        args: &mut Args,
        cases: u128,
    ) -> Result<Term> {
        let Some(at) = args.iter().position(|arg| !arg.is_constant()) else {
            return self.read(situation, symbol, args);
        };
        let (table, signature) = (self.table(situation, symbol), Arc::clone(self.terms.signature()));
        let (arg, declared) = (args[at], signature.symbol(symbol));
        let is_sparse = matches!(table.base, Base::False | Base::FalseInside);
        let size = signature.sort(declared.parameters[at]).size().filter(|&size| size <= cases && !is_sparse);
        let mut values = match size {
            Some(_) => self.terms.values(declared.parameters[at]),
            None => {
                let level = self.descend(table.cells, &args[..at]).map_or(Trie::EMPTY, Trie);
                self.tries.entries(level).map(|(key, _)| Term::from_bits(key)).collect()
            }
        };
        values.retain(|&value| self.terms.eq(arg, value) != Term::FALSE);
        let is_exhaustive = size.is_some() && self.terms.member(arg, declared.parameters[at]) == Term::TRUE;
        let otherwise = match is_exhaustive && !values.is_empty() {
            true => None,
            false => Some(self.base_value(table.base, symbol, args)?),
        };
        let mut branches = Vec::new();
        for value in values {
            self.tick()?;
            args[at] = value;
            let result = self.read_by_cases(situation, symbol, args, cases / size.unwrap_or(1).max(1))?;
            branches.push((self.terms.eq(arg, value), result));
        }
        args[at] = arg;
        Ok(self.select(branches, otherwise, signature.sort(declared.result).ty))
    }

    /// The result of the branch whose condition holds. No two hold together, and one does if there is no `otherwise`.
    fn select(&mut self, mut branches: Vec<(Term, Term)>, otherwise: Option<Term>, ty: Type) -> Term {
        let terms = &mut self.terms;
        let is_uniform = branches.windows(2).all(|pair| pair[0].1 == pair[1].1);
        if ty == Type::Bool && otherwise.map_or(!is_uniform, |otherwise| otherwise == Term::FALSE) {
            let cases: Args = branches.into_iter().map(|(condition, result)| terms.and([condition, result])).collect();
            return terms.or(cases);
        }
        let last = otherwise.or_else(|| Some(branches.pop()?.1)).unwrap_or(Term::FALSE);
        let differing = branches.into_iter().rev().filter(|&(_, result)| result != last);
        differing.fold(last, |rest, (condition, result)| terms.ite(condition, result, rest))
    }

    /// Gives a value to the atom of these constants, which lie inside their sorts.
    pub(crate) fn write(&mut self, situation: &mut Situation, symbol: SymbolId, args: &[Term], value: Term) {
        self.unknown_writes += u64::from(!value.is_constant());
        let is_atom = |op| self.terms.op(value) == op && self.terms.args(value) == args;
        if args.is_empty() {
            let cell = (!is_atom(self.unknown_op(symbol, situation.depth))).then_some(value.bits());
            situation.state.0 = self.tries.set(situation.state.0, symbol.0, cell);
            return;
        }
        let table = self.table(*situation, symbol);
        // Equal states must be one handle, so no cell repeats the base.
        let is_base = match table.base {
            Base::Atom(op) => is_atom(op),
            Base::False | Base::FalseInside => value == Term::FALSE,
            Base::Layer(_) => false,
        };
        let cells = self.write_cell(table.cells, args, (!is_base).then_some(value.bits()));
        if cells != table.cells {
            let (parent, count) = (self.table_number(*situation, symbol), self.tables.len());
            self.set_table(&mut situation.state, symbol, Table { cells, ..table });
            if let Some(parent) = parent.filter(|_| self.tables.len() > count) {
                self.indexes.note_write(parent, count, args.len());
            }
        }
    }

    pub(super) fn write_cell(&mut self, level: Trie, args: &[Term], mut cell: Option<u32>) -> Trie {
        if args.len() > 1 {
            let inner = self.tries.get(level, args[0].bits()).map_or(Trie::EMPTY, Trie);
            cell = Some(self.write_cell(inner, &args[1..], cell))
                .filter(|&inner| inner != Trie::EMPTY)
                .map(|inner| inner.0);
        }
        self.tries.set(level, args[0].bits(), cell)
    }

    /// Every atom that has a cell, with its value. `None` if there are more than `limit`, or some are not listed.
    pub fn cells(&self, situation: Situation, limit: usize) -> Option<Vec<(SymbolId, Args, Term)>> {
        let mut cells = Vec::new();
        for (symbol, entry) in self.tries.entries(situation.state.0) {
            let arity = self.terms.signature().symbol(SymbolId(symbol)).parameters.len();
            let table = self.tables.get_index(entry as usize).filter(|_| arity > 0);
            let mut pending = vec![(Args::new(), table.map_or(entry, |table| table.cells.0))];
            while let Some((args, level)) = pending.pop() {
                if cells.len() > limit || table.is_some_and(|table| matches!(table.base, Base::Layer(_))) {
                    return None;
                } else if args.len() == arity {
                    cells.push((SymbolId(symbol), args, Term::from_bits(level)));
                    continue;
                }
                let longer = |key| args.iter().copied().chain([Term::from_bits(key)]).collect();
                pending.extend(self.tries.entries(Trie(level)).map(|(key, inner)| (longer(key), inner)));
            }
        }
        Some(cells)
    }

    /// A condition under which two situations have the same future. `false` where they cannot be compared.
    pub fn same_state(&mut self, one: Situation, other: Situation) -> Result<Term> {
        let are_alike = self.identity(one) == Situation { state: one.state, ..self.identity(other) };
        let cells = |situation| self.cells(situation, MAX_COMPARED_CELLS).filter(|_| are_alike);
        let Some((ones, others)) = cells(one).zip(cells(other)) else { return Ok(Term::FALSE) };
        let mut equations = Vec::new();
        for (symbol, args, _) in ones.into_iter().chain(others) {
            let (left, right) = (self.read(one, symbol, &args)?, self.read(other, symbol, &args)?);
            equations.push(self.terms.eq(left, right));
        }
        Ok(self.terms.and(equations))
    }

    /// The nested maps of cells that are sorted by their arguments, from the argument `at` on.
    pub(crate) fn cells_of(&mut self, sorted: &[(Args, Term)], at: usize) -> Trie {
        let entries: Vec<(u32, u32)> = sorted
            .chunk_by(|a, b| a.0[at] == b.0[at])
            .map(|group| {
                let (args, value) = &group[0];
                (args[at].bits(), if at + 1 == args.len() { value.bits() } else { self.cells_of(group, at + 1).0 })
            })
            .collect();
        self.tries.reserve(2 * entries.len());
        self.tries.of_sorted(&entries)
    }
}
