//! Unit propagation: the values that follow from one constraint once some of its atoms are known.
//!
//! They join the known values of the new knowledge, and not its constraints, which imply them. So propagation may stop
//! anywhere, and leaves it to the solver to notice a contradiction.

use rustc_hash::FxHashMap;

use super::constraints::Knowledge;
use crate::logic::{Term, Type};
use crate::projection::Projector;
use crate::projection::trie::Trie;

/// Larger constraints are left to the solver.
const MAX_SIZE: u32 = 160;
/// An atom wakes only its newest constraints.
const MAX_WATCHERS: usize = 32;
/// How many constraints one new one may wake.
const MAX_WOKEN: usize = 2048;

impl Projector {
    /// Notes that a formula holds in every world. Knowledge never changes, so only what extends it will use that.
    pub(super) fn note_proved(&mut self, knowledge: Knowledge, formula: Term) {
        if knowledge != Knowledge::NOTHING && self.terms.tree_size(formula) <= MAX_SIZE {
            self.facts.proved.entry(knowledge).or_default().push(formula);
        }
    }

    /// Extends `values`, which are those of `earlier` and of the constraint that is added to it.
    pub(super) fn propagate(&mut self, earlier: Knowledge, constraint: Term, mut values: Trie) -> Trie {
        let mut holding = self.facts.proved.remove(&earlier).unwrap_or_default();
        let mut woken = match self.fixed_by(constraint) {
            Some((atom, _)) => self.watchers(atom).to_vec(),
            None => Vec::from_iter(self.watch(constraint).then_some(constraint)),
        };
        for _ in 0..MAX_WOKEN {
            while let Some(formula) = holding.pop() {
                for part in self.terms.conjuncts(formula) {
                    match self.fixed_by(part) {
                        Some((atom, _)) if self.facts.value_in(values, atom).is_some() => {}
                        Some((atom, _)) => {
                            values = self.with_values_of(values, part);
                            woken.extend(self.watchers(atom));
                        }
                        None => holding.extend(self.terms.forced_by_count(part).into_iter().flatten()),
                    }
                }
            }
            let Some(constraint) = woken.pop() else { break };
            // The watchers of an atom come from all the knowledge there is.
            let (positive, sign) = self.terms.unsigned(constraint);
            if self.facts.value_in(values, positive) == Some(Term::bool(sign)) {
                holding.push(self.terms.rewrite(constraint, &mut FxHashMap::default(), &mut |terms, term| {
                    terms.is_ground_atom(term).then(|| self.facts.value_in(values, term)).flatten()
                }));
            }
        }
        values
    }

    fn watchers(&self, atom: Term) -> &[Term] {
        self.facts.watchers.get(&atom).map_or(&[], |watchers| watchers)
    }

    /// Has the constraint's Boolean atoms wake it. False if it has none, or is too large.
    fn watch(&mut self, constraint: Term) -> bool {
        if self.terms.tree_size(constraint) > MAX_SIZE {
            return false;
        }
        let (mut pending, mut is_watched) = (smallvec::SmallVec::<[Term; 16]>::from_slice(&[constraint]), false);
        while let Some(term) = pending.pop() {
            if !self.terms.is_ground_atom(term) {
                pending.extend_from_slice(self.terms.args(term));
            } else if self.terms.ty(term) == Type::Bool {
                let watchers = self.facts.watchers.entry(term).or_default();
                watchers.retain(|watcher| *watcher != constraint);
                if watchers.len() == MAX_WATCHERS {
                    watchers.remove(0);
                }
                watchers.push(constraint);
                is_watched = true;
            }
        }
        is_watched
    }
}
