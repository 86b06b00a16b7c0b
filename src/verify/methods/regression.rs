//! Regresses a property's formulas through the control graph until they no longer change.
//!
//! It applies to every property, and settles it if the fixpoints converge or can be accelerated. The method is from
//! Claßen and Lakemeyer, "A logic for non-terminating Golog programs" (KR 2008).

use super::{Method, Proposal, Turn};
use crate::error::Result;
use crate::verify::ctl::Question;
use crate::verify::model::{Model, Tracking};

pub const MEANS: &str = "regression to a fixpoint";

pub struct Regression;

impl Method for Regression {
    fn name(&self) -> &'static str {
        "regression"
    }

    fn applies(&self, _: &Model, _: &Question) -> bool {
        true
    }

    fn attempt(&mut self, turn: &mut Turn) -> Result<Option<Proposal>> {
        turn.analyse_fitting(Tracking::All, MEANS, |analysis, machine| analysis.by_either(machine))
    }
}
