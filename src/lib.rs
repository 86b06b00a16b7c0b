//! Reasoning about actions in the situation calculus.

mod error;
mod logic;
mod pddl;
mod source;
mod syntax;
mod theory;

pub use error::{Diagnostic, Error, Result, Statement};
