//! Inductive invariants: the largest that can be made of given candidates, and the part of one that a proof needs.

use std::collections::BTreeSet;

use indexmap::IndexSet;

use super::graph::{Edge, Graph, NodeId};
use super::machine::Machine;
use crate::error::{Error, Result};
use crate::logic::Term;

/// For each node, the conjunction of its candidates that no step from the others can break (Houdini).
pub fn strongest(
    machine: &mut Machine,
    graph: &Graph,
    mut candidates: impl FnMut(&mut Machine, NodeId) -> Result<Vec<Term>>,
) -> Result<Vec<Term>> {
    let mut fresh = |machine: &mut Machine, node| {
        let held = machine.interpreter.free_vars(graph.location(node)).to_vec();
        let mut all: IndexSet<Term> = candidates(machine, node)?.into_iter().collect();
        all.retain(|&one| !one.is_constant() && machine.terms().free_vars(one).iter().all(|var| held.contains(var)));
        Ok::<_, Error>(all)
    };
    // A node has none while no step is seen to reach it.
    let mut kept: Vec<Option<IndexSet<Term>>> = vec![None; graph.ids().len()];
    let mut first = IndexSet::new();
    for candidate in fresh(machine, 0)? {
        let initially = machine.regress(graph.initial, candidate, &[])?;
        first.extend(machine.projector().is_known(graph.initial.knowledge, initially)?.then_some(candidate));
    }
    kept[0] = Some(first);
    let mut pending = BTreeSet::from([0]);
    while let Some(node) = pending.pop_first() {
        for edge in &graph.edges[graph.node(node).outgoing.clone()] {
            machine.tick()?;
            let before = kept[node].clone().unwrap_or_default();
            let step = edge.condition(machine, graph)?;
            let step = machine.terms().and(before.iter().copied().chain([step]));
            if kept[edge.to].is_none() && machine.is_satisfiable(step)? {
                kept[edge.to] = Some(fresh(machine, edge.to)?);
                pending.insert(edge.to);
            }
            if let Some(after) = &mut kept[edge.to]
                && drop_broken(machine, edge, step, &before, after)?
            {
                pending.insert(edge.to);
            }
        }
    }
    Ok(kept.into_iter().map(|all| all.map_or(Term::FALSE, |all| machine.terms().and(all))).collect())
}

/// Gives whether there were any.
fn drop_broken(
    machine: &mut Machine,
    edge: &Edge,
    step: Term,
    before: &IndexSet<Term>,
    after: &mut IndexSet<Term>,
) -> Result<bool> {
    let (count, mut doubted) = (after.len(), Vec::new());
    for &candidate in after.iter() {
        let regressed = edge.regress(machine, candidate)?;
        doubted.extend((regressed != Term::TRUE && !before.contains(&regressed)).then_some((candidate, regressed)));
    }
    while !doubted.is_empty() {
        let all = machine.terms().and(doubted.iter().map(|pair| pair.1));
        let breaks = machine.terms().and_not(step, all);
        let Some(mut model) = machine.model(breaks)? else { break };
        let is_false = |pair: &mut (Term, Term)| model.value(machine.terms(), pair.1) == Some(Term::FALSE);
        let mut broken: Vec<_> = doubted.extract_if(.., is_false).collect();
        // A model gives no value to a quantifier.
        for pair in if broken.is_empty() { std::mem::take(&mut doubted) } else { Vec::new() } {
            let breaks = machine.terms().and_not(step, pair.1);
            broken.extend(machine.is_satisfiable(breaks)?.then_some(pair));
        }
        after.retain(|candidate| broken.iter().all(|pair| pair.0 != *candidate));
    }
    Ok(after.len() < count)
}

/// An inductive invariant that rules out the bad states, without the conjuncts that it does not need for that.
pub fn trimmed(machine: &mut Machine, graph: &Graph, invariant: &[Term], bad: Term) -> Result<Vec<Term>> {
    let parts: Vec<Vec<Term>> = invariant.iter().map(|&formula| machine.terms().conjuncts(formula)).collect();
    let mut needed = vec![IndexSet::new(); parts.len()];
    let mut pending = Vec::new();
    for node in graph.ids() {
        let (sensed, is_bad) = (machine.sensed(graph.situation(node))?, graph.state(machine, node, bad)?);
        pending.push((node, machine.terms().and([sensed, is_bad.unwrap_or(Term::TRUE)])));
    }
    while let Some((node, impossible)) = pending.pop() {
        machine.tick()?;
        let question = machine.terms().and(needed[node].iter().copied().chain([impossible]));
        if !machine.is_satisfiable(question)? {
            continue;
        }
        let background = machine.background.clone();
        let projector = machine.projector();
        let question = projector.terms.and(background.into_iter().chain([question]));
        for at in projector.solver.core(&mut projector.terms, &parts[node], question)?.ok_or_else(Error::internal)? {
            needed[node].insert(parts[node][at]);
            for edge in graph.node(node).incoming.iter().map(|&id| &graph.edges[id]) {
                let (step, holds) = (edge.condition(machine, graph)?, edge.regress(machine, parts[node][at])?);
                pending.push((edge.from, machine.terms().and_not(step, holds)));
            }
        }
    }
    Ok(needed.into_iter().map(|all| machine.terms().and(all)).collect())
}
