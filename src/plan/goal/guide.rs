//! Leads a `search` block along the plan that heuristic search finds for it.

use rustc_hash::{FxHashMap, FxHashSet};

use super::conformant::{self, PATIENCE, Verdict};
use super::problem::Problem;
use crate::error::Result;
use crate::logic::Term;
use crate::plan::PlanOptions;
use crate::program::{Block, EachWorld, Interpreter, Lookahead, Program, Scope, Transition, Transitions};
use crate::projection::Situation;
use crate::theory::Act;

const MAX_LEADS: usize = 2000;
const MAX_TURNS: usize = 100_000;

pub enum Lead {
    /// Ground steps that are known to be legal and to finish, each with the situation before it. There is at least one.
    Path(Vec<(Situation, Transition)>),
    /// It can finish in no world.
    Nowhere,
    /// No steps finish it in all worlds. Holds a situation that comes near.
    Unsure(Situation),
    /// It is finished as it stands.
    Done,
    /// It is no iteration toward a test, or the search cannot tell.
    Open,
}

/// Gives up after `patience` states.
pub fn lead(interpreter: &mut Interpreter, program: Program, scope: Scope, patience: usize) -> Result<Lead> {
    let Some(problem) = Problem::of(interpreter, program) else { return Ok(Lead::Open) };
    let options = PlanOptions::default();
    Ok(match conformant::plan(&mut interpreter.projector, &problem, scope.situation, options, patience)? {
        Verdict::Plan(acts) => match steps_doing(interpreter, program, scope, &acts)? {
            Some(path) if path.is_empty() => Lead::Done,
            path => path.map_or(Lead::Open, Lead::Path),
        },
        Verdict::None { is_certain: true, .. } => Lead::Nowhere,
        Verdict::None { nearest, .. } => {
            Lead::Unsure(super::after(&mut interpreter.projector, scope.situation, &nearest)?)
        }
        Verdict::Open => Lead::Open,
    })
}

/// `None` if the worlds would have to take different branches.
fn steps_doing(
    interpreter: &mut Interpreter,
    program: Program,
    scope: Scope,
    acts: &[Act],
) -> Result<Option<Vec<(Situation, Transition)>>> {
    let (mut path, mut met) = (Vec::new(), FxHashSet::default());
    let mut pending = vec![(0, 0, scope.situation, program, None)];
    while let Some((length, done, situation, program, by)) = pending.pop() {
        path.truncate(length);
        path.extend(by);
        let scope = Scope { running: scope.running, ..Scope::at(situation) };
        let is_final = interpreter.finality(program, scope)?;
        if done == acts.len() && interpreter.projector.is_known(situation.knowledge, is_final)? {
            return Ok(Some(path));
        }
        for mut step in interpreter.transitions(program, scope, &mut EachWorld::default())?.list.into_iter().rev() {
            let projector = &mut interpreter.projector;
            let is_next = match (&step.act, acts.get(done)) {
                (None, _) => Term::TRUE,
                (Some(act), Some(next)) if act.action == next.action => projector.terms.all_eq(&act.args, &next.args),
                _ => continue,
            };
            let is_legal = projector.terms.and([step.condition, is_next]);
            let done = done + usize::from(step.act.is_some());
            if !step.chosen.is_empty()
                || !projector.is_known(situation.knowledge, is_legal)?
                || !met.insert((done, step.next))
            {
                continue;
            }
            (step.condition, step.act) = (Term::TRUE, step.act.map(|_| acts[done - 1].clone()));
            let after = step.act.as_ref().map_or(Ok(situation), |act| projector.foresee(situation, act))?;
            pending.push((path.len(), done, after, step.next, Some((situation, step))));
        }
    }
    Ok(None)
}

/// Admits only the steps of a lead, for the blocks that have one. By default it leads none.
#[derive(Default)]
pub struct Guide {
    is_on: bool,
    /// How many paths it has found.
    leads: usize,
    next: FxHashMap<(Situation, Program), Option<Transition>>,
    /// The blocks for which searching did not help.
    unled: FxHashSet<Program>,
    others: EachWorld,
}

impl Guide {
    pub fn new(is_on: bool) -> Guide {
        Guide { is_on, ..Guide::default() }
    }

    /// Whether it has left out any step, so that finding no plan proves nothing.
    pub fn has_led(&self) -> bool {
        self.leads > 0
    }

    /// Whether a search of so many turns should go on without it. What it leaves of a graph may be endless, and still
    /// hold no plan.
    pub fn is_spent(&self, turns: usize) -> bool {
        self.leads > MAX_LEADS || (self.has_led() && turns > MAX_TURNS + self.next.len())
    }
}

impl Lookahead for Guide {
    fn admit(
        &mut self,
        interpreter: &mut Interpreter,
        block: Block,
        scope: Scope,
        offered: Transitions,
    ) -> Result<Vec<Transition>> {
        let key = (scope.situation, block.rest);
        if self.is_on && !self.next.contains_key(&key) && !self.unled.contains(&block.original) {
            match lead(interpreter, block.rest, scope, PATIENCE)? {
                Lead::Path(path) => {
                    self.leads += 1;
                    let mut rest = block.rest;
                    for (situation, step) in path {
                        self.next.insert((situation, std::mem::replace(&mut rest, step.next)), Some(step));
                    }
                }
                Lead::Nowhere => _ = self.next.insert(key, None),
                Lead::Done => {}
                Lead::Unsure(_) | Lead::Open => _ = self.unled.insert(block.original),
            }
        }
        let Some(step) = self.next.get(&key) else { return self.others.admit(interpreter, block, scope, offered) };
        Ok(step.iter().cloned().collect())
    }
}
