//! The graphs of one machine. They differ in how much they track, and are kept from one method to the next.

use super::bdd::is_finite;
use super::{Control, Feature, Graph, Machine, Untracked};
use crate::error::Result;
use crate::projection::Situation;

pub type GraphId = usize;

/// Which fluents a graph tracks, as far as that leaves it small enough. More give more nodes and simpler formulas.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tracking {
    All,
    Finite,
    Nothing,
}

pub struct Model {
    pub machine: Machine,
    pub graphs: Vec<Graph>,
    /// Whether any graph that follows the program was grown to its end.
    pub has_whole_graph: bool,
}

impl Model {
    pub fn new(machine: Machine) -> Model {
        Model { machine, graphs: Vec::new(), has_whole_graph: false }
    }

    /// Whether all that matters takes finitely many values, so that an answer is only a matter of time and room.
    pub fn is_finite(&self) -> bool {
        let signature = self.machine.interpreter.projector.terms.signature();
        let fits = |symbol| !self.machine.is_relevant(symbol) || is_finite(signature, symbol);
        (self.has_whole_graph || !(self.machine.may_grow() || self.machine.follows_runs()))
            && self.machine.holds_few_values()
            && self.machine.symbols().all(fits)
    }

    /// The fluents that decision diagrams can hold, or the others. Neither includes those that set a rate, which are
    /// worth tracking in any case: with them unknown, a wait is not linear.
    pub fn fluents(&self, are_finite: bool) -> Untracked {
        let signature = self.machine.interpreter.projector.terms.signature();
        let fluents = self.machine.fluents().into_iter().filter(|&symbol| !self.machine.sets_a_rate(symbol));
        fluents.filter(|&symbol| is_finite(signature, symbol) == are_finite).map(Feature::Symbol).collect()
    }

    /// The finest graph, from this tracking on, that ends within so many nodes.
    pub fn fitting(&mut self, control: Control, tracking: Tracking, nodes: usize) -> Result<Option<GraphId>> {
        let mut next = Some(match tracking {
            Tracking::All => Untracked::new(),
            Tracking::Finite => self.fluents(false),
            Tracking::Nothing => &self.fluents(false) | &self.fluents(true),
        });
        while let Some(untracked) = next {
            let id = self.graph(control, self.machine.initial, untracked)?;
            // Another method may have grown it much further.
            if self.grow(id, nodes)? && self.graphs[id].ids().len() <= 4 * nodes {
                return Ok(Some(id));
            }
            next = self.graphs[id].coarser(&mut self.machine)?;
        }
        Ok(None)
    }

    /// The graph that tracks every known value. The effort counts once left recursion is seen to need it.
    pub fn listing(&mut self, initial: Situation, effort: u32) -> Result<GraphId> {
        let plain = self.graph(Control::EXACT, initial, Untracked::new())?;
        if self.graphs[plain].is_cut() {
            self.graph(Control::Exact { effort }, initial, Untracked::new())
        } else {
            Ok(plain)
        }
    }

    pub fn graph(&mut self, control: Control, initial: Situation, untracked: Untracked) -> Result<GraphId> {
        let is_it = |graph: &Graph| (graph.control, graph.initial, &graph.untracked) == (control, initial, &untracked);
        if let Some(id) = self.graphs.iter().position(is_it) {
            return Ok(id);
        }
        self.graphs.push(Graph::new(&mut self.machine, control, initial, untracked)?);
        Ok(self.graphs.len() - 1)
    }

    /// Gives whether the graph is grown to its end.
    pub fn grow(&mut self, id: GraphId, nodes: usize) -> Result<bool> {
        let graph = &mut self.graphs[id];
        graph.grow(&mut self.machine, nodes)?;
        let follows_all = graph.control != Control::Anywhere && graph.initial == self.machine.initial;
        self.has_whole_graph |= follows_all && graph.is_whole();
        Ok(graph.is_grown())
    }
}
