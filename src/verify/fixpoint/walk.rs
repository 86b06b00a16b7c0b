//! A path that shows why a formula holds, read off the sets that the fixpoints found.

use rustc_hash::FxHashMap;

use super::{Domain, Fixpoints, Mode, Rings, Stop};
use crate::deadline::Deadline;
use crate::error::{Error, Result};
use crate::logic::deep;
use crate::verify::ctl::{Formula, FormulaId};
use crate::verify::evidence::Witness;
use crate::verify::model::NodeId;

/// How many steps a path that never ends is followed in the hope that it loops.
const MAX_LOOP_STEPS: usize = 20_000;
/// The same where it need not loop, besides a step for each node.
const MAX_STEPS_AMONG_FORMULAS: usize = 500;
/// How often the solver is asked on the way.
const MAX_SOLVED_LOOP_CHECKS: u64 = 150;
/// How many steps are shown of a path that was not seen to loop.
const SHOWN_ENDLESS_STEPS: usize = 6;

struct Walk<'c, 'a, D: Domain> {
    fixpoints: &'c mut Fixpoints<'a, D>,
    /// One for each position.
    points: Vec<(NodeId, D::Point)>,
    witness: Witness,
}

fn lost() -> Error {
    Error::undecided("a counterexample exists, but no path to it was found")
}

impl<D: Domain> Fixpoints<'_, D> {
    /// A witness in some initial state, if one is known. Reading it off gets a deadline of its own.
    pub fn witness(&mut self, id: FormulaId, to_finish: impl Fn() -> Deadline) -> Result<Option<Witness>> {
        let solution = self.solve(id, Mode::Witness, Stop::AtStart)?;
        let Some(point) = self.domain.begin(&solution.sets[0])? else { return Ok(None) };
        *self.domain.machine().deadline() = to_finish();
        let mut walk = Walk { fixpoints: self, points: vec![(0, point)], witness: Witness::default() };
        walk.explain(id)?;
        let Walk { points, mut witness, .. } = walk;
        for (position, (_, point)) in points.iter().enumerate() {
            witness.pins.push((position, self.domain.pin(point)?));
        }
        Ok(Some(Witness { atoms: self.domain.atoms(), ..witness }))
    }
}

impl<D: Domain> Walk<'_, '_, D> {
    fn here(&self) -> (NodeId, D::Point) {
        self.points[self.points.len() - 1].clone()
    }

    /// Keeps to the worlds where the present state lies in the set, unless there are none.
    fn narrow(&mut self, set: &D::Set) -> Result<bool> {
        let (last, narrowed) = (self.points.len() - 1, self.fixpoints.domain.narrow(&self.here().1, set)?);
        Ok(narrowed.map(|point| self.points[last].1 = point).is_some())
    }

    fn claim(&mut self, id: FormulaId) {
        let claim = self.fixpoints.formulas.as_state(id).map(|state| (self.witness.edges.len(), state));
        self.witness.claims.extend(claim);
    }

    /// Takes the first edge that can lead into one of the sets that `targets` gives for its end.
    fn step<'s>(&mut self, targets: impl Fn(NodeId) -> Vec<&'s D::Set>, process: Option<usize>) -> Result<()>
    where
        D::Set: 's,
    {
        let ((node, point), graph) = (self.here(), self.fixpoints.graph);
        for id in graph.node(node).outgoing.clone() {
            let Fixpoints { domain, fair, .. } = &mut *self.fixpoints;
            let from = match process {
                Some(process) => domain.narrow(&point, &fair[process][id])?,
                None => Some(point.clone()),
            };
            let Some(from) = from else { continue };
            for set in targets(graph.edges[id].to) {
                domain.machine().projector().tick()?;
                if let Some(next) = domain.follow(&from, id, set)? {
                    self.points.pop();
                    self.points.extend([(node, from), (graph.edges[id].to, next)]);
                    self.witness.edges.push(id);
                    return Ok(());
                }
            }
        }
        Err(lost())
    }

    /// Extends the path, whose last state lies in the formula's set.
    fn explain(&mut self, id: FormulaId) -> Result<()> {
        self.witness.ending = id;
        let next = match self.fixpoints.formulas[id] {
            Formula::State(_) | Formula::Not(_) => {
                self.claim(id);
                None
            }
            Formula::And(ref parts) => {
                self.claim(parts[0]);
                self.fixpoints.formulas.spine(parts)
            }
            Formula::Or(ref parts) => Some(self.enter_one(parts)?),
            Formula::Exists(_, body) => Some(self.enter_one(&[body])?),
            Formula::Next(inner) => {
                let sets = self.fixpoints.sets(inner, Mode::Witness)?;
                self.step(|node| vec![&sets[node]], None)?;
                Some(inner)
            }
            Formula::Until(hold, goal) => {
                let (solution, goals) =
                    (self.fixpoints.solve(id, Mode::Witness, Stop::Never)?, self.fixpoints.sets(goal, Mode::Witness)?);
                let holds = self.fixpoints.sets(hold, Mode::Must)?;
                self.descend(&solution.trail.rings, &goals, (hold, &holds))?;
                Some(goal)
            }
            Formula::Always(hold) => return self.stay(id, hold),
        };
        next.map_or(Ok(()), |next| deep(|| self.explain(next)))
    }

    fn enter_one(&mut self, parts: &[FormulaId]) -> Result<FormulaId> {
        for &part in parts {
            let sets = self.fixpoints.sets(part, Mode::Witness)?;
            if self.narrow(&sets[self.here().0])? {
                return Ok(part);
            }
        }
        Err(lost())
    }

    /// Goes to a goal by a shortest way.
    fn descend(&mut self, rings: &Rings<D>, goals: &[D::Set], hold: (FormulaId, &[D::Set])) -> Result<()> {
        let pieces = |rank: usize, node: NodeId| match rank {
            0 => vec![&goals[node]],
            _ => {
                let from = rings[rank].partition_point(|entry| entry.0 < node);
                rings[rank][from..].iter().take_while(|entry| entry.0 == node).map(|entry| &entry.1).collect()
            }
        };
        let node = self.here().0;
        for rank in 0..rings.len().max(1) {
            for piece in pieces(rank, node) {
                if self.narrow(piece)? {
                    return (0..rank).rev().try_for_each(|rank| {
                        self.claim(hold.0);
                        self.narrow(&hold.1[self.here().0])?;
                        self.step(|node| pieces(rank, node), None)
                    });
                }
            }
        }
        Err(lost())
    }

    /// Walks inside the set of `EG hold` until a state repeats. With fairness, each round serves every process.
    fn stay(&mut self, id: FormulaId, hold: FormulaId) -> Result<()> {
        let (sets, mut tours) = (self.fixpoints.sets(id, Mode::Witness)?, Vec::new());
        for process in 0..self.fixpoints.fair.len() {
            let goals =
                self.fixpoints.graph.ids().map(|node| self.fixpoints.fair_step(node, &sets, Mode::Witness, process));
            let (goals, mut rings) = (goals.collect::<Result<Vec<_>>>()?, Vec::new());
            self.fixpoints.until(
                &sets,
                &mut goals.clone(),
                &mut rings,
                Mode::Witness,
                Stop::After(if D::IS_INFINITE { 2 * sets.len() } else { usize::MAX }),
            )?;
            tours.push((goals, rings));
        }
        let checks = |this: &mut Self| this.fixpoints.domain.machine().projector().solver.checks;
        let (first, first_check) = (self.witness.edges.len(), checks(self));
        let mut visits: FxHashMap<NodeId, Vec<usize>> = FxHashMap::default();
        let steps = MAX_LOOP_STEPS.min(if D::IS_INFINITE { MAX_STEPS_AMONG_FORMULAS + sets.len() } else { usize::MAX });
        while self.points.len() < first + steps && checks(self) < first_check + MAX_SOLVED_LOOP_CHECKS {
            self.claim(hold);
            visits.entry(self.here().0).or_default().push(self.witness.edges.len());
            if self.close_by_a_step(&visits, &sets)? {
                return Ok(());
            } else if tours.is_empty() {
                self.step(|node| vec![&sets[node]], None)?;
                continue;
            }
            for (process, (goals, rings)) in tours.iter().enumerate() {
                self.descend(rings, goals, (hold, &sets))?;
                self.claim(hold);
                self.step(|node| vec![&sets[node]], Some(process))?;
            }
            let (node, point) = self.here();
            if let Some((start, point)) = self.rejoin(&point, visits.get(&node))? {
                self.points.pop();
                self.points.push((node, point));
                self.witness.loop_start = Some(start);
                return Ok(());
            }
        }
        let kept = self.witness.edges.len().min(first + SHOWN_ENDLESS_STEPS);
        self.witness.edges.truncate(kept);
        self.witness.claims.retain(|claim| claim.0 <= kept);
        self.points.truncate(kept + 1);
        Ok(())
    }

    /// Ends the path with a step back to a state visited, if there is one. With fairness it must be fair to all.
    fn close_by_a_step(&mut self, visits: &FxHashMap<NodeId, Vec<usize>>, sets: &[D::Set]) -> Result<bool> {
        let ((node, point), graph) = (self.here(), self.fixpoints.graph);
        for id in graph.node(node).outgoing.clone().filter(|&id| visits.contains_key(&graph.edges[id].to)) {
            let (Fixpoints { domain, fair, .. }, to) = (&mut *self.fixpoints, graph.edges[id].to);
            let mut from = Some(point.clone());
            for process in fair.iter() {
                from = from.map(|from| domain.narrow(&from, &process[id])).transpose()?.flatten();
            }
            let Some(from) = from else { continue };
            let Some(next) = domain.follow(&from, id, &sets[to])? else { continue };
            if let Some((start, next)) = self.rejoin(&next, visits.get(&to))? {
                self.points.pop();
                self.points.extend([(node, from), (to, next)]);
                self.witness.edges.push(id);
                self.witness.loop_start = Some(start);
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn rejoin(&mut self, point: &D::Point, positions: Option<&Vec<usize>>) -> Result<Option<(usize, D::Point)>> {
        const LATEST: usize = 16;
        let positions = positions.map_or(&[][..], Vec::as_slice);
        for (index, &position) in positions.iter().enumerate().rev() {
            let is_tried = !D::IS_INFINITE || positions.len() - index <= LATEST || (index + 1).is_power_of_two();
            if is_tried && let Some(point) = self.fixpoints.domain.rejoin(point, &self.points[position].1)? {
                return Ok(Some((position, point)));
            }
        }
        Ok(None)
    }
}
