//! The first moment at which a condition holds while time passes, as a term about the present.
//!
//! Each comparison is linear in time, so it holds on a closed ray, at a point, always or never. A combination of them
//! under `and` and `or` therefore first holds now, or when one of them first does. This is the `ltp` of Grosskreutz and
//! Lakemeyer, "cc-Golog: An Action Language with Continuous Change", Logic Journal of the IGPL, 2003.

use rustc_hash::FxHashMap;

use super::{Op, SortId, Term, Terms, Type, Var, deep};

/// The terms for a conjunction are quadratic in its comparisons.
const MAX_COMPARISONS: usize = 500;

const WORK_TO_ELIMINATE: usize = 10_000;

/// When a condition first holds, if nothing happens but that time passes.
#[derive(Clone, Copy, Debug)]
pub struct Crossing {
    /// That it ever does.
    pub exists: Term,
    /// The time until then, and 0 if there is none.
    pub delay: Term,
}

/// Why a condition cannot be waited for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NoFirstMoment {
    /// What changes with time is compared by `<`, `>` or `!=`.
    Strict,
    NotLinear,
    /// What changes with time stands under another connective, or a quantifier over an infinite sort.
    Connective,
    TooLarge,
}

type Shaped<T> = Result<T, NoFirstMoment>;

/// `value + slope * t <= 0`, or `= 0` if it is exact.
#[derive(Clone, Copy, PartialEq)]
struct Comparison {
    value: Term,
    slope: Term,
    is_exact: bool,
}

enum Shape {
    Steady(Term),
    Comparison(Comparison),
    All(Vec<Shape>),
    Any(Vec<Shape>),
}

struct Analysis<'a> {
    terms: &'a mut Terms,
    varies: FxHashMap<Term, bool>,
    slopes: FxHashMap<Term, Term>,
    comparisons: usize,
}

impl Terms {
    /// The time, in the situation at hand.
    pub fn now(&mut self) -> Term {
        let clock = self.signature().clock.expect("a theory has a clock");
        self.apply(Op::Fluent(clock), &[])
    }

    /// Of a formula that is not regressed.
    pub fn crossing(&mut self, formula: Term) -> Result<Crossing, NoFirstMoment> {
        let mut analysis = Analysis::new(self);
        let shape = analysis.shape(formula, true)?;
        Ok(self.first_of(&shape))
    }

    /// A length of time as a wait: one that is not positive takes none.
    pub fn lapse(&mut self, length: Term) -> Crossing {
        let is_over = self.le(length, Term::ZERO);
        Crossing { exists: Term::TRUE, delay: self.ite(is_over, Term::ZERO, length) }
    }

    /// The first later moment at which one of some numbers is zero that is not zero now. Each is given as its present
    /// value and its slope.
    pub fn next_zero(&mut self, numbers: &[(Term, Term)]) -> Crossing {
        let each = numbers.iter().map(|&(value, slope)| {
            let Crossing { exists, delay } = self.first_of_comparison(Comparison { value, slope, is_exact: true });
            let is_zero = self.eq(value, Term::ZERO);
            Crossing { exists: self.and_not(exists, is_zero), delay }
        });
        let each = each.collect();
        self.earliest(each)
    }

    /// The condition under which a delay is not zero, and a term without that case which it then equals.
    pub fn when_positive(&mut self, delay: Term) -> (Term, Term) {
        let (given, rest) = match (self.op(delay), self.args(delay)) {
            (Op::Ite, &[condition, then, Term::ZERO]) => (condition, then),
            (Op::Ite, &[condition, Term::ZERO, otherwise]) => (self.not(condition), otherwise),
            _ => return (self.lt(Term::ZERO, delay), delay),
        };
        let (is_positive, length) = self.when_positive(rest);
        (self.and([given, is_positive]), length)
    }

    /// That the first delay is less than the second.
    pub fn is_sooner(&mut self, first: Term, second: Term) -> Term {
        let [(takes_time, first), (is_later, second)] = [first, second].map(|delay| self.when_positive(delay));
        let is_less = self.lt(first, second);
        let is_less = self.implies(takes_time, is_less);
        self.and([is_later, is_less])
    }

    /// `exists_all`, with the quantifiers removed that only bound a number. A solver is far quicker without them.
    pub fn for_some(&mut self, vars: &[Var], formula: Term) -> Term {
        vars.iter().rev().fold(formula, |body, &var| {
            let (inside, outside): (Vec<Term>, Vec<Term>) =
                self.conjuncts(body).into_iter().partition(|&part| self.mentions(part, var));
            let is_real = self.var_sort(var) == SortId::REAL && !inside.is_empty();
            match is_real.then(|| self.eliminate(var, &inside, &mut { WORK_TO_ELIMINATE })).flatten() {
                Some(left) => self.and(left.into_iter().chain(outside)),
                None => self.exists(var, body),
            }
        })
    }

    /// A constant that stands for the term, and so passes unchanged through regression.
    pub fn quote(&mut self, term: Term) -> Term {
        self.int(term.bits().into())
    }

    pub fn unquote(&self, quoted: Term) -> Term {
        Term::from_bits(self.as_i64(quoted).expect("a quoted term") as u32)
    }

    fn first_of(&mut self, shape: &Shape) -> Crossing {
        let parts = match shape {
            &Shape::Steady(holds) => return Crossing { exists: holds, delay: Term::ZERO },
            &Shape::Comparison(comparison) => return self.first_of_comparison(comparison),
            Shape::Any(parts) => parts.iter().map(|part| deep(|| self.first_of(part))).collect(),
            Shape::All(_) => {
                let mut found = vec![Crossing { exists: self.holds_after(shape, Term::ZERO, None), delay: Term::ZERO }];
                let mut pending = vec![shape];
                while let Some(part) = pending.pop() {
                    match part {
                        Shape::Steady(_) => {}
                        Shape::All(parts) | Shape::Any(parts) => pending.extend(parts),
                        &Shape::Comparison(comparison) => {
                            let Crossing { exists, delay } = self.first_of_comparison(comparison);
                            let all_hold = self.holds_after(shape, delay, Some(comparison));
                            found.push(Crossing { exists: self.and([exists, all_hold]), delay });
                        }
                    }
                }
                found
            }
        };
        self.earliest(parts)
    }

    fn earliest(&mut self, parts: Vec<Crossing>) -> Crossing {
        parts.into_iter().fold(Crossing { exists: Term::FALSE, delay: Term::ZERO }, |best, other| {
            let is_earlier = self.lt(other.delay, best.delay);
            let is_better = self.implies(best.exists, is_earlier);
            let wins = self.and([other.exists, is_better]);
            Crossing { exists: self.or([best.exists, other.exists]), delay: self.ite(wins, other.delay, best.delay) }
        })
    }

    fn first_of_comparison(&mut self, comparison: Comparison) -> Crossing {
        let Comparison { value, slope, is_exact } = comparison;
        let mut nears = |from: [Term; 2], toward: [Term; 2]| {
            let both = [self.lt(from[0], from[1]), self.lt(toward[0], toward[1])];
            self.and(both)
        };
        let falls = nears([Term::ZERO, value], [slope, Term::ZERO]);
        let rises = if is_exact { nears([value, Term::ZERO], [Term::ZERO, slope]) } else { Term::FALSE };
        let (crosses, holds) = (self.or([falls, rises]), self.compared(comparison, Term::ZERO));
        let gap = self.neg(value);
        let delay = self.div(gap, slope);
        Crossing { exists: self.or([holds, crosses]), delay: self.ite(crosses, delay, Term::ZERO) }
    }

    fn compared(&mut self, Comparison { value, slope, is_exact }: Comparison, delay: Term) -> Term {
        let change = self.mul(slope, delay);
        let later = self.sum(&[value, change]);
        if is_exact { self.eq(later, Term::ZERO) } else { self.le(later, Term::ZERO) }
    }

    /// `given` is a comparison that is known to hold then.
    fn holds_after(&mut self, shape: &Shape, delay: Term, given: Option<Comparison>) -> Term {
        match shape {
            &Shape::Steady(holds) => holds,
            &Shape::Comparison(comparison) if given == Some(comparison) => Term::TRUE,
            &Shape::Comparison(comparison) => self.compared(comparison, delay),
            Shape::All(parts) | Shape::Any(parts) => {
                let parts: Vec<Term> = parts.iter().map(|part| deep(|| self.holds_after(part, delay, given))).collect();
                if matches!(shape, Shape::All(_)) { self.and(parts) } else { self.or(parts) }
            }
        }
    }
}

impl<'a> Analysis<'a> {
    fn new(terms: &'a mut Terms) -> Self {
        Analysis { terms, varies: FxHashMap::default(), slopes: FxHashMap::default(), comparisons: 0 }
    }

    fn varies(&mut self, term: Term) -> bool {
        if term.is_constant() {
            return false;
        } else if let Some(&known) = self.varies.get(&term) {
            return known;
        }
        let varies = matches!(self.terms.op(term), Op::Fluent(symbol) if self.terms.signature().flows(symbol))
            || self.terms.copy_args(term).into_iter().any(|arg| deep(|| self.varies(arg)));
        self.varies.insert(term, varies);
        varies
    }

    /// Of the formula, or of its negation if `sign` is false.
    fn shape(&mut self, formula: Term, sign: bool) -> Shaped<Shape> {
        if !self.varies(formula) {
            return Ok(Shape::Steady(self.terms.signed(formula, sign)));
        }
        let (op, args) = (self.terms.op(formula), self.terms.copy_args(formula));
        let mut joined = |parts: &[Term], is_all: bool| {
            let parts = parts.iter().map(|&part| deep(|| self.shape(part, sign))).collect::<Shaped<_>>()?;
            Ok(if is_all == sign { Shape::All(parts) } else { Shape::Any(parts) })
        };
        match op {
            Op::Not => self.shape(args[0], !sign),
            Op::And | Op::Or => joined(&args, op == Op::And),
            Op::Exists(var) => {
                let sort = self.terms.var_sort(var);
                match self.terms.signature().sort(sort).size() {
                    None => Err(NoFirstMoment::Connective),
                    Some(size) if size > MAX_COMPARISONS as u128 => Err(NoFirstMoment::TooLarge),
                    Some(_) => {
                        let values = self.terms.values(sort).into_iter();
                        let cases = Vec::from_iter(values.map(|value| self.terms.substitute(args[0], &[(var, value)])));
                        let any = self.terms.or(cases);
                        deep(|| self.shape(any, sign))
                    }
                }
            }
            Op::Ite if !self.varies(args[0]) => {
                let mut case = |holds, branch| {
                    let holds = Shape::Steady(self.terms.signed(args[0], holds));
                    Ok(Shape::All(vec![holds, deep(|| self.shape(branch, sign))?]))
                };
                Ok(Shape::Any(vec![case(true, args[1])?, case(false, args[2])?]))
            }
            Op::Le | Op::Eq if args.iter().all(|&arg| self.terms.ty(arg).is_number()) => {
                let value = self.terms.sub(args[0], args[1]);
                let slope = self.slope(value)?;
                self.comparisons += 1;
                match sign {
                    _ if self.comparisons > MAX_COMPARISONS => Err(NoFirstMoment::TooLarge),
                    true => Ok(Shape::Comparison(Comparison { value, slope, is_exact: op == Op::Eq })),
                    false => Err(NoFirstMoment::Strict),
                }
            }
            Op::Eq if self.terms.ty(args[0]) == Type::Bool => Err(NoFirstMoment::Connective),
            Op::Ite | Op::OneOf => Err(NoFirstMoment::Connective),
            _ => Err(NoFirstMoment::NotLinear),
        }
    }

    /// How much a number changes in each unit of time.
    fn slope(&mut self, term: Term) -> Shaped<Term> {
        if !self.varies(term) {
            return Ok(Term::ZERO);
        } else if let Some(&known) = self.slopes.get(&term) {
            return Ok(known);
        }
        let (op, mut args) = (self.terms.op(term), self.terms.copy_args(term));
        let varying: Vec<usize> = (0..args.len()).filter(|&at| self.varies(args[at])).collect();
        let changing = match (op, &varying[..]) {
            (Op::Fluent(symbol), []) => {
                let rate = self.terms.signature().rate_of(symbol);
                return Ok(rate.map_or(Term::ONE, |rate| self.terms.apply(Op::Fluent(rate), &args)));
            }
            (Op::Sum, _) => 0..args.len(),
            (Op::Mul, &[at]) | (Op::Div, &[at @ 0]) => at..at + 1,
            (Op::Ite, [1 | 2, ..]) => 1..3,
            _ => return Err(NoFirstMoment::NotLinear),
        };
        for at in changing {
            args[at] = deep(|| self.slope(args[at]))?;
        }
        let slope = self.terms.apply(op, &args);
        self.slopes.insert(term, slope);
        Ok(slope)
    }
}
