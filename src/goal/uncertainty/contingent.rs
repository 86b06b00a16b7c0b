//! Contingent planning by sampling takes one world, the hypothesis, to be the real one. It finds steps that are known
//! to work if all results are as they are there. Any other result rules that world out, so planning again makes
//! progress.
//!
//! It applies online, where an action can sense something that matters. The idea comes from the planner SDR: Brafman
//! and Shani, "Replanning in Domains with Partial Information and Sensing Actions", JAIR, 2012.

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;
use rustc_hash::FxHashSet;

use super::belief_search::{Exploration, explore};
use super::cegar::refine;
use super::cegar::{Split, Step};
use super::hypothesis::grant;
use super::product::{Layout, Product};
use super::worlds::World;
use crate::error::Result;
use crate::goal::classical::End;
use crate::goal::grounding::Deed;
use crate::goal::options::PlanOptions;
use crate::goal::problem::Problem;
use crate::logic::Term;
use crate::projection::Projector;
use crate::theory::Act;

/// After this many rounds, a plan need only be right as far as a step that tells something.
const THOROUGH_ROUNDS: usize = 12;
/// In rounds for one hypothesis, where there are endlessly many worlds.
const MAX_ROUNDS: usize = 60;
/// How many steps may be held back because they would lose the goal in another world.
const MAX_CAUTIONS: usize = 24;
/// How many of a plan's forks are looked at for that.
const MAX_FORKS: usize = 8;
/// How much exploring is done after the first hypothesis has failed, and after the last.
const EXPLORING: [u64; 2] = [100_000, 1_000_000];

/// What an agent can do toward its goal from where it stands.
pub enum Prospect {
    /// They reach the goal, or else tell something.
    Steps(Vec<Step>),
    /// In no world can the goal come to be known.
    Hopeless,
    CannotTell,
}

impl Prospect {
    pub fn doing(acts: Vec<Act>) -> Prospect {
        Prospect::Steps(acts.into_iter().map(Step::doing).collect())
    }
}

/// What is done about a world in which a step would lose the goal.
#[derive(Clone, Copy, PartialEq)]
enum Caution {
    /// Sensing must rule it out before that step.
    RuleOut,
    /// The plan must work in it too.
    Survive,
    None,
}

pub struct Search<'a> {
    pub projector: &'a mut Projector,
    pub problem: &'a Problem,
    pub layout: &'a Layout<'a>,
    pub mute: &'a FxHashSet<Deed>,
}

impl Search<'_> {
    fn sample(&mut self, formula: Term) -> Result<Option<(World, Vec<Term>)>> {
        let world = self.layout.belief.world(self.projector, formula)?;
        Ok(world.and_then(|world| self.layout.belief.sample(&mut self.projector.terms, &world).map(|it| (world, it))))
    }

    /// Tries the most favourable worlds first.
    pub fn run(&mut self, hypotheses: usize) -> Result<Prospect> {
        let (layout, knowledge) = (self.layout, self.layout.belief.start.knowledge);
        let Some((_, any)) = self.sample(Term::TRUE)? else { return Ok(Prospect::CannotTell) };
        let mut wishes = layout.wishes(self.projector, self.problem, any)?;
        let (mut untried, mut is_proof, mut random) =
            (Term::TRUE, layout.ground.is_exact, ChaCha8Rng::seed_from_u64(0));
        for attempt in 0..hypotheses {
            let (of_plan, of_inputs) = (&wishes.of_plan[..], &wishes.of_inputs[..]);
            let wanted = [if attempt < 2 { of_plan } else { &[] }, if attempt > 0 { of_inputs } else { &[] }].concat();
            let favourable = grant(self.projector, knowledge, untried, &wanted)?;
            let Some((world, sample)) = self.sample(favourable)? else { break };
            let is_another = layout.belief.other_than(&mut self.projector.terms, &sample);
            match self.supposing(&world, sample)? {
                Prospect::Hopeless => {}
                Prospect::CannotTell => is_proof = false,
                steps => return Ok(steps),
            }
            untried = self.projector.terms.and([untried, is_another]);
            if !self.projector.is_possible(knowledge, untried)? {
                return Ok(if is_proof { Prospect::Hopeless } else { Prospect::CannotTell });
            } else if attempt == 0 && layout.ground.is_exact {
                let explored = explore(self.projector, layout.ground, layout.belief.start, EXPLORING[0])?;
                if matches!(explored, Exploration::Exhausted) || layout.is_hopeless(self.projector)? {
                    return Ok(Prospect::Hopeless);
                }
            }
            wishes.of_inputs.shuffle(&mut random);
        }
        Ok(Prospect::CannotTell)
    }

    /// For an exact ground task, where no hypothesis has worked. Learning anything leaves less to explore.
    pub fn search_beliefs(&mut self) -> Result<Prospect> {
        Ok(match explore(self.projector, self.layout.ground, self.layout.belief.start, EXPLORING[1])? {
            Exploration::Goal(steps) | Exploration::Spent(Some(steps)) => Prospect::Steps(steps),
            Exploration::Exhausted => Prospect::Hopeless,
            Exploration::Spent(None) => Prospect::CannotTell,
        })
    }

    fn supposing(&mut self, hypothesis: &World, sample: Vec<Term>) -> Result<Prospect> {
        for caution in [Caution::RuleOut, Caution::Survive] {
            if let (prospect @ Prospect::Steps(_), _) | (prospect, 0) = self.refined(hypothesis, &sample, caution)? {
                return Ok(prospect);
            }
        }
        // Where the goal is at risk whatever is done, it is better to try.
        Ok(self.refined(hypothesis, &sample, Caution::None)?.0)
    }

    /// Also gives how often it was cautious.
    fn refined(&mut self, hypothesis: &World, sample: &[Term], caution: Caution) -> Result<(Prospect, usize)> {
        let max_cautions = if caution == Caution::None { 0 } else { MAX_CAUTIONS };
        let (ground, belief) = (self.layout.ground, self.layout.belief);
        let (mut product, mut cautions) = (Product::new(self.layout, true), 0);
        product.add(&mut self.projector.terms, sample.to_vec());
        let is_finite = ground.is_exact && belief.is_finite(&self.projector.terms);
        for round in (0..).take_while(|&round| round < MAX_ROUNDS || is_finite) {
            let task = product.task(self.projector, |at| {
                let deed = &ground.instances[at].deed;
                matches!(deed, Deed::Act(_)) || !self.mute.contains(deed)
            })?;
            let path = match task.solve(self.projector, PlanOptions::default(), ground.patience())? {
                End::Plan(path) => path,
                End::Exhausted(_) => return Ok((Prospect::Hopeless, cautions)),
                End::GaveUp => break,
            };
            let mut steps = ground.steps(&path);
            let mut findings = self.problem.check(self.projector, belief.start, &mut steps, Some(hypothesis))?;
            if let Some(flaw) = findings.flaws.first() {
                findings.forks.retain(|fork| fork.at < flaw.at);
                let is_refined = (round < THOROUGH_ROUNDS || findings.forks.is_empty())
                    && refine(self.projector, belief, &mut product, &findings.flaws, Some(hypothesis))?;
                match findings.forks.last() {
                    _ if is_refined => continue,
                    Some(fork) => steps.truncate(fork.at + 1),
                    None => break,
                }
            }
            let forks =
                &findings.forks[..findings.forks.len().min(if cautions < max_cautions { MAX_FORKS } else { 0 })];
            let Some((doomed, step)) = self.fatal_step(hypothesis, &path, forks)? else {
                return Ok((Prospect::Steps(steps), cautions));
            };
            let (ruled_out, _) = product.add(&mut self.projector.terms, doomed);
            let terms = &mut self.projector.terms;
            let (at, condition) = match caution {
                Caution::Survive => (ground.instances.len(), terms.not(ruled_out)),
                _ => (step, ruled_out),
            };
            product.require(terms, at, condition);
            cautions += 1;
        }
        Ok((Prospect::CannotTell, cautions))
    }

    /// A world that would show itself only at a fork, and a move before that which loses the goal in it.
    fn fatal_step(
        &mut self,
        hypothesis: &World,
        path: &[usize],
        forks: &[Split],
    ) -> Result<Option<(Vec<Term>, usize)>> {
        let (ground, belief) = (self.layout.ground, self.layout.belief);
        let changes = |&at: &usize| !ground.instances[at].change.updates.is_empty();
        for fork in forks.iter().filter(|fork| path[..=fork.at].iter().any(changes)) {
            let world = belief.world_near(self.projector, fork.otherwise, hypothesis)?;
            let Some(sample) = world.and_then(|world| belief.sample(&mut self.projector.terms, &world)) else {
                continue;
            };
            let mut alone = Product::new(self.layout, false);
            alone.add(&mut self.projector.terms, sample.clone());
            if let Some(at) = alone.task(self.projector, |_| true)?.fatal_step(self.projector, &path[..=fork.at])? {
                return Ok(Some((sample, path[at])));
            }
        }
        Ok(None)
    }
}
