//! Worlds in hand. To show that something is possible, one world in which it holds is enough.
//!
//! Groups of constraints are independent, so any worlds of theirs combine into one. Small groups get theirs by
//! guessing, and the others keep those that the solver finds.

use std::cell::RefCell;
use std::rc::Rc;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::slice::Group;
use crate::logic::{Op, Term, Terms, deep};
use crate::projection::{Knowledge, Projector};
use crate::solver::Witness;

const WORLDS_FOR_A_GROUP: usize = 12;
const MAX_GROUPS: usize = 50_000;
const MAX_GUESSED_CONSTRAINTS: usize = 12;
const GUESSES: usize = 12;
const COMBINATIONS: usize = 12;
/// Evaluating a larger formula many times may cost more than the solver.
const MAX_EVALUATED_NODES: usize = 3000;

/// Values of ground atoms and variables. More are taken from the witness, or else guessed, when they are asked for.
#[derive(Default)]
struct World {
    values: FxHashMap<Term, Option<Term>>,
    witness: Option<Witness>,
}

pub(crate) struct Worlds {
    /// By the group's version, the newest last.
    of_group: FxHashMap<Knowledge, Vec<Rc<RefCell<World>>>>,
    random: ChaCha8Rng,
    done: FxHashMap<Term, Term>,
}

impl Default for Worlds {
    fn default() -> Worlds {
        Worlds { of_group: FxHashMap::default(), random: ChaCha8Rng::seed_from_u64(0), done: FxHashMap::default() }
    }
}

impl World {
    fn value(&mut self, terms: &mut Terms, random: &mut ChaCha8Rng, leaf: Term) -> Option<Term> {
        *self.values.entry(leaf).or_insert_with(|| match &mut self.witness {
            Some(Witness::Model(model)) => model.value(terms, leaf),
            Some(Witness::Assignment(given)) => {
                given.value(leaf).or_else(|| terms.random_value(terms.declared_sort(leaf)?, random))
            }
            None => terms.random_value(terms.declared_sort(leaf)?, random),
        })
    }

    /// Gives atoms the values that one way of meeting the formula names. Blind guesses would seldom hit one value of a
    /// large sort.
    fn lean_toward(&mut self, terms: &Terms, random: &mut ChaCha8Rng, formula: Term, sign: bool) {
        match (terms.op(formula), terms.args(formula)) {
            _ if terms.tree_size(formula) as usize > MAX_EVALUATED_NODES => {}
            (Op::Not, &[inner]) => self.lean_toward(terms, random, inner, !sign),
            (op @ (Op::And | Op::Or), parts) if (op == Op::And) == sign => {
                deep(|| parts.iter().for_each(|&part| self.lean_toward(terms, random, part, sign)))
            }
            (Op::And | Op::Or | Op::OneOf, parts) => {
                let part = parts[random.random_range(0..parts.len())];
                deep(|| self.lean_toward(terms, random, part, sign))
            }
            (Op::Eq, &[atom, value])
                if sign
                    && value.is_constant()
                    && terms.is_ground_atom(atom)
                    && terms.declared_sort(atom).is_some_and(|sort| terms.is_value_of(value, sort)) =>
            {
                self.values.entry(atom).or_insert(Some(value));
            }
            _ => {}
        }
    }
}

/// The term where its ground atoms and variables have these values. It is no constant if that takes more to tell.
fn evaluate(
    terms: &mut Terms,
    done: &mut FxHashMap<Term, Term>,
    term: Term,
    mut value: impl FnMut(&mut Terms, Term) -> Option<Term>,
) -> Term {
    terms.rewrite(term, done, &mut |terms, term| match terms.op(term) {
        Op::Exists(_) => Some(term),
        Op::Var(_) => value(terms, term).or(Some(term)),
        _ if terms.is_ground_atom(term) => value(terms, term).or(Some(term)),
        _ => None,
    })
}

/// Clearing costs as much as the capacity, which one large formula would otherwise set for ever.
fn reset(done: &mut FxHashMap<Term, Term>) {
    done.clear();
    done.shrink_to(256);
}

impl Worlds {
    pub fn clear(&mut self) {
        self.of_group.clear();
    }

    fn keep(&mut self, version: Knowledge, world: Rc<RefCell<World>>) {
        if self.of_group.len() > MAX_GROUPS {
            self.of_group.clear();
        }
        let kept = self.of_group.entry(version).or_default();
        if kept.len() == WORLDS_FOR_A_GROUP {
            kept.remove(0);
        }
        kept.push(world);
    }
}

impl Projector {
    pub(crate) fn keep_witness(&mut self, groups: &[Group], witness: Witness) {
        let world = Rc::new(RefCell::new(World { values: FxHashMap::default(), witness: Some(witness) }));
        groups.iter().for_each(|&group| self.worlds.keep(self.index.version(group), Rc::clone(&world)));
    }

    /// Whether the group has a world, after guessing until it has `wanted` of them.
    pub(crate) fn has_world(&mut self, group: Group, wanted: usize) -> bool {
        let (version, constraints) = (self.index.version(group), self.index.constraints(group));
        let count = |worlds: &Worlds| worlds.of_group.get(&version).map_or(0, Vec::len);
        // Where guessing has failed once, the SAT solver is quicker.
        let is_from_sat = |world: &Rc<RefCell<World>>| matches!(world.borrow().witness, Some(Witness::Assignment(_)));
        let has_failed = || self.worlds.of_group.get(&version).is_some_and(|kept| kept.iter().all(is_from_sat));
        if count(&self.worlds) < wanted && constraints.len() <= MAX_GUESSED_CONSTRAINTS && !has_failed() {
            let fixed: FxHashMap<_, _> = constraints
                .iter()
                .filter_map(|&part| self.fixed_by(part))
                .map(|(atom, value)| (atom, Some(value)))
                .collect();
            for guess in 0..GUESSES {
                let (mut world, Worlds { random, done, .. }) =
                    (World { values: fixed.clone(), witness: None }, &mut self.worlds);
                if guess % 2 == 1 {
                    constraints.iter().for_each(|&part| world.lean_toward(&self.terms, random, part, true));
                }
                reset(done);
                let mut value = |terms: &mut Terms, leaf| {
                    world.values.extend(self.facts.value(version, leaf).map(|known| (leaf, Some(known))));
                    world.value(terms, random, leaf)
                };
                let mut is_met = |&part: &Term| evaluate(&mut self.terms, done, part, &mut value) == Term::TRUE;
                let is_world = constraints.iter().all(&mut is_met);
                let is_costly = done.len() > MAX_EVALUATED_NODES;
                if is_world {
                    self.worlds.keep(version, Rc::new(RefCell::new(world)));
                }
                if is_costly || count(&self.worlds) >= wanted {
                    break;
                }
            }
        }
        count(&self.worlds) > 0
    }

    /// Whether some combination of worlds in hand makes the formula true. `groups` are those that bear on it.
    pub(crate) fn is_witnessed(&mut self, groups: &[Group], formula: Term) -> bool {
        self.find_in_hand(groups, formula, |value| value == Term::TRUE).is_some()
    }

    /// The term's value in some world.
    pub(crate) fn value_in_hand(&mut self, groups: &[Group], term: Term) -> Option<Term> {
        self.find_in_hand(groups, term, Term::is_constant)
    }

    fn find_in_hand(&mut self, groups: &[Group], term: Term, is_wanted: fn(Term) -> bool) -> Option<Term> {
        if !groups.iter().all(|&group| self.has_world(group, WORLDS_FOR_A_GROUP / 3)) {
            return None;
        }
        let Projector { worlds: Worlds { of_group, random, done }, index, terms, .. } = self;
        let mut free = World::default();
        for round in 0..COMBINATIONS {
            let mut chosen = SmallVec::<[(Group, usize); 8]>::new();
            free.values.clear();
            reset(done);
            let value = |terms: &mut Terms, leaf| {
                let Some(group) = index.group_of(terms, leaf) else { return free.value(terms, random, leaf) };
                let worlds = of_group.get(&index.version(group))?;
                let at = chosen.iter().find(|choice| choice.0 == group).map(|choice| choice.1).unwrap_or_else(|| {
                    // The largest group's worlds cost most, so each of them gets its turn.
                    let turn =
                        if groups.first() == Some(&group) { round } else { random.random_range(0..worlds.len()) };
                    chosen.push((group, worlds.len() - 1 - turn % worlds.len()));
                    chosen[chosen.len() - 1].1
                });
                worlds[at].borrow_mut().value(terms, random, leaf)
            };
            let found = evaluate(terms, done, term, value);
            if is_wanted(found) {
                return Some(found);
            } else if done.len() > MAX_EVALUATED_NODES {
                break;
            }
        }
        None
    }
}
