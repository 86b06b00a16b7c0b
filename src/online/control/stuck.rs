//! Why a run cannot go on, and which sensing actions would help.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use crate::error::Result;
use crate::goal::PlanOptions;
use crate::logic::Term;
use crate::plan::{self, DeadEnd, Outcome};
use crate::program::{
    Block, EachWorld, Interpreter, Lookahead, Node, Obstacle, Program, Scope, Transition, Transitions,
};
use crate::projection::{Projector, Situation};
use crate::theory::Act;

const MAX_REMEDIES: usize = 8;
const MAX_INSTANCES: u128 = 20_000;
const MAX_TARGETS: usize = 64;
/// How many of a sensing action's results are tried.
const MAX_RESULTS: usize = 16;
const TIME_FOR_REMEDIES: Duration = Duration::from_secs(5);
const MAX_FAILED_SEARCHES: usize = 4;
/// Besides a multiple of the time that the block's own search took.
const TIME_FOR_A_DIAGNOSIS: Duration = Duration::from_secs(10);

/// What keeps a program from going on. Displays as a few lines of text.
#[derive(Clone, Debug, Default, serde::Serialize)]
#[non_exhaustive]
pub struct Stuck {
    /// The conditions in its way, the unknown ones first.
    pub obstacles: Vec<Obstacle>,
    /// How far each `search` block in its way can get.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub searches: Vec<FailedSearch>,
    /// The sensing actions that would settle an unknown condition, or a fluent in it.
    pub remedies: Vec<Remedy>,
    /// Whether it does have steps, but they are tests that lead back to where it is.
    pub is_cycling: bool,
    /// Whether the job is a goal, which no actions can make known whatever they sense.
    pub is_out_of_reach: bool,
}

/// A `search` block that has no way to finish, with what planning says of it.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct FailedSearch {
    /// Where the block is written, as `file:line`.
    pub source: String,
    /// How far it gets from where the run stands, and what stops it there.
    #[serde(flatten)]
    pub dead_end: DeadEnd,
}

/// A sensing action that would tell something that a stuck program needs.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Remedy {
    /// Such as `look(2)`.
    pub action: String,
    /// The condition or the fluent that it would settle.
    pub settles: String,
    /// Whether it is known to be possible now.
    pub is_possible: bool,
}

impl fmt::Display for Stuck {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self.is_cycling {
            true => "the program passes the same tests again and again, and never comes to an action",
            false if self.is_out_of_reach => "no actions can make the goal known, whatever they sense",
            false => "no step is known to be legal, and the program is not known to be finished",
        })?;
        let is_told_below = |own: &Obstacle| {
            let is_block = |search: &FailedSearch| own.statement == "search" && own.source == search.source;
            self.searches.iter().any(|search| is_block(search) || search.dead_end.obstacles.contains(own))
        };
        self.obstacles.iter().filter(|own| !is_told_below(own)).try_for_each(|own| write!(f, "\n  {own}"))?;
        self.searches.iter().try_for_each(|FailedSearch { source, dead_end }| {
            let dead_end = dead_end.to_string().replace('\n', "\n  ");
            write!(f, "\n  {source}: `search` has no plan; the furthest it got: {dead_end}")
        })?;
        self.remedies.iter().try_for_each(|Remedy { action, settles, is_possible }| {
            let but = if *is_possible { "" } else { ", but is not known to be possible here" };
            write!(f, "\n  `{action}` would settle `{settles}`{but}")
        })
    }
}

/// For a program in which no `search` block has a path.
struct NoPath;

impl Lookahead for NoPath {
    fn admit(&mut self, _: &mut Interpreter, _: Block, _: Scope, _: Transitions) -> Result<Vec<Transition>> {
        Ok(Vec::new())
    }
}

/// `ahead` holds configurations that searches came to. Being stuck stands without its reasons, so those that cannot be
/// decided are left out.
pub fn explain(
    interpreter: &mut Interpreter,
    program: Program,
    situation: Situation,
    ahead: &[(Program, Situation)],
) -> Result<Stuck> {
    let mut found = interpreter.obstacles(program, Scope::at(situation), Term::TRUE, &mut NoPath).unwrap_or_default();
    for &(program, there) in ahead {
        let later = interpreter.obstacles(program, Scope::at(there), Term::TRUE, &mut EachWorld::default());
        found.extend(later.unwrap_or_default().into_iter().filter(|later| !later.obstacle.is_false));
    }
    found.sort_by_key(|hindrance| hindrance.obstacle.is_false);
    let (mut stuck, mut targets) = (Stuck::default(), Vec::new());
    for hindrance in found {
        if !hindrance.obstacle.is_false {
            targets.push((hindrance.obstacle.condition.clone(), hindrance.condition));
            targets.extend(hindrance.obstacle.unknown.iter().cloned().zip(hindrance.unknown));
        }
        stuck.obstacles.extend((!stuck.obstacles.contains(&hindrance.obstacle)).then_some(hindrance.obstacle));
    }
    stuck.remedies = remedies(&mut interpreter.projector, situation, &targets);
    Ok(stuck)
}

/// What planning says of blocks that found no path, each given with the time that this took. A block is left out if
/// planning cannot tell, or finds a plan that the worlds follow by different branches.
pub fn diagnose(
    interpreter: &mut Interpreter,
    situation: Situation,
    blocks: &[(Block, Duration)],
) -> Vec<FailedSearch> {
    let diagnosis = |&(block, took): &(Block, Duration)| {
        let Node::Text(code, _) = *interpreter.node(block.original) else { return None };
        let deadline = interpreter.projector.deadline().clone();
        *interpreter.projector.deadline() = deadline.at_most(TIME_FOR_A_DIAGNOSIS + 4 * took);
        let outcome = match interpreter.foresees_results(block) {
            true => plan::conditional::plan(interpreter, situation, block.rest, PlanOptions::default())
                .map(|it| it.map(drop)),
            false => plan::plan(interpreter, situation, block.rest, PlanOptions::default()).map(|it| it.map(drop)),
        };
        *interpreter.projector.deadline() = deadline;
        let Ok(Outcome::None(dead_end)) = outcome else { return None };
        Some(FailedSearch { source: interpreter.code.place(code).to_string(), dead_end })
    };
    blocks.iter().take(MAX_FAILED_SEARCHES).filter_map(diagnosis).collect()
}

/// The sensing actions that would settle any of some regressed terms, each given with its text.
pub fn remedies(projector: &mut Projector, situation: Situation, targets: &[(String, Term)]) -> Vec<Remedy> {
    let (theory, deadline, mut found) = (Arc::clone(&projector.theory), projector.deadline().clone(), Vec::new());
    *projector.deadline() = deadline.at_most(TIME_FOR_REMEDIES);
    for action in theory.action_ids().filter(|_| !targets.is_empty()) {
        let declared = theory.action(action);
        if declared.exogenous
            || declared.senses.is_none()
            || projector.terms.tuple_count(&declared.sorts) > MAX_INSTANCES
        {
            continue;
        }
        for args in projector.terms.tuples(&declared.sorts) {
            let targets = &targets[..targets.len().min(MAX_TARGETS)];
            found.extend(remedy(projector, situation, &Act { action, args }, targets).ok().flatten());
        }
    }
    *projector.deadline() = deadline;
    found.sort_by_key(|remedy| !remedy.is_possible);
    found.truncate(MAX_REMEDIES);
    found
}

fn remedy(
    projector: &mut Projector,
    before: Situation,
    act: &Act,
    targets: &[(String, Term)],
) -> Result<Option<Remedy>> {
    projector.check_limits()?;
    let after = projector.foresee(before, act)?;
    let Some(sensed) = projector.sensed_by(after, act)?.filter(|sensed| !sensed.is_constant()) else { return Ok(None) };
    let (mut outcomes, mut left) = (Vec::new(), after);
    while outcomes.len() < MAX_RESULTS && projector.is_consistent(left.knowledge)? {
        let Some(result) = projector.some_value(left.knowledge, sensed)? else { return Ok(None) };
        let is_it = projector.terms.eq(sensed, result);
        outcomes.push(projector.assume(after, is_it).knowledge);
        let is_other = projector.terms.not(is_it);
        left = projector.assume(left, is_other);
    }
    'targets: for (text, target) in targets.iter().filter(|_| outcomes.len() > 1) {
        for &knowledge in &outcomes {
            if projector.value(knowledge, *target)?.is_none() {
                continue 'targets;
            }
        }
        let is_possible = projector.precondition(before, act)?;
        let is_possible = projector.is_known(before.knowledge, is_possible)?;
        return Ok(Some(Remedy { action: projector.show_act(act), settles: text.clone(), is_possible }));
    }
    Ok(None)
}
