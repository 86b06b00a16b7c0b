//! `EG`, a greatest fixpoint: the states with a fair path that stays in a set (Emerson and Lei).

use std::collections::BTreeSet;

use super::{Domain, Fixpoints, Mode, Stop};
use crate::error::Result;
use crate::verify::evidence::{Layer, Ranking};
use crate::verify::model::{NodeId, fairness};

impl<D: Domain> Fixpoints<'_, D> {
    pub(super) fn always(
        &mut self,
        hold: &[D::Set],
        mode: Mode,
        layers: &mut Vec<Layer<D::Set>>,
    ) -> Result<Vec<D::Set>> {
        let (mut sets, none) = (hold.to_vec(), vec![self.domain.constant(false); hold.len()]);
        if self.for_a_while(3, |this| this.shrink(hold, &mut sets, layers, mode, usize::MAX))? {
            return Ok(sets);
        }
        let is_transient = |this: &mut Self| {
            let (nodes, layer) = this.leaving(hold, Vec::new())?;
            nodes.iter().for_each(|&node| sets[node] = none[node].clone());
            // It rests on no other layer, and may make the many before it needless.
            layers.insert(0, layer);
            Ok(nodes.len() == hold.len())
        };
        if self.open.is_empty() && self.for_a_while(2, is_transient)? {
            self.roundings -= 1;
            layers.truncate(1);
            return Ok(none);
        } else if mode != Mode::May {
            let mut found = none;
            self.for_a_while(2, |this| this.add_recurrent(hold, &mut found, mode).map(|()| false))?;
            return Ok(found);
        } else if self.open.is_empty() {
            self.for_a_while(2, |this| {
                this.remove_transient(hold, &mut sets, layers)?;
                this.shrink(&sets.clone(), &mut sets, layers, mode, hold.len())
            })?;
        }
        Ok(sets)
    }

    /// Shrinks the sets to the states with a fair path that stays in `hold`. Gives false after too many changes.
    pub fn shrink(
        &mut self,
        hold: &[D::Set],
        sets: &mut [D::Set],
        layers: &mut Vec<Layer<D::Set>>,
        mode: Mode,
        mut changes: usize,
    ) -> Result<bool> {
        let (graph, nothing) = (self.graph, self.domain.constant(false));
        let escapes = self.with_open(vec![nothing.clone(); hold.len()], hold, mode)?;
        let mut pending: BTreeSet<usize> = graph.ids().collect();
        let processes = fairness::processes(graph.edges.iter().filter(|_| !self.fair.is_empty()));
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
                if let Some(layer) = self.replace(sets, vec![(node, kept)], Ranking::Impossible, &mut pending)? {
                    layers.push(layer);
                    let Some(left) = changes.checked_sub(1) else { return Ok(false) };
                    changes = left;
                }
            }
            if !pending.is_empty() {
                continue;
            }
            for (at, &process) in processes.iter().enumerate() {
                let fair = graph.ids().map(|node| self.fair_step(node, sets, mode, at));
                let fair: Vec<D::Set> = fair.collect::<Result<_>>()?;
                let mut served = self.with_open(fair, sets, mode)?;
                self.until(sets, &mut served, &mut Vec::new(), mode, Stop::Never)?;
                let unfair = Ranking::Unfair(process.into());
                if let Some(layer) =
                    self.replace(sets, served.into_iter().enumerate().collect(), unfair, &mut pending)?
                {
                    changes = changes.saturating_sub(layer.region.len());
                    layers.push(layer);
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

    /// Replaces sets by parts of them, all or none, and gives what they lose by that.
    fn replace(
        &mut self,
        sets: &mut [D::Set],
        parts: Vec<(NodeId, D::Set)>,
        ranking: Ranking<D::Set>,
        pending: &mut BTreeSet<usize>,
    ) -> Result<Option<Layer<D::Set>>> {
        let (mut region, mut smaller) = (Vec::new(), Vec::new());
        for (node, kept) in parts.into_iter().filter(|(node, kept)| *kept != sets[*node]) {
            let outside = self.domain.not(node, &kept)?;
            let lost = self.domain.and(&sets[node], &outside)?;
            if !self.domain.is_empty(node, &lost)? {
                smaller
                    .push((node, if self.domain.is_empty(node, &kept)? { self.domain.constant(false) } else { kept }));
                region.push((node, lost));
            }
        }
        for (node, kept) in smaller {
            sets[node] = kept;
            pending.extend(self.graph.node(node).incoming.iter().map(|&id| self.ranks[self.graph.edges[id].from]));
        }
        Ok((!region.is_empty()).then_some(Layer { region, ranking }))
    }
}
