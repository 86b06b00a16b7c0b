//! Questions that go to the SAT solver where they are finite, and otherwise to Z3.

use super::finite::{Assignment, CONFLICT, Posed};
use super::session::patiently;
use super::{MAX_SHRUNK_CORE, Model, Solver};
use crate::error::Result;
use crate::logic::{Term, Terms};

/// The conflicts of the first turn. Each later one has twice as many.
const FIRST_TURN: u64 = 256;
/// Z3 takes long to start, so it joins only at a turn of this length, unless it has won before.
const TURN_WORTH_Z3: u64 = 8192;

/// A world, from whichever solver found it.
pub enum Witness {
    Assignment(Assignment),
    Model(Model),
}

impl Solver {
    /// Whether the SAT solver can take the term.
    pub fn is_finite(&mut self, terms: &Terms, term: Term) -> bool {
        self.finite.covers(terms, term)
    }

    /// A world in which the background and the question hold.
    pub fn witness(&mut self, terms: &mut Terms, background: &[Term], question: Term) -> Result<Option<Witness>> {
        self.check_limits(terms)?;
        if self.finite.covers(terms, question) {
            let formulas = terms.conjuncts(question);
            let all: Vec<usize> = (0..formulas.len()).collect();
            if let Some(posed) = self.finite.pose(terms, background, &formulas) {
                self.checks += 1;
                if let Some(is_satisfiable) = self.finite.try_quickly(&posed, &all, &self.deadline) {
                    return Ok(self.found(is_satisfiable));
                } else if let Some(posed) = self.finite.pose_as_hard(terms, background, &formulas, &self.deadline)? {
                    return self.take_turns(&posed, &all, |solver| solver.model(terms, background, question));
                }
            }
        }
        Ok(self.model(terms, background, question)?.map(Witness::Model))
    }

    fn found(&mut self, is_satisfiable: bool) -> Option<Witness> {
        is_satisfiable.then(|| Witness::Assignment(self.finite.assignment()))
    }

    /// A search can take exponential time on sums that linear arithmetic settles at once, and the other way round.
    fn take_turns(
        &mut self,
        posed: &Posed,
        used: &[usize],
        mut ask_z3: impl FnMut(&mut Solver) -> Result<Option<Model>>,
    ) -> Result<Option<Witness>> {
        let (outer, mut conflicts) = (self.deadline.clone(), FIRST_TURN);
        patiently(&outer, |deadline| {
            loop {
                deadline.check()?;
                if let Some(is_satisfiable) = self.finite.search(posed, used, conflicts, deadline) {
                    return Ok(self.found(is_satisfiable));
                } else if posed.has_sums && (self.has_z3_won || conflicts >= TURN_WORTH_Z3) {
                    self.deadline = deadline.within(CONFLICT.times(conflicts / 2));
                    let answer = ask_z3(self);
                    self.deadline = outer.clone();
                    if let Ok(model) = answer {
                        self.has_z3_won = true;
                        return Ok(model.map(Witness::Model));
                    }
                }
                conflicts = conflicts.saturating_mul(2);
            }
        })
    }

    /// Like `core`, which it leaves to Z3 only if the formulas are not finite.
    pub fn any_core(&mut self, terms: &mut Terms, candidates: &[Term], question: Term) -> Result<Option<Vec<usize>>> {
        self.check_limits(terms)?;
        let formulas = [candidates, &[question]].concat();
        let posed = match self.finite.pose(terms, &[], &formulas) {
            Some(_) => self.finite.pose_as_hard(terms, &[], &formulas, &self.deadline)?,
            None => None,
        };
        let Some(posed) = posed else { return self.core(terms, candidates, question) };
        self.checks += 1;
        let mut refute = |used: &[usize]| -> Result<Option<Vec<usize>>> {
            let all = [used, &[candidates.len()]].concat();
            let whole = terms.and(all.iter().map(|&at| formulas[at]));
            let mut is_z3_last = false;
            let world =
                self.take_turns(&posed, &all, |solver| solver.model(terms, &[], whole).inspect(|_| is_z3_last = true))?;
            let needed = used.iter().copied().filter(|&at| is_z3_last || self.finite.has_needed(&posed, at));
            Ok(world.is_none().then(|| needed.collect()))
        };
        smallest_core(candidates.len(), &mut refute)
    }
}

/// Gives those of some positions that it needed to refute them, or `None` if they can hold.
type Refute<'a> = dyn FnMut(&[usize]) -> Result<Option<Vec<usize>>> + 'a;

pub(super) fn smallest_core(count: usize, refute: &mut Refute) -> Result<Option<Vec<usize>>> {
    let Some(mut core) = refute(&(0..count).collect::<Vec<_>>())? else { return Ok(None) };
    let mut needed = 0;
    while needed < core.len() && core.len() <= MAX_SHRUNK_CORE {
        match refute(&[&core[..needed], &core[needed + 1..]].concat()) {
            Ok(Some(smaller)) => core = smaller,
            _ => needed += 1,
        }
    }
    Ok(Some(core))
}
