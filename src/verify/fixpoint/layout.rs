//! The atoms that bear on a question, and their order in the decision diagrams.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use crate::error::Result;
use crate::logic::{Op, SortId, SymbolId, Term, Terms};
use crate::projection::Situation;
use crate::verify::model::bdd::{MAX_ATOMS, is_small};
use crate::verify::model::{Graph, Machine};

/// What an action does in one situation.
struct Change {
    touched: Vec<SymbolId>,
    precondition: Term,
    updates: Vec<(Term, Term)>,
}

#[derive(Default)]
pub struct Layout {
    /// Ground atoms and registers.
    slots: IndexSet<Term, FxBuildHasher>,
    /// By the situations before and after.
    changes: IndexMap<(Situation, Situation), Change, FxBuildHasher>,
    /// The initial facts that bear on the slots.
    facts: IndexSet<Term>,
    order: Vec<Term>,
}

impl Layout {
    /// The state formulas at each node, and all else that a fixpoint asks for.
    pub fn formulas_of(machine: &mut Machine, graph: &Graph, states: &[Term]) -> Result<Vec<Term>> {
        let mut found = IndexSet::<Term, FxBuildHasher>::default();
        for node in graph.ids() {
            machine.tick()?;
            found.extend(graph.node(node).is_final);
            for &state in states {
                found.extend(graph.state(machine, node, state)?);
            }
        }
        found.extend(graph.edges.iter().flat_map(|edge| [edge.guard, edge.outcome]));
        Ok(found.into_iter().filter(|formula| !formula.is_constant()).collect())
    }

    /// Adds the atoms of these terms, and all that they depend on. False if there are none, or one is not finite.
    pub fn extend(&mut self, machine: &mut Machine, graph: &Graph, mut terms: Vec<Term>) -> Result<bool> {
        let mut done = self.slots.len();
        if terms.is_empty() || graph.edges.iter().any(|edge| !edge.chosen.is_empty()) {
            return Ok(false);
        }
        for register in graph.edges.iter().flat_map(|edge| &edge.registers) {
            terms.extend([machine.terms().var(register.0), register.1]);
        }
        let facts = machine.facts_of(graph.initial)?;
        while !terms.is_empty() {
            if !self.add_atoms(machine, std::mem::take(&mut terms)) {
                return Ok(false);
            } else if self.changes.is_empty() {
                self.list_changes(machine, graph)?;
            }
            let new: Vec<Term> = self.slots[std::mem::replace(&mut done, self.slots.len())..].iter().copied().collect();
            for (&(before, after), change) in &mut self.changes {
                for &atom in &new {
                    machine.tick()?;
                    if matches!(machine.terms().op(atom), Op::Fluent(symbol) if change.touched.contains(&symbol)) {
                        let value = machine.regress(after, atom, &[])?;
                        if value != machine.regress(before, atom, &[])? {
                            change.updates.push((atom, value));
                            terms.push(value);
                        }
                    }
                }
            }
            let symbols: FxHashSet<SymbolId> = new.iter().flat_map(|&atom| machine.symbols_in(atom)).collect();
            let bears = |fact: &Term| machine.symbols_in(*fact).iter().any(|symbol| symbols.contains(symbol));
            terms.extend(facts.iter().copied().filter(bears).filter(|&fact| self.facts.insert(fact)));
        }
        self.arrange(machine.terms());
        Ok(true)
    }

    fn list_changes(&mut self, machine: &mut Machine, graph: &Graph) -> Result<()> {
        for edge in &graph.edges {
            let (Some(act), before) = (&edge.act, graph.situation(edge.from)) else { continue };
            let (touched, precondition) =
                (machine.touched_by(act.action), machine.projector().precondition(before, act)?);
            let change = Change { touched: Vec::new(), precondition, updates: Vec::new() };
            let change = self.changes.entry((before, edge.after)).or_insert(change);
            change
                .touched
                .extend(touched.into_iter().filter(|symbol| !change.touched.contains(symbol)).collect::<Vec<_>>());
        }
        Ok(())
    }

    fn add_atoms(&mut self, machine: &mut Machine, roots: Vec<Term>) -> bool {
        for part in machine.terms().subterms(roots) {
            let (op, args) = (machine.terms().op(part), machine.terms().copy_args(part));
            let slot = match op {
                Op::Var(var) if machine.is_register(var) && machine.terms().is_bounded(var) => part,
                Op::Var(_) | Op::Exists(_) | Op::In(_) => return false,
                Op::Fluent(symbol) | Op::Unknown(symbol, _) => machine.terms().apply(Op::Fluent(symbol), &args),
                _ => continue,
            };
            let terms = machine.terms();
            if !terms.declared_sort(slot).is_some_and(|sort| is_small(terms.signature(), sort)) {
                return false;
            }
            self.slots.extend(args.iter().all(|arg| arg.is_constant()).then_some(slot));
        }
        self.slots.len() <= MAX_ATOMS
    }

    /// Groups the atoms by their argument of one sort: that which keeps the atoms of each action closest together.
    fn arrange(&mut self, terms: &Terms) {
        let parameters = |atom: Term| match terms.op(atom) {
            Op::Fluent(symbol) => &terms.signature().symbol(symbol).parameters[..],
            _ => &[],
        };
        let by = |major: Option<SortId>| {
            let mut order: Vec<Term> = self.slots.iter().copied().collect();
            order.sort_by_cached_key(|&atom| {
                let at = parameters(atom).iter().position(|&sort| Some(sort) == major);
                (at.map(|at| terms.args(atom)[at]), terms.copy_args(atom), terms.op(atom))
            });
            order
        };
        let groups: Vec<Vec<Term>> = (self.changes.values())
            .map(|change| change.updates.iter().flat_map(|update| [update.0, update.1]).chain([change.precondition]))
            .map(|roots| terms.subterms(roots).into_iter().filter(|part| self.slots.contains(part)).collect())
            .collect();
        let spread = |order: &Vec<Term>| {
            let place: FxHashMap<Term, usize> = order.iter().copied().zip(0..).collect();
            let span = |group: &Vec<Term>| {
                let places = || group.iter().map(|atom| place[atom]);
                places().max().unwrap_or(0) - places().min().unwrap_or(0)
            };
            groups.iter().map(span).sum::<usize>()
        };
        let sorts: IndexSet<SortId> = self.slots.iter().flat_map(|&atom| parameters(atom)).copied().collect();
        let orders = std::iter::once(None).chain(sorts.into_iter().map(Some)).map(by);
        self.order = orders.min_by_key(spread).unwrap_or_default();
    }

    pub fn ordered(&self) -> Vec<Term> {
        self.order.clone()
    }
}
