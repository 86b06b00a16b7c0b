//! Constructors of exact arithmetic, which keep sums and comparisons in one linear form.

use std::cmp::Ordering;

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::Signed;
use smallvec::SmallVec;

use super::{Args, Op, Term, Terms, Type};

/// Longer sums stay nested, so that growing one a step at a time takes linear space.
const MAX_FLATTENED: usize = 32;

/// How deep the conditionals may nest over which a product is multiplied out.
const MAX_CASE_DEPTH: u32 = 3;

/// Bounds on an integer term. The ends of `i64` stand for no bound.
#[derive(Clone, Copy)]
pub struct Interval {
    pub low: i64,
    pub high: i64,
}

impl Interval {
    pub const ANY: Interval = Interval { low: i64::MIN, high: i64::MAX };

    pub fn point(value: i64) -> Interval {
        Interval { low: value, high: value }
    }

    fn is_bounded(self) -> bool {
        self.low != i64::MIN && self.high != i64::MAX
    }

    fn hull(self, other: Interval) -> Interval {
        Interval { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    /// The bounds of an operation that is monotone in each argument.
    fn combine(self, other: Interval, operation: fn(i64, i64) -> Option<i64>) -> Interval {
        if !self.is_bounded() || !other.is_bounded() {
            return Interval::ANY;
        }
        let corners = [(self.low, other.low), (self.low, other.high), (self.high, other.low), (self.high, other.high)];
        let corners = corners.map(|(a, b)| operation(a, b).map_or(Interval::ANY, Interval::point));
        corners.into_iter().fold(corners[0], Interval::hull)
    }
}

/// A constant plus multiples of terms.
pub(super) struct Linear {
    /// Each term with its factor.
    pub summands: SmallVec<[(Term, Term); 4]>,
    pub constant: Term,
}

impl Terms {
    pub(super) fn interval_of(&self, op: Op, args: &[Term]) -> Interval {
        let of = |index: usize| self.interval(args[index]);
        let divisor = || args[1].as_small().filter(|&divisor| divisor != 0);
        match op {
            Op::Ite => of(1).hull(of(2)),
            Op::Sum => (1..args.len()).fold(of(0), |sum, index| sum.combine(of(index), i64::checked_add)),
            Op::Mul => of(0).combine(of(1), i64::checked_mul),
            Op::IntDiv if divisor().is_some() => of(0).combine(of(1), i64::checked_div_euclid),
            Op::Mod => divisor().map_or(Interval::ANY, |divisor| Interval { low: 0, high: divisor.abs() - 1 }),
            _ => self
                .sure_sort(op)
                .and_then(|sort| self.signature().sort(sort).members())
                .and_then(|members| members.ranges().map(|(low, high)| Interval { low, high }).reduce(Interval::hull))
                .unwrap_or(Interval::ANY),
        }
    }

    pub(super) fn rational(&self, number: Term) -> BigRational {
        self.as_number(number).expect("the caller saw that it is a number")
    }

    fn order(&self, left: Term, right: Term) -> Ordering {
        match (left.as_small(), right.as_small()) {
            (Some(left), Some(right)) => left.cmp(&right),
            _ => self.rational(left).cmp(&self.rational(right)),
        }
    }

    pub fn is_negative(&self, number: Term) -> bool {
        self.order(number, Term::ZERO).is_lt()
    }

    fn plus(&mut self, left: Term, right: Term) -> Term {
        match (left.as_small(), right.as_small()) {
            (Some(left), Some(right)) => self.int(left + right),
            (Some(0), _) => right,
            (_, Some(0)) => left,
            _ => match (self.rational(left), self.rational(right)) {
                (left, right) if left.is_integer() && right.is_integer() => self.integer(left.numer() + right.numer()),
                (left, right) => self.number(left + right),
            },
        }
    }

    fn times(&mut self, left: Term, right: Term) -> Term {
        match (left.as_small(), right.as_small()) {
            (Some(left), Some(right)) => self.int(left * right),
            (Some(1), _) => right,
            (_, Some(1)) => left,
            _ => match (self.rational(left), self.rational(right)) {
                (left, right) if left.is_integer() && right.is_integer() => self.integer(left.numer() * right.numer()),
                (left, right) => self.number(left * right),
            },
        }
    }

    /// Arithmetic on fractions reduces its result, which takes time quadratic in the digits even for an integer.
    pub(super) fn integer(&mut self, value: BigInt) -> Term {
        self.number(BigRational::from_integer(value))
    }

    /// A summand as a term and its constant factor.
    pub fn factored(&self, summand: Term) -> (Term, Term) {
        match (self.op(summand), self.args(summand)) {
            (Op::Mul, &[factor, term]) if factor.is_number() && !term.is_number() => (term, factor),
            _ => (summand, Term::ONE),
        }
    }

    /// The sum of these terms, each times its factor.
    pub(super) fn linear(&mut self, parts: impl IntoIterator<Item = (Term, Term)>) -> Linear {
        let mut sum = Linear { summands: SmallVec::new(), constant: Term::ZERO };
        for (part, scale) in parts {
            let flatten = self.op(part) == Op::Sum && self.args(part).len() <= MAX_FLATTENED;
            for summand in if flatten { self.copy_args(part) } else { Args::from_slice(&[part]) } {
                if summand.is_number() {
                    let scaled = self.times(summand, scale);
                    sum.constant = self.plus(sum.constant, scaled);
                } else {
                    let (term, factor) = self.factored(summand);
                    sum.summands.push((term, self.times(factor, scale)));
                }
            }
        }
        sum.summands.sort_unstable();
        sum.summands.dedup_by(|later, kept| {
            if later.0 == kept.0 {
                kept.1 = self.plus(kept.1, later.1);
            }
            later.0 == kept.0
        });
        sum.summands.retain(|summand| summand.1 != Term::ZERO);
        sum
    }

    pub(super) fn term_of(&mut self, sum: &Linear) -> Term {
        let mut args = Args::new();
        for &(term, factor) in &sum.summands {
            args.push(if factor == Term::ONE { term } else { self.intern(Op::Mul, &[factor, term]) });
        }
        if sum.constant != Term::ZERO || args.is_empty() {
            args.push(sum.constant);
        }
        if let [only] = args[..] { only } else { self.intern(Op::Sum, &args) }
    }

    pub fn sum(&mut self, summands: &[Term]) -> Term {
        self.assert_sorts(Op::Sum, summands);
        if summands.iter().all(|summand| summand.is_number()) {
            return summands.iter().fold(Term::ZERO, |sum, &summand| self.plus(sum, summand));
        }
        let sum = self.linear(summands.iter().map(|&summand| (summand, Term::ONE)));
        self.term_of(&sum)
    }

    pub fn neg(&mut self, term: Term) -> Term {
        self.mul(Term::MINUS_ONE, term)
    }

    pub fn sub(&mut self, left: Term, right: Term) -> Term {
        let negated = self.neg(right);
        self.sum(&[left, negated])
    }

    pub fn mul(&mut self, left: Term, right: Term) -> Term {
        self.assert_sorts(Op::Mul, &[left, right]);
        // Constants sort last.
        let (term, factor) = (left.min(right), left.max(right));
        // Past a limit, repeated squaring must stop before the job can be told to.
        if let Some(product) = self.by_cases(Op::Mul, term, factor).or_else(|| self.by_cases(Op::Mul, factor, term)) {
            return product;
        } else if !factor.is_number() || (factor.as_small().is_none() && self.limit_passed().is_some()) {
            return self.intern(Op::Mul, &[factor, term]);
        } else if term.is_number() {
            return self.times(term, factor);
        }
        let product = self.linear([(term, factor)]);
        self.term_of(&product)
    }

    /// A real product or quotient whose right side is one of a few numbers, as a linear term for each of them.
    fn by_cases(&mut self, op: Op, left: Term, right: Term) -> Option<Term> {
        let (Op::Ite, &[condition, then, otherwise]) = (self.op(right), self.args(right)) else { return None };
        let is_linear = op == Op::Mul && (left.is_number() || self.ty(left) != Type::Real);
        (!is_linear && self.is_one_of_few(right, MAX_CASE_DEPTH)).then(|| {
            let [then, otherwise] = [then, otherwise].map(|case| self.apply(op, &[left, case]));
            self.ite(condition, then, otherwise)
        })
    }

    fn is_one_of_few(&self, term: Term, depth: u32) -> bool {
        term.is_number()
            || (depth > 0
                && self.op(term) == Op::Ite
                && self.args(term)[1..].iter().all(|&case| self.is_one_of_few(case, depth - 1)))
    }

    /// Exact division. A quotient by zero stays as it is: it has some unknown value.
    pub fn div(&mut self, dividend: Term, divisor: Term) -> Term {
        if let Some(quotient) = self.by_cases(Op::Div, dividend, divisor) {
            return quotient;
        } else if !divisor.is_number() || divisor == Term::ZERO {
            return self.intern(Op::Div, &[dividend, divisor]);
        }
        let reciprocal = self.number(self.rational(divisor).recip());
        self.mul(reciprocal, dividend)
    }

    pub fn le(&mut self, left: Term, right: Term) -> Term {
        self.assert_sorts(Op::Le, &[left, right]);
        if left.is_number() && right.is_number() {
            return Term::bool(self.order(left, right).is_le());
        } else if left.is_constant() && right.is_constant() {
            // An object of a sort that also holds numbers lies in none of its ranges.
            return Term::FALSE;
        } else if !self.ty(left).is_number() || !self.ty(right).is_number() {
            return self.intern(Op::Le, &[left, right]);
        }
        self.compare(Op::Le, left, right)
    }

    pub fn lt(&mut self, left: Term, right: Term) -> Term {
        let converse = self.le(right, left);
        self.not(converse)
    }

    /// `left = right` or `left <= right`, with positive factors on each side and the constant on the right.
    pub(super) fn compare(&mut self, op: Op, left: Term, right: Term) -> Term {
        let mut difference = self.linear([(left, Term::ONE), (right, Term::MINUS_ONE)]);
        let Some(&(_, first_factor)) = difference.summands.first() else {
            let order = self.order(difference.constant, Term::ZERO);
            return Term::bool(order.is_eq() || (op == Op::Le && order.is_lt()));
        };
        let mut bounds = self.interval(difference.constant);
        let mut is_integral = self.ty(difference.constant) == Type::Int;
        for &(term, factor) in &difference.summands {
            bounds =
                bounds.combine(self.interval(term).combine(self.interval(factor), i64::checked_mul), i64::checked_add);
            is_integral &= self.ty(term) == Type::Int && self.ty(factor) == Type::Int;
        }
        match op {
            _ if !bounds.is_bounded() => {}
            _ if bounds.low > 0 => return Term::FALSE,
            Op::Le if bounds.high <= 0 => return Term::TRUE,
            Op::Eq if bounds.high < 0 => return Term::FALSE,
            _ => {}
        }
        let flip = self.is_negative(first_factor) && (op == Op::Eq || is_integral);
        if flip {
            for summand in &mut difference.summands {
                summand.1 = self.neg(summand.1);
            }
            // Over the integers, `d <= 0` is `not (1 - d <= 0)`.
            difference.constant = self.sub(if op == Op::Le { Term::ONE } else { Term::ZERO }, difference.constant);
        }
        let mut sides =
            [Term::ZERO, self.neg(difference.constant)].map(|constant| Linear { summands: SmallVec::new(), constant });
        for (term, factor) in difference.summands {
            let negative = self.is_negative(factor);
            let size = if negative { self.number(self.rational(factor).abs()) } else { factor };
            sides[usize::from(negative)].summands.push((term, size));
        }
        let sides = sides.map(|side| self.term_of(&side));
        let comparison = self.intern(op, &sides);
        self.signed(comparison, !(flip && op == Op::Le))
    }

    /// What `summand` equals when `left = right`.
    pub fn isolate(&mut self, summand: Term, left: Term, right: Term) -> Option<Term> {
        let mut difference = self.linear([(left, Term::ONE), (right, Term::MINUS_ONE)]);
        let at = difference.summands.iter().position(|&(term, _)| term == summand)?;
        let (_, factor) = difference.summands.remove(at);
        let (rest, divisor) = (self.term_of(&difference), self.neg(factor));
        Some(self.div(rest, divisor))
    }
}
