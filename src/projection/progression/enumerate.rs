//! Removing unknowns from a formula by listing the values that it leaves to the others.

use std::collections::BTreeSet;

use crate::error::Result;
use crate::logic::{Args, Term};
use crate::projection::knowledge::slice::touches_common;
use crate::projection::{Knowledge, Projector};

/// Each row takes a question to the solver.
const MAX_ROWS: usize = 256;
const MAX_COLUMNS: usize = 16;

impl Projector {
    /// A formula about the atoms `kept` alone that holds exactly where some values of the other unknowns meet
    /// `formula`. `None` if there are too many cases, or the solver cannot list them.
    pub(super) fn enumerated(&mut self, formula: Term, kept: &[Term]) -> Result<Option<Term>> {
        let terms = &self.terms;
        if kept.len() > MAX_COLUMNS
            || !kept.iter().all(|&atom| terms.has_few_values(atom))
            || !self.unknowns([formula]).into_iter().all(|atom| terms.is_ground_atom(atom))
            || !terms.free_vars(formula).is_empty()
            || terms.subterms([formula]).into_iter().any(|part| touches_common(terms, part))
        {
            return Ok(None);
        }
        let (mut rows, mut others) = (BTreeSet::<Args>::new(), formula);
        while rows.len() <= MAX_ROWS {
            let Ok(found) = self.world(Knowledge::NOTHING, others) else { break };
            let Some(mut world) = found else { return Ok(Some(self.one_of_rows(kept, &Vec::from_iter(rows), 0))) };
            let row = kept.iter().map(|&atom| world.value(&mut self.terms, atom)).collect::<Option<Args>>();
            let Some(row) = row.filter(|row| rows.insert(row.clone())) else { break };
            let is_it = self.terms.all_eq(kept, &row);
            others = self.terms.and_not(others, is_it);
        }
        self.check_limits().map(|()| None)
    }

    /// That the atoms from `column` on have the values of one of the sorted rows.
    fn one_of_rows(&mut self, atoms: &[Term], rows: &[Args], column: usize) -> Term {
        let Some(&atom) = atoms.get(column) else { return Term::bool(!rows.is_empty()) };
        let mut cases = Args::new();
        for alike in rows.chunk_by(|one, other| one[column] == other[column]) {
            let parts = [self.terms.eq(atom, alike[0][column]), self.one_of_rows(atoms, alike, column + 1)];
            cases.push(self.terms.and(parts));
        }
        self.terms.or(cases)
    }
}
