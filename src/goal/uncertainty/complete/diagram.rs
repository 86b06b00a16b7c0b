//! Ordered decision diagrams whose leaves are constants of any sort. One stands for a value that depends on the world,
//! and one with Boolean leaves for a set of worlds. Equal functions are one handle.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use crate::logic::{Op, Term, Terms, deep};

const MAX_REMEMBERED: usize = 1 << 22;
/// The stack is looked at once in this many variables.
const LEVELS_PER_CHECK: u32 = 16;

/// A constant term, or else the position of a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Diagram(Term);

impl Diagram {
    pub const TRUE: Diagram = Diagram(Term::TRUE);
    pub const FALSE: Diagram = Diagram(Term::FALSE);

    pub fn of(constant: Term) -> Diagram {
        Diagram(constant)
    }

    #[inline]
    pub fn constant(self) -> Option<Term> {
        self.0.is_constant().then_some(self.0)
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Question {
    Ite([Diagram; 3]),
    Apply(Op, [Diagram; 2]),
    Constrain([Diagram; 2]),
    Implies([Diagram; 2]),
}

#[derive(Default)]
pub struct Diagrams {
    /// A variable, and what holds where it is false and where it is true.
    nodes: IndexSet<(u32, [Diagram; 2]), FxBuildHasher>,
    answers: FxHashMap<Question, Diagram>,
    /// For a set of worlds, each variable's value if it is the same in all.
    forced: FxHashMap<Diagram, Box<[Option<bool>]>>,
    variables: u32,
    /// Whether an operation had no value, as a division by zero has none. The diagrams then mean nothing.
    pub has_met_undefined: bool,
}

impl Diagrams {
    /// A measure of the memory held, in nodes.
    pub fn size(&self) -> usize {
        self.nodes.len() + self.forced.len() * self.variables as usize / 24
    }

    /// Any one of the values, by new variables that come after all others.
    pub fn choice(&mut self, values: &[Term]) -> Diagram {
        let first = self.variables;
        self.variables += values.len().next_power_of_two().ilog2();
        self.tree(values, first)
    }

    fn tree(&mut self, values: &[Term], variable: u32) -> Diagram {
        if let [only] = *values {
            return Diagram(only);
        }
        let (low, high) = values.split_at(values.len() / 2);
        let sides = [self.tree(low, variable + 1), self.tree(high, variable + 1)];
        self.node(variable, sides)
    }

    fn node(&mut self, variable: u32, sides: [Diagram; 2]) -> Diagram {
        if sides[0] == sides[1] {
            return sides[0];
        }
        Diagram(Term::from_bits(self.nodes.insert_full((variable, sides)).0 as u32))
    }

    #[inline]
    fn top(&self, diagram: Diagram) -> (u32, [Diagram; 2]) {
        if diagram.0.is_constant() { (u32::MAX, [diagram; 2]) } else { self.nodes[diagram.0.bits() as usize] }
    }

    pub fn first_variable(&self, diagram: Diagram) -> u32 {
        self.top(diagram).0
    }

    /// Answers a question from its operands' cofactors on their first variable, or from memory.
    fn by_cases<const N: usize>(
        &mut self,
        question: Question,
        operands: [Diagram; N],
        answer: impl FnOnce(&mut Self, u32, [[Diagram; N]; 2]) -> Diagram,
    ) -> Diagram {
        if let Some(&known) = self.answers.get(&question) {
            return known;
        }
        let tops = operands.map(|operand| self.top(operand));
        let variable = tops.iter().fold(u32::MAX, |first, top| first.min(top.0));
        let side = |side: usize| {
            std::array::from_fn(|at| if tops[at].0 == variable { tops[at].1[side] } else { operands[at] })
        };
        let cases = [side(0), side(1)];
        let found = match variable % LEVELS_PER_CHECK == 0 || self.variables > 64 * LEVELS_PER_CHECK {
            true => deep(|| answer(self, variable, cases)),
            false => answer(self, variable, cases),
        };
        if self.answers.len() == MAX_REMEMBERED {
            self.answers.clear();
        }
        self.answers.insert(question, found);
        found
    }

    pub fn ite(&mut self, condition: Diagram, then: Diagram, otherwise: Diagram) -> Diagram {
        let operands = [condition, then, otherwise];
        match operands {
            [Diagram::TRUE, ..] => then,
            [Diagram::FALSE, ..] => otherwise,
            [_, Diagram::TRUE, Diagram::FALSE] => condition,
            _ if then == otherwise => then,
            _ => self.by_cases(Question::Ite(operands), operands, |this, variable, cases| {
                let sides = cases.map(|[condition, then, otherwise]| this.ite(condition, then, otherwise));
                this.node(variable, sides)
            }),
        }
    }

    pub fn and(&mut self, one: Diagram, other: Diagram) -> Diagram {
        self.ite(one, other, Diagram::FALSE)
    }

    pub fn not(&mut self, set: Diagram) -> Diagram {
        self.ite(set, Diagram::FALSE, Diagram::TRUE)
    }

    /// An operator of terms, at each leaf. One that takes one argument ignores the second.
    pub fn apply(&mut self, terms: &mut Terms, op: Op, operands: [Diagram; 2]) -> Diagram {
        if let [Some(left), Some(right)] = operands.map(Diagram::constant) {
            let value = terms.apply(op, &[left, right]);
            self.has_met_undefined |= !value.is_constant();
            return Diagram(if value.is_constant() { value } else { left });
        }
        self.by_cases(Question::Apply(op, operands), operands, |this, variable, cases| {
            let sides = cases.map(|case| this.apply(terms, op, case));
            this.node(variable, sides)
        })
    }

    /// Whether a condition holds in all of the worlds, of which there is one at least.
    pub fn is_known(&mut self, condition: Diagram, worlds: Diagram) -> bool {
        match self.top(condition).1.iter().all(|side| side.0.is_constant()) {
            true => self.settled(condition, worlds) == Diagram::TRUE,
            false => self.implies(worlds, condition),
        }
    }

    fn implies(&mut self, worlds: Diagram, condition: Diagram) -> bool {
        let operands = [worlds, condition];
        if worlds == Diagram::FALSE || condition == Diagram::TRUE || worlds == condition {
            return true;
        }
        let by_cases = |this: &mut Self, _, cases: [[Diagram; 2]; 2]| {
            Diagram(Term::bool(cases.iter().all(|&[worlds, condition]| this.implies(worlds, condition))))
        };
        worlds != Diagram::TRUE
            && condition != Diagram::FALSE
            && self.by_cases(Question::Implies(operands), operands, by_cases) == Diagram::TRUE
    }

    /// A diagram with the same value in these worlds, of which there is one at least. It has no leaf that none of them has.
    #[inline]
    pub fn settled(&mut self, value: Diagram, worlds: Diagram) -> Diagram {
        if value.0.is_constant() {
            return value;
        }
        match self.top(value) {
            (variable, sides) if sides.iter().all(|side| side.0.is_constant()) => {
                self.forced_in(worlds)[variable as usize].map_or(value, |forced| sides[usize::from(forced)])
            }
            _ => self.constrain(value, worlds),
        }
    }

    /// The generalized cofactor of Coudert and Madre.
    fn constrain(&mut self, value: Diagram, worlds: Diagram) -> Diagram {
        if value.0.is_constant() || worlds == Diagram::TRUE {
            return value;
        }
        self.by_cases(Question::Constrain([value, worlds]), [value, worlds], |this, variable, cases| match cases {
            [[_, Diagram::FALSE], [value, worlds]] | [[value, worlds], [_, Diagram::FALSE]] => {
                this.constrain(value, worlds)
            }
            _ => {
                let sides = cases.map(|[value, worlds]| this.constrain(value, worlds));
                this.node(variable, sides)
            }
        })
    }

    fn forced_in(&mut self, worlds: Diagram) -> &[Option<bool>] {
        if !self.forced.contains_key(&worlds) {
            let count = self.variables as usize;
            // A variable that some path skips can have either value. These count the spans that begin and end at each.
            let (mut can_be, mut skips) = (vec![[false; 2]; count], vec![0i32; count + 1]);
            let (mut pending, mut met) = (vec![(0, worlds)], FxHashSet::default());
            while let Some((from, part)) = pending.pop() {
                let (variable, sides) = self.top(part);
                skips[from] += 1;
                skips[count.min(variable as usize)] -= 1;
                if part != Diagram::TRUE && met.insert(part) {
                    for side in (0..2).filter(|&side| sides[side] != Diagram::FALSE) {
                        can_be[variable as usize][side] = true;
                        pending.push((variable as usize + 1, sides[side]));
                    }
                }
            }
            let mut skipping = 0;
            let forced = can_be.iter().zip(skips).map(|(&[low, high], change)| {
                skipping += change;
                (skipping == 0 && low != high).then_some(high)
            });
            self.forced.insert(worlds, forced.collect());
        }
        &self.forced[&worlds]
    }

    pub fn leaves(&self, diagram: Diagram) -> Vec<Term> {
        let (mut parts, mut at) = (IndexSet::<Diagram, FxBuildHasher>::from_iter([diagram]), 0);
        while let Some(&part) = parts.get_index(at) {
            parts.extend(self.top(part).1);
            at += 1;
        }
        parts.into_iter().filter_map(Diagram::constant).collect()
    }
}
