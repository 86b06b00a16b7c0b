//! Checked program text, and what can be said of it without running it.

use indexmap::IndexSet;

use super::{Chance, Timed};
use crate::logic::{ActionId, Term, Terms, Var, index_type};
use crate::source::Place;

index_type!(CodeId);
index_type!(ProcId);

#[derive(Clone, Debug)]
pub enum Code {
    Nil,
    Act(ActionId, Vec<Term>),
    Test(Term),
    Then(CodeId, CodeId),
    Choose(Vec<CodeId>),
    /// The condition is atomic with the body's first step.
    Pick(Vec<Var>, Term, CodeId),
    Repeat(CodeId),
    If(Term, CodeId, CodeId),
    While(Term, CodeId),
    Concurrent(Vec<CodeId>),
    Prioritized(Vec<CodeId>),
    Spawn(CodeId),
    /// `while running`, around a `Pick` that holds the trigger.
    Interrupt(CodeId),
    Search(CodeId),
    Call(ProcId, Vec<Term>),
    Timed(Timed),
    Chance(Chance),
}

#[derive(Clone)]
pub struct Procedure {
    pub parameters: Vec<Var>,
    pub body: CodeId,
}

/// Facts about a piece of code that hold in every situation.
#[derive(Clone, PartialEq)]
pub struct Summary {
    /// In ascending order. Includes those that nested procedures capture.
    pub free_vars: Vec<Var>,
    pub may_be_final: bool,
    /// A lower bound on the actions of a complete execution; `u32::MAX` if there is none.
    pub fewest_actions: u32,
    pub holds_interrupt: bool,
    /// Whether it can come to a `known(f)`.
    pub asks_known: bool,
    /// Whether it can wait, or call a durative action.
    pub takes_time: bool,
}

#[derive(Clone, Default)]
pub struct Codebase {
    entries: Vec<(std::sync::Arc<Code>, Place, Summary)>,
    pub procedures: Vec<Procedure>,
    /// The bodies of the `search` blocks that are `search sensing`.
    pub sensing_blocks: IndexSet<CodeId>,
    summarized: usize,
    takes_time: bool,
    has_draws: bool,
}

impl Codebase {
    pub fn add(&mut self, code: Code, place: Place) -> CodeId {
        let least = Summary {
            free_vars: Vec::new(),
            may_be_final: false,
            fewest_actions: u32::MAX,
            holds_interrupt: false,
            asks_known: false,
            takes_time: false,
        };
        self.has_draws |= matches!(code, Code::Chance(_));
        self.entries.push((code.into(), place, least));
        CodeId::at(self.entries.len() - 1)
    }

    pub fn get(&self, id: CodeId) -> &std::sync::Arc<Code> {
        &self.entries[id.index()].0
    }

    pub fn place(&self, id: CodeId) -> &Place {
        &self.entries[id.index()].1
    }

    pub fn summary(&self, id: CodeId) -> &Summary {
        &self.entries[id.index()].2
    }

    /// Whether any of the code can wait, or call a durative action.
    pub fn takes_time(&self) -> bool {
        self.takes_time
    }

    /// Whether any of the code is a `chance`.
    pub fn has_draws(&self) -> bool {
        self.has_draws
    }

    pub fn procedure(&self, id: ProcId) -> &Procedure {
        &self.procedures[id.index()]
    }

    /// Summarizes the code added since the last call. Recursion makes this a least fixpoint.
    pub fn summarize(&mut self, terms: &Terms) {
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for index in self.summarized..self.entries.len() {
                let summary = self.summary_of(&self.entries[index].0, terms);
                changed |= summary != self.entries[index].2;
                self.takes_time |= summary.takes_time;
                self.entries[index].2 = summary;
            }
        }
        self.summarized = self.entries.len();
    }

    /// The code directly inside this, or that it calls.
    pub fn parts(&self, code: &Code) -> Vec<CodeId> {
        match *code {
            Code::Nil | Code::Act(..) | Code::Test(_) => vec![],
            Code::Then(first, second) | Code::If(_, first, second) => vec![first, second],
            Code::Choose(ref parts) | Code::Concurrent(ref parts) | Code::Prioritized(ref parts) => parts.clone(),
            Code::Pick(.., body) | Code::While(_, body) | Code::Repeat(body) | Code::Spawn(body) => vec![body],
            Code::Interrupt(body) | Code::Search(body) => vec![body],
            Code::Call(callee, _) => vec![self.procedure(callee).body],
            Code::Timed(ref timed) => timed.parts(),
            Code::Chance(ref chance) => chance.parts().to_vec(),
        }
    }

    /// All the code that this can run, itself first.
    pub fn reachable(&self, start: CodeId) -> IndexSet<CodeId> {
        let (mut found, mut next) = (IndexSet::from([start]), 0);
        while let Some(&id) = found.get_index(next) {
            found.extend(self.parts(self.get(id)));
            next += 1;
        }
        found
    }

    fn summary_of(&self, code: &Code, terms: &Terms) -> Summary {
        let (read, bound): (&[Term], &[Var]) = match code {
            Code::Act(_, args) => (args, &[]),
            Code::Test(condition) | Code::If(condition, ..) | Code::While(condition, _) => {
                (std::slice::from_ref(condition), &[])
            }
            Code::Pick(vars, condition, _) => (std::slice::from_ref(condition), vars),
            Code::Call(callee, args) => (args, &self.procedure(*callee).parameters),
            Code::Timed(timed) => timed.reads_and_binds(),
            Code::Chance(chance) => chance.reads_and_binds(),
            _ => (&[], &[]),
        };
        let parts = self.parts(code);
        let parts = || parts.iter().map(|&part| self.summary(part));
        let mut free_vars: Vec<Var> =
            parts().flat_map(|part| &part.free_vars).filter(|var| !bound.contains(var)).copied().collect();
        // A call's arguments are read outside the scope of its parameters, which recursion makes the same variables.
        let read_vars = read.iter().flat_map(|&term| terms.free_vars(term));
        let is_call = matches!(code, Code::Call(..) | Code::Timed(Timed::Start { .. }));
        free_vars.extend(read_vars.filter(|var| is_call || !bound.contains(var)));
        free_vars.sort_unstable();
        free_vars.dedup();
        let (may_be_final, fewest_actions) = match code {
            Code::Act(..) => (false, 1),
            Code::Chance(_) => (false, parts().map(|part| part.fewest_actions).min().unwrap_or(0)),
            Code::Test(_) | Code::Timed(Timed::Wait(_)) => (false, 0),
            Code::Timed(Timed::End { .. }) => (false, 1),
            Code::Timed(Timed::Policy(_) | Timed::OnlyWhile { .. }) => {
                parts().next_back().map_or((true, 0), |main| (main.may_be_final, main.fewest_actions))
            }
            Code::Repeat(_) | Code::While(..) | Code::Spawn(_) | Code::Interrupt(_) => (true, 0),
            Code::Choose(_) | Code::If(..) | Code::Timed(Timed::Race(_)) => {
                (parts().any(|part| part.may_be_final), parts().map(|part| part.fewest_actions).min().unwrap_or(0))
            }
            _ => (
                parts().all(|part| part.may_be_final),
                parts().fold(0, |sum: u32, part| sum.saturating_add(part.fewest_actions)),
            ),
        };
        let holds_interrupt = matches!(code, Code::Interrupt(_)) || parts().any(|part| part.holds_interrupt);
        let takes_time =
            matches!(code, Code::Timed(Timed::Wait(_) | Timed::End { .. })) || parts().any(|part| part.takes_time);
        let asks_known = read.iter().any(|&term| terms.asks_known(term)) || parts().any(|part| part.asks_known);
        Summary { free_vars, may_be_final, fewest_actions, holds_interrupt, asks_known, takes_time }
    }
}
