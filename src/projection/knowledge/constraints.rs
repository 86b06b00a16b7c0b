//! The constraints that a world must meet, and the values that they fix outright.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::logic::{Args, Op, Term};
use crate::projection::trie::{Trie, Tries};
use crate::projection::{Projector, Situation};

/// Larger values are not searched for known parts at every read, only when a question is decided.
const MAX_SETTLED_SIZE: u32 = 24;
const MAX_CONSOLIDATIONS: usize = 6;

/// A list of constraints. Lists that begin alike share their beginning.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Knowledge(u32);

impl Knowledge {
    pub const NOTHING: Knowledge = Knowledge(0);
}

struct Entry {
    /// Maps terms to the constants that they are known to equal.
    values: Trie,
    length: u32,
    is_consistent: Option<bool>,
}

pub(crate) struct Facts {
    /// By the earlier knowledge, the constraint added to it, and the depth at which that was.
    entries: IndexMap<(Knowledge, Term, u32), Entry, FxBuildHasher>,
    values: Tries,
    /// The terms reduced under one knowledge.
    reduced: (Knowledge, FxHashMap<Term, Term>),
    /// The last knowledge that was consolidated, and what came of it.
    consolidated: [Knowledge; 2],
    /// For a Boolean atom, the constraints that may fix other atoms once it is known.
    pub(super) watchers: FxHashMap<Term, Args>,
    /// Formulas that the solver has shown to hold in every world.
    pub(super) proved: FxHashMap<Knowledge, Vec<Term>>,
}

impl Default for Facts {
    fn default() -> Facts {
        let nothing = Entry { values: Trie::EMPTY, length: 0, is_consistent: Some(true) };
        let entries = IndexMap::from_iter([((Knowledge::NOTHING, Term::TRUE, 0), nothing)]);
        Facts {
            entries,
            values: Tries::unshared(),
            reduced: (Knowledge::NOTHING, FxHashMap::default()),
            consolidated: [Knowledge::NOTHING; 2],
            watchers: FxHashMap::default(),
            proved: FxHashMap::default(),
        }
    }
}

impl Facts {
    fn key(&self, knowledge: Knowledge) -> (Knowledge, Term, u32) {
        *self.entries.get_index(knowledge.0 as usize).expect("knowledge of this projector").0
    }

    fn entry(&self, knowledge: Knowledge) -> &Entry {
        &self.entries[knowledge.0 as usize]
    }

    pub(super) fn value_in(&self, values: Trie, term: Term) -> Option<Term> {
        self.values.get(values, term.bits()).map(Term::from_bits)
    }

    pub(super) fn value(&self, knowledge: Knowledge, term: Term) -> Option<Term> {
        self.value_in(self.entry(knowledge).values, term)
    }

    pub fn node_count(&self) -> usize {
        self.entries.len() + self.values.node_count()
    }

    pub fn newest(&self, knowledge: Knowledge) -> Term {
        self.key(knowledge).1
    }

    /// The depth of the situation that added the newest constraint.
    pub fn depth(&self, knowledge: Knowledge) -> u32 {
        self.key(knowledge).2
    }

    pub fn length(&self, knowledge: Knowledge) -> usize {
        self.entry(knowledge).length as usize
    }

    /// The knowledge itself, then each shorter one, down to that of one constraint.
    pub fn lineage(&self, knowledge: Knowledge) -> impl Iterator<Item = Knowledge> {
        std::iter::successors(Some(knowledge), |&later| Some(self.key(later).0)).take(self.length(knowledge))
    }

    pub fn is_consistent(&self, knowledge: Knowledge) -> Option<bool> {
        self.entry(knowledge).is_consistent
    }

    pub fn set_consistent(&mut self, knowledge: Knowledge, is_consistent: bool) {
        self.entries[knowledge.0 as usize].is_consistent = Some(is_consistent);
    }
}

impl Projector {
    /// The constraints that `later` adds to `earlier`, oldest first.
    pub fn constraints_since(&self, earlier: Knowledge, later: Knowledge) -> Vec<Term> {
        let added = self.facts.lineage(later).take(self.facts.length(later) - self.facts.length(earlier));
        let mut constraints: Vec<Term> = added.map(|knowledge| self.facts.newest(knowledge)).collect();
        constraints.reverse();
        constraints
    }

    pub fn constraints(&self, knowledge: Knowledge) -> Vec<Term> {
        self.constraints_since(Knowledge::NOTHING, knowledge)
    }

    /// The situation in only those worlds where a regressed formula holds. There may be none.
    pub fn assume(&mut self, mut situation: Situation, formula: Term) -> Situation {
        if formula != Term::TRUE {
            if situation.known_then.is_some() {
                situation.known_then = Some(self.assume(situation.as_known_then(), formula).knowledge);
            }
            for part in self.terms.conjuncts(formula) {
                let part = self.settle(situation.knowledge, part);
                for part in self.terms.conjuncts(part) {
                    situation.knowledge = self.add_constraint(situation.knowledge, part, situation.depth);
                }
            }
        }
        situation
    }

    /// Like `assume`, for a formula that is known to hold in some world.
    pub fn assume_possible(&mut self, situation: Situation, formula: Term) -> Situation {
        let narrowed = self.assume(situation, formula);
        self.facts.set_consistent(narrowed.knowledge, true);
        narrowed
    }

    fn add_constraint(&mut self, earlier: Knowledge, constraint: Term, depth: u32) -> Knowledge {
        if let Some(index) = self.facts.entries.get_index_of(&(earlier, constraint, depth)) {
            return Knowledge(index as u32);
        }
        let &Entry { mut values, length, is_consistent } = self.facts.entry(earlier);
        if self.tiers.known_values && !constraint.is_constant() && self.terms.free_vars(constraint).is_empty() {
            values = self.with_values_of(values, constraint);
            values = self.propagate(earlier, constraint, values);
        }
        let is_consistent = (constraint == Term::FALSE || is_consistent == Some(false)).then_some(false);
        let entry = Entry { values, length: length + 1, is_consistent };
        Knowledge(self.facts.entries.insert_full((earlier, constraint, depth), entry).0 as u32)
    }

    /// Adds that a formula holds, and the value that it fixes.
    pub(super) fn with_values_of(&mut self, values: Trie, formula: Term) -> Trie {
        let (positive, sign) = self.terms.unsigned(formula);
        let values = self.facts.values.set(values, positive.bits(), Some(Term::bool(sign).bits()));
        match self.fixed_by(formula).filter(|&(atom, _)| atom != positive) {
            Some((atom, value)) => self.facts.values.set(values, atom.bits(), Some(value.bits())),
            None => values,
        }
    }

    /// The ground atom to which a constraint gives a value of its sort, and that value.
    pub fn fixed_by(&self, constraint: Term) -> Option<(Term, Term)> {
        let (positive, sign) = self.terms.unsigned(constraint);
        let (atom, value) = match (self.terms.op(constraint), self.terms.args(constraint)) {
            (Op::Eq, &[atom, value]) if value.is_constant() => (atom, value),
            _ => (positive, Term::bool(sign)),
        };
        let sort = self.terms.declared_sort(atom).filter(|_| self.terms.is_ground_atom(atom))?;
        self.terms.is_value_of(value, sort).then_some((atom, value))
    }

    pub(crate) fn known_value(&self, knowledge: Knowledge, term: Term) -> Option<Term> {
        self.facts.value(knowledge, term)
    }

    /// The term with known values put in, as far as that takes constant time.
    #[inline]
    pub fn settle(&mut self, knowledge: Knowledge, term: Term) -> Term {
        if term.is_constant() || knowledge == Knowledge::NOTHING { term } else { self.settle_unknown(knowledge, term) }
    }

    fn settle_unknown(&mut self, knowledge: Knowledge, term: Term) -> Term {
        let (positive, sign) = self.terms.unsigned(term);
        if let Some(value) = self.known_value(knowledge, positive) {
            return if sign { value } else { self.terms.not(value) };
        } else if self.terms.tree_size(term) > MAX_SETTLED_SIZE {
            return term;
        }
        let old = self.terms.copy_args(term);
        let new: Args = old.iter().map(|&arg| self.settle(knowledge, arg)).collect();
        if new == old {
            return term;
        }
        let rebuilt = self.terms.apply(self.terms.op(term), &new);
        self.known_value(knowledge, rebuilt).unwrap_or(rebuilt)
    }

    /// The term with all known values put in.
    pub fn reduce(&mut self, knowledge: Knowledge, term: Term) -> Term {
        let values = self.facts.entry(knowledge).values;
        if term.is_constant() || values == Trie::EMPTY {
            return term;
        } else if self.facts.reduced.0 != knowledge {
            self.facts.reduced = (knowledge, FxHashMap::default());
        }
        let mut known = |_: &mut _, term: Term| self.facts.values.get(values, term.bits()).map(Term::from_bits);
        self.terms.rewrite(term, &mut self.facts.reduced.1, &mut known)
    }

    /// Equivalent knowledge, in which values that were learned late are put into the earlier constraints. That
    /// often splits them into unrelated groups. It takes time linear in their number.
    pub fn consolidate(&mut self, mut situation: Situation) -> Situation {
        let given = situation.knowledge;
        if given == self.facts.consolidated[0] {
            return Situation { knowledge: self.facts.consolidated[1], ..situation };
        }
        for _ in 0..MAX_CONSOLIDATIONS {
            let (fixing, others): (Vec<Term>, Vec<Term>) =
                self.constraints(situation.knowledge).into_iter().partition(|&part| self.fixed_by(part).is_some());
            if fixing.is_empty() || others.is_empty() {
                break;
            }
            let blank = Situation { knowledge: Knowledge::NOTHING, ..situation };
            let fixed = fixing.into_iter().fold(blank, |so_far, part| self.assume(so_far, part));
            let reduced: Vec<Term> = others.iter().map(|&other| self.reduce(fixed.knowledge, other)).collect();
            if reduced == others {
                break;
            }
            situation = reduced.into_iter().fold(fixed, |so_far, part| self.assume(so_far, part));
        }
        self.facts.consolidated = [given, situation.knowledge];
        situation
    }
}
