//! Asking for the best policy.

use num_rational::BigRational;
use num_traits::{One, Signed};

use super::Reasoner;
use crate::chance::{self, Objective};
use crate::error::{Error, Result};
use crate::logic::Value;
use crate::policy::Policy;
use crate::source::Source;

/// What [`Reasoner::solve`] looks for.
#[derive(Clone, Debug)]
pub struct SolveOptions {
    horizon: u32,
    goal: Option<String>,
    at_least: Option<String>,
}

impl SolveOptions {
    /// The greatest expected sum of rewards, with at most this many actions on a branch.
    pub fn horizon(horizon: u32) -> Self {
        SolveOptions { horizon, goal: None, at_least: None }
    }

    /// In place of rewards, the greatest probability of stopping with a formula true.
    pub fn goal(self, formula: &str) -> Self {
        SolveOptions { goal: Some(formula.to_owned()), ..self }
    }

    /// Takes the shortest horizon within which the goal has this probability, such as `0.95` or `2/3`.
    pub fn at_least(self, probability: &str) -> Self {
        SolveOptions { at_least: Some(probability.to_owned()), ..self }
    }
}

/// The best that can be done within a program.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    /// Exact. There is none if rewards count and every policy can get stuck.
    pub value: Option<Value>,
    /// A policy with that value. There is none if a goal has the probability 0, or less than was asked for.
    pub policy: Option<Policy>,
    /// Whether no longer horizon could do better, because no branch of the program comes to this one.
    pub is_exhaustive: bool,
}

impl Reasoner {
    /// Finds the best policy within a program. It sees only what its actions sense, and takes only steps that
    /// [`run`](Self::run) could take. If the value turns on something that has no probability, this fails with
    /// [`Error::Undecided`], which names it.
    ///
    /// ```
    /// use regolog::{Reasoner, SolveOptions, Theory};
    ///
    /// let theory = Theory::load("theories/tiger.golog")?;
    /// let best = Reasoner::new(&theory).solve("main", &SolveOptions::horizon(3))?;
    /// assert_eq!(best.value.unwrap().to_string(), "68/25");
    /// assert_eq!(best.policy.unwrap().nodes()[0].action.as_deref(), Some("listen"));
    /// # Ok::<(), regolog::Error>(())
    /// ```
    pub fn solve(&mut self, program: &str, options: &SolveOptions) -> Result<Solution> {
        self.solve_within(Some(program), options)
    }

    /// With no program, any actions may be done that are not exogenous.
    pub(crate) fn solve_within(&mut self, program: Option<&str>, options: &SolveOptions) -> Result<Solution> {
        self.begin_job();
        let code = match program {
            Some(program) => self.program(program)?,
            None => self.goal_program("true")?,
        };
        let goal = options.goal.as_ref().map(|goal| self.formula(&Source::new("<goal>", goal))).transpose()?;
        let at_least = options.at_least.as_ref().map(|least| self.least_probability(least)).transpose()?;
        if at_least.is_some() && goal.is_none() {
            return Err(Error::message("a least probability needs a goal"));
        }
        let (start, objective) = (self.initial_situation()?, Objective { horizon: options.horizon, goal, at_least });
        let best = chance::solve(&mut self.interpreter, start, code, &objective)?;
        let policy = best.policy.map(|graph| Policy::of(self.projector(), &graph));
        Ok(Solution { value: best.value.map(Value::of_number), policy, is_exhaustive: best.is_exhaustive })
    }

    fn least_probability(&mut self, text: &str) -> Result<BigRational> {
        let term = self.expression(&Source::new("<probability>", text))?;
        let number = self.projector().terms.as_number(term);
        number
            .filter(|number| number.is_positive() && *number <= BigRational::one())
            .ok_or_else(|| Error::message(format!("expected a probability above 0 and at most 1, but found `{text}`")))
    }
}
