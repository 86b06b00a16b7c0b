//! The searches for a proof or a counterexample. None is trusted: each only proposes an answer, with its evidence.

mod analysis;
mod bdd;
mod bmc;
mod chc;
mod deadlines;
mod explicit;
mod houdini;
mod induction;
mod karr;
mod pdr;
mod regression;
mod sampling;
mod small_domains;
mod trim;
mod turn;

pub use trim::trimmed;
pub use turn::{Length, Progress, Turn};

use super::ctl::Question;
use super::evidence::{Evidence, Witness};
use super::model::{GraphId, Model};
use crate::error::Result;

/// One is made for each question, so it may keep what it has learned from turn to turn.
pub trait Method {
    fn name(&self) -> &'static str;
    fn applies(&self, model: &Model, question: &Question) -> bool;
    /// Fails as undecided once the turn's work is spent.
    fn attempt(&mut self, turn: &mut Turn) -> Result<Option<Proposal>>;
}

pub enum Proposal {
    Proof {
        /// Completes "proved by …".
        means: &'static str,
        graph: GraphId,
        evidence: Evidence,
    },
    Refutation {
        graph: GraphId,
        witness: Witness,
        /// Needed unless the path alone shows the failure.
        evidence: Option<Evidence>,
    },
    /// A refutation in a model that has only some of the worlds.
    InInstance(Box<(Model, Question, Proposal)>),
}

/// In the order of their turns. Those that are quick, or give the shortest invariants, come first.
pub fn all() -> Vec<Box<dyn Method>> {
    vec![
        Box::new(deadlines::Deadlines::default()),
        Box::new(induction::Induction),
        Box::new(bdd::Bdd),
        Box::new(small_domains::SmallDomains::default()),
        Box::new(regression::Regression),
        Box::new(houdini::Houdini),
        Box::new(sampling::Sampling),
        Box::new(bmc::Bmc),
        Box::new(pdr::Pdr::default()),
        Box::new(explicit::Explicit),
        Box::new(chc::Chc),
    ]
}
