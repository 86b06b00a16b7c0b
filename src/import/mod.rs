//! Other languages, translated into the text of a theory.

mod pddl;

pub use pddl::PddlTask;
