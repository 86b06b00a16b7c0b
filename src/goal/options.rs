//! What is asked of a plan.

/// What kind of plan is wanted. By default, any.
#[derive(Clone, Copy, Debug, Default)]
pub struct PlanOptions {
    pub(crate) shortest: bool,
    pub(crate) cheapest: bool,
    pub(crate) max_length: Option<u32>,
}

impl PlanOptions {
    /// Wants a plan with the fewest actions.
    pub fn shortest(self) -> PlanOptions {
        PlanOptions { shortest: true, cheapest: false, ..self }
    }

    /// Wants a plan of the least [cost](crate::Reasoner::cost), in place of the shortest.
    pub fn cheapest(self) -> PlanOptions {
        PlanOptions { shortest: false, cheapest: true, ..self }
    }

    pub(crate) fn wants_best(self) -> bool {
        self.shortest || self.cheapest
    }

    /// Wants a plan of at most this many actions.
    pub fn max_length(self, actions: u32) -> PlanOptions {
        PlanOptions { max_length: Some(actions), ..self }
    }
}
