//! What a run and its environment tell each other: the action to do, and what is seen.

use std::fmt;

use crate::logic::Value;

/// One attempt at an action. Displays as `move(a, table)`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Action {
    /// One more than the length of the history when it began. It is the same after a run is resumed.
    pub id: u64,
    /// As declared in the theory.
    pub name: String,
    /// Fixed when the action starts.
    pub arguments: Vec<Value>,
    /// Whether the program goes on while it is under way.
    pub is_durative: bool,
    /// How long a durative action is expected to take, if the theory says and that is known.
    pub duration: Option<Value>,
    /// When it began, if the theory or the program has to do with time and that is known.
    pub time: Option<Value>,
}

impl fmt::Display for Action {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)?;
        for (at, argument) in self.arguments.iter().enumerate() {
            write!(f, "{}{argument}", if at == 0 { "(" } else { ", " })?;
        }
        if self.arguments.is_empty() { Ok(()) } else { f.write_str(")") }
    }
}

/// What is seen in one situation. By default, nothing. Displays as in a history: ` -> true with lux = 8`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Percept {
    /// What the action senses.
    pub result: Option<Value>,
    /// Sensors, such as `lux` or `sonar(2)`, with their readings.
    pub readings: Vec<(String, Value)>,
}

impl Percept {
    /// Gives the result of a sensing action.
    pub fn result(self, value: Value) -> Percept {
        Percept { result: Some(value), ..self }
    }

    /// Adds a sensor's reading.
    pub fn reading(mut self, sensor: impl Into<String>, value: Value) -> Percept {
        self.readings.push((sensor.into(), value));
        self
    }
}

impl fmt::Display for Percept {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.result.iter().try_for_each(|result| write!(f, " -> {result}"))?;
        for (at, (sensor, value)) in self.readings.iter().enumerate() {
            write!(f, "{}{sensor} = {value}", if at == 0 { " with " } else { ", " })?;
        }
        Ok(())
    }
}
