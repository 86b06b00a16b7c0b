//! The search operator of IndiGolog (De Giacomo and Levesque 1999) looks ahead for a `search` block of a run.
//!
//! Each block keeps the path that it found, and looks again only when that no longer works. It then goes back to its
//! original program if it must, along the actions already done (Lespérance and Ng 2000).

mod awaited;
mod finder;
mod forced;
mod open;
mod path;
mod sensing;

use std::time::{Duration, Instant};

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::error::{Error, Result};
use crate::goal::{Lead, lead};
use crate::logic::{SortId, Term, Var};
use crate::program::{Block, EachWorld, Interpreter, Lookahead, Node, Program, Scope, Transition, Transitions};
use crate::projection::Situation;
use crate::theory::{Act, CodeId, Step};
use finder::{Finder, Found, Past};
use path::Stride;
use sensing::Sought;

/// Recursion before any step is followed with more and more effort, up to this.
pub const MAX_EFFORT: u32 = 256;
/// While blocks have come further than this, the run forgets nothing.
const MAX_HELD_SITUATIONS: usize = 64;

/// A block that Trans met, and gave a transition for.
#[derive(Clone, Copy)]
pub struct Offer {
    block: Block,
    scope: Scope,
    /// If so, the transition only holds the block's place.
    pub needs_search: bool,
}

/// What is known of one block.
#[derive(Clone, Default)]
struct Kept {
    /// The way to finish, the next stride last.
    path: Vec<Stride>,
    /// For `search sensing`, whose path goes only as far as this plan's next step.
    plan: Option<sensing::Plan>,
    /// The values that the path needs for picks around the block.
    values: Vec<(Var, Term)>,
    /// Where it is known to finish by `path`, or if that is empty by no path; and whether interrupts were running.
    checked: Option<(Situation, bool)>,
    /// With no path: where it may have one all the same, and a configuration that an unknown condition stopped.
    doubt: Option<(Term, Program, Situation)>,
    /// The history since its first step.
    trail: Option<Vec<Past>>,
    /// The end of one of its durative actions, which the environment has reported and the trail is about to get.
    ended: Option<Act>,
    /// The time of its last search.
    took: Duration,
}

/// The lookahead of one program: the paths of its `search` blocks.
#[derive(Clone, Default)]
pub struct Blocks {
    kept: FxHashMap<Block, Kept>,
    /// Of the last call of Trans. A transition names its offer as its innermost process.
    offers: Vec<Offer>,
    /// A formula that is never known, to keep lower priorities waiting.
    unknown: Option<Term>,
}

impl Lookahead for Blocks {
    fn admit(
        &mut self,
        interpreter: &mut Interpreter,
        block: Block,
        scope: Scope,
        _: Transitions,
    ) -> Result<Vec<Transition>> {
        let kept = self.kept.get(&block).filter(|kept| kept.checked == Some((scope.situation, scope.running)));
        let process = SmallVec::from_slice(&[CodeId(u32::MAX - self.offers.len() as u32)]);
        let mut transition = Transition {
            condition: Term::TRUE,
            act: None,
            next: block.rest,
            origin: None,
            chosen: SmallVec::new(),
            process,
            draw: None,
        };
        let terms = &mut interpreter.projector.terms;
        match kept.map(|kept| (kept, kept.path.last())) {
            None => {}
            Some((Kept { values, .. }, Some(Stride { origin, act, next, .. }))) => {
                let equations: Vec<Term> = values.iter().map(|&(var, value)| terms.eq(terms.var(var), value)).collect();
                let condition = terms.and(equations);
                transition = Transition { condition, act: act.clone(), next: *next, origin: *origin, ..transition };
            }
            Some((Kept { doubt: Some((may_finish, ..)), .. }, None)) => {
                let unknown = *self.unknown.get_or_insert_with(|| {
                    let var = terms.new_var("finishes", SortId::BOOL);
                    terms.var(var)
                });
                transition.condition = terms.and([unknown, *may_finish]);
            }
            Some(_) => transition.condition = Term::FALSE,
        }
        self.offers.push(Offer { block, scope, needs_search: kept.is_none() });
        let mut admitted = awaited::timeouts(interpreter, block, scope, transition.origin)?;
        admitted.extend((transition.condition != Term::FALSE).then_some(transition));
        Ok(admitted)
    }

    fn takes_offers(&self) -> bool {
        false
    }
}

impl Blocks {
    /// For one call of Trans.
    pub fn for_round(&mut self) -> &mut dyn Lookahead {
        self.offers.clear();
        self
    }

    pub fn is_empty(&self) -> bool {
        self.kept.is_empty()
    }

    pub fn offer_of(&self, transition: &Transition) -> Option<Offer> {
        self.offers.get((u32::MAX - transition.process.first()?.0) as usize).copied()
    }

    /// Finds out whether the block can finish: by its old path, from where it stands, or from its beginning along the
    /// actions done since. Nothing changes if this fails.
    pub fn search(&mut self, interpreter: &mut Interpreter, offer: Offer, reached: Term) -> Result<()> {
        let (Offer { block, scope, .. }, start) = (offer, Instant::now());
        let (plain, old) = (Scope { running: scope.running, ..Scope::at(scope.situation) }, self.kept.get(&block));
        let (senses, mut plan) = (interpreter.foresees_results(block), None);
        let old_path = old.filter(|old| old.values.is_empty() && !senses).map_or(&[][..], |old| &old.path);
        let trail = old.and_then(|old| old.trail.as_deref());
        let mut found = match path::walk(interpreter, block.rest, plain, old_path)? {
            _ if senses => match sensing::seek(interpreter, block, plain, old.and_then(|old| old.plan.clone()), trail)?
            {
                Sought::Path(path, rest) => {
                    plan = rest;
                    Found::Path(path, Vec::new())
                }
                Sought::None(doubt) => Found::None(doubt),
            },
            Some(path) => Found::Path(path, Vec::new()),
            None => match lead(interpreter, block.rest, plain, usize::MAX)? {
                Lead::Path(path) => {
                    Found::Path(path.into_iter().rev().map(|(_, step)| step.into()).collect(), Vec::new())
                }
                Lead::Nowhere => Found::None(None),
                Lead::Unsure(nearest) => Found::None(Some((block.rest, nearest))),
                Lead::Done | Lead::CannotTell => Finder::find(interpreter, block.rest, plain, None, reached)?,
            },
        };
        if let (Found::None(_), Some(trail)) = (&found, trail.filter(|_| !senses)) {
            let is_final = interpreter.finality(block.rest, plain)?;
            let as_run = Scope { awaits_ends: scope.awaits_ends, ..plain };
            if !interpreter.projector.is_known(scope.situation.knowledge, is_final)?
                && let again @ Found::Path(..) =
                    Finder::find(interpreter, block.original, as_run, Some(trail), Term::TRUE)?
            {
                found = again;
            }
        }
        if let Found::Path(path, values) = &mut found
            && values.is_empty()
            && path.last().is_some_and(|first| awaited::is_awaited(interpreter, scope, first.origin))
            && let Some(prompt) = awaited::prompt_path(interpreter, block.rest, plain)?
        {
            *path = prompt;
        }
        let (path, values, doubt) = match found {
            Found::Path(path, values) => (path, values, None),
            Found::None(None) => Default::default(),
            Found::None(Some((program, there))) => {
                (Vec::new(), Vec::new(), Some((may_finish(interpreter, offer)?, program, there)))
            }
        };
        let kept = self.kept.entry(block).or_default();
        let checked = Some((scope.situation, scope.running));
        *kept =
            Kept { path, plan, values, checked, doubt, trail: kept.trail.take(), ended: None, took: start.elapsed() };
        Ok(())
    }

    /// Notes a step, which left the whole `program`. It is that of the block that was `taken`, if there is one.
    pub fn note(
        &mut self,
        interpreter: &mut Interpreter,
        program: Program,
        taken: Option<Offer>,
        [before, after]: [Situation; 2],
        act: Option<&Act>,
    ) {
        if self.kept.is_empty() {
            return;
        }
        let moved = taken.and_then(|offer| Some((offer.block, self.kept.remove(&offer.block)?)));
        for Kept { trail, ended, .. } in self.kept.values_mut().filter(|_| act.is_some()) {
            let own = ended.take();
            trail.iter_mut().for_each(|trail| trail.push(Past { situation: before, own: own.clone() }));
        }
        if let Some((block, mut kept)) = moved
            && let Some(stride) = kept.path.pop()
        {
            let original = interpreter.substitute(block.original, &std::mem::take(&mut kept.values));
            kept.plan.iter_mut().filter(|_| kept.path.is_empty()).for_each(|plan| plan.advance([before, after]));
            if block.rest == block.original {
                kept.trail.get_or_insert_default();
            }
            kept.trail
                .iter_mut()
                .for_each(|trail| trail.extend(act.map(|act| Past { situation: before, own: Some(act.clone()) })));
            // What is known stays known whatever is seen, so only another's step can spoil the path.
            let holds =
                !kept.path.is_empty() && interpreter.is_ground(stride.next) && !interpreter.asks_known(stride.next);
            kept.checked =
                kept.checked.filter(|checked| holds && checked.0 == before).map(|checked| (after, checked.1));
            let next = interpreter.search(original, stride.next);
            if let Node::Search { original, rest } = *interpreter.node(next) {
                // Two copies of a block that have come to the same place cannot be told apart.
                kept.trail.take_if(|_| self.kept.contains_key(&Block { original, rest }));
                self.kept.insert(Block { original, rest }, kept);
            }
        }
        let started = started_blocks(interpreter, program);
        // A path that has not begun outlasts an event, so that a stream of events cannot keep it from beginning.
        let is_waiting = |kept: &Kept| {
            kept.trail.is_none()
                && kept
                    .checked
                    .is_some_and(|(checked, _)| checked == after || (checked == before && !kept.path.is_empty()))
        };
        self.kept.retain(|block, kept| started.contains(block) || is_waiting(kept));
    }

    /// Keeps what is known of the blocks when their activities get ids, or one of them has `ended`.
    pub fn follow(&mut self, interpreter: &Interpreter, before: Program, after: Program, ended: Option<&Step>) {
        if self.kept.is_empty() {
            return;
        }
        let [old, mut new] = [before, after].map(|program| started_blocks(interpreter, program));
        let changed = Vec::from_iter(old.iter().filter(|block| !new.contains(block)));
        new.retain(|block| !old.contains(block));
        for block in changed {
            if let Some(at) = new.iter().position(|other| other.original == block.original)
                && let Some(mut kept) = self.kept.remove(block)
            {
                // No way from the block's beginning has a failure on it.
                kept.trail.take_if(|_| ended.is_some_and(|step| step.seen.failed));
                kept.ended = ended.map(|step| step.act.clone());
                self.kept.insert(new.remove(at), kept);
            }
        }
    }

    /// After a reading that has taken the place of a known value.
    pub fn doubt_paths(&mut self) {
        self.kept.values_mut().for_each(|kept| kept.checked = None);
    }

    /// The earlier situations that replanning may go back to, unless they are many.
    pub fn situations(&self) -> Option<Vec<Situation>> {
        let trails = self.kept.values().filter_map(|kept| kept.trail.as_ref());
        let is_short = trails.clone().map(Vec::len).sum::<usize>() <= MAX_HELD_SITUATIONS;
        is_short.then(|| trails.flatten().map(|past| past.situation).collect())
    }

    /// The programs that replanning may go back to.
    pub fn originals(&self) -> impl Iterator<Item = Program> {
        self.kept.keys().map(|block| block.original)
    }

    /// The blocks that have no path from here, each with the time that it took to find that out.
    pub fn failures(&self, interpreter: &Interpreter, situation: Situation) -> Vec<(Block, Duration)> {
        let met: indexmap::IndexSet<Block> = self.offers.iter().map(|offer| offer.block).collect();
        let failure = |block: Block| {
            let kept = self.kept.get(&block).filter(|kept| kept.path.is_empty())?;
            (kept.checked?.0 == situation && interpreter.free_vars(block.rest).is_empty()).then_some((block, kept.took))
        };
        met.into_iter().filter_map(failure).collect()
    }

    /// The configurations ahead at which unknown conditions stopped the searches.
    pub fn doubts(&self, situation: Situation) -> Result<Vec<(Program, Situation)>> {
        let met = self.offers.iter().filter_map(|offer| self.kept.get(&offer.block));
        let present: Vec<&Kept> =
            met.filter(|kept| kept.checked.is_some_and(|checked| checked.0 == situation)).collect();
        if present.iter().any(|kept| !kept.values.is_empty()) {
            return Err(Error::undecided(
                "a `search` block can finish, but not with the value tried for a pick around it",
            ));
        }
        Ok(present.iter().filter_map(|kept| kept.doubt).map(|(_, program, there)| (program, there)).collect())
    }
}

/// A condition that holds in each world where a block with no known path has a step.
fn may_finish(interpreter: &mut Interpreter, Offer { block, scope, .. }: Offer) -> Result<Term> {
    if !scope.is_interleaved {
        return Ok(Term::TRUE);
    }
    let whole = interpreter.search(block.original, block.rest);
    match interpreter.transitions(whole, Scope { first_only: false, ..scope }, &mut EachWorld::default()) {
        Ok(Transitions { list, is_complete: true, .. }) => {
            let terms = &mut interpreter.projector.terms;
            let cases: Vec<Term> = list.iter().map(|step| terms.exists_all(&step.chosen, step.condition)).collect();
            Ok(terms.or(cases))
        }
        _ => interpreter.projector.check_limits().map(|()| Term::TRUE),
    }
}

fn started_blocks(interpreter: &Interpreter, program: Program) -> SmallVec<[Block; 2]> {
    let (mut found, mut pending) = (SmallVec::new(), SmallVec::<[Program; 8]>::from_slice(&[program]));
    while let Some(part) = pending.pop() {
        match *interpreter.node(part) {
            Node::Nil | Node::Text(..) | Node::Passing(_) => {}
            Node::Then(inner, _) | Node::Guarded { rest: inner, .. } | Node::Running(inner) | Node::Stopped(inner) => {
                pending.push(inner)
            }
            Node::Concurrent(ref all) | Node::Prioritized(ref all) | Node::Race(ref all) | Node::Policy(ref all) => {
                pending.extend(all.iter().map(|process| process.1))
            }
            Node::Search { original, rest } => found.push(Block { original, rest }),
        }
    }
    found
}
