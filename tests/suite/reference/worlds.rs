//! States as tables of values: what is true in one, which are initial, and which can follow an action.

use std::cell::RefCell;
use std::collections::{BTreeSet, HashMap};
use std::rc::Rc;

use indexmap::IndexSet;

use super::ast::*;
use super::{Halt, Listed};

/// A value for each ground atom, sensors and rigid symbols included. An index into `Worlds::tables`.
pub type State = usize;

/// Numbers beyond this mean that a counter is running away.
const LARGEST: i64 = 20;

pub fn small(value: Value) -> Listed<Value> {
    if matches!(value, Value::Int(number) if number.abs() > LARGEST) { Err(Halt::TooLarge) } else { Ok(value) }
}

type Successors = Listed<Rc<[State]>>;

pub struct Worlds<'t> {
    pub theory: &'t Theory,
    pub initial: Vec<State>,
    /// The ground atoms, in the order of a table's columns, which is that of their symbols.
    atoms: Vec<(usize, Vec<Value>)>,
    tables: RefCell<IndexSet<Vec<Value>>>,
    successors: RefCell<HashMap<(State, Act), Successors>>,
}

/// Where an expression is read: a table, and the action that `did` tests.
#[derive(Clone, Copy)]
struct Moment<'a> {
    worlds: &'a Worlds<'a>,
    table: &'a [Value],
    doing: Option<&'a Act>,
}

impl Moment<'_> {
    fn value(self, e: &Expr, scope: &[Value]) -> Value {
        let theory = self.worlds.theory;
        let holds = |e: &Expr| self.value(e, scope).is_true();
        let each = |sorts: &[Sort]| theory.bindings(scope, sorts).into_iter().filter(|inner| self.has(inner));
        match e {
            Expr::Const(value) => *value,
            Expr::Var(index) => scope[*index],
            Expr::Read(symbol, args) => self.table[self.worlds.column(*symbol, self.values(args, scope))],
            Expr::Def(def, args) => self.value(&theory.defs[*def].body, &self.values(args, scope)),
            Expr::Did(action, pattern) => {
                let act = self.doing.expect("`did` is only generated in `next` axioms");
                let fits = |(arg, value): (&Option<Expr>, &Value)| arg.iter().all(|e| self.value(e, scope) == *value);
                Value::Bool(act.action == *action && pattern.iter().zip(&act.args).all(fits))
            }
            Expr::Not(inner) => Value::Bool(!holds(inner)),
            Expr::Negate(inner) => Value::Int(-self.value(inner, scope).int()),
            Expr::Abs(inner) => Value::Int(self.value(inner, scope).int().abs()),
            Expr::Binary(Op::And, left, right) => Value::Bool(holds(left) && holds(right)),
            Expr::Binary(Op::Or, left, right) => Value::Bool(holds(left) || holds(right)),
            Expr::Binary(Op::Implies, left, right) => Value::Bool(!holds(left) || holds(right)),
            Expr::Binary(op, left, right) => apply(*op, self.value(left, scope), self.value(right, scope)),
            Expr::If(condition, then, otherwise) => self.value(if holds(condition) { then } else { otherwise }, scope),
            Expr::OneOf(options) => Value::Bool(options.iter().filter(|option| holds(option)).count() == 1),
            Expr::Forall(sorts, body) => Value::Bool(each(sorts).all(|inner| self.value(body, &inner).is_true())),
            Expr::Exists(sorts, body) => Value::Bool(each(sorts).any(|inner| self.value(body, &inner).is_true())),
            Expr::Count(sorts, body) => {
                Value::Int(each(sorts).filter(|inner| self.value(body, inner).is_true()).count() as i64)
            }
            Expr::Sum(sorts, body) => Value::Int(each(sorts).map(|inner| self.value(body, &inner).int()).sum()),
            Expr::Harmless(_) => Value::Bool(true),
        }
    }

    /// Whether all these values exist in this world.
    fn has(self, values: &[Value]) -> bool {
        let strangers = self.worlds.theory.infinite.as_ref().and_then(|infinite| infinite.strangers);
        strangers.is_none_or(|symbol| {
            !values.contains(&Value::Stranger) || self.table[self.worlds.column(symbol, vec![])].is_true()
        })
    }

    fn values(self, args: &[Expr], scope: &[Value]) -> Vec<Value> {
        args.iter().map(|arg| self.value(arg, scope)).collect()
    }

    fn allows(self, condition: &Option<Expr>, scope: &[Value]) -> bool {
        condition.iter().all(|condition| self.value(condition, scope).is_true())
    }

    /// The values that `axioms` give to the atom in `column`.
    fn prescribed(self, axioms: &[Axiom], column: usize) -> BTreeSet<Value> {
        let (symbol, args) = &self.worlds.atoms[column];
        let applicable = axioms.iter().filter(|axiom| axiom.symbol == *symbol && self.allows(&axiom.guard, args));
        applicable.map(|axiom| self.value(&axiom.value, args)).collect()
    }

    fn obeys_sensed_axioms(self) -> bool {
        let axioms = &self.worlds.theory.sensed;
        let obeys = |(column, value)| self.prescribed(axioms, column).iter().all(|given| given == value);
        axioms.is_empty() || self.table.iter().enumerate().all(obeys)
    }
}

fn apply(op: Op, left: Value, right: Value) -> Value {
    let order = || left.rational().cmp(&right.rational());
    match op {
        Op::Iff | Op::Eq => Value::Bool(left == right),
        Op::Ne => Value::Bool(left != right),
        Op::Implies | Op::Or | Op::And => unreachable!("these read their right operand only if they need it"),
        Op::Lt => Value::Bool(order().is_lt()),
        Op::Le => Value::Bool(order().is_le()),
        Op::Gt => Value::Bool(order().is_gt()),
        Op::Ge => Value::Bool(order().is_ge()),
        Op::Add => Value::number(left.rational() + right.rational()),
        Op::Sub => Value::Int(left.int() - right.int()),
        Op::Mul => Value::Int(left.int() * right.int()),
        Op::Over => Value::number(left.rational() / right.rational()),
        Op::Div => Value::Int(left.int().div_euclid(right.int())),
        Op::Mod => Value::Int(left.int().rem_euclid(right.int())),
        Op::Min => Value::number(left.rational().min(right.rational())),
        Op::Max => Value::number(left.rational().max(right.rational())),
    }
}

fn has_conjunct(formula: &Expr, conjunct: &Expr) -> bool {
    match formula {
        Expr::Binary(Op::And, left, right) => has_conjunct(left, conjunct) || has_conjunct(right, conjunct),
        _ => formula == conjunct,
    }
}

impl<'t> Worlds<'t> {
    pub fn new(theory: &'t Theory) -> Self {
        let instances = |(index, symbol): (usize, &Symbol)| {
            theory.bindings(&[], &symbol.params).into_iter().map(move |args| (index, args))
        };
        let atoms = theory.symbols.iter().enumerate().flat_map(instances).collect();
        let mut worlds =
            Worlds { theory, initial: vec![], atoms, tables: RefCell::default(), successors: RefCell::default() };
        let candidates = worlds.atoms.iter().map(|(symbol, args)| match theory.symbols[*symbol].closed {
            true => {
                let atom = Expr::fact(*symbol, args, Value::Bool(true));
                vec![Value::Bool(theory.initially.iter().any(|formula| has_conjunct(formula, &atom)))]
            }
            false => theory.values(theory.symbols[*symbol].sort),
        });
        worlds.initial = worlds.states(candidates, &theory.initially);
        worlds
    }

    /// The states that take each atom's value from its candidates and satisfy `facts` and the sensed axioms.
    fn states(&self, candidates: impl Iterator<Item = Vec<Value>>, facts: &[Expr]) -> Vec<State> {
        let fits = |table: &Vec<Value>| {
            let moment = Moment { worlds: self, table, doing: None };
            let holds = |fact| moment.value(fact, &[]).is_true();
            moment.has(table) && facts.iter().all(holds) && moment.obeys_sensed_axioms()
        };
        let tables = product(&[], candidates).into_iter().filter(fits);
        tables.map(|table| self.tables.borrow_mut().insert_full(table).0).collect()
    }

    fn column(&self, symbol: usize, mut args: Vec<Value>) -> usize {
        for (arg, &sort) in args.iter_mut().zip(&self.theory.symbols[symbol].params) {
            *arg = self.theory.representative(sort, *arg);
        }
        let first = self.atoms.partition_point(|atom| atom.0 < symbol);
        let found = self.atoms[first..].iter().position(|atom| atom.0 == symbol && atom.1 == args);
        first + found.expect("symbols are only read inside their parameters' sorts")
    }

    pub fn value(&self, state: State, e: &Expr, scope: &[Value]) -> Value {
        Moment { worlds: self, table: &self.tables.borrow()[state], doing: None }.value(e, scope)
    }

    pub fn holds(&self, state: State, formula: &Expr, scope: &[Value]) -> bool {
        self.value(state, formula, scope).is_true()
    }

    /// Whether all these values exist in the world of `state`.
    pub fn has(&self, state: State, values: &[Value]) -> bool {
        Moment { worlds: self, table: &self.tables.borrow()[state], doing: None }.has(values)
    }

    /// Facts that are true of this initial state and of no other.
    pub fn describe(&self, state: State) -> Vec<Expr> {
        let tables = self.tables.borrow();
        let is_open = |symbol: usize| !self.theory.symbols[symbol].has_infinitely_many_atoms();
        let atoms = self.atoms.iter().zip(&tables[state]).filter(|(atom, _)| is_open(atom.0));
        atoms.map(|((symbol, args), value)| Expr::fact(*symbol, args, *value)).collect()
    }

    pub fn possible(&self, state: State, act: &Act) -> bool {
        let action = &self.theory.actions[act.action];
        action.params.iter().zip(&act.args).all(|(sort, value)| self.theory.admits(*sort, *value))
            && self.has(state, &act.args)
            && action.poss.iter().all(|poss| self.holds(state, poss, &act.args))
    }

    /// What `act` reports when it leads to `state`, if it senses.
    pub fn result(&self, state: State, act: &Act) -> Option<Value> {
        self.theory.actions[act.action].senses.as_ref().map(|(_, sensed)| self.value(state, sensed, &act.args))
    }

    pub fn reading(&self, state: State, sensor: usize) -> Value {
        self.value(state, &Expr::Read(sensor, vec![]), &[])
    }

    pub fn shows(&self, state: State, readings: &Readings) -> bool {
        readings.iter().all(|&(sensor, value)| self.reading(state, sensor) == value)
    }

    /// The states that can follow `act`, possible or not.
    pub fn after(&self, state: State, act: &Act) -> Successors {
        let compute = || Ok(self.states(self.candidates_after(state, act)?.into_iter(), &[]).into());
        self.successors.borrow_mut().entry((state, act.clone())).or_insert_with(compute).clone()
    }

    /// The states that can follow an entry's action and agree with what it observed.
    pub fn after_entry(&self, state: State, entry: &Entry) -> Listed<Vec<State>> {
        let agrees = |&next: &State| {
            self.shows(next, &entry.readings)
                && (entry.result.is_none() || entry.result == self.result(next, &entry.act))
        };
        Ok(self.after(state, &entry.act)?.iter().copied().filter(agrees).collect())
    }

    fn candidates_after(&self, state: State, act: &Act) -> Listed<Vec<Vec<Value>>> {
        let tables = self.tables.borrow();
        let before = Moment { worlds: self, table: &tables[state], doing: Some(act) };
        let mut given: Vec<_> =
            (0..self.atoms.len()).map(|column| before.prescribed(&self.theory.next, column)).collect();
        for effect in &self.theory.actions[act.action].effects {
            for scope in self.theory.bindings(&act.args, &effect.forall) {
                if before.has(&scope) && before.allows(&effect.when, &scope) {
                    let column = self.column(effect.symbol, before.values(&effect.args, &scope));
                    given[column].insert(before.value(&effect.value, &scope));
                }
            }
        }
        let candidates = |(column, given): (usize, BTreeSet<Value>)| {
            let symbol = &self.theory.symbols[self.atoms[column].0];
            match (Vec::from_iter(given).as_slice(), symbol.law) {
                ([], Law::Rigid | Law::Effects) => Ok(vec![before.table[column]]),
                ([], _) => Ok(self.theory.values(symbol.sort)),
                (&[value], _) if self.theory.admits(symbol.sort, value) => {
                    Ok(vec![small(self.theory.representative(symbol.sort, value))?])
                }
                ([Value::Bool(_), Value::Bool(_)], Law::Effects) => Ok(vec![Value::Bool(true)]),
                _ => Err(Halt::Fault),
            }
        };
        given.into_iter().enumerate().map(candidates).collect()
    }

    /// Whether there is a world, and no sequence of possible actions ends in a fault or contradicts a sensed axiom.
    pub fn is_sound(&self) -> bool {
        let acts: Vec<Act> = self.theory.all_acts().collect();
        let mut reached: IndexSet<State> = self.initial.iter().copied().collect();
        let mut visited = 0;
        while let Some(&state) = reached.get_index(visited) {
            visited += 1;
            for act in acts.iter().filter(|act| self.possible(state, act)) {
                match self.after(state, act) {
                    Ok(next) if !next.is_empty() => reached.extend(next.iter()),
                    Err(Halt::TooLarge) => {}
                    _ => return false,
                }
            }
        }
        visited > 0
    }
}
