//! The initial situation, and the situation about which nothing is assumed.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::state::{Base, State, Table};
use crate::error::Result;
use crate::logic::{Args, Op, SortId, SymbolId, Term, Var};
use crate::projection::trie::Trie;
use crate::projection::{Knowledge, Projector, Situation};
use crate::theory::{Closure, Initial};

/// How often the facts are read again in the light of the values that they fixed.
const MAX_ROUNDS: usize = 8;

/// What the initial database says outright of one symbol.
#[derive(Default)]
struct Stated {
    is_closed: bool,
    values: BTreeMap<Args, Term>,
}

impl Situation {
    /// The initial situation of a theory without facts.
    pub(crate) const UNKNOWN: Situation =
        Situation { state: State::UNKNOWN, knowledge: Knowledge::NOTHING, known_then: None, depth: 0 };
}

impl Projector {
    /// The initial situation with the theory's facts, but before `observe` adds its sensed-fluent axioms.
    pub fn origin(&mut self) -> Result<Situation> {
        if self.origin.is_none() {
            let theory = Arc::clone(&self.theory);
            self.origin = Some(self.situation_of(&theory.initial)?);
        }
        Ok(self.origin.unwrap_or(Situation::UNKNOWN))
    }

    /// The situation that a database describes. The values that it fixes go into the state, so that they are never
    /// asked about again, and only the rest become constraints.
    pub fn situation_of(&mut self, initial: &Initial) -> Result<Situation> {
        let mut open: Vec<Term> = initial.facts.iter().flat_map(|fact| self.terms.conjuncts(fact.term)).collect();
        let mut stated = self.closed_symbols(initial, &mut open);
        if self.tiers.known_values {
            open.retain(|&fact| !self.state_outright(&mut stated, fact));
        }
        for round in 1.. {
            let situation = self.situation_with(&stated);
            let (mut constraints, mut has_learned) = (Vec::new(), false);
            for fact in std::mem::take(&mut open) {
                self.tick()?;
                let (regressed, earlier) = (self.regress(situation, fact, &[])?, constraints.len());
                for part in self.terms.conjuncts(regressed) {
                    let fixed = self.fixed_by(part).filter(|_| self.tiers.known_values && round < MAX_ROUNDS);
                    match fixed.and_then(|(atom, value)| self.state_value(&mut stated, atom, value)) {
                        Some(true) => has_learned = true,
                        Some(false) => return Ok(self.assume(situation, Term::FALSE)),
                        None => constraints.push(part),
                    }
                }
                open.extend((constraints.len() > earlier).then_some(fact));
            }
            if !has_learned {
                return Ok(constraints.into_iter().fold(situation, |so_far, part| self.assume(so_far, part)));
            }
        }
        unreachable!("the last round learns nothing")
    }

    /// Where a plain fact has an unknown argument, the closure is added to `facts` as a formula instead.
    fn closed_symbols(&mut self, initial: &Initial, facts: &mut Vec<Term>) -> BTreeMap<SymbolId, Stated> {
        let mut all = BTreeMap::<SymbolId, Stated>::new();
        for closure in &initial.closures {
            if closure.stated.iter().flat_map(|(args, _)| args).any(|arg| !arg.is_constant()) {
                facts.push(self.closure_formula(closure));
                continue;
            }
            let stated = all.entry(closure.symbol).or_default();
            stated.is_closed = true;
            for args in &closure.left_open {
                stated.values.insert(args.clone(), self.terms.apply(Op::Unknown(closure.symbol, 0), args));
            }
            for (args, _) in &closure.stated {
                stated.values.insert(args.clone(), Term::TRUE);
            }
        }
        all
    }

    /// That no atom holds unless the closure lets it.
    pub(in crate::projection) fn closure_formula(&mut self, closure: &Closure) -> Term {
        let sorts = self.terms.signature().symbol(closure.symbol).parameters.clone();
        let vars: Vec<Var> = sorts.iter().map(|&sort| self.terms.new_var("x", sort)).collect();
        let args: Args = vars.iter().map(|&var| self.terms.var(var)).collect();
        self.closure_at(closure, &args)
    }

    /// That the atom of these arguments holds only if the closure lets it, for all values of their variables.
    pub(crate) fn closure_at(&mut self, closure: &Closure, args: &[Term]) -> Term {
        let terms = &mut self.terms;
        let allowed = closure.stated.iter().map(|(stated, _)| stated).chain(&closure.left_open);
        let cases: Vec<Term> = allowed.map(|allowed| terms.all_eq(args, allowed)).collect();
        let (atom, is_allowed) = (terms.apply(Op::Fluent(closure.symbol), args), terms.or(cases));
        let (breach, vars) = (terms.and_not(atom, is_allowed), terms.free_vars(atom).to_vec());
        let breach = terms.exists_all(&vars, breach);
        terms.not(breach)
    }

    /// Notes a fact that is just the value of one atom, as most are, without regressing it. False for any other, and for
    /// one that disagrees with what is noted.
    fn state_outright(&mut self, stated: &mut BTreeMap<SymbolId, Stated>, fact: Term) -> bool {
        let Some((atom, value)) = self.fixed_by(fact) else { return false };
        let (Op::Fluent(symbol), args) = (self.terms.op(atom), self.terms.copy_args(atom)) else { return false };
        if args.is_empty() || self.in_sorts(symbol, &args) != Term::TRUE {
            return false;
        }
        match stated.entry(symbol).or_default() {
            Stated { is_closed: true, values } => values.get(&args) == Some(&value),
            Stated { values, .. } => *values.entry(args).or_insert(value) == value,
        }
    }

    /// Notes an atom's value and gives whether it agrees with any noted before. `None` if the atom has no cell.
    fn state_value(&mut self, stated: &mut BTreeMap<SymbolId, Stated>, atom: Term, value: Term) -> Option<bool> {
        let (Op::Unknown(symbol, _), args) = (self.terms.op(atom), self.terms.copy_args(atom)) else { return None };
        (self.in_sorts(symbol, &args) == Term::TRUE).then(|| {
            let old = stated.entry(symbol).or_default().values.insert(args, value);
            old.is_none_or(|old| old == value || !old.is_constant())
        })
    }

    fn situation_with(&mut self, all: &BTreeMap<SymbolId, Stated>) -> Situation {
        let (mut situation, signature) = (Situation::UNKNOWN, Arc::clone(self.terms.signature()));
        for (&symbol, Stated { is_closed, values }) in all {
            let declared = signature.symbol(symbol);
            if declared.parameters.is_empty() {
                self.write(&mut situation, symbol, &[], values.values().next().copied().unwrap_or(Term::FALSE));
                continue;
            }
            let is_complete = signature.tuple_count(&declared.parameters) == Some(values.len() as u128);
            let base = match is_closed {
                true => Base::False,
                false if is_complete && declared.result == SortId::BOOL => Base::FalseInside,
                false => Base::Atom(Op::Unknown(symbol, 0)),
            };
            let differs = |&(_, &value): &(_, &Term)| value != Term::FALSE || matches!(base, Base::Atom(_));
            let cells: Vec<(Args, Term)> =
                values.iter().filter(differs).map(|(args, &value)| (args.clone(), value)).collect();
            let cells = self.cells_of(&cells, 0);
            self.set_table(&mut situation.state, symbol, Table { base, cells });
        }
        situation
    }

    /// Any situation at all: every symbol regresses to itself. Regressing from the situation one `step` later is
    /// then regression through that one action.
    pub fn any_situation(&mut self) -> Situation {
        let mut situation = Situation::UNKNOWN;
        for symbol in self.terms.signature().symbol_ids() {
            self.make_symbolic(&mut situation, symbol);
        }
        situation
    }

    /// Makes one symbol regress to itself.
    pub fn make_symbolic(&mut self, situation: &mut Situation, symbol: SymbolId) {
        if self.terms.signature().symbol(symbol).parameters.is_empty() {
            let itself = self.terms.apply(Op::Fluent(symbol), &[]);
            self.write(situation, symbol, &[], itself);
        } else {
            self.set_table(
                &mut situation.state,
                symbol,
                Table { base: Base::Atom(Op::Fluent(symbol)), cells: Trie::EMPTY },
            );
        }
    }
}
