//! Incremental execution controls a run that has a program, as in IndiGolog (De Giacomo and Levesque 1999).
//!
//! It takes the first transition that is known to be legal and never goes back. Only a `search` block looks ahead.

use super::activities::{awaiting_cancel, concluded, position_of_end, position_of_id, with_ids};
use super::controller::{Controller, Decision};
use super::draws::{known_draw, throw};
use super::known::{known_step, narrow};
use super::search::{Blocks, MAX_EFFORT, Offer};
use super::spin::Spin;
use super::{Stuck, stuck};
use crate::error::{Error, Result};
use crate::logic::{Term, Var};
use crate::program::{Batch, EachWorld, Fate, Interpreter, Node, Pace, Program, Scope, Transition};
use crate::projection::{Held, Situation};
use crate::theory::{Act, CodeId, Phase, Step};

/// With no action between them.
const MAX_SILENT_STEPS: u64 = 10_000_000;

/// A program on its way. To step it by hand, call `next_move`, do the action, and `record` it as its own.
#[derive(Clone)]
pub struct Execution {
    code: CodeId,
    program: Program,
    blocks: Blocks,
    /// The step whose action was last decided on.
    pending: Option<(Program, Option<Offer>)>,
    /// The silent steps since the last action, and the program at the last power of two, to notice a cycle.
    silent: (u64, Option<Program>),
    spin: Spin,
    origin: Option<CodeId>,
    /// Whether that step is a wait.
    is_waiting: bool,
    awaits_ends: bool,
}

/// The first of the listed transitions that can be taken.
enum Next {
    Step(Transition),
    /// The outcomes of a draw.
    Draw(Vec<Transition>),
    /// A `search` block must look ahead first. Holds the condition under which it is reached.
    Search(Offer, Term),
    None,
}

impl Execution {
    /// `values` are those of the code's free variables.
    pub fn new(interpreter: &mut Interpreter, code: CodeId, values: &[(Var, Term)]) -> Execution {
        let program = interpreter.start(code);
        let program = interpreter.substitute(program, values);
        let (blocks, pending, silent, spin, origin, is_waiting, awaits_ends) = Default::default();
        Execution { code, program, blocks, pending, silent, spin, origin, is_waiting, awaits_ends }
    }

    /// Takes the silent steps, and gives the first decision that is not `Silent`.
    pub fn next_move(&mut self, interpreter: &mut Interpreter, situation: Situation) -> Result<Decision> {
        loop {
            match self.decide(interpreter, situation, true)? {
                Decision::Silent => interpreter.projector.tick()?,
                decision => return Ok(decision),
            }
        }
    }

    /// What remains to be run.
    pub fn program(&self) -> Program {
        self.program
    }

    /// The statement of the step that was last decided on.
    pub fn origin(&self) -> Option<CodeId> {
        self.origin
    }

    /// Whether its next steps turn on a plan for a `search` block, besides its program and what is known.
    pub fn keeps_plan(&self) -> bool {
        !self.blocks.is_empty()
    }

    /// One with this remaining program, and no past.
    pub fn moved_to(&self, interpreter: &mut Interpreter, program: Program) -> Execution {
        Execution { program, ..Execution::new(interpreter, self.code, &[]) }
    }

    fn is_cycling(&self) -> bool {
        self.silent.1 == Some(self.program)
    }

    fn scope(&self, situation: Situation) -> Scope {
        Scope { awaits_ends: self.awaits_ends, ..Scope::at(situation) }
    }

    /// Gives ids to the activities of the program, which has just come from `before`.
    fn name_activities(&mut self, interpreter: &mut Interpreter, before: Program, new: Option<u64>) {
        if self.awaits_ends && interpreter.is_busy(self.program) {
            let named = with_ids(interpreter, before, self.program, new);
            self.blocks.follow(interpreter, std::mem::replace(&mut self.program, named), named, None);
        }
    }

    fn next(&mut self, interpreter: &mut Interpreter, situation: Situation) -> Result<Next> {
        let (mut scope, mut doubtful) = (self.scope(situation), None);
        loop {
            let (next, is_complete) = self.first_listed(interpreter, scope)?;
            match next {
                _ if is_complete => return Ok(next),
                Next::None if scope.effort == MAX_EFFORT => {
                    return Err(Error::undecided(
                        "a procedure keeps calling itself before any step is known to be legal",
                    ));
                }
                Next::None => scope.effort *= 4,
                // An earlier step may lie at the bottom of a recursion that was cut short. If there is no bottom, no
                // step is the first, and the shallowest will do.
                _ if scope.effort < MAX_EFFORT => doubtful = Some(std::mem::replace(&mut scope.effort, MAX_EFFORT)),
                _ => {
                    return Ok(self
                        .first_listed(interpreter, Scope { effort: doubtful.unwrap_or(MAX_EFFORT), ..scope })?
                        .0);
                }
            }
        }
    }

    /// Also gives whether no transition was left out.
    fn first_listed(&mut self, interpreter: &mut Interpreter, scope: Scope) -> Result<(Next, bool)> {
        let mut batch = Batch::FIRST;
        loop {
            let mut transitions =
                interpreter.transitions(self.program, batch.applied_to(scope), self.blocks.for_round())?;
            let further = batch.sift(&mut transitions.list, transitions.has_more);
            transitions.list.retain(|step| !scope.awaits_ends || interpreter.pace_in(scope, step) != Pace::Free);
            match (self.first_known(interpreter, scope.situation, transitions.list)?, further) {
                (Next::None, Some(further)) => batch = further,
                (next, _) => return Ok((next, transitions.is_complete)),
            }
        }
    }

    /// A batch never ends among the outcomes of one draw.
    fn first_known(&self, interpreter: &mut Interpreter, now: Situation, steps: Vec<Transition>) -> Result<Next> {
        let mut list = steps.into_iter().peekable();
        while let Some(transition) = list.next() {
            if transition.draw.is_some() {
                let others = std::iter::from_fn(|| list.next_if(Transition::continues_draw));
                let outcomes = [transition].into_iter().chain(others).collect();
                if let Some(steps) = known_draw(interpreter, now.knowledge, outcomes)? {
                    return Ok(Next::Draw(steps));
                }
            } else if let Some(offer) = self.blocks.offer_of(&transition).filter(|offer| offer.needs_search) {
                if interpreter.projector.is_possible(now.knowledge, transition.condition)? {
                    return Ok(Next::Search(offer, transition.condition));
                }
            } else if let Some(step) = known_step(interpreter, now.knowledge, transition)? {
                return Ok(Next::Step(step));
            }
        }
        Ok(Next::None)
    }
}

impl Controller for Execution {
    fn decide(&mut self, interpreter: &mut Interpreter, situation: Situation, may_rest: bool) -> Result<Decision> {
        self.pending = None;
        let is_final = interpreter.finality(self.program, Scope::at(situation))?;
        if interpreter.projector.is_known(situation.knowledge, is_final)? {
            return Ok(Decision::Finished);
        } else if !self.dropped(interpreter).is_empty() {
            return Ok(Decision::Blocked);
        } else if let Some(error) = self.spin.report(&interpreter.code, self.code) {
            return Err(error);
        } else if self.is_cycling() && !interpreter.takes_time(self.program) {
            return Ok(Decision::Blocked);
        } else if self.silent.0 == MAX_SILENT_STEPS {
            return Err(Error::undecided(format!("the program has passed {MAX_SILENT_STEPS} tests with no action")));
        }
        let mut step = match self.next(interpreter, situation)? {
            Next::None => return Ok(Decision::Blocked),
            Next::Search(offer, reached) => {
                return self.blocks.search(interpreter, offer, reached).map(|()| Decision::Silent);
            }
            Next::Step(step) => step,
            Next::Draw(steps) => throw(interpreter, situation.knowledge, steps)?,
        };
        let offer = self.blocks.offer_of(&step);
        (self.origin, self.is_waiting) = (step.origin, step.is_wait());
        if self.awaits_ends && interpreter.pace(&step) == Pace::Urgent {
            (step.act, step.next) = (None, awaiting_cancel(interpreter, self.program, step.next));
        }
        if let Some(act) = step.act {
            let act = if act.is_wait() { interpreter.projector.name_wait(situation, &act)? } else { act };
            self.pending = Some((step.next, offer));
            return Ok(Decision::Act(act, step.origin));
        } else if !may_rest && matches!(interpreter.node(step.next), Node::Stopped(_)) {
            return Ok(Decision::Blocked);
        }
        self.silent.0 += 1;
        if step.draw.is_some() {
            // To come back to the same place is no cycle, since the next draw may leave it.
            (self.silent.1, self.spin) = (None, Spin::default());
        } else if self.silent.0.is_power_of_two() {
            self.silent.1 = Some(self.program);
        }
        let before = std::mem::replace(&mut self.program, step.next);
        self.spin.note(interpreter, self.origin, self.program, situation);
        self.blocks.note(interpreter, self.program, offer, [situation; 2], None);
        self.name_activities(interpreter, before, None);
        Ok(Decision::Silent)
    }

    fn record(&mut self, interpreter: &mut Interpreter, around: [Situation; 2], step: &Step, is_own: bool) {
        let (program, offer) = self.pending.take_if(|_| is_own).unwrap_or((self.program, None));
        let before = std::mem::replace(&mut self.program, program);
        self.silent = (0, None);
        // Unlike an action, a wait does not go on after another's step.
        self.pending.take_if(|_| self.is_waiting);
        match is_own && !step.act.is_wait() {
            true => self.spin.note(interpreter, self.origin, program, around[1]),
            false => self.spin = Spin::default(),
        }
        self.blocks.note(interpreter, program, offer, around, Some(&step.act));
        if step.seen.readings.iter().any(|reading| reading.is_correction(interpreter.projector.terms.signature())) {
            self.blocks.doubt_paths();
        }
        self.name_activities(interpreter, before, Some(around[1].depth.into()));
    }

    fn await_ends(&mut self, awaits_ends: bool) {
        self.awaits_ends = awaits_ends;
    }

    fn dropped(&self, interpreter: &mut Interpreter) -> Vec<u64> {
        let all = if self.awaits_ends { interpreter.activities(self.program) } else { Vec::new() };
        all.into_iter().filter_map(|activity| activity.id.filter(|_| activity.is_dropped)).collect()
    }

    fn conclude(&mut self, interpreter: &mut Interpreter, step: &Step, id: Option<u64>) -> bool {
        let (before, next) = (self.program, self.pending.map(|pending| pending.0));
        let position = match id {
            Some(id) => position_of_id(interpreter, before, id),
            None => position_of_end(interpreter, before, &step.act, next),
        };
        let Some(position) = position else { return false };
        let is_cancel = interpreter.projector.theory.action(step.act.action).phase == Some(Phase::Cancel);
        let fate = if step.seen.failed || is_cancel { Fate::Fails } else { Fate::Ends };
        self.program = concluded(interpreter, before, position, fate);
        self.blocks.follow(interpreter, before, self.program, Some(step));
        // Another action may be under way, and the program after that must not wait for this one either.
        if let Some((id, next)) = id.zip(next) {
            let next = with_ids(interpreter, before, next, None);
            let position = position_of_id(interpreter, next, id);
            self.pending = Some((position.map_or(next, |at| concluded(interpreter, next, at, fate)), None));
        }
        true
    }

    fn explain(&mut self, interpreter: &mut Interpreter, situation: Situation) -> Result<Stuck> {
        if self.is_cycling() {
            return Ok(Stuck { is_cycling: true, ..Stuck::default() });
        }
        let ahead = self.blocks.doubts(situation)?;
        let stuck = stuck::explain(interpreter, self.program, situation, &ahead)?;
        let failures = self.blocks.failures(interpreter, situation);
        Ok(Stuck { searches: stuck::diagnose(interpreter, situation, &failures), ..stuck })
    }

    fn adopt(
        &mut self,
        interpreter: &mut Interpreter,
        situation: Situation,
        act: &Act,
    ) -> Result<Option<Option<CodeId>>> {
        match self.next_move(interpreter, situation)? {
            Decision::Act(decided, origin) if decided == *act => return Ok(Some(origin)),
            Decision::Act(decided, origin) if decided.is_wait() && act.is_wait() => {
                let is_it = decided.is_same(&mut interpreter.projector.terms, act);
                if interpreter.projector.is_known(situation.knowledge, is_it)? {
                    return Ok(Some(origin));
                }
            }
            _ => {}
        }
        // Where several numbers would do, the solver need not give the same one twice.
        for mut step in interpreter.transitions(self.program, self.scope(situation), &mut EachWorld::default())?.list {
            if step.act.is_some()
                && narrow(interpreter, &mut step, act)
                && let Some(step) = known_step(interpreter, situation.knowledge, step)?
            {
                (self.pending, self.is_waiting) = (Some((step.next, None)), step.is_wait());
                return Ok(Some(step.origin));
            }
        }
        Ok(None)
    }

    fn held(&self, interpreter: &mut Interpreter) -> Option<Held> {
        let mut held = Held { terms: Vec::new(), situations: self.blocks.situations()? };
        let pending = self.pending.map(|pending| pending.0);
        for program in self.blocks.originals().chain(pending).chain([self.program]) {
            interpreter.map_values(program, &|all, part| !all.is_ground(part), &mut |_, value| {
                held.terms.push(value);
                value
            });
        }
        Some(held)
    }

    fn sole_program(&mut self) -> Option<&mut Program> {
        (self.pending.is_none() && self.silent.1.is_none() && !self.spin.has_mark() && self.blocks.is_empty()).then(
            || {
                self.blocks = Blocks::default();
                &mut self.program
            },
        )
    }
}
