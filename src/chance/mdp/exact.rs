//! Exact values by policy iteration (Howard 1960), each policy solved by state elimination.

use num_rational::BigRational;
use num_traits::{One, ToPrimitive, Zero};

use super::graph::{GOAL, Mdp};
use super::reduce::Aim;
use crate::deadline::Deadline;
use crate::error::{Error, Result};
use crate::logic::{Row, eliminate_states};

/// Some seconds of arithmetic.
const BUDGET: u64 = 60_000_000;
/// A component is not tried if it has more nodes than this, and elimination would work out more numbers than that.
const SMALL_COMPONENT: usize = 300;
const MAX_FILL: u64 = 1_000_000;
/// Rounds in floating point, for a first policy that is nearly the best.
const GUESSING_SWEEPS: usize = 500;

enum Halt {
    TooCostly,
    Failed(Error),
}

struct Budget<'a> {
    left: u64,
    deadline: &'a mut Deadline,
}

impl Budget<'_> {
    /// Reducing a fraction takes time quadratic in its length.
    fn spend(&mut self, bits: u64) -> std::result::Result<(), Halt> {
        self.left = self.left.checked_sub(10 + bits / 2 + bits * bits / 3000).ok_or(Halt::TooCostly)?;
        if self.deadline.is_due() { self.deadline.check().map_err(Halt::Failed) } else { Ok(()) }
    }
}

struct Solver<'a> {
    mdp: &'a Mdp,
    aim: Aim,
    values: Vec<BigRational>,
    budget: Budget<'a>,
}

/// The value of each node in the components. `None` if that is too costly, unless it `insists`.
pub fn values(
    mdp: &Mdp,
    aim: Aim,
    components: &[Vec<u32>],
    insists: bool,
    deadline: &mut Deadline,
) -> Result<Option<Vec<BigRational>>> {
    if !insists && components.iter().any(|all| all.len() > SMALL_COMPONENT && fill(mdp, all) > MAX_FILL) {
        return Ok(None);
    }
    let budget = Budget { left: if insists { u64::MAX } else { BUDGET }, deadline };
    let mut solver = Solver { mdp, aim, values: vec![BigRational::zero(); mdp.node_count()], budget };
    solver.values[GOAL as usize] = BigRational::one();
    match components.iter().try_for_each(|component| solver.solve(component)) {
        Ok(()) => Ok(Some(solver.values)),
        Err(Halt::TooCostly) => Ok(None),
        Err(Halt::Failed(error)) => Err(error),
    }
}

fn position(component: &[u32], node: u32) -> Option<usize> {
    component.binary_search_by(|member| node.cmp(member)).ok()
}

/// An estimate from how far apart the ends of edges lie. It stops counting at `MAX_FILL`.
fn fill(mdp: &Mdp, component: &[u32]) -> u64 {
    let mut sum = 0;
    for (at, &node) in component.iter().enumerate() {
        let distances = mdp.successors(node).filter_map(|to| position(component, to)).map(|to| at.saturating_sub(to));
        sum += (distances.max().unwrap_or(0) as u64).pow(2);
        if sum > MAX_FILL {
            break;
        }
    }
    sum
}

impl Solver<'_> {
    fn is_better<T: PartialOrd>(&self, one: &T, other: &T) -> bool {
        if self.aim == Aim::Greatest { one > other } else { one < other }
    }

    fn value_of(&mut self, choice: usize) -> std::result::Result<BigRational, Halt> {
        let mut sum = BigRational::zero();
        for edge in self.mdp.edges_of(choice) {
            let (weight, value) = (&self.mdp.weights[edge.weight as usize], &self.values[edge.to as usize]);
            if weight.is_one() {
                return Ok(value.clone());
            } else if !value.is_zero() {
                sum += weight * value;
                self.budget.spend(sum.denom().bits())?;
            }
        }
        Ok(sum)
    }

    fn solve(&mut self, component: &[u32]) -> std::result::Result<(), Halt> {
        if let [node] = *component
            && self.mdp.successors(node).all(|to| to != node)
        {
            for (at, choice) in self.mdp.choices(node).enumerate() {
                let value = self.value_of(choice)?;
                if at == 0 || self.is_better(&value, &self.values[node as usize]) {
                    self.values[node as usize] = value;
                }
            }
            return Ok(());
        }
        let (mut policy, mut has_improved) = (self.guess(component), true);
        while std::mem::take(&mut has_improved) {
            self.evaluate(component, &policy)?;
            for (&node, chosen) in component.iter().zip(&mut policy) {
                let (mut best, current) = (self.values[node as usize].clone(), *chosen);
                for choice in self.mdp.choices(node).filter(|&choice| choice != current) {
                    let value = self.value_of(choice)?;
                    if self.is_better(&value, &best) {
                        (best, *chosen, has_improved) = (value, choice, true);
                    }
                }
            }
        }
        Ok(())
    }

    fn guess(&self, component: &[u32]) -> Vec<usize> {
        let mut policy: Vec<usize> = component.iter().map(|&node| self.mdp.choices(node).start).collect();
        if component.iter().all(|&node| self.mdp.choices(node).len() == 1) {
            return policy;
        }
        // The last value is 1, for what an edge out of the component gives.
        let (float, mut values) =
            (|number: &BigRational| number.to_f64().unwrap_or(0.0), vec![0.0; component.len() + 1]);
        values[component.len()] = 1.0;
        let row = |choice| {
            let edges =
                self.mdp.edges_of(choice).iter().map(|edge| (edge.to, float(&self.mdp.weights[edge.weight as usize])));
            let outside = |to: u32, weight| (component.len(), weight * float(&self.values[to as usize]));
            (
                choice,
                edges
                    .map(|(to, weight)| position(component, to).map_or_else(|| outside(to, weight), |at| (at, weight)))
                    .collect(),
            )
        };
        let rows: Vec<Vec<(usize, Vec<_>)>> =
            component.iter().map(|&node| self.mdp.choices(node).map(row).collect()).collect();
        for at in (0..GUESSING_SWEEPS.min(20 * component.len())).flat_map(|_| 0..component.len()) {
            let all = rows[at]
                .iter()
                .map(|(choice, row)| (*choice, row.iter().map(|&(to, weight)| weight * values[to]).sum::<f64>()));
            let best = all.reduce(|best, one| if self.is_better(&one.1, &best.1) { one } else { best });
            (policy[at], values[at]) = best.unwrap_or((policy[at], 0.0));
        }
        policy
    }

    /// Rows go by ascending node, so that the nodes found last are eliminated first.
    fn evaluate(&mut self, component: &[u32], policy: &[usize]) -> std::result::Result<(), Halt> {
        let (count, mut rows) = (component.len(), Vec::new());
        for &choice in policy.iter().rev() {
            let mut row = Row::new();
            for edge in self.mdp.edges_of(choice) {
                let weight = &self.mdp.weights[edge.weight as usize];
                let (column, share) = match position(component, edge.to) {
                    Some(at) => (count - 1 - at, weight.clone()),
                    None => (count, weight * &self.values[edge.to as usize]),
                };
                *row.entry(column).or_insert_with(BigRational::zero) += share;
            }
            rows.push(row);
        }
        eliminate_states(&mut rows, |bits| self.budget.spend(bits))?;
        for (row, &node) in rows.into_iter().zip(component.iter().rev()) {
            let mut sum = BigRational::zero();
            for (column, weight) in row {
                sum += if column == count {
                    weight
                } else {
                    weight * &self.values[component[count - 1 - column] as usize]
                };
                self.budget.spend(sum.denom().bits())?;
            }
            self.values[node as usize] = sum;
        }
        Ok(())
    }
}
