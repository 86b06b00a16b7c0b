//! Bounds in floating point that are sure to enclose each value: interval iteration (Haddad and Monmege 2014), with
//! the upper bound guessed and then checked, as in Hartmanns and Kaminski, "Optimistic Value Iteration", CAV 2020.
//!
//! Values that are iterated from 0 never pass the solution. Values that no step of the iteration raises lie above it.
//! Each sum is moved outwards by more than rounding can have moved it inwards.

use num_traits::ToPrimitive;

use super::graph::{GOAL, Mdp};
use super::reduce::Aim;
use crate::deadline::Deadline;
use crate::error::Result;
use crate::progress;

/// Far above what underflow can lose in one sum.
const TINY: f64 = 1e-250;
/// A guess is given at least this many sweeps.
const MIN_CHECKING_SWEEPS: usize = 20;

struct Iteration<'a> {
    mdp: &'a Mdp,
    aim: Aim,
    weights: Vec<f64>,
    /// More than the relative error of one sum.
    slack: f64,
    lower: Vec<f64>,
    upper: Vec<f64>,
    deadline: &'a mut Deadline,
}

/// A lower and an upper bound for each node in the components. They are at most `precision` apart, unless rounding
/// forbids that.
pub fn bounds(
    mdp: &Mdp,
    aim: Aim,
    components: &[Vec<u32>],
    precision: f64,
    deadline: &mut Deadline,
) -> Result<[Vec<f64>; 2]> {
    let longest = (0..mdp.choice_count()).map(|choice| mdp.edges_of(choice).len()).max().unwrap_or(0);
    let mut lower = vec![0.0; mdp.node_count()];
    lower[GOAL as usize] = 1.0;
    let weights = mdp.weights.iter().map(|weight| weight.to_f64().unwrap_or(0.0)).collect();
    let slack = (longest + 4) as f64 * f64::EPSILON;
    let mut iteration = Iteration { mdp, aim, weights, slack, upper: lower.clone(), lower, deadline };
    let is_cyclic =
        |component: &[u32]| component.len() > 1 || mdp.successors(component[0]).any(|to| to == component[0]);
    // Gaps add up along a run, so the cyclic components on the longest one share the precision.
    let mut depths = vec![0u32; mdp.node_count()];
    for component in components {
        let below = component.iter().flat_map(|&node| mdp.successors(node)).map(|to| depths[to as usize]).max();
        let depth = below.unwrap_or(0) + u32::from(is_cyclic(component));
        component.iter().for_each(|&node| depths[node as usize] = depth);
    }
    let share = precision / f64::from(depths.into_iter().max().unwrap_or(0) + 1);
    for component in components.iter().filter(|component| !mdp.choices(component[0]).is_empty()) {
        if is_cyclic(component) {
            iteration.solve(component, share)?;
        } else {
            iteration.raise(component)?;
            iteration.upper[component[0] as usize] = iteration.above(component[0]);
        }
    }
    Ok([iteration.lower, iteration.upper])
}

impl Iteration<'_> {
    #[inline]
    fn best(&self, node: u32, values: &[f64]) -> f64 {
        let mut best = if self.aim == Aim::Greatest { 0.0 } else { f64::MAX };
        for choice in self.mdp.choices(node) {
            let mut sum = 0.0;
            for edge in self.mdp.edges_of(choice) {
                sum += self.weights[edge.weight as usize] * values[edge.to as usize];
            }
            best = if (sum > best) == (self.aim == Aim::Greatest) { sum } else { best };
        }
        best
    }

    fn above(&self, node: u32) -> f64 {
        (self.best(node, &self.upper) * (1.0 + self.slack) + TINY).min(1.0)
    }

    fn tick(&mut self, component: &[u32]) -> Result<()> {
        progress::report(|| format!("solving a component of {} configurations", component.len()));
        if component.len() > 100 || self.deadline.is_due() { self.deadline.check() } else { Ok(()) }
    }

    /// One sweep over the lower bounds. Gives the greatest change.
    fn raise(&mut self, component: &[u32]) -> Result<f64> {
        let mut change = 0.0f64;
        for &node in component {
            let (value, old) = (self.best(node, &self.lower) * (1.0 - self.slack), self.lower[node as usize]);
            if value > old && value > TINY {
                (self.lower[node as usize], change) = (value, change.max(value - old));
            }
        }
        self.tick(component).map(|()| change)
    }

    /// One sweep over the upper values, which never raises one. Gives whether any would rise, and whether any fell.
    fn press(&mut self, component: &[u32]) -> Result<(bool, bool)> {
        let (mut would_rise, mut has_fallen) = (false, false);
        for &node in component {
            let (value, old) = (self.above(node), self.upper[node as usize]);
            (would_rise, has_fallen) = (would_rise | (value > old), has_fallen | (value < old));
            self.upper[node as usize] = value.min(old);
        }
        self.tick(component).map(|()| (would_rise, has_fallen))
    }

    fn gap(&self, nodes: impl Iterator<Item = u32>) -> f64 {
        nodes.map(|node| self.upper[node as usize] - self.lower[node as usize]).fold(0.0, f64::max)
    }

    fn solve(&mut self, component: &[u32], share: f64) -> Result<()> {
        // The component's own nodes still have no gap.
        let allowed = share + self.gap(component.iter().flat_map(|&node| self.mdp.successors(node)));
        let (mut threshold, mut sweeps) = (share / 16.0, 0);
        loop {
            let mut change = f64::MAX;
            while change > threshold {
                (change, sweeps) = (self.raise(component)?, sweeps + 1);
            }
            component
                .iter()
                .for_each(|&node| self.upper[node as usize] = (self.lower[node as usize] + allowed).min(1.0));
            for _ in 0..MIN_CHECKING_SWEEPS.max(if change == 0.0 { sweeps } else { sweeps / 8 }) {
                match self.press(component)? {
                    (false, _) => return Ok(()),
                    (true, false) => break,
                    (true, true) => {}
                }
            }
            if change == 0.0 {
                break;
            }
            threshold = change / 16.0;
        }
        // No guess has passed, so the upper bounds come down from 1.
        component.iter().for_each(|&node| self.upper[node as usize] = 1.0);
        while self.press(component)?.1 && self.gap(component.iter().copied()) > allowed {}
        Ok(())
    }
}
