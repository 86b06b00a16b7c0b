//! Moving one configuration to a new interpreter, so that an endless run can free what its past took.

use super::{Interpreter, Node, Program};
use crate::logic::{Import, Terms, deep};
use crate::projection::{Projector, Situation};

/// The nodes that come between two moves, at the least. With few, the tests' short runs move too.
const MIN_GROWTH: usize = if cfg!(debug_assertions) { 1000 } else { 200_000 };

pub struct Renewer {
    /// All the terms that the code holds.
    terms: Terms,
    /// The size at which the next move is made.
    due: usize,
}

impl Renewer {
    /// No code may be added to the interpreter after this.
    pub fn new(interpreter: &Interpreter) -> Renewer {
        Renewer { terms: interpreter.projector.terms.clone(), due: Renewer::next_due(interpreter) }
    }

    fn size(interpreter: &Interpreter) -> usize {
        interpreter.projector.size() + interpreter.program_count()
    }

    fn next_due(interpreter: &Interpreter) -> usize {
        3 * Renewer::size(interpreter) + MIN_GROWTH
    }

    /// If it is time, puts a new interpreter in the place of this one, and gives the old. The situation, which must be
    /// consistent, and the program are the only handles that keep their meaning.
    pub fn renew(
        &mut self,
        interpreter: &mut Interpreter,
        situation: &mut Situation,
        program: &mut Program,
    ) -> Option<Interpreter> {
        if Renewer::size(interpreter) < self.due {
            return None;
        }
        let old = &interpreter.projector;
        let (mut new, mut import) =
            (Interpreter::new(Projector::new(&old.theory, old.tiers)), Import::new(&old.terms, &self.terms));
        (new.code, new.projector.terms) = (interpreter.code.clone(), self.terms.clone());
        new.dice = interpreter.dice.clone();
        *new.projector.deadline() = old.solver.deadline.clone();
        let Some(moved) = new.projector.import(old, &mut import, *situation) else {
            self.due = Renewer::next_due(interpreter);
            return None;
        };
        (*situation, *program) = (moved, new.import(interpreter, &mut import, *program));
        self.due = Renewer::next_due(&new);
        Some(std::mem::replace(interpreter, new))
    }
}

impl Interpreter {
    fn import(&mut self, from: &Interpreter, import: &mut Import, program: Program) -> Program {
        let mut node = from.node(program).clone();
        if let Node::Text(_, values) = &mut node {
            values.iter_mut().for_each(|value| *value = import.term(&mut self.projector.terms, *value));
        }
        node.map_parts(|part| deep(|| self.import(from, import, part)));
        self.intern(node)
    }
}
