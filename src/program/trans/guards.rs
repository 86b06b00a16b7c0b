//! The conditions that Trans meets on its way, noted for those who ask why a program cannot move.

use super::Trans;
use crate::logic::{Term, Var};
use crate::program::{Block, Node};
use crate::projection::Bindings;
use crate::theory::{Act, CodeId};

/// What a statement needs in order to take a step.
pub enum Demand {
    Precondition(Act),
    Formula(Term, Bindings),
    /// Of a pick: that some value meets its condition and what its first step requires.
    AnyValue(Term, Bindings),
    /// Of a `search` block: that it can finish.
    Finishing,
    /// Of a wait: that its condition comes to hold. The term says that it does.
    Sometime(Term, Bindings),
    /// Of a step beside a wait: that no other process has an earlier one.
    Earliest,
}

/// A condition that Trans met.
pub struct Guard {
    pub code: CodeId,
    pub demand: Demand,
    pub regressed: Term,
    /// The condition under which it is met.
    pub is_reached: Term,
}

impl Guard {
    pub fn of_act(code: CodeId, act: Act, regressed: Term) -> Guard {
        Guard { code, demand: Demand::Precondition(act), regressed, is_reached: Term::TRUE }
    }

    pub fn of_formula(code: CodeId, formula: Term, bindings: &[(Var, Term)], regressed: Term) -> Guard {
        Guard { code, demand: Demand::Formula(formula, bindings.into()), regressed, is_reached: Term::TRUE }
    }
}

impl Trans<'_> {
    pub fn note(&mut self, guard: impl FnOnce() -> Guard) {
        if let Some(guards) = &mut self.guards {
            guards.push(guard());
        }
    }

    pub fn note_no_value(&mut self, pick: CodeId, vars: &[Var], requirement: Term, bindings: &Bindings) {
        if self.guards.is_some() {
            let any_value = self.interpreter.projector.terms.exists_all(vars, requirement);
            let demand = Demand::AnyValue(any_value, bindings.clone());
            self.note(|| Guard { code: pick, demand, regressed: Term::FALSE, is_reached: Term::TRUE });
        }
    }

    pub fn note_dead_end(&mut self, block: Block) {
        if let Node::Text(code, _) = *self.interpreter.node(block.original) {
            self.note(|| Guard { code, demand: Demand::Finishing, regressed: Term::FALSE, is_reached: Term::TRUE });
        }
    }
}
