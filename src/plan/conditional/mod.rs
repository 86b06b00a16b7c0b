//! Conditional plans: policies whose every branch, with its results, is a complete execution of a program.

mod beliefs;
mod check;
mod course;
mod results;
mod strategy;

pub use super::closure::Places;
pub use beliefs::search;
pub use check::holds;
pub(crate) use course::{Course, EveryWorld, Position};
pub use strategy::{any_plan, can_sense, plan, within};
