//! What Trans is asked, and what it gives.

use smallvec::SmallVec;

use super::programs::Program;
use crate::logic::{Term, Var};
use crate::projection::Situation;
use crate::theory::{Act, CodeId};

/// If the condition holds, the program may do the action, or a silent step, and go on as `next`.
///
/// A pick over too many values to list leaves a *chosen* variable in all three: each of its values that meets the
/// condition gives a transition.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Transition {
    pub condition: Term,
    pub act: Option<Act>,
    pub next: Program,
    /// The action or test that makes the step. The step that stops the interrupts has none.
    pub origin: Option<CodeId>,
    /// The variables that this very step chooses.
    pub chosen: SmallVec<[Var; 2]>,
    /// The concurrent branches that the step lies in, innermost first.
    pub process: SmallVec<[CodeId; 2]>,
    /// If the step is an outcome of a draw. The outcomes of one draw are listed together.
    pub draw: Option<Drawn>,
}

/// One outcome of a program's draw.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Drawn {
    /// The position of the part that is taken, or of the values among all of their sorts.
    pub outcome: u32,
    /// Its probability, regressed.
    pub weight: Term,
    pub is_first: bool,
    pub(super) is_coin: bool,
}

impl Transition {
    /// Whether it is another outcome of the same draw as the transition before it.
    pub fn continues_draw(&self) -> bool {
        self.draw.is_some_and(|draw| !draw.is_first)
    }
}

/// In the order in which online execution prefers them.
pub struct Transitions {
    pub list: Vec<Transition>,
    /// False if more effort would list more. Those listed are right all the same.
    pub is_complete: bool,
    /// Whether the list ends early because the scope's batch was full.
    pub has_more: bool,
}

/// Where a program stands, and how much is wanted of it.
#[derive(Clone, Copy, Debug)]
pub struct Scope {
    pub situation: Situation,
    /// The hidden fluent that lets interrupts fire. A whole program sets it itself.
    pub running: bool,
    /// Whether anything besides the program can act between its steps, or depends on its having none.
    pub is_interleaved: bool,
    /// Leave out what follows the first `batch`. A clause that needs all the steps of a part turns this off.
    pub first_only: bool,
    /// Counted in transitions whose condition is `true` and whose action is ground. Others count for much less.
    pub batch: u32,
    /// Left recursion need not give programs that take more actions than this to finish.
    pub horizon: u32,
    /// How far left recursion is unfolded, from 1.
    pub effort: u32,
    /// What that effort does not settle is left out: the bottom of a recursion, or a step of a `search` block that may
    /// or may not finish. Otherwise it is pursued to the limits, and is an error if they are hit.
    pub is_lenient: bool,
    /// Whether the environment says when a durative action ends. Each end is then `Pace::Free`, whatever its duration.
    pub awaits_ends: bool,
}

impl Scope {
    pub fn at(situation: Situation) -> Scope {
        Scope {
            situation,
            running: true,
            is_interleaved: false,
            first_only: false,
            batch: 1,
            horizon: u32::MAX,
            effort: 1,
            is_lenient: false,
            awaits_ends: false,
        }
    }
}
