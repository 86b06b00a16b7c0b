//! Formulas as decision diagrams. Each atom or register has some bits, each followed by its copy for the next state.

use std::rc::Rc;

use biodivine_lib_bdd::{Bdd, BddPartialValuation, BddVariable, BddVariableSet, op_function};
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::deadline::Work;
use crate::error::{Error, Result};
use crate::logic::{Args, Op, Term, Terms, Type, Var, deep};
use crate::verify::model::Machine;

const MAX_NODES: usize = 500_000;
const MAX_VARIABLES: usize = 60_000;
/// How many values an expression may take.
const MAX_CASES: usize = 1 << 14;

/// Each value that a term can take, with the states in which it does.
type Cases = Rc<IndexMap<Term, Bdd, FxBuildHasher>>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Time {
    Now,
    Next,
}

pub struct Slot {
    pub values: Vec<Term>,
    first_bit: usize,
    bits: usize,
}

impl Slot {
    /// The highest bit first.
    pub fn variables(&self, time: Time) -> impl Iterator<Item = BddVariable> + use<> {
        (self.first_bit..self.first_bit + self.bits).map(move |bit| BddVariable::from_index(2 * bit + time as usize))
    }

    /// The bits of the value at this position.
    pub fn code(&self, position: usize, time: Time) -> impl Iterator<Item = (BddVariable, bool)> + use<> {
        self.variables(time).zip((0..self.bits).rev().map(move |bit| position >> bit & 1 == 1))
    }
}

pub fn time_of(variable: BddVariable) -> Time {
    [Time::Now, Time::Next][variable.to_index() % 2]
}

/// Counts the work of an operation on these operands, and fails if its result is too large.
pub fn within_limit(operands: [&Bdd; 2], result: Option<Bdd>) -> Result<Bdd> {
    Work((operands[0].size() + operands[1].size() + result.as_ref().map_or(MAX_NODES, Bdd::size)) as u64 / 8).spend();
    let too_large = || Error::undecided(format!("a decision diagram needs more than {MAX_NODES} nodes"));
    result.filter(|diagram| diagram.size() <= MAX_NODES).ok_or_else(too_large)
}

pub fn and(left: &Bdd, right: &Bdd) -> Result<Bdd> {
    within_limit([left, right], Bdd::binary_op_with_limit(MAX_NODES, left, right, op_function::and))
}

pub fn or(left: &Bdd, right: &Bdd) -> Result<Bdd> {
    within_limit([left, right], Bdd::binary_op_with_limit(MAX_NODES, left, right, op_function::or))
}

pub fn and_not(left: &Bdd, right: &Bdd) -> Result<Bdd> {
    within_limit([left, right], Bdd::binary_op_with_limit(MAX_NODES, left, right, op_function::and_not))
}

fn not_finite() -> Error {
    Error::undecided("an expression takes too many values for a decision diagram")
}

pub struct Encoding {
    variables: BddVariableSet,
    pub slots: IndexMap<Term, Slot, FxBuildHasher>,
    /// The slots that are no atoms.
    pub registers: Vec<Var>,
    formulas: FxHashMap<Term, Rc<Bdd>>,
    cases: FxHashMap<Term, Cases>,
    /// Atoms that were met and have no slot. While there are any, results mean nothing.
    missing: Vec<Term>,
}

impl Encoding {
    /// `None` if the atoms need too many bits.
    pub fn new(terms: &mut Terms, atoms: Vec<Term>) -> Option<Encoding> {
        let (mut slots, mut registers, mut first_bit) = (IndexMap::default(), Vec::new(), 0);
        for atom in atoms {
            if let Op::Var(register) = terms.op(atom) {
                registers.push(register);
            }
            let values = terms.values(terms.declared_sort(atom)?);
            let bits = values.len().next_power_of_two().ilog2().max(1) as usize;
            slots.insert(atom, Slot { values, first_bit, bits });
            first_bit += bits;
        }
        let variables =
            (2 * first_bit <= MAX_VARIABLES).then(|| BddVariableSet::new_anonymous(2 * first_bit as u16))?;
        let (formulas, cases, missing) = Default::default();
        Some(Encoding { variables, slots, registers, formulas, cases, missing })
    }

    pub fn take_missing(&mut self) -> Vec<Term> {
        std::mem::take(&mut self.missing)
    }

    pub fn constant(&self, holds: bool) -> Bdd {
        if holds { self.variables.mk_true() } else { self.variables.mk_false() }
    }

    pub fn cube(&self, bits: impl Iterator<Item = (BddVariable, bool)>) -> Bdd {
        self.variables.mk_conjunctive_clause(&BddPartialValuation::from_values_iter(bits))
    }

    /// The state of the set whose values come first in their sorts.
    pub fn one_state(&self, set: &Bdd) -> Option<Bdd> {
        Some(self.cube(set.first_valuation()?.to_values().into_iter().filter(|bit| time_of(bit.0) == Time::Now)))
    }

    /// The set, with nothing said of the registers that are not held.
    pub fn without_registers(&self, terms: &Terms, set: &Bdd, held: &[Var]) -> Bdd {
        let idle = self.registers.iter().filter(|var| !held.contains(var));
        set.exists(&idle.flat_map(|&var| self.slots[&terms.var(var)].variables(Time::Now)).collect::<Vec<_>>())
    }

    /// That the slot holds the term's value at that time, and that this lies in its sort.
    pub fn equation(&mut self, machine: &mut Machine, slot: Term, time: Time, term: Term) -> Result<Bdd> {
        let (cases, mut all) = (self.cases(machine, term)?, self.constant(false));
        for (position, value) in self.slots[&slot].values.iter().enumerate() {
            if let Some(states) = cases.get(value) {
                machine.tick()?;
                all = or(&all, &and(states, &self.cube(self.slots[&slot].code(position, time)))?)?;
            }
        }
        Ok(all)
    }

    /// Fails if the formula has an atom without a slot.
    pub fn complete_formula(&mut self, machine: &mut Machine, formula: Term) -> Result<Rc<Bdd>> {
        let set = self.formula(machine, formula)?;
        self.require_complete().map(|()| set)
    }

    pub fn require_complete(&self) -> Result<()> {
        if self.missing.is_empty() { Ok(()) } else { Err(not_finite()) }
    }

    /// Whether the set says nothing of the next state.
    pub fn is_of_state(&self, set: &Bdd) -> bool {
        set.pointers().skip(2).all(|node| time_of(set.var_of(node)) == Time::Now)
    }

    pub fn formula(&mut self, machine: &mut Machine, formula: Term) -> Result<Rc<Bdd>> {
        if let Some(done) = self.formulas.get(&formula) {
            return Ok(Rc::clone(done));
        }
        machine.tick()?;
        let set = Rc::new(deep(|| self.connective(machine, formula))?);
        self.formulas.insert(formula, Rc::clone(&set));
        Ok(set)
    }

    fn connective(&mut self, machine: &mut Machine, formula: Term) -> Result<Bdd> {
        let (op, args) = (machine.terms().op(formula), machine.terms().copy_args(formula));
        match op {
            Op::Not => Ok(self.formula(machine, args[0])?.not()),
            Op::And | Op::Or => args.into_iter().try_fold(self.constant(op == Op::And), |all, part| {
                (if op == Op::And { and } else { or })(&all, &*self.formula(machine, part)?)
            }),
            Op::OneOf => {
                let expanded = machine.terms().expand_one_of(&args);
                self.formula(machine, expanded).map(Rc::unwrap_or_clone)
            }
            Op::Eq => {
                let (left, right) = (self.cases(machine, args[0])?, self.cases(machine, args[1])?);
                let mut pairs = left.iter().filter_map(|(value, states)| Some((states, right.get(value)?)));
                pairs.try_fold(self.constant(false), |all, (left, right)| or(&all, &and(left, right)?))
            }
            _ => Ok(self.by_values(machine, formula)?.get(&Term::TRUE).cloned().unwrap_or(self.constant(false))),
        }
    }

    fn cases(&mut self, machine: &mut Machine, term: Term) -> Result<Cases> {
        if let Some(done) = self.cases.get(&term) {
            return Ok(Rc::clone(done));
        }
        let cases = if machine.terms().ty(term) == Type::Bool {
            let holds = self.formula(machine, term)?;
            let both = [(Term::FALSE, holds.not()), (Term::TRUE, Rc::unwrap_or_clone(holds))];
            Rc::new(both.into_iter().filter(|case| !case.1.is_false()).collect())
        } else {
            deep(|| self.by_values(machine, term))?
        };
        self.cases.insert(term, Rc::clone(&cases));
        Ok(cases)
    }

    fn by_values(&mut self, machine: &mut Machine, term: Term) -> Result<Cases> {
        let (op, args) = (machine.terms().op(term), machine.terms().copy_args(term));
        let mut found = IndexMap::default();
        match (op, &args[..]) {
            (Op::Constant, _) => drop(found.insert(term, self.constant(true))),
            (Op::Exists(_), _) => return Err(not_finite()),
            (Op::Var(_), _) => return Ok(self.slot(term, Time::Now)),
            (Op::Fluent(symbol) | Op::Unknown(symbol, _), _) if machine.terms().is_ground_atom(term) => {
                // What a world chooses for an atom at a step is that atom's next value.
                let time = if op == Op::Fluent(symbol) { Time::Now } else { Time::Next };
                return Ok(self.slot(machine.terms().apply(Op::Fluent(symbol), &args), time));
            }
            (Op::Ite, &[condition, then, otherwise]) => {
                let holds = self.formula(machine, condition)?;
                add_within(&mut found, &self.cases(machine, then)?, &holds)?;
                add_within(&mut found, &self.cases(machine, otherwise)?, &holds.not())?;
            }
            _ => {
                // With one argument fixed the term is simpler, and often one that was met before.
                let at = args.iter().position(|arg| !arg.is_constant()).ok_or_else(not_finite)?;
                for (&value, states) in self.cases(machine, args[at])?.iter() {
                    machine.tick()?;
                    let mut fixed: Args = args.clone();
                    fixed[at] = value;
                    let simpler = machine.terms().apply(op, &fixed);
                    add_within(&mut found, &self.cases(machine, simpler)?, states)?;
                }
            }
        }
        Ok(Rc::new(found))
    }

    fn slot(&mut self, atom: Term, time: Time) -> Cases {
        let Some(slot) = self.slots.get(&atom) else {
            self.missing.push(atom);
            return Rc::default();
        };
        Rc::new(slot.values.iter().enumerate().map(|(at, &value)| (value, self.cube(slot.code(at, time)))).collect())
    }
}

fn add_within(all: &mut IndexMap<Term, Bdd, FxBuildHasher>, cases: &Cases, within: &Bdd) -> Result<()> {
    for (&value, states) in cases.iter() {
        let states = and(states, within)?;
        match all.get_mut(&value) {
            Some(others) => *others = or(others, &states)?,
            None if states.is_false() => {}
            None => drop(all.insert(value, states)),
        }
    }
    if all.len() > MAX_CASES { Err(not_finite()) } else { Ok(()) }
}
