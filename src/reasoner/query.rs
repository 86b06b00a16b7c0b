//! Asking what is known after a history.

use std::sync::Arc;

use super::{History, Reasoner};
use crate::error::{Error, Result};
use crate::logic::{Term, Type, Value};
use crate::projection::{Explanation, Moment, Tier};
use crate::source::Source;

/// A formula or term, and the situation to read it in.
#[derive(Clone, Debug)]
pub struct Query {
    expression: Arc<Source>,
    history: Option<History>,
    at: Option<usize>,
}

impl Query {
    /// Asks about the initial situation.
    pub fn new(expression: impl Into<String>) -> Query {
        Query { expression: Source::new("<query>", expression), history: None, at: None }
    }

    /// Asks about the end of a history.
    pub fn after(self, history: &History) -> Query {
        Query { history: Some(history.clone()), ..self }
    }

    /// Asks about the situation after this many steps, given the whole history.
    pub fn at(self, steps: usize) -> Query {
        Query { at: Some(steps), ..self }
    }
}

/// What is known.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Answer {
    /// The value that the query has in every world. `None` if it is unknown.
    pub value: Option<Value>,
    /// Whether every action of the history was possible. `None` if that is unknown.
    pub executable: Option<bool>,
}

struct Answered {
    end: Moment,
    depth: u32,
    term: Term,
    value: Option<Term>,
    executable: Option<bool>,
}

impl Reasoner {
    /// Fails with [`Error::Inconsistent`] if no world agrees with the history.
    pub fn query(&mut self, query: &Query) -> Result<Answer> {
        let Answered { value, executable, .. } = self.answer(query)?;
        Ok(Answer { value: value.and_then(|value| self.projector().terms.value(value)), executable })
    }

    /// The grounds for the answer to a query. This costs more than the answer.
    pub fn explain(&mut self, query: &Query) -> Result<Explanation> {
        let Answered { end, depth, term, value, .. } = self.answer(query)?;
        self.projector().explain(end, depth, term, value)
    }

    /// An SMT-LIB script for any solver. For a formula, it is `unsat` exactly if the formula is known to be true.
    /// For a term, it is `unsat` exactly if the term is known, and its comment names the value.
    pub fn smtlib(&mut self, query: &Query) -> Result<String> {
        let (end, depth, term) = self.locate(query)?;
        let projector = self.projector();
        let claimed = if projector.terms.ty(term) == Type::Bool {
            Term::TRUE
        } else {
            let (knowledge, situation) =
                (projector.confirm(end)?.knowledge, projector.situation(projector.ancestor(end, depth)));
            let regressed = projector.regress(situation, term, &[])?;
            projector
                .some_value(knowledge, regressed)?
                .ok_or_else(|| Error::message("the term is unknown, and has no named value to test"))?
        };
        let (shown, value) = (projector.terms.show(term), projector.terms.show(claimed));
        let script = projector.obligation(end, depth, term, claimed)?;
        Ok(format!(
            "; unsat exactly if `{shown}` is known to be {value} after {depth} steps\n(set-logic ALL)\n{script}"
        ))
    }

    /// The slowest tier that the last query needed.
    pub(crate) fn tier_used(&self) -> Tier {
        self.interpreter.projector.tier_used
    }

    fn asked(&mut self, source: &Arc<Source>) -> Result<Term> {
        match self.questions.get(&source.text) {
            Some(term) => Ok(term),
            None => self.expression(source).inspect(|&term| self.questions.remember(&source.text, term)),
        }
    }

    pub(super) fn locate(&mut self, query: &Query) -> Result<(Moment, u32, Term)> {
        self.begin_job();
        let term = self.asked(&query.expression)?;
        let end = match &query.history {
            Some(history) => self.follow(history)?,
            None => self.projector().begin(&Default::default())?,
        };
        let length = self.projector().situation(end).depth;
        match query.at.unwrap_or(length as usize) {
            at if at <= length as usize => Ok((end, at as u32, term)),
            at => Err(Error::message(format!("there is no situation after {at} steps: the history has {length}"))),
        }
    }

    fn answer(&mut self, query: &Query) -> Result<Answered> {
        let (end, depth, term) = self.locate(query)?;
        self.projector().tier_used = Tier::KnownValues;
        let is_about_the_past = depth < self.projector().situation(end).depth;
        let confirmed = self.confirm(end, is_about_the_past)?;
        let moment = is_about_the_past.then(|| self.earlier(end, depth));
        let projector = self.projector();
        // What was learned at the end is put in as a term is read, which spares building most of it.
        let mut situation = moment.map_or(confirmed.situation, |moment| projector.situation(moment));
        situation.knowledge = confirmed.situation.knowledge;
        let regressed = projector.regress(situation, term, &[])?;
        let value = projector.value(situation.knowledge, regressed)?;
        Ok(Answered { end, depth, term, value, executable: confirmed.executable })
    }
}
