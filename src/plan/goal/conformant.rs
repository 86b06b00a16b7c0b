//! One plan for all worlds: plan for a few, and add a world in which that plan fails, until there is none.
//!
//! Every plan for all worlds is one for the samples. So if they have none there is none, and their shortest is the
//! shortest once it works.

use super::audit::Split;
use super::classical::End;
use super::ground::{Deed, Ground};
use super::problem::Problem;
use super::product::{Layout, Product};
use super::worlds::{Doubts, World};
use crate::error::Result;
use crate::logic::Term;
use crate::plan::PlanOptions;
use crate::projection::{Projector, Situation};
use crate::theory::Act;

/// In states, where another kind of search may do better.
pub const PATIENCE: usize = 300_000;
/// The same, where the solver may find better numbers than were guessed.
const PATIENCE_WITH_GUESSES: usize = 10_000;
/// Where there are endlessly many worlds.
const MAX_ROUNDS: usize = 24;
/// A round adds a world for each flaw, and one more for each so many that there are.
const SAMPLES_FOR_AN_EXTRA: usize = 4;

pub enum Verdict {
    Plan(Vec<Act>),
    None {
        /// Actions that are possible in all worlds, and come near the goal.
        nearest: Vec<Act>,
        /// Whether all worlds agree on all that matters.
        is_certain: bool,
    },
    /// It cannot tell.
    Open,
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
    match Ground::of(projector, problem, start, false)? {
        Some(ground) if ground.is_exact || !options.shortest => {
            let doubts = Doubts::at(projector, &ground, start)?;
            let layout = Layout::new(&projector.terms, &ground, &doubts);
            Ok(match search(projector, problem, &layout, options, patience)? {
                // A fault is reported in place of `none`, if it can be reached.
                Verdict::None { .. } if ground.may_fault => Verdict::Open,
                verdict => verdict,
            })
        }
        _ => Ok(Verdict::Open),
    }
}

pub fn search(
    projector: &mut Projector,
    problem: &Problem,
    layout: &Layout,
    options: PlanOptions,
    patience: usize,
) -> Result<Verdict> {
    let (ground, doubts) = (layout.ground, layout.doubts);
    let (mut product, is_finite) = (Product::new(layout, false), doubts.are_finite(&projector.terms));
    let patience = if ground.is_exact && is_finite { patience } else { patience.min(ground.patience()) };
    let mut flaws = vec![Split { at: 0, formula: Term::FALSE, otherwise: Term::TRUE }];
    for _ in (0..).take_while(|&round| round < MAX_ROUNDS || (is_finite && ground.is_exact)) {
        if !refine(projector, doubts, &mut product, &flaws, None)? {
            break;
        }
        let (path, is_plan) = match product.task(projector, |_| true)?.solve(projector, options, patience)? {
            End::Plan(path) => (path, true),
            End::Exhausted(path) if ground.is_exact => (path, false),
            _ => break,
        };
        let mut steps = ground.steps(&path);
        flaws = problem.audit(projector, doubts.start, &mut steps, None)?.flaws;
        steps.truncate(flaws.first().map_or(steps.len(), |flaw| flaw.at));
        let acts = steps.into_iter().filter_map(|step| if let Deed::Act(act) = step.deed { Some(act) } else { None });
        if !is_plan {
            return Ok(Verdict::None { nearest: acts.collect(), is_certain: doubts.are_none() });
        } else if flaws.is_empty() {
            return Ok(Verdict::Plan(acts.collect()));
        }
    }
    Ok(Verdict::Open)
}

/// Adds worlds that show the flaws, if possible ones `near` another. Gives whether any is new.
pub fn refine(
    projector: &mut Projector,
    doubts: &Doubts,
    product: &mut Product,
    flaws: &[Split],
    near: Option<&World>,
) -> Result<bool> {
    let (mut added, count) = (Vec::<World>::new(), product.sample_count());
    let mut extras = if near.is_some() { 0 } else { count / SAMPLES_FOR_AN_EXTRA };
    for flaw in flaws {
        let mut wanted = flaw.otherwise;
        if added.iter().any(|world| world.value(&mut projector.terms, wanted) == Term::TRUE) {
            continue;
        }
        loop {
            let world = match near {
                Some(near) => doubts.world_near(projector, wanted, near)?,
                None => doubts.world(projector, wanted)?,
            };
            let Some(world) = world else { break };
            let Some(sample) = doubts.sample(&mut projector.terms, &world) else { break };
            added.push(world);
            product.add(&mut projector.terms, sample.clone());
            let Some(fewer) = extras.checked_sub(1) else { break };
            let is_another = doubts.other_than(&mut projector.terms, &sample);
            (extras, wanted) = (fewer, projector.terms.and([wanted, is_another]));
        }
    }
    Ok(product.sample_count() > count)
}
