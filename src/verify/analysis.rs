//! One attempt at a question, on one graph.

use super::candidates::Vocabulary;
use super::checker::{Checker, Mode};
use super::domain::{Domain, fairness};
use super::finite::Diagrams;
use super::formula::{FormulaId, Formulas};
use super::graph::{Graph, NodeId};
use super::machine::{Control, Machine};
use super::regression::Regression;
use super::witness::Witness;
use super::{horn, induction};
use crate::deadline::Deadline;
use crate::error::Result;
use crate::logic::Term;

/// Beyond this many edges, only invariants that the user gave are worth checking.
const MAX_EDGES_FOR_FACTS: usize = 2000;

/// Whether a formula, the negation of a property, holds at the start in some world.
pub struct Question {
    pub formulas: Formulas,
    pub failure: FormulaId,
    pub is_fair: bool,
    /// Offered by the user as invariants.
    pub given: Vec<Term>,
}

impl Question {
    /// Whether a state can be reached in which the formula holds.
    pub fn reaching(bad: Term, given: &[Term]) -> Question {
        let mut formulas = Formulas::default();
        Question { failure: formulas.reachability(bad), formulas, is_fair: false, given: given.to_vec() }
    }

    /// For a safety property, the states that break it.
    pub fn bad(&self) -> Option<Term> {
        self.formulas.as_reachability(self.failure)
    }

    fn states(&self) -> Vec<Term> {
        self.formulas.states_in(self.failure)
    }
}

/// Where the candidates for an invariant come from, besides the user and the initial facts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Help {
    None,
    /// The property itself, with no fixpoint after that.
    Property,
    Guesses,
    Clauses,
}

pub enum Outcome {
    /// For a safety property, an invariant at each node.
    Holds {
        method: &'static str,
        invariant: Option<Vec<Term>>,
    },
    Fails(Witness),
    Open {
        /// Whether all the counterexamples that the graph holds were looked for.
        is_searched: bool,
        /// Whether no fixpoint was cut short.
        is_exact: bool,
        obstacle: Option<String>,
    },
}

const NOTHING_LEARNED: Outcome = Outcome::Open { is_searched: false, is_exact: false, obstacle: None };

pub struct Analysis<'a> {
    pub graph: &'a Graph,
    pub question: &'a Question,
    /// Once the answer is known, the rest of the work may take until this.
    pub whole: &'a Deadline,
}

impl Analysis<'_> {
    /// `None` if the state is not finite.
    pub fn by_diagrams(&self, machine: &mut Machine) -> Result<Option<Outcome>> {
        let diagrams = Diagrams::new(machine, self.graph, &self.question.states())?;
        diagrams.map(|diagrams| self.check(diagrams, "a fixpoint over decision diagrams")).transpose()
    }

    pub fn by_regression(&self, machine: &mut Machine, help: Help) -> Result<Outcome> {
        let (graph, states) = (self.graph, self.question.states());
        let mut stated = self.question.given.clone();
        if graph.edges.len() <= MAX_EDGES_FOR_FACTS {
            stated.extend(machine.facts_of(graph.initial)?.into_iter().filter(|&fact| !machine.is_static(fact)));
        }
        stated.extend(self.question.bad().filter(|_| help != Help::None).map(|bad| machine.terms().not(bad)));
        let mut solved = Vec::new();
        match (help, self.question.bad()) {
            (Help::Guesses, _) => stated.extend(Vocabulary::of(machine, graph, &states)?.invariants(machine, graph)?),
            (Help::Clauses, Some(bad)) => match horn::solution(machine, graph, bad)? {
                Some(solution) => solved = solution,
                None => return Ok(NOTHING_LEARNED),
            },
            _ => {}
        }
        let candidates = |machine: &mut Machine, node: NodeId| {
            let mut all = Vec::from_iter(solved.get(node).copied());
            for &formula in &stated {
                all.extend(graph.state(machine, node, formula)?);
            }
            let all = all.into_iter().map(|one| machine.regress(graph.situation(node), one, &[]));
            let all = all.collect::<Result<Vec<_>>>()?;
            Ok(all.into_iter().flat_map(|one| machine.terms().conjuncts(one)).collect())
        };
        let known = if stated.is_empty() { Vec::new() } else { induction::strongest(machine, graph, candidates)? };
        let mut regression = Regression::new(machine, graph, &known, states)?;
        if let Some(bad) = self.question.bad().filter(|_| help == Help::Property) {
            for node in graph.ids() {
                let is_bad = graph.state(regression.machine(), node, bad)?.unwrap_or(Term::TRUE);
                if !regression.is_empty(node, &is_bad)? {
                    return Ok(NOTHING_LEARNED);
                }
            }
        }
        let method = match help {
            _ if graph.control == Control::Anywhere => "an invariant that every step keeps, wherever the program is",
            Help::None => "regression to a fixpoint",
            Help::Property => "induction",
            Help::Guesses | Help::Clauses => "regression to a fixpoint, with invariants that were guessed and checked",
        };
        self.check(regression, method)
    }

    fn check<D: Domain>(&self, domain: D, method: &'static str) -> Result<Outcome> {
        let (graph, question) = (self.graph, self.question);
        let mut checker = Checker::new(domain, graph, &question.formulas)?;
        checker.is_one_fixpoint = question.bad().is_some();
        if question.is_fair && !checker.is_one_fixpoint {
            checker.fair = fairness(&mut checker.domain, graph)?;
        }
        let mut is_searched = false;
        if graph.control == Control::Exact {
            is_searched = checker.solve(question.failure, Mode::Witness, true)?.is_exact;
            if let Some(witness) = checker.witness(question.failure, self.whole)? {
                return Ok(Outcome::Fails(witness));
            }
        }
        // What holds in the worlds of a sample says nothing of the others.
        if graph.initial != checker.domain.machine().initial {
            return Ok(NOTHING_LEARNED);
        }
        let doubted = checker.solve(question.failure, Mode::May, true)?;
        if checker.domain.begin(&doubted.sets[0])?.is_some() {
            return Ok(Outcome::Open {
                is_searched,
                is_exact: is_searched && doubted.is_exact,
                obstacle: checker.obstacle,
            });
        }
        *checker.domain.machine().deadline() = self.whole.clone();
        let outside = graph.ids().map(|node| checker.domain.formula_outside(node, &doubted.sets[node]));
        Ok(Outcome::Holds { method, invariant: question.bad().map(|_| outside.collect()).transpose()? })
    }
}
