//! The order in which a search takes its edges: a breadth-first and a depth-first walk over one graph, which grows where
//! either of them comes first.
//!
//! Breadth starts, which gives short plans. Where that does not end soon, depth gets most of the work, which suits
//! programs that carry their own strategy. Breadth keeps its share, so the search stays fair.

use std::collections::VecDeque;
use std::ops::Range;

/// In the work that `Frontier::take` is told of.
const BREADTH_HEAD_START: usize = 3000;
/// Depth's work for each unit of breadth's.
const DEPTH_SHARE: usize = 4;

/// Edges that were added together.
pub type Edges = Range<u32>;

struct Slot<T> {
    /// Until it is taken.
    edge: Option<T>,
    /// What it led to, and whether those are its further siblings and not its children.
    next: (Edges, bool),
    /// Whether breadth and depth have come to the edges that begin with it.
    is_met: [bool; 2],
}

impl<T> Slot<T> {
    fn of(edge: Option<T>) -> Self {
        Slot { edge, next: (0..0, false), is_met: [false; 2] }
    }
}

pub struct Frontier<T> {
    slots: Vec<Slot<T>>,
    breadth: VecDeque<u32>,
    depth: Vec<u32>,
    /// The edge last taken, which stays first in its walk until what it leads to is known.
    taken: u32,
    may_go_deep: bool,
    goes_deep: bool,
    /// The work at which the other walk has its turn.
    turn_ends: usize,
}

impl<T> Frontier<T> {
    /// The first edges added are those of the root.
    pub fn new(may_go_deep: bool) -> Self {
        Frontier {
            slots: vec![Slot::of(None)],
            breadth: VecDeque::from([0]),
            depth: vec![0],
            taken: 0,
            may_go_deep,
            goes_deep: false,
            turn_ends: BREADTH_HEAD_START,
        }
    }

    pub fn edge_count(&self) -> usize {
        self.slots.len()
    }

    /// Adds what the edge last taken leads to.
    pub fn add(&mut self, edges: impl IntoIterator<Item = T>, are_siblings: bool) -> Edges {
        let first = self.slots.len() as u32;
        self.slots.extend(edges.into_iter().map(|edge| Slot::of(Some(edge))));
        self.slots[self.taken as usize].next = (first..self.slots.len() as u32, are_siblings);
        first..self.slots.len() as u32
    }

    /// The edge last taken leads to a node that has these already. One walk may have met it much deeper than the other.
    pub fn link(&mut self, edges: Edges) {
        self.slots[self.taken as usize].next = (edges, false);
    }

    /// `work` is all that the search has done. Turns grow with it, since the indexes over a state pay for each jump to
    /// a distant one.
    pub fn take(&mut self, work: usize) -> Option<T> {
        if self.may_go_deep && work > self.turn_ends {
            self.goes_deep = !self.goes_deep;
            self.turn_ends = work + if self.goes_deep { work } else { work / (2 * DEPTH_SHARE) };
        }
        loop {
            let at = if self.goes_deep { *self.depth.last()? } else { *self.breadth.front()? };
            if let Some(edge) = self.slots[at as usize].edge.take() {
                self.taken = at;
                return Some(edge);
            }
            let (mut next, are_siblings) = self.slots[at as usize].next.clone();
            let walk = usize::from(self.goes_deep);
            if !next.is_empty() && std::mem::replace(&mut self.slots[next.start as usize].is_met[walk], true) {
                next = 0..0;
            }
            if self.goes_deep {
                self.depth.pop();
                self.depth.extend(next.rev());
                continue;
            }
            self.breadth.pop_front();
            match are_siblings {
                true => next.rev().for_each(|sibling| self.breadth.push_front(sibling)),
                false => self.breadth.extend(next),
            }
        }
    }
}
