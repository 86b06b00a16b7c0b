//! Steps that leave a search no choice.
//!
//! What the first part of a sequence must do does not depend on what follows it. So a search that meets it again with
//! another rest, as iterative deepening does for each bound, follows the steps that it found the first time.

use rustc_hash::{FxHashMap, FxHashSet};

use super::path::Stride;
use crate::error::Result;
use crate::logic::Term;
use crate::program::{Batch, EachWorld, Interpreter, Node, Program, Scope, Transitions};
use crate::projection::Situation;

/// The search then looks whether it has been there before, and gives its other branches a turn.
const MAX_IN_A_ROW: u32 = 32;

/// What a program must do in one situation.
enum Move {
    /// The only step, which makes nothing unknown, and the situation after it.
    Step(Stride, Situation),
    /// It is final and has no step.
    Over,
    /// Anything else is left to the search.
    Open,
}

/// A cache of the configurations that have only one transition.
#[derive(Default)]
pub struct Forced {
    moves: FxHashMap<(Situation, Program), Move>,
    /// The programs that once had a choice or an unknown condition, and so are not worth asking again.
    forks: FxHashSet<Program>,
    lookahead: EachWorld,
}

impl Forced {
    pub fn size(&self) -> usize {
        self.moves.len()
    }

    /// Takes the forced steps of a ground program, and adds them to `strides`. Gives their number, and a configuration
    /// with the same steps and ending as the one that they lead to. Asked again, it goes just as far.
    pub fn follow(
        &mut self,
        interpreter: &mut Interpreter,
        mut scope: Scope,
        mut program: Program,
        mut strides: Option<&mut Vec<Stride>>,
    ) -> Result<(u32, Situation, Program)> {
        let mut count = 0;
        while let Node::Then(mut first, rest) = *interpreter.node(program) {
            while first != Program::NIL {
                match if count < MAX_IN_A_ROW { self.move_of(interpreter, scope, first)? } else { &Move::Open } {
                    Move::Step(stride, after) => {
                        (count, scope.situation, first) = (count + 1, *after, stride.next);
                        if let Some(strides) = &mut strides {
                            strides.push(Stride { next: interpreter.then(first, rest), ..stride.clone() });
                        }
                    }
                    Move::Over => first = Program::NIL,
                    Move::Open => return Ok((count, scope.situation, interpreter.then(first, rest))),
                }
            }
            program = rest;
        }
        Ok((count, scope.situation, program))
    }

    fn move_of(&mut self, interpreter: &mut Interpreter, scope: Scope, program: Program) -> Result<&Move> {
        let key = (scope.situation, program);
        if !self.moves.contains_key(&key) && !self.forks.contains(&program) {
            match self.work_out(interpreter, scope, program)? {
                Some(found) => _ = self.moves.insert(key, found),
                None => _ = self.forks.insert(program),
            }
        }
        Ok(self.moves.get(&key).unwrap_or(&Move::Open))
    }

    /// `None` for a fork.
    fn work_out(&mut self, interpreter: &mut Interpreter, scope: Scope, program: Program) -> Result<Option<Move>> {
        let Some(is_final) = interpreter.finality(program, scope)?.as_bool() else { return Ok(None) };
        let Transitions { mut list, is_complete, has_more: false } =
            interpreter.transitions(program, Batch::first(2).applied_to(scope), &mut self.lookahead)?
        else {
            return Ok(None);
        };
        let Some(step) = list.pop() else {
            return Ok(is_complete.then_some(if is_final { Move::Over } else { Move::Open }));
        };
        let is_sure = step.condition == Term::TRUE && step.chosen.is_empty() && interpreter.is_ground(step.next);
        if is_final || !is_complete || !list.is_empty() || !is_sure {
            return Ok(None);
        }
        let (projector, before) = (&mut interpreter.projector, scope.situation);
        let Some(act) = &step.act else { return Ok(Some(Move::Step(step.into(), before))) };
        if !act.is_ground() || !projector.risks(before, act)?.is_empty() {
            return Ok(None);
        }
        let unknown_writes = projector.unknown_writes;
        let after = projector.foresee(before, act)?;
        let is_plain = projector.unknown_writes == unknown_writes && after.knowledge == before.knowledge;
        Ok(is_plain.then(|| Move::Step(step.into(), after)))
    }
}
