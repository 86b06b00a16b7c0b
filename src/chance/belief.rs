//! Degrees of belief, as in Bacchus, Halpern and Levesque, "Reasoning about Noisy Sensors and Effectors in the
//! Situation Calculus", Artificial Intelligence, 1999, but with no list of worlds.
//!
//! A history is regressed with its draws left unknown. What was seen is then a formula about those, and so is a query.

use num_rational::BigRational;
use num_traits::{One, Signed, Zero};
use rustc_hash::FxHashMap;

use super::bounds::{Bounds, Degree};
use super::weighing::{Event, Scales, Unknown, Variable, apart, conjuncts};
use crate::error::{Error, Result};
use crate::logic::{Args, SortId, Term, Terms, deep};
use crate::projection::{Evidence, Moment, Projector, Situation};
use crate::theory::{Act, Draw, Observation, Odds};

/// How many values a probability may have that only the solver can list.
const MAX_ODDS: usize = 64;

/// The weighted worlds after a history.
pub struct Belief {
    /// For each step, the situation after it, which knows only the initial facts.
    situations: Vec<Situation>,
    /// What the theory says of the worlds, and what was seen.
    constraints: Vec<Term>,
    evidence: Vec<Term>,
    /// A draw whose odds depend on the world is replaced by a choice among draws whose odds do not.
    replaced: FxHashMap<Term, Term>,
    scales: Scales,
    is_loose: bool,
}

impl Belief {
    /// The history must be confirmed.
    pub fn after(projector: &mut Projector, end: Moment) -> Result<Belief> {
        let (origin, (evidence, replaced, scales, is_loose)) = (projector.origin()?, Default::default());
        let constraints = projector.constraints(origin.knowledge);
        let mut belief = Belief { situations: Vec::new(), constraints, evidence, replaced, scales, is_loose };
        for draw in projector.initial_draws()? {
            belief.add_draw(projector, origin, 0, &draw)?;
        }
        let mut now = origin;
        for moment in projector.moments_from(0, end) {
            let (mut act, seen) =
                (projector.last_step(moment).map(|last| last.1.act.clone()), projector.seen(moment).clone());
            if let Some(act) = &mut act {
                let regressed = projector.regress_act(now, act)?;
                *act = projector.theory.in_effect(regressed, &seen);
                now = belief.advance(projector, now, act)?;
                projector.correct(&mut now, &seen);
            }
            belief.observe(projector, now, act.as_ref(), &seen)?;
        }
        for term in belief.constraints.iter_mut().chain(&mut belief.evidence) {
            *term = projector.terms.rewrite(*term, &mut belief.replaced, &mut |_, _| None);
        }
        Ok(belief)
    }

    fn advance(&mut self, projector: &mut Projector, before: Situation, act: &Act) -> Result<Situation> {
        let depth = before.depth + 1;
        for draw in projector.draws(before, act)? {
            self.add_draw(projector, before, depth, &draw)?;
        }
        for (coin, heads) in projector.coins(before, act)? {
            self.add_coin(coin, depth, projector.terms.as_number(heads).unwrap_or_default());
        }
        projector.advance(before, act)
    }

    fn observe(
        &mut self,
        projector: &mut Projector,
        now: Situation,
        act: Option<&Act>,
        seen: &Observation,
    ) -> Result<()> {
        for (formula, source) in projector.evidence(now, act, seen)? {
            if matches!(source, Evidence::Axiom(_)) { &mut self.constraints } else { &mut self.evidence }.push(formula);
        }
        self.situations.push(now);
        Ok(())
    }

    fn add_coin(&mut self, coin: Term, depth: u32, heads: BigRational) {
        let sides = [(Term::FALSE, BigRational::one() - &heads), (Term::TRUE, heads)];
        let values = sides.into_iter().filter(|side| side.1.is_positive()).collect();
        self.scales.variables.insert(coin, Variable { depth, values });
    }

    fn add_even(&mut self, variable: Term, depth: u32, values: Vec<Term>) {
        let share = BigRational::new(1.into(), values.len().max(1).into());
        let values = values.into_iter().map(|value| (value, share.clone())).collect();
        self.scales.variables.insert(variable, Variable { depth, values });
    }

    fn add_draw(&mut self, projector: &mut Projector, before: Situation, depth: u32, draw: &Draw) -> Result<()> {
        let stand_ins = match draw.odds {
            Odds::Coin(heads) => match projector.terms.as_number(heads) {
                Some(heads) => {
                    self.add_coin(draw.atoms[0], depth, heads);
                    return Ok(());
                }
                None => Args::from_slice(&[self.coin_by_cases(projector, before, depth, heads, draw)?]),
            },
            Odds::Even(ref tuples) if draw.atoms.len() == 1 && tuples.iter().all(|tuple| tuple.1.is_constant()) => {
                let mut values: Vec<Term> =
                    tuples.iter().filter(|tuple| tuple.1 == Term::TRUE).map(|tuple| tuple.0[0]).collect();
                // A draw that is not reached may have no value that fits.
                values.extend(tuples.first().filter(|_| values.is_empty()).map(|tuple| tuple.0[0]));
                self.add_even(draw.atoms[0], depth, values);
                return Ok(());
            }
            Odds::Even(ref tuples) => self.even_by_cases(&mut projector.terms, depth, tuples),
        };
        for (&atom, stand_in) in draw.atoms.iter().zip(stand_ins) {
            let stand_in = projector.terms.rewrite(stand_in, &mut self.replaced, &mut |_, _| None);
            self.replaced.insert(atom, stand_in);
        }
        Ok(())
    }

    /// A coin for each value that the probability can have.
    fn coin_by_cases(
        &mut self,
        projector: &mut Projector,
        before: Situation,
        depth: u32,
        heads: Term,
        draw: &Draw,
    ) -> Result<Term> {
        let values = match self.scales.range(&mut projector.terms, heads) {
            Some(values) => values.to_vec(),
            None => possible_values(projector, before, heads)?.ok_or_else(|| {
                Error::undecided(format!("the probability at {} can have more than {MAX_ODDS} values", draw.place))
            })?,
        };
        let (terms, mut outcome) = (&mut projector.terms, Term::FALSE);
        for value in values {
            let coin = terms.new_var("draw", SortId::BOOL);
            let probability = terms.as_number(value).unwrap_or_default().clamp(BigRational::zero(), BigRational::one());
            self.add_coin(terms.var(coin), depth, probability);
            let is_it = terms.eq(heads, value);
            outcome = terms.ite(is_it, terms.var(coin), outcome);
        }
        Ok(outcome)
    }

    /// For each number of tuples that may fit, a draw of a position among those.
    fn even_by_cases(&mut self, terms: &mut Terms, depth: u32, tuples: &[(Args, Term)]) -> Args {
        let mut counts = vec![Term::ZERO];
        for tuple in tuples {
            let parts = [counts[counts.len() - 1], terms.ite(tuple.1, Term::ONE, Term::ZERO)];
            counts.push(terms.sum(&parts));
        }
        let (sure, mut position) = (tuples.iter().filter(|tuple| tuple.1 == Term::TRUE).count(), Term::ONE);
        for count in sure.max(2)..=tuples.iter().filter(|tuple| tuple.1 != Term::FALSE).count() {
            let (drawn, values) =
                (terms.new_var("draw", SortId::INT), Vec::from_iter((1..=count).map(|at| terms.int(at as i64))));
            let is_it = terms.eq(counts[tuples.len()], values[count - 1]);
            self.add_even(terms.var(drawn), depth, values);
            position = terms.ite(is_it, terms.var(drawn), position);
        }
        let mut outcome = tuples.last().map(|tuple| tuple.0.clone()).unwrap_or_default();
        for (tuple, &count) in tuples.iter().zip(&counts[1..]).rev() {
            let is_reached = terms.le(position, count);
            outcome.iter_mut().zip(&tuple.0).for_each(|(later, &value)| *later = terms.ite(is_reached, value, *later));
        }
        outcome
    }

    /// How likely it is that a formula held after this many steps, given the whole history.
    pub fn degree(&mut self, projector: &mut Projector, depth: u32, formula: Term) -> Result<Degree> {
        let regressed = projector.regress(self.situations[depth as usize], formula, &[])?;
        let query = projector.terms.rewrite(regressed, &mut self.replaced, &mut |_, _| None);
        let [constraint, evidence] =
            [&self.constraints, &self.evidence].map(|all| projector.terms.and(all.iter().copied()));
        self.scales.start_afresh();
        self.is_loose = false;
        let bounds = self.given(projector, [constraint, evidence, query], true)?;
        let bounds =
            bounds.ok_or_else(|| Error::undecided("the history is possible, but has no positive probability"))?;
        let is_exact = bounds.is_point() || !(self.is_loose || self.scales.has_foresight);
        let unweighed = self.scales.unweighed.iter().copied().filter(|_| !bounds.is_point()).collect();
        Ok(Degree { bounds, is_exact, unweighed })
    }

    /// The probability of the query given the evidence. `None` if that cannot come about.
    fn given(
        &mut self,
        projector: &mut Projector,
        [constraint, evidence, query]: [Term; 3],
        is_possible: bool,
    ) -> Result<Option<Bounds>> {
        projector.check_limits()?;
        let terms = &mut projector.terms;
        let [evidence, constraints] = [evidence, constraint].map(|all| conjuncts(terms, all));
        let mut groups = apart(terms, [&[query], &evidence, &constraints]).into_iter();
        let [_, evidence, constraints] = groups.next().unwrap_or_default();
        let survey = self.scales.survey(terms, &[&evidence[..], &[query]].concat(), &constraints);
        let (own, mut others) = (Event::of(terms, evidence, constraints), Vec::new());
        for [_, evidence, constraints] in groups.filter(|group| !group[1].is_empty()) {
            // What is settled after a draw may follow it, so to see it may tell of the draw.
            let last_free = self.scales.survey(&mut projector.terms, &evidence, &constraints).last_free;
            let may_tell = survey.first_drawn.is_some_and(|drawn| last_free > Some(drawn));
            if may_tell || !is_possible {
                let event = Event::of(&mut projector.terms, evidence, constraints);
                match self.scales.weigh(projector, event)? {
                    bounds if bounds.high.is_zero() => return Ok(None),
                    bounds => others.extend((may_tell && !bounds.is_point()).then_some((event, bounds))),
                }
            }
        }
        let has_seen = own.formula != Term::TRUE || !others.is_empty();
        if let Some((_, free @ (Unknown::Listed(_) | Unknown::Predicate(_)))) =
            survey.first.filter(|_| has_seen && survey.first_drawn.is_some())
        {
            let events = others.iter().map(|other| other.0).chain([own]);
            let (formulas, constraints) = events.map(|event| (event.formula, event.constraint)).unzip();
            let (all, mut found) = (Event::of(&mut projector.terms, formulas, constraints), Vec::new());
            for chosen in self.scales.choices(projector, free, [all.constraint, all.formula, query])? {
                found.extend(deep(|| self.given(projector, chosen, false))?);
            }
            return Ok(self.scales.hull(free, found));
        }
        let unrelated = Bounds::product(&Vec::from_iter(others.into_iter().map(|other| other.1)));
        let [holds, fails] = [projector.terms.and([own.formula, query]), projector.terms.and_not(own.formula, query)];
        let [holds, fails] = [holds, fails].map(|formula| self.scales.weigh(projector, Event { formula, ..own }));
        let (holds, fails) = (Bounds::product(&[holds?, unrelated.clone()]), Bounds::product(&[fails?, unrelated]));
        if holds.high.is_zero() || fails.high.is_zero() {
            return Ok((holds.high != fails.high).then(|| Bounds::of_truth(fails.high.is_zero(), fails.high.is_zero())));
        }
        // The two weights are each at their own extreme, which one adversary may not bring about.
        let totals = [&holds.low + &fails.high, &holds.high + &fails.low];
        self.is_loose |= survey.first_drawn.is_some()
            && (has_seen || totals[0] != totals[1])
            && !(holds.is_point() && fails.is_point());
        Ok(Some(Bounds { low: holds.low / &totals[0], high: holds.high / &totals[1] }))
    }
}

fn possible_values(projector: &mut Projector, mut situation: Situation, term: Term) -> Result<Option<Vec<Term>>> {
    let mut values = Vec::new();
    while let Some(value) = projector.some_value(situation.knowledge, term)?.filter(|_| values.len() < MAX_ODDS) {
        values.push(value);
        let is_it = projector.terms.eq(term, value);
        let is_other = projector.terms.not(is_it);
        if !projector.is_possible(situation.knowledge, is_other)? {
            return Ok(Some(values));
        }
        situation = projector.assume_possible(situation, is_other);
    }
    Ok(None)
}
