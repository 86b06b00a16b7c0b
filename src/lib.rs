//! Reasoning about actions in the situation calculus.

mod error;
mod pddl;
mod source;

pub use error::{Diagnostic, Error, Result, Statement};
