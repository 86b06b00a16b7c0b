//! Chooses the world that contingent planning supposes, by wishing for what makes the goal easy. It also tells when the
//! goal is out of reach in every world.

use rustc_hash::{FxHashMap, FxHashSet};

use super::product::{Layout, Product};
use crate::error::Result;
use crate::goal::classical::End;
use crate::goal::options::PlanOptions;
use crate::goal::problem::Problem;
use crate::logic::{Op, Term, Terms, Type, deep};
use crate::projection::{Knowledge, Projector};

/// Regressed formulas that would make the goal easier to reach.
#[derive(Default)]
pub struct Wishes {
    /// What a plan needs that takes each unknown to be as the preconditions want it.
    pub of_plan: Vec<Term>,
    pub of_inputs: Vec<Term>,
}

/// The arguments of a connective, each with whether the whole grows truer with it.
fn operands(terms: &Terms, formula: Term) -> Vec<(Term, bool)> {
    let args = terms.args(formula).iter();
    match terms.op(formula) {
        Op::Not => args.map(|&arg| (arg, false)).collect(),
        Op::And | Op::Or => args.map(|&arg| (arg, true)).collect(),
        Op::Ite => args.skip(1).map(|&arg| (arg, true)).collect(),
        _ => Vec::new(),
    }
}

impl Layout<'_> {
    /// For each formula, how much more often the conditions want it true than false. The goal outweighs them.
    fn leanings(&self, terms: &Terms) -> FxHashMap<Term, i64> {
        let mut leanings = FxHashMap::default();
        for &(at, condition) in &self.conditions {
            let weight = if at == self.ground.instances.len() { self.conditions.len() as i64 } else { 1 };
            let (mut pending, mut met) = (vec![(condition, true)], FxHashSet::default());
            while let Some((formula, sign)) = pending.pop() {
                if met.insert((formula, sign)) {
                    *leanings.entry(formula).or_default() += if sign { weight } else { -weight };
                    pending.extend(operands(terms, formula).into_iter().map(|(part, keeps)| (part, keeps == sign)));
                }
            }
        }
        leanings
    }

    /// `sample` is any world, for the inputs of which nothing is wished.
    pub fn wishes(&self, projector: &mut Projector, problem: &Problem, mut sample: Vec<Term>) -> Result<Wishes> {
        let (leanings, start, mut wishes) = (self.leanings(&projector.terms), self.belief.start, Wishes::default());
        for (&(input, regressed), value) in self.belief.inputs.iter().zip(&mut sample) {
            let Some(&leaning) = leanings.get(&input).filter(|_| !regressed.is_constant()) else { continue };
            let wish = projector.terms.signed(regressed, leaning >= 0);
            if *value == Term::bool(leaning >= 0) || projector.is_possible(start.knowledge, wish)? {
                *value = Term::bool(leaning >= 0);
                wishes.of_inputs.push(wish);
            }
        }
        let mut product = Product::new(self, false);
        product.add(&mut projector.terms, sample);
        if let End::Plan(path) =
            product.task(projector, |_| true)?.solve(projector, PlanOptions::default(), self.ground.patience())?
        {
            let findings = problem.check(projector, start, &mut self.ground.steps(&path), None)?;
            wishes.of_plan = findings.flaws.iter().map(|flaw| flaw.formula).collect();
        }
        Ok(wishes)
    }

    /// True only if the goal cannot be reached even where each condition that may come to be known holds.
    pub fn is_hopeless(&self, projector: &mut Projector) -> Result<bool> {
        let (knowledge, mut product) = (self.belief.start.knowledge, Product::new(self, false));
        let (told, mut done) = (self.told(projector), FxHashMap::default());
        for &(at, condition) in &self.conditions {
            let mut hoped = self.at_best(projector, condition, true, &mut done)?;
            if is_fixed(&projector.terms, condition) {
                let related = projector.constraints_on(knowledge, condition).into_iter().chain([condition]);
                if projector.unknowns(related).iter().all(|unknown| !told.contains(unknown)) {
                    hoped = Term::bool(projector.is_known(knowledge, condition)?);
                }
            }
            product.require(&mut projector.terms, at, hoped);
        }
        let end =
            product.task(projector, |_| true)?.solve(projector, PlanOptions::default(), self.ground.patience())?;
        Ok(matches!(end, End::Exhausted(_)))
    }

    /// The free choices on which some result of sensing may depend.
    fn told(&self, projector: &Projector) -> FxHashSet<Term> {
        let instances = self.ground.instances.iter();
        let sensed = instances.clone().filter_map(|instance| instance.senses);
        let updates = instances.flat_map(|instance| &instance.change.updates);
        let written = updates.flat_map(|update| [update.condition, update.value]);
        let first = self.belief.regressed().take(self.ground.atoms.len());
        projector.unknowns(sensed.chain(written).chain(first)).into_iter().collect()
    }

    /// A formula over what does not vary, which is as true (or with `sign` false, as false) as this one in any world.
    fn at_best(
        &self,
        projector: &mut Projector,
        formula: Term,
        sign: bool,
        done: &mut FxHashMap<(Term, bool), Term>,
    ) -> Result<Term> {
        if !self.varying.contains(&formula) {
            return Ok(formula);
        } else if let Some(&best) = done.get(&(formula, sign)) {
            return Ok(best);
        }
        let (op, mut args) = (projector.terms.op(formula), projector.terms.copy_args(formula));
        let parts = operands(&projector.terms, formula);
        let best = if parts.is_empty() || (op == Op::Ite && self.varying.contains(&args[0])) {
            let is_fixed = is_fixed(&projector.terms, formula);
            let truth = if is_fixed { projector.truth(self.belief.start.knowledge, formula)? } else { None };
            Term::bool(truth.unwrap_or(sign))
        } else {
            for (arg, (part, keeps)) in args.iter_mut().rev().zip(parts.into_iter().rev()) {
                *arg = deep(|| self.at_best(projector, part, keeps == sign, done))?;
            }
            projector.terms.apply(op, &args)
        };
        done.insert((formula, sign), best);
        Ok(best)
    }
}

/// Whether it is a formula that no action changes.
fn is_fixed(terms: &Terms, formula: Term) -> bool {
    let is_fluent = |&part: &Term| matches!(terms.op(part), Op::Fluent(_));
    terms.ty(formula) == Type::Bool && !terms.subterms([formula]).iter().any(is_fluent)
}

/// `given` with as many wishes as some world grants together with it, the earlier ones first.
pub fn grant(projector: &mut Projector, knowledge: Knowledge, given: Term, wishes: &[Term]) -> Result<Term> {
    let all = projector.terms.and(wishes.iter().copied().chain([given]));
    if projector.is_possible(knowledge, all)? {
        return Ok(all);
    } else if wishes.len() <= 1 {
        return Ok(given);
    }
    let (earlier, later) = wishes.split_at(wishes.len() / 2);
    let given = grant(projector, knowledge, given, earlier)?;
    grant(projector, knowledge, given, later)
}
