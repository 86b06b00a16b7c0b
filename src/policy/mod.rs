//! Policies: plans that branch on what their actions sense, the ways to print them, and the searches that build them.

mod dot;
mod graph;
mod outline;
mod printed;
mod search;

pub(crate) use graph::{Case, END, Graph, Node};
pub(crate) use outline::{Line, Outline};
pub use printed::{Branch, Policy, PolicyNode};
pub(crate) use search::{Demand, Manner, Move, Space, Trail, Verdict, search};
