//! Comparisons of integers as weighted sums, the form in which a count is reasoned about.

use super::{Op, Term, Terms, Type};

/// Keeps a sum of products with small integers inside 64 bits.
const MAX_FACTOR: i64 = 1 << 16;
/// Nested sums that share their parts can have very many summands.
const MAX_SUMMANDS: usize = 1 << 16;

/// A constant plus multiples of integer terms that are no sums.
pub struct WeightedSum {
    pub summands: Vec<(Term, i64)>,
    pub constant: i64,
}

impl Terms {
    /// The left side of a comparison minus its right side, if they are integers and all their numbers are small.
    pub fn difference(&self, comparison: Term) -> Option<WeightedSum> {
        let (Op::Eq | Op::Le, &[left, right]) = (self.op(comparison), self.args(comparison)) else { return None };
        let (mut sum, mut pending) = (WeightedSum { summands: Vec::new(), constant: 0 }, vec![(right, -1), (left, 1)]);
        for _ in 0..MAX_SUMMANDS {
            let Some((part, scale)) = pending.pop() else { return Some(sum) };
            let (term, factor) = self.factored(part);
            let factor: i64 = factor.as_small()? * scale;
            match self.op(term) {
                _ if factor.abs() > MAX_FACTOR || self.ty(term) != Type::Int => return None,
                Op::Constant => sum.constant += factor * term.as_small()?,
                Op::Sum => pending.extend(self.args(term).iter().rev().map(|&summand| (summand, factor))),
                _ => sum.summands.push((term, factor)),
            }
        }
        None
    }

    /// What a bound on a count forces: if none of some formulas may hold, or all must, then that of each.
    pub fn forced_by_count(&mut self, formula: Term) -> Option<Vec<Term>> {
        let (comparison, sign) = self.unsigned(formula);
        let (least, most) = match (self.op(comparison), sign) {
            (Op::Eq, true) => (Some(0), Some(0)),
            (Op::Le, true) => (None, Some(0)),
            (Op::Le, false) => (Some(1), None),
            _ => return None,
        };
        let WeightedSum { summands, constant } = self.difference(comparison)?;
        let (mut low, mut high, mut gains) = (constant, constant, Vec::new());
        for (term, factor) in summands {
            let (Op::Ite, &[condition, then, otherwise]) = (self.op(term), self.args(term)) else { return None };
            let (then, otherwise) = (factor * then.as_small()?, factor * otherwise.as_small()?);
            (low, high) = (low + then.min(otherwise), high + then.max(otherwise));
            gains.push((condition, then - otherwise));
        }
        let forced = gains.into_iter().filter_map(|(condition, gain)| {
            let cannot_rise = most.is_some_and(|most| low + gain.abs() > most);
            let cannot_fall = least.is_some_and(|least| high - gain.abs() < least);
            (cannot_rise || cannot_fall).then(|| self.signed(condition, (gain > 0) != cannot_rise))
        });
        Some(forced.collect())
    }
}
