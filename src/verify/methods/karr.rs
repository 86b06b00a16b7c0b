//! Finds the linear equations that hold at each node, by asking for a state that breaks them and making room for it.
//!
//! They are candidates for `houdini`. The domain is from Karr, "Affine relationships among variables of a program"
//! (Acta Informatica, 1976).

use std::collections::BTreeSet;

use crate::error::{Error, Result};
use crate::logic::{Term, Terms};
use crate::solver::Model;
use crate::verify::model::{Graph, Machine, NodeId};

/// For each node, equations among these numbers.
pub fn equations(machine: &mut Machine, graph: &Graph, numbers: &[Term]) -> Result<Vec<Term>> {
    // For each node, sums that are zero in the states met so far. While none is met, even 1 is.
    let mut zeros = Vec::new();
    for node in graph.ids() {
        let mut own = graph.at(machine, node, numbers)?;
        own.retain(|number| !number.is_constant());
        zeros.push([&[Term::ONE], &own[..]].concat());
    }
    loop {
        let values = machine.projector().regress_all(graph.initial, &zeros[0], &[])?;
        let holds = all_zero(machine.terms(), &values);
        let breaks = machine.terms().not(holds);
        let Some(model) = machine.projector().world(graph.initial.knowledge, breaks)? else { break };
        admit(machine.terms(), &mut zeros[0], &values, model)?;
    }
    let mut pending = BTreeSet::<NodeId>::from([0]);
    while let Some(node) = pending.pop_first() {
        for edge in graph.edges_of(node) {
            let (step, before) = (graph.condition(machine, edge)?, all_zero(machine.terms(), &zeros[node]));
            let step = machine.terms().and([before, step]);
            loop {
                machine.tick()?;
                let values: Vec<Term> =
                    zeros[edge.to].iter().map(|&sum| edge.regress(machine, sum)).collect::<Result<_>>()?;
                let holds = all_zero(machine.terms(), &values);
                let breaks = machine.terms().and_not(step, holds);
                let Some(model) = machine.model(breaks)? else { break };
                admit(machine.terms(), &mut zeros[edge.to], &values, model)?;
                pending.insert(edge.to);
            }
        }
    }
    Ok(zeros.iter().map(|sums| all_zero(machine.terms(), sums)).collect())
}

fn all_zero(terms: &mut Terms, sums: &[Term]) -> Term {
    terms.all_eq(sums, &vec![Term::ZERO; sums.len()])
}

/// Gives up one sum that is not zero in the model, and uses it to make the others zero there.
fn admit(terms: &mut Terms, sums: &mut Vec<Term>, regressed: &[Term], mut model: Model) -> Result<()> {
    let unnamed = || Error::undecided("a number has an irrational value");
    let values = regressed.iter().map(|&sum| model.value(terms, sum).and_then(|value| terms.as_number(value)));
    let mut values: Vec<_> = values.collect::<Option<_>>().ok_or_else(unnamed)?;
    let at = values.iter().position(|value| !num_traits::Zero::is_zero(value)).ok_or_else(unnamed)?;
    let (pivot, size) = (sums.remove(at), values.remove(at));
    for (sum, value) in sums.iter_mut().zip(values) {
        let (of_pivot, of_sum) = (value / &size).into_raw();
        let (of_pivot, of_sum) = (terms.number(of_pivot.into()), terms.number(of_sum.into()));
        let (kept, taken) = (terms.mul(of_sum, *sum), terms.mul(of_pivot, pivot));
        *sum = terms.sub(kept, taken);
    }
    Ok(())
}
