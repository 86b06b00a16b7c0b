//! The search for one plan.
//!
//! It starts breadth first, which gives short plans. Where that does not end soon, a depth-first search takes most of
//! the turns, which suits programs that leave little to choose. Breadth keeps its share, so the search stays fair.

use std::collections::VecDeque;

use indexmap::IndexMap;
use indexmap::map::Entry;
use rustc_hash::FxBuildHasher;

use super::goal::Guide;
use super::successors::{Edge, Graph, Key, Node};
use super::{Outcome, PlanOptions, dead_end, with_growing_effort};
use crate::error::{Error, Result};
use crate::program::{Interpreter, Program};
use crate::progress;
use crate::projection::Situation;
use crate::theory::Act;

const BREADTH_HEAD_START: usize = 3000;
const DEPTH_TURNS: usize = 3;
/// Keeps the search to a few gigabytes.
const MAX_EDGES: usize = 12_000_000;
/// How many edges are followed, at the least effort, in a graph that is known to be incomplete.
const FIRST_PATIENCE: usize = 2000;

/// The best way found to a node.
struct Visit {
    situation: Situation,
    length: u32,
    by: Option<(usize, Act)>,
}

struct Search<'a> {
    graph: Graph<'a>,
    options: PlanOptions,
    visits: IndexMap<Key, Visit, FxBuildHasher>,
    /// Each edge with the visit that it leaves. Taken out when it is followed.
    edges: Vec<Option<(usize, Edge)>>,
    breadth: VecDeque<usize>,
    depth: Vec<usize>,
    furthest: usize,
}

enum End {
    Found(Vec<Act>),
    Exhausted,
    /// The graph must be built another way.
    Abandoned,
}

/// With `is_guided`, it first lets heuristic search lead the `search` blocks that are iterations toward a test.
pub fn plan(
    interpreter: &mut Interpreter,
    situation: Situation,
    program: Program,
    mut options: PlanOptions,
    mut is_guided: bool,
) -> Result<Outcome<Vec<Act>>> {
    let (mut splits, mut best) = (true, None);
    with_growing_effort(|effort| {
        loop {
            let graph = Graph::new(interpreter, effort, splits, Guide::new(is_guided));
            let (visits, edges, breadth, depth) = Default::default();
            let mut search = Search { graph, options, visits, edges, breadth, depth, furthest: 0 };
            let end = search.run(search.graph.root(situation, program), FIRST_PATIENCE * effort as usize)?;
            let is_exact = search.graph.is_complete && search.graph.gave_up.is_none();
            match end {
                End::Found(plan) if !options.shortest || is_exact || plan.is_empty() => {
                    return Ok(Some(Outcome::Found(plan)));
                }
                // What was left out may hold a shorter one.
                End::Found(plan) => options.max_length = Some(best.insert(plan).len() as u32 - 1),
                End::Abandoned if search.graph.needs_merging => splits = false,
                _ if search.graph.guide.has_led() => is_guided = false,
                End::Exhausted if search.graph.is_complete => {
                    search.graph.fault.take_if(|_| best.is_some());
                    search.graph.vouch()?;
                    let furthest = search.path_to(search.furthest);
                    let ground = furthest.iter().take_while(|act| act.is_ground()).count();
                    return Ok(Some(match best.take() {
                        Some(plan) => Outcome::Found(plan),
                        None => Outcome::None(dead_end(interpreter, situation, program, &furthest[..ground])),
                    }));
                }
                End::Exhausted | End::Abandoned => return Ok(None),
            }
        }
    })
}

impl Search<'_> {
    fn run(&mut self, root: Node, patience: usize) -> Result<End> {
        let mut found = self.visit(root, None)?;
        for turn in 0.. {
            if let Some(plan) = found.take().filter(|_| !self.graph.needs_merging) {
                return Ok(End::Found(plan));
            } else if self.graph.needs_merging
                || (!self.graph.is_complete && turn > patience)
                || self.graph.guide.is_spent(turn)
            {
                break;
            } else if self.edges.len() > MAX_EDGES {
                let length = self.visits[self.furthest].length;
                return Err(Error::undecided(format!(
                    "no plan among {MAX_EDGES} configurations, the deepest after {length} actions"
                )));
            }
            let (met, deepest) = (self.visits.len(), self.furthest);
            progress::report(|| format!("{met} configurations, {} actions deep", self.visits[deepest].length));
            let goes_deep = !self.options.shortest && turn > BREADTH_HEAD_START && turn % (DEPTH_TURNS + 1) != 0;
            let mut queue = std::iter::from_fn(|| if goes_deep { self.depth.pop() } else { self.breadth.pop_front() });
            let Some((from, edge)) = queue.find_map(|edge| self.edges[edge].take()) else { return Ok(End::Exhausted) };
            if let Some(node) = self.graph.follow(&self.node(from), &edge)? {
                found = self.visit(node, Some((from, edge.act)))?;
            }
        }
        Ok(End::Abandoned)
    }

    fn node(&self, visit: usize) -> Node {
        let (key, visit) = self.visits.get_index(visit).expect("a visit made");
        Node { situation: visit.situation, key: key.clone() }
    }

    /// Expands a node that is new, or that a bound on the length makes worth meeting again. Gives a plan that ends there.
    fn visit(&mut self, node: Node, by: Option<(usize, Act)>) -> Result<Option<Vec<Act>>> {
        let length = by.as_ref().map_or(0, |(from, _)| self.visits[*from].length + 1);
        let visit = Visit { situation: node.situation, length, by };
        let index = match self.visits.entry(node.key.clone()) {
            Entry::Occupied(old) if self.options.max_length.is_none() || old.get().length <= length => return Ok(None),
            entry => entry.insert_entry(visit).index(),
        };
        if length > self.visits[self.furthest].length {
            self.furthest = index;
        }
        let expansion = self.graph.expand(&node, self.options.max_length.map_or(u32::MAX, |most| most - length))?;
        if let Some(values) = self.graph.instance_or_give_up(&node, expansion.can_stop)? {
            let path = self.path_to(index);
            return Ok(Some(self.graph.ground(&path, &values)));
        }
        let new = self.edges.len()..self.edges.len() + expansion.edges.len();
        self.edges.extend(expansion.edges.into_iter().map(|edge| Some((index, edge))));
        self.breadth.extend(new.clone());
        self.depth.extend(new.rev().filter(|_| !self.options.shortest));
        Ok(None)
    }

    fn path_to(&self, visit: usize) -> Vec<Act> {
        let back = std::iter::successors(self.visits[visit].by.as_ref(), |(from, _)| self.visits[*from].by.as_ref());
        let mut path: Vec<Act> = back.map(|(_, act)| act.clone()).collect();
        path.reverse();
        path
    }
}
