//! The loop of a run: take in what has happened, decide, act, and wait.

use std::time::{Duration, Instant};

use super::agent::{Agent, Author};
use super::clock::Timing;
use super::replay::Begun;
use super::under_way::Aftermath;
use super::waiting::{Awaited, Reminder};
use super::{Ending, RunStep};
use crate::deadline::Deadline;
use crate::error::{Error, Result};
use crate::logic::{Term, Value};
use crate::online::control::Decision;
use crate::online::environments::steps::{self, ENVIRONMENT};
use crate::online::environments::{Action, Environment, Outcome, Percept, Report, Reporter};
use crate::online::journal::{Entry, Journal};
use crate::theory::{Act, Phase, Step};

/// How long an environment has to answer once an action is cancelled.
pub const TIME_TO_CANCEL: Duration = Duration::from_secs(1);
/// An event cuts a decision short only after this long. It doubles each time, so events cannot starve a search.
const FIRST_GRACE: Duration = Duration::from_millis(50);
/// Events that keep coming are synchronized to the disk together, this often.
const TIME_BETWEEN_SYNCS: Duration = Duration::from_millis(100);

/// What ends the loop. An error is one kind of ending, so `?` serves for both.
pub type Flow<T> = std::result::Result<T, Ending>;

impl From<Error> for Ending {
    fn from(error: Error) -> Ending {
        Ending::Error(error)
    }
}

/// The acting side of a run, which talks to the environment and writes the journal.
pub struct Runner<'a, 'o> {
    pub agent: Agent<'a, 'o>,
    pub environment: &'a mut dyn Environment,
    pub reporter: Reporter,
    pub journal: Option<Journal>,
    /// The time limit of the whole run, which also passes when it is stopped.
    pub deadline: Deadline,
    pub reminder: Reminder,
    grace: Duration,
    pub events: Events,
    /// When the oldest entry that is not yet synchronized was written.
    unsynced_since: Option<Instant>,
    /// Why the environment can take no more actions.
    gone: Option<String>,
    /// The actions that were recorded as failed for want of an answer.
    pub abandoned: Vec<Action>,
    pub timing: Timing,
    pub aftermath: Aftermath,
    /// The time that the environment gave with the outcome of the action under way.
    pub outcome_time: Option<Value>,
    pub is_stopping: bool,
}

/// Where the environment's stream of events stands.
#[derive(Default)]
pub struct Events {
    /// The number of the last numbered one in the history.
    last: u64,
    /// How many are announced, and must be taken in before the first decision.
    pub owed: u64,
    pub are_over: bool,
    has_had_duplicate: bool,
}

impl<'a, 'o> Runner<'a, 'o> {
    /// `last_event` is the number of the last one in the journal.
    pub fn new(
        agent: Agent<'a, 'o>,
        environment: &'a mut dyn Environment,
        journal: Option<Journal>,
        last_event: u64,
    ) -> Self {
        Runner {
            reporter: agent.options.reporter.clone(),
            deadline: agent.interpreter.projector.deadline().clone(),
            reminder: Reminder::new(environment.environment_kind()),
            agent,
            environment,
            journal,
            grace: FIRST_GRACE,
            events: Events { last: last_event, ..Events::default() },
            unsynced_since: None,
            gone: None,
            abandoned: Vec::new(),
            timing: Timing::default(),
            aftermath: Aftermath::default(),
            outcome_time: None,
            is_stopping: false,
        }
    }

    pub fn go(&mut self) -> Flow<std::convert::Infallible> {
        loop {
            self.deadline.check()?;
            self.cancel_dropped()?;
            self.supervise()?;
            let has_room = self.has_room();
            if has_room && self.take_news()? {
                continue;
            }
            let is_busy = self.agent.is_live && !self.agent.under_way.is_empty();
            match self.decide()? {
                // What has happened meanwhile may have made the action illegal, or left the program more to do.
                Decision::Finished | Decision::Act(..) if has_room && self.reporter.has_news() => {}
                Decision::Finished => return Err(Ending::Finished),
                Decision::Silent if has_room => _ = self.cancel_dropped().and_then(|()| self.catch_up(false))?,
                Decision::Silent => {}
                Decision::Blocked if self.events.are_over && !is_busy => {
                    return Err(Ending::Stuck(self.agent.explain()?));
                }
                _ if !has_room => {
                    let most = self.agent.options.max_steps.unwrap_or(0);
                    let reason = format!("the limit of {most} step{} is reached", if most == 1 { "" } else { "s" });
                    return Err(Error::undecided(reason).into());
                }
                Decision::Blocked if self.simulate_wait(None)? => {}
                Decision::Blocked => self.sleep(None, None)?,
                Decision::Act(act, origin) if act.is_wait() => self.wait_as_told((act, origin))?,
                Decision::Act(..) if self.is_occupied() => self.sleep(None, None)?,
                Decision::Act(..) if self.catch_up(true)? => {}
                Decision::Act(act, origin) => self.perform(Begun { act, origin, id: self.agent.length as u64 + 1 })?,
            }
        }
    }

    pub fn has_room(&self) -> bool {
        self.agent.options.max_steps.is_none_or(|most| self.agent.length < most)
    }

    /// A decision that an event cuts short counts as a silent step that was not taken.
    fn decide(&mut self) -> Result<Decision> {
        let may_rest = !self.agent.options.keep_alive || self.events.are_over;
        let has_died = self.gone.is_some() && !self.events.are_over;
        if has_died {
            *self.agent.interpreter.projector.deadline() = self.deadline.at_most(TIME_TO_CANCEL);
        } else if self.has_room() {
            *self.agent.interpreter.projector.deadline() = self.deadline.or_when(self.reporter.news_flag(), self.grace);
        }
        let decision = self.agent.decide(may_rest);
        if !self.agent.interpreter.dice.fresh.is_empty() {
            let draws: Vec<Entry> = self.agent.interpreter.dice.fresh.drain(..).map(Entry::Draw).collect();
            self.append(&draws)?;
        }
        let impatient = std::mem::replace(self.agent.interpreter.projector.deadline(), self.deadline.clone());
        match decision {
            Err(Error::Undecided(_)) | Ok(Decision::Blocked) if has_died => self.require_environment().and(decision),
            Err(Error::Undecided(_)) if impatient.check().is_err() => {
                self.grace *= 2;
                self.deadline.check().map(|()| Decision::Silent)
            }
            decision => decision,
        }
    }

    /// An environment may end as soon as it has done the last action, so its end is an error only where it is needed.
    pub fn require_environment(&self) -> Result<()> {
        self.gone.as_ref().map_or(Ok(()), |why| Err(Error::message(why)))
    }

    /// Whether there was any.
    fn take_news(&mut self) -> Flow<bool> {
        if !self.reporter.has_news() {
            self.environment.poll(&self.reporter)?;
        }
        match self.reporter.has_news().then(|| self.reporter.receive(Duration::ZERO, true)).flatten() {
            Some(report) => self.take(report).map(|()| true),
            None => Ok(false),
        }
    }

    /// The next report, or `None` once `until` has passed. Fails when the run must end.
    pub fn receive(&mut self, until: Option<Instant>) -> Result<Option<Report>> {
        loop {
            if !self.reporter.has_news() {
                self.sync()?;
                self.reminder.remind(&mut self.agent);
            }
            let from_now = |moment: Instant| moment.saturating_duration_since(Instant::now());
            let left = until.map(from_now);
            let patience = [left, self.reminder.due().map(from_now), self.deadline.remaining()].into_iter().flatten();
            match self.reporter.receive(patience.min().unwrap_or(Duration::from_secs(3600)), true) {
                None if left != Some(Duration::ZERO) => self.deadline.check()?,
                report => return Ok(report),
            }
        }
    }

    /// Takes in a report that is not the outcome of the action under way.
    pub fn take(&mut self, report: Report) -> Flow<()> {
        let refuse = |why: String| Err(Error::message(why).into());
        let (time, report) = report.without_time();
        if report.is_step() {
            let seen = if let Report::Update(seen) = &report { seen } else { &Percept::default() };
            self.pass_to(self.later_time(time)?, seen)?;
        }
        match report {
            Report::Update(_) => {}
            Report::At(..) => return Err(Error::internal().into()),
            Report::Outcome(id, outcome) if self.agent.is_live && self.agent.activity(id).is_some() => {
                self.close(id, outcome)?
            }
            Report::Spawned(id) => self.journal.iter_mut().for_each(|journal| journal.add_with_next(&Entry::Group(id))),
            Report::Event { action, seen, number } => self.take_event(&format!("{action}{seen}"), number)?,
            Report::NoMoreEvents => self.events.are_over = true,
            Report::Gone(why) => self.gone = Some(why),
            Report::Broken(why) => return refuse(why),
            Report::Ready { .. } => return refuse("the environment said twice that it is ready".into()),
            Report::Outcome(id, outcome) => match (self.abandoned.iter().find(|action| action.id == id), outcome) {
                (Some(_), Outcome::Failed(..) | Outcome::NotStarted) => {}
                (Some(action), _) => {
                    return refuse(format!(
                        "step {id}, `{action}`, is recorded as failed after its time limit, but the environment now says otherwise"
                    ));
                }
                (None, outcome) if self.aftermath.is_echo(id, &outcome) => {}
                (None, _) => {
                    return refuse(format!("the environment gave an outcome for action {id}, which is not under way"));
                }
            },
        }
        Ok(())
    }

    fn take_event(&mut self, text: &str, number: Option<u64>) -> Result<()> {
        self.events.owed = self.events.owed.saturating_sub(1);
        match number {
            Some(0) => Err(Error::message(format!("the environment gave `{text}` the number 0; events count from 1"))),
            Some(number) if number <= self.events.last => {
                if !std::mem::replace(&mut self.events.has_had_duplicate, true) {
                    let last = self.events.last;
                    self.agent.options.note(format_args!(
                        "warning: event {number}, `{text}`, is ignored, as is any other up to {last}: those are recorded"
                    ));
                }
                Ok(())
            }
            _ => {
                let step = steps::read_event(self.agent.interpreter, ENVIRONMENT, text)?;
                self.record(&step, Author::Environment(number), None).map(drop)
            }
        }
    }

    pub fn append(&mut self, entries: &[Entry]) -> Result<()> {
        self.unsynced_since.get_or_insert_with(Instant::now);
        self.journal.as_mut().map_or(Ok(()), |journal| journal.add(entries))
    }

    /// Puts all that is written on the disk, and only then tells the environment which events it may forget.
    pub fn sync(&mut self) -> Result<()> {
        if self.unsynced_since.take().is_some() {
            self.journal.as_mut().map_or(Ok(()), Journal::sync)?;
            if std::mem::replace(&mut self.reporter.recorded().last_event, self.events.last) != self.events.last {
                self.environment.events_recorded(self.events.last);
            }
        }
        Ok(())
    }

    /// Returns once the entry is on the disk.
    pub fn write(&mut self, entry: Entry) -> Result<()> {
        self.append(&[entry]).and_then(|()| self.sync())
    }

    pub fn record(&mut self, step: &Step, author: Author, failure: Option<String>) -> Result<RunStep> {
        let told = self.agent.preview(step, author, failure);
        let written = self.write_step(&told, author);
        written.and(self.agent.record(step, &told, author)).map(|()| told)
    }

    /// What is no action of the program is synchronized with what follows it, at the latest before the run sleeps, acts or ends.
    fn write_step(&mut self, told: &RunStep, author: Author) -> Result<()> {
        let number = if let Author::Environment(number) = author { number } else { None };
        if self.journal.is_none() && number.is_none() {
            return Ok(());
        }
        let (line, silent) = (told.to_string(), self.agent.silent);
        let activity = if let Author::Activity(id) = author { Some(id) } else { None };
        let time = told
            .time
            .as_ref()
            .filter(|&time| !told.is_wait && self.timing.written.replace(time.clone()).as_ref() != Some(time));
        let time = time.map(Value::to_string);
        let entries = [
            time.as_deref().map(Entry::Time),
            told.failure.as_deref().map(Entry::Because),
            (!matches!(author, Author::Controller(_)) && silent > 0).then_some(Entry::Silent(silent)),
            activity.map(Entry::Of),
            number.map(Entry::Event),
            Some(Entry::Step(&line)),
        ];
        self.append(&Vec::from_iter(entries.into_iter().flatten()))?;
        self.events.last = number.unwrap_or(self.events.last);
        let is_due = self.unsynced_since.is_some_and(|since| since.elapsed() >= TIME_BETWEEN_SYNCS);
        if is_due || (matches!(author, Author::Controller(_)) && !told.is_wait) { self.sync() } else { Ok(()) }
    }

    fn perform(&mut self, begun: Begun) -> Flow<()> {
        self.timing.has_caught_up = false;
        let (time, projector) = (self.agent.time(), &mut self.agent.interpreter.projector);
        projector.check_faults(self.agent.now, &begun.act, Term::TRUE)?;
        let action = Action { time, ..steps::action(projector, begun.id, &begun.act) };
        let is_start = projector.theory.action(begun.act.action).phase == Some(Phase::Start);
        self.require_environment()?;
        if is_start && self.agent.is_live {
            return Ok(self.launch(begun)?);
        }
        if self.journal.is_some() {
            self.append(&[Entry::Begin(&action.to_string())])?;
        }
        self.sync()?;
        self.grace = FIRST_GRACE;
        self.environment.execute(&action, &self.reporter)?;
        self.reminder.expect(&mut self.agent, Awaited::Outcome(&action));
        match self.outcome(&action)? {
            Outcome::NotStarted | Outcome::Unknown => {
                Err(Error::message(format!("the environment cannot tell whether it did `{action}`")).into())
            }
            outcome => self.conclude(begun, outcome),
        }
    }

    /// Waits for the end of an action, and takes in the events that come first.
    fn outcome(&mut self, action: &Action) -> Flow<Outcome> {
        let limit = self.agent.options.action_timeout;
        let until = limit.and_then(|limit| Instant::now().checked_add(limit));
        let cause = loop {
            match self.receive(until) {
                Ok(Some(report)) => {
                    if let Some(outcome) = self.take_during(action, report)? {
                        return Ok(outcome);
                    } else if until.is_some_and(|until| Instant::now() >= until) || self.deadline.check().is_err() {
                        break self.deadline.check();
                    }
                }
                other => break other.map(drop),
            }
        };
        if cause.is_err() {
            self.cancel_all()?;
        }
        let answer = self.cancel(action)?;
        match (answer, cause) {
            (Some(Outcome::Failed(_, seen)), Ok(())) => Ok(Outcome::Failed(overdue(limit), seen)),
            (Some(Outcome::NotStarted), _) => Ok(Outcome::cancelled(Percept::default())),
            (Some(outcome), _) => Ok(outcome),
            (None, Err(error)) => {
                self.agent.options.note(format_args!("warning: `{action}` was begun, and its outcome is not known"));
                Err(error.into())
            }
            (None, Ok(())) => {
                self.abandoned.push(action.clone());
                Ok(Outcome::Failed(overdue(limit), Percept::default()))
            }
        }
    }

    fn cancel(&mut self, action: &Action) -> Flow<Option<Outcome>> {
        self.environment.cancel(action, &self.reporter)?;
        // Even a run that is being stopped records what it is told.
        *self.agent.interpreter.projector.deadline() = Deadline::after(Some(2 * TIME_TO_CANCEL));
        let (until, mut answer) = (Instant::now() + TIME_TO_CANCEL, None);
        while let Some(left) = until.checked_duration_since(Instant::now()).filter(|_| answer.is_none()) {
            answer = self.reporter.receive(left, false).map_or(Ok(None), |report| self.take_during(action, report))?;
        }
        *self.agent.interpreter.projector.deadline() = self.deadline.clone();
        Ok(answer)
    }

    pub fn take_during(&mut self, action: &Action, report: Report) -> Flow<Option<Outcome>> {
        let (time, report) = report.without_time();
        match report {
            Report::Outcome(id, Outcome::Running) if id == action.id && !action.is_durative => Ok(None),
            Report::Outcome(id, outcome) if id == action.id => {
                self.outcome_time = time;
                Ok(Some(outcome))
            }
            Report::Gone(why) => Err(Error::message(format!("{why}, during `{action}`")).into()),
            other => self.take(other.at(time)).map(|()| None),
        }
    }

    /// An action happens at the time of its start. If it took long, a wait follows it, and has its readings.
    pub fn conclude(&mut self, Begun { act, origin, .. }: Begun, outcome: Outcome) -> Flow<()> {
        let (failure, mut seen) = match outcome {
            Outcome::Done(seen) => (None, seen),
            Outcome::Failed(reason, seen) => (Some(reason), seen),
            Outcome::Running | Outcome::NotStarted | Outcome::Unknown => return Ok(self.write(Entry::NotStarted)?),
        };
        let given = self.outcome_time.take();
        let (time, mut later) = (self.later_time(given)?, Percept::default());
        if time.is_some() && failure.is_none() {
            std::mem::swap(&mut later.readings, &mut seen.readings);
        }
        let step = steps::read_outcome(self.agent.interpreter, &act, failure.is_some(), &seen)?;
        let told = self.record_outcome(&step, Author::Controller(origin), failure)?;
        if step.seen.failed {
            self.after_failure(&act, told)?;
        }
        Ok(self.pass_to(time, &later)?)
    }

    pub fn record_outcome(&mut self, step: &Step, author: Author, failure: Option<String>) -> Result<RunStep> {
        let told = self.record(step, author, failure)?;
        let senses = self.agent.interpreter.projector.theory.action(step.act.action).senses.is_some();
        if senses && !step.seen.failed && step.seen.result.is_none() {
            self.agent.options.note(format_args!("warning: `{}` senses something, but no result came", told.action));
        }
        Ok(told)
    }

    pub fn after_failure(&mut self, act: &Act, told: RunStep) -> Flow<()> {
        self.deadline.check()?;
        if !self.agent.monitor.allows_retry(&told.action) {
            return Err(Ending::Failed(Box::new(told)));
        }
        Ok(self.start_recovery(act)?)
    }

    pub fn start_recovery(&mut self, act: &Act) -> Result<()> {
        if self.agent.recover(act) { self.write(Entry::Recover) } else { Ok(()) }
    }
}

pub fn overdue(limit: Option<Duration>) -> String {
    format!("it took longer than {} s", limit.unwrap_or_default().as_secs_f64())
}
