//! Starting the environment, and making up for what the crash of an earlier run left undone.

use std::time::{Duration, Instant};

use super::replay::{Begun, Replay};
use super::runner::{Flow, Runner};
use super::waiting::Awaited;
use crate::error::{Error, Result};
use crate::logic::Value;
use crate::online::environments::steps::{self, ENVIRONMENT};
use crate::online::environments::{Action, EnvironmentKind, GroupId, Outcome, Recorded, Report, typed_outcome};
use crate::online::journal::{Contents, Entry};

/// How long the environment of an earlier run is waited for, unless an action may take longer.
const TIME_FOR_OLD_ENVIRONMENT: Duration = Duration::from_secs(10);
const TIME_BETWEEN_LOOKS: Duration = Duration::from_millis(20);
const OUTCOMES: &str = "`--outcome done`, `--outcome failed` or `--outcome not-started`";

/// An action whose outcome the journal lacks.
struct Inquiry {
    action: Action,
    /// What the user says became of it.
    given: Option<Outcome>,
}

impl Inquiry {
    /// As a history has its outcome.
    fn last_step(&self) -> String {
        format!("{}{}", if self.action.is_durative { "end " } else { "" }, self.action)
    }
}

/// The action that was begun last, unless it is durative.
struct Unsettled {
    begun: Begun,
    inquiry: Inquiry,
}

impl Runner<'_, '_> {
    /// Brings the run to where it can decide on its next step.
    pub fn start(&mut self, contents: &Contents, left: Replay) -> Flow<()> {
        let (open, activities) = self.unsettled(left.open)?;
        self.check_simulation(contents, open.as_ref())?;
        contents.group.map_or(Ok(()), |group| self.wait_for_old_environment(group))?;
        let inquiries = Vec::from_iter(open.iter().map(|open| &open.inquiry).chain(&activities));
        let asked = inquiries.iter().filter(|open| open.given.is_none()).map(|open| open.action.id).collect();
        let time = self.time_at_start(contents.clock.as_deref()).map(Value::of_number);
        *self.reporter.recorded() = Recorded { last_event: contents.last_event, open: asked, time };
        self.start_environment(&inquiries)?;
        self.start_clock(contents.clock.as_deref())?;
        if let Some(hash) = &contents.new_theory {
            self.write(Entry::Theory(hash))?;
            self.agent.options.note("the theory has changed, and every recorded step holds under the new one");
        }
        if let Some(act) = &left.failed {
            self.start_recovery(act)?;
        }
        open.map_or(Ok(()), |open| self.settle(open))?;
        for text in &left.failed_ends {
            let act = steps::read_step(self.agent.interpreter, "", text)?.act;
            self.start_recovery(&act)?;
        }
        self.settle_activities(activities)?;
        self.take_resent_events()
    }

    /// The action that was begun last, and the durative ones, each with the outcome that the user gives.
    fn unsettled(&mut self, open: Option<Begun>) -> Result<(Option<Unsettled>, Vec<Inquiry>)> {
        let (projector, time) = (&self.agent.interpreter.projector, self.agent.time());
        let last =
            open.iter().map(|begun| Action { time: time.clone(), ..steps::action(projector, begun.id, &begun.act) });
        let durative = self.agent.under_way.iter().filter(|_| self.agent.is_live).map(|own| own.action.clone());
        let mut all = Vec::from_iter(last.chain(durative).map(|action| Inquiry { action, given: None }));
        for text in std::mem::take(&mut self.agent.options.outcomes) {
            let numbered = text.split_once(':').and_then(|(id, rest)| Some((id.trim().parse::<u64>().ok()?, rest)));
            let at = match numbered {
                _ if all.is_empty() => {
                    return Err(Error::message("an outcome is given, but the journal leaves no action open"));
                }
                Some((id, _)) => all.iter().position(|open| open.action.id == id),
                None => (all.len() == 1).then_some(0),
            };
            let Some(at) = at.filter(|&at| all[at].given.is_none()) else {
                let list = Vec::from_iter(all.iter().map(|open| format!("{} for `{}`", open.action.id, open.action)));
                return Err(Error::message(format!(
                    "give at most one outcome for each open action, after its id, as in `{}: done`; the ids are {}",
                    all[0].action.id,
                    list.join(", ")
                )));
            };
            let given = numbered.map_or(&*text, |numbered| numbered.1);
            all[at].given = Some(typed_outcome(self.agent.interpreter, &all[at].last_step(), given)?);
        }
        Ok((open.map(|begun| Unsettled { begun, inquiry: all.remove(0) }), all))
    }

    /// A simulator knows nothing of an action that may have been begun in the real world.
    fn check_simulation(&mut self, contents: &Contents, open: Option<&Unsettled>) -> Result<()> {
        let simulator = EnvironmentKind::Simulator;
        if self.environment.environment_kind() != simulator || contents.environment == Some(simulator) {
            return Ok(());
        }
        if let Some(Inquiry { action, given: None }) = open.map(|open| &open.inquiry) {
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

    fn start_environment(&mut self, open: &[&Inquiry]) -> Flow<()> {
        let is_resumed = !open.is_empty() || !self.agent.history.is_empty();
        // An environment that rebuilds its state from the history needs the actions that the user has settled too.
        let settled = open.iter().filter_map(|open| match &open.given {
            Some(Outcome::Done(seen)) => Some(format!("{}{seen}", open.last_step())),
            Some(Outcome::Failed(_, seen)) => Some(format!("{} failed{seen}", open.last_step())),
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

    fn settle(&mut self, Unsettled { begun, inquiry }: Unsettled) -> Flow<()> {
        let outcome = self.find_out(&inquiry)?;
        self.conclude(begun, outcome)
    }

    /// Those that never started are started last, when the environment has told of all the others.
    fn settle_activities(&mut self, activities: Vec<Inquiry>) -> Flow<()> {
        let mut unsent = Vec::new();
        for inquiry in activities {
            let id = inquiry.action.id;
            // Its outcome may have come unasked.
            let Some(own) = self.agent.under_way.iter_mut().find(|own| own.action.id == id) else { continue };
            own.is_asked_about = true;
            match self.find_out(&inquiry)? {
                Outcome::NotStarted if !self.agent.dropped().contains(&id) => unsent.push(inquiry.action),
                outcome => {
                    let time = self.outcome_time.take();
                    self.take(Report::Outcome(id, outcome).at(time))?;
                }
            }
        }
        Ok(unsent.iter().try_for_each(|action| self.environment.execute(action, &self.reporter))?)
    }

    fn find_out(&mut self, Inquiry { action, given }: &Inquiry) -> Flow<Outcome> {
        let outcome = given.clone().map_or_else(|| self.inquire(action), Ok)?;
        let verdict = match outcome {
            Outcome::Done(_) => "was done",
            Outcome::Failed(..) if self.agent.dropped().contains(&action.id) => "was cancelled",
            Outcome::Failed(..) => "failed",
            Outcome::Running => "is still under way",
            Outcome::NotStarted => "never started",
            Outcome::Unknown => {
                let why = format!("`{action}` was begun, and the environment cannot tell what became of it");
                let id = action.id;
                let how = match self.agent.under_way.is_empty() {
                    true => OUTCOMES.to_owned(),
                    false => format!("`--outcome '{id}: done'`, or the same with `failed` or `not-started`"),
                };
                return Err(Error::message(format!("{why}: find out, and resume with {how}")).into());
            }
        };
        self.agent.options.note(format_args!("`{action}` was begun before the run stopped, and {verdict}"));
        Ok(outcome)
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
