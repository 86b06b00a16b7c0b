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

/// How much had been asserted when a scope was opened.
#[derive(Clone, Copy, Default)]
struct Mark {
    formulas: usize,
    met: usize,
    hard_parts: usize,
}

pub struct Session {
    z3: z3::Solver,
    pub(super) formulas: Vec<Term>,
    /// The subterms whose side conditions are asserted.
    met: IndexSet<Term, FxBuildHasher>,
    /// The quantifiers and nonlinear operators among them.
    hard_parts: usize,
    scopes: Vec<Mark>,
    time_limit: Option<Duration>,
}

/// The answer to a check, and the Z3 solver that gave it.
pub struct Verdict {
    pub is_satisfiable: bool,
    pub by: Option<z3::Solver>,
}

fn limit_time(z3: &z3::Solver, limit: Duration) {
    let mut params = Params::new();
    params.set_u32("timeout", u32::try_from(limit.as_millis()).unwrap_or(u32::MAX - 1).max(1));
    // Z3 would otherwise swallow Ctrl-C.
    params.set_bool("ctrl_c", false);
    z3.set_params(&params);
}

impl Session {
    pub fn new(encoder: &mut Encoder, terms: &mut Terms) -> Session {
        let z3 = z3::Solver::new();
        encoder.axioms(terms).iter().for_each(|axiom| z3.assert(axiom));
        let (formulas, met, scopes) = Default::default();
        Session { z3, formulas, met, hard_parts: 0, scopes, time_limit: None }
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
        self.scopes.push(Mark { formulas: self.formulas.len(), met: self.met.len(), hard_parts: self.hard_parts });
        self.z3.push();
    }

    pub fn pop(&mut self) {
        let mark = self.scopes.pop().unwrap_or_default();
        self.formulas.truncate(mark.formulas);
        while self.met.len() > mark.met {
            self.met.pop();
        }
        self.hard_parts = mark.hard_parts;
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
                Op::Exists(_) => self.hard_parts += 1,
                Op::Mul if !args[0].is_number() => self.hard_parts += 1,
                Op::Div | Op::IntDiv | Op::Mod if !args[1].is_number() => self.hard_parts += 1,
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
        let (start, patience) = (Instant::now(), deadline.remaining().unwrap_or(PATIENCE));
        let mut methods = if self.hard_parts > 0 {
            vec![Method::Incremental, Method::Whole, Method::Eliminating]
        } else {
            vec![Method::Incremental]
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
                let by = self.solver_for(method, turn.min(left));
                let z3 = by.as_ref().unwrap_or(&self.z3);
                let answer = self.with_stack(|| match assumptions {
                    [] => z3.check(),
                    _ => z3.check_assumptions(assumptions),
                });
                if answer != SatResult::Unknown {
                    return Ok(Verdict { is_satisfiable: answer == SatResult::Sat, by });
                }
                reason = z3.get_reason_unknown().unwrap_or_default();
                if reason.contains("timeout") || reason.contains("cancel") {
                    methods.push(method);
                }
            }
            turn = turn.saturating_mul(3);
        }
        deadline.check()?;
        Err(Error::undecided(format!("Z3 gave up: {reason}")))
    }

    /// `None` for this session's own solver.
    fn solver_for(&mut self, method: Method, limit: Duration) -> Option<z3::Solver> {
        let z3 = match method {
            Method::Incremental => {
                // Setting a parameter costs as much as a check, so a limit that is nearly right stays.
                if self.time_limit.is_none_or(|set| set.abs_diff(limit) > Duration::from_millis(100)) {
                    limit_time(&self.z3, limit);
                    self.time_limit = Some(limit);
                }
                return None;
            }
            Method::Whole => z3::Solver::new(),
            Method::Eliminating => {
                Tactic::new("simplify").and_then(&Tactic::new("qe")).and_then(&Tactic::new("smt")).solver()
            }
        };
        limit_time(&z3, limit);
        self.z3.get_assertions().iter().for_each(|assertion| z3.assert(assertion));
        Some(z3)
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
