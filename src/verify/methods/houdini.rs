//! Inductive invariants: the largest that can be made of given candidates, and the part of one that a proof needs.

use std::collections::{BTreeSet, VecDeque};

use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::error::{Error, Result};
use crate::logic::Term;
use crate::verify::model::{Edge, Graph, Machine, NodeId};

/// A conjunct larger than this is kept only where no others will do.
const LONG: u32 = 40;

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

/// An inductive invariant that rules out the bad states, without the conjuncts that it does not need for that. So
/// that it reads alike everywhere, a conjunct is kept at all the nodes that have it, or at none.
pub fn trimmed(machine: &mut Machine, graph: &Graph, invariant: &[Term], bad: Term) -> Result<Vec<Term>> {
    let parts: Vec<Vec<Term>> = invariant.iter().map(|&formula| machine.terms().conjuncts(formula)).collect();
    let (mut holders, mut pending) = (FxHashMap::<Term, Vec<NodeId>>::default(), VecDeque::new());
    for node in graph.ids() {
        parts[node].iter().for_each(|&part| holders.entry(part).or_default().push(node));
        let (sensed, is_bad) = (machine.sensed(graph.situation(node))?, graph.state(machine, node, bad)?);
        pending.push_front((node, machine.terms().and([sensed, is_bad.unwrap_or(Term::TRUE)])));
    }
    let is_safe = machine.terms().not(bad);
    let is_safe = machine.regress(machine.any, is_safe, &[])?;
    let (stated, reached) =
        (machine.terms().conjuncts(is_safe), invariant.iter().filter(|&&one| one != Term::FALSE).count());
    let long: FxHashSet<Term> =
        holders.keys().copied().filter(|&part| machine.terms().tree_size(part) > LONG).collect();
    let rank = |part: &Term| match stated.contains(part) {
        true => 0,
        false => 1 + usize::from(holders[part].len() < reached) + 2 * usize::from(long.contains(part)),
    };
    let mut needed = vec![IndexSet::new(); parts.len()];
    while let Some((node, impossible)) = pending.pop_front() {
        machine.tick()?;
        let question = machine.terms().and(needed[node].iter().copied().chain([impossible]));
        if !machine.is_satisfiable(question)? {
            continue;
        }
        for part in support(machine, question, &parts[node], rank)? {
            for &holder in holders[&part].iter().rev().filter(|&&holder| needed[holder].insert(part)) {
                for edge in graph.node(holder).incoming.iter().map(|&id| &graph.edges[id]) {
                    let (step, holds) = (edge.condition(machine, graph)?, edge.regress(machine, part)?);
                    if holds != part || !parts[edge.from].contains(&part) {
                        pending.push_back((edge.from, machine.terms().and_not(step, holds)));
                    }
                }
            }
        }
    }
    Ok(needed.into_iter().map(|all| machine.terms().and(all)).collect())
}

/// Some of the parts that together contradict the question, of as low a rank as will do.
fn support(machine: &mut Machine, question: Term, parts: &[Term], rank: impl Fn(&Term) -> usize) -> Result<Vec<Term>> {
    let background = machine.background.clone();
    let projector = machine.projector();
    let question = projector.terms.and(background.into_iter().chain([question]));
    for highest in parts.iter().map(&rank).collect::<BTreeSet<_>>() {
        let offered: Vec<Term> = parts.iter().copied().filter(|part| rank(part) <= highest).collect();
        if let Some(core) = projector.solver.core(&mut projector.terms, &offered, question)? {
            return Ok(core.into_iter().map(|at| offered[at]).collect());
        }
    }
    Err(Error::internal())
}
