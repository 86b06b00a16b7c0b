//! Walking and rebuilding terms, each shared part once.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Args, Op, Term, Terms, Var, deep};

impl Terms {
    /// Every distinct subterm of the roots that is not a constant, parents first.
    pub fn subterms(&self, roots: impl IntoIterator<Item = Term>) -> Vec<Term> {
        let mut seen = FxHashSet::default();
        let mut found: Vec<Term> = roots.into_iter().filter(|&root| !root.is_constant() && seen.insert(root)).collect();
        let mut next = 0;
        while let Some(&term) = found.get(next) {
            found.extend(self.args(term).iter().filter(|&&arg| !arg.is_constant() && seen.insert(arg)));
            next += 1;
        }
        found
    }

    /// Whether this applies a symbol to constants.
    pub fn is_ground_atom(&self, term: Term) -> bool {
        matches!(self.op(term), Op::Unknown(..) | Op::Fluent(_)) && self.args(term).iter().all(|arg| arg.is_constant())
    }

    /// Replaces free variables, all at once and without capture.
    pub fn substitute(&mut self, term: Term, values: &[(Var, Term)]) -> Term {
        debug_assert!(values.iter().all(|&(var, value)| self.fits(value, self.ty(self.var(var)))), "ill-sorted value");
        self.substitute_shared(term, values, &mut FxHashMap::default())
    }

    fn substitute_shared(&mut self, term: Term, values: &[(Var, Term)], done: &mut FxHashMap<Term, Term>) -> Term {
        let Some(&(_, first_value)) = values.iter().find(|(var, _)| self.mentions(term, *var)) else { return term };
        if let Some(&result) = done.get(&term) {
            return result;
        }
        let result = deep(|| match self.op(term) {
            Op::Var(_) => first_value,
            Op::Exists(bound) => {
                let mut inner: Vec<_> = values.iter().copied().filter(|&(var, _)| var != bound).collect();
                let captures = inner.iter().any(|&(_, value)| self.mentions(value, bound));
                let renamed = if captures { self.twin(bound) } else { bound };
                if captures {
                    inner.push((bound, self.var(renamed)));
                }
                let shadows = values.iter().any(|&(var, _)| var == bound);
                let body = self.args(term)[0];
                let body = if captures || shadows {
                    self.substitute(body, &inner)
                } else {
                    self.substitute_shared(body, values, done)
                };
                self.exists(renamed, body)
            }
            op => {
                let args: Args =
                    self.copy_args(term).into_iter().map(|arg| self.substitute_shared(arg, values, done)).collect();
                self.apply(op, &args)
            }
        });
        done.insert(term, result);
        result
    }

    /// Rebuilds a term bottom-up. `replace` sees each subterm before and after its arguments are rebuilt, and what
    /// it returns is not entered. It must not bring in variables that the term binds. `done` remembers results.
    pub fn rewrite(
        &mut self,
        term: Term,
        done: &mut FxHashMap<Term, Term>,
        replace: &mut impl FnMut(&mut Terms, Term) -> Option<Term>,
    ) -> Term {
        if term.is_constant() {
            return term;
        } else if let Some(&result) = done.get(&term) {
            return result;
        }
        let result = replace(self, term).unwrap_or_else(|| {
            let old = self.copy_args(term);
            let new: Args = deep(|| old.iter().map(|&arg| self.rewrite(arg, done, replace)).collect());
            if new == old {
                return term;
            }
            let rebuilt = self.apply(self.op(term), &new);
            if rebuilt.is_constant() { rebuilt } else { replace(self, rebuilt).unwrap_or(rebuilt) }
        });
        done.insert(term, result);
        result
    }
}
