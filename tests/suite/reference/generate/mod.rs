//! Draws small random theories, programs, properties and histories from a seed.
//!
//! Everything drawn has one meaning in the language: no symbol is read outside its parameters' sorts, and no divisor
//! is zero.

mod expr;
mod history;
mod infinite;
mod program;
mod theory;

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

pub use expr::Scope;

/// What a theory may hold.
#[derive(Clone, Copy)]
pub struct Features {
    /// The most states, which bounds how many symbols there are.
    pub states: usize,
    /// The chance that the initial value of an atom is given.
    pub known: f64,
    /// Volatile fluents, sensors, sensed axioms, and `next` axioms whose guards may all fail.
    pub nondeterminism: bool,
    /// Fluents, action parameters and picks of sort `Int`.
    pub integers: bool,
    pub search: bool,
    /// Quantifiers, picks, effects, parameters and values over `Int`, `Real` and open sorts, with no bounds.
    pub infinite: bool,
}

impl Features {
    /// A small deterministic theory over finite sorts.
    pub const PLAIN: Features =
        Features { states: 300, known: 1.0, nondeterminism: false, integers: false, search: false, infinite: false };
}

pub struct Dice(ChaCha8Rng);

impl Dice {
    pub fn new(seed: u64) -> Dice {
        Dice(ChaCha8Rng::seed_from_u64(seed))
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.0.random_bool(probability)
    }

    /// A number from `least` to `most`, both included.
    pub fn between(&mut self, least: usize, most: usize) -> usize {
        self.0.random_range(least..=most)
    }

    pub fn try_pick<T: Clone>(&mut self, options: &[T]) -> Option<T> {
        options.choose(&mut self.0).cloned()
    }

    pub fn pick<T: Clone>(&mut self, options: &[T]) -> T {
        self.try_pick(options).expect("there is something to pick")
    }

    fn maybe<T>(&mut self, probability: f64, draw: impl FnOnce(&mut Dice) -> T) -> Option<T> {
        self.chance(probability).then(|| draw(self))
    }

    fn several<T>(&mut self, least: usize, most: usize, mut draw: impl FnMut(&mut Dice) -> T) -> Vec<T> {
        (0..self.between(least, most)).map(|_| draw(self)).collect()
    }
}
