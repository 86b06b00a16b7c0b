//! What the initial database, effects and axioms say of one atom, as `docs/language.md` defines them.

use std::sync::Arc;

use super::{Evaluation, Range, quantified};
use crate::error::{Error, Result};
use crate::logic::{Args, Op, SymbolId, Term, Type, Var, deep};
use crate::projection::{Bindings, Projector};
use crate::theory::Effect;

/// One effect, and the atom that it may reach.
struct Reach<'a> {
    effect: &'a Effect,
    args: &'a [Term],
    /// The position before the action.
    before: usize,
}

/// A condition, and the value that the atom gets under it.
type Case = (Term, Term);

impl Evaluation {
    pub(super) fn require_initial_facts(&mut self, projector: &mut Projector) -> Result<()> {
        let (theory, mut facts) = (Arc::clone(&projector.theory), Vec::new());
        for closure in &theory.initial.closures {
            let stated = closure.stated.iter().map(|(args, _)| args);
            if stated.clone().flatten().all(|arg| arg.is_constant()) {
                self.stated.insert(closure.symbol, stated.cloned().collect());
            } else {
                facts.push(projector.closure_formula(closure));
            }
        }
        for fact in theory.initial.facts.iter().map(|fact| fact.term).chain(facts) {
            let holds = self.evaluate(projector, 0, fact, &[])?;
            self.require(holds, "an initial fact")?;
        }
        Ok(())
    }

    pub(super) fn require_sensed_axioms(&mut self, projector: &mut Projector) -> Result<()> {
        for axiom in &Arc::clone(&projector.theory).sensed {
            let holds = self.evaluate(projector, self.position(), axiom.term, &[])?;
            self.require(holds, "a sensed-fluent axiom")?;
        }
        Ok(())
    }

    /// An atom at a position. Its arguments are evaluated.
    pub fn atom(&mut self, projector: &mut Projector, at: usize, symbol: SymbolId, args: &[Term]) -> Result<Term> {
        let changes = self.changes.get(&symbol).map_or(&[][..], Vec::as_slice);
        let last_change = changes[..changes.partition_point(|&change| change <= at)].last().copied();
        let is_fleeting = projector.terms.signature().symbol(symbol).is_fleeting();
        let at = if is_fleeting { at } else { last_change.unwrap_or(0) };
        let key = (at, symbol, Args::from_slice(args));
        if let Some(&known) = self.atoms.get(&key) {
            return Ok(known);
        }
        projector.tick()?;
        let value = match at {
            0 if projector.terms.signature().clock == Some(symbol) => Term::ZERO,
            0 => self.initially(projector, symbol, args)?,
            _ if is_fleeting => self.choice(projector, at, symbol, args)?,
            _ => deep(|| self.after(projector, at - 1, symbol, args))?,
        };
        self.atoms.insert(key, value);
        Ok(value)
    }

    /// A value that the world is free to choose.
    fn choice(&mut self, projector: &mut Projector, at: usize, symbol: SymbolId, args: &[Term]) -> Result<Term> {
        let atom = projector.terms.apply(Op::Unknown(symbol, at as u32), args);
        if args.iter().all(|&arg| self.is_value(arg)) {
            let regressed = projector.read(self.proposals[at], symbol, args)?;
            if let Some(value) = self.proposed(&mut projector.terms, regressed)? {
                let sort = projector.terms.signature().symbol(symbol).result;
                self.require(self.member(&mut projector.terms, value, sort), "the sort of a value")?;
                self.choices.insert(atom, value);
                return Ok(value);
            }
        }
        Ok(self.among_objects(&mut projector.terms, atom))
    }

    fn initially(&mut self, projector: &mut Projector, symbol: SymbolId, args: &[Term]) -> Result<Term> {
        let Some(stated) = self.stated.get(&symbol) else { return self.choice(projector, 0, symbol, args) };
        let (theory, terms) = (Arc::clone(&projector.theory), &mut projector.terms);
        let mut cases: Vec<Term> = match args.iter().all(|&arg| self.is_value(arg)) {
            true => vec![Term::bool(stated.contains(args))],
            false => stated.iter().map(|fact| self.all_equal(terms, fact, args)).collect(),
        };
        let closures = theory.initial.closures.iter().filter(|closure| closure.symbol == symbol);
        for open in closures.flat_map(|closure| &closure.left_open) {
            let is_it = self.all_equal(&mut projector.terms, open, args);
            if is_it != Term::FALSE {
                let holds = self.choice(projector, 0, symbol, open)?;
                cases.push(projector.terms.and([is_it, holds]));
            }
        }
        Ok(projector.terms.or(cases))
    }

    /// The atom after the action that is taken at `before`. Outside its argument sorts, nothing changes it.
    fn after(&mut self, projector: &mut Projector, before: usize, symbol: SymbolId, args: &[Term]) -> Result<Term> {
        let (theory, mut bindings) = (Arc::clone(&projector.theory), projector.bindings_of(&self.acts[before]));
        let (declared, terms) = (theory.terms.signature().symbol(symbol), &mut projector.terms);
        let memberships = args.iter().zip(&declared.parameters).map(|(&arg, &sort)| self.member(terms, arg, sort));
        let inside = memberships.collect::<Args>();
        let inside = terms.and(inside);
        let is_flowing = self.acts[before].is_wait() && terms.signature().flows(symbol);
        // The first that applies gives the value.
        let mut cases = Vec::<Case>::new();
        if inside == Term::FALSE {
            return self.atom(projector, before, symbol, args);
        } else if theory.action(self.acts[before].action).model.is_some() {
            // Only Trans can run a model, so where it ends is taken as proposed.
            return self.choice(projector, before + 1, symbol, args);
        } else if let Some(next) = theory.next_axioms.get(&symbol).filter(|_| !is_flowing) {
            bindings.extend(next.vars.iter().copied().zip(args.iter().copied()));
            for axiom in &next.axioms {
                cases.extend(self.case(projector, before, (axiom.guard, axiom.value), &bindings)?);
            }
            if cases.iter().all(|case| case.0 != Term::TRUE) {
                cases.push((Term::TRUE, self.choice(projector, before + 1, symbol, args)?));
            }
        }
        for (_, effect) in theory.action(self.acts[before].action).effects.iter().filter(|effect| effect.0 == symbol) {
            cases.extend(self.cases_reaching(projector, &Reach { effect, args, before }, bindings.clone())?);
        }
        // Where a positive and a negative effect meet, the positive one wins.
        cases.sort_by_key(|case| case.1 != Term::TRUE);
        cases.iter_mut().for_each(|case| case.0 = projector.terms.and([inside, case.0]));
        let sure = cases.iter().position(|case| case.0 == Term::TRUE);
        let last = sure.map_or_else(|| self.atom(projector, before, symbol, args), |at| Ok(cases[at].1))?;
        let possible = cases[..sure.unwrap_or(cases.len())].iter().rev();
        Ok(possible.fold(last, |otherwise, &(condition, value)| projector.terms.ite(condition, value, otherwise)))
    }

    fn case(
        &mut self,
        projector: &mut Projector,
        at: usize,
        written: Case,
        bindings: &[(Var, Term)],
    ) -> Result<Option<Case>> {
        match self.evaluate(projector, at, written.0, bindings)? {
            Term::FALSE => Ok(None),
            condition => Ok(Some((condition, self.evaluate(projector, at, written.1, bindings)?))),
        }
    }

    /// A variable that is an argument itself can have just one value, if that lies in its sort.
    fn cases_reaching(
        &mut self,
        projector: &mut Projector,
        reach: &Reach,
        mut bindings: Bindings,
    ) -> Result<Vec<Case>> {
        let (terms, mut in_sorts, mut others) = (&mut projector.terms, Args::new(), Vec::new());
        for &var in &reach.effect.vars {
            let Some(at) = reach.effect.args.iter().position(|&arg| arg == terms.var(var)) else {
                others.push(var);
                continue;
            };
            in_sorts.push(self.member(terms, reach.args[at], terms.var_sort(var)));
            bindings.push((var, terms.as_value_of(reach.args[at], terms.var_sort(var))));
        }
        let in_sorts = terms.and(in_sorts);
        let mut cases =
            if in_sorts == Term::FALSE { Vec::new() } else { self.instances(projector, reach, &others, &bindings)? };
        cases.iter_mut().for_each(|case| case.0 = projector.terms.and([in_sorts, case.0]));
        Ok(cases)
    }

    fn instances(
        &mut self,
        projector: &mut Projector,
        reach: &Reach,
        vars: &[Var],
        bindings: &[(Var, Term)],
    ) -> Result<Vec<Case>> {
        let Some((&var, others)) = vars.split_first() else { return self.instance(projector, reach, bindings) };
        let with = |value| bindings.iter().copied().chain([(var, value)]).collect::<Bindings>();
        let in_use: Args = bindings.iter().map(|binding| binding.1).chain(reach.args.iter().copied()).collect();
        let (outer, mut cases) = (self.instances, Vec::new());
        match self.range_of(projector, var, &in_use) {
            Range::Listed(values) => {
                self.instances = outer.saturating_mul(values.len() as u128).min(super::MAX_INSTANCES);
                for value in values {
                    cases.extend(self.instances(projector, reach, others, &with(value))?);
                }
                self.instances = outer;
            }
            Range::Any(any) => {
                for case in self.instances(projector, reach, others, &with(projector.terms.var(any)))? {
                    cases.push(self.for_some(projector, reach, any, case)?);
                }
            }
        }
        Ok(cases)
    }

    fn instance(&mut self, projector: &mut Projector, reach: &Reach, bindings: &[(Var, Term)]) -> Result<Vec<Case>> {
        let Reach { effect, args, before } = *reach;
        let reached = self.evaluate_all(projector, before, &effect.args, bindings)?;
        let is_it = self.all_equal(&mut projector.terms, &reached, args);
        let written = (if is_it == Term::FALSE { is_it } else { effect.condition }, effect.value);
        let Some((applies, value)) = self.case(projector, before, written, bindings)? else { return Ok(Vec::new()) };
        let terms = &mut projector.terms;
        let applies = terms.and([is_it, applies]);
        Ok(match terms.ty(value) == Type::Bool {
            true => vec![(terms.and([applies, value]), Term::TRUE), (terms.and_not(applies, value), Term::FALSE)],
            false => vec![(applies, value)],
        })
    }

    /// The case for some value of a variable that is not listed. If two values gave different results, the theory
    /// would have a fault, so any one will do.
    fn for_some(
        &mut self,
        projector: &mut Projector,
        reach: &Reach,
        var: Var,
        (condition, value): Case,
    ) -> Result<Case> {
        let applies = quantified(projector, var, condition)?;
        let terms = &mut projector.terms;
        if !terms.mentions(value, var) {
            return Ok((applies, value));
        } else if let Some(only) = terms.conjuncts(condition).into_iter().find_map(|part| terms.solve_for(var, part)) {
            return Ok((applies, terms.substitute(value, &[(var, only)])));
        } else if terms.free_vars(condition).iter().any(|&other| other != var && !self.is_value(terms.var(other))) {
            return Err(Error::undecided(format!("the effect at {} cannot be evaluated", reach.effect.place)));
        }
        let some = terms.twin(var);
        let [fits, value] = [condition, value].map(|term| terms.substitute(term, &[(var, terms.var(some))]));
        self.require(terms.implies(applies, fits), "an effect")?;
        Ok((applies, value))
    }
}
