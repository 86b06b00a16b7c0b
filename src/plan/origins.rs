//! Which statement of a program does each action of a plan.

use std::ops::ControlFlow;

use super::closure::{Closure, Places, places_after};
use super::effort::with_growing_effort;
use crate::error::Result;
use crate::logic::Term;
use crate::program::{EachWorld, Interpreter, Program, Scope};
use crate::projection::Situation;
use crate::theory::{Act, CodeId};

/// For each action, the statements that do it on some way to the program's end. There can be several, since worlds
/// may take different branches. There is one situation more than there are actions.
pub fn origins(
    interpreter: &mut Interpreter,
    program: Program,
    situations: &[Situation],
    acts: &[Act],
) -> Result<Vec<Vec<CodeId>>> {
    let mut lookahead = EachWorld::default();
    with_growing_effort(|effort| {
        let mut closure = |interpreter: &mut Interpreter, places: &Places, at: usize| {
            let scope = Scope { horizon: (acts.len() - at) as u32, ..Scope::at(situations[at]) };
            Closure::of(interpreter, places, scope, effort, &mut lookahead)
        };
        let mut before = vec![Places::from_slice(&[(program, Term::TRUE)])];
        for (at, act) in acts.iter().enumerate() {
            let moves = closure(interpreter, &before[at], at)?.moves;
            before.push(places_after(interpreter, situations[at].knowledge, act, &moves, Places::new())?);
        }
        let (mut origins, mut finishing) = (vec![Vec::new(); acts.len()], Vec::new());
        for (at, places) in before.iter().enumerate().rev() {
            let later = std::mem::take(&mut finishing);
            for &place in places {
                let Closure { moves, can_stop, .. } = closure(interpreter, &Places::from_slice(&[place]), at)?;
                let mut finishes = at == acts.len() && can_stop != Term::FALSE;
                for step in moves.iter().filter(|_| at < acts.len()) {
                    let after = places_after(interpreter, situations[at].knowledge, &acts[at], [step], Places::new())?;
                    if after.iter().any(|place| later.contains(&place.0)) {
                        finishes = true;
                        let new = step.origin.filter(|origin| !origins[at].contains(origin));
                        origins[at].extend(new);
                    }
                }
                finishing.extend(finishes.then_some(place.0));
            }
        }
        Ok(if finishing.is_empty() { ControlFlow::Continue(None) } else { ControlFlow::Break(origins) })
    })
}
