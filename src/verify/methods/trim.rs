//! The part of an invariant that a safety proof needs, which is what people want to read.

use std::collections::{BTreeSet, VecDeque};

use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::error::{Error, Result};
use crate::logic::Term;
use crate::verify::model::{Graph, Machine, NodeId};

/// A conjunct larger than this is kept only where no others will do.
const LONG: u32 = 40;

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
                    let (step, holds) = (graph.condition(machine, edge)?, edge.regress(machine, part)?);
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
