//! Forward search through a program's own steps finds one plan. It applies to every program, and uses no heuristic. It
//! is offline execution as in De Giacomo, Lespérance and Levesque, "ConGolog, a concurrent programming language based
//! on the situation calculus", Artificial Intelligence, 2000, but for all worlds at once.
//!
//! Steps are drawn lazily: the first is followed before the others are made. `frontier` has the order.
//!
//! Where silent steps have no end, each effort shows only part of the graph. The efforts are then dovetailed: they take
//! turns in rounds, with the same work for each and more in every round. So a plan is found whether it is long or lies
//! behind many tests.

use indexmap::IndexMap;
use indexmap::map::Entry;
use rustc_hash::FxBuildHasher;

use super::effort::{Effort, in_vain};
use super::frontier::{Edges, Frontier};
use super::guide::Guide;
use super::outcome::Outcome;
use super::successors::{Edge, Graph, Key, Node};
use super::validate::dead_end;
use crate::error::{Error, Result};
use crate::goal::PlanOptions;
use crate::program::{Appetite, Batch, Interpreter, Program};
use crate::progress;
use crate::projection::Situation;
use crate::theory::Act;

/// What a call of the solver counts for in sharing out the work, beside one for a step.
const SOLVER_CALL: usize = 20;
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
    /// Its first batch.
    edges: Edges,
}

/// A way on from a visit.
enum Branch {
    Edge(Edge),
    /// The edges that are not made yet.
    Draw(Batch),
}

struct Search<'a> {
    graph: Graph<'a>,
    options: PlanOptions,
    visits: IndexMap<Key, Visit, FxBuildHasher>,
    /// Each branch with the visit that it leaves.
    frontier: Frontier<(usize, Branch)>,
    appetite: Appetite,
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
            let (frontier, (visits, appetite)) = (Frontier::new(!self.options.shortest), Default::default());
            let mut search = Search { graph, options: self.options, visits, frontier, appetite, furthest: 0 };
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
        let effort_before = self.effort_spent();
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
            } else if self.frontier.edge_count() > MAX_EDGES {
                let length = self.visits[self.furthest].length;
                return Err(Error::undecided(format!(
                    "no plan among {MAX_EDGES} configurations, the deepest after {length} actions"
                )));
            }
            let (met, deepest) = (self.visits.len(), self.furthest);
            progress::report(|| format!("{met} configurations, {} actions deep", self.visits[deepest].length));
            match self.frontier.take(self.effort_spent() - effort_before + turn) {
                None => return Ok(End::Exhausted),
                Some((from, Branch::Draw(batch))) => found = self.expand(from, &self.node(from), Some(batch))?,
                Some((from, Branch::Edge(edge))) => {
                    if let Some(node) = self.graph.follow(&self.node(from), &edge)? {
                        found = self.visit(node, Some((from, edge.act)))?;
                    }
                }
            }
        }
        Ok(End::Abandoned)
    }

    /// Unlike the clock, it is the same in each run, and so is the plan.
    fn effort_spent(&self) -> usize {
        let Interpreter { work, projector, .. } = &*self.graph.interpreter;
        work + projector.terms.node_count() / 4 + SOLVER_CALL * projector.solver.checks as usize
    }

    fn node(&self, visit: usize) -> Node {
        let (key, visit) = self.visits.get_index(visit).expect("a visit made");
        Node { situation: visit.situation, key: key.clone() }
    }

    /// Expands a node that is new, or that a bound on the length makes worth meeting again. Gives a plan that ends there.
    fn visit(&mut self, node: Node, by: Option<(usize, Act)>) -> Result<Option<Vec<Act>>> {
        let length = by.as_ref().map_or(0, |(from, _)| self.visits[*from].length + 1);
        let visit = Visit { situation: node.situation, length, by, edges: 0..0 };
        let index = match self.visits.entry(node.key.clone()) {
            Entry::Occupied(old) if self.options.max_length.is_none() || old.get().length <= length => {
                self.frontier.link(old.get().edges.clone());
                return Ok(None);
            }
            entry => entry.insert_entry(visit).index(),
        };
        if length > self.visits[self.furthest].length {
            self.furthest = index;
        }
        self.expand(index, &node, None)
    }

    /// Makes a batch of a visit's edges. Gives a plan that ends there.
    fn expand(&mut self, visit: usize, node: &Node, further: Option<Batch>) -> Result<Option<Vec<Act>>> {
        let horizon = self.options.max_length.map_or(u32::MAX, |most| most - self.visits[visit].length);
        // A shortest plan must be seen to end here before any longer one is tried.
        let may_end = || node.key.places.iter().any(|place| self.graph.interpreter.fewest_actions(place.0) == 0);
        let batch = if self.options.shortest && may_end() { Batch::ALL } else { self.appetite.batch(further) };
        let expansion = self.graph.expand(node, horizon, batch)?;
        if let Some(values) = self.graph.instance_or_give_up(node, expansion.can_stop)? {
            let path = self.path_to(visit);
            return Ok(Some(self.graph.ground(&path, &values)));
        }
        let branches = expansion.edges.into_iter().map(Branch::Edge).chain(expansion.further.map(Branch::Draw));
        let edges = self.frontier.add(branches.map(|branch| (visit, branch)), further.is_some());
        if further.is_none() {
            self.visits[visit].edges = edges;
        }
        Ok(None)
    }

    fn path_to(&self, visit: usize) -> Vec<Act> {
        let back = std::iter::successors(self.visits[visit].by.as_ref(), |(from, _)| self.visits[*from].by.as_ref());
        let mut path: Vec<Act> = back.map(|(_, act)| act.clone()).collect();
        path.reverse();
        path
    }
}
