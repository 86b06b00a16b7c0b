//! The integration tests, in one crate so that they are linked once.

mod agreement;
mod contract;
mod pddl;
mod reference;
mod support;
mod tutorials;
