//! The machine of a property that is stated `as run`: the program as `run` executes it, by what it knows.
//!
//! A location is a state of the run, which holds its remaining program and its knowledge. The fluents are still those
//! of the actual world, which decide what is sensed and which events can happen. So the methods and the checker need
//! nothing new. To learn what a step's sensing says is a step of its own, before which no event comes.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::{Machine, Mover, Moves};
use crate::error::{Error, Result};
use crate::logic::{Change, Op, Term};
use crate::online::{Controller, Decision, Execution};
use crate::program::{EachWorld, Obstacle, Program, Scope, Transition};
use crate::projection::{Bindings, Situation};
use crate::source::{Source, Span};
use crate::theory::{Act, Code, CodeId, Observation, Reading, Step};

/// Of more things that may be seen after one step, the others are not followed.
const MAX_OBSERVATIONS: usize = 256;
/// The same for the values of one term of an infinite sort.
const MAX_VALUES: usize = 16;
/// As in the simulator, a sensor with more instances is never read.
const MAX_SENSOR_INSTANCES: u128 = 10_000;

#[derive(Clone)]
struct State {
    execution: Execution,
    /// What the run knows.
    belief: Situation,
    /// Set while the run has yet to learn what is seen after its last step.
    unseen: Option<Last>,
}

#[derive(Clone)]
enum Last {
    Start,
    Step { before: Situation, act: Act, is_own: bool },
}

/// What a run can do in one state. The conditions are about the actual world, and not regressed.
#[derive(Default)]
struct Options {
    steps: Vec<(Transition, Mover)>,
    is_finished: bool,
    /// An event may still help it on, but none has to come.
    is_stuck: bool,
    /// Whether some of what may be seen is left out.
    is_cut: bool,
}

#[derive(Default)]
pub struct Runs {
    states: FxHashMap<Program, State>,
    options: FxHashMap<Program, Rc<Options>>,
    /// By the remaining program and the identity of the knowledge.
    locations: FxHashMap<(Program, Situation), Program>,
}

impl Machine {
    /// From now on, the locations are states of a run.
    pub fn follow_runs(&mut self) -> Result<()> {
        self.interpreter.refuse_draws_in_search(self.code)?;
        let execution = Execution::new(&mut self.interpreter, self.code, &[]);
        self.runs = Some(Runs::default());
        self.start = self.after_step(State { execution, belief: self.initial, unseen: Some(Last::Start) })?;
        Ok(())
    }

    pub fn follows_runs(&self) -> bool {
        self.runs.is_some()
    }

    fn runs(&mut self) -> &mut Runs {
        self.runs.get_or_insert_default()
    }

    /// The conditions in the way of a run that is stuck at this location, the unknown ones first.
    pub fn obstacles_of_run(&mut self, location: Program) -> Result<Vec<Obstacle>> {
        let State { mut execution, belief, .. } = self.runs().states[&location].clone();
        Ok(execution.explain(&mut self.interpreter, belief)?.obstacles)
    }

    /// What a run's knowledge can turn on, besides the formulas that its program reads.
    pub fn sources_of_knowledge(&self) -> Vec<Term> {
        let theory = self.theory();
        let is_sensor = |symbol: &_| theory.terms.signature().symbol(*symbol).change == Change::Sensor;
        let facts = theory.initial.facts.iter().map(|fact| fact.term);
        let facts = facts.filter(|&fact| self.symbols_in(fact).iter().any(is_sensor));
        self.actions.iter().filter_map(|&action| theory.action(action).senses).chain(facts).collect()
    }

    /// `final` is that the run has finished, and `deadlock` that it is stuck.
    pub(super) fn moves_of_run(&mut self, location: Program, situation: Situation) -> Result<Moves> {
        let options = self.options_of_run(location)?;
        let (is_final, is_stuck) = (Term::bool(options.is_finished), Term::bool(options.is_stuck));
        let may_rest = Term::bool(options.is_finished || options.is_stuck);
        let mut steps = vec![(step(may_rest, None, location, None), Mover::Nobody)];
        for (transition, mover) in &options.steps {
            let condition = self.regress(situation, transition.condition, &[])?;
            steps.push((Transition { condition, ..transition.clone() }, *mover));
        }
        let (list, has_fault) = self.with_faults(situation, steps)?;
        let labels = Bindings::from_iter(self.labels.all().into_iter().zip([is_final, is_stuck, has_fault]));
        Ok(Moves { list, labels, is_final, is_complete: !options.is_cut })
    }

    fn options_of_run(&mut self, location: Program) -> Result<Rc<Options>> {
        if let Some(known) = self.runs().options.get(&location) {
            return Ok(Rc::clone(known));
        }
        let state = self.runs().states[&location].clone();
        let options = Rc::new(if state.unseen.is_some() { self.learn(state)? } else { self.decide(state)? });
        self.runs().options.insert(location, Rc::clone(&options));
        Ok(options)
    }

    fn decide(&mut self, state: State) -> Result<Options> {
        let (mut options, mut execution, belief) = (Options::default(), state.execution.clone(), state.belief);
        self.interpreter.dice = Default::default();
        match execution.decide(&mut self.interpreter, belief, true)? {
            Decision::Finished => return Ok(Options { is_finished: true, ..options }),
            Decision::Blocked => options.is_stuck = true,
            Decision::Silent if !self.interpreter.dice.offered.is_empty() => {
                for outcome in std::mem::take(&mut self.interpreter.dice.offered) {
                    let mut execution = state.execution.clone();
                    self.interpreter.dice.recorded.push_back(outcome);
                    execution.decide(&mut self.interpreter, belief, true)?;
                    let (origin, next) =
                        (execution.origin(), self.location(State { execution, belief, unseen: None })?);
                    options.steps.push((step(Term::TRUE, None, next, origin), Mover::Program));
                }
            }
            Decision::Silent => {
                options.is_stuck = self.goes_round(&state)?;
                let has_planned = execution.program() == state.execution.program() && execution.keeps_plan();
                let origin = if has_planned { Some(self.narration("(it looks ahead)")) } else { execution.origin() };
                let next = self.location(State { execution, belief, unseen: None })?;
                options.steps.push((step(Term::TRUE, None, next, origin), Mover::Program));
            }
            Decision::Act(act, origin) => {
                let next = self.take(execution, belief, &act, true)?;
                options.steps.push((step(Term::TRUE, Some(act), next, origin), Mover::Program));
            }
        }
        for event in self.interpreter.transitions(self.events, Scope::at(self.any), &mut EachWorld::default())?.list {
            let Some(act) = event.act.filter(|act| act.is_ground()) else {
                return Err(Error::undecided(
                    "an exogenous action has too many instances to follow a run through each",
                ));
            };
            let is_possible = self.projector().precondition(belief, &act)?;
            if self.projector().is_possible(belief.knowledge, is_possible)? {
                let next = self.take(state.execution.clone(), belief, &act, false)?;
                options.steps.push((step(event.condition, Some(act), next, event.origin), Mover::Environment));
            }
        }
        Ok(options)
    }

    /// Whether the run's silent steps lead back to where it is, which ends it as stuck.
    fn goes_round(&mut self, state: &State) -> Result<bool> {
        let (mut execution, start) = (state.execution.clone(), state.execution.program());
        while matches!(execution.decide(&mut self.interpreter, state.belief, true)?, Decision::Silent) {
            self.tick()?;
            if !self.interpreter.dice.offered.is_empty() {
                break;
            } else if execution.program() == start && !execution.keeps_plan() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn take(&mut self, execution: Execution, before: Situation, act: &Act, is_own: bool) -> Result<Program> {
        let belief = self.projector().foresee(before, act)?;
        self.after_step(State { execution, belief, unseen: Some(Last::Step { before, act: act.clone(), is_own }) })
    }

    /// Where nothing can be seen, there is no step for learning it.
    fn after_step(&mut self, state: State) -> Result<Program> {
        match self.observables(&state).is_empty() {
            true => self.having_seen(&state, Observation::default()),
            false => self.location(state),
        }
    }

    /// The terms whose values the run is told after its last step: the sensors' atoms, then what the action senses.
    fn observables(&mut self, state: &State) -> Vec<Term> {
        let (signature, mut all) = (std::sync::Arc::clone(self.terms().signature()), Vec::new());
        for sensor in self.symbols().filter(|&symbol| signature.symbol(symbol).change == Change::Sensor) {
            let sorts = &signature.symbol(sensor).parameters;
            if self.is_relevant(sensor) && self.terms().tuple_count(sorts) <= MAX_SENSOR_INSTANCES {
                let terms = self.terms();
                all.extend(terms.tuples(sorts).iter().map(|args| terms.apply(Op::Fluent(sensor), args)));
            }
        }
        if let Some(Last::Step { act, .. }) = &state.unseen
            && let Some(sensed) = self.theory().action(act.action).senses
        {
            let bindings = self.projector().bindings_of(act);
            all.push(self.terms().substitute(sensed, &bindings));
        }
        all
    }

    fn learn(&mut self, state: State) -> Result<Options> {
        let (observables, mut options) = (self.observables(&state), Options::default());
        let mut pending = vec![(state.belief, Vec::new())];
        while let Some((belief, values)) = pending.pop() {
            self.tick()?;
            let Some(&next) = observables.get(values.len()) else {
                options.steps.push((self.learning(&state, &observables, &values)?, Mover::Program));
                if options.steps.len() == MAX_OBSERVATIONS && !pending.is_empty() {
                    return Ok(Options { is_cut: true, ..options });
                }
                continue;
            };
            let (term, projector) = (self.regress(belief, next, &[])?, self.projector());
            let most = if projector.terms.has_few_values(next) { MAX_OBSERVATIONS } else { MAX_VALUES };
            let (mut others, from) = (belief, pending.len());
            while projector.is_consistent(others.knowledge)? {
                let value = projector.some_value(others.knowledge, term)?.filter(|value| value.is_constant());
                let Some(value) = value.filter(|_| pending.len() - from < most) else {
                    options.is_cut = true;
                    break;
                };
                let is_it = projector.terms.eq(term, value);
                let is_another = projector.terms.not(is_it);
                pending.push((projector.assume(belief, is_it), [&values[..], &[value]].concat()));
                others = projector.assume(others, is_another);
            }
        }
        Ok(options)
    }

    /// The step by which the run learns these values, in the worlds where they are the actual ones.
    fn learning(&mut self, state: &State, observables: &[Term], values: &[Term]) -> Result<Transition> {
        let senses =
            |last: &Last| matches!(last, Last::Step { act, .. } if self.theory().action(act.action).senses.is_some());
        let result = values.last().copied().filter(|_| state.unseen.as_ref().is_some_and(senses));
        let (terms, mut seen, mut told) = (self.terms(), Observation { result, ..Default::default() }, Vec::new());
        told.extend(result.map(|result| terms.show(result)));
        for (&atom, &value) in observables.iter().zip(values).take(values.len() - usize::from(result.is_some())) {
            if let Op::Fluent(sensor) = terms.op(atom) {
                seen.readings.push(Reading { sensor, args: terms.copy_args(atom), value });
                told.push(format!("{} = {}", terms.show(atom), terms.show(value)));
            }
        }
        let is_actual = terms.all_eq(observables, values);
        let origin = self.narration(&format!("(it senses {})", told.join(", ")));
        Ok(step(is_actual, None, self.having_seen(state, seen)?, Some(origin)))
    }

    /// Takes the last step in as a run does.
    fn having_seen(&mut self, state: &State, seen: Observation) -> Result<Program> {
        let mut execution = state.execution.clone();
        let belief = match state.unseen.clone() {
            Some(Last::Step { before, act, is_own }) => {
                let after = self.projector().step(before, &act, &seen)?;
                execution.record(&mut self.interpreter, [before, after], &Step { act, seen }, is_own);
                after
            }
            _ => self.projector().observe(state.belief, None, &seen)?,
        };
        self.location(State { execution, belief, unseen: None })
    }

    /// A state that keeps a plan for a `search` block, or has something to learn, is always a new one.
    fn location(&mut self, mut state: State) -> Result<Program> {
        let mut key = None;
        if state.unseen.is_none() && !state.execution.keeps_plan() {
            let mut program = state.execution.program();
            let mut values = self.values(program);
            if let Some(normal) = self.projector().tabulate(state.belief, &mut values) {
                (state.belief, program) = (normal, self.with_values(program, values));
            }
            state.execution = state.execution.moved_to(&mut self.interpreter, program);
            key = Some((program, self.projector().identity(state.belief)));
        }
        if let Some(&known) = key.and_then(|key| self.runs().locations.get(&key)) {
            return Ok(known);
        }
        let place = self.interpreter.code.place(self.code).clone();
        let code = self.interpreter.code.add(Code::Test(Term::FALSE), place);
        self.interpreter.code.summarize(&self.interpreter.projector.terms);
        let location = self.interpreter.close(code, &[]);
        self.runs().locations.extend(key.map(|key| (key, location)));
        self.runs().states.insert(location, state);
        Ok(location)
    }

    /// Code that a trace shows as this text.
    fn narration(&mut self, text: &str) -> CodeId {
        let place = Source::new("<run>", text).place(Span::new(0, text.len()));
        self.interpreter.code.add(Code::Nil, place)
    }
}

fn step(condition: Term, act: Option<Act>, next: Program, origin: Option<CodeId>) -> Transition {
    let (chosen, process) = Default::default();
    Transition { condition, act, next, origin, chosen, process, draw: None }
}
