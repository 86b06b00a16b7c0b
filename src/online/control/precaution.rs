//! A run toward a goal follows a complete conditional plan if one is found soon, since that has no dead end.

use super::following::Following;
use crate::deadline::Work;
use crate::error::Result;
use crate::plan::conditional::{EveryWorld, Position, any_plan, can_sense, within};
use crate::policy::Verdict;
use crate::program::{Interpreter, Program};
use crate::projection::Situation;
use crate::theory::Act;

/// For the first search. Each that runs out of work leaves a quarter as much for the next.
const WORK: Work = Work::of_millis(3000);
const LEAST_WORK: Work = Work::of_millis(10);

pub struct Precaution {
    plan: Option<(Following<Act>, EveryWorld)>,
    work: Work,
    /// Whether anything has been learned, or has happened, since the last search.
    is_due: bool,
}

impl Default for Precaution {
    fn default() -> Precaution {
        Precaution { plan: None, work: WORK, is_due: true }
    }
}

impl Precaution {
    /// The next action of a plan that reaches the goal whatever is sensed.
    pub fn next(&mut self, interpreter: &mut Interpreter, now: Situation, program: Program) -> Result<Option<Act>> {
        if let act @ Some(_) = self.go_on(interpreter, now, program)? {
            return Ok(act);
        } else if !self.is_due || self.work < LEAST_WORK || !can_sense(interpreter) {
            return Ok(None);
        }
        let found = within(interpreter, self.work, |all| any_plan(all, now, program))?;
        self.is_due = false;
        match found {
            Some(Verdict::Found { graph, .. }) => {
                self.plan = Some((Following::new(graph, now), EveryWorld::new(interpreter, program)))
            }
            Some(Verdict::None(_)) => {}
            Some(Verdict::GaveUp) | None => self.work = Work(self.work.0 / 4),
        }
        self.go_on(interpreter, now, program)
    }

    fn go_on(&mut self, interpreter: &mut Interpreter, now: Situation, program: Program) -> Result<Option<Act>> {
        let Some((plan, course)) = &mut self.plan else { return Ok(None) };
        let act = plan.next(interpreter, course, &Position::of(now, program))?.and_then(|node| node.step.clone());
        if act.is_none() {
            (self.plan, self.is_due) = (None, true);
        }
        Ok(act)
    }

    /// Notes a step of the history, and whether it is the action last given.
    pub fn record(&mut self, around: [Situation; 2], is_given: bool) {
        self.is_due |= !is_given || around[0].knowledge != around[1].knowledge;
        if let Some((plan, _)) = self.plan.as_mut().filter(|_| is_given) {
            plan.advance(around);
        }
    }

    /// Another action is taken in place of the one last given.
    pub fn drop_plan(&mut self) {
        self.is_due |= self.plan.take().is_some();
    }

    /// Where results do not come, no plan that counts on them is of use.
    pub fn give_up(&mut self) {
        (self.plan, self.work) = (None, Work(0));
    }
}
