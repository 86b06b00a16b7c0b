//! The times of a plan or a run, in a reply.

use super::reply::Reply;
use crate::Schedule;

impl Reply {
    /// Adds `schedule` and `time`, each if it is known.
    pub fn with_schedule(self, Schedule { actions, time }: &Schedule) -> Reply {
        let pairs: Option<Vec<_>> = actions.iter().map(|(time, action)| Some((time.as_ref()?, action))).collect();
        let reply = pairs.into_iter().fold(self, |reply, pairs| reply.with("schedule", pairs));
        time.iter().fold(reply, |reply, time| reply.with("time", time))
    }
}

/// A plan's steps, each action with its time as a comment.
pub fn annotated(plan: &[String], schedule: &Schedule) -> Vec<String> {
    let mut actions = schedule.actions.iter().peekable();
    let line = |step: &String| match actions.next_if(|action| action.1 == *step) {
        Some((Some(time), _)) => format!("{step}  // at {time}"),
        _ => step.clone(),
    };
    plan.iter().map(line).collect()
}
