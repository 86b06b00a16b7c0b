//! Remaining programs, interned, so that a configuration met again is the same handle.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::Interpreter;
use crate::logic::{Args, Term, Var, deep, index_type};
use crate::projection::Bindings;
use crate::theory::{Code, CodeId};

index_type!(Program);

impl Program {
    pub const NIL: Program = Program(0);
}

/// Each process with the branch of the source that it began as.
pub type Processes = SmallVec<[(CodeId, Program); 3]>;

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Node {
    Nil,
    /// Code that has not started, with the regressed values of its free variables.
    Text(CodeId, Args),
    /// The first part is no sequence.
    Then(Program, Program),
    Concurrent(Processes),
    Prioritized(Processes),
    Search {
        original: Program,
        rest: Program,
    },
    /// A whole program with interrupts, before and after the step that stops them.
    Running(Program),
    Stopped(Program),
}

impl Node {
    pub(super) fn map_parts(&mut self, mut change: impl FnMut(Program) -> Program) {
        let mut map = |part: &mut Program| *part = change(*part);
        match self {
            Node::Nil | Node::Text(..) => {}
            Node::Then(first, second) | Node::Search { original: first, rest: second } => {
                [first, second].into_iter().for_each(map)
            }
            Node::Concurrent(all) | Node::Prioritized(all) => all.iter_mut().for_each(|process| map(&mut process.1)),
            Node::Running(inner) | Node::Stopped(inner) => map(inner),
        }
    }

    fn parts(&self) -> SmallVec<[Program; 4]> {
        match *self {
            Node::Nil | Node::Text(..) => SmallVec::new(),
            Node::Then(first, second) => SmallVec::from_slice(&[first, second]),
            Node::Concurrent(ref all) | Node::Prioritized(ref all) => all.iter().map(|process| process.1).collect(),
            Node::Search { rest: inner, .. } | Node::Running(inner) | Node::Stopped(inner) => {
                SmallVec::from_slice(&[inner])
            }
        }
    }
}

struct Traits {
    free_vars: SmallVec<[Var; 2]>,
    fewest_actions: u32,
    may_be_final: bool,
    is_ground: bool,
    copies: u32,
}

impl Traits {
    fn of_nil() -> Traits {
        Traits { free_vars: SmallVec::new(), fewest_actions: 0, may_be_final: true, is_ground: true, copies: 0 }
    }
}

pub(super) struct Programs(IndexMap<Node, Traits, FxBuildHasher>);

impl Default for Programs {
    fn default() -> Programs {
        Programs(IndexMap::from_iter([(Node::Nil, Traits::of_nil())]))
    }
}

impl Interpreter {
    /// A whole program, before its first step.
    pub fn start(&mut self, code: CodeId) -> Program {
        let program = self.close(code, &[]);
        if self.code.summary(code).holds_interrupt { self.intern(Node::Running(program)) } else { program }
    }

    pub fn node(&self, program: Program) -> &Node {
        self.programs.0.get_index(program.index()).expect("a program of this interpreter").0
    }

    pub fn program_count(&self) -> usize {
        self.programs.0.len()
    }

    pub fn free_vars(&self, program: Program) -> &[Var] {
        &self.programs.0[program.index()].free_vars
    }

    /// A lower bound on the actions of a complete execution; `u32::MAX` if there is none.
    pub fn fewest_actions(&self, program: Program) -> u32 {
        self.programs.0[program.index()].fewest_actions
    }

    pub(super) fn may_be_final(&self, program: Program) -> bool {
        self.programs.0[program.index()].may_be_final
    }

    /// Whether all the values that it holds are constants.
    pub fn is_ground(&self, program: Program) -> bool {
        self.programs.0[program.index()].is_ground
    }

    /// How many processes its `spawn`s have under way, besides one each.
    pub fn copies(&self, program: Program) -> u32 {
        self.programs.0[program.index()].copies
    }

    pub(super) fn intern(&mut self, node: Node) -> Program {
        if let Some(index) = self.programs.0.get_index_of(&node) {
            return Program::at(index);
        }
        let mut traits = Traits::of_nil();
        if let Node::Concurrent(all) = &node {
            traits.copies = all.windows(2).filter(|pair| pair[0].0 == pair[1].0).count() as u32;
        }
        if let Node::Text(code, values) = &node {
            let summary = self.code.summary(*code);
            (traits.fewest_actions, traits.may_be_final) = (summary.fewest_actions, summary.may_be_final);
            traits.is_ground = values.iter().all(|value| value.is_constant());
            traits.free_vars.extend(values.iter().flat_map(|&value| self.projector.terms.free_vars(value)).copied());
        }
        for part in node.parts() {
            let part = &self.programs.0[part.index()];
            traits.free_vars.extend_from_slice(&part.free_vars);
            traits.fewest_actions = traits.fewest_actions.saturating_add(part.fewest_actions);
            traits.may_be_final &= part.may_be_final;
            traits.is_ground &= part.is_ground;
            traits.copies = traits.copies.saturating_add(part.copies);
        }
        traits.free_vars.sort_unstable();
        traits.free_vars.dedup();
        Program::at(self.programs.0.insert_full(node, traits).0)
    }

    /// Code with the values that it needs, and no others.
    pub fn close(&mut self, code: CodeId, bindings: &[(Var, Term)]) -> Program {
        if matches!(**self.code.get(code), Code::Nil) {
            return Program::NIL;
        }
        let value = |&var: &Var| {
            bindings.iter().rfind(|binding| binding.0 == var).map_or(self.projector.terms.var(var), |binding| binding.1)
        };
        let values = self.code.summary(code).free_vars.iter().map(value).collect();
        self.intern(Node::Text(code, values))
    }

    pub fn bindings(&self, code: CodeId, values: &[Term]) -> Bindings {
        self.code.summary(code).free_vars.iter().copied().zip(values.iter().copied()).collect()
    }

    pub fn then(&mut self, first: Program, second: Program) -> Program {
        match *self.node(first) {
            Node::Nil => second,
            _ if second == Program::NIL => first,
            Node::Then(head, tail) => {
                let tail = deep(|| self.then(tail, second));
                self.intern(Node::Then(head, tail))
            }
            _ => self.intern(Node::Then(first, second)),
        }
    }

    /// Drops the processes that have ended, so that starting and ending them leaves finitely many programs.
    pub(super) fn combine(&mut self, make: fn(Processes) -> Node, mut processes: Processes) -> Program {
        processes.retain(|process| process.1 != Program::NIL);
        match processes[..] {
            [] => Program::NIL,
            [(_, only)] => only,
            _ => self.intern(make(processes)),
        }
    }

    pub fn search(&mut self, original: Program, rest: Program) -> Program {
        match *self.node(rest) {
            Node::Nil => rest,
            Node::Search { rest, .. } => self.intern(Node::Search { original, rest }),
            _ => self.intern(Node::Search { original, rest }),
        }
    }

    pub fn substitute(&mut self, program: Program, values: &[(Var, Term)]) -> Program {
        let is_affected = |this: &Self, part| values.iter().any(|(var, _)| this.free_vars(part).contains(var));
        self.map_values(program, &is_affected, &mut |this, value| this.projector.terms.substitute(value, values))
    }

    /// The program with its values replaced, in the parts that are affected.
    pub fn map_values(
        &mut self,
        program: Program,
        is_affected: &impl Fn(&Self, Program) -> bool,
        replace: &mut impl FnMut(&mut Self, Term) -> Term,
    ) -> Program {
        if !is_affected(self, program) {
            return program;
        }
        let mut node = self.node(program).clone();
        if let Node::Text(_, values) = &mut node {
            values.iter_mut().for_each(|value| *value = replace(self, *value));
        }
        node.map_parts(|part| deep(|| self.map_values(part, is_affected, replace)));
        self.intern(node)
    }
}
