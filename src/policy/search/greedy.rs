//! Greedy search builds a policy from weak plans: ways to the end that suppose favourable results. It follows one as
//! far as its first fork, and solves each outcome of that in turn. Where an outcome has no plan, it looks for another way.
//!
//! A weak plan may also end in any plan that is complete already, which keeps policies small. The scheme is that of
//! Muise, Belle and McIlraith, "Computing Contingent Plans via Fully Observable Non-Deterministic Planning", AAAI 2014.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use indexmap::IndexMap;
use indexmap::map::Entry;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::space::{Library, Move, Space, Trail};
use crate::error::Result;
use crate::logic::deep;
use crate::policy::graph::Case;
use crate::progress;

/// A blind search goes deep for most of its turns after this many.
const BREADTH_HEAD_START: usize = 40;
/// Longer weak plans are not searched for steps that they can do without.
const MAX_TRIMMED: usize = 300;

/// How a greedy search goes about it. The size of the policy depends on this, but not whether there is one.
#[derive(Clone, Copy)]
pub struct Manner {
    /// How many beliefs a first search for a weak plan may expand.
    pub patience: usize,
    /// How many are looked at for a way into a complete plan that needs no fork.
    pub reach: usize,
    /// Whether the outcome that a weak plan supposes is solved after the others.
    pub is_pessimistic: bool,
    /// Whether the estimates say little.
    pub is_blind: bool,
}

/// A weak plan.
struct Way<S> {
    trail: Trail<S>,
    /// The node that serves the belief at its end.
    end: usize,
}

/// A weak plan's moves, each with the belief before it and the case that it supposes.
type Strides<S> = Vec<(<S as Space>::Belief, Move<<S as Space>::Belief, <S as Space>::Step>, Case)>;
/// Beliefs, each with the position of the one before it and the step from there.
type Visits<S> = IndexMap<<S as Space>::Belief, Option<(usize, <S as Space>::Step, Case)>, FxBuildHasher>;

pub struct Greedy<'a, 'b, S: Space> {
    library: &'a mut Library<'b, S>,
    manner: Manner,
    failed: FxHashSet<S::Belief>,
    failures: usize,
    /// The beliefs being solved. A plan never needs to come back to one, so they count as failed meanwhile.
    open: FxHashSet<S::Belief>,
    counted_as_failed: FxHashSet<S::Belief>,
    /// The last belief that was found to have no way at all.
    hopeless: Option<S::Belief>,
    trail: Trail<S::Step>,
    /// The longest trail to a belief with no plan.
    pub dead_end: Trail<S::Step>,
    /// Whether something failed only for want of patience.
    pub has_given_up: bool,
    /// Whether something may have failed for leading back to a belief that was solved later.
    pub was_misled: bool,
    /// Whether it has seen all that can be reached from the start with no fork, and found no plan there.
    pub must_branch: bool,
}

fn trail_to<S: Space>(visits: &Visits<S>, at: usize) -> Trail<S::Step> {
    let back = std::iter::successors(visits[at].as_ref(), |(from, ..)| visits[*from].as_ref());
    let mut trail = Vec::from_iter(back.map(|(_, step, case)| (step.clone(), *case)));
    trail.reverse();
    trail
}

impl<'a, 'b, S: Space> Greedy<'a, 'b, S> {
    pub fn new(library: &'a mut Library<'b, S>, manner: Manner) -> Self {
        let (failed, failures, open, counted_as_failed, hopeless, trail, dead_end) = Default::default();
        let (has_given_up, was_misled, must_branch) = Default::default();
        Greedy {
            library,
            manner,
            failed,
            failures,
            open,
            counted_as_failed,
            hopeless,
            trail,
            dead_end,
            has_given_up,
            was_misled,
            must_branch,
        }
    }

    pub fn run(&mut self, start: &S::Belief) -> Result<Option<usize>> {
        self.solve(start, None)
    }

    fn solve(&mut self, start: &S::Belief, hint: Option<Way<S::Step>>) -> Result<Option<usize>> {
        if let served @ Some(_) = self.library.serving(start, u32::MAX)? {
            return Ok(served);
        } else if self.has_failed(start) {
            return Ok(None);
        }
        progress::report(|| format!("{} nodes, {} forks deep", self.library.graph.nodes.len(), self.open.len()));
        self.open.insert(start.clone());
        let found = deep(|| self.try_ways(start, hint))?;
        self.open.remove(start);
        match found {
            Some(node) => {
                self.was_misled |= self.counted_as_failed.contains(start);
                self.library.solved.insert(start.clone(), node);
            }
            None => {
                self.failures += 1;
                self.failed.insert(start.clone());
            }
        }
        Ok(found)
    }

    fn has_failed(&mut self, belief: &S::Belief) -> bool {
        let is_open = self.open.contains(belief);
        if is_open {
            self.counted_as_failed.insert(belief.clone());
        }
        is_open || self.failed.contains(belief)
    }

    fn try_ways(&mut self, start: &S::Belief, mut hint: Option<Way<S::Step>>) -> Result<Option<usize>> {
        hint = self.way_without_fork(start)?.or(hint);
        while self.failures.max(self.open.len()) <= self.manner.patience / 4 {
            let is_hinted = hint.is_some();
            let Some(way) = (if is_hinted { hint.take() } else { self.weak_plan(start)? }) else { return Ok(None) };
            let Some(strides) = self.replay(start, &way.trail, way.end)? else {
                if is_hinted { continue } else { break }
            };
            let strides = self.trimmed(start, strides, way.end)?;
            if let found @ Some(_) = self.build(&strides, way.end)? {
                return Ok(found);
            } else if let Some(later) = self.hopeless.clone()
                && self.is_doomed_with(start, &later)?
            {
                return Ok(None);
            }
        }
        self.has_given_up = true;
        Ok(None)
    }

    /// Whether the worlds of a later belief were without hope already.
    fn is_doomed_with(&mut self, start: &S::Belief, later: &S::Belief) -> Result<bool> {
        let Some(narrowed) = self.library.space.narrowed(start, later)? else { return Ok(false) };
        Ok(self.failed.contains(&narrowed) || self.library.space.estimate(&narrowed)?.is_none())
    }

    /// Solves the outcomes of the first fork, and makes the nodes for the strides up to it.
    fn build(&mut self, strides: &Strides<S>, mut node: usize) -> Result<Option<usize>> {
        let fork = strides.iter().position(|stride| stride.2 != Case::Any).unwrap_or(strides.len());
        let trail_of = |strides: &[(_, Move<_, S::Step>, Case)]| {
            Vec::from_iter(strides.iter().map(|(_, by, case)| (by.step.clone(), *case)))
        };
        if let Some((before, by, supposed)) = strides.get(fork) {
            let mut order = Vec::from_iter(by.branches.iter().enumerate());
            order.sort_by_key(|(_, branch)| (branch.0 == *supposed) == self.manner.is_pessimistic);
            let (mut next, length) = (vec![(Case::Any, node); order.len()], self.trail.len());
            for (at, (case, belief)) in order {
                let hint = (case == supposed).then(|| Way { trail: trail_of(&strides[fork + 1..]), end: node });
                self.trail.extend(trail_of(&strides[..fork]).into_iter().chain([(by.step.clone(), *case)]));
                let solved = self.solve(belief, hint)?;
                self.trail.truncate(length);
                let Some(solved) = solved else { return Ok(None) };
                next[at] = (*case, solved);
            }
            node = self.library.join(before, by, next)?;
        }
        for (before, by, _) in strides[..fork].iter().rev() {
            node = match self.library.serving(before, u32::MAX)? {
                Some(served) => served,
                None => self.library.add(before, &by.step, vec![(Case::Any, node)])?,
            };
        }
        Ok(Some(node))
    }

    /// The steps that can still be taken, without those that go in a circle, if they come to where `end` serves.
    fn replay(&mut self, start: &S::Belief, trail: &[(S::Step, Case)], end: usize) -> Result<Option<Strides<S>>> {
        let (mut strides, mut now) = (IndexMap::<_, _, FxBuildHasher>::default(), start.clone());
        for (step, supposed) in trail {
            let Some(by) = self.library.space.move_by(&now, step)? else { continue };
            let taken = match (*supposed, &by.whole) {
                (Case::Any, Some(whole)) => Some((Case::Any, whole)),
                _ => by.outcomes().find(|outcome| outcome.0 == Case::Any || outcome.0 == *supposed),
            };
            let Some((case, after)) = taken.map(|(case, after)| (case, after.clone())) else { return Ok(None) };
            if case != Case::Any && by.branches.iter().any(|branch| self.has_failed(&branch.1)) {
                return Ok(None);
            }
            strides.insert(std::mem::replace(&mut now, after), (by, case));
            strides.truncate(strides.get_index_of(&now).unwrap_or(usize::MAX));
        }
        let Library { space, graph, solved } = &mut *self.library;
        let arrives = solved.get(&now) == Some(&end) || space.serves(graph, end, &now)?;
        Ok(arrives.then(|| strides.into_iter().map(|(before, (by, case))| (before, by, case)).collect()))
    }

    /// Leaves out each step up to the first fork that the rest can do without. A needless fork doubles the work.
    fn trimmed(&mut self, start: &S::Belief, mut strides: Strides<S>, end: usize) -> Result<Strides<S>> {
        let mut at = 0;
        while at < strides.len() && strides.len() <= MAX_TRIMMED {
            let mut trail = Vec::from_iter(strides.iter().map(|(_, by, case)| (by.step.clone(), *case)));
            let (_, case) = trail.remove(at);
            match self.replay(start, &trail, end)? {
                Some(shorter) => strides = shorter,
                None if case != Case::Any => break,
                None => at += 1,
            }
        }
        Ok(strides)
    }

    /// Breadth first, and not far.
    fn way_without_fork(&mut self, start: &S::Belief) -> Result<Option<Way<S::Step>>> {
        let mut visits = Visits::<S>::from_iter([(start.clone(), None)]);
        for at in 0..self.manner.reach {
            let Some((belief, _)) = visits.get_index(at) else {
                self.must_branch |= self.open.len() == 1;
                break;
            };
            let belief = belief.clone();
            if let Some(end) = self.library.serving(&belief, u32::MAX)? {
                return Ok(Some(Way { trail: trail_to::<S>(&visits, at), end }));
            }
            for by in self.library.space.moves(&belief, false)?.iter() {
                if let Some(whole) = &by.whole {
                    visits.entry(whole.clone()).or_insert_with(|| Some((at, by.step.clone(), Case::Any)));
                }
            }
        }
        Ok(None)
    }

    fn note_dead_end(&mut self, trail: Trail<S::Step>) {
        if self.trail.len() + trail.len() > self.dead_end.len() {
            self.dead_end = [self.trail.clone(), trail].concat();
        }
    }

    /// Best first, by moves of which no outcome has failed. If there is none, all that it met has failed too.
    fn weak_plan(&mut self, start: &S::Belief) -> Result<Option<Way<S::Step>>> {
        let mut visits = Visits::<S>::from_iter([(start.clone(), None)]);
        let (mut best, mut newest) = (BinaryHeap::from([Reverse((0, 0))]), Vec::new());
        let (mut expanded, mut nearest) = (FxHashSet::default(), (u64::MAX, Reverse(0)));
        for turn in 0..self.manner.patience {
            let goes_deep = self.manner.is_blind && turn > BREADTH_HEAD_START && turn % 8 != 0;
            let mut queue =
                std::iter::from_fn(|| if goes_deep { newest.pop() } else { best.pop().map(|entry| entry.0.1) });
            let Some(at) = queue.find(|&at| expanded.insert(at)) else {
                self.note_dead_end(trail_to::<S>(&visits, nearest.1.0));
                self.hopeless = Some(start.clone());
                self.failed.extend(visits.into_keys());
                return Ok(None);
            };
            let (belief, known) = (visits.get_index(at).expect("a visit made").0.clone(), visits.len());
            if let Some(end) = self.library.serving(&belief, u32::MAX)? {
                return Ok(Some(Way { trail: trail_to::<S>(&visits, at), end }));
            }
            let mut outcomes = Vec::new();
            for by in self.library.space.moves(&belief, true)?.iter() {
                let (count, mut lost) = (outcomes.len(), None);
                for (case, after) in by.outcomes() {
                    if self.has_failed(after) {
                        lost = Some((case, after));
                    } else if !visits.contains_key(after) {
                        match self.library.space.estimate(after)? {
                            Some(estimate) => outcomes.push((estimate, after.clone(), by.step.clone(), case)),
                            None => lost = Some((case, after)),
                        }
                    }
                }
                let Some((case, after)) = lost else { continue };
                outcomes.truncate(count);
                if case != Case::Any && self.is_doomed_with(start, after)? {
                    self.note_dead_end([trail_to::<S>(&visits, at), vec![(by.step.clone(), case)]].concat());
                    self.hopeless = Some(after.clone());
                    return Ok(None);
                } else if case != Case::Any && by.whole.as_ref() == Some(&belief) {
                    // The move only sensed, so a plan for this belief would be one for that outcome.
                    self.failed.insert(belief.clone());
                    outcomes.clear();
                    break;
                }
            }
            for (estimate, after, step, case) in outcomes {
                if let Entry::Vacant(entry) = visits.entry(after) {
                    nearest = nearest.min((estimate, Reverse(entry.index())));
                    best.push(Reverse((estimate, entry.index())));
                    entry.insert(Some((at, step, case)));
                }
            }
            newest.extend((known..visits.len()).rev().filter(|_| self.manner.is_blind));
        }
        self.has_given_up = true;
        Ok(None)
    }
}
