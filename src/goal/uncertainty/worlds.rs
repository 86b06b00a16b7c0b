//! Sample worlds, as the solver gives them.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::error::Result;
use crate::goal::grounding::Ground;
use crate::logic::{Op, Term, Terms};
use crate::projection::{Projector, Situation};

/// A value for each free choice. What a world is yet to choose, it chooses alike at every step.
#[derive(Clone)]
pub struct World {
    values: FxHashMap<Term, Term>,
    /// The depth of the next situation.
    next: u32,
}

/// The belief state at the start of a search: the worlds that are possible, as far as the ground task reads them.
pub struct InitialBelief {
    pub start: Situation,
    /// Each atom and each unknown of the ground task, with its regressed value.
    pub inputs: Vec<(Term, Term)>,
    constraints: Vec<Term>,
    choices: IndexSet<Term, FxBuildHasher>,
}

/// The choice of the next step that stands for one of any later step.
fn at_next(terms: &mut Terms, choice: Term, next: u32) -> Term {
    match terms.op(choice) {
        Op::Unknown(symbol, depth) if depth > next => terms.apply(Op::Unknown(symbol, next), &terms.copy_args(choice)),
        _ => choice,
    }
}

impl World {
    /// Of regressed terms. One that takes more to tell is no constant.
    pub fn values(&self, terms: &mut Terms, regressed: impl IntoIterator<Item = Term>) -> Vec<Term> {
        let mut done = FxHashMap::default();
        let mut look_up = |terms: &mut Terms, term| self.values.get(&at_next(terms, term, self.next)).copied();
        regressed.into_iter().map(|term| terms.rewrite(term, &mut done, &mut look_up)).collect()
    }

    pub fn value(&self, terms: &mut Terms, regressed: Term) -> Term {
        self.values(terms, [regressed])[0]
    }
}

impl InitialBelief {
    pub fn at(projector: &mut Projector, ground: &Ground, start: Situation) -> Result<InitialBelief> {
        let mut inputs = Vec::with_capacity(ground.atoms.len() + ground.unknowns.len());
        for &input in ground.atoms.iter().chain(&ground.unknowns) {
            let value = projector.regress(start, input, &[])?;
            inputs.push((input, projector.reduce(start.knowledge, value)));
        }
        let mut belief = InitialBelief { start, inputs, constraints: Vec::new(), choices: IndexSet::default() };
        if !belief.is_one_world() {
            belief.constraints = projector.constraints(start.knowledge);
            let all = projector.unknowns(belief.regressed().chain(belief.constraints.iter().copied()));
            belief.choices.extend(all.into_iter().filter(|&choice| projector.terms.is_ground_atom(choice)));
        }
        Ok(belief)
    }

    pub fn regressed(&self) -> impl Iterator<Item = Term> {
        self.inputs.iter().map(|input| input.1)
    }

    pub fn is_one_world(&self) -> bool {
        self.regressed().all(Term::is_constant)
    }

    /// Whether there are only so many sample worlds.
    pub fn is_finite(&self, terms: &Terms) -> bool {
        let size = |&choice: &Term| terms.signature().sort(terms.declared_sort(choice)?).size();
        self.choices.iter().all(|choice| size(choice).is_some_and(|size| size <= 1 << 12))
    }

    /// A world in which a regressed formula holds, if there is one.
    pub fn world(&self, projector: &mut Projector, formula: Term) -> Result<Option<World>> {
        let mut world = World { values: FxHashMap::default(), next: self.start.depth + 1 };
        if self.is_one_world() {
            return Ok((formula == Term::TRUE).then_some(world));
        }
        let Some(mut model) = projector.world(self.start.knowledge, formula)? else { return Ok(None) };
        let mut own = projector.unknowns([formula]);
        let terms = &mut projector.terms;
        own.retain(|&choice| terms.is_ground_atom(choice) && !self.choices.contains(&choice));
        own.sort_by_key(|&choice| terms.op(choice));
        for &choice in self.choices.iter().chain(&own) {
            if let Some(value) = model.value(terms, choice).filter(|value| value.is_constant()) {
                world.values.insert(at_next(terms, choice, world.next), value);
            }
        }
        Ok(Some(world))
    }

    /// Like `world`, but it differs little from `near`, so that only what bears on the formula tells the two apart.
    pub fn world_near(&self, projector: &mut Projector, formula: Term, near: &World) -> Result<Option<World>> {
        let Some(far) = self.world(projector, formula)? else { return Ok(None) };
        let (mut mixed, mut demands) = (near.clone(), projector.terms.conjuncts(formula));
        demands.extend(&self.constraints);
        loop {
            let verdicts = mixed.values(&mut projector.terms, demands.iter().copied());
            let unmet: Vec<Term> =
                demands.iter().zip(verdicts).filter(|it| it.1 != Term::TRUE).map(|it| *it.0).collect();
            if unmet.is_empty() {
                return Ok(Some(mixed));
            }
            let mut has_moved = false;
            for choice in projector.unknowns(unmet) {
                let choice = at_next(&mut projector.terms, choice, far.next);
                if let Some(&value) = far.values.get(&choice) {
                    has_moved |= mixed.values.insert(choice, value) != Some(value);
                }
            }
            if !has_moved {
                return Ok(Some(far));
            }
        }
    }

    /// The value of each input, unless one has no name there.
    pub fn sample(&self, terms: &mut Terms, world: &World) -> Option<Vec<Term>> {
        Some(world.values(terms, self.regressed())).filter(|values| values.iter().all(|value| value.is_constant()))
    }

    /// That the inputs do not all have these values.
    pub fn other_than(&self, terms: &mut Terms, sample: &[Term]) -> Term {
        let is_it = terms.all_eq(&self.regressed().collect::<Vec<_>>(), sample);
        terms.not(is_it)
    }
}
