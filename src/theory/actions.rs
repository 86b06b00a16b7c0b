//! Checking actions, their effects, and `next` and `sensed` axioms.

use std::sync::Arc;

use super::laws::Axiom;
use super::{Action, Checker, Effect, Meaning, Sensed};
use crate::logic::{ActionId, Change, Op, SortId, SymbolId, Term, Var};
use crate::source::Span;
use crate::syntax::ast::{self, Name};

/// An argument in the head of an axiom, with its sort if one is given.
type Pattern<'e> = (&'e ast::Expr, Option<&'e Name>);

impl Checker<'_> {
    /// The action without its laws.
    pub(super) fn action_body(&mut self, id: ActionId, action: &ast::Action) -> Option<Action> {
        let parameters = self.names.action_parameters[id.index()].clone();
        let written: Vec<&ast::Expr> = action.preconditions.iter().flat_map(ast::Expr::conjuncts).collect();
        let (conditions, effects, senses, rewards) = self.within(&action.parameters, Some(&parameters), |checker| {
            let conditions = checker.each(written.iter().copied(), Checker::formula);
            (
                conditions,
                checker.each(&action.effects, Checker::effect),
                checker.each(&action.senses, Checker::expression),
                checker.each(&action.rewards, Checker::numeric),
            )
        });
        let sorts = self.sorts_of(&parameters);
        let args: Vec<Term> = parameters.iter().map(|&parameter| self.terms.var(parameter)).collect();
        let in_sorts = self.terms.all_members(&args, &sorts);
        let clauses = action.preconditions.first().zip(action.preconditions.last());
        let (conditions, rewards) = (conditions?, rewards?);
        let mut checked = Action {
            name: action.name.text.clone(),
            exogenous: action.exogenous,
            phase: self.names.phase(id),
            precondition: self.terms.and(conditions.iter().copied().chain([in_sorts])),
            conjuncts: conditions.into_iter().zip(written.iter().map(|part| self.place(part.span))).collect(),
            precondition_place: self.place(clauses.map_or(action.name.span, |(first, last)| first.span.to(last.span))),
            parameters,
            sorts,
            effects: effects?,
            laws: Vec::new(),
            faults: Vec::new(),
            senses: senses?.pop(),
            reward: action.rewards.first().map(|first| (self.terms.sum(&rewards), self.place(first.span))),
            draws: Vec::new(),
            model: None,
        };
        let parameters = checked.parameters.clone();
        self.within(&action.parameters, Some(&parameters), |checker| checker.add_chance(action, &mut checked))?;
        Some(checked)
    }

    fn changing_symbol(&mut self, name: &Name) -> Option<SymbolId> {
        if name.text == "now" && !self.is_declared("now") {
            return self.fail(name.span, "only a wait changes `now`");
        }
        let symbol = self.symbol(name, "fluent")?;
        let why_not = match self.terms.signature().symbol(symbol).change {
            Change::Fluent => return Some(symbol),
            Change::Rigid => "is rigid",
            Change::Volatile => "is volatile",
            Change::Sensor => "is a sensor",
        };
        let message = format!("`{}` {why_not}, so no effect or `next` axiom can change it", name.text);
        self.fail_with_help(name.span, message, "declare it with `fluent` alone")
    }

    pub(super) fn effect(&mut self, effect: &ast::Effect) -> Option<(SymbolId, Effect)> {
        let (symbol, target) = match self.is_rate(&effect.target.name.text, effect.target.args.len()) {
            true => self.rate(effect.target.args.first(), effect.target.span)?,
            false => (self.changing_symbol(&effect.target.name)?, &effect.target),
        };
        let signature = Arc::clone(self.terms.signature());
        let declared = signature.symbol(symbol);
        if effect.value.span == effect.target.span && declared.result != SortId::BOOL {
            let message = format!("`{}` is not Boolean, so its effect needs a value", declared.name);
            return self.fail_with_help(effect.target.span, message, "write `effect FLUENT := VALUE;`");
        }
        let (vars, (args, condition, value)) = self.binding(&effect.vars, |checker| {
            let args = checker.atom_arguments(target, &declared.parameters);
            let condition = checker.optional_formula(effect.condition.as_ref());
            let value = checker.of_sort(&effect.value, declared.result);
            Some((args?, condition?, value?))
        })?;
        Some((symbol, Effect { vars, args, condition, value, place: self.place(effect.span) }))
    }

    /// `vars` stand for the symbol's arguments; all its `next` axioms share them.
    pub(super) fn next_axiom(
        &mut self,
        axiom: &ast::Axiom,
        span: Span,
        vars: &[Vec<Var>],
    ) -> Option<(SymbolId, Axiom)> {
        let (symbol, head) = self.head(axiom, Checker::changing_symbol)?;
        self.in_next_axiom = true;
        let checked = self.axiom(symbol, &head, axiom, span, &vars[symbol.index()]);
        self.in_next_axiom = false;
        Some((symbol, checked?))
    }

    pub(super) fn sensed_axiom(
        &mut self,
        axiom: &ast::Axiom,
        span: Span,
        vars: &[Vec<Var>],
    ) -> Option<(SymbolId, Sensed)> {
        let (symbol, head) = self.head(axiom, |checker, name| checker.symbol(name, "fluent"))?;
        let vars = &vars[symbol.index()];
        let Axiom { guard, value, place } = self.axiom(symbol, &head, axiom, span, vars)?;
        let args: Vec<Term> = vars.iter().map(|&var| self.terms.var(var)).collect();
        let atom = self.terms.apply(Op::Fluent(symbol), &args);
        let agrees = self.equation((atom, span), (value, span))?;
        let violated = self.terms.and_not(guard, agrees);
        let violated = self.terms.exists_all(vars, violated);
        Some((symbol, Sensed { guard, atom, value, term: self.terms.not(violated), place }))
    }

    /// The symbol that an axiom is about, and the patterns for its arguments.
    fn head<'e>(
        &mut self,
        axiom: &'e ast::Axiom,
        declared: fn(&mut Self, &Name) -> Option<SymbolId>,
    ) -> Option<(SymbolId, Vec<Pattern<'e>>)> {
        if self.is_rate(&axiom.symbol.text, axiom.head.len()) {
            let (symbol, atom) = self.rate(axiom.head.first().map(|first| &first.0), axiom.symbol.span)?;
            return Some((symbol, atom.args.iter().map(|arg| (arg, None)).collect()));
        }
        Some((declared(self, &axiom.symbol)?, axiom.head.iter().map(|(arg, sort)| (arg, sort.as_ref())).collect()))
    }

    fn axiom(
        &mut self,
        symbol: SymbolId,
        head: &[Pattern],
        axiom: &ast::Axiom,
        span: Span,
        vars: &[Var],
    ) -> Option<Axiom> {
        self.arity(&axiom.symbol, axiom.symbol.span, head.len(), vars.len())?;
        let outer = self.variables.len();
        let matches = self.each(head.iter().zip(vars), |checker, (&pattern, &var)| checker.head_argument(pattern, var));
        let guard = self.optional_formula(axiom.guard.as_ref());
        let value = self.of_sort(&axiom.value, self.terms.signature().symbol(symbol).result);
        self.variables.truncate(outer);
        let (guard, value) = (self.terms.and(matches?.into_iter().chain([guard?])), value?);
        for ((pattern, sort), &var) in head.iter().zip(vars) {
            if let Some(name) = pattern.as_name()
                && let Some(Meaning::Object(object)) = self.names.values.get(&name.text)
                && self.terms.position(Term::object(object), self.terms.var_sort(var)).is_some()
                && !(sort.is_some() || self.terms.mentions(guard, var) || self.terms.mentions(value, var))
            {
                let message =
                    format!("`{}` is a variable here, not the object of that name, and is never used", name.text);
                let help =
                    format!("for that object alone, write a variable `x` and the guard `when x = {}`", name.text);
                return self.fail_with_help(name.span, message, &help);
            }
        }
        Some(Axiom { guard, value, place: self.place(span) })
    }

    /// Brings a head's variable into scope. Gives the condition under which an argument matches the pattern.
    fn head_argument(&mut self, (pattern, sort): Pattern, var: Var) -> Option<Term> {
        let argument = self.terms.var(var);
        let is_new = |name: &&Name| name.text == "_" || self.variables.iter().all(|(bound, _)| *bound != name.text);
        let Some(name) = pattern.as_name().filter(is_new) else {
            let value = self.of_sort(pattern, self.terms.var_sort(var))?;
            return self.equation((argument, pattern.span), (value, pattern.span));
        };
        self.variables.push((name.text.clone(), Some(argument)));
        let Some(sort) = sort else { return Some(Term::TRUE) };
        let sort = self.sort(sort)?;
        self.fit((argument, name.span), sort).map(|_| self.terms.member(argument, sort))
    }
}
