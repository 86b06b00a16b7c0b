//! Asking how likely something is.

use std::fmt;

use num_traits::ToPrimitive;

use super::{Query, Reasoner};
use crate::chance::{Belief, Bounds};
use crate::error::{Error, Result};
use crate::logic::{Type, Value};

const MAX_UNWEIGHED: usize = 8;

/// The least and the greatest value of a probability. They differ where it turns on something that has none.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Probability {
    /// With that settled for the worst.
    pub low: Value,
    /// With that settled for the best.
    pub high: Value,
    /// If false, `low` is at most the least value, and `high` at least the greatest.
    pub exact: bool,
    /// Some unknown facts without a probability on which the answer may turn.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub unweighed: Vec<String>,
}

fn to_f64(value: &Value) -> f64 {
    value.to_string().parse::<num_rational::BigRational>().ok().and_then(|number| number.to_f64()).unwrap_or(f64::NAN)
}

impl Probability {
    fn new(Bounds { low, high }: Bounds, exact: bool, mut unweighed: Vec<String>) -> Probability {
        unweighed.truncate(MAX_UNWEIGHED);
        Probability { low: Value::of_number(low), high: Value::of_number(high), exact, unweighed }
    }

    /// `low` and `high`, rounded to the nearest.
    pub fn to_f64(&self) -> [f64; 2] {
        [&self.low, &self.high].map(to_f64)
    }
}

/// A fraction with its decimal, or a long one as that alone.
fn show(value: &Value) -> String {
    let (fraction, number) = (value.to_string(), to_f64(value));
    let decimal = if number < 1e-4 { format!("{number:.6e}") } else { format!("{number:.7}") };
    match crate::logic::with_decimals(&fraction) {
        _ if matches!(value, Value::Int(_)) => fraction,
        exact if exact.len() <= 12 && exact != fraction => format!("{fraction} = {exact}"),
        _ if fraction.len() > 60 => format!("≈ {decimal}"),
        _ => format!("{fraction} ≈ {decimal}"),
    }
}

impl fmt::Display for Probability {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.low == self.high {
            true => f.write_str(&show(&self.low)),
            false => write!(f, "at least {}, at most {}", show(&self.low), show(&self.high)),
        }
    }
}

impl Reasoner {
    /// The degree of belief in a formula, given the results and readings of the query's history.
    ///
    /// ```
    /// use regolog::{History, Query, Reasoner, Theory};
    ///
    /// let theory = Theory::parse(
    ///     "rigid ill;
    ///      initially chance 0.01 { ill } else { not ill };
    ///      action check { chance 0.9 { senses ill; } else { senses not ill; } }",
    /// )?;
    /// let belief = Reasoner::new(&theory).probability(&Query::new("ill").after(&History::new("check -> true")))?;
    /// assert_eq!(belief.low.to_string(), "1/12");
    /// assert_eq!(belief.low, belief.high);
    /// # Ok::<(), regolog::Error>(())
    /// ```
    pub fn probability(&mut self, query: &Query) -> Result<Probability> {
        let (end, depth, formula) = self.locate(query)?;
        if self.projector().terms.ty(formula) != Type::Bool {
            return Err(Error::message("only a formula has a probability; compare the term with a value"));
        }
        let mut belief = match self.belief.take() {
            Some((moment, belief)) if moment == end => belief,
            _ => self.projector().confirm(end).and_then(|_| Belief::after(self.projector(), end))?,
        };
        let degree = belief.degree(self.projector(), depth, formula)?;
        self.belief = Some((end, belief));
        let unweighed = degree.unweighed.iter().map(|&term| self.interpreter.projector.terms.show(term)).collect();
        Ok(Probability::new(degree.bounds, degree.is_exact, unweighed))
    }
}
