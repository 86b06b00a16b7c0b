//! A policy in Graphviz's DOT language.

use petgraph::dot::Dot;
use petgraph::graph::{DiGraph, NodeIndex};

use super::printed::Policy;

impl Policy {
    /// A drawing in Graphviz's DOT language. An action at which it branches is a diamond.
    pub fn dot(&self) -> String {
        let mut drawing = DiGraph::<&str, &str>::new();
        for node in self.nodes() {
            drawing.add_node(node.action.as_deref().unwrap_or(if node.arms.is_empty() { "stop" } else { "chance" }));
        }
        for (from, node) in self.nodes().iter().enumerate() {
            for (condition, to) in &node.arms {
                let label = if node.arms.len() > 1 { condition } else { "" };
                drawing.add_edge(NodeIndex::new(from), NodeIndex::new(*to), label);
            }
        }
        let style = |_, (node, _): (NodeIndex, _)| {
            let shape = ["doublecircle", "box", "diamond"][self.nodes()[node.index()].arms.len().min(2)];
            format!("shape = {shape} {}", if node.index() == 0 { "penwidth = 3 " } else { "" })
        };
        Dot::with_attr_getters(&drawing, &[], &|_, _| String::new(), &style).to_string()
    }
}
