//! What is known after a history.

use std::collections::BTreeSet;

use super::Listed;
use super::ast::{Expr, History, Value};
use super::worlds::{State, Worlds};

pub struct Projection {
    /// For each situation, its states in the worlds that agree with the whole history.
    situations: Vec<BTreeSet<State>>,
    /// Whether all preconditions held, in each of those worlds.
    executable: BTreeSet<bool>,
}

fn sole<T: Copy + Ord>(values: &BTreeSet<T>) -> Option<T> {
    values.first().copied().filter(|_| values.len() == 1)
}

impl Projection {
    pub fn new(worlds: &Worlds, history: &History) -> Listed<Projection> {
        let start = worlds.initial.iter().filter(|&&state| worlds.shows(state, &history.initial));
        let mut frontier: BTreeSet<(State, bool)> = start.map(|&state| (state, true)).collect();
        let states = |frontier: &BTreeSet<(State, bool)>| frontier.iter().map(|pair| pair.0).collect::<BTreeSet<_>>();
        let mut situations = vec![states(&frontier)];
        for entry in &history.entries {
            for (state, legal) in std::mem::take(&mut frontier) {
                let legal = legal && worlds.possible(state, &entry.act);
                frontier.extend(worlds.after_entry(state, entry)?.into_iter().map(|next| (next, legal)));
            }
            situations.push(states(&frontier));
        }
        // A later observation rules out the earlier states that cannot lead to it.
        for (index, entry) in history.entries.iter().enumerate().rev() {
            for state in std::mem::take(&mut situations[index]) {
                if worlds.after_entry(state, entry)?.iter().any(|next| situations[index + 1].contains(next)) {
                    situations[index].insert(state);
                }
            }
        }
        Ok(Projection { situations, executable: frontier.iter().map(|pair| pair.1).collect() })
    }

    pub fn is_consistent(&self) -> bool {
        !self.executable.is_empty()
    }

    pub fn executable(&self) -> Option<bool> {
        sole(&self.executable)
    }

    /// The value that `e` is known to have after `steps` steps.
    pub fn known(&self, worlds: &Worlds, e: &Expr, steps: usize) -> Option<Value> {
        sole(&self.situations[steps].iter().map(|&state| worlds.value(state, e, &[])).collect())
    }
}
