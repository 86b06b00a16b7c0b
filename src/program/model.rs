//! Running an action's model: the low-level process of Grosskreutz and Lakemeyer, "Turning High-Level Plans into Robot
//! Programs in Uncertain Domains", ECAI 2000. Trans makes a Markov chain of it, whose ends are the action's outcomes.

use std::sync::Arc;

use indexmap::IndexSet;
use num_rational::BigRational;
use num_traits::{One, Zero};
use rustc_hash::FxBuildHasher;

use super::{EachWorld, Interpreter, Program, Scope, Transition};
use crate::error::{Error, Result};
use crate::logic::{Args, Op, Row, SymbolId, Term, eliminate_states};
use crate::projection::{Changes, Outcome, Outcomes, Projector, Situation, Write};
use crate::theory::{Act, CodeId};

const MAX_CONFIGURATIONS: usize = 50_000;
/// Terms about unknown values can grow for ever while the values go round. From this many configurations on, each
/// value that is written must be known.
const MAX_OPEN_CONFIGURATIONS: usize = 256;

/// Why a run did not come to its ends.
enum Halt {
    With(Outcomes),
    Failed(Error),
    NeedsValues,
}

impl From<Error> for Halt {
    fn from(error: Error) -> Halt {
        Halt::Failed(error)
    }
}

type Flow<T> = std::result::Result<T, Halt>;

/// The projector is lent to an interpreter of its own for the time of the run.
pub(super) fn run(projector: &mut Projector, before: Situation, act: &Act) -> Result<Outcomes> {
    let kept = projector.chances.kept.pop().and_then(|kept| kept.downcast::<Interpreter>().ok());
    let mut interpreter =
        kept.unwrap_or_else(|| Interpreter::new(Projector::new(&projector.theory, projector.tiers)).into());
    std::mem::swap(projector, &mut interpreter.projector);
    let mut attempt = |needs_values| Run::new(&mut interpreter, before, act, needs_values).ends();
    let ends = match attempt(false) {
        Err(Halt::NeedsValues) => attempt(true),
        ends => ends,
    };
    std::mem::swap(projector, &mut interpreter.projector);
    projector.chances.kept.push(interpreter);
    match ends {
        Ok(ends) => Ok(Outcomes::Listed(ends)),
        Err(Halt::With(outcomes)) => Ok(outcomes),
        Err(Halt::Failed(error)) => Err(error),
        Err(Halt::NeedsValues) => unreachable!("the second attempt has its values"),
    }
}

struct Run<'a> {
    interpreter: &'a mut Interpreter,
    before: Situation,
    act: &'a Act,
    code: CodeId,
    needs_values: bool,
    has_open_values: bool,
    /// All have the depth of `before`: the model is one step.
    configurations: IndexSet<(Program, Situation), FxBuildHasher>,
    written: IndexSet<(SymbolId, Args), FxBuildHasher>,
}

impl<'a> Run<'a> {
    fn new(interpreter: &'a mut Interpreter, before: Situation, act: &'a Act, needs_values: bool) -> Self {
        let code = interpreter.projector.theory.action(act.action).model.expect("an action with a model").code;
        let (start, bindings) = (interpreter.start(code), interpreter.projector.bindings_of(act));
        let configurations = IndexSet::from_iter([(interpreter.substitute(start, &bindings), before)]);
        Run {
            interpreter,
            before,
            act,
            code,
            needs_values,
            has_open_values: false,
            configurations,
            written: IndexSet::default(),
        }
    }

    fn fault<T>(&self, at: Option<CodeId>, description: &str) -> Flow<T> {
        let place = self.interpreter.code.place(at.unwrap_or(self.code)).clone();
        Err(Halt::With(Outcomes::Fault(place, description.to_owned())))
    }

    fn ends(mut self) -> Flow<Vec<Outcome>> {
        let (mut rows, mut ends) = (Vec::<Row>::new(), IndexSet::<Situation, FxBuildHasher>::default());
        while let Some(&(program, situation)) = self.configurations.get_index(rows.len()) {
            if rows.len() == MAX_OPEN_CONFIGURATIONS && self.has_open_values {
                return Err(Halt::NeedsValues);
            } else if self.configurations.len() > MAX_CONFIGURATIONS {
                let act = self.interpreter.projector.show_act(self.act);
                let reason = format!("the model of `{act}` has more than {MAX_CONFIGURATIONS} configurations");
                return Err(Error::undecided(reason).into());
            }
            let mut row = Row::new();
            for (next, weight) in self.successors(program, situation)? {
                *row.entry(self.configurations.insert_full(next).0).or_insert_with(BigRational::zero) += weight;
            }
            if row.is_empty() {
                row.insert(usize::MAX - ends.insert_full(situation).0, BigRational::one());
            }
            rows.push(row);
        }
        eliminate_states(&mut rows, |_| self.interpreter.projector.tick())?;
        if !rows[0].values().sum::<BigRational>().is_one() {
            return self.fault(None, "go on for ever in its model");
        }
        let (projector, mut outcomes) = (&mut self.interpreter.projector, Vec::new());
        for (end, weight) in rows.swap_remove(0).into_iter().rev() {
            let mut changes = Changes::new();
            for (symbol, args) in &self.written {
                let value = projector.read(ends[usize::MAX - end], *symbol, args)?;
                if value != projector.read(self.before, *symbol, args)? {
                    changes.push((*symbol, Write { args: args.clone(), condition: Term::TRUE, value }));
                }
            }
            outcomes.push(Outcome { weight: projector.terms.number(weight), changes, senses: None, reward: None });
        }
        Ok(outcomes)
    }

    /// Whether a term reads a value that no law of an action in the model gives.
    fn is_free(&self, term: Term) -> bool {
        let projector = &self.interpreter.projector;
        let is_new =
            |&atom: &Term| matches!(projector.terms.op(atom), Op::Unknown(_, depth) if depth > self.before.depth);
        projector.unknowns([term]).iter().any(is_new)
    }

    fn turn_on<T>(&self, term: Term, at: Option<CodeId>) -> Flow<T> {
        match self.is_free(term) {
            true => self.fault(at, "depend in its model on a value that no law gives"),
            false => Err(Halt::With(Outcomes::TurnOn(term))),
        }
    }

    fn value(&mut self, term: Term, at: Option<CodeId>) -> Flow<Term> {
        self.interpreter.projector.value(self.before.knowledge, term)?.map_or_else(|| self.turn_on(term, at), Ok)
    }

    /// None if the model ends here.
    fn successors(&mut self, program: Program, situation: Situation) -> Flow<Vec<((Program, Situation), BigRational)>> {
        let scope = Scope::at(situation);
        let (is_final, all) = (
            self.interpreter.finality(program, scope)?,
            self.interpreter.transitions(program, scope, &mut EachWorld::default())?,
        );
        if !all.is_complete {
            return self.fault(None, "call a procedure for ever in its model, without a step");
        }
        let mut ways = IndexSet::<Vec<Transition>>::new();
        for group in all.list.chunk_by(|_, next| next.continues_draw()) {
            let mut steps = Vec::new();
            for step in group {
                let condition = self.interpreter.projector.terms.exists_all(&step.chosen, step.condition);
                if self.value(condition, step.origin)? == Term::TRUE {
                    steps.push(Transition { condition: Term::TRUE, ..step.clone() });
                }
            }
            ways.extend((!steps.is_empty()).then_some(steps));
        }
        let is_final = self.value(is_final, None)? == Term::TRUE;
        let Some(steps) = ways.pop() else {
            let obstacles = || self.interpreter.blocked_statement(program, scope);
            let at = (!is_final).then(obstacles);
            return at.map_or(Ok(Vec::new()), |at| self.fault(at, "block in its model"));
        };
        if is_final || !ways.is_empty() || !steps[0].chosen.is_empty() {
            return self.fault(steps[0].origin, "leave a choice in its model");
        }
        let mut found = Vec::new();
        for step in steps {
            let afters = match (&step.act, step.draw) {
                (Some(act), _) => self.after(situation, act, step.origin)?,
                (None, Some(draw)) => vec![(situation, self.value(draw.weight, step.origin)?)],
                (None, None) => vec![(situation, Term::ONE)],
            };
            let terms = &self.interpreter.projector.terms;
            found.extend(
                afters.into_iter().filter_map(|(after, weight)| Some(((step.next, after), terms.as_number(weight)?))),
            );
        }
        Ok(found)
    }

    fn after(&mut self, situation: Situation, act: &Act, at: Option<CodeId>) -> Flow<Vec<(Situation, Term)>> {
        let outcomes = match self.interpreter.projector.outcomes(situation, act)? {
            Outcomes::Listed(outcomes) => outcomes,
            Outcomes::TurnOn(term) => return self.turn_on(term, at),
            fault => return Err(Halt::With(fault)),
        };
        let (theory, mut found) = (Arc::clone(&self.interpreter.projector.theory), Vec::new());
        for Outcome { weight, mut changes, .. } in outcomes {
            for (symbol, write) in changes.iter_mut().filter(|(_, write)| !write.is_constant()) {
                let terms = &self.interpreter.projector.terms;
                let is_left_free = terms.op(write.value) == Op::Unknown(*symbol, self.before.depth + 1);
                if self.is_free(write.condition)
                    || (!is_left_free && !theory.next_axioms.contains_key(symbol) && self.is_free(write.value))
                {
                    return self.fault(at, "depend in its model on a value that no law gives");
                } else if self.needs_values {
                    write.condition = self.value(write.condition, at)?;
                    if write.condition == Term::TRUE && !is_left_free {
                        write.value = self.value(write.value, at)?;
                    }
                }
                self.has_open_values = !self.needs_values;
            }
            self.written.extend(changes.iter().map(|(symbol, write)| (*symbol, write.args.clone())));
            found.push((self.interpreter.projector.changed(situation, &changes)?, weight));
        }
        Ok(found)
    }
}
