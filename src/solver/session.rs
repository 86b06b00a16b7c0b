//! One incremental Z3 solver, and what is asserted in it.

use std::time::{Duration, Instant};

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use z3::ast::Bool;
use z3::{Params, SatResult, Tactic};

use super::encode::Encoder;
use crate::deadline::Deadline;
use crate::error::{Error, Result};
use crate::logic::{Op, Term, Terms};

/// With no deadline, one question gets this long.
const PATIENCE: Duration = Duration::from_secs(60);
/// How long each method gets at first where there are several to try.
const FIRST_TURN: Duration = Duration::from_millis(250);
/// The work that a check may do before it needs a timer: some tens of milliseconds.
const QUICK_WORK: u32 = 200_000;
const QUICK_TIME: Duration = Duration::from_millis(60);

#[derive(Clone, Copy, Default)]
struct HardParts {
    quantifiers: usize,
    nonlinear: usize,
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

/// What stops one check.
#[derive(Clone, Copy, PartialEq)]
pub enum Limit {
    /// In Z3's own count of its steps.
    Work(u32),
    /// This takes a timer thread, which costs more than a small check does.
    Time(Duration),
}

impl Limit {
    pub fn set_in(self, z3: &z3::Solver) {
        let (work, milliseconds) = match self {
            Limit::Work(work) => (work, u32::MAX),
            Limit::Time(time) => (0, u32::try_from(time.as_millis()).unwrap_or(u32::MAX - 1).max(1)),
        };
        let mut params = Params::new();
        params.set_u32("rlimit", work);
        params.set_u32("timeout", milliseconds);
        // Z3 would otherwise swallow Ctrl-C.
        params.set_bool("ctrl_c", false);
        z3.set_params(&params);
    }
}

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

    /// Z3's incremental core is weak on quantifiers and nonlinear arithmetic, where each of its other methods also
    /// fails on some easy cases. So there they take turns, which grow longer.
    pub fn check(&mut self, assumptions: &[Bool], deadline: &Deadline) -> Result<Verdict> {
        // Z3's count of work misses most of what quantifiers and nonlinear arithmetic cost.
        let work = QUICK_WORK.max((self.met.len() as u32).next_power_of_two().saturating_mul(64));
        let quick = match self.hard {
            HardParts { quantifiers: 0, nonlinear: 0 } => Some(Limit::Work(work)),
            HardParts { nonlinear: 0, .. } => Some(Limit::Time(QUICK_TIME * (work / QUICK_WORK).min(8))),
            _ => None,
        };
        if let Some(Ok(verdict)) = quick.map(|limit| self.attempt(Method::Incremental, limit, assumptions)) {
            return Ok(verdict);
        }
        let (start, patience) = (Instant::now(), deadline.remaining().unwrap_or(PATIENCE));
        let mut methods = match self.hard {
            HardParts { quantifiers: 0, nonlinear: 0 } => vec![Method::Incremental],
            HardParts { nonlinear: 0, .. } => vec![Method::Whole, Method::Eliminating, Method::Incremental],
            _ => vec![Method::Incremental, Method::Whole, Method::Eliminating],
        };
        let mut turn = if methods.len() > 1 || deadline.is_interruptible() { FIRST_TURN } else { Duration::MAX };
        let mut reason = String::new();
        while !methods.is_empty() {
            for method in std::mem::take(&mut methods) {
                deadline.check()?;
                let Some(left) = patience.checked_sub(start.elapsed()) else {
                    let reason =
                        format!("Z3 gave no answer in {} s; a timeout can allow it longer", patience.as_secs());
                    return Err(Error::undecided(reason));
                };
                match self.attempt(method, Limit::Time(turn.min(left)), assumptions) {
                    Ok(verdict) => return Ok(verdict),
                    Err(why) => reason = why,
                }
                methods.extend((reason.contains("timeout") || reason.contains("cancel")).then_some(method));
            }
            turn = turn.saturating_mul(3);
        }
        deadline.check()?;
        Err(Error::undecided(format!("Z3 gave up: {reason}")))
    }

    /// Fails with Z3's reason.
    fn attempt(&mut self, method: Method, limit: Limit, assumptions: &[Bool]) -> std::result::Result<Verdict, String> {
        let by = match method {
            Method::Incremental => None,
            Method::Whole => Some(z3::Solver::new()),
            Method::Eliminating => {
                Some(Tactic::new("simplify").and_then(&Tactic::new("qe")).and_then(&Tactic::new("smt")).solver())
            }
        };
        match &by {
            Some(fresh) => {
                limit.set_in(fresh);
                self.z3.get_assertions().iter().for_each(|assertion| fresh.assert(assertion));
            }
            // Setting a parameter costs as much as a check.
            None if self.limit.replace(limit) != Some(limit) => limit.set_in(&self.z3),
            None => {}
        }
        let z3 = by.as_ref().unwrap_or(&self.z3);
        match self.with_stack(|| if assumptions.is_empty() { z3.check() } else { z3.check_assumptions(assumptions) }) {
            SatResult::Unknown => {
                let reason = z3.get_reason_unknown().unwrap_or_default();
                if by.is_none() && self.hard.quantifiers > 0 {
                    self.renew();
                }
                Err(reason)
            }
            answer => Ok(Verdict { is_satisfiable: answer == SatResult::Sat, by }),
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
    /// Quantifier elimination first.
    Eliminating,
}
