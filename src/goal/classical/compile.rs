//! Turns ground moves over atoms with known values into a task.

use indexmap::IndexSet;
use num_traits::ToPrimitive;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::task::{Condition, Effect, Gap, Node, Operator, OperatorId, Slot, Task, Test, set_bit};
use crate::error::Result;
use crate::goal::grounding::{Move, Update};
use crate::logic::{Op, Term, Terms, Type, deep};
use crate::projection::Projector;

struct Compiler<'a> {
    terms: &'a mut Terms,
    task: Task,
    conditions: IndexSet<Condition, FxBuildHasher>,
    /// By formula and sign.
    compiled: FxHashMap<(Term, bool), Node>,
    test_bits: FxHashMap<Term, u32>,
    bit_count: u32,
    /// The atom in each slot that tests read, and those tests.
    readers: FxHashMap<Slot, (Term, Vec<u32>)>,
}

impl Task {
    /// `initial` gives each atom that can change its first value. `moves` pairs each move with its position.
    pub fn compile<'m>(
        projector: &mut Projector,
        initial: &[(Term, Term)],
        moves: impl Iterator<Item = (usize, &'m Move)>,
        goal: &[Term],
    ) -> Result<Task> {
        let deadline = projector.deadline().clone();
        let mut compiler = Compiler::new(&mut projector.terms, initial);
        compiler.task.goal = compiler.conjunction(goal);
        for (origin, Move { precondition, updates, cost }) in moves {
            if origin % 1024 == 0 {
                deadline.check()?;
            }
            let precondition = compiler.conjunction(precondition);
            let mut effects = Vec::with_capacity(updates.len());
            updates.iter().for_each(|update| compiler.add_effects(update, &mut effects));
            compiler.task.operators.push(Operator { origin, precondition, effects, tests: Vec::new(), cost: *cost });
        }
        let (mut operators, mut done) = (std::mem::take(&mut compiler.task.operators), FxHashMap::default());
        for operator in &mut operators {
            for effect in &mut operator.effects {
                effect.achieves.extend(compiler.literal_set_by(effect));
                let Some((_, tests)) = compiler.readers.get(&effect.slot) else { continue };
                deadline.check()?;
                operator.tests.extend(tests);
                let key = (effect.slot, effect.value);
                effect.achieves.extend_from_slice(done.entry(key).or_insert_with(|| compiler.tests_passed_by(effect)));
            }
            operator.tests.sort_unstable();
            operator.tests.dedup();
        }
        compiler.task.operators = operators;
        Ok(compiler.finish(initial))
    }
}

impl<'a> Compiler<'a> {
    fn new(terms: &'a mut Terms, initial: &[(Term, Term)]) -> Self {
        let word_count = initial.iter().filter(|(_, value)| value.as_bool().is_none()).count();
        let (mut task, mut bit_count) = (Task { word_count, ..Task::default() }, 32 * word_count as u32);
        for &(atom, value) in initial {
            if value.as_bool().is_some() {
                task.slots.insert(atom, Slot::Bit(bit_count));
                bit_count += 1;
            } else {
                task.slots.insert(atom, Slot::Word(task.initial.len() as u32));
                task.initial.push(value.bits());
            }
        }
        let (conditions, compiled, test_bits, readers) = Default::default();
        Compiler { terms, task, conditions, compiled, test_bits, bit_count, readers }
    }

    fn finish(self, initial: &[(Term, Term)]) -> Task {
        let mut task = Task { conditions: self.conditions.into_iter().collect(), ..self.task };
        let mut state = std::mem::take(&mut task.initial);
        state.resize(self.bit_count.div_ceil(32).max(1) as usize, 0);
        for (atom, value) in initial {
            if let Slot::Bit(at) = task.slots[atom] {
                set_bit(&mut state, at, *value == Term::TRUE);
            }
        }
        task.tests.iter().for_each(|test| task.run_test(self.terms, test, &mut state));
        task.watchers = vec![Vec::new(); 32 * state.len()];
        let mut demand = vec![0u32; task.conditions.len()];
        task.operators.iter().flat_map(|operator| &operator.precondition).for_each(|node| demand[node.index()] += 1);
        for (index, operator) in task.operators.iter().enumerate() {
            let needed = operator.precondition.iter().filter_map(|node| match task.conditions[node.index()] {
                Condition::Literal(at, true) => Some((demand[node.index()], at)),
                _ => None,
            });
            let list = needed.min().map_or(&mut task.unwatched, |(_, at)| &mut task.watchers[at as usize]);
            list.push(OperatorId::at(index));
        }
        Task { initial: state, ..task }
    }

    fn conjunction(&mut self, formulas: &[Term]) -> Vec<Node> {
        let mut nodes = Vec::with_capacity(formulas.len());
        for &formula in formulas {
            let node = self.node(formula, true);
            match &self.conditions[node.index()] {
                Condition::All(parts) => nodes.extend_from_slice(parts),
                _ => nodes.push(node),
            }
        }
        nodes.sort_unstable();
        nodes.dedup();
        nodes
    }

    /// The condition that the formula has this truth value, with negations pushed to the literals.
    fn node(&mut self, formula: Term, sign: bool) -> Node {
        if let Some(&node) = self.compiled.get(&(formula, sign)) {
            return node;
        }
        let node = deep(|| self.new_node(formula, sign));
        self.compiled.insert((formula, sign), node);
        node
    }

    fn new_node(&mut self, formula: Term, sign: bool) -> Node {
        let (op, args) = (self.terms.op(formula), self.terms.copy_args(formula));
        let condition = match op {
            Op::Not => return self.node(args[0], !sign),
            Op::OneOf => {
                let expanded = self.terms.expand_one_of(&args);
                return self.node(expanded, sign);
            }
            Op::Ite | Op::Eq if self.terms.ty(args[1]) == Type::Bool => {
                let otherwise = if op == Op::Ite { args[2] } else { self.terms.not(args[1]) };
                let cases = [self.terms.and([args[0], args[1]]), self.terms.and_not(otherwise, args[0])];
                let either = self.terms.or(cases);
                return self.node(either, sign);
            }
            Op::Constant if formula == Term::bool(sign) => Condition::All(Box::default()),
            Op::Constant => Condition::Any(Box::default()),
            Op::And | Op::Or => {
                let parts: IndexSet<Node, FxBuildHasher> = args.iter().map(|&part| self.node(part, sign)).collect();
                let parts = parts.into_iter().collect();
                if (op == Op::And) == sign { Condition::All(parts) } else { Condition::Any(parts) }
            }
            _ => Condition::Literal(self.bit_of(formula), sign),
        };
        Node::at(self.conditions.insert_full(condition).0)
    }

    fn bit_of(&mut self, formula: Term) -> u32 {
        if let Some(&Slot::Bit(at)) = self.task.slots.get(&formula) {
            return at;
        }
        *self.test_bits.entry(formula).or_insert_with(|| {
            for atom in self.terms.subterms([formula]) {
                if let Some(&slot) = self.task.slots.get(&atom) {
                    self.readers.entry(slot).or_insert((atom, Vec::new())).1.push(self.task.tests.len() as u32);
                }
            }
            self.task.tests.push(Test { formula, bit: self.bit_count });
            self.bit_count += 1;
            self.bit_count - 1
        })
    }

    fn add_effects(&mut self, &Update { atom, condition, value }: &Update, effects: &mut Vec<Effect>) {
        let slot = self.task.slots[&atom];
        let mut add = |this: &mut Self, condition: &[Term], value| {
            effects.push(Effect { condition: this.conjunction(condition), slot, value, achieves: Vec::new() });
        };
        if matches!(slot, Slot::Bit(_)) && !value.is_constant() {
            for sign in [false, true] {
                let has_sign = self.terms.signed(value, sign);
                add(self, &[condition, has_sign], Term::bool(sign));
            }
        } else {
            add(self, &[condition], value);
        }
    }

    fn literal(&self, at: u32, sign: bool) -> Option<Node> {
        self.conditions.get_index_of(&Condition::Literal(at, sign)).map(Node::at)
    }

    fn literal_set_by(&self, effect: &Effect) -> Option<Node> {
        if let Slot::Bit(at) = effect.slot { self.literal(at, effect.value == Term::TRUE) } else { None }
    }

    /// The literals of tests that an effect may help to make true. A constant decides many outright, and adding a
    /// constant moves a linear comparison one way only.
    fn tests_passed_by(&mut self, effect: &Effect) -> Vec<Node> {
        let ((atom, tests), mut passed) = (self.readers[&effect.slot].clone(), Vec::new());
        let adds_constant = self.terms.ty(atom).is_number()
            && self.terms.ty(effect.value).is_number()
            && self.terms.sub(effect.value, atom).is_number();
        let mut done = FxHashMap::from_iter([(atom, effect.value)]);
        let mut after = |terms: &mut Terms, term| terms.rewrite(term, &mut done, &mut |_, _| None);
        for test in tests {
            let (Test { formula, bit }, terms) = (self.task.tests[test as usize], &mut *self.terms);
            let (op, sides) = (terms.op(formula), terms.copy_args(formula));
            let mut outcome = if effect.value.is_constant() { after(terms, formula).as_bool() } else { None };
            let mut gap = None;
            let compares = matches!(op, Op::Le | Op::Eq) && sides.iter().all(|&side| terms.ty(side).is_number());
            if adds_constant && compares {
                let difference = terms.sub(sides[0], sides[1]);
                let moved = after(terms, difference);
                let step = terms.sub(moved, difference);
                let is_linear = terms.subterms([difference]).iter().all(|&part| match terms.op(part) {
                    Op::Mul => terms.args(part)[0].is_number(),
                    op => op == Op::Sum || self.task.slots.contains_key(&part),
                });
                if let Some(size) = terms.as_number(step).filter(|_| is_linear) {
                    outcome = (op == Op::Le).then(|| terms.is_negative(step));
                    gap = size.to_f64().map(|size| (difference, size.abs()));
                }
            }
            for sign in [false, true].into_iter().filter(|&sign| outcome.is_none_or(|outcome| outcome == sign)) {
                let Some(node) = self.literal(bit, sign) else { continue };
                passed.push(node);
                if let Some((difference, step)) = gap {
                    let gap = self.task.gaps.entry(node).or_insert(Gap { difference, largest_step: step });
                    gap.largest_step = gap.largest_step.max(step);
                }
            }
        }
        passed
    }
}
