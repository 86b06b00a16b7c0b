//! Estimates for beliefs, by a relaxation in which nothing is ever undone and whatever is possible can come to be known.
//! A condition that is not known yet costs something, so that sensing counts as progress.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;

use super::diagram::Diagram;
use super::task::{Evaluator, Task};
use crate::logic::{Op, Term, Terms, Type, deep};

const STEP: u64 = 64;
const DOUBT: u64 = 2 * STEP;
const NEVER: u64 = u64::MAX;

/// How the costs of a conjunction's parts combine.
#[derive(Clone, Copy)]
pub enum Measure {
    /// They add up. A step that needs something unknown makes the way to it dearer by so many eighths, so that what can
    /// be found out soon is found out first.
    Sum { urgency: u64 },
    /// The greatest counts, and doubt is free. This never overestimates.
    Max,
}

#[derive(Default)]
struct Gate {
    /// How many of its inputs it needs: all for a conjunction, and else one.
    needs: u32,
    is_step: bool,
    outputs: Vec<u32>,
}

/// A condition that is not taken apart, with its gates for being false and for being true.
struct Leaf {
    term: Term,
    /// Its position, if it is an atom.
    atom: Option<usize>,
    gates: [Option<u32>; 2],
}

#[derive(Default)]
pub struct Relaxation {
    gates: Vec<Gate>,
    made: FxHashMap<(Term, bool), u32>,
    leaves: indexmap::IndexMap<Term, Leaf>,
    /// The conjunctions of nothing.
    free: Vec<u32>,
    goal: u32,
}

impl Relaxation {
    pub fn of(terms: &Terms, task: &Task, evaluator: &mut Evaluator) -> Relaxation {
        let (mut this, mut writers) = (Relaxation::default(), FxHashMap::<Term, Vec<_>>::default());
        this.goal = this.all(terms, evaluator, &task.goal);
        for operator in &task.operators {
            let step = this.all(terms, evaluator, &operator.precondition);
            this.gates[step as usize].is_step = true;
            for update in operator.variants.iter().flat_map(|variant| &variant.updates) {
                let fires = match update.condition {
                    Term::TRUE => step,
                    condition => {
                        let holds = this.formula(terms, evaluator, condition, true);
                        this.gate(true, &[step, holds])
                    }
                };
                writers.entry(update.atom).or_default().push((fires, update.value));
            }
        }
        for leaf in this.leaves.values() {
            let (atom, wanted) = match (terms.op(leaf.term), terms.args(leaf.term)) {
                (Op::Eq, &[atom, value]) if value.is_constant() => (atom, value),
                _ => (leaf.term, Term::TRUE),
            };
            for part in terms.subterms([leaf.term]) {
                for &(fires, value) in writers.get(&part).into_iter().flatten() {
                    let may_give =
                        |sign: usize| part != atom || !value.is_constant() || (value == wanted) == (sign == 1);
                    let reached = (0..2).filter(|&sign| may_give(sign)).filter_map(|sign| leaf.gates[sign]);
                    this.gates[fires as usize].outputs.extend(reached);
                }
            }
        }
        this
    }

    fn gate(&mut self, is_conjunction: bool, inputs: &[u32]) -> u32 {
        let (gate, needs) = (self.gates.len() as u32, if is_conjunction { inputs.len() as u32 } else { 1 });
        self.gates.push(Gate { needs, ..Gate::default() });
        self.free.extend((needs == 0).then_some(gate));
        inputs.iter().for_each(|&input| self.gates[input as usize].outputs.push(gate));
        gate
    }

    fn all(&mut self, terms: &Terms, evaluator: &mut Evaluator, parts: &[Term]) -> u32 {
        let inputs = Vec::from_iter(parts.iter().map(|&part| self.formula(terms, evaluator, part, true)));
        self.gate(true, &inputs)
    }

    fn formula(&mut self, terms: &Terms, evaluator: &mut Evaluator, formula: Term, sign: bool) -> u32 {
        if let Some(&gate) = self.made.get(&(formula, sign)) {
            return gate;
        }
        let (is_fixed, args) = (evaluator.symbols_in(terms, formula) == 0, terms.args(formula));
        let mut of = |this: &mut Self, part, sign| deep(|| this.formula(terms, evaluator, part, sign));
        let gate = match terms.op(formula) {
            Op::Not => of(self, args[0], !sign),
            op @ (Op::And | Op::Or) if !is_fixed => {
                let inputs = Vec::from_iter(args.iter().map(|&part| of(self, part, sign)));
                self.gate((op == Op::And) == sign, &inputs)
            }
            op @ (Op::Ite | Op::Eq) if !is_fixed && terms.ty(args[1]) == Type::Bool => {
                let cases = [true, false].map(|holds| {
                    let (part, wanted) =
                        if op == Op::Eq { (args[1], sign == holds) } else { (args[2 - usize::from(holds)], sign) };
                    let inputs = [of(self, args[0], holds), of(self, part, wanted)];
                    self.gate(true, &inputs)
                });
                self.gate(false, &cases)
            }
            _ => {
                let (gate, atom) = (self.gate(false, &[]), evaluator.atoms.get_index_of(&formula));
                let leaf = self.leaves.entry(formula).or_insert(Leaf { term: formula, atom, gates: [None; 2] });
                *leaf.gates[usize::from(sign)].insert(gate)
            }
        };
        self.made.insert((formula, sign), gate);
        gate
    }

    /// In steps for `Max`. `None` if no world of the belief can reach the goal.
    pub fn estimate(
        &self,
        terms: &mut Terms,
        evaluator: &mut Evaluator,
        (values, worlds): (&[Diagram], Diagram),
        measure: Measure,
    ) -> Option<u64> {
        let (step, doubt) = if let Measure::Max = measure { (1, 0) } else { (STEP, DOUBT) };
        // For each gate: the inputs that it still lacks, what the others cost, and whether one of those is in doubt.
        let mut states = Vec::from_iter(self.gates.iter().map(|gate| (gate.needs, 0u64, false)));
        let mut costs = vec![NEVER; self.gates.len()];
        let first = |gate: u32| Reverse((if self.gates[gate as usize].is_step { step } else { 0 }, gate, false));
        let mut queue = Vec::from_iter(self.free.iter().copied().map(first));
        for leaf in self.leaves.values() {
            let value = leaf.atom.map_or_else(|| evaluator.value(terms, leaf.term, values), |atom| values[atom]);
            match evaluator.diagrams.settled(value, worlds).constant() {
                Some(truth) => {
                    queue.extend(leaf.gates[usize::from(truth == Term::TRUE)].map(|gate| Reverse((0, gate, false))))
                }
                None => queue.extend(leaf.gates.iter().flatten().map(|&gate| Reverse((doubt, gate, true)))),
            }
        }
        let mut queue = BinaryHeap::from(queue);
        while let Some(Reverse((cost, gate, is_doubtful))) = queue.pop() {
            if gate == self.goal {
                return Some(cost);
            } else if std::mem::replace(&mut costs[gate as usize], cost) != NEVER {
                continue;
            }
            for &output in &self.gates[gate as usize].outputs {
                let (lacks, total, has_doubt) = &mut states[output as usize];
                if *lacks == 0 {
                    continue;
                }
                (*lacks, *has_doubt) = (*lacks - 1, *has_doubt || is_doubtful);
                *total = if let Measure::Max = measure { cost } else { (*total + cost).min(NEVER >> 8) };
                if *lacks == 0 {
                    let own = match measure {
                        _ if !self.gates[output as usize].is_step => 0,
                        Measure::Sum { urgency } if *has_doubt => step + *total * urgency / 8,
                        _ => step,
                    };
                    queue.push(Reverse((*total + own, output, false)));
                }
            }
        }
        None
    }
}
