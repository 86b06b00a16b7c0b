//! Regression: a formula about one situation as a formula about the initial one.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::reads::Cells;
use super::state::MAX_CASES;
use super::values::Values;
use crate::error::Result;
use crate::logic::{Args, Op, SymbolId, Term, Var, deep};
use crate::projection::{Projector, Situation};

/// A quantifier over more values than this is left to the solver.
pub(crate) const MAX_INSTANCES: u128 = 1 << 18;
/// The same for nested quantifiers together.
const MAX_NESTED_INSTANCES: u128 = 1 << 24;
/// And so are nested quantifiers of which more instances than this stay open.
const MAX_OPEN_INSTANCES: u32 = 1 << 17;
/// What an instance counts for that still holds a quantifier over a finite sort, which is far harder on the solver.
const QUANTIFIER_WEIGHT: u32 = 64;
/// Smaller terms are quicker to regress again than to look up.
const MIN_REMEMBERED_SIZE: u32 = 24;

/// Variables with their regressed values, innermost last.
pub type Bindings = SmallVec<[(Var, Term); 6]>;

pub(crate) struct Regression<'a> {
    pub projector: &'a mut Projector,
    pub situation: Situation,
    pub bindings: Bindings,
    /// The product of the sizes of the quantifiers being expanded.
    instances: u128,
    /// How many values of the variable in hand may be listed.
    pub(super) listable: u128,
    /// While reads are noted: the cells on which the values found for the variables in hand rest.
    pub(super) lookups: Vec<(SymbolId, Cells)>,
    /// How many quantifiers are being expanded.
    expanding: u32,
    /// The instances of the inner ones that were not decided outright.
    open_instances: u32,
    is_leaving_whole: bool,
    closed_done: FxHashMap<Term, Term>,
    /// Holds under the present bindings only.
    open_done: FxHashMap<Term, Term>,
}

impl Projector {
    /// Variables without a binding stay as they are.
    pub fn regress(&mut self, situation: Situation, term: Term, bindings: &[(Var, Term)]) -> Result<Term> {
        if term.is_constant() { Ok(term) } else { Regression::new(self, situation, bindings).regress(term) }
    }

    pub fn regress_all(&mut self, situation: Situation, terms: &[Term], bindings: &[(Var, Term)]) -> Result<Args> {
        Regression::new(self, situation, bindings).regress_all(terms)
    }
}

impl<'a> Regression<'a> {
    pub fn new(projector: &'a mut Projector, situation: Situation, bindings: &[(Var, Term)]) -> Self {
        let terms = &projector.terms;
        debug_assert!(bindings.iter().all(|&(var, value)| terms.fits(value, terms.ty(terms.var(var)))), "ill-sorted");
        let (closed_done, open_done) = Default::default();
        Regression {
            projector,
            situation,
            bindings: Bindings::from_slice(bindings),
            instances: 1,
            listable: MAX_INSTANCES,
            lookups: Vec::new(),
            expanding: 0,
            open_instances: 0,
            is_leaving_whole: false,
            closed_done,
            open_done,
        }
    }

    /// As part of quantifiers that have so many instances.
    pub fn within(
        projector: &'a mut Projector,
        situation: Situation,
        bindings: &[(Var, Term)],
        instances: u128,
    ) -> Self {
        Regression { instances, ..Regression::new(projector, situation, bindings) }
    }

    pub fn value_of(&self, var: Var) -> Option<Term> {
        self.bindings.iter().rev().find(|binding| binding.0 == var).map(|binding| binding.1)
    }

    pub fn with<T>(&mut self, var: Var, value: Term, job: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::take(&mut self.open_done);
        self.bindings.push((var, value));
        let result = job(self);
        self.bindings.pop();
        self.open_done = outer;
        result
    }

    pub fn regress_all(&mut self, terms: &[Term]) -> Result<Args> {
        let mut regressed = Args::new();
        for &term in terms {
            regressed.push(self.regress(term)?);
        }
        Ok(regressed)
    }

    pub fn regress(&mut self, term: Term) -> Result<Term> {
        if term.is_constant() {
            return Ok(term);
        } else if self.projector.terms.tree_size(term) < MIN_REMEMBERED_SIZE {
            return self.regress_node(term);
        }
        let is_closed = self.projector.terms.free_vars(term).is_empty();
        if let Some(&result) = if is_closed { &self.closed_done } else { &self.open_done }.get(&term) {
            return Ok(result);
        }
        self.projector.tick()?;
        let result = deep(|| self.regress_node(term))?;
        if is_closed { &mut self.closed_done } else { &mut self.open_done }.insert(term, result);
        Ok(result)
    }

    fn regress_arg(&mut self, term: Term, at: usize) -> Result<Term> {
        self.regress(self.projector.terms.args(term)[at])
    }

    fn regress_node(&mut self, term: Term) -> Result<Term> {
        let (op, arity) = (self.projector.terms.op(term), self.projector.terms.args(term).len());
        let mut args = Args::new();
        match op {
            Op::Var(var) => return Ok(self.value_of(var).unwrap_or(term)),
            Op::Exists(var) => return self.exists(var, term),
            Op::Known => {
                let (then, formula) = (self.situation.as_known_then(), self.projector.terms.args(term)[0]);
                let formula = self.projector.regress(then, formula, &self.bindings)?;
                return self.projector.known_where(then.knowledge, formula);
            }
            Op::Ite => match self.regress_arg(term, 0)? {
                Term::TRUE => return self.regress_arg(term, 1),
                Term::FALSE => return self.regress_arg(term, 2),
                condition => args.extend([condition, self.regress_arg(term, 1)?, self.regress_arg(term, 2)?]),
            },
            Op::And | Op::Or => {
                for at in 0..arity {
                    match self.regress_arg(term, at)? {
                        part if part == Term::bool(op == Op::Or) => return Ok(part),
                        part if part.is_constant() => {}
                        part => args.push(part),
                    }
                }
            }
            _ => {
                for at in 0..arity {
                    args.push(self.regress_arg(term, at)?);
                }
            }
        }
        if let (Op::Fluent(symbol), Some(_)) = (op, &self.projector.reads) {
            self.projector.note_read(self.situation, symbol, &args);
        }
        match op {
            Op::In(sort) => {
                // Where it stays open, the cases of a small sort suit every method.
                let terms = &mut self.projector.terms;
                let is_small = terms.signature().sort(sort).size().is_some_and(|size| size <= MAX_CASES);
                let member = terms.member(args[0], sort);
                Ok(if is_small && terms.op(member) == op {
                    terms.member_by_cases(terms.args(member)[0], sort)
                } else {
                    member
                })
            }
            Op::Fluent(symbol) if self.is_leaving_whole => {
                self.projector.read_by_cases(self.situation, symbol, &mut args, 0)
            }
            Op::Fluent(symbol) => self.projector.read(self.situation, symbol, &args),
            Op::Unconstrained(symbol) => {
                Ok(self.projector.terms.apply(Op::Unknown(symbol, self.situation.depth + 1), &args))
            }
            _ => Ok(self.projector.terms.apply(op, &args)),
        }
    }

    fn exists(&mut self, var: Var, quantified: Term) -> Result<Term> {
        let body = self.projector.terms.args(quantified)[0];
        let limit = MAX_INSTANCES.min(MAX_NESTED_INSTANCES / self.instances);
        if let Some(values) = self.values_for(var, body, limit)? {
            return match self.expand(var, body, values)? {
                Some(cases) => Ok(cases),
                None => self.leave_whole(var, quantified),
            };
        }
        let size = self.projector.terms.signature().sort(self.projector.terms.var_sort(var)).size();
        if size.is_none_or(|size| size > MAX_INSTANCES) {
            return self.leave(var, quantified);
        }
        self.open_instances = self.open_instances.saturating_add(QUANTIFIER_WEIGHT);
        self.leave_whole(var, quantified)
    }

    /// `None` if this is the outermost quantifier, and too much stays open under it.
    fn expand(&mut self, var: Var, body: Term, values: Values) -> Result<Option<Term>> {
        let (outer, mut cases) = (self.instances, Args::new());
        self.open_instances *= u32::from(self.expanding > 0);
        self.instances = outer.saturating_mul(values.listed_count().max(1));
        self.expanding += 1;
        let mut scan = self.projector.scan(values, std::slice::from_ref(&var), body);
        while let Some(value) = scan.next_within(self.projector, self.situation, &self.bindings, self.instances)? {
            self.projector.tick()?;
            match self.with(var, value, |inner| inner.regress(body))? {
                Term::FALSE => {}
                Term::TRUE => {
                    cases = Args::from_slice(&[Term::TRUE]);
                    break;
                }
                case => {
                    cases.push(case);
                    self.open_instances = self.open_instances.saturating_add(u32::from(self.expanding > 1));
                }
            }
            if self.expanding == 1 && self.open_instances > MAX_OPEN_INSTANCES {
                (self.instances, self.expanding) = (outer, 0);
                return Ok(None);
            }
        }
        (self.instances, self.expanding) = (outer, self.expanding - 1);
        Ok(Some(self.projector.terms.or(cases)))
    }

    /// Leaves a quantifier to the solver.
    fn leave(&mut self, var: Var, quantified: Term) -> Result<Term> {
        let (bound, body) = (self.spare(var, &[quantified]), self.projector.terms.args(quantified)[0]);
        let body = self.with(var, self.projector.terms.var(bound), |inner| inner.regress(body))?;
        Ok(self.projector.terms.exists(bound, body))
    }

    /// Leaves a quantifier with too many instances to the solver, and splits nothing inside it into cases either.
    fn leave_whole(&mut self, var: Var, quantified: Term) -> Result<Term> {
        let outer = (self.instances, self.is_leaving_whole);
        (self.instances, self.is_leaving_whole) = (MAX_NESTED_INSTANCES, true);
        let left = self.leave(var, quantified);
        (self.instances, self.is_leaving_whole) = outer;
        left
    }

    /// A variable like `var` that is free neither in a bound value nor in `others`.
    pub fn spare(&mut self, var: Var, others: &[Term]) -> Var {
        let in_use = self.bindings.iter().map(|binding| &binding.1).chain(others);
        self.projector.spare(var, |terms, var| in_use.clone().any(|&term| terms.mentions(term, var)))
    }
}
