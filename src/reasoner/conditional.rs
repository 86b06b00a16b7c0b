//! Planning with branches.

use super::Reasoner;
use crate::error::{Error, Result};
use crate::goal::PlanOptions;
use crate::plan::{Outcome, conditional};
use crate::policy::Policy;
use crate::projection::Situation;
use crate::theory::CodeId;

impl Reasoner {
    /// Finds a plan that may branch on what its actions sense. Each branch, with its results, is a complete execution of
    /// the program. The options speak of the longest branch. See [`Policy`] for an example.
    pub fn conditional_plan(&mut self, program: &str, options: PlanOptions) -> Result<Outcome<Policy>> {
        self.begin_job();
        let (code, start) = (self.program(program)?, self.initial_situation()?);
        self.conditional_plan_from(start, code, options)
    }

    /// The same, over all actions that are not exogenous, for a formula to be made known.
    pub fn conditional_plan_goal(&mut self, goal: &str, options: PlanOptions) -> Result<Outcome<Policy>> {
        self.begin_job();
        let (code, start) = (self.goal_program(goal)?, self.initial_situation()?);
        self.conditional_plan_from(start, code, options)
    }

    pub(crate) fn conditional_plan_from(
        &mut self,
        start: Situation,
        code: CodeId,
        options: PlanOptions,
    ) -> Result<Outcome<Policy>> {
        let program = self.interpreter.start(code);
        let outcome = conditional::plan(&mut self.interpreter, start, program, options)?;
        let outcome = outcome.map(|graph| Policy::of(&mut self.interpreter.projector, &graph.merged()));
        if let Outcome::Found(policy) = &outcome
            && let Err(Error::Invalid(why)) = self.program(&policy.to_string())
        {
            let why = why.first().map_or("", |first| first.message());
            return Err(Error::undecided(format!("there is a plan, but it cannot be written as a program: {why}")));
        }
        Ok(outcome)
    }
}
