//! What planning and validating answer.

use std::fmt;

use crate::program::Obstacle;

/// A definite answer to the search for a plan.
#[derive(Clone, Debug)]
pub enum Outcome<T> {
    /// What was found.
    Found(T),
    /// There is no plan, or none within the length asked for.
    None(DeadEnd),
}

impl<T> Outcome<T> {
    /// What was found, if anything.
    pub fn found(self) -> Option<T> {
        if let Outcome::Found(found) = self { Some(found) } else { None }
    }

    pub(crate) fn map<U>(self, convert: impl FnOnce(T) -> U) -> Outcome<U> {
        match self {
            Outcome::Found(found) => Outcome::Found(convert(found)),
            Outcome::None(dead_end) => Outcome::None(dead_end),
        }
    }
}

/// Whether a history is a complete execution of a program in every world.
#[derive(Clone, Debug)]
pub enum Validity {
    /// It is.
    Valid,
    /// In some world it is not.
    Invalid(DeadEnd),
}

/// How far a program got, and what stopped it. Displays as a few lines of text.
#[derive(Clone, Debug, Default, serde::Serialize)]
#[non_exhaustive]
pub struct DeadEnd {
    /// The actions that it can do in every world.
    pub reached: Vec<String>,
    /// The action of the history that it cannot do next. There is none if it only fails to finish.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub refused: Option<String>,
    /// The conditions there that are false or unknown.
    pub obstacles: Vec<Obstacle>,
    /// Some actions that it could do there, in at least one world.
    pub alternatives: Vec<String>,
}

impl fmt::Display for DeadEnd {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SHOWN: usize = 12;
        let (count, hidden) = (self.reached.len(), self.reached.len().saturating_sub(SHOWN));
        let (plural, gap) = (if count == 1 { "" } else { "s" }, if hidden > 0 { "…; " } else { "" });
        match count {
            0 => f.write_str("at the start")?,
            _ => write!(f, "after {count} action{plural} ({gap}{})", self.reached[hidden..].join("; "))?,
        }
        match &self.refused {
            Some(action) => write!(f, ", `{action}` is not known to be a legal step")?,
            None => f.write_str(", the program is not known to be finished")?,
        }
        self.obstacles.iter().try_for_each(|obstacle| write!(f, "\n  {obstacle}"))?;
        if self.alternatives.is_empty() {
            Ok(())
        } else {
            write!(f, "\n  it may go on with: {}", self.alternatives.join(", "))
        }
    }
}
