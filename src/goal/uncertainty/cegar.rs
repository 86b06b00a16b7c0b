//! Counterexample-guided abstraction refinement (CEGAR) lets a few sample worlds stand for all. A plan for the samples
//! is checked by regression, in every world that gives the results it expects. A world in which it fails joins the
//! samples.
//!
//! Conformant and contingent planning both repeat these two steps. Their use in planning comes from Grastien and Scala,
//! "CPCES: A planning framework to solve conformant planning problems through a counterexample guided refinement",
//! Artificial Intelligence, 2020.

use rustc_hash::FxHashSet;

use super::product::Product;
use super::worlds::{InitialBelief, World};
use crate::error::Result;
use crate::goal::grounding::{Deed, Ground};
use crate::goal::problem::Problem;
use crate::logic::Term;
use crate::projection::{Projector, Situation};
use crate::theory::Act;

/// Checking stops at this many.
const MAX_FLAWS: usize = 1024;
/// A round adds a world for each flaw, and one more for each so many that there are.
const SAMPLES_FOR_AN_EXTRA: usize = 4;

/// A step of a plan that may rely on what it senses.
#[derive(Clone)]
pub struct Step {
    pub deed: Deed,
    /// The result that the rest of the plan relies on.
    pub expected: Option<Term>,
}

impl Step {
    pub fn doing(act: Act) -> Step {
        Step { deed: Deed::Act(act), expected: None }
    }
}

/// A formula that holds in some of the worlds that come to a step, but not in all.
#[derive(Clone, Copy)]
pub struct Split {
    /// The step, or the plan's length for the goal.
    pub at: usize,
    /// Regressed.
    pub formula: Term,
    /// That a world comes to the step, and the formula is false there.
    pub otherwise: Term,
}

/// What checking a plan shows.
#[derive(Default)]
pub struct Findings {
    /// The conditions that are not known. They may be false in every world.
    pub flaws: Vec<Split>,
    /// The expected results that may not come.
    pub forks: Vec<Split>,
}

impl Ground {
    pub fn steps(&self, path: &[usize]) -> Vec<Step> {
        path.iter().map(|&at| Step { deed: self.instances[at].deed.clone(), expected: None }).collect()
    }
}

struct Checker<'a> {
    projector: &'a mut Projector,
    start: Situation,
    now: Situation,
    met: FxHashSet<Term>,
    findings: Findings,
}

impl Problem {
    /// With a `hypothesis`, each step comes to expect the result that it has in that world.
    pub(super) fn check(
        &self,
        projector: &mut Projector,
        start: Situation,
        steps: &mut [Step],
        hypothesis: Option<&World>,
    ) -> Result<Findings> {
        let mut checker =
            Checker { projector, start, now: start, met: FxHashSet::default(), findings: Findings::default() };
        for (at, step) in steps.iter_mut().enumerate() {
            let before = checker.now.knowledge;
            let sensed = checker.take(self, at, &step.deed)?;
            if let Some(sensed) = sensed
                && checker.projector.is_consistent(checker.now.knowledge)?
            {
                checker.expect(at, step, sensed, hypothesis)?;
            }
            if checker.now.knowledge != before && !checker.projector.is_consistent(checker.now.knowledge)? {
                checker.findings.flaws.push(Split { at, formula: Term::FALSE, otherwise: Term::FALSE });
                return Ok(checker.findings);
            }
        }
        let goal = checker.projector.regress(checker.now, self.goal, &[])?;
        checker.require(steps.len(), goal)?;
        Ok(checker.findings)
    }

    /// Whether the steps are known to be possible and to reach the goal, if each has the result that it expects.
    pub fn is_solved_by(&self, projector: &mut Projector, start: Situation, steps: &mut [Step]) -> Result<bool> {
        Ok(self.check(projector, start, steps, None)?.flaws.is_empty())
    }
}

impl Checker<'_> {
    /// Gives what the deed tells, regressed.
    fn take(&mut self, problem: &Problem, at: usize, deed: &Deed) -> Result<Option<Term>> {
        let (projector, before) = (&mut *self.projector, self.now);
        let (condition, after, sensed) = match deed {
            &Deed::Heed { guard, told } => {
                (projector.regress(before, guard, &[])?, before, Some(projector.regress(before, told, &[])?))
            }
            Deed::Act(act) => {
                let mut condition =
                    projector.regress(before, problem.offers[&act.action], &projector.bindings_of(act))?;
                for risk in projector.risks(before, act)? {
                    condition = projector.terms.and_not(condition, risk.condition);
                }
                let after = projector.foresee(before, act)?;
                (condition, after, projector.sensed_by(after, act)?)
            }
        };
        self.require(at, condition)?;
        self.now = after;
        Ok(sensed)
    }

    fn require(&mut self, at: usize, condition: Term) -> Result<()> {
        if self.findings.flaws.len() >= MAX_FLAWS || self.projector.is_known(self.now.knowledge, condition)? {
            return Ok(());
        }
        for part in self.projector.terms.conjuncts(condition) {
            let is_new = self.findings.flaws.len() < MAX_FLAWS && self.met.insert(part);
            if is_new && !self.projector.is_known(self.now.knowledge, part)? {
                let flaw = self.split(at, part);
                self.findings.flaws.push(flaw);
            }
        }
        Ok(())
    }

    fn expect(&mut self, at: usize, step: &mut Step, sensed: Term, hypothesis: Option<&World>) -> Result<()> {
        if let Some(world) = hypothesis {
            step.expected = match world.value(&mut self.projector.terms, sensed) {
                value if value.is_constant() => Some(value),
                _ => self.projector.some_value(self.now.knowledge, sensed)?,
            };
        }
        let Some(expected) = step.expected else { return Ok(()) };
        let is_so = self.projector.terms.eq(sensed, expected);
        if !self.projector.is_known(self.now.knowledge, is_so)? {
            let fork = self.split(at, is_so);
            self.findings.forks.push(fork);
            self.now = self.projector.assume(self.now, is_so);
        }
        Ok(())
    }

    fn split(&mut self, at: usize, formula: Term) -> Split {
        let comes_here = self.projector.constraints_since(self.start.knowledge, self.now.knowledge);
        let comes_here = self.projector.terms.and(comes_here);
        Split { at, formula, otherwise: self.projector.terms.and_not(comes_here, formula) }
    }
}

/// Adds worlds that show the flaws, if possible ones `near` another. Gives whether any is new.
pub fn refine(
    projector: &mut Projector,
    belief: &InitialBelief,
    product: &mut Product,
    flaws: &[Split],
    near: Option<&World>,
) -> Result<bool> {
    let (mut added, count) = (Vec::<World>::new(), product.sample_count());
    let mut extras = if near.is_some() { 0 } else { count / SAMPLES_FOR_AN_EXTRA };
    for flaw in flaws {
        let mut wanted = flaw.otherwise;
        if added.iter().any(|world| world.value(&mut projector.terms, wanted) == Term::TRUE) {
            continue;
        }
        loop {
            let world = match near {
                Some(near) => belief.world_near(projector, wanted, near)?,
                None => belief.world(projector, wanted)?,
            };
            let Some(world) = world else { break };
            let Some(sample) = belief.sample(&mut projector.terms, &world) else { break };
            added.push(world);
            product.add(&mut projector.terms, sample.clone());
            let Some(fewer) = extras.checked_sub(1) else { break };
            let is_another = belief.other_than(&mut projector.terms, &sample);
            (extras, wanted) = (fewer, projector.terms.and([wanted, is_another]));
        }
    }
    Ok(product.sample_count() > count)
}
