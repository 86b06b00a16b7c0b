//! The command line: arguments, output and exit status. It is no part of the library's API.

mod batch;
mod bench;
mod check;
mod crash;
mod examples;
mod import;
mod input;
mod manual;
mod memory;
mod plan;
mod policy;
mod probability;
mod query;
mod repl;
mod reply;
mod report;
mod run;
mod schedule;
mod solve;
mod verify;
mod watch;

use std::io::IsTerminal;
use std::process::ExitCode;
use std::time::Duration;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use crate::error::{Error, Result};
use crate::projection::Tiers;
use crate::{Reasoner, Theory};
pub use bench::{Shape, Workload};
pub use memory::Allocator;
use reply::Reply;

const STACK_BYTES: usize = 64 << 20;

/// Reasoning about actions in the situation calculus: queries, Golog planning and execution, and proofs.
#[derive(Parser)]
#[command(
    name = "regolog",
    after_help = "\
Examples:
  regolog query theories/elevator.golog floor --after 'down(3)'
  regolog plan theories/table_fixed.golog

Exit status: 0 yes or an answer, 1 a definite no, 2 bad input, 3 undecided."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten, next_help_heading = "General options")]
    settings: Settings,
}

#[derive(Subcommand)]
enum Command {
    Check(check::Check),
    Query(query::Query),
    Probability(probability::Probability),
    Batch(batch::Batch),
    Plan(plan::Plan),
    Validate(plan::Validate),
    Solve(solve::Solve),
    Run(run::Run),
    Import(import::Import),
    Verify(verify::Verify),
    Repl(repl::Repl),
    Bench(bench::Bench),
    Examples(examples::Examples),
    Completions(manual::Completions),
    Man(manual::Manual),
}

/// What every command takes.
#[derive(clap::Args, Clone, Copy)]
struct Settings {
    /// Print the result as one JSON object on the last line
    #[arg(long, global = true)]
    json: bool,
    /// Say `undecided` after this long (in `batch`, for each line)
    #[arg(long, global = true, value_name = "SECONDS", value_parser = seconds)]
    timeout: Option<Duration>,
    /// Say `undecided` on passing this many megabytes [default: three quarters of the machine's]
    #[arg(long, global = true, value_name = "MB", value_parser = clap::value_parser!(u32).range(1..))]
    max_memory: Option<u32>,
    /// Skip rewriting with egg; answers stay the same
    #[arg(long, global = true)]
    no_egg: bool,
    /// Skip the known values and stored worlds; answers stay the same
    #[arg(long, global = true)]
    no_known_values: bool,
}

fn seconds(text: &str) -> std::result::Result<Duration, String> {
    let number: f64 =
        text.strip_suffix('s').unwrap_or(text).parse().map_err(|_| "expected a number of seconds, such as 2.5")?;
    Duration::try_from_secs_f64(number)
        .map_err(|_| "expected a number of seconds that is finite and not negative".into())
}

impl Settings {
    fn reasoner(self, theory: &Theory) -> Reasoner {
        let mut reasoner =
            Reasoner::with_tiers(theory, Tiers { known_values: !self.no_known_values, rewriting: !self.no_egg });
        reasoner.set_timeout(self.timeout);
        reasoner
    }
}

impl Command {
    fn run(self, settings: Settings) -> Result<Reply> {
        match self {
            Command::Check(command) => command.run(settings),
            Command::Query(command) => command.run(settings),
            Command::Probability(command) => command.run(settings),
            Command::Batch(command) => command.run(settings),
            Command::Plan(command) => command.run(settings),
            Command::Validate(command) => command.run(settings),
            Command::Solve(command) => command.run(settings),
            Command::Run(command) => command.run(settings),
            Command::Import(command) => command.run(),
            Command::Verify(command) => command.run(settings),
            Command::Repl(command) => command.run(settings),
            Command::Bench(command) => command.run(settings),
            Command::Examples(command) => command.run(),
            Command::Completions(command) => Ok(command.run()),
            Command::Man(command) => Ok(command.run()),
        }
    }

    /// Whether the process may simply end once the timeout has passed. The others must clean up, or time each line.
    fn can_be_cut_off(&self) -> bool {
        match self {
            Command::Run(run) => run.has_trials(),
            _ => !matches!(self, Command::Batch(_) | Command::Repl(_) | Command::Bench(_)),
        }
    }

    /// Whether it leaves the terminal alone until it has its result.
    fn is_quiet(&self) -> bool {
        match self {
            Command::Check(_) | Command::Query(_) | Command::Plan(_) | Command::Validate(_) => true,
            Command::Verify(_) | Command::Probability(_) | Command::Solve(_) => true,
            Command::Run(run) => run.has_trials(),
            Command::Batch(_) => !std::io::stdout().is_terminal(),
            _ => false,
        }
    }
}

fn command_line() -> clap::Command {
    Cli::command().version(format!("{} (Z3 {})", env!("CARGO_PKG_VERSION"), crate::solver::z3_version()))
}

fn parse() -> std::result::Result<Cli, ExitCode> {
    command_line().try_get_matches().and_then(|matches| Cli::from_arg_matches(&matches)).map_err(|error| {
        drop(error.print());
        if !error.use_stderr() {
            return ExitCode::SUCCESS;
        } else if std::env::args_os().any(|arg| arg == "--json") {
            let text = error.to_string();
            let message = text.split("\n\n").next().unwrap_or_default().trim_start_matches("error: ");
            return Reply::from(Error::message(message)).print(true).into();
        }
        ExitCode::from(2)
    })
}

/// Runs the command that the process's arguments name.
pub fn main() -> ExitCode {
    let Cli { command, settings } = match parse() {
        Ok(cli) => cli,
        Err(status) => return status,
    };
    memory::speak_json(settings.json);
    crash::catch();
    let watch = watch::Watch {
        timeout: settings.timeout.filter(|_| command.can_be_cut_off()),
        max_memory: settings.max_memory.map(|megabytes| u64::from(megabytes) * memory::MEGABYTE),
        shows_progress: command.is_quiet(),
    };
    let result = watch.over(move || command.run(settings));
    exit_now(result.unwrap_or_else(Reply::from).print(settings.json))
}

/// Skips Z3's exit handlers, which would free what a thread that was left behind still uses.
fn exit_now(status: u8) -> ! {
    run::kill_child();
    // SAFETY: all output is flushed, and `_exit` has no other requirement.
    unsafe { libc::_exit(status.into()) }
}
