//! The graph that planning searches: a node for each action sequence that the program can do in every world.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxBuildHasher;

use super::closure::{Closure, Places, anywhere, places_after, settled};
use super::effort::Effort;
use super::guide::Guide;
use super::waits::{Waiting, next_waits};
use crate::error::{Diagnostic, Error, Result};
use crate::logic::{ActionId, Args, SortId, Term, Var};
use crate::program::{Batch, Interpreter, Program, Scope, Transition};
use crate::projection::{Knowledge, Situation, Successor};
use crate::theory::Act;

/// An argument that a pick leaves open is tried value by value if its sort has at most this many names.
const MAX_LISTED_VALUES: u128 = 4096;

/// The numbers in an action sequence that are yet to be fixed. Unlike a pick's choice, each is one for all worlds.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Parameters {
    pub vars: Vec<Var>,
    /// What was known before the first, and so does not depend on them.
    knowledge: Knowledge,
    /// That no action so far shows a fault.
    is_faultless: Term,
}

#[derive(Clone)]
pub struct Node {
    pub situation: Situation,
    pub key: Key,
}

/// The same for nodes that have the same future.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Key {
    /// Without its depth, and without what the sensed-fluent axioms say of it, which follows from the rest.
    situation: Situation,
    pub places: Places,
    pub parameters: Option<Box<Parameters>>,
}

/// An action that can be done next, and the places after it.
pub struct Edge {
    pub act: Act,
    pub places: Places,
    /// Whether the variables in the action's arguments are new parameters. A wait may last as long as old ones say.
    has_new_parameters: bool,
}

pub struct Expansion {
    pub can_stop: Term,
    pub edges: Vec<Edge>,
    /// The batch that shows more of both.
    pub further: Option<Batch>,
}

pub struct Graph<'a> {
    pub interpreter: &'a mut Interpreter,
    pub guide: Guide,
    effort: Effort,
    /// While all conditions are known, each move gets an edge of its own. That keeps nodes small and few.
    pub splits: bool,
    /// Whether splitting met an unknown condition, so that worlds may need different moves for one action.
    pub needs_merging: bool,
    /// Until it first fails.
    tabulates: bool,
    /// False if more effort would show more of the graph.
    pub is_complete: bool,
    /// Why part of the graph could not be explored.
    pub gave_up: Option<Error>,
    /// The first fault met. The actions that show one are left out.
    pub fault: Option<Diagnostic>,
}

impl<'a> Graph<'a> {
    pub fn new(interpreter: &'a mut Interpreter, effort: Effort, splits: bool, guide: Guide) -> Self {
        Graph {
            // The length of a wait is a term about the worlds, which a normal form would give another meaning.
            tabulates: !interpreter.code.takes_time(),
            interpreter,
            guide,
            effort,
            splits,
            needs_merging: false,
            is_complete: true,
            gave_up: None,
            fault: None,
        }
    }

    pub fn root(&self, situation: Situation, program: Program) -> Node {
        let places = Places::from_slice(&[(program, Term::TRUE)]);
        Node {
            situation,
            key: Key { situation: self.interpreter.projector.identity(situation), places, parameters: None },
        }
    }

    /// `horizon` is the number of actions that may still follow. Moves that are merged are all drawn at once.
    pub fn expand(&mut self, node: &Node, horizon: u32, batch: Batch) -> Result<Expansion> {
        let scope =
            if self.splits { batch } else { Batch::ALL }.applied_to(Scope { horizon, ..Scope::at(node.situation) });
        let mut closure = Closure::of(self.interpreter, &node.key.places, scope, self.effort, &mut self.guide)?;
        self.is_complete &= closure.is_complete;
        self.gave_up = self.gave_up.take().or(closure.gave_up.clone());
        let can_stop = settled(self.interpreter, node.situation.knowledge, closure.can_stop)?;
        if !self.splits {
            let mut edges = self.merged_edges(node, &closure.moves)?;
            edges.extend(self.waiting_edges(node, &closure)?);
            return Ok(Expansion { can_stop, edges, further: None });
        }
        let further = batch.sift(&mut closure.moves, closure.has_more);
        let is_plain = |step: &Transition| {
            step.condition == Term::TRUE
                && step.act.as_ref().is_some_and(Act::is_ground)
                && self.interpreter.free_vars(step.next).is_empty()
        };
        self.needs_merging |= !can_stop.is_constant() || !closure.moves.iter().all(is_plain);
        let edge = |step: Transition| {
            Some(Edge {
                act: step.act?,
                places: Places::from_slice(&[(step.next, step.condition)]),
                has_new_parameters: true,
            })
        };
        Ok(Expansion { can_stop, edges: closure.moves.into_iter().filter_map(edge).collect(), further })
    }

    pub fn merged_edges(&mut self, node: &Node, moves: &[Transition]) -> Result<Vec<Edge>> {
        let (mut ground, mut open) = (IndexMap::<Act, Vec<&Transition>, FxBuildHasher>::default(), Vec::new());
        for (step, act) in moves.iter().filter_map(|step| Some((step, step.act.as_ref().filter(|act| !act.is_wait())?)))
        {
            if act.is_ground() { ground.entry(act.clone()).or_default().push(step) } else { open.push(step) }
        }
        for act in self.candidates(node, open.iter().filter_map(|step| step.act.as_ref()))? {
            let others = moves.iter().filter(|step| step.act.as_ref().is_some_and(Act::is_ground));
            let others = others.filter(|_| !act.is_ground()).collect();
            ground.entry(act).or_insert(others);
        }
        let mut edges = Vec::new();
        for (act, offered) in ground {
            let knowledge = node.situation.knowledge;
            let places = places_after(
                self.interpreter,
                knowledge,
                &act,
                offered.into_iter().chain(open.iter().copied()),
                Places::new(),
            )?;
            let is_doable = anywhere(self.interpreter, &places);
            // With parameters, `instance` tells later whether any values of theirs will do.
            if self.interpreter.projector.is_known(knowledge, is_doable)?
                || (!places.is_empty() && (node.key.parameters.is_some() || !act.is_ground()))
            {
                edges.push(Edge { act, places, has_new_parameters: true });
            }
        }
        Ok(edges)
    }

    fn waiting_edges(&mut self, node: &Node, closure: &Closure) -> Result<Vec<Edge>> {
        let waits = next_waits(self.interpreter, node.situation.knowledge, closure)?;
        if !waits.is_complete {
            self.gave_up.get_or_insert(Error::undecided("worlds may need to choose differently among several waits"));
        }
        let edge = |Waiting { wait, places, is_open }| Edge { act: wait, places, has_new_parameters: is_open };
        Ok(waits.list.into_iter().map(edge).collect())
    }

    /// Actions that cover all that moves with unknown arguments can do in every world.
    fn candidates<'m>(&mut self, node: &Node, open: impl Iterator<Item = &'m Act>) -> Result<Vec<Act>> {
        let (mut found, mut covered, mut world) = (Vec::new(), Vec::<ActionId>::new(), None);
        for act in open {
            let is_chosen = act.args.iter().any(|&arg| self.interpreter.chosen_in(arg).next().is_some());
            let projector = &mut self.interpreter.projector;
            if covered.contains(&act.action) {
                continue;
            } else if is_chosen || node.key.parameters.is_some() {
                covered.push(act.action);
                found.extend(self.every_instance(act.action)?);
                continue;
            } else if world.is_none() {
                world = projector.world(node.situation.knowledge, Term::TRUE)?;
            }
            // What all worlds can do, this one can.
            let Some(world) = &mut world else { break };
            match act.args.iter().map(|&arg| world.value(&mut projector.terms, arg)).collect() {
                Some(args) => found.extend(Some(Act { action: act.action, args }).filter(Act::is_ground)),
                // A model gives no value to a quantifier, which is not to say that it has none.
                None => {
                    covered.push(act.action);
                    found.extend(self.every_instance(act.action)?);
                }
            }
        }
        Ok(found)
    }

    /// The action over all named objects, with a new parameter for each number.
    fn every_instance(&mut self, action: ActionId) -> Result<Vec<Act>> {
        let projector = &mut self.interpreter.projector;
        let mut all = vec![Args::new()];
        for sort in projector.theory.action(action).sorts.clone() {
            let members = projector.terms.signature().sort(sort).members();
            let is_listed = sort == SortId::BOOL
                || members.is_some_and(|all| all.named_count() <= MAX_LISTED_VALUES || all.ranges().next().is_none());
            let values = if is_listed {
                projector.terms.values(sort)
            } else {
                let parameter = projector.terms.new_var("argument", sort);
                vec![projector.terms.var(parameter)]
            };
            if all.len().saturating_mul(values.len()) > 1 << 20 {
                return Err(Error::undecided("an action has more than a million instances to try"));
            }
            all = all
                .iter()
                .flat_map(|args| values.iter().map(|&value| args.iter().copied().chain([value]).collect()))
                .collect();
        }
        Ok(all.into_iter().map(|args| Act { action, args }).collect())
    }

    /// The node that an edge leads to, unless its action shows a fault or leaves no world.
    pub fn follow(&mut self, node: &Node, Edge { act, places, has_new_parameters }: &Edge) -> Result<Option<Node>> {
        let (projector, before) = (&mut self.interpreter.projector, node.situation);
        let mut parameters = node.key.parameters.clone();
        for &arg in act.args.iter().filter(|arg| *has_new_parameters && !arg.is_constant()) {
            let first =
                || Box::new(Parameters { vars: Vec::new(), knowledge: before.knowledge, is_faultless: Term::TRUE });
            parameters.get_or_insert_with(first).vars.extend(projector.terms.free_vars(arg));
        }
        for risk in projector.risks(before, act)? {
            if let Some(parameters) = &mut parameters {
                parameters.is_faultless = projector.terms.and_not(parameters.is_faultless, risk.condition);
            } else if projector.is_possible(before.knowledge, risk.condition)? {
                self.fault.get_or_insert_with(|| projector.fault(before, act, risk));
                return Ok(None);
            }
        }
        let Some(mut successor) = projector.successor(before, act)? else { return Ok(None) };
        let has_grown = successor.has_unknown_writes
            || before.knowledge != node.key.situation.knowledge
            || places.iter().any(|place| !place.1.is_constant());
        let mut places = places.clone();
        if self.tabulates && has_grown && parameters.is_none() {
            self.tabulates = self.normalize(&mut successor, &mut places)?;
        }
        let next =
            Node { situation: successor.situation, key: Key { situation: successor.identity, places, parameters } };
        if next.key.parameters.is_some() {
            let is_alive = anywhere(self.interpreter, &next.key.places);
            if let Ok(None) = self.instance(&next, is_alive) {
                return Ok(None);
            }
        }
        Ok(Some(next))
    }

    /// Also rewrites what the places hold. False if the states are too many.
    pub fn normalize(&mut self, successor: &mut Successor, places: &mut Places) -> Result<bool> {
        let holds_unknown = |all: &Interpreter, program| !all.is_ground(program);
        let mut old: IndexSet<Term, FxBuildHasher> = places.iter().map(|place| place.1).collect();
        for place in places.iter() {
            self.interpreter.map_values(place.0, &holds_unknown, &mut |_, value| {
                old.insert(value);
                value
            });
        }
        old.retain(|term| !term.is_constant());
        // A chosen variable has all its values in each world, so it cannot be a column.
        if old.iter().any(|&term| self.interpreter.chosen_in(term).next().is_some()) {
            return Ok(true);
        }
        let mut new: Vec<Term> = old.iter().copied().collect();
        if !self.interpreter.projector.normalize(successor, &mut new)? {
            return Ok(false);
        }
        let renew = |term| old.get_index_of(&term).map_or(term, |at| new[at]);
        for (program, condition) in places {
            (*program, *condition) = (
                self.interpreter.map_values(*program, &holds_unknown, &mut |_, value| renew(value)),
                renew(*condition),
            );
        }
        Ok(true)
    }

    /// Values of the node's parameters for which the condition holds in every world.
    pub fn instance(&mut self, node: &Node, condition: Term) -> Result<Option<Vec<(Var, Term)>>> {
        let Some(parameters) = node.key.parameters.as_ref().filter(|_| condition != Term::FALSE) else {
            return Ok((condition == Term::TRUE).then(Vec::new));
        };
        let projector = &mut self.interpreter.projector;
        let later = projector.terms.and(projector.constraints_since(parameters.knowledge, node.situation.knowledge));
        let wanted = projector.terms.and([parameters.is_faultless, condition]);
        let wanted = projector.terms.implies(later, wanted);
        let values = projector.known_instance(parameters.knowledge, &parameters.vars, wanted)?;
        Ok(values.map(|values| parameters.vars.iter().copied().zip(values).collect()))
    }

    /// Like `instance`, but where that cannot be decided the search goes on, and may still find a plan elsewhere.
    pub fn instance_or_give_up(&mut self, node: &Node, condition: Term) -> Result<Option<Vec<(Var, Term)>>> {
        self.instance(node, condition).or_else(|error| {
            self.interpreter.projector.check_limits()?;
            self.gave_up.get_or_insert(error);
            Ok(None)
        })
    }

    /// The actions with the parameters' values put in.
    pub fn ground(&mut self, acts: &[Act], values: &[(Var, Term)]) -> Vec<Act> {
        let terms = &mut self.interpreter.projector.terms;
        acts.iter()
            .map(|act| Act {
                action: act.action,
                args: act.args.iter().map(|&arg| terms.substitute(arg, values)).collect(),
            })
            .collect()
    }

    /// Fails if finding no plan in what was explored does not show that there is none.
    pub fn vouch(&mut self) -> Result<()> {
        self.fault.take().map(Error::from).or(self.gave_up.take()).map_or(Ok(()), Err)
    }
}
