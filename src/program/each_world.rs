//! The meaning of `search` in each world taken by itself: a step is admitted where the block can go on to finish, which
//! a breadth-first search works out.
//!
//! It applies wherever a program is followed without being run. The operator comes from De Giacomo and Levesque, "An
//! Incremental Interpreter for High-Level Programs with Sensing", 1999.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::{Block, Interpreter, Lookahead, Program, Scope, Transition, Transitions};
use crate::error::{Error, Result};
use crate::logic::{Op, Term, deep};
use crate::projection::{Projector, Situation};

const MAX_CONFIGURATIONS: usize = 200_000;
/// In a lenient scope, for each unit of its effort.
const CONFIGURATIONS_PER_EFFORT: usize = 64;
/// From this many configurations on, each is also compared with some earlier ones by what it means.
const MANY_CONFIGURATIONS: usize = 32;
const MAX_COMPARED: usize = 64;
const MAX_NESTING: usize = 64;

/// Admits a step in the worlds where the block can finish after it. For those who follow a program to its end: they
/// find out anyway whether a block finishes that nothing interleaves with, so there it admits every step.
#[derive(Default)]
pub struct EachWorld {
    done: FxHashMap<(Situation, Program, bool), Term>,
    nesting: usize,
}

impl Lookahead for EachWorld {
    fn admit(
        &mut self,
        interpreter: &mut Interpreter,
        block: Block,
        scope: Scope,
        offered: Transitions,
    ) -> Result<Vec<Transition>> {
        let mut admitted = offered.list;
        // What a history's results make known, the block could not count on.
        let (asks_known, senses) = (interpreter.asks_known(block.rest), interpreter.foresees_results(block));
        if asks_known && senses && scope.is_interleaved {
            return Err(Error::undecided("only `run` covers an interleaved `search sensing` block that uses `known`"));
        }
        let must_look = scope.is_interleaved || (asks_known && !senses);
        for transition in admitted.iter_mut().filter(|_| must_look) {
            let situation = after(interpreter, scope.situation, transition)?;
            let key = (situation, transition.next, scope.running);
            let can_finish = match self.done.get(&key) {
                Some(&known) => known,
                None => {
                    self.nested(|this| this.can_finish(interpreter, transition.next, Scope { situation, ..scope }))?
                }
            };
            self.done.insert(key, can_finish);
            let can_finish = without_future(interpreter, scope.situation, can_finish)?;
            transition.condition = interpreter.projector.terms.and([transition.condition, can_finish]);
        }
        admitted.retain(|transition| transition.condition != Term::FALSE);
        Ok(admitted)
    }

    fn admits_all(&mut self, interpreter: &mut Interpreter, block: Block, scope: Scope) -> Result<bool> {
        Ok(!scope.is_interleaved && (!interpreter.asks_known(block.rest) || interpreter.foresees_results(block)))
    }
}

fn after(interpreter: &mut Interpreter, before: Situation, transition: &Transition) -> Result<Situation> {
    transition.act.as_ref().map_or(Ok(before), |act| interpreter.projector.foresee(before, act))
}

/// Whether a block can finish must not depend on what a world is yet to choose.
fn without_future(interpreter: &Interpreter, now: Situation, condition: Term) -> Result<Term> {
    let projector = &interpreter.projector;
    let is_future = |&atom: &Term| matches!(projector.terms.op(atom), Op::Unknown(_, step) if step > now.depth);
    match projector.unknowns([condition]).into_iter().find(is_future) {
        Some(atom) => Err(Error::undecided(format!(
            "whether an interleaved `search` block can finish depends on the future value {}",
            projector.terms.show(atom)
        ))),
        None => Ok(condition),
    }
}

/// The worlds that were in the same state at one of the last visits. Regressed values can grow for ever while a
/// world only goes round.
fn repeats(projector: &mut Projector, situation: Situation, visits: &[(Situation, Term)]) -> Result<Term> {
    let mut cases = Vec::new();
    for &(earlier, condition) in visits.iter().rev().take(MAX_COMPARED) {
        let is_same = projector.same_state(earlier, situation)?;
        cases.push(projector.terms.and([condition, is_same]));
    }
    Ok(projector.terms.or(cases))
}

impl EachWorld {
    fn nested(&mut self, job: impl FnOnce(&mut Self) -> Result<Term>) -> Result<Term> {
        if self.nesting == MAX_NESTING {
            return Err(Error::undecided(format!("interleaved `search` blocks nest more than {MAX_NESTING} deep")));
        }
        self.nesting += 1;
        let result = deep(|| job(self));
        self.nesting -= 1;
        result
    }

    /// The disjunction, over all paths to a final configuration, of their conditions.
    fn can_finish(&mut self, interpreter: &mut Interpreter, program: Program, scope: Scope) -> Result<Term> {
        let (given, mut finishes) = (interpreter.free_vars(program).to_vec(), Term::FALSE);
        let mut reached = FxHashMap::<(Situation, Program), Term>::default();
        let mut pending = VecDeque::from([(scope.situation, program, Term::TRUE)]);
        let (mut is_complete, unknown_writes) = (true, interpreter.projector.unknown_writes);
        let mut visits = FxHashMap::<Program, Vec<(Situation, Term)>>::default();
        let (effort, most) = match scope.is_lenient {
            true => (scope.effort, CONFIGURATIONS_PER_EFFORT * scope.effort as usize),
            false => (1, MAX_CONFIGURATIONS),
        };
        while let Some((situation, program, condition)) = pending.pop_front() {
            let (asks_known, projector) = (interpreter.asks_known(program), &mut interpreter.projector);
            let mut is_repeated = Term::FALSE;
            let earlier = visits.entry(program).or_default();
            if reached.len() >= MANY_CONFIGURATIONS && projector.unknown_writes != unknown_writes && !asks_known {
                is_repeated = repeats(projector, situation, earlier)?;
            }
            let is_old = reached.entry((projector.identity(situation), program)).or_insert(Term::FALSE);
            let is_covered = projector.terms.or([*is_old, finishes, is_repeated]);
            let is_new = projector.terms.and_not(condition, is_covered);
            if !projector.is_consistent(situation.knowledge)? || !projector.is_possible(situation.knowledge, is_new)? {
                continue;
            }
            *is_old = projector.terms.or([*is_old, condition]);
            earlier.push((situation, condition));
            let scope = Scope { running: scope.running, is_lenient: scope.is_lenient, effort, ..Scope::at(situation) };
            let is_final = interpreter.finality_so_far(program, scope)?;
            is_complete &= is_final.is_complete;
            let ends_here = interpreter.projector.terms.and([condition, is_final.condition]);
            let own: Vec<_> = interpreter.chosen_in(ends_here).filter(|var| !given.contains(var)).collect();
            let ends_here = interpreter.projector.terms.exists_all(&own, ends_here);
            finishes = interpreter.projector.terms.or([finishes, ends_here]);
            if finishes == Term::TRUE || reached.len() > most {
                is_complete = false;
                break;
            }
            let transitions = interpreter.transitions(program, scope, self)?;
            is_complete &= transitions.is_complete;
            for transition in transitions.list {
                // The path's conditions go on mentioning its choices, so no later pick may reuse their variables.
                transition.chosen.iter().for_each(|&var| interpreter.projector.reserve(var));
                let condition = interpreter.projector.terms.and([condition, transition.condition]);
                pending.push_back((after(interpreter, situation, &transition)?, transition.next, condition));
            }
        }
        if interpreter.projector.is_known(scope.situation.knowledge, finishes)? {
            return Ok(Term::TRUE);
        }
        is_complete.then_some(finishes).ok_or_else(|| {
            Error::undecided("a `search` block has too many configurations to tell whether it can finish")
        })
    }
}
