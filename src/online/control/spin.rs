//! Noticing a loop that goes round without time passing. Since everything happens as soon as it can, it would keep
//! every wait of the program from ending.

use indexmap::IndexSet;

use crate::error::{Diagnostic, Error};
use crate::program::{Interpreter, Program};
use crate::projection::Situation;
use crate::theory::{Code, CodeId, Codebase};

/// An event may end a loop that repeats itself, so it gets this many steps in a row first.
const PATIENCE: u64 = 64;
/// A loop that never repeats itself is given up after this many.
const MAX_STEPS: u64 = 100_000;

/// The steps of a program since time last passed or another acted. It finds a cycle by Brent's method.
#[derive(Clone, Default)]
pub struct Spin {
    steps: u64,
    mark: Option<(Program, Situation)>,
    /// Of the steps since the mark, the last one last.
    origins: IndexSet<CodeId>,
    has_repeated: bool,
}

impl Spin {
    /// Notes a step, and the configuration after it.
    pub fn note(&mut self, interpreter: &Interpreter, origin: Option<CodeId>, program: Program, situation: Situation) {
        if !interpreter.takes_time(program) {
            return;
        }
        let here = Some((program, interpreter.projector.identity(situation)));
        self.steps += 1;
        self.origins.extend(origin);
        self.has_repeated = self.mark == here;
        if self.steps >= PATIENCE && self.steps.is_power_of_two() && !self.has_repeated {
            (self.mark, self.origins) = (here, IndexSet::new());
        }
    }

    /// Whether it keeps a program and a situation.
    pub fn has_mark(&self) -> bool {
        self.mark.is_some()
    }

    /// Why the run of this code cannot go on, if it spins.
    pub fn report(&self, code: &Codebase, whole: CodeId) -> Option<Error> {
        let place = || code.place(self.culprit(code, whole)).clone();
        if self.has_repeated {
            let help = "make its body wait, or make false what it waits for".to_owned();
            return Some(Diagnostic::new(place(), "this loop spins without time passing").with_help(help).into());
        }
        (self.steps >= MAX_STEPS).then(|| {
            Error::undecided(format!("the loop at {} has taken {MAX_STEPS} steps without time passing", place()))
        })
    }

    /// The smallest of the loops that hold the most of the steps.
    fn culprit(&self, code: &Codebase, whole: CodeId) -> CodeId {
        let is_loop = |&id: &CodeId| match **code.get(id) {
            Code::While(..) | Code::Repeat(_) | Code::Interrupt(_) | Code::Spawn(_) => true,
            Code::Call(callee, _) => code.reachable(code.procedure(callee).body).contains(&id),
            _ => false,
        };
        let rank = |&id: &CodeId| {
            let inside = code.reachable(id);
            (self.origins.iter().filter(|origin| !inside.contains(*origin)).count(), inside.len())
        };
        code.reachable(whole).into_iter().filter(is_loop).min_by_key(rank).unwrap_or(whole)
    }
}
