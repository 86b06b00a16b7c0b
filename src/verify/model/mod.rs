//! The model: a program among its exogenous actions, as a transition system. Every verdict rests on it.

mod anywhere;
pub mod bdd;
pub mod dot;
pub mod fairness;
mod graph;
mod location;
mod machine;
mod relevance;
mod run;

pub use graph::{Edge, EdgeId, Feature, Graph, NodeId, Untracked};
pub use machine::{Control, Machine, Move, Mover, Moves};
pub use run::Run;
