//! Sets as decision diagrams. As formulas they can be far too hard for the solver.

use std::rc::Rc;

use biodivine_lib_bdd::Bdd;

use super::sets::{Obligation, Outcome, Rejection, Sets};
use crate::error::Result;
use crate::logic::{Term, Var};
use crate::projection::Situation;
use crate::verify::evidence::Place;
use crate::verify::model::bdd::{System, and, or};
use crate::verify::model::{Edge, Machine, Outcomes};

pub struct Diagrams<'a> {
    machine: &'a mut Machine,
    system: &'a mut System,
    constants: [Rc<Bdd>; 2],
}

impl<'a> Diagrams<'a> {
    pub fn new(machine: &'a mut Machine, system: &'a mut System) -> Diagrams<'a> {
        Diagrams { machine, constants: [false, true].map(|holds| Rc::new(system.encoding.constant(holds))), system }
    }
}

impl Sets for Diagrams<'_> {
    type Set = Rc<Bdd>;

    fn machine(&mut self) -> &mut Machine {
        self.machine
    }

    fn constant(&self, holds: bool) -> Rc<Bdd> {
        Rc::clone(&self.constants[usize::from(holds)])
    }

    fn of(&mut self, formula: Term) -> Result<Rc<Bdd>> {
        self.system.encoding.complete_formula(self.machine, formula)
    }

    fn and(&mut self, left: &Rc<Bdd>, right: &Rc<Bdd>) -> Result<Rc<Bdd>> {
        and(left, right).map(Rc::new)
    }

    fn or(&mut self, left: &Rc<Bdd>, right: &Rc<Bdd>) -> Result<Rc<Bdd>> {
        or(left, right).map(Rc::new)
    }

    fn not(&mut self, set: &Rc<Bdd>) -> Result<Rc<Bdd>> {
        Ok(Rc::new(set.not()))
    }

    /// Only registers have bits. A formula with another variable is not encoded.
    fn exists(&mut self, _: Var, set: &Rc<Bdd>) -> Result<Rc<Bdd>> {
        Ok(Rc::clone(set))
    }

    fn leading(&mut self, place: &Place, edge: &Edge, target: &Rc<Bdd>, outcomes: Outcomes) -> Result<Rc<Bdd>> {
        let relation = self.system.relation(self.machine, place.situation, edge)?;
        self.system.encoding.require_complete()?;
        relation.preimage(target, outcomes).map(Rc::new)
    }

    fn admit(&mut self, set: &Rc<Bdd>) -> Outcome {
        super::require(self.system.encoding.is_of_state(set), "a region speaks of the state alone")
    }

    fn rule_out(&mut self, obligation: &Obligation<Rc<Bdd>>, parts: &[Rc<Bdd>]) -> Outcome {
        let mut left = Rc::clone(obligation.invariant);
        for part in parts {
            self.machine.tick()?;
            left = self.and(&left, part)?;
            if left.is_false() {
                return Ok(());
            }
        }
        Err(Rejection::Flaw(obligation.describe(self.machine)))
    }

    fn rule_out_steps(
        &mut self,
        obligation: &Obligation<Rc<Bdd>>,
        from: &Rc<Bdd>,
        steps: &[&(Edge, Rc<Bdd>)],
    ) -> Outcome {
        let from = and(obligation.invariant, from)?;
        for (edge, target) in steps {
            self.machine.tick()?;
            let breach = self.leading(obligation.place, edge, target, Outcomes::Some)?;
            if !and(&from, &breach)?.is_false() {
                return Err(Rejection::Flaw(obligation.describe(self.machine)));
            }
        }
        Ok(())
    }

    fn can_start_in(&mut self, initial: Situation, set: &Rc<Bdd>) -> Result<bool> {
        let start = self.system.initial(self.machine, initial)?;
        self.system.encoding.require_complete()?;
        Ok(!and(&start, set)?.is_false())
    }
}
