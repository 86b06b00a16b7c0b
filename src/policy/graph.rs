//! A policy as searches build it: an acyclic graph of steps, in which branches may share what follows them.

use rustc_hash::FxHashMap;

use crate::error::Result;
use crate::logic::{Term, deep};
use crate::projection::{Projector, Situation};
use crate::theory::Act;

/// The node at which every branch stops.
pub const END: usize = 0;

/// The results of a step for which an edge is taken. The first edge that fits counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Case {
    Any,
    Result(Term),
    /// A formula about the situation after the step, which the result settles.
    Test(Term),
}

impl Case {
    /// Regressed from the situation after the action.
    pub fn condition(self, projector: &mut Projector, after: Situation, act: &Act) -> Result<Term> {
        match self {
            Case::Any => Ok(Term::TRUE),
            Case::Result(result) => {
                Ok(projector.sensed_by(after, act)?.map_or(Term::FALSE, |sensed| projector.terms.eq(sensed, result)))
            }
            Case::Test(test) => projector.regress(after, test, &[]),
        }
    }
}

#[derive(Clone)]
pub struct Node<S> {
    /// Only `END` has none.
    pub step: Option<S>,
    pub next: Vec<(Case, usize)>,
    /// The steps on its longest branch.
    pub depth: u32,
}

/// A node comes after those that it leads to, and the last is the start.
#[derive(Clone)]
pub struct Graph<S> {
    pub nodes: Vec<Node<S>>,
}

impl<S> Default for Graph<S> {
    fn default() -> Self {
        Graph { nodes: vec![Node { step: None, next: Vec::new(), depth: 0 }] }
    }
}

impl<S: Clone> Graph<S> {
    pub fn of_sequence(steps: Vec<S>) -> Self {
        let mut graph = Graph::default();
        steps.into_iter().rev().fold(END, |next, step| graph.add(step, vec![(Case::Any, next)]));
        graph
    }

    pub fn add(&mut self, step: S, next: Vec<(Case, usize)>) -> usize {
        let depth = 1 + next.iter().map(|edge| self.nodes[edge.1].depth).max().unwrap_or(0);
        self.nodes.push(Node { step: Some(step), next, depth });
        self.start()
    }

    pub fn start(&self) -> usize {
        self.nodes.len() - 1
    }

    pub fn depth(&self) -> u32 {
        self.nodes[self.start()].depth
    }

    pub fn branches(&self) -> bool {
        self.nodes.iter().any(|node| node.next.iter().any(|edge| edge.1 != node.next[0].1))
    }

    /// What can be reached from a node, with its steps converted. Read backwards, first branches come first.
    pub fn part_from<T: Clone>(&self, start: usize, convert: &impl Fn(&S) -> T) -> Graph<T> {
        let (mut part, mut copies) = (Graph::default(), vec![None; self.nodes.len()]);
        self.copy(start, convert, &mut part, &mut copies);
        part
    }

    /// The same policy, with one node for all that go on alike.
    pub fn merged(&self) -> Graph<S>
    where
        S: Eq + std::hash::Hash,
    {
        let (mut merged, mut known, mut copies) = (Graph::default(), FxHashMap::default(), vec![END]);
        for (step, next) in self.nodes.iter().filter_map(|node| Some((node.step.as_ref()?, &node.next))) {
            let next: Vec<(Case, usize)> = next.iter().map(|&(case, to)| (case, copies[to])).collect();
            copies.push(*known.entry((step, next.clone())).or_insert_with(|| merged.add(step.clone(), next)));
        }
        merged.part_from(copies[self.start()], &S::clone)
    }

    fn copy<T: Clone>(
        &self,
        at: usize,
        convert: &impl Fn(&S) -> T,
        into: &mut Graph<T>,
        copies: &mut [Option<usize>],
    ) -> usize {
        let (None, Some(step)) = (copies[at], &self.nodes[at].step) else { return copies[at].unwrap_or(END) };
        let mut next = self.nodes[at].next.clone();
        next.iter_mut().rev().for_each(|edge| edge.1 = deep(|| self.copy(edge.1, convert, into, copies)));
        *copies[at].insert(into.add(convert(step), next))
    }
}
