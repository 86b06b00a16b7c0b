//! The durative actions under way in a remaining program, for a run whose environment ends them in any order.
//!
//! Two of them may have the same statement and arguments, so a run tells them apart by an id, which it keeps in the
//! program.

use super::programs::Node;
use super::{Interpreter, Program};
use crate::logic::{Term, deep};
use crate::theory::{Act, Code, CodeId, Timed};

/// A durative action that a program waits for.
#[derive(Clone, Debug)]
pub struct Activity {
    pub start: Act,
    pub id: Option<u64>,
    /// Whether the program only waits for it to be cancelled.
    pub is_dropped: bool,
}

/// What becomes of an activity in its program.
#[derive(Clone, Copy)]
pub enum Fate {
    Stays,
    GetsId(u64),
    /// Its process goes on.
    Ends,
    /// Its process stands before the call again, unless it was dropped.
    Fails,
}

impl Interpreter {
    /// From left to right.
    pub fn activities(&mut self, program: Program) -> Vec<Activity> {
        let mut all = Vec::new();
        self.with_fates(program, &mut |activity| {
            all.push(activity);
            Fate::Stays
        });
        all
    }

    /// `rest`, beside the cancel of one of the program's activities.
    pub fn with_cancel(&mut self, program: Program, id: u64, rest: Program) -> Program {
        let all = self.cancelling(program);
        let own = self.with_fates(all, &mut |other| if other.id == Some(id) { Fate::Stays } else { Fate::Ends });
        let Node::Text(code, _) = *self.node(own) else { return rest };
        self.combine(Node::Concurrent, [(code, own), (code, rest)].into_iter().collect())
    }

    /// The program once each activity, from left to right, has met its fate.
    pub fn with_fates(&mut self, program: Program, fate: &mut dyn FnMut(Activity) -> Fate) -> Program {
        if !self.is_busy(program) {
            return program;
        }
        let old = self.node(program).clone();
        let mut node = old.clone();
        match old {
            Node::Text(code, ref values) => return self.with_fate(code, values, fate).unwrap_or(program),
            Node::Then(wait, rest) if self.is_duration(wait) => {
                let mut is_over = None;
                let rest = self.with_fates(rest, &mut |activity| {
                    let met = fate(activity);
                    is_over.get_or_insert(matches!(met, Fate::Ends | Fate::Fails));
                    met
                });
                return if is_over == Some(true) { rest } else { self.then(wait, rest) };
            }
            _ => {}
        }
        match &mut node {
            Node::Search { rest, .. } => *rest = deep(|| self.with_fates(*rest, fate)),
            node => node.map_parts(|part| deep(|| self.with_fates(part, fate))),
        }
        match node {
            _ if node == old => program,
            Node::Then(first, second) => self.then(first, second),
            Node::Concurrent(all) => self.combine(Node::Concurrent, all),
            Node::Prioritized(all) => self.combine(Node::Prioritized, all),
            Node::Search { original, rest } => self.search(original, rest),
            node if node.deciders().is_some() => self.contest(node),
            node => self.intern(node),
        }
    }

    /// `None` if it stays as it is.
    fn with_fate(&mut self, code: CodeId, values: &[Term], fate: &mut dyn FnMut(Activity) -> Fate) -> Option<Program> {
        let (cancel, bindings) = (self.cancel_of(code)?, self.bindings(code, values));
        let Code::Act(action, ref parameters) = **self.code.get(cancel) else { unreachable!("a cancel is an action") };
        let terms = &mut self.projector.terms;
        let args = parameters.iter().map(|&parameter| terms.substitute(parameter, &bindings)).collect();
        let id = values.get(bindings.len()).and_then(|&id| terms.as_i64(id)).map(|id| id as u64);
        let start = Act { action: self.projector.theory.start_of(action), args };
        let is_dropped = !matches!(**self.code.get(code), Code::Timed(Timed::End { .. }));
        Some(match fate(Activity { start, id, is_dropped }) {
            Fate::Stays => return None,
            Fate::GetsId(id) => {
                let id = self.projector.terms.int(id as i64);
                self.intern(Node::Text(code, values[..bindings.len()].iter().copied().chain([id]).collect()))
            }
            Fate::Fails if !is_dropped => self.close(CodeId(code.0 + 1), &bindings),
            Fate::Ends | Fate::Fails => Program::NIL,
        })
    }
}
