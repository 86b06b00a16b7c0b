//! Planning with sensing: take one world to be the real one, and find steps that are known to work if all results
//! are as they are there. Any other result rules that world out, so planning again makes progress.

use std::time::Duration;

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;
use rustc_hash::FxHashSet;

use super::audit::{Split, Step};
use super::classical::End;
use super::conformant::{self, PATIENCE, Verdict, refine};
use super::ground::{Deed, Ground, Instance};
use super::hypothesis::grant;
use super::problem::Problem;
use super::product::{Layout, Product};
use super::worlds::{Doubts, World};
use crate::error::{Error, Result};
use crate::logic::{Change, Term};
use crate::plan::{Outcome, PlanOptions, search};
use crate::program::{Interpreter, Program};
use crate::projection::{Projector, Situation};
use crate::theory::Act;

const MAX_HYPOTHESES: usize = 200;
/// After this many rounds, a plan need only be right as far as a step that tells something.
const THOROUGH_ROUNDS: usize = 12;
/// In rounds for one hypothesis, where there are endlessly many worlds.
const MAX_ROUNDS: usize = 60;
/// How many steps may be held back because they would lose the goal in another world.
const MAX_CAUTIONS: usize = 24;
/// How many of a plan's forks are looked at for that.
const MAX_FORKS: usize = 8;
/// For the last resort, where sensing may be what is needed.
const TIME_WITHOUT_SENSING: Duration = Duration::from_secs(10);

pub enum Prospect {
    /// They reach the goal, or else tell something.
    Steps(Vec<Step>),
    /// In no world can the goal come to be known.
    Hopeless,
    /// It cannot tell.
    Open,
}

impl Prospect {
    fn doing(acts: Vec<Act>) -> Prospect {
        Prospect::Steps(acts.into_iter().map(Step::doing).collect())
    }
}

pub struct Strategist {
    pub problem: Problem,
    program: Program,
    ground: Option<Ground>,
    /// What was sensed for want of a plan.
    probed: FxHashSet<Deed>,
    /// What told nothing when it should have.
    pub mute: FxHashSet<Deed>,
}

impl Strategist {
    /// `None` unless the program only iterates over actions toward a test.
    pub fn new(interpreter: &mut Interpreter, program: Program) -> Option<Strategist> {
        let (problem, (ground, probed, mute)) = (Problem::of(interpreter, program)?, Default::default());
        Some(Strategist { problem, program, ground, probed, mute })
    }

    /// Something has happened that was none of the problem's actions.
    pub fn forget(&mut self) {
        self.ground = None;
        self.probed.clear();
    }

    pub fn prospect(&mut self, interpreter: &mut Interpreter, now: Situation) -> Result<Prospect> {
        match self.by_heuristic(&mut interpreter.projector, now)? {
            Prospect::Open => match self.probe(&mut interpreter.projector, now)? {
                Some(step) => Ok(Prospect::Steps(vec![step])),
                None => self.by_program(interpreter, now),
            },
            prospect => Ok(prospect),
        }
    }

    /// An action that changes nothing, is known to be possible, and tells something new.
    fn probe(&mut self, projector: &mut Projector, now: Situation) -> Result<Option<Step>> {
        for Instance { deed, change, senses } in self.ground.iter().flat_map(|ground| &ground.instances) {
            let (Deed::Act(act), &Some(sensed)) = (deed, senses) else { continue };
            let (sensed, is_possible) = (projector.regress(now, sensed, &[])?, projector.precondition(now, act)?);
            if change.updates.is_empty()
                && projector.is_known(now.knowledge, is_possible)?
                && projector.value(now.knowledge, sensed)?.is_none()
                && self.probed.insert(deed.clone())
            {
                return Ok(Some(Step::doing(act.clone())));
            }
        }
        Ok(None)
    }

    /// Follows the program's steps, which also solves for numbers, but foresees no sensing.
    fn by_program(&mut self, interpreter: &mut Interpreter, now: Situation) -> Result<Prospect> {
        let (theory, terms) = (&interpreter.projector.theory, &interpreter.projector.terms);
        let can_learn = theory.actions.iter().any(|action| action.senses.is_some())
            || terms.signature().symbols.iter().any(|symbol| symbol.change == Change::Sensor);
        let deadline = interpreter.projector.deadline().clone();
        if can_learn {
            *interpreter.projector.deadline() = deadline.at_most(TIME_WITHOUT_SENSING);
        }
        let outcome = search::plan(interpreter, now, self.program, PlanOptions::default(), false);
        *interpreter.projector.deadline() = deadline;
        match outcome {
            Ok(Outcome::Found(acts)) => Ok(Prospect::doing(acts)),
            Ok(Outcome::None(_)) if !can_learn => Ok(Prospect::Hopeless),
            Ok(Outcome::None(_)) | Err(Error::Undecided(_)) => {
                interpreter.projector.check_limits().map(|()| Prospect::Open)
            }
            Err(error) => Err(error),
        }
    }

    fn by_heuristic(&mut self, projector: &mut Projector, now: Situation) -> Result<Prospect> {
        if self.ground.as_ref().is_none_or(|ground| !ground.is_exact) {
            self.ground = Ground::of(projector, &self.problem, now, true)?;
        }
        let Some(ground) = &mut self.ground else { return Ok(Prospect::Open) };
        for instance in &mut ground.instances {
            instance.senses.take_if(|_| self.mute.contains(&instance.deed));
        }
        let doubts = Doubts::at(projector, ground, now)?;
        let layout = Layout::new(&projector.terms, ground, &doubts);
        let mut sensed = ground.instances.iter().filter_map(|instance| instance.senses);
        if sensed.any(|sensed| layout.varying.contains(&sensed)) {
            return Search { projector, problem: &self.problem, layout: &layout, mute: &self.mute }.run();
        }
        Ok(match conformant::search(projector, &self.problem, &layout, PlanOptions::default(), usize::MAX)? {
            Verdict::Plan(acts) => Prospect::doing(acts),
            Verdict::None { .. } => Prospect::Hopeless,
            Verdict::Open => Prospect::Open,
        })
    }
}

struct Search<'a> {
    projector: &'a mut Projector,
    problem: &'a Problem,
    layout: &'a Layout<'a>,
    mute: &'a FxHashSet<Deed>,
}

impl Search<'_> {
    fn sample(&mut self, formula: Term) -> Result<Option<(World, Vec<Term>)>> {
        let world = self.layout.doubts.world(self.projector, formula)?;
        Ok(world.and_then(|world| self.layout.doubts.sample(&mut self.projector.terms, &world).map(|it| (world, it))))
    }

    /// Tries the most favourable worlds first.
    fn run(&mut self) -> Result<Prospect> {
        let (layout, knowledge) = (self.layout, self.layout.doubts.start.knowledge);
        let Some((_, any)) = self.sample(Term::TRUE)? else { return Ok(Prospect::Open) };
        let mut wishes = layout.wishes(self.projector, self.problem, any)?;
        let (mut untried, mut is_proof, mut random) =
            (Term::TRUE, layout.ground.is_exact, ChaCha8Rng::seed_from_u64(0));
        for attempt in 0..MAX_HYPOTHESES {
            let (of_plan, of_inputs) = (&wishes.of_plan[..], &wishes.of_inputs[..]);
            let wanted = [if attempt < 2 { of_plan } else { &[] }, if attempt > 0 { of_inputs } else { &[] }].concat();
            let favourable = grant(self.projector, knowledge, untried, &wanted)?;
            let Some((world, sample)) = self.sample(favourable)? else { break };
            let is_another = layout.doubts.other_than(&mut self.projector.terms, &sample);
            match self.supposing(&world, sample)? {
                Prospect::Hopeless => {}
                Prospect::Open => is_proof = false,
                steps => return Ok(steps),
            }
            untried = self.projector.terms.and([untried, is_another]);
            if !self.projector.is_possible(knowledge, untried)? {
                return Ok(if is_proof { Prospect::Hopeless } else { Prospect::Open });
            } else if attempt == 0 && layout.ground.is_exact && layout.is_hopeless(self.projector)? {
                return Ok(Prospect::Hopeless);
            }
            wishes.of_inputs.shuffle(&mut random);
        }
        Ok(Prospect::Open)
    }

    fn supposing(&mut self, hypothesis: &World, sample: Vec<Term>) -> Result<Prospect> {
        match self.refined(hypothesis, sample.clone(), MAX_CAUTIONS)? {
            // Where the goal is at risk whatever is done, it is better to try.
            (Prospect::Hopeless | Prospect::Open, 1..) => Ok(self.refined(hypothesis, sample, 0)?.0),
            (prospect, _) => Ok(prospect),
        }
    }

    /// Also gives how many steps it held back.
    fn refined(&mut self, hypothesis: &World, sample: Vec<Term>, max_cautions: usize) -> Result<(Prospect, usize)> {
        let (ground, doubts) = (self.layout.ground, self.layout.doubts);
        let (mut product, mut cautions) = (Product::new(self.layout, true), 0);
        product.add(&mut self.projector.terms, sample);
        let is_finite = ground.is_exact && doubts.are_finite(&self.projector.terms);
        for round in (0..).take_while(|&round| round < MAX_ROUNDS || is_finite) {
            let task = product.task(self.projector, |at| {
                let deed = &ground.instances[at].deed;
                matches!(deed, Deed::Act(_)) || !self.mute.contains(deed)
            })?;
            let path = match task.solve(self.projector, PlanOptions::default(), PATIENCE)? {
                End::Plan(path) => path,
                End::Exhausted(_) => return Ok((Prospect::Hopeless, cautions)),
                End::GaveUp => break,
            };
            let mut steps = ground.steps(&path);
            let mut audit = self.problem.audit(self.projector, doubts.start, &mut steps, Some(hypothesis))?;
            if let Some(flaw) = audit.flaws.first() {
                audit.forks.retain(|fork| fork.at < flaw.at);
                let is_refined = (round < THOROUGH_ROUNDS || audit.forks.is_empty())
                    && refine(self.projector, doubts, &mut product, &audit.flaws, Some(hypothesis))?;
                match audit.forks.last() {
                    _ if is_refined => continue,
                    Some(fork) => steps.truncate(fork.at + 1),
                    None => break,
                }
            }
            let forks = &audit.forks[..audit.forks.len().min(if cautions < max_cautions { MAX_FORKS } else { 0 })];
            let Some((doomed, step)) = self.fatal_step(hypothesis, &path, forks)? else {
                return Ok((Prospect::Steps(steps), cautions));
            };
            let (ruled_out, _) = product.add(&mut self.projector.terms, doomed);
            product.require(&mut self.projector.terms, step, ruled_out);
            cautions += 1;
        }
        Ok((Prospect::Open, cautions))
    }

    /// A world that would show itself only at a fork, and a move before that which loses the goal in it.
    fn fatal_step(
        &mut self,
        hypothesis: &World,
        path: &[usize],
        forks: &[Split],
    ) -> Result<Option<(Vec<Term>, usize)>> {
        let (ground, doubts) = (self.layout.ground, self.layout.doubts);
        let changes = |&at: &usize| !ground.instances[at].change.updates.is_empty();
        for fork in forks.iter().filter(|fork| path[..=fork.at].iter().any(changes)) {
            let world = doubts.world_near(self.projector, fork.otherwise, hypothesis)?;
            let Some(sample) = world.and_then(|world| doubts.sample(&mut self.projector.terms, &world)) else {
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
