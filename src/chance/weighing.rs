//! Weighted model counting over regressed formulas, against an adversary who settles what has no probability.
//!
//! Unknowns are settled in the order in which they arise. Parts that share no unknown are weighed apart, and a
//! formula met again is looked up, so independent draws are never multiplied out.

use std::collections::BTreeMap;
use std::rc::Rc;

use indexmap::{IndexMap, IndexSet};
use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{One, Zero};
use petgraph::unionfind::UnionFind;
use rustc_hash::{FxHashMap, FxHashSet};

use super::bounds::Bounds;
use crate::error::Result;
use crate::logic::{Op, Term, Terms, Type, deep};
use crate::projection::{Knowledge, Projector};

/// An unknown with more values than this is settled only through the comparisons that it stands in.
const MAX_VALUES: usize = 1024;

/// An unknown that is drawn, independently of all others.
pub struct Variable {
    /// The number of steps after which it is drawn.
    pub depth: u32,
    pub values: Rc<[(Term, BigRational)]>,
}

/// A formula, in the worlds that the theory's constraints allow. The adversary keeps to those where it can.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Event {
    pub formula: Term,
    pub constraint: Term,
}

/// Something to settle.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Unknown {
    Drawn(Term),
    /// An atom with few values.
    Listed(Term),
    /// A formula about unknowns whose values cannot be listed.
    Predicate(Term),
}

/// When something is settled: by depth, and at one depth the draws first.
pub type Rank = (u32, bool);

/// The unknowns of some terms.
#[derive(Default)]
pub struct Survey {
    pub first: Option<(Rank, Unknown)>,
    pub first_drawn: Option<Rank>,
    pub last_free: Option<Rank>,
    /// The first that cannot be settled when it arises, since it is compared with what is drawn later.
    first_unlisted: Option<Rank>,
}

#[derive(Default)]
pub struct Scales {
    pub variables: FxHashMap<Term, Variable>,
    /// What has no probability, and made a difference to some weight.
    pub unweighed: IndexSet<Term>,
    /// Whether the adversary was given sight of a later draw, so that bounds may be wider than they need be.
    pub has_foresight: bool,
    done: FxHashMap<Event, Bounds>,
    ranges: FxHashMap<Term, Option<Rc<[Term]>>>,
}

/// The symbols that have an atom with an unknown argument, which may be any other of their atoms.
fn tangled(terms: &Terms, parts: &[Term]) -> FxHashSet<Op> {
    let is_open = |&&part: &&Term| matches!(terms.op(part), Op::Unknown(..)) && !terms.is_ground_atom(part);
    parts.iter().filter(is_open).map(|&part| terms.op(part)).collect()
}

/// The positions of the terms, in groups that share no unknown. The first term is in the first group.
pub fn independent(terms: &Terms, roots: &[Term]) -> Vec<Vec<usize>> {
    let (mut groups, mut owners) = (UnionFind::new(roots.len()), FxHashMap::default());
    for (at, &root) in roots.iter().enumerate() {
        let mut pending = vec![root];
        while let Some(term) = pending.pop() {
            match (!term.is_constant()).then(|| owners.insert(term, at)) {
                Some(Some(owner)) => drop(groups.union(owner, at)),
                Some(None) => pending.extend(terms.args(term)),
                None => {}
            }
        }
    }
    let (tangled, mut sharers) = (tangled(terms, &Vec::from_iter(owners.keys().copied())), FxHashMap::default());
    for (&term, &at) in &owners {
        // How many objects there are, and what a quotient by zero is, are unknowns that no atom names.
        let shared = match terms.op(term) {
            Op::Exists(_) | Op::In(_) => Op::Constant,
            Op::Div | Op::IntDiv | Op::Mod
                if !terms.args(term)[1].is_constant() || terms.args(term)[1] == Term::ZERO =>
            {
                Op::Div
            }
            op if tangled.contains(&op) => op,
            _ => continue,
        };
        groups.union(*sharers.entry(shared).or_insert(at), at);
    }
    let mut found = IndexMap::<usize, Vec<usize>>::new();
    (0..roots.len()).for_each(|at| found.entry(groups.find_mut(at)).or_default().push(at));
    found.into_values().collect()
}

pub fn with_value<const N: usize>(terms: &mut Terms, roots: [Term; N], unknown: Term, value: Term) -> [Term; N] {
    let mut done = FxHashMap::from_iter([(unknown, value)]);
    roots.map(|root| terms.rewrite(root, &mut done, &mut |_, _| None))
}

/// Splits lists of terms into independent groups, each with its share of every list.
pub fn apart<const N: usize>(terms: &Terms, lists: [&[Term]; N]) -> Vec<[Vec<Term>; N]> {
    let all: Vec<(usize, Term)> =
        lists.iter().enumerate().flat_map(|(at, list)| list.iter().map(move |&term| (at, term))).collect();
    let groups = independent(terms, &Vec::from_iter(all.iter().map(|entry| entry.1)));
    let shares = |group: Vec<usize>| {
        let mut shares = std::array::from_fn(|_| Vec::new());
        group.into_iter().for_each(|at| shares[all[at].0].push(all[at].1));
        shares
    };
    groups.into_iter().map(shares).collect()
}

impl Event {
    pub fn of(terms: &mut Terms, formulas: Vec<Term>, constraints: Vec<Term>) -> Event {
        Event { formula: terms.and(formulas), constraint: terms.and(constraints) }
    }
}

impl Scales {
    /// What `unweighed` and `has_foresight` say must be of one question, so only weights that are points are kept.
    pub fn start_afresh(&mut self) {
        (self.unweighed, self.has_foresight) = Default::default();
        self.done.retain(|_, bounds| bounds.is_point());
    }

    /// The least and greatest weight of the draws with which the event comes about.
    pub fn weigh(&mut self, projector: &mut Projector, event: Event) -> Result<Bounds> {
        if event.formula == Term::FALSE || event.constraint == Term::FALSE {
            return Ok(Bounds::of_truth(false, false));
        } else if event.formula == Term::TRUE && event.constraint == Term::TRUE {
            return Ok(Bounds::of_truth(true, true));
        } else if let Some(known) = self.done.get(&event) {
            return Ok(known.clone());
        }
        projector.check_limits()?;
        let bounds = deep(|| self.weigh_anew(projector, event))?;
        self.done.insert(event, bounds.clone());
        Ok(bounds)
    }

    fn weigh_anew(&mut self, projector: &mut Projector, event: Event) -> Result<Bounds> {
        let [formulas, constraints] = [event.formula, event.constraint].map(|all| conjuncts(&mut projector.terms, all));
        let groups = apart(&projector.terms, [&formulas, &constraints]);
        if groups.len() > 1 {
            let mut factors = Vec::new();
            for [formulas, constraints] in groups {
                let part = Event::of(&mut projector.terms, formulas, constraints);
                factors.push(self.weigh(projector, part)?);
            }
            return Ok(Bounds::product(&factors));
        } else if let Some(simpler) = self.without_forced(projector, event, &constraints) {
            return self.weigh(projector, simpler);
        }
        let survey = self.survey(&mut projector.terms, &formulas, &constraints);
        let Some(((rank, unknown), _)) = survey.first.zip(survey.first_drawn) else {
            return self.decide(projector, event);
        };
        if let Some(bounds) = self.by_widest_part(projector, &formulas, &constraints)? {
            return Ok(bounds);
        }
        let Unknown::Drawn(atom) = unknown else {
            let mut all = Vec::new();
            for [constraint, formula] in self.choices(projector, unknown, [event.constraint, event.formula])? {
                all.push(self.weigh(projector, Event { formula, constraint })?);
            }
            return Ok(self.hull(unknown, all).unwrap_or(Bounds::of_truth(false, false)));
        };
        let mut sum = Bounds::of_truth(false, false);
        for (value, weight) in Rc::clone(&self.variables[&atom].values).iter() {
            let [formula, constraint] =
                with_value(&mut projector.terms, [event.formula, event.constraint], atom, *value);
            let Bounds { low, high } = self.weigh(projector, Event { formula, constraint })?;
            let is_point = low == high && sum.is_point();
            sum.low += low * weight;
            sum.high = if is_point { sum.low.clone() } else { sum.high + high * weight };
        }
        self.has_foresight |= !sum.is_point() && survey.first_unlisted.is_some_and(|unlisted| unlisted < rank);
        Ok(sum)
    }

    /// Nothing is left to draw.
    fn decide(&mut self, projector: &mut Projector, Event { formula, constraint }: Event) -> Result<Bounds> {
        let [holds, fails] = [projector.terms.and([constraint, formula]), projector.terms.and_not(constraint, formula)];
        let is_possible = projector.is_possible(Knowledge::NOTHING, holds)?;
        let is_sure = is_possible && !projector.is_possible(Knowledge::NOTHING, fails)?;
        if is_possible != is_sure {
            self.unweighed.extend(projector.unknowns([formula]));
        }
        Ok(Bounds::of_truth(is_sure, is_possible))
    }

    /// The event with the values put in that constraints leave the adversary no choice about.
    fn without_forced(&self, projector: &mut Projector, event: Event, constraints: &[Term]) -> Option<Event> {
        let fixed = constraints.iter().filter_map(|&part| projector.fixed_by(part));
        let mut forced: FxHashMap<Term, Term> = fixed.filter(|fixed| !self.variables.contains_key(&fixed.0)).collect();
        let terms = &mut projector.terms;
        if !forced.is_empty() {
            let tangled = tangled(terms, &terms.subterms([event.formula, event.constraint]));
            forced.retain(|&atom, _| !tangled.contains(&terms.op(atom)));
        }
        let is_any = !forced.is_empty();
        let mut put_in = |term| terms.rewrite(term, &mut forced, &mut |_, _| None);
        is_any.then(|| Event { formula: put_in(event.formula), constraint: put_in(event.constraint) })
    }

    pub fn hull(&mut self, unknown: Unknown, all: Vec<Bounds>) -> Option<Bounds> {
        let (Unknown::Drawn(term) | Unknown::Listed(term) | Unknown::Predicate(term)) = unknown;
        self.unweighed.extend(all.iter().any(|one| *one != all[0]).then_some(term));
        all.into_iter().reduce(Bounds::hull)
    }

    /// The terms after each choice that the first of them, a constraint, allows.
    pub fn choices<const N: usize>(
        &mut self,
        projector: &mut Projector,
        unknown: Unknown,
        roots: [Term; N],
    ) -> Result<Vec<[Term; N]>> {
        let (Unknown::Drawn(term) | Unknown::Listed(term) | Unknown::Predicate(term)) = unknown;
        let mut all = Vec::new();
        for &value in self.range(&mut projector.terms, term).unwrap_or_default().iter() {
            let mut chosen = with_value(&mut projector.terms, roots, term, value);
            if let Unknown::Predicate(_) = unknown {
                let said = projector.terms.signed(term, value == Term::TRUE);
                chosen[0] = projector.terms.and([chosen[0], said]);
            }
            all.extend(projector.is_possible(Knowledge::NOTHING, chosen[0])?.then_some(chosen));
        }
        Ok(all)
    }

    pub fn survey(&self, terms: &mut Terms, formulas: &[Term], constraints: &[Term]) -> Survey {
        let parts = terms.subterms(formulas.iter().chain(constraints).copied());
        let (tangled, mut survey) = (tangled(terms, &parts), Survey::default());
        let is_listed = |terms: &Terms, atom| {
            let size = terms.declared_sort(atom).and_then(|sort| terms.signature().sort(sort).size());
            size.is_some_and(|size| size <= MAX_VALUES as u128) && !tangled.contains(&terms.op(atom))
        };
        let mut candidates = Vec::new();
        for &part in &parts {
            if let Some(variable) = self.variables.get(&part) {
                let rank = (variable.depth, false);
                survey.first_drawn = Some(survey.first_drawn.map_or(rank, |first| first.min(rank)));
                candidates.push((rank, Unknown::Drawn(part)));
            } else if let Op::Unknown(_, depth) = terms.op(part) {
                let rank = (depth, true);
                survey.last_free = survey.last_free.max(Some(rank));
                match is_listed(terms, part) {
                    true => candidates.push((rank, Unknown::Listed(part))),
                    false => survey.first_unlisted = Some(survey.first_unlisted.map_or(rank, |first| first.min(rank))),
                }
            } else if let Op::Exists(_) = terms.op(part) {
                (survey.first_unlisted, survey.last_free) = (Some((0, true)), survey.last_free.max(Some((0, true))));
            }
        }
        if survey.first_unlisted.is_some() {
            let settled: FxHashSet<Term> = constraints.iter().map(|&part| terms.unsigned(part).0).collect();
            for &part in parts.iter().filter(|part| !settled.contains(part)) {
                let is_connective = matches!(terms.op(part), Op::Not | Op::And | Op::Or | Op::OneOf | Op::Ite);
                if terms.ty(part) == Type::Bool && !is_connective && terms.free_vars(part).is_empty() {
                    let depths = terms.subterms([part]).into_iter().filter_map(|inner| match terms.op(inner) {
                        Op::Unknown(_, depth) => {
                            Some((!self.variables.contains_key(&inner) && !is_listed(terms, inner)).then_some(depth))
                        }
                        _ => None,
                    });
                    let depths: Option<Vec<u32>> = depths.collect();
                    candidates.extend(
                        depths.map(|all| ((all.into_iter().max().unwrap_or(0), true), Unknown::Predicate(part))),
                    );
                }
            }
        }
        survey.first = candidates.into_iter().min_by_key(|candidate| candidate.0);
        survey
    }

    /// A disjunction, or a comparison of a sum, may be all that ties independent parts together.
    fn by_widest_part(
        &mut self,
        projector: &mut Projector,
        formulas: &[Term],
        constraints: &[Term],
    ) -> Result<Option<Bounds>> {
        let terms = &mut projector.terms;
        let mut links = Vec::new();
        for (at, &formula) in formulas.iter().enumerate() {
            let (positive, negation) = (terms.unsigned(formula).0, terms.not(formula));
            links.push(match (terms.op(positive), terms.args(positive)) {
                (Op::Le | Op::Eq, &[sum, bound] | &[bound, sum]) if bound.is_constant() && terms.op(sum) == Op::Sum => {
                    (at, Some(sum), terms.args(sum).to_vec())
                }
                _ => (at, None, terms.conjuncts(negation)),
            });
        }
        let Some((at, sum, parts)) = links.into_iter().max_by_key(|link| link.2.len()).filter(|link| link.2.len() > 3)
        else {
            return Ok(None);
        };
        let others = [&formulas[..at], &formulas[at + 1..]].concat();
        let groups = apart(terms, [&parts, &others, constraints]);
        if groups.len() < 3 {
            return Ok(None);
        } else if let Some(sum) = sum {
            return self.by_convolution(projector, (formulas[at], sum), groups);
        }
        let rest = Event::of(terms, others.clone(), constraints.to_vec());
        let contrary = Event::of(terms, [others, parts].concat(), constraints.to_vec());
        let whole = self.weigh(projector, rest)?;
        let Some(Bounds { low, high }) = whole.is_point().then(|| self.weigh(projector, contrary)).transpose()? else {
            return Ok(None);
        };
        Ok(Some(Bounds { low: whole.low - high, high: whole.high - low }))
    }

    /// Each group has its summands, its other formulas and its constraints. `None` if the adversary has a say in one.
    fn by_convolution(
        &mut self,
        projector: &mut Projector,
        (comparison, sum): (Term, Term),
        groups: Vec<[Vec<Term>; 3]>,
    ) -> Result<Option<Bounds>> {
        // The weights of the totals so far are integers over one denominator.
        let (mut totals, mut denominator) = (BTreeMap::from([(Term::ZERO, BigInt::one())]), BigInt::one());
        for [summands, formulas, constraints] in groups {
            let (part, event) =
                (projector.terms.sum(&summands), Event::of(&mut projector.terms, formulas, constraints));
            let Some(values) = self.range(&mut projector.terms, part) else { return Ok(None) };
            let mut weights = Vec::new();
            for &value in values.iter() {
                let parts = [event.formula, projector.terms.eq(part, value)];
                let formula = projector.terms.and(parts);
                match self.weigh(projector, Event { formula, ..event })? {
                    bounds if bounds.is_point() => weights.push(bounds.low),
                    _ => return Ok(None),
                }
            }
            let (common, mut next) =
                (weights.iter().fold(BigInt::one(), |all, one| all.lcm(one.denom())), BTreeMap::new());
            for (&value, weight) in values.iter().zip(weights).filter(|pair| !pair.1.is_zero()) {
                let factor = weight.numer() * (&common / weight.denom());
                for (&total, so_far) in &totals {
                    projector.tick()?;
                    *next.entry(projector.terms.sum(&[total, value])).or_insert_with(BigInt::zero) += so_far * &factor;
                }
            }
            (totals, denominator) = (next, denominator * common);
        }
        totals.retain(|&total, _| with_value(&mut projector.terms, [comparison], sum, total) == [Term::TRUE]);
        Ok(Some(Bounds::point(BigRational::new(totals.into_values().sum(), denominator))))
    }

    /// Constants among which the term's value lies, if its form shows few enough.
    pub fn range(&mut self, terms: &mut Terms, term: Term) -> Option<Rc<[Term]>> {
        if term.is_constant() {
            return Some([term].into());
        } else if terms.ty(term) == Type::Bool {
            return Some([Term::TRUE, Term::FALSE].into());
        } else if let Some(known) = self.ranges.get(&term) {
            return known.clone();
        }
        let range: Option<Rc<[Term]>> =
            deep(|| self.range_anew(terms, term)).map(|values| values.into_iter().collect());
        self.ranges.entry(term).or_insert(range.filter(|values| values.len() <= MAX_VALUES)).clone()
    }

    fn range_anew(&mut self, terms: &mut Terms, term: Term) -> Option<IndexSet<Term>> {
        let (op, args) = (terms.op(term), terms.copy_args(term));
        if let Some(sort) = terms.declared_sort(term) {
            terms.signature().sort(sort).size().filter(|&size| size <= MAX_VALUES as u128)?;
            return Some(terms.values(sort).into_iter().collect());
        } else if op == Op::Ite {
            return Some(
                self.range(terms, args[1])?.iter().chain(self.range(terms, args[2])?.iter()).copied().collect(),
            );
        }
        let mut values: IndexSet<Term> = self.range(terms, args[0])?.iter().copied().collect();
        for &arg in &args[1..] {
            let others = self.range(terms, arg).filter(|others| others.len() * values.len() <= 16 * MAX_VALUES)?;
            let pairs = values.iter().flat_map(|&value| others.iter().map(move |&other| [value, other]));
            values = pairs.map(|pair| terms.apply(op, &pair)).collect();
        }
        (op != Op::Floor && values.iter().all(|value| value.is_constant())).then_some(values)
    }
}

pub fn conjuncts(terms: &mut Terms, formula: Term) -> Vec<Term> {
    if formula == Term::TRUE { Vec::new() } else { terms.conjuncts(formula) }
}
