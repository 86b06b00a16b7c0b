//! Reasoning about actions in the situation calculus.

mod error;
mod source;

pub use error::{Diagnostic, Error, Result, Statement};
