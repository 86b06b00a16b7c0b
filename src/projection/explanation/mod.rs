//! Why an answer holds, and what clashes in an inconsistent history.
//!
//! Ordinary regression puts known values in as it goes, and so forgets where they came from. Here the history is
//! regressed again from a situation with no facts, and every fact and reading is a labelled constraint.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use crate::error::{Error, Result, Statement};
use crate::logic::{Op, Term};
use crate::projection::history::least;
use crate::projection::regression::step::Evidence;
use crate::projection::{Evaluation, Knowledge, Moment, Projector, Situation};
use crate::simplify::simplify;
use crate::solver::{self, Model};
use crate::source::Place;
use crate::theory::{Act, Observation, Reading};

/// In a longer history, a clash is traced back only this many steps.
const MAX_TRACED_STEPS: u32 = 300;
const TIME_TO_TRACE: Duration = Duration::from_secs(10);
const MAX_SHOWN_CHOICES: usize = 40;

/// How a query was answered. Displays as a few lines of text.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Explanation {
    /// The query as a formula or term about the initial situation. `f@3` is the value that `f` took freely at step 3.
    pub regressed: String,
    /// The same, simplified with the values that are known.
    pub simplified: String,
    /// Why it is known or unknown.
    #[serde(flatten)]
    pub reason: Reason,
}

/// The grounds for an answer.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub enum Reason {
    /// These facts, axioms and readings entail the value, given the laws of change.
    #[serde(rename = "because")]
    Entailed(Vec<Statement>),
    /// These two worlds agree with the theory and the history, and give different values.
    #[serde(rename = "worlds")]
    Disagreeing([World; 2]),
}

/// As much of a world as bears on a query.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct World {
    /// The query's value there.
    pub value: String,
    /// What holds there, such as `not light(2)` or `floor = 3`.
    pub facts: Vec<String>,
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "regressed:  {}\nsimplified: {}", self.regressed, self.simplified)?;
        match &self.reason {
            Reason::Entailed(grounds) if grounds.is_empty() => f.write_str("\nthat needs no fact or reading"),
            Reason::Entailed(grounds) => {
                f.write_str("\nit follows from")?;
                grounds.iter().try_for_each(|statement| write!(f, "\n  {statement}"))
            }
            Reason::Disagreeing(worlds) => {
                worlds.iter().try_for_each(|World { value, facts }| match facts.is_empty() {
                    true => write!(f, "\nit is {value} in some world"),
                    false => write!(f, "\nit is {value} in a world where {}", facts.join(", ")),
                })
            }
        }
    }
}

/// A history regressed without any known value.
struct Replay {
    situations: Vec<Situation>,
    constraints: Vec<Term>,
    /// One for each constraint.
    labels: Vec<Statement>,
}

impl Replay {
    fn add(&mut self, constraint: Term, label: impl FnOnce() -> Statement) {
        if constraint != Term::TRUE {
            self.constraints.push(constraint);
            self.labels.push(label());
        }
    }
}

fn written(place: &Place, step: Option<usize>) -> Statement {
    Statement { text: place.excerpt().trim_end_matches(';').to_owned(), source: Some(place.to_string()), step }
}

impl Projector {
    pub fn show_reading(&self, Reading { sensor, args, value }: &Reading) -> String {
        let sensor = self.terms.show_call(&self.terms.signature().symbol(*sensor).name, args);
        format!("{sensor} = {}", self.terms.show_within(*value, usize::MAX))
    }

    /// A step as a history has it. With no action, the readings before any step.
    pub fn show_step(&self, act: Option<&Act>, seen: &Observation) -> String {
        let mut text = act.map_or_else(|| "init".to_owned(), |act| self.show_act(act));
        text.extend(seen.failed.then_some(" failed"));
        text.extend(seen.result.map(|result| format!(" -> {}", self.terms.show_within(result, usize::MAX))));
        for (at, reading) in seen.readings.iter().enumerate() {
            text += if at == 0 { " with " } else { ", " };
            text += &self.show_reading(reading);
        }
        text
    }

    /// Replays the steps after `depth`. What was known at a later depth than 0 counts as one statement.
    fn replay(&mut self, depth: u32, last: Moment) -> Result<Replay> {
        let (theory, moments) = (Arc::clone(&self.theory), self.moments_from(depth, last));
        let mut replay = Replay { situations: Vec::new(), constraints: Vec::new(), labels: Vec::new() };
        let mut situation = Situation::UNKNOWN;
        for (at, moment) in moments.into_iter().enumerate() {
            let mut act = self.last_step(moment).map(|(_, step)| step.act.clone());
            if let Some(act) = act.as_mut().filter(|_| at > 0) {
                *act = self.regress_act(situation, act)?;
                situation = self.advance(situation, &theory.in_effect(act.clone(), self.seen(moment)))?;
                self.correct(&mut situation, &self.seen(moment).clone());
            } else if act.is_some() {
                situation = self.situation(moment);
                replay.constraints.push(self.terms.and(self.constraints(situation.knowledge)));
                replay.labels.push(Statement {
                    text: "what was known by then".into(),
                    source: None,
                    step: Some(depth as usize),
                });
                situation.knowledge = Knowledge::NOTHING;
                replay.situations.push(situation);
                continue;
            } else {
                for fact in &theory.initial.facts {
                    replay.add(self.regress(situation, fact.term, &[])?, || written(&fact.place, None));
                }
            }
            let (seen, step) = (self.seen(moment).clone(), Some(situation.depth as usize));
            for (constraint, evidence) in self.evidence(situation, act.as_ref(), &seen)? {
                let observed =
                    |seen: Observation| Statement { text: self.show_step(act.as_ref(), &seen), source: None, step };
                replay.add(constraint, || match evidence {
                    Evidence::Reading(at) => {
                        observed(Observation { result: None, readings: vec![seen.readings[at].clone()], ..seen })
                    }
                    Evidence::Result => observed(Observation { readings: Vec::new(), ..seen }),
                    Evidence::Axiom(at) => written(&theory.sensed[at].place, step),
                });
            }
            replay.situations.push(situation);
        }
        Ok(replay)
    }

    /// Adds what `closed` says of the atoms that occur in the constraints or in `query`.
    fn close(&mut self, replay: &mut Replay, query: Term) -> Result<()> {
        let theory = Arc::clone(&self.theory);
        for atom in self.unknowns(replay.constraints.iter().copied().chain([query])) {
            let closure =
                theory.initial.closures.iter().find(|closure| self.terms.op(atom) == Op::Unknown(closure.symbol, 0));
            let Some(closure) = closure else { continue };
            let instance = self.closure_at(closure, &self.terms.copy_args(atom));
            let instance = self.regress(Situation::UNKNOWN, instance, &[])?;
            replay.add(instance, || {
                let text = format!("closed {}, so {}", closure.place.text(), self.terms.show_within(instance, 200));
                Statement { text, source: Some(closure.place.to_string()), step: None }
            });
        }
        Ok(())
    }

    /// The statements that clash in a history that leaves no world. They include the first step at which none is left.
    pub(crate) fn clash(&mut self, last: Moment) -> Result<Vec<Statement>> {
        let depth = least(self.situation(last).depth as usize, |depth| {
            Ok(!self.is_consistent(self.situation(self.ancestor(last, depth as u32)).knowledge)?)
        })?;
        let (moment, deadline) = (self.ancestor(last, depth as u32), self.solver.deadline.clone());
        self.solver.deadline = deadline.at_most(TIME_TO_TRACE);
        let traced = self.trace_clash((depth as u32).saturating_sub(MAX_TRACED_STEPS), moment);
        self.solver.deadline = deadline;
        Ok(traced.ok().flatten().unwrap_or_else(|| {
            let last = self.show_step(self.last_step(moment).map(|(_, step)| &step.act), self.seen(moment));
            let before = Statement { text: "the theory and the steps before".into(), source: None, step: None };
            vec![before, Statement { text: last, source: None, step: Some(depth) }]
        }))
    }

    fn trace_clash(&mut self, from: u32, moment: Moment) -> Result<Option<Vec<Statement>>> {
        let mut replay = self.replay(from, moment)?;
        let known_by_then = (from > 0).then(|| replay.labels[0].clone());
        if from == 0 {
            self.close(&mut replay, Term::TRUE)?;
        }
        // Known values are part of the replayed situations, so a core may rest on them without naming them.
        Ok(self.grounds(&replay, Term::TRUE)?.map(|mut grounds| {
            grounds.splice(..0, known_by_then.filter(|statement| !grounds.contains(statement)));
            grounds
        }))
    }

    /// The statements that rule a formula out, in the order of the history.
    fn grounds(&mut self, replay: &Replay, refuted: Term) -> Result<Option<Vec<Statement>>> {
        let find = if self.tiers.known_values { solver::Solver::any_core } else { solver::Solver::core };
        let core = find(&mut self.solver, &mut self.terms, &replay.constraints, refuted)?;
        Ok(core.map(|core| {
            let mut grounds: Vec<Statement> = core.into_iter().map(|at| replay.labels[at].clone()).collect();
            grounds.sort_by_key(|statement| statement.step);
            grounds
        }))
    }

    /// The replayed history, and the term regressed in it from `depth`.
    fn replay_query(&mut self, last: Moment, depth: u32, query: Term) -> Result<(Replay, Term)> {
        let mut replay = self.replay(0, last)?;
        let regressed = self.regress(replay.situations[depth as usize], query, &[])?;
        self.close(&mut replay, regressed)?;
        Ok((replay, regressed))
    }

    /// Explains why a term has this value, or no known one, after `depth` steps of a confirmed history.
    pub fn explain(&mut self, last: Moment, depth: u32, query: Term, value: Option<Term>) -> Result<Explanation> {
        let (replay, regressed) = self.replay_query(last, depth, query)?;
        let knowledge = self.situation(last).knowledge;
        let simplified = self.regress(self.situation(self.ancestor(last, depth)), query, &[])?;
        let simplified = self.reduce(knowledge, simplified);
        let simplified = if self.tiers.rewriting { simplify(&mut self.terms, simplified) } else { simplified };
        let reason = match value {
            Some(value) => {
                let is_it = self.terms.eq(regressed, value);
                let differs = self.terms.not(is_it);
                Reason::Entailed(self.grounds(&replay, differs)?.unwrap_or_default())
            }
            None => Reason::Disagreeing(self.disagreeing(last, (depth, query), simplified)?),
        };
        Ok(Explanation { regressed: self.terms.show(regressed), simplified: self.terms.show(simplified), reason })
    }

    /// Two worlds for a query, of which `term` is the regressed form.
    fn disagreeing(&mut self, last: Moment, (depth, query): (u32, Term), term: Term) -> Result<[World; 2]> {
        let knowledge = self.situation(last).knowledge;
        let constraints = self.constraints_on(knowledge, term);
        let own = self.unknowns([term]);
        let others = self.unknowns(constraints.iter().copied()).into_iter().filter(|atom| !own.contains(atom));
        let mut atoms: Vec<Term> =
            own.iter().copied().chain(others).filter(|&atom| self.terms.free_vars(atom).is_empty()).collect();
        atoms.truncate(MAX_SHOWN_CHOICES);
        atoms.sort_by_key(|&atom| (self.terms.op(atom), self.terms.copy_args(atom)));
        let name = self.name_for(term);
        let mut wanted = self.terms.eq(name, term);
        let mut next_world = || {
            let mut model = self.world(knowledge, wanted)?.ok_or_else(Error::internal)?;
            let value = model.value(&mut self.terms, name);
            let facts = atoms.iter().map(|&atom| self.show_choice(&mut model, atom)).collect();
            let mut world = self.evaluate_history(last, model)?;
            let evaluated = world.evaluate(self, depth as usize, query, &[])?;
            world.require_equal(&mut self.terms, value.as_slice(), &[evaluated], "the value of the query")?;
            world.confirm(self)?;
            let is_it =
                value.filter(|value| value.is_constant()).map_or(Term::FALSE, |value| self.terms.eq(name, value));
            wanted = self.terms.and_not(wanted, is_it);
            Result::Ok(World { value: self.show_value(value), facts })
        };
        Ok([next_world()?, next_world()?])
    }

    /// The world that the model proposes, required to agree with the history.
    fn evaluate_history(&mut self, last: Moment, model: Model) -> Result<Evaluation> {
        let (origin, moments) = (self.origin()?, self.moments_from(0, last));
        let mut world = Evaluation::begin(self, model, origin)?;
        for moment in moments {
            let seen = self.seen(moment).clone();
            if let Some(mut act) = self.last_step(moment).map(|(_, step)| step.act.clone()) {
                act.args = world.evaluate_all(self, world.position(), &act.args, &[])?;
                world.correct(self, &seen);
                world.advance(self, self.theory.in_effect(act, &seen), self.situation(moment))?;
            }
            world.observe(self, &seen)?;
        }
        Ok(world)
    }

    fn show_value(&self, value: Option<Term>) -> String {
        value.map_or("an irrational number".into(), |value| self.terms.show(value))
    }

    /// What a world chose for an atom, such as `not light(2)` or `floor = 3`.
    pub fn show_choice(&mut self, model: &mut Model, atom: Term) -> String {
        let value = model.value(&mut self.terms, atom);
        match value.and_then(Term::as_bool) {
            Some(holds) => format!("{}{}", if holds { "" } else { "not " }, self.terms.show(atom)),
            None => format!("{} = {}", self.terms.show(atom), self.show_value(value)),
        }
    }

    /// An SMT-LIB script that is `unsat` exactly if the term is known to have the value.
    pub fn obligation(&mut self, last: Moment, depth: u32, query: Term, value: Term) -> Result<String> {
        let (mut replay, regressed) = self.replay_query(last, depth, query)?;
        let is_it = self.terms.eq(regressed, value);
        replay.constraints.push(self.terms.not(is_it));
        solver::smtlib(&mut self.terms, &replay.constraints)
    }
}
