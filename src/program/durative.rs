//! Durative actions under way, and how their steps differ from a program's own.

use super::programs::Node;
use super::{Interpreter, Program, Scope, Transition};
use crate::logic::{Term, deep};
use crate::theory::{Act, Code, CodeId, Phase, Timed};

/// What decides when a step is taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pace {
    /// The program does: as soon as it can, under its priorities and guards.
    Prompt,
    /// A durative action's duration runs out, or it ends after that. No guard holds this up.
    Due,
    /// A durative action with no duration ends. That may be at any time, and keeps no other step from being taken.
    Free,
    /// A durative action is cancelled, before anything else happens.
    Urgent,
}

impl Transition {
    /// The time until the step is over.
    pub fn delay(&self) -> Term {
        self.act.as_ref().map_or(Term::ZERO, Act::delay)
    }

    pub fn is_wait(&self) -> bool {
        self.act.as_ref().is_some_and(Act::is_wait)
    }
}

impl Interpreter {
    pub fn pace(&self, step: &Transition) -> Pace {
        self.pace_of(step.origin)
    }

    /// That of the steps of a statement.
    pub fn pace_of(&self, origin: Option<CodeId>) -> Pace {
        match origin.map(|origin| &**self.code.get(origin)) {
            Some(Code::Timed(Timed::Wait(wait))) if wait.is_duration => Pace::Due,
            Some(&Code::Act(action, _)) => match self.projector.theory.action(action).phase {
                Some(Phase::End { has_duration: true }) => Pace::Due,
                Some(Phase::End { has_duration: false }) => Pace::Free,
                Some(Phase::Cancel) => Pace::Urgent,
                Some(Phase::Start) | None => Pace::Prompt,
            },
            _ => Pace::Prompt,
        }
    }

    pub fn pace_in(&self, scope: Scope, step: &Transition) -> Pace {
        match self.pace(step) {
            Pace::Due if scope.awaits_ends => Pace::Free,
            pace => pace,
        }
    }

    /// Whether it is the wait for a durative action's duration.
    pub(super) fn is_duration(&self, program: Program) -> bool {
        matches!(self.node(program), Node::Text(code, _)
            if matches!(**self.code.get(*code), Code::Timed(Timed::Wait(wait)) if wait.is_duration))
    }

    /// The code that cancels it, if this code stands for a durative action under way.
    pub(super) fn cancel_of(&self, code: CodeId) -> Option<CodeId> {
        match **self.code.get(code) {
            Code::Timed(Timed::End { cancel, .. }) => Some(cancel),
            Code::Act(action, _) if self.projector.theory.action(action).phase == Some(Phase::Cancel) => Some(code),
            _ => None,
        }
    }

    /// The program that cancels each durative action under way, from left to right.
    pub(super) fn cancelling(&mut self, program: Program) -> Program {
        match self.node(program).clone() {
            _ if !self.is_busy(program) => Program::NIL,
            Node::Text(code, values) => {
                // Both hold the action's arguments, and the id that a run may have added.
                self.cancel_of(code).map_or(Program::NIL, |cancel| self.intern(Node::Text(cancel, values)))
            }
            node => node.parts().into_iter().fold(Program::NIL, |earlier, part| {
                let later = deep(|| self.cancelling(part));
                self.then(earlier, later)
            }),
        }
    }

    /// A race, a policy or a guard. One that has ended for good is dropped, so that a loop meets finitely many.
    pub(super) fn contest(&mut self, node: Node) -> Program {
        let has_ended = node.deciders().is_some_and(|deciders| deciders.contains(&Program::NIL));
        let program = self.intern(node);
        if has_ended { self.cancelling(program) } else { program }
    }

    /// Lets cancels come before all else. For a run, an action that may end at any time does so before time passes, but
    /// after what the program can do at once.
    pub(super) fn put_in_order(&mut self, steps: &mut Vec<Transition>, scope: Scope) {
        let is_urgent: Vec<bool> = steps.iter().map(|step| self.pace(step) == Pace::Urgent).collect();
        let terms = &mut self.projector.terms;
        let urgent = steps.iter().zip(&is_urgent).filter(|pair| *pair.1);
        let urgent: Vec<Term> = urgent.map(|(step, _)| terms.exists_all(&step.chosen, step.condition)).collect();
        let must_cancel = terms.or(urgent);
        for (step, _) in steps.iter_mut().zip(&is_urgent).filter(|pair| !pair.1) {
            step.condition = terms.and_not(step.condition, must_cancel);
        }
        steps.retain(|step| step.condition != Term::FALSE);
        if steps.iter().any(|step| self.pace_in(scope, step) == Pace::Free) {
            steps.sort_by_key(|step| (step.is_wait(), self.pace_in(scope, step) == Pace::Free));
        }
    }
}
