//! The worlds in which a policy starts, each with its probability.
//!
//! A draw is multiplied out only once a value turns on it, and what has no probability is split into cases likewise.

use num_rational::BigRational;
use num_traits::{One, Signed};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::error::{Error, Result};
use crate::logic::{Op, Term};
use crate::projection::{Knowledge, Projector, Situation};
use crate::theory::{Draw, Odds};

const MAX_WORLDS: usize = 1 << 16;
/// Draws that give no more worlds than this are multiplied out at once.
const FEW_WORLDS: usize = 256;
/// Of one world, by all that has no probability.
const MAX_CASES: usize = 256;

/// One way for the initial draws to fall.
pub struct World {
    /// The weights of all worlds need not add up to 1.
    pub weight: BigRational,
    /// They differ in what has no probability.
    pub cases: Vec<Situation>,
}

/// What the worlds tell apart.
pub struct Distinctions {
    origin: Situation,
    drawn: Vec<Draw>,
    undrawn: Vec<Draw>,
    pub unweighed: Vec<Term>,
}

impl Distinctions {
    pub fn new(projector: &mut Projector) -> Result<Distinctions> {
        let (origin, draws) = (projector.origin()?, projector.initial_draws()?);
        let sides = |draw: &Draw| if let Odds::Even(tuples) = &draw.odds { tuples.len() } else { 2 };
        let are_few = draws.iter().map(sides).fold(1, usize::saturating_mul) <= FEW_WORLDS;
        let (drawn, undrawn) = if are_few { (draws, Vec::new()) } else { (Vec::new(), draws) };
        Ok(Distinctions { origin, drawn, undrawn, unweighed: Vec::new() })
    }

    /// Tells the values of a regressed term apart from now on.
    pub fn refine(&mut self, projector: &mut Projector, term: Term) -> Result<()> {
        let (count, mut related) = (self.drawn.len(), vec![term]);
        while let Some(term) = related.pop() {
            let constraints = projector.constraints_on(self.origin.knowledge, term);
            let atoms = FxHashSet::from_iter(projector.unknowns(constraints.into_iter().chain([term])));
            for draw in self.undrawn.extract_if(.., |draw| draw.atoms.iter().any(|atom| atoms.contains(atom))) {
                related.extend(draw.atoms.iter().filter(|_| draw.atoms.len() > 1));
                self.drawn.push(draw);
            }
        }
        if self.drawn.len() == count {
            let is_later = |&atom: &Term| matches!(projector.terms.op(atom), Op::Unknown(_, 1..));
            if projector.unknowns([term]).iter().any(is_later) || self.unweighed.contains(&term) {
                return Err(turns_on(projector, &[term], "may turn"));
            }
            self.unweighed.push(term);
        }
        Ok(())
    }

    pub fn worlds(&self, projector: &mut Projector) -> Result<Vec<World>> {
        let mut worlds = vec![(self.origin, BigRational::one())];
        for draw in &self.drawn {
            let sides = draw.odds.weights(&mut projector.terms);
            for (situation, weight) in std::mem::take(&mut worlds) {
                for (values, odds) in &sides {
                    let odds = projector.terms.as_number(*odds).unwrap_or_default();
                    let is_it = projector.terms.all_eq(&draw.atoms, values);
                    if odds.is_positive() && projector.is_possible(situation.knowledge, is_it)? {
                        worlds.push((projector.assume_possible(situation, is_it), &weight * odds));
                    }
                }
                if worlds.len() > MAX_WORLDS {
                    return Err(Error::undecided(format!("the initial draws give more than {MAX_WORLDS} worlds")));
                }
            }
        }
        worlds.into_iter().map(|(drawn, weight)| Ok(World { weight, cases: self.cases(projector, drawn)? })).collect()
    }

    fn cases(&self, projector: &mut Projector, drawn: Situation) -> Result<Vec<Situation>> {
        let (mut pending, mut cases) = (vec![(drawn, 0)], Vec::new());
        while let Some((situation, at)) = pending.pop() {
            let Some(&term) = self.unweighed.get(at) else {
                cases.push(self.in_state(projector, situation)?);
                continue;
            };
            if projector.value(situation.knowledge, term)?.is_some() {
                pending.push((situation, at + 1));
                continue;
            }
            let case = projector.case_of(situation, term)?.filter(|_| cases.len() + pending.len() < MAX_CASES);
            let case = case.ok_or_else(|| turns_on(projector, &self.unweighed, "may turn"))?;
            for case in [projector.terms.not(case), case] {
                pending.push((projector.assume_possible(situation, case), at));
            }
        }
        Ok(cases)
    }

    /// Moves the values that are fixed outright from the constraints into the state, and forgets how the draws fell.
    /// Worlds that actions make alike are then equal.
    fn in_state(&self, projector: &mut Projector, situation: Situation) -> Result<Situation> {
        let (mut rest, mut world) = (projector.constraints(situation.knowledge), situation);
        let open = projector.unknowns(rest.clone()).into_iter().filter(|&atom| !projector.terms.is_ground_atom(atom));
        let quantified: Vec<Op> = open.map(|atom| projector.terms.op(atom)).collect();
        loop {
            projector.tick()?;
            let mut values = FxHashMap::default();
            for (atom, value) in Vec::from_iter(rest.iter().filter_map(|&part| projector.fixed_by(part))) {
                let (op, args) = (projector.terms.op(atom), projector.terms.copy_args(atom));
                let Op::Unknown(symbol, 0) = op else { continue };
                if !quantified.contains(&op) && projector.in_sorts(symbol, &args) == Term::TRUE {
                    values.insert(atom, value);
                    if self.drawn.iter().all(|draw| !draw.atoms.contains(&atom)) {
                        projector.write(&mut world, symbol, &args, value);
                    }
                }
            }
            if values.is_empty() {
                break;
            }
            let all = projector.terms.and(rest);
            let all = projector.terms.rewrite(all, &mut values, &mut |_, _| None);
            rest = projector.terms.conjuncts(all).to_vec();
        }
        world.knowledge = Knowledge::NOTHING;
        let all = projector.terms.and(rest);
        Ok(projector.assume_possible(world, all))
    }
}

/// Names the unknowns of these regressed terms. The verb says how sure it is that they matter.
pub fn turns_on(projector: &Projector, terms: &[Term], verb: &str) -> Error {
    const MAX_NAMED: usize = 8;
    let atoms = projector.unknowns(terms.iter().copied());
    let named = if atoms.is_empty() { terms } else { &atoms };
    let mut names = Vec::from_iter(named.iter().map(|&atom| format!("`{}`", projector.terms.show(atom))));
    names.sort_unstable();
    let more = if names.len() > MAX_NAMED { " and more" } else { "" };
    names.truncate(MAX_NAMED);
    let has = if names.len() == 1 { "has" } else { "have" };
    Error::undecided(format!("the value {verb} on {}{more}, which {has} no probability", names.join(", ")))
}
