//! The clause of Trans for a draw, pGolog's `prob`: a silent step for each outcome of positive probability.

use super::Trans;
use crate::error::{Error, Result};
use crate::logic::{Op, Term};
use crate::program::{Drawn, Interpreter, Transition};
use crate::projection::{Bindings, Situation};
use crate::theory::{Chance, CodeId, Odds};

impl Trans<'_> {
    pub(super) fn of_chance(&mut self, id: CodeId, chance: &Chance, bindings: &Bindings) -> Result<()> {
        let (odds, parts): (Odds, Vec<(CodeId, Bindings)>) = match *chance {
            Chance::Coin { probability, parts } => {
                let heads = self.interpreter.projector.regress(self.scope.situation, probability, bindings)?;
                (Odds::Coin(heads), parts.map(|part| (part, bindings.clone())).to_vec())
            }
            Chance::Even { ref vars, condition, body } => {
                let terms = &mut self.interpreter.projector.terms;
                let sorts: Vec<_> = vars.iter().map(|&var| terms.var_sort(var)).collect();
                let (mut tuples, mut parts) = (Vec::new(), Vec::new());
                for values in terms.tuples(&sorts) {
                    let bindings: Bindings =
                        bindings.iter().copied().chain(vars.iter().copied().zip(values.clone())).collect();
                    tuples.push((values, self.condition(id, condition, &bindings)?));
                    parts.push((body, bindings));
                }
                (Odds::Even(tuples), parts)
            }
        };
        let (from, weights) = (self.found.len(), odds.weights(&mut self.interpreter.projector.terms));
        for (outcome, ((_, weight), (part, bindings))) in weights.into_iter().zip(parts).enumerate() {
            let is_possible = match &odds {
                Odds::Coin(_) => self.interpreter.projector.terms.lt(Term::ZERO, weight),
                Odds::Even(tuples) => tuples[outcome].1,
            };
            if is_possible != Term::FALSE {
                let (next, is_first) = (self.interpreter.close(part, &bindings), self.found.len() == from);
                self.add(is_possible, None, next, Some(id))?;
                let draw = Drawn { outcome: outcome as u32, weight, is_first, is_coin: matches!(odds, Odds::Coin(_)) };
                self.found.last_mut().into_iter().for_each(|step| step.draw = Some(draw));
            }
        }
        Ok(())
    }
}

impl Interpreter {
    /// Fails if a step can be drawn with a probability outside 0 to 1, which gives one of its outcomes more than 1.
    pub(super) fn check_draws(&mut self, situation: Situation, steps: &[Transition]) -> Result<()> {
        for step in steps {
            let Some((draw, origin)) = step.draw.filter(|draw| draw.is_coin).zip(step.origin) else { continue };
            let terms = &mut self.projector.terms;
            let parts = [step.condition, terms.lt(Term::ONE, draw.weight)];
            let is_faulty = terms.and(parts);
            if self.projector.is_possible(situation.knowledge, is_faulty)? {
                let (terms, place) = (&self.projector.terms, self.code.place(origin).clone());
                // A situation in which fluents stand for themselves need not be one that can be reached.
                let is_general =
                    terms.subterms([is_faulty]).iter().any(|&part| matches!(terms.op(part), Op::Fluent(_)));
                return Err(match is_general {
                    true => Error::undecided(format!("the probability at {place} is not plainly between 0 and 1")),
                    false => Error::at(place, "fault in the theory: this probability can lie outside 0 to 1"),
                });
            }
        }
        Ok(())
    }

    /// Fails if a `search` block in the code can draw: looking ahead would choose what is chance's to decide.
    pub fn refuse_draws_in_search(&self, code: CodeId) -> Result<()> {
        use crate::theory::Code;
        let all = if self.code.has_draws() { self.code.reachable(code) } else { Default::default() };
        let blocks = all.into_iter().filter(|&id| matches!(**self.code.get(id), Code::Search(..)));
        match blocks
            .flat_map(|block| self.code.reachable(block))
            .find(|&id| matches!(**self.code.get(id), Code::Chance(_)))
        {
            Some(draw) => {
                Err(Error::at(self.code.place(draw).clone(), "`chance` inside `search` is not supported here"))
            }
            None => Ok(()),
        }
    }
}
