//! The search for any plan: lazy and greedy, taking turns between several orders of the states, in the manner of LAMA.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;

use super::End;
use super::landmarks::Landmarks;
use super::relaxation::{Lists, Relaxation};
use super::relaxed_plan::{Estimate, Estimator};
use super::space::{Space, StateId, Way};
use super::task::{OperatorId, State, Task};
use crate::error::Result;
use crate::progress;
use crate::projection::Projector;

/// The turns that the queues of helpful actions gain whenever an estimate improves.
const BOOST: i64 = 1000;
/// What a part of the goal counts for if it holds too early, and must be undone and done again.
const UNDONE_WEIGHT: u32 = 4;
/// Once a bound on the length has cut a path, a search for the shortest takes over after this many more states.
const PATIENCE_AT_BOUND: usize = 20_000;

#[derive(Clone, Copy)]
enum Order {
    RelaxedPlan,
    Landmarks,
    /// First the states that hold something which none with the same estimates held.
    Novelty,
    /// Makes the search fair where there are endlessly many states.
    Breadth,
}

struct Queue {
    order: Order,
    only_helpful: bool,
    turns: i64,
    /// Each state with its rank, and how many of its operators were tried.
    entries: BinaryHeap<Reverse<(u64, StateId, u32)>>,
}

struct Search<'a> {
    task: &'a Task,
    estimator: Estimator<'a>,
    landmarks: Landmarks<'a>,
    space: Space,
    /// For each state, its applicable operators with the helpful ones first, and how many those are.
    operators: Lists<OperatorId>,
    helpful_counts: Vec<u32>,
    passed: Lists<u32>,
    queues: [Queue; 6],
    /// By estimates, the bits that were seen set.
    seen: FxHashMap<[u32; 2], Vec<u32>>,
    least: [u32; 2],
    nearest: StateId,
}

/// Paths longer than `bound` are cut. Since no state is met twice, finding nothing after that proves nothing.
pub fn search(
    projector: &mut Projector,
    task: &Task,
    relaxation: &Relaxation,
    bound: u32,
    mut patience: usize,
) -> Result<End> {
    let queue = |order, only_helpful| Queue { order, only_helpful, turns: 0, entries: BinaryHeap::new() };
    let mut search = Search {
        task,
        estimator: Estimator::new(task, relaxation),
        landmarks: Landmarks::find(projector, task, relaxation)?,
        space: Space::new(task.initial.len()),
        operators: Lists::default(),
        helpful_counts: Vec::new(),
        passed: Lists::default(),
        queues: [
            queue(Order::RelaxedPlan, true),
            queue(Order::Landmarks, true),
            queue(Order::RelaxedPlan, false),
            queue(Order::Landmarks, false),
            queue(Order::Novelty, false),
            queue(Order::Breadth, false),
        ],
        seen: FxHashMap::default(),
        least: [u32::MAX; 2],
        nearest: StateId(0),
    };
    let (mut state, mut way, mut has_cut) = (task.initial.clone(), Some(Way::default()), false);
    while search.space.ways.len() <= patience {
        if let Some(way) = way
            && let (id, true) = search.space.add(&state, way)
        {
            if task.all_hold(&task.goal, &state) {
                return Ok(End::Plan(search.space.path_to(id)));
            }
            projector.check_limits()?;
            search.space.check_size(search.bytes())?;
            search.expand(projector, id, &state);
            progress::report(|| format!("{} states, the best about {} actions from the goal", id.0, search.least[0]));
        }
        let Some((from, operator)) = search.next_step() else {
            return Ok(if has_cut { End::GaveUp } else { End::Exhausted(search.space.path_to(search.nearest)) });
        };
        projector.tick()?;
        let length = search.space.ways[from.index()].length + 1;
        if length > bound {
            (has_cut, patience) = (true, patience.min(search.space.ways.len() + PATIENCE_AT_BOUND));
        }
        let exists =
            length <= bound && task.apply(&mut projector.terms, operator, search.space.state(from), &mut state);
        way = exists.then_some(Way { by: Some((from, operator)), length });
    }
    Ok(End::GaveUp)
}

impl Search<'_> {
    fn bytes(&self) -> usize {
        let words = self.operators.item_count() + self.passed.item_count() + self.seen.len() * self.task.initial.len();
        4 * words + 16 * self.queues.iter().map(|queue| queue.entries.len()).sum::<usize>()
    }

    fn expand(&mut self, projector: &mut Projector, id: StateId, state: &State) {
        let way = self.space.ways[id.index()];
        let mut passed =
            way.by.map_or_else(|| self.landmarks.none_passed(), |(from, _)| self.passed[from.index()].to_vec());
        let (mut operators, mut helpful_count) = (Vec::new(), 0);
        if let Some(Estimate { length, undone }) = self.estimator.estimate(&mut projector.terms, state) {
            let estimates = [length, self.landmarks.remaining(state, &mut passed)].map(|h| h + UNDONE_WEIGHT * undone);
            let is_unhelpful = |operator: &OperatorId| self.estimator.helpful.binary_search(operator).is_err();
            self.task.applicable(state, &mut operators);
            operators.sort_by_cached_key(is_unhelpful);
            helpful_count = operators.partition_point(|operator| !is_unhelpful(operator));
            self.note_progress(id, estimates);
            let is_novel = self.is_novel(state, estimates);
            let [relaxed, landmarks] = estimates.map(u64::from);
            for queue in &mut self.queues {
                let rank = match queue.order {
                    Order::RelaxedPlan => relaxed << 32 | landmarks,
                    Order::Landmarks => landmarks << 32 | relaxed,
                    Order::Novelty if is_novel => landmarks << 32 | relaxed,
                    Order::Novelty => continue,
                    Order::Breadth => way.length.into(),
                };
                if (if queue.only_helpful { helpful_count } else { operators.len() }) > 0 {
                    queue.entries.push(Reverse((rank, id, 0)));
                }
            }
        }
        self.operators.push(&operators);
        self.helpful_counts.push(helpful_count as u32);
        self.passed.push(&passed);
    }

    fn note_progress(&mut self, id: StateId, estimates: [u32; 2]) {
        if estimates[0] < self.least[0] {
            self.nearest = id;
        }
        let least = [0, 1].map(|at| self.least[at].min(estimates[at]));
        if std::mem::replace(&mut self.least, least) != least {
            self.queues.iter_mut().filter(|queue| queue.only_helpful).for_each(|queue| queue.turns -= BOOST);
        }
    }

    fn is_novel(&mut self, state: &State, estimates: [u32; 2]) -> bool {
        let seen = self.seen.entry(estimates).or_insert_with(|| vec![0; state.len()]);
        let new = seen.iter_mut().zip(state).map(|(seen, &word)| word & !std::mem::replace(seen, *seen | word));
        new.fold(0, |any, word| any | word) != 0
    }

    /// `None` once a queue that holds every step is empty.
    fn next_step(&mut self) -> Option<(StateId, OperatorId)> {
        self.queues.iter().find(|queue| matches!(queue.order, Order::Breadth))?.entries.peek()?;
        let queue = self.queues.iter_mut().filter(|queue| !queue.entries.is_empty()).min_by_key(|queue| queue.turns)?;
        queue.turns += if matches!(queue.order, Order::Breadth) { 4 } else { 1 };
        let mut first = queue.entries.peek_mut()?;
        let Reverse((_, id, tried)) = *first;
        let operators = &self.operators[id.index()];
        if tried + 1 == if queue.only_helpful { self.helpful_counts[id.index()] } else { operators.len() as u32 } {
            std::collections::binary_heap::PeekMut::pop(first);
        } else {
            first.0.2 += 1;
        }
        Some((id, operators[tried as usize]))
    }
}
