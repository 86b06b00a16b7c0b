//! What the methods are asked: whether a formula, the negation of what is hoped, holds at the start in some world.

use super::{FormulaId, Formulas};
use crate::error::Result;
use crate::logic::Term;
use crate::theory::Property;
use crate::verify::model::Machine;

/// The questions that a property raises.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Subject {
    /// Whether it fails. For a safety property, also whether a fault of the theory can be reached.
    Property,
    Faults,
    /// Whether the invariant at this position after `using` can fail.
    Given(usize),
    /// Whether a configuration can be reached from which no step leads anywhere.
    DeadEnd,
}

#[derive(Clone)]
pub struct Question {
    pub subject: Subject,
    pub formulas: Formulas,
    pub failure: FormulaId,
    /// The failure without the faults of the theory, if those are asked for too.
    pub stated: FormulaId,
    pub is_fair: bool,
    /// Offered by the user as invariants.
    pub given: Vec<Term>,
}

impl Question {
    /// From now on, the machine leaves out what has no bearing on the property.
    pub fn of_property(machine: &mut Machine, property: &Property) -> Result<Question> {
        let mut formulas = Formulas::default();
        let failure = formulas.of(machine, &property.formula, false, &[])?;
        let given: Vec<Term> = property.invariants.iter().map(|invariant| invariant.term).collect();
        let told = if property.as_run { machine.sources_of_knowledge() } else { Vec::new() };
        machine.focus_on(formulas.states_in(failure).into_iter().chain(given.iter().copied()).chain(told));
        if property.as_run {
            machine.follow_runs()?;
        }
        let states = formulas.states_in(failure).into_iter().chain(given.iter().copied()).collect();
        machine.watch(states, formulas.scrutiny(failure))?;
        let (subject, is_fair) = (Subject::Property, property.fair && formulas.reached(failure).is_none());
        Ok(Question { subject, formulas, failure, stated: failure, is_fair, given }.with_faults(machine))
    }

    /// Another of the questions that the same property raises.
    pub fn about(&self, machine: &mut Machine, subject: Subject) -> Question {
        let mut formulas = Formulas::default();
        let failure = match subject {
            Subject::Property => return self.clone(),
            Subject::Faults => formulas.reachability(Term::FALSE),
            Subject::Given(at) => formulas.reachability(machine.terms().not(self.given[at])),
            Subject::DeadEnd => formulas.dead_end(),
        };
        let given = self.given.clone();
        let question = Question { subject, formulas, failure, stated: failure, is_fair: false, given };
        if subject == Subject::Faults { question.with_faults(machine) } else { question }
    }

    fn with_faults(mut self, machine: &mut Machine) -> Question {
        if let Some(bad) = self.bad().filter(|_| machine.may_fault()) {
            let (label, terms) = (machine.labels.has_fault, machine.terms());
            self.failure = self.formulas.reachability(terms.or([bad, terms.var(label)]));
        }
        self
    }

    /// For a question of safety, the states that break it.
    pub fn bad(&self) -> Option<Term> {
        self.formulas.as_reachability(self.failure)
    }

    pub fn is_safety(&self) -> bool {
        self.bad().is_some()
    }

    /// Whether one path shows that the failure holds.
    pub fn is_linear(&self) -> bool {
        self.formulas.is_linear(self.failure)
    }

    pub fn states(&self) -> Vec<Term> {
        self.formulas.states_in(self.failure)
    }
}
