//! Looks for a counterexample among the worlds in which each open sort has only a few objects.
//!
//! It applies to theories with open sorts. Such an instance is finite as far as the objects go, so the quick methods
//! work on it. It proves nothing. That most faults show in small instances is the small scope hypothesis of Jackson,
//! "Software Abstractions" (2006).

use super::{Length, Method, Progress, Proposal, Turn, bdd, bmc, explicit, sampling};
use crate::error::{Error, Result};
use crate::verify::ctl::Question;
use crate::verify::model::{Machine, Model};

/// In the first round, each open sort gets up to this many objects besides its named ones. Each later round adds one.
const FIRST_UNNAMED: usize = 3;

#[derive(Default)]
pub struct SmallDomains {
    /// The instances with fewer unnamed objects have no counterexample.
    settled: usize,
}

impl Method for SmallDomains {
    fn name(&self) -> &'static str {
        "small-domains"
    }

    fn applies(&self, model: &Model, _: &Question) -> bool {
        model.machine.theory().has_open_sort()
    }

    fn attempt(&mut self, turn: &mut Turn) -> Result<Option<Proposal>> {
        turn.begin(Length::Usual, "searching small domains");
        while self.settled <= FIRST_UNNAMED + turn.progress.round as usize {
            match refute(turn, self.settled) {
                Ok(Some(Proposal::Proof { .. })) | Err(Error::Inconsistent(_)) => self.settled += 1,
                Ok(found) => return Ok(found),
                Err(error) => return Err(error),
            }
        }
        Ok(None)
    }
}

/// A proof is one of the instance alone.
fn refute(turn: &mut Turn, unnamed: usize) -> Result<Option<Proposal>> {
    let whole = turn.model.machine.deadline().clone();
    let theory = turn.model.machine.theory().with_closed_domains(unnamed)?;
    let property = theory.properties.iter().find(|property| property.name == turn.title).ok_or_else(Error::internal)?;
    let tiers = turn.model.machine.projector().tiers;
    let mut machine = Machine::new(&theory, tiers, property, &whole)?;
    let question = Question::of_property(&mut machine, property)?.about(&mut machine, turn.question.subject);
    let (mut model, mut progress) = (Model::new(machine), Progress::in_round(turn.progress.round));
    let methods: [&mut dyn Method; 4] =
        [&mut bdd::Bdd, &mut explicit::Explicit, &mut sampling::Sampling, &mut bmc::Bmc];
    for method in methods {
        let mut own =
            Turn { model: &mut model, question: &question, progress: &mut progress, whole: &whole, title: turn.title };
        match own.give_to(method)? {
            Some(found @ Proposal::Refutation { .. }) => {
                return Ok(Some(Proposal::InInstance(Box::new((model, question, found)))));
            }
            None => {}
            proof => return Ok(proof),
        }
    }
    Ok(None)
}
