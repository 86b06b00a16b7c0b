//! `EU`, a least fixpoint: the states that reach a goal, found backwards a ring at a time.

use super::{Domain, Fixpoints, Mode, Rings, Stop, Trail};
use crate::error::Result;
use crate::verify::evidence::{Approach, Stage};
use crate::verify::model::{EdgeId, NodeId, Outcomes};

/// The first ring is the goal itself.
pub fn stages_of<D: Domain>(rings: &Rings<D>) -> impl Iterator<Item = Stage<D::Set>> {
    rings.iter().skip(1).map(|ring| Stage { region: ring.clone(), approach: Approach::Step })
}

impl<D: Domain> Fixpoints<'_, D> {
    /// The states with a path through `hold` to the goal.
    pub(super) fn reaching(
        &mut self,
        hold: &[D::Set],
        goal: &[D::Set],
        Trail { rings, stages, .. }: &mut Trail<D>,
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
            if !self.for_a_while(2, |this| this.add_inevitable(hold, goal, &mut guessed, stages))? {
                self.for_a_while(2, |this| this.add_approaching(hold, &mut guessed, stages).map(|()| false))?;
            }
            let adds_nothing = |this: &mut Self| {
                let new = this.graph.ids().map(|node| this.domain.beyond(node, &sets[node], &guessed[node]));
                Ok(new.collect::<Result<Vec<_>>>()?.concat().is_empty())
            };
            if !stages.is_empty() && self.for_a_while(2, adds_nothing)? {
                rings.clear();
                return Ok(guessed);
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

    /// The same as `until`, with each ring as a stage.
    pub fn until_by_stages(
        &mut self,
        hold: &[D::Set],
        sets: &mut [D::Set],
        stages: &mut Vec<Stage<D::Set>>,
        mode: Mode,
        stop: Stop,
    ) -> Result<bool> {
        let mut rings = Vec::new();
        let result = self.until(hold, sets, &mut rings, mode, stop);
        stages.extend(stages_of::<D>(&rings));
        result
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
}
