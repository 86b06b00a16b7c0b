//! The evidence for a claim, read off the fixpoints that were found.

use indexmap::IndexMap;

use super::least::stages_of;
use super::{Domain, Fixpoints, Mode, Stop};
use crate::error::Result;
use crate::logic::deep;
use crate::verify::ctl::{Claim, Formula, FormulaId};
use crate::verify::evidence::{Argument, Derivation, Evidence, Place, Region};
use crate::verify::model::fairness;

type Arguments<D> = IndexMap<(FormulaId, Claim), Argument<<D as Domain>::Set>>;

impl<D: Domain> Fixpoints<'_, D> {
    /// For the claim at the start, about a formula that is solved.
    pub fn evidence(mut self, id: FormulaId, claim: Claim) -> Result<Evidence> {
        let mut arguments = IndexMap::new();
        self.argue(id, claim, true, &mut arguments)?;
        let (control, places, invariant) = (self.graph.control, Place::all_of(self.graph), self.domain.invariant());
        Ok(self.domain.into_evidence(Derivation { control, places, invariant, arguments }))
    }

    /// That the safety question `failure` fails, as an invariant alone. `doubted` has the states that may answer it.
    pub fn safety_evidence(mut self, failure: FormulaId, doubted: &[D::Set]) -> Result<Evidence> {
        let invariant = self.each(|domain, node| domain.outside(node, &doubted[node]))?;
        let (control, places) = (self.graph.control, Place::all_of(self.graph));
        let derivation = Derivation::of_invariant(control, places, invariant, failure, self.domain.constant(true));
        Ok(self.domain.into_evidence(derivation))
    }

    /// A claim that matters only at the start gets no more evidence than it needs there.
    fn argue(&mut self, id: FormulaId, claim: Claim, is_at_start: bool, all: &mut Arguments<D>) -> Result<()> {
        let (formulas, mode, fails) = (self.formulas, Mode::of(claim), claim == Claim::Fails);
        if matches!(formulas[id], Formula::State(_)) || all.contains_key(&(id, claim)) {
            return Ok(());
        }
        let is_junction = matches!(formulas[id], Formula::Not(_) | Formula::And(_) | Formula::Or(_));
        for part in formulas.parts(id) {
            deep(|| self.argue(part, formulas.claim_of_part(id, claim, part), is_at_start && is_junction, all))?;
        }
        if is_junction {
            return Ok(());
        }
        let (solution, mut argument) = (self.solve(id, mode, Stop::Never)?, Argument::default());
        let shown = match fails {
            true => self.each(|domain, node| domain.not(node, &solution.sets[node]))?,
            false => solution.sets.to_vec(),
        };
        match formulas[id] {
            Formula::Until(_, goal) if !fails => {
                argument.stages =
                    solution.trail.stages.iter().cloned().chain(stages_of::<D>(&solution.trail.rings)).collect();
                if is_at_start {
                    let given = self.sets(goal, mode)?[0].clone();
                    let regions = argument.stages.iter().map(|stage| &stage.region);
                    let needed = self.needed_at_start(&shown[0], &given, regions)?;
                    argument.stages.truncate(needed);
                }
            }
            Formula::Always(hold) if fails => {
                argument.layers = solution.trail.layers.clone();
                if is_at_start {
                    let hold = self.sets(hold, mode)?;
                    let given = self.domain.not(0, &hold[0])?;
                    let needed =
                        self.needed_at_start(&shown[0], &given, argument.layers.iter().map(|one| &one.region))?;
                    argument.layers.truncate(needed);
                }
            }
            Formula::Always(_) => {
                let graph = self.graph;
                for (at, process) in
                    fairness::processes(graph.edges.iter()).into_iter().enumerate().take(self.fair.len())
                {
                    let served = graph.ids().map(|node| self.fair_step(node, &shown, mode, at));
                    let (mut served, mut stages) = (served.collect::<Result<Vec<_>>>()?, Vec::new());
                    self.until_by_stages(&shown, &mut served, &mut stages, mode, Stop::Never)?;
                    argument.tours.push((process.into(), stages));
                }
                argument.region = self.region(shown.into_iter().enumerate());
            }
            Formula::Until(..) => argument.region = self.region(shown.into_iter().enumerate()),
            _ => {
                argument.region = self.region(shown.into_iter().enumerate().filter(|part| part.0 == 0 || !is_at_start))
            }
        }
        all.insert((id, claim), argument);
        Ok(())
    }

    /// How many of the regions it takes, besides what is given, to cover the initial states of the wanted set.
    fn needed_at_start<'r>(
        &mut self,
        wanted: &D::Set,
        given: &D::Set,
        regions: impl Iterator<Item = &'r Region<D::Set>>,
    ) -> Result<usize>
    where
        D::Set: 'r,
    {
        let at_start = regions
            .zip(1..)
            .flat_map(|(region, count)| region.iter().filter(|part| part.0 == 0).map(move |part| (count, &part.1)));
        let (mut left, mut needed) = (wanted.clone(), 0);
        for (count, set) in std::iter::once((0, given)).chain(at_start) {
            let others = self.domain.not(0, set)?;
            (left, needed) = (self.domain.and(&left, &others)?, count);
            if self.domain.begin(&left)?.is_none() {
                break;
            }
        }
        Ok(needed)
    }
}
