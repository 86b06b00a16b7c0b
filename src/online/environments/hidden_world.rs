//! One world of a theory, drawn at random. A value is drawn when something first depends on it.

use std::hash::Hasher;
use std::sync::Arc;

use num_rational::BigRational;
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rustc_hash::FxHashMap;

use crate::error::{Error, Result};
use crate::logic::{Args, Change, Op, SortId, SymbolId, Term, Type, draw_by_weight};
use crate::program::{Interpreter, Program, Renewer};
use crate::projection::{Forgetter, Held, Knowledge, Projector, Situation};
use crate::theory::{Act, Draw, Observation, Reading, Record, Step, Theory};

/// Random values tried for an atom before the solver is asked for one.
const TRIES: usize = 12;
/// Of the atoms that initial facts relate, this many are drawn at the start.
const MAX_DRAWN_AT_ONCE: usize = 2000;
const MAX_EVALUATED_CONSTRAINTS: usize = 32;
/// A sensor with more instances than this is never read.
const MAX_SENSOR_INSTANCES: u128 = 10_000;

/// Each choice has a generator of its own, so that it does not depend on the choices made before.
pub fn generator(seed: u64, choice: &str) -> ChaCha8Rng {
    let mut hasher = fnv::FnvHasher::default();
    hasher.write(&seed.to_le_bytes());
    hasher.write(choice.as_bytes());
    ChaCha8Rng::seed_from_u64(hasher.finish())
}

/// The world that a simulator plays and the program does not see. It is what is known there, and each draw adds to that.
pub struct HiddenWorld {
    pub interpreter: Interpreter,
    pub now: Situation,
    forgetter: Forgetter,
    renewer: Renewer,
    seed: u64,
    sensors: Vec<(SymbolId, Args)>,
}

impl HiddenWorld {
    /// A world at the end of a history.
    pub fn new(
        theory: &Theory,
        seed: u64,
        past: impl FnOnce(&mut Interpreter) -> Result<Record>,
    ) -> Result<HiddenWorld> {
        let mut interpreter = super::steps::interpreter(theory);
        let past = past(&mut interpreter)?;
        let projector = &mut interpreter.projector;
        let now = projector.follow(&past).and_then(|end| projector.confirm(end))?;
        let (signature, mut sensors) = (Arc::clone(projector.terms.signature()), Vec::new());
        for sensor in signature.symbol_ids().filter(|&symbol| signature.symbol(symbol).change == Change::Sensor) {
            let sorts = &signature.symbol(sensor).parameters;
            if projector.terms.tuple_count(sorts) <= MAX_SENSOR_INSTANCES {
                sensors.extend(projector.terms.tuples(sorts).into_iter().map(|args| (sensor, args)));
            }
        }
        let (forgetter, renewer) = (Forgetter::default(), Renewer::new(&interpreter));
        let mut hidden = HiddenWorld { interpreter, now, forgetter, renewer, seed, sensors };
        for draw in hidden.interpreter.projector.initial_draws()? {
            hidden.draw_by_odds(&draw)?;
        }
        hidden.draw_related(Knowledge::NOTHING)?;
        Ok(hidden)
    }

    /// Settles a draw by its weights, among the outcomes that the world still allows.
    fn draw_by_odds(&mut self, draw: &Draw) -> Result<()> {
        let (mut cases, mut weights) = (Vec::new(), Vec::new());
        for (outcome, weight) in draw.odds.weights(&mut self.interpreter.projector.terms) {
            let (weight, terms) = (self.value(weight)?, &mut self.interpreter.projector.terms);
            weights.push(weight.and_then(|weight| terms.as_number(weight)).unwrap_or_default());
            cases.push(terms.all_eq(&draw.atoms, &outcome));
        }
        let projector = &mut self.interpreter.projector;
        let mut random = generator(self.seed, &projector.terms.show(draw.atoms[0]));
        while let Some(at) = draw_by_weight(&weights, &mut random) {
            if projector.is_possible(self.now.knowledge, cases[at])? {
                self.now = projector.assume_possible(self.now, cases[at]);
                break;
            }
            weights[at] = BigRational::default();
        }
        Ok(())
    }

    /// Settles the draws written in an action that comes next, and gives what holds of the end of its model.
    fn draw_outcome(&mut self, act: &Act) -> Result<Term> {
        for draw in self.interpreter.projector.draws(self.now, act)? {
            if self.value(draw.reached)? == Some(Term::TRUE) {
                self.draw_by_odds(&draw)?;
            }
        }
        let (projector, mut sides) = (&mut self.interpreter.projector, Args::new());
        for (coin, heads) in projector.coins(self.now, act)? {
            let weights = [heads, projector.terms.sub(Term::ONE, heads)].map(|side| projector.terms.as_number(side));
            let mut random = generator(self.seed, &projector.terms.show(coin));
            let side = draw_by_weight(&weights.map(Option::unwrap_or_default), &mut random);
            sides.push(projector.terms.signed(coin, side == Some(0)));
        }
        Ok(projector.terms.and(sides))
    }

    /// Draws the atoms of the newer constraints in a random order, so that each case of a `oneof` is as likely as the
    /// others, whatever a program looks at first. Sensors come last: they follow the world.
    fn draw_related(&mut self, since: Knowledge) -> Result<()> {
        let projector = &self.interpreter.projector;
        let atoms = self.atoms(projector.constraints_since(since, self.now.knowledge));
        let mut atoms: Vec<(String, Term)> = atoms.into_iter().map(|atom| (projector.terms.show(atom), atom)).collect();
        atoms.sort_unstable();
        atoms.shuffle(&mut generator(self.seed, &format!("order {}", self.now.depth)));
        let signature = projector.terms.signature();
        let is_sensor = |atom| matches!(projector.terms.op(atom), Op::Unknown(symbol, _) if signature.symbol(symbol).change == Change::Sensor);
        atoms.sort_by_key(|&(_, atom)| is_sensor(atom));
        atoms.into_iter().take(MAX_DRAWN_AT_ONCE).try_for_each(|(_, atom)| self.draw(atom).map(drop))
    }

    fn atoms(&self, terms: impl IntoIterator<Item = Term>) -> Vec<Term> {
        let projector = &self.interpreter.projector;
        projector.unknowns(terms).into_iter().filter(|&atom| projector.terms.is_ground_atom(atom)).collect()
    }

    /// Gives a term one of the values that it can still have. `None` if it can have none with a name.
    fn draw(&mut self, term: Term) -> Result<Option<Term>> {
        let (projector, knowledge) = (&mut self.interpreter.projector, self.now.knowledge);
        let known = projector.settle(knowledge, term);
        if known.is_constant() {
            return Ok(Some(known));
        }
        let mut random = generator(self.seed, &projector.terms.show(term));
        let sort =
            projector.terms.declared_sort(term).or((projector.terms.ty(term) == Type::Bool).then_some(SortId::BOOL));
        let mut tried = Args::new();
        if sort == Some(SortId::BOOL) {
            let first: bool = random.random();
            tried.extend([Term::bool(first), Term::bool(!first)]);
        } else if let Some(sort) = sort {
            tried.extend((0..TRIES).filter_map(|_| projector.terms.random_value(sort, &mut random)));
        }
        let mut found = None;
        for value in tried {
            if can_be(projector, knowledge, term, value)? {
                found = Some(value);
                break;
            }
        }
        let found = if found.is_some() { found } else { projector.some_value(knowledge, term)? };
        if let Some(value) = found {
            let is_it = projector.terms.eq(term, value);
            self.now = projector.assume_possible(self.now, is_it);
        }
        Ok(found)
    }

    /// A regressed term's value.
    pub fn value(&mut self, mut term: Term) -> Result<Option<Term>> {
        loop {
            let mut has_drawn = false;
            term = self.interpreter.projector.reduce(self.now.knowledge, term);
            for atom in self.atoms([term]) {
                has_drawn |= self.draw(atom)?.is_some();
            }
            let drawn = self.interpreter.projector.reduce(self.now.knowledge, term);
            if !has_drawn || drawn == term {
                return self.draw(drawn);
            }
            term = drawn;
        }
    }

    /// The present value of a number that is not regressed.
    pub fn number(&mut self, term: Term) -> Result<BigRational> {
        let regressed = self.interpreter.projector.regress(self.now, term, &[])?;
        let value = self.value(regressed)?.and_then(|value| self.interpreter.projector.terms.as_number(value));
        value.ok_or_else(|| Error::undecided("in the simulated world, a wait ends at a time that is no fraction"))
    }

    pub fn time(&mut self) -> Result<BigRational> {
        let now = self.interpreter.projector.terms.now();
        self.number(now)
    }

    pub fn is_possible(&mut self, act: &Act) -> Result<bool> {
        let precondition = self.interpreter.projector.precondition(self.now, act)?;
        Ok(self.value(precondition)? == Some(Term::TRUE))
    }

    pub fn readings(&mut self) -> Result<Vec<Reading>> {
        let mut readings = Vec::new();
        for (sensor, args) in self.sensors.clone() {
            let reading = self.interpreter.projector.read(self.now, sensor, &args)?;
            readings.extend(self.value(reading)?.map(|value| Reading { sensor, args, value }));
        }
        Ok(readings)
    }

    /// Keeps the cost of a step and the memory from growing. The terms made before this lose their meaning.
    pub fn forget(&mut self) -> Result<()> {
        if self.forgetter.is_due(&self.interpreter.projector, self.now) {
            self.now = self.forgetter.forget(&mut self.interpreter.projector, self.now, &Held::default())?;
        }
        let mut program = Program::NIL;
        if self.renewer.renew(&mut self.interpreter, &mut self.now, &mut program).is_some() {
            self.forgetter.drop_terms();
        }
        Ok(())
    }

    /// Does an action, or lets it fail, and gives what is seen. `None` if the `sensed` axioms let this world go no
    /// further, so that it was no world after all.
    pub fn step(&mut self, mut act: Act, failed: bool) -> Result<Option<Step>> {
        if act.is_wait() {
            let delay = self.number(act.delay()).map(|delay| self.interpreter.projector.terms.number(delay))?;
            act = self.interpreter.projector.passing(delay);
        }
        let end = self.draw_outcome(
            &self
                .interpreter
                .projector
                .theory
                .in_effect(act.clone(), &Observation { failed, ..Observation::default() }),
        )?;
        let projector = &mut self.interpreter.projector;
        let before = self.now;
        self.now = projector.step(before, &act, &Observation { failed, ..Observation::default() })?;
        self.now = projector.assume(self.now, end);
        if self.now.knowledge != before.knowledge {
            if !projector.is_consistent(self.now.knowledge)? {
                return Ok(None);
            }
            self.draw_related(before.knowledge)?;
        }
        self.observe(act, failed).map(Some)
    }

    /// The action just done, with what is seen after it.
    pub fn observe(&mut self, act: Act, failed: bool) -> Result<Step> {
        let mut seen = Observation { failed, ..Observation::default() };
        if let Some(sensed) = self.interpreter.projector.sensed_by(self.now, &act)?.filter(|_| !failed) {
            let nameless = || Error::undecided("in the simulated world, a sensing result is an object with no name");
            seen.result = Some(self.value(sensed)?.ok_or_else(nameless)?);
        }
        seen.readings = self.readings()?;
        Ok(Step { act, seen })
    }
}

/// Whether the term has the value in some world. Most often the few constraints on an atom tell at once.
fn can_be(projector: &mut Projector, knowledge: Knowledge, term: Term, value: Term) -> Result<bool> {
    let constraints = projector.constraints_on(knowledge, term);
    if projector.terms.is_ground_atom(term) && constraints.len() <= MAX_EVALUATED_CONSTRAINTS {
        let fixed = constraints.iter().filter_map(|&part| projector.fixed_by(part));
        let mut values: FxHashMap<Term, Term> = fixed.chain([(term, value)]).collect();
        let all = projector.terms.and(constraints);
        if let Some(holds) = projector.terms.rewrite(all, &mut values, &mut |_, _| None).as_bool() {
            return Ok(holds);
        }
    }
    let is_it = projector.terms.eq(term, value);
    projector.is_possible(knowledge, is_it)
}
