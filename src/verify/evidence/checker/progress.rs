//! The proof rules for what must come about: stages toward a goal, and rankings against endless paths.

use indexmap::{IndexMap, IndexSet};
use num_rational::BigRational;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::sets::{Outcome, Sets};
use super::{Checker, Everywhere, require};
use crate::logic::{Op, Term, Type, deep};
use crate::verify::ctl::Claim;
use crate::verify::evidence::{Approach, Layer, PlaceId, Ranking, Region, Stage, Tour};
use crate::verify::model::fairness::{self, Process};
use crate::verify::model::{Edge, Machine};

/// A real number must fall by this much, or by an amount that never changes, for the fall to count.
const LEAST_FALL: (i32, i32) = (1, 1_000_000);

/// The states that a path is taken to stay in. A place that is left out has none.
type Within<S> = IndexMap<PlaceId, <S as Sets>::Set, FxBuildHasher>;
/// For the edges at some positions of some places, a stronger guard under which that path takes them.
type Guards = FxHashMap<(PlaceId, usize), Term>;

impl<S: Sets> Checker<'_, S> {
    /// Adds each stage to the states from which some path through `hold` is known to reach a goal.
    pub(super) fn approach(
        &mut self,
        hold: &[S::Set],
        reached: &mut Everywhere<S>,
        stages: &[Stage<S::Set>],
        claim: Claim,
    ) -> Outcome {
        for Stage { region, approach } in stages {
            for (place, set) in region {
                let new = self.sets.without(set, &reached[*place])?;
                self.require_within(*place, &new, &hold[*place], ("progress", "what must hold on the way holds"))?;
                if let Approach::Step = approach {
                    self.some_step(*place, &new, reached, claim)?;
                }
            }
            match approach {
                Approach::Step => {}
                // Every world has a fair path from each state, since a configuration with no step repeats.
                Approach::Inevitable(ranking) => {
                    self.inevitable(reached, &[Layer { region: region.clone(), ranking: ranking.clone() }])?;
                }
                Approach::Nearer { distance, stages } => {
                    self.get_nearer(hold, reached, region, *distance, stages, claim)?
                }
            }
            self.add(reached, region)?;
        }
        Ok(())
    }

    /// Induction on a distance that is never negative. Its mark stands for any value that it may have at first.
    fn get_nearer(
        &mut self,
        hold: &[S::Set],
        reached: &[S::Set],
        region: &Region<S::Set>,
        distance: Term,
        stages: &[Stage<S::Set>],
        claim: Claim,
    ) -> Outcome {
        let machine = self.sets.machine();
        let (mark, [is_marked, is_nearer]) = machine.against_mark(distance);
        let mut is_independent = machine.is_of_state(distance) && !machine.terms().mentions(distance, mark);
        let is_negative = machine.terms().lt(distance, Term::ZERO);
        for set in hold.iter().chain(reached).chain(region.iter().map(|part| &part.1)).chain(&self.derivation.invariant)
        {
            is_independent &= self.sets.exists(mark, set)? == *set;
        }
        require(is_independent, "a distance and its region speak of the state alone")?;
        let mut nearer = reached.to_vec();
        for (place, set) in region {
            let (is_negative, is_nearer) =
                (self.state(*place, is_negative, true)?, self.state(*place, is_nearer, true)?);
            self.rule_out(*place, &[set.clone(), is_negative], ("measure", "the distance is not negative"))?;
            let own = self.sets.and(set, &is_nearer)?;
            nearer[*place] = self.sets.or(&nearer[*place], &own)?;
        }
        deep(|| self.approach(hold, &mut nearer, stages, claim))?;
        for (place, set) in region {
            let is_marked = self.state(*place, is_marked, true)?;
            let start = self.sets.and(set, &is_marked)?;
            self.require_within(*place, &start, &nearer[*place], ("measure", "the distance can be made less"))?;
        }
        Ok(())
    }

    /// From each state of the region, a path within it leads to a step that is fair to any given process.
    pub(super) fn serve_all(&mut self, region: &[S::Set], tours: &[Tour<S::Set>], claim: Claim) -> Outcome {
        let (mut places, mut processes) = (Vec::new(), IndexSet::<Box<Process>>::new());
        for place in (0..region.len()).filter(|_| self.question.is_fair) {
            if !self.is_void(place, &region[place]) {
                let steps = self.all_steps(place, &region[place])?;
                processes.extend(fairness::processes(steps.edges.iter()).into_iter().map(Box::from));
                places.push(place);
            }
        }
        for process in processes {
            let mut served = vec![self.sets.constant(false); region.len()];
            for &place in &places {
                for edge in self.fair_edges(place, &process)? {
                    let leads = self.leading(&edge, &region[edge.to], claim)?;
                    served[place] = self.sets.or(&served[place], &leads)?;
                }
            }
            let stages = tours.iter().find(|tour| tour.0 == process).map_or(&[][..], |tour| &tour.1);
            self.approach(region, &mut served, stages, claim)?;
            for &place in &places {
                self.require_within(place, &region[place], &served[place], ("fairness", "each process gets its turn"))?;
            }
        }
        Ok(())
    }

    /// The edges of a place, each guarded so that taking it is fair to the process.
    fn fair_edges(&mut self, place: PlaceId, process: &Process) -> Outcome<Vec<Edge>> {
        let (steps, location) = (self.steps(place)?, self.derivation.places[place].location);
        let machine = self.sets.machine();
        let excuse = fairness::need_not_move(machine, location, &steps.node, &steps.edges, process);
        let fair = |edge: &Edge| match fairness::moves(edge, process) {
            true => edge.clone(),
            false => Edge { guard: machine.terms().and([edge.guard, excuse]), ..edge.clone() },
        };
        Ok(steps.edges.iter().map(fair).collect())
    }

    /// The goal, and the layers from which every fair path comes to it.
    pub(super) fn inevitable(&mut self, goal: &[S::Set], layers: &[Layer<S::Set>]) -> Outcome<Everywhere<S>> {
        let mut others: Within<S> = self.complement(goal)?.into_iter().enumerate().collect();
        self.peel(&mut others, layers, &Guards::default())?;
        self.complement(&others.into_values().collect::<Vec<_>>())
    }

    /// Takes layers out of the states that a fair path might stay in for ever.
    fn peel(&mut self, within: &mut Within<S>, layers: &[Layer<S::Set>], guards: &Guards) -> Outcome {
        for Layer { region, ranking } in layers {
            let mut layer = Within::<S>::default();
            for (place, set) in region {
                self.sets.admit(set)?;
                let Some(left) = within.get_mut(place) else { continue };
                let (part, own) = (self.sets.and(left, set)?, layer.entry(*place).or_insert(self.sets.constant(false)));
                (*own, *left) = (self.sets.or(own, &part)?, self.sets.without(left, set)?);
            }
            layer.retain(|&place, set| !self.is_void(place, set));
            for (&place, set) in &layer {
                let edges = self.all_steps(place, set)?.edges.clone();
                let onwards = self.leading_within(edges, within, guards);
                self.rule_out_steps(place, set, &onwards, ("ranking", "a later layer is not entered"))?;
            }
            deep(|| self.rank(&layer, ranking, guards))?;
        }
        Ok(())
    }

    /// No fair path stays within these states for ever.
    fn rank(&mut self, within: &Within<S>, ranking: &Ranking<S::Set>, guards: &Guards) -> Outcome {
        match ranking {
            Ranking::Impossible => within.iter().try_for_each(|(&place, set)| {
                let edges = self.steps(place)?.edges.clone();
                let staying = self.leading_within(edges, within, guards);
                self.rule_out_steps(place, set, &staying, ("ranking", "the layer is not kept"))
            }),
            Ranking::Unfair(process) => within.iter().try_for_each(|(&place, set)| {
                require(self.question.is_fair, "fairness is assumed")?;
                let edges = self.fair_edges(place, process)?;
                let staying = self.leading_within(edges, within, guards);
                self.rule_out_steps(place, set, &staying, ("fairness", "the layer is not kept fairly"))
            }),
            Ranking::Layers(layers) => {
                let mut others = within.clone();
                self.peel(&mut others, layers, guards)?;
                self.rank(&others, &Ranking::Impossible, guards)
            }
            Ranking::Measure { measure, below, level } => {
                let [when_below, when_level] = self.never_grows(within, *measure, guards)?;
                deep(|| self.rank(within, below, &when_below))?;
                deep(|| self.rank(within, level, &when_level))
            }
        }
    }

    /// Gives the guards of a path on which the measure stays below zero, and of one on which it has stopped falling.
    fn never_grows(&mut self, within: &Within<S>, measure: Term, guards: &Guards) -> Outcome<[Guards; 2]> {
        require(self.sets.machine().is_of_state(measure), "a measure speaks of the state alone")?;
        let (mut when_below, mut when_level) = (Guards::default(), Guards::default());
        for (&place, set) in within {
            let mut edges = self.steps(place)?.edges.clone();
            let machine = self.sets.machine();
            let before = machine.regress(self.derivation.places[place].situation, measure, &[])?;
            for (at, edge) in edges.iter_mut().enumerate().filter(|edge| within.contains_key(&edge.1.to)) {
                let after = edge.regress(machine, measure)?;
                let fall = machine.terms().sub(before, after);
                let (falls, terms) = (counts_as_fall(machine, fall), machine.terms());
                let guard = guards.get(&(place, at)).copied().unwrap_or(Term::TRUE);
                let (is_below, grows) = (terms.lt(before, Term::ZERO), terms.lt(fall, Term::ZERO));
                let is_not_level = terms.or([is_below, falls]);
                when_below.insert((place, at), terms.and([guard, is_below]));
                when_level.insert((place, at), terms.and_not(guard, is_not_level));
                edge.guard = terms.and([edge.guard, grows]);
            }
            let growing = self.leading_within(edges, within, guards);
            self.rule_out_steps(place, set, &growing, ("measure", "the measure is not raised"))?;
        }
        Ok([when_below, when_level])
    }

    /// Of all the edges of a place, those that may lead into the states, each with the states at its end.
    fn leading_within(&mut self, edges: Vec<Edge>, within: &Within<S>, guards: &Guards) -> Vec<(Edge, S::Set)> {
        let mut steps = Vec::new();
        for (at, mut edge) in edges.into_iter().enumerate() {
            if let Some(target) = within.get(&edge.to).filter(|target| !self.is_void(edge.to, target)) {
                let guard = guards.get(&(edge.from, at)).copied();
                edge.guard = self.sets.machine().terms().and(guard.into_iter().chain([edge.guard]));
                steps.push((edge, target.clone()));
            }
        }
        steps
    }
}

/// That a fall is at least one of finitely many positive amounts that never change. A measure that is never negative
/// and never grows can fall so only finitely often.
pub fn counts_as_fall(machine: &mut Machine, fall: Term) -> Term {
    let terms = machine.terms();
    if terms.ty(fall) == Type::Int {
        return terms.lt(Term::ZERO, fall);
    }
    let mut amounts = vec![fall, terms.number(BigRational::new(LEAST_FALL.0.into(), LEAST_FALL.1.into()))];
    amounts.extend(terms.subterms([fall]).into_iter().filter(|&part| matches!(terms.op(part), Op::Fluent(_))));
    amounts.retain(|&amount| machine.is_static(amount) && machine.terms().ty(amount).is_number());
    let terms = machine.terms();
    let reaches = |amount| {
        let sides = [terms.lt(Term::ZERO, amount), terms.le(amount, fall)];
        terms.and(sides)
    };
    let cases: Vec<Term> = amounts.into_iter().map(reaches).collect();
    terms.or(cases)
}
