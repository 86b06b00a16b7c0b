//! Sorted, hash-consed terms, with constructors that fold constants.

mod arithmetic;
mod boolean;
mod condense;
mod counting;
mod crossing;
mod decimal;
mod diagram;
mod eliminate;
mod import;
mod markov;
mod print;
mod rounding;
mod signature;
mod sorting;
mod substitute;
mod term;
mod tuples;
mod value;

pub use counting::WeightedSum;
pub use crossing::{Crossing, NoFirstMoment};
pub use decimal::with_decimals;
pub use import::Import;
pub use markov::{Row, draw_by_weight, eliminate_states};
pub(crate) use signature::index_type;
pub use signature::{
    ActionId, Change, Members, ObjectId, Part, Signature, Sort, SortId, SortKind, Symbol, SymbolId, Type, Universe,
    UniverseId,
};
pub use term::{Args, Op, Term, Terms, Var};
pub use tuples::tuples;
pub use value::Value;

/// Runs one level of a recursion whose depth follows the input, growing the stack when it runs low.
#[inline]
pub fn deep<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(256 << 10, 8 << 20, level)
}
