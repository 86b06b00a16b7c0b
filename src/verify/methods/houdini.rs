//! Guesses many invariants, and drops those that some step can break until the rest are inductive. Regression to a
//! fixpoint then takes them as given.
//!
//! It applies to every property, and helps where numbers stay within bounds or in step with each other. The guesses
//! are the program's own comparisons, with bounds and residues of its numbers, and the equations that `karr` finds. The
//! method is from Flanagan and Leino, "Houdini, an annotation assistant for ESC/Java" (FME 2001).

use std::collections::BTreeSet;

use indexmap::IndexSet;

use super::{Method, Proposal, Turn, karr};
use crate::error::{Error, Result};
use crate::logic::Term;
use crate::verify::ctl::Question;
use crate::verify::model::{Edge, Graph, Machine, Model, NodeId, Tracking};

pub const MEANS: &str = "regression to a fixpoint, with invariants that were guessed and checked";

pub struct Houdini;

impl Method for Houdini {
    fn name(&self) -> &'static str {
        "houdini"
    }

    fn applies(&self, _: &Model, _: &Question) -> bool {
        true
    }

    fn attempt(&mut self, turn: &mut Turn) -> Result<Option<Proposal>> {
        turn.analyse_fitting(Tracking::Finite, MEANS, |analysis, machine| {
            let (vocabulary, mut guesses) = (analysis.vocabulary(machine)?, analysis.hoped(machine)?);
            guesses.extend(vocabulary.invariants(machine, analysis.graph)?);
            let numbers = vocabulary.quantities(machine.terms());
            let equations = machine.in_part(3, |machine| karr::equations(machine, analysis.graph, &numbers))?;
            analysis.is_cut_short = equations.is_none();
            let invariant = analysis.kept(machine, &guesses, &[&equations.unwrap_or_default()])?;
            analysis.by_regression(machine, invariant)
        })
    }
}

/// For each node, the conjunction of its candidates that no step from the others can break.
pub fn strongest(
    machine: &mut Machine,
    graph: &Graph,
    has_given_up: &mut bool,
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
        for edge in graph.edges_of(node) {
            machine.tick()?;
            let before = kept[node].clone().unwrap_or_default();
            let step = graph.condition(machine, edge)?;
            let step = machine.terms().and(before.iter().copied().chain([step]));
            if kept[edge.to].is_none() && machine.is_satisfiable(step)? {
                kept[edge.to] = Some(fresh(machine, edge.to)?);
                pending.insert(edge.to);
            }
            if let Some(after) = &mut kept[edge.to]
                && drop_broken(machine, edge, step, &before, after, has_given_up)?
            {
                pending.insert(edge.to);
            }
        }
    }
    Ok(kept.into_iter().map(|all| all.map_or(Term::FALSE, |all| machine.terms().and(all))).collect())
}

/// Gives whether there were any. One that the solver cannot judge in its share of the work is dropped too.
fn drop_broken(
    machine: &mut Machine,
    edge: &Edge,
    step: Term,
    before: &IndexSet<Term>,
    after: &mut IndexSet<Term>,
    has_given_up: &mut bool,
) -> Result<bool> {
    let (count, mut doubted) = (after.len(), Vec::new());
    for &candidate in after.iter() {
        let regressed = edge.regress(machine, candidate)?;
        doubted.extend((regressed != Term::TRUE && !before.contains(&regressed)).then_some((candidate, regressed)));
    }
    while !doubted.is_empty() {
        let all = machine.terms().and(doubted.iter().map(|pair| pair.1));
        let breaks = machine.terms().and_not(step, all);
        let mut broken = Vec::new();
        match machine.in_part(2, |machine| machine.model(breaks))? {
            Some(None) => break,
            Some(Some(mut model)) => {
                broken.extend(doubted.extract_if(.., |pair| model.value(machine.terms(), pair.1) == Some(Term::FALSE)))
            }
            None => {}
        }
        // A model gives no value to a quantifier.
        for pair in if broken.is_empty() { std::mem::take(&mut doubted) } else { Vec::new() } {
            let breaks = machine.terms().and_not(step, pair.1);
            let can_break = machine.in_part(3, |machine| machine.is_satisfiable(breaks))?;
            *has_given_up |= can_break.is_none();
            broken.extend((can_break != Some(false)).then_some(pair));
        }
        after.retain(|candidate| broken.iter().all(|pair| pair.0 != *candidate));
    }
    Ok(after.len() < count)
}
