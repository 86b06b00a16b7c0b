//! Executing programs online.

use super::Reasoner;
use crate::error::{Error, Result};
use crate::goal::Replanner;
use crate::online::{self, Environment, Execution, Replanning, Run, RunOptions};
use crate::theory::Code;

impl Reasoner {
    /// Executes a program, such as `main`, in an environment. Each step is known to be legal when it is taken.
    ///
    /// This fails only if the run cannot begin. Whatever ends it later is its [`Ending`](crate::Ending), so that the
    /// history is never lost. See [`Environment`] and [`Simulator`](crate::Simulator) for examples.
    pub fn run(&mut self, program: &str, environment: &mut dyn Environment, options: RunOptions) -> Result<Run> {
        self.begin_job();
        let code = self.program(program)?;
        self.interpreter.refuse_draws_in_search(code)?;
        let mut execution = Execution::new(&mut self.interpreter, code, &[]);
        self.initial_situation()?;
        online::run(&mut self.interpreter, &mut execution, program, environment, options)
    }

    /// Acts until a formula is known to hold: plans, senses where it must, and plans again when a reading or an event
    /// spoils the plan. Each action is known to be possible when it is taken. It fails only as [`run`](Self::run) does.
    pub fn run_goal(&mut self, goal: &str, environment: &mut dyn Environment, options: RunOptions) -> Result<Run> {
        self.begin_job();
        let code = self.goal_program(goal)?;
        self.refuse_waits(code, "running")?;
        self.initial_situation()?;
        let interpreter = &mut self.interpreter;
        let Code::Then(_, test) = **interpreter.code.get(code) else {
            unreachable!("a goal's program ends in its test")
        };
        let [program, test] = [code, test].map(|code| interpreter.start(code));
        let replanner = Replanner::new(interpreter, program)
            .ok_or_else(|| Error::undecided("the theory has too many actions to plan with"))?;
        online::run(interpreter, &mut Replanning::new(replanner, test), &format!("--goal {goal}"), environment, options)
    }
}
