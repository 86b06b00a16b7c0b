//! Progression (Lin and Reiter, "How to progress a database", 1997): a situation with the same possible states, which
//! no longer speaks of the past.

pub(super) mod forget;
pub(super) mod summary;
pub(super) mod tabulate;
