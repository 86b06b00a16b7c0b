//! Converts between our actions and the competition's plan files, which use the names in the PDDL files.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::expr::Term;
use super::names::Names;
use super::print::call;
use super::read::{numeral, wrong_count};
use super::sexp::{self, Sexp};
use super::task::Task;
use super::types::ObjectId;
use crate::error::{Diagnostic, Error, Result};
use crate::source::Source;

/// One `(action object …)` on each line.
pub fn write(task: &Task, names: &Names, actions: &[impl AsRef<str>]) -> Result<String> {
    let action_names = names.actions.iter().zip(task.actions.iter().map(|action| action.name.as_str()));
    let originals: FxHashMap<&str, &str> = (action_names.chain(names.objects.iter().zip(task.types.object_names())))
        .map(|(ours, original)| (ours.as_str(), original))
        .collect();
    let line = |action: &str| {
        let words = action.split(['(', ',', ' ', ')']).filter(|word| !word.is_empty());
        let words: Option<Vec<&str>> = words.map(|word| originals.get(word).copied()).collect();
        let words = words.ok_or_else(|| Error::message(format!("`{action}` is not an action of the PDDL task")))?;
        Ok(format!("({})\n", words.join(" ")))
    };
    actions.iter().map(|action| line(action.as_ref())).collect()
}

/// The plan's actions. Step numbers such as `3:` and durations such as `[1.0]` may surround them.
pub fn read(task: &Task, names: &Names, plan: &Arc<Source>) -> Result<Vec<String>> {
    let mut by_name: FxHashMap<&str, Vec<usize>> = FxHashMap::default();
    for (index, action) in task.actions.iter().enumerate() {
        by_name.entry(&action.name).or_default().push(index);
    }
    let mut steps = Vec::new();
    // The last time stamp, and whether a step has taken it.
    let mut latest: Option<(f64, bool)> = None;
    for item in sexp::read(plan)? {
        let word = item.word().unwrap_or_default();
        if let Some((name, arguments)) = item.form() {
            if let Some((time, is_taken)) = &mut latest
                && std::mem::replace(is_taken, true)
            {
                let message = format!("this step and the one before both have the time stamp {time}");
                let help =
                    "parallel plans are not supported: give each step a later time than the last, or none at all";
                return Err(Diagnostic::new(item.place(), message).with_help(help.to_owned()).into());
            }
            let candidates =
                by_name.get(name).ok_or_else(|| item.undeclared("action", name, by_name.keys().copied()))?;
            steps.push(step(task, names, &item, candidates, arguments)?);
        } else if let Some(time) = word.strip_suffix(':').and_then(numeral).and_then(|time| time.parse().ok()) {
            match latest {
                Some((earlier, _)) if time < earlier => {
                    return Err(item.error("the steps are not in the order of their numbers"));
                }
                Some((earlier, _)) if time == earlier => {}
                _ => latest = Some((time, false)),
            }
        } else if !(word.starts_with('[') && word.ends_with(']')) {
            return Err(item.expected("a step, such as `(move a b)`"));
        }
    }
    Ok(steps)
}

/// `candidates` are the actions with the step's name. The arguments must suit exactly one.
fn step(task: &Task, names: &Names, item: &Sexp, candidates: &[usize], arguments: &[Sexp]) -> Result<String> {
    let object = |argument: &Sexp| {
        let name = argument.word().ok_or_else(|| argument.expected("an object"))?;
        task.types.object(name).ok_or_else(|| argument.undeclared("object", name, task.types.object_names()))
    };
    let objects = arguments.iter().map(object).collect::<Result<Vec<ObjectId>>>()?;
    let misfit = |index: usize| {
        let action = &task.actions[index];
        if action.parameters.len() != objects.len() {
            return Some(wrong_count(item, &action.name, action.parameters.len(), objects.len()));
        }
        let wanted = |position: usize| task.type_of(action.parameters[position]);
        let position = (0..objects.len()).find(|&at| !task.always_has_type(Term::Object(objects[at]), wanted(at)))?;
        let (name, of) = (task.types.object_name(objects[position]), task.types.label(wanted(position)));
        Some(arguments[position].error(format!("`{name}` does not have the type `{of}`")))
    };
    let mut suited = candidates.iter().filter(|&&index| misfit(index).is_none());
    match (suited.next(), suited.next()) {
        (Some(&index), None) => {
            let objects: Vec<&str> = objects.iter().map(|object| names.objects[object.0].as_str()).collect();
            Ok(call(&names.actions[index], &objects))
        }
        (Some(_), Some(_)) => Err(item.error("the domain has several actions that this step could mean")),
        (None, _) => Err(misfit(candidates[0]).expect("no candidate suits")),
    }
}
