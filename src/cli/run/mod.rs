//! `regolog run`.

mod output;
mod signals;
mod trials;

use std::io::IsTerminal;
use std::path::PathBuf;
use std::time::Duration;

use num_traits::ToPrimitive;

use super::input::TheoryInput;
use super::plan::Job;
use super::reply::{Reply, note};
use super::report::ReportFile;
use super::{Settings, seconds};
use crate::error::{Error, Result};
use crate::{Environment, History, Process, RunOptions, Simulator, Terminal, Theory, TrialOptions};

pub(super) use signals::kill_child;

const SIMULATION: [&str; 5] = ["world", "events", "seed", "event_rate", "failure_rate"];

/// Execute a program online, taking only steps that are known to be legal
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  regolog run theories/maze.golog --world theories/maze.world
  regolog run theories/reactive_elevator.golog --events '4: detect_smoke; 9: reset_alarm'
  regolog run domain.pddl --problem problem.pddl --seed 7
  regolog run theories/maze.golog --env 'python3 theories/maze.py' --journal maze.journal
  regolog run theories/tiger.golog cautious --trials 1000 --goal unharmed")]
#[command(mut_arg("goal", |goal| goal.conflicts_with(clap::builder::Resettable::<clap::Id>::Reset)))]
pub struct Run {
    #[command(flatten)]
    theory: TheoryInput,
    #[command(flatten)]
    job: Job,
    /// Say `undecided` if the program is not finished after N steps
    #[arg(long, value_name = "N")]
    max_steps: Option<usize>,
    /// When all interrupts are idle, wait for events in place of finishing
    #[arg(long)]
    keep_alive: bool,
    /// Simulate N runs on all cores, and count those that end with --goal true, or else that finish
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    #[arg(conflicts_with_all = ["interactive", "env", "journal", "report"])]
    trials: Option<u64>,
    #[command(flatten)]
    report: ReportFile,
    #[command(flatten, next_help_heading = "Environment (by default, a simulator)")]
    surroundings: Surroundings,
    #[command(flatten, next_help_heading = "Failures and crashes")]
    safeguards: Safeguards,
}

#[derive(clap::Args)]
struct Surroundings {
    /// A file of `initially` facts that hold in the simulated world, hidden from the program
    #[arg(long, value_name = "FILE")]
    world: Option<PathBuf>,
    /// Chooses the simulated world, and its random events and failures [default: 0]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Events, each with the number of steps after which it happens, or its time: "4: smoke; at 5/2: bump"
    #[arg(long, value_name = "TEXT")]
    events: Vec<String>,
    /// Random possible events, this many on average before each action
    #[arg(long, value_name = "RATE", value_parser = up_to(1000.0))]
    event_rate: Option<f64>,
    /// Let each simulated action fail with this probability
    #[arg(long, value_name = "P", value_parser = up_to(1.0))]
    failure_rate: Option<f64>,
    /// You are the environment: confirm actions, and type readings and events
    #[arg(long, short, conflicts_with_all = SIMULATION)]
    interactive: bool,
    /// A shell command that speaks the JSON Lines protocol of docs/protocol.md
    #[arg(long, value_name = "COMMAND", conflicts_with_all = SIMULATION, conflicts_with = "interactive")]
    env: Option<String>,
    /// Follow the clock, with FACTOR units of time in a second [default: 1]
    #[arg(long, value_name = "FACTOR", num_args = 0..=1, default_missing_value = "1", value_parser = factor)]
    real_time: Option<f64>,
}

#[derive(clap::Args)]
struct Safeguards {
    /// Cancel an action that takes longer, and record it as failed
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    action_timeout: Option<Duration>,
    /// Go on after an action has failed, up to N times in a row [default: 0, or 3 with --recover]
    #[arg(long, value_name = "N")]
    retries: Option<u32>,
    /// A program to run after a failure; with "ACTION: ", for that action, whose parameters it can use
    #[arg(long, value_name = "[ACTION: ]PROGRAM")]
    recover: Vec<String>,
    /// Write each step durably to a new file
    #[arg(long, value_name = "FILE")]
    journal: Option<PathBuf>,
    /// Go on from the end of the journal
    #[arg(long, requires = "journal")]
    resume: bool,
    /// Resume even though the journal was written with another kind of environment
    #[arg(long, requires = "resume")]
    change_environment: bool,
    /// Resume after a correction to the theory, if every recorded step is still legal and consistent
    #[arg(long, requires = "resume")]
    change_theory: bool,
    /// What became of an action that the journal leaves open: done, "done -> RESULT", failed, not-started or running
    #[arg(long, value_name = "[ID: ]TEXT", requires = "resume", allow_hyphen_values = true)]
    outcome: Vec<String>,
}

fn up_to(most: f64) -> impl Fn(&str) -> std::result::Result<f64, String> + Clone {
    move |text| {
        text.parse()
            .ok()
            .filter(|number| (0.0..=most).contains(number))
            .ok_or(format!("expected a number from 0 to {most}"))
    }
}

fn factor(text: &str) -> std::result::Result<f64, &'static str> {
    let number = crate::Value::Number(text.to_owned()).to_number().and_then(|number| number.to_f64());
    let number = number.filter(|number| number.is_finite() && *number > 0.0);
    number.ok_or("expected a number above 0, such as 10 or 0.5; a program goes before this flag")
}

impl Surroundings {
    fn simulator(&self, theory: &Theory) -> Result<Simulator> {
        let simulator = Simulator::new(theory).seed(self.seed.unwrap_or(0)).events(&self.events.join(";"))?;
        let simulator =
            simulator.event_rate(self.event_rate.unwrap_or(0.0)).failure_rate(self.failure_rate.unwrap_or(0.0));
        self.world.iter().try_fold(simulator, Simulator::world_file)
    }
}

impl Run {
    fn options<'a>(&self) -> RunOptions<'a> {
        let Safeguards {
            action_timeout,
            retries,
            recover,
            journal,
            resume,
            change_environment,
            change_theory,
            outcome,
        } = &self.safeguards;
        let mut options = RunOptions::default().on_note(|remark| note(remark));
        if std::io::stderr().is_terminal() {
            options = options.on_wait(|awaited| note(awaited));
        }
        (options.changes_environment, options.changes_theory) = (*change_environment, *change_theory);
        (options.max_steps, options.keep_alive) = (self.max_steps, self.keep_alive);
        (options.action_timeout, options.retries) = (*action_timeout, *retries);
        (options.journal, options.resumes, options.outcomes) = (journal.clone(), *resume, outcome.clone());
        options.real_time = self.surroundings.real_time;
        recover.iter().fold(options, |options, text| {
            let is_name = |name: &str| name.trim().chars().all(unicode_ident::is_xid_continue);
            match text.split_once(':').filter(|(name, _)| is_name(name)) {
                Some((name, program)) => options.recover(Some(name.trim()), program.trim()),
                None => options.recover(None, text),
            }
        })
    }

    pub(super) fn has_trials(&self) -> bool {
        self.trials.is_some()
    }

    fn run_trials(&self, count: u64, settings: Settings) -> Result<Reply> {
        let (theory, program) = (self.theory.load()?, self.job.program.as_deref());
        let goal = self.job.goal.as_deref().or(self.theory.problem.as_ref().map(|_| "goal"));
        let program = super::solve::program_or_main(program, &theory).or(goal.is_none().then_some("main"));
        let options = goal.into_iter().fold(TrialOptions::new(count), TrialOptions::goal);
        let options = options.each_run(|| self.options().on_note(|_| {}).on_wait(|_| {}));
        let counts = settings.reasoner(&theory).trials_of(program, &self.surroundings.simulator(&theory)?, &options)?;
        Ok(trials::reply(&counts, goal.is_some()))
    }

    pub(super) fn run(self, settings: Settings) -> Result<Reply> {
        if let Some(count) = self.trials {
            return self.run_trials(count, settings);
        } else if self.job.program.is_some() && self.job.goal.is_some() {
            return Err(Error::message("a program cannot be used with `--goal`, except under `--trials`"));
        } else if self.surroundings.interactive && self.theory.path.as_os_str() == "-" {
            return Err(Error::message("with --interactive, the theory cannot come from standard input"));
        }
        let theory = self.theory.load()?;
        self.report.check()?;
        let (mut process, mut terminal) =
            (self.surroundings.env.as_deref().map(Process::shell), Terminal::new(&theory));
        if self.surroundings.real_time.is_some() {
            terminal = terminal.real_time();
        }
        let (mut simulator, options) = (self.surroundings.simulator(&theory)?, self.options());
        let _watcher = signals::watch(options.stopper(), process.as_ref().map(Process::group), settings)?;
        let environment: &mut dyn Environment = match &mut process {
            Some(process) => process,
            None if self.surroundings.interactive => &mut terminal,
            None => &mut simulator,
        };
        let stopper = options.stopper();
        let mut sources = Vec::new();
        let options = options.on_step(|step| {
            sources.extend((self.report.is_wanted() && step.number > 0).then(|| Vec::from_iter(step.source.clone())));
            output::print_step(step, settings.json, &stopper);
        });
        let (mut reasoner, goal) = (settings.reasoner(&theory), self.job.goal(&self.theory));
        let run = match goal {
            Some(goal) => reasoner.run_goal(goal, environment, options)?,
            None => reasoner.run(self.job.program(), environment, options)?,
        };
        if let left @ [_, ..] = &simulator.events_left()[..]
            && run.is_finished()
        {
            note(format_args!("note: the program finished before `{}` happened; see --keep-alive", left.join("; ")));
        }
        let history = History::new(run.history.join("\n"));
        Ok(self.report.of_run(output::reply(run), &theory, goal.unwrap_or(self.job.program()), history, sources))
    }
}
