//! Which programs ask what is known. More knowledge can take a step away from them, as it never does from others.

use super::{Interpreter, Node, Program};
use crate::logic::deep;

impl Interpreter {
    /// Whether it can come to a `known(f)`.
    pub fn asks_known(&self, program: Program) -> bool {
        self.projector.terms.has_met_known()
            && match self.node(program) {
                Node::Text(code, _) => self.code.summary(*code).asks_known,
                node => node.parts().into_iter().any(|part| deep(|| self.asks_known(part))),
            }
    }
}
