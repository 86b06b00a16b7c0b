//! Executing programs online.

use super::Reasoner;
use crate::error::Result;
use crate::online::{self, Environment, Execution, Run, RunOptions};

impl Reasoner {
    /// Executes a program, such as `main`, in an environment. Each step is known to be legal when it is taken.
    ///
    /// This fails only if the run cannot begin. Whatever ends it later is its [`Ending`](crate::Ending), so that the
    /// history is never lost. See [`Environment`] and [`Simulator`](crate::Simulator) for examples.
    pub fn run(&mut self, program: &str, environment: &mut dyn Environment, options: RunOptions) -> Result<Run> {
        self.begin_job();
        let code = self.program(program)?;
        let mut execution = Execution::new(&mut self.interpreter, code, &[]);
        self.initial_situation()?;
        online::run(&mut self.interpreter, &mut execution, program, environment, options)
    }
}
