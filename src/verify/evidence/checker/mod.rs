//! The checker, which decides every `proved`. It knows nothing of the methods, and believes nothing that they found.
//!
//! It takes the steps from Trans and Final afresh (`steps`), and applies one proof rule for each operator of CTL (here,
//! and in `progress` for those that need an end to be reached). Each rule gives obligations: sets of states that must
//! be empty. Their quantifiers are left in. The solver decides them (`formulas`), or where the evidence is decision
//! diagrams, plain operations on those do (`diagrams`).

mod diagrams;
mod formulas;
mod progress;
mod sets;
mod steps;

use std::rc::Rc;

use rustc_hash::FxHashMap;

pub use diagrams::Diagrams;
pub use formulas::Formulas;
pub use progress::counts_as_fall;
pub use sets::Rejection;
use sets::{Obligation, Outcome, Sets, Wording};
use steps::Steps;

use super::derivation::{Argument, Derivation, PlaceId, Region};
use crate::error::Error;
use crate::logic::{Term, deep};
use crate::projection::Situation;
use crate::theory::Act;
use crate::verify::ctl::{Claim, Formula, FormulaId, Question};
use crate::verify::model::{Control, Edge, Machine, Outcomes};

/// A set for each place.
type Everywhere<S> = Vec<<S as Sets>::Set>;

struct Checker<'a, S: Sets> {
    sets: &'a mut S,
    question: &'a Question,
    derivation: &'a Derivation<S::Set>,
    steps: Vec<Option<Rc<Steps>>>,
    shown: FxHashMap<(FormulaId, Claim), Rc<Everywhere<S>>>,
}

/// Accepts a derivation only if it shows that the question's formula fails in every world.
pub fn check_proof<S: Sets>(sets: &mut S, question: &Question, derivation: &Derivation<S::Set>) -> Outcome {
    let initial = sets.machine().initial;
    let mut checker = Checker::new(sets, question, derivation, initial)?;
    let shown = checker.shown(question.failure, Claim::Fails)?;
    let others = checker.sets.not(&shown[0])?;
    checker.sets.rule_out_start(initial, &others, "conclusion: the property holds at the start")
}

/// Accepts a derivation only if it shows that the question's formula holds in some world of the initial situation.
pub fn check_refutation<S: Sets>(
    sets: &mut S,
    question: &Question,
    derivation: &Derivation<S::Set>,
    initial: Situation,
) -> Outcome {
    let mut checker = Checker::new(sets, question, derivation, initial)?;
    let shown = checker.shown(question.failure, Claim::CanHold)?;
    require(checker.sets.can_start_in(initial, &shown[0])?, "the property fails in some initial state")
}

fn require(holds: bool, what: &str) -> Outcome {
    if holds { Ok(()) } else { Err(Rejection::Flaw(what.into())) }
}

impl<'a, S: Sets> Checker<'a, S> {
    /// Checks the invariant, which every later obligation takes as given.
    fn new(
        sets: &'a mut S,
        question: &'a Question,
        derivation: &'a Derivation<S::Set>,
        initial: Situation,
    ) -> Outcome<Self> {
        let Derivation { control, places, invariant, .. } = derivation;
        require(*control != Control::Anywhere || question.is_safety(), "the program is followed closely enough")?;
        require(steps::is_start(sets.machine(), &places[0], initial)?, "the first place is the start")?;
        invariant.iter().try_for_each(|set| sets.admit(set))?;
        let steps = vec![None; places.len()];
        let mut checker = Checker { sets, question, derivation, steps, shown: FxHashMap::default() };
        let (everything, outside) = (checker.sets.constant(true), checker.complement(invariant)?);
        checker.sets.rule_out_start(initial, &outside[0], "initiation: the invariant holds at the start")?;
        let says_anything = invariant.iter().any(|set| *set != everything);
        for place in 0..places.len() {
            if says_anything && !checker.is_unreached(place) {
                let (steps, terms) = (checker.steps(place)?, &*checker.sets.machine().terms());
                let is_real = |edge: &&Edge| !edge.changes_nothing(terms);
                let breaches: Vec<_> =
                    steps.edges.iter().filter(is_real).map(|edge| (edge.clone(), outside[edge.to].clone())).collect();
                checker.rule_out_steps(place, &everything, &breaches, ("consecution", "the invariant is kept"))?;
            }
        }
        Ok(checker)
    }

    /// The states in which the derivation bears the claim out.
    fn shown(&mut self, id: FormulaId, claim: Claim) -> Outcome<Rc<Everywhere<S>>> {
        if let Some(shown) = self.shown.get(&(id, claim)) {
            return Ok(Rc::clone(shown));
        }
        let (derivation, none) = (self.derivation, Argument::default());
        let argument = derivation.arguments.get(&(id, claim)).unwrap_or(&none);
        let shown = Rc::new(deep(|| self.apply_rule(id, claim, argument))?);
        self.shown.insert((id, claim), Rc::clone(&shown));
        Ok(shown)
    }

    fn apply_rule(&mut self, id: FormulaId, claim: Claim, argument: &Argument<S::Set>) -> Outcome<Everywhere<S>> {
        let (formulas, fails) = (&self.question.formulas, claim == Claim::Fails);
        let (mut shown, places) = (self.spread(&argument.region)?, 0..self.steps.len());
        match formulas[id] {
            Formula::State(state) => shown = places.map(|at| self.state(at, state, !fails)).collect::<Outcome<_>>()?,
            Formula::Not(inner) => shown = self.shown(inner, claim.of_negated())?.to_vec(),
            Formula::And(ref parts) | Formula::Or(ref parts) => {
                let needs_all = matches!(formulas[id], Formula::And(_)) != fails;
                shown.fill(self.sets.constant(needs_all));
                for &part in parts {
                    let own = self.shown(part, formulas.claim_of_part(id, claim, part))?;
                    for (all, own) in shown.iter_mut().zip(own.iter()) {
                        *all = if needs_all { self.sets.and(all, own)? } else { self.sets.or(all, own)? };
                    }
                }
            }
            Formula::Exists(var, body) => {
                let body = self.shown(body, claim)?;
                for place in places {
                    let cases = if fails { self.sets.not(&body[place])? } else { body[place].clone() };
                    let some = self.sets.exists(var, &cases)?;
                    let breach = if fails { some } else { self.sets.not(&some)? };
                    let what = ("quantifier", "the claim holds for the values of its variable");
                    self.rule_out(place, &[shown[place].clone(), breach], what)?;
                }
            }
            Formula::Next(inner) => {
                let inner = self.shown(inner, claim)?;
                for place in places {
                    match fails {
                        true => self.every_step(place, &shown[place], &inner)?,
                        false => self.some_step(place, &shown[place], &inner, claim)?,
                    }
                }
            }
            Formula::Until(hold, goal) if fails => {
                let (broken, missed) = (self.shown(hold, claim)?, self.shown(goal, claim)?);
                for place in places {
                    let what = ("safety", "nothing holds that the property forbids, and no step shows a fault");
                    self.require_within(place, &shown[place], &missed[place], what)?;
                    let going_on = self.sets.without(&shown[place], &broken[place])?;
                    self.every_step(place, &going_on, &shown)?;
                }
            }
            Formula::Until(hold, goal) => {
                let hold = self.shown(hold, claim.aside())?;
                shown = self.shown(goal, claim)?.to_vec();
                self.approach(&hold, &mut shown, &argument.stages, claim)?;
            }
            Formula::Always(hold) if fails => {
                let broken = self.shown(hold, claim)?;
                shown = self.inevitable(&broken, &argument.layers)?;
            }
            Formula::Always(hold) => {
                let hold = self.shown(hold, claim.aside())?;
                for place in places {
                    self.require_within(place, &shown[place], &hold[place], ("region", "what must go on holds"))?;
                    self.some_step(place, &shown[place], &shown, claim)?;
                    self.wait_can_end(place, &shown, claim)?;
                }
                self.serve_all(&shown, &argument.tours, claim)?;
            }
        }
        Ok(shown)
    }

    /// Where a state formula has this value.
    fn state(&mut self, place: PlaceId, formula: Term, value: bool) -> Outcome<S::Set> {
        if self.is_unreached(place) {
            return Ok(self.sets.constant(true));
        }
        let (Derivation { control, places, .. }, machine) = (self.derivation, self.sets.machine());
        let (formula, labels) = (machine.terms().signed(formula, value), machine.labels.all());
        let is_labelled = |machine: &mut Machine, term| labels.iter().any(|&var| machine.terms().mentions(term, var));
        let known =
            if is_labelled(machine, formula) { self.steps(place)?.node.labels.clone() } else { Default::default() };
        let machine = self.sets.machine();
        machine.tick()?;
        let mut regressed = machine.regress(places[place].situation, formula, &known)?;
        if *control == Control::Anywhere {
            let whatever = labels.iter().fold(regressed, |body, &label| machine.terms().forall(label, body));
            regressed = machine.regress(machine.any, whatever, &[])?;
        }
        let regressed = if is_labelled(machine, regressed) { Term::FALSE } else { regressed };
        Ok(self.sets.of(regressed)?)
    }

    /// From these states, every step leads into the target.
    fn every_step(&mut self, place: PlaceId, from: &S::Set, target: &[S::Set]) -> Outcome {
        if self.is_void(place, from) {
            return Ok(());
        }
        let (steps, mut breaches) = (self.all_steps(place, from)?, Vec::new());
        for edge in steps.edges.iter() {
            if !self.is_unreached(edge.to) {
                breaches.push((edge.clone(), self.sets.not(&target[edge.to])?));
            }
        }
        self.rule_out_steps(place, from, &breaches, ("consecution", "the region is kept"))
    }

    /// From these states, some step leads into the target.
    fn some_step(&mut self, place: PlaceId, from: &S::Set, target: &[S::Set], claim: Claim) -> Outcome {
        self.some_step_among(|_| true, place, from, target, claim)
    }

    /// Cutting one wait into endlessly many parts is no path, so a region must go on without that. A fair path never
    /// does it.
    fn wait_can_end(&mut self, place: PlaceId, region: &[S::Set], claim: Claim) -> Outcome {
        if self.question.is_fair || !self.sets.machine().is_waiting(self.derivation.places[place].location) {
            return Ok(());
        }
        let goes_on = |edge: &Edge| edge.act.as_ref().is_none_or(Act::is_wait);
        self.some_step_among(goes_on, place, &region[place], region, claim).map_err(|rejection| match rejection {
            Rejection::Flaw(_) => Error::undecided("the endless path that was found may cut one wait endlessly").into(),
            unfinished => unfinished,
        })
    }

    fn some_step_among(
        &mut self,
        counts: fn(&Edge) -> bool,
        place: PlaceId,
        from: &S::Set,
        target: &[S::Set],
        claim: Claim,
    ) -> Outcome {
        if self.is_void(place, from) {
            return Ok(());
        }
        let mut stranded = vec![from.clone()];
        for edge in self.steps(place)?.edges.iter().filter(|edge| counts(edge)) {
            let leads = self.leading(edge, &target[edge.to], claim)?;
            stranded.push(self.sets.not(&leads)?);
        }
        self.rule_out(place, &stranded, ("progress", "some step leads where it should"))
    }

    /// A claim about every world cannot choose what follows an action, unless that is drawn.
    fn leading(&mut self, edge: &Edge, target: &S::Set, claim: Claim) -> Outcome<S::Set> {
        if *target == self.sets.constant(false) {
            return Ok(target.clone());
        }
        let may_choose = claim == Claim::CanHold || self.sets.machine().only_draws_vary();
        let outcomes = if may_choose { Outcomes::Some } else { Outcomes::Every };
        Ok(self.sets.leading(&self.derivation.places[edge.from], edge, target, outcomes)?)
    }

    fn steps(&mut self, place: PlaceId) -> Outcome<Rc<Steps>> {
        if let Some(steps) = &self.steps[place] {
            return Ok(Rc::clone(steps));
        }
        let Derivation { control, places, .. } = self.derivation;
        let steps = Rc::new(Steps::at(self.sets.machine(), *control, places, place)?);
        Ok(Rc::clone(self.steps[place].insert(steps)))
    }

    /// The steps of a place, once it is shown that these states have no others.
    fn all_steps(&mut self, place: PlaceId, from: &S::Set) -> Outcome<Rc<Steps>> {
        let steps = self.steps(place)?;
        let stray = self.sets.of(steps.stray)?;
        self.rule_out(place, &[from.clone(), stray], ("consecution", "every step leads to a place of the proof"))?;
        Ok(steps)
    }

    fn is_unreached(&self, place: PlaceId) -> bool {
        self.derivation.invariant[place] == self.sets.constant(false)
    }

    fn is_void(&self, place: PlaceId, set: &S::Set) -> bool {
        self.is_unreached(place) || *set == self.sets.constant(false)
    }

    fn obligation(&self, place: PlaceId, wording: Wording) -> Obligation<'a, S::Set> {
        Obligation { place: &self.derivation.places[place], invariant: &self.derivation.invariant[place], wording }
    }

    fn rule_out(&mut self, place: PlaceId, parts: &[S::Set], what: Wording) -> Outcome {
        if parts.iter().any(|part| self.is_void(place, part)) {
            return Ok(());
        }
        self.sets.rule_out(&self.obligation(place, what), parts)
    }

    fn require_within(&mut self, place: PlaceId, part: &S::Set, whole: &S::Set, what: Wording) -> Outcome {
        let outside = self.sets.not(whole)?;
        self.rule_out(place, &[part.clone(), outside], what)
    }

    /// None of the steps leads from these states into the set that it is paired with.
    fn rule_out_steps(&mut self, place: PlaceId, from: &S::Set, steps: &[(Edge, S::Set)], what: Wording) -> Outcome {
        let nothing = self.sets.constant(false);
        let steps: Vec<_> = steps.iter().filter(|step| step.0.guard != Term::FALSE && step.1 != nothing).collect();
        if steps.is_empty() || self.is_void(place, from) {
            return Ok(());
        }
        self.sets.rule_out_steps(&self.obligation(place, what), from, &steps)
    }

    fn complement(&mut self, sets: &[S::Set]) -> Outcome<Everywhere<S>> {
        sets.iter().map(|set| Ok(self.sets.not(set)?)).collect()
    }

    fn spread(&mut self, region: &Region<S::Set>) -> Outcome<Everywhere<S>> {
        let mut all = vec![self.sets.constant(false); self.steps.len()];
        self.add(&mut all, region)?;
        Ok(all)
    }

    fn add(&mut self, all: &mut [S::Set], region: &Region<S::Set>) -> Outcome {
        for (place, set) in region {
            self.sets.admit(set)?;
            all[*place] = self.sets.or(&all[*place], set)?;
        }
        Ok(())
    }
}
