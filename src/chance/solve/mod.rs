//! The best policy within a program, as in DTGolog (Boutilier, Reiter, Soutchanski and Thrun, "Decision-Theoretic,
//! High-Level Agent Programming in the Situation Calculus", AAAI, 2000), but seeing only what is sensed.

mod beliefs;
mod dynamics;
mod induction;
mod steps;
mod worlds;

use num_rational::BigRational;
use num_traits::{One, Zero};

use crate::error::{Error, Result};
use crate::logic::Term;
use crate::policy::Graph;
use crate::program::{Interpreter, Program};
use crate::projection::Situation;
use crate::theory::{Act, Code, CodeId};
use beliefs::Beliefs;
use dynamics::{Halt, Weighing};
use induction::Induction;
use worlds::{Distinctions, World, turns_on};

/// How many ways to settle what has no probability are tried, to show that it makes no difference.
const MAX_SETTLEMENTS: usize = 256;

/// What a policy is to be best at.
pub struct Objective {
    pub horizon: u32,
    /// With none, the rewards.
    pub goal: Option<Term>,
    /// Asks for the shortest horizon within which the goal is this likely.
    pub at_least: Option<BigRational>,
}

pub struct Best {
    /// With a goal there is always one. With rewards there is none if every policy can get stuck.
    pub value: Option<BigRational>,
    /// If the value is good enough.
    pub policy: Option<Graph<Option<Act>>>,
    /// Whether no longer horizon would do better, since the program ends before it.
    pub is_exhaustive: bool,
}

pub fn solve(interpreter: &mut Interpreter, known: Situation, code: CodeId, objective: &Objective) -> Result<Best> {
    refuse_uncovered(interpreter, code, objective)?;
    let (program, mut distinctions) = (interpreter.start(code), Distinctions::new(&mut interpreter.projector)?);
    loop {
        let (worlds, unweighed) = (distinctions.worlds(&mut interpreter.projector)?, &distinctions.unweighed[..]);
        let beliefs = Beliefs::new(interpreter, objective.goal);
        match (Solver { beliefs, known, program, worlds, unweighed }).best(objective) {
            Ok(best) => return Ok(best),
            Err(Halt::Error(error)) => return Err(error),
            Err(Halt::TurnsOn(term)) => distinctions.refine(&mut interpreter.projector, term)?,
        }
    }
}

fn refuse_uncovered(interpreter: &Interpreter, code: CodeId, objective: &Objective) -> Result<()> {
    let (projector, all) = (&interpreter.projector, &interpreter.code);
    if let Some(block) = all.reachable(code).into_iter().find(|&id| matches!(**all.get(id), Code::Search(..))) {
        Err(Error::at(all.place(block).clone(), "`solve` looks ahead by itself, and does not take a `search` block"))
    } else if projector.theory.has_time || all.summary(code).takes_time {
        Err(Error::undecided("`solve` does not cover time; `run --trials` does"))
    } else if !projector.theory.sensed.is_empty() {
        Err(Error::undecided("`solve` does not cover `sensed` axioms"))
    } else if objective.goal.is_some_and(|goal| projector.terms.asks_known(goal)) {
        Err(Error::message("the goal of `solve` cannot ask what is `known`; end the program with such a test"))
    } else {
        Ok(())
    }
}

struct Solver<'a> {
    beliefs: Beliefs<'a>,
    known: Situation,
    program: Program,
    worlds: Vec<World>,
    unweighed: &'a [Term],
}

impl Solver<'_> {
    fn best(&mut self, objective: &Objective) -> Weighing<Best> {
        let is_enough = |value: &BigRational| match &objective.at_least {
            Some(least) => value >= least,
            None => objective.goal.is_none() || !value.is_zero(),
        };
        let mut horizon = if objective.at_least.is_some() { 0 } else { objective.horizon };
        loop {
            let induction = self.induce(horizon, None)?;
            let (is_found, is_exhaustive) =
                (induction.value.as_ref().is_some_and(is_enough), induction.is_exhaustive());
            if is_found || is_exhaustive || horizon == objective.horizon {
                induction.value.iter().try_for_each(|value| self.confirm(horizon, value))?;
                let policy = is_found.then(|| induction.policy(&mut self.beliefs));
                return Ok(Best { value: induction.value, policy, is_exhaustive });
            }
            horizon += 1;
        }
    }

    /// With each world's weight on one of its cases, or else shared evenly among them.
    fn induce(&mut self, horizon: u32, settled: Option<&[usize]>) -> Weighing<Induction> {
        let mut weighted = Vec::new();
        for (at, World { weight, cases }) in self.worlds.iter().enumerate() {
            weighted.extend(cases.iter().enumerate().map(|(case, &situation)| match settled {
                Some(settled) => (situation, if settled[at] == case { weight.clone() } else { BigRational::zero() }),
                None => (situation, weight / BigRational::from_integer(cases.len().into())),
            }));
        }
        let start = self.beliefs.start(self.known, self.program, &weighted)?;
        Induction::new(&mut self.beliefs, start, horizon)
    }

    /// Fails unless the value is the same whatever probabilities the cases had. It is convex in them, so it is enough
    /// that each corner agrees with the even share. The policy for that share is then best in every corner too.
    fn confirm(&mut self, horizon: u32, value: &BigRational) -> Weighing<()> {
        let is_extreme = self.beliefs.goal.is_some() && (value.is_zero() || value.is_one());
        if is_extreme || self.worlds.iter().all(|world| world.cases.len() == 1) {
            return Ok(());
        }
        let mut settled = vec![0; self.worlds.len()];
        for _ in 0..MAX_SETTLEMENTS {
            if self.induce(horizon, Some(&settled))?.value.as_ref() != Some(value) {
                return Err(turns_on(&self.beliefs.interpreter.projector, self.unweighed, "turns").into());
            }
            let Some(at) = (0..settled.len()).find(|&at| settled[at] + 1 < self.worlds[at].cases.len()) else {
                return Ok(());
            };
            settled[..at].fill(0);
            settled[at] += 1;
        }
        Err(turns_on(&self.beliefs.interpreter.projector, self.unweighed, "may turn").into())
    }
}
