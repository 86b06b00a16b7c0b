//! Steps between their checked form and the text and values that environments and journals hold.

use std::sync::Arc;

use super::{Action, Percept};
use crate::error::{Error, Result};
use crate::logic::{Term, Value};
use crate::program::Interpreter;
use crate::projection::Projector;
use crate::source::Source;
use crate::syntax;
use crate::theory::{Act, Observation, Record, Step, Theory};

/// Names what an environment said, in errors.
pub const ENVIRONMENT: &str = "<environment>";

/// For an environment that reads steps itself.
pub fn interpreter(theory: &Theory) -> Interpreter {
    Interpreter::new(Projector::new(&theory.0, Default::default()))
}

pub fn read_history(interpreter: &mut Interpreter, source: &Arc<Source>) -> Result<Record> {
    let (steps, theory) = (syntax::parse_history(source)?, Arc::clone(&interpreter.projector.theory));
    interpreter.checked(source, |checker| checker.history(&steps, &theory.actions))
}

/// One step, whose arguments are constants. `origin` names the text in errors.
pub fn read_step(interpreter: &mut Interpreter, origin: &'static str, text: &str) -> Result<Step> {
    let source = Source::new(origin, text);
    let Record { initially, mut steps } = read_history(interpreter, &source)?;
    let refuse = |why| Err(Error::at(source.place(crate::source::Span::new(0, text.len())), why));
    match steps.pop() {
        Some(step) if !step.act.is_ground() && !step.act.is_wait() => refuse("the arguments must be values"),
        Some(step) if steps.is_empty() && initially.readings.is_empty() => Ok(step),
        _ => refuse("expected one action"),
    }
}

/// An action with what was seen after it.
pub fn read_outcome(interpreter: &mut Interpreter, act: &Act, has_failed: bool, seen: &Percept) -> Result<Step> {
    if *seen == Percept::default() {
        return Ok(Step { act: act.clone(), seen: Observation { failed: has_failed, ..Observation::default() } });
    }
    let text = format!("{}{}{seen}", interpreter.projector.show_act(act), if has_failed { " failed" } else { "" });
    read_step(interpreter, ENVIRONMENT, &text)
}

/// An exogenous action that has happened.
pub fn read_event(interpreter: &mut Interpreter, origin: &'static str, text: &str) -> Result<Step> {
    let step = read_step(interpreter, origin, text)?;
    let projector = &mut interpreter.projector;
    let declared = projector.theory.action(step.act.action);
    let why = match projector.terms.all_members(&step.act.args, &declared.sorts) {
        _ if !declared.exogenous => "is not an exogenous action",
        _ if step.seen.failed => "is an event, which cannot fail",
        Term::FALSE => "has an argument outside its sort",
        _ => return Ok(step),
    };
    Err(Error::message(format!("{origin}: `{}` {why}", projector.show_act(&step.act))))
}

/// Then a history cannot hold readings before any step.
pub fn has_init_action(interpreter: &Interpreter) -> bool {
    interpreter.projector.theory.names.callees.get("init").is_some()
}

/// The readings before any step, written as they follow `init`.
pub fn read_initial(interpreter: &mut Interpreter, origin: &'static str, seen: &str) -> Result<Observation> {
    if seen.is_empty() || has_init_action(interpreter) {
        return Ok(Observation::default());
    }
    let record = read_history(interpreter, &Source::new(origin, format!("init{seen}")))?;
    match record.steps.is_empty() {
        true => Ok(record.initially),
        false => Err(Error::message(format!("{origin}: expected only readings before the first step"))),
    }
}

fn value(projector: &Projector, constant: Term) -> Value {
    projector.terms.value(constant).expect("steps hold only constants")
}

pub fn action(projector: &Projector, id: u64, act: &Act) -> Action {
    let arguments = act.args.iter().map(|&arg| value(projector, arg)).collect();
    let name = projector.theory.action(act.action).name.clone();
    Action { id, name, arguments, is_durative: false, duration: None, time: None }
}

/// The durative action that a step is a part of.
pub fn durative_action(projector: &Projector, id: u64, part: &Act) -> Action {
    let action = action(projector, id, part);
    let name = action.name.split_once(' ').map_or(&*action.name, |words| words.1).to_owned();
    Action { name, is_durative: true, ..action }
}

pub fn percept(projector: &Projector, seen: &Observation) -> Percept {
    let name = |sensor| &projector.terms.signature().symbol(sensor).name;
    let readings = seen.readings.iter().map(|reading| {
        (projector.terms.show_call(name(reading.sensor), &reading.args), value(projector, reading.value))
    });
    Percept { result: seen.result.map(|result| value(projector, result)), readings: readings.collect() }
}
