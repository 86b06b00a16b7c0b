//! Keeping integers and reals apart, since Z3 can branch for ever where an unbounded real is tied to an integer.
//!
//! Each real unknown becomes an integer plus a fraction. A comparison is then one of integers, in which the fractions
//! appear only inside a `floor` that has few values.

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::One;
use rustc_hash::FxHashMap;

use crate::logic::{Args, Op, SortId, Term, Terms, Type, deep};

#[derive(Default)]
pub struct Separations {
    /// For each real that is no sum, the variables for its whole part and its fraction.
    parts: FxHashMap<Term, [Term; 2]>,
    formulas: FxHashMap<Term, Term>,
}

impl Separations {
    /// The same formula, with conjuncts that define the new variables.
    pub fn of(&mut self, terms: &mut Terms, formula: Term) -> Term {
        *self.formulas.entry(formula).or_insert_with(|| {
            let (done, definitions) = Default::default();
            let mut separation = Separation { terms, parts: &mut self.parts, done, definitions };
            let (separated, definitions) = (separation.rewrite(formula), separation.definitions);
            terms.and(definitions.into_values().chain([separated]))
        })
    }
}

struct Separation<'a> {
    terms: &'a mut Terms,
    parts: &'a mut FxHashMap<Term, [Term; 2]>,
    done: FxHashMap<Term, Term>,
    definitions: FxHashMap<Term, Term>,
}

/// The number `(whole + bounded) / divisor`.
struct Split {
    whole: Term,
    bounded: Term,
    divisor: Term,
}

impl Separation<'_> {
    fn rewrite(&mut self, term: Term) -> Term {
        let (op, args) = (self.terms.op(term), self.terms.copy_args(term));
        if args.is_empty() || matches!(op, Op::Exists(_)) {
            return term;
        } else if let Some(&known) = self.done.get(&term) {
            return known;
        }
        let has_real = args.iter().any(|&arg| self.terms.ty(arg) == Type::Real);
        let result = deep(|| match op {
            Op::Le | Op::Eq if has_real => {
                let difference = self.terms.sub(args[0], args[1]);
                self.compared(op, difference, [Term::ZERO; 2])
            }
            Op::Floor if has_real => {
                let Split { whole, bounded, divisor } = self.split(args[0]);
                let carry = self.terms.floor(bounded);
                let dividend = self.terms.sum(&[whole, carry]);
                self.terms.apply(Op::IntDiv, &[dividend, divisor])
            }
            _ => {
                let args: Args = args.iter().map(|&arg| self.rewrite(arg)).collect();
                self.terms.apply(op, &args)
            }
        });
        self.done.insert(term, result);
        result
    }

    /// Compares a number with an integer plus a fraction.
    fn compared(&mut self, op: Op, number: Term, parts: [Term; 2]) -> Term {
        let (Split { whole, bounded, divisor }, terms) = (self.split(number), &mut *self.terms);
        let [whole, bounded] = [(whole, parts[0]), (bounded, parts[1])].map(|(own, other)| {
            let scaled = terms.mul(divisor, other);
            terms.sub(own, scaled)
        });
        let carry = terms.ceiling(bounded);
        let rounded = terms.sum(&[whole, carry]);
        let is_exact = if op == Op::Eq { terms.eq(carry, bounded) } else { Term::TRUE };
        let holds = terms.apply(op, &[rounded, Term::ZERO]);
        terms.and([is_exact, holds])
    }

    fn split(&mut self, number: Term) -> Split {
        let (mut wholes, mut fractions, mut divisor) = (Args::new(), Args::new(), BigInt::one());
        let mut pending = vec![(number, Term::ONE)];
        while let Some((summand, scale)) = pending.pop() {
            let (term, factor) = self.terms.factored(summand);
            let factor = self.terms.mul(scale, factor);
            let [whole, fraction] = match (self.terms.op(term), self.terms.ty(term)) {
                (Op::Sum, _) => {
                    pending.extend(self.terms.args(term).iter().map(|&part| (part, factor)));
                    continue;
                }
                (Op::Constant, _) => [Term::ZERO, term],
                (_, Type::Int) => [self.rewrite(term), Term::ZERO],
                _ => self.parts_of(term),
            };
            divisor = divisor.lcm(self.terms.as_number(factor).unwrap_or_default().denom());
            wholes.push(self.terms.mul(factor, whole));
            fractions.push(self.terms.mul(factor, fraction));
        }
        let divisor = self.terms.number(divisor.into());
        let [whole, bounded] = [wholes, fractions].map(|summands| {
            let scaled: Args = summands.into_iter().map(|summand| self.terms.mul(divisor, summand)).collect();
            self.terms.sum(&scaled)
        });
        Split { whole, bounded, divisor }
    }

    fn parts_of(&mut self, real: Term) -> [Term; 2] {
        let parts = *self.parts.entry(real).or_insert_with(|| {
            [SortId::INT, SortId::REAL].map(|sort| self.terms.new_var("part", sort)).map(|var| self.terms.var(var))
        });
        if !self.definitions.contains_key(&real) {
            let adds_up = if let (Op::Ite, &[condition, then, otherwise]) = (self.terms.op(real), self.terms.args(real))
            {
                let [then, otherwise] = deep(|| [then, otherwise].map(|branch| self.compared(Op::Eq, branch, parts)));
                let condition = self.rewrite(condition);
                self.terms.ite(condition, then, otherwise)
            } else {
                let (real, sum) = (self.rewrite(real), self.terms.sum(&parts));
                self.terms.eq(real, sum)
            };
            let definition = [adds_up, self.terms.le(Term::ZERO, parts[1]), self.terms.lt(parts[1], Term::ONE)];
            self.definitions.insert(real, self.terms.and(definition));
        }
        parts
    }
}
