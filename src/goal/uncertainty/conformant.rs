//! Conformant planning finds one plan for all worlds. It plans for a few, and adds a world in which that plan fails,
//! until there is none. This is the loop of Grastien and Scala's CPCES, whose steps are in `cegar`.
//!
//! It applies wherever a plan may not depend on sensing. Every plan for all worlds is one for the samples. So if they
//! have none there is none, and their shortest is the shortest once it works.

use super::cegar::{Split, Step, refine};
use super::product::{Layout, Product};
use super::worlds::InitialBelief;
use crate::error::Result;
use crate::goal::classical::End;
use crate::goal::grounding::{Deed, Extra, Ground};
use crate::goal::options::PlanOptions;
use crate::goal::problem::Problem;
use crate::logic::Term;
use crate::program::{Interpreter, Program};
use crate::projection::{Projector, Situation};
use crate::theory::Act;

/// In states, where another kind of search may do better.
pub const PATIENCE: usize = 300_000;
/// The same, where the solver may find better numbers than were guessed.
const PATIENCE_WITH_GUESSES: usize = 10_000;
/// Where there are endlessly many worlds.
const MAX_ROUNDS: usize = 24;

pub enum Verdict {
    Plan(Vec<Act>),
    None {
        /// Actions that are possible in all worlds, and come near the goal.
        nearest: Vec<Act>,
        /// Whether all worlds agree on all that matters.
        is_certain: bool,
    },
    CannotTell,
}

impl Ground {
    pub fn patience(&self) -> usize {
        if self.has_guesses { PATIENCE_WITH_GUESSES } else { PATIENCE }
    }
}

/// Gives up on any one search after `patience` states.
pub fn plan(
    projector: &mut Projector,
    problem: &Problem,
    start: Situation,
    options: PlanOptions,
    patience: usize,
) -> Result<Verdict> {
    if problem.is_solved_by(projector, start, &mut [])? {
        return Ok(Verdict::Plan(Vec::new()));
    }
    match Ground::of(projector, problem, start, if options.cheapest { Extra::Costs } else { Extra::Nothing })? {
        Some(ground) if ground.is_exact || !options.wants_best() => {
            let belief = InitialBelief::at(projector, &ground, start)?;
            let layout = Layout::new(&projector.terms, &ground, &belief);
            Ok(match search(projector, problem, &layout, options, patience)? {
                // A fault is reported in place of `none`, if it can be reached.
                Verdict::None { .. } if ground.may_fault => Verdict::CannotTell,
                verdict => verdict,
            })
        }
        _ => Ok(Verdict::CannotTell),
    }
}

pub fn search(
    projector: &mut Projector,
    problem: &Problem,
    layout: &Layout,
    options: PlanOptions,
    patience: usize,
) -> Result<Verdict> {
    let (ground, belief) = (layout.ground, layout.belief);
    let (mut product, is_finite) = (Product::new(layout, false), belief.is_finite(&projector.terms));
    let patience = if ground.is_exact && is_finite { patience } else { patience.min(ground.patience()) };
    let mut flaws = vec![Split { at: 0, formula: Term::FALSE, otherwise: Term::TRUE }];
    for _ in (0..).take_while(|&round| round < MAX_ROUNDS || (is_finite && ground.is_exact)) {
        if !refine(projector, belief, &mut product, &flaws, None)? {
            break;
        }
        let (path, is_plan) = match product.task(projector, |_| true)?.solve(projector, options, patience)? {
            End::Plan(path) => (path, true),
            End::Exhausted(path) if ground.is_exact => (path, false),
            _ => break,
        };
        let mut steps = ground.steps(&path);
        flaws = problem.check(projector, belief.start, &mut steps, None)?.flaws;
        steps.truncate(flaws.first().map_or(steps.len(), |flaw| flaw.at));
        let acts = steps.into_iter().filter_map(|step| if let Deed::Act(act) = step.deed { Some(act) } else { None });
        if !is_plan {
            return Ok(Verdict::None { nearest: acts.collect(), is_certain: belief.is_one_world() });
        } else if flaws.is_empty() {
            return Ok(Verdict::Plan(acts.collect()));
        }
    }
    Ok(Verdict::CannotTell)
}

/// True only if the program iterates toward a test, and the actions are a plan for it. Unlike following the program,
/// this does not list every possible action at each step.
pub fn confirms(interpreter: &mut Interpreter, start: Situation, program: Program, acts: &[Act]) -> Result<bool> {
    let is_offered =
        |problem: &Problem| acts.iter().all(|act| act.is_ground() && problem.offers.contains_key(&act.action));
    let Some(problem) = Problem::of(interpreter, program).filter(is_offered) else { return Ok(false) };
    problem.is_solved_by(&mut interpreter.projector, start, &mut Vec::from_iter(acts.iter().cloned().map(Step::doing)))
}
