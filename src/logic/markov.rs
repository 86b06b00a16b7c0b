//! Exact arithmetic on weights: drawing by them, and solving a Markov chain by state elimination.

use std::collections::BTreeMap;

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, Zero};
use rand::Rng;

/// The probability of each state that can come next.
pub type Row = BTreeMap<usize, BigRational>;

/// A position, each as likely as its weight says. `None` if no weight is positive.
pub fn draw_by_weight(weights: &[BigRational], random: &mut impl Rng) -> Option<usize> {
    let fraction = BigRational::new(random.random::<u64>().into(), BigInt::one() << 64);
    let mut left = fraction * weights.iter().sum::<BigRational>();
    weights.iter().position(|weight| {
        left -= weight;
        left < BigRational::zero()
    })
}

/// Rewrites each row so that it names only states before its own, and absorbing ones, which have no row. The first
/// row then says where the chain ends. What a row lacks of 1 is the probability of never ending.
///
/// `spend` is told the size in bits of each number worked out, and may stop the work.
pub fn eliminate_states<E>(rows: &mut [Row], mut spend: impl FnMut(u64) -> Result<(), E>) -> Result<(), E> {
    let mut sources = vec![Vec::new(); rows.len()];
    for (from, row) in rows.iter().enumerate() {
        row.range(from + 1..rows.len()).for_each(|(&to, _)| sources[to].push(from));
    }
    for state in (0..rows.len()).rev() {
        let (earlier, [row, ..]) = rows.split_at_mut(state) else { continue };
        match row.remove(&state).map(|stays| BigRational::one() - stays) {
            Some(leaves) if leaves.is_zero() => row.clear(),
            Some(leaves) => row.values_mut().for_each(|weight| *weight /= &leaves),
            None => {}
        }
        for from in std::mem::take(&mut sources[state]) {
            let Some(through) = earlier[from].remove(&state) else { continue };
            for (&to, weight) in row.iter() {
                let sum = earlier[from].entry(to).or_insert_with(|| {
                    if from < to && to < state {
                        sources[to].push(from);
                    }
                    BigRational::zero()
                });
                *sum += &through * weight;
                spend(sum.denom().bits())?;
            }
        }
    }
    Ok(())
}
