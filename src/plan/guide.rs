//! Narrows each `search` block to the one path that heuristic search finds for it.
//!
//! It applies when any plan will do. It leaves steps out, so a search that finds nothing with it is made again without.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::error::Result;
use crate::goal::{Lead, PATIENCE, lead};
use crate::program::{Block, EachWorld, Interpreter, Lookahead, Program, Scope, Transition, Transitions};
use crate::projection::Situation;

const MAX_LEADS: usize = 2000;
const MAX_TURNS: usize = 100_000;

/// Admits only the steps of a lead, for the blocks that have one. By default it leads none.
#[derive(Default)]
pub struct Guide {
    is_on: bool,
    /// How many paths it has found.
    leads: usize,
    next: FxHashMap<(Situation, Program), Option<Transition>>,
    /// The blocks for which searching did not help.
    unled: FxHashSet<Program>,
    others: EachWorld,
}

impl Guide {
    pub fn new(is_on: bool) -> Guide {
        Guide { is_on, ..Guide::default() }
    }

    /// Whether it has left out any step, so that finding no plan proves nothing.
    pub fn has_led(&self) -> bool {
        self.leads > 0
    }

    /// Whether a search of so many turns should go on without it. What it leaves of a graph may be endless, and still
    /// hold no plan.
    pub fn is_spent(&self, turns: usize) -> bool {
        self.leads > MAX_LEADS || (self.has_led() && turns > MAX_TURNS + self.next.len())
    }
}

impl Lookahead for Guide {
    fn admit(
        &mut self,
        interpreter: &mut Interpreter,
        block: Block,
        scope: Scope,
        offered: Transitions,
    ) -> Result<Vec<Transition>> {
        match self.next.get(&(scope.situation, block.rest)) {
            Some(step) => Ok(step.iter().cloned().collect()),
            None => self.others.admit(interpreter, block, scope, offered),
        }
    }

    /// Trans asks this first, so the lead is looked for here.
    fn admits_all(&mut self, interpreter: &mut Interpreter, block: Block, scope: Scope) -> Result<bool> {
        let key = (scope.situation, block.rest);
        if self.is_on && !self.next.contains_key(&key) && !self.unled.contains(&block.original) {
            match lead(interpreter, block.rest, scope, PATIENCE)? {
                Lead::Path(path) => {
                    self.leads += 1;
                    let mut rest = block.rest;
                    for (situation, step) in path {
                        self.next.insert((situation, std::mem::replace(&mut rest, step.next)), Some(step));
                    }
                }
                Lead::Nowhere => _ = self.next.insert(key, None),
                Lead::Done => {}
                Lead::Unsure(_) | Lead::CannotTell => _ = self.unled.insert(block.original),
            }
        }
        Ok(!self.next.contains_key(&key) && self.others.admits_all(interpreter, block, scope)?)
    }
}
