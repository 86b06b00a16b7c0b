//! The control graph in Graphviz's DOT language.

use petgraph::dot::Dot;
use petgraph::graph::{DiGraph, NodeIndex};

use super::{Control, Edge, Feature, Graph, Machine, Mover, Untracked};
use crate::error::Result;
use crate::logic::Term;

const MAX_NODES: usize = 500;
const SHOWN_BYTES: usize = 120;

/// The program's own steps, each with its condition. Locations that are not followed further are dashed.
pub fn draw(machine: &mut Machine) -> Result<String> {
    let mut untracked: Untracked = machine.fluents().into_iter().map(Feature::Symbol).collect();
    let graph = loop {
        let mut graph = Graph::new(machine, Control::EXACT, machine.initial, untracked)?;
        graph.grow(machine, MAX_NODES)?;
        match graph.coarser(machine)?.filter(|_| !graph.is_grown()) {
            Some(coarser) => untracked = coarser,
            None => break graph,
        }
    };
    let (mut drawing, mut styles) = (DiGraph::<String, String>::new(), Vec::new());
    for node in graph.ids() {
        let (place, is_final) = (machine.describe(graph.location(node)), graph.node(node).is_final);
        drawing.add_node(match is_final.filter(|condition| !condition.is_constant()) {
            Some(condition) => format!("{place}\nfinal if {}", machine.terms().show_within(condition, SHOWN_BYTES)),
            None => place,
        });
        let marks = [
            (node == 0, "penwidth = 3 "),
            (is_final.is_some_and(|condition| condition != Term::FALSE), "peripheries = 2 "),
            (!graph.node(node).is_complete, "style = dashed "),
        ];
        styles.push(marks.into_iter().filter_map(|(applies, mark)| applies.then_some(mark)).collect::<String>());
    }
    for edge in graph.edges.iter().filter(|edge| edge.mover == Mover::Program) {
        drawing.add_edge(NodeIndex::new(edge.from), NodeIndex::new(edge.to), label(machine, edge));
    }
    let style = |_, (node, _): (NodeIndex, _)| format!("shape = box {}", styles[node.index()]);
    Ok(Dot::with_attr_getters(&drawing, &[], &|_, _| String::new(), &style).to_string())
}

fn label(machine: &mut Machine, edge: &Edge) -> String {
    let step =
        edge.act.as_ref().map(|act| machine.projector().show_act(act)).unwrap_or_else(|| edge.silent_text(machine));
    match edge.guard {
        Term::TRUE => step,
        guard => format!("{step}\nif {}", machine.terms().show_within(guard, SHOWN_BYTES)),
    }
}
