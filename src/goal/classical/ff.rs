//! The FF heuristic estimates a state's distance from the goal by the length of a plan for the delete relaxation. That
//! plan is found by additive costs.
//!
//! The estimate may be too high, so only greedy search uses it. It comes from Hoffmann and Nebel, "The FF Planning
//! System: Fast Plan Generation Through Heuristic Search", JAIR, 2001.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use num_traits::ToPrimitive;

use super::relaxation::Relaxation;
use super::task::{Condition, Node, OperatorId, Slot, State, Task};
use super::yahsp::Lookahead;
use crate::logic::{Term, Terms};

const UNREACHED: u32 = u32::MAX;
/// Additive costs can grow exponentially.
const MAX_COST: u32 = 1 << 28;
const MAX_REPETITIONS: f64 = 1e5;

#[derive(Clone, Copy)]
struct Progress {
    waiting: u32,
    cost: u32,
}

pub struct Estimate {
    pub length: u32,
    /// How many parts of the goal hold, but are undone by the relaxed plan.
    pub undone: u32,
}

pub struct Estimator<'a> {
    task: &'a Task,
    relaxation: &'a Relaxation,
    untouched: Vec<Progress>,
    rules: Vec<Progress>,
    costs: Vec<u32>,
    /// The cheapest rule for each node that is no seed.
    supporters: Vec<Option<u32>>,
    queue: BinaryHeap<Reverse<u64>>,
    /// For each bit, the value that the goal wants.
    wanted: Vec<Option<bool>>,
    /// The operators with which the last relaxed plan can begin, in ascending order.
    pub helpful: Vec<OperatorId>,
    /// All operators that achieve what one of those is there for, in ascending order.
    pub alternatives: Vec<OperatorId>,
    /// What the last relaxed plan achieves, and by which operator.
    plan: Vec<(Node, OperatorId)>,
}

impl<'a> Estimator<'a> {
    pub fn new(task: &'a Task, relaxation: &'a Relaxation) -> Self {
        let own_costs = relaxation.operator.iter().map(|operator| u32::from(operator.is_some()));
        let untouched: Vec<_> =
            relaxation.need_counts().zip(own_costs).map(|(waiting, cost)| Progress { waiting, cost }).collect();
        let mut wanted = vec![None; 32 * task.initial.len()];
        for node in &task.goal {
            if let Condition::Literal(at, sign) = task.conditions[node.index()] {
                wanted[at as usize] = Some(sign);
            }
        }
        Estimator {
            task,
            relaxation,
            rules: untouched.clone(),
            untouched,
            costs: vec![UNREACHED; relaxation.node_count],
            supporters: vec![None; relaxation.node_count],
            queue: BinaryHeap::new(),
            wanted,
            helpful: Vec::new(),
            alternatives: Vec::new(),
            plan: Vec::new(),
        }
    }

    /// `None` if the goal cannot be reached.
    pub fn estimate(&mut self, terms: &mut Terms, state: &State) -> Option<Estimate> {
        self.explore(state)?;
        let (mut pending, mut used, mut repetitions) = (vec![self.relaxation.end()], Vec::new(), 0u32);
        self.helpful.clear();
        self.alternatives.clear();
        self.plan.clear();
        while let Some(node) = pending.pop() {
            let Some(rule) = self.supporters[node.index()].take().map(|rule| rule as usize) else { continue };
            repetitions = repetitions.saturating_add(self.repetitions(terms, node, state).unwrap_or(0));
            pending.extend(&self.relaxation.needs[rule]);
            let Some(operator) = self.relaxation.operator[rule] else { continue };
            used.push(operator);
            self.plan.push((node, operator));
            if self.costs[node.index()] == 1 {
                self.helpful.push(operator);
                let rules = self.relaxation.given_by[node.index()].iter().map(|&rule| rule as usize);
                let ready = rules.filter(|&rule| self.rules[rule].waiting == 0 && self.rules[rule].cost == 1);
                self.alternatives.extend(ready.filter_map(|rule| self.relaxation.operator[rule]));
            }
        }
        for operators in [&mut used, &mut self.helpful, &mut self.alternatives] {
            operators.sort_unstable();
            operators.dedup();
        }
        Some(Estimate { length: repetitions.min(MAX_COST) + used.len() as u32, undone: self.undone(&used, state) })
    }

    /// A leap along the last relaxed plan.
    pub fn leap(&self) -> Lookahead<'a> {
        let mut plan = self.plan.clone();
        plan.sort_by_key(|step| self.costs[step.0.index()]);
        Lookahead::new(self.task, self.relaxation, plan)
    }

    fn explore(&mut self, state: &State) -> Option<()> {
        let relaxation = self.relaxation;
        self.rules.copy_from_slice(&self.untouched);
        self.costs.fill(UNREACHED);
        self.supporters.fill(None);
        self.queue.clear();
        let seeds: Vec<Node> = relaxation.seeds(state).collect();
        seeds.iter().for_each(|seed| self.costs[seed.index()] = 0);
        seeds.into_iter().for_each(|seed| self.reach(seed, 0));
        while self.costs[relaxation.end().index()] == UNREACHED {
            let Reverse(entry) = self.queue.pop()?;
            let (cost, node) = ((entry >> 32) as u32, Node(entry as u32));
            if cost == self.costs[node.index()] {
                self.reach(node, cost);
            }
        }
        Some(())
    }

    #[inline]
    fn reach(&mut self, node: Node, cost: u32) {
        for &rule in &self.relaxation.needed_by[node.index()] {
            let progress = &mut self.rules[rule as usize];
            progress.cost = (progress.cost + cost).min(MAX_COST);
            progress.waiting -= 1;
            if progress.waiting > 0 {
                continue;
            }
            for given in &self.relaxation.gives[rule as usize] {
                if progress.cost < self.costs[given.index()] {
                    (self.costs[given.index()], self.supporters[given.index()]) = (progress.cost, Some(rule));
                    self.queue.push(Reverse(u64::from(progress.cost) << 32 | u64::from(given.0)));
                }
            }
        }
    }

    /// How often an action must be done again before a comparison holds.
    fn repetitions(&self, terms: &mut Terms, node: Node, state: &State) -> Option<u32> {
        let gap = self.task.gaps.get(&node)?;
        let distance = self.task.value(terms, gap.difference, state)?;
        Some((terms.as_number(distance)?.to_f64()?.abs() / gap.largest_step).ceil().min(MAX_REPETITIONS) as u32)
    }

    fn undone(&self, operators: &[OperatorId], state: &State) -> u32 {
        let effects = operators.iter().flat_map(|operator| &self.task.operators[operator.index()].effects);
        let spoiled = effects.filter(|effect| effect.condition.is_empty()).filter_map(|effect| {
            let Slot::Bit(at) = effect.slot else { return None };
            let wanted = self.wanted[at as usize]?;
            (effect.value != Term::bool(wanted) && super::task::bit(state, at) == wanted).then_some(at)
        });
        let mut spoiled: Vec<u32> = spoiled.collect();
        spoiled.sort_unstable();
        spoiled.dedup();
        spoiled.len() as u32
    }
}
