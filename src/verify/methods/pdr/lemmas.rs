//! Lemmas about all objects, learned from the states that stand in a proof's way.
//!
//! A lemma rules out a cube: that there are objects of which some literals hold. The solver sees only its instances
//! for the terms at hand, so lemmas add no quantifier to a question. What is learned is checked like any other guess.

use rustc_hash::FxHashSet;

use super::predicates::{Predicates, instances, skolemized};
use crate::error::{Error, Result};
use crate::logic::{Op, SymbolId, Term, Terms, Var, deep};
use crate::solver::Model;
use crate::verify::fixpoint::Vocabulary;
use crate::verify::model::{Graph, Machine, NodeId};

/// A longer cube has too many instances to be of use in showing that it is itself kept out.
const SHORT: usize = 16;

/// Literals, in which indices stand for some objects.
type Cube = Vec<Term>;

/// No state of the cube is reached in fewer steps than the level.
#[derive(Clone)]
struct Lemma {
    cube: Cube,
    level: usize,
}

/// How a state of a cube may come about.
enum Origin {
    Start,
    /// By a step from a state of the node in which the formula holds. The question adds the lemmas to that.
    Step {
        node: NodeId,
        formula: Term,
        question: Term,
    },
}

/// What has been learned on one graph. It is kept from turn to turn.
pub struct Lemmas {
    /// For each node, an invariant that the lemmas add to.
    pub known: Vec<Term>,
    predicates: Predicates,
    /// For each edge, that it is taken.
    steps: Vec<Term>,
    /// For each node, that its state is bad.
    breaches: Vec<Term>,
    by_node: Vec<Vec<Lemma>>,
    /// The level at which bad states are being ruled out.
    top: usize,
}

struct Learner<'a> {
    machine: &'a mut Machine,
    graph: &'a Graph,
    lemmas: &'a mut Lemmas,
}

impl Lemmas {
    pub fn new(machine: &mut Machine, graph: &Graph, known: Vec<Term>, bad: Term) -> Result<Lemmas> {
        let vocabulary = Vocabulary::of(machine, graph, &[bad])?;
        let (predicates, mut steps, mut breaches) = (Predicates::new(machine, &vocabulary), Vec::new(), Vec::new());
        for edge in &graph.edges {
            let step = graph.condition(machine, edge)?;
            let step = machine.terms().and([known[edge.from], step]);
            steps.push(skolemized(machine.terms(), step, true));
        }
        for node in graph.ids() {
            let (sensed, is_bad) = (machine.sensed(graph.situation(node))?, graph.state(machine, node, bad)?);
            let breach = machine.terms().and([known[node], sensed, is_bad.unwrap_or(Term::TRUE)]);
            breaches.push(skolemized(machine.terms(), breach, true));
        }
        Ok(Lemmas { by_node: vec![Vec::new(); known.len()], known, predicates, steps, breaches, top: 1 })
    }

    /// For each node, what makes the known invariant rule out the bad states. `None` if the predicates cannot tell
    /// those from the states that are reached.
    pub fn learn(&mut self, machine: &mut Machine, graph: &Graph) -> Result<Option<Vec<Term>>> {
        let mut learner = Learner { machine, graph, lemmas: self };
        loop {
            let top = learner.lemmas.top;
            for node in graph.ids() {
                while let Some(origin) = learner.state(node, top, learner.lemmas.breaches[node], None)? {
                    if !learner.rule_out(origin, top)? {
                        return Ok(None);
                    }
                }
            }
            match learner.advance()? {
                Some(level) => return Ok(Some(graph.ids().map(|node| learner.formula(node, level)).collect())),
                None => learner.lemmas.top += 1,
            }
        }
    }
}

impl Learner<'_> {
    fn indices_in(&mut self, formula: Term) -> Vec<Var> {
        let terms = self.machine.terms();
        self.lemmas.predicates.indices.iter().flatten().copied().filter(|&var| terms.mentions(formula, var)).collect()
    }

    fn cubes(&self, node: NodeId, level: usize) -> Vec<Cube> {
        self.lemmas.by_node[node].iter().filter(|lemma| lemma.level >= level).map(|lemma| lemma.cube.clone()).collect()
    }

    fn formula(&mut self, node: NodeId, level: usize) -> Term {
        let mut cases = Vec::new();
        for cube in self.cubes(node, level) {
            let cube = self.machine.terms().and(cube);
            let indices = self.indices_in(cube);
            cases.push(self.machine.terms().exists_all(&indices, cube));
        }
        let any = self.machine.terms().or(cases);
        self.machine.terms().not(any)
    }

    /// A state of the node in which the formula holds, which neither `besides` nor a lemma of this level rules out.
    fn state(&mut self, node: NodeId, level: usize, formula: Term, besides: Option<&Cube>) -> Result<Option<Origin>> {
        self.machine.tick()?;
        if formula == Term::FALSE {
            return Ok(None);
        }
        let (subjects, mut parts) = (self.lemmas.predicates.subjects(self.machine.terms(), formula), vec![formula]);
        for cube in self.cubes(node, level).into_iter().chain(besides.filter(|cube| cube.len() <= SHORT).cloned()) {
            self.machine.tick()?;
            let cube = self.machine.terms().and(cube);
            let (indices, terms) = (self.indices_in(cube), self.machine.terms());
            for (fits, instance) in instances(terms, cube, &indices, &subjects) {
                let occurs = terms.and([fits, instance]);
                parts.push(terms.not(occurs));
            }
        }
        let question = self.machine.terms().and(parts);
        Ok(self.machine.is_satisfiable(question)?.then_some(Origin::Step { node, formula, question }))
    }

    /// `None` if the cube can be ruled out at this level.
    fn origin(&mut self, node: NodeId, cube: &Cube, level: usize) -> Result<Option<Origin>> {
        let (graph, formula) = (self.graph, self.machine.terms().and(cube.iter().copied()));
        if node == 0 {
            let initially = self.machine.regress(graph.initial, formula, &[])?;
            if self.machine.projector().is_possible(graph.initial.knowledge, initially)? {
                return Ok(Some(Origin::Start));
            }
        }
        for &id in graph.node(node).incoming.iter().filter(|_| level > 1) {
            let edge = &graph.edges[id];
            let (arrives, is_loop) = (edge.regress(self.machine, formula)?, edge.from == node);
            let step = self.machine.terms().and([self.lemmas.steps[id], arrives]);
            if !(is_loop && arrives == formula)
                && let Some(origin) = self.state(edge.from, level - 1, step, is_loop.then_some(cube))?
            {
                return Ok(Some(origin));
            }
        }
        Ok(None)
    }

    /// Learns a lemma that rules out the state, unless it seems that it can be reached.
    fn rule_out(&mut self, origin: Origin, level: usize) -> Result<bool> {
        let Origin::Step { node, formula, question } = origin else { return Ok(false) };
        let mut model = self.machine.model(question)?.ok_or_else(Error::internal)?;
        let (cube, mentioned) = self.cube_of(node, &mut model, formula)?;
        while let Some(earlier) = self.origin(node, &cube, level)? {
            if !deep(|| self.rule_out(earlier, level - 1))? {
                return Ok(false);
            }
        }
        // The rest is often chance, and a lemma made of it would hold only for a few steps.
        let cube = if self.origin(node, &mentioned, level)?.is_none() { mentioned } else { cube };
        let mut lemma = Lemma { cube: self.generalized(node, cube, level)?, level };
        while lemma.level < self.lemmas.top && self.origin(node, &lemma.cube, lemma.level + 1)?.is_none() {
            lemma.level += 1;
        }
        self.lemmas.by_node[node].retain(|old| old.level > lemma.level || !is_part(&lemma.cube, &old.cube));
        self.lemmas.by_node[node].push(lemma);
        Ok(true)
    }

    /// All that the predicates say of a state, with an index for each different subject of the formula. And the part
    /// of that which the formula mentions.
    fn cube_of(&mut self, node: NodeId, model: &mut Model, formula: Term) -> Result<(Cube, Cube)> {
        let subjects = self.lemmas.predicates.subjects(self.machine.terms(), formula);
        let (terms, mut bindings, mut met) = (self.machine.terms(), Vec::<(Var, Term)>::new(), FxHashSet::default());
        for &subject in &subjects {
            let mut fits = |index: &Var| {
                let is_alike = terms.ty(terms.var(*index)) == terms.ty(subject);
                let belongs = if is_alike { terms.member(subject, terms.var_sort(*index)) } else { Term::FALSE };
                bindings.iter().all(|taken| taken.0 != *index) && model.value(terms, belongs) == Some(Term::TRUE)
            };
            let index = self.lemmas.predicates.indices.iter().flatten().copied().find(&mut fits);
            let is_new = met.insert((terms.ty(subject), model.value(terms, subject)));
            bindings.extend(index.filter(|_| is_new).map(|index| (index, subject)));
        }
        let vars: Vec<Var> = bindings.iter().map(|binding| binding.0).collect();
        let (predicates, mut cube) = (self.lemmas.predicates.about(self.machine, &vars), Cube::new());
        let (read, mut mentioned) = (atoms_in(self.machine.terms(), model, formula), Cube::new());
        for predicate in self.graph.at(self.machine, node, &predicates)? {
            let terms = self.machine.terms();
            let instance = terms.substitute(predicate, &bindings);
            let holds = model.value(terms, instance).and_then(Term::as_bool).filter(|_| !predicate.is_constant());
            if let Some(literal) = holds.map(|holds| terms.signed(predicate, holds)).filter(|new| !cube.contains(new)) {
                cube.push(literal);
                mentioned.extend(atoms_in(terms, model, instance).is_subset(&read).then_some(literal));
            }
        }
        Ok((cube, mentioned))
    }

    /// A small part of the cube that can be ruled out too.
    fn generalized(&mut self, node: NodeId, mut cube: Cube, level: usize) -> Result<Cube> {
        let learned =
            self.lemmas.by_node.iter().flatten().map(|lemma| &lemma.cube).filter(|other| is_part(other, &cube));
        let mut learned: Vec<Cube> = learned.cloned().collect();
        learned.sort_by(|a, b| (a.len(), a).cmp(&(b.len(), b)));
        learned.dedup();
        for other in learned {
            if self.origin(node, &other, level)?.is_none() {
                cube = other;
                break;
            }
        }
        let formula = self.machine.terms().and(cube.iter().copied());
        for index in self.indices_in(formula).into_iter().rev() {
            let others = cube.iter().copied().filter(|&literal| !self.machine.terms().mentions(literal, index));
            let others = others.collect();
            cube = if self.origin(node, &others, level)?.is_none() { others } else { cube };
        }
        let mut size = cube.len();
        while size > 0 {
            let mut end = cube.len();
            while end > 0 {
                let start = end.saturating_sub(size);
                let others = [&cube[..start], &cube[end..]].concat();
                cube = if self.origin(node, &others, level)?.is_none() { others } else { cube };
                end = start;
            }
            size = if size == 1 { 0 } else { size.min(cube.len()).div_ceil(2) };
        }
        Ok(cube)
    }

    /// Moves lemmas up a level where they hold there. Once a level has none left, those above it are inductive.
    fn advance(&mut self) -> Result<Option<usize>> {
        for level in 1..=self.lemmas.top {
            for node in self.graph.ids() {
                for at in 0..self.lemmas.by_node[node].len() {
                    let lemma = self.lemmas.by_node[node][at].clone();
                    if lemma.level == level && self.origin(node, &lemma.cube, level + 1)?.is_none() {
                        self.lemmas.by_node[node][at].level += 1;
                    }
                }
            }
            if self.lemmas.by_node.iter().flatten().all(|lemma| lemma.level != level) {
                return Ok(Some(level));
            }
        }
        Ok(None)
    }
}

/// Each symbol that the formula reads, with the values of its arguments.
fn atoms_in(terms: &mut Terms, model: &mut Model, formula: Term) -> FxHashSet<(SymbolId, Vec<Option<Term>>)> {
    let mut atoms = FxHashSet::default();
    for part in terms.subterms([formula]) {
        if let Op::Fluent(symbol) = terms.op(part) {
            atoms.insert((symbol, terms.copy_args(part).into_iter().map(|arg| model.value(terms, arg)).collect()));
        }
    }
    atoms
}

fn is_part(part: &Cube, whole: &Cube) -> bool {
    part.iter().all(|literal| whole.contains(literal))
}
