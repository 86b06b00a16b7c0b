//! Offline execution: one action sequence that is a complete execution of a program in every world.

mod all;
mod cheapest;
mod closure;
pub(crate) mod conditional;
mod effort;
mod frontier;
mod guide;
mod origins;
mod outcome;
mod passage;
mod search;
mod strategy;
mod successors;
mod validate;
mod waits;

pub(crate) use all::all_plans;
pub(crate) use origins::origins;
pub use outcome::{DeadEnd, Outcome, Validity};
pub(crate) use strategy::{plan, prospect};
pub(crate) use validate::validate;
