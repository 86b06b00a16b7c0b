//! Lists every plan up to a length, for `plan --all`. It searches depth first, and remembers the nodes that lead to no
//! plan.

use std::ops::ControlFlow;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::effort::with_growing_effort;
use super::guide::Guide;
use super::outcome::Outcome;
use super::successors::{Graph, Key, Node};
use super::validate::dead_end;
use crate::error::{Error, Result};
use crate::logic::{Term, deep};
use crate::program::{Batch, Interpreter, Program};
use crate::progress;
use crate::projection::Situation;
use crate::theory::Act;

/// In actions, over all plans.
const MAX_LISTED: usize = 20_000_000;
/// How many values of its numbers one sequence of actions may have.
const MAX_INSTANCES: usize = 1000;

struct Listing<'a> {
    graph: Graph<'a>,
    plans: IndexSet<Vec<Act>, FxBuildHasher>,
    listed: usize,
    path: Vec<Act>,
    furthest: Vec<Act>,
    /// For a node, the most actions that are known not to be enough.
    barren: FxHashMap<Key, u32>,
}

/// Each distinct sequence once, the shortest first.
pub fn all_plans(
    interpreter: &mut Interpreter,
    situation: Situation,
    program: Program,
    max_length: u32,
) -> Result<Outcome<Vec<Vec<Act>>>> {
    with_growing_effort(|effort| {
        let (plans, path, furthest, barren) = Default::default();
        let mut listing = Listing {
            graph: Graph::new(interpreter, effort, false, Guide::default()),
            plans,
            listed: 0,
            path,
            furthest,
            barren,
        };
        listing.below(&listing.graph.root(situation, program), max_length)?;
        if !listing.graph.is_complete {
            return Ok(ControlFlow::Continue(listing.graph.gave_up));
        }
        listing.graph.vouch()?;
        let (mut plans, furthest) = (Vec::from_iter(listing.plans), listing.furthest);
        plans.iter_mut().try_for_each(|plan| interpreter.projector.name_waits(situation, plan))?;
        plans.sort_by_key(Vec::len);
        Ok(ControlFlow::Break(match plans.is_empty() {
            true => Outcome::None(dead_end(interpreter, situation, program, &furthest)),
            false => Outcome::Found(plans),
        }))
    })
}

impl Listing<'_> {
    /// Gives whether any plan goes through the node.
    fn below(&mut self, node: &Node, horizon: u32) -> Result<bool> {
        if !self.graph.is_complete || self.barren.get(&node.key).is_some_and(|&too_few| horizon <= too_few) {
            return Ok(false);
        } else if self.path.len() > self.furthest.len() && node.key.parameters.is_none() {
            self.furthest.clone_from(&self.path);
        }
        progress::report(|| format!("{} plans so far", self.plans.len()));
        let expansion = self.graph.expand(node, horizon, Batch::ALL)?;
        let mut has_plan = self.end_here(node, expansion.can_stop)?;
        for edge in expansion.edges {
            if let Some(next) = self.graph.follow(node, &edge)? {
                self.path.push(edge.act);
                has_plan |= deep(|| self.below(&next, horizon - 1))?;
                self.path.pop();
            }
        }
        if !has_plan {
            self.barren.insert(node.key.clone(), horizon);
        }
        Ok(has_plan)
    }

    fn end_here(&mut self, node: &Node, mut can_stop: Term) -> Result<bool> {
        for count in 0..MAX_INSTANCES {
            let Some(values) = self.graph.instance(node, can_stop)? else { return Ok(count > 0) };
            self.plans.insert(self.graph.ground(&self.path, &values));
            self.listed += self.path.len();
            if self.listed > MAX_LISTED {
                return Err(Error::undecided(format!("the plans have more than {MAX_LISTED} actions in all")));
            }
            let terms = &mut self.graph.interpreter.projector.terms;
            let (names, values): (Vec<Term>, Vec<Term>) =
                values.into_iter().map(|(var, value)| (terms.var(var), value)).unzip();
            let is_this = terms.all_eq(&names, &values);
            can_stop = terms.and_not(can_stop, is_this);
        }
        Err(Error::undecided(format!("a pick gives more than {MAX_INSTANCES} plans that differ only in their numbers")))
    }
}
