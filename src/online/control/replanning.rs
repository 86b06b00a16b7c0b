//! Online replanning controls a run that has a goal and no program.
//!
//! It follows a complete conditional plan if it finds one soon. Otherwise it plans as if each reading will turn out as expected, senses where it must, and plans again when a reading or an
//! event spoils the plan. This is the scheme of replanners for contingent problems, such as SDR (Brafman and Shani 2012).

use std::collections::VecDeque;

use super::controller::{Controller, Decision};
use super::precaution::Precaution;
use super::{Stuck, stuck};
use crate::error::{Error, Result};
use crate::goal::{self, Deed, Prospect, Replanner};
use crate::program::{Interpreter, Program};
use crate::projection::{Projector, Situation};
use crate::theory::{Act, CodeId, Step};

/// A goal on its way, with the rest of the present plan.
pub struct Replanning {
    precaution: Precaution,
    replanner: Replanner,
    /// The test of the goal, by which being stuck is explained.
    test: Program,
    ahead: VecDeque<goal::Step>,
    /// Whether something has happened that the steps ahead were not planned for.
    is_disturbed: bool,
    /// Where planning last found nothing, and whether that shows that there is nothing to find.
    impasse: Option<(Situation, bool)>,
}

impl Replanning {
    pub fn new(replanner: Replanner, test: Program) -> Replanning {
        Replanning {
            precaution: Precaution::default(),
            replanner,
            test,
            ahead: VecDeque::new(),
            is_disturbed: false,
            impasse: None,
        }
    }

    /// The next action of the plan, unless the plan is used up or a reading has spoiled it.
    fn next_act(&mut self, projector: &mut Projector, now: Situation) -> Result<Option<Act>> {
        while let Some(goal::Step { deed, expected }) = self.ahead.front() {
            match deed {
                Deed::Act(act) => {
                    let is_possible = projector.precondition(now, act)?;
                    return Ok(projector.is_known(now.knowledge, is_possible)?.then(|| act.clone()));
                }
                &Deed::Heed { told, .. } => {
                    let told = projector.regress(now, told, &[])?;
                    match projector.value(now.knowledge, told)? {
                        None => _ = self.replanner.mute.insert(deed.clone()),
                        value if value == *expected => {
                            self.ahead.pop_front();
                            continue;
                        }
                        Some(_) => {}
                    }
                    break;
                }
            }
        }
        Ok(None)
    }
}

impl Controller for Replanning {
    fn decide(&mut self, interpreter: &mut Interpreter, now: Situation, _: bool) -> Result<Decision> {
        let projector = &mut interpreter.projector;
        let goal = projector.regress(now, self.replanner.problem.goal, &[])?;
        if projector.is_known(now.knowledge, goal)? {
            return Ok(Decision::Finished);
        } else if let Some(act) = self.precaution.next(interpreter, now, self.replanner.program)? {
            self.ahead.clear();
            return Ok(Decision::Act(act, None));
        } else if self.is_disturbed
            && !self.replanner.problem.is_solved_by(&mut interpreter.projector, now, self.ahead.make_contiguous())?
        {
            self.ahead.clear();
        }
        self.is_disturbed = false;
        let mut muted_when_planned = None;
        while self.impasse.is_none_or(|impasse| impasse.0 != now) {
            if let Some(act) = self.next_act(&mut interpreter.projector, now)? {
                return Ok(Decision::Act(act, None));
            }
            self.ahead.clear();
            // With nothing new to go by, planning again would give the same steps.
            let muted = Some(self.replanner.mute.len());
            let is_futile = std::mem::replace(&mut muted_when_planned, muted) == muted;
            match if is_futile {
                Prospect::CannotTell
            } else {
                crate::plan::prospect(interpreter, &mut self.replanner, now)?
            } {
                Prospect::Steps(steps) => self.ahead = steps.into(),
                Prospect::Hopeless => self.impasse = Some((now, self.replanner.mute.is_empty())),
                Prospect::CannotTell => self.impasse = Some((now, false)),
            }
        }
        Ok(Decision::Blocked)
    }

    fn record(&mut self, interpreter: &mut Interpreter, around: [Situation; 2], step: &Step, is_own: bool) {
        self.precaution.record(around, is_own);
        if !is_own {
            self.is_disturbed = true;
            return self.replanner.forget();
        }
        let (deed, result) = (Deed::Act(step.act.clone()), step.seen.result);
        let planned = self.ahead.pop_front().filter(|planned| planned.deed == deed);
        if planned.is_none_or(|planned| planned.expected.is_some() && planned.expected != result) {
            self.ahead.clear();
        }
        if result.is_none() && interpreter.projector.theory.action(step.act.action).senses.is_some() {
            self.replanner.mute.insert(deed);
            self.precaution.give_up();
        }
    }

    /// Planning as the run did leaves the same plan to go on with. Any other action is accepted too.
    fn adopt(&mut self, interpreter: &mut Interpreter, now: Situation, act: &Act) -> Result<Option<Option<CodeId>>> {
        match self.decide(interpreter, now, true) {
            Ok(Decision::Act(decided, _)) if decided == *act => {}
            _ => self.precaution.drop_plan(),
        }
        interpreter.projector.check_limits()?;
        Ok(Some(None))
    }

    fn explain(&mut self, interpreter: &mut Interpreter, now: Situation) -> Result<Stuck> {
        if self.impasse != Some((now, true)) {
            return Err(Error::undecided("no way to the goal was found, and none was ruled out"));
        }
        Ok(Stuck { is_out_of_reach: true, ..stuck::explain(interpreter, self.test, now, &[])? })
    }
}
