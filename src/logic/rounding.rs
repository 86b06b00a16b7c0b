//! Constructors of `floor`, `div` and `mod`. What a rounding does not touch is taken out of it.

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{Euclid, One};

use super::arithmetic::Linear;
use super::{Op, Term, Terms, Type};

impl Terms {
    /// The greatest integer that is not above a number. Where a sort mixes numbers with objects, an object gives 0.
    pub fn floor(&mut self, term: Term) -> Term {
        self.assert_sorts(Op::Floor, &[term]);
        match (self.ty(term), self.as_number(term)) {
            (Type::Int, _) => return term,
            (_, Some(number)) => return self.number(number.floor()),
            (Type::Real, _) => {}
            _ if term.is_constant() => return Term::ZERO,
            _ => return self.intern(Op::Floor, &[term]),
        }
        let mut inside = self.linear([(term, Term::ONE)]);
        let is_whole = |summand: &(Term, Term)| self.ty(summand.0) == Type::Int && self.ty(summand.1) == Type::Int;
        let summands;
        (summands, inside.summands) = inside.summands.into_iter().partition(is_whole);
        let outside = Linear { summands, constant: self.floor(inside.constant) };
        inside.constant = self.sub(inside.constant, outside.constant);
        let (whole, rest) = (self.term_of(&outside), self.term_of(&inside));
        let rounded = if inside.summands.iter().all(|summand| self.ty(summand.0) == Type::Int) {
            // The solver does far better without a detour through the reals.
            let factors = inside.summands.iter().map(|summand| summand.1).chain([inside.constant]);
            let divisor = factors.fold(BigInt::one(), |so_far, factor| so_far.lcm(self.rational(factor).denom()));
            let divisor = self.integer(divisor);
            let dividend = self.mul(divisor, rest);
            self.euclidean(Op::IntDiv, dividend, divisor)
        } else {
            self.intern(Op::Floor, &[rest])
        };
        self.sum(&[whole, rounded])
    }

    /// The least integer that is not below a number.
    pub fn ceiling(&mut self, number: Term) -> Term {
        let negated = self.neg(number);
        let rounded = self.floor(negated);
        self.neg(rounded)
    }

    /// `div` or `mod`. A constant divisor ends up positive.
    pub(super) fn euclidean(&mut self, op: Op, dividend: Term, divisor: Term) -> Term {
        self.assert_sorts(op, &[dividend, divisor]);
        if !divisor.is_number() || divisor == Term::ZERO {
            self.intern(op, &[dividend, divisor])
        } else if let (Some(a), Some(b)) = (dividend.as_small(), divisor.as_small()) {
            self.int(if op == Op::Mod { a.rem_euclid(b) } else { a.div_euclid(b) })
        } else if dividend.is_number() {
            let (a, b) = (self.rational(dividend).to_integer(), self.rational(divisor).to_integer());
            self.integer(if op == Op::Mod { a.rem_euclid(&b) } else { a.div_euclid(&b) })
        } else if self.is_negative(divisor) {
            let size = self.neg(divisor);
            let result = self.euclidean(op, dividend, size);
            if op == Op::Mod { result } else { self.neg(result) }
        } else if op == Op::Mod {
            self.remainder(dividend, divisor)
        } else {
            self.quotient(dividend, divisor)
        }
    }

    fn is_multiple(&mut self, number: Term, divisor: Term) -> bool {
        number.is_number() && number != Term::ZERO && self.euclidean(Op::Mod, number, divisor) == Term::ZERO
    }

    fn quotient(&mut self, dividend: Term, divisor: Term) -> Term {
        let mut inside = self.linear([(dividend, Term::ONE)]);
        let summands;
        (summands, inside.summands) = inside.summands.into_iter().partition(|part| self.is_multiple(part.1, divisor));
        let (multiples, rest) = (self.term_of(&Linear { summands, constant: Term::ZERO }), self.term_of(&inside));
        let whole = self.div(multiples, divisor);
        let rounded = match rest.is_number() {
            true => self.euclidean(Op::IntDiv, rest, divisor),
            false => self.intern(Op::IntDiv, &[rest, divisor]),
        };
        self.sum(&[whole, rounded])
    }

    /// Inner remainders and multiples of the divisor drop out, so a counter that wraps has finitely many forms.
    fn remainder(&mut self, dividend: Term, divisor: Term) -> Term {
        let mut sum = self.linear([(dividend, Term::ONE)]);
        for (term, _) in &mut sum.summands {
            if let (Op::Mod, &[inner, modulus]) = (self.op(*term), self.args(*term))
                && self.is_multiple(modulus, divisor)
            {
                *term = inner;
            }
        }
        sum = self.linear(sum.summands.into_iter().chain([(sum.constant, Term::ONE)]));
        sum.summands.retain(|summand| !self.is_multiple(summand.1, divisor));
        sum.constant = self.euclidean(Op::Mod, sum.constant, divisor);
        let dividend = self.term_of(&sum);
        let bounds = self.interval(dividend);
        let is_reduced = divisor.as_small().is_some_and(|divisor| 0 <= bounds.low && bounds.high < divisor);
        if is_reduced || dividend.is_number() { dividend } else { self.intern(Op::Mod, &[dividend, divisor]) }
    }
}
