//! One move of a machine from one node to another, and what it makes of a formula.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{Machine, Move, Mover};
use crate::error::{Error, Result};
use crate::logic::{Op, Term, Terms, Var};
use crate::projection::{Bindings, Situation};
use crate::theory::{Act, CodeId};

/// The first node is where the program starts.
pub type NodeId = usize;

/// Where a world may choose what follows an action.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcomes {
    Some,
    Every,
}

#[derive(Clone)]
pub struct Edge {
    pub from: NodeId,
    pub to: NodeId,
    /// The position of its move in the machine's list.
    pub move_index: usize,
    /// The step is possible and shows no fault.
    pub guard: Term,
    /// The sensed-fluent axioms after the action, regressed.
    pub outcome: Term,
    /// The state after the action, in terms of the state before.
    pub after: Situation,
    /// The values of the registers of `to`.
    pub registers: Bindings,
    pub chosen: SmallVec<[Var; 2]>,
    pub act: Option<Act>,
    pub mover: Mover,
    pub origin: Option<CodeId>,
    pub process: SmallVec<[CodeId; 2]>,
}

impl Edge {
    /// The move as an edge whose end is still to be filled in.
    pub fn of(machine: &mut Machine, from: NodeId, before: Situation, move_index: usize, one: &Move) -> Result<Edge> {
        let Move { transition, mover, fault } = one;
        let after = machine.after(before, transition.act.as_ref())?;
        Ok(Edge {
            from,
            to: from,
            move_index,
            guard: machine.terms().and_not(transition.condition, *fault),
            outcome: if transition.act.is_some() { machine.sensed(after)? } else { Term::TRUE },
            after,
            registers: Bindings::new(),
            chosen: transition.chosen.clone(),
            act: transition.act.clone(),
            mover: *mover,
            origin: transition.origin,
            process: transition.process.clone(),
        })
    }

    pub fn changes_nothing(&self, terms: &Terms) -> bool {
        self.to == self.from && self.act.is_none() && self.registers.iter().all(|&(var, value)| terms.var(var) == value)
    }

    /// What a step without an action does.
    pub fn silent_text(&self, machine: &Machine) -> String {
        match (self.mover, self.origin) {
            (Mover::Nobody, _) => "(nothing happens)".into(),
            (_, Some(origin)) => machine.interpreter.code.place(origin).excerpt().trim_end_matches(';').into(),
            (_, None) => "(the interrupts stop)".into(),
        }
    }

    /// The statement that takes the step, and where it is written.
    pub fn source(&self, machine: &Machine) -> String {
        let place = self.origin.map(|origin| format!(" ({})", machine.interpreter.code.place(origin)));
        self.silent_text(machine) + &place.unwrap_or_default()
    }

    /// A formula at the edge's end, as one at its start.
    pub fn regress(&self, machine: &mut Machine, term: Term) -> Result<Term> {
        if self.act.is_none() && self.registers.is_empty() {
            return Ok(term);
        }
        machine.regress(self.after, term, &self.registers)
    }

    /// The states from which the edge leads to where the formula holds. What a pick or a world chooses is quantified.
    pub fn preimage(&self, machine: &mut Machine, formula: Term, outcomes: Outcomes) -> Result<Term> {
        let arrives = self.regress(machine, formula)?;
        let mut leads = machine.terms().and([self.outcome, arrives]);
        if !leads.is_constant() && !machine.projector().unknowns([leads]).is_empty() {
            leads = machine.for_some_outcome(leads)?;
            if outcomes == Outcomes::Every {
                let misses = machine.terms().and_not(self.outcome, arrives);
                let can_miss = machine.for_some_outcome(misses)?;
                leads = machine.terms().and_not(leads, can_miss);
            }
        }
        let step = machine.terms().and([self.guard, leads]);
        machine.quantified(&self.chosen, step)
    }
}

impl Machine {
    /// `exists vars. formula`, written out where the sorts are small.
    pub fn quantified(&mut self, vars: &[Var], formula: Term) -> Result<Term> {
        if vars.is_empty() {
            return Ok(formula);
        }
        let quantified = self.terms().exists_all(vars, formula);
        self.regress(self.any, quantified, &[])
    }

    /// That the formula holds for some choice that a world can make at a step.
    fn for_some_outcome(&mut self, formula: Term) -> Result<Term> {
        let (mut vars, mut is_second_order) = (Vec::new(), false);
        let (terms, choices) = (&mut self.interpreter.projector.terms, &mut self.choices);
        let mut taken: FxHashMap<_, Vec<Term>> = FxHashMap::default();
        let named = terms.rewrite(formula, &mut FxHashMap::default(), &mut |terms, term| {
            let Op::Unknown(symbol, _) = terms.op(term) else { return None };
            let others = taken.entry(symbol).or_default();
            others.push(term);
            // One atom with unknown arguments is a single choice too, unless a quantifier binds them.
            is_second_order |= others.len() > 1 && !others.iter().all(|&atom| terms.is_ground_atom(atom));
            is_second_order |= terms.free_vars(term).iter().any(|&var| !terms.mentions(formula, var));
            is_second_order |=
                terms.subterms(terms.copy_args(term)).iter().any(|&part| matches!(terms.op(part), Op::Unknown(..)));
            let declared = terms.signature().symbol(symbol).clone();
            let var = *choices.entry(term).or_insert_with(|| terms.new_var(&declared.name, declared.result));
            vars.push(var);
            Some(terms.var(var))
        });
        if is_second_order {
            return Err(Error::undecided("a fluent with infinitely many atoms changes in a way that no law gives"));
        }
        // Regression then renames these where they are bound, so that a later use of one is not captured.
        vars.iter().for_each(|&var| self.projector().reserve(var));
        self.quantified(&vars, named)
    }
}
