//! What a fixpoint would reach only in the limit, found by guessing a region or a measure and checking it.

use super::{Domain, Fixpoints, Guess, Mode, Stop, ranking};
use crate::error::Result;
use crate::logic::Term;
use crate::verify::evidence::{Approach, Layer, Stage};
use crate::verify::model::NodeId;

/// How often each node's set may shrink when a guess is tried.
const ROUNDS_FOR_A_GUESS: usize = 3;
/// Within how many steps a distance must be able to fall.
const MAX_STEPS_TO_PROGRESS: usize = 12;

impl<D: Domain> Fixpoints<'_, D> {
    fn within(&mut self, sets: &[D::Set], formula: Term) -> Result<Vec<D::Set>> {
        let graph = self.graph;
        self.each(|domain, node| {
            let formula = graph.state(domain.machine(), node, formula)?.unwrap_or(Term::FALSE);
            let formula = domain.of(node, formula)?;
            domain.and(&sets[node], &formula)
        })
    }

    /// Adds parts of `hold` that some path never leaves, and what leads to them. Each loop of the graph is tried by
    /// itself, since one that ends after any number of rounds keeps the fixpoint from converging.
    pub fn add_recurrent(&mut self, hold: &[D::Set], found: &mut [D::Set], mode: Mode) -> Result<()> {
        let nothing = self.domain.constant(false);
        let steps = self.graph.edges.iter().map(|edge| (edge.from, edge.to));
        let steps = steps.filter(|&(from, to)| hold[from] != nothing && hold[to] != nothing);
        let (mut loops, mut any) = (ranking::components(steps), false);
        loops.retain(|nodes| self.graph.edges_of(nodes[0]).iter().any(|edge| nodes.contains(&edge.to)));
        for region in std::iter::once(Term::TRUE).chain(self.domain.guesses(Guess::Region)?) {
            let within = self.within(hold, region)?;
            for nodes in &loops {
                let mut part = vec![nothing.clone(); hold.len()];
                nodes.iter().for_each(|&node| part[node] = within[node].clone());
                let mut sets = part.clone();
                if self.shrink(&part, &mut sets, &mut Vec::new(), mode, ROUNDS_FOR_A_GUESS * nodes.len())? {
                    for (node, set) in self.region(sets.into_iter().enumerate()) {
                        found[node] = self.domain.or(&[found[node].clone(), set])?;
                        any = true;
                    }
                }
            }
        }
        if any {
            self.until(hold, found, &mut Vec::new(), mode, Stop::After(hold.len()))?;
        }
        Ok(())
    }

    /// Takes out of the sets the parts of `hold` in which no path can stay, and which it leaves only by leaving `hold`.
    pub fn remove_transient(
        &mut self,
        hold: &[D::Set],
        sets: &mut [D::Set],
        layers: &mut Vec<Layer<D::Set>>,
    ) -> Result<()> {
        for region in self.domain.guesses(Guess::Region)? {
            let elsewhere = self.domain.machine().terms().not(region);
            let (part, rest) = (self.within(hold, region)?, self.within(hold, elsewhere)?);
            if self.straying(&part, &rest)?.is_empty() {
                let ((nodes, layer), others) = (self.leaving(&part, Vec::new())?, self.within(sets, elsewhere)?);
                nodes.into_iter().for_each(|node| sets[node] = others[node].clone());
                layers.insert(0, layer);
            }
        }
        Ok(())
    }

    /// The nodes at which a step can lead from the part into the other sets.
    fn straying(&mut self, part: &[D::Set], others: &[D::Set]) -> Result<Vec<NodeId>> {
        let mut nodes = Vec::new();
        for node in self.graph.ids() {
            let leaves = self.before(node, others, Mode::May, None)?;
            let leaves = self.domain.and(&part[node], &leaves)?;
            nodes.extend((!self.domain.is_empty(node, &leaves)?).then_some(node));
        }
        Ok(nodes)
    }

    /// The nodes from which it is shown that every fair path leaves the part, before it comes to one to avoid,
    /// and the part at those nodes as a layer.
    pub fn leaving(&mut self, part: &[D::Set], mut avoided: Vec<NodeId>) -> Result<(Vec<NodeId>, Layer<D::Set>)> {
        let (graph, nothing) = (self.graph, self.domain.constant(false));
        let (ranking, recurrent) = self.domain.rank(part, &self.fair)?;
        avoided.extend(recurrent);
        avoided.extend(graph.ids().filter(|&node| !graph.node(node).is_complete));
        let mut is_left = vec![true; part.len()];
        while let Some(node) = avoided.pop() {
            if part[node] != nothing && std::mem::take(&mut is_left[node]) {
                avoided.extend(graph.node(node).incoming.iter().map(|&id| graph.edges[id].from));
            }
        }
        let nodes: Vec<NodeId> = graph.ids().filter(|&node| is_left[node]).collect();
        let region = self.region(nodes.iter().map(|&node| (node, part[node].clone())));
        Ok((nodes, Layer { region, ranking }))
    }

    /// Adds parts of `hold` from which every path, and so some path, stays in it until it comes to the goal. Gives
    /// whether that is all of it.
    pub fn add_inevitable(
        &mut self,
        hold: &[D::Set],
        goal: &[D::Set],
        sets: &mut [D::Set],
        stages: &mut Vec<Stage<D::Set>>,
    ) -> Result<bool> {
        let missed = self.each(|domain, node| domain.not(node, &goal[node]))?;
        let under_way = self.each(|domain, node| domain.and(&missed[node], &hold[node]))?;
        let astray = self.each(|domain, node| {
            let outside = domain.not(node, &hold[node])?;
            domain.and(&missed[node], &outside)
        })?;
        let straying = self.straying(&under_way, &astray)?;
        let (nodes, Layer { region, ranking }) = self.leaving(&under_way, straying)?;
        stages.extend((!region.is_empty()).then_some(Stage { region, approach: Approach::Inevitable(ranking) }));
        for &node in &nodes {
            sets[node] = self.domain.or(&[hold[node].clone(), goal[node].clone()])?;
        }
        Ok(nodes.len() == hold.len()
            || self.until_by_stages(hold, sets, stages, Mode::Must, Stop::After(hold.len()))?)
    }

    /// Takes out of the sets the parts of a region from which no path through `hold` leaves it or comes to the goal.
    pub fn remove_cut_off(&mut self, hold: &[D::Set], goal: &[D::Set], sets: &mut [D::Set]) -> Result<()> {
        for region in self.domain.guesses(Guess::Region)? {
            let elsewhere = self.domain.machine().terms().not(region);
            let rest = self.within(hold, elsewhere)?;
            let mut escaping = self.each(|domain, node| domain.or(&[goal[node].clone(), rest[node].clone()]))?;
            if self.until(hold, &mut escaping, &mut Vec::new(), Mode::May, Stop::After(hold.len() + 1))? {
                let kept = self.each(|domain, node| domain.and(&sets[node], &escaping[node]))?;
                sets.clone_from_slice(&kept);
            }
        }
        Ok(())
    }

    /// Adds parts of `hold` from which some steps lead into the sets, or else lessen a distance by one or more.
    pub fn add_approaching(
        &mut self,
        hold: &[D::Set],
        sets: &mut [D::Set],
        stages: &mut Vec<Stage<D::Set>>,
    ) -> Result<()> {
        let regions = self.domain.guesses(Guess::Region)?;
        let distances = self.domain.guesses(Guess::Distance)?;
        for region in std::iter::once(Term::TRUE).chain(regions) {
            for &distance in &distances {
                let (mut part, mut ways) = (self.within(hold, region)?, Vec::new());
                while self.drop_stranded(hold, sets, &mut part, distance, &mut ways)? {}
                let region = self.region(part.into_iter().enumerate());
                if region.is_empty() {
                    continue;
                }
                for (node, set) in &region {
                    sets[*node] = self.domain.or(&[sets[*node].clone(), set.clone()])?;
                }
                stages.push(Stage { region, approach: Approach::Nearer { distance, stages: ways } });
                let mut is_all = true;
                for node in self.graph.ids() {
                    is_all = is_all && self.domain.beyond(node, &hold[node], &sets[node])?.is_empty();
                }
                if is_all {
                    return Ok(());
                }
            }
        }
        Ok(())
    }

    /// Empties the part at each node where some state cannot get nearer, and gives whether there was one. If not,
    /// `ways` says how they all do.
    fn drop_stranded(
        &mut self,
        hold: &[D::Set],
        goal: &[D::Set],
        part: &mut [D::Set],
        distance: Term,
        ways: &mut Vec<Stage<D::Set>>,
    ) -> Result<bool> {
        let [is_marked, is_nearer] = self.domain.machine().against_mark(distance).1;
        let (starts, nearer) = (self.within(part, is_marked)?, self.within(part, is_nearer)?);
        let mut reached = self.each(|domain, node| domain.or(&[goal[node].clone(), nearer[node].clone()]))?;
        let mut stranded: Vec<NodeId> = self.graph.ids().collect();
        ways.clear();
        // One step at a time, since the first often does.
        for _ in 0..self.graph.ids().len().min(MAX_STEPS_TO_PROGRESS) {
            self.until_by_stages(hold, &mut reached, ways, Mode::Must, Stop::After(1))?;
            for node in std::mem::take(&mut stranded) {
                let outside = self.domain.not(node, &reached[node])?;
                let left = self.domain.and(&starts[node], &outside)?;
                stranded.extend((!self.domain.is_empty(node, &left)?).then_some(node));
            }
            if stranded.is_empty() {
                return Ok(false);
            }
        }
        stranded.into_iter().for_each(|node| part[node] = self.domain.constant(false));
        Ok(true)
    }
}
