//! The evidence for a refutation: one path.

use crate::logic::Term;
use crate::verify::ctl::{Formula, FormulaId, Question};
use crate::verify::model::EdgeId;

/// A path from the graph's first node. Position `i` lies after `i` edges.
#[derive(Clone, Default)]
pub struct Witness {
    pub edges: Vec<EdgeId>,
    /// Formulas at the node of each position, which single out the worlds that take the path.
    pub pins: Vec<(usize, Term)>,
    /// The parts of the property that hold at each position.
    pub claims: Vec<(usize, Term)>,
    /// The position to which the last one returns.
    pub loop_start: Option<usize>,
    /// The atoms that the loop must restore, unless all that bear on the question are.
    pub atoms: Option<Vec<Term>>,
    /// What holds at the last position.
    pub ending: FormulaId,
}
impl Witness {
    /// Whether the path alone shows the failure: nothing is claimed of other paths, or of how it goes on.
    pub fn suffices(&self, question: &Question) -> bool {
        question.is_linear()
            && (self.loop_start.is_some() || !matches!(question.formulas[self.ending], Formula::Always(_)))
    }
}
