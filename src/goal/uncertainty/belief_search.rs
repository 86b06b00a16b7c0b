//! Breadth-first search in belief space goes through all that an agent may come to know, with a branch for each result
//! of sensing.
//!
//! It applies when a hypothesis has failed, and suits an agent that is hemmed in: little is left to do, but there are
//! too many worlds to rule out one by one. The view of planning comes from Bonet and Geffner, "Planning with Incomplete
//! Information as Heuristic Search in Belief Space", AIPS 2000.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::cegar::Step;
use crate::error::Result;
use crate::goal::grounding::{Deed, Ground, Instance};
use crate::logic::Term;
use crate::projection::{Projector, Situation};

/// Trying an action counts one, and a question to the solver this much.
const WORK_OF_A_QUESTION: u64 = 200;
const MAX_RESULTS: usize = 32;

pub enum Exploration {
    /// They make the goal known, if each has the result that it expects.
    Goal(Vec<Step>),
    Exhausted,
    /// Holds the shortest way to learning something, if it met one.
    Spent(Option<Vec<Step>>),
}

/// The regressed values of the atoms, and the results that were supposed, in ascending order.
type Belief = (Vec<Term>, Vec<Term>);
/// A step, with the position of the belief that it leaves.
type Way = (usize, Step);

struct Explorer<'a> {
    projector: &'a mut Projector,
    ground: &'a Ground,
    met: IndexMap<Belief, (Situation, Option<Way>), FxBuildHasher>,
    is_complete: bool,
}

/// The ground task must be exact.
pub fn explore(projector: &mut Projector, ground: &Ground, start: Situation, budget: u64) -> Result<Exploration> {
    let questions = projector.solver.checks;
    let mut explorer = Explorer { projector, ground, met: IndexMap::default(), is_complete: true };
    explorer.add(start, Vec::new(), None)?;
    let (mut at, mut tried) = (0, 0);
    while at < explorer.met.len() {
        if explorer.are_known(explorer.met[at].0, &ground.goal)? {
            return Ok(Exploration::Goal(explorer.path_to(at)));
        }
        for instance in &ground.instances {
            explorer.take(at, instance)?;
        }
        (at, tried) = (at + 1, tried + ground.instances.len() + explorer.met.len().min(ground.atoms.len()));
        if tried as u64 + WORK_OF_A_QUESTION * (explorer.projector.solver.checks - questions) > budget {
            break;
        }
    }
    if explorer.is_complete && at == explorer.met.len() {
        return Ok(Exploration::Exhausted);
    }
    let wiser = explorer.met.keys().position(|(_, supposed)| !supposed.is_empty());
    Ok(Exploration::Spent(wiser.map(|at| explorer.path_to(at))))
}

impl Explorer<'_> {
    fn are_known(&mut self, situation: Situation, formulas: &[Term]) -> Result<bool> {
        let mut open = Vec::new();
        for &formula in formulas {
            match self.projector.regress(situation, formula, &[])? {
                Term::FALSE => return Ok(false),
                regressed => open.push(regressed),
            }
        }
        let all = self.projector.terms.and(open);
        self.projector.is_known(situation.knowledge, all)
    }

    fn add(&mut self, situation: Situation, supposed: Vec<Term>, by: Option<Way>) -> Result<()> {
        let values = self.projector.regress_all(situation, &self.ground.atoms, &[])?;
        self.met.entry((values.to_vec(), supposed)).or_insert((situation, by));
        Ok(())
    }

    fn take(&mut self, from: usize, Instance { deed, change, senses }: &Instance) -> Result<()> {
        let before = self.met[from].0;
        let Deed::Act(act) = deed else { return Ok(()) };
        if !self.are_known(before, &change.precondition)? {
            return Ok(());
        }
        let supposed = self.met.get_index(from).map(|(belief, _)| belief.1.clone()).unwrap_or_default();
        let after = self.projector.foresee(before, act)?;
        let by = |expected| Some((from, Step { deed: deed.clone(), expected }));
        let sensed = match senses.and(self.projector.sensed_by(after, act)?) {
            Some(sensed) if self.projector.value(after.knowledge, sensed)?.is_none() => sensed,
            _ => return self.add(after, supposed, by(None)),
        };
        let mut others = after;
        for _ in 0..MAX_RESULTS {
            let Some(result) = self.projector.some_value(others.knowledge, sensed)? else { break };
            let is_so = self.projector.terms.eq(sensed, result);
            let (told, mut supposed) = (self.projector.assume_possible(after, is_so), supposed.clone());
            supposed.insert(supposed.partition_point(|&other| other < is_so), is_so);
            self.add(told, supposed, by(Some(result)))?;
            let is_otherwise = self.projector.terms.not(is_so);
            if !self.projector.is_possible(others.knowledge, is_otherwise)? {
                return Ok(());
            }
            others = self.projector.assume_possible(others, is_otherwise);
        }
        self.is_complete = false;
        Ok(())
    }

    fn path_to(&self, at: usize) -> Vec<Step> {
        let back = std::iter::successors(self.met[at].1.as_ref(), |(from, _)| self.met[*from].1.as_ref());
        let mut path: Vec<Step> = back.map(|(_, step)| step.clone()).collect();
        path.reverse();
        path
    }
}
