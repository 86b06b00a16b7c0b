//! Trans and Final, written once.
//!
//! Trans gives guarded transitions and Final a condition, both regressed. Those who use them decide what to ask of
//! a condition, so an unknown one is never mistaken for a false one.

mod choice;
mod finality;
mod lookahead;
mod obstacles;
mod precondition;
mod programs;
mod recursion;
mod renew;
mod trans;

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

pub use lookahead::{Block, EachWorld, Lookahead};
pub use obstacles::{Hindrance, Obstacle};
pub use programs::{Node, Program};
pub use renew::Renewer;

use crate::error::Result;
use crate::logic::{Term, Var};
use crate::projection::{Projector, Situation};
use crate::source::Source;
use crate::theory::{Act, Checker, CodeId, Codebase, ProcId};

pub struct Interpreter {
    pub projector: Projector,
    /// The theory's code, and the programs checked since.
    pub code: Codebase,
    programs: programs::Programs,
    /// For a pick, what its first step requires.
    requirements: FxHashMap<CodeId, Term>,
    /// For a procedure, whether it can call itself before any step.
    reentrant: FxHashMap<ProcId, bool>,
    chosen: FxHashSet<Var>,
    /// The steps listed and the recursive calls entered so far. Searches budget by it.
    pub work: usize,
}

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
}

/// In the order in which online execution prefers them.
pub struct Transitions {
    pub list: Vec<Transition>,
    /// False if there are more than were listed. Those listed are right all the same.
    pub is_complete: bool,
}

/// Where a program stands, and how much is wanted of it.
#[derive(Clone, Copy, Debug)]
pub struct Scope {
    pub situation: Situation,
    /// The hidden fluent that lets interrupts fire. A whole program sets it itself.
    pub running: bool,
    /// Whether anything besides the program can act between its steps, or depends on its having none.
    pub is_interleaved: bool,
    /// Leave out what follows a transition whose condition is `true` and whose action is ground.
    pub first_only: bool,
    /// Left recursion need not give programs that take more actions than this to finish.
    pub horizon: u32,
    /// How far left recursion is unfolded, from 1.
    pub effort: u32,
    /// What that effort does not settle is left out: the bottom of a recursion, or a step of a `search` block that may
    /// or may not finish. Otherwise it is pursued to the limits, and is an error if they are hit.
    pub is_lenient: bool,
}

impl Scope {
    pub fn at(situation: Situation) -> Scope {
        Scope {
            situation,
            running: true,
            is_interleaved: false,
            first_only: false,
            horizon: u32::MAX,
            effort: 1,
            is_lenient: false,
        }
    }
}

impl Interpreter {
    pub fn new(projector: Projector) -> Interpreter {
        let (programs, requirements, reentrant, chosen, work) = Default::default();
        Interpreter { code: projector.theory.code.clone(), projector, programs, requirements, reentrant, chosen, work }
    }

    fn count_work(&mut self) -> Result<()> {
        self.work += 1;
        self.projector.tick()
    }

    /// Checks text against the theory, adding its terms and code.
    pub fn checked<T>(&mut self, source: &Arc<Source>, check: impl FnOnce(&mut Checker) -> Option<T>) -> Result<T> {
        let Projector { theory, terms, .. } = &mut self.projector;
        Checker::new(&theory.names, terms, &mut self.code, source).run(check)
    }
}
