//! Checking one world by plain evaluation of the theory's laws, as they are written.
//!
//! Regression and the solver only *propose* the world: its initial values, and those that no law gives. All else is
//! worked out here, so a wrong law of regression shows as a requirement that fails. What cannot be listed, such as a
//! symbol under a quantifier over all integers, stays a formula, and the solver must find the rest of the world.

mod laws;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Bindings, Projector, Situation};
use crate::error::{Error, Result};
use crate::logic::{Args, Op, SortId, SymbolId, Term, Terms, Type, UniverseId, Var, deep};
use crate::solver::Model;
use crate::theory::{Act, Observation};

/// A quantifier over more values than this stays a formula, and so do nested ones with more instances together.
const MAX_LISTED: u128 = 1 << 12;
const MAX_INSTANCES: u128 = 1 << 22;
/// Smaller terms are quicker to evaluate again than to look up.
const MIN_REMEMBERED_SIZE: u32 = 16;
const MAX_REMEMBERED: usize = 1 << 20;

/// A world along a sequence of actions. A position counts the actions taken, and a *value* is a constant or one of
/// the variables that stand for objects without a name.
pub struct Evaluation {
    model: Model,
    /// For each position, regression's situation, from which the world's free choices are read.
    proposals: Vec<Situation>,
    acts: Vec<Act>,
    /// For each symbol, the positions after the actions that have a law for it.
    changes: FxHashMap<SymbolId, Vec<usize>>,
    /// For each closed symbol whose plain facts are ground, their arguments.
    stated: FxHashMap<SymbolId, FxHashSet<Args>>,
    unnamed: Vec<Term>,
    /// The free choices that were read, as `Op::Unknown` atoms, with their values.
    choices: IndexMap<Term, Term>,
    adopted: FxHashMap<Term, Term>,
    atoms: FxHashMap<(usize, SymbolId, Args), Term>,
    done: FxHashMap<(usize, Term, Args), Term>,
    instances: u128,
    /// The requirements that did not come out as `true` or `false`.
    undecided: Vec<Term>,
}

fn rejected(what: &str) -> Error {
    Error::undecided(format!("evaluation rejects the world that was found, which is a bug in regolog: {what} fails"))
}

impl Evaluation {
    /// The world at its start, where it must meet the initial facts and the sensed-fluent axioms.
    pub fn begin(projector: &mut Projector, model: Model, proposal: Situation) -> Result<Evaluation> {
        let (acts, changes, stated, unnamed, choices, adopted, atoms, done, undecided) = Default::default();
        let (proposals, instances) = (vec![proposal], 1);
        let mut world = Evaluation {
            model,
            proposals,
            acts,
            changes,
            stated,
            unnamed,
            choices,
            adopted,
            atoms,
            done,
            instances,
            undecided,
        };
        world.list_unnamed(&mut projector.terms)?;
        world.require_initial_facts(projector)?;
        world.require_sensed_axioms(projector)?;
        Ok(world)
    }

    fn list_unnamed(&mut self, terms: &mut Terms) -> Result<()> {
        let signature = Arc::clone(terms.signature());
        for (id, universe) in signature.universes.iter().enumerate().filter(|entry| !entry.1.open_sorts.is_empty()) {
            let mut objects = self.model.objects(terms, UniverseId::at(id))?;
            // No open sort is empty, even if the solver never heard of it.
            for &sort in &universe.open_sorts {
                let some = terms.new_var("some", sort);
                objects.push(self.model.value(terms, terms.var(some)).ok_or_else(|| rejected("naming an object"))?);
            }
            for object in objects.into_iter().filter(|object| !object.is_constant()) {
                self.unnamed.extend((!self.unnamed.contains(&object)).then_some(object));
            }
        }
        Ok(())
    }

    pub fn position(&self) -> usize {
        self.acts.len()
    }

    pub fn model(&mut self) -> &mut Model {
        &mut self.model
    }

    pub fn unnamed(&self) -> &[Term] {
        &self.unnamed
    }

    /// Takes an action whose arguments are evaluated. Its precondition is the caller's to require.
    pub fn advance(&mut self, projector: &mut Projector, act: Act, proposal: Situation) -> Result<()> {
        let theory = &projector.theory;
        let changed = theory.action(act.action).effects.iter().map(|effect| effect.0);
        let modelled = theory.action(act.action).laws.iter().filter(|law| law.effects.is_empty()).map(|law| law.symbol);
        for symbol in changed.chain(modelled).chain(theory.next_axioms.keys().copied()) {
            self.changes.entry(symbol).or_default().push(self.proposals.len());
        }
        self.acts.push(act);
        self.proposals.push(proposal);
        self.require_sensed_axioms(projector)
    }

    /// Comes before the action after which this is seen.
    pub fn correct(&mut self, projector: &Projector, seen: &Observation) {
        let at = self.proposals.len();
        for reading in seen.readings.iter().filter(|reading| reading.is_correction(projector.terms.signature())) {
            self.changes.entry(reading.sensor).or_default().push(at);
            self.atoms.insert((at, reading.sensor, reading.args.clone()), reading.value);
        }
    }

    /// Requires what was seen at the last position.
    pub fn observe(&mut self, projector: &mut Projector, seen: &Observation) -> Result<()> {
        for reading in &seen.readings {
            let value = self.atom(projector, self.position(), reading.sensor, &reading.args)?;
            self.require_equal(&mut projector.terms, &[value], &[reading.value], "a reading")?;
        }
        if let Some((act, result)) = self.acts.last().zip(seen.result)
            && let Some(sensed) = projector.theory.action(act.action).senses
        {
            let bindings = projector.bindings_of(act);
            let value = self.evaluate(projector, self.position(), sensed, &bindings)?;
            self.require_equal(&mut projector.terms, &[value], &[result], "a sensing result")?;
        }
        Ok(())
    }

    /// Requires an evaluated formula to hold. `what` names it if it fails.
    pub fn require(&mut self, formula: Term, what: &str) -> Result<()> {
        self.undecided.extend((!formula.is_constant()).then_some(formula));
        if formula == Term::FALSE { Err(rejected(what)) } else { Ok(()) }
    }

    pub fn require_equal(&mut self, terms: &mut Terms, left: &[Term], right: &[Term], what: &str) -> Result<()> {
        let are_equal = self.all_equal(terms, left, right);
        self.require(are_equal, what)
    }

    /// Requires each of the symbol's atoms to have the same value at both positions.
    pub fn require_same(&mut self, projector: &mut Projector, symbol: SymbolId, positions: [usize; 2]) -> Result<()> {
        let sorts = projector.terms.signature().symbol(symbol).parameters.clone();
        let vars: Vec<Var> = sorts.iter().map(|&sort| projector.terms.new_var("x", sort)).collect();
        let differs = self.exists(projector, &vars, &[], &mut |world, projector, bindings| {
            let args: Args = bindings.iter().map(|binding| binding.1).collect();
            let [first, second] = positions.map(|at| world.atom(projector, at, symbol, &args));
            let is_same = world.all_equal(&mut projector.terms, &[first?], &[second?]);
            Ok(projector.terms.not(is_same))
        })?;
        self.require(projector.terms.not(differs), "the return to an earlier state")
    }

    /// Fails unless a world meets all that was required.
    pub fn confirm(&mut self, projector: &mut Projector) -> Result<()> {
        let (terms, mut parts) = (&mut projector.terms, self.undecided.clone());
        if parts.is_empty() {
            return Ok(());
        }
        let in_use: FxHashSet<Op> = terms.subterms(parts.clone()).into_iter().map(|part| terms.op(part)).collect();
        for (&atom, &value) in &self.choices {
            parts.extend(in_use.contains(&terms.op(atom)).then(|| terms.eq(atom, value)));
        }
        for (at, &object) in self.unnamed.iter().enumerate() {
            let Type::Member(universe) = terms.ty(object) else { continue };
            let named = terms.signature().universes[universe.index()].objects.clone();
            for other in named.into_iter().map(Term::object).chain(self.unnamed[..at].iter().copied()) {
                let is_same = if terms.ty(other) == terms.ty(object) { terms.eq(object, other) } else { Term::FALSE };
                parts.push(terms.not(is_same));
            }
        }
        let all = terms.and(parts);
        let holds = projector.solver.is_satisfiable(terms, &[], all)?;
        self.require(Term::bool(holds), "a formula over values that cannot be listed")
    }

    /// What the model makes of a regressed term. Where it has no exact value, that is left to the solver.
    pub fn adopt(&mut self, terms: &mut Terms, regressed: Term) -> Result<Term> {
        if let Some(&known) = self.adopted.get(&regressed) {
            return Ok(known);
        }
        let value = self.proposed(terms, regressed)?.unwrap_or_else(|| {
            let unknown = terms.new_parameter("value", terms.signature().any_sort(terms.ty(regressed)));
            let unknown = terms.var(unknown);
            self.adopted.insert(unknown, unknown);
            self.among_objects(terms, unknown)
        });
        self.adopted.insert(regressed, value);
        Ok(value)
    }

    fn proposed(&mut self, terms: &mut Terms, regressed: Term) -> Result<Option<Term>> {
        match self.model.value(terms, regressed) {
            Some(value) if !self.is_value(value) => Err(rejected("the list of its objects")),
            value => Ok(value),
        }
    }

    pub fn is_value(&self, term: Term) -> bool {
        term.is_constant() || self.unnamed.contains(&term)
    }

    /// Keeps a term that the solver will choose to the objects of this world.
    fn among_objects(&self, terms: &mut Terms, term: Term) -> Term {
        let Some(sort) = terms.declared_sort(term).filter(|_| terms.signature().is_open(terms.ty(term))) else {
            return term;
        };
        let objects = self.members(terms, sort).into_iter();
        let chosen = objects.reduce(|others, object| {
            let is_it = terms.eq(term, object);
            terms.ite(is_it, object, others)
        });
        chosen.unwrap_or(term)
    }

    fn members(&self, terms: &mut Terms, sort: SortId) -> Vec<Term> {
        let mut members = terms.values(sort);
        members.extend(self.unnamed.iter().filter(|&&object| self.member(terms, object, sort) == Term::TRUE));
        members
    }

    fn member(&self, terms: &mut Terms, term: Term, sort: SortId) -> Term {
        match terms.declared_sort(term).filter(|_| self.unnamed.contains(&term)) {
            Some(own) => Term::bool(terms.signature().is_subsort(own, sort)),
            None => terms.member(term, sort),
        }
    }

    pub fn all_equal(&self, terms: &mut Terms, left: &[Term], right: &[Term]) -> Term {
        let equal = |(&left, &right): (&Term, &Term)| match self.is_value(left) && self.is_value(right) {
            true => Term::bool(left == right),
            false => terms.eq(left, right),
        };
        let equations: Args = left.iter().zip(right).map(equal).collect();
        terms.and(equations)
    }

    /// A term of the theory at a position. A variable without a binding has the value that the model gives it.
    pub fn evaluate(
        &mut self,
        projector: &mut Projector,
        at: usize,
        term: Term,
        bindings: &[(Var, Term)],
    ) -> Result<Term> {
        if term.is_constant() {
            return Ok(term);
        }
        projector.tick()?;
        if projector.terms.tree_size(term) < MIN_REMEMBERED_SIZE {
            return deep(|| self.evaluate_node(projector, at, term, bindings));
        }
        let value = |&var: &Var| bound(bindings, var).unwrap_or(projector.terms.var(var));
        let key = (at, term, projector.terms.free_vars(term).iter().map(value).collect());
        if let Some(&known) = self.done.get(&key) {
            return Ok(known);
        } else if self.done.len() > MAX_REMEMBERED {
            self.done.clear();
        }
        let value = deep(|| self.evaluate_node(projector, at, term, bindings))?;
        self.done.insert(key, value);
        Ok(value)
    }

    pub fn evaluate_all(
        &mut self,
        projector: &mut Projector,
        at: usize,
        terms: &[Term],
        bindings: &[(Var, Term)],
    ) -> Result<Args> {
        terms.iter().map(|&term| self.evaluate(projector, at, term, bindings)).collect()
    }

    fn evaluate_node(
        &mut self,
        projector: &mut Projector,
        at: usize,
        term: Term,
        bindings: &[(Var, Term)],
    ) -> Result<Term> {
        let (op, mut args) = (projector.terms.op(term), projector.terms.copy_args(term));
        match op {
            Op::Var(var) => return bound(bindings, var).map_or_else(|| self.adopt(&mut projector.terms, term), Ok),
            Op::Did(action) => return Ok(Term::bool(self.acts.get(at).is_some_and(|act| act.action == action))),
            Op::Unconstrained(draw) => {
                let outcome = projector.terms.apply(Op::Unknown(draw, self.proposals[at].depth + 1), &[]);
                return self.adopt(&mut projector.terms, outcome);
            }
            Op::Exists(var) => {
                return self.exists(projector, &[var], bindings, &mut |world, projector, bindings| {
                    world.evaluate(projector, at, args[0], bindings)
                });
            }
            // The parameters of another action have no values.
            Op::And => args.sort_by_key(|&arg| !matches!(projector.terms.op(arg), Op::Did(_))),
            _ => {}
        }
        for index in 0..args.len() {
            args[index] = self.evaluate(projector, at, args[index], bindings)?;
            match (op, index, args[index]) {
                (Op::And, _, Term::FALSE) | (Op::Or, _, Term::TRUE) => return Ok(args[index]),
                (Op::Ite, 0, Term::TRUE) => return self.evaluate(projector, at, args[1], bindings),
                (Op::Ite, 0, Term::FALSE) => return self.evaluate(projector, at, args[2], bindings),
                _ => {}
            }
        }
        Ok(match op {
            Op::Fluent(symbol) => self.atom(projector, at, symbol, &args)?,
            Op::Eq => self.all_equal(&mut projector.terms, &args[..1], &args[1..]),
            Op::In(sort) => self.member(&mut projector.terms, args[0], sort),
            _ => projector.terms.apply(op, &args),
        })
    }

    /// What a variable is bound to in turn: each of its values or, if they are too many, a variable that is not in use.
    fn range_of(&self, projector: &mut Projector, var: Var, in_use: &[Term]) -> Range {
        let sort = projector.terms.var_sort(var);
        let count = match projector.terms.signature().sort(sort) {
            declared if declared.members().is_some_and(|members| !members.open.is_empty()) => Some(0),
            declared => declared.size(),
        };
        match count.filter(|&count| count <= MAX_LISTED && count * self.instances <= MAX_INSTANCES) {
            Some(_) => Range::Listed(self.members(&mut projector.terms, sort)),
            None => Range::Any(projector.spare(var, |terms, var| in_use.iter().any(|&term| terms.mentions(term, var)))),
        }
    }

    /// Whether the body holds for some values of the variables.
    pub fn exists(
        &mut self,
        projector: &mut Projector,
        vars: &[Var],
        bindings: &[(Var, Term)],
        body: &mut Body,
    ) -> Result<Term> {
        let Some((&var, others)) = vars.split_first() else { return body(self, projector, bindings) };
        let with = |value| bindings.iter().copied().chain([(var, value)]).collect::<Bindings>();
        let values = match self.range_of(projector, var, &bindings.iter().map(|binding| binding.1).collect::<Args>()) {
            Range::Listed(values) => values,
            Range::Any(any) => {
                let holds = self.exists(projector, others, &with(projector.terms.var(any)), body)?;
                return quantified(projector, any, holds);
            }
        };
        let (outer, mut cases) = (self.instances, Args::new());
        self.instances = outer.saturating_mul(values.len() as u128).min(MAX_INSTANCES);
        for value in values {
            match self.exists(projector, others, &with(value), body)? {
                Term::FALSE => continue,
                case => cases.push(case),
            }
            if cases.last() == Some(&Term::TRUE) {
                break;
            }
        }
        self.instances = outer;
        Ok(projector.terms.or(cases))
    }
}

type Body<'a> = dyn FnMut(&mut Evaluation, &mut Projector, &[(Var, Term)]) -> Result<Term> + 'a;

enum Range {
    Listed(Vec<Term>),
    Any(Var),
}

fn bound(bindings: &[(Var, Term)], var: Var) -> Option<Term> {
    bindings.iter().rev().find(|binding| binding.0 == var).map(|binding| binding.1)
}

/// A sentence of arithmetic is decided at once.
fn quantified(projector: &mut Projector, var: Var, body: Term) -> Result<Term> {
    let formula = projector.terms.exists(var, body);
    let is_sentence = projector.terms.free_vars(formula).is_empty() && projector.unknowns([formula]).is_empty();
    if is_sentence { projector.solver.eliminate(&mut projector.terms, formula) } else { Ok(formula) }
}
