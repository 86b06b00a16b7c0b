//! Constants as users of the library see them.

use std::fmt;

use num_rational::BigRational;
use num_traits::ToPrimitive;
use rand::Rng;

use super::{Part, SortId, SortKind, Term, Terms, Type};

/// The value of a formula or term. In JSON it is a boolean, an integer or else a string.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Value {
    /// A truth value.
    Bool(bool),
    /// An integer that fits 64 bits.
    Int(i64),
    /// Any other number, exactly: its digits, or a fraction in lowest terms such as `-3/2`.
    Number(String),
    /// A named object.
    Object(String),
}

impl Value {
    pub(crate) fn of_number(number: BigRational) -> Value {
        let integer = number.is_integer().then(|| number.numer().to_i64()).flatten();
        integer.map_or_else(|| Value::Number(number.to_string()), Value::Int)
    }

    /// The number that it is, or spells as a fraction or a decimal.
    pub(crate) fn to_number(&self) -> Option<BigRational> {
        let text = self.to_string();
        let Some((whole, decimals)) = text.split_once('.') else { return text.parse().ok() };
        format!("{whole}{decimals}/1{}", "0".repeat(decimals.len())).parse().ok()
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Value::Bool(value) => value.fmt(f),
            Value::Int(value) => value.fmt(f),
            Value::Number(text) | Value::Object(text) => f.write_str(text),
        }
    }
}

impl serde::Serialize for Value {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Value::Bool(value) => value.serialize(serializer),
            Value::Int(value) => value.serialize(serializer),
            Value::Number(text) => match text.parse::<serde_json::Number>() {
                Ok(integer) => integer.serialize(serializer),
                Err(_) => text.serialize(serializer),
            },
            Value::Object(name) => name.serialize(serializer),
        }
    }
}

impl Terms {
    /// Whether a constant belongs to the sort.
    pub fn is_value_of(&self, constant: Term, sort: SortId) -> bool {
        match sort {
            SortId::INT => self.ty(constant) == Type::Int,
            SortId::REAL => constant.is_number(),
            _ => self.position(constant, sort).is_some(),
        }
    }

    /// One of the sort's named values, if it has any. An `Int` or `Real` is a whole number, more often a small one.
    pub fn random_value(&mut self, sort: SortId, random: &mut impl Rng) -> Option<Term> {
        Some(match &self.signature().sort(sort).kind {
            SortKind::Bool => Term::bool(random.random()),
            SortKind::Unbounded => {
                let bound = 1 << random.random_range(0..12);
                self.int(random.random_range(-bound..=bound))
            }
            SortKind::Members(members) => match members.at(random.random_range(0..members.named_count().max(1)))? {
                Part::Object(object) => Term::object(object),
                Part::Range(value, _) => self.int(value),
            },
        })
    }

    /// The value of a constant.
    pub fn value(&self, term: Term) -> Option<Value> {
        let object = || Some(Value::Object(self.signature().objects[term.as_object()?.index()].0.clone()));
        let scalar = term.as_bool().map(Value::Bool).or_else(|| term.as_small().map(Value::Int));
        scalar.or_else(object).or_else(|| self.as_number(term).map(Value::of_number))
    }
}
