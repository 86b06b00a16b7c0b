//! From a property to its finding: the property itself, that no fault can be reached, and the invariants offered.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::ctl::{Formulas, Question};
use super::evidence::{Invariant, Witness, certificate, replay};
use super::methods::{Outcome, houdini};
use super::model::Machine;
use super::portfolio::{GraphId, Inquiry, Portfolio, reason_of};
use super::verdict::{Finding, Proof, Verdict};
use crate::deadline::Deadline;
use crate::error::{Error, Result};
use crate::logic::Term;
use crate::projection::Tiers;
use crate::theory::{Compiled, Property};

/// With no timeout, a property gets this long, or the longer time if its states are finitely many.
const PATIENCE: [Duration; 2] = [Duration::from_secs(15), Duration::from_secs(300)];
const TIME_TO_TRIM: Duration = Duration::from_millis(500);

pub struct Job<'a> {
    pub theory: &'a Arc<Compiled>,
    pub tiers: Tiers,
    pub property: &'a Property,
    pub deadline: Deadline,
    pub wants_certificate: bool,
}

struct Prover<'a> {
    job: &'a Job<'a>,
    portfolio: Portfolio,
    /// That the property fails. For a safety property, the inquiry also asks for faults.
    stated: Question,
    notes: Vec<String>,
    start: Instant,
}

impl Job<'_> {
    /// Fails if the initial database is inconsistent, or if a fault of the theory can be reached.
    pub fn run(&self) -> Result<Finding> {
        let mut notes = Vec::new();
        let verdict = Prover::new(self).and_then(|mut prover| {
            let verdict = prover.verdict();
            notes = prover.notes;
            verdict
        });
        let verdict = match verdict {
            Err(Error::Undecided(reason)) => Verdict::Undecided { reason },
            other => other?,
        };
        Ok(Finding { name: self.property.name.clone(), verdict, notes })
    }
}

impl<'a> Prover<'a> {
    fn new(job: &'a Job) -> Result<Prover<'a>> {
        let Job { theory, tiers, property, deadline, .. } = job;
        let mut machine = Machine::new(theory, *tiers, property.program, property.exogenous, deadline)?;
        let mut formulas = Formulas::default();
        let failure = formulas.of(&mut machine, &property.formula, false, &[])?;
        let given: Vec<Term> = property.invariants.iter().map(|invariant| invariant.term).collect();
        machine.focus_on(formulas.states_in(failure).into_iter().chain(given.iter().copied()));
        let portfolio = Portfolio {
            machine,
            graphs: Vec::new(),
            whole: deadline.clone(),
            name: property.name.clone(),
            has_whole_graph: false,
        };
        let stated = Question { formulas, failure, is_fair: property.fair, given };
        Ok(Prover { job, portfolio, stated, notes: Vec::new(), start: Instant::now() })
    }

    fn verdict(&mut self) -> Result<Verdict> {
        let machine = &mut self.portfolio.machine;
        let has_fault = if machine.may_fault() {
            machine.interpreter.projector.terms.var(machine.labels.has_fault)
        } else {
            Term::FALSE
        };
        let mut faults =
            (has_fault != Term::FALSE).then(|| Inquiry::new(Question::reaching(has_fault, &self.stated.given)));
        let mut main = Inquiry::new(match self.stated.bad() {
            Some(bad) => Question::reaching(machine.terms().or([bad, has_fault]), &self.stated.given),
            None => {
                Question { formulas: self.stated.formulas.clone(), given: self.stated.given.clone(), ..self.stated }
            }
        });
        let is_safety = main.question.bad().is_some();
        let mut answer = None;
        while self.has_time() && !main.is_hopeless {
            if answer.is_none() {
                answer = self.portfolio.round(&mut main)?;
            }
            let is_refuted = matches!(answer, Some((_, Outcome::Fails(_))));
            if let Some(inquiry) = faults.as_mut().filter(|_| !is_safety || is_refuted) {
                match self.portfolio.round(inquiry)? {
                    Some((graph, Outcome::Fails(witness))) => {
                        return Err(self.fault(graph, &witness)?.ok_or_else(Error::internal)?);
                    }
                    Some(_) => faults = None,
                    None => {}
                }
            }
            // A faulty step is no edge, so only a counterexample that is one path stands while there may be any.
            let stands =
                is_safety || faults.is_none() || (is_refuted && self.stated.formulas.is_linear(self.stated.failure));
            if let Some((graph, outcome)) = answer.take_if(|_| stands) {
                let verdict = self.conclude(&main.question, graph, outcome)?;
                self.judge_given()?;
                if matches!(verdict, Verdict::Proved(_)) && !self.job.theory.sensed.is_empty() {
                    self.note_dead_ends()?;
                }
                return Ok(verdict);
            }
        }
        self.judge_given()?;
        Ok(Verdict::Undecided {
            reason: match faults.filter(|_| answer.is_some()) {
                Some(faults) => format!("a fault of the theory is not ruled out: {}", self.reason(&faults)),
                None => self.reason(&main),
            },
        })
    }

    fn has_time(&mut self) -> bool {
        if self.job.deadline.remaining().is_none() {
            let patience = PATIENCE[usize::from(self.portfolio.is_finite())];
            self.portfolio.whole = self.job.deadline.at_most(patience.saturating_sub(self.start.elapsed()));
        }
        *self.portfolio.machine.deadline() = self.portfolio.whole.clone();
        self.portfolio.machine.projector().check_limits().is_ok()
    }

    fn reason(&mut self, inquiry: &Inquiry) -> String {
        if inquiry.is_hopeless {
            return "it turns on values that no law gives, of volatile fluents, sensors or unguarded axioms: it holds \
                    for some of their outcomes, and no single path refutes it"
                .into();
        }
        let cause = match (self.portfolio.machine.terms().limit_passed(), &inquiry.obstacle) {
            (Some(limit), _) => limit,
            _ if !self.portfolio.has_whole_graph && self.portfolio.machine.may_grow() => {
                "the program's control graph was not finished, as with unbounded recursion or `spawn`".into()
            }
            (_, Some(obstacle)) => obstacle.clone(),
            _ if self.portfolio.is_finite() => "the states are finitely many, so a longer timeout may do".into(),
            _ if !self.portfolio.has_whole_graph => "the program's control graph is too large".into(),
            _ if inquiry.regressed == 0 => "no invariant or measure of progress was found".into(),
            _ => format!("regression did not converge in {} steps", inquiry.regressed),
        };
        let within = if inquiry.depth > 1 { format!(" within {} steps,", inquiry.depth) } else { String::new() };
        let seconds = self.start.elapsed().as_secs_f64();
        let advice = match self.portfolio.has_whole_graph && !self.portfolio.is_finite() {
            true => "; a longer timeout, or an invariant given with `using`, may help",
            false => "",
        };
        format!("no counterexample{within} and no proof by the time limit ({seconds:.1} s): {cause}{advice}")
    }

    fn fault(&mut self, graph: GraphId, witness: &Witness) -> Result<Option<Error>> {
        *self.portfolio.machine.deadline() = self.job.deadline.clone();
        replay::fault(&mut self.portfolio.machine, &self.portfolio.graphs[graph], witness)
    }

    fn conclude(&mut self, question: &Question, id: GraphId, outcome: Outcome) -> Result<Verdict> {
        *self.portfolio.machine.deadline() = self.job.deadline.clone();
        match outcome {
            Outcome::Fails(mut witness) => {
                if let Some((ending, _)) = self.stated.formulas.reached(self.stated.failure) {
                    witness.ending = ending;
                    if self.portfolio.machine.may_fault() {
                        self.fault(id, &witness)?.map_or(Ok(()), Err)?;
                    }
                }
                let Portfolio { machine, graphs, .. } = &mut self.portfolio;
                replay::counterexample(machine, &graphs[id], &self.stated.formulas, &witness).map(Verdict::Refuted)
            }
            Outcome::Holds { method, invariant } => {
                let mut proof = Proof { method: method.into(), invariant: None, certificate: None };
                let written = invariant.zip(question.bad()).map(|(all, bad)| self.write_up(&mut proof, id, all, bad));
                match written {
                    Some(Err(error)) if proof.invariant.is_some() => {
                        self.notes.push(format!("no certificate: {}", reason_of(error)))
                    }
                    Some(Err(error)) => self.notes.push(format!("the invariant is not shown: {}", reason_of(error))),
                    None if self.job.wants_certificate => {
                        self.notes.push("no certificate: it is no safety property".into())
                    }
                    _ => {}
                }
                Ok(Verdict::Proved(proof))
            }
            Outcome::Open { .. } => Err(Error::internal()),
        }
    }

    fn write_up(&mut self, proof: &mut Proof, id: GraphId, formulas: Vec<Term>, bad: Term) -> Result<()> {
        let (machine, graph) = (&mut self.portfolio.machine, &self.portfolio.graphs[id]);
        *machine.deadline() = self.job.deadline.at_most(TIME_TO_TRIM);
        let formulas = houdini::trimmed(machine, graph, &formulas, bad).unwrap_or(formulas);
        *machine.deadline() = self.job.deadline.clone();
        let invariant = Invariant::new(machine, graph, &formulas)?;
        proof.invariant = Some(invariant.show(machine));
        if self.job.wants_certificate {
            machine.activity = format!("{}, writing the certificate", self.job.property.name);
            proof.certificate = Some(certificate::script(machine, graph, &invariant, bad, &self.job.property.name)?);
        }
        Ok(())
    }

    /// The actions of a witness, as the end of a sentence.
    fn when(&mut self, inquiry: &Inquiry, id: GraphId, witness: &Witness) -> String {
        let Portfolio { machine, graphs, .. } = &mut self.portfolio;
        let Ok(trace) = replay::counterexample(machine, &graphs[id], &inquiry.question.formulas, witness) else {
            return "on some path".into();
        };
        let actions: Vec<String> = trace.steps.into_iter().filter_map(|step| step.action).collect();
        if actions.is_empty() { "before any action".into() } else { format!("after {}", actions.join("; ")) }
    }

    /// No world has a path that sensed-fluent axioms forbid to go on, so a proof says nothing of it.
    fn note_dead_ends(&mut self) -> Result<()> {
        let mut formulas = Formulas::default();
        let failure = formulas.dead_end();
        let mut inquiry =
            Inquiry::new(Question { formulas, failure, is_fair: false, given: self.stated.given.clone() });
        if let Some((id, Outcome::Fails(witness))) = self.portfolio.round(&mut inquiry)? {
            let when = self.when(&inquiry, id, &witness);
            self.notes.push(format!(
                "this may be vacuous: {when}, every step can contradict the sensed-fluent axioms, and no such path counts"
            ));
        }
        Ok(())
    }

    /// The verdict never rests on an invariant that does not hold, but its author will want to know of it.
    fn judge_given(&mut self) -> Result<()> {
        self.portfolio.whole = self.job.deadline.clone();
        for invariant in &self.job.property.invariants {
            let breach = self.portfolio.machine.terms().not(invariant.term);
            let mut inquiry = Inquiry::new(Question::reaching(breach, &self.stated.given));
            let finding = match self.portfolio.round(&mut inquiry)? {
                Some((_, Outcome::Holds { .. })) => continue,
                Some((id, Outcome::Fails(witness))) => format!("can fail {}", self.when(&inquiry, id, &witness)),
                _ => "is not shown to hold everywhere".to_owned(),
            };
            let place = &invariant.place;
            self.notes.push(format!("the invariant `{}` ({place}) is not assumed: it {finding}", place.excerpt()));
        }
        Ok(())
    }
}
