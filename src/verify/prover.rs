//! From a property to its finding: the property itself, that no fault can be reached, and the invariants offered.

use std::sync::Arc;
use std::time::Instant;

use super::ctl::{Question, Subject};
use super::evidence::{CheckedProof, Invariant, Rejection, certificate};
use super::methods::{self, Progress};
use super::model::{Machine, Model};
use super::portfolio::{Answer, Portfolio};
use super::verdict::{Counterexample, Finding, Proof, Verdict};
use crate::deadline::{Deadline, Work};
use crate::error::{Error, Result};
use crate::projection::Tiers;
use crate::theory::{Compiled, Property};

/// With no timeout, a property gets this much, or the greater amount if its states are finitely many.
const PATIENCE: [Work; 2] = [Work::of_millis(15_000), Work::of_millis(300_000)];
/// By then a turn would last for days, so the methods that get here have all come to their ends.
const MAX_ROUNDS: u32 = 14;
/// For each kind of note. The verdict is known by then, and should not wait.
const WORK_FOR_NOTES: Work = Work::of_millis(1500);

pub struct Job<'a> {
    pub theory: &'a Arc<Compiled>,
    pub tiers: Tiers,
    pub property: &'a Property,
    pub deadline: Deadline,
    pub wants_certificate: bool,
    /// The names of the methods to use. All of them, if there is none.
    pub methods: &'a [String],
}

struct Prover<'a> {
    job: &'a Job<'a>,
    model: Model,
    question: Question,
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
        let mut machine = Machine::new(theory, *tiers, property, deadline)?;
        let question = Question::of_property(&mut machine, property)?;
        Ok(Prover { job, model: Model::new(machine), question, notes: Vec::new(), start: Instant::now() })
    }

    fn portfolio(&mut self, subject: Subject) -> Portfolio {
        let mut methods = methods::all();
        methods
            .retain(|method| self.job.methods.is_empty() || self.job.methods.iter().any(|name| name == method.name()));
        Portfolio::new(self.question.about(&mut self.model.machine, subject), methods)
    }

    fn round(&mut self, portfolio: &mut Portfolio, whole: &Deadline) -> Result<Option<Answer>> {
        portfolio.round(&mut self.model, whole, &self.job.property.name)
    }

    fn verdict(&mut self) -> Result<Verdict> {
        let limits = PATIENCE.map(|patience| match self.job.deadline.remaining() {
            None => self.job.deadline.within(patience),
            Some(_) => self.job.deadline.clone(),
        });
        let (mut main, is_safety, mut answer) = (self.portfolio(Subject::Property), self.question.is_safety(), None);
        let mut faults = self.model.machine.may_fault().then(|| self.portfolio(Subject::Faults));
        while !main.progress.is_hopeless && main.progress.round < MAX_ROUNDS {
            let whole = &limits[usize::from(self.model.is_finite())];
            *self.model.machine.deadline() = whole.clone();
            if self.model.machine.projector().check_limits().is_err() {
                break;
            } else if answer.is_none() {
                answer = self.round(&mut main, whole)?;
            }
            let is_refuted = matches!(answer, Some(Answer::Fails(_)));
            if let Some(portfolio) = faults.as_mut().filter(|_| !is_safety || is_refuted) {
                match self.round(portfolio, whole)? {
                    Some(Answer::Holds { .. }) => faults = None,
                    Some(Answer::Fault(fault)) => return Err(fault),
                    Some(Answer::Fails(_)) => return Err(Error::internal()),
                    None if portfolio.progress.round >= MAX_ROUNDS => break,
                    None => {}
                }
            }
            // A faulty step is no edge, so only a counterexample that is one path stands while there may be any.
            let stands = is_safety || faults.is_none() || (is_refuted && self.question.is_linear());
            if let Some(answer) = answer.take_if(|_| stands) {
                return self.conclude(answer);
            }
        }
        let reason = match faults.filter(|_| answer.is_some()) {
            Some(faults) => format!("a fault of the theory is not ruled out: {}", self.reason(&faults.progress)),
            None => self.reason(&main.progress),
        };
        self.judge_given()?;
        Ok(Verdict::Undecided { reason })
    }

    fn reason(&mut self, progress: &Progress) -> String {
        if progress.is_hopeless {
            return "it turns on values that no law gives, of volatile fluents, sensors or unguarded axioms: it holds \
                    for some of their outcomes, and no single path refutes it"
                .into();
        }
        let (limit, model) = (self.model.machine.terms().limit_passed(), &self.model);
        let cause = match (limit, &progress.obstacle) {
            (Some(limit), _) => limit,
            (_, None) if !model.has_whole_graph && model.machine.follows_runs() => {
                "the states of the run's knowledge were not all listed, as where it senses a number".into()
            }
            _ if !model.has_whole_graph && model.machine.may_grow() => {
                "the program's control graph was not finished, as with unbounded recursion or `spawn`".into()
            }
            (_, Some(obstacle)) => obstacle.clone(),
            _ if model.is_finite() => "the states are finitely many, so a longer timeout may do".into(),
            _ if !model.has_whole_graph => "the program's control graph is too large".into(),
            _ if progress.regressed == 0 => "no invariant or measure of progress was found".into(),
            _ => format!("regression did not converge in {} steps", progress.regressed),
        };
        let within = if progress.depth > 1 { format!(" within {} steps,", progress.depth) } else { String::new() };
        let seconds = self.start.elapsed().as_secs_f64();
        let advice = match model.has_whole_graph && !model.is_finite() {
            true => "; a longer timeout, or an invariant given with `using`, may help",
            false => "",
        };
        if progress.round >= MAX_ROUNDS {
            return format!("no counterexample{within} and no proof by any method: {cause}");
        }
        format!("no counterexample{within} and no proof by the time limit ({seconds:.1} s): {cause}{advice}")
    }

    fn conclude(&mut self, answer: Answer) -> Result<Verdict> {
        *self.model.machine.deadline() = self.job.deadline.clone();
        let verdict = match answer {
            Answer::Fault(fault) => return Err(fault),
            Answer::Fails(counterexample) => Verdict::Refuted(counterexample),
            Answer::Holds { means, proof } => Verdict::Proved(self.write_up(means, &proof)?),
        };
        self.judge_given()?;
        if matches!(verdict, Verdict::Proved(_)) && !self.job.property.as_run {
            self.note_knowledge();
        }
        if matches!(verdict, Verdict::Proved(_)) && !self.job.theory.sensed.is_empty() && !self.job.theory.has_time {
            self.note_dead_ends()?;
        }
        Ok(verdict)
    }

    /// Fails if the solver finds a flaw while the certificate is written.
    fn write_up(&mut self, means: &str, checked: &CheckedProof) -> Result<Proof> {
        let (machine, name) = (&mut self.model.machine, &self.job.property.name);
        let mut proof = Proof { method: means.into(), invariant: None, certificate: None };
        // An invariant at each state of a run's knowledge would tell a reader nothing.
        let has_invariant = self.question.is_safety() && !self.job.property.as_run;
        if !has_invariant && !self.job.wants_certificate {
            return Ok(proof);
        }
        machine.activity = format!("{name}, writing up the proof");
        let written = checked.evidence().in_formulas(machine).map_err(Rejection::from).and_then(|derivation| {
            if has_invariant {
                proof.invariant = Some(Invariant::new(machine, &derivation)?.show(machine));
            }
            if self.job.wants_certificate {
                proof.certificate = Some(certificate::script(machine, &self.question, &derivation, name)?);
            }
            Ok(())
        });
        match written {
            Ok(()) => {}
            Err(Rejection::Unfinished(error)) => {
                let is_shown = proof.invariant.is_some() || !has_invariant;
                let missing = if is_shown { "no certificate" } else { "the invariant is not shown" };
                let reason = if let Error::Undecided(reason) = error { reason } else { error.to_string() };
                self.notes.push(format!("{missing}: {reason}"));
            }
            Err(flaw) => return Err(flaw.into()),
        }
        Ok(proof)
    }

    /// A proof judges conditions by their truth, and a run by what it knows.
    fn note_knowledge(&mut self) {
        let machine = &mut self.model.machine;
        let label = machine.labels.is_deadlock;
        let is_about_deadlock = self.question.states().into_iter().any(|state| machine.terms().mentions(state, label));
        if is_about_deadlock && !machine.is_all_known().unwrap_or(false) {
            self.notes.push(
                "this does not show that `run` is never stuck, since a condition may be true and not known; state \
                 the property `as run` for that"
                    .into(),
            );
        }
    }

    /// No world has a path that sensed-fluent axioms forbid to go on, so a proof says nothing of it.
    fn note_dead_ends(&mut self) -> Result<()> {
        let (mut portfolio, whole) = (self.portfolio(Subject::DeadEnd), self.job.deadline.within(WORK_FOR_NOTES));
        if let Some(Answer::Fails(path)) = self.round(&mut portfolio, &whole)? {
            self.notes.push(format!(
                "this may be vacuous: {}, every step can contradict the sensed-fluent axioms, and no such path counts",
                when(path)
            ));
        }
        Ok(())
    }

    /// The verdict never rests on an invariant that does not hold, but its author will want to know of it.
    fn judge_given(&mut self) -> Result<()> {
        let (invariants, whole) = (&self.job.property.invariants, self.job.deadline.within(WORK_FOR_NOTES));
        for (at, invariant) in invariants.iter().enumerate() {
            let mut portfolio = self.portfolio(Subject::Given(at));
            let finding = match self.round(&mut portfolio, &whole.part((invariants.len() - at).min(2) as u32))? {
                Some(Answer::Holds { .. }) => continue,
                Some(Answer::Fails(path)) => format!("can fail {}", when(path)),
                _ => "is not shown to hold everywhere".to_owned(),
            };
            let place = &invariant.place;
            self.notes.push(format!("the invariant `{}` ({place}) is not assumed: it {finding}", place.excerpt()));
        }
        Ok(())
    }
}

/// The actions of a path, as the end of a sentence.
fn when(path: Counterexample) -> String {
    let actions: Vec<String> = path.steps.into_iter().filter_map(|step| step.action).collect();
    if actions.is_empty() { "before any action".into() } else { format!("after {}", actions.join("; ")) }
}
