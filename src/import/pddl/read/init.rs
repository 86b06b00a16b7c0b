//! Reads `:init`, where contingent and conformant problems also say what is not known.

use super::formula::{numeral, operands};
use super::{Namespace, Reader};
use crate::error::Result;
use crate::import::pddl::expr::{Atom, Expr, Operator, TRUE};
use crate::import::pddl::sexp::Sexp;

impl Reader {
    pub(super) fn init<'a>(&mut self, items: impl Iterator<Item = &'a Sexp<'a>>) -> Result<()> {
        let mut denied = Vec::new();
        for item in items {
            self.statement(item, &mut denied)?;
        }
        let init = &mut self.task.init;
        denied.retain(|atom| init.open.contains(atom) || init.facts.contains(atom));
        init.constraints.extend(denied.into_iter().map(|atom| Expr::Atom(atom).negated()));
        init.open.retain(|atom| !init.facts.contains(atom));
        Ok(())
    }

    fn statement(&mut self, item: &Sexp, denied: &mut Vec<Atom>) -> Result<()> {
        let (literal, sign) = if let Some(("not", [inner])) = item.form() { (inner, false) } else { (item, true) };
        if let Some((of, (name, [object]))) = self.type_tested_by(literal).zip(literal.form()) {
            let agrees = self.task.always_has_type(self.term(object)?, of) == sign;
            let clash = || item.error(format!("`{name}` is a type, and the object's declaration says otherwise"));
            return agrees.then_some(()).ok_or_else(clash);
        }
        match self.compound(item) {
            Some(("and", parts)) => return parts.iter().try_for_each(|part| self.statement(part, denied)),
            Some(("not", [inner])) if self.is_atom(Namespace::Predicates, inner) => {
                denied.push(self.basic_atom(inner)?)
            }
            Some(("=", sides)) if !self.are_objects(sides) => self.value(item)?,
            _ if self.is_atom(Namespace::Predicates, item) => {
                let fact = self.basic_atom(item)?;
                self.task.init.facts.insert(fact);
            }
            _ => {
                let constraint = self.constraint(item)?;
                self.task.init.constraints.extend(constraint.conjuncts().iter().cloned());
            }
        }
        Ok(())
    }

    fn value(&mut self, item: &Sexp) -> Result<()> {
        let [function, value] = operands(item)?;
        self.declare_total_cost(function)?;
        // Competition files have such leftovers. Nothing can read them.
        if let Some((name, _)) = function.form().filter(|form| self.overloads(Namespace::Functions, form.0).is_empty())
        {
            let note = format!("the function `{name}` is not declared, so its values in `:init` are ignored");
            self.task.notes.extend((!self.task.notes.contains(&note)).then_some(note));
            return Ok(());
        }
        let atom = self.atom(Namespace::Functions, function)?;
        let value = value.word().and_then(numeral).ok_or_else(|| value.expected("a number"))?;
        match self.task.init.values.insert(atom, value.clone()) {
            Some(earlier) if earlier != value => Err(item.error(format!("this already has the value {earlier}"))),
            _ => Ok(()),
        }
    }

    /// A formula about the initial state. The atoms that it mentions are no longer false by default.
    fn constraint(&mut self, item: &Sexp) -> Result<Expr> {
        if let Some(combined) = self.connective(item, Reader::constraint)? {
            return Ok(combined);
        }
        match self.compound(item) {
            Some(("invariant", parts)) if !parts.is_empty() => {
                let cases = parts.iter().map(|part| self.constraint(part)).collect::<Result<_>>()?;
                Ok(Expr::Apply(Operator::OneOf, cases))
            }
            Some(("unknown", parts)) => {
                parts.iter().try_for_each(|part| self.constraint(part).map(drop)).map(|()| TRUE)
            }
            Some(("=", sides)) if self.are_objects(sides) => self.formula(item),
            Some(("=" | "<" | "<=" | ">" | ">=", _)) => Err(item.unsupported("uncertain numbers in `:init`")),
            Some(("forall" | "exists", _)) => Err(item.unsupported("quantifiers in `:init`")),
            Some(("at", [time, literal])) if time.word().and_then(numeral).is_some() && literal.list().is_some() => {
                Err(item.unsupported("timed initial literals"))
            }
            _ => {
                let atom = self.basic_atom(item)?;
                self.task.init.open.insert(atom.clone());
                Ok(Expr::Atom(atom))
            }
        }
    }
}
