//! CTL by fixpoints, over a graph that may be unfinished and with fixpoints that may not converge.
//!
//! What is not known is rounded to the safe side, so each set is only ever used in the direction in which it is right.

mod acceleration;
mod diagrams;
mod domain;
mod layout;
mod ranking;
mod regression;
mod vocabulary;
mod walk;

use std::collections::BTreeSet;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::error::{Error, Result};
use crate::logic::{Term, deep};
use crate::verify::ctl::{Formula, FormulaId, Formulas};
use crate::verify::model::{EdgeId, Graph, NodeId};
pub use diagrams::Diagrams;
pub use domain::{Domain, fair_sets};
use domain::{Guess, Outcomes};
pub use regression::Regression;
pub use vocabulary::{Vocabulary, two_of};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Mode {
    /// Only states where the formula holds in every world.
    Must,
    /// Only states where it holds in some world. A world's choices are made along one path, and no more.
    Witness,
    /// All states where it holds in any world.
    May,
}

/// When a search backwards may end before it has found all.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stop {
    Never,
    /// At the first initial state.
    AtStart,
    /// Once it has all the initial states.
    AtEveryStart,
    /// After this many steps.
    After(usize),
}

impl Stop {
    /// For the formula under a negation.
    fn dual(self) -> Stop {
        match self {
            Stop::AtStart => Stop::AtEveryStart,
            Stop::AtEveryStart => Stop::AtStart,
            _ => Stop::Never,
        }
    }
}

/// One for each node.
pub type Sets<D> = Rc<Vec<<D as Domain>::Set>>;

/// The states that are 0, 1, 2, … steps from a goal, each ring sorted by node.
pub type Rings<D> = Vec<Vec<(NodeId, <D as Domain>::Set)>>;

pub struct Solution<D: Domain> {
    pub sets: Sets<D>,
    pub rings: Rings<D>,
    /// Whether nothing was rounded.
    pub is_exact: bool,
}

pub struct Fixpoints<'a, D: Domain> {
    pub domain: D,
    pub graph: &'a Graph,
    pub formulas: &'a Formulas,
    /// See `fair_sets`. Empty if none is assumed.
    pub fair: Vec<Vec<D::Set>>,
    /// The states whose steps are not all known.
    open: Vec<(NodeId, D::Set)>,
    /// The nodes from the far end back, and each node's rank among them.
    order: Vec<NodeId>,
    ranks: Vec<usize>,
    is_deterministic: bool,
    /// Whether no other fixpoint needs a share of the time.
    pub is_one_fixpoint: bool,
    done: FxHashMap<(FormulaId, Mode), Rc<Solution<D>>>,
    /// Counts the fixpoints that were not followed to their end.
    roundings: usize,
    /// Whether any of them was given up, and not just ended once it had told enough.
    pub has_given_up: bool,
    /// Why the last one was given up, unless for lack of time.
    pub obstacle: Option<String>,
    /// The most steps that one of them went back.
    pub depth: usize,
}

impl<'a, D: Domain> Fixpoints<'a, D> {
    pub fn new(mut domain: D, graph: &'a Graph, formulas: &'a Formulas) -> Result<Self> {
        let mut open = Vec::new();
        for node in graph.ids().filter(|&node| !graph.node(node).is_complete) {
            let all = domain.of(node, Term::TRUE)?;
            open.extend((!domain.is_empty(node, &all)?).then_some((node, all)));
        }
        let is_deterministic = domain.machine().is_deterministic();
        let (fair, done) = Default::default();
        // Formulas grow with every change, so there the nodes go level by level, which makes for fewer changes.
        let order: Vec<NodeId> = if D::IS_INFINITE { graph.ids().rev().collect() } else { graph.postorder() };
        let mut ranks = vec![0; order.len()];
        order.iter().enumerate().for_each(|(rank, &node)| ranks[node] = rank);
        Ok(Fixpoints {
            domain,
            graph,
            formulas,
            fair,
            open,
            order,
            ranks,
            is_deterministic,
            is_one_fixpoint: false,
            done,
            roundings: 0,
            has_given_up: false,
            obstacle: None,
            depth: 0,
        })
    }

    pub fn sets(&mut self, id: FormulaId, mode: Mode) -> Result<Sets<D>> {
        Ok(Rc::clone(&self.solve(id, mode, Stop::Never)?.sets))
    }

    /// `stop` is for those who ask only about the start.
    pub fn solve(&mut self, id: FormulaId, mode: Mode, stop: Stop) -> Result<Rc<Solution<D>>> {
        let modes_agree =
            |other| self.is_deterministic || (![mode, other].contains(&Mode::Must) && self.formulas.is_linear(id));
        let is_usable = |other: Mode, found: &Solution<D>| {
            other == mode || (found.is_exact && self.open.is_empty() && modes_agree(other))
        };
        let known = [mode, Mode::Witness, Mode::Must, Mode::May]
            .into_iter()
            .find_map(|other| self.done.get(&(id, other)).filter(|found| is_usable(other, found)));
        if let Some(known) = known {
            self.roundings += usize::from(!known.is_exact);
            return Ok(Rc::clone(known));
        }
        let (roundings, mut rings) = (self.roundings, Vec::new());
        let sets = deep(|| self.evaluate(id, mode, stop, &mut rings))?;
        let solution = Rc::new(Solution { sets: Rc::new(sets), rings, is_exact: roundings == self.roundings });
        self.done.insert((id, mode), Rc::clone(&solution));
        Ok(solution)
    }

    /// The mode of the parts of a formula that lie off the one path of a witness.
    pub fn aside(mode: Mode) -> Mode {
        if mode == Mode::Witness { Mode::Must } else { mode }
    }

    /// The part of a conjunction along which a witness goes on.
    pub fn spine(&self, parts: &[FormulaId]) -> Option<FormulaId> {
        parts.iter().copied().rfind(|&part| !matches!(self.formulas[part], Formula::State(_) | Formula::Not(_)))
    }

    fn evaluate(&mut self, id: FormulaId, mode: Mode, stop: Stop, rings: &mut Rings<D>) -> Result<Vec<D::Set>> {
        let graph = self.graph;
        match self.formulas[id] {
            Formula::State(formula) => self.each(|domain, node| {
                let known = graph.state(domain.machine(), node, formula)?;
                domain.of(node, known.unwrap_or(Term::bool(mode == Mode::May)))
            }),
            Formula::Not(inner) => {
                let inner = self.solve(inner, if mode == Mode::May { Mode::Must } else { Mode::May }, stop.dual())?;
                self.each(|domain, node| domain.not(node, &inner.sets[node]))
            }
            Formula::And(ref parts) => {
                let (spine, mut all) = (self.spine(parts), self.each(|domain, node| domain.of(node, Term::TRUE))?);
                for &part in parts {
                    let part = self.sets(part, if Some(part) == spine { mode } else { Self::aside(mode) })?;
                    all = self.each(|domain, node| domain.and(&all[node], &part[node]))?;
                }
                Ok(all)
            }
            Formula::Or(ref parts) => {
                let parts = parts.iter().map(|&part| Ok(Rc::clone(&self.solve(part, mode, stop)?.sets)));
                let parts: Vec<Sets<D>> = parts.collect::<Result<_>>()?;
                self.each(|domain, node| domain.or(&parts.iter().map(|part| part[node].clone()).collect::<Vec<_>>()))
            }
            Formula::Exists(var, body) => {
                let body = self.solve(body, mode, stop)?;
                self.each(|domain, node| domain.exists(var, &body.sets[node]))
            }
            Formula::Next(inner) => {
                let (inner, all) = (self.sets(inner, mode)?, self.each(|domain, node| domain.of(node, Term::TRUE))?);
                let next = graph.ids().map(|node| self.before(node, &inner, mode, None)).collect::<Result<_>>()?;
                self.with_open(next, &all, mode)
            }
            Formula::Until(hold, goal) => {
                let (hold, goal) = (self.sets(hold, Self::aside(mode))?, self.sets(goal, mode)?);
                let goal = self.with_open(goal.to_vec(), &hold, mode)?;
                self.reaching(&hold, &goal, rings, mode, stop)
            }
            Formula::Always(hold) => {
                let hold = self.sets(hold, Self::aside(mode))?;
                self.always(&hold, mode)
            }
        }
    }

    pub fn each(&mut self, mut set: impl FnMut(&mut D, NodeId) -> Result<D::Set>) -> Result<Vec<D::Set>> {
        let at = |node| self.domain.machine().tick().and_then(|()| set(&mut self.domain, node));
        self.graph.ids().map(at).collect()
    }

    /// From an open state, anything may follow.
    fn with_open(&mut self, mut sets: Vec<D::Set>, within: &[D::Set], mode: Mode) -> Result<Vec<D::Set>> {
        for (node, open) in self.open.iter().filter(|_| mode == Mode::May) {
            let open = self.domain.and(open, &within[*node])?;
            sets[*node] = self.domain.or(&[sets[*node].clone(), open])?;
        }
        Ok(sets)
    }

    /// Runs a fixpoint that may not converge for one in `share` parts of the time left. Gives whether it ended.
    pub fn for_a_while(&mut self, share: u32, job: impl FnOnce(&mut Self) -> Result<bool>) -> Result<bool> {
        let whole = self.domain.machine().deadline().clone();
        if D::IS_INFINITE {
            *self.domain.machine().deadline() = whole.part(share);
        }
        let result = job(self);
        let was_late = std::mem::replace(self.domain.machine().deadline(), whole).check().is_err();
        let is_done = match result {
            Err(Error::Undecided(reason)) if D::IS_INFINITE => {
                self.has_given_up = true;
                self.obstacle = (!was_late).then_some(reason).or(self.obstacle.take());
                false
            }
            other => other?,
        };
        self.roundings += usize::from(!is_done);
        Ok(is_done)
    }

    fn outcomes(&self, mode: Mode) -> Outcomes {
        if mode == Mode::Must && !self.is_deterministic { Outcomes::Every } else { Outcomes::Some }
    }

    /// The states of a node with a step into the sets. It must be fair to the process, if one is given.
    pub fn before(&mut self, node: NodeId, sets: &[D::Set], mode: Mode, process: Option<usize>) -> Result<D::Set> {
        let (mut parts, nothing) = (Vec::new(), self.domain.constant(false));
        for id in self.graph.node(node).outgoing.clone().filter(|&id| sets[self.graph.edges[id].to] != nothing) {
            self.domain.machine().tick()?;
            let before = self.domain.before(id, &sets[self.graph.edges[id].to], self.outcomes(mode))?;
            parts.push(match process {
                Some(process) => self.domain.and(&before, &self.fair[process][id])?,
                None => before,
            });
        }
        self.domain.or(&parts)
    }

    /// The states with a path through `hold` to the goal.
    fn reaching(
        &mut self,
        hold: &[D::Set],
        goal: &[D::Set],
        rings: &mut Rings<D>,
        mode: Mode,
        stop: Stop,
    ) -> Result<Vec<D::Set>> {
        let (mut sets, mut has_ended) = (goal.to_vec(), false);
        let is_done = self.for_a_while(if self.is_one_fixpoint { 1 } else { 3 }, |this| {
            this.until(hold, &mut sets, rings, mode, stop).inspect(|_| has_ended = true)
        })?;
        self.depth = self.depth.max(if has_ended { 0 } else { rings.len().saturating_sub(2) });
        let may_guess = !has_ended && !self.is_one_fixpoint;
        if mode == Mode::May && !is_done {
            sets = self.each(|domain, node| domain.or(&[hold[node].clone(), goal[node].clone()]))?;
            if may_guess {
                self.for_a_while(3, |this| this.remove_cut_off(hold, goal, &mut sets).map(|()| false))?;
            }
        } else if mode == Mode::Must && may_guess {
            // The many rings found so far would slow down every check.
            let mut guessed = goal.to_vec();
            if !self.for_a_while(2, |this| this.add_inevitable(hold, goal, &mut guessed))? {
                self.for_a_while(2, |this| this.add_approaching(hold, &mut guessed).map(|()| false))?;
            }
            return self.each(|domain, node| domain.or(&[guessed[node].clone(), sets[node].clone()]));
        }
        Ok(sets)
    }

    /// Grows the sets backwards through `hold`, a ring at a time. Gives whether nothing more can be added.
    pub fn until(
        &mut self,
        hold: &[D::Set],
        sets: &mut [D::Set],
        rings: &mut Rings<D>,
        mode: Mode,
        stop: Stop,
    ) -> Result<bool> {
        let (nothing, outcomes) = (self.domain.constant(false), self.outcomes(mode));
        let mut ring = Vec::new();
        for node in self.graph.ids() {
            ring.extend(self.domain.beyond(node, &sets[node], &nothing)?.into_iter().map(|piece| (node, piece)));
        }
        rings.push(ring);
        while let Some(last) = rings.last().filter(|ring| !ring.is_empty()).cloned() {
            if stop == Stop::After(rings.len() - 1) {
                return Ok(false);
            }
            if last[0].0 == 0 && self.has_enough(&sets[0], stop)? {
                return Ok(false);
            }
            // All outcomes together may lie in the set without lying in its newest ring.
            let is_whole = outcomes == Outcomes::Every;
            let targets =
                last.into_iter().map(|(node, piece)| (node, if is_whole { sets[node].clone() } else { piece }));
            let mut ring = Vec::new();
            let result = self.ring(targets.collect(), hold, sets, &mut ring, outcomes);
            // A ring that was cut short is in the sets, so a witness must find it.
            ring.sort_by_key(|entry| entry.0);
            rings.push(ring);
            result?;
        }
        Ok(true)
    }

    /// Whether a search that has found this set at the first node may stop.
    fn has_enough(&mut self, found: &D::Set, stop: Stop) -> Result<bool> {
        match stop {
            Stop::AtStart => Ok(self.domain.begin(found)?.is_some()),
            Stop::AtEveryStart => {
                let others = self.domain.not(0, found)?;
                Ok(self.domain.begin(&others)?.is_none())
            }
            Stop::Never | Stop::After(_) => Ok(false),
        }
    }

    fn ring(
        &mut self,
        targets: Vec<(NodeId, D::Set)>,
        hold: &[D::Set],
        sets: &mut [D::Set],
        ring: &mut Vec<(NodeId, D::Set)>,
        outcomes: Outcomes,
    ) -> Result<()> {
        let (graph, nothing) = (self.graph, self.domain.constant(false));
        let mut steps: Vec<(EdgeId, &D::Set)> = targets
            .iter()
            .flat_map(|(node, set)| graph.node(*node).incoming.iter().map(move |&id| (id, set)))
            .collect();
        steps.retain(|step| hold[graph.edges[step.0].from] != nothing);
        steps.sort_by_key(|step| step.0);
        for group in steps.chunk_by(|a, b| graph.edges[a.0].from == graph.edges[b.0].from && !D::IS_INFINITE) {
            let (node, mut parts) = (graph.edges[group[0].0].from, Vec::new());
            for &(id, set) in group {
                self.domain.machine().tick()?;
                parts.push(self.domain.before(id, set, outcomes)?);
            }
            let before = self.domain.or(&parts)?;
            let before = self.domain.and(&before, &hold[node])?;
            for piece in self.domain.beyond(node, &before, &sets[node])? {
                sets[node] = self.domain.or(&[sets[node].clone(), piece.clone()])?;
                ring.push((node, piece));
            }
        }
        Ok(())
    }

    fn always(&mut self, hold: &[D::Set], mode: Mode) -> Result<Vec<D::Set>> {
        let (mut sets, none) = (hold.to_vec(), vec![self.domain.constant(false); hold.len()]);
        if self.for_a_while(3, |this| this.shrink(hold, &mut sets, mode, usize::MAX))? {
            return Ok(sets);
        }
        let is_transient = |this: &mut Self| {
            let nodes = this.leaving(hold, Vec::new())?;
            nodes.iter().for_each(|&node| sets[node] = none[node].clone());
            Ok(nodes.len() == hold.len())
        };
        if self.open.is_empty() && self.for_a_while(2, is_transient)? {
            self.roundings -= 1;
            return Ok(none);
        } else if mode != Mode::May {
            let mut found = none;
            self.for_a_while(2, |this| this.add_recurrent(hold, &mut found, mode).map(|()| false))?;
            return Ok(found);
        } else if self.open.is_empty() {
            self.for_a_while(2, |this| {
                this.remove_transient(hold, &mut sets)?;
                this.shrink(&sets.clone(), &mut sets, mode, hold.len())
            })?;
        }
        Ok(sets)
    }

    /// Shrinks the sets to the states with a fair path that stays in `hold`. Gives false after too many changes.
    pub fn shrink(&mut self, hold: &[D::Set], sets: &mut [D::Set], mode: Mode, mut changes: usize) -> Result<bool> {
        let (graph, nothing) = (self.graph, self.domain.constant(false));
        let escapes = self.with_open(vec![nothing.clone(); hold.len()], hold, mode)?;
        let mut pending: BTreeSet<usize> = graph.ids().collect();
        while !pending.is_empty() {
            // Sweeps from the far end, so that a change travels back along a path in one sweep.
            let mut from = 0;
            while let Some(rank) = pending.range(from..).next().copied() {
                // Finite sets stay smaller if each inner loop is settled before the one around it.
                from = if D::IS_INFINITE { rank + 1 } else { 0 };
                pending.remove(&rank);
                let node = self.order[rank];
                if sets[node] == nothing {
                    continue;
                }
                let next = self.before(node, sets, mode, None)?;
                let kept = self.domain.or(&[next, escapes[node].clone()])?;
                let within = if self.fair.is_empty() { &hold[node] } else { &sets[node] };
                let kept = self.domain.and(within, &kept)?;
                if self.replace(node, sets, kept, &mut pending)? {
                    let Some(left) = changes.checked_sub(1) else { return Ok(false) };
                    changes = left;
                }
            }
            for process in 0..if pending.is_empty() { self.fair.len() } else { 0 } {
                let fair = graph.ids().map(|node| self.fair_step(node, sets, mode, process));
                let fair: Vec<D::Set> = fair.collect::<Result<_>>()?;
                let mut served = self.with_open(fair, sets, mode)?;
                self.until(sets, &mut served, &mut Vec::new(), mode, Stop::Never)?;
                for (node, kept) in served.into_iter().enumerate() {
                    changes = changes.saturating_sub(usize::from(self.replace(node, sets, kept, &mut pending)?));
                }
            }
        }
        Ok(true)
    }

    /// The states in the sets with a step that stays in them and is fair to the process.
    pub fn fair_step(&mut self, node: NodeId, sets: &[D::Set], mode: Mode, process: usize) -> Result<D::Set> {
        let before = self.before(node, sets, mode, Some(process))?;
        self.domain.and(&sets[node], &before)
    }

    /// Replaces a set by a part of it, and gives whether that is smaller.
    fn replace(
        &mut self,
        node: NodeId,
        sets: &mut [D::Set],
        kept: D::Set,
        pending: &mut BTreeSet<usize>,
    ) -> Result<bool> {
        if kept == sets[node] {
            return Ok(false);
        }
        let outside = self.domain.not(node, &kept)?;
        let lost = self.domain.and(&sets[node], &outside)?;
        if self.domain.is_empty(node, &lost)? {
            return Ok(false);
        }
        sets[node] = if self.domain.is_empty(node, &kept)? { self.domain.constant(false) } else { kept };
        pending.extend(self.graph.node(node).incoming.iter().map(|&id| self.ranks[self.graph.edges[id].from]));
        Ok(true)
    }
}
