//! The least and the greatest value of a probability.

use num_rational::BigRational;
use num_traits::{One, Zero};

use crate::logic::Term;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Bounds {
    pub low: BigRational,
    pub high: BigRational,
}

/// The answer to one question.
pub struct Degree {
    pub bounds: Bounds,
    /// False if the bounds only enclose the least and the greatest value.
    pub is_exact: bool,
    /// What has no probability and may bear on it.
    pub unweighed: Vec<Term>,
}

impl Bounds {
    pub fn point(value: BigRational) -> Bounds {
        Bounds { low: value.clone(), high: value }
    }

    /// Of something that is sure, or at least possible, or neither.
    pub fn of_truth(is_sure: bool, is_possible: bool) -> Bounds {
        let [low, high] =
            [is_sure, is_possible].map(|holds| if holds { BigRational::one() } else { BigRational::zero() });
        Bounds { low, high }
    }

    pub fn is_point(&self) -> bool {
        self.low == self.high
    }

    pub fn hull(self, other: Bounds) -> Bounds {
        Bounds { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    /// Of all these independent events together. Fractions are reduced only at the end, which is what costs.
    pub fn product(all: &[Bounds]) -> Bounds {
        let product = |side: fn(&Bounds) -> &BigRational| {
            BigRational::new(
                all.iter().map(|one| side(one).numer()).product(),
                all.iter().map(|one| side(one).denom()).product(),
            )
        };
        let low = product(|one| &one.low);
        if all.iter().all(Bounds::is_point) {
            Bounds::point(low)
        } else {
            Bounds { low, high: product(|one| &one.high) }
        }
    }
}
