//! When the steps of a history happen.

use super::{History, Reasoner};
use crate::error::Result;
use crate::projection::Schedule;

impl Reasoner {
    /// When each action of a history happens, as far as the whole history tells.
    ///
    /// ```
    /// use regolog::{History, Reasoner, Theory, Value};
    ///
    /// let theory = Theory::parse(
    ///     "continuous fluent x; initially x = 0 and rate(x) = 2;
    ///      action stop { effect rate(x) := 0; }",
    /// )?;
    /// let schedule = Reasoner::new(&theory).schedule(&History::new("wait until x >= 6; stop; wait for 1"))?;
    /// assert_eq!(schedule.actions, [(Some(Value::Int(3)), "stop".to_owned())]);
    /// assert_eq!(schedule.time, Some(Value::Int(4)));
    /// # Ok::<(), regolog::Error>(())
    /// ```
    pub fn schedule(&mut self, history: &History) -> Result<Schedule> {
        self.begin_job();
        let end = self.follow(history)?;
        let projector = self.projector();
        let (knowledge, mut schedule) = (projector.confirm(end)?.knowledge, Schedule::default());
        for moment in projector.moments_from(0, end) {
            let act = projector.last_step(moment).map(|last| last.1.act.clone()).filter(|act| !act.is_wait());
            let mut situation = projector.situation(moment);
            situation.knowledge = knowledge;
            match act {
                Some(act) => schedule.actions.push((schedule.time.clone(), projector.show_act(&act))),
                None => schedule.time = projector.known_time(situation)?,
            }
        }
        Ok(schedule)
    }
}
