//! Taking a run through its journal again, to where it stopped.

use super::agent::{Agent, Author};
use crate::error::{Error, Result};
use crate::online::control::Decision;
use crate::online::environments::steps;
use crate::online::journal::{Entry, entries};
use crate::theory::{Act, CodeId};

/// An action that has begun.
pub struct Begun {
    pub act: Act,
    /// The statement that it comes from.
    pub origin: Option<CodeId>,
    pub id: u64,
}

/// What the journal leaves unfinished.
#[derive(Default)]
pub struct Replay {
    pub open: Option<Begun>,
    /// The action of the last step, if it failed and no recovery has started.
    pub failed: Option<Act>,
    reason: Option<String>,
}

pub fn replay(agent: &mut Agent, name: &str, text: &str) -> Result<Replay> {
    let mut replay = Replay::default();
    agent.is_replaying = true;
    for (line, entry) in entries(text) {
        replay.follow(agent, entry).map_err(|error| match error {
            Error::Invalid(found) => Error::message(format!("{name}:{line}: {}", found[0].message())),
            other => other,
        })?;
    }
    agent.is_replaying = false;
    // A wait leaves nothing to ask about.
    replay.open.take_if(|open| open.act.is_wait());
    Ok(replay)
}

impl Replay {
    fn follow(&mut self, agent: &mut Agent, entry: Entry) -> Result<()> {
        agent.interpreter.projector.check_limits()?;
        match entry {
            Entry::Begin(_) if self.open.as_ref().is_some_and(|open| !open.act.is_wait()) => {
                return Err(Error::message("the action before has no outcome"));
            }
            Entry::Begin(text) => {
                let act = steps::read_step(agent.interpreter, "", text)?.act;
                let act = agent.interpreter.projector.regress_wait(agent.now, act)?;
                (self.open, self.failed) = (Some(adopt(agent, act)?), None);
            }
            Entry::Event(_) | Entry::Environment(_) | Entry::Group(_) | Entry::Theory(_) => {}
            Entry::Draw(outcome) => agent.interpreter.dice.recorded.push_back(outcome),
            Entry::NotStarted => self.open = None,
            Entry::Because(reason) => self.reason = Some(reason.to_owned()),
            Entry::Silent(count) => {
                while self.open.is_none() && agent.silent < count && matches!(agent.decide(true)?, Decision::Silent) {}
            }
            Entry::Recover => {
                if !self.failed.take().is_some_and(|act| agent.monitor.recover(agent.interpreter, &act)) {
                    return Err(Error::message("a recovery program ran here; give it again to resume"));
                }
            }
            Entry::Step(text)
                if agent.history.is_empty()
                    && text.starts_with("init with ")
                    && !steps::has_init_action(agent.interpreter) =>
            {
                let seen = steps::read_initial(agent.interpreter, "", &text["init".len()..])?;
                agent.begin(&seen)?;
            }
            Entry::Step(text) => self.step(agent, text)?,
        }
        Ok(())
    }

    fn step(&mut self, agent: &mut Agent, text: &str) -> Result<()> {
        let mut step = steps::read_step(agent.interpreter, "", text)?;
        step.act = agent.interpreter.projector.regress_wait(agent.now, step.act)?;
        let is_open = self.open.as_ref().is_some_and(|open| open.act == step.act);
        let author = match agent.interpreter.projector.theory.action(step.act.action).exogenous || step.act.is_wait() {
            true if !is_open => Author::Environment(None),
            _ if is_open => Author::Controller(self.open.take().and_then(|open| open.origin)),
            _ => return Err(Error::message(format!("`{text}` is not the action that was begun"))),
        };
        let failure = step.seen.failed.then(|| self.reason.take().unwrap_or_default());
        let told = agent.preview(&step, author, failure);
        agent.record(&step, &told)?;
        self.failed = step.seen.failed.then_some(step.act);
        if self.failed.is_some() {
            agent.monitor.allows_retry(&told.action);
        }
        Ok(())
    }
}

fn adopt(agent: &mut Agent, act: Act) -> Result<Begun> {
    // A controller that pursues a goal adopts any action.
    if agent.options.changes_theory
        && let Some(obstacle) = agent.interpreter.obstacle_to(&act, agent.now)?
    {
        let action = agent.interpreter.projector.show_act(&act);
        return Err(Error::message(format!("`{action}` is not known to be possible here: {obstacle}")));
    }
    match agent.adopt(&act)? {
        Some(origin) => Ok(Begun { act, origin, id: agent.length as u64 + 1 }),
        None => Err(Error::message(format!(
            "`{}` is not a step of the program here",
            agent.interpreter.projector.show_act(&act)
        ))),
    }
}
