//! Locations: remaining programs in which registers stand for the values that vary.

use super::Machine;
use crate::logic::{Args, Term, Var, deep};
use crate::program::{Node, Program};
use crate::projection::Bindings;
use crate::theory::{Code, CodeId};

/// A location that a remaining program is at, if the condition holds.
pub struct Arrival {
    pub condition: Term,
    pub location: Program,
    pub registers: Bindings,
}

impl Machine {
    /// The values that a program holds, each with its variable, in the order in which `map_values` meets them.
    pub fn slots(&self, program: Program) -> Vec<(Var, Term)> {
        let mut slots = Vec::new();
        let mut pending = vec![program];
        while let Some(part) = pending.pop() {
            match self.interpreter.node(part) {
                Node::Nil => {}
                Node::Text(code, values) => slots.extend(self.interpreter.bindings(*code, values)),
                &Node::Then(first, second)
                | &Node::Search { original: first, rest: second }
                | &Node::Guarded { guard: first, rest: second } => pending.extend([second, first]),
                Node::Concurrent(all) | Node::Prioritized(all) | Node::Race(all) | Node::Policy(all) => {
                    pending.extend(all.iter().rev().map(|one| one.1))
                }
                &Node::Running(inner) | &Node::Stopped(inner) => pending.push(inner),
                passing @ Node::Passing(_) => pending.extend(passing.parts().into_iter().rev()),
            }
        }
        slots
    }

    pub fn is_register(&self, var: Var) -> bool {
        self.registers.values().any(|&register| register == var)
    }

    pub fn values(&self, program: Program) -> Args {
        self.slots(program).into_iter().map(|slot| slot.1).collect()
    }

    pub fn with_values(&mut self, program: Program, values: impl IntoIterator<Item = Term>) -> Program {
        let mut values = values.into_iter();
        self.interpreter.map_values(program, &|_, _| true, &mut |_, old| values.next().unwrap_or(old))
    }

    /// The same for programs that differ only in their values.
    pub fn shape(&mut self, program: Program) -> Program {
        self.with_values(program, std::iter::repeat(Term::FALSE))
    }

    /// Puts registers for the values of a program, except for the unchanging values of the variables that are kept.
    pub fn arrivals(&mut self, program: Program, is_kept: impl Fn(Var) -> bool) -> Vec<Arrival> {
        let slots = self.slots(program);
        let is_moved: Vec<bool> = slots.iter().map(|&(var, value)| !(is_kept(var) && self.is_static(value))).collect();
        if !is_moved.contains(&true) {
            return vec![Arrival { condition: Term::TRUE, location: program, registers: Bindings::new() }];
        }
        let mut cases = vec![(Term::TRUE, Args::new(), Bindings::new())];
        for (&(var, value), is_moved) in slots.iter().zip(is_moved) {
            if !is_moved {
                cases.iter_mut().for_each(|case| case.1.push(value));
                continue;
            }
            for (condition, values, registers) in std::mem::take(&mut cases) {
                for (fits, register) in self.registers_for(var, value, &registers) {
                    let (mut values, mut registers) = (values.clone(), registers.clone());
                    values.push(self.terms().var(register));
                    if !registers.contains(&(register, value)) {
                        registers.push((register, value));
                    }
                    cases.push((self.terms().and([condition, fits]), values, registers));
                }
            }
        }
        cases.retain(|case| case.0 != Term::FALSE);
        let arrival = |(condition, values, registers)| Arrival {
            condition,
            location: self.with_values(program, values),
            registers,
        };
        cases.into_iter().map(arrival).collect()
    }

    /// An argument may lie outside its parameter's sort. That case gets a register of its own, so that the usual
    /// one is known to lie inside.
    fn registers_for(&mut self, var: Var, value: Term, taken: &Bindings) -> Vec<(Term, Var)> {
        let terms = &mut self.interpreter.projector.terms;
        let sort = terms.var_sort(var);
        if let Some(&(shared, _)) = taken.iter().find(|&&(other, held)| held == value && terms.var_sort(other) == sort)
        {
            return vec![(Term::TRUE, shared)];
        }
        let is_outsider = self.registers.iter().any(|(key, &register)| !key.2 && terms.var(register) == value);
        let fits = if is_outsider { Term::FALSE } else { terms.member(value, sort) };
        let mut cases = vec![(fits, true), (terms.not(fits), false)];
        cases.retain(|case| case.0 != Term::FALSE);
        let mut free_register = |is_inside| {
            let numbered = |count| {
                *self.registers.entry((var, count, is_inside)).or_insert_with(|| {
                    let name = terms.var_name(var).to_owned();
                    if is_inside { terms.new_var(&name, sort) } else { terms.new_parameter(&name, sort) }
                })
            };
            (0..).map(numbered).find(|register| taken.iter().all(|other| other.0 != *register))
        };
        cases.into_iter().filter_map(|(condition, is_inside)| Some((condition, free_register(is_inside)?))).collect()
    }

    /// The code that each process is about to run.
    pub fn heads(&self, location: Program) -> Vec<Program> {
        deep(|| match self.interpreter.node(location) {
            Node::Nil | Node::Text(..) | Node::Stopped(_) | Node::Passing(_) => vec![location],
            &Node::Then(first, _)
            | &Node::Search { rest: first, .. }
            | &Node::Guarded { rest: first, .. }
            | &Node::Running(first) => self.heads(first),
            Node::Concurrent(all) | Node::Prioritized(all) | Node::Race(all) | Node::Policy(all) => {
                all.iter().flat_map(|one| self.heads(one.1)).collect()
            }
        })
    }

    /// Where each process stands, as `line:column`, with the values that it holds.
    pub fn describe(&self, location: Program) -> String {
        let parts = |all: &[(CodeId, Program)], separator| {
            let texts: Vec<String> = all.iter().map(|process| self.describe(process.1)).collect();
            format!("({})", texts.join(separator))
        };
        deep(|| match self.interpreter.node(location) {
            Node::Nil => "end".to_owned(),
            Node::Text(code, values) => {
                let terms = &self.interpreter.projector.terms;
                let bindings = self.interpreter.bindings(*code, values);
                let held: Vec<String> = bindings
                    .iter()
                    .map(|&(var, value)| (terms.var_name(var), terms.show(value)))
                    .filter(|(name, value)| name != value)
                    .map(|(name, value)| format!("{name} = {value}"))
                    .collect();
                let place = self.interpreter.code.place(self.first_statement(*code));
                let held = if held.is_empty() { String::new() } else { format!(" [{}]", held.join(", ")) };
                format!("{}:{}{held}", place.line(), place.column())
            }
            &Node::Then(first, second) => format!("{}; {}", self.describe(first), self.describe(second)),
            Node::Concurrent(all) => parts(all, " and "),
            Node::Prioritized(all) => parts(all, " over "),
            Node::Race(all) => format!("race {}", parts(all, " or ")),
            Node::Policy(all) => format!("policy {}", parts(all, " over ")),
            &Node::Guarded { rest, .. } => format!("only while {{ {} }}", self.describe(rest)),
            &Node::Search { rest, .. } => format!("search {{ {} }}", self.describe(rest)),
            &Node::Running(inner) => self.describe(inner),
            Node::Passing(passing) => format!("while time passes at {}", self.describe(passing.stays)),
            &Node::Stopped(inner) => format!("stopped {}", self.describe(inner)),
        })
    }

    fn first_statement(&self, mut code: CodeId) -> CodeId {
        while let Code::Then(first, _) = **self.interpreter.code.get(code) {
            code = first;
        }
        code
    }
}
