//! States and regression (Reiter, *Knowledge in Action*, 2001): what each atom is after a history, in terms of the
//! initial situation.

pub(super) mod candidates;
mod generalize;
mod import;
pub(super) mod index;
mod initial;
pub(super) mod layer;
pub(super) mod outcomes;
pub(super) mod reads;
pub(super) mod regress;
pub(super) mod state;
pub(super) mod step;
mod survey;
mod values;
pub(super) mod view;
