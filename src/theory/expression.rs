//! Checking formulas and terms.

use std::sync::Arc;

use super::{Callee, Checker, Meaning};
use crate::logic::{ActionId, Args, Op, SortId, Term, Type, deep};
use crate::source::Span;
use crate::syntax::ast::{Call, Expr, ExprKind, Name, Operator, Quantifier};

const BUILT_IN: [&str; 4] = ["abs", "min", "max", "oneof"];
/// Definitions that each use the one before twice grow exponentially.
const MAX_EXPANSION: usize = 1 << 18;

/// A checked operand and where it stands.
type Operand = (Term, Span);

impl Checker<'_> {
    pub fn formula(&mut self, expr: &Expr) -> Option<Term> {
        self.of_sort(expr, SortId::BOOL)
    }

    pub(super) fn optional_formula(&mut self, expr: Option<&Expr>) -> Option<Term> {
        expr.map_or(Some(Term::TRUE), |expr| self.formula(expr))
    }

    /// A term that can serve as a value of the sort. Whether it lies in a range is settled when it is used.
    pub(super) fn of_sort(&mut self, expr: &Expr, sort: SortId) -> Option<Term> {
        let term = self.expression(expr)?;
        self.fit((term, expr.span), sort)
    }

    pub(super) fn fit(&mut self, (term, span): Operand, sort: SortId) -> Option<Term> {
        let signature = self.terms.signature();
        let fits = match (self.terms.ty(term), signature.sort(sort).ty) {
            (Type::Int, Type::Real) => true,
            (Type::Int, Type::Member(_)) => signature.sort(sort).members().is_some_and(|m| m.ranges().next().is_some()),
            (found @ Type::Member(_), wanted) => found == wanted && self.can_belong(term, sort),
            (found, wanted) => found == wanted,
        };
        if fits {
            return Some(term);
        }
        let wanted = if sort == SortId::BOOL {
            "a formula".into()
        } else {
            format!("a value of sort {}", signature.sort(sort).name)
        };
        self.mismatch((term, span), &wanted)
    }

    fn can_belong(&self, term: Term, sort: SortId) -> bool {
        let signature = self.terms.signature();
        let own = self.terms.declared_sort(term).and_then(|own| signature.sort(own).members());
        match (own, signature.sort(sort).members()) {
            _ if term.is_constant() => self.terms.position(term, sort).is_some(),
            (Some(own), Some(wanted)) => own.may_meet(wanted),
            _ => true,
        }
    }

    fn mismatch<T>(&mut self, (term, span): Operand, wanted: &str) -> Option<T> {
        let signature = self.terms.signature();
        let sort = self.terms.declared_sort(term).map(|sort| signature.sort(sort).name.as_str());
        let found = match self.terms.ty(term) {
            Type::Bool => "a formula".to_owned(),
            _ if term.as_object().is_some() => format!("the object `{}`", self.terms.show(term)),
            ty => format!("a value of sort {}", sort.unwrap_or(signature.type_name(ty))),
        };
        self.fail(span, format!("expected {wanted}, found {found}"))
    }

    pub(super) fn number(&mut self, operand: Operand) -> Option<Term> {
        if self.terms.ty(operand.0).is_number() { Some(operand.0) } else { self.mismatch(operand, "a number") }
    }

    pub(super) fn numeric(&mut self, expr: &Expr) -> Option<Term> {
        self.operand(expr).and_then(|operand| self.number(operand))
    }

    pub(super) fn operand(&mut self, expr: &Expr) -> Option<Operand> {
        Some((self.expression(expr)?, expr.span))
    }

    pub fn expression(&mut self, expr: &Expr) -> Option<Term> {
        if self.is_saturated() {
            return None;
        }
        deep(|| match &expr.kind {
            &ExprKind::Bool(value) => Some(Term::bool(value)),
            &ExprKind::Integer(integer) => Some(self.terms.int(integer)),
            ExprKind::Number(number) => Some(self.terms.number((**number).clone())),
            ExprKind::Call(call) => self.call(call),
            ExprKind::Did(call) => self.did(call),
            ExprKind::Not(inner) => self.formula(inner).map(|inner| self.terms.not(inner)),
            ExprKind::Negate(inner) => {
                self.operand(inner).and_then(|inner| self.number(inner)).map(|inner| self.terms.neg(inner))
            }
            ExprKind::Chain(first, links) => {
                let operands = self
                    .each_of_few(std::iter::once(&**first).chain(links.iter().map(|link| &link.1)), Checker::operand)?;
                if let operator @ (Operator::And | Operator::Or) = links[0].0 {
                    self.each(&operands, |checker, &operand| checker.fit(operand, SortId::BOOL).map(drop))?;
                    let parts = operands.into_iter().map(|operand| operand.0);
                    return Some(if operator == Operator::And { self.terms.and(parts) } else { self.terms.or(parts) });
                }
                let chained = links.iter().zip(&operands[1..]).try_fold(operands[0], |left, (link, &right)| {
                    Some((self.binary(link.0, left, right)?, left.1.to(right.1)))
                });
                Some(chained?.0)
            }
            ExprKind::If(parts) => {
                let checked = (self.formula(&parts[0]), self.operand(&parts[1]), self.operand(&parts[2]));
                let (condition, then, otherwise) = (checked.0?, checked.1?, checked.2?);
                self.comparable(then, otherwise)?;
                Some(self.terms.ite(condition, then.0, otherwise.0))
            }
            ExprKind::Quantified(kind @ (Quantifier::Count | Quantifier::Sum), binders, body) => {
                self.total(*kind, binders, body, expr.span)
            }
            ExprKind::Quantified(quantifier, binders, body) => {
                let (vars, body) = self.binding(binders, |checker| checker.formula(body))?;
                let sign = *quantifier == Quantifier::Exists;
                let body = self.terms.signed(body, sign);
                let witnessed = self.terms.exists_all(&vars, body);
                Some(self.terms.signed(witnessed, sign))
            }
        })
    }

    pub(super) fn comparable(&mut self, left: Operand, right: Operand) -> Option<()> {
        let signature = Arc::clone(self.terms.signature());
        match (self.terms.ty(left.0), self.terms.ty(right.0)) {
            (left, right) if left == right || (left.is_number() && right.is_number()) => Some(()),
            (Type::Member(mixed), Type::Int) | (Type::Int, Type::Member(mixed))
                if signature.universes[mixed.index()].has_numbers =>
            {
                Some(())
            }
            (Type::Bool, _) => self.mismatch(right, "a formula"),
            (Type::Int | Type::Real, _) => self.mismatch(right, "a number"),
            (ty, _) => self.mismatch(right, &format!("a value of sort {}", signature.type_name(ty))),
        }
    }

    pub(super) fn equation(&mut self, left: Operand, right: Operand) -> Option<Term> {
        self.comparable(left, right)?;
        Some(self.terms.eq(left.0, right.0))
    }

    fn binary(&mut self, operator: Operator, left: Operand, right: Operand) -> Option<Term> {
        let (a, b) = match operator {
            Operator::Eq => return self.equation(left, right),
            Operator::Ne => return self.equation(left, right).map(|equal| self.terms.not(equal)),
            Operator::Iff | Operator::Implies => (self.fit(left, SortId::BOOL), self.fit(right, SortId::BOOL)),
            Operator::Div | Operator::Mod => (self.fit(left, SortId::INT), self.fit(right, SortId::INT)),
            _ => (self.number(left), self.number(right)),
        };
        let (a, b, terms) = (a?, b?, &mut *self.terms);
        Some(match operator {
            Operator::Iff | Operator::Eq | Operator::Ne => terms.eq(a, b),
            Operator::Implies => terms.implies(a, b),
            Operator::Or => terms.or([a, b]),
            Operator::And => terms.and([a, b]),
            Operator::Lt => terms.lt(a, b),
            Operator::Le => terms.le(a, b),
            Operator::Gt => terms.lt(b, a),
            Operator::Ge => terms.le(b, a),
            Operator::Add => terms.sum(&[a, b]),
            Operator::Subtract => terms.sub(a, b),
            Operator::Multiply => terms.mul(a, b),
            Operator::Divide => terms.div(a, b),
            Operator::Div => terms.apply(Op::IntDiv, &[a, b]),
            Operator::Mod => terms.apply(Op::Mod, &[a, b]),
        })
    }

    pub(super) fn arity(&mut self, name: &Name, span: Span, given: usize, wanted: usize) -> Option<()> {
        if given == wanted {
            return Some(());
        }
        let plural = if wanted == 1 { "" } else { "s" };
        self.fail(span, format!("`{}` takes {wanted} argument{plural}, not {given}", name.text))
    }

    pub(super) fn arguments(&mut self, call: &Call, sorts: &[SortId]) -> Option<Vec<Term>> {
        self.arity(&call.name, call.span, call.args.len(), sorts.len())?;
        self.each(call.args.iter().zip(sorts), |checker, (arg, &sort)| checker.of_sort(arg, sort))
    }

    /// A symbol's arguments. A number written outside its range is a slip; one computed there has a meaning.
    pub(super) fn atom_arguments(&mut self, call: &Call, sorts: &[SortId]) -> Option<Args> {
        self.arity(&call.name, call.span, call.args.len(), sorts.len())?;
        let args = self.each_of_few(call.args.iter().zip(sorts), |checker, (arg, &sort)| checker.of_sort(arg, sort))?;
        for ((expr, &arg), &sort) in call.args.iter().zip(&args).zip(sorts) {
            if matches!(expr.kind, ExprKind::Integer(_) | ExprKind::Number(_)) && !self.terms.is_value_of(arg, sort) {
                let sort = &self.terms.signature().sort(sort).name;
                return self.fail(expr.span, format!("{} lies outside the sort {sort}", self.terms.show(arg)));
            }
        }
        Some(args)
    }

    pub(super) fn is_declared(&self, name: &str) -> bool {
        self.variables.iter().any(|(variable, _)| variable == name) || self.names.values.get(name).is_some()
    }

    fn call(&mut self, call: &Call) -> Option<Term> {
        let (names, name) = (self.names, call.name.text.as_str());
        let variable = self.variables.iter().rev().find(|(variable, _)| variable == name).map(|entry| entry.1);
        match (variable, names.values.get(name)) {
            // A variable takes no arguments, so `max(max, 1)` has only one reading.
            (Some(term), _) if call.args.is_empty() => term,
            _ if self.is_rate(name, call.args.len()) => self.rate_atom(call),
            _ if name == "known" && !call.args.is_empty() && !self.takes_arguments(name) => self.known(call),
            _ if self.asks_result(call).is_some() => self.result_of(self.asks_result(call)?),
            (None, None) if name == "now" => self.arguments(call, &[]).map(|_| self.terms.now()),
            (_, Some(Meaning::Symbol(symbol)))
                if !self.is_built_in_call(call, self.terms.signature().symbol(symbol).parameters.len()) =>
            {
                let signature = Arc::clone(self.terms.signature());
                let args = self.atom_arguments(call, &signature.symbol(symbol).parameters)?;
                Some(self.terms.apply(Op::Fluent(symbol), &args))
            }
            (_, Some(Meaning::Definition(index)))
                if !self.is_built_in_call(call, names.definitions[index].as_ref()?.parameters.len()) =>
            {
                let definition = names.definitions[index].as_ref()?;
                let args = self.arguments(call, &self.sorts_of(&definition.parameters))?;
                let values: Vec<_> = definition.parameters.iter().copied().zip(args).collect();
                let before = self.terms.node_count();
                let expanded = self.terms.substitute(definition.body, &values);
                let too_large = || format!("its expansion needs more than the limit of {MAX_EXPANSION} nodes");
                match self.terms.limit_passed().or((self.terms.node_count() - before > MAX_EXPANSION).then(too_large)) {
                    Some(limit) => self.fail(call.span, format!("`{name}` cannot be expanded: {limit}")),
                    None if !self.allows_known && self.terms.asks_known(expanded) => {
                        self.fail(call.span, format!("`{name}` uses `known`, which can stand only in a program"))
                    }
                    None => Some(expanded),
                }
            }
            (_, Some(Meaning::Object(object))) if !self.is_built_in_call(call, 0) => {
                self.arguments(call, &[]).map(|_| Term::object(object))
            }
            _ if BUILT_IN.contains(&name) => self.built_in(call),
            (Some(_), _) => self.fail(call.span, format!("the variable `{name}` takes no arguments")),
            _ if matches!(name, "final" | "deadlock") => {
                self.fail(call.span, format!("`{name}` can stand only in a property, outside any term"))
            }
            _ => {
                let variables = self.variables.iter().map(|(variable, _)| variable.as_str());
                let candidates = names.values.names().chain(variables).chain(["true", "false"]).chain(BUILT_IN);
                self.report(names.undeclared("name", name, self.place(call.name.span), candidates))
            }
        }
    }

    fn known(&mut self, call: &Call) -> Option<Term> {
        self.arity(&call.name, call.span, call.args.len(), 1)?;
        if !self.allows_known {
            return self.fail(call.span, "`known` can stand only in a program");
        }
        self.formula(&call.args[0]).map(|formula| self.terms.apply(Op::Known, &[formula]))
    }

    /// The action in `result(action)`, unless that is an atom of the theory.
    fn asks_result<'c>(&self, call: &'c Call) -> Option<&'c Call> {
        let ("result", [Expr { kind: ExprKind::Call(act), .. }]) = (call.name.text.as_str(), &call.args[..]) else {
            return None;
        };
        let is_atom = self.takes_arguments("result") && self.is_declared(&act.name.text);
        (!is_atom && matches!(self.names.callees.get(&act.name.text), Some(Callee::Action(_)))).then_some(act)
    }

    /// What an action senses, with its draws as they last fell.
    fn result_of(&mut self, act: &Call) -> Option<Term> {
        let (names, action) = (self.names, self.action(&act.name)?);
        let Some(&sensed) = names.results.get(&action) else {
            return self.fail(act.span, "`result` takes a sensing action, and stands in a program or a question");
        };
        self.terms.has_met_result = true;
        let parameters = &names.action_parameters[action.index()];
        let args = self.arguments(act, &self.sorts_of(parameters))?;
        Some(self.terms.substitute(sensed, &Vec::from_iter(parameters.iter().copied().zip(args))))
    }

    /// Whether the theory declares the name with parameters. A constant does not hide a built-in function.
    pub(super) fn takes_arguments(&self, name: &str) -> bool {
        match self.names.values.get(name) {
            None | Some(Meaning::Object(_)) => false,
            Some(Meaning::Symbol(own)) => !self.terms.signature().symbol(own).parameters.is_empty(),
            Some(Meaning::Definition(own)) => {
                self.names.definitions[own].as_ref().is_none_or(|own| !own.parameters.is_empty())
            }
        }
    }

    /// A constant called `max` does not hide the function.
    fn is_built_in_call(&self, call: &Call, declared_arity: usize) -> bool {
        declared_arity == 0 && !call.args.is_empty() && BUILT_IN.contains(&call.name.text.as_str())
    }

    fn built_in(&mut self, call: &Call) -> Option<Term> {
        let name = call.name.text.as_str();
        if name == "oneof" && !call.args.is_empty() {
            return self.each(&call.args, Checker::formula).map(|cases| self.terms.one_of(&cases));
        }
        let least = if matches!(name, "min" | "max") { 2 } else { 1 };
        self.arity(&call.name, call.span, call.args.len(), if name == "abs" { 1 } else { call.args.len().max(least) })?;
        let mut numbers =
            self.each(&call.args, |checker, arg| checker.operand(arg).and_then(|arg| checker.number(arg)))?;
        if name == "abs" {
            numbers.push(self.terms.neg(numbers[0]));
        }
        numbers.into_iter().reduce(|best, next| {
            let keep = if name == "min" { self.terms.le(best, next) } else { self.terms.le(next, best) };
            self.terms.ite(keep, best, next)
        })
    }

    pub(super) fn action(&mut self, name: &Name) -> Option<ActionId> {
        let names = self.names;
        let is_action = |name: &&str| matches!(names.callees.get(name), Some(Callee::Action(_)));
        match names.callees.get(&name.text) {
            Some(Callee::Action(action)) => Some(action),
            _ => self.report(names.undeclared(
                "action",
                &name.text,
                self.place(name.span),
                names.callees.names().filter(is_action),
            )),
        }
    }

    /// `did act(x, _)`: the action is `act`, and its parameters equal the arguments given.
    fn did(&mut self, call: &Call) -> Option<Term> {
        if !self.in_next_axiom {
            return self.fail(call.span, "`did` can stand only in a `next` axiom");
        }
        let action = self.action(&call.name)?;
        let parameters = &self.names.action_parameters[action.index()];
        self.arity(&call.name, call.span, call.args.len(), parameters.len())?;
        let given =
            call.args.iter().zip(parameters).filter(|(arg, _)| arg.as_name().is_none_or(|name| name.text != "_"));
        let mut parts = self.each(given, |checker, (arg, &parameter)| {
            let value = checker.of_sort(arg, checker.terms.var_sort(parameter))?;
            checker.equation((checker.terms.var(parameter), arg.span), (value, arg.span))
        })?;
        parts.push(self.terms.apply(Op::Did(action), &[]));
        Some(self.terms.and(parts))
    }
}
