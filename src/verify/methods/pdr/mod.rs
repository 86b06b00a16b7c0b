//! Property-directed reachability: learns lemmas that rule out the states from which a bad one can be reached.
//!
//! It applies to safety properties, and finds invariants about all objects or all indices. It is Bradley's IC3
//! ("SAT-based model checking without unrolling", VMCAI 2011), with quantifiers as in Karbyshev, Bjørner, Itzhaky,
//! Rinetzky and Shoham, "Property-directed inference of universal invariants or proving their absence" (CAV 2015).

mod lemmas;
mod predicates;

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use super::{Method, Proposal, Turn};
use crate::error::Result;
use crate::verify::ctl::Question;
use crate::verify::model::{GraphId, Model, Tracking};
use lemmas::Lemmas;

#[derive(Default)]
pub struct Pdr {
    learned: FxHashMap<GraphId, Lemmas>,
}

impl Method for Pdr {
    fn name(&self) -> &'static str {
        "pdr"
    }

    fn applies(&self, _: &Model, question: &Question) -> bool {
        question.is_safety()
    }

    fn attempt(&mut self, turn: &mut Turn) -> Result<Option<Proposal>> {
        let means = "induction, with lemmas that were learned and checked";
        turn.analyse_fitting(Tracking::Nothing, means, |analysis, machine| {
            let Some(bad) = analysis.question.bad() else { return Ok(None) };
            let lemmas = match self.learned.entry(analysis.id) {
                Entry::Occupied(earlier) => earlier.into_mut(),
                Entry::Vacant(none) => {
                    let hoped = analysis.hoped(machine)?;
                    let known = analysis.kept(machine, &hoped, &[])?;
                    none.insert(Lemmas::new(machine, analysis.graph, known, bad)?)
                }
            };
            let Some(learned) = lemmas.learn(machine, analysis.graph)? else { return Ok(None) };
            let is_safe = machine.terms().not(bad);
            let invariant = analysis.kept(machine, &[is_safe], &[&lemmas.known, &learned])?;
            analysis.by_regression(machine, invariant)
        })
    }
}
