//! One incremental Z3 solver, and what is asserted in it.

use std::time::Duration;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use z3::ast::Bool;
use z3::{SatResult, Tactic};

use super::encode::Encoder;
use super::failure::{self, guarded};
use super::limit::{Limit, counted};
use crate::deadline::{Deadline, Work};
use crate::error::{Error, Result};
use crate::logic::{Op, Term, Terms};

/// With no deadline, one question gets this long.
const PATIENCE: Duration = Duration::from_secs(60);
/// What each method gets at first where there are several to try.
pub const FIRST_TURN: Work = Work::of_millis(250);
/// The work that a check may do before it needs a timer.
const QUICK_WORK: Work = Work::of_millis(120);

/// Runs a job under the deadline or, if that has no end, under `PATIENCE`.
pub fn patiently<T>(deadline: &Deadline, job: impl FnOnce(&Deadline) -> Result<T>) -> Result<T> {
    if deadline.remaining().is_some() {
        return job(deadline);
    }
    let own = deadline.at_most(PATIENCE);
    job(&own).map_err(|error| match own.remaining() {
        Some(Duration::ZERO) => Error::undecided(format!(
            "the solver gave no answer in {} s; a timeout can allow it longer",
            PATIENCE.as_secs()
        )),
        _ => error,
    })
}

#[derive(Clone, Copy, Default)]
struct HardParts {
    quantifiers: usize,
    nonlinear: usize,
    roundings: usize,
}

/// How much had been asserted when a scope was opened.
#[derive(Clone, Copy, Default)]
struct Mark {
    formulas: usize,
    met: usize,
    hard: HardParts,
}

pub struct Session {
    z3: z3::Solver,
    pub(super) formulas: Vec<Term>,
    /// The subterms whose side conditions are asserted.
    met: IndexSet<Term, FxBuildHasher>,
    hard: HardParts,
    scopes: Vec<Mark>,
    limit: Option<Limit>,
    /// Whether Z3 still has the scopes. If not, the session lasts only for the question at hand.
    pub(super) has_scopes: bool,
}

/// The answer to a check, and the Z3 solver that gave it.
pub struct Verdict {
    pub is_satisfiable: bool,
    pub by: Option<z3::Solver>,
}

/// Fails with Z3's reason.
type Attempt = std::result::Result<Verdict, String>;

impl Session {
    pub fn new(encoder: &mut Encoder, terms: &mut Terms) -> Session {
        let z3 = z3::Solver::new();
        encoder.axioms(terms).iter().for_each(|axiom| z3.assert(axiom));
        let (formulas, met, scopes) = Default::default();
        Session { z3, formulas, met, hard: HardParts::default(), scopes, limit: None, has_scopes: true }
    }

    pub fn z3(&self) -> &z3::Solver {
        &self.z3
    }

    /// Z3 recurses on the depth of a formula.
    pub fn with_stack<T>(&self, call: impl FnOnce() -> T) -> T {
        let bytes = (self.met.len() << 10).clamp(1 << 20, 1 << 30);
        stacker::maybe_grow(bytes, bytes, call)
    }

    pub fn push(&mut self) {
        self.scopes.push(Mark { formulas: self.formulas.len(), met: self.met.len(), hard: self.hard });
        self.z3.push();
    }

    pub fn pop(&mut self) {
        let mark = self.scopes.pop().unwrap_or_default();
        self.formulas.truncate(mark.formulas);
        while self.met.len() > mark.met {
            self.met.pop();
        }
        self.hard = mark.hard;
        self.z3.pop(1);
    }

    /// Makes these the assertions, keeping as much as possible of what is there.
    pub fn hold(&mut self, encoder: &mut Encoder, terms: &mut Terms, formulas: &[Term]) {
        let shared = self.formulas.iter().zip(formulas).take_while(|(held, wanted)| held == wanted).count();
        while self.formulas.len() > shared {
            self.pop();
        }
        // What was shared once is likely to be shared again, so it gets a scope of its own.
        for missing in [&formulas[self.formulas.len()..shared], &formulas[shared..]] {
            if !missing.is_empty() {
                self.push();
                missing.iter().for_each(|&formula| self.assert(encoder, terms, formula));
            }
        }
    }

    pub fn assert(&mut self, encoder: &mut Encoder, terms: &mut Terms, formula: Term) {
        let encoded = self.prepare(encoder, terms, formula);
        self.z3.assert(encoded);
        self.formulas.push(formula);
    }

    /// Encodes a formula, and asserts that its atoms and free variables lie in their sorts.
    pub fn prepare(&mut self, encoder: &mut Encoder, terms: &mut Terms, formula: Term) -> Bool {
        let bounded = terms.free_vars(formula).iter().filter(|&&var| terms.is_bounded(var));
        let mut sorted: Vec<Term> = bounded.map(|&var| terms.var(var)).filter(|&var| self.met.insert(var)).collect();
        let mut pending = vec![formula];
        while let Some(term) = pending.pop() {
            let (op, args) = (terms.op(term), terms.args(term));
            if matches!(op, Op::Constant | Op::Var(_)) || !self.met.insert(term) {
                continue;
            }
            pending.extend(args);
            match op {
                Op::Exists(_) => self.hard.quantifiers += 1,
                Op::Mul if !args[0].is_number() => self.hard.nonlinear += 1,
                Op::Div | Op::IntDiv | Op::Mod if !args[1].is_number() => self.hard.nonlinear += 1,
                Op::IntDiv | Op::Mod | Op::Floor => self.hard.roundings += 1,
                _ if terms.declared_sort(term).is_some() && terms.free_vars(term).is_empty() => sorted.push(term),
                _ => {}
            }
        }
        for term in sorted {
            let value = encoder.encode(terms, term);
            if let Some(belongs) = terms.declared_sort(term).and_then(|sort| encoder.membership(terms, &value, sort)) {
                self.z3.assert(belongs);
            }
        }
        encoder.formula(terms, formula)
    }

    /// The model behind a verdict that the assertions can hold.
    pub fn model(&self, verdict: &Verdict) -> Option<z3::Model> {
        verdict.by.as_ref().unwrap_or(&self.z3).get_model()
    }

    /// Z3's incremental core is weak on quantifiers, rounding and nonlinear arithmetic, where a fresh solver also fails
    /// on some easy cases. So there they take turns, which grow longer.
    pub fn check(&mut self, assumptions: &[Bool], deadline: &Deadline) -> Result<Verdict> {
        let work = QUICK_WORK.max(Work(self.met.len().next_power_of_two() as u64 * 64));
        let quick = match self.hard {
            HardParts { quantifiers: 0, nonlinear: 0, .. } => Some(Limit::of_work(work, deadline)),
            // Z3's count of work misses most of what quantifiers and nonlinear arithmetic cost.
            HardParts { nonlinear: 0, .. } => Some(Limit::until(&deadline.within(Work(work.0 / 2).min(FIRST_TURN)))),
            _ => None,
        };
        match quick.map(|limit| self.attempt(Method::Incremental, limit, assumptions, deadline)) {
            Some(Ok(verdict)) => Ok(verdict),
            _ => patiently(deadline, |deadline| self.take_turns(assumptions, deadline)),
        }
    }

    fn take_turns(&mut self, assumptions: &[Bool], deadline: &Deadline) -> Result<Verdict> {
        let mut methods = match self.hard {
            HardParts { quantifiers: 0, nonlinear: 0, roundings: 0 } => vec![Method::Incremental],
            HardParts { nonlinear: 0, .. } => vec![Method::Whole, Method::Incremental],
            _ => vec![Method::Incremental, Method::Whole],
        };
        let mut turn = (methods.len() > 1 || deadline.is_interruptible()).then_some(FIRST_TURN);
        let mut reason = String::new();
        while !methods.is_empty() {
            for method in std::mem::take(&mut methods) {
                deadline.check()?;
                let limit = Limit::until(&turn.map_or_else(|| deadline.clone(), |turn| deadline.within(turn)));
                match self.attempt(method, limit, assumptions, deadline) {
                    Ok(verdict) => return Ok(verdict),
                    Err(why) => reason = why,
                }
                let was_stopped = ["timeout", "cancel", "resource"].iter().any(|word| reason.contains(word));
                methods.extend(was_stopped.then_some(method));
            }
            turn = turn.map(|turn| turn.times(3));
        }
        deadline.check()?;
        Err(Error::undecided(format!("Z3 gave up: {reason}")))
    }

    fn attempt(&mut self, method: Method, limit: Limit, assumptions: &[Bool], deadline: &Deadline) -> Attempt {
        // After a lost assertion, the answer would be to another question.
        failure::check().map_err(|error| error.to_string())?;
        if let Method::Whole = method {
            let by_fresh = || {
                // Given quantifiers, Z3's own choice would be to eliminate them, which it does wrongly under `mod`.
                let fresh = if self.hard.quantifiers > 0 { Tactic::new("smt").solver() } else { z3::Solver::new() };
                limit.set_in(&fresh);
                self.z3.get_assertions().iter().for_each(|assertion| fresh.assert(assertion));
                self.run(&fresh, assumptions, deadline).map(|verdict| Verdict { by: Some(fresh), ..verdict })
            };
            return guarded(by_fresh).unwrap_or_else(|error| Err(error.to_string()));
        }
        // Setting a parameter costs as much as a check.
        if self.limit.replace(limit) != Some(limit) {
            limit.set_in(&self.z3);
        }
        let attempt = self.run(&self.z3, assumptions, deadline);
        if attempt.is_err() && self.hard.quantifiers > 0 && failure::check().is_ok() {
            self.renew();
        }
        attempt
    }

    fn run(&self, z3: &z3::Solver, assumptions: &[Bool], deadline: &Deadline) -> Attempt {
        let check = || if assumptions.is_empty() { z3.check() } else { z3.check_assumptions(assumptions) };
        match counted(z3, deadline, || self.with_stack(check)) {
            SatResult::Unknown => Err(failure::reason_for_giving_up(z3)),
            answer => Ok(Verdict { is_satisfiable: answer == SatResult::Sat, by: None }),
        }
    }

    /// A solver that was stopped while it worked on quantifiers can crash in a later check.
    fn renew(&mut self) {
        let fresh = z3::Solver::new();
        // A scope makes it incremental.
        fresh.push();
        self.z3.get_assertions().iter().for_each(|assertion| fresh.assert(assertion));
        (self.z3, self.limit, self.has_scopes) = (fresh, None, false);
    }
}

#[derive(Clone, Copy)]
enum Method {
    Incremental,
    /// A fresh solver, which chooses its procedure from the whole problem.
    Whole,
}
