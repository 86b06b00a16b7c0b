//! What is known: the constraints that every possible world meets, and the tiers that decide a question under them.

pub(super) mod constraints;
pub(super) mod decide;
mod instance;
mod introspection;
mod propagate;
pub(super) mod slice;
pub(super) mod worlds;
