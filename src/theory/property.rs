//! Checking properties: CTL over a program's configurations.

use super::{Checker, CodeId, Located};
use crate::logic::{Term, Var, deep};
use crate::source::Place;
use crate::syntax::ast::{self, Call, Expr, ExprKind, Operator, Quantifier};

#[derive(Clone)]
pub struct Property {
    pub name: String,
    pub place: Place,
    pub program: CodeId,
    pub exogenous: bool,
    /// Only weakly fair runs count.
    pub fair: bool,
    /// The program takes the steps that `run` would, by what it knows.
    pub as_run: bool,
    pub formula: Ctl,
    /// Offered by the user as help. They must be checked, never assumed.
    pub invariants: Vec<Located>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Paths {
    All,
    Some,
}

/// `AF f` is `Until(All, true, f)`, and `AG f` is `not EF not f`.
#[derive(Clone, Debug)]
pub enum Ctl {
    State(Term),
    Final,
    Deadlock,
    Not(Box<Ctl>),
    And(Vec<Ctl>),
    Or(Vec<Ctl>),
    Iff(Box<Ctl>, Box<Ctl>),
    Exists(Var, Box<Ctl>),
    Next(Paths, Box<Ctl>),
    Until(Paths, Box<Ctl>, Box<Ctl>),
}

impl Ctl {
    pub fn negated(self) -> Ctl {
        if let Ctl::Not(inner) = self { *inner } else { Ctl::Not(Box::new(self)) }
    }

    fn eventually(paths: Paths, goal: Ctl) -> Ctl {
        Ctl::Until(paths, Box::new(Ctl::State(Term::TRUE)), Box::new(goal))
    }
}

impl Checker<'_> {
    pub(super) fn property(&mut self, property: &ast::Property, place: Place) -> Option<Property> {
        let (program, formula) = (self.statement(&property.program), self.ctl(&property.formula));
        let invariants = self.each(&property.invariants, |checker, invariant| {
            Some(Located { term: checker.formula(invariant)?, place: checker.place(invariant.span) })
        });
        let ast::Property { name, exogenous, fair, as_run, .. } = property;
        let (name, exogenous, fair, as_run) = (name.text.clone(), *exogenous, *fair, *as_run);
        Some(Property {
            name,
            place,
            program: program?,
            exogenous,
            fair,
            as_run,
            formula: formula?,
            invariants: invariants?,
        })
    }

    fn is_temporal_word(&self, call: &Call) -> bool {
        match call.name.text.as_str() {
            word @ ("final" | "deadlock") => {
                call.args.is_empty() && !self.variables.iter().any(|(name, _)| name == word)
            }
            word @ ("AG" | "AF" | "AX" | "AU" | "EG" | "EF" | "EX" | "EU") => {
                !call.args.is_empty() || !self.is_declared(word)
            }
            _ => false,
        }
    }

    fn is_temporal(&self, expr: &Expr) -> bool {
        matches!(&expr.kind, ExprKind::Call(call) if self.is_temporal_word(call))
            || deep(|| expr.children().into_iter().any(|child| self.is_temporal(child)))
    }

    fn ctl(&mut self, expr: &Expr) -> Option<Ctl> {
        if !self.is_temporal(expr) {
            return self.formula(expr).map(Ctl::State);
        }
        deep(|| match &expr.kind {
            ExprKind::Call(call) if self.is_temporal_word(call) => self.temporal(call),
            ExprKind::Not(inner) => self.ctl(inner).map(Ctl::negated),
            ExprKind::Chain(_, links)
                if matches!(links[0].0, Operator::And | Operator::Or | Operator::Implies | Operator::Iff) =>
            {
                let mut parts = self.each(expr.children(), Checker::ctl)?;
                match links[0].0 {
                    Operator::And => Some(Ctl::And(parts)),
                    Operator::Or => Some(Ctl::Or(parts)),
                    Operator::Implies => Some(Ctl::Or(vec![parts.remove(0).negated(), parts.remove(0)])),
                    _ => parts.into_iter().reduce(|left, right| Ctl::Iff(Box::new(left), Box::new(right))),
                }
            }
            ExprKind::If(parts) => {
                let [condition, then, otherwise] = self.each(parts.iter(), Checker::ctl)?.try_into().ok()?;
                Some(Ctl::Or(vec![
                    Ctl::And(vec![condition.clone(), then]),
                    Ctl::And(vec![condition.negated(), otherwise]),
                ]))
            }
            ExprKind::Quantified(quantifier @ (Quantifier::Forall | Quantifier::Exists), binders, body) => {
                let (vars, body) = self.binding(binders, |checker| checker.ctl(body))?;
                let signed = |formula: Ctl| if *quantifier == Quantifier::Exists { formula } else { formula.negated() };
                Some(signed(vars.into_iter().rfold(signed(body), |body, var| Ctl::Exists(var, Box::new(body)))))
            }
            _ => self.fail(
                expr.span,
                "`final`, `deadlock` and temporal operators can stand only under connectives and quantifiers",
            ),
        })
    }

    fn temporal(&mut self, call: &Call) -> Option<Ctl> {
        let word = call.name.text.as_str();
        match word {
            "final" => return Some(Ctl::Final),
            "deadlock" => return Some(Ctl::Deadlock),
            _ => self.arity(&call.name, call.span, call.args.len(), if word.ends_with('U') { 2 } else { 1 })?,
        }
        let (paths, dual) = if word.starts_with('A') { (Paths::All, Paths::Some) } else { (Paths::Some, Paths::All) };
        let mut parts = self.each(&call.args, Checker::ctl)?;
        let last = parts.pop()?;
        Some(match &word[1..] {
            "X" => Ctl::Next(paths, Box::new(last)),
            "F" => Ctl::eventually(paths, last),
            "G" => Ctl::eventually(dual, last.negated()).negated(),
            _ => Ctl::Until(paths, Box::new(parts.pop()?), Box::new(last)),
        })
    }
}
