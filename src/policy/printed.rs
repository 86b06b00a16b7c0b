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
    /// The last node has none: there the policy stops. Nor has a draw of the program's own.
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
    /// How likely a draw is to go this way.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub probability: Option<Value>,
    /// The position of a later node.
    pub node: usize,
}

impl Policy {
    /// A step that is no action is a draw, whose results are the probabilities of its edges.
    pub(crate) fn of(projector: &mut Projector, graph: &Graph<impl Clone + Into<Option<Act>>>) -> Policy {
        let (last, mut nodes, mut depths) = (graph.start(), Vec::new(), Vec::new());
        for node in &graph.nodes {
            let (terms, act): (_, Option<Act>) = (&projector.terms, node.step.clone().and_then(Into::into));
            depths.push(node.next.iter().map(|edge| depths[edge.1]).max().unwrap_or(0) + u32::from(act.is_some()));
            let value = |case| if let Case::Result(result) = case { terms.value(result) } else { None };
            let branch = |&(case, to): &(Case, usize)| Branch {
                result: value(case).filter(|_| act.is_some()),
                test: if let Case::Test(test) = case { Some(terms.show(test)) } else { None },
                probability: value(case).filter(|_| act.is_none()),
                node: last - to,
            };
            let next: Vec<Branch> = node.next.iter().map(branch).collect();
            let Some(act) = act else {
                let arms = next.iter().filter_map(|it| Some((it.probability.as_ref()?.to_string(), it.node))).collect();
                nodes.push(PolicyNode { action: None, next, arms });
                continue;
            };
            let mut groups = IndexMap::<usize, Vec<Case>>::new();
            node.next.iter().for_each(|&(case, to)| groups.entry(last - to).or_default().push(case));
            let sensed = name_of_result(projector, &act);
            let arm = |(to, cases): (usize, Vec<Case>)| {
                let condition = sensed.map_or(Term::TRUE, |sensed| any_of(&mut projector.terms, sensed, &cases));
                (projector.terms.show(condition), to)
            };
            let arms = groups.into_iter().map(arm).collect();
            nodes.push(PolicyNode { action: Some(projector.show_act(&act)), next, arms });
        }
        nodes.reverse();
        let mut procedure_prefix = "part".to_owned();
        while projector.theory.actions.iter().any(|action| action.name.starts_with(&procedure_prefix)) {
            procedure_prefix.push('_');
        }
        Policy { nodes, depth: depths[last], procedure_prefix }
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

/// What an action senses, as a program can ask for it. A result that turns on a draw has only the name `result(…)`.
fn name_of_result(projector: &mut Projector, act: &Act) -> Option<Term> {
    let sensed = projector.what_is_sensed(act)?;
    if projector.theory.action(act.action).draws.iter().all(|draw| draw.memory.is_empty()) {
        return Some(sensed);
    }
    let (name, terms) = (format!("result({})", projector.show_act(act)), &mut projector.terms);
    let name = terms.new_parameter(&name, terms.signature().any_sort(terms.ty(sensed)));
    Some(terms.var(name))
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
