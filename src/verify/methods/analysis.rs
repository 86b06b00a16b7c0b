//! One attempt at a question, on one graph.

use super::{Lemmas, chc, houdini, karr};
use crate::deadline::Deadline;
use crate::error::Result;
use crate::logic::Term;
use crate::verify::ctl::Question;
use crate::verify::evidence::Witness;
use crate::verify::fixpoint::{Diagrams, Domain, Fixpoints, Mode, Regression, Stop, Vocabulary, fair_sets};
use crate::verify::model::{Control, Graph, Machine, NodeId};

/// Beyond this many edges, only invariants that the user gave are worth checking.
const MAX_EDGES_FOR_FACTS: usize = 2000;

/// Where the candidates for an invariant come from, besides the user and the initial facts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Help {
    None,
    /// The property itself and the plainest guesses, with no fixpoint after that.
    Property,
    Guesses,
    Clauses,
    Lemmas,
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
        /// The most steps that a fixpoint went back before it was cut short.
        depth: usize,
    },
}

const NOTHING_LEARNED: Outcome = Outcome::Open { is_searched: false, is_exact: false, obstacle: None, depth: 0 };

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

    /// `lemmas` are those learned for this question on this graph.
    pub fn by_regression(&self, machine: &mut Machine, help: Help, lemmas: &mut Option<Lemmas>) -> Result<Outcome> {
        let (graph, states) = (self.graph, self.question.states());
        let Some(known) = self.invariant(machine, help, lemmas)? else { return Ok(NOTHING_LEARNED) };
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
            Help::Lemmas => "induction, with lemmas that were learned and checked",
            Help::Guesses | Help::Clauses => "regression to a fixpoint, with invariants that were guessed and checked",
        };
        self.check(regression, method)
    }

    /// A formula for each node that every step keeps, or none at all. `None` if the help has come to nothing.
    fn invariant(&self, machine: &mut Machine, help: Help, lemmas: &mut Option<Lemmas>) -> Result<Option<Vec<Term>>> {
        let (graph, bad, mut stated) = (self.graph, self.question.bad(), self.question.given.clone());
        if graph.edges.len() <= MAX_EDGES_FOR_FACTS {
            stated.extend(machine.facts_of(graph.initial)?.into_iter().filter(|&fact| !machine.is_static(fact)));
        }
        if help == Help::None {
            return if stated.is_empty() { Ok(Some(stated)) } else { self.kept(machine, &stated, &[]).map(Some) };
        }
        let is_safe = Vec::from_iter(bad.map(|bad| machine.terms().not(bad)));
        stated.extend(&is_safe);
        let vocabulary = Vocabulary::of(machine, graph, &self.question.states())?;
        match (help, bad) {
            (Help::Clauses, Some(bad)) => {
                chc::solution(machine, graph, bad)?.map(|solved| self.kept(machine, &stated, &[&solved])).transpose()
            }
            (Help::Lemmas, Some(bad)) => {
                let lemmas = match lemmas {
                    Some(lemmas) => lemmas,
                    None => {
                        let known = self.kept(machine, &stated, &[])?;
                        lemmas.insert(Lemmas::new(machine, graph, known, bad)?)
                    }
                };
                let learned = lemmas.learn(machine, graph)?;
                learned.map(|learned| self.kept(machine, &is_safe, &[&lemmas.known, &learned])).transpose()
            }
            (Help::Property, _) => {
                stated.extend(vocabulary.plain_invariants(machine, graph));
                self.kept(machine, &stated, &[]).map(Some)
            }
            _ => {
                stated.extend(vocabulary.invariants(machine, graph)?);
                let (numbers, turn) = (vocabulary.quantities(machine.terms()), machine.deadline().clone());
                *machine.deadline() = turn.part(3);
                let equations = karr::among(machine, graph, &numbers).unwrap_or_default();
                *machine.deadline() = turn;
                self.kept(machine, &stated, &[&equations]).map(Some)
            }
        }
    }

    /// What every step keeps of some state formulas, and of lists with a formula for each node.
    fn kept(&self, machine: &mut Machine, states: &[Term], by_node: &[&[Term]]) -> Result<Vec<Term>> {
        let graph = self.graph;
        houdini::strongest(machine, graph, |machine: &mut Machine, node: NodeId| {
            let own = by_node.iter().filter_map(|all| all.get(node));
            let own: Vec<Term> = own.flat_map(|&formula| machine.terms().conjuncts(formula)).collect();
            let mut all = graph.at(machine, node, &own)?;
            for &state in states {
                all.extend(graph.state(machine, node, state)?);
            }
            Ok(all.into_iter().flat_map(|one| machine.terms().conjuncts(one)).collect())
        })
    }

    fn check<D: Domain>(&self, domain: D, method: &'static str) -> Result<Outcome> {
        let (graph, question) = (self.graph, self.question);
        let mut checker = Fixpoints::new(domain, graph, &question.formulas)?;
        checker.is_one_fixpoint = question.bad().is_some();
        if question.is_fair && !checker.is_one_fixpoint {
            checker.fair = fair_sets(&mut checker.domain, graph)?;
        }
        let mut is_searched = false;
        if graph.control == Control::Exact {
            if let Some(witness) = checker.witness(question.failure, self.whole)? {
                return Ok(Outcome::Fails(witness));
            }
            is_searched = !checker.has_given_up;
        }
        // What holds in the worlds of a sample says nothing of the others.
        if graph.initial != checker.domain.machine().initial {
            return Ok(NOTHING_LEARNED);
        }
        let doubted = checker.solve(question.failure, Mode::May, Stop::AtStart)?;
        if checker.domain.begin(&doubted.sets[0])?.is_some() {
            return Ok(Outcome::Open {
                is_searched,
                is_exact: is_searched && !checker.has_given_up,
                obstacle: checker.obstacle,
                depth: checker.depth,
            });
        }
        *checker.domain.machine().deadline() = self.whole.clone();
        let outside = graph.ids().map(|node| checker.domain.formula_outside(node, &doubted.sets[node]));
        Ok(Outcome::Holds { method, invariant: question.bad().map(|_| outside.collect()).transpose()? })
    }
}
