//! Looking ahead: the situation after an action of which no result and no reading is known.

use super::{Projector, Situation};
use crate::error::Result;
use crate::logic::Term;
use crate::theory::{Act, Observation};

/// A situation that a search comes to.
#[derive(Clone, Copy)]
pub struct Successor {
    pub situation: Situation,
    /// The same for situations that have the same future.
    pub identity: Situation,
    /// Whether the action wrote a value that is not known.
    pub has_unknown_writes: bool,
    /// Without what the sensed-fluent axioms say of it, which follows from the rest.
    unobserved: Situation,
}

impl Successor {
    pub fn is_constrained_by_sensed_axioms(&self) -> bool {
        self.situation != self.unobserved
    }
}

impl Projector {
    /// A `step` after which nothing is seen. It checks as little.
    pub fn foresee(&mut self, before: Situation, act: &Act) -> Result<Situation> {
        self.step(before, act, &Observation::default())
    }

    pub fn foresee_all(&mut self, start: Situation, acts: &[Act]) -> Result<Situation> {
        acts.iter().try_fold(start, |now, act| self.foresee(now, act))
    }

    /// What `foresee` gives, with all that a search needs to know it again. `None` if no world is left there.
    pub fn successor(&mut self, before: Situation, act: &Act) -> Result<Option<Successor>> {
        let unknown_writes = self.unknown_writes;
        let unobserved = self.advance(before, act)?;
        let situation = self.observe(unobserved, None, &Observation::default())?;
        if !self.is_consistent(situation.knowledge)? {
            return Ok(None);
        }
        let has_unknown_writes = self.unknown_writes != unknown_writes;
        Ok(Some(Successor { situation, identity: self.identity(unobserved), has_unknown_writes, unobserved }))
    }

    /// Puts a successor, and terms about it, into the normal form of `tabulate`. False if its states are too many.
    pub fn normalize(&mut self, successor: &mut Successor, terms: &mut [Term]) -> Result<bool> {
        let Some(unobserved) = self.tabulate(successor.unobserved, terms) else { return Ok(false) };
        let identity = self.identity(unobserved);
        let situation = self.observe(unobserved, None, &Observation::default())?;
        *successor = Successor { situation, identity, unobserved, ..*successor };
        Ok(true)
    }
}
