use std::sync::Arc;

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::logic::SortId;
use crate::solver::failure::guarded;

type Proposer = fn(&mut Terms, &mut Point, Var, Term) -> Case;

fn eliminated(terms: &mut Terms, formula: Term, propose: Proposer) -> Term {
    let job = || {
        let (mut kept, deadline) = (Eliminations::default(), Deadline::default());
        let mut encoder = Encoder::new(Arc::clone(terms.signature()), false);
        Eliminator { propose, ..Eliminator::new(&mut kept, &mut encoder, terms, &deadline, 64) }.equivalent(formula)
    };
    guarded(job).unwrap().unwrap()
}

#[test]
fn a_spoiled_elimination_is_caught() {
    let mut terms = Terms::new(Arc::default());
    let [x, low, high] = ["x", "low", "high"].map(|name| terms.new_var(name, SortId::INT));
    let sides = [terms.lt(terms.var(low), terms.var(x)), terms.lt(terms.var(x), terms.var(high))];
    let between = terms.and(sides);
    let formula = terms.exists(x, between);
    let right = eliminated(&mut terms, formula, project::case_at);
    assert!(!terms.quantifies_numbers(right));
    let spoiled: [Proposer; 4] = [
        |terms, point, var, body| Case { formula: Term::TRUE, ..project::case_at(terms, point, var, body) },
        |terms, point, var, body| Case { formula: Term::FALSE, ..project::case_at(terms, point, var, body) },
        |terms, point, var, body| Case { witness: Term::ZERO, ..project::case_at(terms, point, var, body) },
        |terms, _, var, body| Case { formula: body, witness: terms.var(var) },
    ];
    for propose in spoiled {
        assert_eq!(eliminated(&mut terms, formula, propose), formula);
    }
}

struct Drawing {
    terms: Terms,
    random: ChaCha8Rng,
    vars: Vec<Term>,
}

impl Drawing {
    fn among(&mut self, numbers: &[i64]) -> Term {
        self.terms.int(*numbers.choose(&mut self.random).unwrap())
    }

    /// Where the variables are multiples of a half, it bends, jumps and meets another only at multiples of 1/24.
    fn number(&mut self, depth: u32) -> Term {
        let var = *self.vars.choose(&mut self.random).unwrap();
        let (factor, offset) = (self.among(&[1, 1, -1, 2]), self.among(&[-2, 0, 0, 1, 3]));
        let scaled = self.terms.mul(factor, var);
        let plain = self.terms.sum(&[scaled, offset]);
        let Some(depth) = depth.checked_sub(1) else { return plain };
        let inner = self.number(depth);
        let (whole, divisor) = (self.terms.floor(inner), self.among(&[2, 3, -2, -3, 4]));
        match self.random.random_range(0..7) {
            0 | 1 => self.terms.apply(Op::Mod, &[whole, divisor]),
            2 => self.terms.apply(Op::IntDiv, &[whole, divisor]),
            3 => {
                let is_less = self.terms.le(plain, inner);
                self.terms.ite(is_less, plain, inner)
            }
            _ => plain,
        }
    }

    fn formula(&mut self, depth: u32) -> Term {
        let formula = match (depth.checked_sub(1), self.random.random_range(0..4)) {
            (Some(depth), kind) => {
                let parts = [self.formula(depth), self.formula(depth)];
                if kind == 0 { self.terms.or(parts) } else { self.terms.and(parts) }
            }
            (None, kind) => {
                let nesting = self.random.random_range(1..3);
                let (left, right) = (self.number(nesting), self.number(0));
                if kind == 0 { self.terms.eq(left, right) } else { self.terms.le(left, right) }
            }
        };
        self.terms.signed(formula, self.random.random_bool(0.75))
    }

    fn fraction(&mut self, numerator: i64, denominator: i64) -> Term {
        self.terms.number(num_rational::BigRational::new(numerator.into(), denominator.into()))
    }
}

#[test]
fn elimination_agrees_with_trying_every_value() {
    let cases = std::env::var("REGOLOG_CASES").map_or(120, |cases| cases.parse().unwrap());
    for seed in 0..cases {
        let mut terms = Terms::new(Arc::default());
        let is_real = seed % 3 == 0;
        let sorts = [if is_real { SortId::REAL } else { SortId::INT }, SortId::INT, SortId(1 + seed as u32 % 2)];
        let [x, y, z] = sorts.map(|sort| terms.new_var("v", sort));
        let vars = [x, x, y, z].map(|var| terms.var(var)).to_vec();
        let mut drawing = Drawing { terms, random: ChaCha8Rng::seed_from_u64(seed), vars };
        let body = drawing.formula(1 + seed as u32 / 6 % 2);
        let formula = drawing.terms.exists(x, body);
        let result = eliminated(&mut drawing.terms, formula, project::case_at);
        assert!(!drawing.terms.quantifies_numbers(result), "seed {seed}: {}", drawing.terms.show(formula));
        for _ in 0..6 {
            let halves = drawing.random.random_range(-6..=6);
            let at_z = drawing.fraction(halves, if sorts[2] == SortId::REAL { 2 } else { 1 });
            let others = [(y, drawing.among(&[-3, -1, 0, 1, 2, 4])), (z, at_z)];
            let [body, result] = [body, result].map(|term| drawing.terms.substitute(term, &others));
            let (reach, parts) = if is_real { (60 * 48, 48) } else { (400, 1) };
            let has_witness = (0..=reach).flat_map(|size| [size, -size]).any(|numerator| {
                let value = drawing.fraction(numerator, parts);
                drawing.terms.substitute(body, &[(x, value)]) == Term::TRUE
            });
            assert_eq!(result, Term::bool(has_witness), "seed {seed}: {}", drawing.terms.show(body));
        }
    }
}
