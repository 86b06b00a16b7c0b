//! What a run knows and has done, and which controller has the say.

use std::sync::Arc;
use std::time::Duration;

use super::monitor::Monitor;
use super::under_way::UnderWay;
use super::{RunOptions, RunStep};
use crate::error::{Error, Result, Statement};
use crate::logic::Value;
use crate::online::control::{Controller, Decision, Stuck};
use crate::online::environments::steps;
use crate::program::{Interpreter, Renewer};
use crate::projection::{Forgetter, Projector, Schedule, Situation};
use crate::source::Source;
use crate::theory::{Act, CodeId, Observation, Phase, Step};

const TIME_FOR_A_CLASH: Duration = Duration::from_secs(20);

/// Who made a step.
#[derive(Clone, Copy)]
pub enum Author {
    /// With the statement that it comes from.
    Controller(Option<CodeId>),
    /// With the number that it gave to the event.
    Environment(Option<u64>),
    /// The environment has reported the end, failure or cancel of the durative action with this id.
    Activity(u64),
}

/// The reasoning side of a run. It takes in steps alike whether they happen now or come from a journal.
pub struct Agent<'a, 'o> {
    pub interpreter: &'a mut Interpreter,
    controller: &'a mut dyn Controller,
    pub monitor: Monitor,
    pub options: RunOptions<'o>,
    pub now: Situation,
    forgetter: Forgetter,
    renewer: Renewer,
    /// The caller's own, once the run has moved to another. It goes back when the run ends.
    borrowed: Option<Interpreter>,
    /// The silent steps since the last step of the history.
    pub silent: u64,
    pub length: usize,
    pub history: Vec<String>,
    pub actions: Vec<String>,
    pub is_replaying: bool,
    /// Its time is the present one.
    pub schedule: Option<Schedule>,
    /// Whether time passes and durative actions end outside the run, as they do everywhere but in the simulator.
    pub is_live: bool,
    /// The oldest first.
    pub under_way: Vec<UnderWay>,
}

impl Drop for Agent<'_, '_> {
    fn drop(&mut self) {
        self.borrowed.take().into_iter().for_each(|own| *self.interpreter = own);
    }
}

impl<'a, 'o> Agent<'a, 'o> {
    pub fn new(
        interpreter: &'a mut Interpreter,
        controller: &'a mut dyn Controller,
        options: RunOptions<'o>,
    ) -> Result<Self> {
        let (monitor, origin) = (Monitor::new(interpreter, &options)?, interpreter.projector.origin()?);
        let now = interpreter.projector.observe(origin, None, &Observation::default())?;
        let (forgetter, silent, length, history, actions, is_replaying) = Default::default();
        Ok(Agent {
            renewer: Renewer::new(interpreter),
            schedule: interpreter.has_time().then(|| Schedule::at_start(&[])),
            borrowed: None,
            is_live: false,
            under_way: Vec::new(),
            interpreter,
            controller,
            monitor,
            options,
            now,
            forgetter,
            silent,
            length,
            history,
            actions,
            is_replaying,
        })
    }

    pub fn set_live(&mut self, is_live: bool) -> Result<()> {
        if let Some(UnderWay { action, .. }) = self.under_way.first().filter(|_| is_live && !self.is_live) {
            return Err(Error::message(format!("`{action}` is under way in the simulator, and only that can end it")));
        }
        self.is_live = is_live;
        self.controller.await_ends(is_live);
        self.monitor.recovery.iter_mut().for_each(|recovery| recovery.await_ends(is_live));
        Ok(())
    }

    /// Starts the recovery program for an action that has failed, if it has one and none is under way.
    pub fn recover(&mut self, act: &Act) -> bool {
        let has_started = self.monitor.recover(self.interpreter, act);
        self.monitor.recovery.iter_mut().for_each(|recovery| recovery.await_ends(self.is_live));
        has_started
    }

    /// See `Controller::dropped`.
    pub fn dropped(&mut self) -> Vec<u64> {
        let mut ids = self.controller.dropped(self.interpreter);
        ids.extend(self.monitor.recovery.iter().flat_map(|recovery| recovery.dropped(self.interpreter)));
        ids
    }

    /// The present one, if the run has to do with time and it is known.
    pub fn time(&self) -> Option<Value> {
        self.schedule.as_ref().and_then(|schedule| schedule.time.clone())
    }

    pub fn activity(&self, id: u64) -> Option<&UnderWay> {
        self.under_way.iter().find(|own| own.action.id == id)
    }

    pub fn decide(&mut self, may_rest: bool) -> Result<Decision> {
        let decision = match &mut self.monitor.recovery {
            Some(recovery) => match recovery.decide(self.interpreter, self.now, true)? {
                Decision::Finished => {
                    self.monitor.recovery = None;
                    Decision::Silent
                }
                decision => decision,
            },
            None => self.controller.decide(self.interpreter, self.now, may_rest)?,
        };
        self.silent += u64::from(matches!(decision, Decision::Silent));
        Ok(decision)
    }

    /// See `Controller::adopt`.
    pub fn adopt(&mut self, act: &Act) -> Result<Option<Option<CodeId>>> {
        if let Some(recovery) = &mut self.monitor.recovery {
            if !matches!(recovery.next_move(self.interpreter, self.now)?, Decision::Finished) {
                return recovery.adopt(self.interpreter, self.now, act);
            }
            self.monitor.recovery = None;
        }
        self.controller.adopt(self.interpreter, self.now, act)
    }

    pub fn explain(&mut self) -> Result<Stuck> {
        match &mut self.monitor.recovery {
            Some(recovery) => recovery.explain(self.interpreter, self.now),
            None => self.controller.explain(self.interpreter, self.now),
        }
    }

    /// Takes in the readings before any step.
    pub fn begin(&mut self, seen: &Observation) -> Result<()> {
        self.tell(&self.describe(0, "init".into(), seen));
        let projector = &mut self.interpreter.projector;
        let origin = projector.origin()?;
        let after = projector.observe(origin, None, seen)?;
        self.arrive(after)
    }

    /// The step as the run's caller sees it, if it comes next.
    pub fn preview(&self, Step { act, seen }: &Step, author: Author, failure: Option<String>) -> RunStep {
        let mut told = self.describe(self.length + 1, self.interpreter.projector.show_act(act), seen);
        match author {
            Author::Controller(origin) => {
                told.source = origin.map(|code| self.interpreter.code.place(code).to_string())
            }
            Author::Environment(_) => told.is_exogenous = true,
            Author::Activity(id) => told.source = self.activity(id).and_then(|own| own.source.clone()),
        }
        RunStep { failure, is_wait: act.is_wait(), ..told }
    }

    fn describe(&self, number: usize, action: String, seen: &Observation) -> RunStep {
        let (seen, is_replayed) = (steps::percept(&self.interpreter.projector, seen), self.is_replaying);
        let time = self.time();
        RunStep {
            number,
            action,
            seen,
            is_exogenous: false,
            failure: None,
            source: None,
            is_replayed,
            is_wait: false,
            time,
        }
    }

    fn tell(&mut self, told: &RunStep) {
        self.history.push(told.to_string());
        self.options.watcher.iter_mut().for_each(|watcher| watcher(told));
    }

    /// Takes in a step that has happened. It is part of the history even if it contradicts what is known. Unless an
    /// action is under way or has just failed, the terms made before this lose their meaning.
    pub fn record(&mut self, step: &Step, told: &RunStep, author: Author) -> Result<()> {
        (self.length, self.silent) = (self.length + 1, 0);
        self.actions.extend((!step.seen.failed).then(|| told.action.clone()));
        self.tell(told);
        let reported = if let Author::Activity(id) = author { Some(id) } else { None };
        self.note_activity(step, told, reported)?;
        let (projector, before) = (&mut self.interpreter.projector, self.now);
        let is_unchecked = told.is_exogenous || (reported.is_some() && !step.seen.failed);
        if is_unchecked && (!self.is_replaying || self.options.changes_theory) && self.options.listener.is_some() {
            let is_possible = projector.precondition(before, &step.act)?;
            if !projector.is_possible(before.knowledge, is_possible)? {
                self.options
                    .note(format_args!("warning: `{}` happened, though its precondition is false", told.action));
            }
        }
        let in_effect = projector.theory.in_effect(step.act.clone(), &step.seen);
        projector.check_faults(before, &in_effect, crate::logic::Term::TRUE)?;
        let after = projector.step(before, &step.act, &step.seen)?;
        self.arrive(after)?;
        if let Some(schedule) = &mut self.schedule {
            schedule
                .actions
                .extend((!told.is_wait && !step.seen.failed).then(|| (told.time.clone(), told.action.clone())));
            if told.is_wait || (schedule.time.is_none() && after.knowledge != before.knowledge) {
                schedule.time = self.interpreter.projector.known_time(after)?;
            }
        }
        let is_success = !told.is_exogenous && !step.seen.failed;
        if is_success {
            self.monitor.succeeded(&told.action);
        }
        let mut is_own = is_success && reported.is_none();
        if let Some(recovery) = &mut self.monitor.recovery {
            recovery.record(self.interpreter, [before, after], step, std::mem::take(&mut is_own));
        }
        self.controller.record(self.interpreter, [before, after], step, is_own);
        self.forget()
    }

    /// For a part of a durative action. A controller did not expect one that was `reported`, or has failed.
    fn note_activity(&mut self, step: &Step, told: &RunStep, reported: Option<u64>) -> Result<()> {
        let projector = &mut self.interpreter.projector;
        let Some(phase) = projector.theory.action(step.act.action).phase else { return Ok(()) };
        let mut action = steps::durative_action(projector, self.length as u64, &step.act);
        if phase == Phase::Start {
            if let Some(duration) = projector.theory.duration(step.act.action).filter(|_| self.is_live) {
                let duration = projector.regress(self.now, duration, &projector.bindings_of(&step.act))?;
                let known = projector.value(self.now.knowledge, duration)?;
                action.duration = known.and_then(|duration| projector.terms.value(duration));
            }
            action.time.clone_from(&told.time);
            self.under_way.extend((!step.seen.failed).then(|| UnderWay::new(action, told.source.clone())));
            return Ok(());
        }
        let is_it = |own: &UnderWay| match reported {
            Some(id) => own.action.id == id,
            None => own.action.name == action.name && own.action.arguments == action.arguments,
        };
        drop(self.under_way.iter().position(is_it).map(|at| self.under_way.remove(at)));
        if (reported.is_some() || step.seen.failed)
            && !self.monitor.recovery.as_mut().is_some_and(|own| own.conclude(self.interpreter, step, reported))
        {
            self.controller.conclude(self.interpreter, step, reported);
        }
        Ok(())
    }

    fn forget(&mut self) -> Result<()> {
        if self.monitor.recovery.is_none()
            && self.forgetter.is_due(&self.interpreter.projector, self.now)
            && let Some(held) = self.controller.held(self.interpreter)
        {
            self.now = self.forgetter.forget(&mut self.interpreter.projector, self.now, &held)?;
        }
        if self.monitor.recovery.is_none()
            && let Some(program) = self.controller.sole_program()
            && let Some(old) = self.renewer.renew(self.interpreter, &mut self.now, program)
        {
            self.forgetter.drop_terms();
            self.borrowed.get_or_insert(old);
        }
        Ok(())
    }

    fn arrive(&mut self, after: Situation) -> Result<()> {
        if after.knowledge != self.now.knowledge && !self.interpreter.projector.is_consistent(after.knowledge)? {
            return Err(Error::Inconsistent(self.clash()));
        }
        self.now = after;
        Ok(())
    }

    /// A run keeps no record of where its knowledge came from, so the history is followed again.
    fn clash(&mut self) -> Vec<Statement> {
        let own = &mut self.interpreter.projector;
        let mut fresh = Interpreter::new(Projector::new(&Arc::clone(&own.theory), own.tiers));
        *fresh.projector.deadline() = own.deadline().at_most(TIME_FOR_A_CLASH);
        let record = steps::read_history(&mut fresh, &Source::new("<history>", self.history.join("\n")));
        match record.and_then(|record| fresh.projector.follow(&record)).and_then(|end| fresh.projector.confirm(end)) {
            Err(Error::Inconsistent(clash)) => clash,
            _ => vec![
                Statement { text: "the theory and the steps before".into(), source: None, step: None },
                Statement {
                    text: self.history.last().cloned().unwrap_or_default(),
                    source: None,
                    step: Some(self.length),
                },
            ],
        }
    }
}
