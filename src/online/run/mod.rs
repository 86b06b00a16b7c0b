//! A run: it takes a controller through the journal, starts the environment, and then decides, acts and records.

mod agent;
mod clock;
mod durative;
mod monitor;
mod options;
mod outcome;
mod replay;
mod resume;
mod runner;
mod time;
mod under_way;
mod waiting;

use std::hash::{BuildHasher, RandomState};
use std::time::Duration;

use super::control::Controller;
use super::environments::{Environment, EnvironmentKind};
use super::journal::{Contents, Journal, Writer};
use crate::error::Result;
use crate::program::Interpreter;
use agent::Agent;
pub use options::RunOptions;
pub use outcome::{Ending, Run, RunStep};
use replay::{Replay, replay};
use runner::Runner;

/// Runs a controller from the initial situation, which must be consistent. A journal knows it by the text `job`.
pub fn run(
    interpreter: &mut Interpreter,
    controller: &mut dyn Controller,
    job: &str,
    environment: &mut dyn Environment,
    options: RunOptions,
) -> Result<Run> {
    let deadline = interpreter.projector.deadline();
    *deadline = deadline.or_when(options.reporter.stop_flag(), Duration::ZERO);
    interpreter.dice = Default::default();
    interpreter.dice.seed = environment.draw_seed().unwrap_or_else(|| RandomState::new().hash_one(job));
    let mut agent = Agent::new(interpreter, controller, options)?;
    let (mut journal, mut contents, mut left) = (None, Contents::default(), Ok(Replay::default()));
    if let Some(path) = agent.options.journal.clone() {
        let RunOptions { resumes, changes_theory, changes_environment, .. } = agent.options;
        let (theory, environment) = (&agent.interpreter.projector.theory, environment.environment_kind());
        let writer = Writer { theory, job, environment, resumes, changes_theory, changes_environment };
        (journal, contents) = Journal::open(&path, &writer).map(|(journal, contents)| (Some(journal), contents))?;
        left = replay(&mut agent, &path.display().to_string(), &std::mem::take(&mut contents.text));
    }
    let is_live = environment.environment_kind() != EnvironmentKind::Simulator;
    let left = left.and_then(|left| agent.set_live(is_live).map(|()| left));
    let mut runner = Runner::new(agent, environment, journal, contents.last_event);
    let started = left.map_err(Ending::from).and_then(|left| runner.start(&contents, left));
    let Err(ending) = started.and_then(|()| runner.go().inspect_err(|ending| runner.wind_down(ending)));
    let ending = runner.sync().map_or_else(Ending::from, |()| ending);
    runner.environment.end(ending.status());
    if matches!(ending, Ending::Error(_)) {
        runner.journal.iter().for_each(Journal::remove_if_unused);
    }
    let [actions, history] = [&mut runner.agent.actions, &mut runner.agent.history].map(std::mem::take);
    Ok(Run { ending, actions, history, schedule: runner.agent.schedule.take() })
}
