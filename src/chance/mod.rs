//! Probabilities: the degree of belief after a history, and how likely a program is to bring something about.
//!
//! What has no probability, an unknown fact or a choice of the program, is settled for the worst and for the best. So
//! an answer is a pair of bounds.

mod belief;
mod bounds;
mod mdp;
mod process;
mod solve;
mod weighing;

pub use belief::Belief;
pub use bounds::Degree;
pub use process::{Failure, Target, reach};
pub use solve::{Objective, solve};
