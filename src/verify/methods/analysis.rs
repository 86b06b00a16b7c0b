//! What the methods share: fixpoints on one graph, from which a proposal is read off.

use std::borrow::Cow;

use super::{Length, Progress, Proposal, Turn, houdini};
use crate::deadline::Deadline;
use crate::error::Result;
use crate::logic::Term;
use crate::verify::ctl::{Claim, FormulaId, Question};
use crate::verify::fixpoint::{Diagrams, Domain, Fixpoints, Mode, Regression, Stop, Vocabulary, fair_sets};
use crate::verify::model::{Control, Graph, GraphId, Machine, NodeId};

/// Beyond this many edges, only invariants that the user gave are worth checking.
const MAX_EDGES_FOR_FACTS: usize = 2000;

pub struct Analysis<'a> {
    pub graph: &'a Graph,
    pub id: GraphId,
    /// Where the program may stand anywhere, it speaks of neither `final` nor `deadlock`.
    pub question: Cow<'a, Question>,
    /// Whether more work might have given an answer.
    pub is_cut_short: bool,
    /// The formula that the evidence is to be about.
    failure: FormulaId,
    means: &'static str,
    progress: &'a mut Progress,
    whole: &'a Deadline,
}

impl<'a> Analysis<'a> {
    pub fn new(turn: &'a mut Turn, id: GraphId, mut means: &'static str) -> Result<(&'a mut Machine, Analysis<'a>)> {
        let (machine, graph) = (&mut turn.model.machine, &turn.model.graphs[id]);
        let (mut question, failure) = (Cow::Borrowed(turn.question), turn.question.failure);
        if let Some(bad) = question.bad().filter(|_| graph.control == Control::Anywhere) {
            let labels = [machine.labels.is_final, machine.labels.is_deadlock];
            let own = question.to_mut();
            own.failure = own.formulas.reachability(machine.quantified(&labels, bad)?);
            means = "an invariant that every step keeps, wherever the program is";
        }
        let (progress, whole) = (&mut *turn.progress, turn.whole);
        Ok((machine, Analysis { graph, id, question, is_cut_short: false, failure, means, progress, whole }))
    }

    pub fn vocabulary(&self, machine: &mut Machine) -> Result<Vocabulary> {
        Vocabulary::of(machine, self.graph, &self.question.states())
    }

    /// The candidates for an invariant that every method has: the user's, and the initial facts.
    fn stated(&self, machine: &mut Machine) -> Result<Vec<Term>> {
        let mut stated = self.question.given.clone();
        if self.graph.edges.len() <= MAX_EDGES_FOR_FACTS {
            stated.extend(machine.facts_of(self.graph.initial)?.into_iter().filter(|&fact| !machine.is_static(fact)));
        }
        Ok(stated)
    }

    /// Those, and a safety property itself.
    pub fn hoped(&self, machine: &mut Machine) -> Result<Vec<Term>> {
        let is_safe = self.question.bad().map(|bad| machine.terms().not(bad));
        Ok(self.stated(machine)?.into_iter().chain(is_safe).collect())
    }

    /// For each node, what every step keeps of some state formulas, and of lists with a formula for each node.
    pub fn kept(&mut self, machine: &mut Machine, states: &[Term], by_node: &[&[Term]]) -> Result<Vec<Term>> {
        let graph = self.graph;
        if states.is_empty() && by_node.is_empty() {
            return Ok(vec![Term::TRUE; graph.ids().len()]);
        }
        houdini::strongest(machine, graph, &mut self.is_cut_short, |machine: &mut Machine, node: NodeId| {
            let own = by_node.iter().filter_map(|all| all.get(node));
            let own: Vec<Term> = own.flat_map(|&formula| machine.terms().conjuncts(formula)).collect();
            let mut all = graph.at(machine, node, &own)?;
            for &state in states {
                all.extend(graph.state(machine, node, state)?);
            }
            Ok(all.into_iter().flat_map(|one| machine.terms().conjuncts(one)).collect())
        })
    }

    /// `None` if the values that the graph leaves open are not finitely many.
    pub fn diagrams<'m>(&self, machine: &'m mut Machine) -> Result<Option<Diagrams<'m>>>
    where
        'a: 'm,
    {
        Diagrams::new(machine, self.graph, &self.question.states())
    }

    pub fn by_diagrams(&mut self, diagrams: Diagrams) -> Result<Option<Proposal>> {
        self.propose(diagrams, "a fixpoint over decision diagrams")
    }

    /// Takes an inductive invariant as given.
    pub fn by_regression(&mut self, machine: &mut Machine, invariant: Vec<Term>) -> Result<Option<Proposal>> {
        self.propose(Regression::new(machine, self.graph, invariant, self.question.states())?, self.means)
    }

    /// By diagrams where they can hold the states, and else by regression.
    pub fn by_either(&mut self, machine: &mut Machine) -> Result<Option<Proposal>> {
        if let Ok(Some(diagrams)) = self.diagrams(machine)
            && let Ok(outcome) = self.by_diagrams(diagrams)
        {
            return Ok(outcome);
        }
        let stated = self.stated(machine)?;
        let invariant = self.kept(machine, &stated, &[])?;
        self.by_regression(machine, invariant)
    }

    fn propose<D: Domain>(&mut self, domain: D, means: &'static str) -> Result<Option<Proposal>> {
        let (graph, question) = (self.graph, &*self.question);
        let mut fixpoints = Fixpoints::new(domain, graph, &question.formulas)?;
        fixpoints.is_one_fixpoint = question.is_safety();
        if question.is_fair {
            fixpoints.fair = fair_sets(&mut fixpoints.domain, graph)?;
        }
        // Once the answer is known, reading it off is worth more than a turn.
        let (whole, round) = (self.whole, self.progress.round);
        let to_finish = || whole.within(Length::Long.in_round(round));
        let mut is_searched = false;
        if graph.control != Control::Anywhere {
            if let Some(witness) = fixpoints.witness(question.failure, to_finish)? {
                let needs_more = !witness.suffices(question);
                let evidence = needs_more.then(|| fixpoints.evidence(question.failure, Claim::CanHold)).transpose()?;
                return Ok(Some(Proposal::Refutation { graph: self.id, witness, evidence }));
            }
            is_searched = !fixpoints.has_given_up;
        }
        // What holds in the worlds of a sample says nothing of the others.
        if graph.initial != fixpoints.domain.machine().initial {
            self.is_cut_short |= !is_searched;
            return Ok(None);
        }
        let doubted = fixpoints.solve(question.failure, Mode::May, Stop::AtStart)?;
        if fixpoints.domain.begin(&doubted.sets[0])?.is_none() {
            *fixpoints.domain.machine().deadline() = to_finish();
            let evidence = match question.is_safety() {
                true => fixpoints.safety_evidence(self.failure, &doubted.sets)?,
                false => fixpoints.evidence(question.failure, Claim::Fails)?,
            };
            return Ok(Some(Proposal::Proof { means, graph: self.id, evidence }));
        }
        let (progress, is_whole) = (&mut *self.progress, graph.is_whole());
        progress.regressed = progress.regressed.max(fixpoints.depth);
        progress.depth = progress.depth.max(if is_searched && !is_whole { graph.complete_depth() } else { 0 });
        progress.obstacle = fixpoints.obstacle.take().or(progress.obstacle.take());
        let is_exact = is_searched && !fixpoints.has_given_up;
        progress.is_hopeless = is_exact && is_whole && !fixpoints.domain.machine().is_deterministic();
        self.is_cut_short |= fixpoints.has_given_up;
        Ok(None)
    }
}
