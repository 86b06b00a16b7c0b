//! Which symbols bear on a property: those that it or the program reads, and those that their laws read.

use super::Machine;
use crate::error::Result;
use crate::logic::{Op, SymbolId, Term};
use crate::theory::{Code, Timed};

impl Machine {
    /// From now on, symbols that have no bearing on these formulas are left out wherever they can be.
    pub fn focus_on(&mut self, formulas: impl IntoIterator<Item = Term>) {
        let theory = self.theory();
        let mut pending: Vec<Term> = formulas.into_iter().chain(theory.sensed.iter().map(|axiom| axiom.term)).collect();
        for id in self.statements() {
            match &**self.interpreter.code.get(id) {
                Code::Act(_, args) | Code::Call(_, args) => pending.extend(args),
                &Code::Test(read) | &Code::Pick(_, read, _) | &Code::If(read, ..) | &Code::While(read, _) => {
                    pending.push(read)
                }
                Code::Chance(chance) => pending.extend(chance.reads_and_binds().0),
                Code::Timed(Timed::Wait(wait)) => pending.extend([wait.first.exists, wait.first.delay]),
                Code::Timed(timed) => pending.extend(timed.reads_and_binds().0),
                _ => {}
            }
        }
        let actions = self.actions.iter().map(|&action| theory.action(action));
        for action in actions.clone() {
            pending.extend(action.faults.iter().map(|fault| fault.condition).chain([action.precondition]));
        }
        // No law says what a model reads.
        self.is_relevant.fill(actions.clone().any(|action| action.model.is_some()));
        while let Some(term) = pending.pop() {
            for symbol in self.symbols_in(term) {
                if !std::mem::replace(&mut self.is_relevant[symbol.index()], true) {
                    let laws = actions.clone().flat_map(|action| &action.laws).filter(|law| law.symbol == symbol);
                    for effect in laws.flat_map(|law| &law.effects) {
                        pending.extend(effect.args.iter().copied().chain([effect.condition, effect.value]));
                    }
                }
            }
        }
    }

    pub fn is_relevant(&self, symbol: SymbolId) -> bool {
        self.is_relevant[symbol.index()]
    }

    /// The symbols that bear on the property, and can change.
    pub fn fluents(&self) -> Vec<SymbolId> {
        self.symbols().filter(|&symbol| self.is_relevant(symbol) && self.is_changing(symbol)).collect()
    }

    /// Whether all that bears on the property has a known value, at the start and after every action.
    pub fn is_all_known(&mut self) -> Result<bool> {
        for symbol in self.symbols().filter(|&symbol| self.is_relevant(symbol)).collect::<Vec<_>>() {
            let (mut initial, projector) = (self.initial, self.projector());
            projector.keep_constants(&mut initial, symbol)?;
            let fixed = projector.fixed(initial, symbol)?;
            let atoms = projector.terms.signature().tuple_count(&projector.terms.signature().symbol(symbol).parameters);
            let lists_all = fixed.is_closed || atoms == Some(fixed.values.len() as u128);
            if !lists_all || !fixed.values.iter().all(|cell| cell.1.is_constant()) {
                return Ok(false);
            }
        }
        Ok(self.is_deterministic())
    }

    /// Whether only draws decide what follows an action. Each of their outcomes is then a branch in every world.
    pub fn only_draws_vary(&self) -> bool {
        let (theory, terms) = (&self.interpreter.projector.theory, &self.interpreter.projector.theory.terms);
        let (signature, laws) = (terms.signature(), theory.actions.iter().flat_map(|action| &action.laws));
        let is_free = |&part: &Term| matches!(terms.op(part), Op::Unconstrained(symbol) if !signature.draws.contains(&symbol.index()));
        !signature.draws.is_empty()
            && !self.interpreter.projector.has_fleeting_symbols()
            && !terms.subterms(laws.flat_map(|law| &law.effects).map(|effect| effect.value)).iter().any(is_free)
    }

    /// Whether a world has no choice that matters in what follows an action.
    pub fn is_deterministic(&self) -> bool {
        let theory = &self.interpreter.projector.theory;
        let laws = self.actions.iter().flat_map(|&action| &theory.action(action).laws);
        let effects = laws.filter(|law| self.is_relevant(law.symbol)).flat_map(|law| &law.effects);
        let parts = theory
            .terms
            .subterms(effects.flat_map(|effect| effect.args.iter().copied().chain([effect.condition, effect.value])));
        self.fluents().into_iter().all(|symbol| !theory.terms.signature().symbol(symbol).is_fleeting())
            && self.actions.iter().all(|&action| theory.action(action).model.is_none())
            && parts.into_iter().all(|part| !matches!(theory.terms.op(part), Op::Unconstrained(_)))
    }
}
