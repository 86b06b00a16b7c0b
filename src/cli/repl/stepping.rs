//! Stepping a program as `run` does. Where it stands is worked out afresh from the history, so undoing costs nothing.

use super::past::{Line, Past, Started};
use crate::Reasoner;
use crate::error::{Diagnostic, Result};
use crate::online::{Controller, Decision, Execution};
use crate::projection::Moment;
use crate::theory::{Observation, Phase, Step};

#[derive(Default)]
pub struct Stepped {
    pub lines: Vec<Line>,
    /// Each action with its source.
    pub told: Vec<String>,
    /// Why there were fewer actions than were asked for.
    pub ending: Option<String>,
}

/// The program after the steps that the history has had since it began.
fn resume(reasoner: &mut Reasoner, past: &Past, started: &Started, end: Moment) -> Result<Execution> {
    let code = reasoner.program(&started.text)?;
    let interpreter = &mut reasoner.interpreter;
    let mut execution = Execution::new(interpreter, code, &[]);
    let moments = interpreter.projector.moments_from(started.length as u32 + 1, end);
    for (moment, line) in moments.into_iter().zip(&past.lines[started.length + 1..]) {
        let Some((earlier, step)) = interpreter.projector.last_step(moment) else { continue };
        let (around, mut step) = ([earlier, moment].map(|at| interpreter.projector.situation(at)), step.clone());
        step.act = interpreter.projector.regress_act(around[0], &step.act)?;
        if line.is_own && execution.adopt(interpreter, around[0], &step.act)?.is_none() {
            let error = Diagnostic::unplaced(format!("since the reload, the program cannot have done `{}`", line.text));
            return Err(error.with_help("`program` starts it afresh from here".to_owned()).into());
        }
        // The user may end or cancel a durative action, as an environment would.
        let phase = interpreter.projector.theory.action(step.act.action).phase;
        if !line.is_own && matches!(phase, Some(Phase::End { .. } | Phase::Cancel)) {
            execution.conclude(interpreter, &step, None);
        }
        execution.record(interpreter, around, &step, line.is_own);
    }
    Ok(execution)
}

/// Takes up to `count` actions, and stops early at one that senses, since only the user has its result.
pub fn advance(reasoner: &mut Reasoner, past: &Past, started: &Started, count: usize) -> Result<Stepped> {
    let (mut end, mut stepped) = (reasoner.follow(&past.history())?, Stepped::default());
    let mut execution = resume(reasoner, past, started, end)?;
    let interpreter = &mut reasoner.interpreter;
    while stepped.lines.len() < count && stepped.ending.is_none() {
        interpreter.projector.check_limits()?;
        let before = interpreter.projector.situation(end);
        stepped.ending = match execution.next_move(interpreter, before)? {
            Decision::Finished => Some("finished".into()),
            Decision::Blocked | Decision::Silent => Some(format!("stuck: {}", execution.explain(interpreter, before)?)),
            Decision::Act(act, origin) => {
                let text = interpreter.projector.show_act(&act);
                let senses = interpreter.projector.theory.action(act.action).senses.is_some();
                let step = Step { act, seen: Observation::default() };
                end = interpreter.projector.extend(end, &step)?;
                let after = interpreter.projector.confirm(end).map(|_| interpreter.projector.situation(end))?;
                execution.record(interpreter, [before, after], &step, true);
                let source = origin.map(|code| format!("  // {}", interpreter.code.place(code)));
                stepped.told.push(format!("{text}{}", source.unwrap_or_default()));
                stepped.lines.push(Line { text, is_own: true });
                senses.then(|| "it senses: give what it found with `result VALUE`".into())
            }
        };
    }
    Ok(stepped)
}
