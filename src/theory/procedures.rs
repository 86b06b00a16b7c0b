//! Checking statements and procedures.

use super::code::Procedure;
use super::{Callee, Checker, Code, CodeId, ProcId, Timed};
use crate::logic::{Terms, deep};
use crate::source::Span;
use crate::syntax::ast::{self, Binder, Call, Expr, Statement, StatementKind};

impl Checker<'_> {
    /// A whole program, ready to run.
    pub fn program(&mut self, program: &Statement) -> Option<CodeId> {
        let code = self.statement(program);
        self.code.summarize(self.terms);
        code
    }

    /// Makes a procedure callable before its body is checked.
    pub(super) fn declare_procedure(&mut self, procedure: &ast::Procedure) -> Option<ProcId> {
        let parameters = self.declare(&procedure.parameters, Terms::new_parameter)?;
        let body = self.add(Code::Nil, procedure.name.span);
        self.code.procedures.push(Procedure { parameters, body });
        Some(ProcId::at(self.code.procedures.len() - 1))
    }

    pub(super) fn define_procedure(&mut self, id: ProcId, procedure: &ast::Procedure) -> Option<()> {
        let parameters = self.code.procedure(id).parameters.clone();
        let body =
            self.within(&procedure.parameters, Some(&parameters), |checker| checker.statement(&procedure.body))?;
        self.code.procedures[id.index()].body = body;
        Some(())
    }

    pub(super) fn add(&mut self, code: Code, span: Span) -> CodeId {
        self.code.add(code, self.source.place(span))
    }

    pub(super) fn statement(&mut self, statement: &Statement) -> Option<CodeId> {
        let (span, outside) = (statement.span, std::mem::replace(&mut self.allows_known, true));
        let checked = deep(|| {
            let code = match &statement.kind {
                StatementKind::Block(procedures, statements) => return self.block(procedures, statements, span),
                StatementKind::Call(call) => self.invocation(call)?,
                StatementKind::Test(condition) => Code::Test(self.formula(condition)?),
                StatementKind::Choose(branches) => Code::Choose(self.each(branches, Checker::statement)?),
                StatementKind::Pick(binders, condition, body) => self.pick(binders, condition.as_ref(), body)?,
                StatementKind::Repeat(body) => Code::Repeat(self.statement(body)?),
                StatementKind::If(condition, then, otherwise) => {
                    let (condition, then) = (self.formula(condition), self.statement(then));
                    let otherwise = match otherwise {
                        Some(otherwise) => self.statement(otherwise)?,
                        None => self.add(Code::Nil, span),
                    };
                    Code::If(condition?, then?, otherwise)
                }
                StatementKind::While(condition, body) => {
                    let (condition, body) = (self.formula(condition), self.statement(body));
                    Code::While(condition?, body?)
                }
                StatementKind::Concurrent(processes) => Code::Concurrent(self.each(processes, Checker::statement)?),
                StatementKind::Prioritized(processes) => Code::Prioritized(self.each(processes, Checker::statement)?),
                StatementKind::Spawn(body) => Code::Spawn(self.statement(body)?),
                StatementKind::When(binders, condition, body) => {
                    let triggered = self.pick(binders, condition.as_ref(), body)?;
                    Code::Interrupt(self.add(triggered, span))
                }
                StatementKind::Search(body) => Code::Search(self.statement(body)?),
                StatementKind::Chance(draw) => self.chance(draw)?,
                StatementKind::SearchSensing(body) => {
                    let body = self.statement(body)?;
                    self.code.sensing_blocks.insert(body);
                    Code::Search(body)
                }
                StatementKind::Wait(wait) => self.wait(wait, span)?,
                StatementKind::Race(all) => Code::Timed(Timed::Race(self.each(all, Checker::statement)?)),
                StatementKind::Policy(all) => Code::Timed(Timed::Policy(self.each(all, Checker::statement)?)),
                StatementKind::OnlyWhile(condition, body) => self.only_while(condition, body, span)?,
                StatementKind::Whenever(condition, body) => self.whenever(condition, body, span)?,
            };
            Some(self.add(code, span))
        });
        self.allows_known = outside;
        checked
    }

    fn pick(&mut self, binders: &[Binder], condition: Option<&Expr>, body: &Statement) -> Option<Code> {
        let (vars, (condition, body)) =
            self.binding(binders, |checker| checker.optional_formula(condition).zip(checker.statement(body)))?;
        Some(Code::Pick(vars, condition, body))
    }

    fn block(&mut self, procedures: &[ast::Procedure], statements: &[Statement], span: Span) -> Option<CodeId> {
        let outer = self.procedures.len();
        let declared = self.each(procedures, |checker, procedure| {
            let name = &procedure.name;
            if checker.procedures[outer..].iter().any(|(other, _)| *other == name.text) {
                return checker.fail(name.span, format!("`{}` is declared twice", name.text));
            }
            let id = checker.declare_procedure(procedure)?;
            checker.procedures.push((name.text.clone(), id));
            Some((id, procedure))
        });
        let checked = declared.and_then(|declared| {
            let defined = self.each(declared, |checker, (id, procedure)| checker.define_procedure(id, procedure));
            defined.and(self.each(statements, Checker::statement))
        });
        self.procedures.truncate(outer);
        let sequence = checked?.into_iter().rev().reduce(|rest, first| {
            let place = self.code.place(first).clone();
            self.code.add(Code::Then(first, rest), place)
        });
        Some(sequence.unwrap_or_else(|| self.add(Code::Nil, span)))
    }

    fn invocation(&mut self, call: &Call) -> Option<Code> {
        let (names, name) = (self.names, call.name.text.as_str());
        let local = self.procedures.iter().rev().find(|(local, _)| local == name);
        match local.map(|&(_, id)| Callee::Procedure(id)).or_else(|| names.callees.get(name)) {
            Some(Callee::Action(action)) => {
                let sorts = self.sorts_of(&names.action_parameters[action.index()]);
                let args = self.arguments(call, &sorts)?;
                Some(self.performing(action, args, call.span))
            }
            Some(Callee::Procedure(id)) => {
                let sorts = self.sorts_of(&self.code.procedure(id).parameters);
                Some(Code::Call(id, self.arguments(call, &sorts)?))
            }
            None if self.is_saturated() => None,
            None => {
                let candidates = names.callees.names().chain(self.procedures.iter().map(|(local, _)| local.as_str()));
                self.report(names.undeclared("action or procedure", name, self.place(call.name.span), candidates))
            }
        }
    }
}
