//! The search for a ranking: measures that never grow, which show that no path goes on for ever.
//!
//! On an endless path, such a measure either stays at zero or above, and so in the end stops falling by any fixed
//! amount, or it goes below zero and stays there. Each case says more of the steps that recur, until none can.

use petgraph::algo::kosaraju_scc;
use petgraph::graphmap::DiGraphMap;
use rustc_hash::FxHashMap;

use crate::error::Result;
use crate::logic::{Term, deep};
use crate::verify::evidence::{Layer, Ranking, counts_as_fall};
use crate::verify::model::fairness::{self, Process};
use crate::verify::model::{EdgeId, Graph, Machine, NodeId};

/// An edge, and the condition under which it may be taken again and again.
type Step = (EdgeId, Term);

struct Search<'a> {
    machine: &'a mut Machine,
    graph: &'a Graph,
    /// Each process, with the condition under which each edge is fair to it.
    fair: Vec<(&'a Process, &'a Vec<Term>)>,
}

/// The nodes that a fair path may come to again and again if it stays within the sets, and a ranking of the others.
pub fn rank(
    machine: &mut Machine,
    graph: &Graph,
    within: &[Term],
    fair: &[Vec<Term>],
    measures: &[Term],
) -> Result<(Ranking<Term>, Vec<NodeId>)> {
    let mut steps = Vec::new();
    for (id, edge) in graph.edges.iter().enumerate() {
        let arrives = edge.regress(machine, within[edge.to])?;
        steps.push((id, machine.terms().and([within[edge.from], edge.guard, edge.outcome, arrives])));
    }
    let fair = fairness::processes(graph.edges.iter()).into_iter().zip(fair).collect();
    let (mut search, mut layers, mut recurrent) = (Search { machine, graph, fair }, Vec::new(), Vec::new());
    for (nodes, cycle) in search.possible_components(steps)? {
        match search.of_cycle(&cycle, measures)? {
            Some(ranking) => layers.push(layer(&nodes, ranking)),
            None => recurrent.extend(nodes),
        }
    }
    Ok((Ranking::Layers(layers), recurrent))
}

/// The strongly connected components, each after those that it leads to.
pub fn components(steps: impl Iterator<Item = (NodeId, NodeId)>) -> Vec<Vec<NodeId>> {
    kosaraju_scc(&DiGraphMap::<NodeId, ()>::from_edges(steps))
}

fn layer(nodes: &[NodeId], ranking: Ranking<Term>) -> Layer<Term> {
    Layer { region: nodes.iter().map(|&node| (node, Term::TRUE)).collect(), ranking }
}

impl Search<'_> {
    fn of_steps(&mut self, steps: Vec<Step>, measures: &[Term]) -> Result<Option<Ranking<Term>>> {
        let mut layers = Vec::new();
        for (nodes, cycle) in self.possible_components(steps)? {
            let Some(ranking) = self.of_cycle(&cycle, measures)? else { return Ok(None) };
            layers.push(layer(&nodes, ranking));
        }
        Ok(Some(Ranking::Layers(layers)))
    }

    fn of_cycle(&mut self, cycle: &[Step], measures: &[Term]) -> Result<Option<Ranking<Term>>> {
        if cycle.is_empty() {
            return Ok(Some(Ranking::Impossible));
        }
        for (process, is_fair) in self.fair.clone() {
            if !self.any_can(cycle.iter().map(|step| [step.1, is_fair[step.0]]))? {
                return Ok(Some(Ranking::Unfair(process.into())));
            }
        }
        deep(|| self.by_a_measure(cycle, measures))
    }

    /// Only the steps that seem to lie on a cycle are worth asking the solver about.
    fn possible_components(&mut self, mut steps: Vec<Step>) -> Result<Vec<(Vec<NodeId>, Vec<Step>)>> {
        steps.retain(|step| step.1 != Term::FALSE);
        let mut impossible = Vec::new();
        for step in self.components(&steps).into_iter().flat_map(|component| component.1) {
            impossible.extend((!self.machine.is_satisfiable(step.1)?).then_some(step.0));
        }
        impossible.sort_unstable();
        steps.retain(|step| impossible.binary_search(&step.0).is_err());
        Ok(self.components(&steps))
    }

    /// Each component with the steps inside it.
    fn components(&self, steps: &[Step]) -> Vec<(Vec<NodeId>, Vec<Step>)> {
        let ends = |step: &Step| (self.graph.edges[step.0].from, self.graph.edges[step.0].to);
        let all = components(steps.iter().map(ends));
        let members = all.iter().enumerate().flat_map(|(at, nodes)| nodes.iter().map(move |&node| (node, at)));
        let component: FxHashMap<NodeId, usize> = members.collect();
        let mut all: Vec<_> = all.into_iter().map(|nodes| (nodes, Vec::new())).collect();
        for step in steps.iter().filter(|step| component[&ends(step).0] == component[&ends(step).1]) {
            all[component[&ends(step).0]].1.push(*step);
        }
        all
    }

    fn any_can(&mut self, pairs: impl Iterator<Item = [Term; 2]>) -> Result<bool> {
        let terms = self.machine.terms();
        let cases: Vec<Term> = pairs.map(|pair| terms.and(pair)).collect();
        let any = terms.or(cases);
        self.machine.is_satisfiable(any)
    }

    /// Any measure that never grows only adds to what is known, so there is no need to go back on one.
    fn by_a_measure(&mut self, cycle: &[Step], measures: &[Term]) -> Result<Option<Ranking<Term>>> {
        let mut best = None;
        for &measure in measures {
            let Some([below, level]) = self.in_the_end(cycle, measure)? else { continue };
            let mut is_decisive = false;
            for step in &below {
                is_decisive = is_decisive || !self.machine.is_satisfiable(step.1)?;
            }
            if is_decisive || best.is_none() {
                best = Some((measure, below, level));
            }
            if is_decisive {
                break;
            }
        }
        let Some((measure, below, level)) = best else { return Ok(None) };
        let others: Vec<Term> = measures.iter().copied().filter(|&other| other != measure).collect();
        let Some(below) = self.of_steps(below, &others)? else { return Ok(None) };
        Ok(self.of_steps(level, &others)?.map(|level| Ranking::Measure {
            measure,
            below: below.into(),
            level: level.into(),
        }))
    }

    /// The steps while the measure is below zero, and while it is not and does not fall. `None` if it can grow or
    /// cannot fall.
    fn in_the_end(&mut self, cycle: &[Step], measure: Term) -> Result<Option<[Vec<Step>; 2]>> {
        let (mut grows, mut falls, mut below, mut level) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for &(id, condition) in cycle {
            self.machine.tick()?;
            let edge = &self.graph.edges[id];
            let before = self.machine.regress(self.graph.situation(edge.from), measure, &[])?;
            let after = edge.regress(self.machine, measure)?;
            let fall = self.machine.terms().sub(before, after);
            let (counts, terms) = (counts_as_fall(self.machine, fall), self.machine.terms());
            let is_below = terms.lt(before, Term::ZERO);
            let is_not_level = terms.or([is_below, counts]);
            grows.push([condition, terms.lt(fall, Term::ZERO)]);
            falls.push([condition, counts]);
            below.push((id, terms.and([condition, is_below])));
            level.push((id, terms.and_not(condition, is_not_level)));
        }
        let is_useless = falls.iter().all(|pair| pair[1] == Term::FALSE)
            || self.any_can(grows.into_iter())?
            || !self.any_can(falls.into_iter())?;
        Ok((!is_useless).then_some([below, level]))
    }
}
