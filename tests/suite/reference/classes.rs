//! How infinite sorts are listed: by one value for each class of values that a theory cannot tell apart.
//!
//! | Sort | Written | A theory sees of a value only |
//! | --- | --- | --- |
//! | `Cyclic` | `Int` | Its residue modulo the theory's period |
//! | `Whole` | `Int` | That, and how it compares with each `Level` |
//! | `Real` | `Real` | The class of its floor as a `Whole`, and whether it equals its floor |
//! | `Guest` | An open sort | Which name it has, if any |
//!
//! The generator keeps to this, and changes a symbol with such a parameter only on whole classes. Values of one class
//! then lead to bisimilar configurations, so the answer for the listed values is the answer for all.

use num_rational::Rational64;

use super::ast::{Act, Sort, Theory, Value};

/// How many members of `Guest` have a name.
pub const NAMED_GUESTS: u8 = 2;

/// What a theory with infinite sorts has besides.
pub struct Infinite {
    /// Divides the distance between any two numbers of a class.
    pub period: i64,
    /// A rigid symbol that says whether `Guest` has members without a name. With none, the theory has no such sort.
    pub strangers: Option<usize>,
    /// `Thing` is declared open, and an initial fact says that all its members have names.
    pub open_things: bool,
}

impl Sort {
    pub fn is_infinite(self) -> bool {
        matches!(self, Sort::Cyclic | Sort::Whole | Sort::Real | Sort::Guest)
    }
}

impl Theory {
    pub fn period(&self) -> i64 {
        self.infinite.as_ref().expect("a theory with infinite sorts").period
    }

    pub fn level_bounds(&self) -> (i64, i64) {
        (self.levels[0].int(), self.levels[self.levels.len() - 1].int())
    }

    /// One value of each class of an infinite sort.
    pub fn representatives(&self, sort: Sort) -> Vec<Value> {
        let ((least, most), period) = (self.level_bounds(), self.period());
        let wholes = least - period..=most + period;
        match sort {
            Sort::Cyclic => (0..period).map(Value::Int).collect(),
            Sort::Whole => wholes.map(Value::Int).collect(),
            Sort::Real => wholes.flat_map(|floor| [Value::Int(floor), half_past(floor)]).collect(),
            _ => (0..NAMED_GUESTS).map(Value::Guest).chain([Value::Stranger]).collect(),
        }
    }

    /// The listed value that stands for `value`.
    pub fn representative(&self, sort: Sort, value: Value) -> Value {
        let whole = |number: i64| match self.level_bounds() {
            (least, _) if number < least => least - 1 - (least - 1 - number) % self.period(),
            (_, most) if number > most => most + 1 + (number - most - 1) % self.period(),
            _ => number,
        };
        match (sort, value) {
            (Sort::Cyclic, Value::Int(number)) => Value::Int(number.rem_euclid(self.period())),
            (Sort::Whole | Sort::Real, Value::Int(number)) => Value::Int(whole(number)),
            (Sort::Real, Value::Fraction(number)) => half_past(whole(number.floor().to_integer())),
            _ => value,
        }
    }

    /// The listed action that stands for `act`.
    pub fn representative_act(&self, act: Act) -> Act {
        let sorted = self.actions[act.action].params.iter().zip(act.args);
        Act { action: act.action, args: sorted.map(|(&sort, value)| self.representative(sort, value)).collect() }
    }
}

fn half_past(floor: i64) -> Value {
    Value::Fraction(Rational64::new(2 * floor + 1, 2))
}
