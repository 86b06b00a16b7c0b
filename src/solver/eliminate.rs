//! Removing quantifiers over numbers, and reading the result back as a term.

use std::sync::Arc;
use std::time::Duration;

use rustc_hash::FxHashMap;
use z3::ast::{Ast, Dynamic};
use z3::{DeclKind, Goal, Tactic};

use super::Solver;
use super::encode::Encoder;
use super::model::number;
use crate::error::Result;
use crate::logic::{Args, Op, Term, Terms, Type, Var, deep};

/// A quantifier that takes longer to remove stays.
const PATIENCE: Duration = Duration::from_millis(500);

impl Solver {
    /// An equivalent formula, without those quantifiers over numbers that occur in linear arithmetic alone.
    pub fn eliminate(&mut self, terms: &mut Terms, formula: Term) -> Result<Term> {
        let mut done = FxHashMap::default();
        for part in terms.subterms([formula]).into_iter().rev() {
            let Op::Exists(var) = terms.op(part) else { continue };
            self.deadline.check()?;
            let body = terms.rewrite(terms.args(part)[0], &mut done, &mut |_, _| None);
            let without = terms.ty(terms.var(var)).is_number().then(|| eliminate_one(terms, var, body)).flatten();
            done.insert(part, without.unwrap_or_else(|| terms.exists(var, body)));
        }
        Ok(terms.rewrite(formula, &mut done, &mut |_, _| None))
    }
}

/// Z3 sees the arithmetic around the variable, with a plain constant for each of the other parts.
fn eliminate_one(terms: &mut Terms, var: Var, body: Term) -> Option<Term> {
    let mut encoder = Encoder::new(Arc::clone(terms.signature()), false);
    let (mut meaning, mut pending, mut met) = (FxHashMap::default(), vec![body], rustc_hash::FxHashSet::default());
    while let Some(term) = pending.pop() {
        let (op, args) = (terms.op(term), terms.args(term));
        let is_open = match op {
            _ if term.is_constant() || op == Op::Var(var) || !met.insert(term) => continue,
            Op::Sum => true,
            Op::Mul => args[0].is_number(),
            _ if !terms.mentions(term, var) => false,
            Op::IntDiv | Op::Mod => args[1].is_number() && args[1] != Term::ZERO,
            Op::Eq | Op::Le | Op::Ite => args.iter().all(|&arg| !matches!(terms.ty(arg), Type::Member(_))),
            Op::Not | Op::And | Op::Or | Op::OneOf => true,
            _ => false,
        };
        if is_open {
            pending.extend(args);
        } else if terms.mentions(term, var) {
            return None;
        } else {
            let name = Dynamic::new_const(format!("${}", meaning.len()), &encoder.sort(terms.ty(term)));
            encoder.done.insert(term, name.clone());
            meaning.insert(name, term);
        }
    }
    let (bound, body) = (encoder.encode(terms, terms.var(var)), encoder.formula(terms, body));
    let in_sort = encoder.membership(terms, &bound, terms.var_sort(var));
    let goal = Goal::new(false, false, false);
    goal.assert(&z3::ast::exists_const(&[&bound], &[], &in_sort.into_iter().fold(body, |body, fits| body & fits)));
    let tactic = Tactic::new("qe").and_then(&Tactic::new("simplify")).try_for(PATIENCE);
    let mut cases = Args::new();
    for case in tactic.apply(&goal, None).ok()?.list_subgoals() {
        let parts = case.get_formulas().into_iter().map(|part| decode(terms, &mut meaning, &part.into()));
        let parts: Args = parts.collect::<Option<_>>()?;
        cases.push(terms.and(parts));
    }
    Some(terms.or(cases))
}

pub(super) fn decode(terms: &mut Terms, meaning: &mut FxHashMap<Dynamic, Term>, expr: &Dynamic) -> Option<Term> {
    if let Some(known) = meaning.get(expr).copied().or_else(|| number(terms, expr)) {
        return Some(known);
    }
    let kind = expr.safe_decl().ok()?.kind();
    let args: Args = deep(|| expr.children().iter().map(|arg| decode(terms, meaning, arg)).collect::<Option<_>>())?;
    let term = match (kind, &args[..]) {
        (DeclKind::True, _) => Term::TRUE,
        (DeclKind::False, _) => Term::FALSE,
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
        (DeclKind::ToReal, &[inner]) => inner,
        _ => return None,
    };
    meaning.insert(expr.clone(), term);
    Some(term)
}
