//! Estimating a probability by many simulated runs.

use std::fmt;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::Reasoner;
use crate::error::{Error, Result};
use crate::logic::Value;
use crate::online::{Ending, RunOptions, Simulator};
use crate::source::Source;

const STACK_BYTES: usize = 64 << 20;
const BAR_COLUMNS: u128 = 20;
/// A normal distribution has 95% of its weight within this many standard deviations.
const DEVIATIONS: f64 = 1.959_963_984_540_054;

/// The settings of [`Reasoner::trials`].
pub struct TrialOptions<'a> {
    count: u64,
    goal: Option<String>,
    threads: Option<usize>,
    of_run: Box<dyn Fn() -> RunOptions<'a> + Sync + 'a>,
}

impl fmt::Debug for TrialOptions<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TrialOptions").field("count", &self.count).field("goal", &self.goal).finish_non_exhaustive()
    }
}

impl<'a> TrialOptions<'a> {
    /// This many runs, on all cores. A run succeeds if it finishes.
    pub fn new(count: u64) -> Self {
        TrialOptions { count, goal: None, threads: None, of_run: Box::new(RunOptions::default) }
    }

    /// A run succeeds if this formula holds in the simulated world where it ends, finished or not.
    pub fn goal(self, formula: &str) -> Self {
        TrialOptions { goal: Some(formula.to_owned()), ..self }
    }

    /// The result does not depend on their number.
    pub fn threads(self, count: usize) -> Self {
        TrialOptions { threads: Some(count), ..self }
    }

    /// Makes the settings of each run.
    pub fn each_run(self, options: impl Fn() -> RunOptions<'a> + Sync + 'a) -> Self {
        TrialOptions { of_run: Box::new(options), ..self }
    }
}

/// How many simulated runs succeeded, and how they ended.
#[derive(Clone, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Trials {
    /// All the runs.
    pub trials: u64,
    /// Those that met the goal, or with none that finished.
    pub met: u64,
    /// Those whose program came to its end.
    pub finished: u64,
    /// Those that had no step known to be legal.
    pub stuck: u64,
    /// Those that ended with a failed action.
    pub failed: u64,
    /// Those that came to the [limit on steps](RunOptions::max_steps).
    pub cut_off: u64,
    /// The seed with which a simulator repeats the first run that did not succeed.
    pub first_miss: Option<u64>,
}

impl Trials {
    /// The share of the runs that succeeded.
    pub fn frequency(&self) -> f64 {
        self.met as f64 / self.trials as f64
    }

    /// Wilson's 95% confidence interval for the probability of success.
    pub fn interval(&self) -> [f64; 2] {
        let (count, added) = (self.trials as f64, DEVIATIONS * DEVIATIONS);
        let low = |met: f64| {
            let spread = DEVIATIONS * (met * (count - met) / count + added / 4.0).sqrt();
            if met == 0.0 { 0.0 } else { (met + added / 2.0 - spread) / (count + added) }
        };
        [low(self.met as f64), 1.0 - low((self.trials - self.met) as f64)]
    }
}

/// One thread's runs, with the positions of its first miss and of its error.
#[derive(Default)]
struct Share {
    counts: Trials,
    miss: Option<u64>,
    error: Option<(u64, Error)>,
}

/// It depends on the run's position alone, and is small enough for any reader of JSON.
fn seed_of(seed: u64, position: u64) -> u64 {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    random.set_stream(position);
    random.random::<u64>() >> 11
}

fn progress_bar(done: u64, count: u64) -> String {
    let filled = "#".repeat((u128::from(done) * BAR_COLUMNS / u128::from(count)) as usize);
    format!("[{filled:.<0$}] {done} of {count} trials", BAR_COLUMNS as usize)
}

impl Reasoner {
    /// Runs a program many times in copies of a simulator, whose seeds follow from its own. The timeout is for all
    /// of them together. If one ends in an error, so does this.
    ///
    /// ```
    /// use regolog::{Reasoner, Simulator, Theory, TrialOptions};
    ///
    /// let theory = Theory::parse("fluent won; initially not won; action bet { chance 1/4 { effect won; } }")?;
    /// let trials = Reasoner::new(&theory).trials("bet", &Simulator::new(&theory), &TrialOptions::new(200).goal("won"))?;
    /// assert!((trials.frequency() - 0.25).abs() < 0.15);
    /// # Ok::<(), regolog::Error>(())
    /// ```
    pub fn trials(&mut self, program: &str, simulator: &Simulator, options: &TrialOptions) -> Result<Trials> {
        self.trials_of(Some(program), simulator, options)
    }

    /// With no program, each run pursues the goal.
    pub(crate) fn trials_of(
        &mut self,
        program: Option<&str>,
        simulator: &Simulator,
        options: &TrialOptions,
    ) -> Result<Trials> {
        self.begin_job();
        let (goal, count) = (options.goal.as_deref(), options.count);
        if count == 0 {
            return Err(Error::message("there must be at least one trial"));
        }
        program.map(|program| self.program(program)).transpose()?;
        goal.map(|goal| self.formula(&Source::new("<goal>", goal))).transpose()?;
        self.initial_situation()?;
        let (theory, tiers, deadline) = (self.theory(), self.projector().tiers, self.projector().deadline().clone());
        let (seed, copy) = simulator.copies();
        // Each run has a reasoner of its own, since what a solver has seen before can change which value it picks.
        let trial = |position: u64, share: &mut Share| -> Result<()> {
            let (mut reasoner, mut world) = (Reasoner::with_tiers(&theory, tiers), copy(seed_of(seed, position)));
            deadline.check()?;
            reasoner.set_timeout(deadline.remaining());
            let settings = (options.of_run)();
            let most = settings.max_steps.unwrap_or(usize::MAX);
            let run = match program {
                Some(program) => reasoner.run(program, &mut world, settings)?,
                None => reasoner.run_goal(goal.unwrap_or("true"), &mut world, settings)?,
            };
            let is_finished = run.is_finished();
            *match run.ending {
                Ending::Finished => &mut share.counts.finished,
                Ending::Stuck(_) => &mut share.counts.stuck,
                Ending::Failed(_) => &mut share.counts.failed,
                Ending::Error(Error::Undecided(_)) if world.step_count() >= most => &mut share.counts.cut_off,
                Ending::Error(error) => return Err(error),
            } += 1;
            match goal.map_or(Ok(is_finished), |goal| Ok::<_, Error>(world.value(goal)? == Some(Value::Bool(true))))? {
                true => share.counts.met += 1,
                false => share.miss = share.miss.or(Some(position)),
            }
            deadline.check()
        };
        let (next, has_failed) = (AtomicU64::new(0), AtomicBool::new(false));
        // Positions are given out in order and each is run to its end, so the first error is always the same one.
        let work = || {
            let mut share = Share::default();
            while !has_failed.load(Ordering::Relaxed) {
                let position = next.fetch_add(1, Ordering::Relaxed);
                if position >= count {
                    break;
                }
                crate::progress::report(|| progress_bar(position, count));
                share.error = trial(position, &mut share).err().map(|error| (position, error));
                has_failed.fetch_or(share.error.is_some(), Ordering::Relaxed);
            }
            share
        };
        let threads = options.threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from));
        let mut shares = std::thread::scope(|scope| {
            let start = |_| std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work).ok();
            let others = Vec::from_iter((1..count.min(threads as u64)).map_while(start));
            let others = others.into_iter().map(|thread| thread.join().map_err(|_| Error::internal()));
            std::iter::once(Ok(work())).chain(others).collect::<Result<Vec<Share>>>()
        })?;
        if let Some((position, error)) = shares.iter_mut().filter_map(|it| it.error.take()).min_by_key(|it| it.0) {
            deadline.check()?;
            let which = format!("in the trial with the seed {}", seed_of(seed, position));
            return Err(match error {
                Error::Undecided(reason) => Error::undecided(format!("{reason}, {which}")),
                Error::Invalid(all) => Error::Invalid(
                    all.into_iter()
                        .map(|it| if it.help().is_none() { it.with_help(which.clone()) } else { it })
                        .collect(),
                ),
                other => other,
            });
        }
        let sum = |of: fn(&Trials) -> u64| shares.iter().map(|share| of(&share.counts)).sum();
        Ok(Trials {
            trials: count,
            met: sum(|it| it.met),
            finished: sum(|it| it.finished),
            stuck: sum(|it| it.stuck),
            failed: sum(|it| it.failed),
            cut_off: sum(|it| it.cut_off),
            first_miss: shares.iter().filter_map(|share| share.miss).min().map(|position| seed_of(seed, position)),
        })
    }
}
