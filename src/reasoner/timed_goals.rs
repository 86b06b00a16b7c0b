//! Goals for which time matters. Their plans may hold waits as well as actions.

use super::{History, Reasoner};
use crate::error::{Error, Result};
use crate::goal;
use crate::logic::{Op, Term};
use crate::plan::{DeadEnd, Outcome, Validity};
use crate::source::Place;
use crate::theory::{Code, CodeId};

impl Reasoner {
    /// Whether a durative action may serve it, or the goal or an action reads what changes with time.
    pub(super) fn is_timed_goal(&self, goal: Term) -> bool {
        let (theory, terms) = (&self.interpreter.projector.theory, &self.interpreter.projector.terms);
        let actions = theory.actions.iter().filter(|_| theory.has_time);
        let effects = actions.clone().flat_map(|action| &action.laws).flat_map(|law| &law.effects);
        let read = effects.flat_map(|effect| effect.args.iter().copied().chain([effect.condition, effect.value]));
        let read =
            read.chain(actions.map(|action| action.precondition)).chain(theory.sensed.iter().map(|axiom| axiom.term));
        let flows = |part| matches!(terms.op(part), Op::Fluent(symbol) if terms.signature().flows(symbol));
        !theory.names.durations.is_empty() || terms.subterms(read.chain([goal])).into_iter().any(flows)
    }

    /// Any actions and waits, then the test. A wait is for the goal itself, or of a length that the solver finds.
    pub(super) fn timed_goal_program(&mut self, text: &str, goal: Term, place: Place) -> Result<CodeId> {
        if !self.interpreter.projector.theory.names.durations.is_empty() {
            return Err(Error::undecided(
                "a goal cannot be pursued with durative actions; give a program that calls them",
            ));
        }
        let mut moves = Vec::from_iter(self.program(&format!("wait until {text}")).ok());
        moves.push(self.program("pick d: Real where d > 0 { wait for d; }")?);
        let untimed = goal::achieving(&mut self.interpreter, goal, place.clone());
        let code = &mut self.interpreter.code;
        let Code::Then(actions, test) = **code.get(untimed) else { unreachable!("a goal's program ends in its test") };
        moves.splice(..0, code.parts(code.get(actions)));
        let any = code.add(Code::Choose(moves), place.clone());
        let moves = code.add(Code::Repeat(any), place.clone());
        let program = code.add(Code::Then(moves, test), place);
        code.summarize(&self.interpreter.projector.terms);
        Ok(program)
    }

    /// A goal's program does not offer every wait that a history can hold, so it cannot show that there is no plan.
    pub(super) fn unless_other_waits_may_do<T>(&self, goal: CodeId, outcome: Outcome<T>) -> Result<Outcome<T>> {
        match outcome {
            Outcome::None(_) if self.interpreter.code.summary(goal).takes_time => Err(Error::undecided(
                "no plan waits only for the goal or for a fixed time, and other waits were not tried",
            )),
            outcome => Ok(outcome),
        }
    }

    /// Any wait will do, so it is enough that each step is possible and the goal holds at the end.
    pub(super) fn validate_timed_goal(&mut self, goal: CodeId, history: &History) -> Result<Validity> {
        let (end, interpreter) = (self.follow(history)?, &mut self.interpreter);
        let (last, mut dead_end) = (interpreter.projector.confirm(end)?, DeadEnd::default());
        for moment in interpreter.projector.moments_from(1, end) {
            let projector = &mut interpreter.projector;
            let Some((earlier, act)) = projector.last_step(moment).map(|(at, step)| (at, step.act.clone())) else {
                continue;
            };
            let (mut before, text) = (projector.situation(earlier), projector.show_act(&act));
            before.knowledge = last.knowledge;
            let act = projector.regress_act(before, &act)?;
            if let Some(obstacle) = interpreter.obstacle_to(&act, before)? {
                return Ok(Validity::Invalid(DeadEnd { refused: Some(text), obstacles: vec![obstacle], ..dead_end }));
            }
            dead_end.reached.push(text);
        }
        let test = interpreter.code.parts(interpreter.code.get(goal))[1];
        let Code::Test(formula) = **interpreter.code.get(test) else {
            unreachable!("a goal's program ends in its test")
        };
        Ok(match interpreter.hindrance(test, formula, last)? {
            Some(hindrance) => Validity::Invalid(DeadEnd { obstacles: vec![hindrance.obstacle], ..dead_end }),
            None => Validity::Valid,
        })
    }

    pub(super) fn refuse_waits(&self, goal: CodeId, job: &str) -> Result<()> {
        match self.interpreter.code.summary(goal).takes_time {
            true => Err(Error::undecided(format!(
                "{job} does not cover a goal for which time matters; `plan` finds one plan"
            ))),
            false => Ok(()),
        }
    }
}
