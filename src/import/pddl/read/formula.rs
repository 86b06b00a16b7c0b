//! Reads terms, atoms, formulas and numeric expressions.

use indexmap::IndexSet;

use super::{Namespace, Reader, refused_feature};
use crate::error::{Error, Result};
use crate::import::pddl::expr::{Atom, Expr, Operator, Quantifier, SymbolId, TRUE, Term, VariableId};
use crate::import::pddl::sexp::Sexp;

const COMPARISONS: [&str; 5] = ["=", "<", "<=", ">", ">="];

/// The operands of a form, which must number `N`.
pub fn operands<'s, 'a, const N: usize>(item: &'s Sexp<'a>) -> Result<&'s [Sexp<'a>; N]> {
    let (head, given) = item.form().ok_or_else(|| item.expected("a list"))?;
    given.try_into().map_err(|_| wrong_count(item, head, N, given.len()))
}

pub fn wrong_count(item: &Sexp, name: &str, wanted: usize, given: usize) -> Error {
    item.error(format!("`{name}` takes {wanted} argument{}, not {given}", if wanted == 1 { "" } else { "s" }))
}

/// The shortest plain decimal for a numeral such as `-.50` or `1e3`.
pub fn numeral(word: &str) -> Option<String> {
    const LARGEST_EXPONENT: u16 = 400;
    let (mantissa, exponent) = word.split_once('e').unwrap_or((word, "0"));
    let exponent = exponent.parse::<i16>().ok().filter(|exponent| exponent.unsigned_abs() <= LARGEST_EXPONENT)?;
    let unsigned = mantissa.strip_prefix(['-', '+']).unwrap_or(mantissa);
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
    if whole.len() + fraction.len() == 0 || !whole.chars().chain(fraction.chars()).all(|digit| digit.is_ascii_digit()) {
        return None;
    }
    let padding = "0".repeat(exponent.unsigned_abs().into());
    let digits = format!("{padding}{whole}{fraction}{padding}");
    let (whole, fraction) = digits.split_at((padding.len() + whole.len()).checked_add_signed(exponent.into())?);
    let sign = if mantissa.starts_with('-') { "-" } else { "" };
    Some(match (whole.trim_start_matches('0'), fraction.trim_end_matches('0')) {
        ("", "") => "0".to_owned(),
        (whole, "") => format!("{sign}{whole}"),
        (whole, fraction) => format!("{sign}{whole:0>1}.{fraction}"),
    })
}

/// `(name …)`, or a bare `name`, which some files write when there are no arguments.
fn application<'s, 'a>(item: &'s Sexp<'a>) -> Option<(&'s str, &'s [Sexp<'a>])> {
    item.form().or_else(|| Some((item.word()?, &[])))
}

impl Reader {
    pub(super) fn within<T>(&mut self, variables: &[VariableId], read: impl FnOnce(&mut Reader) -> T) -> T {
        let outer = self.scope.len();
        self.scope.extend(variables);
        let result = read(self);
        self.scope.truncate(outer);
        result
    }

    pub(super) fn term(&self, item: &Sexp) -> Result<Term> {
        let word = item.word().ok_or_else(|| item.expected("an object or a variable"))?;
        let Some(name) = word.strip_prefix('?') else {
            let types = &self.task.types;
            return types
                .object(word)
                .map(Term::Object)
                .ok_or_else(|| item.undeclared("object", word, types.object_names()));
        };
        let variable = self.scope.iter().rfind(|variable| self.task.variables[variable.0].name == name);
        variable.map(|&variable| Term::Variable(variable)).ok_or_else(|| {
            let names: Vec<String> =
                self.scope.iter().map(|id| format!("?{}", self.task.variables[id.0].name)).collect();
            item.undeclared("variable", word, names.iter().map(String::as_str))
        })
    }

    /// Whether `item` applies a declared symbol, which may well be called `when`, `assign` or `unknown`.
    pub(super) fn is_atom(&self, namespace: Namespace, item: &Sexp) -> bool {
        application(item).is_some_and(|(name, arguments)| {
            arguments.iter().all(|argument| argument.word().is_some())
                && self.symbol(namespace, name, arguments.len()).is_some()
        })
    }

    /// The first word and the rest of a list that is not an atom.
    pub(super) fn compound<'s, 'a>(&self, item: &'s Sexp<'a>) -> Option<(&'s str, &'s [Sexp<'a>])> {
        item.form().filter(|_| !self.is_atom(Namespace::Predicates, item))
    }

    pub(super) fn atom(&mut self, namespace: Namespace, item: &Sexp) -> Result<Atom> {
        let kind = if namespace == Namespace::Predicates { "predicate" } else { "function" };
        let (name, arguments) =
            application(item).ok_or_else(|| item.expected(&format!("a {kind} and its arguments")))?;
        if namespace == Namespace::Functions {
            self.declare_total_cost(item)?;
        }
        let tested = self.type_tested_by(item).filter(|_| namespace == Namespace::Predicates);
        let of_type = tested.map(|of| self.predicate_of(of));
        let Some(symbol) = of_type.or_else(|| self.symbol(namespace, name, arguments.len())) else {
            let known = self.symbols.keys().filter(|key| key.0 == namespace).map(|key| key.1.as_str());
            return Err(match (self.overloads(namespace, name), refused_feature(name)) {
                ([other, ..], _) => {
                    wrong_count(item, name, self.task.symbols[other.0].parameters.len(), arguments.len())
                }
                ([], Some(feature)) => item.unsupported(&feature),
                ([], None) => item.undeclared(kind, name, known),
            });
        };
        let arguments = arguments.iter().map(|argument| self.term(argument)).collect::<Result<_>>()?;
        Ok(self.apply(symbol, arguments))
    }

    /// Planners ignore the types in a predicate's declaration, and files rely on that. So a parameter's type grows
    /// to hold whatever it is given.
    pub(super) fn apply(&mut self, symbol: SymbolId, arguments: Vec<Term>) -> Atom {
        let task = &mut self.task;
        for (position, &argument) in arguments.iter().enumerate() {
            let parameter = task.symbols[symbol.0].parameters[position];
            let declared = task.type_of(parameter);
            if !task.always_has_type(argument, declared) {
                let given = match argument {
                    Term::Variable(variable) => task.type_of(variable),
                    Term::Object(object) => task.types.home(object),
                };
                task.variables[parameter.0].of =
                    if task.types.includes(given, declared) { given } else { task.types.union([declared, given]) };
            }
        }
        Atom { symbol, arguments }
    }

    /// The variables and the body of a `forall` or an `exists`.
    pub(super) fn binder<'s, 'a>(&mut self, item: &'s Sexp<'a>) -> Result<(Vec<VariableId>, &'s Sexp<'a>)> {
        let [variables, body] = operands(item)?;
        let variables = variables.list().ok_or_else(|| variables.expected("variables in parentheses"))?;
        Ok((self.variables(variables)?, body))
    }

    pub(super) fn formula(&mut self, item: &Sexp) -> Result<Expr> {
        if let Some(combined) = self.connective(item, Reader::formula)? {
            return Ok(combined);
        }
        match self.compound(item) {
            Some((word @ ("forall" | "exists"), _)) => {
                let (variables, body) = self.binder(item)?;
                let body = self.within(&variables, |reader| reader.formula(body))?;
                let quantifier = if word == "forall" { Quantifier::Forall } else { Quantifier::Exists };
                let body = if self.task.are_vacuous(&variables) { quantifier.neutral() } else { body };
                Ok(Expr::bind(quantifier, variables, body))
            }
            Some(("=", sides)) if self.are_objects(sides) => {
                let [left, right] = operands(item)?;
                Ok(self.task.same(self.term(left)?, self.term(right)?))
            }
            compound => match COMPARISONS.into_iter().find(|&sign| compound.is_some_and(|(head, _)| head == sign)) {
                Some(sign) => {
                    let [left, right] = operands(item)?;
                    Ok(Expr::Apply(Operator::Compare(sign), vec![self.number(left)?, self.number(right)?]))
                }
                None => self.atom(Namespace::Predicates, item).map(Expr::Atom),
            },
        }
    }

    /// Reads `item` if it is a propositional connective, with `part` reading its operands.
    pub(super) fn connective(
        &mut self,
        item: &Sexp,
        part: fn(&mut Reader, &Sexp) -> Result<Expr>,
    ) -> Result<Option<Expr>> {
        let Some((head, given)) = self.compound(item) else { return Ok(item.is_empty_list().then_some(TRUE)) };
        let mut parts = || given.iter().map(|operand| part(self, operand)).collect::<Result<Vec<Expr>>>();
        Ok(Some(match head {
            "and" => Expr::and(parts()?),
            "or" => Expr::or(parts()?),
            "oneof" => {
                let distinct: IndexSet<Expr> = parts()?.into_iter().collect();
                if distinct.len() < 2 {
                    Expr::or(distinct)
                } else {
                    Expr::Apply(Operator::OneOf, Vec::from_iter(distinct))
                }
            }
            "not" => part(self, &operands::<1>(item)?[0])?.negated(),
            "imply" | "implies" => {
                let [premise, conclusion] = operands(item)?;
                part(self, premise)?.implies(part(self, conclusion)?)
            }
            _ => return Ok(None),
        }))
    }

    /// Whether the sides of an equation are objects rather than numbers.
    pub(super) fn are_objects(&self, sides: &[Sexp]) -> bool {
        sides.iter().all(|side| {
            side.word().is_some_and(|word| {
                self.task.types.object(word).is_some()
                    || numeral(word).is_none() && !self.is_atom(Namespace::Functions, side)
            })
        })
    }

    pub(super) fn number(&mut self, item: &Sexp) -> Result<Expr> {
        if let Some(numeral) = item.word().and_then(numeral) {
            return Ok(Expr::Number(numeral));
        }
        let (operator, given) = match application(item) {
            Some(("+", given @ [_, ..])) => (Operator::Add, given),
            Some(("-", given @ [_, ..])) => (Operator::Subtract, given),
            Some(("*", given @ [_, ..])) => (Operator::Multiply, given),
            Some(("/", _)) => (Operator::Divide, &operands::<2>(item)?[..]),
            Some((word, _)) if word.starts_with('?') => {
                return Err(item.unsupported("variables that stand for numbers"));
            }
            _ => return self.atom(Namespace::Functions, item).map(Expr::Atom),
        };
        Ok(Expr::Apply(operator, given.iter().map(|operand| self.number(operand)).collect::<Result<_>>()?))
    }
}

#[cfg(test)]
mod tests {
    use super::numeral;

    #[test]
    fn numerals_keep_their_exact_value() {
        let cases =
            [("007", "7"), ("-.50", "-0.5"), ("+5.", "5"), ("-0.0", "0"), ("1.5e3", "1500"), ("25e-3", "0.025")];
        for (written, plain) in cases {
            assert_eq!(numeral(written).as_deref(), Some(plain));
        }
        for word in ["", "-", ".", "e3", "1e", "1.2.3", "1e9999", "p1", "--1"] {
            assert_eq!(numeral(word), None, "{word}");
        }
    }
}
