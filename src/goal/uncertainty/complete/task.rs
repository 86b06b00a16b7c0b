//! A ground task whose unknowns have finite sorts, with its formulas evaluated as decision diagrams over those.

use std::collections::VecDeque;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::diagram::{Diagram, Diagrams};
use crate::error::Result;
use crate::goal::grounding::{Deed, Ground, Instance, Update, add_conjuncts};
use crate::logic::{Op, Term, Terms, deep};
use crate::projection::{Projector, Situation};
use crate::theory::Act;

const MAX_VALUES: u128 = 1024;
const MAX_VARIANTS: u128 = 64;
/// Keeps the diagrams to about a gigabyte.
const MAX_NODES: usize = 30_000_000;
/// Smaller terms are quicker to evaluate again than to look up.
const MIN_REMEMBERED_SIZE: u32 = 8;

/// What an action does for one value of all that a world chooses anew at its step.
pub struct Variant {
    pub updates: Vec<Update>,
    /// Each atom that it may change, by its position, with its next value.
    pub values: Vec<(usize, Term)>,
    pub senses: Option<Term>,
}

pub struct Operator {
    pub act: Act,
    pub precondition: Vec<Term>,
    pub variants: Vec<Variant>,
}

/// Evaluates the task's terms.
#[derive(Default)]
pub struct Evaluator {
    pub diagrams: Diagrams,
    pub atoms: IndexSet<Term, FxBuildHasher>,
    /// The values of the terms that read no atom.
    fixed: FxHashMap<Term, Diagram>,
    symbols: FxHashMap<Term, u64>,
}

pub struct Task {
    pub operators: Vec<Operator>,
    pub goal: Vec<Term>,
    /// The atoms' first values.
    pub values: Vec<Diagram>,
    pub worlds: Diagram,
}

impl Evaluator {
    /// Whether the diagrams can still be relied on, and have room.
    pub fn is_sound(&self) -> bool {
        !self.diagrams.has_met_undefined && self.diagrams.size() < MAX_NODES
    }

    /// A bit for each symbol that has an atom in the term. Several symbols may share one.
    pub fn symbols_in(&mut self, terms: &Terms, term: Term) -> u64 {
        if term.is_constant() {
            return 0;
        } else if let Op::Fluent(symbol) = terms.op(term) {
            return 1 << (symbol.0 % u64::BITS);
        } else if let Some(&known) = self.symbols.get(&term) {
            return known;
        }
        let symbols = deep(|| terms.args(term).iter().fold(0, |all, &arg| all | self.symbols_in(terms, arg)));
        self.symbols.insert(term, symbols);
        symbols
    }

    pub fn value(&mut self, terms: &mut Terms, term: Term, values: &[Diagram]) -> Diagram {
        self.evaluate(terms, term, values, &mut FxHashMap::default())
    }

    /// `done` holds for these values only.
    pub fn evaluate(
        &mut self,
        terms: &mut Terms,
        term: Term,
        values: &[Diagram],
        done: &mut FxHashMap<Term, Diagram>,
    ) -> Diagram {
        if term.is_constant() {
            return Diagram::of(term);
        } else if let Some(atom) = self.atoms.get_index_of(&term) {
            return values[atom];
        } else if let Some(&known) = self.fixed.get(&term).or_else(|| done.get(&term)) {
            return known;
        }
        let value = deep(|| self.work_out(terms, term, values, done));
        if self.symbols_in(terms, term) == 0 {
            self.fixed.insert(term, value);
        } else if terms.tree_size(term) >= MIN_REMEMBERED_SIZE {
            done.insert(term, value);
        }
        value
    }

    fn work_out(
        &mut self,
        terms: &mut Terms,
        term: Term,
        values: &[Diagram],
        done: &mut FxHashMap<Term, Diagram>,
    ) -> Diagram {
        let (op, args) = (terms.op(term), terms.copy_args(term));
        if matches!(op, Op::Fluent(_) | Op::Unknown(..) | Op::Var(_) | Op::Exists(_)) || !self.is_sound() {
            self.diagrams.has_met_undefined = true;
            return Diagram::FALSE;
        }
        let mut so_far = self.evaluate(terms, args[0], values, done);
        match (op, so_far.constant()) {
            (Op::Not, _) => return self.diagrams.not(so_far),
            (Op::Ite, Some(holds)) => {
                return self.evaluate(terms, args[2 - usize::from(holds == Term::TRUE)], values, done);
            }
            (Op::Ite, None) => {
                let [then, otherwise] = [args[1], args[2]].map(|arg| self.evaluate(terms, arg, values, done));
                return self.diagrams.ite(so_far, then, otherwise);
            }
            (Op::Floor | Op::In(_), _) => return self.diagrams.apply(terms, op, [so_far; 2]),
            _ => {}
        }
        let mut has_none = if op == Op::OneOf { self.diagrams.not(so_far) } else { Diagram::FALSE };
        for &arg in &args[1..] {
            if (op == Op::And && so_far == Diagram::FALSE) || (op == Op::Or && so_far == Diagram::TRUE) {
                break;
            }
            let next = self.evaluate(terms, arg, values, done);
            so_far = match op {
                _ if self.diagrams.has_met_undefined => return Diagram::FALSE,
                Op::And => self.diagrams.and(so_far, next),
                Op::Or => self.diagrams.ite(so_far, Diagram::TRUE, next),
                Op::OneOf => {
                    let has_one = self.diagrams.ite(next, has_none, so_far);
                    has_none = self.diagrams.ite(next, Diagram::FALSE, has_none);
                    has_one
                }
                _ => self.diagrams.apply(terms, op, [so_far, next]),
            };
        }
        so_far
    }
}

/// The values of an unknown, if it is a ground atom of a small sort.
fn values_of(terms: &mut Terms, unknown: Term) -> Option<Vec<Term>> {
    let sort = terms.declared_sort(unknown).filter(|_| terms.is_ground_atom(unknown))?;
    terms.signature().sort(sort).size().filter(|size| (1..=MAX_VALUES).contains(size))?;
    Some(terms.values(sort))
}

impl Operator {
    /// `is_fresh` tells the unknowns that are chosen anew at each step. `None` if they have too many values.
    fn of(
        projector: &mut Projector,
        atoms: &IndexSet<Term, FxBuildHasher>,
        (act, Instance { change, senses, .. }): (&Act, &Instance),
        fresh: &FxHashSet<Term>,
    ) -> Option<Operator> {
        let written = change.updates.iter().flat_map(|update| [update.condition, update.value]);
        let read = change.precondition.iter().copied().chain(written).chain(*senses);
        let unknowns = if fresh.is_empty() { Vec::new() } else { projector.unknowns(read) };
        let (terms, mut choices) = (&mut projector.terms, vec![FxHashMap::default()]);
        for unknown in unknowns.into_iter().filter(|unknown| fresh.contains(unknown)) {
            let values = values_of(terms, unknown).filter(|all| (all.len() * choices.len()) as u128 <= MAX_VARIANTS)?;
            let with = |old: &FxHashMap<_, _>, value| old.clone().into_iter().chain([(unknown, value)]).collect();
            choices = choices.iter().flat_map(|old| values.iter().map(move |&value| with(old, value))).collect();
        }
        let mut operator = Operator { act: act.clone(), precondition: Vec::new(), variants: Vec::new() };
        for mut choice in choices {
            let is_plain = choice.is_empty();
            let mut chosen = |terms: &mut Terms, term| match is_plain {
                true => term,
                false => terms.rewrite(term, &mut choice, &mut |_, _| None),
            };
            for &part in &change.precondition {
                let part = chosen(terms, part);
                add_conjuncts(terms, part, &mut operator.precondition);
            }
            let (mut updates, mut values) = (Vec::new(), IndexMap::<usize, Term, FxBuildHasher>::default());
            for &Update { atom, condition, value } in &change.updates {
                let (condition, value) = (chosen(terms, condition), chosen(terms, value));
                let next = values.entry(atoms.get_index_of(&atom)?).or_insert(atom);
                *next = terms.ite(condition, value, *next);
                updates.push(Update { atom, condition, value });
            }
            let senses = senses.map(|sensed| chosen(terms, sensed));
            operator.variants.push(Variant { updates, values: values.into_iter().collect(), senses });
        }
        Some(operator)
    }
}

/// Breadth first through the constraints that they share, so that related unknowns are near each other.
fn in_order(projector: &Projector, constraints: &[Term], read: &[Term]) -> IndexSet<Term> {
    let members = Vec::from_iter(constraints.iter().map(|&constraint| projector.unknowns([constraint])));
    let mut occurrences = FxHashMap::<Term, Vec<usize>>::default();
    for (at, unknowns) in members.iter().enumerate() {
        unknowns.iter().for_each(|&unknown| occurrences.entry(unknown).or_default().push(at));
    }
    let (mut order, mut is_met) = (IndexSet::new(), vec![false; constraints.len()]);
    for &seed in members.iter().flatten().chain(read) {
        let mut pending = VecDeque::from([seed]);
        while let Some(unknown) = pending.pop_front() {
            for &at in occurrences.get(&unknown).filter(|_| order.insert(unknown)).into_iter().flatten() {
                if !std::mem::replace(&mut is_met[at], true) {
                    pending.extend(&members[at]);
                }
            }
            order.insert(unknown);
        }
    }
    order
}

impl Task {
    /// `None` if some unknown has too many values, or some formula cannot be evaluated.
    pub fn of(projector: &mut Projector, ground: &Ground, start: Situation) -> Result<Option<(Task, Evaluator)>> {
        let mut evaluator = Evaluator { atoms: ground.atoms.iter().copied().collect(), ..Evaluator::default() };
        let terms = &projector.terms;
        let is_fresh = |&unknown: &Term| match terms.op(unknown) {
            Op::Unknown(symbol, depth) => depth > start.depth || terms.signature().symbol(symbol).is_fleeting(),
            _ => false,
        };
        let (fresh, lasting): (Vec<Term>, Vec<Term>) = ground.unknowns.iter().copied().partition(is_fresh);
        let (fresh, mut operators) = (FxHashSet::from_iter(fresh), Vec::new());
        for instance in &ground.instances {
            let Deed::Act(act) = &instance.deed else { continue };
            let Some(operator) = Operator::of(projector, &evaluator.atoms, (act, instance), &fresh) else {
                return Ok(None);
            };
            operators.push(operator);
        }
        let first = projector.regress_all(start, &ground.atoms, &[])?;
        let read = projector.unknowns(first.iter().copied().chain(lasting));
        let (mut related, mut covered) = (FxHashSet::default(), FxHashSet::default());
        for &unknown in &read {
            if !covered.contains(&unknown) {
                let group = projector.constraints_on(start.knowledge, unknown);
                covered.extend(projector.unknowns(group.iter().copied()));
                related.extend(group);
            }
        }
        let mut constraints = projector.constraints(start.knowledge);
        constraints.retain(|constraint| related.contains(constraint));
        for unknown in in_order(projector, &constraints, &read) {
            let Some(values) = values_of(&mut projector.terms, unknown) else { return Ok(None) };
            evaluator.fixed.insert(unknown, evaluator.diagrams.choice(&values));
        }
        let mut sets = Vec::from_iter(constraints.iter().map(|&part| evaluator.value(&mut projector.terms, part, &[])));
        sets.sort_by_key(|&set| evaluator.diagrams.first_variable(set));
        let mut worlds = Diagram::TRUE;
        for set in sets.into_iter().rev() {
            projector.check_limits()?;
            worlds = evaluator.diagrams.and(set, worlds);
            if !evaluator.is_sound() || worlds == Diagram::FALSE {
                return Ok(None);
            }
        }
        let values = first.iter().map(|&value| evaluator.value(&mut projector.terms, value, &[])).collect();
        let task = Task { operators, goal: ground.goal.clone(), values, worlds };
        Ok(evaluator.is_sound().then_some((task, evaluator)))
    }
}
