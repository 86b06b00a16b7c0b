//! Beliefs as decision diagrams: a set of worlds, and each atom's value as a function of the world.
//!
//! Each finished plan keeps its weakest precondition. It serves every belief in which that is known, however much else
//! is different there.

use std::hash::{BuildHasher, Hash, Hasher};
use std::rc::Rc;

use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::diagram::Diagram;
use super::relaxed::{Measure, Relaxation};
use super::task::{Evaluator, Task, Variant};
use crate::deadline::Work;
use crate::error::{Error, Result};
use crate::goal::grounding::add_conjuncts;
use crate::logic::{Args, Op, Term, Terms, deep};
use crate::policy::{Case, Graph, Move, Space};
use crate::projection::Projector;
use crate::theory::Act;

/// Its values are settled by its worlds.
#[derive(Clone, PartialEq, Eq)]
pub struct Belief {
    hash: u64,
    worlds: Diagram,
    values: Rc<[Diagram]>,
}

impl Hash for Belief {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.hash);
    }
}

impl Belief {
    fn new(values: Rc<[Diagram]>, worlds: Diagram) -> Belief {
        Belief { hash: FxBuildHasher.hash_one((worlds, &values)), worlds, values }
    }
}

/// An atom's position, and a value for it.
type Fact = (usize, Diagram);

/// A conjunction, with the parts that are quick to test set apart.
struct Condition {
    parts: Vec<Term>,
    facts: Vec<Fact>,
    others: Vec<Term>,
}

/// Conditions, each filed under one of its facts, so that a belief meets only those that may hold in it.
#[derive(Default)]
struct Conditions {
    all: Vec<Condition>,
    by_fact: FxHashMap<Fact, Vec<usize>>,
    unfiled: Vec<usize>,
}

impl Conditions {
    fn add(&mut self, terms: &Terms, evaluator: &Evaluator, parts: Vec<Term>) {
        let (mut facts, mut others) = (Vec::new(), Vec::new());
        for &part in &parts {
            let (atom, value) = match (terms.op(part), terms.args(part), terms.unsigned(part)) {
                (Op::Eq, &[atom, value], _) if value.is_constant() => (atom, value),
                (.., (atom, sign)) => (atom, Term::bool(sign)),
            };
            match evaluator.atoms.get_index_of(&atom) {
                Some(atom) => facts.push((atom, Diagram::of(value))),
                None => others.push(part),
            }
        }
        others.sort_by_key(|&part| terms.tree_size(part));
        let rare = facts.iter().filter(|fact| fact.1 != Diagram::FALSE);
        match rare.min_by_key(|fact| self.by_fact.get(fact).map_or(0, Vec::len)) {
            Some(&fact) => self.by_fact.entry(fact).or_default().push(self.all.len()),
            None => self.unfiled.push(self.all.len()),
        }
        self.all.push(Condition { parts, facts, others });
    }

    fn has_facts(&self, at: usize, belief: &Belief) -> bool {
        self.all[at].facts.iter().all(|&(atom, value)| belief.values[atom] == value)
    }

    /// Those whose facts are known, in order.
    fn near(&self, belief: &Belief) -> Vec<usize> {
        let facts = belief.values.iter().copied().enumerate().filter(|fact| fact.1 != Diagram::FALSE);
        let filed = facts.filter_map(|fact| self.by_fact.get(&fact)).flatten();
        let mut found = Vec::from_iter(filed.chain(&self.unfiled).copied().filter(|&at| self.has_facts(at, belief)));
        found.sort_unstable();
        found
    }

    fn is_known(&self, at: usize, terms: &mut Terms, evaluator: &mut Evaluator, belief: &Belief) -> bool {
        let mut done = FxHashMap::default();
        self.has_facts(at, belief)
            && self.all[at].others.iter().all(|&part| {
                let value = evaluator.evaluate(terms, part, &belief.values, &mut done);
                evaluator.diagrams.is_known(value, belief.worlds)
            })
    }
}

pub struct Beliefs<'a> {
    projector: &'a mut Projector,
    task: Task,
    pub evaluator: Evaluator,
    relaxation: Relaxation,
    preconditions: Conditions,
    /// For each node of the policy.
    weakest: Conditions,
    urgency: u64,
    /// The beliefs made so far.
    pub work: usize,
    /// False if a move was left out because its outcomes cannot be told apart.
    pub is_complete: bool,
}

impl<'a> Beliefs<'a> {
    pub fn new(projector: &'a mut Projector, task: Task, mut evaluator: Evaluator) -> Self {
        let (relaxation, mut preconditions) =
            (Relaxation::of(&projector.terms, &task, &mut evaluator), Conditions::default());
        for operator in &task.operators {
            preconditions.add(&projector.terms, &evaluator, operator.precondition.clone());
        }
        let (weakest, urgency, work) = Default::default();
        Beliefs { projector, task, evaluator, relaxation, preconditions, weakest, urgency, work, is_complete: true }
    }

    /// Forgets the plans so far, for a new search. Gives the first belief.
    pub fn restart(&mut self, urgency: u64) -> Belief {
        (self.weakest, self.urgency) = (Conditions::default(), urgency);
        self.weakest.add(&self.projector.terms, &self.evaluator, self.task.goal.clone());
        self.within(&self.task.values.clone(), self.task.worlds)
    }

    pub fn act(&self, operator: usize) -> Act {
        self.task.operators[operator].act.clone()
    }

    fn tick(&mut self) -> Result<()> {
        self.work += 1;
        Work(self.evaluator.atoms.len() as u64 / 64).spend();
        self.projector.tick()?;
        self.evaluator.is_sound().then_some(()).ok_or_else(|| Error::undecided("the decision diagrams do not suffice"))
    }

    fn within(&mut self, values: &[Diagram], worlds: Diagram) -> Belief {
        Belief::new(values.iter().map(|&value| self.evaluator.diagrams.settled(value, worlds)).collect(), worlds)
    }

    /// The belief after one variant of an operator if its result is ignored, and the result.
    fn progress(&mut self, belief: &Belief, operator: usize, variant: usize) -> (Belief, Option<Diagram>) {
        let Variant { values, senses, .. } = &self.task.operators[operator].variants[variant];
        let mut done = FxHashMap::default();
        let mut value_of = |term| {
            let value = self.evaluator.evaluate(&mut self.projector.terms, term, &belief.values, &mut done);
            self.evaluator.diagrams.settled(value, belief.worlds)
        };
        let result = senses.map(&mut value_of);
        if values.is_empty() {
            return (belief.clone(), result);
        }
        let mut next = belief.values.to_vec();
        values.iter().for_each(|&(atom, value)| next[atom] = value_of(value));
        (Belief::new(next.into(), belief.worlds), result)
    }

    fn take(&mut self, belief: &Belief, step: usize, splits: bool) -> Result<Option<Move<Belief, usize>>> {
        self.tick()?;
        if !self.preconditions.is_known(step, &mut self.projector.terms, &mut self.evaluator, belief) {
            return Ok(None);
        }
        let variants = 0..self.task.operators[step].variants.len();
        let outcomes = Vec::from_iter(variants.map(|variant| self.progress(belief, step, variant)));
        let whole = outcomes.iter().all(|outcome| outcome.0 == outcomes[0].0).then(|| outcomes[0].0.clone());
        let mut branches = Vec::<(Term, Belief)>::new();
        for (after, result) in outcomes.into_iter().filter(|_| splits || whole.is_none()) {
            let result = result.unwrap_or(Diagram::TRUE);
            for value in self.evaluator.diagrams.leaves(result) {
                let diagrams = &mut self.evaluator.diagrams;
                let is_it = diagrams.apply(&mut self.projector.terms, Op::Eq, [result, Diagram::of(value)]);
                let worlds = diagrams.and(after.worlds, is_it);
                let told = if worlds == after.worlds { after.clone() } else { self.within(&after.values, worlds) };
                match branches.iter().find(|branch| branch.0 == value) {
                    None => branches.push((value, told)),
                    Some(same) if same.1 == told => {}
                    Some(_) => {
                        self.is_complete = false;
                        return Ok(whole.map(|whole| Move { step, whole: Some(whole), branches: Vec::new() }));
                    }
                }
            }
        }
        if branches.iter().all(|branch| Some(&branch.1) == whole.as_ref()) {
            branches.clear();
        }
        branches.sort_by_cached_key(|&(value, _)| (self.projector.terms.as_number(value), value == Term::FALSE, value));
        let branches = branches.into_iter().map(|(value, told)| (Case::Result(value), told)).collect();
        Ok(Some(Move { step, whole, branches }))
    }

    /// A term about the state after a variant, as one about the state before. `done` starts as the variant's values.
    fn regress(&mut self, term: Term, written: u64, done: &mut FxHashMap<Term, Term>) -> Term {
        if self.evaluator.symbols_in(&self.projector.terms, term) & written == 0 {
            return term;
        } else if let Some(&known) = done.get(&term) {
            return known;
        }
        let old = self.projector.terms.copy_args(term);
        let new: Args = deep(|| old.iter().map(|&arg| self.regress(arg, written, done)).collect());
        let terms = &mut self.projector.terms;
        let regressed = if new == old { term } else { terms.apply(terms.op(term), &new) };
        done.insert(term, regressed);
        regressed
    }

    /// What must hold before a variant for the plans after it to work. What all of those need stays a part of its own.
    fn needs(&mut self, operator: usize, variant: usize, next: &[(Case, usize)]) -> Vec<Term> {
        let Variant { values, senses, .. } = &self.task.operators[operator].variants[variant];
        let (senses, terms) = (*senses, &self.projector.terms);
        let mut done = FxHashMap::from_iter(values.iter().map(|&(atom, value)| (self.evaluator.atoms[atom], value)));
        let written = done.keys().fold(0, |all, &atom| all | self.evaluator.symbols_in(terms, atom));
        let mut cases = Vec::new();
        for &(case, node) in next {
            let fits = match (case, senses) {
                (Case::Result(result), Some(sensed)) => self.projector.terms.eq(sensed, result),
                _ => Term::TRUE,
            };
            let mut parts = Vec::new();
            for at in (0..self.weakest.all[node].parts.len()).filter(|_| fits != Term::FALSE) {
                let part = self.regress(self.weakest.all[node].parts[at], written, &mut done);
                add_conjuncts(&mut self.projector.terms, part, &mut parts);
            }
            parts.retain(|&part| part != fits);
            cases.extend((fits != Term::FALSE).then_some((fits, parts)));
        }
        let mut common = FxHashSet::from_iter(cases.iter().take(1).flat_map(|case| case.1.iter().copied()));
        for (_, parts) in cases.iter().skip(1) {
            common = parts.iter().copied().filter(|part| common.contains(part)).collect();
        }
        let terms = &mut self.projector.terms;
        let by_result = cases.iter().rev().fold(Term::FALSE, |otherwise, (fits, parts)| {
            let own = terms.and(parts.iter().copied().filter(|part| !common.contains(part)));
            terms.ite(*fits, own, otherwise)
        });
        let mut needs = Vec::from_iter(common);
        add_conjuncts(terms, by_result, &mut needs);
        needs
    }

    fn measure(&mut self, belief: &Belief, measure: Measure) -> Result<Option<u64>> {
        self.tick()?;
        let state = (&belief.values[..], belief.worlds);
        Ok(self.relaxation.estimate(&mut self.projector.terms, &mut self.evaluator, state, measure))
    }
}

impl Space for Beliefs<'_> {
    type Belief = Belief;
    /// An operator's position.
    type Step = usize;

    fn moves(&mut self, belief: &Belief, branches: bool) -> Result<Rc<[Move<Belief, usize>]>> {
        let mut moves = Vec::new();
        for operator in self.preconditions.near(belief) {
            let only_senses = self.task.operators[operator].variants.iter().all(|variant| variant.values.is_empty());
            if branches || !only_senses {
                moves.extend(self.take(belief, operator, branches)?);
            }
        }
        moves.retain(|by| by.whole.as_ref() != Some(belief) || !by.branches.is_empty());
        Ok(moves.into())
    }

    fn move_by(&mut self, belief: &Belief, &step: &usize) -> Result<Option<Move<Belief, usize>>> {
        self.take(belief, step, true)
    }

    fn serves(&mut self, _: &Graph<usize>, node: usize, belief: &Belief) -> Result<bool> {
        self.tick()?;
        Ok(self.weakest.is_known(node, &mut self.projector.terms, &mut self.evaluator, belief))
    }

    fn candidates(&mut self, graph: &Graph<usize>, belief: &Belief) -> Vec<usize> {
        let mut nodes = self.weakest.near(belief);
        nodes.sort_by_key(|&node| graph.nodes[node].depth);
        nodes
    }

    fn learn(&mut self, graph: &Graph<usize>, _: &Belief) -> Result<()> {
        let node = &graph.nodes[graph.start()];
        let operator = node.step.expect("a node that was added");
        let mut parts = self.task.operators[operator].precondition.clone();
        for variant in 0..self.task.operators[operator].variants.len() {
            parts.extend(self.needs(operator, variant, &node.next));
        }
        parts.sort_unstable();
        parts.dedup();
        let (terms, evaluator) = (&mut self.projector.terms, &mut self.evaluator);
        // What is true of every world need not be asked again.
        parts.retain(|&part| {
            evaluator.symbols_in(terms, part) != 0 || {
                let value = evaluator.value(terms, part, &[]);
                !evaluator.diagrams.is_known(value, self.task.worlds)
            }
        });
        self.weakest.add(terms, evaluator, parts);
        self.tick()
    }

    fn estimate(&mut self, belief: &Belief) -> Result<Option<u64>> {
        self.measure(belief, Measure::Sum { urgency: self.urgency })
    }

    fn fewest_steps(&mut self, belief: &Belief) -> Result<u32> {
        Ok(self.measure(belief, Measure::Max)?.map_or(u32::MAX, |steps| steps as u32))
    }

    fn narrowed(&mut self, earlier: &Belief, later: &Belief) -> Result<Option<Belief>> {
        Ok(Some(self.within(&earlier.values, later.worlds)))
    }
}
