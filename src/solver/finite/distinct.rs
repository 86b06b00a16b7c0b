//! What follows where terms are all different, which a SAT solver takes exponential time to find out.
//!
//! If they have fewer values than they are, two are equal. If they have just as many, two are equal or every value is
//! taken. Both hold whatever else is asserted.

use std::collections::{BTreeMap, BTreeSet};

use batsat::Lit;

use super::circuit::Circuit;
use super::encode::{Cases, Equation};
use crate::deadline::Deadline;
use crate::error::Result;
use crate::logic::Term;

/// Covers the equations with cliques, greedily, and adds the clauses for each.
pub fn add_lemmas(circuit: &mut Circuit, equations: &[Equation], deadline: &Deadline) -> Result<()> {
    let mut graph = BTreeMap::<Term, (&Cases, BTreeMap<Term, Lit>)>::new();
    for Equation { sides: [left, right], holds } in equations {
        for ((term, cases), (other, _)) in [(left, right), (right, left)] {
            graph.entry(*term).or_insert((cases, BTreeMap::new())).1.insert(*other, *holds);
        }
    }
    let mut covered = BTreeSet::new();
    for Equation { sides: [(left, _), (right, _)], holds } in equations {
        if covered.contains(holds) {
            continue;
        }
        deadline.check()?;
        let (mut clique, mut inner) = (vec![*left, *right], vec![*holds]);
        for &candidate in graph[left].1.keys() {
            let edges = clique.iter().map(|member| graph[&candidate].1.get(member).copied());
            if let Some(edges) = edges.collect::<Option<Vec<Lit>>>() {
                clique.push(candidate);
                inner.extend(edges);
            }
        }
        covered.extend(inner.iter().copied());
        let mut takers = BTreeMap::<Term, Vec<Lit>>::new();
        for &(value, is_taken) in clique.iter().flat_map(|member| graph[member].0.iter()) {
            if !circuit.implies(!is_taken) {
                takers.entry(value).or_default().push(is_taken);
            }
        }
        if takers.len() <= clique.len() {
            let two_are_equal = circuit.or(inner);
            match takers.len() < clique.len() {
                true => circuit.clause([two_are_equal]),
                false => takers.into_values().for_each(|some| circuit.clause(some.into_iter().chain([two_are_equal]))),
            }
        }
    }
    Ok(())
}
