//! Checking an initial database: facts, `closed` symbols and the atoms left `unknown`.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Checker, Closure, Initial, Located};
use crate::logic::{Op, SortId};
use crate::source::Source;
use crate::syntax::ast::{Call, Declaration, DeclarationKind, Name};

impl Checker<'_> {
    /// Passes over the declarations of other kinds.
    pub fn initial<'d>(
        &mut self,
        declarations: impl Iterator<Item = (&'d Arc<Source>, &'d Declaration)> + Clone,
    ) -> Initial {
        let mut initial = Initial::default();
        for (source, declaration) in declarations.clone() {
            self.source = Arc::clone(source);
            match &declaration.kind {
                DeclarationKind::Initially(fact) => {
                    let place = self.place(declaration.span);
                    initial.facts.extend(self.formula(fact).map(|term| Located { term, place }));
                }
                DeclarationKind::Closed(names) => {
                    drop(self.each(names, |checker, name| checker.close(name, &mut initial)))
                }
                _ => {}
            }
        }
        for (source, declaration) in declarations {
            self.source = Arc::clone(source);
            if let DeclarationKind::Unknown(atoms) = &declaration.kind {
                self.each(atoms, |checker, atom| checker.leave_open(atom, &mut initial));
            }
        }
        let mut closures: FxHashMap<_, _> =
            initial.closures.iter_mut().map(|closure| (Op::Fluent(closure.symbol), closure)).collect();
        for fact in &initial.facts {
            for part in self.terms.conjuncts(fact.term) {
                if let Some(closure) = closures.get_mut(&self.terms.op(part)) {
                    closure.stated.push((self.terms.copy_args(part), fact.place.clone()));
                }
            }
        }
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
