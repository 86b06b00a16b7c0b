//! One turn of one method: its budget of work, the graphs that it gets, and what it leaves for the next.

use rustc_hash::FxHashMap;

use super::analysis::Analysis;
use super::{Method, Proposal};
use crate::deadline::{Deadline, Work};
use crate::error::{Error, Result};
use crate::verify::ctl::Question;
use crate::verify::model::{Control, GraphId, Machine, Model, Tracking};

const FIRST_NODES: usize = 250;
/// By how much turns and graphs grow from round to round.
const GROWTH: u32 = 3;

#[derive(Clone, Copy)]
pub enum Length {
    /// For a step that is kept for later rounds, or that only prepares the real work.
    Short,
    Usual,
    /// For work that is likely to settle the question, and would be lost if it were cut short.
    Long,
}

impl Length {
    pub fn in_round(self, round: u32) -> Work {
        let first = match self {
            Length::Short => Work::of_millis(150),
            Length::Usual => Work::of_millis(500),
            Length::Long => Work::of_millis(6000),
        };
        first.times(GROWTH.saturating_pow(round).into())
    }
}

/// What has been learned of a question short of an answer.
#[derive(Default)]
pub struct Progress {
    pub round: u32,
    /// There is no counterexample within this many steps.
    pub depth: usize,
    /// The most steps that a fixpoint went back without converging.
    pub regressed: usize,
    /// The last limit that a method met, other than the end of its turn.
    pub obstacle: Option<String>,
    /// Whether the answer turns on what worlds choose, so that more work would not help.
    pub is_hopeless: bool,
    /// For a graph and a method, the first round in which it is worth trying again.
    waiting: FxHashMap<(GraphId, &'static str), u32>,
    /// The method whose turn it is.
    method: &'static str,
}

impl Progress {
    pub fn in_round(round: u32) -> Progress {
        Progress { round, ..Progress::default() }
    }
}

pub struct Turn<'a> {
    pub model: &'a mut Model,
    pub question: &'a Question,
    pub progress: &'a mut Progress,
    /// The deadline of the whole question.
    pub whole: &'a Deadline,
    /// The property's name.
    pub title: &'a str,
}

impl Turn<'_> {
    pub fn give_to(&mut self, method: &mut dyn Method) -> Result<Option<Proposal>> {
        self.progress.method = method.name();
        let is_its_turn = self.whole.check().is_ok() && method.applies(self.model, self.question);
        if is_its_turn { self.tolerate(|turn| method.attempt(turn)) } else { Ok(None) }
    }

    /// How many times larger than in the first round everything may be.
    pub fn scale(&self) -> u32 {
        GROWTH.saturating_pow(self.progress.round)
    }

    /// How large a graph may be for the solver to work on each of its edges.
    pub fn nodes(&self) -> usize {
        FIRST_NODES * self.scale() as usize
    }

    /// Gives the next step a budget of its own.
    pub fn begin(&mut self, length: Length, activity: &str) {
        *self.model.machine.deadline() = self.whole.within(length.in_round(self.progress.round));
        let depth =
            (self.progress.depth > 0).then(|| format!("; no counterexample within {} steps", self.progress.depth));
        self.model.machine.activity = format!("{}, {activity}{}", self.title, depth.unwrap_or_default());
    }

    /// Runs a step. If that meets a limit it gives nothing, and the others go on.
    pub fn tolerate<T>(&mut self, step: impl FnOnce(&mut Self) -> Result<Option<T>>) -> Result<Option<T>> {
        match step(self) {
            Err(Error::Undecided(reason)) => {
                if self.model.machine.deadline().check().is_ok() {
                    self.progress.obstacle = Some(reason);
                }
                Ok(None)
            }
            other => other,
        }
    }

    /// Runs an analysis of a graph, unless it was run in this round, or to its end in an earlier one.
    pub fn analyse(
        &mut self,
        id: GraphId,
        means: &'static str,
        length: Length,
        job: impl FnOnce(&mut Analysis, &mut Machine) -> Result<Option<Proposal>>,
    ) -> Result<Option<Proposal>> {
        let Progress { round, method, .. } = *self.progress;
        if self.progress.waiting.get(&(id, method)).is_some_and(|&from| from > round) {
            return Ok(None);
        }
        self.progress.waiting.insert((id, method), round + 1);
        self.begin(length, &format!("{method} over {} nodes", self.model.graphs[id].ids().len()));
        let (machine, mut analysis) = Analysis::new(self, id, means)?;
        let proposal = job(&mut analysis, machine)?;
        let has_ended = !analysis.is_cut_short && machine.deadline().check().is_ok();
        if proposal.is_none() && has_ended && self.model.graphs[id].is_grown() {
            self.progress.waiting.insert((id, method), u32::MAX);
        }
        Ok(proposal)
    }

    /// Analyses the finest graph that is small enough. While none follows the whole program, a question of safety
    /// also gets one in which any statement may come next.
    pub fn analyse_fitting(
        &mut self,
        tracking: Tracking,
        means: &'static str,
        mut job: impl FnMut(&mut Analysis, &mut Machine) -> Result<Option<Proposal>>,
    ) -> Result<Option<Proposal>> {
        for control in [Control::EXACT, Control::Anywhere] {
            let is_of_use =
                self.question.is_safety() && !self.model.has_whole_graph && !self.model.machine.follows_runs();
            if control == Control::Anywhere && !is_of_use {
                break;
            }
            self.begin(Length::Usual, "building a graph");
            let nodes = self.nodes();
            let proposal = self.tolerate(|turn| match turn.model.fitting(control, tracking, nodes)? {
                Some(id) => turn.analyse(id, means, Length::Usual, &mut job),
                None => Ok(None),
            })?;
            if proposal.is_some() {
                return Ok(proposal);
            }
        }
        Ok(None)
    }
}
