//! Persistent maps from 32 bits to 32 bits, in which equal maps are one handle.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

/// A map. It fits a value, so maps can nest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Trie(pub u32);

impl Trie {
    pub const EMPTY: Trie = Trie(u32::MAX);
}

/// A node of a big-endian Patricia tree.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Node {
    /// A leaf's key, or the bits that a branch's keys share above `bit`.
    prefix: u32,
    /// The highest bit in which the keys differ. Zero in a leaf.
    bit: u32,
    /// The halves in which that bit is clear and set. A leaf has its value in both.
    below: [u32; 2],
}

impl Node {
    fn hash(self) -> u64 {
        let halves = |high: u32, low: u32| u64::from(high) << 32 | u64::from(low);
        FxBuildHasher.hash_one((halves(self.prefix, self.bit), halves(self.below[0], self.below[1])))
    }
}

pub struct Tries {
    nodes: Vec<Node>,
    /// `None` where equal maps need not be one handle, which saves most of the time.
    table: Option<HashTable<u32>>,
}

/// The entries of a map in ascending order. It does not borrow the arena, which may grow meanwhile.
pub struct Entries(SmallVec<[Trie; 16]>);

impl Entries {
    pub fn of(trie: Trie) -> Entries {
        Entries(Some(trie).filter(|&trie| trie != Trie::EMPTY).into_iter().collect())
    }

    pub fn next(&mut self, tries: &Tries) -> Option<(u32, u32)> {
        let mut node = tries.nodes[self.0.pop()?.0 as usize];
        while node.bit != 0 {
            self.0.push(Trie(node.below[1]));
            node = tries.nodes[node.below[0] as usize];
        }
        Some((node.prefix, node.below[0]))
    }

    /// The key that comes next.
    pub fn peek(&self, tries: &Tries) -> Option<u32> {
        let mut node = tries.nodes[self.0.last()?.0 as usize];
        while node.bit != 0 {
            node = tries.nodes[node.below[0] as usize];
        }
        Some(node.prefix)
    }
}

fn above(key: u32, bit: u32) -> u32 {
    key & !(bit | (bit - 1))
}

impl Default for Tries {
    fn default() -> Tries {
        Tries { nodes: Vec::new(), table: Some(HashTable::new()) }
    }
}

impl Tries {
    /// An arena in which equal maps may be different handles.
    pub fn unshared() -> Tries {
        Tries { nodes: Vec::new(), table: None }
    }

    pub fn node_count(&self) -> usize {
        self.nodes.len()
    }

    /// Growing the table reads every node, so it should be done once for many.
    pub fn reserve(&mut self, more: usize) {
        let nodes = &self.nodes;
        self.table.iter_mut().for_each(|table| table.reserve(more, |&at| nodes[at as usize].hash()));
    }

    #[inline]
    pub fn get(&self, trie: Trie, key: u32) -> Option<u32> {
        let mut node = self.nodes.get(trie.0 as usize)?;
        while node.bit != 0 {
            node = &self.nodes[node.below[usize::from(key & node.bit != 0)] as usize];
        }
        (node.prefix == key).then_some(node.below[0])
    }

    pub fn entries(&self, trie: Trie) -> impl Iterator<Item = (u32, u32)> {
        let mut entries = Entries::of(trie);
        std::iter::from_fn(move || entries.next(self))
    }

    /// The map with this value at the key, or with nothing there.
    pub fn set(&mut self, trie: Trie, key: u32, value: Option<u32>) -> Trie {
        let Some(&node) = self.nodes.get(trie.0 as usize) else { return self.leaf(key, value) };
        if node.bit == 0 && node.prefix == key {
            return self.leaf(key, value);
        } else if node.bit != 0 && above(key, node.bit) == node.prefix {
            let (side, mut below) = (usize::from(key & node.bit != 0), node.below);
            below[side] = self.set(Trie(below[side]), key, value).0;
            return match Trie(below[side]) {
                Trie::EMPTY => Trie(below[1 - side]),
                _ if below == node.below => trie,
                _ => self.intern(Node { below, ..node }),
            };
        } else if value.is_none() {
            return trie;
        }
        let (bit, leaf) = (1 << (key ^ node.prefix).ilog2(), self.leaf(key, value));
        let below = if key & bit == 0 { [leaf.0, trie.0] } else { [trie.0, leaf.0] };
        self.intern(Node { prefix: above(key, bit), bit, below })
    }

    /// Gives each key at which two maps differ, with its value in each. What they share costs nothing.
    pub fn differences(&self, old: Trie, new: Trie, found: &mut dyn FnMut(u32, Option<u32>, Option<u32>)) {
        let holds = |whole: Node, part: Node| whole.bit > part.bit && above(part.prefix, whole.bit) == whole.prefix;
        let beside = |whole: Node, part: Node, trie| match part.prefix & whole.bit {
            0 => [trie, Trie::EMPTY],
            _ => [Trie::EMPTY, trie],
        };
        let (olds, news) = match (self.nodes.get(old.0 as usize), self.nodes.get(new.0 as usize)) {
            _ if old == new => return,
            (Some(&a), Some(&b)) if (a.prefix, a.bit) == (b.prefix, b.bit) => match a.bit {
                0 => return found(a.prefix, Some(a.below[0]), Some(b.below[0])),
                _ => (a.below.map(Trie), b.below.map(Trie)),
            },
            (Some(&a), Some(&b)) if holds(a, b) => (a.below.map(Trie), beside(a, b, new)),
            (Some(&a), Some(&b)) if holds(b, a) => (beside(b, a, old), b.below.map(Trie)),
            _ => {
                self.entries(old).for_each(|(key, value)| found(key, Some(value), None));
                return self.entries(new).for_each(|(key, value)| found(key, None, Some(value)));
            }
        };
        self.differences(olds[0], news[0], found);
        self.differences(olds[1], news[1], found);
    }

    /// The map of these entries, whose keys ascend. Unlike adding them one by one, it leaves no garbage.
    pub fn of_sorted(&mut self, entries: &[(u32, u32)]) -> Trie {
        match *entries {
            [] => Trie::EMPTY,
            [(key, value)] => self.leaf(key, Some(value)),
            [(first, _), .., (last, _)] => {
                let bit = 1 << (first ^ last).ilog2();
                let (clear, set) = entries.split_at(entries.partition_point(|&(key, _)| key & bit == 0));
                let below = [self.of_sorted(clear).0, self.of_sorted(set).0];
                self.intern(Node { prefix: above(first, bit), bit, below })
            }
        }
    }

    fn leaf(&mut self, key: u32, value: Option<u32>) -> Trie {
        value.map_or(Trie::EMPTY, |value| self.intern(Node { prefix: key, bit: 0, below: [value; 2] }))
    }

    fn intern(&mut self, node: Node) -> Trie {
        let nodes = &mut self.nodes;
        let is_it = |&at: &u32| nodes[at as usize] == node;
        let rehash = |&at: &u32| nodes[at as usize].hash();
        let new = nodes.len() as u32;
        let find = |table: &mut HashTable<u32>| *table.entry(node.hash(), is_it, rehash).or_insert(new).get();
        let at = self.table.as_mut().map_or(new, find);
        if at == new {
            nodes.push(node);
        }
        Trie(at)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn agrees_with_an_ordered_map_and_is_canonical() {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let (mut tries, mut trie, mut expected) = (Tries::default(), Trie::EMPTY, BTreeMap::new());
        let mut earlier = trie;
        for _ in 0..3000 {
            let key = random.random_range(0..40u32).wrapping_mul(0x9e37_79b9);
            let value = random.random_bool(0.6).then(|| random.random_range(0..3));
            trie = tries.set(trie, key, value);
            expected.remove(&key);
            expected.extend(value.map(|value| (key, value)));
            let entries: Vec<_> = expected.iter().map(|(&key, &value)| (key, value)).collect();
            assert_eq!(tries.get(trie, key), value);
            assert_eq!(tries.entries(trie).collect::<Vec<_>>(), entries);
            assert_eq!(tries.of_sorted(&entries), trie);
            let (mut patched, mut count) = (BTreeMap::from_iter(tries.entries(earlier)), 0);
            tries.differences(earlier, trie, &mut |key, old, new| {
                assert!(patched.remove(&key) == old && old != new);
                patched.extend(new.map(|new| (key, new)));
                count += 1;
            });
            assert!(patched == expected && count <= 40);
            earlier = if random.random_bool(0.1) { trie } else { earlier };
        }
    }
}
