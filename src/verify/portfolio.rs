//! The methods take turns at a question, in rounds that grow longer. What one proposes is checked before it is an
//! answer. If the check fails, the others go on.

use super::ctl::Question;
use super::evidence::{CheckedProof, Derivation, Evidence, replay};
use super::methods::{Length, Method, Progress, Proposal, Turn, trimmed};
use super::model::{Graph, Machine, Model};
use super::verdict::Counterexample;
use crate::deadline::Deadline;
use crate::error::{Error, Result};
use crate::logic::Term;

/// A checked answer to a question.
pub enum Answer {
    Holds {
        means: &'static str,
        proof: CheckedProof,
    },
    Fails(Counterexample),
    /// The report of a fault of the theory that can be reached.
    Fault(Error),
}

/// The methods at work on one question.
pub struct Portfolio {
    pub question: Question,
    pub progress: Progress,
    methods: Vec<Box<dyn Method>>,
}

impl Portfolio {
    pub fn new(question: Question, methods: Vec<Box<dyn Method>>) -> Portfolio {
        Portfolio { question, progress: Progress::default(), methods }
    }

    /// Gives each method a turn, until one has the answer.
    pub fn round(&mut self, model: &mut Model, whole: &Deadline, title: &str) -> Result<Option<Answer>> {
        let mut turn = Turn { model, question: &self.question, progress: &mut self.progress, whole, title };
        for method in &mut self.methods {
            if let Some(proposal) = turn.give_to(method.as_mut())? {
                turn.begin(Length::Long, "checking the answer");
                let answer = turn.tolerate(|turn| judge(turn.model, turn.question, proposal).map(Some))?;
                if answer.is_some() {
                    return Ok(answer);
                }
            }
            if turn.progress.is_hopeless {
                break;
            }
        }
        self.progress.round += 1;
        Ok(None)
    }
}

/// Fails as undecided if the evidence does not bear the proposal out.
fn judge(model: &mut Model, question: &Question, proposal: Proposal) -> Result<Answer> {
    let Model { machine, graphs, .. } = model;
    match proposal {
        Proposal::Proof { means, graph, evidence } => {
            let evidence = shortened(machine, &graphs[graph], question, &evidence).unwrap_or(evidence);
            Ok(Answer::Holds { means, proof: evidence.check_as_proof(machine, question)? })
        }
        Proposal::Refutation { graph, mut witness, evidence } => {
            let graph = &graphs[graph];
            if !witness.suffices(question) {
                evidence.ok_or_else(Error::internal)?.check_as_refutation(machine, question, graph.initial)?;
            }
            if let Some((ending, _)) =
                question.formulas.reached(question.stated).filter(|_| question.stated != question.failure)
            {
                witness.ending = ending;
                if let Some(fault) = replay::fault(machine, graph, &witness)? {
                    return Ok(Answer::Fault(fault));
                }
            }
            replay::counterexample(machine, graph, &question.formulas, &witness).map(Answer::Fails)
        }
        Proposal::InInstance(instance) => {
            let (mut model, question, proposal) = *instance;
            *model.machine.deadline() = machine.deadline().clone();
            match judge(&mut model, &question, proposal)? {
                Answer::Holds { .. } => Err(Error::internal()),
                refuted => Ok(refuted),
            }
        }
    }
}

/// The evidence for a safety property without what it does not need, if that is quickly found.
fn shortened(machine: &mut Machine, graph: &Graph, question: &Question, evidence: &Evidence) -> Option<Evidence> {
    let (bad, whole) = (question.bad()?, machine.deadline().clone());
    *machine.deadline() = whole.within(Length::Usual.in_round(0));
    let shorter = evidence.in_formulas(machine).and_then(|Derivation { control, places, invariant, .. }| {
        let invariant = trimmed(machine, graph, &invariant, bad)?;
        Ok(Derivation::of_invariant(control, places, invariant, question.failure, Term::TRUE))
    });
    *machine.deadline() = whole;
    shorter.ok().map(Evidence::Formulas)
}
