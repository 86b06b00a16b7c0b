//! Letting time pass in a run.

use super::agent::Author;
use super::runner::Runner;
use crate::error::{Error, Result};
use crate::logic::{Term, Type, Value};
use crate::online::environments::steps::{self, ENVIRONMENT};
use crate::online::environments::{Elapsed, EnvironmentKind};
use crate::online::journal::Entry;
use crate::projection::{Projector, Schedule, Situation};
use crate::theory::{Act, CodeId, Observation, Reading, Step};

impl Runner<'_, '_> {
    /// Fails if the action takes time, and the environment keeps none.
    pub fn require_time_for(&self, act: &Act) -> Result<()> {
        let projector = &self.agent.interpreter.projector;
        let takes_time = act.is_wait() || projector.theory.action(act.action).phase.is_some();
        if takes_time && self.environment.environment_kind() != EnvironmentKind::Simulator {
            return Err(Error::message(format!(
                "`{}` takes time, which only the simulator keeps",
                projector.show_act(act)
            )));
        }
        Ok(())
    }

    /// Waits as the program says, or until the next event if it is blocked. False if no time passed.
    pub fn pass_time(&mut self, own: Option<(Act, Option<CodeId>)>) -> Result<bool> {
        own.iter().try_for_each(|(wait, _)| self.require_time_for(wait))?;
        let text = own.as_ref().map(|(wait, _)| self.agent.interpreter.projector.show_act(wait));
        let Some(Elapsed { cut_at, seen }) = self.environment.pass_time(text.as_deref())? else { return Ok(false) };
        let mut seen = steps::read_step(self.agent.interpreter, ENVIRONMENT, &format!("wait for 0{seen}"))?.seen;
        match (own, cut_at) {
            (Some((act, origin)), None) => {
                self.append(&[Entry::Begin(&text.unwrap_or_default())])?;
                self.record(&Step { act, seen }, Author::Controller(origin), None)?
            }
            (own, time) => {
                let time = time.ok_or_else(Error::internal)?;
                let (projector, wait) = (&mut self.agent.interpreter.projector, own.map(|own| own.0));
                let act = cut_short(projector, self.agent.now, wait, time, &mut seen)?;
                self.agent.schedule.get_or_insert_with(|| Schedule::at_start(&self.agent.actions));
                self.record(&Step { act, seen }, Author::Environment(None), None)?
            }
        };
        Ok(true)
    }
}

/// The step in which time passes until an event, and no longer than the program's wait, if it has one. Where that tells
/// something, the time is added to what is seen.
fn cut_short(
    projector: &mut Projector,
    situation: Situation,
    wait: Option<Act>,
    time: Value,
    seen: &mut Observation,
) -> Result<Act> {
    let (before, terms) = (projector.now(situation)?, &mut projector.terms);
    let (time, now) = (terms.number(time.to_string().parse().map_err(|_| Error::internal())?), terms.now());
    let (length, mut said) = (terms.sub(time, before), terms.le(time, now));
    let (mut first, is_ahead) = (terms.lapse(length), terms.le(Term::ZERO, length));
    let lasts = wait.as_ref().map_or(Term::TRUE, |wait| terms.le(length, wait.delay()));
    let is_plain = terms.and([is_ahead, lasts]);
    if projector.is_known(situation.knowledge, is_plain)? {
        first.delay = length;
    } else {
        let terms = &mut projector.terms;
        seen.readings.extend(terms.signature().clock.map(|sensor| Reading {
            sensor,
            args: Default::default(),
            value: time,
        }));
        if let Some((own, wait)) = wait.and_then(|wait| Some((wait.said(terms)?, wait))) {
            first.delay = terms.ite(lasts, first.delay, wait.delay());
            said = if terms.ty(own) == Type::Bool {
                terms.or([own, said])
            } else {
                let left = terms.sub(time, now);
                let is_shorter = terms.le(own, left);
                terms.ite(is_shorter, own, left)
            };
        }
    }
    let wait = Act::wait(&mut projector.terms, first, said);
    projector.name_wait(situation, &wait)
}
