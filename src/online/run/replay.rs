//! Taking a run through its journal again, to where it stopped.

use super::agent::{Agent, Author};
use crate::error::{Error, Result};
use crate::online::control::Decision;
use crate::online::environments::{EnvironmentKind, steps};
use crate::online::journal::{Entry, entries};
use crate::theory::{Act, CodeId, Phase};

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
    /// The ends of the durative actions that have failed since the last action or recovery began.
    pub failed_ends: Vec<String>,
    reason: Option<String>,
    /// The durative action that the next step belongs to.
    activity: Option<u64>,
}

/// A wait or the start of a durative action leaves nothing to ask about: it is recorded before anything comes of it.
fn is_moot(agent: &Agent, open: &Begun) -> bool {
    open.act.is_wait() || agent.interpreter.projector.theory.action(open.act.action).phase == Some(Phase::Start)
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
    replay.open.take_if(|open| is_moot(agent, open));
    Ok(replay)
}

impl Replay {
    fn follow(&mut self, agent: &mut Agent, entry: Entry) -> Result<()> {
        agent.interpreter.projector.check_limits()?;
        if !matches!(entry, Entry::Step(_) | Entry::Time(_)) {
            self.open.take_if(|open| is_moot(agent, open));
        }
        match entry {
            Entry::Begin(_) if self.open.is_some() => {
                return Err(Error::message("the action before has no outcome"));
            }
            Entry::Begin(text) => {
                let act = steps::read_step(agent.interpreter, "", text)?.act;
                let act = agent.interpreter.projector.regress_wait(agent.now, act)?;
                (self.open, self.failed) = (Some(adopt(agent, act)?), None);
                self.failed_ends.clear();
            }
            Entry::Draw(outcome) => agent.interpreter.dice.recorded.push_back(outcome),
            Entry::Event(_) | Entry::Group(_) | Entry::Theory(_) | Entry::Time(_) | Entry::Clock(_) => {}
            Entry::Environment(kind) => agent.set_live(kind != EnvironmentKind::Simulator)?,
            Entry::Of(id) => self.activity = Some(id),
            Entry::NotStarted => self.open = None,
            Entry::Because(reason) => self.reason = Some(reason.to_owned()),
            Entry::Silent(count) => {
                while self.open.is_none() && agent.silent < count && matches!(agent.decide(true)?, Decision::Silent) {}
            }
            Entry::Recover => {
                let mut failed = Vec::from_iter(self.failed.take());
                for text in self.failed_ends.drain(..) {
                    failed.push(steps::read_step(agent.interpreter, "", &text)?.act);
                }
                if !failed.iter().any(|act| agent.recover(act)) {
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
            _ => self
                .activity_of(agent, &step.act)
                .ok_or_else(|| Error::message(format!("`{text}` is not the action that was begun")))?,
        };
        let failure = step.seen.failed.then(|| self.reason.take().unwrap_or_default());
        let told = agent.preview(&step, author, failure);
        agent.record(&step, &told, author)?;
        if step.seen.failed {
            agent.monitor.allows_retry(&told.action);
        }
        match author {
            Author::Activity(_) => {
                self.failed = None;
                self.failed_ends.extend(step.seen.failed.then_some(told.action));
            }
            _ => self.failed = step.seen.failed.then_some(step.act),
        }
        Ok(())
    }

    /// The author of an end or a cancel, if the journal has named a durative action that it belongs to.
    fn activity_of(&mut self, agent: &Agent, act: &Act) -> Option<Author> {
        let (id, text) = (self.activity.take()?, agent.interpreter.projector.show_act(act));
        let action = &agent.activity(id)?.action;
        ["end", "cancel"].iter().any(|word| format!("{word} {action}") == text).then_some(Author::Activity(id))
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
