//! Starting the environment, and making up for what the crash of an earlier run left undone.

use std::time::{Duration, Instant};

use super::replay::{Begun, Replay};
use super::runner::{Flow, Runner};
use super::waiting::Awaited;
use crate::error::{Error, Result};
use crate::online::environments::steps::{self, ENVIRONMENT};
use crate::online::environments::{Action, EnvironmentKind, GroupId, Outcome, Recorded, Report, typed_outcome};
use crate::online::journal::{Contents, Entry};

/// How long the environment of an earlier run is waited for, unless an action may take longer.
const TIME_FOR_OLD_ENVIRONMENT: Duration = Duration::from_secs(10);
const TIME_BETWEEN_LOOKS: Duration = Duration::from_millis(20);
const OUTCOMES: &str = "`--outcome done`, `--outcome failed` or `--outcome not-started`";

/// The action that a journal leaves open.
struct Unsettled {
    begun: Begun,
    action: Action,
    /// What the user says became of it.
    given: Option<Outcome>,
}

impl Runner<'_, '_> {
    /// Brings the run to where it can decide on its next step.
    pub fn start(&mut self, contents: &Contents, left: Replay) -> Flow<()> {
        let open = self.unsettled(left.open)?;
        self.check_simulation(contents, open.as_ref())?;
        contents.group.map_or(Ok(()), |group| self.wait_for_old_environment(group))?;
        let asked = open.iter().filter(|open| open.given.is_none()).map(|open| open.action.id);
        *self.reporter.recorded() = Recorded { last_event: contents.last_event, open: asked.collect() };
        self.start_environment(open.as_ref())?;
        if let Some(hash) = &contents.new_theory {
            self.write(Entry::Theory(hash))?;
            self.agent.options.note("the theory has changed, and every recorded step holds under the new one");
        }
        if let Some(act) = &left.failed {
            self.start_recovery(act)?;
        }
        open.map_or(Ok(()), |open| self.settle(open))?;
        self.take_resent_events()
    }

    fn unsettled(&mut self, open: Option<Begun>) -> Result<Option<Unsettled>> {
        match (open, self.agent.options.outcome.take()) {
            (None, None) => Ok(None),
            (None, Some(_)) => Err(Error::message("an outcome is given, but the journal leaves no action open")),
            (Some(begun), given) => {
                let action = steps::action(&self.agent.interpreter.projector, begun.id, &begun.act);
                let given = given.map(|given| typed_outcome(self.agent.interpreter, &action.to_string(), &given));
                Ok(Some(Unsettled { begun, action, given: given.transpose()? }))
            }
        }
    }

    /// A simulator knows nothing of an action that may have been begun in the real world.
    fn check_simulation(&mut self, contents: &Contents, open: Option<&Unsettled>) -> Result<()> {
        let simulator = EnvironmentKind::Simulator;
        if self.environment.environment_kind() != simulator || contents.environment == Some(simulator) {
            return Ok(());
        }
        if let Some(Unsettled { action, given: None, .. }) = open {
            return Err(Error::message(match contents.environment {
                Some(then) => format!(
                    "`{action}` was begun with {}, and the simulator cannot tell what became of it: find out, and \
                     resume with {OUTCOMES}",
                    then.described()
                ),
                None => format!(
                    "`{action}` was begun, and the journal does not say in which environment: if in a real one, resume \
                     with its `--env` or `--interactive`; if in the simulator, with `--outcome not-started`"
                ),
            }));
        } else if contents.environment.is_none() && (open.is_some() || !self.agent.history.is_empty()) {
            let warning =
                "warning: the journal does not say which environment wrote it; the steps from here on are simulated";
            self.agent.options.note(warning);
        }
        Ok(())
    }

    /// While the old environment lives it may still be acting, and a new one would say that the action never started.
    fn wait_for_old_environment(&mut self, group: GroupId) -> Result<()> {
        let (start, number) = (Instant::now(), group.number);
        let patience = self.agent.options.action_timeout.unwrap_or_default().max(TIME_FOR_OLD_ENVIRONMENT);
        self.reminder.expect(&mut self.agent, Awaited::OldEnvironment(number));
        while group.is_alive() {
            self.deadline.check()?;
            if start.elapsed() > patience {
                return Err(Error::message(format!(
                    "the environment of an earlier run is still alive, as process group {number}, and may be acting: \
                     resume once it has ended (`pgrep -a -g {number}` lists it)"
                )));
            }
            self.reminder.remind(&mut self.agent);
            std::thread::sleep(TIME_BETWEEN_LOOKS);
        }
        Ok(())
    }

    fn start_environment(&mut self, open: Option<&Unsettled>) -> Flow<()> {
        let is_resumed = open.is_some() || !self.agent.history.is_empty();
        // An environment that rebuilds its state from the history needs the action that the user has settled too.
        let settled = open.and_then(|Unsettled { action, given, .. }| match given {
            Some(Outcome::Done(seen)) => Some(format!("{action}{seen}")),
            Some(Outcome::Failed(_, seen)) => Some(format!("{action} failed{seen}")),
            _ => None,
        });
        let history: Vec<String> = self.agent.history.iter().cloned().chain(settled).collect();
        self.environment.start(is_resumed.then_some(&history), &self.reporter)?;
        self.reminder.expect(&mut self.agent, Awaited::Ready);
        let seen = loop {
            match self.receive(None)? {
                Some(Report::Ready { seen, resends }) => {
                    self.events.owed = resends;
                    break seen;
                }
                Some(Report::Gone(why) | Report::Broken(why)) => return Err(Error::message(why).into()),
                Some(report @ Report::Spawned(_)) => self.take(report)?,
                _ => return Err(Error::message("the environment reported something before it was ready").into()),
            }
        };
        let seen = steps::read_initial(self.agent.interpreter, ENVIRONMENT, &seen.to_string())?;
        if !is_resumed && !seen.readings.is_empty() {
            self.write(Entry::Step(&self.agent.interpreter.projector.show_step(None, &seen)))?;
            self.agent.begin(&seen)?;
        }
        Ok(())
    }

    fn settle(&mut self, Unsettled { begun, action, given }: Unsettled) -> Flow<()> {
        let outcome = given.map_or_else(|| self.inquire(&action), Ok)?;
        let verdict = match outcome {
            Outcome::Done(_) => "was done",
            Outcome::Failed(..) => "failed",
            Outcome::NotStarted => "never started",
            Outcome::Unknown => {
                let why = format!("`{action}` was begun, and the environment cannot tell what became of it");
                return Err(Error::message(format!("{why}: find out, and resume with {OUTCOMES}")).into());
            }
        };
        self.agent.options.note(format_args!("`{action}` was begun before the run stopped, and {verdict}"));
        self.conclude(begun, outcome)
    }

    /// Silence says nothing of an action that another run began, so here it never counts as a failure.
    fn inquire(&mut self, action: &Action) -> Flow<Outcome> {
        self.environment.recover(action, &self.reporter)?;
        self.reminder.expect(&mut self.agent, Awaited::Recovery(action));
        let until = self.agent.options.action_timeout.and_then(|limit| Instant::now().checked_add(limit));
        while let Some(report) = self.receive(until)? {
            if let Some(outcome) = self.take_during(action, report)? {
                return Ok(outcome);
            }
        }
        Ok(Outcome::Unknown)
    }

    /// Without them the run could act, or finish, on a state that the environment knows to be past.
    fn take_resent_events(&mut self) -> Flow<()> {
        self.reminder.expect(&mut self.agent, Awaited::ResentEvents);
        while self.events.owed > 0 && self.has_room() {
            self.require_environment()?;
            if self.events.are_over {
                return Err(
                    Error::message("the environment has sent fewer events than it announced in `resends`").into()
                );
            }
            self.receive(None)?.map_or(Ok(()), |report| self.take(report))?;
        }
        Ok(())
    }
}
