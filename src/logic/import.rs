//! Copying terms from one arena into another.

use rustc_hash::FxHashMap;

use super::{Args, Op, Term, Terms, Var, deep};

/// From an arena into an earlier copy of it, which has only the variables that there were then.
pub struct Import<'a> {
    from: &'a Terms,
    shared_vars: usize,
    vars: FxHashMap<Var, Var>,
    done: FxHashMap<Term, Term>,
}

impl<'a> Import<'a> {
    pub fn new(from: &'a Terms, into: &Terms) -> Import<'a> {
        Import { from, shared_vars: into.var_count(), vars: FxHashMap::default(), done: FxHashMap::default() }
    }

    pub fn term(&mut self, into: &mut Terms, term: Term) -> Term {
        if term.is_constant() {
            let large = self.from.as_number(term).filter(|_| term.as_small().is_none());
            return large.map_or(term, |number| into.number(number));
        } else if let Some(&copy) = self.done.get(&term) {
            return copy;
        }
        let args: Args = deep(|| self.from.args(term).iter().map(|&arg| self.term(into, arg)).collect());
        let op = match self.from.op(term) {
            Op::Var(var) => Op::Var(self.var(into, var)),
            Op::Exists(var) => Op::Exists(self.var(into, var)),
            op => op,
        };
        let copy = into.apply(op, &args);
        self.done.insert(term, copy);
        copy
    }

    fn var(&mut self, into: &mut Terms, var: Var) -> Var {
        if var.index() < self.shared_vars {
            return var;
        }
        let make = if self.from.is_bounded(var) { Terms::new_var } else { Terms::new_parameter };
        *self.vars.entry(var).or_insert_with(|| make(into, self.from.var_name(var), self.from.var_sort(var)))
    }
}
