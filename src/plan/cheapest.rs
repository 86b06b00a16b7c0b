//! Uniform-cost search through a program's own steps finds a cheapest plan, as in Dijkstra's algorithm. It applies to
//! every program whose actions have no negative cost, and uses no heuristic.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::ControlFlow;

use num_rational::BigRational;
use rustc_hash::FxHashMap;

use super::effort::with_growing_effort;
use super::guide::Guide;
use super::outcome::Outcome;
use super::successors::{Edge, Graph, Node};
use super::validate::dead_end;
use crate::error::{Error, Result};
use crate::program::{Batch, Interpreter, Program};
use crate::progress;
use crate::projection::Situation;
use crate::theory::Act;

/// Keeps the search to a few gigabytes.
const MAX_EDGES: usize = 6_000_000;

struct Visit {
    node: Node,
    by: Option<(usize, Act)>,
}

/// An edge that is yet to be followed, in the order in which they are.
#[derive(Default, PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    /// Of the whole path.
    cost: BigRational,
    /// Whether the worlds disagree on the last action's cost, which is then left out.
    is_unknown: bool,
    length: u32,
    edge: usize,
}

enum End {
    Found(Vec<Act>),
    /// With the longest path.
    Exhausted(Vec<Act>),
    /// The graph leaves out steps, which may be cheaper.
    Incomplete,
}

pub fn plan(
    interpreter: &mut Interpreter,
    start: Situation,
    program: Program,
    max_length: Option<u32>,
) -> Result<Outcome<Vec<Act>>> {
    let mut splits = true;
    with_growing_effort(|effort| {
        loop {
            let mut graph = Graph::new(interpreter, effort, splits, Guide::default());
            let root = graph.root(start, program);
            match search(&mut graph, root, max_length)? {
                _ if graph.needs_merging => splits = false,
                End::Incomplete => return Ok(ControlFlow::Continue(graph.gave_up)),
                End::Found(plan) => return Ok(ControlFlow::Break(Outcome::Found(plan))),
                End::Exhausted(mut path) => {
                    graph.vouch()?;
                    path.truncate(path.iter().take_while(|act| act.is_ground()).count());
                    return Ok(ControlFlow::Break(Outcome::None(dead_end(interpreter, start, program, &path))));
                }
            }
        }
    })
}

fn search(graph: &mut Graph, root: Node, max_length: Option<u32>) -> Result<End> {
    let (mut visits, mut edges) = (Vec::<Visit>::new(), Vec::<Option<(usize, Edge)>>::new());
    let (mut queue, mut fewest, mut furthest) = (BinaryHeap::new(), FxHashMap::default(), (0, 0));
    let mut next = Some((Visit { node: root, by: None }, Rank::default()));
    loop {
        // Under a bound, a dearer way to a node is still worth following if it is shorter.
        let is_new = |(visit, rank): &(Visit, Rank)| {
            fewest.get(&visit.node.key).is_none_or(|&length| max_length.is_some() && rank.length < length)
        };
        if let Some((visit, Rank { cost, length, is_unknown, .. })) = next.take().filter(is_new) {
            if let Some((_, act)) = visit.by.as_ref().filter(|_| is_unknown) {
                let act = graph.interpreter.projector.show_act(act);
                return Err(Error::undecided(format!(
                    "the cost of `{act}` is not known, so no plan is known to be the cheapest"
                )));
            }
            let (at, node) = (visits.len(), visit.node.clone());
            fewest.insert(node.key.clone(), length);
            visits.push(visit);
            furthest = furthest.max((length, at));
            let expansion = graph.expand(&node, max_length.map_or(u32::MAX, |most| most - length), Batch::ALL)?;
            if let Some(values) = graph.instance_or_give_up(&node, expansion.can_stop)? {
                return Ok(End::Found(graph.ground(&path_to(&visits, at), &values)));
            } else if graph.needs_merging || !graph.is_complete || graph.gave_up.is_some() {
                return Ok(End::Incomplete);
            }
            for edge in expansion.edges.into_iter().filter(|_| max_length != Some(length)) {
                let projector = &mut graph.interpreter.projector;
                let price = projector.cost(node.situation, &edge.act)?;
                let price = projector.value(node.situation.knowledge, price)?;
                let price = price.and_then(|price| projector.terms.as_number(price));
                let (is_unknown, cost) = (price.is_none(), price.unwrap_or_default() + &cost);
                queue.push(Reverse(Rank { cost, is_unknown, length: length + 1, edge: edges.len() }));
                edges.push(Some((at, edge)));
            }
        }
        let Some(Reverse(rank)) = queue.pop() else { return Ok(End::Exhausted(path_to(&visits, furthest.1))) };
        if edges.len() > MAX_EDGES {
            let cost = rank.cost;
            return Err(Error::undecided(format!("no plan among {MAX_EDGES} configurations, up to a cost of {cost}")));
        }
        progress::report(|| format!("{} configurations, no plan that costs less than {}", visits.len(), rank.cost));
        graph.interpreter.projector.tick()?;
        let (from, edge) = edges[rank.edge].take().expect("each edge is queued once");
        next = graph.follow(&visits[from].node, &edge)?.map(|node| (Visit { node, by: Some((from, edge.act)) }, rank));
    }
}

fn path_to(visits: &[Visit], last: usize) -> Vec<Act> {
    let back = std::iter::successors(visits[last].by.as_ref(), |(from, _)| visits[*from].by.as_ref());
    let mut path: Vec<Act> = back.map(|(_, act)| act.clone()).collect();
    path.reverse();
    path
}
