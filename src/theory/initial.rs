//! Checking an initial database: facts, `closed` symbols and the atoms left `unknown`.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Checker, Closure, Initial, Located};
use crate::logic::{Op, SortId, deep};
use crate::source::Source;
use crate::syntax::ast::{Call, Declaration, DeclarationKind, Expr, ExprKind, Name, Operator};

/// The parts that `and` joins as written. Which facts are plain must not depend on what constructors fold.
fn conjuncts(formula: &Expr) -> Vec<&Expr> {
    match &formula.kind {
        ExprKind::Chain(_, links) if links[0].0 == Operator::And => {
            deep(|| formula.children().into_iter().flat_map(conjuncts).collect())
        }
        _ => vec![formula],
    }
}

impl Checker<'_> {
    /// Passes over the declarations of other kinds.
    pub fn initial<'d>(
        &mut self,
        declarations: impl Iterator<Item = (&'d Arc<Source>, &'d Declaration)> + Clone,
    ) -> Initial {
        let (mut initial, mut plain) = (Initial::default(), Vec::new());
        for (source, declaration) in declarations.clone() {
            self.source = Arc::clone(source);
            match &declaration.kind {
                DeclarationKind::Initially(fact) => {
                    let place = self.place(declaration.span);
                    let parts = self.each(conjuncts(fact), |checker, part| {
                        let term = checker.formula(part)?;
                        let is_plain =
                            matches!(&part.kind, ExprKind::Call(call) if checker.is_declared(&call.name.text));
                        plain.extend(is_plain.then(|| (term, place.clone())));
                        Some(term)
                    });
                    initial.facts.extend(parts.map(|parts| Located { term: self.terms.and(parts), place }));
                }
                DeclarationKind::Closed(names) => {
                    drop(self.each(names, |checker, name| checker.close(name, &mut initial)))
                }
                _ => {}
            }
        }
        for (source, declaration) in declarations.clone() {
            self.source = Arc::clone(source);
            if let DeclarationKind::Unknown(atoms) = &declaration.kind {
                self.each(atoms, |checker, atom| checker.leave_open(atom, &mut initial));
            }
        }
        let mut closures: FxHashMap<_, _> =
            initial.closures.iter_mut().map(|closure| (Op::Fluent(closure.symbol), closure)).collect();
        // A definition stands for its own conjuncts.
        for (fact, place) in plain {
            for part in self.terms.conjuncts(fact) {
                if let Some(closure) = closures.get_mut(&self.terms.op(part)) {
                    closure.stated.push((self.terms.copy_args(part), place.clone()));
                }
            }
        }
        self.add_initial_draws(declarations, &mut initial);
        initial
    }

    fn close(&mut self, name: &Name, initial: &mut Initial) -> Option<()> {
        let symbol = self.symbol(name, "fluent or rigid symbol")?;
        if self.terms.signature().symbol(symbol).result != SortId::BOOL {
            return self.fail(name.span, format!("`{}` is not Boolean, so it cannot be closed", name.text));
        } else if initial.closures.iter().all(|closure| closure.symbol != symbol) {
            initial.closures.push(Closure {
                symbol,
                place: self.place(name.span),
                stated: Vec::new(),
                left_open: Vec::new(),
            });
        }
        Some(())
    }

    fn leave_open(&mut self, atom: &Call, initial: &mut Initial) -> Option<()> {
        let symbol = self.symbol(&atom.name, "fluent or rigid symbol")?;
        let sorts = self.terms.signature().symbol(symbol).parameters.clone();
        self.arity(&atom.name, atom.span, atom.args.len(), sorts.len())?;
        let args = self.each(atom.args.iter().zip(sorts), |checker, (arg, sort)| checker.member(arg, sort))?;
        // An atom of a symbol that is not closed is open already.
        if let Some(closure) = initial.closures.iter_mut().find(|closure| closure.symbol == symbol) {
            closure.left_open.push(args.into());
        }
        Some(())
    }
}
