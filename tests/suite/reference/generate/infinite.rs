//! Random uses of infinite sorts, which see no more of a value than `reference::classes` allows.

use super::expr::{FINITE, Scope, listed};
use super::{Dice, Features};
use crate::reference::ast::*;
use crate::reference::classes::Infinite;

const ORDERS: [Op; 6] = [Op::Eq, Op::Ne, Op::Lt, Op::Le, Op::Gt, Op::Ge];

/// The most variables of infinite sorts in a scope. Each multiplies the reference's work.
const MOST_VARIABLES: usize = 2;

fn and(left: Expr, right: Expr) -> Expr {
    Expr::binary(Op::And, left, right)
}

impl Scope<'_> {
    /// Whether one more variable may range over an infinite sort.
    pub fn has_room(&self) -> bool {
        let taken = self.variables.iter().filter(|sort| sort.is_infinite()).count();
        self.theory.infinite.is_some() && taken < MOST_VARIABLES
    }

    fn variables_of(&self, sorts: &[Sort]) -> Vec<(Sort, Expr)> {
        let all = self.variables.iter().enumerate().map(|(index, &sort)| (sort, Expr::Var(index)));
        all.filter(|(sort, _)| sorts.contains(sort)).collect()
    }

    fn symbols_of(&self, sorts: &[Sort]) -> Vec<(Sort, Expr)> {
        let all = self.theory.symbols[..self.symbols].iter().enumerate();
        all.filter(|(_, it)| it.params.is_empty() && sorts.contains(&it.sort))
            .map(|(index, it)| (it.sort, Expr::Read(index, vec![])))
            .collect()
    }
}

impl Dice {
    /// Gives infinite sorts to a theory that has no symbols yet.
    pub(super) fn make_infinite(&mut self, theory: &mut Theory) {
        // Each level is a class of its own. So must be each dial, and half a level must lie among them.
        let least = self.pick(&[-1, 0]);
        theory.levels = (least..least + 3).map(Value::Int).collect();
        theory.dials = theory.levels[self.between(0, 1)..][..2].to_vec();
        let strangers = self.maybe(0.3, |_| {
            theory.symbols.push(Symbol { law: Law::Rigid, params: vec![], sort: Sort::Bool, closed: false });
            let exist = Expr::Exists(vec![Sort::Guest], Expr::Var(0).nameless().into());
            theory.initially.push(Expr::binary(Op::Iff, Expr::Read(0, vec![]), exist));
            0
        });
        let (period, open_things) = (self.pick(&[2, 3, 4, 6, 6, 6]), self.chance(0.2));
        theory.infinite = Some(Infinite { period, strangers, open_things });
    }

    pub(super) fn infinite_sort(&mut self, theory: &Theory) -> Sort {
        let has_guests = theory.infinite.as_ref().is_some_and(|infinite| infinite.strangers.is_some());
        match has_guests && self.chance(0.6) {
            true => Sort::Guest,
            false => self.pick(&[Sort::Cyclic, Sort::Cyclic, Sort::Whole, Sort::Whole, Sort::Real]),
        }
    }

    /// Mostly a symbol whose value is of an infinite sort, or a closed one with such a parameter.
    pub(super) fn infinite_symbol(&mut self, theory: &Theory, law: Law) -> Option<Symbol> {
        let sort = self.infinite_sort(theory);
        if self.chance(0.25) {
            // Something for residues to be compared with.
            return Some(Symbol { law, params: vec![], sort: Sort::Level, closed: false });
        }
        if matches!(law, Law::Effects | Law::Next) && self.chance(0.55) {
            let mut params = vec![if self.chance(0.3) { Sort::Real } else { sort }];
            params.extend(self.maybe(0.15, |dice| dice.pick(&FINITE)));
            return Some(Symbol { law, params, sort: Sort::Bool, closed: true });
        }
        matches!(law, Law::Effects | Law::Rigid | Law::Volatile).then(|| Symbol {
            law,
            params: vec![],
            sort,
            closed: false,
        })
    }

    /// A variable or symbol of one of `sorts`, most often the innermost variable. Its value is always a listed one.
    fn holder(&mut self, scope: &Scope, sorts: &[Sort]) -> Option<(Sort, Expr)> {
        let mut holders = scope.variables_of(sorts);
        if !holders.is_empty() && self.chance(0.65) {
            return holders.pop();
        }
        holders.extend(scope.symbols_of(sorts));
        self.try_pick(&holders)
    }

    /// A term of an infinite sort, whose class depends only on the classes of its parts.
    pub(super) fn infinite_term(&mut self, scope: &Scope, sort: Sort, size: usize) -> Expr {
        let serving: &[Sort] = match sort {
            Sort::Cyclic => &[Sort::Cyclic, Sort::Whole],
            Sort::Real => &[Sort::Real, Sort::Whole],
            _ => &[sort],
        };
        match self.holder(scope, serving).filter(|_| self.chance(0.75)) {
            Some((_, number)) if sort == Sort::Cyclic => self.polynomial(scope, number),
            Some((_, holder)) => holder,
            None if sort == Sort::Guest || scope.nesting > 2 || self.chance(0.4) => self.constant(scope.theory, sort),
            None if sort == Sort::Real && self.chance(0.6) => self.fraction(scope, size),
            None => self.expr(&scope.nested(), Sort::Int, size),
        }
    }

    /// A term that is alone in its class, or a constant of `Guest`. A `Cyclic` has none.
    pub(super) fn singular(&mut self, scope: &Scope, sort: Sort) -> Option<Expr> {
        let range = self.pick(&[Sort::Level, Sort::Dial]);
        match sort {
            Sort::Cyclic => None,
            Sort::Guest => Some(self.constant(scope.theory, sort)),
            _ => Some(self.expr(&scope.nested(), range, 0)),
        }
    }

    /// An argument in a program. A symbol will not do: to know its class is not to know its value.
    pub(super) fn infinite_argument(&mut self, scope: &Scope, sort: Sort) -> Expr {
        let variables = scope.variables_of(&[sort, if sort == Sort::Real { Sort::Whole } else { sort }]);
        let variable = self.try_pick(&variables).filter(|_| self.chance(0.9)).map(|(_, variable)| variable);
        let term = variable.or_else(|| self.singular(scope, sort).filter(|_| self.chance(0.5)));
        term.unwrap_or_else(|| self.constant(scope.theory, sort))
    }

    fn fraction(&mut self, scope: &Scope, size: usize) -> Expr {
        let quotient = Expr::binary(Op::Over, self.expr(&scope.nested(), Sort::Int, size), self.signed(&[2, 3]));
        match self.chance(0.3) {
            true => Expr::binary(self.pick(&[Op::Add, Op::Max]), quotient, self.constant(scope.theory, Sort::Real)),
            false => quotient,
        }
    }

    fn signed(&mut self, magnitudes: &[i64]) -> Expr {
        Expr::int(self.pick(magnitudes) * self.pick(&[1, -1]))
    }

    /// Sums and multiples of `number`, which keep residues apart from all else.
    fn polynomial(&mut self, scope: &Scope, number: Expr) -> Expr {
        let scaled = match self.between(0, 5) {
            0 => Expr::Negate(number.into()),
            1 => Expr::binary(Op::Mul, self.signed(&[2, 3]), number),
            _ => number,
        };
        let offset = match self.between(0, 5) {
            0 => Some(Expr::int(1)),
            1 => self.singular(scope, Sort::Whole),
            2 => self.holder(scope, &[Sort::Cyclic, Sort::Whole]).map(|(_, other)| other),
            _ => None,
        };
        offset.into_iter().fold(scaled, |sum, offset| Expr::binary(self.pick(&[Op::Add, Op::Sub]), sum, offset))
    }

    /// `number` under `mod`, and at times under `div` first, with divisors of either sign.
    fn residue(&mut self, scope: &Scope, number: Expr) -> Expr {
        let divisors = |of: i64| (2..=of).filter(|divisor| of % divisor == 0).collect::<Vec<_>>();
        let (mut number, mut period) = (self.polynomial(scope, number), scope.theory.period());
        let divisor = self.pick(&divisors(period));
        if divisor < period && self.chance(0.4) {
            (number, period) = (Expr::binary(Op::Div, number, self.signed(&[divisor])), period / divisor);
        }
        Expr::binary(Op::Mod, number, self.signed(&divisors(period)))
    }

    /// A formula or an `Int` that tells something about a value of an infinite sort.
    pub(super) fn view(&mut self, scope: &Scope, sort: Sort) -> Option<Expr> {
        let scope = &scope.nested();
        if sort == Sort::Int {
            let (held, number) = self.holder(scope, &[Sort::Cyclic, Sort::Whole])?;
            let (least, most) = scope.theory.level_bounds();
            return Some(match held == Sort::Whole && self.chance(0.3) {
                true => Expr::binary(Op::Max, Expr::int(least), Expr::binary(Op::Min, number, Expr::int(most))),
                false => self.residue(scope, number),
            });
        }
        let (held, holder) = self.holder(scope, &[Sort::Cyclic, Sort::Whole, Sort::Real, Sort::Guest])?;
        let order = self.pick(&ORDERS);
        Some(match held {
            Sort::Guest => Expr::binary(self.pick(&ORDERS[..2]), holder, self.constant(scope.theory, held)),
            Sort::Whole | Sort::Real if scope.has_room() && self.chance(0.25) => self.neighbour(scope, held, holder),
            Sort::Real => Expr::binary(order, holder, self.singular(scope, held)?),
            Sort::Whole if self.chance(0.5) => {
                let level = self.singular(scope, held)?;
                let bound = if self.chance(0.3) { Expr::binary(Op::Over, level, Expr::int(2)) } else { level };
                Expr::binary(order, holder, bound)
            }
            _ => {
                let sort = self.pick(&[Sort::Int, Sort::Level, Sort::Dial]);
                let symbol = self.try_pick(&scope.symbols_of(&[Sort::Level, Sort::Dial])).filter(|_| self.chance(0.6));
                let other = symbol.map_or_else(|| self.expr(scope, sort, 0), |(_, symbol)| symbol);
                Expr::binary(order, self.residue(scope, holder), other)
            }
        })
    }

    /// A formula, which most often asks several things at once of the innermost variable if that is a number.
    pub(super) fn condition(&mut self, scope: &Scope, size: usize) -> Expr {
        if !matches!(scope.variables.last(), Some(Sort::Cyclic | Sort::Whole)) || self.chance(0.4) {
            return self.formula(scope, size);
        }
        let views = self.several(2, 3, |dice| dice.view(scope, Sort::Bool)).into_iter().flatten();
        let joined = views.reduce(|left, right| Expr::binary(self.pick(&[Op::And, Op::And, Op::Or]), left, right));
        joined.expect("the variable has views")
    }

    /// A formula about the `Int` at or just below a `Real`, or about the `Real`s at or just above an `Int`.
    fn neighbour(&mut self, scope: &Scope, held: Sort, holder: Expr) -> Expr {
        let other = Expr::Var(scope.variables.len());
        let (sort, whole, real) =
            if held == Sort::Real { (Sort::Whole, other, holder) } else { (Sort::Real, holder, other) };
        let below_next = Expr::binary(Op::Lt, real.clone(), Expr::binary(Op::Add, whole.clone(), Expr::int(1)));
        let link = match self.pick(&[Op::Eq, Op::Le, Op::Lt]) {
            Op::Eq => Expr::binary(Op::Eq, whole, real),
            order => and(Expr::binary(order, whole, real), below_next),
        };
        self.quantify(scope, sort, Some(link), 0)
    }

    /// A quantifier over an infinite sort.
    pub(super) fn infinite_quantifier(&mut self, scope: &Scope, size: usize) -> Expr {
        let variable = Expr::Var(scope.variables.len());
        let sort = if self.chance(0.15) { Sort::Int } else { self.infinite_sort(scope.theory) };
        let guard = match sort {
            Sort::Int => Some(listed(variable)),
            Sort::Cyclic if self.chance(0.4) => {
                let holder = self.holder(scope, &[Sort::Cyclic, Sort::Whole, Sort::Real]);
                let bound = holder.map_or_else(|| self.fraction(scope, 0), |(_, holder)| holder);
                Some(Expr::Harmless(Expr::binary(self.pick(&ORDERS[1..]), variable, bound).into()))
            }
            _ => None,
        };
        self.quantify(scope, sort, guard, size)
    }

    /// A quantified formula, its negation, and a few atoms of each symbol that has infinitely many.
    pub fn probes(&mut self, theory: &Theory) -> Vec<Expr> {
        let quantified = self.infinite_quantifier(&Scope::new(theory, &[]), 1);
        let mut probes = vec![Expr::Not(quantified.clone().into()), quantified];
        for (index, symbol) in theory.symbols.iter().enumerate().filter(|(_, it)| it.has_infinitely_many_atoms()) {
            let atom = |_| Expr::Read(index, symbol.params.iter().map(|&sort| self.constant(theory, sort)).collect());
            probes.extend((0..4).map(atom));
        }
        probes
    }

    fn quantify(&mut self, scope: &Scope, sort: Sort, guard: Option<Expr>, size: usize) -> Expr {
        let body = self.condition(&scope.with(&[sort]), size);
        let guarded = |op| guard.into_iter().fold(body, |body, guard| Expr::binary(op, guard, body)).into();
        match self.chance(0.5) {
            true => Expr::Forall(vec![sort], guarded(Op::Implies)),
            false => Expr::Exists(vec![sort], guarded(Op::And)),
        }
    }

    /// An effect on a symbol whose first parameter is of an infinite sort. It reaches whole classes.
    pub(super) fn effect_on_classes(&mut self, scope: &Scope, symbol: usize) -> Effect {
        let params = &scope.theory.symbols[symbol].params;
        let (forall, first) = match self.singular(scope, params[0]).filter(|_| self.chance(0.25)) {
            Some(point) => (vec![], point),
            None => {
                let variable = Expr::Var(scope.variables.len());
                let sort = match params[0] {
                    Sort::Real => self.pick(&[Sort::Real, Sort::Whole, Sort::Whole, Sort::Level]),
                    Sort::Whole => self.pick(&[Sort::Whole, Sort::Whole, Sort::Dial]),
                    sort => sort,
                };
                let shift = self.singular(scope, Sort::Whole).filter(|_| sort == Sort::Cyclic && self.chance(0.5));
                (vec![sort], shift.into_iter().fold(variable, |sum, shift| Expr::binary(Op::Sub, shift, sum)))
            }
        };
        let scope = scope.with(&forall);
        let value =
            if self.chance(0.2) { self.formula(&scope, 1) } else { Expr::Const(Value::Bool(self.chance(0.75))) };
        let when = self.maybe(0.6, |dice| dice.condition(&scope, 1));
        Effect { args: [vec![first], self.args(&scope, &params[1..], 0)].concat(), forall, symbol, value, when }
    }

    /// Plain facts about a closed symbol whose first parameter is of an infinite sort.
    pub(super) fn facts_on_classes(&mut self, theory: &Theory, symbol: usize, features: Features) -> Vec<Expr> {
        let is_singular = |args: &Vec<Value>| match theory.symbols[symbol].params[0] {
            Sort::Cyclic => false,
            _ => matches!(args[0], Value::Guest(_)) || theory.levels.contains(&args[0]),
        };
        let atoms = theory.bindings(&[], &theory.symbols[symbol].params).into_iter().filter(is_singular);
        atoms
            .filter(|_| self.chance(features.known / 3.0))
            .map(|args| Expr::fact(symbol, &args, Value::Bool(true)))
            .collect()
    }
}
