//! What picks the next step of a run.

use super::Stuck;
use crate::error::Result;
use crate::program::{Interpreter, Program};
use crate::projection::{Held, Situation};
use crate::theory::{Act, CodeId, Step};

/// What a controller wants next.
pub enum Decision {
    Finished,
    /// A ground action that is known to be possible, and the statement that it comes from.
    Act(Act, Option<CodeId>),
    /// It took a step that the world does not see, such as a test or a search. Events are looked at before the next.
    Silent,
    /// Nothing can be done until an event comes.
    Blocked,
}

/// A resumed run takes its controller through the journal: `decide` as often as it gave `Silent` before an event,
/// `adopt` for each action, and `record` for every step.
pub trait Controller {
    /// Unless `may_rest`, the interrupts are not to be stopped, since events may still come.
    ///
    /// An event may cut this short through the deadline. It is then asked again.
    fn decide(&mut self, interpreter: &mut Interpreter, situation: Situation, may_rest: bool) -> Result<Decision>;

    /// Tells of every step of the history. It `is_own` if it is the action last decided on, and that succeeded.
    /// Events may have come between the decision and this.
    fn record(&mut self, interpreter: &mut Interpreter, around: [Situation; 2], step: &Step, is_own: bool);

    /// Why it is blocked. Fails if it only gave up.
    fn explain(&mut self, interpreter: &mut Interpreter, situation: Situation) -> Result<Stuck>;

    /// A resumed run's journal has this action next. Makes it the one last decided on and gives its statement, or
    /// `None` if it is no step from here.
    fn adopt(
        &mut self,
        interpreter: &mut Interpreter,
        situation: Situation,
        act: &Act,
    ) -> Result<Option<Option<CodeId>>>;

    /// From now on the environment says when durative actions end, or no longer does. If it does, a start is the only
    /// part of one that is decided on, and its id is the length of the history with that start.
    fn await_ends(&mut self, _: bool) {}

    /// The durative actions that are to be cancelled. It is blocked until each has ended in some way.
    fn dropped(&self, _: &mut Interpreter) -> Vec<u64> {
        Vec::new()
    }

    /// Comes before `record` for an end or a cancel that is not its own. False if it has no such action under way.
    fn conclude(&mut self, _: &mut Interpreter, _: &Step, _id: Option<u64>) -> bool {
        false
    }

    /// All that it keeps from before the present situation. The run then forgets the rest of its past, and goes on
    /// in an equivalent situation. `None` forbids that.
    fn held(&self, _: &mut Interpreter) -> Option<Held> {
        None
    }

    /// Its program, if it now keeps no other term, program or situation. The run may then move to a new interpreter.
    fn sole_program(&mut self) -> Option<&mut Program> {
        None
    }
}
