//! Forgetting what is only about the past, so that a long run's late steps cost what its early ones did.
//!
//! An unknown that no fluent's value holds any more can never be asked about again. Eliminating it from the
//! constraints leaves exactly the same possible states, and so the same answers about the present and the future.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};

use super::naming::{Cell, Present, unused_choice};
use crate::error::Result;
use crate::logic::{Op, SortId, Term, Var};
use crate::projection::knowledge::slice::touches_common;
use crate::projection::{Knowledge, Projector, Situation};

/// The steps and constraints that pass between two attempts, at the least.
const MIN_PERIOD: usize = 12;
const MANY_CONSTRAINTS: usize = 32;
/// A fluent whose value is larger gets a new unknown for it, which frees those inside.
const MAX_UNNAMED_SIZE: u32 = 12;
/// The same where that takes an attempt that may be in vain.
const MAX_SIZE_WITHOUT_LOAN: u32 = 256;
/// The budget for elimination, in subterms visited for each subterm of the constraints.
const WORK_FOR_A_SUBTERM: usize = 200;
/// Constraints that elimination leaves with this many subterms are worth the questions that listing takes.
const MIN_ENUMERATED_SIZE: usize = 150;

/// What must keep its meaning, besides the present situation.
#[derive(Default)]
pub struct Held {
    /// Regressed.
    pub terms: Vec<Term>,
    /// Earlier ones, to be used with the new knowledge.
    pub situations: Vec<Situation>,
}

/// Forgets along one history, as seldom as keeps the cost for each step constant. When it does so follows from the
/// history alone.
#[derive(Default)]
pub struct Forgetter {
    /// The depth and the number of constraints, added up, at which the next attempt is made.
    due: usize,
    stand_ins: FxHashMap<SortId, Var>,
}

/// Constraints, and where each ground atom occurs in them.
#[derive(Default)]
struct Store {
    /// One that is removed becomes `true`.
    constraints: Vec<Term>,
    places: FxHashMap<Term, Vec<usize>>,
}

impl Store {
    fn add(&mut self, projector: &Projector, constraint: Term) {
        for atom in projector.unknowns([constraint]) {
            self.places.entry(atom).or_default().push(self.constraints.len());
        }
        self.constraints.push(constraint);
    }

    fn places_of(&self, atom: Term) -> Vec<usize> {
        self.places[&atom].iter().copied().filter(|&at| self.constraints[at] != Term::TRUE).collect()
    }
}

impl Forgetter {
    pub fn is_due(&self, projector: &Projector, situation: Situation) -> bool {
        let age = situation.depth as usize + projector.facts.length(situation.knowledge);
        projector.tiers.known_values && age >= self.due.max(MIN_PERIOD)
    }

    /// For going on with another projector.
    pub fn drop_terms(&mut self) {
        self.stand_ins.clear();
    }

    /// A situation with the same possible states, given that there are any. Its knowledge says nothing reliable of
    /// any earlier situation or regressed term that is not `held`.
    pub fn forget(&mut self, projector: &mut Projector, situation: Situation, held: &Held) -> Result<Situation> {
        let situation = projector.with_implied_numbers(situation)?;
        let all = || held.situations.iter().copied().chain([situation]);
        let Some(mut states) = all().map(|one| projector.cells(one, usize::MAX)).collect::<Option<Vec<_>>>() else {
            self.due = 2 * (situation.depth as usize + projector.facts.length(situation.knowledge));
            return Ok(situation);
        };
        let mut effort = states.iter().map(Vec::len).sum::<usize>() + held.terms.len();
        let mut cells = states.pop().unwrap_or_default();
        cells.retain(|cell| !cell.2.is_constant());
        // A sum of many unknowns is no longer kept flat, and then could not be taken apart.
        if cells.iter().any(|cell| projector.terms.op(cell.2) == Op::Sum && projector.terms.args(cell.2).len() > 2) {
            effort = 0;
        }
        let old = projector.constraints(situation.knowledge);
        let mut new = situation;
        if !(cells.is_empty() && old.is_empty()) {
            let earlier = states.iter().flatten().map(|cell| cell.2);
            let held = Held { terms: earlier.chain(held.terms.iter().copied()).collect(), situations: all().collect() };
            let constraints = self.reduced(projector, &mut new, cells, &old, &held)?;
            if constraints != old {
                new.knowledge = Knowledge::NOTHING;
                new = constraints.into_iter().fold(new, |so_far, part| projector.assume_possible(so_far, part));
                projector.worlds.clear();
            }
        }
        self.due = new.depth as usize + 2 * projector.facts.length(new.knowledge) + effort + MIN_PERIOD;
        Ok(new)
    }

    /// The constraints that are left once the situation's cells are rewritten.
    fn reduced(
        &mut self,
        projector: &mut Projector,
        situation: &mut Situation,
        mut cells: Vec<Cell>,
        old: &[Term],
        held: &Held,
    ) -> Result<Vec<Term>> {
        let constraints = projector.with_fixed_values(old, &mut cells);
        let values = cells.iter().map(|cell| cell.2);
        let atoms = projector.unknowns(values.chain(constraints.iter().chain(old).chain(&held.terms).copied()));
        let mut live = projector.readable(&atoms, &held.situations)?;
        live.extend(projector.unknowns(held.terms.iter().copied()));
        let taken: FxHashSet<Op> = atoms.iter().map(|&atom| projector.terms.op(atom)).collect();
        let (depth, mut present) = (situation.depth, Present { cells, constraints });
        present.name_values(projector, &live, MAX_UNNAMED_SIZE, |symbol| unused_choice(symbol, depth, &taken));

        // A fluent that made a choice at every step has no name to spare until elimination frees one. It borrows one.
        let loan = |symbol| Some(Op::Unknown(symbol, depth + 1)).filter(|op| !taken.contains(op));
        let mut on_loan = present.clone();
        let borrowers = on_loan.name_values(projector, &live, MAX_SIZE_WITHOUT_LOAN, loan);
        let is_repaid = !borrowers.is_empty() && {
            self.shrink(projector, &mut on_loan, live.clone())?;
            on_loan.repay(projector, &borrowers, depth, &live)
        };
        match is_repaid {
            true => present = on_loan,
            false => self.shrink(projector, &mut present, live)?,
        }
        present.cells.iter().for_each(|(symbol, args, value)| projector.write(situation, *symbol, args, *value));
        Ok(present.constraints)
    }

    /// Removes from the constraints the unknowns that are neither `live` nor in a cell.
    fn shrink(&mut self, projector: &mut Projector, present: &mut Present, mut live: FxHashSet<Term>) -> Result<()> {
        live.extend(projector.unknowns(present.cells.iter().map(|cell| cell.2)));
        let (mut store, constraints) = (Store::default(), std::mem::take(&mut present.constraints));
        projector.terms.tightest(constraints).into_iter().for_each(|constraint| store.add(projector, constraint));
        projector.drop_unrelated(&mut store, &live);
        self.eliminate(projector, &mut store, &live)?;
        projector.enumerate_tangles(&mut store, &live)?;
        present.constraints = projector.terms.tightest(store.constraints);
        Ok(())
    }

    /// Takes the unknown that occurs least first. One that cannot be eliminated simply stays.
    fn eliminate(&mut self, projector: &mut Projector, store: &mut Store, live: &FxHashSet<Term>) -> Result<()> {
        let mut work = WORK_FOR_A_SUBTERM * projector.terms.subterms(store.constraints.iter().copied()).len();
        let dead: FxHashSet<Term> = store.places.keys().copied().filter(|atom| !live.contains(atom)).collect();
        let entry = |store: &Store, atom| (store.places_of(atom).len(), atom);
        let mut queue: BTreeSet<(usize, Term)> = dead.iter().map(|&atom| entry(store, atom)).collect();
        while let Some((count, atom)) = queue.pop_first().filter(|_| work > 0) {
            projector.tick()?;
            let (places, terms) = (store.places_of(atom), &mut projector.terms);
            let Some(sort) = terms.declared_sort(atom).filter(|_| count > 0 && count == places.len()) else { continue };
            let var = *self.stand_ins.entry(sort).or_insert_with(|| terms.new_var("past", sort));
            let mut done = FxHashMap::from_iter([(atom, terms.var(var))]);
            let parts = places.iter().map(|&at| terms.rewrite(store.constraints[at], &mut done, &mut |_, _| None));
            let parts: Vec<Term> = parts.collect();
            if let Some(left) = terms.eliminate(var, &parts, &mut work) {
                places.into_iter().for_each(|at| store.constraints[at] = Term::TRUE);
                left.into_iter().for_each(|constraint| store.add(projector, constraint));
                // Only the exact order unwinds a chain of sums from its end, which keeps the bounds few.
                let neighbours = projector.unknowns(parts).into_iter().filter(|other| dead.contains(other));
                queue.extend(neighbours.map(|other| entry(store, other)));
            }
        }
        Ok(())
    }
}

impl Projector {
    /// Many equations may fix a number that none of them fixes alone. With its value put in, they all drop out.
    fn with_implied_numbers(&mut self, mut situation: Situation) -> Result<Situation> {
        let mut counts = FxHashMap::<Term, usize>::default();
        if self.facts.length(situation.knowledge) >= MANY_CONSTRAINTS {
            for constraint in self.constraints(situation.knowledge) {
                let is_equation = self.terms.op(constraint) == Op::Eq && self.terms.tree_size(constraint) <= 64;
                let atoms = if is_equation { self.unknowns([constraint]) } else { Vec::new() };
                atoms.into_iter().for_each(|atom| *counts.entry(atom).or_default() += 1);
            }
        }
        counts.retain(|&atom, &mut count| count >= MANY_CONSTRAINTS / 2 && self.terms.ty(atom).is_number());
        for atom in BTreeSet::from_iter(counts.into_keys()) {
            if let Some(value) =
                self.value(situation.knowledge, atom).or_else(|_| self.check_limits().map(|()| None))?
            {
                let is_it = self.terms.eq(atom, value);
                situation = self.assume_possible(situation, is_it);
            }
        }
        Ok(situation)
    }

    /// Puts the values that some constraints fix into the others, and into the cells.
    fn with_fixed_values(&mut self, constraints: &[Term], cells: &mut [Cell]) -> Vec<Term> {
        let fixed: FxHashMap<Term, Term> = constraints.iter().filter_map(|&part| self.fixed_by(part)).collect();
        let (mut done, mut value) = (FxHashMap::default(), |_: &mut _, atom| fixed.get(&atom).copied());
        cells.iter_mut().for_each(|cell| cell.2 = self.terms.rewrite(cell.2, &mut done, &mut value));
        let mut found = Vec::new();
        for &part in constraints {
            let is_fixing = self.fixed_by(part).is_some();
            let part = if is_fixing { part } else { self.terms.rewrite(part, &mut done, &mut value) };
            found.extend(self.terms.conjuncts(part));
        }
        found
    }

    /// Those of the atoms that are still some fluent's own value, or that an atom with unknown arguments may mean.
    fn readable(&mut self, atoms: &[Term], situations: &[Situation]) -> Result<FxHashSet<Term>> {
        let vague = atoms.iter().filter(|&&atom| !self.terms.is_ground_atom(atom));
        let (vague, mut found) = (FxHashSet::from_iter(vague.map(|&atom| self.terms.op(atom))), FxHashSet::default());
        for &atom in atoms {
            let (op @ Op::Unknown(symbol, _), args) = (self.terms.op(atom), self.terms.copy_args(atom)) else {
                continue;
            };
            for &situation in situations {
                let blank = Situation { knowledge: Knowledge::NOTHING, ..situation };
                if vague.contains(&op) || self.read(blank, symbol, &args)? == atom {
                    found.insert(atom);
                    break;
                }
            }
        }
        Ok(found)
    }

    /// Replaces constraints that dead unknowns still tie together by a list of what they allow, where that is shorter.
    fn enumerate_tangles(&mut self, store: &mut Store, live: &FxHashSet<Term>) -> Result<()> {
        let (mut met, mut taken) = (FxHashSet::default(), FxHashSet::default());
        for first in 0..store.constraints.len() {
            let (mut places, mut kept, mut has_dead) = (Vec::new(), BTreeSet::new(), false);
            let mut pending = vec![first];
            while let Some(at) = pending.pop() {
                if !taken.insert(at) {
                    continue;
                }
                places.push(at);
                for atom in self.unknowns([store.constraints[at]]) {
                    if live.contains(&atom) {
                        kept.insert(atom);
                    } else if met.insert(atom) {
                        has_dead = true;
                        pending.extend(store.places_of(atom));
                    }
                }
            }
            let parts = || places.iter().map(|&at| store.constraints[at]);
            let size = if has_dead { self.terms.subterms(parts()).len() } else { 0 };
            if size < MIN_ENUMERATED_SIZE {
                continue;
            }
            let tangle = self.terms.and(parts());
            let listed = self.enumerated(tangle, &Vec::from_iter(kept))?;
            if let Some(listed) = listed.filter(|&listed| self.terms.subterms([listed]).len() < size) {
                places.into_iter().for_each(|at| store.constraints[at] = Term::TRUE);
                self.terms.conjuncts(listed).into_iter().for_each(|part| store.add(self, part));
            }
        }
        Ok(())
    }

    /// Drops the constraints that no chain of shared unknowns ties to a live one. They can be met, so they say nothing.
    fn drop_unrelated(&self, store: &mut Store, live: &FxHashSet<Term>) {
        let is_anchor = |&term: &Term| live.contains(&term) || touches_common(&self.terms, term);
        let is_anchored = |&at: &usize| self.terms.subterms([store.constraints[at]]).iter().any(is_anchor);
        let mut pending: Vec<usize> = (0..store.constraints.len()).filter(is_anchored).collect();
        let (mut related, mut met) = (FxHashSet::from_iter(pending.iter().copied()), FxHashSet::default());
        while let Some(at) = pending.pop() {
            for atom in self.unknowns([store.constraints[at]]).into_iter().filter(|&atom| met.insert(atom)) {
                pending.extend(store.places[&atom].iter().filter(|&&other| related.insert(other)));
            }
        }
        for at in (0..store.constraints.len()).filter(|at| !related.contains(at)) {
            store.constraints[at] = Term::TRUE;
        }
    }
}
