//! The value of the root: exact where that is affordable, and else enclosed.

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::ToPrimitive;

use super::graph::{FAIL, GOAL, Mdp, ROOT};
use super::reduce::{Aim, Reduced};
use super::{exact, interval};
use crate::chance::bounds::Bounds;
use crate::deadline::Deadline;
use crate::error::{Error, Result};

pub struct Solution {
    /// A point if it is exact.
    pub root: Bounds,
    /// Each node's value, roughly. It is 1 for those that do not bear on the root.
    pub estimates: Vec<f64>,
}

/// `sinks` are what `GOAL` and the nodes that are not explored count as. A precision of 0 insists on an exact value,
/// which is not tried for where nodes are left unexplored.
pub fn solve(mdp: &Mdp, aim: Aim, sinks: [u32; 2], precision: f64, deadline: &mut Deadline) -> Result<Solution> {
    let is_whole = mdp.edges.iter().all(|edge| (edge.to as usize) < mdp.node_count());
    let Reduced { mdp, homes } = Reduced::of(mdp, aim, sinks);
    let (root, mut estimates) = (homes[ROOT as usize] as usize, vec![1.0; homes.len()]);
    let components = mdp.components([root as u32, GOAL, FAIL], |_| true);
    let solved = components.iter().flatten().map(|&node| node as usize);
    let exact = if is_whole { exact::values(&mdp, aim, &components, precision == 0.0, deadline)? } else { None };
    let root = match exact {
        Some(mut values) => {
            solved.for_each(|node| estimates[node] = values[node].to_f64().unwrap_or(0.0));
            Bounds::point(values.swap_remove(root))
        }
        None => {
            let [lower, upper] = interval::bounds(&mdp, aim, &components, 0.9 * precision, deadline)?;
            if upper[root] - lower[root] > 0.95 * precision {
                let reason = format!(
                    "rounding leaves the bounds {:e} apart, more than the precision allows",
                    upper[root] - lower[root]
                );
                return Err(Error::undecided(reason));
            }
            solved.for_each(|node| estimates[node] = lower[node]);
            let unit = BigRational::from_integer(BigInt::from(10).pow((2.0 - precision.log10()).ceil() as u32));
            let [low, high] =
                [lower[root], upper[root]].map(|bound| BigRational::from_float(bound).unwrap_or_default() * &unit);
            Bounds { low: low.floor() / &unit, high: high.ceil() / &unit }
        }
    };
    Ok(Solution { root, estimates: homes.iter().map(|&home| estimates[home as usize]).collect() })
}
