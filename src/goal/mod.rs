//! Heuristic search for programs that only iterate over actions toward a test.
//!
//! The actions are grounded by regression and searched as a classical task, in one world or in a few sample worlds at
//! once. Nothing found there is trusted: regression checks each plan, and gives a world in which a bad one fails. Where
//! these methods do not apply or give up, they answer `CannotTell`, and the caller decides what to try next.

mod classical;
mod costs;
mod grounding;
mod lead;
mod options;
mod problem;
mod uncertainty;

pub use costs::rule_out_gains;
pub use grounding::Deed;
pub use lead::{Lead, lead};
pub use options::PlanOptions;
pub use problem::{Problem, achieving};
pub use uncertainty::complete::{Care, policy};
pub use uncertainty::conformant::{PATIENCE, Verdict, confirms, plan};
pub use uncertainty::{Prospect, Replanner, Step};
