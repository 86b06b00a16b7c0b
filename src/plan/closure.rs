//! The closure under silent steps is everywhere that a program can be after one action sequence, each place with the
//! worlds that can be in it. It plays the part of the ε-closure in the subset construction for automata.

use std::collections::VecDeque;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::effort::Effort;
use crate::error::{Error, Result};
use crate::logic::{Term, Var};
use crate::program::{Interpreter, Lookahead, Program, Scope, Transition};
use crate::projection::Knowledge;
use crate::theory::Act;

/// How many programs are followed before another of the places joins them.
const TURNS_PER_START: usize = 8;

/// Remaining programs in ascending order, each with the condition under which a world can be in it.
pub type Places = SmallVec<[(Program, Term); 1]>;

/// What silent steps make of some places.
pub struct Closure {
    pub reached: IndexMap<Program, Term, FxBuildHasher>,
    /// The condition under which the program can stop.
    pub can_stop: Term,
    /// The transitions that do an action. Their conditions include the way to them.
    pub moves: Vec<Transition>,
    /// False if there is more to it than was followed.
    pub is_complete: bool,
    /// Whether a larger batch would show more.
    pub has_more: bool,
    /// A question that had no answer, so that steps were left out.
    pub gave_up: Option<Error>,
}

/// A constant if the condition's truth is known, which keeps conditions from growing along a plan.
pub fn settled(interpreter: &mut Interpreter, knowledge: Knowledge, condition: Term) -> Result<Term> {
    Ok(interpreter.projector.truth(knowledge, condition)?.map_or(condition, Term::bool))
}

/// Drops the chosen variables that nothing will look at again.
pub fn tidy(interpreter: &mut Interpreter, transition: &mut Transition) {
    for var in interpreter.chosen_in(transition.condition).collect::<SmallVec<[Var; 4]>>() {
        interpreter.eliminate(var, transition);
    }
}

/// A wait of unknown length is also a silent step, in the worlds where it takes no time. `given` holds in all that count.
fn with_instant_waits(
    interpreter: &mut Interpreter,
    knowledge: Knowledge,
    given: Term,
    steps: Vec<Transition>,
) -> Result<Vec<Transition>> {
    if steps.iter().all(|step| step.delay().is_constant()) {
        return Ok(steps);
    }
    let (projector, mut all) = (&mut interpreter.projector, Vec::new());
    for mut step in steps {
        if let Some(wait) = step.act.as_mut().filter(|act| !act.delay().is_constant()) {
            let is_taken = projector.terms.and([given, step.condition]);
            wait.args[0] = projector.plain_delay(knowledge, is_taken, wait.delay())?;
            let is_instant = projector.terms.eq(wait.delay(), Term::ZERO);
            let condition = projector.terms.and([step.condition, is_instant]);
            all.push(Transition { condition, act: None, ..step.clone() });
            let takes_time = projector.terms.and_not(is_taken, is_instant);
            if !projector.is_possible(knowledge, takes_time)? {
                continue;
            }
        }
        all.push(step);
    }
    Ok(all)
}

/// That the condition holds for some values of its chosen variables.
pub fn for_some_choice(interpreter: &mut Interpreter, condition: Term) -> Term {
    let chosen: SmallVec<[Var; 4]> = interpreter.chosen_in(condition).collect();
    interpreter.projector.terms.exists_all(&chosen, condition)
}

/// That a world can be in one of the places.
pub fn anywhere(interpreter: &mut Interpreter, places: &Places) -> Term {
    let cases: SmallVec<[Term; 4]> = places.iter().map(|place| for_some_choice(interpreter, place.1)).collect();
    interpreter.projector.terms.or(cases)
}

impl Closure {
    /// Final and Trans. What has no answer within the limits is asked again leniently, so that it hides nothing else.
    fn ways_on(
        &mut self,
        interpreter: &mut Interpreter,
        program: Program,
        scope: &mut Scope,
        lookahead: &mut dyn Lookahead,
    ) -> Result<(Term, Vec<Transition>)> {
        let mut ask = |interpreter: &mut Interpreter, scope| {
            Ok((interpreter.finality_so_far(program, scope)?, interpreter.transitions(program, scope, lookahead)?))
        };
        let (is_final, transitions) = match ask(interpreter, *scope) {
            Err(error @ Error::Undecided(_)) if !scope.is_lenient => {
                interpreter.projector.check_limits()?;
                (scope.is_lenient, self.gave_up) = (true, Some(error));
                ask(interpreter, *scope)?
            }
            answer => answer?,
        };
        self.is_complete &= is_final.is_complete && transitions.is_complete;
        self.has_more |= transitions.has_more;
        // A recursion was followed to the limit in vain, which is too dear to do for each program.
        scope.is_lenient |= !transitions.is_complete && transitions.list.is_empty();
        Ok((is_final.condition, transitions.list))
    }

    pub fn of(
        interpreter: &mut Interpreter,
        places: &Places,
        scope: Scope,
        effort: Effort,
        lookahead: &mut dyn Lookahead,
    ) -> Result<Closure> {
        let (reached, moves, gave_up) = Default::default();
        let mut closure =
            Closure { reached, can_stop: Term::FALSE, moves, is_complete: true, has_more: false, gave_up };
        let (knowledge, mut scope) = (scope.situation.knowledge, effort.applied_to(scope));
        let mut budget = places.len() + effort.reach();
        // A `spawn` whose body starts with a test can start any number of processes without an action.
        let most_copies = places.iter().map(|place| interpreter.copies(place.0)).max().unwrap_or(0) + effort.level;
        // More effort gives more places. Started all at once, they would use it up with no one of them getting further.
        let (mut waiting, mut pending) = (places.iter().map(|&place| (place, true)), VecDeque::new());
        pending.extend(waiting.by_ref().take(if effort == Effort::FIRST { usize::MAX } else { 1 }));
        for turn in 1usize.. {
            if pending.is_empty() || turn % TURNS_PER_START == 0 {
                pending.extend(waiting.next());
            }
            let Some(((program, condition), is_start)) = pending.pop_front() else { break };
            let projector = &mut interpreter.projector;
            let old = closure.reached.entry(program).or_insert(Term::FALSE);
            let is_new = projector.terms.and_not(condition, *old);
            if *old != Term::FALSE && !projector.is_possible(knowledge, is_new)? {
                continue;
            } else if budget == 0 {
                closure.is_complete = false;
                break;
            }
            (*old, budget) = (projector.terms.or([*old, condition]), budget - 1);
            let (is_final, transitions) = closure.ways_on(interpreter, program, &mut scope, lookahead)?;
            let stops = interpreter.projector.terms.and([condition, is_final]);
            let stops = for_some_choice(interpreter, stops);
            closure.can_stop = interpreter.projector.terms.or([closure.can_stop, stops]);
            if is_start {
                budget += transitions.len();
            }
            for mut transition in with_instant_waits(interpreter, knowledge, condition, transitions)? {
                transition.condition = interpreter.projector.terms.and([condition, transition.condition]);
                tidy(interpreter, &mut transition);
                transition.condition = settled(interpreter, knowledge, transition.condition)?;
                let actions =
                    interpreter.fewest_actions(transition.next).saturating_add(transition.act.is_some().into());
                match transition.act {
                    _ if transition.condition == Term::FALSE || actions > scope.horizon => {}
                    Some(_) => closure.moves.push(transition),
                    None if interpreter.copies(transition.next) > most_copies => closure.is_complete = false,
                    None => pending.push_back(((transition.next, transition.condition), false)),
                }
            }
        }
        Ok(closure)
    }
}

/// The places after an action: those of the moves that do it, and any in which the program stays.
pub fn places_after<'a>(
    interpreter: &mut Interpreter,
    knowledge: Knowledge,
    act: &Act,
    moves: impl IntoIterator<Item = &'a Transition>,
    mut places: Places,
) -> Result<Places> {
    for offered in moves {
        let Some(done) = offered.act.as_ref().filter(|done| done.action == act.action) else { continue };
        let is_it = done.is_same(&mut interpreter.projector.terms, act);
        if is_it == Term::TRUE && done.is_ground() {
            places.push((offered.next, offered.condition));
        } else if is_it != Term::FALSE {
            let condition = interpreter.projector.terms.and([offered.condition, is_it]);
            let mut matched = Transition { condition, act: None, ..offered.clone() };
            tidy(interpreter, &mut matched);
            places.push((matched.next, settled(interpreter, knowledge, matched.condition)?));
        }
    }
    Ok(merged(interpreter, places))
}

/// In ascending order, each program once.
pub fn merged(interpreter: &mut Interpreter, mut places: Places) -> Places {
    places.retain(|place| place.1 != Term::FALSE);
    places.sort_unstable();
    places.dedup_by(|later, kept| {
        if later.0 == kept.0 {
            kept.1 = interpreter.projector.terms.or([kept.1, later.1]);
        }
        later.0 == kept.0
    });
    places
}
