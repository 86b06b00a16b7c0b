//! Model-based projection: from one point at which a linear body holds, a case that covers it without the variable.
//!
//! The comparisons that make the body true at the point bound the variable, and the nearest bound gives a term for it.
//! That is Loos and Weispfenning's method over the reals, and Cooper's over the integers. A body has finitely many
//! such terms. Nothing here is trusted: the caller checks each case.

use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{One, Signed, Zero};
use rustc_hash::{FxHashMap, FxHashSet};

use super::linear::is_connective;
use crate::logic::{Op, SortId, Term, Terms, Type, Var, deep};

/// How many terms are tried for the variable's remainder before a constant is taken.
const MAX_ORIGINS: usize = 8;

/// Where the formula holds, so does the body with the witness for its variable. Neither mentions the variable.
#[derive(Clone, Copy)]
pub struct Case {
    pub formula: Term,
    pub witness: Term,
}

/// The value of each variable, and of the terms worked out so far.
pub struct Point(pub FxHashMap<Term, Term>);

impl Point {
    pub fn value(&mut self, terms: &mut Terms, term: Term) -> Term {
        terms.rewrite(term, &mut self.0, &mut |_, _| None)
    }
}

/// How a difference compares with zero.
#[derive(Clone, Copy, PartialEq)]
enum Relation {
    Below,
    AtMost,
    Equal,
}

/// The values `origin + step * k`, along which every comparison is linear in `k`. For an integer, `k` is one too.
#[derive(Clone, Copy)]
struct Line {
    origin: Term,
    step: Term,
}

const ALL_REALS: Line = Line { origin: Term::ZERO, step: Term::ONE };

#[derive(Clone, Copy)]
struct Bound {
    value: Term,
    is_strict: bool,
}

struct Projection<'a> {
    terms: &'a mut Terms,
    point: &'a mut Point,
    var: Var,
    body: Term,
    /// They hold at the point, have no conditional on the variable, and wherever they hold so does the body.
    literals: Vec<(Term, Relation)>,
    explained: FxHashSet<Term>,
    /// All the body's comparisons of the variable, unless one has a conditional on it.
    comparisons: Option<Vec<Term>>,
    slopes: FxHashMap<Term, BigRational>,
    /// After this distance, every rounding whose slope was taken repeats.
    period: BigInt,
}

/// The body must hold at the point.
pub fn case_at(terms: &mut Terms, point: &mut Point, var: Var, body: Term) -> Case {
    let around: Vec<Term> = terms.subterms([body]).into_iter().filter(|&part| terms.mentions(part, var)).collect();
    let has_conditional = around.iter().any(|&part| terms.op(part) == Op::Ite && terms.ty(part) != Type::Bool);
    let has_floor = around.iter().any(|&part| terms.op(part) == Op::Floor);
    let is_comparison = |&part: &Term| terms.ty(part) == Type::Bool && !is_connective(terms, part);
    let comparisons = (!has_conditional).then(|| around.iter().copied().filter(is_comparison).collect());
    let (literals, explained, slopes) = Default::default();
    let mut projection =
        Projection { terms, point, var, body, literals, explained, comparisons, slopes, period: BigInt::one() };
    projection.explain(body);
    match projection.is_whole() {
        true => projection.by_equation().unwrap_or_else(|| projection.of_integer()),
        false if has_floor => projection.of_rounded_real(),
        false => projection.along(ALL_REALS),
    }
}

impl Projection<'_> {
    fn is_whole(&self) -> bool {
        self.terms.ty(self.terms.var(self.var)) == Type::Int
    }

    fn value(&mut self, term: Term) -> Term {
        self.point.value(self.terms, term)
    }

    fn number(&mut self, term: Term) -> BigRational {
        let value = self.value(term);
        self.terms.as_number(value).unwrap_or_default()
    }

    fn at(&mut self, term: Term, value: Term) -> Term {
        self.terms.substitute(term, &[(self.var, value)])
    }

    /// Collects the literals that give a formula its value at the point.
    fn explain(&mut self, formula: Term) {
        if !self.terms.mentions(formula, self.var) || !self.explained.insert(formula) {
            return;
        }
        let (op, mut parts, value) = (self.terms.op(formula), self.terms.copy_args(formula), self.value(formula));
        if !is_connective(self.terms, formula) {
            let difference = self.terms.sub(parts[0], parts[1]);
            let difference = self.in_chosen_branches(difference, &mut FxHashMap::default());
            let literal = match (op, value) {
                (Op::Eq, Term::TRUE) => (difference, Relation::Equal),
                (_, Term::TRUE) => (difference, Relation::AtMost),
                _ if self.number(difference).is_negative() => (difference, Relation::Below),
                _ => (self.terms.neg(difference), Relation::Below),
            };
            return self.literals.push(literal);
        } else if matches!((op, value), (Op::Or, Term::TRUE) | (Op::And, Term::FALSE)) {
            parts.retain(|&mut part| self.value(part) == value);
            parts.sort_by_key(|&part| (self.terms.mentions(part, self.var), self.terms.tree_size(part)));
            parts.truncate(1);
        } else if op == Op::Ite {
            let not_taken = if self.value(parts[0]) == Term::TRUE { 2 } else { 1 };
            parts.remove(not_taken);
        }
        deep(|| parts.into_iter().for_each(|part| self.explain(part)));
    }

    fn in_chosen_branches(&mut self, number: Term, done: &mut FxHashMap<Term, Term>) -> Term {
        if let Some(known) = done.get(&number).copied().or((!self.terms.mentions(number, self.var)).then_some(number)) {
            return known;
        }
        let (op, mut args) = (self.terms.op(number), self.terms.copy_args(number));
        let result = deep(|| {
            if op == Op::Ite {
                self.explain(args[0]);
                let taken = if self.value(args[0]) == Term::TRUE { 1 } else { 2 };
                return self.in_chosen_branches(args[taken], done);
            }
            args.iter_mut().for_each(|arg| *arg = self.in_chosen_branches(*arg, done));
            self.terms.apply(op, &args)
        });
        done.insert(number, result);
        result
    }

    /// How fast a number grows with the variable, over whole periods.
    fn slope(&mut self, number: Term) -> BigRational {
        if !self.terms.mentions(number, self.var) {
            return BigRational::zero();
        } else if let Some(known) = self.slopes.get(&number) {
            return known.clone();
        }
        let (op, args) = (self.terms.op(number), self.terms.copy_args(number));
        let slope = deep(|| match op {
            Op::Sum => args.iter().map(|&summand| self.slope(summand)).sum(),
            Op::Mul => self.number(args[0]) * self.slope(args[1]),
            Op::Floor | Op::IntDiv | Op::Mod => {
                let slope = self.slope(args[0]) / self.number(args.get(1).copied().unwrap_or(Term::ONE));
                self.period = self.period.lcm(slope.denom());
                if op == Op::Mod { BigRational::zero() } else { slope }
            }
            _ => BigRational::one(),
        });
        self.slopes.insert(number, slope.clone());
        slope
    }

    fn difference(&mut self, comparison: Term) -> Term {
        let sides = self.terms.copy_args(comparison);
        self.terms.sub(sides[0], sides[1])
    }

    /// The `k` at which a difference is zero, and whether it rises there. `None` if it is the same all along the line.
    fn root(&mut self, line: Line, difference: Term) -> Option<(Term, bool)> {
        let slope = Some(self.slope(difference) * self.number(line.step)).filter(|slope| !slope.is_zero())?;
        let (offset, factor) = (self.at(difference, line.origin), self.terms.number(-slope.recip()));
        Some((self.terms.mul(factor, offset), slope.is_positive()))
    }

    /// The case that an equation gives if it rounds nothing. It serves for every remainder of the variable, and a case
    /// for each of those would be very hard for Z3 to add up.
    fn by_equation(&mut self) -> Option<Case> {
        let is_rounding = |&part: &Term| {
            matches!(self.terms.op(part), Op::Floor | Op::IntDiv | Op::Mod) && self.terms.mentions(part, self.var)
        };
        let mut equations = self.literals.clone();
        equations.retain(|&(difference, relation)| {
            relation == Relation::Equal && !self.terms.subterms([difference]).iter().any(is_rounding)
        });
        let (root, _) = equations.into_iter().find_map(|(difference, _)| self.root(ALL_REALS, difference))?;
        let witness = self.terms.floor(root);
        Some(Case { formula: self.at(self.body, witness), witness })
    }

    fn of_integer(&mut self) -> Case {
        for comparison in self.comparisons.clone().unwrap_or_default() {
            let difference = self.difference(comparison);
            self.slope(difference);
        }
        let mut periodic = self.literals.clone();
        periodic.retain(|literal| self.slope(literal.0).is_zero());
        let step = self.terms.number(self.period.clone().into());
        for origin in self.origins(periodic) {
            let case = self.along(Line { origin, step });
            if self.value(case.formula) == Term::TRUE {
                return case;
            }
        }
        let here = self.value(self.terms.var(self.var));
        let origin = self.terms.apply(Op::Mod, &[here, step]);
        self.along(Line { origin, step })
    }

    /// Guesses at the variable's remainder that may each cover many constant ones: `y - z` for `(x + z) mod 9 = y`.
    fn origins(&mut self, periodic: Vec<(Term, Relation)>) -> Vec<Term> {
        let (var, mut origins) = (self.var, indexmap::IndexSet::new());
        for (difference, relation) in periodic {
            let is_remainder = |terms: &Terms, part| terms.op(part) == Op::Mod && terms.mentions(part, var);
            let parts = self.terms.subterms([difference]).into_iter();
            let dividends = parts.filter(|&part| is_remainder(self.terms, part)).map(|part| self.terms.args(part)[0]);
            let mut zeros: Vec<Term> = dividends.collect();
            let gap = if relation == Relation::Below { Term::ONE } else { Term::ZERO };
            let unwrapped = self.terms.rewrite(difference, &mut FxHashMap::default(), &mut |terms, part| {
                is_remainder(terms, part).then(|| terms.args(part)[0])
            });
            zeros.insert(0, self.terms.sum(&[unwrapped, gap]));
            for zero in zeros {
                origins.extend(self.root(ALL_REALS, zero).map(|(root, _)| self.terms.floor(root)));
            }
        }
        origins.into_iter().take(MAX_ORIGINS).collect()
    }

    /// A real is an integer and a little more. That little moves each `floor` by one of a few constants, which leaves
    /// linear bounds on the real, and then the integer is projected.
    fn of_rounded_real(&mut self) -> Case {
        let (var, real, whole) = (self.var, self.terms.var(self.var), self.terms.new_var("whole", SortId::INT));
        let (here, integer) = (self.value(real), self.terms.var(whole));
        self.point.0.insert(integer, self.terms.floor(here));
        let (mut rounded, mut done) = (vec![(real, integer)], FxHashMap::default());
        for (difference, _) in &mut self.literals {
            *difference = self.terms.rewrite(*difference, &mut done, &mut |terms, part| {
                let is_floor = |part| terms.op(part) == Op::Floor && terms.mentions(part, var);
                let inner = *terms.args(part).first().filter(|_| is_floor(part))?;
                if terms.subterms([inner]).into_iter().any(is_floor) {
                    return None;
                }
                let near = terms.substitute(part, &[(var, integer)]);
                let gap = terms.sub(part, near);
                let gap = self.point.value(terms, gap);
                rounded.push((inner, terms.sum(&[near, gap])));
                rounded.last().map(|pair| pair.1)
            });
        }
        for (number, floor) in rounded {
            let excess = self.terms.sub(number, floor);
            self.literals.push((self.terms.neg(excess), Relation::AtMost));
            self.literals.push((self.terms.sub(excess, Term::ONE), Relation::Below));
        }
        self.comparisons = None;
        let near = self.along(ALL_REALS);
        let case = case_at(self.terms, self.point, whole, near.formula);
        Case { witness: self.terms.substitute(near.witness, &[(whole, case.witness)]), ..case }
    }

    fn along(&mut self, line: Line) -> Case {
        let (mut lower, mut upper) = (Vec::new(), Vec::new());
        for (difference, relation) in self.literals.clone() {
            let Some((root, rises)) = self.root(line, difference) else { continue };
            let (value, is_strict) = match (self.is_whole(), relation, rises) {
                (false, ..) => (root, relation == Relation::Below),
                (_, Relation::Equal, _) | (_, Relation::AtMost, true) => (self.terms.floor(root), false),
                (_, Relation::AtMost, false) => (self.terms.ceiling(root), false),
                (_, Relation::Below, _) => (self.past(root, !rises), false),
            };
            if relation == Relation::Equal {
                return self.instance(line, value);
            }
            if rises { &mut upper } else { &mut lower }.push(Bound { value, is_strict });
        }
        let lower = lower.into_iter().max_by_key(|bound| (self.number(bound.value), bound.is_strict));
        let upper = upper.into_iter().min_by_key(|bound| (self.number(bound.value), !bound.is_strict));
        match (lower, upper, self.comparisons.clone()) {
            (Some(Bound { value, is_strict: false }), Some(_), _) => self.instance(line, value),
            (Some(lower), Some(_), Some(comparisons)) => self.just_above(&comparisons, lower.value),
            (.., Some(comparisons)) => self.far_out(line, &comparisons, upper.is_none()),
            (Some(lower), Some(upper), None) => {
                let middle = self.middle(lower.value, upper.value);
                self.instance(line, middle)
            }
            (.., None) => {
                let beyond = lower.or(upper).map_or(Term::ZERO, |bound| self.past(bound.value, upper.is_none()));
                self.instance(line, beyond)
            }
        }
    }

    /// A value of `k` strictly above or below a number: for an integer, the nearest.
    fn past(&mut self, number: Term, is_up: bool) -> Term {
        let from = match self.is_whole() {
            false => number,
            true if is_up => self.terms.floor(number),
            true => self.terms.ceiling(number),
        };
        self.terms.sum(&[from, if is_up { Term::ONE } else { Term::MINUS_ONE }])
    }

    fn middle(&mut self, low: Term, high: Term) -> Term {
        let (sum, two) = (self.terms.sum(&[low, high]), self.terms.int(2));
        self.terms.div(sum, two)
    }

    fn on_line(&mut self, line: Line, k: Term) -> Term {
        let distance = self.terms.mul(line.step, k);
        self.terms.sum(&[line.origin, distance])
    }

    fn instance(&mut self, line: Line, k: Term) -> Case {
        let witness = self.on_line(line, k);
        Case { formula: self.at(self.body, witness), witness }
    }

    /// The virtual substitution of an infinity. Its witness lies past every root.
    fn far_out(&mut self, line: Line, comparisons: &[Term], is_up: bool) -> Case {
        let (mut limits, mut farthest) = (FxHashMap::default(), None);
        for &comparison in comparisons {
            let difference = self.difference(comparison);
            let Some((root, rises)) = self.root(line, difference) else { continue };
            limits.insert(comparison, Term::bool(self.terms.op(comparison) == Op::Le && rises != is_up));
            let beyond = self.past(root, is_up);
            farthest = Some(farthest.map_or(beyond, |so_far| {
                let is_farther = if is_up { self.terms.le(so_far, beyond) } else { self.terms.le(beyond, so_far) };
                self.terms.ite(is_farther, beyond, so_far)
            }));
        }
        let periodic = self.terms.rewrite(self.body, &mut limits, &mut |_, _| None);
        Case { formula: self.at(periodic, line.origin), witness: self.on_line(line, farthest.unwrap_or(Term::ZERO)) }
    }

    /// The virtual substitution of a real plus an infinitesimal. Its witness lies halfway to the next root.
    fn just_above(&mut self, comparisons: &[Term], low: Term) -> Case {
        let (mut limits, mut next) = (FxHashMap::default(), self.past(low, true));
        for &comparison in comparisons {
            let difference = self.difference(comparison);
            let Some((root, rises)) = self.root(ALL_REALS, difference) else { continue };
            let sides = [self.terms.lt(low, root), self.terms.lt(root, next)];
            let holds = self.terms.signed(sides[0], rises);
            limits.insert(comparison, if self.terms.op(comparison) == Op::Le { holds } else { Term::FALSE });
            let is_nearer = self.terms.and(sides);
            next = self.terms.ite(is_nearer, root, next);
        }
        Case { formula: self.terms.rewrite(self.body, &mut limits, &mut |_, _| None), witness: self.middle(low, next) }
    }
}
