//! What the proof rules need of a representation of sets of states.

use crate::error::{Error, Result};
use crate::logic::{Term, Var};
use crate::projection::Situation;
use crate::verify::evidence::Place;
use crate::verify::model::{Edge, Machine, Outcomes};

/// Why evidence was not accepted.
#[derive(Debug)]
pub enum Rejection {
    /// This obligation is not met.
    Flaw(String),
    /// The check itself met a limit.
    Unfinished(Error),
}

impl From<Error> for Rejection {
    fn from(error: Error) -> Rejection {
        Rejection::Unfinished(error)
    }
}

impl From<Rejection> for Error {
    fn from(rejection: Rejection) -> Error {
        match rejection {
            Rejection::Flaw(what) => Error::undecided(format!("the checker rejects what was found, at: {what}")),
            Rejection::Unfinished(error) => error,
        }
    }
}

pub type Outcome<T = ()> = std::result::Result<T, Rejection>;

/// The kind of an obligation, and what it says.
pub type Wording = (&'static str, &'static str);

/// Where a set must be empty.
pub struct Obligation<'a, Set> {
    pub place: &'a Place,
    pub invariant: &'a Set,
    pub wording: Wording,
}

impl<Set> Obligation<'_, Set> {
    pub fn describe(&self, machine: &Machine) -> String {
        format!("{}: at {}, {}", self.wording.0, machine.describe(self.place.location), self.wording.1)
    }
}

pub trait Sets {
    type Set: Clone + PartialEq;

    fn machine(&mut self) -> &mut Machine;
    fn constant(&self, holds: bool) -> Self::Set;
    fn of(&mut self, formula: Term) -> Result<Self::Set>;
    fn and(&mut self, left: &Self::Set, right: &Self::Set) -> Result<Self::Set>;
    fn or(&mut self, left: &Self::Set, right: &Self::Set) -> Result<Self::Set>;
    fn not(&mut self, set: &Self::Set) -> Result<Self::Set>;
    /// The very same set if it does not depend on the variable.
    fn exists(&mut self, var: Var, set: &Self::Set) -> Result<Self::Set>;
    /// The states of the place from which the edge leads into the target.
    fn leading(&mut self, place: &Place, edge: &Edge, target: &Self::Set, outcomes: Outcomes) -> Result<Self::Set>;

    fn without(&mut self, kept: &Self::Set, dropped: &Self::Set) -> Result<Self::Set> {
        let others = self.not(dropped)?;
        self.and(kept, &others)
    }

    /// Rejects a set that speaks of more than a state, such as of what a step chooses.
    fn admit(&mut self, set: &Self::Set) -> Outcome;
    /// No state lies in all the parts.
    fn rule_out(&mut self, obligation: &Obligation<Self::Set>, parts: &[Self::Set]) -> Outcome;
    /// None of the edges leads from these states into the set that it is paired with.
    fn rule_out_steps(
        &mut self,
        obligation: &Obligation<Self::Set>,
        from: &Self::Set,
        steps: &[&(Edge, Self::Set)],
    ) -> Outcome;
    fn can_start_in(&mut self, initial: Situation, set: &Self::Set) -> Result<bool>;

    fn rule_out_start(&mut self, initial: Situation, set: &Self::Set, what: &str) -> Outcome {
        super::require(!self.can_start_in(initial, set)?, what)
    }
}
