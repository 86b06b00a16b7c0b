//! Removing quantifiers over numbers, with every result checked.
//!
//! `exists x. body` is a disjunction of cases if each case implies the body at some term for `x`, and the body implies
//! the disjunction. Those are questions without quantifiers, so neither `project` nor any tactic of Z3 is trusted.

mod linear;
mod project;
#[cfg(test)]
mod tests;

use rustc_hash::FxHashMap;

use super::encode::Encoder;
use super::model::constant;
use super::separate::Separations;
use super::session::{Session, Verdict};
use crate::deadline::{Deadline, Work};
use crate::error::Result;
use crate::logic::{Args, Op, Term, Terms, Type, Var, deep};
use linear::Linear;
use project::{Case, Point};

/// What one quantifier may take for each unit of effort.
const CASES: usize = 32;
const WORK: Work = Work::of_millis(750);

/// Why a quantifier stays.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Obstacle {
    /// It is not linear, or a case failed its check.
    Lasting,
    /// This effort was not enough.
    Effort(u32),
}

type Outcome<T> = std::result::Result<T, Obstacle>;

/// What is kept from one question to the next.
#[derive(Default)]
pub struct Eliminations {
    session: Option<Session>,
    pub separations: Separations,
    /// By the variable and its body, in which the inner quantifiers are dealt with.
    outcomes: FxHashMap<(Var, Term), Outcome<Term>>,
    /// The formulas for which more effort would change nothing.
    prepared: FxHashMap<Term, Term>,
    /// For an existential formula, its body with a free variable of its own.
    opened: FxHashMap<Term, Term>,
}

pub struct Eliminator<'a> {
    kept: &'a mut Eliminations,
    encoder: &'a mut Encoder,
    terms: &'a mut Terms,
    deadline: &'a Deadline,
    effort: u32,
    /// For the quantifier in hand.
    turn: Deadline,
    propose: fn(&mut Terms, &mut Point, Var, Term) -> Case,
    done: FxHashMap<(Term, Option<bool>), Term>,
    /// Whether more effort might remove more.
    pub is_cut_short: bool,
}

impl<'a> Eliminator<'a> {
    pub fn new(
        kept: &'a mut Eliminations,
        encoder: &'a mut Encoder,
        terms: &'a mut Terms,
        deadline: &'a Deadline,
        effort: u32,
    ) -> Eliminator<'a> {
        let (propose, done) = (project::case_at, FxHashMap::default());
        Eliminator {
            kept,
            encoder,
            terms,
            deadline,
            effort,
            turn: deadline.clone(),
            propose,
            done,
            is_cut_short: false,
        }
    }

    /// An equal term, without the quantifiers over numbers that occur in linear arithmetic alone.
    pub fn equivalent(&mut self, term: Term) -> Result<Term> {
        self.rewrite(term, None)
    }

    /// The same for a formula that is to be asserted, where a new unknown serves for a value that is said to exist.
    pub fn assertable(&mut self, formula: Term) -> Result<Term> {
        if !self.terms.quantifies_numbers(formula) {
            return Ok(formula);
        } else if let Some(&known) = self.kept.prepared.get(&formula) {
            return Ok(known);
        }
        let prepared = self.rewrite(formula, Some(true))?;
        self.kept.prepared.extend((!self.is_cut_short).then_some((formula, prepared)));
        Ok(prepared)
    }

    /// `sign` is the truth value that helps the assertion, if there is just one and no quantifier is around the term.
    fn rewrite(&mut self, term: Term, sign: Option<bool>) -> Result<Term> {
        if !self.terms.quantifies_numbers(term) {
            return Ok(term);
        } else if let Some(&known) = self.done.get(&(term, sign)) {
            return Ok(known);
        }
        let (op, mut args) = (self.terms.op(term), self.terms.copy_args(term));
        let result = deep(|| match op {
            Op::Exists(var) if sign == Some(true) => {
                let opened = *self.kept.opened.entry(term).or_insert_with(|| opened(self.terms, var, args[0]));
                self.rewrite(opened, sign)
            }
            Op::Exists(var) => {
                let body = self.rewrite(args[0], None)?;
                self.exists(var, body)
            }
            _ => {
                let sign =
                    sign.filter(|_| matches!(op, Op::Not | Op::And | Op::Or)).map(|sign| sign != (op == Op::Not));
                for arg in &mut args {
                    *arg = self.rewrite(*arg, sign)?;
                }
                Ok(self.terms.apply(op, &args))
            }
        })?;
        self.done.insert((term, sign), result);
        Ok(result)
    }

    fn exists(&mut self, var: Var, body: Term) -> Result<Term> {
        let narrowed = self.terms.exists(var, body);
        if !self.terms.ty(self.terms.var(var)).is_number() {
            return Ok(narrowed);
        } else if self.terms.op(narrowed) != Op::Exists(var) || self.terms.args(narrowed)[0] != body {
            return self.rewrite(narrowed, None);
        }
        let outcome = match self.kept.outcomes.get(&(var, body)) {
            Some(&Err(Obstacle::Effort(tried))) if tried < self.effort => self.eliminate(var, body)?,
            Some(&known) => known,
            None => self.eliminate(var, body)?,
        };
        self.kept.outcomes.insert((var, body), outcome);
        self.is_cut_short |= matches!(outcome, Err(Obstacle::Effort(_)));
        Ok(outcome.unwrap_or(narrowed))
    }

    fn eliminate(&mut self, var: Var, body: Term) -> Result<Outcome<Term>> {
        self.turn = self.deadline.within(WORK.times(self.effort.into()));
        let mut session = self.kept.session.take().unwrap_or_else(|| Session::new(self.encoder, self.terms));
        let outcome = match Linear::of(self.terms, var, body) {
            Some(linear) => {
                self.cases(&mut session, &linear).map(|cases| self.terms.substitute(cases, &linear.meanings))
            }
            None => self.sentence(var, body),
        };
        self.kept.session = Some(session);
        self.deadline.check()?;
        super::failure::check().map(|()| outcome)
    }

    /// A formula about numbers alone is true if it is satisfiable, linear or not.
    fn sentence(&mut self, var: Var, body: Term) -> Outcome<Term> {
        let (mut body, mut vars) = (body, vec![var]);
        while let Op::Exists(inner) = self.terms.op(body) {
            body = self.terms.args(body)[0];
            vars.push(inner);
        }
        let is_open = |part| match self.terms.op(part) {
            Op::Var(var) => !vars.contains(&var) || !self.terms.is_bounded(var) || !self.terms.ty(part).is_number(),
            Op::Exists(_) | Op::Fluent(_) | Op::Unknown(..) | Op::Unconstrained(_) => true,
            // A quotient by zero is an unknown too.
            Op::Div | Op::IntDiv | Op::Mod => {
                !self.terms.args(part)[1].is_number() || self.terms.args(part)[1] == Term::ZERO
            }
            _ => false,
        };
        if self.terms.subterms([body]).into_iter().any(is_open) {
            return Err(Obstacle::Lasting);
        }
        let mut session = Session::new(self.encoder, self.terms);
        session.hold(self.encoder, self.terms, &[body]);
        Ok(Term::bool(self.check(&mut session)?.is_satisfiable))
    }

    fn cases(&mut self, session: &mut Session, linear: &Linear) -> Outcome<Term> {
        let cases = self.cover(session, linear)?;
        for &Case { formula, witness } in &cases {
            let is_sound = [formula, witness].iter().all(|&part| !self.terms.mentions(part, linear.var))
                && self.terms.fits(witness, self.terms.ty(self.terms.var(linear.var)))
                && self.is_witnessed(session, linear, Case { formula, witness })?;
            is_sound.then_some(()).ok_or(Obstacle::Lasting)?;
        }
        Ok(self.terms.or(cases.iter().map(|case| case.formula).collect::<Args>()))
    }

    /// Cases of which one holds wherever the body does.
    fn cover(&mut self, session: &mut Session, &Linear { var, body, .. }: &Linear) -> Outcome<Vec<Case>> {
        let (mut cases, mut uncovered) = (Vec::new(), vec![body]);
        loop {
            self.hold(session, &uncovered);
            let verdict = self.check(session)?;
            if !verdict.is_satisfiable {
                return Ok(cases);
            } else if cases.len() >= CASES * self.effort as usize {
                return Err(Obstacle::Effort(self.effort));
            }
            let mut point = self.point(session, &verdict, body).ok_or(Obstacle::Lasting)?;
            let case = (self.propose)(self.terms, &mut point, var, body);
            if point.value(self.terms, case.formula) != Term::TRUE {
                return Err(Obstacle::Lasting);
            }
            cases.push(case);
            uncovered.push(self.terms.not(case.formula));
        }
    }

    fn is_witnessed(&mut self, session: &mut Session, linear: &Linear, case: Case) -> Outcome<bool> {
        let instance = self.terms.substitute(linear.body, &[(linear.var, case.witness)]);
        let fails = self.terms.and_not(case.formula, instance);
        if instance == case.formula || fails == Term::FALSE {
            return Ok(true);
        }
        self.hold(session, &[fails]);
        Ok(!self.check(session)?.is_satisfiable)
    }

    fn hold(&mut self, session: &mut Session, formulas: &[Term]) {
        let (terms, mut formulas) = (&mut *self.terms, formulas.to_vec());
        let has_type = |ty| terms.free_vars(formulas[0]).iter().any(|&var| terms.ty(terms.var(var)) == ty);
        let is_mixed =
            (has_type(Type::Int) && has_type(Type::Real)) || formulas.iter().any(|&formula| terms.has_floor(formula));
        // Each form is hard on some problems, so they take turns as the effort goes 1, 4, 16 and on.
        if is_mixed && self.effort.ilog2() % 4 == 2 {
            formulas.iter_mut().for_each(|formula| *formula = self.kept.separations.of(terms, *formula));
        }
        session.hold(self.encoder, terms, &formulas);
    }

    fn check(&self, session: &mut Session) -> Outcome<Verdict> {
        self.turn.check().and_then(|()| session.check(&[], &self.turn)).map_err(|_| Obstacle::Effort(self.effort))
    }

    fn point(&mut self, session: &Session, verdict: &Verdict, body: Term) -> Option<Point> {
        let (model, mut values) = (session.model(verdict)?, FxHashMap::default());
        for var in self.terms.free_vars(body).to_vec() {
            let name = self.terms.var(var);
            let value = model.eval(&self.encoder.encode(self.terms, name), true)?;
            values.insert(name, constant(self.terms, &value)?);
        }
        Some(Point(values))
    }
}

/// Skolem's form of an existential formula.
fn opened(terms: &mut Terms, var: Var, body: Term) -> Term {
    let (name, sort) = (terms.var_name(var).to_owned(), terms.var_sort(var));
    if terms.signature().sort(sort).size() == Some(0) {
        return Term::FALSE;
    }
    let unknown = terms.new_var(&name, sort);
    terms.substitute(body, &[(var, terms.var(unknown))])
}
