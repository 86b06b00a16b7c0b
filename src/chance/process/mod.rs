//! Probabilistic projection (Grosskreutz and Lakemeyer 2000): a program's configurations as a Markov decision process.
//!
//! Its choices are the program's own, and the values of what has no probability. Its states hold only the atoms that
//! turn out to be read, so a draw that nothing depends on costs nothing.

mod explore;
mod failures;
mod focus;
mod reach;
mod start;

pub use explore::Target;
pub use failures::Failure;
pub use reach::reach;
