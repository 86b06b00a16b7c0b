//! The states that a search has met, each with the way to it.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::task::{OperatorId, State};
use crate::error::{Error, Result};
use crate::logic::index_type;

const MAX_BYTES: usize = 1500 << 20;
/// What a state costs besides its words: its way, its place in the table and its entries in queues.
const BYTES_BESIDE_STATE: usize = 48;

index_type!(StateId);

/// How a search ends. Steps are positions in the list of moves that the task was compiled from.
pub enum End {
    Plan(Vec<usize>),
    /// There is no plan. Holds the path that came nearest.
    Exhausted(Vec<usize>),
    GaveUp,
}

#[derive(Clone, Copy, Default)]
pub struct Way {
    pub by: Option<(StateId, OperatorId)>,
    pub length: u32,
}

pub struct Space {
    width: usize,
    words: Vec<u32>,
    table: HashTable<StateId>,
    pub ways: Vec<Way>,
    /// For a state that was reached by a leap, the operators before that of its way.
    pub leaps: FxHashMap<StateId, Vec<OperatorId>>,
}

impl Space {
    pub fn new(width: usize) -> Space {
        Space { width, words: Vec::new(), table: HashTable::new(), ways: Vec::new(), leaps: FxHashMap::default() }
    }

    pub fn state(&self, id: StateId) -> &State {
        &self.words[id.index() * self.width..][..self.width]
    }

    /// Also gives whether the state is new. An old one keeps its way.
    pub fn add(&mut self, state: &State, way: Way) -> (StateId, bool) {
        let hash = FxBuildHasher.hash_one(state);
        if let Some(&old) = self.table.find(hash, |&id| self.state(id) == state) {
            return (old, false);
        }
        let id = StateId::at(self.ways.len());
        self.words.extend_from_slice(state);
        self.ways.push(way);
        let (words, width) = (&self.words, self.width);
        self.table.insert_unique(hash, id, |id| FxBuildHasher.hash_one(&words[id.index() * width..][..width]));
        (id, true)
    }

    pub fn path_to(&self, mut id: StateId) -> Vec<usize> {
        let mut path = Vec::new();
        while let Some((from, last)) = self.ways[id.index()].by {
            path.extend(self.leaps.get(&id).into_iter().flatten().chain([&last]).rev().map(|step| step.index()));
            id = from;
        }
        path.reverse();
        path
    }

    pub fn bytes(&self) -> usize {
        4 * self.words.len() + BYTES_BESIDE_STATE * self.ways.len()
    }
}

/// Fails if a search that has met so many states holds too much memory.
pub fn check_size(count: usize, bytes: usize) -> Result<()> {
    if bytes <= MAX_BYTES {
        return Ok(());
    }
    Err(Error::undecided(format!("no plan among {count} states, which fill the limit of {} MiB", MAX_BYTES >> 20)))
}
