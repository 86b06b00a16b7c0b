//! What an action does to a set of worlds: where their weight goes for each result, and what they are rewarded.

use std::rc::Rc;

use indexmap::{IndexMap, IndexSet};
use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::One;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::error::Error;
use crate::logic::{Term, index_type};
use crate::projection::{Outcomes, Projector, Situation};
use crate::theory::Act;

/// Why weighing stops.
pub enum Halt {
    /// A world leaves the value of this regressed term open.
    TurnsOn(Term),
    Error(Error),
}

impl From<Error> for Halt {
    fn from(error: Error) -> Halt {
        Halt::Error(error)
    }
}

pub type Weighing<T> = Result<T, Halt>;

index_type!(
    /// A set of worlds, in a fixed order.
    Support
);

/// One way in which an action turns out in one world.
struct End {
    weight: BigRational,
    reward: BigRational,
    result: Option<Term>,
    world: usize,
}

/// The part of an action's effect that goes with one result.
pub struct Flow {
    pub result: Option<Term>,
    pub support: Support,
    /// The position of a world before and after, and the probability of that times the action's denominator.
    pub entries: Vec<(usize, usize, BigInt)>,
}

pub struct Effect {
    pub denominator: BigInt,
    /// Each world's expected reward, times the denominator.
    pub rewards: Vec<BigInt>,
    pub flows: Vec<Flow>,
}

#[derive(Default)]
pub struct Dynamics {
    /// If so, a reward that is not known does no harm.
    pub ignores_rewards: bool,
    worlds: IndexSet<Situation, FxBuildHasher>,
    supports: IndexSet<Rc<[usize]>, FxBuildHasher>,
    ends: FxHashMap<(usize, Act), Rc<[End]>>,
    effects: FxHashMap<(Support, Act), Rc<Effect>>,
}

pub fn common_denominator<'a>(numbers: impl IntoIterator<Item = &'a BigRational>) -> BigInt {
    numbers.into_iter().fold(BigInt::one(), |all, number| all.lcm(number.denom()))
}

/// The number times a multiple of its denominator.
pub fn whole(number: &BigRational, denominator: &BigInt) -> BigInt {
    number.numer() * (denominator / number.denom())
}

/// The constant that a term is in a world.
pub fn value_in(projector: &mut Projector, world: Situation, term: Term, act: Option<&Act>) -> Weighing<Term> {
    let bindings = act.map(|act| projector.bindings_of(act)).unwrap_or_default();
    let term = projector.regress(world, term, &bindings)?;
    projector.value(world.knowledge, term)?.ok_or(Halt::TurnsOn(term))
}

impl Dynamics {
    pub fn worlds(&self, support: Support) -> impl ExactSizeIterator<Item = Situation> {
        self.supports[support.index()].iter().map(|&world| self.worlds[world])
    }

    /// The set of these worlds, and the position of each in it.
    pub fn support_of(&mut self, worlds: impl Iterator<Item = Situation>) -> (Support, Vec<usize>) {
        let worlds = Vec::from_iter(worlds.map(|world| self.worlds.insert_full(world).0));
        self.intern(&worlds)
    }

    fn intern(&mut self, worlds: &[usize]) -> (Support, Vec<usize>) {
        let mut set = worlds.to_vec();
        set.sort_unstable();
        set.dedup();
        let positions = worlds.iter().map(|world| set.partition_point(|other| other < world)).collect();
        (Support::at(self.supports.insert_full(set.into()).0), positions)
    }

    /// Of an action that is possible in all these worlds.
    pub fn effect(&mut self, projector: &mut Projector, support: Support, act: &Act) -> Weighing<Rc<Effect>> {
        if let Some(known) = self.effects.get(&(support, act.clone())) {
            return Ok(Rc::clone(known));
        }
        let worlds = Rc::clone(&self.supports[support.index()]);
        let ends = worlds.iter().map(|&world| self.ends(projector, world, act)).collect::<Weighing<Vec<_>>>()?;
        let rewards: Vec<BigRational> =
            ends.iter().map(|ends| ends.iter().map(|end| &end.weight * &end.reward).sum()).collect();
        let denominator =
            common_denominator(ends.iter().flat_map(|ends| &**ends).map(|end| &end.weight).chain(&rewards));
        let mut by_result = IndexMap::<Option<Term>, Vec<(usize, &End)>>::new();
        for (from, ends) in ends.iter().enumerate() {
            ends.iter().for_each(|end| by_result.entry(end.result).or_default().push((from, end)));
        }
        // True before false, and numbers in order.
        by_result.sort_by_cached_key(|&result, _| {
            result.map(|value| (projector.terms.as_number(value), value != Term::TRUE, value.bits()))
        });
        let flows = by_result.into_iter().map(|(result, ends)| {
            let (support, positions) = self.intern(&Vec::from_iter(ends.iter().map(|end| end.1.world)));
            let entry = |(&(from, end), to): (&(usize, &End), usize)| (from, to, whole(&end.weight, &denominator));
            Flow { result, support, entries: ends.iter().zip(positions).map(entry).collect() }
        });
        let (flows, rewards) = (flows.collect(), rewards.iter().map(|reward| whole(reward, &denominator)).collect());
        let effect = Rc::new(Effect { denominator, rewards, flows });
        Ok(Rc::clone(self.effects.entry((support, act.clone())).or_insert(effect)))
    }

    fn ends(&mut self, projector: &mut Projector, world: usize, act: &Act) -> Weighing<Rc<[End]>> {
        if let Some(known) = self.ends.get(&(world, act.clone())) {
            return Ok(Rc::clone(known));
        }
        let (before, mut ends) = (self.worlds[world], Vec::new());
        let outcomes = match projector.outcomes(before, act)? {
            Outcomes::Listed(outcomes) => outcomes,
            Outcomes::TurnOn(term) => return Err(Halt::TurnsOn(term)),
            Outcomes::Fault(place, description) => {
                let act = projector.show_act(act);
                return Err(Error::at(place, format!("fault in the theory: `{act}` can {description}")).into());
            }
        };
        for outcome in outcomes {
            projector.tick()?;
            let after = projector.after_outcome(before, &outcome)?;
            let reward = outcome.reward.filter(|_| !self.ignores_rewards);
            let reward = value_in(projector, before, reward.unwrap_or(Term::ZERO), Some(act))?;
            let result = outcome.senses.map(|sensed| value_in(projector, after, sensed, Some(act))).transpose()?;
            let [weight, reward] = [outcome.weight, reward].map(|it| projector.terms.as_number(it).unwrap_or_default());
            ends.push(End { weight, reward, result, world: self.worlds.insert_full(after).0 });
        }
        Ok(Rc::clone(self.ends.entry((world, act.clone())).or_insert(ends.into())))
    }
}
