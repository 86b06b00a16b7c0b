//! What a method offers for its answer, and the checks that decide the verdict. Nothing here imports a method.
//!
//! A proof is a `derivation`, which the `checker` accepts or rejects. A refutation is a `witness`, which is `replay`ed.
//! Where one path cannot show the failure, it has a derivation too.

pub mod certificate;
mod checker;
mod derivation;
mod invariant;
mod path;
pub mod replay;
mod witness;
mod world;

use std::rc::Rc;

use biodivine_lib_bdd::Bdd;

use checker::{Diagrams, Formulas, check_proof, check_refutation};
pub use checker::{Rejection, counts_as_fall};
pub use derivation::{Approach, Argument, Derivation, Layer, Place, PlaceId, Ranking, Region, Stage, Tour};
pub use invariant::Invariant;
pub use witness::Witness;
use world::World;

use crate::error::Result;
use crate::logic::Term;
use crate::projection::Situation;
use crate::verify::ctl::Question;
use crate::verify::model::Machine;
use crate::verify::model::bdd::{System, formula_of};

/// A derivation, in the sets that it was found in.
pub enum Evidence {
    Formulas(Derivation<Term>),
    Diagrams(Derivation<Rc<Bdd>>, Box<System>),
}

/// Evidence that the checker has accepted as a proof. There is no other way to make one.
pub struct CheckedProof(Evidence);

impl Evidence {
    pub fn check_as_proof(
        mut self,
        machine: &mut Machine,
        question: &Question,
    ) -> std::result::Result<CheckedProof, Rejection> {
        match &mut self {
            Evidence::Formulas(derivation) => check_proof(&mut Formulas::new(machine), question, derivation)?,
            Evidence::Diagrams(derivation, system) => {
                check_proof(&mut Diagrams::new(machine, system), question, derivation)?
            }
        }
        Ok(CheckedProof(self))
    }

    /// `initial` holds in all or some of the machine's worlds.
    pub fn check_as_refutation(
        mut self,
        machine: &mut Machine,
        question: &Question,
        initial: Situation,
    ) -> std::result::Result<(), Rejection> {
        match &mut self {
            Evidence::Formulas(derivation) => {
                check_refutation(&mut Formulas::new(machine), question, derivation, initial)
            }
            Evidence::Diagrams(derivation, system) => {
                check_refutation(&mut Diagrams::new(machine, system), question, derivation, initial)
            }
        }
    }

    pub fn in_formulas(&self, machine: &mut Machine) -> Result<Derivation<Term>> {
        let (derivation, encoding) = match self {
            Evidence::Formulas(derivation) => return Ok(derivation.clone()),
            Evidence::Diagrams(derivation, system) => (derivation, &system.encoding),
        };
        let mut translate = |place: PlaceId, set: &Rc<Bdd>| {
            machine.tick()?;
            let held = machine.interpreter.free_vars(derivation.places[place].location).to_vec();
            let set = encoding.without_registers(machine.terms(), set, &held);
            Ok((place, formula_of(machine.terms(), encoding, &set)))
        };
        let invariant = derivation.invariant.iter().enumerate().map(|(place, set)| Ok(translate(place, set)?.1));
        let (invariant, places) = (invariant.collect::<Result<_>>()?, derivation.places.clone());
        let arguments = derivation.translate_arguments(&mut translate)?;
        Ok(Derivation { control: derivation.control, places, invariant, arguments })
    }
}

impl CheckedProof {
    pub fn evidence(&self) -> &Evidence {
        &self.0
    }
}
