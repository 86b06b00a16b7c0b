//! Reasoning about actions in the situation calculus, when the initial state is only partly known.
//!
//! Load a [`Theory`], make a [`Reasoner`] for it, and ask. *Known* always means true in every world that agrees with
//! the theory and the history. A job that hits a limit fails with [`Error::Undecided`]; it never guesses.
//!
//! ```
//! use regolog::{History, PlanOptions, Query, Reasoner, Theory, Validity, Value};
//!
//! let theory = Theory::load("theories/elevator.golog")?;
//! let mut reasoner = Reasoner::new(&theory);
//! reasoner.check()?;
//!
//! let plan = reasoner.plan("main", PlanOptions::default())?.found().expect("the elevator has a plan");
//! let history = History::new(plan.join("; "));
//! assert!(matches!(reasoner.validate("main", &history)?, Validity::Valid));
//!
//! let answer = reasoner.query(&Query::new("floor").after(&history))?;
//! assert_eq!(answer.value, Some(Value::Int(0)));
//! # Ok::<(), regolog::Error>(())
//! ```

mod chance;
#[doc(hidden)]
pub mod cli;
mod deadline;
mod error;
mod goal;
mod import;
mod logic;
mod online;
mod plan;
mod policy;
mod program;
mod progress;
mod projection;
mod reasoner;
mod report;
mod simplify;
mod solver;
mod source;
mod syntax;
mod theory;
mod verify;

pub use chance::Failure;
pub use error::{Diagnostic, Error, Result, Statement};
pub use goal::PlanOptions;
pub use import::PddlTask;
pub use logic::Value;
pub use online::{
    Action, Ending, Environment, EnvironmentKind, FailedSearch, Percept, Process, Remedy, Reporter, Run, RunOptions,
    RunStep, Simulator, Stopper, Stuck, Terminal,
};
pub use plan::{DeadEnd, Outcome, Validity};
pub use policy::{Branch, Policy, PolicyNode};
pub use program::Obstacle;
pub use projection::{Explanation, Reason, Schedule, World};
pub use reasoner::{Answer, History, Probability, Query, ReachOptions, Reasoner, VerifyOptions};
pub use reasoner::{Solution, SolveOptions, TrialOptions, Trials};
pub use theory::Theory;
pub use verify::{Counterexample, Finding, Proof, TraceStep, Verdict};

#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
struct LibraryPage;
