//! Remaining programs, interned, so that a configuration met again is the same handle.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use crate::logic::{Args, Var, index_type};
use crate::theory::CodeId;

index_type!(Program);

impl Program {
    pub const NIL: Program = Program(0);
}

/// Each process with the branch of the source that it began as.
pub type Processes = SmallVec<[(CodeId, Program); 3]>;

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Node {
    Nil,
    /// Code that has not started, with the regressed values of its free variables. A run adds an id to those of a
    /// durative action under way.
    Text(CodeId, Args),
    /// The first part is no sequence.
    Then(Program, Program),
    Concurrent(Processes),
    Prioritized(Processes),
    Race(Processes),
    /// The last process is the program that the others watch.
    Policy(Processes),
    /// `only while`. The guard is the text of a test.
    Guarded {
        guard: Program,
        rest: Program,
    },
    Search {
        original: Program,
        rest: Program,
    },
    /// A whole program with interrupts, before and after the step that stops them.
    Running(Program),
    Stopped(Program),
    /// A whole program at an instant at which it has no step of its own. Only proofs look at those.
    Passing(Box<Passing>),
}

/// A program for which time is passing.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Passing {
    /// As it was before, and as it goes on if the environment acts now.
    pub stays: Program,
    /// False if it was blocked.
    pub is_waiting: bool,
    /// Text whose one value is what is left of the wait, and the program after the wait. Both are nil if not needed.
    pub left: Program,
    pub then: Program,
    /// The wait's statement and process, as in a transition.
    pub origin: Option<CodeId>,
    pub process: SmallVec<[CodeId; 2]>,
    /// Whether what the property compares may change its truth at this very instant.
    pub is_at_boundary: bool,
}

impl Node {
    pub(super) fn map_parts(&mut self, mut change: impl FnMut(Program) -> Program) {
        let mut map = |part: &mut Program| *part = change(*part);
        match self {
            Node::Nil | Node::Text(..) => {}
            Node::Then(first, second)
            | Node::Search { original: first, rest: second }
            | Node::Guarded { guard: first, rest: second } => [first, second].into_iter().for_each(map),
            Node::Concurrent(all) | Node::Prioritized(all) | Node::Race(all) | Node::Policy(all) => {
                all.iter_mut().for_each(|process| map(&mut process.1))
            }
            Node::Running(inner) | Node::Stopped(inner) => map(inner),
            Node::Passing(passing) => {
                [&mut passing.stays, &mut passing.left, &mut passing.then].into_iter().for_each(map)
            }
        }
    }

    /// The parts of which any one that is final ends it, if it is a race, a policy or a guard.
    pub(super) fn deciders(&self) -> Option<SmallVec<[Program; 4]>> {
        match self {
            Node::Race(_) => Some(self.parts()),
            Node::Policy(_) | Node::Guarded { .. } => Some(self.parts().pop().into_iter().collect()),
            _ => None,
        }
    }

    pub fn parts(&self) -> SmallVec<[Program; 4]> {
        match *self {
            Node::Nil | Node::Text(..) => SmallVec::new(),
            Node::Then(first, second) | Node::Guarded { guard: first, rest: second } => {
                SmallVec::from_slice(&[first, second])
            }
            Node::Concurrent(ref all) | Node::Prioritized(ref all) | Node::Race(ref all) | Node::Policy(ref all) => {
                all.iter().map(|process| process.1).collect()
            }
            Node::Search { rest: inner, .. } | Node::Running(inner) | Node::Stopped(inner) => {
                SmallVec::from_slice(&[inner])
            }
            Node::Passing(ref passing) => SmallVec::from_slice(&[passing.stays, passing.left, passing.then]),
        }
    }
}

/// What is worked out once for each program. `Interpreter` has a method that explains each field.
pub(super) struct Traits {
    pub free_vars: SmallVec<[Var; 2]>,
    pub fewest_actions: u32,
    pub may_be_final: bool,
    pub is_ground: bool,
    pub copies: u32,
    pub takes_time: bool,
    pub is_busy: bool,
}

impl Traits {
    pub fn of_nil() -> Traits {
        Traits {
            free_vars: SmallVec::new(),
            fewest_actions: 0,
            may_be_final: true,
            is_ground: true,
            copies: 0,
            takes_time: false,
            is_busy: false,
        }
    }
}

pub(super) struct Programs(pub IndexMap<Node, Traits, FxBuildHasher>);

impl Default for Programs {
    fn default() -> Programs {
        Programs(IndexMap::from_iter([(Node::Nil, Traits::of_nil())]))
    }
}
