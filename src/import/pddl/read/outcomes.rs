//! Reads `oneof` effects. Volatile fluents select the outcome, so each step may have any of them.

use indexmap::IndexSet;

use super::Reader;
use crate::error::{Diagnostic, Result};
use crate::import::pddl::expr::{Atom, Expr, SymbolId, Term, VariableId};
use crate::import::pddl::sexp::Sexp;
use crate::import::pddl::task::{Change, Effect, Symbol, SymbolKind};

/// Each takes a binary digit of an action's result.
const MAX_OBSERVED: usize = 4096;

impl Reader {
    pub(super) fn outcomes(
        &mut self,
        outcomes: &[Sexp],
        (variables, condition): (&[VariableId], &Expr),
        all: &mut Vec<Effect>,
    ) -> Result<()> {
        let bits = Vec::from_iter((0..outcomes.len().next_power_of_two().ilog2()).map(|_| self.new_bit(variables)));
        let first = all.len();
        for (at, outcome) in outcomes.iter().enumerate() {
            // The outcomes are halved by each bit in turn.
            let (mut among, mut conditions) = (0..outcomes.len(), vec![condition.clone()]);
            for bit in &bits {
                let middle = among.start + among.len() / 2;
                if among.len() > 1 {
                    conditions.push(if at < middle { bit.clone() } else { bit.clone().negated() });
                    among = if at < middle { among.start..middle } else { middle..among.end };
                }
            }
            self.effect(outcome, variables, &Expr::and(conditions), all)?;
        }
        let action = self.task.actions.len();
        self.uncertain.extend(all[first..].iter().filter(|_| !bits.is_empty()).map(|effect| (action, effect.clone())));
        Ok(())
    }

    /// A new volatile predicate of the variables.
    fn new_bit(&mut self, variables: &[VariableId]) -> Expr {
        let count = self.task.symbols.iter().filter(|symbol| symbol.kind == SymbolKind::Outcome).count();
        let (symbol, name) = (SymbolId(self.task.symbols.len()), format!("outcome-{}", count + 1));
        self.task.symbols.push(Symbol { name, parameters: variables.to_vec(), kind: SymbolKind::Outcome });
        Expr::Atom(Atom { symbol, arguments: variables.iter().copied().map(Term::Variable).collect() })
    }

    /// A task that speaks neither of sensing nor of unknown facts is, by convention, fully observable.
    pub(super) fn observe_outcomes(&mut self) -> Result<()> {
        let task = &mut self.task;
        if !task.init.open.is_empty() || task.actions.iter().any(|action| !action.observations.is_empty()) {
            return Ok(());
        }
        let mut seen = vec![IndexSet::new(); task.actions.len()];
        for (action, effect) in self.uncertain.iter().filter(|it| matches!(it.1.change, Change::Add | Change::Delete)) {
            let mut atoms = IndexSet::from([effect.target.clone()]);
            for &variable in &effect.variables {
                let members = &task.types[task.type_of(variable)].members;
                let instances =
                    |atom: Atom| members.iter().map(move |&it| atom.substitute(&[(variable, Term::Object(it))]));
                atoms = atoms.into_iter().flat_map(instances).collect();
                if atoms.len() > MAX_OBSERVED {
                    let message = format!("the outcomes of this action differ in more than {MAX_OBSERVED} atoms");
                    return Err(Diagnostic::new(task.actions[*action].place.clone(), message).into());
                }
            }
            seen[*action].extend(atoms.into_iter().filter(|_| !task.are_vacuous(&task.actions[*action].parameters)));
        }
        if seen.iter().any(|atoms| !atoms.is_empty()) {
            let note = "the task has no observations, so each action senses the atoms that its `oneof` effects set";
            let has_coins = task.symbols.iter().any(|symbol| matches!(symbol.kind, SymbolKind::Coin(_)));
            let note = if has_coins { &note.replace("`oneof`", "uncertain") } else { note };
            task.notes.push(note.to_owned());
        }
        for (action, atoms) in task.actions.iter_mut().zip(seen) {
            action.observations.extend(atoms.into_iter().map(Expr::Atom));
        }
        Ok(())
    }
}
