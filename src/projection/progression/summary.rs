//! The end of a long history without its past.
//!
//! Where readings tie many steps together, Z3 would have to hold them all. A question about the end needs only what
//! they say of the present, which is found by following the history again and forgetting along the way.

use crate::error::Result;
use crate::logic::Term;
use crate::projection::{Forgetter, Held, Moment, Projector, Situation};

/// Z3 is quick with fewer constraints than this in one group.
const MIN_ENTANGLED: usize = 2000;
const MIN_STEPS: u32 = 200;
/// Forgetting first needs a check of consistency, which costs as much for a few steps as for this many.
const MIN_PERIOD: u32 = 40;

/// Good for questions about the last situation only.
#[derive(Clone, Copy)]
pub struct Summary {
    pub situation: Situation,
    /// That every action was possible, regressed.
    pub executable: Term,
}

impl Projector {
    /// `None` where it would not pay, or the history is inconsistent. Fails if a step can show a fault.
    pub fn summarize(&mut self, end: Moment) -> Result<Option<Summary>> {
        let raw = self.situation(end);
        if !self.tiers.known_values || raw.depth < MIN_STEPS || !self.is_mostly_unchecked(raw.knowledge, MIN_ENTANGLED)
        {
            return Ok(None);
        }
        self.rule_out_faults(end)?;
        let consolidated = self.consolidate(raw).knowledge;
        self.index.move_to(&self.facts, &self.terms, consolidated);
        if self.index.largest_group() < MIN_ENTANGLED {
            return Ok(None);
        }
        let (mut situation, mut executable) = (self.situation(self.ancestor(end, 0)), Term::TRUE);
        let (mut forgetter, mut held_until) = (Forgetter::default(), 0);
        for moment in self.moments_from(1, end) {
            let Some(step) = self.last_step(moment).map(|last| last.1.clone()) else { continue };
            let act = self.regress_act(situation, &step.act)?;
            let is_possible = self.precondition(situation, &act)?;
            executable = self.terms.and([executable, is_possible]);
            situation = self.step(situation, &act, &step.seen)?;
            if moment != end && (situation.depth < held_until || !forgetter.is_due(self, situation)) {
                continue;
            } else if !self.is_consistent(situation.knowledge)? {
                return Ok(None);
            }
            executable = self.truth(situation.knowledge, executable)?.map_or(executable, Term::bool);
            situation = forgetter.forget(self, situation, &Held { terms: vec![executable], ..Held::default() })?;
            // A condition that stays open only grows, so it is looked at ever more seldom.
            held_until = situation.depth + MIN_PERIOD.max(self.terms.subterms([executable]).len() as u32);
        }
        Ok(Some(Summary { situation, executable }))
    }
}
