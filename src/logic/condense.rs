//! A short form for formulas over a few atoms.
//!
//! A fluent that is toggled or set under an unknown condition regresses to a longer formula at every step, although
//! it stays one of a few Boolean functions. Rebuilding it from its truth table keeps it small for ever.

use smallvec::SmallVec;

use super::{Op, Term, Terms, Type};

const MAX_SIZE: u32 = 128;
/// For each atom, the rows of the truth table in which it holds.
const COLUMNS: [u32; 5] = [0xAAAA_AAAA, 0xCCCC_CCCC, 0xF0F0_F0F0, 0xFF00_FF00, 0xFFFF_0000];

type Atoms = SmallVec<[Term; 8]>;

impl Terms {
    /// An equal term that is no larger.
    pub fn condense(&mut self, term: Term) -> Term {
        let mut atoms = Atoms::new();
        if !(4..=MAX_SIZE).contains(&self.tree_size(term))
            || !self.is_connective(term)
            || !self.collect_atoms(term, &mut atoms)
        {
            return self.split_if_shorter(term);
        }
        atoms.sort_unstable();
        let rebuilt = self.of_table(self.table_of(term, &atoms), &atoms);
        std::cmp::min_by_key(rebuilt, term, |&term| self.tree_size(term))
    }

    fn is_connective(&self, term: Term) -> bool {
        match self.op(term) {
            Op::Not | Op::And | Op::Or => true,
            Op::Ite | Op::Eq => self.ty(self.args(term)[1]) == Type::Bool,
            _ => false,
        }
    }

    /// False if there are too many.
    fn collect_atoms(&self, formula: Term, atoms: &mut Atoms) -> bool {
        if self.is_connective(formula) {
            return self.args(formula).iter().all(|&part| self.collect_atoms(part, atoms));
        } else if !atoms.contains(&formula) {
            atoms.push(formula);
        }
        atoms.len() <= COLUMNS.len()
    }

    fn table_of(&self, formula: Term, atoms: &[Term]) -> u32 {
        if let Some(at) = atoms.iter().position(|&atom| atom == formula) {
            return COLUMNS[at];
        }
        let parts: SmallVec<[u32; 4]> = self.args(formula).iter().map(|&part| self.table_of(part, atoms)).collect();
        match self.op(formula) {
            Op::Not => !parts[0],
            Op::Eq => !(parts[0] ^ parts[1]),
            Op::Ite => parts[0] & parts[1] | !parts[0] & parts[2],
            Op::And => parts.into_iter().fold(u32::MAX, |all, part| all & part),
            _ => parts.into_iter().fold(0, |any, part| any | part),
        }
    }

    /// Splits on the last atom.
    fn of_table(&mut self, table: u32, atoms: &[Term]) -> Term {
        let Some((&atom, others)) = atoms.split_last().filter(|_| table != 0 && table != u32::MAX) else {
            return Term::bool(table != 0);
        };
        let (column, distance) = (COLUMNS[others.len()], 1 << others.len());
        let (with, without) =
            (table & column | (table & column) >> distance, table & !column | (table & !column) << distance);
        let then = self.of_table(with, others);
        if with == !without {
            return self.eq(atom, then);
        }
        let otherwise = if with == without { then } else { self.of_table(without, others) };
        self.ite(atom, then, otherwise)
    }
}
