//! Landmarks are conditions that hold at some point of every plan. They are found by propagating labels through the
//! delete relaxation, and the heuristic counts those still to come.
//!
//! The count may be too high, so only greedy search uses it. The labels come from Zhu and Givan, "Landmark Extraction
//! via Planning Graph Propagation", 2003, and the count from Richter, Helmert and Westphal, "Landmarks Revisited", AAAI
//! 2008.

use std::collections::VecDeque;

use super::relaxation::Relaxation;
use super::task::{Condition, Node, State, Task, bit, set_bit};
use crate::error::Result;
use crate::projection::Projector;

/// In nodes copied. Past this, the parts of the goal are the only landmarks.
const MAX_WORK: usize = 200_000_000;

struct Landmark {
    node: Node,
    is_goal: bool,
    /// The landmarks that cannot first be reached unless this one holds just before.
    enables: Vec<u32>,
}

pub struct Landmarks<'a> {
    task: &'a Task,
    all: Vec<Landmark>,
}

/// For each node that can be reached, the sorted nodes on every relaxed way to it, itself included.
type Labels = Vec<Option<Vec<Node>>>;

impl<'a> Landmarks<'a> {
    pub fn find(projector: &mut Projector, task: &'a Task, relaxation: &Relaxation) -> Result<Self> {
        let labels = labels(projector, task, relaxation)?;
        let label = |node: Node| labels[node.index()].as_deref();
        let mut nodes: Vec<Node> = label(relaxation.end()).unwrap_or_default().to_vec();
        nodes.retain(|node| {
            matches!(task.conditions.get(node.index()), Some(Condition::Literal(..) | Condition::Any(_)))
        });
        let necessary = |node: Node| {
            let is_first = |needs: &&[Node]| {
                needs.iter().all(|&need| label(need).is_some_and(|way| way.binary_search(&node).is_err()))
            };
            let mut firsts =
                relaxation.given_by[node.index()].iter().map(|&rule| &relaxation.needs[rule as usize]).filter(is_first);
            let mut shared = firsts.next().unwrap_or_default().to_vec();
            firsts.for_each(|needs| shared.retain(|need| needs.contains(need)));
            shared.retain(|&need| need != relaxation.start());
            shared.into_iter().map(move |need| (need, node))
        };
        let orders: Vec<(Node, Node)> = nodes.iter().flat_map(|&node| necessary(node)).collect();
        nodes.extend(orders.iter().map(|order| order.0).chain(task.goal.iter().copied()));
        nodes.sort_unstable();
        nodes.dedup();
        let landmark =
            |&node: &Node| Landmark { node, is_goal: task.goal.binary_search(&node).is_ok(), enables: Vec::new() };
        let mut all: Vec<Landmark> = nodes.iter().map(landmark).collect();
        let position = |node| nodes.partition_point(|&other| other < node);
        orders.into_iter().for_each(|(before, after)| all[position(before)].enables.push(position(after) as u32));
        Ok(Landmarks { task, all })
    }

    /// The set of landmarks that a path has passed before it begins.
    pub fn none_passed(&self) -> Vec<u32> {
        vec![0; self.all.len().div_ceil(32)]
    }

    /// Adds those that hold in the state to `passed`.
    pub fn pass(&self, state: &State, passed: &mut [u32]) {
        for (at, landmark) in (0..).zip(&self.all) {
            if !bit(passed, at) && self.task.holds(landmark.node, state) {
                set_bit(passed, at, true);
            }
        }
    }

    /// Passes the state, and gives how many are not passed or are needed again.
    pub fn remaining(&self, state: &State, passed: &mut [u32]) -> u32 {
        self.pass(state, passed);
        let is_needed = |&(at, Landmark { node, is_goal, enables }): &(u32, &Landmark)| {
            let is_wanted = || *is_goal || enables.iter().any(|&later| !bit(passed, later));
            !bit(passed, at) || (is_wanted() && !self.task.holds(*node, state))
        };
        (0..).zip(&self.all).filter(is_needed).count() as u32
    }
}

/// The greatest fixpoint of Zhu and Givan: a rule passes on the union of its labels, and a node keeps their intersection.
fn labels(projector: &mut Projector, task: &Task, relaxation: &Relaxation) -> Result<Labels> {
    let mut labels: Labels = vec![None; relaxation.node_count];
    let mut waiting: Vec<u32> = relaxation.need_counts().collect();
    let (mut pending, mut is_pending) = (VecDeque::new(), vec![false; waiting.len()]);
    let mut changed: Vec<(Node, bool)> = relaxation.seeds(&task.initial).map(|seed| (seed, true)).collect();
    changed.iter().for_each(|(seed, _)| labels[seed.index()] = Some(Vec::new()));
    let (mut union, mut work) = (Vec::new(), 0);
    while work < MAX_WORK {
        for (node, is_new) in changed.drain(..) {
            for rule in relaxation.needed_by[node.index()].iter().map(|&rule| rule as usize) {
                waiting[rule] -= u32::from(is_new);
                if waiting[rule] == 0 && !std::mem::replace(&mut is_pending[rule], true) {
                    pending.push_back(rule);
                }
            }
        }
        let Some(rule) = pending.pop_front() else { return Ok(labels) };
        projector.tick()?;
        is_pending[rule] = false;
        union.clear();
        union.extend(relaxation.needs[rule].iter().flat_map(|need| labels[need.index()].iter().flatten()));
        work += union.len() * relaxation.gives[rule].len();
        union.sort();
        union.dedup();
        for &given in &relaxation.gives[rule] {
            if let Some(label) = &mut labels[given.index()] {
                let length = label.len();
                label.retain(|node| *node == given || union.binary_search(node).is_ok());
                changed.extend((label.len() < length).then_some((given, false)));
            } else {
                let label = labels[given.index()].insert(union.clone());
                label.insert(union.partition_point(|&node| node < given), given);
                changed.push((given, true));
            }
        }
    }
    Ok(vec![None; relaxation.node_count])
}
