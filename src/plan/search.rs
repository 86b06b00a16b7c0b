//! Forward search through a program's own steps finds one plan. It applies to every program, and uses no heuristic. It
//! is offline execution as in De Giacomo, Lespérance and Levesque, "ConGolog, a concurrent programming language based
//! on the situation calculus", Artificial Intelligence, 2000, but for all worlds at once.
//!
//! It starts breadth first, which gives short plans. Where that does not end soon, a depth-first search takes most of
//! the turns, which suits programs that leave little to choose. Breadth keeps its share, so the search stays fair.
//!
//! Where silent steps have no end, each effort shows only part of the graph. The efforts are then dovetailed: they take
//! turns in rounds, with the same work for each and more in every round. So a plan is found whether it is long or lies
//! behind many tests.

use std::collections::VecDeque;

use indexmap::IndexMap;
use indexmap::map::Entry;
use rustc_hash::FxBuildHasher;

use super::effort::{Effort, in_vain};
use super::guide::Guide;
use super::outcome::Outcome;
use super::successors::{Edge, Graph, Key, Node};
use super::validate::dead_end;
use crate::error::{Error, Result};
use crate::goal::PlanOptions;
use crate::program::{Interpreter, Program};
use crate::progress;
use crate::projection::Situation;
use crate::theory::Act;

const BREADTH_HEAD_START: usize = 3000;
const DEPTH_TURNS: usize = 3;
/// Keeps the search to a few gigabytes.
const MAX_EDGES: usize = 12_000_000;
/// The work for an incomplete graph in the first round. Each round has four times that of the one before.
const FIRST_PATIENCE: usize = 8000;
const ROUNDS: u32 = 6;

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

/// What stays from one attempt to the next.
struct Planner<'a> {
    interpreter: &'a mut Interpreter,
    situation: Situation,
    program: Program,
    options: PlanOptions,
    is_guided: bool,
    splits: bool,
    /// The shortest plan so far, while a shorter one is looked for.
    best: Option<Vec<Act>>,
    gave_up: Option<Error>,
}

enum Attempt {
    Answer(Outcome<Vec<Act>>),
    /// All that this effort shows was searched.
    Exhausted,
    OutOfPatience,
}

/// With `is_guided`, it first lets heuristic search lead the `search` blocks that are iterations toward a test.
pub fn plan(
    interpreter: &mut Interpreter,
    situation: Situation,
    program: Program,
    options: PlanOptions,
    is_guided: bool,
) -> Result<Outcome<Vec<Act>>> {
    let mut planner =
        Planner { interpreter, situation, program, options, is_guided, splits: true, best: None, gave_up: None };
    let mut exhausted = Vec::new();
    for round in (0..ROUNDS).map(|round| 4u32.pow(round)) {
        for effort in Effort::all().filter(|effort| effort.level <= round) {
            if !exhausted.contains(&effort) {
                match planner.attempt(effort, FIRST_PATIENCE * round as usize)? {
                    Attempt::Answer(outcome) => return Ok(outcome),
                    Attempt::Exhausted => exhausted.push(effort),
                    Attempt::OutOfPatience => {}
                }
            }
        }
    }
    Err(match (in_vain(planner.gave_up), planner.best) {
        (Error::Undecided(why), Some(plan)) => Error::undecided(format!(
            "there is a plan of length {}, but a shorter one is not ruled out: {why}",
            plan.len()
        )),
        (error, _) => error,
    })
}

impl Planner<'_> {
    fn attempt(&mut self, effort: Effort, patience: usize) -> Result<Attempt> {
        loop {
            let graph = Graph::new(self.interpreter, effort, self.splits, Guide::new(self.is_guided));
            let (visits, edges, breadth, depth) = Default::default();
            let mut search = Search { graph, options: self.options, visits, edges, breadth, depth, furthest: 0 };
            let end = search.run(search.graph.root(self.situation, self.program), patience)?;
            let is_exact = search.graph.is_complete && search.graph.gave_up.is_none();
            self.gave_up = self.gave_up.take().or(search.graph.gave_up.clone());
            match end {
                End::Found(plan) if !self.options.shortest || is_exact || plan.is_empty() => {
                    return Ok(Attempt::Answer(Outcome::Found(plan)));
                }
                // What was left out may hold a shorter one.
                End::Found(plan) => self.options.max_length = Some(self.best.insert(plan).len() as u32 - 1),
                End::Abandoned if search.graph.needs_merging => self.splits = false,
                _ if search.graph.guide.has_led() => self.is_guided = false,
                End::Exhausted if search.graph.is_complete => {
                    search.graph.fault.take_if(|_| self.best.is_some());
                    search.graph.vouch()?;
                    let mut furthest = search.path_to(search.furthest);
                    furthest.truncate(furthest.iter().take_while(|act| act.is_ground()).count());
                    return Ok(Attempt::Answer(match self.best.take() {
                        Some(plan) => Outcome::Found(plan),
                        None => Outcome::None(dead_end(self.interpreter, self.situation, self.program, &furthest)),
                    }));
                }
                End::Exhausted => return Ok(Attempt::Exhausted),
                End::Abandoned => return Ok(Attempt::OutOfPatience),
            }
        }
    }
}

impl Search<'_> {
    /// `patience` is the work that it may do once the graph has turned out to be incomplete.
    fn run(&mut self, root: Node, patience: usize) -> Result<End> {
        let mut last_complete = self.graph.interpreter.work;
        let mut found = self.visit(root, None)?;
        for turn in 0.. {
            let work = self.graph.interpreter.work + turn;
            if self.graph.is_complete {
                last_complete = work;
            }
            if let Some(plan) = found.take().filter(|_| !self.graph.needs_merging) {
                return Ok(End::Found(plan));
            } else if self.graph.needs_merging || work - last_complete > patience || self.graph.guide.is_spent(turn) {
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
