//! `regolog plan` and `regolog validate`.

use super::Settings;
use super::input::{HistoryInput, TheoryInput};
use super::reply::{Reply, Status};
use crate::error::Result;
use crate::{DeadEnd, Outcome, PlanOptions, Validity};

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
}

/// Find actions that are a complete execution of a program in every world
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  regolog plan theories/table_fixed.golog
  regolog plan theories/elevator.golog --all --max-length 12
  regolog plan theories/bomb.golog --goal safe --shortest")]
pub struct Plan {
    #[command(flatten)]
    theory: TheoryInput,
    #[command(flatten)]
    job: Job,
    /// Find a plan with the fewest actions
    #[arg(long)]
    shortest: bool,
    /// Consider only plans of at most N actions
    #[arg(long, value_name = "N")]
    max_length: Option<u32>,
    /// List every plan within --max-length (with --shortest, every shortest one)
    #[arg(long, requires = "max_length")]
    all: bool,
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
}

impl Plan {
    pub(super) fn run(self, settings: Settings) -> Result<Reply> {
        let mut reasoner = settings.reasoner(&self.theory.load()?);
        if let Some(max_length) = self.max_length.filter(|_| self.all) {
            let outcome = match &self.job.goal {
                Some(goal) => reasoner.all_goal_plans(goal, max_length)?,
                None => reasoner.all_plans(self.job.program(), max_length)?,
            };
            return Ok(match outcome {
                Outcome::Found(plans) => self.listing(plans),
                Outcome::None(dead_end) => self.no_plan(dead_end).with("plans", [(); 0]),
            });
        }
        let options = PlanOptions { shortest: self.shortest, max_length: self.max_length };
        let outcome = match &self.job.goal {
            Some(goal) => reasoner.plan_goal(goal, options)?,
            None => reasoner.plan(self.job.program(), options)?,
        };
        Ok(match outcome {
            Outcome::Found(actions) => {
                let text = if actions.is_empty() { EMPTY_PLAN.to_owned() } else { actions.join("\n") };
                Reply::new(Status::Found, text).with("actions", actions)
            }
            Outcome::None(dead_end) => self.no_plan(dead_end),
        })
    }

    fn listing(&self, mut plans: Vec<Vec<String>>) -> Reply {
        let fewest = plans.first().map_or(0, Vec::len);
        plans.retain(|plan| !self.shortest || plan.len() == fewest);
        let line = |plan: &Vec<String>| if plan.is_empty() { EMPTY_PLAN.to_owned() } else { plan.join("; ") };
        Reply::new(Status::Found, plans.iter().map(line).collect::<Vec<_>>().join("\n")).with("plans", plans)
    }

    fn no_plan(&self, dead_end: DeadEnd) -> Reply {
        let bound = self.max_length.map(|most| format!(" of at most {most} actions")).unwrap_or_default();
        Reply::new(Status::None, format!("none: there is no plan{bound}\nthe furthest it got: {dead_end}"))
            .with_all(dead_end)
    }
}

/// A comment, so that the output is still a history.
const EMPTY_PLAN: &str = "// the empty plan: no action is needed";

impl Validate {
    pub(super) fn run(self, settings: Settings) -> Result<Reply> {
        let (mut reasoner, history) = (settings.reasoner(&self.theory.load()?), self.history.load()?);
        let validity = match &self.job.goal {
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
