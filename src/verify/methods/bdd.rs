//! Symbolic model checking with binary decision diagrams, which decides all of CTL where the states are finitely many.
//!
//! The fluents of finite sorts go into the diagrams. Any others are tracked in the graph, which then ends only if they
//! take few values. The method is from Burch, Clarke, McMillan, Dill and Hwang, "Symbolic model checking: 10^20 states
//! and beyond" (LICS 1990).

use super::{Length, Method, Proposal, Turn};
use crate::error::Result;
use crate::verify::ctl::Question;
use crate::verify::model::{Control, Model};

/// An edge costs no question to the solver here, so graphs may be this many times larger.
const MORE_NODES: usize = 4;

pub struct Bdd;

impl Method for Bdd {
    fn name(&self) -> &'static str {
        "bdd"
    }

    fn applies(&self, _: &Model, _: &Question) -> bool {
        true
    }

    fn attempt(&mut self, turn: &mut Turn) -> Result<Option<Proposal>> {
        let (initial, nodes) = (turn.model.machine.initial, MORE_NODES * turn.nodes());
        turn.begin(Length::Short, "listing configurations");
        let listing = turn.model.listing(initial, 1)?;
        // Then `explicit` is the surer way, and this one serves only for its short invariants.
        let is_listed = turn.model.grow(listing, nodes).unwrap_or(false);
        if is_listed && !turn.question.is_safety() {
            return Ok(None);
        }
        let is_promising = !is_listed && turn.model.fluents(false).is_empty();
        turn.begin(if is_promising { Length::Long } else { Length::Short }, "building the control graph");
        let id = turn.model.graph(Control::EXACT, initial, turn.model.fluents(true))?;
        if !turn.model.grow(id, nodes)? {
            return Ok(None);
        }
        turn.analyse(
            id,
            "decision diagrams",
            if is_listed { Length::Usual } else { Length::Long },
            |analysis, machine| analysis.diagrams(machine)?.map_or(Ok(None), |diagrams| analysis.by_diagrams(diagrams)),
        )
    }
}
