//! What to do next toward a goal, online: which kind of planning is tried, and in what order.

use std::time::Duration;

use rustc_hash::FxHashSet;

use super::audit::Step;
use super::conformant::{self, Verdict};
use super::contingent::{Prospect, Search};
use super::ground::{Deed, Ground, Instance};
use super::problem::Problem;
use super::product::Layout;
use super::worlds::Doubts;
use crate::error::{Error, Result};
use crate::logic::Change;
use crate::plan::{Outcome, PlanOptions, search};
use crate::program::{Interpreter, Program};
use crate::projection::{Projector, Situation};

/// For one plan: at first, and after hoping in vain.
const HYPOTHESES: [usize; 2] = [40, 3];
/// Where chance has a part, hopes can be dashed for ever. From this many plans on, one that needs none is looked for.
const PLANS_BEFORE_PLAYING_SAFE: usize = 4;
/// For the last resort, where sensing may be what is needed.
const TIME_WITHOUT_SENSING: Duration = Duration::from_secs(10);

pub struct Strategist {
    pub problem: Problem,
    program: Program,
    ground: Option<Ground>,
    plans: usize,
    /// Whether the last plan came from no hypothesis.
    is_groping: bool,
    /// What was sensed for want of a plan.
    probed: FxHashSet<Deed>,
    /// What told nothing when it should have.
    pub mute: FxHashSet<Deed>,
}

impl Strategist {
    /// `None` unless the program only iterates over actions toward a test.
    pub fn new(interpreter: &mut Interpreter, program: Program) -> Option<Strategist> {
        let (problem, (ground, probed, mute)) = (Problem::of(interpreter, program)?, Default::default());
        Some(Strategist { problem, program, ground, plans: 0, is_groping: false, probed, mute })
    }

    /// Something has happened that was none of the problem's actions.
    pub fn forget(&mut self) {
        self.ground = None;
        self.probed.clear();
    }

    pub fn prospect(&mut self, interpreter: &mut Interpreter, now: Situation) -> Result<Prospect> {
        match self.by_heuristic(&mut interpreter.projector, now)? {
            Prospect::Open => match self.probe(&mut interpreter.projector, now)? {
                Some(step) => Ok(Prospect::Steps(vec![step])),
                None => self.by_program(interpreter, now),
            },
            prospect => Ok(prospect),
        }
    }

    /// An action that changes nothing, is known to be possible, and tells something new.
    fn probe(&mut self, projector: &mut Projector, now: Situation) -> Result<Option<Step>> {
        for Instance { deed, change, senses } in self.ground.iter().flat_map(|ground| &ground.instances) {
            let (Deed::Act(act), &Some(sensed)) = (deed, senses) else { continue };
            let (sensed, is_possible) = (projector.regress(now, sensed, &[])?, projector.precondition(now, act)?);
            if change.updates.is_empty()
                && projector.is_known(now.knowledge, is_possible)?
                && projector.value(now.knowledge, sensed)?.is_none()
                && self.probed.insert(deed.clone())
            {
                return Ok(Some(Step::doing(act.clone())));
            }
        }
        Ok(None)
    }

    /// Follows the program's steps, which also solves for numbers, but foresees no sensing.
    fn by_program(&mut self, interpreter: &mut Interpreter, now: Situation) -> Result<Prospect> {
        let (theory, terms) = (&interpreter.projector.theory, &interpreter.projector.terms);
        let can_learn = theory.actions.iter().any(|action| action.senses.is_some())
            || terms.signature().symbols.iter().any(|symbol| symbol.change == Change::Sensor);
        let deadline = interpreter.projector.deadline().clone();
        if can_learn {
            *interpreter.projector.deadline() = deadline.at_most(TIME_WITHOUT_SENSING);
        }
        let outcome = search::plan(interpreter, now, self.program, PlanOptions::default(), false);
        *interpreter.projector.deadline() = deadline;
        match outcome {
            Ok(Outcome::Found(acts)) => Ok(Prospect::doing(acts)),
            Ok(Outcome::None(_)) if !can_learn => Ok(Prospect::Hopeless),
            Ok(Outcome::None(_)) | Err(Error::Undecided(_)) => {
                interpreter.projector.check_limits().map(|()| Prospect::Open)
            }
            Err(error) => Err(error),
        }
    }

    fn by_heuristic(&mut self, projector: &mut Projector, now: Situation) -> Result<Prospect> {
        if self.ground.as_ref().is_none_or(|ground| !ground.is_exact) {
            self.ground = Ground::of(projector, &self.problem, now, true)?;
        }
        let Some(ground) = &mut self.ground else { return Ok(Prospect::Open) };
        for instance in &mut ground.instances {
            instance.senses.take_if(|_| self.mute.contains(&instance.deed));
        }
        let doubts = Doubts::at(projector, ground, now)?;
        let layout = Layout::new(&projector.terms, ground, &doubts);
        let mut sensed = ground.instances.iter().filter_map(|instance| instance.senses);
        let can_sense = sensed.any(|sensed| layout.varying.contains(&sensed));
        self.plans += 1;
        if !can_sense || (!ground.is_exact && self.plans >= PLANS_BEFORE_PLAYING_SAFE && self.plans.is_power_of_two()) {
            match conformant::search(projector, &self.problem, &layout, PlanOptions::default(), usize::MAX)? {
                Verdict::Plan(acts) => return Ok(Prospect::doing(acts)),
                _ if can_sense => {}
                Verdict::None { .. } => return Ok(Prospect::Hopeless),
                Verdict::Open => return Ok(Prospect::Open),
            }
        }
        let mut search = Search { projector, problem: &self.problem, layout: &layout, mute: &self.mute };
        let prospect = search.run(HYPOTHESES[usize::from(self.is_groping)])?;
        self.is_groping = matches!(prospect, Prospect::Open);
        if self.is_groping && ground.is_exact { search.grope() } else { Ok(prospect) }
    }
}
