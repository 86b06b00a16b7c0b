//! The states in which a process starts: first the initial draws that bear on it, then what has no probability.

use indexmap::{IndexMap, IndexSet};
use num_rational::BigRational;
use num_traits::Zero;

use super::focus::{Focus, listed_atom};
use crate::chance::weighing::independent;
use crate::error::{Error, Result};
use crate::logic::{SortId, Term};
use crate::projection::{Knowledge, Projector, Situation};

const MAX_CASES: usize = 1 << 18;

/// The situation in each case of these unknowns that its knowledge allows. An atom's value is put into the state.
pub fn cases(projector: &mut Projector, situation: Situation, unknowns: &[Term]) -> Result<Vec<Situation>> {
    let mut all = vec![situation];
    for &unknown in unknowns {
        let atom = listed_atom(projector, unknown);
        let sort = projector.terms.declared_sort(unknown).filter(|_| atom.is_some()).unwrap_or(SortId::BOOL);
        let values = projector.terms.values(sort);
        for (situation, &value) in
            std::mem::take(&mut all).into_iter().flat_map(|one| values.iter().map(move |value| (one, value)))
        {
            let is_it = projector.terms.eq(unknown, value);
            if projector.is_possible(situation.knowledge, is_it)? {
                let mut case = projector.assume_possible(situation, is_it);
                if let Some((symbol, args)) = &atom
                    && projector.read(case.knowing(Knowledge::NOTHING), *symbol, args)? == unknown
                {
                    projector.write(&mut case, *symbol, args, value);
                }
                all.push(case);
            }
            check_count(all.len())?;
        }
    }
    Ok(all)
}

fn check_count(count: usize) -> Result<()> {
    let too_many = || Error::undecided(format!("the unknowns that the program reads have more than {MAX_CASES} cases"));
    if count > MAX_CASES { Err(too_many()) } else { Ok(()) }
}

/// Sets of states, each with its probability. Which state of a set holds has none.
pub fn starts(
    projector: &mut Projector,
    mut initial: Situation,
    focus: &Focus,
) -> Result<IndexMap<Vec<Situation>, BigRational>> {
    let (read, mut draws) = (Vec::from_iter(focus.initial.iter().copied()), projector.initial_draws()?);
    let mut roots = read.clone();
    for draw in &draws {
        let first = draw.odds.weights(&mut projector.terms).swap_remove(0).0;
        roots.push(projector.terms.all_eq(&draw.atoms, &first));
    }
    roots.extend(projector.constraints(initial.knowledge));
    let related: IndexSet<usize> =
        independent(&projector.terms, &roots).into_iter().filter(|group| group[0] < read.len()).flatten().collect();
    let mut positions = read.len()..;
    draws.retain(|_| positions.next().is_some_and(|at| related.contains(&at)));
    focus.blur(projector, &mut initial);
    let mut drawn = vec![(initial, BigRational::from_integer(1.into()))];
    for draw in draws {
        let outcomes = draw.odds.weights(&mut projector.terms);
        check_count(drawn.len() * outcomes.iter().filter(|outcome| outcome.1 != Term::ZERO).count())?;
        for (situation, so_far) in std::mem::take(&mut drawn) {
            for (values, weight) in outcomes.iter().filter(|outcome| outcome.1 != Term::ZERO) {
                let is_it = projector.terms.all_eq(&draw.atoms, values);
                if projector.is_possible(situation.knowledge, is_it)? {
                    let weight = &so_far * projector.terms.as_number(*weight).unwrap_or_default();
                    drawn.push((projector.assume_possible(situation, is_it), weight));
                }
            }
        }
    }
    let (total, mut starts) = (drawn.iter().map(|one| &one.1).sum::<BigRational>(), IndexMap::new());
    for (situation, weight) in drawn {
        let mut states = cases(projector, situation, &read)?;
        // Unless a formula was settled, the state says all that is read.
        states.iter_mut().filter(|_| focus.predicates == 0).for_each(|state| state.knowledge = initial.knowledge);
        *starts.entry(states).or_insert_with(BigRational::zero) += weight / &total;
    }
    Ok(starts)
}
