//! The graph of beliefs, in which equal beliefs with equal programs are one node.
//!
//! A belief is a weight for each of a set of worlds. The weights are integers with no common factor, and are not
//! divided by their sum: a value is linear in them, so no long fraction ever has to be reduced.

use std::rc::Rc;

use indexmap::IndexMap;
use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::Zero;
use rustc_hash::FxBuildHasher;

use super::dynamics::{Dynamics, Support, Weighing, common_denominator, value_in, whole};
use super::steps::Steps;
use crate::error::Result;
use crate::logic::{Term, index_type};
use crate::program::{Interpreter, Program};
use crate::projection::Situation;
use crate::theory::{Act, Observation};

index_type!(
    /// A belief, with what remains of the program.
    BeliefId
);

/// All that the legal steps depend on. A program that holds an unknown value depends on the whole history.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Stage {
    support: Support,
    program: Program,
    history: Option<Situation>,
}

/// What a run would know at some history that leads to a stage, and so what it could do.
struct View {
    situation: Situation,
    steps: Option<Rc<Steps>>,
}

pub struct Edge {
    pub result: Option<Term>,
    /// The weights that come this way are this many times those of the belief that it leads to.
    pub scale: BigRational,
    pub to: BeliefId,
}

/// An action, or with none a draw of the program's own.
pub struct Move {
    pub act: Option<Act>,
    /// Summed over the weights.
    pub reward: BigRational,
    pub edges: Vec<Edge>,
}

#[derive(Default)]
pub struct Node {
    /// What it is worth to stop here, summed over the weights, if the program can.
    pub stop: Option<BigInt>,
    /// The draws come first.
    pub moves: Vec<Move>,
    is_open: bool,
    has_actions: bool,
}

pub struct Beliefs<'a> {
    pub interpreter: &'a mut Interpreter,
    pub goal: Option<Term>,
    dynamics: Dynamics,
    stages: IndexMap<Stage, View, FxBuildHasher>,
    nodes: IndexMap<(Stage, Vec<BigInt>), Node, FxBuildHasher>,
}

impl<'a> Beliefs<'a> {
    pub fn new(interpreter: &'a mut Interpreter, goal: Option<Term>) -> Self {
        let (mut dynamics, stages, nodes): (Dynamics, _, _) = Default::default();
        dynamics.ignores_rewards = goal.is_some();
        Beliefs { interpreter, goal, dynamics, stages, nodes }
    }

    pub fn node(&self, belief: BeliefId) -> &Node {
        &self.nodes[belief.index()]
    }

    pub fn count(&self) -> usize {
        self.nodes.len()
    }

    fn key(&self, belief: BeliefId) -> &(Stage, Vec<BigInt>) {
        self.nodes.get_index(belief.index()).expect("a belief of this graph").0
    }

    pub fn total_weight(&self, belief: BeliefId) -> BigInt {
        self.key(belief).1.iter().sum()
    }

    /// A world of weight 0 adds nothing to a value, but a step must be legal in it all the same.
    pub fn start(
        &mut self,
        known: Situation,
        program: Program,
        worlds: &[(Situation, BigRational)],
    ) -> Result<BeliefId> {
        let (support, positions) = self.dynamics.support_of(worlds.iter().map(|world| world.0));
        let denominator = common_denominator(worlds.iter().map(|world| &world.1));
        let mut weights = vec![BigInt::zero(); self.dynamics.worlds(support).len()];
        worlds.iter().zip(positions).for_each(|(world, at)| weights[at] += whole(&world.1, &denominator));
        let stage = self.stage(support, program, |_| Ok(known))?;
        Ok(self.belief(stage, weights).0)
    }

    fn stage(
        &mut self,
        support: Support,
        program: Program,
        known: impl Fn(&mut Interpreter) -> Result<Situation>,
    ) -> Result<Stage> {
        let history = (!self.interpreter.is_ground(program)).then(|| known(self.interpreter)).transpose()?;
        let stage = Stage { support, program, history };
        if !self.stages.contains_key(&stage) {
            // A single world says the same as its history, in constants.
            let only = self.dynamics.worlds(support).next().filter(|_| self.dynamics.worlds(support).len() == 1);
            let situation = history.or(only).map_or_else(|| known(self.interpreter), Ok)?;
            self.stages.insert(stage, View { situation, steps: None });
        }
        Ok(stage)
    }

    /// Also gives the common factor that it took out.
    fn belief(&mut self, stage: Stage, mut weights: Vec<BigInt>) -> (BeliefId, BigInt) {
        let factor = weights.iter().fold(BigInt::zero(), |all, weight| all.gcd(weight));
        weights.iter_mut().filter(|weight| !weight.is_zero()).for_each(|weight| *weight /= &factor);
        let entry = self.nodes.entry((stage, weights));
        let belief = BeliefId::at(entry.index());
        entry.or_default();
        (belief, factor)
    }

    fn steps(&mut self, stage: Stage) -> Result<(Situation, Rc<Steps>)> {
        let view = &mut self.stages[&stage];
        let steps = match view.steps.take() {
            Some(steps) => steps,
            None => Rc::new(Steps::of(self.interpreter, view.situation, stage.program)?),
        };
        Ok((view.situation, Rc::clone(view.steps.insert(steps))))
    }

    /// Works out what can happen at a belief with no action: stopping, and the program's draws.
    pub fn open(&mut self, belief: BeliefId) -> Weighing<()> {
        if self.node(belief).is_open {
            return Ok(());
        }
        let (stage, weights) = self.key(belief).clone();
        let ((situation, steps), mut node) = (self.steps(stage)?, Node { is_open: true, ..Node::default() });
        if steps.can_stop {
            let (projector, mut met) = (&mut self.interpreter.projector, BigInt::zero());
            for (world, weight) in self.dynamics.worlds(stage.support).zip(&weights) {
                if value_in(projector, world, self.goal.unwrap_or(Term::FALSE), None)? == Term::TRUE {
                    met += weight;
                }
            }
            // No action can improve on a goal that is sure.
            node.has_actions = self.goal.is_some() && met == weights.iter().sum();
            node.stop = Some(met);
        }
        for outcomes in steps.draws.iter().filter(|_| !node.has_actions) {
            let mut edges = Vec::new();
            for (scale, program) in outcomes.iter().cloned() {
                let next = self.stage(stage.support, program, |_| Ok(situation))?;
                edges.push(Edge { result: None, scale, to: self.belief(next, weights.clone()).0 });
            }
            node.moves.push(Move { act: None, reward: BigRational::zero(), edges });
        }
        self.nodes[belief.index()] = node;
        Ok(())
    }

    /// Adds the actions to a belief that is open.
    pub fn add_actions(&mut self, belief: BeliefId) -> Weighing<()> {
        if std::mem::replace(&mut self.nodes[belief.index()].has_actions, true) {
            return Ok(());
        }
        let (stage, weights) = self.key(belief).clone();
        let (before, steps) = self.steps(stage)?;
        for (act, program) in &steps.acts {
            let effect = self.dynamics.effect(&mut self.interpreter.projector, stage.support, act)?;
            let (fraction, mut edges) = (|whole| BigRational::new(whole, effect.denominator.clone()), Vec::new());
            for flow in &effect.flows {
                self.interpreter.projector.tick()?;
                let seen = Observation { result: flow.result, ..Observation::default() };
                let next = self.stage(flow.support, *program, |interpreter| {
                    let after = interpreter.projector.step(before, act, &seen)?;
                    Ok(interpreter.projector.assume_possible(after, Term::TRUE))
                })?;
                let mut moved = vec![BigInt::zero(); self.dynamics.worlds(flow.support).len()];
                flow.entries.iter().for_each(|(from, to, odds)| moved[*to] += &weights[*from] * odds);
                let (to, factor) = self.belief(next, moved);
                edges.push(Edge { result: flow.result, scale: fraction(factor), to });
            }
            let reward = fraction(weights.iter().zip(&effect.rewards).map(|(weight, reward)| weight * reward).sum());
            self.nodes[belief.index()].moves.push(Move { act: Some(act.clone()), reward, edges });
        }
        Ok(())
    }
}
