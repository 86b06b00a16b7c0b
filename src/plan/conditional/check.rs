//! The checker of policies. It follows the graph by regression, parents first, and asks that each step is legal, that
//! each result has an edge, and that the program can stop at the end.
//!
//! The ways into a node are joined into one situation, so the work grows with the nodes and not with the branches.

use std::collections::BTreeMap;

use super::course::{Course, Position};
use crate::error::Result;
use crate::logic::Term;
use crate::plan::closure::{Places, merged};
use crate::policy::{Case, END, Graph, Node};
use crate::program::Interpreter;
use crate::projection::{Knowledge, Situation};

struct Checker<'a, C> {
    interpreter: &'a mut Interpreter,
    course: &'a mut C,
    start: Knowledge,
    /// Joining forgets which way was taken, which a program that asks what is known can tell.
    asks_known: bool,
    /// If the questions are put off, to be asked as one: the conditions under which the policy fails.
    failures: Option<Vec<Term>>,
    arrivals: BTreeMap<usize, Vec<Position>>,
}

/// Whether each branch from a node is a complete execution, in every world that gives its results. Where that
/// `is_expected`, the solver is asked once at the end.
pub fn holds<C: Course>(
    interpreter: &mut Interpreter,
    course: &mut C,
    (graph, node): (&Graph<C::Step>, usize),
    from: &Position,
    is_expected: bool,
) -> Result<bool> {
    let puts_off = is_expected && course.only_regresses() && interpreter.projector.theory.sensed.is_empty();
    let mut checker = Checker {
        asks_known: from.asks_known(interpreter),
        interpreter,
        course,
        start: from.situation.knowledge,
        failures: puts_off.then(Vec::new),
        arrivals: BTreeMap::from([(node, vec![from.clone()])]),
    };
    while let Some((node, positions)) = checker.arrivals.pop_last() {
        for position in positions {
            if !checker.visit(&graph.nodes[node], &position)? {
                return Ok(false);
            }
        }
    }
    let projector = &mut checker.interpreter.projector;
    let fails = projector.terms.or(checker.failures.unwrap_or_default());
    Ok(!projector.is_possible(checker.start, fails)?)
}

impl<C: Course> Checker<'_, C> {
    fn require(&mut self, situation: Situation, formula: Term) -> Result<bool> {
        let projector = &mut self.interpreter.projector;
        let Some(failures) = self.failures.as_mut().filter(|_| formula != Term::TRUE) else {
            return projector.is_known(situation.knowledge, formula);
        };
        let is_here = projector.terms.and(projector.constraints_since(self.start, situation.knowledge));
        failures.push(projector.terms.and_not(is_here, formula));
        Ok(true)
    }

    fn visit(&mut self, node: &Node<C::Step>, at: &Position) -> Result<bool> {
        let Some(step) = &node.step else {
            let can_stop = self.course.can_stop(self.interpreter, at)?;
            return self.require(at.situation, can_stop);
        };
        let (before, (is_legal, places)) = (at.situation, self.course.take(self.interpreter, at, step)?);
        if !self.require(before, is_legal)? {
            return Ok(false);
        }
        let Some(act) = C::act(step) else {
            return self.arrive(node.next[0].1, Position { situation: before, places }).map(|()| true);
        };
        let projector = &mut self.interpreter.projector;
        let risks = projector.risks(before, act)?;
        let has_fault = projector.terms.or(risks.iter().map(|risk| risk.condition));
        let (is_faultless, after) = (projector.terms.not(has_fault), projector.foresee(before, act)?);
        if after.knowledge != before.knowledge && !projector.is_consistent(after.knowledge)? {
            return Ok(false);
        } else if self.asks_known
            && !matches!(node.next[0].0, Case::Result(_))
            && let Some(sensed) = projector.sensed_by(after, act)?
            && projector.value(after.knowledge, sensed)?.is_none()
        {
            return Ok(false);
        }
        let mut is_covered = Term::FALSE;
        for &(case, next) in &node.next {
            let projector = &mut self.interpreter.projector;
            let fits = case.condition(projector, after, act)?;
            let is_taken = if let Case::Test(_) = case { projector.terms.and_not(fits, is_covered) } else { fits };
            is_covered = projector.terms.or([is_covered, fits]);
            let situation = match self.failures {
                Some(_) if is_taken != Term::FALSE => projector.assume(after, is_taken),
                _ if projector.is_possible(after.knowledge, is_taken)? => projector.assume_possible(after, is_taken),
                _ => continue,
            };
            self.arrive(next, Position { situation, places: places.clone() })?;
        }
        Ok(self.require(before, is_faultless)? && self.require(after, is_covered)?)
    }

    fn arrive(&mut self, node: usize, new: Position) -> Result<()> {
        let earlier = self.arrivals.entry(node).or_default();
        for old in earlier.iter_mut().filter(|_| node != END && !self.asks_known) {
            if !C::JOINS_PLACES && old.places != new.places {
                continue;
            }
            let Some((situation, is_old)) = self.interpreter.projector.join(old.situation, new.situation)? else {
                continue;
            };
            old.situation = situation;
            if old.places != new.places {
                let (terms, mut all) = (&mut self.interpreter.projector.terms, Places::new());
                all.extend(old.places.iter().map(|&(program, is_there)| (program, terms.and([is_there, is_old]))));
                all.extend(new.places.iter().map(|&(program, is_there)| (program, terms.and_not(is_there, is_old))));
                old.places = merged(self.interpreter, all);
            }
            return Ok(());
        }
        earlier.push(new);
        Ok(())
    }
}
