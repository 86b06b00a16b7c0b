//! Degrees of belief against the steps, as curves for a chart.

use std::sync::Arc;

use num_traits::ToPrimitive;
use serde::Serialize;

use super::knowledge::in_decimals;
use crate::chance::Belief;
use crate::error::Result;
use crate::logic::{Op, SortId, Term};
use crate::projection::{Moment, Projector, Situation};

const MAX_CURVES: usize = 12;
/// The belief at each step is worked out from the start.
const MAX_STEPS: usize = 100;
/// Formulas beyond these are not weighed.
const MAX_FORMULAS: usize = 48;
const MAX_VALUES: u128 = 8;

#[derive(Clone, Serialize)]
struct Curve {
    #[serde(serialize_with = "in_decimals")]
    atom: String,
    /// The least and the greatest degree after each step.
    bounds: Vec<[f64; 2]>,
}

#[derive(Clone, Serialize)]
pub struct Beliefs {
    curves: Vec<Curve>,
    is_whole: bool,
}

/// The atoms, or their equations with each value, that are not known at some step.
fn formulas(projector: &mut Projector, situations: &[Situation]) -> Result<Vec<Term>> {
    let (signature, mut found) = (Arc::clone(projector.terms.signature()), Vec::new());
    // A draw has a name that no text can write.
    for symbol in signature.symbol_ids().filter(|&symbol| !signature.symbol(symbol).name.contains(' ')) {
        let result = signature.symbol(symbol).result;
        let values = match signature.sort(result).size() {
            _ if result == SortId::BOOL => vec![Term::TRUE],
            Some(..=MAX_VALUES) => projector.terms.values(result),
            _ => continue,
        };
        for args in projector.atoms_of(symbol, situations, MAX_FORMULAS + 1).0 {
            let atom = projector.terms.apply(Op::Fluent(symbol), &args);
            for &situation in situations {
                let regressed = projector.regress(situation, atom, &[])?;
                if projector.value(situation.knowledge, regressed)?.is_none() {
                    found.extend(values.iter().map(|&value| projector.terms.eq(atom, value)));
                    break;
                }
            }
            if found.len() > MAX_FORMULAS {
                return Ok(found);
            }
        }
    }
    Ok(found)
}

fn degrees(projector: &mut Projector, moment: Moment, formulas: &[Term]) -> Result<Vec<[f64; 2]>> {
    let (depth, mut belief) = (projector.confirm(moment)?.depth, Belief::after(projector, moment)?);
    let degree = |&formula: &Term| {
        let bounds = belief.degree(projector, depth, formula)?.bounds;
        Ok([bounds.low, bounds.high].map(|bound| bound.to_f64().unwrap_or_default()))
    };
    formulas.iter().map(degree).collect()
}

impl Beliefs {
    /// What was believed at each step, without what was seen later. `None` if no belief is a fraction.
    pub fn along(projector: &mut Projector, moments: &[Moment]) -> Option<Beliefs> {
        let theory = &projector.theory;
        let has_draws = theory.actions.iter().any(|action| !action.draws.is_empty() || action.model.is_some());
        (has_draws || !theory.initial.draws.is_empty()).then_some(())?;
        let confirmed = |&moment: &Moment| projector.confirm(moment).ok();
        let situations = Vec::from_iter(moments.iter().take(MAX_STEPS + 1).map_while(confirmed));
        let formulas = formulas(projector, &situations).ok()?;
        let weighed = |&moment: &Moment| degrees(projector, moment, &formulas).ok();
        let steps = Vec::from_iter(moments[..situations.len()].iter().map_while(weighed));
        let curves = formulas.iter().enumerate().map(|(at, &formula)| Curve {
            atom: projector.terms.show(formula),
            bounds: steps.iter().map(|degrees| degrees[at]).collect(),
        });
        let mut curves = Vec::from_iter(curves.filter(|it| it.bounds.iter().flatten().any(|&p| 0.0 < p && p < 1.0)));
        let is_whole = steps.len() == moments.len() && formulas.len() <= MAX_FORMULAS && curves.len() <= MAX_CURVES;
        curves.truncate(MAX_CURVES);
        (steps.len() > 1 && !curves.is_empty()).then_some(Beliefs { curves, is_whole })
    }
}
