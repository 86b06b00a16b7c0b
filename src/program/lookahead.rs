//! Which steps a `search` block may take. Trans asks, and planning and online execution each have their own answer.

use super::{Interpreter, Program, Scope, Transition, Transitions};
use crate::error::Result;

/// The inside of a `search` block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Block {
    /// As it was before its first step.
    pub original: Program,
    pub rest: Program,
}

pub trait Lookahead {
    /// Of the steps that `block.rest` offers, those that the block may take, with conditions as strong as that needs.
    fn admit(
        &mut self,
        interpreter: &mut Interpreter,
        block: Block,
        scope: Scope,
        offered: Transitions,
    ) -> Result<Vec<Transition>>;

    /// True if `admit` would give back just what it is offered. The block's steps can then be drawn lazily.
    fn admits_all(&mut self, _: &mut Interpreter, _: Block, _: Scope) -> Result<bool> {
        Ok(false)
    }

    /// False if `admit` finds the block's steps itself, so that none need be offered.
    fn takes_offers(&self) -> bool {
        true
    }
}
