//! Guesses invariants about time, and keeps those that `houdini` finds inductive. Regression then takes them as given.
//!
//! It applies where the program waits. The guesses bound how far off each deadline is and order the deadlines, as the
//! zones of a timed automaton do (Dill, "Timing assumptions and verification of finite-state concurrent systems", 1989).
//! They also say that a comparison of continuous fluents holds now, or will hold at a deadline.

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::{Length, Method, Proposal, Turn, houdini};
use crate::error::Result;
use crate::logic::{Op, SymbolId, Term, Terms, Var};
use crate::theory::{Code, Timed};
use crate::verify::ctl::Question;
use crate::verify::model::{Control, Graph, GraphId, Machine, Model, NodeId, Tracking};

/// Its checks are small, so it can afford a larger graph than the other methods.
const NODES_FACTOR: usize = 4;
/// Of each kind of part, at most this many are used.
const MAX_PARTS: usize = 16;

#[derive(Default)]
pub struct Deadlines {
    invariants: FxHashMap<GraphId, Vec<Term>>,
}

/// What the guesses are made of.
#[derive(Default)]
struct Parts {
    /// The variables that hold a deadline.
    deadlines: Vec<Var>,
    /// Unchanging numbers that say, or bound, how long a timer runs.
    lengths: IndexSet<Term>,
    /// The difference of the sides of each comparison that the property makes, and of each that the program makes.
    stated: IndexSet<Term>,
    tested: IndexSet<Term>,
}

impl Method for Deadlines {
    fn name(&self) -> &'static str {
        "deadlines"
    }

    fn applies(&self, model: &Model, _: &Question) -> bool {
        model.machine.has_relevant_time()
    }

    fn attempt(&mut self, turn: &mut Turn) -> Result<Option<Proposal>> {
        // Without a loop, regression alone comes to an end, and is most often quicker.
        if turn.progress.round == 0 && !may_loop(&turn.model.machine) {
            return Ok(None);
        }
        turn.begin(Length::Long, "building a graph");
        let nodes = NODES_FACTOR * turn.nodes();
        let Some(id) = turn.model.fitting(Control::EXACT, Tracking::Finite, nodes)? else { return Ok(None) };
        let for_regression = Length::Usual.in_round(turn.progress.round + 1);
        turn.analyse(id, houdini::MEANS, Length::Long, |analysis, machine| {
            let invariant = match self.invariants.remove(&id) {
                Some(known) => known,
                None => {
                    let graph = analysis.graph;
                    let parts = Parts::of(machine, graph, &analysis.question.states())?;
                    let hoped = analysis.hoped(machine)?;
                    let guesses = |machine: &mut Machine, node| parts.guesses(machine, graph, node, &hoped);
                    houdini::strongest(machine, graph, &mut analysis.is_cut_short, guesses)?
                }
            };
            self.invariants.insert(id, invariant.clone());
            *machine.deadline() = machine.deadline().within(for_regression);
            analysis.by_regression(machine, invariant)
        })
    }
}

fn may_loop(machine: &Machine) -> bool {
    let is_loop =
        |&id| matches!(**machine.interpreter.code.get(id), Code::While(..) | Code::Repeat(_) | Code::Interrupt(_));
    machine.may_grow() || machine.statements().iter().any(is_loop)
}

impl Parts {
    fn of(machine: &mut Machine, graph: &Graph, states: &[Term]) -> Result<Parts> {
        let (mut parts, now) = (Parts::default(), machine.terms().now());
        for id in machine.statements() {
            if let Code::Timed(Timed::Timer { deadline, .. }) = **machine.interpreter.code.get(id) {
                parts.deadlines.push(deadline);
            }
        }
        for edge in &graph.edges {
            let deadlines = parts.deadlines_at(machine, graph, edge.to);
            for &(register, value) in &edge.registers {
                if deadlines.contains(&machine.terms().var(register)) {
                    let length = machine.terms().sub(value, now);
                    let mut bounds = vec![length];
                    for part in machine.terms().conjuncts(edge.guard) {
                        let terms = machine.terms();
                        if let &[left, right] = terms.args(terms.unsigned(part).0)
                            && terms.op(terms.unsigned(part).0) == Op::Le
                        {
                            bounds.extend(terms.isolate(length, left, right));
                        }
                    }
                    bounds.retain(|&bound| machine.is_static(bound) && bound != Term::ZERO);
                    parts.lengths.extend(bounds);
                }
            }
        }
        let states = machine.interpreter.projector.regress_all(machine.any, states, &[])?;
        parts.stated = differences(machine, states.to_vec());
        parts.tested = differences(machine, graph.edges.iter().map(|edge| edge.guard).collect());
        parts.tested.retain(|difference| !parts.stated.contains(difference));
        [&mut parts.lengths, &mut parts.stated, &mut parts.tested].into_iter().for_each(|all| all.truncate(MAX_PARTS));
        Ok(parts)
    }

    fn deadlines_at(&self, machine: &Machine, graph: &Graph, node: NodeId) -> IndexSet<Term> {
        let slots = machine.slots(graph.location(node)).into_iter();
        slots.filter(|slot| self.deadlines.contains(&slot.0)).map(|slot| slot.1).collect()
    }

    fn guesses(&self, machine: &mut Machine, graph: &Graph, node: NodeId, hoped: &[Term]) -> Result<Vec<Term>> {
        let (deadlines, terms) = (self.deadlines_at(machine, graph, node), machine.terms());
        let (now, mut guesses) = (terms.now(), Vec::new());
        for &difference in self.stated.iter().chain(&self.tested) {
            guesses.extend(signs(terms, difference));
        }
        for (at, &deadline) in deadlines.iter().enumerate() {
            let left = terms.sub(deadline, now);
            guesses.extend(signs(terms, left));
            for &length in &self.lengths {
                guesses.extend([terms.le(left, length), terms.le(length, left)]);
            }
            for &other in &deadlines[..at] {
                let gap = terms.sub(deadline, other);
                guesses.extend(signs(terms, gap));
            }
            for &difference in &self.stated {
                for then in foreseen(terms, difference, left) {
                    guesses.extend(signs(terms, then));
                }
            }
        }
        let mut guesses = graph.at(machine, node, &guesses)?;
        for &state in hoped {
            guesses.extend(
                graph.state(machine, node, state)?.map_or(Vec::new(), |state| machine.terms().conjuncts(state)),
            );
        }
        Ok(guesses)
    }
}

/// Of the comparisons of numbers that hold no variable and can change. `abs`, `min` and `max` give one for each case.
fn differences(machine: &mut Machine, formulas: Vec<Term>) -> IndexSet<Term> {
    let (terms, mut pending, mut found) = (machine.terms(), Vec::new(), IndexSet::new());
    for part in terms.subterms(formulas) {
        if let (Op::Le | Op::Eq, &[left, right]) = (terms.op(part), terms.args(part))
            && terms.free_vars(part).is_empty()
            && [left, right].iter().all(|&side| terms.ty(side).is_number())
        {
            pending.push(terms.sub(left, right));
        }
    }
    let mut next = 0;
    while let Some(&difference) = pending.get(next).filter(|_| next < MAX_PARTS * MAX_PARTS) {
        let terms = machine.terms();
        match terms.subterms([difference]).into_iter().find(|&part| terms.op(part) == Op::Ite) {
            Some(choice) => pending.extend([1, 2].map(|at| {
                let mut done = FxHashMap::from_iter([(choice, terms.args(choice)[at])]);
                terms.rewrite(difference, &mut done, &mut |_, _| None)
            })),
            None if found.contains(&terms.neg(difference)) || machine.is_static(difference) => {}
            None => _ = found.insert(difference),
        }
        next += 1;
    }
    found
}

/// The number after so much time: with all its continuous fluents gone on, and with each of them alone.
fn foreseen(terms: &mut Terms, number: Term, time: Term) -> Vec<Term> {
    let mut changes = Vec::new();
    for atom in terms.subterms([number]) {
        let rate_of = |symbol: SymbolId| terms.signature().rate_of(symbol);
        let Some(rate) = (if let Op::Fluent(symbol) = terms.op(atom) { rate_of(symbol) } else { None }) else {
            continue;
        };
        let rate = terms.apply(Op::Fluent(rate), &terms.copy_args(atom));
        let change = terms.mul(rate, time);
        changes.push((atom, terms.sum(&[atom, change])));
    }
    let groups = changes.chunks(1).chain((changes.len() > 1).then_some(&changes[..]));
    groups.map(|group| terms.rewrite(number, &mut group.iter().copied().collect(), &mut |_, _| None)).collect()
}

/// That the number is at most zero, at least, above and below.
fn signs(terms: &mut Terms, number: Term) -> [Term; 4] {
    let (at_most, at_least) = (terms.le(number, Term::ZERO), terms.le(Term::ZERO, number));
    [at_most, at_least, terms.not(at_most), terms.not(at_least)]
}
