//! Greedy best-first search with deferred evaluation. It takes turns between queues that order the states by the FF
//! heuristic and by landmarks, and it favours helpful actions.
//!
//! It applies when any plan will do. It follows Richter and Westphal, "The LAMA Planner: Guiding Cost-Based Anytime
//! Planning with Landmarks", JAIR, 2010.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;
use rustc_hash::FxHashMap;

use super::ff::{Estimate, Estimator};
use super::landmarks::Landmarks;
use super::relaxation::{Lists, Relaxation};
use super::space::{End, Space, StateId, Way, check_size};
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
/// In states, for the careful search. Its plans are shorter.
const HEAD_START: usize = 1000;
/// So many steps of a leap take as long as expanding a state.
const STEPS_FOR_A_STATE: usize = 16;
const STATES_BETWEEN_LEAPS: usize = 16;
/// The other searches expand so many states for each that a scout does.
const STATES_FOR_A_SCOUTED: usize = 8;
/// The least number of states without progress after which a scout is given up.
const STALL: usize = 100;

#[derive(Clone, Copy, PartialEq)]
enum Style {
    Careful,
    /// Leaps, and tries the alternatives to helpful operators early.
    Bold,
    /// Is given up once it stalls. It goes by one plain estimate at a time, and each attempt shuffles the operators anew.
    Scout {
        attempt: u64,
    },
}

#[derive(Clone, Copy)]
enum Order {
    RelaxedPlan,
    Landmarks,
    /// First the states that hold something which none with the same estimates held.
    Novelty,
    /// Makes the search fair where there are endlessly many states.
    Breadth,
}

/// Which operators a queue tries. Each choice includes those before it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Choice {
    Helpful,
    Alternative,
    Any,
}

struct Queue {
    order: Order,
    choice: Choice,
    turns: i64,
    /// Each state with its rank, and how many of its operators were tried.
    entries: BinaryHeap<Reverse<(u64, StateId, u32)>>,
}

struct Search<'a> {
    task: &'a Task,
    estimator: Estimator<'a>,
    landmarks: &'a Landmarks<'a>,
    style: Style,
    random: Option<ChaCha8Rng>,
    /// The work done when an estimate last improved.
    last_progress: usize,
    bound: u32,
    /// How many states there were when the bound first cut a path.
    first_cut: Option<usize>,
    /// In states expanded, or what takes as long.
    work: usize,
    space: Space,
    /// For each state, its applicable operators by choice, and how many each choice has.
    operators: Lists<OperatorId>,
    counts: Vec<[u32; 3]>,
    passed: Lists<u32>,
    queues: [Queue; 6],
    /// By estimates, the bits that were seen set.
    seen: FxHashMap<[u32; 2], Vec<u32>>,
    least: [u32; 2],
    nearest: StateId,
    /// The number of states from which on a leap is due.
    next_leap: usize,
}

/// Paths longer than `bound` are cut. Since no state is met twice, finding nothing after that proves nothing.
///
/// A careful search and a bold one take turns, since each fails on tasks that are easy for the other: leaps deliver
/// parcels at once, but build towers on the wrong blocks. Either can make an early mistake that the estimates do not
/// show, and then drown in the states behind it. So a small share of the turns goes to scouts, which start afresh.
pub fn search(
    projector: &mut Projector,
    task: &Task,
    relaxation: &Relaxation,
    bound: u32,
    patience: usize,
) -> Result<End> {
    let landmarks = Landmarks::find(projector, task, relaxation)?;
    let new = |style| Search::new(task, relaxation, &landmarks, style, bound);
    let (mut careful, mut bold, mut scout) = (new(Style::Careful), None, None);
    let (mut attempt, mut scouted) = (0, 0);
    loop {
        if scout.take_if(|scout: &mut Search| scout.work - scout.last_progress > STALL * luby(attempt + 1)).is_some() {
            attempt += 1;
        }
        let bytes = careful.bytes() + bold.iter().chain(&scout).map(Search::bytes).sum::<usize>();
        let boldness = bold.as_ref().map_or(0, |bold: &Search| bold.work);
        let search = if bound != u32::MAX || careful.work <= HEAD_START + boldness {
            &mut careful
        } else if STATES_FOR_A_SCOUTED * (scouted + 1) < 2 * boldness {
            scouted += 1;
            scout.get_or_insert_with(|| new(Style::Scout { attempt }))
        } else {
            bold.get_or_insert_with(|| new(Style::Bold))
        };
        if let Some(end) = search.go_on(projector)? {
            return Ok(end);
        }
        let (count, least) = (search.space.ways.len(), search.least[0]);
        check_size(count, bytes)?;
        progress::report(|| format!("{count} states, the best about {least} actions from the goal"));
        if count > patience || search.first_cut.is_some_and(|then| count > then + PATIENCE_AT_BOUND) {
            return Ok(End::GaveUp);
        }
    }
}

/// 1, 1, 2, 1, 1, 2, 4, 1, …, counted from 1: the lengths of restarts that lose least when the best length is not known.
/// From Luby, Sinclair and Zuckerman, "Optimal Speedup of Las Vegas Algorithms", 1993.
fn luby(position: u64) -> usize {
    let power = position.ilog2();
    if (position + 1).is_power_of_two() { 1 << power } else { luby(position + 1 - (1 << power)) }
}

impl<'a> Search<'a> {
    fn new(task: &'a Task, relaxation: &'a Relaxation, landmarks: &'a Landmarks, style: Style, bound: u32) -> Self {
        let queue = |order, choice| Queue { order, choice, turns: 0, entries: BinaryHeap::new() };
        Search {
            task,
            estimator: Estimator::new(task, relaxation),
            landmarks,
            style,
            random: match style {
                Style::Scout { attempt } if attempt > 0 => Some(ChaCha8Rng::seed_from_u64(attempt)),
                _ => None,
            },
            last_progress: 0,
            bound,
            first_cut: None,
            work: 0,
            space: Space::new(task.initial.len()),
            operators: Lists::default(),
            counts: Vec::new(),
            passed: Lists::default(),
            queues: [
                queue(Order::RelaxedPlan, Choice::Helpful),
                queue(Order::Landmarks, if style == Style::Bold { Choice::Alternative } else { Choice::Helpful }),
                queue(Order::RelaxedPlan, Choice::Any),
                queue(Order::Landmarks, Choice::Any),
                queue(Order::Novelty, Choice::Any),
                queue(Order::Breadth, Choice::Any),
            ],
            seen: FxHashMap::default(),
            least: [u32::MAX; 2],
            nearest: StateId(0),
            next_leap: 0,
        }
    }

    /// Expands the next new state, and those that leaps from it reach.
    fn go_on(&mut self, projector: &mut Projector) -> Result<Option<End>> {
        let mut state = self.task.initial.clone();
        let mut new = match self.space.ways.is_empty() {
            true => Some((self.space.add(&state, Way::default()).0, self.landmarks.none_passed())),
            false => self.successor(projector, &mut state)?,
        };
        if new.is_none() {
            let exhausted = End::Exhausted(self.space.path_to(self.nearest));
            return Ok(Some(if self.first_cut.is_some() { End::GaveUp } else { exhausted }));
        }
        while let Some((id, passed)) = new.take() {
            if self.task.all_hold(&self.task.goal, &state) {
                return Ok(Some(End::Plan(self.space.path_to(id))));
            }
            projector.check_limits()?;
            self.work += 1;
            if self.expand(projector, id, &state, passed) {
                new = self.leap(projector, id, &mut state);
            }
        }
        Ok(None)
    }

    /// The first new state that a queue leads to, with the landmarks passed before it.
    fn successor(&mut self, projector: &mut Projector, state: &mut Vec<u32>) -> Result<Option<(StateId, Vec<u32>)>> {
        while let Some((from, operator)) = self.next_step() {
            projector.tick()?;
            let length = self.space.ways[from.index()].length + 1;
            if length > self.bound {
                self.first_cut.get_or_insert(self.space.ways.len());
            } else if self.task.apply(&mut projector.terms, operator, self.space.state(from), state)
                && let (id, true) = self.space.add(state, Way { by: Some((from, operator)), length })
            {
                return Ok(Some((id, self.passed[from.index()].to_vec())));
            }
        }
        Ok(None)
    }

    fn bytes(&self) -> usize {
        let words = self.operators.item_count() + self.passed.item_count() + self.seen.len() * self.task.initial.len();
        self.space.bytes() + 4 * words + 16 * self.queues.iter().map(|queue| queue.entries.len()).sum::<usize>()
    }

    /// Moves on from the state last expanded. Gives where that ends and the landmarks passed, if it is a new state.
    fn leap(&mut self, projector: &mut Projector, from: StateId, state: &mut Vec<u32>) -> Option<(StateId, Vec<u32>)> {
        let (mut leap, mut passed, mut path) = (self.estimator.leap(), self.passed[from.index()].to_vec(), Vec::new());
        while let Some(operator) = leap.advance(&mut projector.terms, state) {
            self.landmarks.pass(state, &mut passed);
            path.push(operator);
        }
        self.work += path.len() / STEPS_FOR_A_STATE;
        let length = self.space.ways[from.index()].length + path.len() as u32;
        let (id, is_new) = self.space.add(state, Way { by: Some((from, path.pop()?)), length });
        is_new.then(|| {
            self.space.leaps.insert(id, path);
            (id, passed)
        })
    }

    /// Gives whether a leap from the state is worth trying.
    fn expand(&mut self, projector: &mut Projector, id: StateId, state: &State, mut passed: Vec<u32>) -> bool {
        let (mut operators, mut counts, mut is_promising) = (Vec::new(), [0; 3], false);
        if let Some(Estimate { length, undone }) = self.estimator.estimate(&mut projector.terms, state) {
            let is_plain = matches!(self.style, Style::Scout { .. });
            let penalty = if is_plain { 0 } else { UNDONE_WEIGHT * undone };
            let estimates = [length, self.landmarks.remaining(state, &mut passed)].map(|h| h + penalty);
            let choice = |operator: &OperatorId| match &self.estimator {
                estimator if estimator.helpful.binary_search(operator).is_ok() => Choice::Helpful,
                estimator if estimator.alternatives.binary_search(operator).is_ok() => Choice::Alternative,
                _ => Choice::Any,
            };
            self.task.applicable(state, &mut operators);
            if let Some(random) = &mut self.random {
                operators.shuffle(random);
            }
            operators.sort_by_cached_key(choice);
            counts = [Choice::Helpful, Choice::Alternative, Choice::Any]
                .map(|widest| operators.partition_point(|operator| choice(operator) <= widest) as u32);
            is_promising = self.note_progress(id, estimates);
            let is_novel = self.is_novel(state, estimates);
            let [relaxed, landmarks] = estimates.map(u64::from);
            for queue in self.queues.iter_mut().filter(|queue| counts[queue.choice as usize] > 0) {
                let rank = match queue.order {
                    Order::RelaxedPlan if is_plain => relaxed,
                    Order::Landmarks if is_plain => landmarks,
                    Order::RelaxedPlan => relaxed << 32 | landmarks,
                    Order::Landmarks => landmarks << 32 | relaxed,
                    Order::Novelty if is_novel => landmarks << 32 | relaxed,
                    Order::Novelty => continue,
                    Order::Breadth => self.space.ways[id.index()].length.into(),
                };
                queue.entries.push(Reverse((rank, id, 0)));
            }
        }
        self.operators.push(&operators);
        self.counts.push(counts);
        self.passed.push(&passed);
        is_promising
    }

    /// Gives whether to leap: from each state that is nearer than all before, and now and then from one as near.
    fn note_progress(&mut self, id: StateId, estimates: [u32; 2]) -> bool {
        let is_due = estimates[0] == self.least[0] && id.index() >= self.next_leap;
        let leaps = self.style == Style::Bold && (is_due || estimates[0] < self.least[0]);
        if leaps {
            self.next_leap = id.index() + STATES_BETWEEN_LEAPS;
        }
        if estimates[0] < self.least[0] {
            self.nearest = id;
        }
        let least = [0, 1].map(|at| self.least[at].min(estimates[at]));
        if std::mem::replace(&mut self.least, least) != least {
            self.last_progress = self.work;
            self.queues.iter_mut().filter(|queue| queue.choice != Choice::Any).for_each(|queue| queue.turns -= BOOST);
        }
        leaps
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
        if tried + 1 == self.counts[id.index()][queue.choice as usize] {
            std::collections::binary_heap::PeekMut::pop(first);
        } else {
            first.0.2 += 1;
        }
        Some((id, operators[tried as usize]))
    }
}
