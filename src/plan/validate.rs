//! Following a program along given actions, to see whether and where it fails.

use std::ops::ControlFlow;

use super::closure::{Closure, Places, anywhere, places_after};
use super::effort::{Effort, with_growing_effort};
use super::outcome::{DeadEnd, Validity};
use super::passage::{Idle, Passage, tidied};
use crate::error::Result;
use crate::goal;
use crate::logic::Term;
use crate::program::{Batch, EachWorld, Interpreter, Obstacle, Program, Scope};
use crate::projection::{Moment, Situation};
use crate::theory::Act;

/// How many steps of each place are tried at first.
const FIRST_STEPS: u32 = 64;
const MAX_ALTERNATIVES: usize = 8;
const MAX_OBSTACLES: usize = 8;
/// How many of the places that a program can be in are searched for obstacles.
const MAX_PLACES_REPORTED: usize = 50;

/// Actions with the situations around them: one situation more than there are actions.
struct Course {
    situations: Vec<Situation>,
    acts: Vec<Act>,
}

/// The last point of a course at which the program is alive in every world.
struct Stop {
    length: usize,
    /// It counts as incomplete if an earlier one was.
    closure: Closure,
}

pub fn validate(interpreter: &mut Interpreter, program: Program, end: Moment) -> Result<Validity> {
    let projector = &mut interpreter.projector;
    let knowledge = projector.situation(end).knowledge;
    if !projector.is_consistent(knowledge)? {
        projector.confirm(end)?;
    }
    let mut course = Course { situations: Vec::new(), acts: Vec::new() };
    for moment in projector.moments_from(0, end) {
        if let Some((earlier, act)) = projector
            .last_step(moment)
            .map(|(earlier, step)| (earlier, projector.theory.in_effect(step.act.clone(), &step.seen)))
        {
            course.acts.push(projector.regress_act(projector.situation(earlier), &act)?);
        }
        // Later readings rule out worlds from the start.
        course.situations.push(projector.in_hindsight(projector.situation(moment), knowledge));
    }
    let start = projector.situation(projector.ancestor(end, 0));
    if start.knowledge == knowledge && goal::confirms(interpreter, start, program, &course.acts)? {
        return interpreter.projector.confirm(end).map(|_| Validity::Valid);
    }
    with_growing_effort(|effort| {
        let stop = course.follow_lazily(interpreter, program, effort)?;
        // An action that the program cannot take is not taken, so what it would do is no fault.
        interpreter.projector.confirm(interpreter.projector.ancestor(end, stop.length as u32))?;
        if stop.length == course.acts.len() && interpreter.projector.is_known(knowledge, stop.closure.can_stop)? {
            return Ok(ControlFlow::Break(Validity::Valid));
        }
        Ok(match stop.closure.is_complete {
            true => ControlFlow::Break(Validity::Invalid(course.explain(interpreter, program, &stop))),
            false => ControlFlow::Continue(stop.closure.gave_up),
        })
    })
}

/// What stops a program after actions that it can do.
pub fn dead_end(interpreter: &mut Interpreter, start: Situation, program: Program, acts: &[Act]) -> DeadEnd {
    let mut course = Course { situations: vec![start], acts: acts.to_vec() };
    let mut follow = || {
        for (at, act) in acts.iter().enumerate() {
            course.situations.push(interpreter.projector.foresee(course.situations[at], act)?);
        }
        course.follow(interpreter, program, Effort::FIRST, Batch::ALL, false)
    };
    match follow() {
        Ok(stop) => course.report(interpreter, &stop),
        Err(_) => DeadEnd {
            reached: acts.iter().map(|act| interpreter.projector.show_act(act)).collect(),
            ..DeadEnd::default()
        },
    }
}

impl Course {
    fn scope(&self, interpreter: &Interpreter) -> Scope {
        let is_interleaved = self.acts.iter().any(|act| interpreter.projector.theory.action(act.action).exogenous);
        Scope { is_interleaved, ..Scope::at(self.situations[0]) }
    }

    /// The first steps of each place often do, and the others cannot spoil them.
    fn follow_lazily(&self, interpreter: &mut Interpreter, program: Program, effort: Effort) -> Result<Stop> {
        // Whether time may pass depends on all the steps.
        let mut batch = if self.acts.iter().any(Act::is_wait) { Batch::ALL } else { Batch::first(FIRST_STEPS) };
        let knowledge = self.situations[0].knowledge;
        loop {
            let stop = self.follow(interpreter, program, effort, batch, true)?;
            let is_valid =
                stop.length == self.acts.len() && interpreter.projector.is_known(knowledge, stop.closure.can_stop)?;
            match batch.sift(&mut Vec::new(), stop.closure.has_more && !is_valid) {
                Some(larger) => batch = larger,
                None => return Ok(stop),
            }
        }
    }

    /// With `prunes`, leaves out the places that need more actions than are left.
    fn follow(
        &self,
        interpreter: &mut Interpreter,
        program: Program,
        effort: Effort,
        batch: Batch,
        prunes: bool,
    ) -> Result<Stop> {
        let (mut places, mut lookahead) = (Places::from_slice(&[(program, Term::TRUE)]), EachWorld::default());
        let scope = batch.applied_to(self.scope(interpreter));
        let (mut is_complete, mut has_more, mut gave_up) = (true, false, None);
        let mut idle = Vec::<Idle>::new();
        for (length, &situation) in self.situations.iter().enumerate() {
            let horizon = if prunes { (self.acts.len() - length) as u32 } else { u32::MAX };
            let mut closure =
                Closure::of(interpreter, &places, Scope { situation, horizon, ..scope }, effort, &mut lookahead)?;
            (is_complete, gave_up) = (is_complete && closure.is_complete, gave_up.or(closure.gave_up));
            has_more |= closure.has_more;
            (closure.is_complete, closure.has_more, closure.gave_up) = (is_complete, has_more, gave_up.clone());
            let Some(act) = self.acts.get(length) else { return Ok(Stop { length, closure }) };
            let (scope, was_idle) = (Scope { situation, ..scope }, std::mem::take(&mut idle));
            if act.is_wait() {
                let passage = Passage::of(interpreter, act, (&closure, was_idle), (scope, effort), &mut lookahead)?;
                (places, idle, is_complete) = (passage.places, passage.idle, is_complete && passage.is_complete);
                let all = idle.iter().map(|one| (one.program, one.condition)).chain(places.iter().copied()).collect();
                let is_alive = anywhere(interpreter, &all);
                if !interpreter.projector.is_known(situation.knowledge, is_alive)? {
                    return Ok(Stop { length, closure: Closure { is_complete, ..closure } });
                }
                continue;
            }
            let mut waiting = Places::new();
            for one in was_idle {
                closure.moves.extend(one.free_ends(interpreter, scope, &mut lookahead)?);
                waiting.push(tidied(interpreter, one.program, one.condition));
            }
            let (projector, mut stays) = (&mut interpreter.projector, Places::new());
            if projector.theory.action(act.action).exogenous {
                let is_possible = projector.precondition(situation, act)?;
                let is_possible = projector.truth(situation.knowledge, is_possible)?.map_or(is_possible, Term::bool);
                let all = closure.reached.iter().map(|(&place, &is_there)| (place, is_there)).chain(waiting);
                stays.extend(all.map(|(place, is_there)| (place, projector.terms.and([is_there, is_possible]))));
            }
            places = places_after(interpreter, situation.knowledge, act, &closure.moves, stays)?;
            let is_alive = anywhere(interpreter, &places);
            if !interpreter.projector.is_known(situation.knowledge, is_alive)? {
                return Ok(Stop { length, closure });
            }
        }
        unreachable!("the last situation has no action")
    }

    /// Pruning may stop early only because the history is too short, so the report follows it again without.
    fn explain(&self, interpreter: &mut Interpreter, program: Program, pruned: &Stop) -> DeadEnd {
        match self.follow(interpreter, program, Effort::FIRST, Batch::ALL, false) {
            Ok(stop) if stop.length >= pruned.length => self.report(interpreter, &stop),
            _ => self.report(interpreter, pruned),
        }
    }

    /// The verdict stands without its reasons, so those that cannot be decided are left out.
    fn report(&self, interpreter: &mut Interpreter, stop: &Stop) -> DeadEnd {
        let scope = Scope { situation: self.situations[stop.length], ..self.scope(interpreter) };
        let (refused, mut obstacles) = (self.acts.get(stop.length), Vec::<Obstacle>::new());
        obstacles.extend(refused.and_then(|act| interpreter.obstacle_to(act, scope.situation).ok()).flatten());
        // An action that may be impossible needs no other reason.
        let places = if obstacles.is_empty() { MAX_PLACES_REPORTED } else { 0 };
        for (&program, &is_there) in stop.closure.reached.iter().take(places) {
            for found in interpreter.obstacles(program, scope, is_there, &mut EachWorld::default()).unwrap_or_default()
            {
                let is_alike = |other: &Obstacle| {
                    (&other.statement, &other.condition) == (&found.obstacle.statement, &found.obstacle.condition)
                };
                if obstacles.len() < MAX_OBSTACLES && !obstacles.iter().any(is_alike) {
                    obstacles.push(found.obstacle);
                }
            }
        }
        let show = |act: &Act| interpreter.projector.show_act(act);
        let offered =
            stop.closure.moves.iter().filter_map(|step| step.act.as_ref()).filter(|&act| Some(act) != refused);
        let alternatives: indexmap::IndexSet<&Act> = offered.collect();
        DeadEnd {
            reached: self.acts[..stop.length].iter().map(show).collect(),
            refused: refused.map(show),
            obstacles,
            alternatives: alternatives.into_iter().take(MAX_ALTERNATIVES).map(show).collect(),
        }
    }
}
