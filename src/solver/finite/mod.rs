//! Questions in which every unknown has few values, as clauses for an incremental SAT solver.

mod circuit;
mod distinct;
mod encode;
mod totalizer;

use batsat::Lit;
use rustc_hash::FxHashMap;

use crate::deadline::Deadline;
use crate::error::Result;
use crate::logic::{Term, Terms, deep};
pub use circuit::CONFLICT;
use circuit::Phase;
pub use encode::Assignment;
use encode::{Encoder, keeps_finite};

/// A background this long is worth keeping asserted in a solver of its own.
const LARGE_BACKGROUND: usize = 24;
const MAX_SESSIONS: usize = 12;
/// A question with more conflicts than this is hard.
const EASY_CONFLICTS: u64 = 100;
/// Every search gives values to the variables that old questions left. A session starts afresh once it has this many
/// more than twice what its first question needed.
const SPARE_VARIABLES: usize = 128;

#[derive(Default)]
pub struct Finite {
    is_finite: FxHashMap<Term, bool>,
    /// The most recently used last.
    sessions: Vec<Session>,
}

/// A SAT solver takes back no clause. So only a beginning that the backgrounds share is asserted, and the rest assumed.
struct Session {
    /// The first formula of the large backgrounds that it serves.
    key: Option<Term>,
    encoder: Encoder,
    phase: Phase,
    asserted: Vec<Term>,
    /// How many formulas may be assumed. It grows whenever asserting turns out to have been hasty.
    slack: usize,
    max_variables: Option<usize>,
    /// How many equations there were when lemmas were last drawn from them.
    equations_seen: usize,
}

/// A background and some formulas, in the session that was used last.
pub struct Posed {
    /// One for each formula.
    formulas: Vec<Lit>,
    /// For the part of the background that is not asserted.
    rest: Vec<Lit>,
    /// Whether Z3's arithmetic may do better than a search.
    pub has_sums: bool,
}

impl Session {
    fn new(key: Option<Term>, phase: Phase, slack: usize) -> Session {
        let encoder = Encoder::new(phase);
        Session { key, encoder, phase, asserted: Vec::new(), slack, max_variables: None, equations_seen: 0 }
    }

    /// Fails with a formula that cannot be encoded.
    fn pose(&mut self, terms: &mut Terms, background: &[Term], formulas: &[Term]) -> std::result::Result<Posed, Term> {
        let shared = self.asserted.iter().zip(background).take_while(|(held, wanted)| held == wanted).count();
        if shared < self.asserted.len() {
            *self = Session::new(self.key, self.phase, (2 * self.slack).max(LARGE_BACKGROUND));
        } else if self.max_variables.is_some_and(|most| self.encoder.circuit.variables() > most) {
            *self = Session::new(self.key, Phase::Random, self.slack);
        }
        let is_due = self.key.is_some() && background.len() - shared > self.slack;
        self.assert(terms, &background[..if is_due { background.len() } else { shared }])?;
        let mut encoded = |formulas: &[Term]| -> std::result::Result<Vec<Lit>, Term> {
            formulas.iter().map(|&formula| self.encoder.encode(terms, formula).ok_or(formula)).collect()
        };
        let (rest, formulas) = (encoded(&background[self.asserted.len()..])?, encoded(formulas)?);
        self.max_variables.get_or_insert(2 * self.encoder.circuit.variables() + SPARE_VARIABLES);
        Ok(Posed { formulas, rest, has_sums: self.encoder.has_sums })
    }

    /// Extends the assertions to these.
    fn assert(&mut self, terms: &mut Terms, formulas: &[Term]) -> std::result::Result<(), Term> {
        let before = self.encoder.circuit.variables();
        for &formula in &formulas[self.asserted.len()..] {
            let holds = self.encoder.encode(terms, formula).ok_or(formula)?;
            self.encoder.circuit.clause([holds]);
            self.asserted.push(formula);
        }
        self.max_variables = self.max_variables.map(|most| most + 2 * (self.encoder.circuit.variables() - before));
        Ok(())
    }
}

impl Finite {
    /// Whether it has no quantifier, and all its unknowns have few values.
    pub fn covers(&mut self, terms: &Terms, term: Term) -> bool {
        if term.is_constant() {
            return true;
        } else if let Some(&known) = self.is_finite.get(&term) {
            return known;
        }
        let is_finite =
            keeps_finite(terms, term) && deep(|| terms.args(term).iter().all(|&arg| self.covers(terms, arg)));
        self.is_finite.insert(term, is_finite);
        is_finite
    }

    /// `None` if the question is not finite, or takes too many clauses.
    pub fn pose(&mut self, terms: &mut Terms, background: &[Term], formulas: &[Term]) -> Option<Posed> {
        let key = background.first().copied().filter(|_| background.len() >= LARGE_BACKGROUND);
        let alike = self.sessions.iter().rposition(|session| session.key == key);
        let asserted = alike.map_or(&[][..], |at| &self.sessions[at].asserted);
        let new = &background[if background.starts_with(asserted) { asserted.len() } else { 0 }..];
        if !formulas.iter().chain(new.iter().rev()).all(|&formula| self.covers(terms, formula)) {
            return None;
        }
        let mut session = alike.map_or_else(|| Session::new(key, Phase::Random, 0), |at| self.sessions.remove(at));
        let posed = session.pose(terms, background, formulas);
        let posed = posed.map_err(|formula| self.is_finite.insert(formula, false)).ok()?;
        if self.sessions.len() == MAX_SESSIONS {
            self.sessions.remove(0);
        }
        self.sessions.push(session);
        Some(posed)
    }

    fn session(&mut self) -> &mut Session {
        self.sessions.last_mut().expect("a question was posed")
    }

    /// Whether the background and the formulas at these positions can hold, if a short search tells.
    pub fn try_quickly(&mut self, posed: &Posed, used: &[usize], deadline: &Deadline) -> Option<bool> {
        self.search(posed, used, EASY_CONFLICTS, deadline)
    }

    /// The same for a search with so many conflicts. It goes on from what the last one learned.
    pub fn search(&mut self, posed: &Posed, used: &[usize], conflicts: u64, deadline: &Deadline) -> Option<bool> {
        let assumed = posed.rest.iter().copied().chain(used.iter().map(|&at| posed.formulas[at]));
        self.session().encoder.circuit.solve(&assumed.collect::<Vec<_>>(), conflicts, deadline)
    }

    /// Poses the last question again, for a long search.
    pub fn pose_as_hard(
        &mut self,
        terms: &mut Terms,
        background: &[Term],
        formulas: &[Term],
        deadline: &Deadline,
    ) -> Result<Option<Posed>> {
        let session = self.session();
        if session.phase == Phase::Random {
            *session = Session::new(session.key, Phase::Saved, session.slack);
        }
        let Some(posed) = self.pose(terms, background, formulas) else { return Ok(None) };
        let Session { encoder: Encoder { circuit, equations, .. }, equations_seen, .. } = self.session();
        if std::mem::replace(equations_seen, equations.len()) < equations.len() {
            // This propagates the assertions, which narrows the values that terms can have.
            circuit.solve(&[], 0, deadline);
            distinct::add_lemmas(circuit, equations, deadline)?;
        }
        Ok(Some(posed))
    }

    /// The world that the last search found.
    pub fn assignment(&mut self) -> Assignment {
        self.session().encoder.assignment()
    }

    /// Whether the last refutation needed the formula at this position.
    pub fn has_needed(&mut self, posed: &Posed, at: usize) -> bool {
        self.session().encoder.circuit.has_needed(posed.formulas[at])
    }
}
