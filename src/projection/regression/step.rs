//! Taking an action: its laws give the next situation, and what is seen there constrains the worlds.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::regress::{Bindings, Regression};
use super::state::MAX_CASES;
use crate::error::{Diagnostic, Error, Result};
use crate::logic::{Args, Op, SymbolId, Term, Var};
use crate::projection::{Projector, Situation};
use crate::theory::{Act, Effect, Law, Observation};

/// An effect that may reach more atoms than this is worked out for each atom when that is read.
const MAX_EAGER_INSTANCES: u128 = 1 << 13;

/// If the condition holds, the atom of these constants takes the value.
#[derive(Clone)]
pub struct Write {
    pub args: Args,
    pub condition: Term,
    pub value: Term,
}

impl Write {
    pub fn is_constant(&self) -> bool {
        self.condition.is_constant() && self.value.is_constant()
    }
}

type Writes = SmallVec<[Write; 4]>;

/// Where a constraint on a situation comes from.
#[derive(Clone, Copy)]
pub(crate) enum Evidence {
    /// By its position in the observation.
    Reading(usize),
    Result,
    /// By its position in the theory.
    Axiom(usize),
}

/// A way in which an action's laws may make no sense.
#[derive(Clone, Copy)]
pub struct Risk {
    /// Regressed, and not `false`.
    pub condition: Term,
    fault: usize,
}

impl Projector {
    /// The action's parameters with its arguments.
    pub fn bindings_of(&self, act: &Act) -> Bindings {
        self.theory.action(act.action).parameters.iter().copied().zip(act.args.iter().copied()).collect()
    }

    /// Regressed.
    pub fn precondition(&mut self, situation: Situation, act: &Act) -> Result<Term> {
        self.regress(situation, self.theory.action(act.action).precondition, &self.bindings_of(act))
    }

    /// Minus the action's reward, regressed. Without one it is free, unless no action has one: then each costs 1.
    pub fn cost(&mut self, situation: Situation, act: &Act) -> Result<Term> {
        let Some((reward, _)) = self.theory.action(act.action).reward else {
            return Ok(if self.theory.has_rewards() { Term::ZERO } else { Term::ONE });
        };
        let reward = self.regress(situation, reward, &self.bindings_of(act))?;
        Ok(self.terms.neg(reward))
    }

    /// What a sensing action tells, regressed from the situation after it.
    pub fn sensed_by(&mut self, after: Situation, act: &Act) -> Result<Option<Term>> {
        self.theory
            .action(act.action)
            .senses
            .map(|sensed| self.regress(after, sensed, &self.bindings_of(act)))
            .transpose()
    }

    /// The caller of `step` must rule these out: where one holds, the next situation means nothing.
    pub fn risks(&mut self, situation: Situation, act: &Act) -> Result<Vec<Risk>> {
        let mut risks = Vec::new();
        for fault in 0..self.theory.action(act.action).faults.len() {
            let condition = self.theory.action(act.action).faults[fault].condition;
            let condition = self.regress(situation, condition, &self.bindings_of(act))?;
            risks.extend((condition != Term::FALSE).then_some(Risk { condition, fault }));
        }
        if let Some(process) = self.process(situation, act)? {
            let own = self.theory.action(act.action).faults.len();
            risks.extend(process.faults.iter().map(|&(condition, at)| Risk { condition, fault: own + at }));
        }
        Ok(risks)
    }

    /// The report of a risk that is real in some world.
    pub fn fault(&self, situation: Situation, act: &Act, risk: Risk) -> Diagnostic {
        let own = &self.theory.action(act.action).faults;
        let (place, description) = match own.get(risk.fault) {
            Some(fault) => (fault.place.clone(), fault.description.clone()),
            None => self.chances.faults[risk.fault - own.len()].clone(),
        };
        let (step, act) = (situation.depth + 1, self.show_act(act));
        Diagnostic::new(place, format!("fault in the theory: at step {step}, `{act}` can {description}"))
    }

    /// Fails if the action shows a fault in a world where `given` holds.
    pub fn check_faults(&mut self, situation: Situation, act: &Act, given: Term) -> Result<()> {
        for risk in self.risks(situation, act)? {
            let is_real = self.terms.and([given, risk.condition]);
            if self.is_possible(situation.knowledge, is_real)? {
                return Err(Error::from(self.fault(situation, act, risk)));
            }
        }
        Ok(())
    }

    /// The situation after an action whose arguments are regressed. Neither its precondition nor its faults nor the
    /// consistency of what was seen is checked.
    pub fn step(&mut self, before: Situation, act: &Act, seen: &Observation) -> Result<Situation> {
        let mut after = match seen.failed {
            true => self.advance(before, &self.theory.in_effect(act.clone(), seen))?,
            false => self.advance(before, act)?,
        };
        self.correct(&mut after, seen);
        if self.tiers.known_values {
            let clock = self.terms.signature().clock;
            // Nothing mentions this situation's sensors yet, so a reading can simply be their value.
            for reading in seen.readings.iter().rev().filter(|reading| Some(reading.sensor) != clock) {
                self.write(&mut after, reading.sensor, &reading.args, reading.value);
            }
        }
        self.observe(after, Some(act), seen)
    }

    /// Puts the readings of continuous fluents and rates in the place of their predicted values.
    pub(crate) fn correct(&mut self, situation: &mut Situation, seen: &Observation) {
        for reading in &seen.readings {
            if reading.is_correction(self.terms.signature()) {
                self.write(situation, reading.sensor, &reading.args, reading.value);
            }
        }
    }

    /// The situation with what was seen in it, and the sensed-fluent axioms, as constraints.
    pub fn observe(&mut self, mut situation: Situation, act: Option<&Act>, seen: &Observation) -> Result<Situation> {
        for (formula, _) in self.evidence(situation, act, seen)? {
            situation = self.assume(situation, formula);
        }
        Ok(situation)
    }

    pub(crate) fn evidence(
        &mut self,
        situation: Situation,
        act: Option<&Act>,
        seen: &Observation,
    ) -> Result<Vec<(Term, Evidence)>> {
        let mut found = Vec::new();
        for (at, reading) in seen.readings.iter().enumerate() {
            let sensor = self.read(situation, reading.sensor, &reading.args)?;
            found.push((self.terms.eq(sensor, reading.value), Evidence::Reading(at)));
        }
        if let Some((act, result)) = act.zip(seen.result)
            && let Some(sensed) = self.sensed_by(situation, act)?
        {
            found.push((self.terms.eq(sensed, result), Evidence::Result));
        }
        for at in 0..self.theory.sensed.len() {
            found.push((self.regress(situation, self.theory.sensed[at].term, &[])?, Evidence::Axiom(at)));
        }
        Ok(found)
    }

    /// The action's laws alone, without the constraints on the situation that it leads to.
    pub fn advance(&mut self, before: Situation, act: &Act) -> Result<Situation> {
        self.tick()?;
        self.reserved.extend(act.args.iter().flat_map(|&arg| self.terms.free_vars(arg)));
        let mut after = self.without_fleeting(Situation { depth: before.depth + 1, ..before });
        if let Some(process) = self.process(before, act)? {
            after = self.changed(after, &process.changes)?;
        }
        let theory = Arc::clone(&self.theory);
        for (index, law) in theory.action(act.action).laws.iter().enumerate() {
            let Some(writes) = self.writes(before, act, law)? else {
                self.add_layer(before, act, index, &mut after)?;
                continue;
            };
            for Write { args, condition, mut value } in writes {
                if condition != Term::TRUE {
                    let old = self.read(after, law.symbol, &args)?;
                    value = self.terms.ite(condition, value, old);
                }
                let value = self.terms.condense(value);
                self.write(&mut after, law.symbol, &args, value);
            }
        }
        Ok(after)
    }

    /// Without the values of sensors and volatile fluents.
    pub fn without_fleeting(&mut self, mut situation: Situation) -> Situation {
        for at in 0..self.fleeting.len() {
            self.forget_symbol(&mut situation.state, self.fleeting[at]);
        }
        situation
    }

    /// All that a law changes, unless that is too much to list.
    pub fn writes(&mut self, before: Situation, act: &Act, law: &Law) -> Result<Option<Writes>> {
        let (bindings, mut writes) = (self.bindings_of(act), Writes::new());
        for effect in &law.effects {
            let mut matters = effect.condition;
            if effect.value == Term::FALSE && !effect.vars.is_empty() {
                // Negative effects come first, so they matter only to atoms that held before.
                let held = self.terms.apply(Op::Fluent(law.symbol), &effect.args);
                matters = self.terms.and([matters, held]);
            }
            let mut grounding = Grounding { symbol: law.symbol, effect, matters, writes: &mut writes };
            if !grounding.bind(&mut Regression::new(self, before, &bindings), &effect.vars, MAX_EAGER_INSTANCES)? {
                return Ok(None);
            }
        }
        Ok(Some(writes))
    }
}

/// Lists the instances of one effect. Its methods give `false` where there are too many.
struct Grounding<'a> {
    symbol: SymbolId,
    effect: &'a Effect,
    matters: Term,
    writes: &'a mut Writes,
}

impl Grounding<'_> {
    fn bind(&mut self, regression: &mut Regression, vars: &[Var], limit: u128) -> Result<bool> {
        let Some((&var, others)) = vars.split_first() else {
            let Effect { args, condition, value, .. } = self.effect;
            let written = Write { args: Args::from_slice(args), condition: *condition, value: *value };
            return self.instance(regression, &written, Term::TRUE, MAX_CASES);
        };
        let Some(mut values) = regression.values_for(var, self.matters, limit)? else { return Ok(false) };
        let limit = limit / values.listed_count().max(1);
        while let Some(value) = values.next(regression.projector) {
            regression.projector.tick()?;
            if !regression.with(var, value, |inner| self.bind(inner, others, limit))? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Regresses a write that applies where `case` holds. An unknown argument is split into its values, and each is
    /// put in for it throughout, so that `on(floor) := not on(floor)` reads one atom for each.
    fn instance(&mut self, regression: &mut Regression, written: &Write, case: Term, cases: u128) -> Result<bool> {
        let mut condition = regression.regress(written.condition)?;
        if case != Term::TRUE {
            condition = regression.projector.terms.and([case, condition]);
        }
        if condition == Term::FALSE {
            return Ok(true);
        }
        let args = regression.regress_all(&written.args)?;
        let Some(at) = args.iter().position(|arg| !arg.is_constant()) else {
            if regression.projector.in_sorts(self.symbol, &args) == Term::TRUE {
                self.writes.push(Write { args, condition, value: regression.regress(written.value)? });
            }
            return Ok(true);
        };
        let signature = regression.projector.terms.signature();
        let sort = signature.symbol(self.symbol).parameters[at];
        let Some(size) = signature.sort(sort).size().filter(|&size| size <= cases) else { return Ok(false) };
        for value in regression.projector.terms.values(sort) {
            let terms = &mut regression.projector.terms;
            let (is_it, mut done) = (terms.eq(args[at], value), FxHashMap::from_iter([(written.args[at], value)]));
            let case = terms.and([case, is_it]);
            if case == Term::FALSE {
                continue;
            }
            let mut put_in = |term| terms.rewrite(term, &mut done, &mut |_, _| None);
            let (condition, value) = (put_in(written.condition), put_in(written.value));
            let narrowed = Write { args: written.args.iter().copied().map(put_in).collect(), condition, value };
            if !self.instance(regression, &narrowed, case, cases / size)? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
