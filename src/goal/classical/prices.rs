//! The operators' costs as whole numbers of one unit, so that sums are exact and quick.

use num_rational::BigRational;
use num_traits::{One, ToPrimitive};

use super::task::{OperatorId, State, Task};
use crate::logic::{Term, Terms};

pub struct Prices<'a> {
    task: &'a Task,
    /// How many units make 1.
    scale: BigRational,
    /// For each operator, a lower bound. It is zero where the cost depends on the state.
    pub least: Vec<u32>,
}

impl<'a> Prices<'a> {
    /// No cost may be negative. `None` if one has too many units.
    pub fn of(terms: &Terms, task: &'a Task) -> Option<Self> {
        let costs: Vec<Term> = task.operators.iter().map(|operator| operator.cost.unwrap_or(Term::ONE)).collect();
        let parts = terms.subterms(costs.iter().copied());
        let operands = parts.iter().flat_map(|&part| terms.args(part));
        let mut prices = Prices { task, scale: BigRational::one(), least: Vec::new() };
        for number in costs.iter().chain(operands).filter_map(|&term| terms.as_number(term)) {
            let missing = (number * &prices.scale).denom().clone();
            prices.scale *= missing;
        }
        let least = costs.iter().map(|&cost| if cost.is_constant() { prices.units(terms, cost) } else { Some(0) });
        prices.least = least.collect::<Option<_>>()?;
        Some(prices)
    }

    /// `None` unless the state gives it a whole number of units.
    pub fn at(&self, terms: &mut Terms, operator: OperatorId, state: &State) -> Option<u32> {
        match self.task.operators[operator.index()].cost.filter(|cost| !cost.is_constant()) {
            Some(cost) => self.task.value(terms, cost, state).and_then(|cost| self.units(terms, cost)),
            None => Some(self.least[operator.index()]),
        }
    }

    fn units(&self, terms: &Terms, cost: Term) -> Option<u32> {
        Some(terms.as_number(cost)? * &self.scale).filter(BigRational::is_integer)?.numer().to_u32()
    }
}
