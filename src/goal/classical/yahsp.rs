//! Lookahead carries out as much of a relaxed plan as really works, and so leaps over many states at once.
//!
//! It helps greedy search where many parts of a goal are independent, by crossing the plateaus on which an estimate
//! stays level. It comes from the planner YAHSP: Vidal, "A Lookahead Strategy for Heuristic Search Planning", ICAPS
//! 2004.

use super::relaxation::Relaxation;
use super::task::{Condition, Node, OperatorId, Slot, State, Task};
use crate::logic::{Term, Terms};

/// Choosing each step takes a pass over the plan, so longer ones are cut.
const MAX_STEPS: usize = 400;

pub struct Lookahead<'a> {
    task: &'a Task,
    relaxation: &'a Relaxation,
    /// What the relaxed plan is yet to achieve, and by which operator. The cheapest first.
    pending: Vec<(Node, OperatorId)>,
    /// For each bit and value, how many pending operators need that.
    demand: Vec<[u32; 2]>,
    steps: usize,
}

impl<'a> Lookahead<'a> {
    pub fn new(task: &'a Task, relaxation: &'a Relaxation, plan: Vec<(Node, OperatorId)>) -> Self {
        let mut demand = vec![[0; 2]; 32 * task.initial.len()];
        let needs = plan.iter().flat_map(|&(_, operator)| needs(task, operator));
        needs.for_each(|(at, sign)| demand[at][usize::from(sign)] += 1);
        Lookahead { task, relaxation, pending: plan, demand, steps: 0 }
    }

    /// Moves the state on by one more operator, and gives that.
    pub fn advance(&mut self, terms: &mut Terms, state: &mut Vec<u32>) -> Option<OperatorId> {
        let (task, mut next) = (self.task, Vec::new());
        let applicable = self.pending.iter().enumerate().filter(|(_, step)| task.is_applicable(step.1, state));
        let mut applicable = applicable.map(|(at, step)| (at, step.1)).peekable();
        let first = applicable.peek().copied();
        let chosen = applicable.find(|step| !self.is_harmful(step.1)).or(first).or_else(|| self.substitute(state));
        let (done, operator) = chosen.filter(|_| self.steps < MAX_STEPS)?;
        task.apply(terms, operator, state, &mut next).then_some(())?;
        (*state, self.steps) = (next, self.steps + 1);
        let done = self.pending[done];
        for (_, dropped) in self.pending.extract_if(.., |step| *step == done || task.holds(step.0, state)) {
            needs(task, dropped).for_each(|(at, sign)| self.demand[at][usize::from(sign)] -= 1);
        }
        Some(operator)
    }

    /// Whether it undoes what another pending operator needs.
    fn is_harmful(&self, operator: OperatorId) -> bool {
        let effects = self.task.operators[operator.index()].effects.iter();
        effects.filter(|effect| effect.condition.is_empty()).any(|effect| {
            let Slot::Bit(at) = effect.slot else { return false };
            let lost = (at as usize, effect.value != Term::TRUE);
            self.demand[lost.0][usize::from(lost.1)] > needs(self.task, operator).any(|need| need == lost).into()
        })
    }

    /// Another operator that achieves something pending, such as a drive from where the truck is by now.
    fn substitute(&self, state: &State) -> Option<(usize, OperatorId)> {
        let Lookahead { task, relaxation, .. } = self;
        let holds = |&need: &Node| need == relaxation.start() || task.holds(need, state);
        self.pending.iter().enumerate().find_map(|(at, (node, _))| {
            let mut rules = relaxation.given_by[node.index()].iter().map(|&rule| rule as usize);
            Some((at, relaxation.operator[rules.find(|&rule| relaxation.needs[rule].iter().all(holds))?]?))
        })
    }
}

/// The bits that an operator's precondition fixes, with their values.
fn needs(task: &Task, operator: OperatorId) -> impl Iterator<Item = (usize, bool)> {
    task.operators[operator.index()].precondition.iter().filter_map(|node| match task.conditions[node.index()] {
        Condition::Literal(at, sign) => Some((at as usize, sign)),
        _ => None,
    })
}
