//! One world, as the solver found it.

use std::str::FromStr;
use std::sync::Arc;

use num_bigint::BigInt;
use num_rational::BigRational;
use z3::ast::{Ast, Dynamic};

use super::encode::{Encoder, number_of_code};
use super::failure::guarded;
use crate::error::Result;
use crate::logic::{Term, Terms, Type, UniverseId};

/// Gives a value to every term, also to those that the solver never saw.
pub struct Model {
    z3: z3::Model,
    encoder: Encoder,
    /// The objects without a name that were met, each with the variable that stands for it.
    unnamed: Vec<(Dynamic, Term)>,
}

impl Model {
    pub(super) fn new(z3: z3::Model, terms: &Terms) -> Model {
        Model { z3, encoder: Encoder::new(Arc::clone(terms.signature()), true), unnamed: Vec::new() }
    }

    pub(super) fn evaluate(&mut self, terms: &mut Terms, term: Term) -> Option<Dynamic> {
        self.z3.eval(&self.encoder.encode(terms, term), true)
    }

    /// A constant or, for an object without a name, a variable that means it in this model. `None` for an irrational
    /// number, for a quantifier that Z3 does not evaluate, and if Z3 fails.
    pub fn value(&mut self, terms: &mut Terms, term: Term) -> Option<Term> {
        if term.is_constant() {
            return Some(term);
        }
        let read = || match (self.evaluate(terms, term)?, terms.ty(term)) {
            (value, Type::Member(universe)) => self.member(terms, universe, value),
            (value, _) => constant(terms, &value),
        };
        guarded(read).ok()?
    }

    /// Every object of an open sort's universe in this model.
    pub fn objects(&mut self, terms: &mut Terms, universe: UniverseId) -> Result<Vec<Term>> {
        guarded(|| self.elements(terms, universe))
    }

    fn elements(&mut self, terms: &mut Terms, universe: UniverseId) -> Vec<Term> {
        let mut objects: Vec<Term> =
            terms.signature().universes[universe.index()].objects.iter().map(|&object| Term::object(object)).collect();
        let sort = self.encoder.sort(Type::Member(universe));
        let elements = self.z3.sort_universes().find(|(listed, _)| *listed == sort).map(|(_, elements)| elements);
        for element in elements.iter().flat_map(|elements| elements.iter()) {
            objects.extend(self.member(terms, universe, element).filter(|object| !object.is_constant()));
        }
        objects
    }

    fn member(&mut self, terms: &mut Terms, id: UniverseId, value: Dynamic) -> Option<Term> {
        let signature = Arc::clone(terms.signature());
        let universe = &signature.universes[id.index()];
        let named = match value.as_int() {
            Some(code) => match code.as_i128().and_then(|code| self.encoder.object_of_code(id, code)) {
                None if universe.has_numbers => {
                    return constant(terms, &self.z3.eval(&number_of_code(&code), true)?.into());
                }
                object => object,
            },
            None => {
                let is_it = |&object: &_| self.z3.eval(&self.encoder.object(object), true).as_ref() == Some(&value);
                universe.objects.iter().copied().find(is_it)
            }
        };
        let met = || self.unnamed.iter().find(|(element, _)| *element == value).map(|entry| entry.1);
        if let Some(object) = named.map(Term::object).or_else(met) {
            return Some(object);
        }
        let mut holds_it = |&open: &_| match self.encoder.membership(terms, &value, open) {
            Some(belongs) => self.z3.eval(&belongs, true).and_then(|belongs| belongs.as_bool()) == Some(true),
            None => true,
        };
        let sort = universe.open_sorts.iter().copied().find(&mut holds_it)?;
        let name = format!("{}#{}", signature.sort(sort).name, self.unnamed.len() + 1);
        let var = terms.new_var(&name, sort);
        self.encoder.done.insert(terms.var(var), value.clone());
        self.unnamed.push((value, terms.var(var)));
        Some(terms.var(var))
    }
}

/// A truth value or a rational number.
pub(super) fn constant(terms: &mut Terms, value: &Dynamic) -> Option<Term> {
    if let Some(formula) = value.as_bool() {
        return formula.as_bool().map(Term::bool);
    } else if value.kind() != z3::AstKind::Numeral {
        return None;
    } else if let Some(small) = value.as_int().and_then(|integer| integer.as_i64()) {
        return Some(terms.int(small));
    }
    // A numeral prints as `3`, `3.0`, `(- 3)` or `(- (/ 1.0 3.0))`.
    let text = value.to_string();
    let mut parts = text
        .split([' ', '\n', '(', ')'])
        .filter_map(|word| BigInt::from_str(word.strip_suffix(".0").unwrap_or(word)).ok());
    let size = BigRational::new(parts.next()?, parts.next().unwrap_or_else(|| 1.into()));
    Some(terms.number(if text.contains("(-") { -size } else { size }))
}
