//! The landmark-cut heuristic finds sets of operators of which every plan needs one, and charges each set the least
//! cost that its operators have left. An operator's rules share its cost, so conditional effects are not paid twice.
//!
//! The sum is never too high, so A* uses it. It comes from Helmert and Domshlak, "Landmarks, Critical Paths and
//! Abstractions: What's the Difference Anyway?", ICAPS 2009.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::relaxation::Relaxation;
use super::task::{Node, OperatorId, State};

const UNREACHED: u64 = u64::MAX;

#[derive(Clone, Copy)]
struct Rule {
    waiting: u32,
    cost: u32,
    /// Its dearest need, once all are reached.
    dearest: Option<Node>,
}

#[derive(Clone, Copy, PartialEq)]
enum Zone {
    Unmarked,
    /// Leads to the goal at no cost.
    Goal,
    /// Is reached without passing through the goal's zone.
    Before,
}

pub struct LmCut<'a> {
    relaxation: &'a Relaxation,
    untouched: Vec<Rule>,
    rules: Vec<Rule>,
    /// The max heuristic.
    costs: Vec<u64>,
    zones: Vec<Zone>,
    queue: BinaryHeap<Reverse<(u64, Node)>>,
    seeds: Vec<Node>,
    pending: Vec<Node>,
    cut: Vec<usize>,
}

impl<'a> LmCut<'a> {
    /// `prices` has one for each operator.
    pub fn new(relaxation: &'a Relaxation, prices: &[u32]) -> Self {
        let rule = |(waiting, operator): (u32, &Option<OperatorId>)| Rule {
            waiting,
            cost: operator.map_or(0, |it| prices[it.index()]),
            dearest: None,
        };
        let untouched: Vec<Rule> = relaxation.need_counts().zip(&relaxation.operator).map(rule).collect();
        let (costs, zones) = (vec![0; relaxation.node_count], vec![Zone::Unmarked; relaxation.node_count]);
        let (queue, seeds, pending, cut) = Default::default();
        LmCut { relaxation, rules: untouched.clone(), untouched, costs, zones, queue, seeds, pending, cut }
    }

    /// `None` if the goal cannot be reached.
    pub fn estimate(&mut self, state: &State) -> Option<u64> {
        self.seeds.clear();
        self.seeds.extend(self.relaxation.seeds(state));
        self.explore();
        let (end, mut estimate) = (self.relaxation.end().index(), 0);
        while self.costs[end] != 0 && self.costs[end] != UNREACHED {
            self.mark_goal_zone();
            self.find_cut();
            estimate += u64::from(self.charge_cut());
        }
        (self.costs[end] == 0).then_some(estimate)
    }

    fn explore(&mut self) {
        let relaxation = self.relaxation;
        self.rules.copy_from_slice(&self.untouched);
        self.costs.fill(UNREACHED);
        for &seed in &self.seeds {
            self.costs[seed.index()] = 0;
            self.queue.push(Reverse((0, seed)));
        }
        while let Some(node) = self.cheapest() {
            for rule in relaxation.needed_by[node.index()].iter().map(|&rule| rule as usize) {
                self.rules[rule].waiting -= 1;
                if self.rules[rule].waiting == 0 {
                    self.fire(rule, node);
                }
            }
        }
    }

    fn cheapest(&mut self) -> Option<Node> {
        std::iter::from_fn(|| self.queue.pop())
            .find(|Reverse((cost, node))| *cost == self.costs[node.index()])
            .map(|entry| entry.0.1)
    }

    fn fire(&mut self, rule: usize, dearest: Node) {
        self.rules[rule].dearest = Some(dearest);
        let cost = self.costs[dearest.index()] + u64::from(self.rules[rule].cost);
        for &given in &self.relaxation.gives[rule] {
            if cost < self.costs[given.index()] {
                self.costs[given.index()] = cost;
                self.queue.push(Reverse((cost, given)));
            }
        }
    }

    fn fire_again(&mut self, rule: usize) {
        let needs = self.relaxation.needs[rule].iter().copied().chain(self.rules[rule].dearest);
        if let Some(dearest) =
            needs.max_by_key(|need| self.costs[need.index()]).filter(|_| self.rules[rule].waiting == 0)
        {
            self.fire(rule, dearest);
        }
    }

    fn mark_goal_zone(&mut self) {
        self.zones.fill(Zone::Unmarked);
        self.pending.push(self.relaxation.end());
        while let Some(node) = self.pending.pop() {
            if std::mem::replace(&mut self.zones[node.index()], Zone::Goal) != Zone::Goal {
                let rules = self.relaxation.given_by[node.index()].iter().map(|&rule| self.rules[rule as usize]);
                self.pending.extend(rules.filter(|rule| rule.cost == 0).filter_map(|rule| rule.dearest));
            }
        }
    }

    fn find_cut(&mut self) {
        self.seeds.iter().for_each(|seed| self.zones[seed.index()] = Zone::Before);
        self.pending.clone_from(&self.seeds);
        while let Some(node) = self.pending.pop() {
            let rules = self.relaxation.needed_by[node.index()].iter().map(|&rule| rule as usize);
            for rule in rules.filter(|&rule| self.rules[rule].dearest == Some(node)) {
                let gives = &self.relaxation.gives[rule];
                if gives.iter().any(|given| self.zones[given.index()] == Zone::Goal) {
                    self.cut.push(rule);
                    continue;
                }
                for &given in gives {
                    if std::mem::replace(&mut self.zones[given.index()], Zone::Before) == Zone::Unmarked {
                        self.pending.push(given);
                    }
                }
            }
        }
    }

    /// Takes the least cost in the cut off each of its operators, and gives that.
    fn charge_cut(&mut self) -> u32 {
        let relaxation = self.relaxation;
        let charge = self.cut.iter().map(|&rule| self.rules[rule].cost).min().unwrap_or(0);
        self.cut.sort_unstable();
        self.cut.dedup_by_key(|rule| relaxation.operator[*rule]);
        while let Some(cut) = self.cut.pop() {
            let is_sibling = |rule: &usize| relaxation.operator[*rule] == relaxation.operator[cut];
            for rule in (0..cut).rev().take_while(is_sibling).chain((cut..self.rules.len()).take_while(is_sibling)) {
                self.rules[rule].cost -= charge;
                self.fire_again(rule);
            }
        }
        while let Some(node) = self.cheapest() {
            for rule in relaxation.needed_by[node.index()].iter().map(|&rule| rule as usize) {
                if self.rules[rule].dearest == Some(node) {
                    self.fire_again(rule);
                }
            }
        }
        charge
    }
}
