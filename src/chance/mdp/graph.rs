//! The nodes, choices and weighted edges of a process, and its strongly connected components.

use std::ops::Range;

use num_rational::BigRational;

/// The first two nodes have no choices.
pub const GOAL: u32 = 0;
pub const FAIL: u32 = 1;
pub const ROOT: u32 = 2;

#[derive(Clone, Copy)]
pub struct Edge {
    pub to: u32,
    /// A position in `Mdp::weights`.
    pub weight: u32,
}

/// It is built in order: a choice's edges, `end_choice`, and after a node's choices `end_node`.
pub struct Mdp {
    first_choices: Vec<u32>,
    first_edges: Vec<u32>,
    pub edges: Vec<Edge>,
    /// All positive. Those of one choice add up to 1.
    pub weights: Vec<BigRational>,
}

impl Default for Mdp {
    fn default() -> Mdp {
        Mdp { first_choices: vec![0; 3], first_edges: vec![0], edges: Vec::new(), weights: Vec::new() }
    }
}

impl Mdp {
    pub fn add_edge(&mut self, to: u32, weight: u32) {
        self.edges.push(Edge { to, weight });
    }

    pub fn end_choice(&mut self) {
        self.first_edges.push(self.edges.len() as u32);
    }

    pub fn end_node(&mut self) {
        self.first_choices.push(self.choice_count() as u32);
    }

    /// An edge may lead to a later node, which is not explored.
    pub fn node_count(&self) -> usize {
        self.first_choices.len() - 1
    }

    pub fn choice_count(&self) -> usize {
        self.first_edges.len() - 1
    }

    pub fn nodes(&self) -> Range<u32> {
        0..self.node_count() as u32
    }

    #[inline]
    pub fn choices(&self, node: u32) -> Range<usize> {
        self.first_choices[node as usize] as usize..self.first_choices[node as usize + 1] as usize
    }

    #[inline]
    pub fn edges_of(&self, choice: usize) -> &[Edge] {
        &self.edges[self.first_edges[choice] as usize..self.first_edges[choice + 1] as usize]
    }

    /// The positions of the edges of all the node's choices.
    fn span(&self, node: u32) -> Range<usize> {
        let Range { start, end } = self.choices(node);
        self.first_edges[start] as usize..self.first_edges[end] as usize
    }

    pub fn successors(&self, node: u32) -> impl Iterator<Item = u32> {
        self.edges[self.span(node)].iter().map(|edge| edge.to)
    }

    /// Tarjan's algorithm, over the edges that are `allowed` by their position. A component comes after those that
    /// it leads to, and has its nodes in descending order.
    pub fn components(&self, starts: impl IntoIterator<Item = u32>, allowed: impl Fn(usize) -> bool) -> Vec<Vec<u32>> {
        const DONE: u32 = u32::MAX;
        let (mut lows, mut open, mut found) = (vec![0u32; self.node_count()], Vec::new(), Vec::new());
        // Each entry is a node, its position among the open ones counted from 1, and the edges yet to follow.
        let mut path: Vec<(u32, u32, Range<usize>)> = Vec::new();
        for start in starts {
            let mut entering = Some(start).filter(|&start| lows[start as usize] == 0);
            loop {
                if let Some(node) = entering.take() {
                    open.push(node);
                    lows[node as usize] = open.len() as u32;
                    path.push((node, open.len() as u32, self.span(node)));
                }
                let Some(&mut (node, position, ref mut edges)) = path.last_mut() else { break };
                while let Some(at) = edges.clone().next().filter(|_| entering.is_none()) {
                    let to = self.edges[at].to;
                    match allowed(at).then(|| lows[to as usize]) {
                        Some(0) => entering = Some(to),
                        low => {
                            (lows[node as usize], edges.start) = (lows[node as usize].min(low.unwrap_or(DONE)), at + 1)
                        }
                    }
                }
                if entering.is_none() && path.pop().is_some() && lows[node as usize] == position {
                    let mut component = open.split_off(position as usize - 1);
                    component.iter().for_each(|&member| lows[member as usize] = DONE);
                    component.sort_unstable_by(|a, b| b.cmp(a));
                    found.push(component);
                }
            }
        }
        found
    }
}
