//! The interpreter's state, and how it makes and reads remaining programs.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::programs::{Node, Processes, Program, Programs, Traits};
use crate::error::Result;
use crate::logic::{Term, Var, deep};
use crate::projection::{Bindings, Projector};
use crate::source::Source;
use crate::theory::{Checker, Code, CodeId, Codebase, ProcId};

pub struct Interpreter {
    pub projector: Projector,
    /// The theory's code, and the programs checked since.
    pub code: Codebase,
    pub(super) programs: Programs,
    /// For a pick, what its first step requires.
    pub(super) requirements: FxHashMap<CodeId, Term>,
    /// For a procedure, whether it can call itself before any step.
    pub(super) reentrant: FxHashMap<ProcId, bool>,
    pub(super) chosen: FxHashSet<Var>,
    /// The steps listed and the recursive calls entered so far. Searches budget by it.
    pub work: usize,
    pub dice: super::dice::Dice,
}

impl Interpreter {
    pub(super) fn without_models(projector: Projector) -> Interpreter {
        let (programs, requirements, reentrant, chosen, work, dice) = Default::default();
        Interpreter {
            code: projector.theory.code.clone(),
            projector,
            programs,
            requirements,
            reentrant,
            chosen,
            work,
            dice,
        }
    }

    pub(super) fn count_work(&mut self) -> Result<()> {
        self.work += 1;
        self.projector.tick()
    }

    /// Checks text against the theory, adding its terms and code.
    pub fn checked<T>(&mut self, source: &Arc<Source>, check: impl FnOnce(&mut Checker) -> Option<T>) -> Result<T> {
        let Projector { theory, terms, .. } = &mut self.projector;
        Checker::new(&theory.names, terms, &mut self.code, source).run(check)
    }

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

    /// Whether the theory, or a program checked since, has to do with time.
    pub fn has_time(&self) -> bool {
        self.projector.theory.has_time || self.code.takes_time()
    }

    /// Whether it can wait, or call a durative action.
    pub fn takes_time(&self, program: Program) -> bool {
        self.programs.0[program.index()].takes_time
    }

    /// Whether it has a durative action under way.
    pub fn is_busy(&self, program: Program) -> bool {
        self.programs.0[program.index()].is_busy
    }

    pub fn intern(&mut self, node: Node) -> Program {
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
            traits.is_busy = self.cancel_of(*code).is_some();
            traits.takes_time = summary.takes_time || traits.is_busy;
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
            traits.takes_time |= part.takes_time;
            traits.is_busy |= part.is_busy;
        }
        if let Some(deciders) = node.deciders() {
            traits.fewest_actions = deciders.iter().map(|&part| self.fewest_actions(part)).min().unwrap_or(0);
            traits.may_be_final = !traits.is_busy && deciders.iter().any(|&part| self.may_be_final(part));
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
        if matches!(make(Processes::new()), Node::Race(_) | Node::Policy(_)) {
            return self.contest(make(processes));
        }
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
