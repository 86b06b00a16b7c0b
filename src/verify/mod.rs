//! Proofs of CTL properties of programs.
//!
//! The `model` gives a program's steps, and `ctl` the questions about them. The `methods` search for answers, most of
//! them through a `fixpoint`, and take turns in the `portfolio`. What they find is `evidence`, whose checks decide. The
//! `prover` makes a verdict of that.

mod ctl;
mod evidence;
mod fixpoint;
mod methods;
mod model;
mod portfolio;
mod prover;
#[cfg(test)]
mod spoiled;
mod verdict;

pub use prover::Job;
pub use verdict::{Counterexample, Finding, Proof, TraceStep, Verdict};

/// In the order of their turns.
pub fn method_names() -> Vec<&'static str> {
    methods::all().iter().map(|method| method.name()).collect()
}

impl Job<'_> {
    /// The control graph of the property's program, in Graphviz's DOT language.
    pub fn draw(&self) -> crate::Result<String> {
        let own_steps = crate::theory::Property { exogenous: false, as_run: false, ..self.property.clone() };
        model::dot::draw(&mut model::Machine::new(self.theory, self.tiers, &own_steps, &self.deadline)?)
    }
}
