//! How much is followed of what a program can do between two actions, which may be endless.
//!
//! Each level of effort cuts that down to something finite. A plan found at any level is a plan, and every plan within
//! the limits is there at some level. Only a level that left nothing out can show that there is none.

use std::ops::ControlFlow;

use crate::error::{Error, Result};
use crate::program::Scope;

const LEVELS: [u32; 5] = [1, 4, 16, 64, 256];
/// How many programs silent steps may reach, for each level.
const WIDE_REACH: usize = 2000;
const NARROW_REACH: usize = 8;

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Effort {
    pub level: u32,
    /// A narrow effort follows few silent steps and leaves out what is hard to settle. So it gets far in a program that
    /// has an endless chain at every turn.
    pub is_narrow: bool,
}

impl Effort {
    /// All that most programs need.
    pub const FIRST: Effort = Effort { level: 1, is_narrow: false };

    /// In the order in which they are tried.
    pub fn all() -> impl Iterator<Item = Effort> {
        LEVELS.into_iter().flat_map(|level| [false, true].map(|is_narrow| Effort { level, is_narrow }))
    }

    /// How many programs silent steps may reach.
    pub fn reach(self) -> usize {
        self.level as usize * if self.is_narrow { NARROW_REACH } else { WIDE_REACH }
    }

    pub fn applied_to(self, scope: Scope) -> Scope {
        Scope { effort: self.level, is_lenient: self.is_narrow, ..scope }
    }
}

/// Why a job has no answer though every effort was tried. `gave_up` is the first question that had none.
pub fn in_vain(gave_up: Option<Error>) -> Error {
    gave_up.unwrap_or_else(|| Error::undecided("the program has endlessly many ways to go on without an action"))
}

/// Repeats an attempt with more effort for as long as it leaves out steps. It then tells what it gave up on, if anything.
pub fn with_growing_effort<T>(mut attempt: impl FnMut(Effort) -> Result<ControlFlow<T, Option<Error>>>) -> Result<T> {
    let mut gave_up = None;
    for effort in Effort::all() {
        match attempt(effort)? {
            ControlFlow::Break(answer) => return Ok(answer),
            ControlFlow::Continue(why) => gave_up = gave_up.or(why),
        }
    }
    Err(in_vain(gave_up))
}
