//! Showing that no path goes on for ever, by measures that never grow.
//!
//! On an endless path, such a measure either stays at zero or above, and so in the end stops falling by any fixed
//! amount, or it goes below zero and stays there. Each case says more of the steps that recur, until none can.

use num_rational::BigRational;
use petgraph::algo::kosaraju_scc;
use petgraph::graphmap::DiGraphMap;
use rustc_hash::FxHashMap;

use crate::error::Result;
use crate::logic::{Op, Term, Type, deep};
use crate::verify::model::{EdgeId, Graph, Machine, NodeId};

/// A real number must fall by this much, or by an amount that never changes, for the fall to count.
const LEAST_FALL: (i32, i32) = (1, 1_000_000);

/// An edge, and the condition under which it may be taken again and again.
type Step = (EdgeId, Term);

struct Ranking<'a> {
    machine: &'a mut Machine,
    graph: &'a Graph,
    fair: &'a [Vec<Term>],
}

/// The nodes that a fair path may come to again and again if it stays within the sets.
pub fn recurrent_nodes(
    machine: &mut Machine,
    graph: &Graph,
    within: &[Term],
    fair: &[Vec<Term>],
    measures: &[Term],
) -> Result<Vec<NodeId>> {
    let mut steps = Vec::new();
    for (id, edge) in graph.edges.iter().enumerate() {
        let arrives = edge.regress(machine, within[edge.to])?;
        steps.push((id, machine.terms().and([within[edge.from], edge.guard, edge.outcome, arrives])));
    }
    let (mut ranking, mut nodes) = (Ranking { machine, graph, fair }, Vec::new());
    for cycle in ranking.possible_cycles(steps)? {
        if ranking.may_recur(&cycle, measures)? {
            nodes.extend(cycle.iter().map(|step| graph.edges[step.0].from));
        }
    }
    Ok(nodes)
}

impl Ranking<'_> {
    fn cannot_recur(&mut self, steps: Vec<Step>, measures: &[Term]) -> Result<bool> {
        for cycle in self.possible_cycles(steps)? {
            if self.may_recur(&cycle, measures)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn may_recur(&mut self, cycle: &[Step], measures: &[Term]) -> Result<bool> {
        Ok(self.is_fair(cycle)? && !deep(|| self.is_ranked(cycle, measures))?)
    }

    fn possible_cycles(&mut self, steps: Vec<Step>) -> Result<Vec<Vec<Step>>> {
        let mut possible = Vec::new();
        for step in self.cycles(steps).into_iter().flatten() {
            possible.extend(self.machine.is_satisfiable(step.1)?.then_some(step));
        }
        Ok(self.cycles(possible))
    }

    /// The steps inside each strongly connected component.
    fn cycles(&self, mut steps: Vec<Step>) -> Vec<Vec<Step>> {
        steps.retain(|step| step.1 != Term::FALSE);
        let ends = |step: &Step| (self.graph.edges[step.0].from, self.graph.edges[step.0].to);
        let components = kosaraju_scc(&DiGraphMap::<NodeId, ()>::from_edges(steps.iter().map(ends)));
        let members = components.iter().enumerate().flat_map(|(at, nodes)| nodes.iter().map(move |&node| (node, at)));
        let (component, mut cycles): (FxHashMap<NodeId, usize>, _) =
            (members.collect(), vec![vec![]; components.len()]);
        for step in steps.into_iter().filter(|step| component[&ends(step).0] == component[&ends(step).1]) {
            cycles[component[&ends(&step).0]].push(step);
        }
        cycles.retain(|cycle| !cycle.is_empty());
        cycles
    }

    fn is_fair(&mut self, cycle: &[Step]) -> Result<bool> {
        for process in self.fair {
            if !self.any_can(cycle.iter().map(|step| [step.1, process[step.0]]))? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn any_can(&mut self, pairs: impl Iterator<Item = [Term; 2]>) -> Result<bool> {
        let terms = self.machine.terms();
        let cases: Vec<Term> = pairs.map(|pair| terms.and(pair)).collect();
        let any = terms.or(cases);
        self.machine.is_satisfiable(any)
    }

    /// Any measure that never grows only adds to what is known, so there is no need to go back on one.
    fn is_ranked(&mut self, cycle: &[Step], measures: &[Term]) -> Result<bool> {
        let mut best = None;
        for &measure in measures {
            let Some(above) = self.staying_above(cycle, measure)? else { continue };
            let is_below = self.machine.terms().lt(measure, Term::ZERO);
            let below: Vec<Step> =
                cycle.iter().map(|step| (step.0, self.machine.terms().and([step.1, is_below]))).collect();
            let mut is_decisive = false;
            for step in &below {
                is_decisive = is_decisive || !self.machine.is_satisfiable(step.1)?;
            }
            if is_decisive || best.is_none() {
                best = Some((measure, above, below));
            }
            if is_decisive {
                break;
            }
        }
        let Some((used, above, below)) = best else { return Ok(false) };
        let others: Vec<Term> = measures.iter().copied().filter(|&measure| measure != used).collect();
        Ok(self.cannot_recur(below, &others)? && self.cannot_recur(above, &others)?)
    }

    /// The steps on which the measure does not fall, unless it can grow or cannot fall.
    fn staying_above(&mut self, cycle: &[Step], measure: Term) -> Result<Option<Vec<Step>>> {
        let (mut grows, mut falls) = (Vec::new(), Vec::new());
        for step in cycle {
            self.machine.tick()?;
            let later = self.graph.edges[step.0].regress(self.machine, measure)?;
            let fall = self.machine.terms().sub(measure, later);
            grows.push([step.1, self.machine.terms().lt(fall, Term::ZERO)]);
            falls.push([step.1, self.counts(fall)]);
        }
        if falls.iter().all(|pair| pair[1] == Term::FALSE)
            || self.any_can(grows.into_iter())?
            || !self.any_can(falls.iter().copied())?
        {
            return Ok(None);
        }
        let terms = self.machine.terms();
        let is_above = terms.le(Term::ZERO, measure);
        let steady = |(step, [condition, falls]): (&Step, [Term; 2])| {
            let stays = terms.and_not(is_above, falls);
            (step.0, terms.and([condition, stays]))
        };
        Ok(Some(cycle.iter().zip(falls).map(steady).collect()))
    }

    /// That a fall is at least one of finitely many positive amounts that never change.
    fn counts(&mut self, fall: Term) -> Term {
        let terms = self.machine.terms();
        if terms.ty(fall) == Type::Int {
            return terms.lt(Term::ZERO, fall);
        }
        let mut amounts = vec![fall, terms.number(BigRational::new(LEAST_FALL.0.into(), LEAST_FALL.1.into()))];
        amounts.extend(terms.subterms([fall]).into_iter().filter(|&part| matches!(terms.op(part), Op::Fluent(_))));
        amounts.retain(|&amount| self.machine.is_static(amount) && self.machine.terms().ty(amount).is_number());
        let terms = self.machine.terms();
        let reaches = |amount| {
            let sides = [terms.lt(Term::ZERO, amount), terms.le(amount, fall)];
            terms.and(sides)
        };
        let cases: Vec<Term> = amounts.into_iter().map(reaches).collect();
        terms.or(cases)
    }
}
