//! Translation of a PDDL domain and problem into a theory, and of plans in both directions.

mod costs;
mod draws;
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

use std::path::Path;
use std::sync::Arc;

use crate::error::Result;
use crate::reasoner::History;
use crate::source::Source;
use crate::theory::Theory;
use names::Names;
use task::{Objective, Task};

/// A PDDL domain and problem, as a theory in which `goal` is the problem's goal.
///
/// ```
/// use regolog::{PddlTask, PlanOptions, Reasoner};
///
/// let task = PddlTask::parse(
///     "(define (domain lamps) (:predicates (lit ?l)) (:action switch-on :parameters (?l) :effect (lit ?l)))",
///     "(define (problem dusk) (:domain lamps) (:objects lamp-1) (:init) (:goal (lit lamp-1)))",
/// )?;
/// let plan = Reasoner::new(&task.theory()?).plan_goal("goal", PlanOptions::default())?.found().unwrap();
/// assert_eq!(plan, ["switch_on(lamp_1)"]);
/// assert_eq!(task.write_plan(&plan)?, "(switch-on lamp-1)\n");
/// # Ok::<(), regolog::Error>(())
/// ```
pub struct PddlTask {
    source: Arc<Source>,
    task: Task,
    names: Names,
    clauses: Vec<Vec<draws::Clause>>,
}

impl std::fmt::Debug for PddlTask {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("PddlTask").field(&self.task.domain).field(&self.task.problem).finish()
    }
}

impl PddlTask {
    /// Reads the two files, which may be the same. The path `-` is standard input.
    pub fn load(domain: impl AsRef<Path>, problem: impl AsRef<Path>) -> Result<PddlTask> {
        let first = Source::read(domain.as_ref())?;
        let is_same = domain.as_ref() == problem.as_ref();
        PddlTask::translate(&first, &if is_same { Arc::clone(&first) } else { Source::read(problem.as_ref())? })
    }

    /// Reads a domain and a problem given as text.
    pub fn parse(domain: &str, problem: &str) -> Result<PddlTask> {
        PddlTask::translate(&Source::new("<domain>", domain), &Source::new("<problem>", problem))
    }

    fn translate(domain: &Arc<Source>, problem: &Arc<Source>) -> Result<PddlTask> {
        let mut task = read::read(domain, problem)?;
        let counters = costs::counters(&task);
        // Before costs are removed, because an action whose cost is undefined is not applicable either.
        let total_cost = costs::total(&task).filter(|total| counters.contains(total));
        undefined::guard(&mut task, total_cost);
        costs::reward(&mut task);
        costs::remove(&mut task, &counters);
        updates::resolve(&mut task)?;
        let (clauses, names) = (draws::clauses(&mut task)?, Names::new(&task));
        Ok(PddlTask {
            source: Source::new("<import>", print::theory(&task, &names, &clauses, true)),
            task,
            names,
            clauses,
        })
    }

    /// The theory as text.
    pub fn text(&self) -> &str {
        &self.source.text
    }

    /// The checked theory. Its messages call the text `<import>`.
    pub fn theory(&self) -> Result<Theory> {
        let theory = Theory::from_source(Arc::clone(&self.source))?;
        if theory.0.has_rewards() {
            // Journals of version 1 know a task by its translation without costs, which no run reads.
            theory
                .0
                .journal_text
                .get_or_init(|| Source::new("", print::theory(&self.task, &self.names, &self.clauses, false)));
        }
        Ok(theory)
    }

    /// Whether the problem has a `:metric` that is no sum of action costs. A cheapest plan is then only a shortest one.
    pub fn ignores_metric(&self) -> bool {
        self.task.metric.as_ref().is_some_and(|metric| matches!(metric.objective, Objective::Other))
    }

    /// What a user should know about the translation, such as that the metric is ignored.
    pub fn notes(&self) -> &[String] {
        &self.task.notes
    }

    /// Actions such as `pick_up(a)`, in the planning competition's format and with the original names.
    pub fn write_plan(&self, actions: &[impl AsRef<str>]) -> Result<String> {
        plan_file::write(&self.task, &self.names, actions)
    }

    /// Reads a file in the planning competition's format. The path `-` is standard input.
    pub fn load_plan(&self, path: impl AsRef<Path>) -> Result<History> {
        let actions = plan_file::read(&self.task, &self.names, &Source::read(path.as_ref())?)?;
        Ok(History::new(actions.join("\n")))
    }
}
