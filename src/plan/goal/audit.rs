//! Checking a plan by regression, in all worlds that give the results it expects.

use rustc_hash::FxHashSet;

use super::ground::{Deed, Ground};
use super::problem::Problem;
use super::worlds::World;
use crate::error::Result;
use crate::logic::Term;
use crate::projection::{Projector, Situation};
use crate::theory::Act;

/// Checking stops at this many.
const MAX_FLAWS: usize = 1024;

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

#[derive(Default)]
pub struct Audit {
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

struct Auditor<'a> {
    projector: &'a mut Projector,
    start: Situation,
    now: Situation,
    met: FxHashSet<Term>,
    audit: Audit,
}

impl Problem {
    /// With a `hypothesis`, each step comes to expect the result that it has in that world.
    pub(super) fn audit(
        &self,
        projector: &mut Projector,
        start: Situation,
        steps: &mut [Step],
        hypothesis: Option<&World>,
    ) -> Result<Audit> {
        let mut auditor = Auditor { projector, start, now: start, met: FxHashSet::default(), audit: Audit::default() };
        for (at, step) in steps.iter_mut().enumerate() {
            let before = auditor.now.knowledge;
            let sensed = auditor.take(self, at, &step.deed)?;
            if let Some(sensed) = sensed
                && auditor.projector.is_consistent(auditor.now.knowledge)?
            {
                auditor.expect(at, step, sensed, hypothesis)?;
            }
            if auditor.now.knowledge != before && !auditor.projector.is_consistent(auditor.now.knowledge)? {
                auditor.audit.flaws.push(Split { at, formula: Term::FALSE, otherwise: Term::FALSE });
                return Ok(auditor.audit);
            }
        }
        let goal = auditor.projector.regress(auditor.now, self.goal, &[])?;
        auditor.require(steps.len(), goal)?;
        Ok(auditor.audit)
    }

    /// Whether the steps are known to be possible and to reach the goal, if each has the result that it expects.
    pub fn is_solved_by(&self, projector: &mut Projector, start: Situation, steps: &mut [Step]) -> Result<bool> {
        Ok(self.audit(projector, start, steps, None)?.flaws.is_empty())
    }
}

impl Auditor<'_> {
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
        if self.audit.flaws.len() >= MAX_FLAWS || self.projector.is_known(self.now.knowledge, condition)? {
            return Ok(());
        }
        for part in self.projector.terms.conjuncts(condition) {
            let is_new = self.audit.flaws.len() < MAX_FLAWS && self.met.insert(part);
            if is_new && !self.projector.is_known(self.now.knowledge, part)? {
                let flaw = self.split(at, part);
                self.audit.flaws.push(flaw);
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
            self.audit.forks.push(fork);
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
