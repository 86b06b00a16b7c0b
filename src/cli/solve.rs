//! `regolog solve`.

use num_rational::BigRational;
use num_traits::ToPrimitive;

use super::Settings;
use super::input::TheoryInput;
use super::policy::{self, Drawing};
use super::reply::{Reply, Status};
use super::report::ReportFile;
use crate::error::{Error, Result};
use crate::logic::with_decimals;
use crate::{Solution, SolveOptions, Theory, Value};

/// How far `--at-least` looks if no horizon is given.
const DEFAULT_HORIZON: u32 = 100;
/// A longer fraction is left to JSON.
const MAX_FRACTION: usize = 60;

/// Find the best policy within a program, for rewards or for a goal
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  regolog solve theories/tiger.golog --horizon 3
  regolog solve theories/tiger.golog choosing --goal unharmed --at-least 0.99")]
pub struct Solve {
    #[command(flatten)]
    theory: TheoryInput,
    /// Program text [default: main; in a theory without one, any actions]
    program: Option<String>,
    /// The most actions on a branch
    #[arg(long, value_name = "N", required_unless_present = "at_least")]
    horizon: Option<u32>,
    /// In place of rewards, maximize the probability of stopping with this formula true
    #[arg(long, value_name = "FORMULA", allow_hyphen_values = true)]
    goal: Option<String>,
    /// Find the shortest policy that reaches the goal with this probability, such as 0.95 or 2/3
    #[arg(long, value_name = "P")]
    at_least: Option<String>,
    #[command(flatten)]
    drawing: Drawing,
    #[command(flatten)]
    report: ReportFile,
}

/// The program that is given, or else `main` if the theory has one.
pub fn program_or_main<'a>(program: Option<&'a str>, theory: &Theory) -> Option<&'a str> {
    program.or(theory.0.names.callees.get("main").map(|_| "main"))
}

fn decimal(value: &Value) -> Option<f64> {
    value.to_string().parse::<BigRational>().ok()?.to_f64()
}

fn show(value: &Value) -> String {
    let (fraction, number) = (value.to_string(), decimal(value).unwrap_or(f64::NAN));
    let rounded = if number.abs() < 1e-4 { format!("{number:.6e}") } else { format!("{number:.7}") };
    match with_decimals(&fraction) {
        exact if !exact.contains('/') && exact.len() <= MAX_FRACTION / 3 => exact,
        _ if fraction.len() > MAX_FRACTION => format!("about {rounded}"),
        _ => format!("{fraction} ≈ {rounded}"),
    }
}

impl Solve {
    pub(super) fn run(self, settings: Settings) -> Result<Reply> {
        let theory = self.theory.load()?;
        self.report.check().and_then(|()| self.drawing.check())?;
        let goal = self.goal.as_deref().or(self.theory.problem.as_ref().map(|_| "goal"));
        if goal.is_none() && !theory.0.has_rewards() && self.at_least.is_none() {
            super::reply::note("note: no action has a `reward`, so every policy is worth 0; see --goal");
        }
        let horizon = self.horizon.unwrap_or(DEFAULT_HORIZON);
        let options = goal.into_iter().fold(SolveOptions::horizon(horizon), SolveOptions::goal);
        let options = self.at_least.as_deref().into_iter().fold(options, SolveOptions::at_least);
        let program = program_or_main(self.program.as_deref(), &theory);
        let Solution { value, policy, is_exhaustive } = settings.reasoner(&theory).solve_within(program, &options)?;
        let shown = value.as_ref().map(show).unwrap_or_default();
        let summary = format!("{}: {shown}", if goal.is_some() { "probability" } else { "expected reward" });
        let reply = match (&policy, &self.at_least) {
            (Some(found), _) => {
                self.drawing.write(found)?;
                // As a comment, so that the whole text is a program.
                let fields = policy::found(found).into_fields();
                Reply::verbatim(Status::Found, format!("// {summary}\n{}", with_decimals(&found.to_string())))
                    .with_all(fields)
            }
            (None, Some(_)) if self.horizon.is_none() && !is_exhaustive => {
                return Err(Error::undecided(format!("{horizon} actions reach only {shown}; see --horizon")));
            }
            (None, _) if value.is_none() => {
                Reply::verbatim(Status::None, format!("none: every policy can get stuck within {horizon} actions"))
            }
            (None, _) => {
                let within = if is_exhaustive { String::new() } else { format!(" within {horizon} actions") };
                Reply::verbatim(Status::None, format!("none: the greatest probability{within} is {shown}"))
            }
        };
        let reply = value.iter().fold(reply, |reply, value| reply.with("value", value).with("decimal", decimal(value)));
        let heading = program.or(goal).unwrap_or("any actions");
        let heading = if policy.is_some() { format!("{heading}, {summary}") } else { heading.to_owned() };
        Ok(self.report.of_policy(reply, "solve", &theory, &heading, policy))
    }
}
