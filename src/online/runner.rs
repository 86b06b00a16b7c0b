//! The loop of a run: take in what has happened, decide, act, and wait.

use std::time::{Duration, Instant};

use super::agent::{Agent, Author};
use super::controller::{Controller, Decision};
use super::journal::{Entry, Journal};
use super::replay::{Begun, Replay, replay};
use super::reporter::{Outcome, Report};
use super::steps::{self, ENVIRONMENT};
use super::{Action, Ending, Environment, Percept, Reporter, Run, RunOptions, RunStep};
use crate::deadline::Deadline;
use crate::error::{Error, Result};
use crate::logic::Term;
use crate::program::Interpreter;
use crate::theory::{Act, Step};

/// How long an environment has to answer once an action is cancelled.
const TIME_TO_CANCEL: Duration = Duration::from_secs(1);
/// An event cuts a decision short only after this long. It doubles each time, so events cannot starve a search.
const FIRST_GRACE: Duration = Duration::from_millis(50);
/// After this long the user is told what the run is waiting for.
const TIME_TO_START: Duration = Duration::from_secs(5);

/// What ends the loop. An error is one kind of ending, so `?` serves for both.
type Flow<T> = std::result::Result<T, Ending>;

impl From<Error> for Ending {
    fn from(error: Error) -> Ending {
        Ending::Error(error)
    }
}

struct Runner<'a, 'o> {
    agent: Agent<'a, 'o>,
    environment: &'a mut dyn Environment,
    reporter: Reporter,
    journal: Option<Journal>,
    /// The time limit of the whole run, which also passes when it is stopped.
    deadline: Deadline,
    grace: Duration,
    may_get_events: bool,
    /// Why the environment can take no more actions.
    gone: Option<String>,
    /// The actions that were recorded as failed for want of an answer.
    abandoned: Vec<Action>,
}

/// Runs a controller from the initial situation, which must be consistent. A journal knows it by the text `job`.
pub fn run(
    interpreter: &mut Interpreter,
    controller: &mut dyn Controller,
    job: &str,
    environment: &mut dyn Environment,
    options: RunOptions,
) -> Result<Run> {
    let reporter = options.reporter.clone();
    let deadline = interpreter.projector.deadline().or_when(reporter.stop_flag(), Duration::ZERO);
    *interpreter.projector.deadline() = deadline.clone();
    let mut agent = Agent::new(interpreter, controller, options)?;
    let (mut journal, mut left) = (None, Ok(Replay::default()));
    if let Some(path) = agent.options.journal.clone() {
        let (opened, text) = Journal::open(&path, agent.options.resumes, &agent.interpreter.projector.theory, job)?;
        (journal, left) = (Some(opened), replay(&mut agent, &path.display().to_string(), &text));
    }
    let (grace, gone, abandoned) = (FIRST_GRACE, None, Vec::new());
    let mut runner =
        Runner { agent, environment, reporter, journal, deadline, grace, may_get_events: true, gone, abandoned };
    let Err(ending) = left.map_err(Ending::from).and_then(|left| runner.go(left));
    runner.environment.end(ending.status());
    if matches!(ending, Ending::Error(_)) {
        runner.journal.iter().for_each(Journal::remove_if_unused);
    }
    let [actions, history] = [&mut runner.agent.actions, &mut runner.agent.history].map(std::mem::take);
    Ok(Run { ending, actions, history })
}

impl Runner<'_, '_> {
    fn go(&mut self, left: Replay) -> Flow<std::convert::Infallible> {
        if left.open.is_none() && self.agent.options.outcome.is_some() {
            return Err(Error::message("an outcome is given, but the journal leaves no action open").into());
        }
        self.start(left.open.is_some() || !self.agent.history.is_empty())?;
        if let Some(act) = &left.failed {
            self.start_recovery(act)?;
        }
        if let Some(begun) = left.open {
            self.settle(begun)?;
        }
        loop {
            self.deadline.check()?;
            let has_room = self.has_room();
            if has_room && self.take_news()? {
                continue;
            }
            match self.decide()? {
                // What has happened meanwhile may have made the action illegal, or left the program more to do.
                Decision::Finished | Decision::Act(..) if has_room && self.reporter.has_news() => {}
                Decision::Finished => return Err(Ending::Finished),
                Decision::Silent => {}
                Decision::Blocked if !self.may_get_events => return Err(Ending::Stuck(self.agent.explain()?)),
                _ if !has_room => {
                    let most = self.agent.options.max_steps.unwrap_or(0);
                    let reason = format!("the limit of {most} step{} is reached", if most == 1 { "" } else { "s" });
                    return Err(Error::undecided(reason).into());
                }
                Decision::Blocked => self.wait()?,
                Decision::Act(act, origin) => self.perform(Begun { act, origin, id: self.agent.length as u64 + 1 })?,
            }
        }
    }

    fn has_room(&self) -> bool {
        self.agent.options.max_steps.is_none_or(|most| self.agent.length < most)
    }

    fn start(&mut self, is_resumed: bool) -> Flow<()> {
        self.environment.start(is_resumed.then_some(&self.agent.history), &self.reporter)?;
        let mut remind_at = Instant::now().checked_add(TIME_TO_START);
        let seen = loop {
            match self.receive(remind_at)? {
                Some(Report::Ready(seen)) => break seen,
                Some(Report::Gone(why) | Report::Broken(why)) => return Err(Error::message(why).into()),
                Some(_) => return Err(Error::message("the environment reported something before it was ready").into()),
                None => self.agent.options.note("waiting for the environment to be ready"),
            }
            remind_at = None;
        };
        let seen = steps::read_initial(self.agent.interpreter, ENVIRONMENT, &seen.to_string())?;
        if !is_resumed && !seen.readings.is_empty() {
            self.write(&Entry::Step(&self.agent.interpreter.projector.show_step(None, &seen)))?;
            self.agent.begin(&seen)?;
        }
        Ok(())
    }

    /// A decision that an event cuts short counts as a silent step that was not taken.
    fn decide(&mut self) -> Result<Decision> {
        let may_rest = !(self.agent.options.keep_alive && self.may_get_events);
        let has_died = self.gone.is_some() && self.may_get_events;
        if has_died {
            *self.agent.interpreter.projector.deadline() = self.deadline.at_most(TIME_TO_CANCEL);
        } else if self.has_room() {
            *self.agent.interpreter.projector.deadline() = self.deadline.or_when(self.reporter.news_flag(), self.grace);
        }
        let decision = self.agent.decide(may_rest);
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
    fn require_environment(&self) -> Result<()> {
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

    /// Sleeps until something is reported.
    fn wait(&mut self) -> Flow<()> {
        if !self.reporter.has_news() {
            self.environment.wait(&self.reporter)?;
        }
        self.receive(None)?.map_or(Ok(()), |report| self.take(report))
    }

    /// The next report, or `None` once `until` has passed. Fails when the run must end.
    fn receive(&self, until: Option<Instant>) -> Result<Option<Report>> {
        loop {
            let left = until.map(|until| until.saturating_duration_since(Instant::now()));
            let patience = left.into_iter().chain(self.deadline.remaining()).min().unwrap_or(Duration::from_secs(3600));
            match self.reporter.receive(patience, true) {
                None if left != Some(Duration::ZERO) => self.deadline.check()?,
                report => return Ok(report),
            }
        }
    }

    /// Takes in a report that is not the outcome of the action under way.
    fn take(&mut self, report: Report) -> Flow<()> {
        let refuse = |why: String| Err(Error::message(why).into());
        match report {
            Report::Event(action, seen) => {
                let step = steps::read_event(self.agent.interpreter, ENVIRONMENT, &format!("{action}{seen}"))?;
                self.record(&step, Author::Environment, None)?;
            }
            Report::NoMoreEvents => self.may_get_events = false,
            Report::Gone(why) => self.gone = Some(why),
            Report::Broken(why) => return refuse(why),
            Report::Ready(_) => return refuse("the environment said twice that it is ready".into()),
            Report::Outcome(id, outcome) => match (self.abandoned.iter().find(|action| action.id == id), outcome) {
                (Some(_), Outcome::Failed(..) | Outcome::NotStarted) => {}
                (Some(action), _) => {
                    return refuse(format!(
                        "step {id}, `{action}`, is recorded as failed after its time limit, but the environment now says otherwise"
                    ));
                }
                (None, _) => {
                    return refuse(format!("the environment gave an outcome for action {id}, which is not under way"));
                }
            },
        }
        Ok(())
    }

    fn write(&mut self, entry: &Entry) -> Result<()> {
        self.journal.as_mut().map_or(Ok(()), |journal| journal.add(entry))
    }

    fn record(&mut self, step: &Step, author: Author, failure: Option<String>) -> Result<RunStep> {
        let told = self.agent.preview(step, author, failure);
        let written = self.journal.as_mut().map_or(Ok(()), |journal| journal.add_step(&told, self.agent.silent));
        written.and(self.agent.record(step, &told)).map(|()| told)
    }

    fn perform(&mut self, begun: Begun) -> Flow<()> {
        let projector = &mut self.agent.interpreter.projector;
        projector.check_faults(self.agent.now, &begun.act, Term::TRUE)?;
        let action = steps::action(projector, begun.id, &begun.act);
        self.require_environment()?;
        if self.journal.is_some() {
            self.write(&Entry::Begin(&action.to_string()))?;
        }
        self.grace = FIRST_GRACE;
        self.environment.execute(&action, &self.reporter)?;
        match self.outcome(&action)? {
            Outcome::NotStarted | Outcome::Unknown => {
                Err(Error::message(format!("the environment cannot tell whether it did `{action}`")).into())
            }
            outcome => self.conclude(begun, outcome),
        }
    }

    /// Finds out what became of the action that the journal leaves open.
    fn settle(&mut self, begun: Begun) -> Flow<()> {
        let action = steps::action(&self.agent.interpreter.projector, begun.id, &begun.act);
        let outcome = match self.agent.options.outcome.take() {
            Some(given) => super::terminal::typed_outcome(self.agent.interpreter, &action.to_string(), &given)?,
            None => self.inquire(&action)?,
        };
        let verdict = match outcome {
            Outcome::Done(_) => "was done",
            Outcome::Failed(..) => "failed",
            Outcome::NotStarted => "never started",
            Outcome::Unknown => {
                let choices = "`--outcome done`, `--outcome failed` or `--outcome not-started`";
                return Err(Error::message(format!("`{action}` was begun, and the environment cannot tell what became of it: find out, and resume with {choices}")).into());
            }
        };
        self.agent.options.note(format_args!("`{action}` was begun before the run stopped, and {verdict}"));
        self.conclude(begun, outcome)
    }

    /// Silence says nothing of an action that another run began, so here it never counts as a failure.
    fn inquire(&mut self, action: &Action) -> Flow<Outcome> {
        self.environment.recover(action, &self.reporter)?;
        let limit = self.agent.options.action_timeout;
        let mut until = Instant::now().checked_add(limit.unwrap_or(TIME_TO_START));
        loop {
            match self.receive(until)? {
                Some(report) => {
                    if let Some(outcome) = self.take_during(action, report)? {
                        return Ok(outcome);
                    }
                }
                None if limit.is_some() => return Ok(Outcome::Unknown),
                None => {
                    self.agent.options.note(format_args!("waiting to hear what became of `{action}`"));
                    until = None;
                }
            }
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
        let answer = self.cancel(action)?;
        match (answer, cause) {
            (Some(Outcome::Failed(_, seen)), Ok(())) => Ok(Outcome::Failed(overdue(limit), seen)),
            (Some(Outcome::NotStarted), _) => Ok(Outcome::Failed("it was cancelled".into(), Percept::default())),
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

    fn take_during(&mut self, action: &Action, report: Report) -> Flow<Option<Outcome>> {
        match report {
            Report::Outcome(id, outcome) if id == action.id => Ok(Some(outcome)),
            Report::Gone(why) => Err(Error::message(format!("{why}, during `{action}`")).into()),
            other => self.take(other).map(|()| None),
        }
    }

    fn conclude(&mut self, Begun { act, origin, .. }: Begun, outcome: Outcome) -> Flow<()> {
        let (failure, seen) = match outcome {
            Outcome::Done(seen) => (None, seen),
            Outcome::Failed(reason, seen) => (Some(reason), seen),
            Outcome::NotStarted | Outcome::Unknown => return Ok(self.write(&Entry::NotStarted)?),
        };
        let step = steps::read_outcome(self.agent.interpreter, &act, failure.is_some(), &seen)?;
        let told = self.record(&step, Author::Controller(origin), failure)?;
        let senses = self.agent.interpreter.projector.theory.action(act.action).senses.is_some();
        if senses && !step.seen.failed && step.seen.result.is_none() {
            self.agent.options.note(format_args!("warning: `{}` senses something, but no result came", told.action));
        } else if step.seen.failed {
            self.deadline.check()?;
            if !self.agent.monitor.allows_retry(&told.action) {
                return Err(Ending::Failed(Box::new(told)));
            }
            self.start_recovery(&act)?;
        }
        Ok(())
    }

    fn start_recovery(&mut self, act: &Act) -> Result<()> {
        if self.agent.monitor.recover(self.agent.interpreter, act) { self.write(&Entry::Recover) } else { Ok(()) }
    }
}

fn overdue(limit: Option<Duration>) -> String {
    format!("it took longer than {} s", limit.unwrap_or_default().as_secs_f64())
}
