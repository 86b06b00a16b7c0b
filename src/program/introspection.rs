//! Which programs ask what is known, and which blocks look ahead to what will be.

use super::{Block, Interpreter, Node, Program};
use crate::logic::deep;

impl Interpreter {
    /// Whether it is a `search sensing` block.
    pub fn foresees_results(&self, block: Block) -> bool {
        matches!(*self.node(block.original), Node::Text(body, _) if self.code.sensing_blocks.contains(&body))
    }

    /// Whether it can come to a `known(f)`. More knowledge can then take a step away from it, as it never does otherwise.
    pub fn asks_known(&self, program: Program) -> bool {
        self.projector.terms.has_met_known()
            && match self.node(program) {
                Node::Text(code, _) => self.code.summary(*code).asks_known,
                node => node.parts().into_iter().any(|part| deep(|| self.asks_known(part))),
            }
    }
}
