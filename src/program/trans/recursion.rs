//! The steps of a procedure that may call itself before any step.

use rustc_hash::FxHashSet;

use super::Trans;
use crate::error::Result;
use crate::program::{Scope, Transition};
use crate::projection::Bindings;
use crate::theory::CodeId;

/// At the least effort, how often a left-recursive call is unfolded.
const FIRST_UNFOLDINGS: u32 = 4;

impl Trans<'_> {
    /// A call's steps as a least fixpoint: where it calls itself, it gets the steps found so far.
    pub fn of_recursive(&mut self, body: CodeId, bindings: &Bindings) -> Result<()> {
        let (from, call) = (self.found.len(), self.interpreter.close(body, bindings));
        if let Some(so_far) = self.calls.reenter(call) {
            self.found.extend_from_slice(so_far);
            return Ok(());
        } else if !self.calls.open(call) {
            return Ok(());
        }
        for round in 1.. {
            self.found.truncate(from);
            self.interpreter.count_work()?;
            // A later round lists the longest unfoldings first, so it must be seen whole to be put in order.
            let scope = Scope { first_only: self.scope.first_only && round == 1, ..self.scope };
            self.within(scope, |trans| trans.of_code(body, bindings))?;
            if self.calls.reentered(call).is_some() && self.stops() {
                break;
            }
            let Some(so_far) = self.calls.reentered(call) else { break };
            let mut met: FxHashSet<Transition> = so_far.iter().cloned().collect();
            let new: Vec<Transition> = self.found.drain(from..).filter(|step| met.insert(step.clone())).collect();
            so_far.extend_from_slice(&new);
            self.found.extend_from_slice(so_far);
            // Unfolding further only lengthens what remains.
            let is_too_long = |step: &Transition| {
                let actions = self.interpreter.fewest_actions(step.next);
                actions > self.scope.horizon
            };
            if new.iter().all(is_too_long) {
                break;
            } else if round > FIRST_UNFOLDINGS * self.scope.effort || so_far.len() > self.calls.max_steps() {
                self.calls.stop_unfolding();
                break;
            }
        }
        self.calls.close(call);
        Ok(())
    }
}
