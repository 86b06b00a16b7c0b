//! Satisfiability, models and cores. The only module that names Z3.

mod eliminate;
mod encode;
mod horn;
mod model;
mod session;

use std::sync::Arc;

use z3::ast::Bool;

use crate::deadline::Deadline;
use crate::error::{Error, Result};
use crate::logic::{Term, Terms};
use encode::Encoder;
pub use horn::{Clause, is_ground};
pub use model::Model;
use session::{Session, Verdict};

/// A background this long is worth keeping asserted in a solver of its own.
const LARGE_BACKGROUND: usize = 24;
const MAX_SESSIONS: usize = 12;
/// Longer cores are not shrunk, since that takes a check for each member.
const MAX_SHRUNK_CORE: usize = 200;

pub fn z3_version() -> String {
    z3::full_version().trim_start_matches("Z3 ").to_owned()
}

/// Starts Z3 at the first question. A free variable is an unknown constant, inside its sort if it is bounded.
///
/// Each question has a background, which stays asserted so that the next can reuse any common prefix of it.
#[derive(Default)]
pub struct Solver {
    pub deadline: Deadline,
    /// How many questions Z3 was asked.
    pub checks: u64,
    encoder: Option<Encoder>,
    for_small: Option<Session>,
    /// The most recently used last.
    for_large: Vec<Session>,
}

impl Solver {
    pub fn is_satisfiable(&mut self, terms: &mut Terms, background: &[Term], question: Term) -> Result<bool> {
        self.ask(terms, background, question, |_, verdict| Ok(verdict.is_satisfiable))
    }

    pub fn model(&mut self, terms: &mut Terms, background: &[Term], question: Term) -> Result<Option<Model>> {
        let model = self.ask(terms, background, question, |z3, verdict| match verdict.is_satisfiable {
            true => z3.get_model().map(Some).ok_or_else(|| Error::undecided("Z3 gave no model")),
            false => Ok(None),
        })?;
        Ok(model.map(|model| Model::new(model, terms)))
    }

    /// Whether a number can have another value than it has in the model, where that may be irrational.
    pub fn can_differ(
        &mut self,
        terms: &mut Terms,
        background: &[Term],
        number: Term,
        model: &mut Model,
    ) -> Result<bool> {
        let value = model.evaluate(terms, number).ok_or_else(|| Error::undecided("Z3 gave no value"))?;
        let any_formula_on_it = terms.le(number, Term::ZERO);
        self.in_scope(terms, background, |session, encoder, terms, deadline| {
            session.prepare(encoder, terms, any_formula_on_it);
            session.z3().assert(encoder.encode(terms, number).ne(value));
            Ok(session.check(&[], deadline)?.is_satisfiable)
        })
    }

    /// The positions of some `candidates` that cannot all hold together with `question`, or `None` if they all can.
    pub fn core(&mut self, terms: &mut Terms, candidates: &[Term], question: Term) -> Result<Option<Vec<usize>>> {
        self.in_scope(terms, &[], |session, encoder, terms, deadline| {
            session.assert(encoder, terms, question);
            let switches: Vec<Bool> = (0..candidates.len()).map(|at| Bool::new_const(format!("$use{at}"))).collect();
            for (switch, &candidate) in switches.iter().zip(candidates) {
                let candidate = session.prepare(encoder, terms, candidate);
                session.z3().assert(switch.implies(candidate));
            }
            let mut refute = |used: &[usize]| -> Result<Option<Vec<usize>>> {
                let assumptions: Vec<Bool> = used.iter().map(|&at| switches[at].clone()).collect();
                Ok(match session.check(&assumptions, deadline)? {
                    Verdict { is_satisfiable: true, .. } => None,
                    // Only the incremental solver is sure to track its assumptions.
                    Verdict { by: Some(_), .. } => Some(used.to_vec()),
                    Verdict { by: None, .. } => {
                        let core: rustc_hash::FxHashSet<Bool> = session.z3().get_unsat_core().into_iter().collect();
                        Some(used.iter().copied().filter(|&at| core.contains(&switches[at])).collect())
                    }
                })
            };
            let Some(mut core) = refute(&(0..candidates.len()).collect::<Vec<_>>())? else { return Ok(None) };
            let mut needed = 0;
            while needed < core.len() && core.len() <= MAX_SHRUNK_CORE {
                match refute(&[&core[..needed], &core[needed + 1..]].concat()) {
                    Ok(Some(smaller)) => core = smaller,
                    _ => needed += 1,
                }
            }
            Ok(Some(core))
        })
    }

    fn ask<T>(
        &mut self,
        terms: &mut Terms,
        background: &[Term],
        question: Term,
        read: impl FnOnce(&z3::Solver, &Verdict) -> Result<T>,
    ) -> Result<T> {
        self.in_scope(terms, background, |session, encoder, terms, deadline| {
            session.assert(encoder, terms, question);
            let verdict = session.check(&[], deadline)?;
            read(verdict.by.as_ref().unwrap_or(session.z3()), &verdict)
        })
    }

    /// Runs a job in a scope of its own, on top of the background.
    fn in_scope<T>(
        &mut self,
        terms: &mut Terms,
        background: &[Term],
        job: impl FnOnce(&mut Session, &mut Encoder, &mut Terms, &Deadline) -> Result<T>,
    ) -> Result<T> {
        self.deadline.check()?;
        // Z3 would work out the products that were left undone for being too large.
        terms.limit_passed().map_or(Ok(()), |limit| Err(Error::undecided(limit)))?;
        self.checks += 1;
        let encoder = self.encoder.get_or_insert_with(|| Encoder::new(Arc::clone(terms.signature()), false));
        let session = if background.len() < LARGE_BACKGROUND {
            self.for_small.get_or_insert_with(|| Session::new(encoder, terms))
        } else {
            let alike = self.for_large.iter().rposition(|session| session.formulas.first() == background.first());
            let reused = alike.or((self.for_large.len() == MAX_SESSIONS).then_some(0));
            let session = reused.map_or_else(|| Session::new(encoder, terms), |at| self.for_large.remove(at));
            self.for_large.push(session);
            self.for_large.last_mut().expect("just pushed")
        };
        session.hold(encoder, terms, background);
        session.push();
        let result = job(session, encoder, terms, &self.deadline);
        match session.has_scopes {
            true => session.pop(),
            false => *session = Session::new(encoder, terms),
        }
        result
    }
}

/// An SMT-LIB script that is `unsat` exactly if the formulas cannot all hold. It has no `set-logic` or `set-info`,
/// and ends with `(check-sat)`.
pub fn smtlib(terms: &mut Terms, formulas: &[Term]) -> String {
    let mut encoder = Encoder::new(Arc::clone(terms.signature()), false);
    let mut session = Session::new(&mut encoder, terms);
    formulas.iter().for_each(|&formula| session.assert(&mut encoder, terms, formula));
    let script = session.with_stack(|| session.z3().to_smt2());
    let lines = script.lines().filter(|line| !line.starts_with(';') && !line.starts_with("(set-info"));
    lines.flat_map(|line| [line, "\n"]).collect()
}
