//! The library's front door: text in, answers out.

mod chance;
mod conditional;
mod history;
mod planning;
mod proofs;
mod query;
mod questions;
mod running;
mod schedule;
mod solving;
mod timed_goals;
mod trials;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

pub use chance::{Probability, ReachOptions};
pub use history::History;
pub use proofs::VerifyOptions;
pub use query::{Answer, Query};
pub use solving::{Solution, SolveOptions};
pub use trials::{TrialOptions, Trials};

use crate::deadline::Deadline;
use crate::error::Result;
use crate::logic::Term;
use crate::program::Interpreter;
use crate::projection::{Projector, Situation, Tiers};
use crate::source::Source;
use crate::syntax;
use crate::theory::{Checker, CodeId, Observation, Theory};

/// Once a reasoner has grown by this many nodes beyond twice what one job needed, it starts afresh.
const MAX_KEPT_NODES: usize = 3_000_000;

/// Answers questions about one theory, and keeps what it worked out for the next.
///
/// Formulas and programs are given as text in the theory's language. A reasoner stays on the thread that made it;
/// for parallel work, make one on each thread from the same [`Theory`].
///
/// ```
/// use regolog::{History, PlanOptions, Query, Reasoner, Theory, Value};
///
/// let theory = Theory::parse(
///     "fluent left; fluent right;
///      action clear_left { effect not left; }
///      action clear_right { effect not right; }
///      action look { senses left; }
///      initially oneof(left, right);",
/// )?;
/// let mut reasoner = Reasoner::new(&theory);
///
/// assert_eq!(reasoner.query(&Query::new("right"))?.value, None);
/// let history = History::new("look -> false");
/// assert_eq!(reasoner.query(&Query::new("right").after(&history))?.value, Some(Value::Bool(true)));
///
/// let plan = reasoner.plan_goal("not left and not right", PlanOptions::default().shortest())?;
/// assert_eq!(plan.found().unwrap(), ["clear_left", "clear_right"]);
/// # Ok::<(), regolog::Error>(())
/// ```
pub struct Reasoner {
    pub(crate) interpreter: Interpreter,
    timeout: Option<Duration>,
    /// Stops a job while it is set.
    pub(crate) interrupt: Option<Arc<AtomicBool>>,
    histories: history::Followed,
    questions: questions::Questions,
    /// The belief after the history that a probability was last asked about.
    belief: Option<(crate::projection::Moment, crate::chance::Belief)>,
    /// The size when the last job began, and the most that any one job has added.
    size: (usize, usize),
}

impl std::fmt::Debug for Reasoner {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Reasoner").field(&self.theory()).finish()
    }
}

impl Reasoner {
    /// This is cheap: Z3 starts only when a question needs it.
    pub fn new(theory: &Theory) -> Reasoner {
        Reasoner::with_tiers(theory, Tiers::default())
    }

    pub(crate) fn with_tiers(theory: &Theory, tiers: Tiers) -> Reasoner {
        let interpreter = Interpreter::new(Projector::new(&theory.0, tiers));
        let (histories, questions) = Default::default();
        Reasoner { interpreter, timeout: None, interrupt: None, histories, questions, belief: None, size: (0, 0) }
    }

    /// Limits each later call. One that takes longer fails with [`Error::Undecided`](crate::Error::Undecided).
    pub fn set_timeout(&mut self, timeout: Option<Duration>) {
        self.timeout = timeout;
    }

    /// Fails with [`Error::Inconsistent`](crate::Error::Inconsistent) if no world agrees with the initial database.
    pub fn check(&mut self) -> Result<()> {
        self.begin_job();
        self.initial_situation().map(drop)
    }

    pub(crate) fn theory(&self) -> Theory {
        Theory(Arc::clone(&self.interpreter.projector.theory))
    }

    pub(crate) fn projector(&mut self) -> &mut Projector {
        &mut self.interpreter.projector
    }

    /// Starts the clock. No term, moment or program of an earlier job may be used after this.
    pub(crate) fn begin_job(&mut self) {
        let size = self.interpreter.projector.size() + self.interpreter.program_count() + self.histories.size();
        self.size = (size, self.size.1.max(size.saturating_sub(self.size.0)));
        if size > 2 * self.size.1 + MAX_KEPT_NODES || self.interpreter.projector.terms.limit_passed().is_some() {
            *self = Reasoner {
                timeout: self.timeout,
                interrupt: self.interrupt.take(),
                ..Reasoner::with_tiers(&self.theory(), self.interpreter.projector.tiers)
            };
        }
        let deadline = Deadline::after(self.timeout);
        *self.projector().deadline() =
            self.interrupt.iter().fold(deadline, |own, flag| own.or_when(Arc::clone(flag), Duration::ZERO));
    }

    /// Before any step or reading. Fails if it is inconsistent.
    pub(crate) fn initial_situation(&mut self) -> Result<Situation> {
        let start = self.projector().begin(&Observation::default())?;
        self.projector().confirm(start)
    }

    pub(crate) fn checked<T>(
        &mut self,
        source: &Arc<Source>,
        check: impl FnOnce(&mut Checker) -> Option<T>,
    ) -> Result<T> {
        let checked = self.interpreter.checked(source, check)?;
        self.interpreter.projector.check_limits().map(|()| checked)
    }

    /// A formula or term.
    pub(crate) fn expression(&mut self, source: &Arc<Source>) -> Result<Term> {
        let expression = syntax::parse_expression(source)?;
        self.checked(source, |checker| checker.expression(&expression))
    }

    pub(crate) fn formula(&mut self, source: &Arc<Source>) -> Result<Term> {
        let expression = syntax::parse_expression(source)?;
        self.checked(source, |checker| checker.formula(&expression))
    }

    pub(crate) fn program(&mut self, text: &str) -> Result<CodeId> {
        let source = Source::new("<program>", text);
        let program = syntax::parse_program(&source)?;
        self.checked(&source, |checker| checker.program(&program))
    }
}
