//! What users of the library get from a proof attempt.

use std::fmt;

use serde::{Serialize, Serializer};

use crate::logic::Value;
use crate::program::Obstacle;

/// The outcome for one property.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Finding {
    /// The property's name.
    #[serde(skip)]
    pub name: String,
    /// Whether it holds.
    #[serde(flatten)]
    pub verdict: Verdict,
    /// Remarks, such as that an invariant given with `using` does not hold.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<String>,
}

/// Whether a property holds.
#[derive(Clone, Debug, Serialize)]
#[serde(tag = "status", rename_all = "lowercase")]
pub enum Verdict {
    /// It holds in every world, and no step that can be reached shows a fault.
    Proved(Proof),
    /// It fails in some world.
    Refuted(Counterexample),
    /// Neither was shown.
    #[non_exhaustive]
    Undecided {
        /// What stopped the search, and how deep it looked.
        reason: String,
    },
}

/// Why a property holds.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Proof {
    /// How it was proved, in a few words.
    pub method: String,
    /// For a safety property, an inductive invariant that implies it, in the theory's language.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub invariant: Option<String>,
    /// If asked for: an SMT-LIB script whose checks are all `unsat` if the proof is right.
    #[serde(skip)]
    pub certificate: Option<String>,
}

/// A world, and a path in it that the interpreter has replayed.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Counterexample {
    /// Atoms with their initial values. An object without a name is written as its sort and a number: `Student#1`.
    #[serde(serialize_with = "as_map")]
    pub initial: Vec<(String, Value)>,
    /// The path.
    pub steps: Vec<TraceStep>,
    /// If the path ends in a loop, the index of the first of the steps that repeat for ever.
    pub loop_start: Option<usize>,
    /// What goes wrong at the end of the path.
    pub conclusion: String,
    /// If the path ends in a deadlock, what the program waits for.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub obstacles: Vec<Obstacle>,
}

/// One step of a counterexample.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct TraceStep {
    /// The action, unless the step is silent.
    pub action: Option<String>,
    /// The action, or else what the silent step does, with the values that the program goes on with.
    pub text: String,
    /// Where the step is written, as `file:line`.
    pub source: Option<String>,
    /// Whether the environment did it, and not the program.
    pub exogenous: bool,
    /// The time after it, if the theory has to do with time.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub time: Option<Value>,
    /// The atoms that it changed, with their new values.
    #[serde(serialize_with = "as_map")]
    pub changes: Vec<(String, Value)>,
}

fn as_map<S: Serializer>(values: &[(String, Value)], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(values.iter().map(|(atom, value)| (atom, value)))
}

fn literals<'a>(values: impl Iterator<Item = &'a (String, Value)>) -> String {
    let literal = |(atom, value): &(String, Value)| match value {
        Value::Bool(true) => atom.clone(),
        Value::Bool(false) => format!("not {atom}"),
        _ => format!("{atom} = {value}"),
    };
    values.map(literal).collect::<Vec<_>>().join(", ")
}

impl fmt::Display for Counterexample {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const MOST_FALSE_ATOMS: usize = 12;
        const WIDEST_COLUMN: usize = 56;
        let is_false = |entry: &&(String, Value)| entry.1 == Value::Bool(false);
        let hides_false = self.initial.iter().filter(is_false).count() > MOST_FALSE_ATOMS;
        match (literals(self.initial.iter().filter(|entry| !(hides_false && is_false(entry)))), hides_false) {
            (shown, true) if shown.is_empty() => writeln!(f, "initially: every atom is false")?,
            (shown, true) => writeln!(f, "initially: {shown}; the other atoms are false")?,
            (shown, false) if shown.is_empty() => {}
            (shown, false) => writeln!(f, "initially: {shown}")?,
        }
        let label = |step: &TraceStep| format!("{}{}", step.text, if step.exogenous { " (exogenous)" } else { "" });
        let width = self.steps.iter().map(|step| label(step).chars().count()).max().unwrap_or(0).min(WIDEST_COLUMN);
        let digits = self.steps.len().to_string().len();
        for (index, step) in self.steps.iter().enumerate() {
            if self.loop_start == Some(index) {
                writeln!(f, "and then for ever:")?;
            }
            let (source, changes) = (step.source.as_deref().unwrap_or_default(), literals(step.changes.iter()));
            let line = format!("  {:>digits$}. {:width$}  {source}  {changes}", index + 1, label(step));
            writeln!(f, "{}", line.trim_end())?;
        }
        f.write_str(&self.ending())
    }
}

impl Counterexample {
    /// The lines that follow the steps.
    pub(crate) fn ending(&self) -> String {
        self.obstacles.iter().fold(self.conclusion.clone(), |text, obstacle| format!("{text}\n  {obstacle}"))
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let details = match &self.verdict {
            Verdict::Proved(proof) => {
                write!(f, "proved {}, by {}", self.name, proof.method)?;
                let invariant = proof.invariant.as_ref().map(|text| match text.contains('\n') {
                    true => format!("invariant:\n  {}", text.replace('\n', "\n  ")),
                    false => format!("invariant: {text}"),
                });
                invariant.unwrap_or_default()
            }
            Verdict::Refuted(counterexample) => {
                write!(f, "refuted {}", self.name)?;
                counterexample.to_string()
            }
            Verdict::Undecided { reason } => {
                write!(f, "undecided {}: {reason}", self.name)?;
                String::new()
            }
        };
        details.lines().try_for_each(|line| write!(f, "\n  {line}"))?;
        self.notes.iter().try_for_each(|note| write!(f, "\n  note: {note}"))
    }
}
