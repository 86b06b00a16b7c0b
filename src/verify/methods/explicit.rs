//! Explicit-state model checking: lists the configurations with all their known values, the nearest first.
//!
//! It decides every property if the list ends. An unfinished list still settles what a finite part of the runs
//! decides, as under unbounded recursion. The method is from Clarke, Emerson and Sistla, "Automatic verification of
//! finite-state concurrent systems using temporal logic specifications" (TOPLAS, 1986).

use super::{Length, Method, Proposal, Turn, regression};
use crate::error::Result;
use crate::projection::Situation;
use crate::verify::ctl::Question;
use crate::verify::model::Model;

pub struct Explicit;

impl Method for Explicit {
    fn name(&self) -> &'static str {
        "explicit"
    }

    fn applies(&self, _: &Model, _: &Question) -> bool {
        true
    }

    fn attempt(&mut self, turn: &mut Turn) -> Result<Option<Proposal>> {
        // Where even the control graph is too large so far, nothing else will do.
        let is_needed = !turn.model.has_whole_graph && turn.model.is_finite();
        list_from(turn, turn.model.machine.initial, if is_needed { Length::Long } else { Length::Short })
    }
}

pub fn list_from(turn: &mut Turn, initial: Situation, length: Length) -> Result<Option<Proposal>> {
    turn.begin(length, "listing configurations");
    let id = turn.model.listing(initial, turn.scale())?;
    let is_grown = turn.tolerate(|turn| turn.model.grow(id, usize::MAX).map(Some))? == Some(true);
    let length = if is_grown && matches!(length, Length::Long) { length } else { Length::Usual };
    turn.analyse(id, regression::MEANS, length, |analysis, machine| analysis.by_either(machine))
}
