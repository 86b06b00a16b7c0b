//! Following a policy online. It is kept for as long as it still works, which is checked after another's step.

use std::rc::Rc;

use crate::error::Result;
use crate::plan::conditional::{Course, Position, holds};
use crate::policy::{Graph, Node};
use crate::program::Interpreter;
use crate::projection::Situation;

/// A policy on its way.
#[derive(Clone)]
pub struct Following<S> {
    graph: Rc<Graph<S>>,
    node: usize,
    /// The situation after the node's step, once that is taken.
    taken: Option<Situation>,
    /// Where the rest is known to work.
    checked: Option<Situation>,
}

impl<S> Following<S> {
    /// For a policy that works from here.
    pub fn new(graph: Graph<S>, now: Situation) -> Self {
        Following { node: graph.nodes.len() - 1, graph: Rc::new(graph), taken: None, checked: Some(now) }
    }

    /// Notes that the step last given was taken.
    pub fn advance(&mut self, [before, after]: [Situation; 2]) {
        self.checked = (self.checked == Some(before)).then_some(after);
        self.taken = Some(after);
    }

    /// The node to go on with. `None` if a result did not come, or the rest no longer works.
    pub fn next<C: Course<Step = S>>(
        &mut self,
        interpreter: &mut Interpreter,
        course: &mut C,
        now: &Position,
    ) -> Result<Option<&Node<S>>> {
        if let Some(after) = self.taken {
            let Some(next) = self.edge_taken::<C>(interpreter, after)? else { return Ok(None) };
            (self.node, self.taken) = (next, None);
        }
        if self.checked != Some(now.situation) && !holds(interpreter, course, (&self.graph, self.node), now, true)? {
            return Ok(None);
        }
        self.checked = Some(now.situation);
        Ok(Some(&self.graph.nodes[self.node]))
    }

    fn edge_taken<C: Course<Step = S>>(
        &self,
        interpreter: &mut Interpreter,
        after: Situation,
    ) -> Result<Option<usize>> {
        let (Node { step, next, .. }, projector) = (&self.graph.nodes[self.node], &mut interpreter.projector);
        let Some(act) = step.as_ref().and_then(C::act) else { return Ok(next.first().map(|edge| edge.1)) };
        for &(case, node) in next {
            let fits = case.condition(projector, after, act)?;
            if projector.is_known(after.knowledge, fits)? {
                return Ok(Some(node));
            }
        }
        Ok(None)
    }
}
