//! An environment that plays one hidden world of the theory, with scheduled or random events.

use std::collections::VecDeque;
use std::path::Path;
use std::sync::Arc;

use num_rational::BigRational;
use num_traits::Signed;
use rand::Rng;
use rand::seq::SliceRandom;

use super::hidden_world::{HiddenWorld, generator};
use super::{Action, Elapsed, Environment, EnvironmentKind, Percept, Reporter, steps};
use crate::error::{Error, Result};
use crate::logic::{Args, Value};
use crate::program::Interpreter;
use crate::source::Source;
use crate::syntax;
use crate::theory::{Act, Observation, Record, Step, Theory};

/// An exogenous action gets this many random arguments. After that they are all tried, if they are few enough.
const RANDOM_ARGUMENTS: usize = 16;
const MAX_LISTED_ARGUMENTS: u128 = 20_000;

/// Plays a hidden world that agrees with the theory, and gives the sensing results and readings that hold in it.
///
/// Its choices follow from the seed, so a run can be repeated.
///
/// ```
/// use regolog::{Reasoner, RunOptions, Simulator, Theory};
///
/// let theory = Theory::load("theories/maze.golog")?;
/// let mut simulator = Simulator::new(&theory).world_file("theories/maze.world")?;
/// let run = Reasoner::new(&theory).run("main", &mut simulator, RunOptions::default())?;
/// assert!(run.is_finished());
/// assert_eq!(run.history[..2], ["right", "feel -> true"]);
/// # Ok::<(), regolog::Error>(())
/// ```
pub struct Simulator {
    /// With the facts of the hidden world.
    theory: Theory,
    seed: u64,
    /// Each event with the length of the history at which it is due, the earliest first.
    schedule: Vec<(u32, String)>,
    /// Each event that has a time, the earliest first.
    timetable: Vec<(BigRational, String)>,
    event_rate: f64,
    failure_rate: f64,
    episode: Option<Episode>,
}

/// The state of one run.
struct Episode {
    hidden: HiddenWorld,
    schedule: VecDeque<(u32, String)>,
    timetable: VecDeque<(BigRational, String)>,
    /// The random events still to come before the program's next action.
    owed: u32,
    /// Kept only if a world may turn out to be none, and another must be drawn.
    history: Option<Vec<String>>,
}

/// When a scheduled event happens.
enum Due {
    After(u32),
    At(BigRational),
}

impl Due {
    fn read(interpreter: &mut Interpreter, text: &str) -> Option<Due> {
        let Some(time) = text.strip_prefix("at ") else {
            return Some(Due::After(text.parse::<u64>().ok()?.try_into().unwrap_or(u32::MAX)));
        };
        let source = Source::new("<events>", time);
        let time = syntax::parse_expression(&source).ok()?;
        let time = interpreter.checked(&source, |checker| checker.expression(&time)).ok()?;
        interpreter.projector.terms.as_number(time).filter(|time| !time.is_negative()).map(Due::At)
    }
}

impl Episode {
    /// The next event, if its time has come and it is the one `expected`.
    fn take_timed_event(&mut self, expected: Option<&str>) -> Result<Option<String>> {
        let Some((time, event)) = self.timetable.front() else { return Ok(None) };
        let is_due = *time <= self.hidden.time()? && expected.is_none_or(|expected| expected == event);
        Ok(is_due.then(|| self.timetable.pop_front()).flatten().map(|event| event.1))
    }
}

impl std::fmt::Debug for Simulator {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Simulator").field("seed", &self.seed).finish_non_exhaustive()
    }
}

impl Simulator {
    /// With the seed 0, no events and no failures.
    pub fn new(theory: &Theory) -> Simulator {
        let (seed, schedule, timetable, event_rate, failure_rate, episode) = Default::default();
        Simulator { theory: theory.clone(), seed, schedule, timetable, event_rate, failure_rate, episode }
    }

    /// Chooses among the worlds, and the random events and failures.
    pub fn seed(self, seed: u64) -> Simulator {
        Simulator { seed, ..self }
    }

    /// Adds `initially` facts and `closed` declarations that hold in the hidden world.
    pub fn world(self, facts: &str) -> Result<Simulator> {
        Ok(Simulator { theory: self.theory.in_world(Source::new("<world>", facts), None)?, ..self })
    }

    /// Like [`Simulator::world`], from a file.
    pub fn world_file(self, path: impl AsRef<Path>) -> Result<Simulator> {
        Ok(Simulator { theory: self.theory.in_world(Source::read(path.as_ref())?, Some(path.as_ref()))?, ..self })
    }

    /// Schedules events, as in `4: smoke; 9: reset`. Each happens once the history has that many steps, or earlier if
    /// the program is blocked. One given as `at 5/2: bump` happens at that time, and cuts a wait short.
    pub fn events(mut self, schedule: &str) -> Result<Simulator> {
        let mut interpreter = steps::interpreter(&self.theory);
        for entry in schedule.split([';', '\n']).map(str::trim).filter(|entry| !entry.is_empty()) {
            let parts =
                entry.split_once(':').and_then(|(due, event)| Some((Due::read(&mut interpreter, due.trim())?, event)));
            let malformed = || {
                Error::message(format!(
                    "<events>: expected `STEPS: ACTION`, such as `4: smoke`, or `at TIME: ACTION`, but found `{entry}`"
                ))
            };
            let (due, event) = parts.ok_or_else(malformed)?;
            let Step { act, seen } = steps::read_event(&mut interpreter, "<events>", event.trim())?;
            if seen != Observation::default() {
                return Err(Error::message(format!(
                    "<events>: `{entry}` gives readings, which come from the hidden world"
                )));
            }
            let event = interpreter.projector.show_act(&act);
            match due {
                Due::After(steps) => self.schedule.push((steps, event)),
                Due::At(time) => self.timetable.push((time, event)),
            }
        }
        self.timetable.sort_by(|first, second| first.0.cmp(&second.0));
        self.schedule.sort_by_key(|event| event.0);
        Ok(self)
    }

    /// Lets this many random exogenous actions happen, on average, before each of the program's. Each is possible in
    /// the hidden world. A blocked program gets one at once.
    pub fn event_rate(self, event_rate: f64) -> Simulator {
        Simulator { event_rate, ..self }
    }

    /// Lets each action fail with this probability.
    pub fn failure_rate(self, failure_rate: f64) -> Simulator {
        Simulator { failure_rate, ..self }
    }

    /// The value of a formula or term in the hidden world now. `None` for an object that has no name.
    pub fn value(&mut self, expression: &str) -> Result<Option<Value>> {
        let (source, hidden) = (Source::new("<query>", expression), &mut self.episode()?.hidden);
        let expression = syntax::parse_expression(&source)?;
        let term = hidden.interpreter.checked(&source, |checker| checker.expression(&expression))?;
        let regressed = hidden.interpreter.projector.regress(hidden.now, term, &[])?;
        Ok(hidden.value(regressed)?.and_then(|value| hidden.interpreter.projector.terms.value(value)))
    }

    /// Its seed, and a way to make one like it with another seed, on any thread.
    pub(crate) fn copies(&self) -> (u64, impl Fn(u64) -> Simulator + Sync) {
        let Simulator { theory, schedule, timetable, event_rate, failure_rate, .. } = self;
        (self.seed, move |seed| {
            let simulator =
                Simulator { schedule: schedule.clone(), timetable: timetable.clone(), ..Simulator::new(theory) };
            simulator.seed(seed).event_rate(*event_rate).failure_rate(*failure_rate)
        })
    }

    /// The steps made in the hidden world.
    pub(crate) fn step_count(&self) -> usize {
        self.episode.as_ref().map_or(0, |episode| episode.hidden.now.depth as usize)
    }

    /// The scheduled events that have not happened.
    pub(crate) fn events_left(&self) -> Vec<&str> {
        let timed = self.episode.iter().flat_map(|episode| &episode.timetable).map(|event| event.1.as_str());
        self.episode.iter().flat_map(|episode| &episode.schedule).map(|event| event.1.as_str()).chain(timed).collect()
    }

    fn episode(&mut self) -> Result<&mut Episode> {
        let episode = match self.episode.take() {
            Some(episode) => episode,
            None => Episode {
                hidden: HiddenWorld::new(&self.theory, self.seed, |_| Ok(Record::default()))?,
                schedule: self.schedule.iter().cloned().collect(),
                timetable: self.timetable.iter().cloned().collect(),
                owed: self.events_after(0),
                history: (!self.theory.0.sensed.is_empty()).then(Vec::new),
            },
        };
        Ok(self.episode.insert(episode))
    }

    fn events_after(&self, length: u32) -> u32 {
        if self.event_rate > 0.0 {
            (self.event_rate + generator(self.seed, &format!("events {length}")).random::<f64>()) as u32
        } else {
            0
        }
    }

    /// Makes a step in the hidden world, and gives it with what is seen.
    fn step(&mut self, text: &str, has_failed: bool, is_event: bool) -> Result<Percept> {
        let (theory, seed) = (self.theory.clone(), self.seed);
        let Episode { hidden, history, .. } = self.episode()?;
        hidden.forget()?;
        let read = |hidden: &mut HiddenWorld| {
            steps::read_step(&mut hidden.interpreter, "<history>", text).map(|step| step.act)
        };
        let mut step = read(hidden).and_then(|act| hidden.step(act, has_failed))?;
        if step.is_none() {
            let last = format!("{text}{}", if has_failed { " failed" } else { "" });
            let past = Source::new("<history>", [history.as_deref().unwrap_or_default(), &[last]].concat().join("\n"));
            *hidden = HiddenWorld::new(&theory, seed, |interpreter| steps::read_history(interpreter, &past))?;
            step = Some(read(hidden).and_then(|act| hidden.observe(act, has_failed))?);
        }
        let (Step { act, seen }, projector) = (step.expect("a step made"), &hidden.interpreter.projector);
        history.iter_mut().for_each(|history| history.push(projector.show_step(Some(&act), &seen)));
        let (seen, length) = (steps::percept(projector, &seen), hidden.now.depth);
        if !is_event {
            self.episode()?.owed = self.events_after(length);
        }
        Ok(seen)
    }

    /// The event that comes now, and whether it is the next one scheduled.
    fn next_event(&mut self, is_blocked: bool) -> Result<Option<(String, bool)>> {
        let (seed, has_random) = (self.seed, self.event_rate > 0.0);
        let Episode { hidden, schedule, owed, .. } = self.episode()?;
        let scheduled = |event: &(u32, String)| (event.1.clone(), true);
        if let Some(due) = schedule.front().filter(|event| event.0 <= hidden.now.depth) {
            return Ok(Some(scheduled(due)));
        } else if *owed > 0 || (is_blocked && has_random && schedule.is_empty()) {
            let found = random_event(hidden, seed)?.map(|act| (hidden.interpreter.projector.show_act(&act), false));
            *owed = if found.is_some() { owed.saturating_sub(1) } else { 0 };
            if found.is_some() {
                return Ok(found);
            }
        }
        Ok(schedule.front().filter(|_| is_blocked).map(scheduled))
    }

    /// Whether there was one.
    fn report_event(&mut self, is_blocked: bool, reporter: &Reporter) -> Result<bool> {
        let next = match self.episode()?.take_timed_event(None)? {
            Some(event) => Some((event, false)),
            None => self.next_event(is_blocked)?,
        };
        let Some((event, is_scheduled)) = next else { return Ok(false) };
        if is_scheduled {
            self.episode()?.schedule.pop_front();
        }
        let seen = self.step(&event, false, true)?;
        reporter.event(event, seen);
        Ok(true)
    }

    fn initial_readings(&mut self) -> Result<Percept> {
        let Episode { hidden, history, .. } = self.episode()?;
        let seen = Observation { readings: hidden.readings()?, ..Observation::default() };
        let seen = steps::percept(&hidden.interpreter.projector, &seen);
        if !seen.readings.is_empty() && !steps::has_init_action(&hidden.interpreter) {
            history.iter_mut().for_each(|history| history.push(format!("init{seen}")));
        }
        Ok(seen)
    }

    /// Makes a step of a resumed run again, with the same choices, and gives what is seen now and what was then.
    fn repeat(&mut self, line: &str) -> Result<[Percept; 2]> {
        let interpreter = &mut self.episode()?.hidden.interpreter;
        let Step { act, mut seen } = steps::read_step(interpreter, "<history>", line)?;
        let projector = &interpreter.projector;
        seen.readings.retain(|reading| Some(reading.sensor) != projector.terms.signature().clock);
        let (text, then) = (projector.show_act(&act), steps::percept(projector, &seen));
        let is_event = projector.theory.action(act.action).exogenous;
        if is_event
            && self.episode()?.take_timed_event(Some(&text))?.is_none()
            && self.next_event(true)? == Some((text.clone(), true))
        {
            self.episode()?.schedule.pop_front();
        }
        Ok([self.step(&text, seen.failed, is_event)?, then])
    }
}

fn random_event(hidden: &mut HiddenWorld, seed: u64) -> Result<Option<Act>> {
    let (theory, mut random) =
        (Arc::clone(&hidden.interpreter.projector.theory), generator(seed, &format!("event {}", hidden.now.depth)));
    let mut actions: Vec<_> = theory.action_ids().filter(|&id| theory.action(id).exogenous).collect();
    actions.shuffle(&mut random);
    for action in actions {
        let sorts = &theory.action(action).sorts;
        for round in 0..if sorts.is_empty() { 1 } else { RANDOM_ARGUMENTS + 1 } {
            let projector = &mut hidden.interpreter.projector;
            let mut tuples = match round == RANDOM_ARGUMENTS
                && projector.terms.tuple_count(sorts) <= MAX_LISTED_ARGUMENTS
            {
                true => projector.terms.tuples(sorts),
                false => Vec::from_iter(
                    sorts.iter().map(|&sort| projector.terms.random_value(sort, &mut random)).collect::<Option<Args>>(),
                ),
            };
            tuples.shuffle(&mut random);
            for act in tuples.into_iter().map(|args| Act { action, args }) {
                if hidden.is_possible(&act)? {
                    return Ok(Some(act));
                }
            }
        }
    }
    Ok(None)
}

impl Environment for Simulator {
    fn environment_kind(&self) -> EnvironmentKind {
        EnvironmentKind::Simulator
    }

    fn draw_seed(&self) -> Option<u64> {
        Some(self.seed)
    }

    fn start(&mut self, resumed: Option<&[String]>, reporter: &Reporter) -> Result<()> {
        self.episode = None;
        let (history, initially) = (resumed.unwrap_or_default(), self.initial_readings()?);
        let has_init = !steps::has_init_action(&self.episode()?.hidden.interpreter)
            && history.first().is_some_and(|line| line.starts_with("init "));
        for (at, line) in history.iter().enumerate() {
            let [now, then] = match at == 0 && has_init {
                true => {
                    let interpreter = &mut self.episode()?.hidden.interpreter;
                    let then = steps::read_initial(interpreter, "<history>", &line["init".len()..])?;
                    [initially.clone(), steps::percept(&interpreter.projector, &then)]
                }
                false => self.repeat(line)?,
            };
            let agrees = then.result.is_none_or(|result| now.result == Some(result))
                && then.readings.iter().all(|reading| now.readings.contains(reading));
            if !agrees {
                return Err(Error::message(format!(
                    "the journal has `{line}`, which the simulator does not give: resume with the same world and seed"
                )));
            }
        }
        reporter.ready(initially);
        Ok(())
    }

    fn execute(&mut self, action: &Action, reporter: &Reporter) -> Result<()> {
        // A durative action fails at its end.
        let fails = self.failure_rate > 0.0
            && !["start ", "cancel "].iter().any(|phase| action.name.starts_with(phase))
            && generator(self.seed, &format!("failure {}", action.id)).random::<f64>() < self.failure_rate;
        let seen = self.step(&action.to_string(), fails, false)?;
        if fails {
            reporter.failed(action, "a simulated failure", seen)
        } else {
            reporter.done(action, seen)
        }
        Ok(())
    }

    /// An event comes before a step of the same time, so it cuts short even a wait that ends with it.
    fn pass_time(&mut self, wait: Option<&str>) -> Result<Option<Elapsed>> {
        let Episode { hidden, schedule, timetable, .. } = self.episode()?;
        let mut cut = timetable.front().map(|event| event.0.clone()).filter(|_| wait.is_some() || schedule.is_empty());
        if cut.is_none() && wait.is_none() {
            return Ok(None);
        }
        let now = hidden.time()?;
        if let Some(wait) = wait.filter(|_| cut.is_some()) {
            let wait = steps::read_step(&mut hidden.interpreter, "<history>", wait)?.act;
            let end = &now + hidden.number(wait.delay())?;
            cut.take_if(|time| *time > end);
        }
        let text =
            cut.as_ref().map_or_else(|| wait.unwrap_or_default().to_owned(), |time| format!("wait for {}", time - now));
        let seen = self.step(&text, false, cut.is_some())?;
        Ok(Some(Elapsed { time: self.episode()?.hidden.time()?, is_cut: cut.is_some(), seen }))
    }

    fn poll(&mut self, reporter: &Reporter) -> Result<()> {
        self.report_event(false, reporter).map(drop)
    }

    fn wait(&mut self, reporter: &Reporter) -> Result<()> {
        if !self.report_event(true, reporter)? {
            reporter.no_more_events();
        }
        Ok(())
    }

    /// The world was made anew from the history, which does not hold the action. A run asks a simulator only about
    /// an action that was begun in one.
    fn recover(&mut self, action: &Action, reporter: &Reporter) -> Result<()> {
        reporter.not_started(action);
        Ok(())
    }
}
