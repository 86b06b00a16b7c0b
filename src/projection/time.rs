//! The time in a situation, and waits as steps of a history.
//!
//! Inside a search a wait is a regressed length of time, which may differ from world to world. A plan or a run must
//! give it as `wait until` or `wait for`, in words that mean the same in every world.

use rustc_hash::FxHashMap;

use super::{Knowledge, Projector, Situation};
use crate::error::{Error, Result};
use crate::logic::{Crossing, Op, Term, Type, Value, deep};
use crate::theory::Act;

/// The times of a history's actions and events. Each is `None` where it is not the same in every world.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Schedule {
    /// Each step that is no wait, with its time.
    pub actions: Vec<(Option<Value>, String)>,
    /// The time after the last step.
    pub time: Option<Value>,
}

impl Schedule {
    /// That of actions which were all done before any time passed.
    pub(crate) fn at_start(actions: &[String]) -> Schedule {
        let time = Some(Value::Int(0));
        Schedule { actions: actions.iter().map(|action| (time.clone(), action.clone())).collect(), time }
    }
}

impl Projector {
    /// Regressed.
    pub fn now(&mut self, situation: Situation) -> Result<Term> {
        let now = self.terms.now();
        self.regress(situation, now, &[])
    }

    /// The time, if it is known. So it is not if the solver gives up.
    pub fn known_time(&mut self, situation: Situation) -> Result<Option<Value>> {
        let now = self.now(situation)?;
        let value = self.value(situation.knowledge, now).or_else(|_| self.check_limits().map(|()| None))?;
        Ok(value.and_then(|value| self.terms.value(value)))
    }

    /// Whether some symbol has a new value after each step, however little time it takes.
    pub fn has_fleeting_symbols(&self) -> bool {
        !self.fleeting.is_empty()
    }

    /// The wait that takes this long, which must be regressed and not negative.
    pub fn passing(&mut self, delay: Term) -> Act {
        Act::passing(&mut self.terms, delay)
    }

    pub(super) fn show_wait(&self, said: Term) -> String {
        let word = if self.terms.ty(said) == Type::Bool { "until" } else { "for" };
        format!("wait {word} {}", self.terms.show_within(said, usize::MAX))
    }

    /// A regressed length of time without the cases that cannot arise where `given` holds. That keeps the values of
    /// continuous fluents from growing with each wait.
    pub fn plain_delay(&mut self, knowledge: Knowledge, given: Term, delay: Term) -> Result<Term> {
        let (Op::Ite, &[_, then, otherwise]) = (self.terms.op(delay), self.terms.args(delay)) else {
            return Ok(self.value(knowledge, delay)?.unwrap_or(delay));
        };
        for case in [otherwise, then] {
            let is_it = self.terms.eq(delay, case);
            let differs = self.terms.and_not(given, is_it);
            if !self.is_possible(knowledge, differs)? {
                return deep(|| self.plain_delay(knowledge, given, case));
            }
        }
        Ok(delay)
    }

    /// A step of a history with its length regressed and plain, if it is a wait.
    pub fn regress_wait(&mut self, situation: Situation, mut act: Act) -> Result<Act> {
        if act.is_wait() {
            act = self.regress_act(situation, &act)?;
            act.args[0] = self.plain_delay(situation.knowledge, Term::TRUE, act.delay())?;
        }
        Ok(act)
    }

    /// The same wait, in words that a history can hold. Fails if its end depends on a value that nothing holds any more.
    pub fn name_wait(&mut self, situation: Situation, wait: &Act) -> Result<Act> {
        let (knowledge, delay) = (situation.knowledge, wait.delay());
        let said = self.reduce(knowledge, wait.said(&self.terms).unwrap_or(delay));
        for attempt in if self.unknowns([said]).is_empty() { [said, delay] } else { [delay, said] } {
            let Some(said) = self.in_present_words(attempt) else { continue };
            let first = match self.terms.ty(said) {
                Type::Bool => self.terms.crossing(said).ok(),
                _ => Some(self.terms.lapse(said)),
            };
            let Some(first) = first else { continue };
            let (exists, meant) =
                (self.regress(situation, first.exists, &[])?, self.regress(situation, first.delay, &[])?);
            let agrees = [exists, self.terms.eq(meant, delay)];
            let agrees = self.terms.and(agrees);
            if self.is_known(knowledge, agrees)? {
                return Ok(Act::wait(&mut self.terms, Crossing { exists: Term::TRUE, delay }, said));
            }
        }
        let wait = self.show_act(wait);
        Err(Error::undecided(format!(
            "`{wait}` ends at a time that depends on earlier values, so no step of a history can say it"
        )))
    }

    /// The actions, each wait among them named.
    pub fn name_waits(&mut self, mut situation: Situation, acts: &mut [Act]) -> Result<()> {
        let count = acts.iter().rposition(Act::is_wait).map_or(0, |last| last + 1);
        for act in &mut acts[..count] {
            if act.is_wait() {
                *act = self.name_wait(situation, act)?;
            }
            situation = self.foresee(situation, act)?;
        }
        Ok(())
    }

    /// The term with each unknown value read as its fluent's present one, which is a guess. `None` if no text says it.
    fn in_present_words(&mut self, term: Term) -> Option<Term> {
        let present = self.terms.rewrite(term, &mut FxHashMap::default(), &mut |terms, part| match terms.op(part) {
            Op::Unknown(symbol, _) => Some(terms.apply(Op::Fluent(symbol), &terms.copy_args(part))),
            _ => None,
        });
        let signature = self.terms.signature();
        let has_text = |part| match self.terms.op(part) {
            Op::Fluent(symbol) => signature.clock != Some(symbol) || self.theory.names.values.get("now").is_none(),
            Op::Unknown(..) | Op::Floor => false,
            _ => true,
        };
        (self.terms.free_vars(present).is_empty() && self.terms.subterms([present]).into_iter().all(has_text))
            .then_some(present)
    }
}
