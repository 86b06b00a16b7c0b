//! Terms as decision diagrams over their unknowns that have few values.
//!
//! A counter that goes up under an unknown condition doubles in size at every step, although it has only one value for
//! each case. Splitting it into those cases now and then keeps it small for ever.

use std::cmp::Reverse;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Term, Terms, deep};

/// An unknown with more values than this is not split into cases.
const MAX_VALUES: u128 = 64;
/// The sizes, as trees, at which a fluent's value is split. One that grows past them is left alone from then on.
const SIZES: std::ops::RangeInclusive<u32> = 256..=65_536;
const MAX_NODES: usize = 600;
const MAX_UNKNOWNS: usize = 24;
/// In nodes visited.
const MAX_WORK: usize = 12_000;

impl Terms {
    /// An equal term of at most half the size, or else the term itself.
    pub(super) fn split_if_shorter(&mut self, term: Term) -> Term {
        let size = self.tree_size(term);
        let is_promising = SIZES.contains(&size)
            && self.few_valued(term, &mut { MAX_NODES }).is_some_and(|all| all.len() <= MAX_UNKNOWNS);
        let diagram = is_promising.then(|| self.diagram(term, &mut FxHashMap::default(), &mut { MAX_WORK }));
        diagram.flatten().filter(|&diagram| self.tree_size(diagram) <= size / 2).unwrap_or(term)
    }

    /// `None` once `work`, a budget of nodes to visit, is spent.
    pub(super) fn diagram(&mut self, term: Term, done: &mut FxHashMap<Term, Term>, work: &mut usize) -> Option<Term> {
        if let Some(&known) = done.get(&term) {
            return Some(known);
        }
        // An unknown with more values tends to select among the others, as a position does.
        let atoms = self.few_valued(term, work)?.into_iter();
        let Some(atom) = atoms.min_by_key(|&atom| (Reverse(self.value_count(atom)), atom)) else { return Some(term) };
        let mut diagram = None;
        for value in self.values(self.declared_sort(atom)?) {
            let case = self.rewrite(term, &mut FxHashMap::from_iter([(atom, value)]), &mut |_, _| None);
            let (is_it, case) = (self.eq(atom, value), deep(|| self.diagram(case, done, work))?);
            diagram = Some(diagram.map_or(case, |others| self.ite(is_it, case, others)));
        }
        done.insert(term, diagram?);
        diagram
    }

    /// The ground atoms in a term that have few values.
    fn few_valued(&self, term: Term, work: &mut usize) -> Option<Vec<Term>> {
        let (mut atoms, mut met, mut pending) = (Vec::new(), FxHashSet::default(), vec![term]);
        while let Some(part) = pending.pop() {
            if !part.is_constant() && met.insert(part) {
                *work = work.checked_sub(1)?;
                pending.extend(self.args(part));
                atoms.extend((self.is_ground_atom(part) && self.has_few_values(part)).then_some(part));
            }
        }
        Some(atoms)
    }

    fn value_count(&self, unknown: Term) -> Option<u128> {
        self.signature().sort(self.declared_sort(unknown)?).size()
    }

    pub fn has_few_values(&self, unknown: Term) -> bool {
        self.value_count(unknown).is_some_and(|count| count <= MAX_VALUES)
    }
}
