//! Backward induction: the best move at each belief, for each number of actions that leads to it.

use std::cmp::Reverse;

use indexmap::IndexMap;
use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{One, Zero};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::beliefs::{BeliefId, Beliefs, Move};
use super::dynamics::{Weighing, common_denominator, whole};
use crate::error::Error;
use crate::logic::deep;
use crate::policy::{Case, END, Graph};
use crate::theory::Act;

/// The beliefs after some number of actions, each after those that its draws lead to. Each has the position of its
/// best move, or none where the policy ends.
type Layer = IndexMap<BeliefId, Option<u32>, FxBuildHasher>;

/// Of two policies with the same value, the better one finishes the program, or else is shorter.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Merit {
    /// Summed over the weights, in the unit of its layer.
    value: BigInt,
    finishes: bool,
    depth: Reverse<u32>,
}

type Merits = FxHashMap<BeliefId, Merit>;

pub struct Induction {
    start: BeliefId,
    horizon: u32,
    layers: Vec<Layer>,
    /// `None` if every policy can get stuck, which only rewards forbid.
    pub value: Option<BigRational>,
}

impl Induction {
    pub fn new(beliefs: &mut Beliefs, start: BeliefId, horizon: u32) -> Weighing<Induction> {
        let mut induction = Induction { start, horizon, layers: Vec::new(), value: None };
        induction.explore(beliefs)?;
        induction.evaluate(beliefs)?;
        Ok(induction)
    }

    /// Whether the program ends before the horizon on every branch, so that a longer one changes nothing.
    pub fn is_exhaustive(&self) -> bool {
        self.layers.len() <= self.horizon as usize
    }

    /// With their positions.
    fn moves<'b>(
        &self,
        beliefs: &'b Beliefs,
        belief: BeliefId,
        done: usize,
    ) -> impl Iterator<Item = (u32, &'b Move)> + use<'b> {
        let (can_act, has_goal) = (done < self.horizon as usize, beliefs.goal.is_some());
        (0..).zip(&beliefs.node(belief).moves).filter(move |(_, it)| can_act || (has_goal && it.act.is_none()))
    }

    fn explore(&mut self, beliefs: &mut Beliefs) -> Weighing<()> {
        let mut reached = vec![self.start];
        while !reached.is_empty() {
            let (mut layer, mut entered) = (Layer::default(), FxHashSet::default());
            for belief in reached {
                self.enter(beliefs, belief, &mut layer, &mut entered)?;
            }
            let moves = layer.keys().flat_map(|&belief| self.moves(beliefs, belief, self.layers.len()));
            reached = moves.filter(|it| it.1.act.is_some()).flat_map(|it| &it.1.edges).map(|edge| edge.to).collect();
            self.layers.push(layer);
        }
        Ok(())
    }

    fn enter(
        &self,
        beliefs: &mut Beliefs,
        belief: BeliefId,
        layer: &mut Layer,
        entered: &mut FxHashSet<BeliefId>,
    ) -> Weighing<()> {
        if layer.contains_key(&belief) {
            return Ok(());
        } else if !entered.insert(belief) {
            return Err(Error::undecided("`solve` does not cover a draw that can come again before any action").into());
        }
        let done = self.layers.len();
        beliefs.interpreter.projector.tick()?;
        crate::progress::report(|| format!("{} beliefs within {done} actions", beliefs.count()));
        if done < self.horizon as usize {
            beliefs.open(belief).and_then(|()| beliefs.add_actions(belief))?;
        } else if beliefs.goal.is_some() {
            beliefs.open(belief)?;
        }
        let draws = self.moves(beliefs, belief, done).take_while(|it| it.1.act.is_none());
        for next in Vec::from_iter(draws.flat_map(|it| &it.1.edges).map(|edge| edge.to)) {
            deep(|| self.enter(beliefs, next, layer, entered))?;
        }
        layer.insert(belief, None);
        Ok(())
    }

    /// How many of a layer's units make one of the next layer's, so that all its values are whole.
    fn refinement(&self, beliefs: &Beliefs, done: usize) -> BigInt {
        let (mut of_actions, mut of_draws) = (BigInt::one(), BigInt::one());
        let mut nested = FxHashMap::<BeliefId, BigInt>::default();
        for &belief in self.layers[done].keys() {
            for (_, it) in self.moves(beliefs, belief, done) {
                let numbers = it.edges.iter().map(|edge| &edge.scale).chain([&it.reward]);
                if it.act.is_some() {
                    for denominator in numbers.map(BigRational::denom) {
                        if !of_actions.is_multiple_of(denominator) {
                            of_actions = of_actions.lcm(denominator);
                        }
                    }
                    continue;
                }
                let later = it.edges.iter().filter_map(|edge| nested.get(&edge.to));
                let own = later.fold(BigInt::one(), |all, later| all.lcm(later)) * common_denominator(numbers);
                of_draws = of_draws.lcm(&own);
                nested.entry(belief).and_modify(|all| *all = all.lcm(&own)).or_insert(own);
            }
        }
        of_actions * of_draws
    }

    fn evaluate(&mut self, beliefs: &mut Beliefs) -> Weighing<()> {
        let (mut later, mut units) = (Merits::default(), BigInt::one());
        for done in (0..self.layers.len()).rev() {
            let (refinement, mut merits) = (self.refinement(beliefs, done), Merits::default());
            units *= &refinement;
            for (at, belief) in Vec::from_iter(self.layers[done].keys().copied()).into_iter().enumerate() {
                beliefs.interpreter.projector.tick()?;
                let end = |value, finishes| Merit { value, finishes, depth: Reverse(0) };
                let may_give_up = beliefs.goal.is_some() || done == self.horizon as usize;
                let stop = beliefs.node(belief).stop.as_ref().map(|value| end(value * &units, true));
                let mut best = stop.or_else(|| may_give_up.then(|| end(BigInt::zero(), false)));
                for (position, it) in self.moves(beliefs, belief, done) {
                    let merit = match it.act {
                        Some(_) => merit_of(it, &later, &refinement, &units),
                        None => merit_of(it, &merits, &BigInt::one(), &units),
                    };
                    if merit > best {
                        (best, self.layers[done][at]) = (merit, Some(position));
                    }
                }
                merits.extend(best.map(|best| (belief, best)));
            }
            later = merits;
        }
        let total = units * beliefs.total_weight(self.start);
        self.value = later.remove(&self.start).map(|merit| BigRational::new(merit.value, total));
        Ok(())
    }

    /// Parts that do the same are shared, whatever is believed in them.
    pub fn policy(&self, beliefs: &mut Beliefs) -> Graph<Option<Act>> {
        let mut builder = Builder::default();
        let start = self.build(beliefs, (0, self.start), &mut builder);
        builder.graph.part_from(start, &Option::clone)
    }

    fn build(&self, beliefs: &mut Beliefs, (done, belief): (usize, BeliefId), builder: &mut Builder) -> usize {
        let (None, Some(position)) = (builder.built.get(&(done, belief)), self.layers[done][&belief]) else {
            return builder.built.get(&(done, belief)).copied().unwrap_or(END);
        };
        let Move { act, edges, .. } = &beliefs.node(belief).moves[position as usize];
        let (act, edges) = (act.clone(), Vec::from_iter(edges.iter().map(|it| (it.result, it.scale.clone(), it.to))));
        let (mut next, mut drawn) = (Vec::new(), IndexMap::<usize, BigRational>::new());
        for (result, scale, to) in edges {
            let to = deep(|| self.build(beliefs, (done + usize::from(act.is_some()), to), builder));
            match act {
                Some(_) => next.push((result.map_or(Case::Any, Case::Result), to)),
                None => *drawn.entry(to).or_default() += scale,
            }
        }
        let terms = &mut beliefs.interpreter.projector.terms;
        next.extend(drawn.into_iter().map(|(to, odds)| (Case::Result(terms.number(odds)), to)));
        let node = match next[..] {
            [(_, only)] if act.is_none() => only,
            _ => *builder.shared.entry((act.clone(), next.clone())).or_insert_with(|| builder.graph.add(act, next)),
        };
        *builder.built.entry((done, belief)).or_insert(node)
    }
}

type Edges = Vec<(Case, usize)>;

#[derive(Default)]
struct Builder {
    graph: Graph<Option<Act>>,
    built: FxHashMap<(usize, BeliefId), usize>,
    shared: FxHashMap<(Option<Act>, Edges), usize>,
}

/// `None` if one of its ends has no policy.
fn merit_of(it: &Move, ends: &Merits, refinement: &BigInt, units: &BigInt) -> Option<Merit> {
    let mut merit = Merit { value: whole(&it.reward, units), finishes: true, depth: Reverse(0) };
    for edge in &it.edges {
        let end = ends.get(&edge.to)?;
        merit.value += &end.value * (edge.scale.numer() * refinement) / edge.scale.denom();
        merit.finishes &= end.finishes;
        merit.depth.0 = merit.depth.0.max(end.depth.0 + u32::from(it.act.is_some()));
    }
    Some(merit)
}
