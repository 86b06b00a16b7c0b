//! Proofs of CTL properties of programs.
//!
//! A `machine` gives a program's moves, a `graph` lays them out, and the `checker` finds fixpoints over it, with sets
//! of states that are formulas (`regression`) or decision diagrams (`finite`). The `portfolio` tries graphs that track
//! more or fewer fluents, and the `prover` turns what it finds into a replayed counterexample or an invariant.

mod acceleration;
mod analysis;
mod anywhere;
mod bounded;
mod candidates;
mod certificate;
mod checker;
mod domain;
mod dot;
mod equations;
mod fairness;
mod finite;
mod formula;
mod graph;
mod horn;
mod induction;
mod invariant;
mod lemmas;
mod location;
mod machine;
mod portfolio;
mod predicates;
mod prover;
mod ranking;
mod regression;
mod relevance;
mod replay;
mod run;
mod sample;
mod verdict;
mod witness;
mod world;

pub use prover::Job;
pub use verdict::{Counterexample, Finding, Proof, TraceStep, Verdict};

impl Job<'_> {
    /// The control graph of the property's program, in Graphviz's DOT language.
    pub fn draw(&self) -> crate::Result<String> {
        dot::draw(&mut machine::Machine::new(self.theory, self.tiers, self.property.program, false, &self.deadline)?)
    }
}
