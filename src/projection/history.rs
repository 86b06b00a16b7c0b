//! Histories as a tree, so that those with a common beginning share the work on it.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::regression::step::Risk;
use super::{Knowledge, Projector, Situation};
use crate::error::{Error, Result};
use crate::logic::{Term, index_type};
use crate::theory::{Act, Observation, Record, Step};

const MIN_CONSOLIDATED: usize = 32;

index_type!(
    /// The end of a history.
    Moment
);

#[derive(PartialEq, Eq, Hash)]
enum Edge {
    Start(Observation),
    Step(Moment, Step),
}

pub(super) struct Entry {
    situation: Situation,
    /// That every precondition held, regressed.
    executable: Term,
    /// An ancestor, placed so that any other is reached in a logarithmic number of jumps.
    jump: Moment,
    /// Whether no step up to here can show a fault.
    is_faultless: bool,
}

#[derive(Default)]
pub(super) struct Moments(IndexMap<Edge, Entry, FxBuildHasher>);

impl Moments {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    fn edge(&self, moment: Moment) -> &Edge {
        self.0.get_index(moment.index()).expect("a moment of this projector").0
    }

    fn depth(&self, moment: Moment) -> u32 {
        self.0[moment.index()].situation.depth
    }
}

impl Projector {
    pub fn follow(&mut self, record: &Record) -> Result<Moment> {
        let start = self.begin(&record.initially)?;
        record.steps.iter().try_fold(start, |moment, step| self.extend(moment, step))
    }

    /// The empty history, with these readings.
    pub fn begin(&mut self, seen: &Observation) -> Result<Moment> {
        let edge = Edge::Start(seen.clone());
        if let Some(index) = self.moments.0.get_index_of(&edge) {
            return Ok(Moment::at(index));
        }
        let (origin, itself) = (self.origin()?, Moment::at(self.moments.len()));
        let situation = self.observe(origin, None, seen)?;
        self.moments.0.insert(edge, Entry { situation, executable: Term::TRUE, jump: itself, is_faultless: true });
        Ok(itself)
    }

    /// The history one step longer. Call `confirm` before asking about it.
    pub fn extend(&mut self, moment: Moment, step: &Step) -> Result<Moment> {
        let edge = Edge::Step(moment, step.clone());
        if let Some(index) = self.moments.0.get_index_of(&edge) {
            return Ok(Moment::at(index));
        }
        let Entry { situation: before, executable, jump, is_faultless } = self.moments.0[moment.index()];
        let act = self.regress_act(before, &step.act)?;
        let is_possible = self.precondition(before, &act)?;
        let act = self.theory.in_effect(act, &step.seen);
        let (far, depth) = (self.moments.0[jump.index()].jump, |moment| self.moments.depth(moment));
        let entry = Entry {
            jump: if depth(moment) - depth(jump) == depth(jump) - depth(far) { far } else { moment },
            executable: if is_possible == Term::TRUE { executable } else { self.terms.and([executable, is_possible]) },
            is_faultless: is_faultless && self.risks(before, &act)?.is_empty(),
            situation: self.step(before, &act, &step.seen)?,
        };
        Ok(Moment::at(self.moments.0.insert_full(edge, entry).0))
    }

    pub fn regress_act(&mut self, situation: Situation, act: &Act) -> Result<Act> {
        Ok(Act { action: act.action, args: self.regress_all(situation, &act.args, &[])? })
    }

    pub fn situation(&self, moment: Moment) -> Situation {
        self.moments.0[moment.index()].situation
    }

    /// That every action of the history was possible, regressed.
    pub fn executable(&self, moment: Moment) -> Term {
        self.moments.0[moment.index()].executable
    }

    /// The history without its last step, and that step.
    pub fn last_step(&self, moment: Moment) -> Option<(Moment, &Step)> {
        match self.moments.edge(moment) {
            Edge::Step(earlier, step) => Some((*earlier, step)),
            Edge::Start(_) => None,
        }
    }

    /// What was seen at the end of the history.
    pub fn seen(&self, moment: Moment) -> &Observation {
        let (Edge::Start(seen) | Edge::Step(_, Step { seen, .. })) = self.moments.edge(moment);
        seen
    }

    /// The first `depth` steps of the history.
    pub fn ancestor(&self, mut moment: Moment, depth: u32) -> Moment {
        while let Some((earlier, _)) = self.last_step(moment).filter(|_| self.moments.depth(moment) > depth) {
            let jump = self.moments.0[moment.index()].jump;
            moment = if self.moments.depth(jump) >= depth { jump } else { earlier };
        }
        moment
    }

    /// The moments from the one at `depth` to this one.
    pub fn moments_from(&self, depth: u32, last: Moment) -> Vec<Moment> {
        let all = std::iter::successors(Some(last), |&moment| Some(self.last_step(moment)?.0));
        let mut moments: Vec<Moment> = all.take_while(|&moment| self.moments.depth(moment) >= depth).collect();
        moments.reverse();
        moments
    }

    /// The situation at the end of a history, unless a step can show a fault of the theory or no world is left.
    pub fn confirm(&mut self, moment: Moment) -> Result<Situation> {
        self.rule_out_faults(moment)?;
        let raw = self.situation(moment);
        let situation =
            if self.is_mostly_unchecked(raw.knowledge, MIN_CONSOLIDATED) { self.consolidate(raw) } else { raw };
        let is_consistent = self.is_consistent(situation.knowledge)?;
        self.facts.set_consistent(raw.knowledge, is_consistent);
        if is_consistent { Ok(situation) } else { Err(Error::Inconsistent(self.clash(moment)?)) }
    }

    /// Reworking knowledge gives up the sharing with other histories, which pays only if much of it is new.
    pub(super) fn is_mostly_unchecked(&self, knowledge: Knowledge, least: usize) -> bool {
        let unchecked =
            self.facts.lineage(knowledge).take_while(|&earlier| self.facts.is_consistent(earlier).is_none());
        unchecked.count() >= least.max(self.facts.length(knowledge) / 2)
    }

    /// Each step's risks count under what was known before it. One question covers them all, since one for each
    /// would take time quadratic in the length of the history.
    pub(super) fn rule_out_faults(&mut self, last: Moment) -> Result<()> {
        let all = std::iter::successors(Some(last), |&moment| Some(self.last_step(moment)?.0));
        let unchecked: Vec<Moment> = all.take_while(|moment| !self.moments.0[moment.index()].is_faultless).collect();
        let (mut risks, mut met) = (Vec::<(Situation, Act, Risk)>::new(), FxHashSet::default());
        for &moment in unchecked.iter().rev() {
            let Some((earlier, step)) = self.last_step(moment) else { continue };
            let (before, act) = (self.situation(earlier), self.theory.in_effect(step.act.clone(), &step.seen));
            let act = self.regress_act(before, &act)?;
            let new = self.risks(before, &act)?.into_iter().filter(|risk| met.insert(risk.condition));
            risks.extend(new.map(|risk| (before, act.clone(), risk)));
        }
        if self.is_any_real(&risks)? {
            let count = least(risks.len(), |count| self.is_any_real(&risks[..count]))?;
            let (before, act, risk) = &risks[count - 1];
            return Err(self.fault(*before, act, *risk).into());
        }
        unchecked.into_iter().for_each(|moment| self.moments.0[moment.index()].is_faultless = true);
        Ok(())
    }

    fn is_any_real(&mut self, risks: &[(Situation, Act, Risk)]) -> Result<bool> {
        let Some((last, ..)) = risks.last() else { return Ok(false) };
        let (mut any, mut knowledge) = (Term::FALSE, last.knowledge);
        for (before, _, risk) in risks.iter().rev() {
            let later = self.terms.and(self.constraints_since(before.knowledge, knowledge).into_iter().chain([any]));
            (any, knowledge) = (self.terms.or([risk.condition, later]), before.knowledge);
        }
        Ok(self.is_consistent(knowledge)? && self.is_possible(knowledge, any)?)
    }
}

/// The least number up to `most` for which a test holds, given that it holds for `most` and from there on.
pub fn least(mut most: usize, mut holds: impl FnMut(usize) -> Result<bool>) -> Result<usize> {
    let mut low = 0;
    while low < most {
        let middle = low + (most - low) / 2;
        if holds(middle)? { most = middle } else { low = middle + 1 }
    }
    Ok(most)
}
