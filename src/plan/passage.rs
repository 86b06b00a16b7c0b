//! Following a program through a wait of a history.
//!
//! Only the time that passes counts. One wait of the history may cover several of the program's. It may also end inside
//! one, or while the program is blocked, but then only the environment can act next.

use std::collections::VecDeque;

use super::closure::{Closure, Places, merged, settled, tidy};
use super::effort::Effort;
use crate::error::Result;
use crate::logic::Term;
use crate::program::{Interpreter, Lookahead, Pace, Program, Scope, Transition};
use crate::theory::Act;

/// How many of the program's waits one of the history may cover, for each unit of an effort's reach.
const WAITS_PER_REACH: usize = 4;

/// What one counts for if the solver must tell whether it comes.
const WORK_IF_UNKNOWN: usize = 500;

/// A program for which time has passed, though it has had no step.
#[derive(Clone, Copy)]
pub struct Idle {
    pub program: Program,
    pub condition: Term,
    /// Unless it is blocked: what is left of its wait, and the program after that.
    rest: Option<(Term, Program)>,
}

/// Where a program is at the end of a wait of the history.
pub struct Passage {
    pub places: Places,
    pub idle: Vec<Idle>,
    pub is_complete: bool,
    length: Term,
    /// The places at which waits end on the way, each with the time that has passed by then.
    pending: VecDeque<(Term, Program, Term)>,
}

impl Passage {
    /// From the places of a closure, and those that were `idle` before.
    pub fn of(
        interpreter: &mut Interpreter,
        wait: &Act,
        (closure, idle): (&Closure, Vec<Idle>),
        (scope, effort): (Scope, Effort),
        lookahead: &mut dyn Lookahead,
    ) -> Result<Passage> {
        let (start, projector) = (scope.situation, &mut interpreter.projector);
        let (ends, length) =
            (projector.precondition(start, wait)?, projector.plain_delay(start.knowledge, Term::TRUE, wait.delay())?);
        // Such a theory tells one wait from two.
        let counts_steps = !projector.theory.idle.laws.is_empty() || projector.has_fleeting_symbols();
        let (places, pending) = Default::default();
        let mut passage = Passage { places, idle: Vec::new(), is_complete: true, length, pending };
        for mut old in idle {
            old.condition = interpreter.projector.terms.and([old.condition, ends]);
            passage.go_on(interpreter, scope, Term::ZERO, old)?;
        }
        passage.leave(interpreter, (Term::ZERO, ends), closure, effort.applied_to(scope), lookahead)?;
        let mut work = 0;
        while let Some((elapsed, program, condition)) = passage.pending.pop_front() {
            work += if elapsed.is_constant() && condition.is_constant() { 1 } else { WORK_IF_UNKNOWN };
            if work > WAITS_PER_REACH * effort.reach() || (counts_steps && elapsed != Term::ZERO) {
                passage.is_complete = false;
                break;
            }
            let so_far = interpreter.projector.passing(elapsed);
            let situation =
                if elapsed == Term::ZERO { start } else { interpreter.projector.advance(start, &so_far)? };
            let (places, scope) = (Places::from_slice(&[(program, condition)]), Scope { situation, ..scope });
            let closure = Closure::of(interpreter, &places, scope, effort, lookahead)?;
            passage.is_complete &= closure.is_complete;
            passage.leave(interpreter, (elapsed, Term::TRUE), &closure, effort.applied_to(scope), lookahead)?;
        }
        passage.places = merged(interpreter, std::mem::take(&mut passage.places));
        Ok(passage)
    }

    /// Lets time pass from each place of a closure, in the worlds where `given` holds.
    fn leave(
        &mut self,
        interpreter: &mut Interpreter,
        (elapsed, given): (Term, Term),
        closure: &Closure,
        scope: Scope,
        lookahead: &mut dyn Lookahead,
    ) -> Result<()> {
        for (&program, &is_there) in &closure.reached {
            let (is_final, steps) =
                (interpreter.finality(program, scope)?, interpreter.transitions(program, scope, lookahead)?);
            let (is_listed, mut steps) = (steps.is_complete, steps.list);
            steps.retain(|step| interpreter.pace(step) != Pace::Free);
            let terms = &mut interpreter.projector.terms;
            let (is_there, is_over) = (terms.and([is_there, given]), terms.eq(elapsed, self.length));
            self.places.push((program, terms.and([is_there, is_over])));
            let is_early = terms.and_not(is_there, is_over);
            let ways_on = Vec::from_iter(steps.iter().map(|step| terms.exists_all(&step.chosen, step.condition)));
            let can_go_on = terms.or(ways_on.into_iter().chain([is_final, Term::bool(!is_listed)]));
            let mut idle = vec![Idle { program, condition: terms.and_not(is_early, can_go_on), rest: None }];
            for step in steps.iter().filter(|step| step.is_wait()) {
                let all = [is_early, step.condition, terms.lt(Term::ZERO, step.delay())];
                idle.push(Idle { program, condition: terms.and(all), rest: Some((step.delay(), step.next)) });
            }
            idle.into_iter().try_for_each(|one| self.go_on(interpreter, scope, elapsed, one))?;
        }
        Ok(())
    }

    /// Sorts the worlds by whether the program's wait ends before the history's, with it, or after it.
    fn go_on(&mut self, interpreter: &mut Interpreter, scope: Scope, elapsed: Term, idle: Idle) -> Result<()> {
        let knowledge = scope.situation.knowledge;
        let within = |interpreter: &mut Interpreter, case| {
            let both = interpreter.projector.terms.and([idle.condition, case]);
            settled(interpreter, knowledge, both).map(|condition| Some(condition).filter(|&it| it != Term::FALSE))
        };
        let Some((delay, next)) = idle.rest else {
            self.idle.extend(within(interpreter, Term::TRUE)?.map(|condition| Idle { condition, ..idle }));
            return Ok(());
        };
        let delay = interpreter.projector.plain_delay(knowledge, idle.condition, delay)?;
        let terms = &mut interpreter.projector.terms;
        let end = terms.sum(&[elapsed, delay]);
        let (left, ends_before, ends_with) =
            (terms.sub(end, self.length), terms.lt(end, self.length), terms.eq(end, self.length));
        let lasts = terms.not(ends_before);
        self.pending.extend(within(interpreter, ends_before)?.map(|condition| (end, next, condition)));
        self.places.extend(within(interpreter, ends_with)?.map(|condition| tidied(interpreter, next, condition)));
        self.idle.extend(within(interpreter, lasts)?.map(|condition| Idle {
            condition,
            rest: Some((left, next)),
            ..idle
        }));
        Ok(())
    }
}

/// A place without the chosen variables that nothing will look at again.
pub fn tidied(interpreter: &mut Interpreter, next: Program, condition: Term) -> (Program, Term) {
    let (chosen, process) = Default::default();
    let mut step = Transition { condition, act: None, next, origin: None, chosen, process, draw: None };
    tidy(interpreter, &mut step);
    (step.next, step.condition)
}

impl Idle {
    /// Its steps that end a durative action at no set time.
    pub fn free_ends(
        &self,
        interpreter: &mut Interpreter,
        scope: Scope,
        lookahead: &mut dyn Lookahead,
    ) -> Result<Vec<Transition>> {
        let mut steps = interpreter.transitions(self.program, scope, lookahead)?.list;
        steps.retain(|step| interpreter.pace(step) == Pace::Free);
        steps
            .iter_mut()
            .for_each(|step| step.condition = interpreter.projector.terms.and([self.condition, step.condition]));
        Ok(steps)
    }
}
