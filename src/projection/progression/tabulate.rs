//! A normal form for situations with few possible states.
//!
//! Regressed terms keep growing while the set of possible states stays the same, so a search would never see a
//! situation twice. Listing the states, and choosing among them by a few Boolean variables, leaves finitely many forms.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::logic::{Args, Op, SortId, SymbolId, Term, Type};
use crate::projection::knowledge::slice::touches_common;
use crate::projection::{Knowledge, Projector, Situation};

/// In subterms visited.
const MAX_WORK: usize = 400_000;
const MAX_CELLS: usize = 300;
const MAX_NUMBERS: usize = 16;
const WORK_FOR_A_QUESTION: usize = 200;

impl Projector {
    /// A situation with the same possible states. Each of `conditions`, which may also be terms, is replaced by one with
    /// the same value in each world. `None`, with nothing changed, if the states are too many.
    pub fn tabulate(&mut self, situation: Situation, conditions: &mut [Term]) -> Option<Situation> {
        let cells = self.cells(situation, MAX_CELLS)?;
        let mut cells: Vec<(SymbolId, Args, Term)> = cells.into_iter().filter(|cell| !cell.2.is_constant()).collect();
        let all = self.constraints(situation.knowledge);
        let is_late = |this: &Self, part| {
            this.unknowns([part]).iter().any(|&atom| !matches!(this.terms.op(atom), Op::Unknown(_, 0)))
        };
        let late = all.iter().copied().filter(|&part| is_late(self, part) || !self.terms.free_vars(part).is_empty());
        let roots: Vec<Term> = cells.iter().map(|cell| cell.2).chain(conditions.iter().copied()).chain(late).collect();
        let related: FxHashSet<Term> =
            roots.iter().flat_map(|&root| self.constraints_on(situation.knowledge, root)).collect();
        let (related, others): (Vec<Term>, Vec<Term>) = all.into_iter().partition(|part| related.contains(part));
        // An atom that still has the value that the world chose for it is part of the state too.
        let blank = Situation { knowledge: Knowledge::NOTHING, ..situation };
        for atom in self.unknowns(roots.into_iter().chain(related.iter().copied())) {
            let (Op::Unknown(symbol, _), args) = (self.terms.op(atom), self.terms.copy_args(atom)) else { continue };
            if !self.terms.is_ground_atom(atom) || self.in_sorts(symbol, &args) != Term::TRUE {
                return None;
            } else if self.read(blank, symbol, &args).ok()? == atom && !cells.contains(&(symbol, args.clone(), atom)) {
                cells.push((symbol, args, atom));
            }
        }
        cells.sort();
        let is_world = self.terms.and(related);
        let columns = cells.iter().map(|cell| cell.2).chain(conditions.iter().copied());
        let rows = self.rows([is_world].into_iter().chain(columns).collect())?;
        let mut normal =
            others.into_iter().fold(Situation { depth: 0, ..blank }, |so_far, part| self.assume(so_far, part));
        normal.depth = situation.depth;
        for (at, (symbol, args, _)) in cells.iter().enumerate() {
            let value = self.selector(&rows, 1 + at, 0);
            self.write(&mut normal, *symbol, args, value);
        }
        for (at, condition) in conditions.iter_mut().enumerate() {
            *condition = self.selector(&rows, 1 + cells.len() + at, 0);
        }
        Some(normal)
    }

    /// The values that the terms can have together where the first holds, in order. `None` if there are none.
    fn rows(&mut self, columns: Vec<Term>) -> Option<Vec<Vec<Term>>> {
        let (mut rows, mut met, mut pending, mut work) = (BTreeSet::new(), FxHashSet::default(), vec![columns], 0);
        while let Some(columns) = pending.pop() {
            let parts = self.terms.subterms(columns.iter().copied());
            if parts.is_empty() {
                rows.insert(columns);
                continue;
            } else if work > MAX_WORK || parts.iter().any(|&part| self.defies_listing(part)) {
                return None;
            }
            let leaves = parts.iter().filter_map(|&part| Some((part, self.terms.declared_sort(part)?)));
            // Selectors first: they stand for the past, which many rows come to share.
            let Some((leaf, sort)) =
                leaves.filter(|leaf| self.terms.has_few_values(leaf.0)).min_by_key(|leaf| self.terms.op(leaf.0))
            else {
                work += WORK_FOR_A_QUESTION;
                pending.extend(self.cases_over_numbers(&columns)?);
                continue;
            };
            work += parts.len() * self.terms.signature().sort(sort).size()? as usize;
            for value in self.terms.values(sort) {
                let mut done = FxHashMap::from_iter([(leaf, value)]);
                let case: Vec<Term> =
                    columns.iter().map(|&column| self.terms.rewrite(column, &mut done, &mut |_, _| None)).collect();
                if case[0] != Term::FALSE && met.insert(case.clone()) {
                    pending.push(case);
                }
            }
        }
        Some(rows.into_iter().filter(|row| row[0] == Term::TRUE).collect::<Vec<_>>()).filter(|rows| !rows.is_empty())
    }

    /// What a world chose for such a term cannot be told by a row.
    fn defies_listing(&self, term: Term) -> bool {
        matches!(self.terms.op(term), Op::Exists(_)) || touches_common(&self.terms, term)
    }

    /// Where only numbers are left unknown, such as the readings of earlier situations: the cases of the first column
    /// that is not constant. `None` if it has too many.
    fn cases_over_numbers(&mut self, columns: &[Term]) -> Option<Vec<Vec<Term>>> {
        let with = |is_world, at: usize, value| {
            let mut case = columns.to_vec();
            (case[0], case[at]) = (is_world, value);
            case
        };
        let (mut cases, mut others) = (Vec::new(), columns[0]);
        let Some(at) = (1..columns.len()).find(|&at| !columns[at].is_constant()) else {
            let is_world = self.is_possible(Knowledge::NOTHING, columns[0]).ok()?;
            return Some(vec![with(Term::TRUE, 0, Term::bool(is_world))]);
        };
        while self.is_possible(Knowledge::NOTHING, others).ok()? {
            let value = match self.terms.ty(columns[at]) {
                Type::Bool => Term::bool(cases.is_empty()),
                _ if cases.len() == MAX_NUMBERS => return None,
                _ => self.world(Knowledge::NOTHING, others).ok()??.value(&mut self.terms, columns[at])?,
            };
            let is_it = self.terms.eq(columns[at], value);
            cases.push(with(self.terms.and([columns[0], is_it]), at, value));
            others = self.terms.and_not(others, is_it);
        }
        Some(cases)
    }

    /// One column as a decision tree over the variables that select a row.
    fn selector(&mut self, rows: &[Vec<Term>], column: usize, level: usize) -> Term {
        if rows.iter().all(|row| row[column] == rows[0][column]) {
            return rows[0][column];
        }
        while self.selectors.len() <= level {
            let var = self.terms.new_var("case", SortId::BOOL);
            self.reserve(var);
            self.selectors.push(self.terms.var(var));
        }
        let (low, high) = rows.split_at(rows.len() / 2);
        let (low, high) = (self.selector(low, column, level + 1), self.selector(high, column, level + 1));
        self.terms.ite(self.selectors[level], high, low)
    }
}
