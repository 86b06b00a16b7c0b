//! Translation of a PDDL domain and problem into a theory, and of plans in both directions.

mod costs;
mod expr;
mod names;
mod plan_file;
mod print;
mod read;
mod sexp;
mod task;
mod types;
mod undefined;
mod updates;

use std::sync::Arc;

use crate::error::Result;
use crate::source::Source;
use names::Names;
use task::Task;

/// A task as a theory whose `goal` is the problem's goal.
pub struct Translation {
    pub text: String,
    task: Task,
    names: Names,
}

pub fn translate(domain: &Arc<Source>, problem: &Arc<Source>) -> Result<Translation> {
    let mut task = read::read(domain, problem)?;
    let counters = costs::counters(&task);
    // Before costs are removed, because an action whose cost is undefined is not applicable either.
    undefined::guard(&mut task, &counters);
    costs::remove(&mut task, &counters);
    updates::resolve(&mut task)?;
    let names = Names::new(&task);
    Ok(Translation { text: print::theory(&task, &names), task, names })
}

impl Translation {
    /// What a user should know about the translation, such as that costs are ignored.
    pub fn notes(&self) -> &[String] {
        &self.task.notes
    }

    /// Actions such as `pick_up(a)`, as a plan file.
    pub fn write_plan(&self, actions: &[impl AsRef<str>]) -> Result<String> {
        plan_file::write(&self.task, &self.names, actions)
    }

    /// The actions of a plan file, such as `pick_up(a)`.
    pub fn read_plan(&self, plan: &Arc<Source>) -> Result<Vec<String>> {
        plan_file::read(&self.task, &self.names, plan)
    }
}
