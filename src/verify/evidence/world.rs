//! The values of atoms along a path, in one world.

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use crate::error::Result;
use crate::logic::{Args, Op, SortId, SymbolId, Term, Value, tuples};
use crate::projection::{Evaluation, Situation};
use crate::theory::Act;
use crate::verify::model::Machine;

/// Of one symbol, at most this many atoms are shown.
const MAX_ATOMS: usize = 10_000;

pub struct World {
    checked: Evaluation,
    /// The objects of open sorts, and the other values that the path has anything to do with.
    met: IndexSet<Term>,
    /// For each symbol, the arguments of the atoms that are shown, and the value last seen.
    atoms: FxHashMap<SymbolId, Vec<(Args, Option<Term>)>>,
}

impl World {
    pub fn new<'a>(
        machine: &mut Machine,
        checked: Evaluation,
        end: Situation,
        acts: impl Iterator<Item = &'a Act>,
    ) -> Result<World> {
        let mut world = World { checked, met: IndexSet::new(), atoms: FxHashMap::default() };
        let mut arguments: Vec<Term> = acts.flat_map(|act| act.args.iter().copied()).collect();
        for symbol in machine.symbols() {
            arguments.extend(machine.projector().fixed(end, symbol)?.values.into_iter().flat_map(|cell| cell.0));
        }
        let projector = &machine.interpreter.projector;
        for atom in projector.unknowns(projector.constraints(end.knowledge)) {
            arguments.extend(projector.terms.args(atom));
        }
        let values: Vec<Term> = arguments.into_iter().filter_map(|term| world.value(machine, term)).collect();
        world.met.extend(values);
        let signature = machine.terms().signature();
        let open = signature.universes.iter().filter(|universe| !universe.open_sorts.is_empty());
        world.met.extend(open.flat_map(|universe| &universe.objects).map(|&object| Term::object(object)));
        world.met.extend(world.checked.unnamed());
        Ok(world)
    }

    /// A constant, or a variable for an object without a name.
    pub fn value(&mut self, machine: &mut Machine, term: Term) -> Option<Term> {
        self.checked.model().value(machine.terms(), term)
    }

    pub fn show_act(&mut self, machine: &mut Machine, act: &Act) -> String {
        let args = act.args.iter().map(|&arg| self.value(machine, arg).unwrap_or(arg)).collect();
        machine.projector().show_act(&Act { action: act.action, args })
    }

    fn members(&self, machine: &mut Machine, sort: SortId) -> Vec<Term> {
        let terms = machine.terms();
        if terms.signature().sort(sort).size().is_some_and(|size| size <= MAX_ATOMS as u128) {
            return terms.values(sort);
        }
        let belongs = |value: &Term| match terms.op(*value) {
            Op::Var(var) => terms.signature().is_subsort(terms.var_sort(var), sort),
            _ => terms.is_value_of(*value, sort),
        };
        self.met.iter().copied().filter(belongs).collect()
    }

    fn tuples(&self, machine: &mut Machine, symbol: SymbolId) -> Vec<(Args, Option<Term>)> {
        let sorts = machine.terms().signature().symbol(symbol).parameters.clone();
        let tuples = tuples(sorts.into_iter().map(|sort| self.members(machine, sort)), MAX_ATOMS);
        tuples.into_iter().map(|args| (args, None)).collect()
    }

    /// The atoms of these symbols whose values differ from when they were last asked for.
    pub fn changes(
        &mut self,
        machine: &mut Machine,
        situation: Situation,
        symbols: impl IntoIterator<Item = SymbolId>,
    ) -> Result<Vec<(String, Value)>> {
        let mut changes = Vec::new();
        for symbol in symbols {
            let mut atoms = self.atoms.remove(&symbol).unwrap_or_else(|| self.tuples(machine, symbol));
            for (args, last) in &mut atoms {
                machine.projector().tick()?;
                let value = match self.checked.atom(machine.projector(), situation.depth as usize, symbol, args) {
                    Ok(value) if self.checked.is_value(value) => Some(value),
                    // Evaluation left this one to the solver.
                    _ => machine.projector().read(situation, symbol, args).map(|atom| self.value(machine, atom))?,
                };
                if let Some(value) = value.filter(|_| std::mem::replace(last, value) != value) {
                    let terms = machine.terms();
                    let shown = terms.value(value).unwrap_or_else(|| Value::Object(terms.show(value)));
                    changes.push((terms.show_call(&terms.signature().symbol(symbol).name, args), shown));
                }
            }
            self.atoms.insert(symbol, atoms);
        }
        Ok(changes)
    }
}
