//! Action sequences that are complete executions of a program in every world.

use std::collections::{BTreeSet, HashSet};

use super::Listed;
use super::ast::*;
use super::machine::{Machine, Process};
use super::worlds::State;

/// For each world, its present state and everywhere the program can be in it. That is nowhere once it has failed.
pub type Belief = BTreeSet<(State, BTreeSet<Process>)>;

/// The program whose executions are the plans for a goal.
pub fn achieve(theory: &Theory, goal: &Expr) -> Stmt {
    let own = theory.acts().into_iter().filter(|act| !theory.actions[act.action].exogenous);
    let doings = own.map(|act| Stmt::Do(act.action, act.args.into_iter().map(Expr::Const).collect()));
    let any = doings.fold(Stmt::Nil, |others, one| Stmt::Choose(one.into(), others.into()));
    Stmt::Seq(Stmt::Repeat(any.into()).into(), Stmt::Test(goal.clone()).into())
}

impl Machine<'_> {
    fn with_silent_steps(&mut self, state: State, mut open: Vec<Process>) -> Listed<(State, BTreeSet<Process>)> {
        let mut reached = BTreeSet::new();
        while let Some(process) = open.pop() {
            self.spend()?;
            if reached.insert(process) {
                open.extend(self.steps(state, process)?.iter().filter(|step| step.act.is_none()).map(|step| step.to));
            }
        }
        Ok((state, reached))
    }

    pub fn begin(&mut self, states: &[State]) -> Listed<Belief> {
        states.iter().map(|&state| self.with_silent_steps(state, vec![Machine::START])).collect()
    }

    pub fn advance(&mut self, belief: &Belief, entry: &Entry) -> Listed<Belief> {
        let exogenous = self.worlds.theory.actions[entry.act.action].exogenous;
        let mut advanced = Belief::new();
        for (state, processes) in belief {
            let mut moved = vec![];
            for &process in processes {
                let steps = self.steps(*state, process)?;
                moved.extend(steps.iter().filter(|step| step.act.as_ref() == Some(&entry.act)).map(|step| step.to));
                moved.extend((exogenous && self.worlds.possible(*state, &entry.act)).then_some(process));
            }
            for next in self.worlds.after_entry(*state, entry)? {
                advanced.insert(self.with_silent_steps(next, moved.clone())?);
            }
        }
        Ok(advanced)
    }

    /// The worlds that start in one of `states` and agree with `history`, at its end.
    pub fn follow(&mut self, states: &[State], history: &History) -> Listed<Belief> {
        let states: Vec<_> =
            states.iter().copied().filter(|&state| self.worlds.shows(state, &history.initial)).collect();
        history.entries.iter().try_fold(self.begin(&states)?, |belief, entry| self.advance(&belief, entry))
    }

    pub fn is_complete(&self, belief: &Belief) -> Listed<bool> {
        for (state, processes) in belief {
            if !processes.iter().try_fold(false, |any, &process| Ok(any || self.is_final(*state, process)?))? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    pub fn is_plan(&mut self, acts: &[Act]) -> Listed<bool> {
        let belief = self.follow(&self.worlds.initial, &History::of(acts))?;
        self.is_complete(&belief)
    }

    /// The actions that the program can do next in every world.
    pub fn options(&mut self, belief: &Belief) -> Listed<BTreeSet<Act>> {
        let mut common: Option<BTreeSet<Act>> = None;
        for (state, processes) in belief {
            let mut here = BTreeSet::new();
            for &process in processes {
                here.extend(
                    self.steps(*state, process)?.iter().filter_map(|step| step.act.clone().filter(Act::has_name)),
                );
            }
            common = Some(common.map_or(here.clone(), |common| &common & &here));
        }
        Ok(common.unwrap_or_default())
    }

    fn extensions(&mut self, acts: &[Act], belief: &Belief) -> Listed<Vec<(Vec<Act>, Belief)>> {
        let options = self.options(belief)?;
        let extend = |act: Act| {
            let entry = Entry { act: act.clone(), result: None, readings: vec![] };
            Ok(([acts, &[act]].concat(), self.advance(belief, &entry)?))
        };
        options.into_iter().map(extend).collect()
    }

    pub fn all_plans(&mut self, max_length: usize) -> Listed<BTreeSet<Vec<Act>>> {
        let mut plans = BTreeSet::new();
        let mut open = vec![(vec![], self.begin(&self.worlds.initial)?)];
        while let Some((acts, belief)) = open.pop() {
            if acts.len() < max_length {
                open.extend(self.extensions(&acts, &belief)?);
            }
            if self.is_complete(&belief)? {
                plans.insert(acts);
            }
        }
        Ok(plans)
    }

    /// A shortest plan, with no bound on its length.
    pub fn shortest_plan(&mut self) -> Listed<Option<Vec<Act>>> {
        let mut seen = HashSet::new();
        let mut level = vec![(vec![], self.begin(&self.worlds.initial)?)];
        while !level.is_empty() {
            for (acts, belief) in std::mem::take(&mut level) {
                if self.is_complete(&belief)? {
                    return Ok(Some(acts));
                }
                if seen.insert(belief.clone()) {
                    level.extend(self.extensions(&acts, &belief)?);
                }
            }
        }
        Ok(None)
    }
}
