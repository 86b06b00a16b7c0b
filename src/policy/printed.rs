//! A policy as users of the library see it: in text, with no reference to a reasoner.

use indexmap::IndexMap;

use super::graph::{Case, Graph};
use crate::logic::{Term, Terms, Value};
use crate::projection::Projector;
use crate::theory::Act;

/// A plan that branches on what its actions sense. It displays as a program that [`run`](crate::Reasoner::run)
/// executes, and serializes as the list of its nodes.
///
/// ```
/// use regolog::{PlanOptions, Reasoner, Theory};
///
/// let theory = Theory::parse(
///     "fluent shut; fluent inside;
///      action look { senses shut; }
///      action open { poss shut; effect not shut; }
///      action enter { poss not shut; effect inside; }",
/// )?;
/// let policy = Reasoner::new(&theory).conditional_plan_goal("inside", PlanOptions::default())?.found().unwrap();
/// assert_eq!(policy.to_string(), "look;\nif shut {\n  open;\n}\nenter;");
/// assert_eq!((policy.depth(), policy.nodes()[0].next.len()), (3, 2));
/// # Ok::<(), regolog::Error>(())
/// ```
#[derive(Clone, Debug, serde::Serialize)]
#[serde(transparent)]
pub struct Policy {
    nodes: Vec<PolicyNode>,
    #[serde(skip)]
    depth: u32,
    /// Followed by a number, it is the name of no action.
    #[serde(skip)]
    pub(super) procedure_prefix: String,
}

/// An action of a [`Policy`], and what follows it.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct PolicyNode {
    /// The last node has none: there the policy stops.
    pub action: Option<String>,
    /// The first that fits is taken.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub next: Vec<Branch>,
    /// Each node that can follow, with a formula that the result makes known where it does.
    #[serde(skip)]
    pub(super) arms: Vec<(String, usize)>,
}

/// An edge of a [`Policy`]. With neither a result nor a test, it is taken whatever is sensed.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Branch {
    /// What the action sensed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub result: Option<Value>,
    /// A formula on what it sensed, where the results are too many to list.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub test: Option<String>,
    /// The position of a later node.
    pub node: usize,
}

impl Policy {
    pub(crate) fn of(projector: &mut Projector, graph: &Graph<Act>) -> Policy {
        let (last, mut nodes) = (graph.start(), Vec::new());
        for node in graph.nodes.iter().rev() {
            let terms = &projector.terms;
            let branch = |&(case, to): &(Case, usize)| Branch {
                result: if let Case::Result(result) = case { terms.value(result) } else { None },
                test: if let Case::Test(test) = case { Some(terms.show(test)) } else { None },
                node: last - to,
            };
            let next = node.next.iter().map(branch).collect();
            let mut groups = IndexMap::<usize, Vec<Case>>::new();
            node.next.iter().for_each(|&(case, to)| groups.entry(last - to).or_default().push(case));
            let sensed = node.step.as_ref().and_then(|act| projector.what_is_sensed(act));
            let arm = |(to, cases): (usize, Vec<Case>)| {
                let condition = sensed.map_or(Term::TRUE, |sensed| any_of(&mut projector.terms, sensed, &cases));
                (projector.terms.show(condition), to)
            };
            let arms = groups.into_iter().map(arm).collect();
            nodes.push(PolicyNode { action: node.step.as_ref().map(|act| projector.show_act(act)), next, arms });
        }
        let mut procedure_prefix = "part".to_owned();
        while projector.theory.actions.iter().any(|action| action.name.starts_with(&procedure_prefix)) {
            procedure_prefix.push('_');
        }
        Policy { nodes, depth: graph.depth(), procedure_prefix }
    }

    /// The first is the start.
    pub fn nodes(&self) -> &[PolicyNode] {
        &self.nodes
    }

    /// The actions on the longest branch.
    pub fn depth(&self) -> u32 {
        self.depth
    }
}

/// A run of integers is written as its bounds.
fn any_of(terms: &mut Terms, sensed: Term, cases: &[Case]) -> Term {
    let follows = |one: &Case, other: &Case| match (*one, *other) {
        (Case::Result(one), Case::Result(other)) => one.as_small().is_some_and(|one| other.as_small() == Some(one + 1)),
        _ => false,
    };
    let is_integer = terms.ty(sensed) == crate::logic::Type::Int;
    let runs = cases.chunk_by(|one, other| is_integer && follows(one, other));
    let conditions = Vec::from_iter(runs.map(|run| match *run {
        [Case::Result(low), .., Case::Result(high)] => {
            let bounds = [terms.le(low, sensed), terms.le(sensed, high)];
            terms.and(bounds)
        }
        [Case::Result(result)] => terms.eq(sensed, result),
        [Case::Test(test)] => test,
        _ => Term::TRUE,
    }));
    terms.or(conditions)
}
