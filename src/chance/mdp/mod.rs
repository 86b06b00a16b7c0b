//! Markov decision processes, and the least or greatest probability of reaching a target in one.
//!
//! The method is that of Baier and Katoen, *Principles of Model Checking*, 2008, chapter 10: the graph alone settles
//! the nodes of value 0 or 1, and the others are solved one strongly connected component at a time.

mod exact;
mod graph;
mod interval;
mod reduce;
mod solve;

pub use graph::{FAIL, GOAL, Mdp, ROOT};
pub use reduce::Aim;
pub use solve::solve;
