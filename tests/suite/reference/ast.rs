//! The syntax of the reference's theories. Names are indices, and a variable is its position in the scope.

use std::ops::RangeInclusive;

use num_rational::Rational64;

use super::classes::{Infinite, NAMED_GUESTS};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Value {
    Bool(bool),
    Int(i64),
    /// Never a whole number.
    Fraction(Rational64),
    Thing(u8),
    /// The one `Place` that is not a `Thing`.
    Home,
    Guest(u8),
    /// Any `Guest` without a name.
    Stranger,
}

impl Value {
    pub fn is_true(self) -> bool {
        let Value::Bool(truth) = self else { panic!("{self:?} is not a Bool") };
        truth
    }

    pub fn int(self) -> i64 {
        let Value::Int(number) = self else { panic!("{self:?} is not a number") };
        number
    }

    pub fn rational(self) -> Rational64 {
        if let Value::Fraction(number) = self { number } else { self.int().into() }
    }

    pub fn number(number: Rational64) -> Value {
        if number.is_integer() { Value::Int(number.to_integer()) } else { Value::Fraction(number) }
    }
}

/// Every theory has the same sorts, in sizes of its own. `Level` and `Dial` are ranges. For the last four,
/// see `classes`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sort {
    Bool,
    Int,
    Thing,
    Place,
    Level,
    Dial,
    Cyclic,
    Whole,
    Real,
    Guest,
}

/// The values listed for `Int`. The generator confines each unknown or chosen `Int` to them with a formula.
pub const LISTED_INTS: RangeInclusive<i64> = 0..=2;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Op {
    Iff,
    Implies,
    Or,
    And,
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
    Add,
    Sub,
    Mul,
    /// Exact division.
    Over,
    Div,
    Mod,
    Min,
    Max,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Expr {
    Const(Value),
    Var(usize),
    Read(usize, Vec<Expr>),
    Def(usize, Vec<Expr>),
    /// An argument of `None` is `_`.
    Did(usize, Vec<Option<Expr>>),
    Not(Box<Expr>),
    Negate(Box<Expr>),
    Abs(Box<Expr>),
    Binary(Op, Box<Expr>, Box<Expr>),
    If(Box<Expr>, Box<Expr>, Box<Expr>),
    OneOf(Vec<Expr>),
    Forall(Vec<Sort>, Box<Expr>),
    Exists(Vec<Sort>, Box<Expr>),
    Count(Vec<Sort>, Box<Expr>),
    Sum(Vec<Sort>, Box<Expr>),
    /// A bound on one side of a quantified `Cyclic`. Each class has values within it, so it is read as true.
    Harmless(Box<Expr>),
}

impl Expr {
    pub fn int(number: i64) -> Expr {
        Expr::Const(Value::Int(number))
    }

    pub fn binary(op: Op, left: Expr, right: Expr) -> Expr {
        Expr::Binary(op, left.into(), right.into())
    }

    /// Says that a `Guest` has no name.
    pub fn nameless(self) -> Expr {
        let differs = |name| Expr::binary(Op::Ne, self.clone(), Expr::Const(Value::Guest(name)));
        (1..NAMED_GUESTS).fold(differs(0), |others, name| Expr::binary(Op::And, others, differs(name)))
    }

    /// Says that a ground atom has a value.
    pub fn fact(symbol: usize, args: &[Value], value: Value) -> Expr {
        let atom = Expr::Read(symbol, args.iter().copied().map(Expr::Const).collect());
        match value {
            Value::Bool(true) => atom,
            Value::Bool(false) => Expr::Not(atom.into()),
            Value::Stranger => atom.nameless(),
            _ => Expr::binary(Op::Eq, atom, Expr::Const(value)),
        }
    }
}

/// How a symbol gets its value in the next situation.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Law {
    Rigid,
    Effects,
    Next,
    Volatile,
    Sensor,
}

pub struct Symbol {
    pub law: Law,
    pub params: Vec<Sort>,
    pub sort: Sort,
    pub closed: bool,
}

impl Symbol {
    /// Only a first parameter is ever of an infinite sort, and the symbol is then closed.
    pub fn has_infinitely_many_atoms(&self) -> bool {
        self.params.first().is_some_and(|sort| sort.is_infinite())
    }
}

pub struct Def {
    pub params: Vec<Sort>,
    pub sort: Sort,
    pub body: Expr,
}

/// A `next` or `sensed` axiom. Its scope is the symbol's parameters.
pub struct Axiom {
    pub symbol: usize,
    pub guard: Option<Expr>,
    pub value: Expr,
}

#[derive(Clone)]
pub struct Effect {
    pub forall: Vec<Sort>,
    pub symbol: usize,
    pub args: Vec<Expr>,
    pub value: Expr,
    pub when: Option<Expr>,
}

pub struct Action {
    pub exogenous: bool,
    pub params: Vec<Sort>,
    pub poss: Option<Expr>,
    pub effects: Vec<Effect>,
    pub senses: Option<(Sort, Expr)>,
}

/// A ground action.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Act {
    pub action: usize,
    pub args: Vec<Value>,
}

impl Act {
    /// Whether a history or a plan can hold it.
    pub fn has_name(&self) -> bool {
        !self.args.contains(&Value::Stranger)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Stmt {
    Nil,
    Do(usize, Vec<Expr>),
    Call(usize, Vec<Expr>),
    Test(Expr),
    Seq(Box<Stmt>, Box<Stmt>),
    Choose(Box<Stmt>, Box<Stmt>),
    Pick(Vec<Sort>, Option<Expr>, Box<Stmt>),
    Repeat(Box<Stmt>),
    If(Expr, Box<Stmt>, Box<Stmt>),
    While(Expr, Box<Stmt>),
    Concurrent(Box<Stmt>, Box<Stmt>),
    Prioritized(Box<Stmt>, Box<Stmt>),
    Spawn(Box<Stmt>),
    When(Vec<Sort>, Expr, Box<Stmt>),
    Search(Box<Stmt>),
    /// A block that declares a nested procedure.
    Declare(usize, Box<Stmt>),
}

pub struct Proc {
    pub name: String,
    /// For a nested procedure, how many variables are in scope at its declaration.
    pub enclosing: Option<usize>,
    pub params: Vec<Sort>,
    pub body: Stmt,
}

#[derive(Clone, Copy, Debug)]
pub enum Paths {
    All,
    Some,
}

#[derive(Clone, Debug)]
pub enum Ctl {
    Holds(Expr),
    Final,
    Deadlock,
    Not(Box<Ctl>),
    And(Box<Ctl>, Box<Ctl>),
    Or(Box<Ctl>, Box<Ctl>),
    Next(Paths, Box<Ctl>),
    Eventually(Paths, Box<Ctl>),
    Globally(Paths, Box<Ctl>),
    Until(Paths, Box<Ctl>, Box<Ctl>),
    Forall(Sort, Box<Ctl>),
}

pub struct Property {
    pub program: usize,
    pub exogenous: bool,
    /// The reference knows only the two sides of a program that is `concurrent` as a whole.
    pub fair: bool,
    pub formula: Ctl,
}

#[derive(Default)]
pub struct Theory {
    pub things: Vec<Value>,
    pub places: Vec<Value>,
    pub levels: Vec<Value>,
    pub dials: Vec<Value>,
    pub infinite: Option<Infinite>,
    pub symbols: Vec<Symbol>,
    pub defs: Vec<Def>,
    pub actions: Vec<Action>,
    pub next: Vec<Axiom>,
    pub sensed: Vec<Axiom>,
    pub initially: Vec<Expr>,
    pub procs: Vec<Proc>,
    pub properties: Vec<Property>,
}

impl Theory {
    /// A sort's values in their declared order.
    pub fn values(&self, sort: Sort) -> Vec<Value> {
        match sort {
            Sort::Bool => vec![Value::Bool(false), Value::Bool(true)],
            Sort::Int => LISTED_INTS.map(Value::Int).collect(),
            Sort::Thing => self.things.clone(),
            Sort::Place => self.places.clone(),
            Sort::Level => self.levels.clone(),
            Sort::Dial => self.dials.clone(),
            Sort::Cyclic | Sort::Whole | Sort::Real | Sort::Guest => self.representatives(sort),
        }
    }

    pub fn admits(&self, sort: Sort, value: Value) -> bool {
        match sort {
            Sort::Int | Sort::Cyclic | Sort::Whole => matches!(value, Value::Int(_)),
            Sort::Real => true,
            _ => self.values(sort).contains(&value),
        }
    }

    /// Each way to extend `scope` with values of `sorts`.
    pub fn bindings(&self, scope: &[Value], sorts: &[Sort]) -> Vec<Vec<Value>> {
        product(scope, sorts.iter().map(|&sort| self.values(sort)))
    }

    /// The actions that have names.
    pub fn acts(&self) -> Vec<Act> {
        self.all_acts().filter(Act::has_name).collect()
    }

    pub fn all_acts(&self) -> impl Iterator<Item = Act> {
        let instances = |(action, declared): (usize, &Action)| {
            self.bindings(&[], &declared.params).into_iter().map(move |args| Act { action, args })
        };
        self.actions.iter().enumerate().flat_map(instances)
    }

    pub fn exogenous_acts(&self) -> Vec<Act> {
        self.acts().into_iter().filter(|act| self.actions[act.action].exogenous).collect()
    }
}

/// `prefix` followed by one value from each list, in every way. The last list varies fastest.
pub fn product(prefix: &[Value], lists: impl Iterator<Item = Vec<Value>>) -> Vec<Vec<Value>> {
    lists.fold(vec![prefix.to_vec()], |mut rows, list| {
        if let [only] = list[..] {
            rows.iter_mut().for_each(|row| row.push(only));
            return rows;
        }
        rows.iter().flat_map(|row| list.iter().map(move |value| [row.as_slice(), &[*value]].concat())).collect()
    })
}

/// Sensors with their readings.
pub type Readings = Vec<(usize, Value)>;

#[derive(Clone)]
pub struct Entry {
    pub act: Act,
    pub result: Option<Value>,
    pub readings: Readings,
}

#[derive(Clone, Default)]
pub struct History {
    pub initial: Readings,
    pub entries: Vec<Entry>,
}

impl History {
    pub fn of(acts: &[Act]) -> History {
        let entry = |act: &Act| Entry { act: act.clone(), result: None, readings: vec![] };
        History { initial: vec![], entries: acts.iter().map(entry).collect() }
    }
}
