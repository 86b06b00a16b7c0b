//! Laws that reach too many atoms to list, worked out for each atom that is read.

use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::regress::Regression;
use super::state::{Base, LayerId, MAX_CASES, Table};
use crate::error::{Error, Result};
use crate::logic::{Args, Op, SortId, SymbolId, Term, Var, deep};
use crate::projection::trie::Trie;
use crate::projection::{Projector, Situation};
use crate::theory::{Act, Effect};

/// One law of an action, applied in one situation.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Layer {
    before: Situation,
    act: Act,
    law: usize,
    symbol: SymbolId,
}

#[derive(Default)]
pub(crate) struct Layers {
    all: IndexSet<Layer, FxBuildHasher>,
    done: FxHashMap<(LayerId, Args), Term>,
}

impl Projector {
    pub(crate) fn add_layer(&mut self, before: Situation, act: &Act, law: usize, after: &mut Situation) -> Result<()> {
        let symbol = self.theory.action(act.action).laws[law].symbol;
        if self.terms.signature().symbol(symbol).parameters.is_empty() {
            let value = self.apply_law(before, act, law, &[])?;
            self.write(after, symbol, &[], value);
        } else {
            let layer = LayerId::at(self.layers.all.insert_full(Layer { before, act: act.clone(), law, symbol }).0);
            self.set_table(&mut after.state, symbol, Table { base: Base::Layer(layer), cells: Trie::EMPTY });
        }
        Ok(())
    }

    pub(crate) fn layer_value(&mut self, layer: LayerId, args: &[Term]) -> Result<Term> {
        let key = |layer| (layer, Args::from_slice(args));
        // Oldest first, so that the recursion does not follow the length of the history.
        let (mut missing, mut next) = (Vec::new(), Some(layer));
        while let Some(layer) = next.filter(|&layer| !self.layers.done.contains_key(&key(layer))) {
            missing.push(layer);
            let Layer { before, symbol, .. } = self.layers.all[layer.index()];
            let table = self.table(before, symbol);
            next = match table.base {
                Base::Layer(older) if self.descend(table.cells, args).is_none() => Some(older),
                _ => None,
            };
        }
        for layer in missing.into_iter().rev() {
            let Layer { before, act, law, .. } = self.layers.all[layer.index()].clone();
            let value = deep(|| self.apply_law(before, &act, law, args))?;
            self.layers.done.insert(key(layer), value);
        }
        Ok(self.layers.done[&key(layer)])
    }

    /// The successor state axiom for one atom, whose arguments may be unknown.
    fn apply_law(&mut self, before: Situation, act: &Act, law: usize, args: &[Term]) -> Result<Term> {
        self.tick()?;
        let theory = Arc::clone(&self.theory);
        let law = &theory.action(act.action).laws[law];
        let (inside, mut value) = (self.in_sorts(law.symbol, args), self.read(before, law.symbol, args)?);
        let sort = self.terms.signature().symbol(law.symbol).result;
        for effect in &law.effects {
            for (condition, new) in self.cases_reaching(before, act, effect, args, sort)? {
                let condition = self.terms.and([inside, condition]);
                value = self.terms.ite(condition, new, value);
            }
        }
        Ok(self.terms.condense(value))
    }

    /// The conditions under which the effect reaches the atom, each with the value that it gives.
    fn cases_reaching(
        &mut self,
        before: Situation,
        act: &Act,
        effect: &Effect,
        args: &[Term],
        result: SortId,
    ) -> Result<Vec<(Term, Term)>> {
        let bindings = self.bindings_of(act);
        let mut regression = Regression::new(self, before, &bindings);
        let (mut conditions, mut left_over) = (Args::new(), Vec::new());
        for &var in &effect.vars {
            let terms = &mut regression.projector.terms;
            let value = match effect.args.iter().position(|&pattern| terms.op(pattern) == Op::Var(var)) {
                Some(at) => {
                    conditions.push(terms.member(args[at], terms.var_sort(var)));
                    terms.as_value_of(args[at], terms.var_sort(var))
                }
                None => {
                    left_over.push(regression.spare(var, args));
                    regression.projector.terms.var(left_over[left_over.len() - 1])
                }
            };
            regression.bindings.push((var, value));
        }
        let (reached, value) = (regression.regress_all(&effect.args)?, regression.regress(effect.value)?);
        conditions.push(regression.regress(effect.condition)?);
        conditions.push(self.terms.all_eq(&reached, args));
        let mut cases = vec![(self.terms.and(conditions), value)];
        for var in left_over {
            for case in std::mem::take(&mut cases) {
                self.tick()?;
                let split = self.without(var, case).or_else(|| self.by_value(var, case, result)).ok_or_else(|| {
                    let name = self.terms.var_name(var);
                    Error::undecided(format!(
                        "the value of the effect at {} depends on `{name}`, which no equation gives",
                        effect.place
                    ))
                });
                cases.extend(split?);
            }
        }
        Ok(cases)
    }

    /// Removes a variable of the effect from one case.
    fn without(&mut self, var: Var, (condition, value): (Term, Term)) -> Option<Vec<(Term, Term)>> {
        let terms = &mut self.terms;
        let sort = terms.var_sort(var);
        let values = match terms.conjuncts(condition).into_iter().find_map(|part| terms.solve_for(var, part)) {
            Some(only) => vec![only],
            None if terms.signature().sort(sort).size().is_some_and(|size| size <= MAX_CASES) => terms.values(sort),
            None => return (!terms.mentions(value, var)).then(|| vec![(terms.exists(var, condition), value)]),
        };
        let case = |instance| {
            let parts = [terms.member(instance, sort), terms.substitute(condition, &[(var, instance)])];
            (terms.and(parts), terms.substitute(value, &[(var, instance)]))
        };
        Some(values.into_iter().map(case).collect())
    }

    /// The same by a case for each value that the fluent can take, where those are few.
    fn by_value(&mut self, var: Var, (condition, value): (Term, Term), result: SortId) -> Option<Vec<(Term, Term)>> {
        let terms = &mut self.terms;
        terms.signature().sort(result).size().filter(|&size| size <= MAX_CASES)?;
        let values = terms.values(result);
        let case = |one| {
            let parts = [condition, terms.eq(value, one)];
            let gives_it = terms.and(parts);
            (terms.exists(var, gives_it), one)
        };
        Some(values.into_iter().map(case).collect())
    }
}
