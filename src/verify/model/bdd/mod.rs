//! States and steps as binary decision diagrams (BDDs), where all that matters takes finitely many values.

mod encoding;
mod formula;
mod relation;
mod system;

pub use encoding::{Encoding, Time, and, and_not, or};
use encoding::{time_of, within_limit};
pub use formula::formula_of;
pub use relation::Relation;
pub use system::System;

use crate::logic::{Signature, SortId, SymbolId};

const MAX_VALUES: u128 = 1024;
pub const MAX_ATOMS: usize = 10_000;

pub fn is_small(signature: &Signature, sort: SortId) -> bool {
    signature.sort(sort).size().is_some_and(|size| (1..=MAX_VALUES).contains(&size))
}

/// Whether all the symbol's atoms can have slots.
pub fn is_finite(signature: &Signature, symbol: SymbolId) -> bool {
    let symbol = signature.symbol(symbol);
    is_small(signature, symbol.result)
        && signature.tuple_count(&symbol.parameters).is_some_and(|count| count <= MAX_ATOMS as u128)
}
