//! Questions that were read before. The same one tends to be asked of many situations, and reading it costs more than a
//! known answer.

use std::hash::BuildHasher;
use std::ops::Range;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

use crate::logic::Term;

const MAX_COUNT: usize = 28_000;
const MAX_BYTES: usize = 1000;

struct Entry {
    hash: u64,
    text: Range<u32>,
    term: Term,
}

/// The texts lie in one buffer, since most of them are never met again and should cost next to nothing.
#[derive(Default)]
pub struct Questions {
    texts: Vec<u8>,
    entries: HashTable<Entry>,
}

impl Questions {
    pub fn get(&self, text: &str) -> Option<Term> {
        let is_it = |entry: &Entry| self.texts[entry.text.start as usize..entry.text.end as usize] == *text.as_bytes();
        self.entries.find(FxBuildHasher.hash_one(text), is_it).map(|entry| entry.term)
    }

    pub fn remember(&mut self, text: &str, term: Term) {
        if text.len() > MAX_BYTES {
            return;
        } else if self.entries.len() == MAX_COUNT {
            self.entries.clear();
            self.texts.clear();
        }
        let (hash, start) = (FxBuildHasher.hash_one(text), self.texts.len() as u32);
        self.texts.extend_from_slice(text.as_bytes());
        self.entries
            .insert_unique(hash, Entry { hash, text: start..self.texts.len() as u32, term }, |entry| entry.hash);
    }
}
