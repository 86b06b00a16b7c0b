//! Which atoms and unknowns a process depends on. That is learned by exploring it, which then starts again.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashSet};

use crate::error::{Error, Result};
use crate::logic::{Args, Op, SymbolId, Term};
use crate::projection::{Projector, Situation};

/// An unknown with more values than this is settled only through the formulas that read it.
const MAX_VALUES: u128 = 1 << 16;
const MAX_PREDICATES: usize = 64;

pub type Atom = (SymbolId, Args);

#[derive(Default)]
pub struct Focus {
    /// The atoms that change and are read.
    pub tracked: IndexSet<Atom, FxBuildHasher>,
    /// The atoms that change and have not been read. Each stands for itself, so that a reading of it shows.
    ignored: FxHashSet<Atom>,
    /// The unknown atoms and formulas that are settled at the start.
    pub initial: IndexSet<Term>,
    /// The atoms of sensors and volatile fluents that are read, which are settled after each action.
    pub fleeting: IndexSet<Term>,
    pub predicates: usize,
    /// Whether something was learned since exploration began, so that what it found is void.
    pub has_widened: bool,
}

/// The atom of an unknown whose values can be listed.
pub fn listed_atom(projector: &mut Projector, term: Term) -> Option<Atom> {
    let (Op::Unknown(symbol, _), args) = (projector.terms.op(term), projector.terms.copy_args(term)) else {
        return None;
    };
    let signature = projector.terms.signature();
    let is_few = signature.sort(signature.symbol(symbol).result).size().is_some_and(|size| size <= MAX_VALUES);
    (is_few && projector.terms.is_ground_atom(term) && projector.in_sorts(symbol, &args) == Term::TRUE)
        .then_some((symbol, args))
}

impl Focus {
    pub fn blur(&self, projector: &mut Projector, situation: &mut Situation) {
        for (symbol, args) in &self.ignored {
            let itself = projector.terms.apply(Op::Fluent(*symbol), args);
            projector.write(situation, *symbol, args, itself);
        }
    }

    /// Whether a change to the atom is to be kept.
    #[inline]
    pub fn keeps(&mut self, symbol: SymbolId, args: &Args) -> bool {
        let atom = (symbol, args.iter().copied().collect());
        self.tracked.contains(&atom) || {
            self.has_widened |= self.ignored.insert(atom);
            false
        }
    }

    /// Takes in the ignored atoms and the listed initial unknowns that a term reads. False if there are none.
    pub fn widen_to_atoms(&mut self, projector: &mut Projector, term: Term) -> bool {
        let (parts, mut is_any) = (projector.terms.subterms([term]), false);
        for &part in &parts {
            if let Op::Fluent(symbol) = projector.terms.op(part) {
                let atom = (symbol, projector.terms.copy_args(part));
                self.ignored.remove(&atom);
                self.tracked.insert(atom);
                is_any = true;
            } else if matches!(projector.terms.op(part), Op::Unknown(_, 0)) && listed_atom(projector, part).is_some() {
                is_any |= self.initial.insert(part) || self.has_widened;
            }
        }
        self.has_widened |= is_any;
        is_any
    }

    /// Takes in what keeps a term from having a known value.
    pub fn widen(&mut self, projector: &mut Projector, situation: Situation, term: Term) -> Result<()> {
        if self.widen_to_atoms(projector, term) {
            return Ok(());
        }
        let refusal = |projector: &Projector, term| {
            Error::undecided(format!(
                "the program turns on `{}`, whose cases cannot be listed",
                projector.terms.show(term)
            ))
        };
        let mut later = projector.unknowns([term]);
        later.retain(|&atom| !matches!(projector.terms.op(atom), Op::Unknown(_, 0)));
        for &atom in &later {
            let listed = listed_atom(projector, atom);
            if !listed.is_some_and(|(symbol, _)| projector.terms.signature().symbol(symbol).is_fleeting()) {
                return Err(refusal(projector, atom));
            }
            self.has_widened |= self.fleeting.insert(atom);
        }
        if later.is_empty() {
            let case = projector.case_of(situation, term)?.filter(|_| self.predicates < MAX_PREDICATES);
            let is_new = self.initial.insert(case.ok_or_else(|| refusal(projector, term))?);
            (self.predicates, self.has_widened) = (self.predicates + usize::from(is_new), self.has_widened | is_new);
        }
        if self.has_widened { Ok(()) } else { Err(refusal(projector, term)) }
    }
}
