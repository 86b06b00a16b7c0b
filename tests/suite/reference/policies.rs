//! The least depth of a plan that branches on results, by listing every belief.

use std::collections::BTreeMap;
use std::hash::Hash;

use indexmap::IndexSet;

use super::ast::*;
use super::machine::Machine;
use super::plans::Belief;
use super::{Halt, Listed};

const MAX_BELIEFS: usize = 400;

/// `moves` gives `None` for a belief that is an end, and otherwise the outcomes of each of its moves.
pub fn least_depth<B: Clone + Eq + Hash>(
    start: B,
    mut moves: impl FnMut(&B) -> Listed<Option<Vec<Vec<B>>>>,
) -> Listed<Option<usize>> {
    let (mut beliefs, mut choices) = (IndexSet::from([start]), Vec::new());
    while let Some(belief) = beliefs.get_index(choices.len()).cloned() {
        let mut numbered = |outcomes: Vec<B>| Vec::from_iter(outcomes.into_iter().map(|it| beliefs.insert_full(it).0));
        choices.push(moves(&belief)?.map(|moves| Vec::from_iter(moves.into_iter().map(&mut numbered))));
        if beliefs.len() > MAX_BELIEFS {
            return Err(Halt::TooLarge);
        }
    }
    let mut is_won = Vec::from_iter(choices.iter().map(Option::is_none));
    for depth in 0..beliefs.len() {
        if is_won[0] {
            return Ok(Some(depth));
        }
        let wins = |moves: &Vec<Vec<usize>>| moves.iter().any(|outcomes| outcomes.iter().all(|&it| is_won[it]));
        is_won = choices.iter().map(|moves| moves.as_ref().is_none_or(wins)).collect();
    }
    Ok(None)
}

impl Machine<'_> {
    /// What may be believed after an action, by its result.
    pub fn by_result(&mut self, belief: &Belief, act: &Act) -> Listed<BTreeMap<Option<Value>, Belief>> {
        let mut parts = BTreeMap::<_, Belief>::new();
        for world in self.advance(belief, &Entry { act: act.clone(), result: None, readings: vec![] })? {
            parts.entry(self.worlds.result(world.0, act)).or_default().insert(world);
        }
        Ok(parts)
    }

    pub fn shallowest_policy(&mut self) -> Listed<Option<usize>> {
        least_depth(self.begin(&self.worlds.initial)?, |belief| {
            if self.is_complete(belief)? {
                return Ok(None);
            }
            let acts = self.options(belief)?.into_iter();
            acts.map(|act| Ok(self.by_result(belief, &act)?.into_values().collect())).collect::<Listed<_>>().map(Some)
        })
    }
}
