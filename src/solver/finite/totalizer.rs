//! Sums in unary, so that unit propagation enforces a bound on a count.
//!
//! This is the totalizer of Bailleux and Boufkhad, with the weights of Joshi, Martins and Manquinho.

use batsat::Lit;

use super::circuit::Circuit;

/// A number from 0 up: each value that it can have, ascending, with a literal for its being at least that.
pub struct Unary(Vec<(i64, Lit)>);

impl Unary {
    /// From ascending values that begin with 0, of which exactly one is taken. All from `cap` on count as `cap`.
    pub fn of_cases(circuit: &mut Circuit, cases: &[(i64, Lit)], cap: i64) -> Unary {
        let (mut steps, mut at_least) = (Vec::new(), !circuit.truth);
        for &(value, is_taken) in cases[1..].iter().rev() {
            at_least = circuit.or([at_least, is_taken]);
            steps.pop_if(|step: &mut (i64, Lit)| step.0 == value.min(cap));
            steps.push((value.min(cap), at_least));
        }
        steps.push((0, circuit.truth));
        steps.reverse();
        Unary(steps)
    }

    pub fn at_least(&self, circuit: &Circuit, bound: i64) -> Lit {
        self.0.get(self.0.partition_point(|step| step.0 < bound)).map_or(!circuit.truth, |step| step.1)
    }

    /// The sum up to `cap`. `None` if the circuit would get more than `most` clauses.
    pub fn sum(circuit: &mut Circuit, mut summands: Vec<Unary>, cap: i64, most: usize) -> Option<Unary> {
        if summands.len() < 2 {
            return Some(summands.pop().unwrap_or_else(|| Unary(vec![(0, circuit.truth)])));
        }
        let right = summands.split_off(summands.len() / 2);
        let (left, right) = (Unary::sum(circuit, summands, cap, most)?, Unary::sum(circuit, right, cap, most)?);
        (circuit.clauses + 2 * left.0.len() * right.0.len() <= most).then(|| left.plus(circuit, &right, cap))
    }

    fn plus(&self, circuit: &mut Circuit, other: &Unary, cap: i64) -> Unary {
        let mut values: Vec<i64> = self.0.iter().flat_map(|a| other.0.iter().map(|b| cap.min(a.0 + b.0))).collect();
        values.sort_unstable();
        values.dedup();
        let step = |value| (value, if value == 0 { circuit.truth } else { circuit.input() });
        let sum = Unary(values.into_iter().map(step).collect());
        sum.0.windows(2).for_each(|pair| circuit.clause([pair[0].1, !pair[1].1]));
        for &(a, reaches_a) in &self.0 {
            for &(b, reaches_b) in &other.0 {
                circuit.clause([!reaches_a, !reaches_b, sum.at_least(circuit, cap.min(a + b))]);
                if a + b < cap {
                    let passes =
                        [(self, a), (other, b), (&sum, a + b)].map(|(n, value)| n.at_least(circuit, value + 1));
                    circuit.clause([passes[0], passes[1], !passes[2]]);
                }
                if a + b >= cap {
                    break;
                }
            }
        }
        sum
    }
}
