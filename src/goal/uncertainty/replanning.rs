//! Replanning decides what an agent does next toward a goal, each time its last plan is used up or spoiled.
//!
//! It applies online. Where nothing that matters can be sensed, it looks for a conformant plan. Otherwise it tries
//! contingent planning, then search in belief space, and last any action that only senses something new.

use rustc_hash::FxHashSet;

use super::cegar::Step;
use super::conformant::{self, Verdict};
use super::contingent::{Prospect, Search};
use super::product::Layout;
use super::worlds::InitialBelief;
use crate::error::Result;
use crate::goal::grounding::{Deed, Extra, Ground, Instance};
use crate::goal::options::PlanOptions;
use crate::goal::problem::Problem;
use crate::program::{Interpreter, Program};
use crate::projection::{Projector, Situation};

/// For one plan: at first, and after hoping in vain.
const HYPOTHESES: [usize; 2] = [40, 3];
/// Where chance has a part, hopes can be dashed for ever. From this many plans on, one that needs none is looked for.
const PLANS_BEFORE_PLAYING_SAFE: usize = 4;

/// Plans for one goal again and again, and keeps what it has learnt of the task in between.
pub struct Replanner {
    pub problem: Problem,
    pub program: Program,
    ground: Option<Ground>,
    plans: usize,
    /// Whether the last plan came from no hypothesis.
    has_no_hypothesis: bool,
    /// What was sensed for want of a plan.
    probed: FxHashSet<Deed>,
    /// What told nothing when it should have.
    pub mute: FxHashSet<Deed>,
}

impl Replanner {
    /// `None` unless the program only iterates over actions toward a test.
    pub fn new(interpreter: &mut Interpreter, program: Program) -> Option<Replanner> {
        let (problem, (ground, probed, mute)) = (Problem::of(interpreter, program)?, Default::default());
        Some(Replanner { problem, program, ground, plans: 0, has_no_hypothesis: false, probed, mute })
    }

    /// Something has happened that was none of the problem's actions.
    pub fn forget(&mut self) {
        self.ground = None;
        self.probed.clear();
    }

    pub fn prospect(&mut self, projector: &mut Projector, now: Situation) -> Result<Prospect> {
        Ok(match self.by_heuristic(projector, now)? {
            Prospect::CannotTell => {
                self.probe(projector, now)?.map_or(Prospect::CannotTell, |step| Prospect::Steps(vec![step]))
            }
            prospect => prospect,
        })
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

    fn by_heuristic(&mut self, projector: &mut Projector, now: Situation) -> Result<Prospect> {
        if self.ground.as_ref().is_none_or(|ground| !ground.is_exact) {
            self.ground = Ground::of(projector, &self.problem, now, Extra::Sensing)?;
        }
        let Some(ground) = &mut self.ground else { return Ok(Prospect::CannotTell) };
        for instance in &mut ground.instances {
            instance.senses.take_if(|_| self.mute.contains(&instance.deed));
        }
        let belief = InitialBelief::at(projector, ground, now)?;
        let layout = Layout::new(&projector.terms, ground, &belief);
        let mut sensed = ground.instances.iter().filter_map(|instance| instance.senses);
        let can_sense = sensed.any(|sensed| layout.varying.contains(&sensed));
        self.plans += 1;
        if !can_sense || (!ground.is_exact && self.plans >= PLANS_BEFORE_PLAYING_SAFE && self.plans.is_power_of_two()) {
            match conformant::search(projector, &self.problem, &layout, PlanOptions::default(), usize::MAX)? {
                Verdict::Plan(acts) => return Ok(Prospect::doing(acts)),
                _ if can_sense => {}
                Verdict::None { .. } => return Ok(Prospect::Hopeless),
                Verdict::CannotTell => return Ok(Prospect::CannotTell),
            }
        }
        let mut search = Search { projector, problem: &self.problem, layout: &layout, mute: &self.mute };
        let prospect = search.run(HYPOTHESES[usize::from(self.has_no_hypothesis)])?;
        self.has_no_hypothesis = matches!(prospect, Prospect::CannotTell);
        if self.has_no_hypothesis && ground.is_exact { search.search_beliefs() } else { Ok(prospect) }
    }
}
