//! Removing an unknown from a conjunction, so that what it says of the others stays exactly the same.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{Args, Op, Term, Terms, Type, Var};

const MAX_PAIRS_OF_BOUNDS: usize = 256;

/// One side of a range.
struct Bound {
    value: Term,
    is_upper: bool,
    is_strict: bool,
}

impl Terms {
    /// Formulas without `var` that hold exactly where some value of it meets all of `parts`. `None` if there is no
    /// method for them, or they would be much larger. `work` is a budget of subterms to visit.
    pub fn eliminate(&mut self, var: Var, parts: &[Term], work: &mut usize) -> Option<Vec<Term>> {
        let (body, sort) = (self.and(parts.iter().copied()), self.var_sort(var));
        let size = self.spend(body, work)?;
        let projected = match parts.iter().find_map(|&part| self.solve_for(var, part)) {
            Some(value) => {
                let both = [self.member(value, sort), self.substitute(body, &[(var, value)])];
                self.and(both)
            }
            None => self.between_bounds(var, parts).or_else(|| self.in_some_case(var, body, work))?,
        };
        let mut found = self.conjuncts(projected);
        for part in &mut found {
            // Splitting a bound on a sum into cases would only use up the budget.
            if self.inequality(*part).is_none() {
                *part = self.shortened(*part, work);
            }
        }
        let found = self.tightest(found);
        (self.subterms(found.iter().copied()).len() <= 2 * size + 32).then_some(found)
    }

    /// The term's size, if the budget has that much left.
    fn spend(&self, term: Term, work: &mut usize) -> Option<usize> {
        let size = self.subterms([term]).len();
        *work = work.saturating_sub(size);
        (*work > 0).then_some(size)
    }

    fn in_some_case(&mut self, var: Var, body: Term, work: &mut usize) -> Option<Term> {
        let mut cases = Args::new();
        for value in self.has_few_values(self.var(var)).then(|| self.values(self.var_sort(var)))? {
            cases.push(self.substitute(body, &[(var, value)]));
            self.spend(cases[cases.len() - 1], work)?;
        }
        Some(self.or(cases))
    }

    /// The formula as a decision diagram, if that is no larger. Formulas that say the same then tend to be the same.
    fn shortened(&mut self, formula: Term, work: &mut usize) -> Term {
        let size = self.subterms([formula]).len();
        let allowed = (*work).min(64 * size + 256);
        let mut left = allowed;
        let diagram = self.diagram(formula, &mut FxHashMap::default(), &mut left);
        *work -= allowed - left;
        diagram.filter(|&diagram| self.subterms([diagram]).len() <= size).unwrap_or(formula)
    }

    /// Fourier and Motzkin's method: each lower bound lies below each upper one. Over the integers that is exact
    /// only where the bounds are whole.
    fn between_bounds(&mut self, var: Var, parts: &[Term]) -> Option<Term> {
        let (unknown, signature) = (self.var(var), std::sync::Arc::clone(self.signature()));
        let is_whole = Some(self.ty(unknown)).filter(|ty| ty.is_number())? == Type::Int;
        let (mut bounds, mut others, mut pending) = (Vec::new(), Vec::new(), parts.to_vec());
        if let Some(members) = signature.sort(self.var_sort(var)).members() {
            let [(low, high)] = members.ranges().collect::<Vec<_>>()[..] else { return None };
            let ends = [(low, false), (high, true)];
            bounds.extend(ends.map(|(end, is_upper)| Bound { value: self.int(end), is_upper, is_strict: false }));
        }
        while let Some(part) = pending.pop() {
            if !self.mentions(part, var) {
                others.push(part);
            } else if let Some(bound) = self.bound(unknown, part).filter(|bound| !self.mentions(bound.value, var)) {
                bounds.push(bound);
            } else if bounds.len() + others.len() + pending.len() < MAX_PAIRS_OF_BOUNDS {
                pending.extend(self.without_extremum(var, part)?);
            } else {
                return None;
            }
        }
        let (upper, lower): (Vec<Bound>, Vec<Bound>) = bounds.into_iter().partition(|bound| bound.is_upper);
        let is_inexact = is_whole && upper.iter().chain(&lower).any(|bound| self.ty(bound.value) != Type::Int);
        if is_inexact || upper.len() * lower.len() > MAX_PAIRS_OF_BOUNDS {
            return None;
        }
        for (low, high) in lower.iter().flat_map(|low| upper.iter().map(move |high| (low, high))) {
            others.push(match i64::from(low.is_strict) + i64::from(high.is_strict) {
                1.. if !is_whole => self.lt(low.value, high.value),
                gap => {
                    let gap = self.int(gap);
                    let least = self.sum(&[low.value, gap]);
                    self.le(least, high.value)
                }
            });
        }
        Some(self.and(others))
    }

    /// The sides of a comparison of numbers, and whether it is affirmed.
    fn inequality(&self, formula: Term) -> Option<([Term; 2], bool)> {
        let (comparison, sign) = self.unsigned(formula);
        let (Op::Le, &[left, right]) = (self.op(comparison), self.args(comparison)) else { return None };
        (self.ty(left).is_number() && self.ty(right).is_number()).then_some(([left, right], sign))
    }

    fn summands(&self, side: Term) -> Args {
        let all = if self.op(side) == Op::Sum { self.copy_args(side) } else { Args::from_slice(&[side]) };
        all.into_iter().map(|summand| self.factored(summand).0).collect()
    }

    /// What a comparison says of one of its summands. Its factors are all positive.
    fn bound(&mut self, summand: Term, formula: Term) -> Option<Bound> {
        let ([left, right], sign) = self.inequality(formula)?;
        let [is_left, is_right] = [left, right].map(|side| self.summands(side).contains(&summand));
        let value = self.isolate(summand, left, right).filter(|_| is_left != is_right)?;
        Some(Bound { value, is_upper: is_left == sign, is_strict: !sign })
    }

    /// A maximum lies below a bound where both its operands do, and a minimum likewise above. `abs` is a maximum.
    fn without_extremum(&mut self, var: Var, formula: Term) -> Option<[Term; 2]> {
        let sides = self.inequality(formula)?.0;
        let mut summands = sides.into_iter().flat_map(|side| self.summands(side));
        let extremum = summands.find(|&summand| self.op(summand) == Op::Ite && self.mentions(summand, var))?;
        let (operands, bound) = ([1, 2].map(|at| self.args(extremum)[at]), self.bound(extremum, formula)?);
        let fits = [operands, [operands[1], operands[0]]].into_iter().any(|[kept, other]| {
            let is_kept = if bound.is_upper { self.le(other, kept) } else { self.le(kept, other) };
            self.ite(is_kept, kept, other) == extremum
        });
        let compared = |operand| {
            let (low, high) = if bound.is_upper { (operand, bound.value) } else { (bound.value, operand) };
            if bound.is_strict { self.lt(low, high) } else { self.le(low, high) }
        };
        fits.then(|| operands.map(compared))
    }

    /// The same conjunction, without repeats and without bounds that another on the same sum implies.
    pub fn tightest(&mut self, parts: Vec<Term>) -> Vec<Term> {
        let mut kept = IndexMap::<_, (Term, Term), FxBuildHasher>::default();
        for part in parts.into_iter().filter(|&part| part != Term::TRUE) {
            let Some(([left, right], sign)) = self.inequality(part) else {
                kept.insert((part, None), (part, Term::ZERO));
                continue;
            };
            let last = if self.op(right) == Op::Sum { self.args(right)[self.args(right).len() - 1] } else { right };
            let constant = if last.is_number() { last } else { Term::ZERO };
            let best = kept.entry((left, Some((self.sub(right, constant), sign)))).or_insert((part, constant));
            if self.le(constant, best.1) == Term::bool(sign) {
                *best = (part, constant);
            }
        }
        kept.into_values().map(|best| best.0).collect()
    }
}
