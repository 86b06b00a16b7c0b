//! Looking for a path of steps, each known to be legal with no further reading, to where a block is known to be final.
//!
//! The search is depth first and left to right, so programs can order their alternatives. Once it is so deep that the
//! branch may be endless, the shallowest step not yet tried gets every second turn, which makes it fair.

use std::collections::BTreeMap;
use std::rc::Rc;

use indexmap::IndexMap;
use indexmap::map::Entry;
use rustc_hash::FxBuildHasher;

use super::MAX_EFFORT;
use super::forced::Forced;
use super::open::{Open, listed};
use super::path::Stride;
use crate::error::{Error, Result};
use crate::logic::{Args, Term, Var};
use crate::online::control::known::{known_step, narrow};
use crate::program::{Appetite, Batch, EachWorld, Interpreter, Pace, Program, Scope, Transition};
use crate::projection::Situation;
use crate::theory::Act;

/// A branch counts as possibly endless at this length, or where recursion before a step needs this much effort.
const FAIR_LENGTH: u32 = 2000;
const FAIR_EFFORT: u32 = 64;
/// What a step counts for in that length if it needed the solver.
const SOLVED_STEP: u32 = 10;
/// Keeps the search to about a gigabyte.
const MAX_CONFIGURATIONS: usize = 4_000_000;

/// A step of the history since a block began.
#[derive(Clone)]
pub struct Past {
    /// The one before it.
    pub situation: Situation,
    /// Its action, if that was the block's.
    pub own: Option<Act>,
}

pub enum Found {
    /// The first stride last, and the values for the variables that picks around the block chose.
    Path(Vec<Stride>, Vec<(Var, Term)>),
    /// With a configuration in which a condition was unknown, if one was.
    None(Option<(Program, Situation)>),
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Node {
    situation: Situation,
    /// The same for situations that have the same future.
    identity: Situation,
    program: Program,
    /// How many steps of the trail lie behind it.
    passed: u32,
    open: Option<Rc<Open>>,
    /// A block must take a step even if it is final, so the root is not the same as a later node like it.
    is_root: bool,
}

struct Visit {
    /// The key holds only what its future depends on.
    situation: Situation,
    length: u32,
    /// Whether an integer is being counted upwards on the way to it.
    is_counting: bool,
    by: Option<(u32, Stride)>,
    /// The situation after that stride, if forced steps were taken from there.
    forced_from: Option<Situation>,
}

enum Edge {
    /// With the values put in for what it chose, and the effort that listed it.
    Step(Transition, Args, u32),
    /// A step of the trail that was not the block's.
    Pass,
    /// The transitions that this much effort lists.
    Deepen(u32),
    /// The next batch of those.
    Draw(u32, Batch),
}

/// One depth-first search for a path through a block.
pub struct Finder<'a> {
    interpreter: &'a mut Interpreter,
    scope: Scope,
    trail: &'a [Past],
    /// Whether the durative actions on the trail ended when the environment said, and not after their durations.
    has_awaited_ends: bool,
    lookahead: EachWorld,
    forced: Forced,
    appetite: Appetite,
    visits: IndexMap<Node, Visit, FxBuildHasher>,
    /// By length and then from right to left, each with the visit that it leaves.
    edges: BTreeMap<(u32, u64), (u32, Edge)>,
    edge_count: u64,
    is_fair: bool,
    /// Whether to put situations into a normal form, so that those with the same states are met only once.
    tabulates: bool,
    has_tabulated: bool,
    doubt: Option<(Program, Situation)>,
    /// Why finding no path would not show that there is none.
    gave_up: Option<Error>,
}

impl<'a> Finder<'a> {
    /// With a `trail`, the program starts that far back and must do what the block did. The path then begins with a
    /// silent stride to where that leaves it. `reached` restricts the variables that picks around the block chose.
    pub fn find(
        interpreter: &'a mut Interpreter,
        program: Program,
        scope: Scope,
        trail: Option<&'a [Past]>,
        reached: Term,
    ) -> Result<Found> {
        let (outer, knowledge) = (interpreter.free_vars(program).to_vec(), scope.situation.knowledge);
        let open = (!outer.is_empty()).then(|| {
            let mut own: Vec<Var> = interpreter.chosen_in(reached).collect();
            own.retain(|var| !outer.contains(var));
            let wanted = interpreter.projector.terms.exists_all(&own, reached);
            Rc::new(Open { vars: outer.clone(), knowledge, wanted })
        });
        let (visits, edges, lookahead) = Default::default();
        // The length of a wait is a term about the worlds, which a normal form would give another meaning.
        let tabulates = !interpreter.takes_time(program);
        let mut finder = Finder {
            interpreter,
            scope: Scope { awaits_ends: false, ..scope },
            trail: trail.unwrap_or_default(),
            has_awaited_ends: scope.awaits_ends,
            lookahead,
            forced: Forced::default(),
            appetite: Appetite::default(),
            visits,
            edges,
            edge_count: 0,
            is_fair: false,
            tabulates,
            has_tabulated: false,
            doubt: None,
            gave_up: None,
        };
        let situation = finder.situation_at(0);
        let root = finder.rename(Node {
            situation,
            identity: finder.interpreter.projector.identity(situation),
            program,
            passed: 0,
            open,
            is_root: trail.is_none(),
        });
        loop {
            let Some((end, values)) = finder.run(root.clone())? else {
                return finder.gave_up.map_or(Ok(Found::None(finder.doubt)), Err);
            };
            let path = finder.path_to(end, &values, trail.is_some())?;
            // The variables of a normal form mean nothing outside it.
            if !finder.has_tabulated || path.iter().all(|stride| finder.interpreter.free_vars(stride.next).is_empty()) {
                return Ok(Found::Path(path, outer.into_iter().zip(values.iter().map(|pair| pair.1)).collect()));
            }
            (finder.visits, finder.edges, finder.tabulates, finder.has_tabulated) = Default::default();
        }
    }

    /// Gives the root's open variables new names, so that picks inside the block cannot choose them again.
    fn rename(&mut self, root: Node) -> Node {
        let Some(open) = &root.open else { return root };
        let (mut renamed, projector) = (Open::none(open.knowledge), &mut self.interpreter.projector);
        renamed.vars = open.vars.iter().map(|&var| projector.terms.twin(var)).collect();
        renamed.vars.iter().for_each(|&var| projector.reserve(var));
        let names: Vec<_> =
            open.vars.iter().zip(&renamed.vars).map(|(&old, &new)| (old, projector.terms.var(new))).collect();
        renamed.wanted = projector.terms.substitute(open.wanted, &names);
        Node { program: self.interpreter.substitute(root.program, &names), open: Some(Rc::new(renamed)), ..root }
    }

    /// After so many steps of the trail, with all that is known now.
    fn situation_at(&self, passed: u32) -> Situation {
        let (now, projector) = (self.scope.situation, &self.interpreter.projector);
        self.trail.get(passed as usize).map_or(now, |past| projector.in_hindsight(past.situation, now.knowledge))
    }

    fn moved_to(&self, node: Node, situation: Situation) -> Node {
        let identity =
            if situation == node.situation { node.identity } else { self.interpreter.projector.identity(situation) };
        Node { situation, identity, ..node }
    }

    /// One step further along the trail.
    fn passing(&self, node: Node) -> Node {
        let passed = node.passed + 1;
        self.moved_to(Node { passed, ..node }, self.situation_at(passed))
    }

    fn run(&mut self, root: Node) -> Result<Option<Ending>> {
        let situation = root.situation;
        let mut found =
            self.visit(root, Visit { situation, length: 0, is_counting: false, by: None, forced_from: None })?;
        for turn in 0u64.. {
            if found.is_some() {
                break;
            } else if self.visits.len() + self.edges.len() + self.forced.size() > MAX_CONFIGURATIONS {
                let reason =
                    format!("a `search` block has no path among its first {MAX_CONFIGURATIONS} configurations");
                return Err(Error::undecided(reason));
            }
            let next = if self.is_fair && turn % 2 == 0 { self.edges.pop_first() } else { self.edges.pop_last() };
            let Some((_, (from, edge))) = next else { break };
            self.interpreter.projector.tick()?;
            found = self.follow(from, edge).or_else(|error| {
                // A question that has no answer, or an action that shows a fault, closes only this branch.
                self.interpreter.projector.check_limits()?;
                self.gave_up.get_or_insert(error);
                Result::Ok(None)
            })?;
        }
        Ok(found)
    }

    fn node(&self, at: u32) -> (Node, &Visit) {
        let (key, visit) = self.visits.get_index(at as usize).expect("a visit made");
        (Node { situation: visit.situation, ..key.clone() }, visit)
    }

    fn follow(&mut self, from: u32, edge: Edge) -> Result<Option<Ending>> {
        let ((node, &Visit { length, is_counting, .. }), checks) =
            (self.node(from), self.interpreter.projector.solver.checks);
        let is_counting =
            is_counting || matches!(&edge, Edge::Step(_, values, _) if values.iter().any(|value| value.is_number()));
        let is_ahead = node.passed as usize == self.trail.len();
        let next = match edge {
            Edge::Deepen(effort) => return self.expand(from, effort, None).map(|()| None),
            Edge::Draw(effort, batch) => return self.expand(from, effort, Some(batch)).map(|()| None),
            Edge::Step(transition, values, effort) => self.take(node, transition, values, effort)?,
            Edge::Pass => {
                let stride = Stride { origin: None, values: Args::new(), act: None, next: node.program, effort: 1 };
                Some((self.passing(node), stride))
            }
        };
        let Some((mut next, stride)) = next else { return Ok(None) };
        let mut length = length + if self.interpreter.projector.solver.checks > checks { SOLVED_STEP } else { 1 };
        let mut forced_from = None;
        if is_ahead && next.open.is_none() && self.interpreter.is_ground(next.program) {
            let start = next.situation;
            let (count, situation, program) =
                self.ask(start, |this, scope| this.forced.follow(this.interpreter, scope, next.program, None))?;
            next = self.moved_to(Node { program, ..next }, situation);
            (length, forced_from) = (length + count, (count > 0).then_some(start));
        }
        self.is_fair |= length > FAIR_LENGTH;
        let visit = Visit { situation: next.situation, length, is_counting, by: Some((from, stride)), forced_from };
        self.visit(Node { is_root: false, ..next }, visit)
    }

    fn take(
        &mut self,
        mut node: Node,
        step: Transition,
        mut values: Args,
        effort: u32,
    ) -> Result<Option<(Node, Stride)>> {
        let (before, condition) = (node.situation, step.condition);
        let known = if node.open.is_none() && step.chosen.is_empty() {
            known_step(self.interpreter, before.knowledge, step)?
        } else {
            let old = node.open.take().map_or_else(|| Open::none(before.knowledge), Rc::unwrap_or_clone);
            let mut open = old.clone();
            let (step, chosen) = open.take(self.interpreter, before, &step)?;
            let is_satisfied = open.wanted == old.wanted || open.is_satisfied(&mut self.interpreter.projector)?;
            values.extend(chosen);
            node.open = Some(Rc::new(open));
            is_satisfied.then_some(step)
        };
        let Some(Transition { act, next, origin, .. }) = known else {
            return self.note_doubt(&node, condition).map(|()| None);
        };
        node.program = next;
        match &act {
            None => {}
            Some(_) if (node.passed as usize) < self.trail.len() => node = self.passing(node),
            Some(act) => {
                let projector = &mut self.interpreter.projector;
                if node.open.is_none() {
                    projector.check_faults(before, act, Term::TRUE)?;
                }
                let Some(mut after) = projector.successor(before, act)? else { return Ok(None) };
                let has_grown = after.has_unknown_writes || after.is_constrained_by_sensed_axioms();
                if self.tabulates && has_grown && node.open.is_none() && self.interpreter.is_ground(next) {
                    self.tabulates = self.interpreter.projector.normalize(&mut after, &mut [])?;
                    self.has_tabulated |= self.tabulates;
                }
                (node.situation, node.identity) = (after.situation, after.identity);
            }
        }
        Ok(Some((node, Stride { origin, values, act, next, effort })))
    }

    /// Once a question to Trans or Final has had no answer, all are asked leniently, so that a recursion with no bottom
    /// hides no path beside it. Finding none then shows nothing.
    fn ask<T>(&mut self, situation: Situation, question: impl Fn(&mut Self, Scope) -> Result<T>) -> Result<T> {
        match question(self, Scope { situation, ..self.scope }) {
            Err(error @ Error::Undecided(_)) if !self.scope.is_lenient => {
                self.interpreter.projector.check_limits()?;
                self.gave_up.get_or_insert(error);
                self.scope.is_lenient = true;
                self.ask(situation, question)
            }
            answer => answer,
        }
    }

    /// Remembers the first place where a condition that is not known may hold.
    fn note_doubt(&mut self, node: &Node, condition: Term) -> Result<()> {
        let projector = &mut self.interpreter.projector;
        if self.doubt.is_none() && projector.is_possible(node.situation.knowledge, condition)? {
            self.doubt = Some((node.program, node.situation));
        }
        Ok(())
    }

    /// Expands a node that is new, unless the block can end there.
    fn visit(&mut self, node: Node, visit: Visit) -> Result<Option<Ending>> {
        let key = Node { situation: node.identity, ..node.clone() };
        let Entry::Vacant(entry) = self.visits.entry(key) else { return Ok(None) };
        let at = entry.insert_entry(visit).index() as u32;
        if !node.is_root && node.passed as usize == self.trail.len() {
            let is_final = self.ask(node.situation, |this, scope| this.interpreter.finality(node.program, scope))?;
            let projector = &mut self.interpreter.projector;
            let values = match &node.open {
                Some(open) => open.asking(projector, node.situation, is_final).values(projector)?,
                None => projector.is_known(node.situation.knowledge, is_final)?.then(Vec::new),
            };
            match values {
                Some(values) => return Ok(Some((at, values))),
                None => self.note_doubt(&node, is_final)?,
            }
        }
        self.expand(at, 1, None).map(|()| None)
    }

    fn expand(&mut self, at: u32, effort: u32, further: Option<Batch>) -> Result<()> {
        let (node, &Visit { length, is_counting, .. }) = self.node(at);
        // Whether another's step may pass depends on all the block's own.
        let may_pass = self.trail.get(node.passed as usize).is_some_and(|past| past.own.is_none());
        let batch = if may_pass { Batch::ALL } else { self.appetite.batch(further) };
        let awaits_ends = self.has_awaited_ends && (node.passed as usize) < self.trail.len();
        let mut transitions = self.ask(node.situation, |this, scope| {
            let scope = batch.applied_to(Scope { effort, awaits_ends, ..scope });
            this.interpreter.transitions(node.program, scope, &mut this.lookahead)
        })?;
        let next_batch = batch.sift(&mut transitions.list, transitions.has_more);
        let (past, mut edges) = (self.trail.get(node.passed as usize), Vec::new());
        if may_pass && self.lets_pass(&node, &transitions.list)? {
            edges.push(Edge::Pass);
        }
        if let Some(Past { own, .. }) = past {
            transitions.list.retain_mut(|step| {
                step.act.is_none() || own.as_ref().is_some_and(|own| narrow(self.interpreter, step, own))
            });
        }
        self.add_steps(transitions.list, &Args::new(), (effort, !is_counting), &mut edges);
        if let Some(batch) = next_batch {
            edges.push(Edge::Draw(effort, batch));
        } else if !transitions.is_complete && effort < MAX_EFFORT {
            self.is_fair |= effort >= FAIR_EFFORT;
            edges.push(Edge::Deepen(effort * 4));
        } else if !transitions.is_complete {
            self.gave_up.get_or_insert(Error::undecided(
                "in a `search` block, a procedure keeps calling itself before any step",
            ));
        }
        for edge in edges.into_iter().rev() {
            self.edge_count += 1;
            self.edges.insert((length, self.edge_count), (at, edge));
        }
        Ok(())
    }

    /// Whether the block would have let the time go by that the next step of the trail took.
    fn lets_pass(&mut self, node: &Node, steps: &[Transition]) -> Result<bool> {
        let later = self.situation_at(node.passed + 1);
        let (before, after) = (self.interpreter.projector.now(node.situation)?, self.interpreter.projector.now(later)?);
        if before == after {
            return Ok(true);
        }
        let scope = Scope { awaits_ends: self.has_awaited_ends, ..self.scope };
        let steps = Vec::from_iter(steps.iter().filter(|step| self.interpreter.pace_in(scope, step) != Pace::Free));
        let terms = &mut self.interpreter.projector.terms;
        let (length, mut can_move, mut can_wait) = (terms.sub(after, before), Vec::new(), Vec::new());
        for step in steps {
            let lasts = [step.condition, terms.le(length, step.delay())];
            let lasts = terms.and(lasts);
            can_move.push(terms.exists_all(&step.chosen, step.condition));
            can_wait.push(terms.exists_all(&step.chosen, lasts));
        }
        let (can_move, can_wait) = (terms.or(can_move), terms.or(can_wait));
        let is_patient = terms.implies(can_move, can_wait);
        self.interpreter.projector.is_known(node.situation.knowledge, is_patient)
    }

    /// Neighbours that choose the same variable take each value together, as if Trans had listed it.
    fn add_steps(
        &mut self,
        steps: Vec<Transition>,
        given: &Args,
        (effort, counts): (u32, bool),
        edges: &mut Vec<Edge>,
    ) {
        let mut steps = steps.into_iter().peekable();
        while let Some(first) = steps.next() {
            let Some((var, values, is_all)) = listed(&mut self.interpreter.projector, &first, counts) else {
                edges.push(Edge::Step(first, given.clone(), effort));
                continue;
            };
            let mut group = vec![first];
            group.extend(std::iter::from_fn(|| steps.next_if(|step| step.chosen.first() == Some(&var))));
            for value in values {
                let instances = group.iter().map(|step| self.interpreter.instance(step, &[(var, value)]));
                let instances = instances.filter(|step| step.condition != Term::FALSE).collect();
                let given = given.iter().copied().chain([value]).collect();
                self.add_steps(instances, &given, (effort, counts), edges);
            }
            if is_all {
                // An object with no name may do where no named one is known to.
                self.doubt = self.doubt.or(Some((Program::NIL, self.scope.situation)));
            } else {
                edges.extend(group.into_iter().map(|step| Edge::Step(step, given.clone(), effort)));
            }
        }
    }

    /// The strides that lie ahead, the first last, with the values of the open variables put in.
    fn path_to(&mut self, mut at: u32, values: &[(Var, Term)], starts_back: bool) -> Result<Vec<Stride>> {
        let mut path = Vec::new();
        while let Some((from, stride)) = self.visits[at as usize].by.clone() {
            if (self.node(from).0.passed as usize) < self.trail.len() {
                break;
            }
            if let Some(situation) = self.visits[at as usize].forced_from {
                let (scope, mut forced) = (Scope { situation, ..self.scope }, Vec::new());
                self.forced.follow(self.interpreter, scope, stride.next, Some(&mut forced))?;
                path.extend(forced.into_iter().rev());
            }
            path.push(stride);
            at = from;
        }
        if starts_back {
            path.push(Stride {
                origin: None,
                values: Args::new(),
                act: None,
                next: self.node(at).0.program,
                effort: 1,
            });
        }
        for Stride { values: own, act, next, .. } in path.iter_mut().filter(|_| !values.is_empty()) {
            for term in own.iter_mut().chain(act.iter_mut().flat_map(|act| &mut act.args)) {
                *term = self.interpreter.projector.terms.substitute(*term, values);
            }
            *next = self.interpreter.substitute(*next, values);
        }
        Ok(path)
    }
}

/// The visit at which a path ends, and the values of its open variables.
type Ending = (u32, Vec<(Var, Term)>);
