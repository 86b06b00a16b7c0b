//! Progression (Lin and Reiter, "How to progress a database", 1997): a situation with the same possible states, which
//! no longer speaks of the past.

mod enumerate;
pub(super) mod forget;
mod naming;
pub(super) mod summary;
pub(super) mod tabulate;
