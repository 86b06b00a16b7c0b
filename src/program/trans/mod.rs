//! Trans gives the steps that a program can take, with one clause for each construct.
//!
//! The clauses are those of De Giacomo, Lespérance and Levesque, "ConGolog, a concurrent programming language based on
//! the situation calculus", Artificial Intelligence, 2000. Here each step comes with the condition under which it
//! exists.

mod chance;
mod guards;
mod pick;
mod recursion;
mod time;

use std::sync::Arc;

use smallvec::SmallVec;

pub use guards::{Demand, Guard};

use super::calls::Calls;
use super::finality::Finality;
use super::programs::Processes;
use super::{Block, Interpreter, Lookahead, Node, Program, Scope, Transition, Transitions};
use crate::error::{Error, Result};
use crate::logic::{Term, Var, deep};
use crate::projection::Bindings;
use crate::theory::{Act, Code, CodeId};

/// A step that is sure to be legal fills as much of a batch as so many others.
const SURE_STEP: u64 = 256;

/// Each clause appends to `found`. Its caller then strengthens their conditions and wraps their remaining programs.
pub(super) struct Trans<'a> {
    pub interpreter: &'a mut Interpreter,
    lookahead: &'a mut dyn Lookahead,
    pub scope: Scope,
    /// The whole program, whose free variables a pick must not choose again.
    pub root: Program,
    pub found: Vec<Transition>,
    /// How many more steps the batch has room for, counted in doubtful ones.
    room: u64,
    has_more: bool,
    /// Whether the steps now found get a further condition that is not `true`.
    is_doubtful: bool,
    pub calls: Calls<Vec<Transition>>,
    /// The conditions met, if they are wanted for a report.
    pub guards: Option<Vec<Guard>>,
}

impl Interpreter {
    pub fn transitions(
        &mut self,
        program: Program,
        scope: Scope,
        lookahead: &mut dyn Lookahead,
    ) -> Result<Transitions> {
        let (mut calls, is_busy) = (Calls::within(scope.effort), self.is_busy(program));
        let scope = Scope { first_only: scope.first_only && !is_busy, ..scope };
        loop {
            let mut trans = Trans::new(self, program, scope, lookahead, calls);
            trans.of(program)?;
            if is_busy {
                trans.interpreter.put_in_order(&mut trans.found, scope);
            }
            if trans.interpreter.code.has_draws() {
                trans.interpreter.check_draws(scope.situation, &trans.found)?;
            }
            // A deep recursion may well end, and its first step lie at the bottom.
            match trans.calls.deeper().filter(|_| trans.found.is_empty() && !scope.is_lenient) {
                Some(deeper) => calls = deeper,
                None => {
                    let (is_complete, has_more) = (trans.calls.is_complete(), trans.has_more);
                    return Ok(Transitions { list: trans.found, is_complete, has_more });
                }
            }
        }
    }
}

/// Whether a run can take the step whatever it knows. An action with an unknown argument it cannot take.
fn is_sure(condition: Term, act: Option<&Act>) -> bool {
    condition == Term::TRUE && act.is_none_or(Act::is_ground)
}

impl<'a> Trans<'a> {
    pub fn new(
        interpreter: &'a mut Interpreter,
        root: Program,
        scope: Scope,
        lookahead: &'a mut dyn Lookahead,
        calls: Calls<Vec<Transition>>,
    ) -> Self {
        let (room, (found, has_more, is_doubtful, guards)) = (u64::from(scope.batch) * SURE_STEP, Default::default());
        Trans { interpreter, lookahead, scope, root, found, room, has_more, is_doubtful, calls, guards }
    }

    /// Whether the batch is full. The caller then leaves out what it had yet to list.
    pub fn stops(&mut self) -> bool {
        self.has_more |= self.room == 0;
        self.room == 0
    }

    fn fill_batch(&mut self, condition: Term, act: Option<&Act>) {
        if self.scope.first_only {
            let is_sure = !self.is_doubtful && is_sure(condition, act);
            self.room = self.room.saturating_sub(if is_sure { SURE_STEP } else { 1 });
        }
    }

    pub fn of(&mut self, program: Program) -> Result<()> {
        if self.stops() {
            return Ok(());
        }
        deep(|| match self.interpreter.node(program).clone() {
            Node::Nil | Node::Passing(_) => Ok(()),
            Node::Text(code, values) => self.of_code(code, &self.interpreter.bindings(code, &values)),
            Node::Then(first, second) if self.scope.awaits_ends && self.interpreter.is_duration(first) => {
                self.of(second)
            }
            Node::Then(first, second) => {
                let is_over = self.interpreter.finality_so_far(first, self.scope)?;
                self.given_final(is_over, |trans| trans.of(second))?;
                self.wrap(|trans| trans.of(first), |all, next| all.then(next, second))
            }
            Node::Concurrent(processes) if self.interpreter.takes_time(program) => {
                self.earliest_first(Node::Concurrent, &processes)
            }
            Node::Prioritized(processes) if self.interpreter.takes_time(program) => {
                self.earliest_first(Node::Prioritized, &processes)
            }
            Node::Race(processes) => self.of_contest(program, Node::Race, &processes),
            Node::Policy(processes) => self.of_contest(program, Node::Policy, &processes),
            Node::Guarded { guard, rest } => self.of_guarded(guard, rest),
            Node::Concurrent(processes) => {
                // Of two copies that have come equally far, it makes no difference which one moves.
                let mut distinct = (0..processes.len()).filter(|&at| at == 0 || processes[at] != processes[at - 1]);
                distinct.try_for_each(|at| self.of_process(Node::Concurrent, &processes, at))
            }
            Node::Prioritized(processes) => {
                self.by_priority(processes.len(), |trans, at| trans.of_process(Node::Prioritized, &processes, at))
            }
            Node::Search { original, rest } => self.of_search(Block { original, rest }),
            Node::Running(inner) => self.by_priority(2, |trans, rank| match rank {
                0 => trans.interleaved(|trans| {
                    trans.wrap(|trans| trans.of(inner), |all, next| all.intern(Node::Running(next)))
                }),
                _ => {
                    let stopped = trans.interpreter.intern(Node::Stopped(inner));
                    trans.add(Term::TRUE, None, stopped, None)
                }
            }),
            Node::Stopped(inner) => self.within(Scope { running: false, ..self.scope }, |trans| {
                trans.wrap(|trans| trans.of(inner), |all, next| all.intern(Node::Stopped(next)))
            }),
        })
    }

    pub fn of_code(&mut self, id: CodeId, bindings: &Bindings) -> Result<()> {
        if self.stops() {
            return Ok(());
        }
        let (situation, code) = (self.scope.situation, Arc::clone(self.interpreter.code.get(id)));
        let then_again = |all: &mut Interpreter, next| {
            let again = all.close(id, bindings);
            all.then(next, again)
        };
        deep(|| match *code {
            Code::Nil => Ok(()),
            Code::Act(action, ref args) => {
                let act = Act { action, args: self.interpreter.projector.regress_all(situation, args, bindings)? };
                let is_possible = self.interpreter.projector.precondition(situation, &act)?;
                self.note(|| Guard::of_act(id, act.clone(), is_possible));
                self.add(is_possible, Some(act), Program::NIL, Some(id))
            }
            Code::Test(formula) => {
                let holds = self.condition(id, formula, bindings)?;
                self.add(holds, None, Program::NIL, Some(id))
            }
            Code::Then(first, second) => {
                let is_over = self.interpreter.finality_of_code(first, bindings, self.scope)?;
                self.given_final(is_over, |trans| trans.of_code(second, bindings))?;
                self.wrap(
                    |trans| trans.of_code(first, bindings),
                    |all, next| {
                        let second = all.close(second, bindings);
                        all.then(next, second)
                    },
                )
            }
            Code::Choose(ref branches) => branches.iter().try_for_each(|&branch| self.of_code(branch, bindings)),
            Code::Pick(ref vars, condition, body) => self.of_pick(id, vars, bindings, &mut |trans, bindings| {
                let holds = trans.condition(id, condition, bindings)?;
                trans.given(holds, |trans| trans.of_code(body, bindings))
            }),
            Code::Repeat(body) => self.wrap(|trans| trans.of_code(body, bindings), then_again),
            Code::If(condition, then, otherwise) => {
                let holds = self.condition(id, condition, bindings)?;
                let fails = self.interpreter.projector.terms.not(holds);
                self.given(holds, |trans| trans.of_code(then, bindings))?;
                self.given(fails, |trans| trans.of_code(otherwise, bindings))
            }
            Code::While(condition, body) => {
                let holds = self.condition(id, condition, bindings)?;
                self.given(holds, |trans| trans.wrap(|trans| trans.of_code(body, bindings), then_again))
            }
            Code::Interrupt(triggered) => self.given(Term::bool(self.scope.running), |trans| {
                trans.wrap(|trans| trans.of_code(triggered, bindings), then_again)
            }),
            Code::Concurrent(ref branches) | Code::Prioritized(ref branches) => {
                let make = if matches!(*code, Code::Concurrent(_)) { Node::Concurrent } else { Node::Prioritized };
                let processes =
                    branches.iter().map(|&branch| (branch, self.interpreter.close(branch, bindings))).collect();
                let started = self.interpreter.combine(make, processes);
                self.of(started)
            }
            Code::Spawn(body) => self.interleaved(|trans| {
                trans.wrap(
                    |trans| trans.of_code(body, bindings),
                    |all, next| {
                        let again = all.close(id, bindings);
                        all.combine(Node::Concurrent, Processes::from_slice(&[(body, next), (id, again)]))
                    },
                )
            }),
            Code::Search(body) => {
                let original = self.interpreter.close(body, bindings);
                self.of_search(Block { original, rest: original })
            }
            Code::Chance(ref chance) => self.of_chance(id, chance, bindings),
            Code::Timed(ref timed) => self.of_timed(id, timed, bindings),
            Code::Call(callee, ref args) => {
                let (body, bindings) = self.interpreter.enter(callee, args, bindings, situation)?;
                if self.interpreter.is_reentrant(callee) {
                    self.of_recursive(body, &bindings)
                } else {
                    self.of_code(body, &bindings)
                }
            }
        })
    }

    /// The steps of one process, while the others stay as they are.
    fn of_process(&mut self, make: fn(Processes) -> Node, processes: &Processes, at: usize) -> Result<()> {
        let (from, (branch, process)) = (self.found.len(), processes[at]);
        let is_spawner = |all: &Interpreter| matches!(all.node(process), Node::Text(code, _) if matches!(**all.code.get(*code), Code::Spawn(_)));
        self.interleaved(|trans| {
            trans.wrap(
                |trans| trans.of(process),
                |all, next| {
                    let mut moved = processes.clone();
                    moved[at].1 = next;
                    // New processes join the list, which would otherwise nest as deep as they are many.
                    if let (true, Node::Concurrent(new), Node::Concurrent(_)) =
                        (is_spawner(all), all.node(next), make(Processes::new()))
                    {
                        moved.remove(at);
                        moved.insert_from_slice(at, new);
                    }
                    all.combine(make, moved)
                },
            )
        })?;
        self.found[from..].iter_mut().for_each(|transition| transition.process.push(branch));
        Ok(())
    }

    /// Each rank moves only where those before it have no step.
    fn by_priority(&mut self, ranks: usize, mut of_rank: impl FnMut(&mut Self, usize) -> Result<()>) -> Result<()> {
        let (from, cuts) = (self.found.len(), self.calls.cuts());
        for rank in 0..ranks {
            if self.calls.cuts() > cuts || self.stops() {
                break;
            }
            let terms = &mut self.interpreter.projector.terms;
            let steps: SmallVec<[Term; 8]> =
                self.found[from..].iter().map(|step| terms.exists_all(&step.chosen, step.condition)).collect();
            let can_move = terms.or(steps);
            let is_blocked = terms.not(can_move);
            self.given(is_blocked, |trans| of_rank(trans, rank))?;
        }
        Ok(())
    }

    fn of_search(&mut self, block: Block) -> Result<()> {
        let (from, scope) = (self.found.len(), self.scope);
        if self.lookahead.admits_all(self.interpreter, block, scope)? {
            return self.wrap(|trans| trans.of(block.rest), |all, next| all.search(block.original, next));
        } else if self.lookahead.takes_offers() {
            self.within(Scope { first_only: false, ..scope }, |trans| trans.of(block.rest))?;
        }
        let offered =
            Transitions { list: self.found.split_off(from), is_complete: self.calls.is_complete(), has_more: false };
        let had_any = !offered.list.is_empty();
        let admitted = self.admitted(block, offered)?;
        if had_any && admitted.is_empty() {
            self.note_dead_end(block);
        }
        for transition in admitted {
            self.fill_batch(transition.condition, transition.act.as_ref());
            self.found
                .push(Transition { next: self.interpreter.search(block.original, transition.next), ..transition });
        }
        Ok(())
    }

    /// In a lenient scope, a step whose future is undecided does not keep the block from taking the others.
    fn admitted(&mut self, block: Block, offered: Transitions) -> Result<Vec<Transition>> {
        let (scope, is_complete) = (self.scope, offered.is_complete);
        if !scope.is_lenient || !scope.is_interleaved {
            return self.lookahead.admit(self.interpreter, block, scope, offered);
        }
        let mut admitted = Vec::new();
        for step in offered.list {
            let alone = Transitions { list: vec![step], is_complete, has_more: false };
            match self.lookahead.admit(self.interpreter, block, scope, alone) {
                Err(Error::Undecided(_)) => self.interpreter.projector.check_limits().map(|()| self.calls.cut())?,
                steps => admitted.extend(steps?),
            }
        }
        Ok(admitted)
    }

    fn add(&mut self, condition: Term, act: Option<Act>, next: Program, origin: Option<CodeId>) -> Result<()> {
        if condition != Term::FALSE {
            self.fill_batch(condition, act.as_ref());
            self.found.push(Transition {
                condition,
                act,
                next,
                origin,
                chosen: SmallVec::new(),
                process: SmallVec::new(),
                draw: None,
            });
        }
        self.interpreter.count_work()
    }

    fn condition(&mut self, code: CodeId, formula: Term, bindings: &[(Var, Term)]) -> Result<Term> {
        let regressed = self.interpreter.projector.regress(self.scope.situation, formula, bindings)?;
        self.note(|| Guard::of_formula(code, formula, bindings, regressed));
        Ok(regressed)
    }

    /// The steps that `clause` finds, where the condition holds.
    fn given(&mut self, condition: Term, clause: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        if let Some(holds) = condition.as_bool() {
            return if holds { clause(self) } else { Ok(()) };
        } else if self.calls.is_worth_pruning()
            && !self.interpreter.projector.is_possible(self.scope.situation.knowledge, condition)?
        {
            return Ok(());
        }
        let (from, guards) = (self.found.len(), self.guards.as_ref().map_or(0, Vec::len));
        let was_doubtful = std::mem::replace(&mut self.is_doubtful, true);
        clause(self)?;
        self.is_doubtful = was_doubtful;
        let terms = &mut self.interpreter.projector.terms;
        for mut transition in self.found.split_off(from) {
            transition.condition = terms.and([condition, transition.condition]);
            self.found.extend((transition.condition != Term::FALSE).then_some(transition));
        }
        for guard in self.guards.iter_mut().flat_map(|all| &mut all[guards..]) {
            guard.is_reached = terms.and([condition, guard.is_reached]);
        }
        Ok(())
    }

    fn given_final(&mut self, first: Finality, clause: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        if !first.is_complete {
            self.calls.cut();
        }
        self.given(first.condition, clause)
    }

    /// The steps that `clause` finds, each with its remaining program put back into the whole.
    fn wrap(
        &mut self,
        clause: impl FnOnce(&mut Self) -> Result<()>,
        whole: impl Fn(&mut Interpreter, Program) -> Program,
    ) -> Result<()> {
        let from = self.found.len();
        clause(self)?;
        self.found[from..].iter_mut().for_each(|transition| transition.next = whole(self.interpreter, transition.next));
        Ok(())
    }

    fn interleaved(&mut self, clause: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        self.within(Scope { is_interleaved: true, ..self.scope }, clause)
    }

    pub fn within(&mut self, scope: Scope, clause: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let outer = std::mem::replace(&mut self.scope, scope);
        let result = clause(self);
        self.scope = outer;
        result
    }
}
