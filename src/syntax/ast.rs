//! The tree that the parser builds. Names are not resolved yet.

use num_rational::BigRational;

use crate::source::Span;

#[derive(Clone, Debug)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

/// `x: Sort`.
#[derive(Clone, Debug)]
pub struct Binder {
    pub name: Name,
    pub sort: Name,
}

/// `name` or `name(arguments)`.
#[derive(Debug)]
pub struct Call {
    pub name: Name,
    pub args: Vec<Expr>,
    pub span: Span,
}

#[derive(Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Debug)]
pub enum ExprKind {
    Bool(bool),
    Integer(i64),
    /// Any other number.
    Number(Box<BigRational>),
    Call(Call),
    Did(Call),
    Not(Box<Expr>),
    Negate(Box<Expr>),
    /// Operators of one level, applied from the left. A list keeps a long chain from being a deep tree.
    Chain(Box<Expr>, Vec<(Operator, Expr)>),
    If(Box<[Expr; 3]>),
    Quantified(Quantifier, Vec<Binder>, Box<Expr>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantifier {
    Forall,
    Exists,
    Count,
    Sum,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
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
    Subtract,
    Multiply,
    Divide,
    Div,
    Mod,
}

impl Expr {
    pub fn children(&self) -> Vec<&Expr> {
        match &self.kind {
            ExprKind::Bool(_) | ExprKind::Integer(_) | ExprKind::Number(_) => Vec::new(),
            ExprKind::Call(call) | ExprKind::Did(call) => call.args.iter().collect(),
            ExprKind::Not(inner) | ExprKind::Negate(inner) | ExprKind::Quantified(_, _, inner) => vec![inner],
            ExprKind::Chain(first, rest) => std::iter::once(&**first).chain(rest.iter().map(|link| &link.1)).collect(),
            ExprKind::If(parts) => parts.iter().collect(),
        }
    }

    /// The parts that `and` joins, from left to right.
    pub fn conjuncts(&self) -> Vec<&Expr> {
        let (mut found, mut pending) = (Vec::new(), vec![self]);
        while let Some(part) = pending.pop() {
            match &part.kind {
                ExprKind::Chain(_, links) if links[0].0 == Operator::And => {
                    pending.extend(part.children().into_iter().rev())
                }
                _ => found.push(part),
            }
        }
        found
    }

    /// The name, if the expression is nothing else.
    pub fn as_name(&self) -> Option<&Name> {
        match &self.kind {
            ExprKind::Call(call) if call.args.is_empty() => Some(&call.name),
            _ => None,
        }
    }
}

#[derive(Debug)]
pub struct Statement {
    pub kind: StatementKind,
    /// For a compound statement, its head up to the first block.
    pub span: Span,
}

#[derive(Debug)]
pub enum StatementKind {
    Call(Call),
    Test(Expr),
    Block(Vec<Procedure>, Vec<Statement>),
    Choose(Vec<Statement>),
    Pick(Vec<Binder>, Option<Expr>, Box<Statement>),
    Repeat(Box<Statement>),
    If(Expr, Box<Statement>, Option<Box<Statement>>),
    While(Expr, Box<Statement>),
    Concurrent(Vec<Statement>),
    Prioritized(Vec<Statement>),
    Spawn(Box<Statement>),
    When(Vec<Binder>, Option<Expr>, Box<Statement>),
    Search(Box<Statement>),
    SearchSensing(Box<Statement>),
    Wait(Wait),
    Race(Vec<Statement>),
    Policy(Vec<Statement>),
    OnlyWhile(Expr, Box<Statement>),
    Whenever(Expr, Box<Statement>),
    Chance(Box<Chance<Statement>>),
}

/// A draw, whose parts are statements, an action's clauses or initial facts.
#[derive(Debug)]
pub struct Chance<T> {
    pub odds: Odds,
    pub then: T,
    pub otherwise: Option<T>,
    /// Its head, up to the first brace.
    pub span: Span,
}

impl<T> Chance<T> {
    pub fn parts(&self) -> impl Iterator<Item = &T> {
        std::iter::once(&self.then).chain(&self.otherwise)
    }
}

#[derive(Debug)]
pub enum Odds {
    Probability(Expr),
    Even(Vec<Binder>, Option<Expr>),
}

/// Initial facts that may hold draws.
#[derive(Debug)]
pub enum Facts {
    Formula(Expr),
    All(Vec<Facts>),
    /// With draws of its own for each value.
    Forall(Vec<Binder>, Box<Facts>),
    Chance(Box<Chance<Facts>>),
}

#[derive(Debug)]
pub enum Wait {
    Until(Expr),
    For(Expr),
}

#[derive(Debug)]
pub struct Procedure {
    pub name: Name,
    pub parameters: Vec<Binder>,
    pub body: Statement,
}

#[derive(Debug)]
pub struct Declaration {
    pub kind: DeclarationKind,
    pub span: Span,
}

#[derive(Debug)]
pub enum DeclarationKind {
    Include(String),
    /// No parts: an open sort.
    Sort(Name, Option<Vec<SortPart>>),
    Objects(Vec<Name>, Name),
    Symbol(Symbol),
    Definition(Definition),
    Action(Action),
    Durative(Box<Durative>),
    Next(Axiom),
    Sensed(Axiom),
    Initially(Expr),
    /// `initially chance`.
    Drawn(Facts),
    Closed(Vec<Name>),
    Unknown(Vec<Call>),
    Procedure(Procedure),
    Property(Property),
}

#[derive(Debug)]
pub enum SortPart {
    Sort(Name),
    Objects(Vec<Name>),
    Range(i64, i64),
}

#[derive(Debug)]
pub struct Symbol {
    pub change: crate::logic::Change,
    pub is_continuous: bool,
    pub name: Name,
    pub parameters: Vec<Binder>,
    pub result: Option<Name>,
}

#[derive(Debug)]
pub struct Definition {
    pub name: Name,
    pub parameters: Vec<Binder>,
    pub result: Option<Name>,
    pub body: Expr,
}

#[derive(Debug)]
pub struct Action {
    pub exogenous: bool,
    pub name: Name,
    pub parameters: Vec<Binder>,
    pub preconditions: Vec<Expr>,
    pub effects: Vec<Effect>,
    pub senses: Option<Expr>,
    pub rewards: Vec<Expr>,
    /// Their parts have only clauses.
    pub draws: Vec<Chance<Action>>,
    pub model: Option<Statement>,
}

impl Action {
    /// With no clause.
    pub fn new(name: Name, parameters: Vec<Binder>) -> Action {
        let (exogenous, preconditions, effects, senses, rewards, draws, model) = Default::default();
        Action { exogenous, name, parameters, preconditions, effects, senses, rewards, draws, model }
    }
}

/// An action that takes time.
#[derive(Debug)]
pub struct Durative {
    pub name: Name,
    pub duration: Option<Expr>,
    /// Its start, end and cancel, as actions named `start NAME` and so on.
    pub phases: [Action; 3],
}

impl DeclarationKind {
    /// The actions that it declares.
    pub fn actions(&self) -> &[Action] {
        match self {
            DeclarationKind::Action(action) => std::slice::from_ref(action),
            DeclarationKind::Durative(durative) => &durative.phases,
            _ => &[],
        }
    }
}

#[derive(Debug)]
pub struct Effect {
    pub vars: Vec<Binder>,
    pub target: Call,
    /// `true` for `effect f`, `false` for `effect not f`.
    pub value: Expr,
    pub condition: Option<Expr>,
    pub span: Span,
}

/// `f(x) when guard := value`.
#[derive(Debug)]
pub struct Axiom {
    pub symbol: Name,
    /// Variables, each with an optional sort, or numbers.
    pub head: Vec<(Expr, Option<Name>)>,
    pub guard: Option<Expr>,
    pub value: Expr,
}

#[derive(Debug)]
pub struct Property {
    pub name: Name,
    pub program: Statement,
    pub exogenous: bool,
    pub fair: bool,
    pub as_run: bool,
    pub formula: Expr,
    pub invariants: Vec<Expr>,
}

/// One step of a history, or its `init`.
#[derive(Debug)]
pub struct Step {
    /// For a wait, only its place.
    pub action: Call,
    pub wait: Option<Wait>,
    pub failed: bool,
    pub result: Option<Expr>,
    pub readings: Vec<(Call, Expr)>,
}
