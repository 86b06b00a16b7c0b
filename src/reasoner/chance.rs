//! Asking how likely something is.

use std::fmt;

use num_traits::ToPrimitive;

use super::{Query, Reasoner};
use crate::chance::{self, Belief, Degree, Failure, Target};
use crate::error::{Error, Result};
use crate::logic::{SortId, Terms, Type, Value};
use crate::source::Source;
use crate::syntax;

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
    /// If [asked for](ReachOptions::explain), the likeliest executions that miss the goal under the worst choices.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub failures: Vec<Failure>,
}

/// The settings of [`Reasoner::reach_probability`].
#[derive(Clone, Copy, Debug)]
pub struct ReachOptions {
    pub(crate) precision: f64,
    explains: bool,
}

impl Default for ReachOptions {
    fn default() -> Self {
        ReachOptions { precision: 1e-6, explains: false }
    }
}

impl ReachOptions {
    /// How far each bound may lie outside its exact value, where that is too costly. By default 1e-6. With 0 the
    /// values are exact whatever they cost.
    pub fn precision(self, precision: f64) -> Self {
        ReachOptions { precision, ..self }
    }

    /// Also finds the likeliest ways to fail.
    pub fn explain(self) -> Self {
        ReachOptions { explains: true, ..self }
    }
}

fn to_f64(value: &Value) -> f64 {
    value.to_string().parse::<num_rational::BigRational>().ok().and_then(|number| number.to_f64()).unwrap_or(f64::NAN)
}

impl Probability {
    fn new(terms: &Terms, Degree { bounds, is_exact, unweighed }: Degree, failures: Vec<Failure>) -> Probability {
        let unweighed = unweighed.into_iter().take(MAX_UNWEIGHED).map(|term| terms.show(term)).collect();
        Probability {
            low: Value::of_number(bounds.low),
            high: Value::of_number(bounds.high),
            exact: is_exact,
            unweighed,
            failures,
        }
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
        let bound = |value: &Value| {
            let decimal = crate::logic::with_decimals(&value.to_string());
            if self.exact || decimal.contains('/') || decimal.len() > 20 { show(value) } else { decimal }
        };
        match self.low == self.high {
            true => f.write_str(&show(&self.low))?,
            false => write!(f, "at least {}, at most {}", bound(&self.low), bound(&self.high))?,
        }
        if !self.unweighed.is_empty() {
            write!(f, "\nwithout a probability: {}", self.unweighed.join(", "))?;
        }
        if !self.exact {
            f.write_str("\nnote: these bounds enclose the exact ones")?;
        }
        self.failures
            .iter()
            .try_for_each(|failure| write!(f, "\nfails with {}:\n{failure}", show(&failure.probability)))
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
        Ok(Probability::new(&self.projector().terms, degree, Vec::new()))
    }

    /// How likely a program is to come to a configuration where a formula holds. That may use `final` and `deadlock`.
    ///
    /// ```
    /// use regolog::{ReachOptions, Reasoner, Theory};
    ///
    /// let theory = Theory::parse("fluent held; initially not held; action grasp { chance 0.8 { effect held; } }")?;
    /// let program = "grasp; choose { grasp; } or { }";
    /// let success = Reasoner::new(&theory).reach_probability(program, "final and held", ReachOptions::default())?;
    /// assert_eq!(success.to_f64(), [0.8, 0.96]);
    /// # Ok::<(), regolog::Error>(())
    /// ```
    pub fn reach_probability(&mut self, program: &str, formula: &str, options: ReachOptions) -> Result<Probability> {
        self.begin_job();
        if options.precision != 0.0 && !(1e-15..1.0).contains(&options.precision) {
            return Err(Error::message("the precision is 0, or at least 1e-15 and less than 1"));
        }
        let labels = ["final", "deadlock"].map(|name| self.projector().terms.new_var(name, SortId::BOOL));
        let source = Source::new("<query>", formula);
        let formula = syntax::parse_expression(&source)?;
        let formula = self.checked(&source, |checker| checker.seeing(&labels).formula(&formula))?;
        let target = Target { formula, is_final: labels[0], is_deadlock: labels[1] };
        let start = (self.program(program)?, self.initial_situation()?);
        let (degree, failures) =
            chance::reach(&mut self.interpreter, start, target, options.precision, options.explains)?;
        Ok(Probability::new(&self.projector().terms, degree, failures))
    }
}
