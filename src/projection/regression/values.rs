//! The values of a sort that are still to be tried, drawn one at a time.

use crate::logic::{Part, SortId, Term};
use crate::projection::Projector;
use crate::projection::trie::Entries;

/// Values of a sort in their declared order. It does not borrow the projector.
pub struct Values {
    pub(super) sort: SortId,
    pub(super) source: Source,
    pub(super) count: u128,
}

pub(super) enum Source {
    /// Those of any of several maps.
    Keys(smallvec::SmallVec<[Entries; 1]>),
    Listed(smallvec::IntoIter<[Term; 4]>),
    /// The part of the sort in hand, the lowest number left in it, and the bounds.
    Parts {
        at: usize,
        from: i64,
        bounds: (i64, i64),
    },
}

impl Values {
    /// How many there are, unless they come from the cells of a table.
    pub fn listed_count(&self) -> u128 {
        self.count
    }

    pub fn next(&mut self, projector: &mut Projector) -> Option<Term> {
        match &mut self.source {
            Source::Listed(values) => values.next(),
            Source::Keys(maps) => {
                let tries = &projector.tries;
                let least = || match &mut maps[..] {
                    [only] => Some(only.next(tries)?.0),
                    maps => {
                        let least = maps.iter().filter_map(|map| map.peek(tries)).min()?;
                        maps.iter_mut()
                            .filter(|map| map.peek(tries) == Some(least))
                            .for_each(|map| _ = map.next(tries));
                        Some(least)
                    }
                };
                std::iter::from_fn(least)
                    .map(Term::from_bits)
                    .find(|&key| projector.terms.position(key, self.sort).is_some())
            }
            Source::Parts { at, from, bounds } => loop {
                let (value, high) = match *projector.terms.signature().sort(self.sort).members()?.parts().get(*at)? {
                    Part::Object(object) => {
                        *at += 1;
                        return Some(Term::object(object));
                    }
                    Part::Range(low, high) => (low.max(*from), high.min(bounds.1)),
                };
                (*at, *from) = if value < high { (*at, value + 1) } else { (*at + 1, bounds.0) };
                if value <= high {
                    return Some(projector.terms.int(value));
                }
            },
        }
    }
}
