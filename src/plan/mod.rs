//! Offline execution: one action sequence that is a complete execution of a program in every world.

mod all;
mod closure;
mod effort;
pub(crate) mod goal;
mod origins;
mod search;
mod successors;
mod validate;

use std::fmt;

pub(crate) use all::all_plans;
pub(crate) use goal::plan;
pub(crate) use origins::origins;
pub(crate) use validate::{dead_end, validate};

use crate::logic::Term;
use crate::program::{Interpreter, Obstacle};
use crate::source::Place;
use crate::theory::{Code, CodeId};

/// What kind of plan is wanted. By default, any.
#[derive(Clone, Copy, Debug, Default)]
pub struct PlanOptions {
    pub(crate) shortest: bool,
    pub(crate) max_length: Option<u32>,
}

impl PlanOptions {
    /// Wants a plan with the fewest actions.
    pub fn shortest(self) -> PlanOptions {
        PlanOptions { shortest: true, ..self }
    }

    /// Wants a plan of at most this many actions.
    pub fn max_length(self, actions: u32) -> PlanOptions {
        PlanOptions { max_length: Some(actions), ..self }
    }
}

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

/// The program whose executions are the plans for a goal: any actions that are not exogenous, then the test.
pub(crate) fn achieving(interpreter: &mut Interpreter, goal: Term, place: Place) -> CodeId {
    let Interpreter { projector, code, .. } = interpreter;
    let theory = std::sync::Arc::clone(&projector.theory);
    let picks = theory.action_ids().filter(|&id| !theory.action(id).exogenous).map(|id| {
        let (action, terms) = (theory.action(id), &mut projector.terms);
        let names: Vec<String> = action.parameters.iter().map(|&var| terms.var_name(var).to_owned()).collect();
        let vars: Vec<_> = names.iter().zip(&action.sorts).map(|(name, &sort)| terms.new_var(name, sort)).collect();
        let act = code
            .add(Code::Act(id, vars.iter().map(|&var| terms.var(var)).collect()), action.precondition_place.clone());
        code.add(Code::Pick(vars, Term::TRUE, act), action.precondition_place.clone())
    });
    let any = Code::Choose(picks.collect());
    let any = code.add(any, place.clone());
    let (actions, test) = (code.add(Code::Repeat(any), place.clone()), code.add(Code::Test(goal), place.clone()));
    let program = code.add(Code::Then(actions, test), place);
    code.summarize(&projector.terms);
    program
}
