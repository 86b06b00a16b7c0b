//! A second, plain implementation of the language, which answers every question by listing the worlds.
//!
//! It shares no code with the library and uses no solver, so the two are unlikely to be wrong in the same way.
//! `generate` draws small random theories, `print` writes them as source text, and the rest gives their meaning.

pub mod ast;
pub mod chance;
pub mod classes;
pub mod ctl;
pub mod generate;
pub mod machine;
pub mod online;
pub mod plans;
pub mod policies;
pub mod print;
pub mod projection;
pub mod timed;
pub mod worlds;

/// Why the reference has no answer.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Halt {
    /// An action put a fluent outside its range, or gave it two values.
    Fault,
    /// There is too much to list.
    TooLarge,
}

pub type Listed<T> = Result<T, Halt>;
