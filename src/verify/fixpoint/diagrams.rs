//! Sets of states as binary decision diagrams, where all that matters takes finitely many values.

use std::collections::BTreeSet;
use std::rc::Rc;

use biodivine_lib_bdd::Bdd;

use super::Domain;
use super::layout::Layout;
use crate::error::Result;
use crate::logic::{Term, Var};
use crate::verify::evidence::{Derivation, Evidence};
use crate::verify::model::bdd::{Encoding, Relation, System, and, and_not, formula_of, or};
use crate::verify::model::{EdgeId, Graph, Machine, NodeId, Outcomes};

pub struct Diagrams<'a> {
    machine: &'a mut Machine,
    graph: &'a Graph,
    system: System,
    /// One for each edge.
    relations: Vec<Rc<Relation>>,
    initial: Bdd,
    /// For each node. Every set lies within these.
    reachable: Vec<Bdd>,
}

impl<'a> Diagrams<'a> {
    /// `None` unless the graph and the state formulas leave something open, and all that they do is finite.
    pub fn new(machine: &'a mut Machine, graph: &'a Graph, states: &[Term]) -> Result<Option<Diagrams<'a>>> {
        let mut layout = Layout::default();
        let mut wanted = Layout::formulas_of(machine, graph, states)?;
        let formulas = wanted.clone();
        // An atom with arguments that vary shows which atoms it can be only when it is encoded.
        while layout.extend(machine, graph, wanted)? {
            let Some(mut encoding) = Encoding::new(machine.terms(), layout.ordered()) else { break };
            for &formula in &formulas {
                encoding.formula(machine, formula)?;
            }
            let mut system = System::new(encoding);
            let initial = system.initial(machine, graph.initial)?;
            let relations = graph.edges.iter().map(|edge| system.relation(machine, graph.situation(edge.from), edge));
            let relations = relations.collect::<Result<_>>()?;
            wanted = system.encoding.take_missing();
            if wanted.is_empty() {
                let reachable = vec![system.encoding.constant(false); graph.ids().len()];
                let mut diagrams = Diagrams { machine, graph, system, relations, initial, reachable };
                diagrams.explore()?;
                return Ok(Some(diagrams));
            }
        }
        Ok(None)
    }

    /// Each edge starts from all that is known by then, which keeps the diagrams smaller than rings would be.
    fn explore(&mut self) -> Result<()> {
        self.reachable[0] = self.initial.clone();
        let (mut pending, mut next) = (BTreeSet::from([0]), 0);
        while let Some(&node) = pending.range(next..).next().or(pending.first()) {
            pending.remove(&node);
            next = node + 1;
            for id in self.graph.node(node).outgoing.clone() {
                self.machine.tick()?;
                let (to, image) = (self.graph.edges[id].to, self.relations[id].after(&self.reachable[node])?);
                if !and_not(&image, &self.reachable[to])?.is_false() {
                    self.reachable[to] = or(&self.reachable[to], &image)?;
                    pending.insert(to);
                }
            }
        }
        Ok(())
    }

    fn one_of(&self, left: &Bdd, right: &Bdd) -> Result<Option<Rc<Bdd>>> {
        Ok(self.system.encoding.one_state(&and(left, right)?).map(Rc::new))
    }
}

impl Domain for Diagrams<'_> {
    type Set = Rc<Bdd>;
    /// A single state.
    type Point = Rc<Bdd>;

    const IS_INFINITE: bool = false;

    fn machine(&mut self) -> &mut Machine {
        self.machine
    }

    fn constant(&self, holds: bool) -> Rc<Bdd> {
        Rc::new(self.system.encoding.constant(holds))
    }

    fn of(&mut self, node: NodeId, formula: Term) -> Result<Rc<Bdd>> {
        let set = self.system.encoding.complete_formula(self.machine, formula)?;
        and(&set, &self.reachable[node]).map(Rc::new)
    }

    fn and(&mut self, left: &Rc<Bdd>, right: &Rc<Bdd>) -> Result<Rc<Bdd>> {
        and(left, right).map(Rc::new)
    }

    fn or(&mut self, sets: &[Rc<Bdd>]) -> Result<Rc<Bdd>> {
        let mut all = self.system.encoding.constant(false);
        for set in sets {
            self.machine.tick()?;
            all = or(&all, set)?;
        }
        Ok(Rc::new(all))
    }

    fn not(&mut self, node: NodeId, set: &Rc<Bdd>) -> Result<Rc<Bdd>> {
        and_not(&self.reachable[node], set).map(Rc::new)
    }

    /// No set depends on the variable, or it would not have been encoded.
    fn exists(&mut self, _: Var, set: &Rc<Bdd>) -> Result<Rc<Bdd>> {
        Ok(Rc::clone(set))
    }

    fn is_empty(&mut self, _: NodeId, set: &Rc<Bdd>) -> Result<bool> {
        Ok(set.is_false())
    }

    fn beyond(&mut self, _: NodeId, set: &Rc<Bdd>, old: &Rc<Bdd>) -> Result<Vec<Rc<Bdd>>> {
        let new = and_not(set, old)?;
        Ok(Vec::from_iter((!new.is_false()).then(|| Rc::new(new))))
    }

    fn before(&mut self, id: EdgeId, set: &Rc<Bdd>, outcomes: Outcomes) -> Result<Rc<Bdd>> {
        self.machine.tick()?;
        let (edge, relation) = (&self.graph.edges[id], &self.relations[id]);
        and(&relation.preimage(set, outcomes)?, &self.reachable[edge.from]).map(Rc::new)
    }

    fn outside(&mut self, node: NodeId, set: &Rc<Bdd>) -> Result<Rc<Bdd>> {
        self.not(node, set)
    }

    fn invariant(&self) -> Vec<Rc<Bdd>> {
        vec![self.constant(true); self.reachable.len()]
    }

    fn into_evidence(self, derivation: Derivation<Rc<Bdd>>) -> Evidence {
        Evidence::Diagrams(derivation, Box::new(self.system))
    }

    fn begin(&mut self, set: &Rc<Bdd>) -> Result<Option<Rc<Bdd>>> {
        self.one_of(&self.initial, set)
    }

    fn follow(&mut self, point: &Rc<Bdd>, edge: EdgeId, set: &Rc<Bdd>) -> Result<Option<Rc<Bdd>>> {
        self.one_of(&self.relations[edge].after(point)?, set)
    }

    fn narrow(&mut self, point: &Rc<Bdd>, set: &Rc<Bdd>) -> Result<Option<Rc<Bdd>>> {
        self.one_of(point, set)
    }

    fn rejoin(&mut self, point: &Rc<Bdd>, earlier: &Rc<Bdd>) -> Result<Option<Rc<Bdd>>> {
        Ok((point == earlier).then(|| Rc::clone(point)))
    }

    fn pin(&mut self, point: &Rc<Bdd>) -> Result<Term> {
        Ok(formula_of(self.machine.terms(), &self.system.encoding, point))
    }

    fn atoms(&self) -> Option<Vec<Term>> {
        let terms = &self.machine.interpreter.projector.terms;
        Some(self.system.encoding.slots.keys().copied().filter(|&slot| terms.is_ground_atom(slot)).collect())
    }
}
