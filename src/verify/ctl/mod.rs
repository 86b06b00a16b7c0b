//! CTL formulas, and the questions that a property raises.

mod formula;
mod question;

pub use formula::{Claim, Formula, FormulaId, Formulas};
pub use question::{Question, Subject};
