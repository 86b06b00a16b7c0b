//! The control graph, times the known values of the fluents that are tracked. It grows on demand.
//!
//! A node stands for all states that agree with its known values. Formulas at a node are about the other atoms, and
//! about its registers.

use std::collections::BTreeSet;
use std::ops::Range;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::location::Arrival;
use super::{Control, Edge, Machine, NodeId};
use crate::error::{Error, Result};
use crate::logic::{SymbolId, Term, Var};
use crate::program::Program;
use crate::projection::{Bindings, Situation};

/// Keeps a graph to about a gigabyte.
const MAX_EDGES: usize = 4_000_000;

pub type EdgeId = usize;

/// Something whose known values can tell nodes apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Feature {
    Symbol(SymbolId),
    /// A parameter or picked variable.
    Variable(Var),
}

/// The features that a graph does not track.
pub type Untracked = BTreeSet<Feature>;

#[derive(Default)]
pub struct Node {
    pub incoming: Vec<EdgeId>,
    /// Empty until the node is expanded.
    pub outgoing: Range<EdgeId>,
    pub labels: Bindings,
    pub is_final: Option<Term>,
    /// Whether all its edges are listed.
    pub is_complete: bool,
}

impl Node {
    pub fn is_expanded(&self) -> bool {
        self.is_final.is_some()
    }
}

pub struct Graph {
    nodes: IndexMap<(Program, Situation), Node, FxBuildHasher>,
    pub edges: Vec<Edge>,
    pub control: Control,
    /// The machine's own, or one that holds in only some of its worlds.
    pub initial: Situation,
    pub untracked: Untracked,
    /// The nodes before this one are expanded.
    grown: usize,
}

impl Graph {
    pub fn new(machine: &mut Machine, control: Control, initial: Situation, untracked: Untracked) -> Result<Graph> {
        let mut graph = Graph { nodes: IndexMap::default(), edges: Vec::new(), control, initial, untracked, grown: 0 };
        let situation = graph.generalize(machine, initial, machine.symbols())?;
        graph.nodes.insert((machine.start, situation), Node::default());
        Ok(graph)
    }

    pub fn ids(&self) -> Range<NodeId> {
        0..self.nodes.len()
    }

    pub fn node(&self, id: NodeId) -> &Node {
        &self.nodes[id]
    }

    pub fn edges_of(&self, id: NodeId) -> &[Edge] {
        &self.edges[self.nodes[id].outgoing.clone()]
    }

    /// That the edge is taken, in a state that can exist.
    pub fn condition(&self, machine: &mut Machine, edge: &Edge) -> Result<Term> {
        let sensed = machine.sensed(self.situation(edge.from))?;
        Ok(machine.terms().and([sensed, edge.guard, edge.outcome]))
    }

    fn key(&self, id: NodeId) -> (Program, Situation) {
        *self.nodes.get_index(id).expect("a node of this graph").0
    }

    pub fn location(&self, id: NodeId) -> Program {
        self.key(id).0
    }

    pub fn situation(&self, id: NodeId) -> Situation {
        self.key(id).1
    }

    /// Whether every step that can be reached is an edge.
    pub fn is_whole(&self) -> bool {
        self.is_grown() && self.nodes.values().all(|node| node.is_complete)
    }

    /// Every path of at most this many steps lies in the graph, and ends at a node of which all is known.
    pub fn complete_depth(&self) -> usize {
        let (mut met, mut level, mut depth) = (FxHashSet::from_iter([0]), vec![0], 0usize);
        while !level.is_empty() && level.iter().all(|&id| self.nodes[id].is_complete) {
            let edges = level.iter().flat_map(|&id| self.edges_of(id));
            level = edges.map(|edge| edge.to).filter(|&to| met.insert(to)).collect();
            depth += 1;
        }
        depth.saturating_sub(1)
    }

    /// The nodes as a depth-first search finishes them: each after those it leads to, except around a loop.
    pub fn postorder(&self) -> Vec<NodeId> {
        let (mut order, mut is_met) = (Vec::new(), vec![false; self.nodes.len()]);
        let mut path = vec![(0, self.nodes[0].outgoing.clone())];
        is_met[0] = true;
        while let Some((node, edges)) = path.last_mut() {
            match edges.map(|id| self.edges[id].to).find(|&to| !std::mem::replace(&mut is_met[to], true)) {
                Some(to) => path.push((to, self.nodes[to].outgoing.clone())),
                None => {
                    order.push(*node);
                    path.pop();
                }
            }
        }
        order
    }

    /// Whether left recursion gives some node more steps than it has edges.
    pub fn is_cut(&self) -> bool {
        self.nodes.values().any(|node| node.is_expanded() && !node.is_complete)
    }

    pub fn is_grown(&self) -> bool {
        self.grown == self.nodes.len()
    }

    pub fn is_full(&self) -> bool {
        self.edges.len() > MAX_EDGES
    }

    /// Expands nodes, the nearest first, until there are this many or none is left.
    pub fn grow(&mut self, machine: &mut Machine, nodes: usize) -> Result<()> {
        while !self.is_grown() && self.nodes.len() < nodes && !self.is_full() {
            self.expand(machine, self.grown)?;
            self.grown += 1;
        }
        Ok(())
    }

    /// Lists a node's edges, unless that is done. A failure leaves it as it was.
    pub fn expand(&mut self, machine: &mut Machine, from: NodeId) -> Result<()> {
        if self.nodes[from].is_expanded() {
            return Ok(());
        }
        machine.tick()?;
        let (location, situation) = self.key(from);
        let (moves, mut found) = (machine.moves(self.control, location, situation)?, Vec::new());
        if moves.list.len() > MAX_EDGES {
            return Err(Error::undecided(format!("a configuration has more than {MAX_EDGES} steps")));
        }
        for (index, one) in moves.list.iter().enumerate() {
            let step = Edge::of(machine, from, situation, index, one)?;
            let target = match &step.act {
                Some(act) => self.generalize(machine, step.after, machine.touched_by(act.action))?,
                None => situation,
            };
            let is_kept = |var| !self.untracked.contains(&Feature::Variable(var));
            for Arrival { condition, location, registers } in machine.arrivals(one.transition.next, is_kept) {
                let edge = Edge { guard: machine.terms().and([step.guard, condition]), registers, ..step.clone() };
                let is_real = edge.guard != Term::FALSE && edge.outcome != Term::FALSE;
                found.extend(is_real.then_some((edge, (location, target))));
            }
        }
        let first = self.edges.len();
        for (edge, key) in found {
            let entry = self.nodes.entry(key);
            let to = entry.index();
            entry.or_default().incoming.push(self.edges.len());
            self.edges.push(Edge { to, ..edge });
        }
        let node = &mut self.nodes[from];
        (node.outgoing, node.labels) = (first..self.edges.len(), moves.labels);
        (node.is_final, node.is_complete) = (Some(moves.is_final), moves.is_complete);
        Ok(())
    }

    fn generalize(
        &self,
        machine: &mut Machine,
        mut situation: Situation,
        symbols: impl IntoIterator<Item = SymbolId>,
    ) -> Result<Situation> {
        for symbol in symbols {
            let is_ignored = machine.is_changing(symbol) && !machine.is_relevant(symbol);
            match is_ignored || self.untracked.contains(&Feature::Symbol(symbol)) {
                true => machine.projector().make_symbolic(&mut situation, symbol),
                false => machine.projector().keep_constants(&mut situation, symbol)?,
            }
        }
        Ok(situation.restarted())
    }

    /// What a smaller graph should leave untracked: also the features that take the most values in this one.
    pub fn coarser(&self, machine: &mut Machine) -> Result<Option<Untracked>> {
        let mut values: FxHashMap<Feature, FxHashSet<Option<u32>>> = FxHashMap::default();
        for &(location, situation) in self.nodes.keys() {
            machine.tick()?;
            for symbol in machine.symbols() {
                let value = machine.projector().fingerprint(situation, symbol);
                values.entry(Feature::Symbol(symbol)).or_default().insert(value);
            }
            for (var, value) in machine.slots(location) {
                values.entry(Feature::Variable(var)).or_default().insert(Some(value.bits()));
            }
        }
        values.retain(|feature, taken| taken.len() > 1 && !self.untracked.contains(feature));
        let Some(most) = values.values().map(FxHashSet::len).max() else { return Ok(None) };
        let varied = values.into_iter().filter(|(_, taken)| 2 * taken.len() > most).map(|entry| entry.0);
        Ok(Some(varied.chain(self.untracked.iter().copied()).collect()))
    }

    /// The terms at a node, but for those that read a register which it does not hold.
    pub fn at(&self, machine: &mut Machine, id: NodeId, terms: &[Term]) -> Result<Vec<Term>> {
        let held = machine.interpreter.free_vars(self.location(id));
        let is_foreign = |var: &Var| machine.is_register(*var) && !held.contains(var);
        let is_readable = |term: &Term| !machine.interpreter.projector.terms.free_vars(*term).iter().any(is_foreign);
        let readable: Vec<Term> = terms.iter().copied().filter(is_readable).collect();
        Ok(machine.projector().regress_all(self.situation(id), &readable, &[])?.to_vec())
    }

    /// A state formula at a node. `None` if it asks for a label that is not known yet.
    pub fn state(&self, machine: &mut Machine, id: NodeId, formula: Term) -> Result<Option<Term>> {
        let regressed = machine.regress(self.situation(id), formula, &self.nodes[id].labels)?;
        Ok(machine
            .labels
            .all()
            .into_iter()
            .all(|label| !machine.terms().mentions(regressed, label))
            .then_some(regressed))
    }
}
