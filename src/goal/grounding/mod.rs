//! Grounding turns a problem's actions into instances, which are formulas over the ground atoms that they change.
//!
//! It comes before every heuristic search, and fails where the instances are too many. Only those are made that can
//! become possible if nothing is ever undone, as in Helmert, "Concise finite-domain representations for PDDL planning
//! tasks", Artificial Intelligence, 2009.

mod join;
mod prune;

use std::sync::Arc;

use super::problem::Problem;
use crate::error::Result;
use crate::logic::{ActionId, Args, Op, SymbolId, Term, Terms, Var};
use crate::progress;
use crate::projection::{Bindings, Projector, Situation};
use crate::theory::Act;
use join::{Pattern, Relations};

/// In conditions and updates. Past this, the search that grounds nothing takes over.
const MAX_SIZE: usize = 20_000_000;
/// For the numeric arguments of one action, together. Past this, a few values of each are guessed.
const MAX_NUMBERS: u128 = 1 << 16;
const MAX_GUESSES: usize = 12;

#[derive(Clone, Copy)]
pub struct Update {
    pub atom: Term,
    pub condition: Term,
    pub value: Term,
}

/// When an instance can be taken, and what it changes.
#[derive(Clone, Default)]
pub struct Move {
    pub precondition: Vec<Term>,
    /// Where two meet, the later one wins.
    pub updates: Vec<Update>,
    /// `None` where actions are only counted.
    pub cost: Option<Term>,
}

/// What a step of a plan does: an action, or a look at the sensors.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Deed {
    Act(Act),
    /// Heeding the sensors, which tell a term's value where the guard holds. It is no step of the history.
    Heed {
        guard: Term,
        told: Term,
    },
}

/// A ground action, or a ground look at the sensors.
pub struct Instance {
    pub deed: Deed,
    pub change: Move,
    /// What it tells, as a term about the situation before it.
    pub senses: Option<Term>,
}

/// It serves in every situation that its own actions lead to.
#[derive(Default)]
pub struct Ground {
    pub instances: Vec<Instance>,
    pub goal: Vec<Term>,
    /// The atoms that change and that matter.
    pub atoms: Vec<Term>,
    /// The free choices of a world that the formulas read.
    pub unknowns: Vec<Term>,
    /// If not, a sample world only resembles a real one, and finding no plan proves nothing.
    pub is_exact: bool,
    /// Whether some actions have only a few of their numeric arguments.
    pub has_guesses: bool,
    /// Whether some precondition was strengthened to rule out a fault.
    pub may_fault: bool,
}

/// What a grounding must hold besides preconditions and effects.
#[derive(Clone, Copy, PartialEq)]
pub enum Extra {
    Nothing,
    Costs,
    /// All that can tell something.
    Sensing,
}

/// An action or a sensed-fluent axiom, yet to be instantiated.
struct Schema {
    kind: Kind,
    vars: Vec<Var>,
    conditions: Vec<Term>,
    condition: Term,
    patterns: Vec<Pattern>,
    met: rustc_hash::FxHashSet<Args>,
}

#[derive(Clone, Copy)]
enum Kind {
    Action(ActionId),
    Sensed(Term),
}

struct Grounder<'a> {
    projector: &'a mut Projector,
    /// Here the symbols that can change regress to themselves, and the others to their values.
    symbolic: Situation,
    /// Regressed there.
    goal: Term,
    extra: Extra,
    relations: Relations,
    ground: Ground,
    size: usize,
}

impl Ground {
    /// `None` if it is too large.
    pub fn of(projector: &mut Projector, problem: &Problem, start: Situation, extra: Extra) -> Result<Option<Ground>> {
        let (theory, mut symbolic) = (Arc::clone(&projector.theory), start);
        if problem.offers.keys().any(|&action| theory.action(action).model.is_some()) {
            return Ok(None);
        }
        for law in problem.offers.keys().flat_map(|&action| &theory.action(action).laws) {
            projector.make_symbolic(&mut symbolic, law.symbol);
        }
        let goal = projector.regress(symbolic, problem.goal, &[])?;
        if goal == Term::FALSE && !is_fleeting(&projector.terms, [problem.goal]) {
            let may_fault = problem.offers.keys().any(|&action| !theory.action(action).faults.is_empty());
            return Ok(Some(Ground { goal: vec![goal], is_exact: true, may_fault, ..Ground::default() }));
        }
        // A reading is taken to stay as it is now. That is one world, but a run can wait for another.
        let reads_sensors = extra == Extra::Sensing && is_fleeting(&projector.terms, problem.formulas(&theory));
        let ground = Ground { is_exact: theory.sensed.is_empty() && !reads_sensors, ..Ground::default() };
        let mut grounder =
            Grounder { projector, symbolic, goal, extra, relations: Relations::default(), ground, size: 0 };
        let mut schemas = grounder.schemas(problem, start);
        if !grounder.reach(&mut schemas)? {
            return Ok(None);
        }
        let Grounder { projector, mut ground, .. } = grounder;
        add_conjuncts(&mut projector.terms, goal, &mut ground.goal);
        ground.prune(projector, start)?;
        Ok(Some(ground))
    }
}

/// Whether they read a sensor or a volatile fluent.
pub fn is_fleeting(terms: &Terms, formulas: impl IntoIterator<Item = Term>) -> bool {
    let mut ops = terms.subterms(formulas).into_iter().map(|part| terms.op(part));
    ops.any(|op| matches!(op, Op::Fluent(symbol) if terms.signature().symbol(symbol).is_fleeting()))
}

pub fn add_conjuncts(terms: &mut Terms, formula: Term, conjuncts: &mut Vec<Term>) {
    match terms.op(terms.unsigned(formula).0) {
        _ if formula == Term::TRUE => {}
        Op::And | Op::Or => conjuncts.extend(terms.conjuncts(formula)),
        _ => conjuncts.push(formula),
    }
}

impl Grounder<'_> {
    fn schemas(&mut self, problem: &Problem, start: Situation) -> Vec<Schema> {
        let (theory, terms) = (Arc::clone(&self.projector.theory), &self.projector.terms);
        let actions = problem.offers.iter();
        let mut all: Vec<_> =
            actions.map(|(&id, &offer)| (Kind::Action(id), theory.action(id).parameters.clone(), offer)).collect();
        for axiom in theory.sensed.iter().filter(|_| self.extra == Extra::Sensing) {
            // A reading settles one side of the axiom, and so tells the other.
            let told = match [axiom.atom, axiom.value].map(|side| is_fleeting(terms, [side])) {
                [false, true] => axiom.atom,
                [true, false] => axiom.value,
                _ => continue,
            };
            all.push((Kind::Sensed(told), terms.free_vars(axiom.atom).to_vec(), axiom.guard));
        }
        all.into_iter().map(|(kind, vars, condition)| self.schema(kind, vars, condition, start)).collect()
    }

    fn schema(&mut self, kind: Kind, vars: Vec<Var>, condition: Term, start: Situation) -> Schema {
        let terms = &mut self.projector.terms;
        let mut conditions = terms.conjuncts(condition);
        for &var in &vars {
            // Only members of its sort are tried, and asking again would take as long as the sort is.
            let is_member = terms.member(terms.var(var), terms.var_sort(var));
            let redundant = terms.conjuncts(is_member);
            conditions.retain(|part| !redundant.contains(part));
        }
        let condition = terms.and(conditions.iter().copied());
        let patterns = conditions.iter().filter_map(|&part| self.relations.pattern(self.projector, start, &vars, part));
        Schema { patterns: patterns.collect(), kind, vars, conditions, condition, met: Default::default() }
    }

    /// Adds the instances whose atoms can all come true, if nothing is ever undone. False if they are too many.
    fn reach(&mut self, schemas: &mut [Schema]) -> Result<bool> {
        let mut news: Option<(SymbolId, Args)> = None;
        loop {
            for schema in &mut *schemas {
                let Some(matches) =
                    self.relations.matches(self.projector, &schema.vars, &schema.patterns, news.as_ref())?
                else {
                    return Ok(false);
                };
                for values in matches {
                    if schema.met.insert(values.clone()) {
                        let bound = schema.vars.iter().copied().zip(values).filter(|pair| pair.1.is_constant());
                        self.complete(schema, &mut bound.collect(), MAX_NUMBERS)?;
                    }
                }
            }
            news = self.relations.admit_next();
            if news.is_none() || self.size > MAX_SIZE {
                return Ok(self.size <= MAX_SIZE);
            }
        }
    }

    /// Tries the values of the variables that no pattern has bound, but no more than `budget` tuples of numbers.
    fn complete(&mut self, schema: &Schema, bindings: &mut Bindings, budget: u128) -> Result<()> {
        self.projector.tick()?;
        let mut free = schema.vars.iter().copied().filter(|&var| bindings.iter().all(|binding| binding.0 != var));
        let Some(first) = free.clone().next() else {
            let is_added = self.instantiate(schema, bindings)?;
            self.ground.is_exact &= is_added;
            return Ok(());
        };
        let mut listed = None;
        while let (None, Some(var)) = (&listed, free.next()) {
            let is_number = self.projector.terms.ty(self.projector.terms.var(var)).is_number();
            listed = self.projector.values_for(self.symbolic, var, schema.condition, bindings)?.and_then(|values| {
                let left = if is_number { budget / values.listed_count().max(1) } else { budget };
                (left > 0).then_some((var, values, left))
            });
        }
        let (var, values, budget) = match listed {
            Some((var, mut values, left)) => (var, std::iter::from_fn(|| values.next(self.projector)).collect(), left),
            None => (first, self.unlisted_values(schema, first), 1),
        };
        for value in values {
            if self.size <= MAX_SIZE {
                bindings.push((var, value));
                self.complete(schema, bindings, budget)?;
                bindings.pop();
            }
        }
        Ok(())
    }

    /// A plan can only name objects, so of an open sort those are all that matter. Of too many numbers, it guesses
    /// those that the goal and the precondition mention.
    fn unlisted_values(&mut self, schema: &Schema, var: Var) -> Vec<Term> {
        let terms = &mut self.projector.terms;
        let sort = terms.var_sort(var);
        if terms.signature().sort(sort).members().is_some_and(|members| members.ranges().next().is_none()) {
            return terms.values(sort);
        }
        (self.ground.is_exact, self.ground.has_guesses) = (false, true);
        let parts = terms.subterms([self.goal, schema.condition]);
        let mentioned = parts.iter().flat_map(|&part| terms.args(part)).copied().filter(|arg| arg.is_number());
        let mentioned: Vec<Term> = mentioned.chain([Term::ZERO, Term::ONE]).collect();
        let mut guesses =
            indexmap::IndexSet::<Term>::from_iter(mentioned.into_iter().flat_map(|it| [it, terms.neg(it)]));
        guesses.retain(|&guess| terms.is_value_of(guess, sort));
        guesses.into_iter().take(MAX_GUESSES).collect()
    }

    /// False if it is left out although it may be possible.
    fn instantiate(&mut self, schema: &Schema, bindings: &Bindings) -> Result<bool> {
        let (projector, symbolic, mut change) = (&mut *self.projector, self.symbolic, Move::default());
        self.size += 1;
        for &condition in &schema.conditions {
            match projector.regress(symbolic, condition, bindings)? {
                Term::FALSE => return Ok(true),
                regressed => add_conjuncts(&mut projector.terms, regressed, &mut change.precondition),
            }
        }
        let action = match schema.kind {
            Kind::Action(action) => action,
            Kind::Sensed(told) => {
                let senses = Some(projector.regress(symbolic, told, bindings)?);
                let [guard, told] = [schema.condition, told].map(|term| projector.terms.substitute(term, bindings));
                self.ground.instances.push(Instance { deed: Deed::Heed { guard, told }, change, senses });
                return Ok(true);
            }
        };
        let value = |var: &Var| bindings.iter().find(|binding| binding.0 == *var).map(|binding| binding.1);
        let act = Act { action, args: schema.vars.iter().filter_map(value).collect() };
        for risk in projector.risks(symbolic, &act)? {
            self.ground.may_fault = true;
            change.precondition.push(projector.terms.not(risk.condition));
        }
        let theory = Arc::clone(&projector.theory);
        for law in &theory.action(action).laws {
            let Some(writes) = projector.writes(symbolic, &act, law)? else { return Ok(false) };
            for write in writes {
                if write.value != Term::FALSE {
                    self.relations.note(law.symbol, &write.args);
                }
                let atom = projector.terms.apply(Op::Fluent(law.symbol), &write.args);
                change.updates.push(Update { atom, condition: write.condition, value: write.value });
            }
        }
        if self.extra == Extra::Costs {
            change.cost = Some(projector.cost(symbolic, &act)?);
        }
        let mut senses = None;
        if self.extra == Extra::Sensing && theory.action(action).senses.is_some() {
            let after = projector.advance(symbolic, &act)?;
            senses = projector.sensed_by(after, &act)?;
        }
        self.size += change.precondition.len() + change.updates.len();
        self.ground.instances.push(Instance { deed: Deed::Act(act), change, senses });
        progress::report(|| format!("{} ground actions", self.ground.instances.len()));
        Ok(true)
    }
}
