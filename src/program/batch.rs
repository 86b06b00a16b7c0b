//! Drawing transitions lazily, a batch at a time.
//!
//! Trans keeps no place between calls. It lists from the start again, and stops later each time. The batches grow
//! geometrically, so all of them together cost little more than the last.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use super::transition::{Scope, Transition};

const GROWTH: u32 = 4;
/// Enough to list all the steps of most programs.
const AMPLE: u32 = 16;
/// A search starts with ample batches once it has come back for more at one in so many configurations.
const RARELY: u64 = 8;

/// The transitions to draw next.
#[derive(Clone, Copy)]
pub struct Batch {
    size: u32,
    /// How many were drawn before, and their hash.
    drawn: (usize, u64),
}

impl Batch {
    pub const FIRST: Batch = Batch::first(1);
    pub const ALL: Batch = Batch::first(u32::MAX);

    pub const fn first(size: u32) -> Batch {
        Batch { size, drawn: (0, 0) }
    }

    pub fn applied_to(self, scope: Scope) -> Scope {
        Scope { first_only: self.size < u32::MAX, batch: self.size, ..scope }
    }

    /// Takes from a list those that were drawn before, and gives the next batch if there is one. Where the list begins
    /// otherwise than it did, as under left recursion, all stay in it: a step may come twice, but none is lost.
    pub fn sift(self, list: &mut Vec<Transition>, has_more: bool) -> Option<Batch> {
        let mark = |steps: &[Transition]| (steps.len(), FxBuildHasher.hash_one(steps));
        let next = has_more.then(|| Batch { size: self.size.saturating_mul(GROWTH).max(AMPLE), drawn: mark(list) });
        if list.get(..self.drawn.0).is_some_and(|start| mark(start) == self.drawn) {
            list.drain(..self.drawn.0);
        }
        next
    }
}

/// Sizes the first batches of one search. A program that carries its own strategy needs one step at each
/// configuration, and one that backtracks needs them all.
#[derive(Default)]
pub struct Appetite {
    first: u64,
    further: u64,
}

impl Appetite {
    /// The batch to draw: the one given, or else the first of a new configuration.
    pub fn batch(&mut self, further: Option<Batch>) -> Batch {
        *if further.is_some() { &mut self.further } else { &mut self.first } += 1;
        further.unwrap_or(if self.further * RARELY > self.first { Batch::first(AMPLE) } else { Batch::FIRST })
    }
}
