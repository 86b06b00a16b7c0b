//! Sets of states as formulas. The states before an edge are found by regression, and the solver compares sets.

use rustc_hash::FxHashMap;

use super::{Domain, Guess, Outcomes, Vocabulary, ranking};
use crate::error::{Error, Result};
use crate::logic::{Op, Term, Var};
use crate::verify::model::{EdgeId, Graph, Machine, NodeId, Run};

/// A set is split into at most this many cases.
const MAX_PIECES: usize = 16;

pub struct Regression<'a> {
    machine: &'a mut Machine,
    graph: &'a Graph,
    /// For each node, what holds in every state that can be reached.
    known: Vec<Term>,
    /// The state formulas of the question.
    states: Vec<Term>,
    satisfiable: FxHashMap<Term, bool>,
    /// The variables that stand for what a world chooses at a step.
    choices: FxHashMap<Term, Var>,
}

#[derive(Clone)]
pub struct Point {
    run: Run,
    pin: Term,
}

impl<'a> Regression<'a> {
    /// `invariant` must be inductive. It may be empty.
    pub fn new(
        machine: &'a mut Machine,
        graph: &'a Graph,
        invariant: &[Term],
        states: Vec<Term>,
    ) -> Result<Regression<'a>> {
        let mut known = Vec::new();
        for node in graph.ids() {
            let sensed = machine.sensed(graph.situation(node))?;
            known.push(machine.terms().and(invariant.get(node).copied().into_iter().chain([sensed])));
        }
        Ok(Regression {
            machine,
            graph,
            known,
            states,
            satisfiable: FxHashMap::default(),
            choices: FxHashMap::default(),
        })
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

    /// That the formula holds for some choice that a world can make at a step.
    fn for_some_outcome(&mut self, formula: Term) -> Result<Term> {
        let (mut vars, mut is_second_order) = (Vec::new(), false);
        let (terms, choices) = (self.machine.terms(), &mut self.choices);
        let mut taken: FxHashMap<_, Vec<Term>> = FxHashMap::default();
        let named = terms.rewrite(formula, &mut FxHashMap::default(), &mut |terms, term| {
            let Op::Unknown(symbol, _) = terms.op(term) else { return None };
            let others = taken.entry(symbol).or_default();
            others.push(term);
            // One atom with unknown arguments is a single choice too, unless a quantifier binds them.
            is_second_order |= others.len() > 1 && !others.iter().all(|&atom| terms.is_ground_atom(atom));
            is_second_order |= terms.free_vars(term).iter().any(|&var| !terms.mentions(formula, var));
            is_second_order |=
                terms.subterms(terms.copy_args(term)).iter().any(|&part| matches!(terms.op(part), Op::Unknown(..)));
            let declared = terms.signature().symbol(symbol).clone();
            let var = *choices.entry(term).or_insert_with(|| terms.new_var(&declared.name, declared.result));
            vars.push(var);
            Some(terms.var(var))
        });
        if is_second_order {
            return Err(Error::undecided("a fluent with infinitely many atoms changes in a way that no law gives"));
        }
        self.quantified(&vars, named)
    }

    /// `exists vars. formula`, without the quantifiers as far as they can be removed.
    fn quantified(&mut self, vars: &[Var], formula: Term) -> Result<Term> {
        if vars.is_empty() {
            return Ok(formula);
        }
        let quantified = self.machine.terms().exists_all(vars, formula);
        let written_out = self.machine.regress(self.machine.any, quantified, &[])?;
        let projector = self.machine.projector();
        projector.solver.eliminate(&mut projector.terms, written_out)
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
        self.quantified(&[var], *set)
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
        let arrives = edge.regress(self.machine, *set)?;
        let mut leads = self.machine.terms().and([edge.outcome, arrives]);
        if !leads.is_constant() && !self.machine.projector().unknowns([leads]).is_empty() {
            leads = self.for_some_outcome(leads)?;
            if outcomes == Outcomes::Every {
                let misses = self.machine.terms().and_not(edge.outcome, arrives);
                let can_miss = self.for_some_outcome(misses)?;
                leads = self.machine.terms().and_not(leads, can_miss);
            }
        }
        let step = self.machine.terms().and([edge.guard, leads]);
        self.quantified(&edge.chosen, step)
    }

    fn formula_outside(&mut self, node: NodeId, set: &Term) -> Result<Term> {
        Ok(self.machine.terms().and_not(self.known[node], *set))
    }

    fn recurrent_nodes(&mut self, sets: &[Term], fair: &[Vec<Term>]) -> Result<Vec<NodeId>> {
        let terms = self.machine.terms();
        let within: Vec<Term> = sets.iter().zip(&self.known).map(|(&set, &known)| terms.and([set, known])).collect();
        let measures = Vocabulary::of(self.machine, self.graph, &self.states)?.measures(self.machine.terms());
        ranking::recurrent_nodes(self.machine, self.graph, &within, fair, &measures)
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
