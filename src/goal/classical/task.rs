//! A ground task over packed states, and its successor function.

use std::cell::Cell;

use rustc_hash::FxHashMap;

use crate::logic::{Args, Op, Term, Terms, deep, index_type};

index_type!(
    /// A condition on states.
    Node
);
index_type!(OperatorId);

/// One word for each atom that is not Boolean, then a bit for each Boolean atom and each test.
pub type State = [u32];

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Slot {
    Bit(u32),
    Word(u32),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Condition {
    Literal(u32, bool),
    All(Box<[Node]>),
    Any(Box<[Node]>),
}

/// A formula such as a comparison, whose truth each state keeps in a bit.
#[derive(Clone, Copy)]
pub struct Test {
    pub formula: Term,
    pub bit: u32,
}

pub struct Effect {
    pub condition: Vec<Node>,
    pub slot: Slot,
    /// A constant if the slot is a bit.
    pub value: Term,
    /// The literals that it may make true.
    pub achieves: Vec<Node>,
}

pub struct Operator {
    /// The position of its move.
    pub origin: usize,
    pub precondition: Vec<Node>,
    /// Where two meet, the later one wins.
    pub effects: Vec<Effect>,
    /// The tests that it may change.
    pub tests: Vec<u32>,
    /// `None` where actions are only counted.
    pub cost: Option<Term>,
}

/// A literal that compares numbers, which actions approach by constant amounts.
pub struct Gap {
    pub difference: Term,
    pub largest_step: f64,
}

#[derive(Default)]
pub struct Task {
    pub(super) slots: FxHashMap<Term, Slot>,
    pub(super) conditions: Vec<Condition>,
    pub(super) tests: Vec<Test>,
    pub(super) gaps: FxHashMap<Node, Gap>,
    pub(super) operators: Vec<Operator>,
    /// For each bit, operators that need it set. Each operator is here once, or else among the unwatched.
    pub(super) watchers: Vec<Vec<OperatorId>>,
    pub(super) unwatched: Vec<OperatorId>,
    pub(super) word_count: usize,
    pub(super) initial: Vec<u32>,
    pub(super) goal: Vec<Node>,
    /// Whether some value was no constant, as after a division by zero. The search then proves nothing.
    pub(super) has_met_undefined: Cell<bool>,
}

#[inline]
pub fn bit(words: &[u32], at: u32) -> bool {
    words[at as usize / 32] >> (at % 32) & 1 == 1
}

#[inline]
pub fn set_bit(words: &mut [u32], at: u32, value: bool) {
    let word = &mut words[at as usize / 32];
    *word = *word & !(1 << (at % 32)) | u32::from(value) << (at % 32);
}

impl Task {
    #[inline]
    pub(super) fn holds(&self, node: Node, state: &State) -> bool {
        match &self.conditions[node.index()] {
            &Condition::Literal(at, sign) => bit(state, at) == sign,
            Condition::All(parts) => deep(|| self.all_hold(parts, state)),
            Condition::Any(parts) => deep(|| parts.iter().any(|&part| self.holds(part, state))),
        }
    }

    pub(super) fn all_hold(&self, nodes: &[Node], state: &State) -> bool {
        // Nearly all are literals, and this is the search's innermost loop.
        for &node in nodes {
            let holds = match self.conditions[node.index()] {
                Condition::Literal(at, sign) => bit(state, at) == sign,
                _ => self.holds(node, state),
            };
            if !holds {
                return false;
            }
        }
        true
    }

    /// Each literal that some condition mentions, with its bit and sign.
    pub(super) fn literals(&self) -> impl Iterator<Item = (Node, u32, bool)> {
        self.conditions.iter().enumerate().filter_map(|(node, condition)| match *condition {
            Condition::Literal(at, sign) => Some((Node::at(node), at, sign)),
            _ => None,
        })
    }

    pub(super) fn is_applicable(&self, operator: OperatorId, state: &State) -> bool {
        self.all_hold(&self.operators[operator.index()].precondition, state)
    }

    /// In ascending order.
    pub(super) fn applicable(&self, state: &State, found: &mut Vec<OperatorId>) {
        found.clone_from(&self.unwatched);
        for (at, &word) in state.iter().enumerate().skip(self.word_count) {
            let mut rest = word;
            while rest != 0 {
                found.extend(&self.watchers[at * 32 + rest.trailing_zeros() as usize]);
                rest &= rest - 1;
            }
        }
        found.retain(|&operator| self.is_applicable(operator, state));
        found.sort_unstable();
    }

    /// False if the next state has a value that is no constant.
    pub(super) fn apply(&self, terms: &mut Terms, operator: OperatorId, state: &State, next: &mut Vec<u32>) -> bool {
        let operator = &self.operators[operator.index()];
        next.clear();
        next.extend_from_slice(state);
        for effect in operator.effects.iter().filter(|effect| self.all_hold(&effect.condition, state)) {
            match (effect.slot, self.value(terms, effect.value, state)) {
                (_, None) => return false,
                (Slot::Bit(at), Some(value)) => set_bit(next, at, value == Term::TRUE),
                (Slot::Word(at), Some(value)) => next[at as usize] = value.bits(),
            }
        }
        operator.tests.iter().for_each(|&test| self.run_test(terms, &self.tests[test as usize], next));
        true
    }

    pub(super) fn run_test(&self, terms: &mut Terms, test: &Test, state: &mut State) {
        let holds = self.value(terms, test.formula, state) == Some(Term::TRUE);
        set_bit(state, test.bit, holds);
    }

    pub(super) fn value(&self, terms: &mut Terms, term: Term, state: &State) -> Option<Term> {
        let value = Some(self.evaluate(terms, term, state)).filter(|value| value.is_constant());
        self.has_met_undefined.set(self.has_met_undefined.get() || value.is_none());
        value
    }

    fn evaluate(&self, terms: &mut Terms, term: Term, state: &State) -> Term {
        if term.is_constant() {
            return term;
        }
        match (self.slots.get(&term), terms.op(term)) {
            (Some(&Slot::Bit(at)), _) => Term::bool(bit(state, at)),
            (Some(&Slot::Word(at)), _) => Term::from_bits(state[at as usize]),
            (None, Op::Exists(_)) => term,
            (None, op) => {
                let args = terms.copy_args(term).into_iter();
                let args: Args = deep(|| args.map(|arg| self.evaluate(terms, arg, state)).collect());
                terms.apply(op, &args)
            }
        }
    }
}
