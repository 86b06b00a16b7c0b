//! `count` and `sum`, written out with one summand for each tuple of values.

use super::Checker;
use crate::logic::{Term, Type};
use crate::source::Span;
use crate::syntax::ast::{Binder, Expr, Quantifier};

const MAX_SUMMANDS: u128 = 1 << 18;
/// For all the summands together.
const MAX_NODES: u128 = 1 << 22;

impl Checker<'_> {
    pub(super) fn total(&mut self, kind: Quantifier, binders: &[Binder], body: &Expr, span: Span) -> Option<Term> {
        let word = if kind == Quantifier::Count { "count" } else { "sum" };
        let (vars, summand) = self.binding(binders, |checker| checker.summand(kind, body))?;
        let sorts = self.sorts_of(&vars);
        let sizes = self.each(binders.iter().zip(&sorts), |checker, (Binder { sort: name, .. }, &sort)| {
            let size = checker.terms.signature().sort(sort).size();
            let complaint = || format!("`{word}` ranges only over finite sorts, and {} is not one", name.text);
            size.or_else(|| checker.fail(name.span, complaint()))
        })?;
        let count = sizes.into_iter().fold(1, u128::saturating_mul);
        if count == 0 {
            return Some(Term::ZERO);
        } else if count > MAX_SUMMANDS {
            return self.fail(span, format!("this `{word}` has more than the limit of {MAX_SUMMANDS} summands"));
        } else if count * self.terms.subterms([summand]).len() as u128 > MAX_NODES {
            return self.fail(span, format!("this `{word}` needs more than the limit of {MAX_NODES} nodes"));
        }
        let mut summands = Vec::new();
        for tuple in self.terms.tuples(&sorts) {
            summands.push(self.terms.substitute(summand, &vars.iter().copied().zip(tuple).collect::<Vec<_>>()));
        }
        match self.terms.limit_passed() {
            Some(limit) => self.fail(span, format!("this `{word}` cannot be written out: {limit}")),
            None => Some(self.terms.sum(&summands)),
        }
    }

    fn summand(&mut self, kind: Quantifier, body: &Expr) -> Option<Term> {
        if kind == Quantifier::Count {
            return self.formula(body).map(|holds| self.terms.ite(holds, Term::ONE, Term::ZERO));
        }
        let summand = self.operand(body)?;
        if self.terms.ty(summand.0) == Type::Bool {
            let hint = "`sum` reaches as far right as it can, so compare one in brackets, or use `count`";
            return self.fail(body.span, format!("expected a number, found a formula: {hint}"));
        }
        self.number(summand)
    }
}
