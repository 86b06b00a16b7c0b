//! The initial states and the steps of a machine, as diagrams over some atoms and registers.
//!
//! A register that is not in use holds the first value of its sort.

use std::rc::Rc;

use biodivine_lib_bdd::Bdd;
use rustc_hash::FxHashMap;

use super::{Encoding, Relation, Time, and};
use crate::error::Result;
use crate::logic::{Op, SymbolId, Term};
use crate::projection::Situation;
use crate::verify::model::{Edge, Machine};

/// Slots with their next values.
type Updates = Vec<(Term, Term)>;

pub struct System {
    pub encoding: Encoding,
    /// By the situations before and after.
    changes: FxHashMap<(Situation, Situation), Updates>,
    relations: FxHashMap<(Term, Updates), Rc<Relation>>,
}

impl System {
    pub fn new(encoding: Encoding) -> System {
        System { encoding, changes: FxHashMap::default(), relations: FxHashMap::default() }
    }

    pub fn initial(&mut self, machine: &mut Machine, situation: Situation) -> Result<Bdd> {
        let (mut initial, mut symbols) = (self.encoding.constant(true), Vec::<SymbolId>::new());
        for slot in self.encoding.slots.keys().rev().copied().collect::<Vec<_>>() {
            let value = match machine.terms().op(slot) {
                Op::Fluent(symbol) => {
                    symbols.extend((!symbols.contains(&symbol)).then_some(symbol));
                    Some(machine.regress(situation, slot, &[])?).filter(|value| value.is_constant()).unwrap_or(slot)
                }
                _ => self.encoding.slots[&slot].values[0],
            };
            initial = and(&self.encoding.equation(machine, slot, Time::Now, value)?, &initial)?;
        }
        for fact in machine.facts_of(situation)? {
            if machine.symbols_in(fact).iter().any(|symbol| symbols.contains(symbol)) {
                initial = and(&initial, &*self.encoding.formula(machine, fact)?)?;
            }
        }
        Ok(initial)
    }

    /// For an edge from a node with this situation.
    pub fn relation(&mut self, machine: &mut Machine, before: Situation, edge: &Edge) -> Result<Rc<Relation>> {
        let mut updates = self.changes(machine, before, edge.after)?;
        for (register, slot) in self.encoding.registers.iter().map(|&var| (var, machine.terms().var(var))) {
            let written = edge.registers.iter().find(|written| written.0 == register);
            let value = written.map_or(self.encoding.slots[&slot].values[0], |written| written.1);
            updates.extend((value != slot).then_some((slot, value)));
        }
        let key = (machine.terms().and([edge.guard, edge.outcome]), updates);
        if let Some(known) = self.relations.get(&key) {
            return Ok(Rc::clone(known));
        }
        let relation = Rc::new(Relation::new(machine, &mut self.encoding, key.0, &key.1)?);
        self.relations.insert(key, Rc::clone(&relation));
        Ok(relation)
    }

    fn changes(&mut self, machine: &mut Machine, before: Situation, after: Situation) -> Result<Updates> {
        if let Some(known) = self.changes.get(&(before, after)) {
            return Ok(known.clone());
        }
        let mut updates = Updates::new();
        for &atom in self.encoding.slots.keys() {
            let (Op::Fluent(symbol), projector) = (machine.terms().op(atom), machine.projector()) else { continue };
            if projector.fingerprint(before, symbol) != projector.fingerprint(after, symbol) {
                projector.tick()?;
                let value = machine.regress(after, atom, &[])?;
                updates.extend((value != machine.regress(before, atom, &[])?).then_some((atom, value)));
            }
        }
        self.changes.insert((before, after), updates.clone());
        Ok(updates)
    }
}
