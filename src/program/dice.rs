//! The source of a running program's own draws.

use std::collections::VecDeque;

use num_rational::BigRational;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use crate::error::{Error, Result};
use crate::logic::draw_by_weight;

/// Each draw has a generator of its own, so a resumed run goes on as the first would have.
#[derive(Clone, Default)]
pub struct Dice {
    pub seed: u64,
    count: u64,
    /// The outcomes that a journal has, which come before any new one.
    pub recorded: VecDeque<u32>,
    /// The new outcomes that no journal has yet.
    pub fresh: Vec<u32>,
    /// All the outcomes that the last new draw could have had.
    pub offered: Vec<u32>,
}

impl Dice {
    /// The position of one of these outcomes, each of which is its number and its weight.
    pub fn throw(&mut self, outcomes: &[(u32, BigRational)]) -> Result<usize> {
        self.count += 1;
        if let Some(recorded) = self.recorded.pop_front() {
            let position = outcomes.iter().position(|outcome| outcome.0 == recorded);
            return position
                .ok_or_else(|| Error::message(format!("the program's draw has no outcome {recorded} here")));
        }
        let mut random = ChaCha8Rng::seed_from_u64(self.seed);
        random.set_stream(self.count);
        let weights: Vec<BigRational> = outcomes.iter().map(|outcome| outcome.1.clone()).collect();
        let position = draw_by_weight(&weights, &mut random).expect("a draw has an outcome");
        self.fresh.push(outcomes[position].0);
        self.offered = outcomes.iter().map(|outcome| outcome.0).collect();
        Ok(position)
    }
}
