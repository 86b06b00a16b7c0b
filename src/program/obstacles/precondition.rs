//! The part of a precondition that keeps an action from being possible, in the words of the theory's author.

use std::sync::Arc;

use crate::error::Result;
use crate::logic::{Term, Var};
use crate::program::Interpreter;
use crate::projection::Situation;
use crate::source::{Place, Source};
use crate::syntax::ast::{Expr, ExprKind, Operator};
use crate::syntax::{on_one_line, parse_expression};
use crate::theory::Act;

/// A part of a definition that is longer than this says less than the definition's name.
const MAX_INNER_BYTES: usize = 80;

/// One of the things that an action needs, with its arguments filled in.
pub(super) struct Conjunct {
    pub text: String,
    /// Not regressed.
    pub formula: Term,
    form: Form,
}

#[derive(Clone, Copy, PartialEq)]
enum Form {
    /// A fluent or a definition, which may stand for several conjuncts.
    Call,
    /// It needs brackets beside an `and`.
    Loose,
    Other,
}

impl Interpreter {
    /// Of the worlds where `given` holds: the first conjunct that is false in all of them, or else the conjunction of
    /// those that are false in some.
    pub(super) fn unmet_conjunct(&mut self, act: &Act, situation: Situation, given: Term) -> Result<Conjunct> {
        let mut doubtful = Vec::new();
        for conjunct in self.conjuncts_of(act) {
            match self.truth_given(conjunct.formula, situation, given)? {
                Some(true) => {}
                Some(false) => return self.look_inside(conjunct, situation, given),
                None => doubtful.push(conjunct),
            }
        }
        let text = |part: &Conjunct| match part.form == Form::Loose && doubtful.len() > 1 {
            true => format!("({})", part.text),
            false => part.text.clone(),
        };
        let text = doubtful.iter().map(text).collect::<Vec<_>>().join(" and ");
        let formula = self.projector.terms.and(doubtful.iter().map(|part| part.formula));
        Ok(Conjunct { text, formula, form: Form::Other })
    }

    /// That each argument lies in its sort, and then what the `poss` clauses say.
    fn conjuncts_of(&mut self, act: &Act) -> Vec<Conjunct> {
        let (theory, bindings) = (Arc::clone(&self.projector.theory), self.projector.bindings_of(act));
        let (declared, terms, mut all) = (theory.action(act.action), &mut self.projector.terms, Vec::new());
        for (&arg, &sort) in act.args.iter().zip(&declared.sorts) {
            let text = format!("{} in {}", terms.show(arg), terms.signature().sort(sort).name);
            let formula = terms.member(arg, sort);
            all.extend((formula != Term::TRUE).then_some(Conjunct { text, formula, form: Form::Other }));
        }
        let values: Vec<(String, String)> =
            bindings.iter().map(|&(var, arg)| (terms.var_name(var).to_owned(), terms.show(arg))).collect();
        for (formula, place) in &declared.conjuncts {
            let formula = terms.substitute(*formula, &bindings);
            let (text, form) = filled_in(place, &values).unwrap_or_else(|| (terms.show(formula), Form::Loose));
            all.push(Conjunct { text, formula, form });
        }
        all
    }

    /// A false definition that is a conjunction gives way to its own false conjunct.
    fn look_inside(&mut self, whole: Conjunct, situation: Situation, given: Term) -> Result<Conjunct> {
        let parts = self.projector.terms.conjuncts(whole.formula);
        for &formula in parts.iter().filter(|_| whole.form == Form::Call && parts.len() > 1) {
            let text = self.projector.terms.show(formula);
            if text.len() <= MAX_INNER_BYTES && self.truth_given(formula, situation, given)? == Some(false) {
                return Ok(Conjunct { text, formula, form: Form::Other });
            }
        }
        Ok(whole)
    }

    /// A formula about a value that is yet to be chosen counts as true only if it is so whatever the value.
    fn truth_given(&mut self, formula: Term, situation: Situation, given: Term) -> Result<Option<bool>> {
        let regressed = self.projector.regress(situation, formula, &[])?;
        let chosen: Vec<Var> = self.chosen_in(regressed).collect();
        for sign in [true, false] {
            let terms = &mut self.projector.terms;
            let case = terms.signed(regressed, sign);
            let case = terms.exists_all(&chosen, case);
            let case = terms.and([given, case]);
            if !self.projector.is_possible(situation.knowledge, case)? {
                return Ok(Some(!sign));
            }
        }
        Ok(None)
    }
}

/// The formula at a place on one line, with each parameter's value in the place of its name.
fn filled_in(place: &Place, values: &[(String, String)]) -> Option<(String, Form)> {
    let mut written = on_one_line(&Source::new("", place.text())).ok()?;
    let parse = |text: &str| parse_expression(&Source::new("", text)).ok();
    let mut whole = parse(&written)?;
    while let Some(inner) = written.trim().strip_prefix('(').and_then(|rest| rest.strip_suffix(')'))
        && let Some(unbracketed) = parse(inner)
    {
        (written, whole) = (inner.to_owned(), unbracketed);
    }
    let (mut text, mut done) = (String::new(), 0);
    for (start, end, value) in occurrences(&whole, values) {
        text += &written[done..start];
        let would_regroup = value.contains(['-', '/']) && text.trim_end().ends_with(['-', '/']);
        text += &if would_regroup || value.contains(' ') { format!("({value})") } else { value.to_owned() };
        done = end;
    }
    text += &written[done..];
    let form = match &whole.kind {
        ExprKind::Call(_) => Form::Call,
        ExprKind::Chain(_, links) if matches!(links[0].0, Operator::Or | Operator::Implies | Operator::Iff) => {
            Form::Loose
        }
        _ if reaches_right(&whole) => Form::Loose,
        _ => Form::Other,
    };
    Some((text.trim().to_owned(), form))
}

/// Whether it may end in a quantifier or a conditional, which would take in what follows.
fn reaches_right(whole: &Expr) -> bool {
    std::iter::successors(Some(whole), |part| part.children().pop())
        .take_while(|part| !matches!(part.kind, ExprKind::Call(_)))
        .any(|part| matches!(part.kind, ExprKind::Quantified(..) | ExprKind::If(_)))
}

/// Where the parameters stand that no quantifier hides, from left to right, each with its value.
fn occurrences<'v>(whole: &Expr, values: &'v [(String, String)]) -> Vec<(usize, usize, &'v str)> {
    let (mut found, mut pending) = (Vec::new(), vec![(whole, Vec::from_iter(values))]);
    while let Some((part, mut visible)) = pending.pop() {
        if let ExprKind::Quantified(_, binders, _) = &part.kind {
            visible.retain(|(name, _)| binders.iter().all(|binder| binder.name.text != *name));
        } else if let Some(name) = part.as_name()
            && let Some(&(_, value)) = visible.iter().find(|(parameter, _)| *parameter == name.text)
        {
            found.push((name.span.start as usize, name.span.end as usize, value.as_str()));
        }
        pending.extend(part.children().into_iter().rev().map(|child| (child, visible.clone())));
    }
    found
}
