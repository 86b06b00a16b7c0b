//! Letting time pass in a run.
//!
//! The history's time moves only by waits, so that a wait which nothing disturbs ends exactly where it was predicted
//! to. What the environment reports is put at its own time by a wait that belongs to no program.

use std::time::{Duration, Instant};

use num_rational::BigRational;
use num_traits::Zero;

use super::agent::Author;
use super::clock::Clock;
use super::runner::{Flow, Runner};
use super::waiting::Awaited;
use crate::error::{Error, Result};
use crate::logic::{Term, Type, Value};
use crate::online::environments::steps::{self, ENVIRONMENT};
use crate::online::environments::{Elapsed, Percept, Report};
use crate::online::journal::Entry;
use crate::projection::{Projector, Schedule, Situation};
use crate::theory::{Act, CodeId, Observation, Reading, Step};

/// How far the history may fall behind the real clock while steps that take no time are made.
const SLACK: Duration = Duration::from_millis(100);
/// A wait of unknown length is bounded to this fraction of a unit of time, if it is known to be shorter than 2^30 units.
const FINENESS: i64 = 1000;
const LONGEST: i64 = FINENESS << 30;

/// A wait of the program, with its statement.
pub type OwnWait = (Act, Option<CodeId>);

impl Runner<'_, '_> {
    /// The time in the history.
    fn now(&self) -> Result<BigRational> {
        let Some(schedule) = &self.agent.schedule else { return Ok(BigRational::zero()) };
        let unknown = || Error::undecided("the history does not say what time it is, so no clock can go on from it");
        schedule.time.as_ref().and_then(Value::to_number).ok_or_else(unknown)
    }

    /// What the clock of a run that is starting shows. It has gone on while no run did, as the world has.
    pub fn time_at_start(&self, earlier: Option<&str>) -> Option<BigRational> {
        let now = self.agent.time()?.to_number()?;
        Some(earlier.and_then(Clock::time_of).filter(|later| *later > now && self.agent.is_live).unwrap_or(now))
    }

    /// Comes when the environment is ready.
    pub fn start_clock(&mut self, earlier: Option<&str>) -> Result<()> {
        let is_leading = self.agent.is_live && !self.environment.keeps_time();
        let factor = self.agent.options.real_time.or(is_leading.then_some(1.0));
        let Some(factor) = factor.filter(|_| self.agent.schedule.is_some()) else { return Ok(()) };
        let clock = match self.time_at_start(earlier.filter(|_| is_leading)) {
            Some(time) => Clock::new(time, factor)?,
            // Only the simulator knows. It says so with its first wait, which then takes no real time.
            None if !self.agent.is_live => {
                self.timing.is_unset = true;
                Clock::new(BigRational::zero(), factor)?
            }
            None => Clock::new(self.now()?, factor)?,
        };
        if let Some(journal) = self.journal.as_mut().filter(|_| is_leading) {
            journal.add_with_next(&Entry::Clock(&clock.to_string()));
        }
        (self.timing.clock, self.timing.is_leading) = (Some(clock), is_leading);
        self.timing.is_resuming = earlier.is_some();
        Ok(())
    }

    fn leading_clock(&self) -> Option<&Clock> {
        self.timing.clock.as_ref().filter(|_| self.timing.is_leading)
    }

    /// The time of a report, if it is later than the history's: the one given, or the clock's if that is far ahead.
    pub fn later_time(&self, given: Option<Value>) -> Result<Option<BigRational>> {
        if self.agent.schedule.is_none() || !self.agent.is_live {
            return Ok(None);
        }
        let now = self.now()?;
        let number = |time: Value| {
            let wrong = || Error::message(format!("the environment gave the time `{time}`, which is no number"));
            time.to_number().ok_or_else(wrong)
        };
        let shown = || self.leading_clock().filter(|clock| clock.has_passed(&now, SLACK)).map(Clock::time);
        Ok(given.map(number).transpose()?.or_else(shown).filter(|time| *time > now))
    }

    /// Records the time that deciding has taken, if it is much. That step loses the readings of sensors, so a theory
    /// that has any gets it only after a crash.
    pub fn catch_up(&mut self, is_acting: bool) -> Result<bool> {
        let is_wanted = match self.timing.is_resuming {
            true => is_acting,
            false => !self.agent.interpreter.projector.has_fleeting_symbols(),
        };
        if !self.timing.is_leading || self.timing.has_caught_up || !is_wanted {
            return Ok(false);
        }
        self.timing.is_resuming = false;
        let time = self.later_time(None)?;
        self.timing.has_caught_up = time.is_some();
        self.pass_to(time, &Percept::default()).map(|()| self.timing.has_caught_up)
    }

    /// Records that it is a later time, or that there are new readings, if either is so.
    pub fn pass_to(&mut self, time: Option<BigRational>, seen: &Percept) -> Result<()> {
        if time.is_none() && seen.readings.is_empty() {
            return Ok(());
        }
        let time = time.map_or_else(|| self.now(), Ok)?;
        self.record_wait(None, Elapsed { time, is_cut: true, seen: seen.clone() })
    }

    /// Waits as the program says.
    pub fn wait_as_told(&mut self, own: OwnWait) -> Flow<()> {
        if self.simulate_wait(Some(own.clone()))? {
            return Ok(());
        }
        let (now, projector) = (self.now()?, &mut self.agent.interpreter.projector);
        if let Some(delay) = projector.terms.as_number(own.0.delay()) {
            return self.sleep(Some(now + delay), Some(own));
        }
        match longest(projector, self.agent.now, own.0.delay())? {
            None if self.events.are_over && self.agent.under_way.is_empty() => {
                let wait = self.agent.interpreter.projector.show_act(&own.0);
                let reason = format!("it is not known when `{wait}` ends, and no more readings or events will come");
                Err(Error::undecided(reason).into())
            }
            longest => self.sleep(longest.map(|delay| now + delay), None),
        }
    }

    /// Lets a simulator pass the time of a wait, or with none the time until its next event. False if it passes none.
    pub fn simulate_wait(&mut self, own: Option<OwnWait>) -> Result<bool> {
        if self.agent.is_live {
            return Ok(false);
        }
        let text = own.as_ref().map(|(wait, _)| self.agent.interpreter.projector.show_act(wait));
        let Some(elapsed) = self.environment.pass_time(text.as_deref())? else { return Ok(false) };
        self.record_wait(own, elapsed).map(|()| true)
    }

    /// Sleeps until a time, or until something is reported. `own` is the program's wait, if it ends just then.
    pub fn sleep(&mut self, until: Option<BigRational>, own: Option<OwnWait>) -> Flow<()> {
        self.announce_sleep(until.clone().map(Value::of_number))?;
        let alarm = until.as_ref().and_then(|until| self.leading_clock()?.moment_of(until));
        let (time, report) = match self.receive(alarm.into_iter().chain(self.next_limit()).min())? {
            Some(report) => report.without_time(),
            None if alarm.is_some_and(|alarm| alarm <= Instant::now()) => {
                (until.clone().map(Value::of_number), Report::Update(Percept::default()))
            }
            None => return Ok(()),
        };
        let shown = self.leading_clock().map(Clock::time).map(|time| until.iter().cloned().fold(time, Ord::min));
        let time = time.or(shown.map(Value::of_number));
        let is_quiet = matches!(&report, Report::Update(seen) if seen.readings.is_empty());
        match until.filter(|until| {
            is_quiet && own.is_some() && time.as_ref().and_then(Value::to_number).as_ref() == Some(until)
        }) {
            Some(time) => Ok(self.record_wait(own, Elapsed { time, is_cut: false, seen: Percept::default() })?),
            None => self.take(report.at(time)),
        }
    }

    /// Tells the environment and the user.
    fn announce_sleep(&mut self, until: Option<Value>) -> Result<()> {
        let oldest = self.agent.under_way.first().filter(|_| self.agent.is_live).map(|own| own.action.clone());
        let awaited = until.as_ref().map(Awaited::Time).or(oldest.as_ref().map(Awaited::Outcome));
        let is_blocked = awaited.is_none();
        self.reminder.expect(&mut self.agent, awaited.unwrap_or(Awaited::Event));
        if self.reporter.has_news() {
            return Ok(());
        } else if is_blocked {
            return self.environment.wait(&self.reporter);
        } else if oldest.is_some() || !self.timing.is_leading {
            self.require_environment()?;
        }
        // The answer to a cancel comes first, and takes what time it needs.
        if self.agent.under_way.iter().any(|own| own.cancelled_at.is_some()) {
            return Ok(());
        }
        self.environment.advance(&Value::of_number(self.now()?), until.as_ref(), &self.reporter)
    }

    fn record_wait(&mut self, own: Option<OwnWait>, Elapsed { time, is_cut, seen }: Elapsed) -> Result<()> {
        self.keep_pace(&time, own.is_some() && !is_cut)?;
        let mut seen = match seen.readings.is_empty() {
            true => Observation::default(),
            false => steps::read_step(self.agent.interpreter, ENVIRONMENT, &format!("wait for 0{seen}"))?.seen,
        };
        match own {
            Some((act, origin)) if !is_cut => {
                if self.journal.is_some() {
                    self.append(&[Entry::Begin(&self.agent.interpreter.projector.show_act(&act))])?;
                }
                self.record(&Step { act, seen }, Author::Controller(origin), None)
            }
            own => {
                let (projector, wait) = (&mut self.agent.interpreter.projector, own.map(|own| own.0));
                let act = cut_short(projector, self.agent.now, wait, time, &mut seen)?;
                self.agent.schedule.get_or_insert_with(|| Schedule::at_start(&self.agent.actions));
                self.record(&Step { act, seen }, Author::Environment(None), None)
            }
        }
        .map(drop)
    }

    /// Keeps the history from running ahead of the clock. One that leads is put forward if the environment says so.
    fn keep_pace(&mut self, time: &BigRational, is_predicted: bool) -> Result<()> {
        let Some(clock) = &mut self.timing.clock else { return Ok(()) };
        if self.timing.is_leading {
            if !is_predicted && clock.moment_of(time).is_none_or(|moment| moment > Instant::now() + SLACK) {
                clock.set(time.clone());
            }
            return Ok(());
        }
        if std::mem::take(&mut self.timing.is_unset) {
            clock.set(time.clone());
        }
        let moment = clock.moment_of(time);
        while !self.is_stopping && moment.is_none_or(|moment| Instant::now() < moment) {
            self.sync()?;
            let left = moment.map(|moment| moment.saturating_duration_since(Instant::now()));
            self.reporter
                .sleep(left.into_iter().chain(self.deadline.remaining()).min().unwrap_or(Duration::from_secs(3600)));
            self.deadline.check()?;
        }
        Ok(())
    }
}

/// The least time after which a wait is known to be over, if there is one.
fn longest(projector: &mut Projector, situation: Situation, delay: Term) -> Result<Option<BigRational>> {
    let length = |ticks: i64| BigRational::new(ticks.into(), FINENESS.into());
    let mut suffices = |ticks| {
        let bound = projector.terms.number(length(ticks));
        let is_over = projector.terms.le(delay, bound);
        projector.is_known(situation.knowledge, is_over)
    };
    if !suffices(LONGEST)? {
        return Ok(None);
    }
    let (mut short, mut enough) = (0, FINENESS);
    while !suffices(enough)? {
        (short, enough) = (enough, 2 * enough);
    }
    while enough - short > 1 {
        let middle = short.midpoint(enough);
        if suffices(middle)? { enough = middle } else { short = middle }
    }
    Ok(Some(length(enough)))
}

/// The step in which time passes until an event, and no longer than the program's wait, if it has one. Where that tells
/// something, the time is added to what is seen.
fn cut_short(
    projector: &mut Projector,
    situation: Situation,
    wait: Option<Act>,
    time: BigRational,
    seen: &mut Observation,
) -> Result<Act> {
    let (before, terms) = (projector.now(situation)?, &mut projector.terms);
    let (time, now) = (terms.number(time), terms.now());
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
