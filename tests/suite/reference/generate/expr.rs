//! Random formulas and terms.

use super::Dice;
use crate::reference::ast::*;

pub const FINITE: [Sort; 4] = [Sort::Thing, Sort::Place, Sort::Level, Sort::Dial];

/// What an expression may mention.
#[derive(Clone)]
pub struct Scope<'t> {
    pub theory: &'t Theory,
    pub variables: Vec<Sort>,
    /// How many of the theory's symbols. Definitions need all of them.
    pub symbols: usize,
    pub did: bool,
    /// How many argument lists enclose the expression.
    pub nesting: usize,
}

impl<'t> Scope<'t> {
    pub fn new(theory: &'t Theory, variables: &[Sort]) -> Self {
        Scope { theory, variables: variables.to_vec(), symbols: theory.symbols.len(), did: false, nesting: 0 }
    }

    pub fn with(&self, sorts: &[Sort]) -> Self {
        Scope { variables: [&self.variables, sorts].concat(), ..*self }
    }

    pub fn nested(&self) -> Self {
        Scope { nesting: self.nesting + 1, ..self.clone() }
    }
}

fn serves_as(sort: Sort, wanted: Sort) -> bool {
    sort == wanted || matches!((sort, wanted), (Sort::Thing, Sort::Place) | (Sort::Level | Sort::Dial, Sort::Int))
}

/// Confines an `Int` to the values that the reference lists.
pub fn listed(number: Expr) -> Expr {
    let above = Expr::binary(Op::Le, Expr::int(*LISTED_INTS.start()), number.clone());
    Expr::binary(Op::And, above, Expr::binary(Op::Le, number, Expr::int(*LISTED_INTS.end())))
}

impl Dice {
    pub fn formula(&mut self, scope: &Scope, size: usize) -> Expr {
        self.expr(scope, Sort::Bool, size)
    }

    /// An expression whose value is in `sort` in every state.
    pub fn expr(&mut self, scope: &Scope, sort: Sort, size: usize) -> Expr {
        if sort.is_infinite() {
            return self.infinite_term(scope, sort, size);
        }
        if sort == Sort::Bool && size > 0 && scope.has_room() && self.chance(0.2) {
            return self.infinite_quantifier(scope, size.min(2));
        }
        if size == 0 || self.chance(0.25) {
            return self.leaf(scope, sort, size);
        }
        let size = size - 1;
        if self.chance(if sort == Sort::Bool { 0.05 } else { 0.25 }) {
            let [then, otherwise] = [(); 2].map(|()| self.expr(scope, sort, size).into());
            return Expr::If(self.formula(scope, size).into(), then, otherwise);
        }
        match sort {
            Sort::Bool => self.compound(scope, size),
            Sort::Int => self.arithmetic(scope, size),
            Sort::Level | Sort::Dial => self.number_within(scope, sort, size),
            _ => self.leaf(scope, sort, size),
        }
    }

    /// Draws the right operand, which is seldom the same as the left.
    fn binary(&mut self, op: Op, left: Expr, scope: &Scope, sort: Sort, size: usize) -> Expr {
        let different = (0..3).map(|_| self.expr(scope, sort, size)).find(|right| *right != left);
        Expr::binary(op, left.clone(), different.unwrap_or(left))
    }

    pub fn args(&mut self, scope: &Scope, sorts: &[Sort], size: usize) -> Vec<Expr> {
        sorts.iter().map(|&sort| self.expr(&scope.nested(), sort, size)).collect()
    }

    pub fn constant(&mut self, theory: &Theory, sort: Sort) -> Expr {
        let mut named = theory.values(sort);
        named.retain(|&value| value != Value::Stranger);
        Expr::Const(self.pick(&named))
    }

    fn leaf(&mut self, scope: &Scope, sort: Sort, size: usize) -> Expr {
        let theory = scope.theory;
        if scope.nesting > 2 {
            return self.constant(theory, sort);
        }
        if theory.infinite.is_some() && matches!(sort, Sort::Bool | Sort::Int) {
            let has_variable = scope.variables.iter().any(|sort| sort.is_infinite());
            let odds = if scope.nesting > 0 {
                0.15
            } else if has_variable {
                0.65
            } else {
                0.3
            };
            if let Some(view) = self.maybe(odds, |dice| dice.view(scope, sort)).flatten() {
                return view;
            }
        }
        let mut serving = |sorts: &mut dyn Iterator<Item = Sort>| {
            let fitting = sorts.enumerate().filter(|&(_, offered)| serves_as(offered, sort));
            self.try_pick(&fitting.map(|(index, _)| index).collect::<Vec<_>>())
        };
        let variable = serving(&mut scope.variables.iter().copied());
        let symbol = serving(&mut theory.symbols[..scope.symbols].iter().map(|symbol| symbol.sort));
        let def =
            serving(&mut theory.defs.iter().map(|def| def.sort)).filter(|_| scope.symbols == theory.symbols.len());
        let smaller = size.saturating_sub(1);
        if let Some(variable) = variable.filter(|_| self.chance(0.55)) {
            Expr::Var(variable)
        } else if sort == Sort::Bool && scope.did && self.chance(0.4) {
            self.did(scope)
        } else if let Some(def) = def.filter(|_| self.chance(0.15)) {
            Expr::Def(def, self.args(scope, &theory.defs[def].params, smaller))
        } else if let Some(symbol) = symbol.filter(|_| self.chance(if sort == Sort::Bool { 0.7 } else { 0.55 })) {
            Expr::Read(symbol, self.args(scope, &theory.symbols[symbol].params, smaller))
        } else if sort == Sort::Bool && self.chance(0.9) {
            self.comparison(scope, 0)
        } else {
            self.constant(theory, sort)
        }
    }

    pub fn did(&mut self, scope: &Scope) -> Expr {
        let action = self.between(0, scope.theory.actions.len() - 1);
        let plain = Scope { did: false, ..scope.clone() };
        let params = scope.theory.actions[action].params.iter();
        let arg = |dice: &mut Dice, sort: Sort| match sort.is_infinite() {
            true => dice.singular(&plain, sort),
            false => Some(dice.expr(&plain, sort, 0)),
        };
        Expr::Did(action, params.map(|&sort| self.maybe(0.7, |dice| arg(dice, sort)).flatten()).collect())
    }

    /// Compares two terms, of which the first is seldom a constant.
    fn comparison(&mut self, scope: &Scope, size: usize) -> Expr {
        let symbols = scope.theory.symbols[..scope.symbols].iter().map(|symbol| symbol.sort);
        let in_use = symbols.chain(scope.variables.clone());
        let in_use: Vec<_> = in_use.filter(|&sort| sort != Sort::Bool && !sort.is_infinite()).collect();
        let sort = self.try_pick(&in_use).unwrap_or(Sort::Level);
        let (ops, wider): (&[Op], _) = match sort {
            Sort::Thing | Sort::Place => (&[Op::Eq, Op::Ne], Sort::Place),
            _ => (&[Op::Eq, Op::Ne, Op::Lt, Op::Le, Op::Gt, Op::Ge], Sort::Int),
        };
        let sort = if size > 0 && self.chance(0.6) { wider } else { sort };
        let varying = (0..4).map(|_| self.expr(scope, sort, size)).find(|term| !matches!(term, Expr::Const(_)));
        let left = varying.unwrap_or_else(|| self.constant(scope.theory, sort));
        let op = self.pick(ops);
        self.binary(op, left, scope, sort, size.saturating_sub(1))
    }

    fn compound(&mut self, scope: &Scope, size: usize) -> Expr {
        match self.between(0, 11) {
            0..=1 => Expr::Not(self.formula(scope, size).into()),
            2..=6 => {
                let op = self.pick(&[Op::And, Op::And, Op::And, Op::Or, Op::Or, Op::Or, Op::Implies, Op::Iff, Op::Ne]);
                let left = self.formula(scope, size);
                self.binary(op, left, scope, Sort::Bool, size)
            }
            7..=8 => self.comparison(scope, size + 1),
            9 => Expr::OneOf(self.several(2, 3, |dice| dice.formula(scope, size))),
            _ => {
                let sorts = self.binders(scope);
                let body = self.formula(&scope.with(&sorts), size).into();
                if self.chance(0.5) { Expr::Forall(sorts, body) } else { Expr::Exists(sorts, body) }
            }
        }
    }

    /// The sorts of one or two variables.
    pub fn binders(&mut self, scope: &Scope) -> Vec<Sort> {
        if scope.has_room() && self.chance(0.6) {
            return vec![self.infinite_sort(scope.theory)];
        }
        let most = self.pick(&[1, 1, 2]);
        self.several(1, most, |dice| dice.pick(&FINITE))
    }

    fn arithmetic(&mut self, scope: &Scope, size: usize) -> Expr {
        let operand = self.expr(scope, Sort::Int, size);
        let has_open_things = scope.theory.infinite.as_ref().is_some_and(|infinite| infinite.open_things);
        let countable = if has_open_things { &FINITE[2..] } else { &FINITE[..] };
        match self.between(0, 10) {
            8..=9 => {
                let sorts = self.several(1, 2, |dice| dice.pick(countable));
                let body = self.formula(&scope.with(&sorts), size);
                Expr::Count(sorts, body.into())
            }
            10 => {
                let sorts = vec![self.pick(countable)];
                let body = self.expr(&scope.with(&sorts), Sort::Int, size);
                Expr::Sum(sorts, body.into())
            }
            0 => Expr::Negate(operand.into()),
            1 => Expr::Abs(operand.into()),
            2..=3 => Expr::binary(self.pick(&[Op::Mul, Op::Div, Op::Mod]), operand, Expr::int(self.pick(&[-2, 2, 3]))),
            _ => {
                let op = self.pick(&[Op::Add, Op::Add, Op::Sub, Op::Sub, Op::Min, Op::Max]);
                self.binary(op, operand, scope, Sort::Int, size)
            }
        }
    }

    /// Any number, clamped or wrapped into a range.
    fn number_within(&mut self, scope: &Scope, range: Sort, size: usize) -> Expr {
        let values = scope.theory.values(range);
        let (least, count) = (values[0].int(), values.len() as i64);
        let number = Expr::binary(self.pick(&[Op::Add, Op::Sub]), self.expr(scope, Sort::Int, size), Expr::int(1));
        match self.chance(0.5) {
            true => {
                Expr::binary(Op::Max, Expr::int(least), Expr::binary(Op::Min, number, Expr::int(least + count - 1)))
            }
            false => Expr::binary(Op::Add, Expr::binary(Op::Mod, number, Expr::int(count)), Expr::int(least)),
        }
    }

    /// Like `expr`, but with probability `risk` a number may fall outside its range.
    pub fn risky(&mut self, scope: &Scope, sort: Sort, size: usize, risk: f64) -> Expr {
        let safe = self.expr(scope, sort, size);
        match matches!(sort, Sort::Level | Sort::Dial) && self.chance(risk) {
            true => Expr::binary(self.pick(&[Op::Add, Op::Sub]), safe, Expr::int(1)),
            false => safe,
        }
    }
}
