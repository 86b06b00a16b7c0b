//! Durative actions in an environment that says when they end: starting, cancelling and concluding them.

use std::time::Instant;

use super::Ending;
use super::agent::Author;
use super::replay::Begun;
use super::runner::{Flow, Runner, TIME_TO_CANCEL, overdue};
use super::under_way::UnderWay;
use crate::deadline::Deadline;
use crate::error::{Error, Result};
use crate::online::environments::steps::{self, ENVIRONMENT};
use crate::online::environments::{Outcome, Percept};
use crate::online::journal::Entry;
use crate::theory::{Observation, Step};

/// How many concluded actions are remembered for the sake of a second answer.
const MAX_ECHOES: usize = 1024;

impl Runner<'_, '_> {
    /// Whether the next action must wait, because the environment takes one at a time.
    pub fn is_occupied(&mut self) -> bool {
        let is_serial = self.agent.is_live && !self.agent.under_way.is_empty() && !self.environment.overlaps_actions();
        if is_serial && !std::mem::replace(&mut self.aftermath.has_noted_queue, true) {
            let (action, options) = (&self.agent.under_way[0].action, &mut self.agent.options);
            options.note(format_args!(
                "note: the next action waits for `{action}` to end: actions overlap only in an environment that says \
                 so, by version 2 of the protocol or by `overlaps_actions`"
            ));
        }
        is_serial
    }

    /// The start is on the disk before the environment hears of it.
    pub fn launch(&mut self, Begun { act, origin, id }: Begun) -> Result<()> {
        self.append(&[Entry::Begin(&self.agent.interpreter.projector.show_act(&act))])?;
        self.record(&Step { act, seen: Observation::default() }, Author::Controller(origin), None)?;
        let action = &self.agent.activity(id).ok_or_else(Error::internal)?.action;
        self.environment.execute(action, &self.reporter)
    }

    fn send_cancels(&mut self, is_meant: impl Fn(&UnderWay) -> bool) -> Result<()> {
        for own in self.agent.under_way.iter_mut().filter(|own| own.cancelled_at.is_none() && is_meant(own)) {
            (own.cancelled_at, own.is_asked_about) = (Some(Instant::now()), true);
            self.environment.cancel(&own.action, &self.reporter)?;
        }
        Ok(())
    }

    /// Does not wait for the disk. The journal gets the silent steps, so that a resumed run knows of the decision.
    pub fn cancel_dropped(&mut self) -> Result<()> {
        let mut dropped = if self.agent.under_way.is_empty() { Vec::new() } else { self.agent.dropped() };
        dropped.retain(|&id| self.agent.activity(id).is_some_and(|own| own.cancelled_at.is_none()));
        if !dropped.is_empty() && self.agent.silent > 0 {
            self.append(&[Entry::Silent(self.agent.silent)])?;
        }
        self.send_cancels(|own| dropped.contains(&own.action.id))
    }

    /// When an action under way is cancelled for its time limit, or else given up.
    fn limit_of(&self, own: &UnderWay) -> Option<Instant> {
        let limit = own.since.checked_add(self.agent.options.action_timeout.filter(|_| self.agent.is_live)?)?;
        Some(own.cancelled_at.map_or(limit, |cancelled| limit.max(cancelled + TIME_TO_CANCEL)))
    }

    pub fn next_limit(&self) -> Option<Instant> {
        self.agent.under_way.iter().filter_map(|own| self.limit_of(own)).min()
    }

    /// Deals with the actions that have failed, or passed their time limit.
    pub fn supervise(&mut self) -> Flow<()> {
        let is_late = |own: &&UnderWay| self.limit_of(own).is_some_and(|limit| limit <= Instant::now());
        if let Some(own) = self.agent.under_way.iter().find(is_late) {
            let action = own.action.clone();
            if own.cancelled_at.is_none() {
                self.send_cancels(|own| own.action.id == action.id)?;
            } else if !self.reporter.has_news() {
                let time = self.later_time(None)?;
                self.pass_to(time, &Percept::default())?;
                self.close(action.id, Outcome::cancelled(Percept::default()))?;
                self.abandoned.push(action);
            }
        }
        while let Some(told) = self.aftermath.failures.pop_front() {
            let act = steps::read_step(self.agent.interpreter, ENVIRONMENT, &told.action)?.act;
            self.after_failure(&act, told)?;
        }
        Ok(())
    }

    /// Records what became of an action under way. One that its program has dropped is cancelled unless it is done.
    pub fn close(&mut self, id: u64, outcome: Outcome) -> Result<()> {
        let (is_dropped, limit) = (self.agent.dropped().contains(&id), self.agent.options.action_timeout);
        let own = self.agent.activity(id).ok_or_else(Error::internal)?;
        let (action, is_late) = (&own.action, own.cancelled_at.is_some() && !self.is_stopping);
        let echo = own.is_asked_about.then_some((id, matches!(outcome, Outcome::Done(_))));
        let (text, failure) = match outcome {
            Outcome::Running => return Ok(()),
            Outcome::Unknown => {
                return Err(Error::message(format!("the environment cannot tell what became of `{action}`")));
            }
            Outcome::Done(seen) => (format!("end {action}{seen}"), None),
            Outcome::Failed(_, seen) if is_dropped => {
                (format!("cancel {action}{}", Percept { result: None, ..seen }), None)
            }
            Outcome::NotStarted if is_dropped => (format!("cancel {action}"), None),
            Outcome::Failed(reason, seen) => {
                (format!("end {action} failed{seen}"), Some(if is_late { overdue(limit) } else { reason }))
            }
            Outcome::NotStarted => (format!("end {action} failed"), Some("it never started".into())),
        };
        let step = steps::read_step(self.agent.interpreter, ENVIRONMENT, &text)?;
        self.aftermath.echoes.extend(echo);
        self.aftermath.echoes.drain(..self.aftermath.echoes.len().saturating_sub(MAX_ECHOES));
        let told = self.record_outcome(&step, Author::Activity(id), failure)?;
        self.aftermath.failures.extend(step.seen.failed.then_some(told));
        Ok(())
    }

    /// The run is about to end, and nothing may go on without it.
    pub fn cancel_all(&mut self) -> Result<()> {
        self.is_stopping = true;
        let is_live = self.agent.is_live;
        self.send_cancels(|_| is_live)
    }

    /// Cancels what is under way when a run ends, and records the answers that come within a second.
    pub fn wind_down(&mut self, ending: &Ending) {
        if !self.agent.is_live || self.agent.under_way.is_empty() {
            return;
        }
        let mut is_listening = self.cancel_all().is_ok() && !matches!(ending, Ending::Error(Error::Inconsistent(_)));
        *self.agent.interpreter.projector.deadline() = Deadline::after(Some(2 * TIME_TO_CANCEL));
        let until = Instant::now() + TIME_TO_CANCEL;
        while is_listening && !self.agent.under_way.is_empty() && self.require_environment().is_ok() {
            let report =
                until.checked_duration_since(Instant::now()).and_then(|left| self.reporter.receive(left, false));
            is_listening = report.is_some_and(|report| self.take(report).is_ok());
        }
        *self.agent.interpreter.projector.deadline() = self.deadline.clone();
        for UnderWay { action, .. } in &self.agent.under_way {
            self.agent.options.note(format_args!("warning: `{action}` was begun, and its outcome is not known"));
        }
    }
}
