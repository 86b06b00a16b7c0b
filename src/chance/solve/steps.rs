//! All the steps that a run could take next, by what is known.

use indexmap::IndexSet;
use num_rational::BigRational;
use num_traits::Signed;

use crate::error::{Error, Result};
use crate::logic::Term;
use crate::online::{MAX_EFFORT, known_draw, known_step};
use crate::program::{EachWorld, Interpreter, Program, Scope, Transition};
use crate::projection::{Knowledge, Situation};
use crate::theory::Act;

/// That tests alone lead to.
const MAX_PROGRAMS: usize = 100_000;
/// Of a pick whose values only the solver can list.
const MAX_PICKED: usize = 256;

/// What a program can do after any number of tests, in the order in which a run prefers it.
#[derive(Default)]
pub struct Steps {
    pub can_stop: bool,
    pub acts: IndexSet<(Act, Program)>,
    /// Each draw's outcomes, with their probabilities.
    pub draws: IndexSet<Vec<(BigRational, Program)>>,
}

impl Steps {
    pub fn of(interpreter: &mut Interpreter, situation: Situation, program: Program) -> Result<Steps> {
        let (mut steps, mut programs, knowledge) = (Steps::default(), IndexSet::from([program]), situation.knowledge);
        for at in 0.. {
            let Some(&program) = programs.get_index(at) else { break };
            if at == MAX_PROGRAMS {
                return Err(Error::undecided(format!("the program can pass {MAX_PROGRAMS} tests with no action")));
            }
            let is_final = interpreter.finality(program, Scope::at(situation))?;
            steps.can_stop |= interpreter.projector.is_known(knowledge, is_final)?;
            for group in transitions(interpreter, situation, program)?.chunk_by(|_, next| next.continues_draw()) {
                for mut group in for_each_value(interpreter, knowledge, group)? {
                    if group[0].draw.is_some() {
                        if let Some(outcomes) = known_draw(interpreter, knowledge, group)? {
                            steps.draws.insert(weighed(interpreter, knowledge, &outcomes)?);
                        }
                    } else if let Some(step) = known_step(interpreter, knowledge, group.swap_remove(0))? {
                        match step.act {
                            Some(act) => steps.acts.insert((act, step.next)),
                            None => programs.insert(step.next),
                        };
                    }
                }
            }
        }
        Ok(steps)
    }
}

fn transitions(interpreter: &mut Interpreter, situation: Situation, program: Program) -> Result<Vec<Transition>> {
    for effort in [1, 16, MAX_EFFORT] {
        let scope = Scope { effort, ..Scope::at(situation) };
        let found = interpreter.transitions(program, scope, &mut EachWorld::default())?;
        if found.is_complete {
            return Ok(found.list);
        }
    }
    Err(Error::undecided("a procedure keeps calling itself before any step, so its steps cannot all be listed"))
}

/// A step, or the outcomes of a draw, narrowed to each value of the chosen variables for which it is known to exist.
fn for_each_value(
    interpreter: &mut Interpreter,
    knowledge: Knowledge,
    group: &[Transition],
) -> Result<Vec<Vec<Transition>>> {
    let vars = Vec::from_iter(group.iter().flat_map(|step| step.chosen.clone()).collect::<IndexSet<_>>());
    if vars.is_empty() {
        return Ok(vec![group.to_vec()]);
    }
    let (projector, mut groups) = (&mut interpreter.projector, Vec::new());
    let names = Vec::from_iter(vars.iter().map(|&var| projector.terms.var(var)));
    let mut is_new = projector.terms.or(group.iter().map(|step| step.condition));
    while let Some(values) = projector.known_instance(knowledge, &vars, is_new)? {
        let terms = &mut projector.terms;
        if groups.len() == MAX_PICKED {
            let name = terms.var_name(vars[0]);
            return Err(Error::undecided(format!("a pick of `{name}` has more than {MAX_PICKED} values to weigh")));
        }
        let is_it = terms.all_eq(&names, &values);
        let narrowed = |step: &Transition| Transition { condition: terms.and([step.condition, is_it]), ..step.clone() };
        groups.push(group.iter().map(narrowed).collect());
        is_new = terms.and_not(is_new, is_it);
    }
    Ok(groups)
}

fn weighed(
    interpreter: &mut Interpreter,
    knowledge: Knowledge,
    outcomes: &[Transition],
) -> Result<Vec<(BigRational, Program)>> {
    let (projector, mut weighed) = (&mut interpreter.projector, Vec::new());
    for step in outcomes {
        let Some((draw, origin)) = step.draw.zip(step.origin) else { continue };
        if projector.is_possible(knowledge, step.condition)? {
            let weight: Option<Term> = projector.value(knowledge, draw.weight)?;
            let unknown = || Error::at(interpreter.code.place(origin).clone(), "the odds of this draw are not known");
            let weight = weight.and_then(|weight| projector.terms.as_number(weight)).ok_or_else(unknown)?;
            weighed.extend(weight.is_positive().then_some((weight, step.next)));
        }
    }
    Ok(weighed)
}
