//! `regolog plan` and `regolog validate`.

use std::path::PathBuf;

use super::input::{HistoryInput, TheoryInput};
use super::policy::{self, Drawing};
use super::reply::{Reply, Status, check_writable, note, write_file};
use super::report::ReportFile;
use super::{Settings, schedule};
use crate::error::{Error, Result};
use crate::{DeadEnd, History, Outcome, PddlTask, PlanOptions, Reasoner, Validity, Value};

#[derive(clap::Args)]
pub struct Job {
    /// Program text, such as "serve(3); park" [default: main]
    pub program: Option<String>,
    /// In place of a program: any actions, none exogenous, that make the formula true
    #[arg(long, value_name = "FORMULA", conflicts_with = "program", allow_hyphen_values = true)]
    pub goal: Option<String>,
}

impl Job {
    pub fn program(&self) -> &str {
        self.program.as_deref().unwrap_or("main")
    }

    /// The goal, unless the job is a program. A PDDL problem's own goal is the default.
    pub fn goal(&self, theory: &TheoryInput) -> Option<&str> {
        self.goal.as_deref().or((theory.problem.is_some() && self.program.is_none()).then_some("goal"))
    }
}

/// Find actions that are a complete execution of a program in every world
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  regolog plan theories/table_fixed.golog
  regolog plan theories/elevator.golog --all --max-length 12
  regolog plan theories/bomb.golog --goal safe --shortest
  regolog plan theories/airport.golog --conditional --dot airport.dot
  regolog plan domain.pddl --problem problem.pddl --plan-file plan.txt")]
#[command(group(clap::ArgGroup::new("drawn").arg("dot").requires("conditional")))]
pub struct Plan {
    #[command(flatten)]
    theory: TheoryInput,
    #[command(flatten)]
    job: Job,
    /// Find a plan with the fewest actions
    #[arg(long)]
    shortest: bool,
    /// Find a plan of the least cost: minus the sum of its actions' rewards, or the PDDL metric
    #[arg(long, conflicts_with_all = ["shortest", "all"])]
    cheapest: bool,
    /// Consider only plans of at most N actions
    #[arg(long, value_name = "N")]
    max_length: Option<u32>,
    /// List every plan within --max-length (with --shortest, every shortest one)
    #[arg(long, requires = "max_length")]
    all: bool,
    /// Let the plan branch on what its actions sense; --shortest and --max-length then count the longest branch
    #[arg(long, conflicts_with_all = ["all", "cheapest", "plan_file"])]
    conditional: bool,
    #[command(flatten)]
    drawing: Drawing,
    /// Also write the plan in the planning competition's format, with the PDDL names
    #[arg(long, value_name = "FILE", requires = "problem", conflicts_with = "all")]
    plan_file: Option<PathBuf>,
    #[command(flatten)]
    report: ReportFile,
}

/// Ask whether a history is a complete execution of a program in every world
#[derive(clap::Args)]
#[command(after_help = "Example:\n  regolog validate theories/elevator.golog park --after 'down(0); open'")]
pub struct Validate {
    #[command(flatten)]
    theory: TheoryInput,
    #[command(flatten)]
    job: Job,
    #[command(flatten)]
    history: HistoryInput,
    /// In place of a history: a plan in the planning competition's format
    #[arg(long, value_name = "FILE", requires = "problem", conflicts_with_all = ["after", "history"])]
    plan_file: Option<PathBuf>,
}

impl Plan {
    pub(super) fn run(self, settings: Settings) -> Result<Reply> {
        let (theory, task) = self.theory.load_with_task()?;
        self.plan_file
            .iter()
            .try_for_each(|path| self.theory.protect_from(path).and_then(|()| check_writable(path)))?;
        self.report.check()?;
        let goal = self.job.goal(&self.theory);
        if self.cheapest && task.as_ref().is_some_and(PddlTask::ignores_metric) {
            return Err(Error::message(
                "`--cheapest` needs a `:metric` that is a weighted sum of numbers which actions only increase or decrease",
            ));
        }
        let mut reasoner = settings.reasoner(&theory);
        if self.conditional {
            return self.with_branches(&mut reasoner, &theory, goal);
        }
        let (reply, shown) = match self.search(&mut reasoner, goal)? {
            Outcome::Found(plans) if self.all => (listing(&plans), plans),
            Outcome::Found(plans) => {
                if let Some((path, task)) = self.plan_file.as_ref().zip(task) {
                    write_file(path, &task.write_plan(&plans[0])?)?;
                }
                let reply = found(&mut reasoner, &plans[0])?;
                let has_cost = self.cheapest || theory.0.has_rewards();
                (if has_cost { self.with_cost(reply, &mut reasoner, &plans[0]) } else { reply }, plans)
            }
            Outcome::None(dead_end) => {
                if goal.is_some() && theory.0.actions.iter().any(|action| action.senses.is_some()) {
                    note("note: a plan cannot depend on what its actions sense, unless it is `--conditional`");
                }
                (self.no_plan(&dead_end), vec![dead_end.reached])
            }
        };
        let program = goal.is_none().then(|| self.job.program());
        Ok(self.report.of_plans(reply, &theory, goal.or(program).unwrap_or_default(), program, shown))
    }

    fn with_branches(&self, reasoner: &mut Reasoner, theory: &crate::Theory, goal: Option<&str>) -> Result<Reply> {
        self.drawing.check()?;
        let options = PlanOptions { shortest: self.shortest, max_length: self.max_length, ..PlanOptions::default() };
        let outcome = match goal {
            Some(goal) => reasoner.conditional_plan_goal(goal, options)?,
            None => reasoner.conditional_plan(self.job.program(), options)?,
        };
        let reply = match &outcome {
            Outcome::Found(found) => self.drawing.write(found).map(|()| policy::found(found))?,
            Outcome::None(dead_end) => policy::none(dead_end, self.max_length),
        };
        Ok(self.report.of_policy(reply, "plan", theory, goal.unwrap_or(self.job.program()), outcome.found()))
    }

    /// One plan, unless all are wanted.
    fn search(&self, reasoner: &mut Reasoner, goal: Option<&str>) -> Result<Outcome<Vec<Vec<String>>>> {
        let options = PlanOptions { shortest: self.shortest, cheapest: self.cheapest, max_length: self.max_length };
        let outcome = match (goal, self.max_length.filter(|_| self.all)) {
            (Some(goal), Some(max_length)) => reasoner.all_goal_plans(goal, max_length)?,
            (None, Some(max_length)) => reasoner.all_plans(self.job.program(), max_length)?,
            (Some(goal), None) => reasoner.plan_goal(goal, options)?.map(|plan| vec![plan]),
            (None, None) => reasoner.plan(self.job.program(), options)?.map(|plan| vec![plan]),
        };
        Ok(outcome.map(|mut plans| {
            let fewest = plans.first().map_or(0, Vec::len);
            plans.retain(|plan| !self.shortest || plan.len() == fewest);
            plans
        }))
    }

    fn with_cost(&self, reply: Reply, reasoner: &mut Reasoner, plan: &[String]) -> Reply {
        // The plan stands even if its cost cannot be told.
        let cost = reasoner.cost(&History::new(plan.join("\n"))).ok().flatten();
        let (shown, reply) = (cost.as_ref().map_or("not known".to_owned(), Value::to_string), reply.with("cost", cost));
        match self.cheapest {
            true => reply.with_line(format!("// cost: {shown}")),
            false => reply.with_note(format!("note: the cost is {shown}; `--cheapest` finds the least")),
        }
    }

    fn no_plan(&self, dead_end: &DeadEnd) -> Reply {
        let bound = self.max_length.map(|most| format!(" of at most {most} actions")).unwrap_or_default();
        let text = format!("none: there is no plan{bound}\nthe furthest it got: {dead_end}");
        let reply = Reply::new(Status::None, text).with_all(dead_end);
        if self.all { reply.with("plans", [(); 0]) } else { reply }
    }
}

/// The empty plan is a comment, so that the output is still a history.
fn text_of(plan: &[String], separator: &str) -> String {
    if plan.is_empty() { "// the empty plan: no action is needed".into() } else { plan.join(separator) }
}

fn found(reasoner: &mut Reasoner, plan: &[String]) -> Result<Reply> {
    if !reasoner.interpreter.has_time() {
        return Ok(Reply::new(Status::Found, text_of(plan, "\n")).with("actions", plan));
    }
    let schedule = reasoner.schedule(&History::new(plan.join("\n")))?;
    let text = text_of(&schedule::annotated(plan, &schedule), "\n");
    Ok(Reply::new(Status::Found, text).with("actions", plan).with_schedule(&schedule))
}

fn listing(plans: &[Vec<String>]) -> Reply {
    let lines: Vec<String> = plans.iter().map(|plan| text_of(plan, "; ")).collect();
    Reply::new(Status::Found, lines.join("\n")).with("plans", plans)
}

impl Validate {
    pub(super) fn run(self, settings: Settings) -> Result<Reply> {
        let (theory, task) = self.theory.load_with_task()?;
        let history =
            self.plan_file.zip(task).map_or_else(|| self.history.load(), |(path, task)| task.load_plan(path))?;
        let mut reasoner = settings.reasoner(&theory);
        let validity = match self.job.goal(&self.theory) {
            Some(goal) => reasoner.validate_goal(goal, &history)?,
            None => reasoner.validate(self.job.program(), &history)?,
        };
        Ok(match validity {
            Validity::Valid => Reply::new(Status::Valid, "valid"),
            Validity::Invalid(dead_end) => {
                Reply::new(Status::Invalid, format!("invalid: {dead_end}")).with_all(dead_end)
            }
        })
    }
}
