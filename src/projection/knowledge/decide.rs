//! Deciding regressed formulas, by the cheapest tier that can.
//!
//! All but `is_consistent` presume that the knowledge is consistent.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::slice::{Group, Groups};
use crate::error::{Error, Result};
use crate::logic::{Args, Op, Term, Type};
use crate::projection::{Knowledge, Projector};
use crate::solver::Model;

const GROUPS_AT_ONCE: usize = 256;
const MAX_REMEMBERED: usize = 1 << 20;
const LARGE_QUESTION: u32 = 64;
const LITERALS_TRIED: usize = 4;

/// What gave an answer, cheapest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Tier {
    /// Regression alone, with the values that are known outright.
    KnownValues,
    /// Worlds in hand, or an answer remembered.
    StoredWorlds,
    Rewriting,
    Solver,
}

/// Whether a formula is possible, by the versions of the groups of constraints that bear on it.
pub(crate) type Decided = FxHashMap<(SmallVec<[Knowledge; 4]>, Term), bool>;

impl Projector {
    fn use_tier(&mut self, tier: Tier) {
        self.tier_used = self.tier_used.max(tier);
    }

    fn groups_for(&mut self, knowledge: Knowledge, term: Term) -> Groups {
        self.index.move_to(&self.facts, &self.terms, knowledge);
        if knowledge == Knowledge::NOTHING { Groups::new() } else { self.index.groups_for(&self.terms, term) }
    }

    /// The constraints that bear on a term.
    pub fn constraints_on(&mut self, knowledge: Knowledge, term: Term) -> Vec<Term> {
        let groups = self.groups_for(knowledge, term);
        groups.iter().flat_map(|&group| self.index.constraints(group)).copied().collect()
    }

    /// Whether any world meets the constraints. Only those added since the last check cost anything.
    pub fn is_consistent(&mut self, knowledge: Knowledge) -> Result<bool> {
        if let Some(is_consistent) = self.facts.is_consistent(knowledge) {
            return Ok(is_consistent);
        }
        self.index.move_to(&self.facts, &self.terms, knowledge);
        let unchecked =
            self.facts.lineage(knowledge).take_while(|&earlier| self.facts.is_consistent(earlier) != Some(true));
        let mut groups: Groups =
            unchecked.filter_map(|added| self.index.group_of(&self.terms, self.facts.newest(added))).collect();
        self.index.order(&mut groups);
        if self.tiers.known_values {
            groups.retain(|&mut group| match *self.index.constraints(group) {
                [only] if self.fixed_by(only).is_some() => false,
                _ => !self.has_world(group, 1),
            });
        }
        let mut is_consistent = true;
        // Groups are independent, and the solver's time for many together grows faster than their number.
        for some in groups.chunks(GROUPS_AT_ONCE) {
            is_consistent = is_consistent && self.solve(some, Term::TRUE)?;
        }
        self.facts.set_consistent(knowledge, is_consistent);
        Ok(is_consistent)
    }

    /// The largest group is the background, which the solver keeps. The others join the question.
    fn with_lesser_groups(&mut self, groups: &[Group], formula: Term) -> Term {
        let lesser = groups.iter().skip(1).flat_map(|&group| self.index.constraints(group));
        self.terms.and(lesser.copied().chain([formula]))
    }

    fn solve_for_model(&mut self, groups: &[Group], formula: Term) -> Result<Option<Model>> {
        self.use_tier(Tier::Solver);
        let question = self.with_lesser_groups(groups, formula);
        let background = groups.first().map_or(&[][..], |&largest| self.index.constraints(largest));
        self.solver.model(&mut self.terms, background, question)
    }

    fn solve(&mut self, groups: &[Group], formula: Term) -> Result<bool> {
        self.use_tier(Tier::Solver);
        let question = self.with_lesser_groups(groups, formula);
        let background = groups.first().map_or(&[][..], |&largest| self.index.constraints(largest));
        if !self.tiers.known_values || (groups.is_empty() && !self.solver.is_finite(&self.terms, question)) {
            return self.solver.is_satisfiable(&mut self.terms, background, question);
        }
        let witness = self.solver.witness(&mut self.terms, background, question)?;
        Ok(witness.map(|witness| self.keep_witness(groups, witness)).is_some())
    }

    /// Whether a regressed formula holds in some world.
    #[inline]
    pub fn is_possible(&mut self, knowledge: Knowledge, formula: Term) -> Result<bool> {
        formula.as_bool().map_or_else(|| self.decide(knowledge, formula), Ok)
    }

    fn decide(&mut self, knowledge: Knowledge, formula: Term) -> Result<bool> {
        self.tick()?;
        let formula = if self.tiers.known_values { self.without_literals(knowledge, formula)? } else { formula };
        let formula = self.reduce(knowledge, formula);
        if let Some(holds) = formula.as_bool() {
            return Ok(holds);
        }
        let groups = self.groups_for(knowledge, formula);
        let key = (groups.iter().map(|&group| self.index.version(group)).collect(), formula);
        let is_possible = if !self.tiers.known_values {
            return self.rewrite_or_solve(&groups, formula);
        } else if let Some(&is_possible) = self.decided.get(&key) {
            is_possible
        } else if self.is_witnessed(&groups, formula) || self.rewrite_or_solve(&groups, formula)? {
            true
        } else {
            let negation = self.terms.not(formula);
            self.note_proved(knowledge, negation);
            false
        };
        self.use_tier(Tier::StoredWorlds);
        if self.decided.len() > MAX_REMEMBERED {
            self.decided.clear();
        }
        self.decided.insert(key, is_possible);
        Ok(is_possible)
    }

    /// A formula that is possible just if this one is. The candidates of a pick share one large condition, and most
    /// fail on a literal of their own. So a large disjunction has some of its literals tried alone.
    fn without_literals(&mut self, knowledge: Knowledge, formula: Term) -> Result<Term> {
        let (inner, sign) = self.terms.unsigned(formula);
        if self.terms.op(inner) != if sign { Op::Or } else { Op::And } || self.terms.tree_size(inner) < LARGE_QUESTION {
            return Ok(formula);
        }
        let parts = self.terms.args(inner).iter().copied();
        let literals = parts.filter(|&part| self.fixed_by(self.terms.unsigned(part).0).is_some());
        let mut refuted = FxHashMap::default();
        for part in literals.take(LITERALS_TRIED).collect::<Args>() {
            if self.solver.is_finite(&self.terms, part) {
                let literal = self.terms.signed(part, sign);
                if self.decide(knowledge, literal)? {
                    return Ok(Term::TRUE);
                }
                let (positive, is_positive) = self.terms.unsigned(literal);
                refuted.insert(positive, Term::bool(!is_positive));
            }
        }
        Ok(if refuted.is_empty() { formula } else { self.terms.rewrite(formula, &mut refuted, &mut |_, _| None) })
    }

    fn rewrite_or_solve(&mut self, groups: &[Group], formula: Term) -> Result<bool> {
        let constraints = groups.iter().flat_map(|&group| self.index.constraints(group)).copied();
        if self.tiers.rewriting && self.rewriter.refutes(&mut self.terms, constraints, formula, self.solver.checks > 0)
        {
            self.use_tier(Tier::Rewriting);
            return Ok(false);
        }
        self.solve(groups, formula)
    }

    /// Whether a regressed formula holds in every world.
    pub fn is_known(&mut self, knowledge: Knowledge, formula: Term) -> Result<bool> {
        let negation = self.terms.not(formula);
        Ok(!self.is_possible(knowledge, negation)?)
    }

    /// A regressed formula's truth value, if it is the same in every world.
    pub fn truth(&mut self, knowledge: Knowledge, formula: Term) -> Result<Option<bool>> {
        Ok(match self.is_possible(knowledge, formula)? {
            false => Some(false),
            true => self.is_known(knowledge, formula)?.then_some(true),
        })
    }

    /// A regressed term's value, if it is the same constant in every world.
    pub fn value(&mut self, knowledge: Knowledge, term: Term) -> Result<Option<Term>> {
        let term = self.reduce(knowledge, term);
        if term.is_constant() {
            return Ok(Some(term));
        } else if self.terms.ty(term) == Type::Bool {
            return Ok(self.truth(knowledge, term)?.map(Term::bool));
        }
        let Some(candidate) = self.some_value(knowledge, term)? else { return Ok(None) };
        let is_it = self.terms.eq(term, candidate);
        Ok(self.is_known(knowledge, is_it)?.then_some(candidate))
    }

    /// A new variable to equate a term with. A model then has a value for it, even if the term holds a quantifier.
    pub(crate) fn name_for(&mut self, term: Term) -> Term {
        let sort = self.terms.signature().any_sort(self.terms.ty(term));
        let name = self.terms.new_parameter("value", sort);
        self.terms.var(name)
    }

    /// A regressed term's value in some world, unless it has no name there.
    pub fn some_value(&mut self, knowledge: Knowledge, term: Term) -> Result<Option<Term>> {
        let groups = self.groups_for(knowledge, term);
        let mut in_hand = self.tiers.known_values.then(|| self.value_in_hand(&groups, term)).flatten();
        if in_hand.is_none() && self.tiers.known_values && self.are_finite(&groups, term) {
            self.solve(&groups, Term::TRUE)?;
            in_hand = self.value_in_hand(&groups, term);
        }
        match in_hand {
            Some(value) => Ok(Some(value)),
            None => self.value_in_model(knowledge, &groups, term),
        }
    }

    fn are_finite(&mut self, groups: &[Group], term: Term) -> bool {
        let constraints = groups.iter().flat_map(|&group| self.index.constraints(group));
        [term].iter().chain(constraints).all(|&part| self.solver.is_finite(&self.terms, part))
    }

    /// `None` if no constant can be the value in every world.
    fn value_in_model(&mut self, knowledge: Knowledge, groups: &[Group], term: Term) -> Result<Option<Term>> {
        let name = self.name_for(term);
        let names_it = self.terms.eq(name, term);
        let Some(mut model) = self.solve_for_model(groups, names_it)? else { return Ok(None) };
        let value = model.value(&mut self.terms, name);
        if value.is_none() {
            let constraints = self.constraints_on(knowledge, term);
            if !self.terms.ty(term).is_number()
                || !self.solver.can_differ(&mut self.terms, &constraints, names_it, name, &mut model)?
            {
                return Err(Error::undecided("the value is irrational, or Z3 does not give it"));
            }
        }
        Ok(value.filter(|value| value.is_constant()))
    }

    /// A world in which a regressed formula holds. It meets all the constraints.
    pub fn world(&mut self, knowledge: Knowledge, formula: Term) -> Result<Option<Model>> {
        self.use_tier(Tier::Solver);
        let constraints = self.constraints(knowledge);
        self.solver.model(&mut self.terms, &constraints, formula)
    }
}
