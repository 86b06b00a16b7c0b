//! The checker's obligations as an SMT-LIB script, so that another solver can decide them.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap;

use super::checker::{Formulas, Rejection, check_proof};
use super::invariant::known_values;
use super::{Derivation, Place, PlaceId};
use crate::error::Result;
use crate::logic::Term;
use crate::program::Program;
use crate::verify::ctl::Question;
use crate::verify::model::Machine;

/// Each layer of a ranking makes all later obligations longer, so beyond this many places they stay apart.
const MAX_RANKED_PLACES: usize = 500;

/// Each check is `unsat` if the derivation is right.
pub fn script(
    machine: &mut Machine,
    question: &Question,
    derivation: &Derivation<Term>,
    title: &str,
) -> std::result::Result<String, Rejection> {
    let write = |machine: &mut Machine, derivation: &Derivation<Term>| {
        let mut formulas = Formulas::writing(machine, title);
        check_proof(&mut formulas, question, derivation).map(|()| formulas.into_script())
    };
    let has_known_values = derivation.places.iter().any(|place| place.situation != machine.any);
    // This can fail where recursion or a search ends only because of the known values.
    if has_known_values
        && (question.is_safety() || derivation.places.len() <= MAX_RANKED_PLACES)
        && let Ok(merged) = by_location(machine, question, derivation)
        && let Ok(script) = write(machine, &merged)
    {
        return Ok(script);
    }
    write(machine, derivation)
}

/// The derivation with one place for each location, and the known values in its formulas. Regression would otherwise
/// put those values in, and leave little for the other solver to check.
fn by_location(machine: &mut Machine, question: &Question, fine: &Derivation<Term>) -> Result<Derivation<Term>> {
    let (mut members, mut homes) = (IndexMap::<Program, Vec<PlaceId>>::new(), Vec::new());
    for (id, place) in fine.places.iter().enumerate() {
        let entry = members.entry(place.location);
        homes.push((entry.index(), known_values(machine, place.situation)?));
        entry.or_default().push(id);
    }
    let (mut places, mut invariant) = (Vec::new(), Vec::new());
    for (&location, ids) in &members {
        let cases: Vec<Term> = ids.iter().map(|&id| machine.terms().and([homes[id].1, fine.invariant[id]])).collect();
        invariant.push(machine.terms().or(cases));
        let (mut by_shape, mut targets) = (FxHashMap::<Program, IndexSet<PlaceId>>::default(), None);
        for followed in ids.iter().filter_map(|&id| fine.places[id].targets.as_ref()) {
            targets = Some(Vec::new());
            for &(_, to) in followed {
                by_shape.entry(machine.shape(fine.places[to].location)).or_default().insert(homes[to].0);
            }
        }
        if let Some(targets) = &mut targets {
            for (index, one) in machine.moves(fine.control, location, machine.any)?.list.iter().enumerate() {
                let alike = by_shape.get(&machine.shape(one.transition.next));
                targets.extend(alike.into_iter().flatten().map(|&to| (index, to)));
            }
        }
        places.push(Place { location, situation: machine.any, targets });
    }
    if question.is_safety() {
        return Ok(Derivation::of_invariant(fine.control, places, invariant, question.failure, Term::TRUE));
    }
    let mut translate = |id: PlaceId, set: &Term| Ok((homes[id].0, machine.terms().and([homes[id].1, *set])));
    Ok(Derivation { control: fine.control, places, invariant, arguments: fine.translate_arguments(&mut translate)? })
}
