//! The state that checking any text shares: the names in scope and the errors so far.

use std::sync::Arc;

use smallvec::SmallVec;

use super::{Codebase, Meaning, Names, ProcId};
use crate::error::{Diagnostic, Error, Result};
use crate::logic::{SortId, SymbolId, Term, Terms, Var};
use crate::source::{Place, Source, Span};
use crate::syntax::ast::{Binder, Name};

/// Checks one source against a theory's names. A method that gives `None` has noted an error, and its caller goes
/// on with the other parts, so that one run reports them all.
pub struct Checker<'a> {
    pub(super) names: &'a Names,
    pub(super) terms: &'a mut Terms,
    pub(super) code: &'a mut Codebase,
    pub(super) source: Arc<Source>,
    /// Innermost last. `None` for a variable whose sort is in error.
    pub(super) variables: Vec<(String, Option<Term>)>,
    pub(super) procedures: Vec<(String, ProcId)>,
    pub(super) in_next_axiom: bool,
    /// In a program, or a definition that one may use.
    pub(super) allows_known: bool,
    pub(super) errors: Vec<Diagnostic>,
}

impl<'a> Checker<'a> {
    pub fn new(names: &'a Names, terms: &'a mut Terms, code: &'a mut Codebase, source: &Arc<Source>) -> Self {
        let (variables, procedures, errors) = Default::default();
        Checker {
            names,
            terms,
            code,
            source: Arc::clone(source),
            variables,
            procedures,
            in_next_axiom: false,
            allows_known: false,
            errors,
        }
    }

    /// Applies one check and gives its result or every error.
    pub fn run<T>(mut self, check: impl FnOnce(&mut Self) -> Option<T>) -> Result<T> {
        let checked = check(&mut self);
        checked.filter(|_| self.errors.is_empty()).ok_or(Error::Invalid(self.errors))
    }

    /// Brings variables into scope under their own names.
    pub fn seeing(&mut self, vars: &[Var]) -> &mut Self {
        let named = |&var: &Var| (self.terms.var_name(var).to_owned(), Some(self.terms.var(var)));
        self.variables.extend(vars.iter().map(named));
        self
    }

    pub(super) fn place(&self, span: Span) -> Place {
        self.source.place(span)
    }

    pub(super) fn fail<T>(&mut self, span: Span, message: impl Into<String>) -> Option<T> {
        self.report(Diagnostic::new(self.place(span), message))
    }

    pub(super) fn fail_with_help<T>(&mut self, span: Span, message: impl Into<String>, help: &str) -> Option<T> {
        self.report(Diagnostic::new(self.place(span), message).with_help(help.to_owned()))
    }

    pub(super) fn report<T>(&mut self, error: Diagnostic) -> Option<T> {
        self.errors.push(error);
        None
    }

    /// Whether so many errors are noted that working out more suggestions would only waste time.
    pub(super) fn is_saturated(&self) -> bool {
        self.errors.len() >= 50
    }

    /// Checks every item, even after one has failed.
    pub(super) fn each<I, T>(
        &mut self,
        items: impl IntoIterator<Item = I>,
        check: impl FnMut(&mut Self, I) -> Option<T>,
    ) -> Option<Vec<T>> {
        self.each_of_few(items, check).map(SmallVec::into_vec)
    }

    /// `each` that does not allocate for a few items.
    pub(super) fn each_of_few<I, T>(
        &mut self,
        items: impl IntoIterator<Item = I>,
        mut check: impl FnMut(&mut Self, I) -> Option<T>,
    ) -> Option<SmallVec<[T; 4]>> {
        let items = items.into_iter();
        let mut all = Some(SmallVec::with_capacity(items.size_hint().0));
        for item in items {
            match (check(self, item), &mut all) {
                (Some(checked), Some(all)) => all.push(checked),
                _ => all = None,
            }
        }
        all
    }

    pub(super) fn sort(&mut self, name: &Name) -> Option<SortId> {
        self.names.sort(&name.text, || self.place(name.span)).map_or_else(|error| self.report(error), Some)
    }

    pub(super) fn symbol(&mut self, name: &Name, what: &str) -> Option<SymbolId> {
        match self.names.values.get(&name.text) {
            Some(Meaning::Symbol(symbol)) => Some(symbol),
            _ => {
                let symbols = self.terms.signature().symbols.iter().map(|symbol| symbol.name.as_str());
                self.report(self.names.undeclared(what, &name.text, self.place(name.span), symbols))
            }
        }
    }

    /// Makes a variable for each binder, with `Terms::new_var` or `Terms::new_parameter`.
    pub(super) fn declare(
        &mut self,
        binders: &[Binder],
        make: fn(&mut Terms, &str, SortId) -> Var,
    ) -> Option<Vec<Var>> {
        self.each(binders.iter().enumerate(), |checker, (index, Binder { name, sort })| {
            if binders[..index].iter().any(|earlier| earlier.name.text == name.text) {
                return checker.fail(name.span, format!("`{}` is bound twice", name.text));
            }
            let sort = checker.sort(sort)?;
            Some(make(checker.terms, &name.text, sort))
        })
    }

    /// Checks something with the binders in scope as `vars`.
    pub(super) fn within<T>(
        &mut self,
        binders: &[Binder],
        vars: Option<&[Var]>,
        check: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let outer = self.variables.len();
        for (index, binder) in binders.iter().enumerate() {
            self.variables.push((binder.name.text.clone(), vars.map(|vars| self.terms.var(vars[index]))));
        }
        let checked = check(self);
        self.variables.truncate(outer);
        checked
    }

    /// Checks something under new variables that range over their sorts.
    pub(super) fn binding<T>(
        &mut self,
        binders: &[Binder],
        check: impl FnOnce(&mut Self) -> Option<T>,
    ) -> Option<(Vec<Var>, T)> {
        let vars = self.declare(binders, Terms::new_var);
        let checked = self.within(binders, vars.as_deref(), check);
        vars.zip(checked)
    }

    pub(super) fn sorts_of(&self, vars: &[Var]) -> Vec<SortId> {
        vars.iter().map(|&var| self.terms.var_sort(var)).collect()
    }
}
