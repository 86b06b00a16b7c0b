//! Satisfiability, models and cores. The only module that names Z3 or the SAT solver.

mod decode;
mod eliminate;
mod encode;
mod failure;
mod finite;
mod horn;
mod limit;
mod model;
mod portfolio;
mod separate;
mod session;

use std::sync::Arc;

use z3::ast::Bool;

use crate::deadline::Deadline;
use crate::error::{Error, Result};
use crate::logic::{Term, Terms};
use eliminate::{Eliminations, Eliminator};
use encode::Encoder;
use failure::guarded;
pub use failure::is_in_z3;
pub use horn::{Clause, is_ground};
pub use model::Model;
pub use portfolio::Witness;
use session::{FIRST_TURN, Session, Verdict, patiently};

/// A background this long is worth keeping asserted in a solver of its own.
const LARGE_BACKGROUND: usize = 24;
const MAX_SESSIONS: usize = 12;
/// Longer cores are not shrunk, since that takes a check for each member.
const MAX_SHRUNK_CORE: usize = 200;
/// The effort that `eliminate` spends on one quantifier.
const ELIMINATION_EFFORT: u32 = 4;

pub fn z3_version() -> String {
    z3::full_version().trim_start_matches("Z3 ").to_owned()
}

/// Starts Z3 at the first question. A free variable is an unknown constant, inside its sort if it is bounded.
///
/// Each question has a background, which stays asserted so that the next can reuse any common prefix of it.
/// Quantifiers over numbers in linear arithmetic are removed first, so Z3 is left only with the others.
#[derive(Default)]
pub struct Solver {
    pub deadline: Deadline,
    /// How many questions were asked.
    pub checks: u64,
    started: Option<Started>,
    finite: finite::Finite,
    /// Whether Z3 has ever answered a finite question before the SAT solver did.
    has_z3_won: bool,
}

/// All that lives in Z3.
struct Started {
    encoder: Encoder,
    eliminations: Eliminations,
    for_small: Option<Session>,
    /// The most recently used last.
    for_large: Vec<Session>,
}

impl Solver {
    pub fn is_satisfiable(&mut self, terms: &mut Terms, background: &[Term], question: Term) -> Result<bool> {
        self.ask(terms, background, question, |_, verdict| Ok(verdict.is_satisfiable))
    }

    pub fn model(&mut self, terms: &mut Terms, background: &[Term], question: Term) -> Result<Option<Model>> {
        let model = self.ask(terms, background, question, |session, verdict| match verdict.is_satisfiable {
            true => session.model(verdict).map(Some).ok_or_else(|| Error::undecided("Z3 gave no model")),
            false => Ok(None),
        })?;
        Ok(model.map(|model| Model::new(model, terms)))
    }

    /// An equivalent formula, without those quantifiers over numbers that occur in linear arithmetic alone. One that
    /// has too many cases stays.
    pub fn eliminate(&mut self, terms: &mut Terms, formula: Term) -> Result<Term> {
        if !terms.quantifies_numbers(formula) {
            return Ok(formula);
        }
        self.with_z3(terms, |Started { encoder, eliminations, .. }, terms, deadline| {
            Eliminator::new(eliminations, encoder, terms, deadline, ELIMINATION_EFFORT).equivalent(formula)
        })
    }

    /// Whether, where `question` holds, a number can differ from its value in the model, which may be irrational.
    pub fn can_differ(
        &mut self,
        terms: &mut Terms,
        background: &[Term],
        question: Term,
        number: Term,
        model: &mut Model,
    ) -> Result<bool> {
        self.in_scope(terms, background, &[question], |session, encoder, terms, question, deadline| {
            let value = model.evaluate(terms, number).ok_or_else(|| Error::undecided("Z3 gave no value"))?;
            session.assert(encoder, terms, question[0]);
            session.z3().assert(encoder.encode(terms, number).ne(value));
            Ok(session.check(&[], deadline)?.is_satisfiable)
        })
    }

    /// The positions of some `candidates` that cannot all hold together with `question`, or `None` if they all can.
    pub fn core(&mut self, terms: &mut Terms, candidates: &[Term], question: Term) -> Result<Option<Vec<usize>>> {
        self.in_scope(terms, &[], &[&[question], candidates].concat(), |session, encoder, terms, all, deadline| {
            session.assert(encoder, terms, all[0]);
            let switches: Vec<Bool> = (0..candidates.len()).map(|at| Bool::new_const(format!("$use{at}"))).collect();
            for (switch, &candidate) in switches.iter().zip(&all[1..]) {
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
            portfolio::smallest_core(candidates.len(), &mut refute)
        })
    }

    fn ask<T>(
        &mut self,
        terms: &mut Terms,
        background: &[Term],
        question: Term,
        read: impl Fn(&Session, &Verdict) -> Result<T>,
    ) -> Result<T> {
        self.in_scope(terms, background, &[question], |session, encoder, terms, question, deadline| {
            session.assert(encoder, terms, question[0]);
            let verdict = session.check(&[], deadline)?;
            read(session, &verdict)
        })
    }

    /// Runs a job on some formulas in a scope of its own, on top of the background. While a quantifier has too many
    /// cases to remove, the job and the elimination take turns, which grow longer. So do two forms of a problem that
    /// mixes integers with reals.
    fn in_scope<T>(
        &mut self,
        terms: &mut Terms,
        background: &[Term],
        formulas: &[Term],
        mut job: impl FnMut(&mut Session, &mut Encoder, &mut Terms, &[Term], &Deadline) -> Result<T>,
    ) -> Result<T> {
        self.checks += 1;
        self.with_z3(terms, |z3, terms, deadline| {
            if !background.iter().chain(formulas).any(|&part| terms.quantifies_numbers(part) || terms.has_floor(part)) {
                return z3.in_scope(terms, background, |session, encoder, terms| {
                    job(session, encoder, terms, formulas, deadline)
                });
            }
            let mut effort = 1;
            patiently(deadline, |deadline| {
                loop {
                    let mut eliminator =
                        Eliminator::new(&mut z3.eliminations, &mut z3.encoder, terms, deadline, effort);
                    let all = background.iter().chain(formulas).map(|&formula| eliminator.assertable(formula));
                    let (all, is_cut_short) = (all.collect::<Result<Vec<Term>>>()?, eliminator.is_cut_short);
                    let mut forms = vec![all];
                    if forms[0].iter().any(|&formula| terms.has_floor(formula)) {
                        forms.push(
                            forms[0].iter().map(|&formula| z3.eliminations.separations.of(terms, formula)).collect(),
                        );
                    }
                    let (is_only_try, mut may_yet_succeed) = (!is_cut_short && forms.len() == 1, is_cut_short);
                    let mut last_error = Error::internal();
                    for (background, formulas) in forms.iter().map(|all| all.split_at(background.len())) {
                        let turn = if is_only_try {
                            deadline.clone()
                        } else {
                            deadline.within(FIRST_TURN.times(effort.into()))
                        };
                        match z3.in_scope(terms, background, |session, encoder, terms| {
                            job(session, encoder, terms, formulas, &turn)
                        }) {
                            Err(error) => last_error = error,
                            answer => return answer,
                        }
                        failure::check()?;
                        may_yet_succeed |= turn.check().is_err();
                    }
                    if !may_yet_succeed {
                        return Err(last_error);
                    }
                    deadline.check()?;
                    effort = (effort * 4).min(1 << 20);
                }
            })
        })
    }

    fn check_limits(&self, terms: &Terms) -> Result<()> {
        self.deadline.check()?;
        // A solver would work out the products that were left undone for being too large.
        terms.limit_passed().map_or(Ok(()), |limit| Err(Error::undecided(limit)))
    }

    fn with_z3<T>(
        &mut self,
        terms: &mut Terms,
        job: impl FnOnce(&mut Started, &mut Terms, &Deadline) -> Result<T>,
    ) -> Result<T> {
        self.check_limits(terms)?;
        let result = guarded(|| job(self.started.get_or_insert_with(|| Started::new(terms)), terms, &self.deadline));
        // A session in which a call failed may hold anything, and even freeing it can crash.
        result.inspect_err(|_| std::mem::forget(self.started.take()))?
    }
}

impl Started {
    fn new(terms: &Terms) -> Started {
        let encoder = Encoder::new(Arc::clone(terms.signature()), false);
        Started { encoder, eliminations: Eliminations::default(), for_small: None, for_large: Vec::new() }
    }

    fn in_scope<T>(
        &mut self,
        terms: &mut Terms,
        background: &[Term],
        job: impl FnOnce(&mut Session, &mut Encoder, &mut Terms) -> Result<T>,
    ) -> Result<T> {
        let encoder = &mut self.encoder;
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
        let result = job(session, encoder, terms);
        failure::check()?;
        match session.has_scopes {
            true => session.pop(),
            false => *session = Session::new(encoder, terms),
        }
        result
    }
}

/// An SMT-LIB script that is `unsat` exactly if the formulas cannot all hold. It has no `set-logic` or `set-info`,
/// and ends with `(check-sat)`.
pub fn smtlib(terms: &mut Terms, formulas: &[Term]) -> Result<String> {
    let script = guarded(|| {
        let mut encoder = Encoder::new(Arc::clone(terms.signature()), false);
        let mut session = Session::new(&mut encoder, terms);
        formulas.iter().for_each(|&formula| session.assert(&mut encoder, terms, formula));
        session.with_stack(|| session.z3().to_smt2())
    })?;
    let lines = script.lines().filter(|line| !line.starts_with(';') && !line.starts_with("(set-info"));
    Ok(lines.flat_map(|line| [line, "\n"]).collect())
}
