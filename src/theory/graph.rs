//! Ordering things that depend on each other, and finding their cycles.

use petgraph::algo::{astar, kosaraju_scc};
use petgraph::graph::{DiGraph, NodeIndex};

pub struct Dependencies {
    /// The items outside cycles, each after those it depends on.
    pub order: Vec<usize>,
    /// One cycle through each knot, as its items with the first repeated at the end.
    pub cycles: Vec<Vec<usize>>,
}

/// `edges` pairs an item with one that it depends on.
pub fn analyse(items: usize, edges: impl IntoIterator<Item = (usize, usize)>) -> Dependencies {
    let mut graph = DiGraph::<(), ()>::new();
    let nodes: Vec<NodeIndex> = (0..items).map(|_| graph.add_node(())).collect();
    graph.extend_with_edges(edges.into_iter().map(|(item, needed)| (nodes[item], nodes[needed])));
    let mut dependencies = Dependencies { order: Vec::new(), cycles: Vec::new() };
    for knot in kosaraju_scc(&graph) {
        let Some(&first) = knot.iter().min() else { continue };
        let mut inside = graph.neighbors(first).filter(|next| knot.contains(next));
        match inside.find_map(|next| astar(&graph, next, |node| node == first, |_| 1, |_| 0)) {
            Some((_, back)) => dependencies.cycles.push([first].iter().chain(&back).map(|node| node.index()).collect()),
            None => dependencies.order.push(first.index()),
        }
    }
    dependencies
}

/// `a -> b -> a`.
pub fn show_cycle<'a>(cycle: &[usize], name: impl Fn(usize) -> &'a str) -> String {
    cycle.iter().map(|&item| name(item)).collect::<Vec<_>>().join(" -> ")
}
