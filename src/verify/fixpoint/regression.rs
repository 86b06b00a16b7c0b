//! Sets of states as formulas. The states before an edge are found by regression, and the solver compares sets.

use rustc_hash::FxHashMap;

use super::{Domain, Guess, Vocabulary, ranking};
use crate::error::Result;
use crate::logic::{Term, Var};
use crate::verify::evidence::{Derivation, Evidence, Ranking};
use crate::verify::model::{EdgeId, Graph, Machine, NodeId, Outcomes, Run};

/// A set is split into at most this many cases.
const MAX_PIECES: usize = 16;

pub struct Regression<'a> {
    machine: &'a mut Machine,
    graph: &'a Graph,
    invariant: Vec<Term>,
    /// For each node, the invariant and the sensed-fluent axioms.
    known: Vec<Term>,
    /// The state formulas of the question.
    states: Vec<Term>,
    satisfiable: FxHashMap<Term, bool>,
    is_deterministic: bool,
}

#[derive(Clone)]
pub struct Point {
    run: Run,
    pin: Term,
}

impl<'a> Regression<'a> {
    /// `invariant` has a formula for each node, and is inductive.
    pub fn new(machine: &'a mut Machine, graph: &'a Graph, invariant: Vec<Term>, states: Vec<Term>) -> Result<Self> {
        let mut known = Vec::new();
        for node in graph.ids() {
            let sensed = machine.sensed(graph.situation(node))?;
            known.push(machine.terms().and([invariant[node], sensed]));
        }
        let (is_deterministic, satisfiable) = (machine.is_deterministic(), FxHashMap::default());
        Ok(Regression { machine, graph, invariant, known, states, satisfiable, is_deterministic })
    }

    fn is_possible(&mut self, node: NodeId, formula: Term) -> Result<bool> {
        let question = self.machine.terms().and([self.known[node], formula]);
        if let Some(known) = question.as_bool().or_else(|| self.satisfiable.get(&question).copied()) {
            return Ok(known);
        }
        let is_satisfiable = self.machine.is_satisfiable(question)?;
        self.satisfiable.insert(question, is_satisfiable);
        Ok(is_satisfiable)
    }

    /// The formula without its quantifiers, as far as they can be removed.
    fn eliminated(&mut self, formula: Term) -> Result<Term> {
        let projector = self.machine.projector();
        projector.solver.eliminate(&mut projector.terms, formula)
    }

    /// Formulas whose disjunction this is.
    fn pieces(&mut self, formula: Term) -> Vec<Term> {
        let terms = self.machine.terms();
        let mut pieces = vec![Term::TRUE];
        for part in terms.conjuncts(formula) {
            let negation = terms.not(part);
            let mut cases: Vec<Term> = terms.conjuncts(negation).into_iter().map(|case| terms.not(case)).collect();
            if pieces.len() * cases.len() > MAX_PIECES {
                cases = vec![part];
            }
            let pairs = pieces.iter().flat_map(|&piece| cases.iter().map(move |&case| [piece, case]));
            pieces = pairs.map(|pair| terms.and(pair)).filter(|&piece| piece != Term::FALSE).collect();
        }
        pieces
    }
}

impl Domain for Regression<'_> {
    type Set = Term;
    type Point = Point;

    const IS_INFINITE: bool = true;

    fn machine(&mut self) -> &mut Machine {
        self.machine
    }

    fn constant(&self, holds: bool) -> Term {
        Term::bool(holds)
    }

    fn of(&mut self, node: NodeId, formula: Term) -> Result<Term> {
        Ok(if self.known[node] == Term::FALSE { Term::FALSE } else { formula })
    }

    fn and(&mut self, left: &Term, right: &Term) -> Result<Term> {
        Ok(self.machine.terms().and([*left, *right]))
    }

    fn or(&mut self, sets: &[Term]) -> Result<Term> {
        Ok(self.machine.terms().or(sets.iter().copied()))
    }

    fn not(&mut self, _: NodeId, set: &Term) -> Result<Term> {
        Ok(self.machine.terms().not(*set))
    }

    fn exists(&mut self, var: Var, set: &Term) -> Result<Term> {
        let quantified = self.machine.quantified(&[var], *set)?;
        self.eliminated(quantified)
    }

    fn is_empty(&mut self, node: NodeId, set: &Term) -> Result<bool> {
        Ok(!self.is_possible(node, *set)?)
    }

    fn beyond(&mut self, node: NodeId, set: &Term, old: &Term) -> Result<Vec<Term>> {
        let (mut found, mut covered) = (Vec::new(), *old);
        let is_new = self.machine.terms().and_not(*set, covered);
        if !self.is_possible(node, is_new)? {
            return Ok(found);
        }
        for piece in self.pieces(*set) {
            let is_new = self.machine.terms().and_not(piece, covered);
            if self.is_possible(node, is_new)? {
                covered = self.machine.terms().or([covered, piece]);
                found.push(piece);
            }
        }
        Ok(found)
    }

    fn before(&mut self, edge: EdgeId, set: &Term, outcomes: Outcomes) -> Result<Term> {
        let edge = &self.graph.edges[edge];
        let before = edge.preimage(self.machine, *set, outcomes)?;
        if edge.chosen.is_empty() && self.is_deterministic { Ok(before) } else { self.eliminated(before) }
    }

    fn outside(&mut self, node: NodeId, set: &Term) -> Result<Term> {
        Ok(self.machine.terms().and_not(self.known[node], *set))
    }

    fn invariant(&self) -> Vec<Term> {
        self.invariant.clone()
    }

    fn into_evidence(self, derivation: Derivation<Term>) -> Evidence {
        Evidence::Formulas(derivation)
    }

    fn rank(&mut self, sets: &[Term], fair: &[Vec<Term>]) -> Result<(Ranking<Term>, Vec<NodeId>)> {
        let terms = self.machine.terms();
        let within: Vec<Term> = sets.iter().zip(&self.known).map(|(&set, &known)| terms.and([set, known])).collect();
        let measures = Vocabulary::of(self.machine, self.graph, &self.states)?.measures(self.machine.terms());
        ranking::rank(self.machine, self.graph, &within, fair, &measures)
    }

    fn guesses(&mut self, kind: Guess) -> Result<Vec<Term>> {
        let vocabulary = Vocabulary::of(self.machine, self.graph, &self.states)?;
        Ok(match kind {
            Guess::Region => vocabulary.regions(self.machine.terms()),
            Guess::Distance => vocabulary.distances(self.machine.terms()),
        })
    }

    fn begin(&mut self, set: &Term) -> Result<Option<Point>> {
        if *set == Term::FALSE {
            return Ok(None);
        }
        self.narrow(&Point { run: Run::start(self.graph), pin: Term::TRUE }, set)
    }

    fn follow(&mut self, point: &Point, edge: EdgeId, set: &Term) -> Result<Option<Point>> {
        match point.run.step(self.machine, self.graph, edge)?.filter(|_| *set != Term::FALSE) {
            Some((run, _)) => self.narrow(&Point { run, pin: Term::TRUE }, set),
            None => Ok(None),
        }
    }

    fn narrow(&mut self, point: &Point, set: &Term) -> Result<Option<Point>> {
        let pin = self.machine.terms().and([point.pin, *set]);
        Ok(point.run.require(self.machine, *set)?.if_possible(self.machine)?.map(|run| Point { run, pin }))
    }

    fn rejoin(&mut self, point: &Point, earlier: &Point) -> Result<Option<Point>> {
        let repeats = point.run.repeats(self.machine, &earlier.run, None)?;
        let run = point.run.assume(self.machine, repeats).if_possible(self.machine)?;
        Ok(run.map(|run| Point { run, pin: point.pin }))
    }

    fn pin(&mut self, point: &Point) -> Result<Term> {
        Ok(point.pin)
    }
}
