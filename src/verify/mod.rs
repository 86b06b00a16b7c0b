//! Proofs of CTL properties of programs.
//!
//! A `machine` gives a program's moves, a `graph` lays them out, and the `checker` finds fixpoints over it, with sets
//! of states that are formulas (`regression`) or decision diagrams (`finite`). The `portfolio` tries graphs that track
//! more or fewer fluents, and the `prover` turns what it finds into a replayed counterexample or an invariant.

mod ctl;
mod evidence;
mod fixpoint;
mod methods;
mod model;
mod portfolio;
mod prover;
mod verdict;

pub use prover::Job;
pub use verdict::{Counterexample, Finding, Proof, TraceStep, Verdict};

impl Job<'_> {
    /// The control graph of the property's program, in Graphviz's DOT language.
    pub fn draw(&self) -> crate::Result<String> {
        model::dot::draw(&mut model::Machine::new(
            self.theory,
            self.tiers,
            self.property.program,
            false,
            &self.deadline,
        )?)
    }
}
