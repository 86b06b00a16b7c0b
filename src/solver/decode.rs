//! Z3 expressions as terms.

use rustc_hash::FxHashMap;
use z3::DeclKind;
use z3::ast::{Ast, Dynamic};

use super::model::constant;
use crate::logic::{Args, Op, Term, Terms, deep};

/// `meaning` gives the term for each unknown. `None` if the expression has a part that no term can say.
pub(super) fn decode(terms: &mut Terms, meaning: &mut FxHashMap<Dynamic, Term>, expr: &Dynamic) -> Option<Term> {
    if let Some(known) = meaning.get(expr).copied().or_else(|| constant(terms, expr)) {
        return Some(known);
    }
    let kind = expr.safe_decl().ok()?.kind();
    let args: Args = deep(|| expr.children().iter().map(|arg| decode(terms, meaning, arg)).collect::<Option<_>>())?;
    let term = match (kind, &args[..]) {
        (DeclKind::Not, &[inner]) => terms.not(inner),
        (DeclKind::And, _) => terms.and(args),
        (DeclKind::Or, _) => terms.or(args),
        (DeclKind::Implies, &[premise, conclusion]) => terms.implies(premise, conclusion),
        (DeclKind::Ite, &[condition, then, otherwise]) => terms.ite(condition, then, otherwise),
        (DeclKind::Eq, &[left, right]) => terms.eq(left, right),
        (DeclKind::Le, &[low, high]) | (DeclKind::Ge, &[high, low]) => terms.le(low, high),
        (DeclKind::Lt, &[low, high]) | (DeclKind::Gt, &[high, low]) => terms.lt(low, high),
        (DeclKind::Add, _) => terms.sum(&args),
        (DeclKind::Sub, &[left, right]) => terms.sub(left, right),
        (DeclKind::Uminus, &[inner]) => terms.neg(inner),
        (DeclKind::Mul, _) => args.iter().fold(Term::ONE, |product, &factor| terms.mul(product, factor)),
        (DeclKind::Mod, &[_, _]) => terms.apply(Op::Mod, &args),
        (DeclKind::Idiv, &[_, _]) => terms.apply(Op::IntDiv, &args),
        (DeclKind::ToInt, &[inner]) => terms.floor(inner),
        (DeclKind::ToReal, &[inner]) => inner,
        _ => return None,
    };
    meaning.insert(expr.clone(), term);
    Some(term)
}
