//! Execution monitoring decides what follows a failed action: another try, a recovery program first, or the end.

use rustc_hash::FxHashMap;

use super::RunOptions;
use crate::error::{Error, Result, did_you_mean};
use crate::logic::{ActionId, Var};
use crate::online::control::Execution;
use crate::program::Interpreter;
use crate::source::Source;
use crate::syntax;
use crate::theory::{Act, CodeId};

/// A program to run after a failure, before the next try.
struct Recovery {
    /// `None` for any action.
    action: Option<ActionId>,
    /// They stand for the action's arguments.
    parameters: Vec<Var>,
    code: CodeId,
}

/// Counts failures against the allowed retries, and starts recovery programs.
pub struct Monitor {
    retries: u32,
    recoveries: Vec<Recovery>,
    /// How often each action has failed since it last succeeded.
    failures: FxHashMap<String, u32>,
    /// The recovery program under way. The run's own controller waits for it.
    pub recovery: Option<Execution>,
}

impl Recovery {
    fn new(interpreter: &mut Interpreter, name: Option<&str>, text: &str) -> Result<Recovery> {
        let theory = std::sync::Arc::clone(&interpreter.projector.theory);
        let own = || theory.action_ids().filter(|&id| !theory.action(id).exogenous);
        let called = |id| theory.action(id).name.rsplit(' ').next().unwrap_or_default();
        let find = |name| {
            own().find(|&id| called(id) == name).ok_or_else(|| {
                let hint = did_you_mean(name, own().map(called));
                let hint = hint.map(|hint| format!("; {hint}")).unwrap_or_default();
                Error::message(format!("a recovery is given for `{name}`, which is no action of a program{hint}"))
            })
        };
        let (action, source) = (name.map(find).transpose()?, Source::new("<recovery>", text));
        let parameters = action.map_or(Vec::new(), |action| theory.action(action).parameters.clone());
        let program = syntax::parse_program(&source)?;
        let code = interpreter.checked(&source, |checker| checker.seeing(&parameters).program(&program))?;
        Ok(Recovery { action, parameters, code })
    }
}

impl Monitor {
    pub fn new(interpreter: &mut Interpreter, options: &RunOptions) -> Result<Monitor> {
        let recoveries =
            options.recoveries.iter().map(|(name, text)| Recovery::new(interpreter, name.as_deref(), text));
        let recoveries = recoveries.collect::<Result<_>>()?;
        Ok(Monitor { retries: options.allowed_retries(), recoveries, failures: FxHashMap::default(), recovery: None })
    }

    pub fn succeeded(&mut self, action: &str) {
        if !self.failures.is_empty() {
            self.failures.remove(action);
        }
    }

    /// Counts a failure, and gives whether the run goes on. If it is resumed after all, the count starts anew.
    pub fn allows_retry(&mut self, action: &str) -> bool {
        let count = self.failures.entry(action.to_owned()).or_default();
        *count = if *count < self.retries { *count + 1 } else { 0 };
        *count > 0
    }

    /// Starts the recovery program for an action, if it has one and none is under way.
    pub fn recover(&mut self, interpreter: &mut Interpreter, act: &Act) -> bool {
        let given_for = |action| self.recoveries.iter().rfind(|recovery| recovery.action == action);
        let action = interpreter.projector.theory.start_of(act.action);
        let found = given_for(Some(action)).or_else(|| given_for(None)).filter(|_| self.recovery.is_none());
        let Some(Recovery { parameters, code, .. }) = found else { return false };
        let values: Vec<_> = parameters.iter().copied().zip(act.args.iter().copied()).collect();
        self.recovery = Some(Execution::new(interpreter, *code, &values));
        true
    }
}
