//! The integration tests, in one crate so that they are linked once.

mod agreement;
mod batch;
mod building;
mod command_line;
mod contract;
mod costs;
mod decimals;
mod docs;
mod encodings;
mod explain;
mod fairness;
mod goals;
mod layers;
mod limits;
mod obstacles;
mod pddl;
mod planning;
mod proofs;
mod quantifiers;
mod reference;
mod repl;
mod report;
mod running;
mod support;
mod traps;
mod tutorials;
