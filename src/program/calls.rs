//! Calls, and procedures that call themselves before they take a step.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Interpreter, Program};
use crate::error::Result;
use crate::logic::{Term, Var};
use crate::projection::{Bindings, Situation};
use crate::theory::{Code, CodeId, ProcId};

/// At the least effort, how deep calls nest before any step.
const FIRST_DEPTH: usize = 32;
const MAX_DEPTH: usize = 1 << 17;
/// How many calls are followed for each level of depth allowed.
const CALLS_PER_LEVEL: usize = 16;

/// The calls entered since the last step, each with what is known of it so far.
pub(super) struct Calls<T> {
    open: FxHashMap<Program, (T, bool)>,
    max_depth: usize,
    entered: usize,
    /// Calls not followed. Whether there is any step at all may depend on them.
    cuts: usize,
    /// Whether unfolding stopped early. That leaves out steps, but none whose condition is new.
    has_more: bool,
}

impl<T: Default> Calls<T> {
    pub fn within(effort: u32) -> Self {
        Calls::to_depth(FIRST_DEPTH * effort as usize)
    }

    fn to_depth(max_depth: usize) -> Self {
        Calls { open: FxHashMap::default(), max_depth, entered: 0, cuts: 0, has_more: false }
    }

    /// A fresh start with a higher limit, if the limit was hit and can be raised.
    pub fn deeper(&self) -> Option<Self> {
        (self.cuts > 0 && self.max_depth < MAX_DEPTH).then(|| Calls::to_depth(self.max_depth * 8))
    }

    /// Whether to ask if a condition can hold at all, which ends a recursion on an argument that is unknown but bounded.
    /// That may take the solver, so it is done at ever fewer depths.
    pub fn is_worth_pruning(&self) -> bool {
        self.open.len() > 1 && self.open.len().is_power_of_two()
    }

    /// Notes that steps were left out for another reason than a call.
    pub fn cut(&mut self) {
        self.cuts += 1;
    }

    pub fn cuts(&self) -> usize {
        self.cuts
    }

    pub fn is_complete(&self) -> bool {
        self.cuts == 0 && !self.has_more
    }

    /// What is known of the call, if it is open already.
    pub fn reenter(&mut self, call: Program) -> Option<&T> {
        let (known, is_reentered) = self.open.get_mut(&call)?;
        *is_reentered = true;
        Some(known)
    }

    /// False if the call is cut.
    pub fn open(&mut self, call: Program) -> bool {
        self.entered += 1;
        let is_allowed = self.open.len() < self.max_depth && self.entered < self.max_depth * CALLS_PER_LEVEL;
        if is_allowed {
            self.open.insert(call, Default::default());
        } else {
            self.cuts += 1;
        }
        is_allowed
    }

    /// What is known so far of an open call, if it has called itself.
    pub fn reentered(&mut self, call: Program) -> Option<&mut T> {
        self.open.get_mut(&call).and_then(|(so_far, is_reentered)| is_reentered.then_some(so_far))
    }

    /// How many steps the unfolding of one call may list.
    pub fn max_steps(&self) -> usize {
        self.max_depth * CALLS_PER_LEVEL
    }

    pub fn stop_unfolding(&mut self) {
        self.has_more = true;
    }

    pub fn close(&mut self, call: Program) {
        self.open.remove(&call);
    }
}

impl Interpreter {
    /// The body, with the arguments' present values and whatever it captures.
    pub(super) fn enter(
        &mut self,
        callee: ProcId,
        args: &[Term],
        bindings: &[(Var, Term)],
        situation: Situation,
    ) -> Result<(CodeId, Bindings)> {
        let values = self.projector.regress_all(situation, args, bindings)?;
        let procedure = self.code.procedure(callee);
        let is_captured =
            |var| self.code.summary(procedure.body).free_vars.contains(var) && !procedure.parameters.contains(var);
        let captured = bindings.iter().filter(|binding| is_captured(&binding.0)).copied();
        Ok((procedure.body, captured.chain(procedure.parameters.iter().copied().zip(values)).collect()))
    }

    /// Whether the procedure may call itself before any step.
    pub(super) fn is_reentrant(&mut self, callee: ProcId) -> bool {
        let code = &self.code;
        *self.reentrant.entry(callee).or_insert_with(|| {
            let (mut pending, mut met) = (vec![code.procedure(callee).body], FxHashSet::default());
            while let Some(id) = pending.pop() {
                match **code.get(id) {
                    _ if !met.insert(id) => {}
                    Code::Chance(_) => {}
                    Code::Call(called, _) if called == callee => return true,
                    Code::Then(first, _) if !code.summary(first).may_be_final => pending.push(first),
                    ref other => pending.extend(code.parts(other)),
                }
            }
            false
        })
    }
}
