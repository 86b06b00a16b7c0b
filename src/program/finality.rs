//! Final gives the condition under which a program may stop, with one clause for each construct. Like Trans, it is
//! ConGolog's.

use std::sync::Arc;

use super::calls::Calls;
use super::{Interpreter, Node, Program, Scope};
use crate::error::{Error, Result};
use crate::logic::{Args, Term, Var, deep};
use crate::projection::Bindings;
use crate::theory::{Code, CodeId, Timed};

/// A condition under which a program may stop.
#[derive(Clone, Copy)]
pub struct Finality {
    pub condition: Term,
    /// False if it may stop elsewhere too, by a recursion that was not followed to its bottom.
    pub is_complete: bool,
}

impl Finality {
    const NEVER: Finality = Finality { condition: Term::FALSE, is_complete: true };
}

struct Final<'a> {
    interpreter: &'a mut Interpreter,
    scope: Scope,
    calls: Calls<()>,
}

impl Interpreter {
    /// Regressed. In a lenient scope, the program may be final in more worlds than this says.
    pub fn finality(&mut self, program: Program, scope: Scope) -> Result<Term> {
        Ok(self.finality_so_far(program, scope)?.condition)
    }

    pub fn finality_so_far(&mut self, program: Program, scope: Scope) -> Result<Finality> {
        if self.may_be_final(program) {
            self.settle_finality(scope, |clauses| clauses.of(program))
        } else {
            Ok(Finality::NEVER)
        }
    }

    pub(super) fn finality_of_code(&mut self, code: CodeId, bindings: &Bindings, scope: Scope) -> Result<Finality> {
        if self.code.summary(code).may_be_final {
            self.settle_finality(scope, |clauses| clauses.of_code(code, bindings))
        } else {
            Ok(Finality::NEVER)
        }
    }

    /// A call that is cut short counts as not final, so the result is complete only if it is `true` or none was cut.
    fn settle_finality(&mut self, scope: Scope, clause: impl Fn(&mut Final) -> Result<Term>) -> Result<Finality> {
        let calls = Calls::within(if scope.is_lenient { scope.effort } else { 1 });
        let mut clauses = Final { interpreter: self, scope, calls };
        loop {
            let condition = clause(&mut clauses)?;
            let is_complete = clauses.calls.is_complete()
                || clauses.interpreter.projector.is_known(scope.situation.knowledge, condition)?;
            if is_complete || scope.is_lenient {
                return Ok(Finality { condition, is_complete });
            }
            let endless = || Error::undecided("a procedure keeps calling itself with new arguments before any step");
            // Z3 takes a deep formula in at a cost that is quadratic, and cannot be stopped meanwhile.
            let projector = &mut clauses.interpreter.projector;
            let cost = (projector.terms.subterms([condition]).len() as u64).pow(2);
            let is_affordable = projector.deadline().work_left().is_none_or(|left| cost <= left.0);
            clauses.calls = clauses.calls.deeper().filter(|_| is_affordable).ok_or_else(endless)?;
        }
    }
}

impl Final<'_> {
    fn of(&mut self, program: Program) -> Result<Term> {
        if !self.interpreter.may_be_final(program) {
            return Ok(Term::FALSE);
        }
        deep(|| match self.interpreter.node(program).clone() {
            Node::Nil => Ok(Term::TRUE),
            Node::Text(code, values) => self.of_code(code, &self.interpreter.bindings(code, &values)),
            Node::Then(first, second) => self.all([first, second], Self::of),
            Node::Concurrent(all) | Node::Prioritized(all) => self.all(all, |this, process| this.of(process.1)),
            Node::Search { rest, .. } => self.of(rest),
            // With a durative action under way they may not be final, and so do not come here.
            contest @ (Node::Race(_) | Node::Policy(_) | Node::Guarded { .. }) => {
                self.any(contest.deciders().unwrap_or_default(), Self::of)
            }
            Node::Running(_) | Node::Passing(_) => Ok(Term::FALSE),
            Node::Stopped(inner) => {
                self.scope.running = false;
                self.of(inner)
            }
        })
    }

    fn of_code(&mut self, id: CodeId, bindings: &Bindings) -> Result<Term> {
        if !self.interpreter.code.summary(id).may_be_final {
            return Ok(Term::FALSE);
        }
        let code = Arc::clone(self.interpreter.code.get(id));
        let of_part = |this: &mut Self, part| this.of_code(part, bindings);
        deep(|| match *code {
            Code::Nil | Code::Repeat(_) | Code::Spawn(_) => Ok(Term::TRUE),
            Code::Act(..) | Code::Test(_) | Code::Chance(_) => Ok(Term::FALSE),
            Code::Then(first, second) => self.all([first, second], of_part),
            Code::Concurrent(ref all) | Code::Prioritized(ref all) => self.all(all.iter().copied(), of_part),
            Code::Choose(ref branches) => self.any(branches.iter().copied(), of_part),
            Code::Pick(ref vars, condition, body) => self.of_pick(vars, condition, body, bindings),
            Code::If(condition, then, otherwise) => {
                self.by_cases(condition, bindings, |this| of_part(this, then), |this| of_part(this, otherwise))
            }
            Code::While(condition, body) => {
                self.by_cases(condition, bindings, |this| of_part(this, body), |_| Ok(Term::TRUE))
            }
            Code::Interrupt(triggered) if self.scope.running => of_part(self, triggered),
            Code::Interrupt(_) => Ok(Term::TRUE),
            Code::Search(body) | Code::Timed(Timed::OnlyWhile { body, .. }) => of_part(self, body),
            Code::Timed(Timed::Race(ref all)) => self.any(all.iter().copied(), of_part),
            Code::Timed(Timed::Policy(ref all)) => self.any(all.last().copied(), of_part),
            Code::Timed(_) => Ok(Term::FALSE),
            Code::Call(callee, ref args) => {
                let (body, bindings) = self.interpreter.enter(callee, args, bindings, self.scope.situation)?;
                if !self.interpreter.is_reentrant(callee) {
                    return self.of_code(body, &bindings);
                }
                // The least fixpoint: a call that is final only because of itself is not.
                let call = self.interpreter.close(body, &bindings);
                if self.calls.reenter(call).is_some() || !self.calls.open(call) {
                    return Ok(Term::FALSE);
                }
                self.interpreter.count_work()?;
                let condition = self.of_code(body, &bindings);
                self.calls.close(call);
                condition
            }
        })
    }

    fn of_pick(&mut self, vars: &[Var], condition: Term, body: CodeId, bindings: &Bindings) -> Result<Term> {
        let Some((&var, others)) = vars.split_first() else {
            return self.by_cases(condition, bindings, |this| this.of_code(body, bindings), |_| Ok(Term::FALSE));
        };
        let with = |value| bindings.iter().copied().chain([(var, value)]).collect::<Bindings>();
        let Some(values) = self.interpreter.projector.values_for(self.scope.situation, var, condition, bindings)?
        else {
            let chosen = self.interpreter.choose(var, bindings, Program::NIL);
            let is_final =
                self.of_pick(others, condition, body, &with(self.interpreter.projector.terms.var(chosen)))?;
            return Ok(self.interpreter.projector.terms.exists(chosen, is_final));
        };
        let (mut scan, mut cases) = (self.interpreter.projector.scan(values, vars, condition), Args::new());
        while cases.last() != Some(&Term::TRUE)
            && let Some(value) = scan.next(&mut self.interpreter.projector, self.scope.situation, bindings)?
        {
            self.interpreter.projector.tick()?;
            cases.push(self.of_pick(others, condition, body, &with(value))?);
        }
        Ok(self.interpreter.projector.terms.or(cases))
    }

    fn by_cases(
        &mut self,
        condition: Term,
        bindings: &Bindings,
        then: impl FnOnce(&mut Self) -> Result<Term>,
        otherwise: impl FnOnce(&mut Self) -> Result<Term>,
    ) -> Result<Term> {
        let mut holds = self.interpreter.projector.regress(self.scope.situation, condition, bindings)?;
        if self.calls.is_worth_pruning() {
            holds = self.interpreter.projector.truth(self.scope.situation.knowledge, holds)?.map_or(holds, Term::bool);
        }
        let then = if holds == Term::FALSE { holds } else { then(self)? };
        let otherwise = if holds == Term::TRUE { holds } else { otherwise(self)? };
        Ok(self.interpreter.projector.terms.ite(holds, then, otherwise))
    }

    fn all<T>(
        &mut self,
        parts: impl IntoIterator<Item = T>,
        of: impl Fn(&mut Self, T) -> Result<Term>,
    ) -> Result<Term> {
        let conditions = self.until(Term::FALSE, parts, of)?;
        Ok(self.interpreter.projector.terms.and(conditions))
    }

    fn any<T>(
        &mut self,
        parts: impl IntoIterator<Item = T>,
        of: impl Fn(&mut Self, T) -> Result<Term>,
    ) -> Result<Term> {
        let conditions = self.until(Term::TRUE, parts, of)?;
        Ok(self.interpreter.projector.terms.or(conditions))
    }

    fn until<T>(
        &mut self,
        decisive: Term,
        parts: impl IntoIterator<Item = T>,
        of: impl Fn(&mut Self, T) -> Result<Term>,
    ) -> Result<Args> {
        let mut conditions = Args::new();
        for part in parts {
            conditions.push(of(self, part)?);
            if conditions.last() == Some(&decisive) {
                break;
            }
        }
        Ok(conditions)
    }
}
