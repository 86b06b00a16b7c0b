//! The model: a program among its exogenous actions, as a transition system. Every verdict rests on it.

mod anywhere;
pub mod bdd;
pub mod dot;
mod edge;
pub mod fairness;
mod graph;
mod graphs;
mod location;
mod machine;
mod relevance;
mod run;
mod runs;
mod time;

pub use edge::{Edge, NodeId, Outcomes};
pub use graph::{EdgeId, Feature, Graph, Node, Untracked};
pub use graphs::{GraphId, Model, Tracking};
pub use machine::{Control, Machine, Move, Mover, Moves};
pub use run::Run;
pub use time::Scrutiny;
