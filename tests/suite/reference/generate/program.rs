//! Random procedures and properties.

use super::expr::{Scope, listed};
use super::{Dice, Features};
use crate::reference::ast::*;

/// A procedure that a statement can name.
#[derive(Clone)]
struct Callee {
    index: usize,
    /// Its body is still being drawn, so a call is recursive.
    unfinished: bool,
}

/// Where a statement stands.
#[derive(Clone)]
struct Place<'t> {
    scope: Scope<'t>,
    callees: Vec<Callee>,
    /// A step of the enclosing procedure always comes first. Recursion from elsewhere could have endless first steps.
    after_step: bool,
}

struct Writer<'a> {
    dice: &'a mut Dice,
    features: Features,
    procs: Vec<Proc>,
}

impl Dice {
    /// Adds `count` procedures without parameters, and others for them to call. Gives the indices of the former.
    pub fn add_programs(&mut self, theory: &mut Theory, count: usize, features: Features) -> Vec<usize> {
        let mut place = Place { scope: Scope::new(theory, &[]), callees: vec![], after_step: false };
        let mut writer = Writer { dice: self, features, procs: vec![] };
        for index in 0..writer.dice.between(0, 2) {
            place = writer.declare(&place, format!("p{index}"), None);
        }
        let mut add = |index| {
            let size = writer.dice.between(2, if features.infinite { 3 } else { 4 });
            let body = writer.stmt(&place, size);
            writer.procs.push(Proc { name: format!("m{index}"), enclosing: None, params: vec![], body });
            writer.procs.len() - 1
        };
        let programs = (0..count).map(&mut add).collect();
        theory.procs = writer.procs;
        programs
    }

    /// With `linear`, the property is one that a single path refutes.
    pub fn property(&mut self, theory: &Theory, program: usize, linear: bool) -> Property {
        let scope = Scope::new(theory, &[]);
        let formula = match linear {
            false if scope.has_room() && self.chance(0.15) => {
                let (sort, paths) = (self.infinite_sort(theory), self.pick(&[Paths::All, Paths::Some]));
                Ctl::Forall(sort, self.temporal(paths, |dice| dice.ctl(&scope.with(&[sort]), 1, true)).into())
            }
            true => self.temporal(Paths::All, |dice| dice.ctl(&scope, 1, false)),
            false if self.chance(0.2) => self.ctl(&scope, 3, true),
            false => {
                let paths = self.pick(&[Paths::All, Paths::Some]);
                self.temporal(paths, |dice| dice.ctl(&scope, 2, true))
            }
        };
        Property { program, exogenous: self.chance(0.6), fair: false, formula }
    }

    fn temporal(&mut self, paths: Paths, mut operand: impl FnMut(&mut Dice) -> Ctl) -> Ctl {
        let first = operand(self).into();
        match self.between(0, 5) {
            0 => Ctl::Next(paths, first),
            1..=2 => Ctl::Eventually(paths, first),
            3..=4 => Ctl::Globally(paths, first),
            _ => Ctl::Until(paths, first, operand(self).into()),
        }
    }

    fn ctl(&mut self, scope: &Scope, size: usize, temporal: bool) -> Ctl {
        if size == 0 || self.chance(0.3) {
            return match self.between(0, 5) {
                0..=1 => Ctl::Final,
                2 => Ctl::Deadlock,
                _ => Ctl::Holds(self.formula(scope, 1)),
            };
        }
        let operand = |dice: &mut Dice| dice.ctl(scope, size - 1, temporal);
        match self.between(0, if temporal { 6 } else { 3 }) {
            0..=1 => Ctl::Not(operand(self).into()),
            2 => Ctl::And(operand(self).into(), operand(self).into()),
            3 => Ctl::Or(operand(self).into(), operand(self).into()),
            _ => {
                let paths = self.pick(&[Paths::All, Paths::Some]);
                self.temporal(paths, operand)
            }
        }
    }
}

impl Writer<'_> {
    /// Draws a procedure, and gives `place` with its name in view.
    fn declare<'t>(&mut self, place: &Place<'t>, name: String, enclosing: Option<usize>) -> Place<'t> {
        let sorts = [Sort::Bool, Sort::Thing, Sort::Place, Sort::Level, Sort::Level, Sort::Int];
        let countdown = self.dice.chance(0.15);
        let params = if countdown { vec![Sort::Int] } else { self.dice.several(0, 2, |dice| dice.pick(&sorts)) };
        let (index, first) = (self.procs.len(), place.scope.variables.len());
        let mut callees = place.callees.clone();
        callees.retain(|callee| self.procs[callee.index].name != name);
        let in_view = |unfinished| [callees.as_slice(), &[Callee { index, unfinished }]].concat();
        let inside = Place { scope: place.scope.with(&params), callees: in_view(true), after_step: false };
        let again = Stmt::Call(index, (first..first + params.len()).map(Expr::Var).collect());
        self.procs.push(Proc { name, enclosing, params, body: Stmt::Nil });
        let body = self.stmt(&inside, if countdown || enclosing.is_some() { 1 } else { 2 });
        self.procs[index].body = if countdown {
            let fewer = Stmt::Call(index, vec![Expr::binary(Op::Sub, Expr::Var(first), Expr::int(1))]);
            let (before, after) = if self.dice.chance(0.5) { (fewer, body) } else { (body, fewer) };
            let more = Expr::binary(Op::Gt, Expr::Var(first), Expr::int(0));
            Stmt::If(more, Stmt::Seq(before.into(), after.into()).into(), Stmt::Nil.into())
        } else if self.dice.chance(0.08) {
            Stmt::Choose(again.into(), body.into())
        } else {
            body
        };
        Place { callees: in_view(false), ..place.clone() }
    }

    fn action(&mut self, scope: &Scope) -> Stmt {
        let own = scope.theory.actions.iter().filter(|action| !action.exogenous).count();
        let action = self.dice.between(0, own - 1);
        let params = &scope.theory.actions[action].params;
        let picked = params.last().filter(|sort| sort.is_infinite() && !scope.variables.contains(sort));
        let picked = picked.filter(|_| scope.has_room() && self.dice.chance(0.7));
        let scope = &scope.with(picked.copied().as_slice());
        let arg = |&sort: &Sort| match self.dice.chance(0.3) {
            _ if sort.is_infinite() => self.dice.infinite_argument(scope, sort),
            true => self.dice.constant(scope.theory, sort),
            false => self.dice.risky(scope, sort, 0, 0.2),
        };
        let doing = Stmt::Do(action, params.iter().map(arg).collect());
        match picked {
            Some(&sort) => Stmt::Pick(vec![sort], self.dice.maybe(0.4, |dice| dice.condition(scope, 1)), doing.into()),
            None => doing,
        }
    }

    fn simple(&mut self, place: &Place) -> Stmt {
        let callable: Vec<_> = place.callees.iter().filter(|callee| place.after_step || !callee.unfinished).collect();
        match (self.dice.between(0, 19), self.dice.try_pick(&callable)) {
            (0, _) => Stmt::Nil,
            (1..=3, _) => Stmt::Test(self.dice.formula(&place.scope, 1)),
            (4..=8, Some(callee)) => self.call(place, callee.index),
            _ => self.action(&place.scope),
        }
    }

    fn call(&mut self, place: &Place, proc: usize) -> Stmt {
        let size = self.dice.pick(&[0, 0, 1]);
        Stmt::Call(proc, self.dice.args(&place.scope, &self.procs[proc].params, size))
    }

    fn stmt(&mut self, place: &Place, size: usize) -> Stmt {
        if size == 0 || size < 3 && self.dice.chance(0.2) {
            return self.simple(place);
        }
        let part = |writer: &mut Self| Box::new(writer.stmt(place, size - 1));
        let condition = self.dice.formula(&place.scope, 1);
        match self.dice.between(0, 29) {
            0..=7 => {
                let first = if self.dice.chance(0.4) { self.action(&place.scope).into() } else { part(self) };
                let after_step = place.after_step || matches!(*first, Stmt::Do(..) | Stmt::Test(_));
                Stmt::Seq(first, self.stmt(&Place { after_step, ..place.clone() }, size - 1).into())
            }
            8..=10 => Stmt::Choose(part(self), part(self)),
            11..=12 => Stmt::If(condition, part(self), part(self)),
            13 => Stmt::If(condition, part(self), Stmt::Nil.into()),
            14..=15 => Stmt::While(condition, part(self)),
            16..=17 => Stmt::Repeat(part(self)),
            18..=19 => Stmt::Concurrent(part(self), part(self)),
            20..=21 => Stmt::Prioritized(part(self), part(self)),
            22 => Stmt::Spawn(part(self)),
            23..=24 if self.features.search => Stmt::Search(part(self)),
            25 => {
                // The name may hide an outer procedure's.
                let name = self.dice.pick(&["p0", "p1", "local"]).to_string();
                let proc = self.procs.len();
                let inside = self.declare(place, name, Some(place.scope.variables.len()));
                let body = Stmt::Seq(self.stmt(&inside, size - 1).into(), self.call(&inside, proc).into());
                Stmt::Declare(proc, body.into())
            }
            26 => {
                let sorts = if self.dice.chance(0.5) { self.dice.binders(&place.scope) } else { vec![] };
                let inside = Place { scope: place.scope.with(&sorts), ..place.clone() };
                Stmt::When(sorts, self.dice.formula(&inside.scope, 1), self.stmt(&inside, size - 1).into())
            }
            _ => self.pick(place, size - 1),
        }
    }

    fn pick(&mut self, place: &Place, size: usize) -> Stmt {
        let unbounded = self.features.integers && self.dice.chance(0.2);
        let sorts = if unbounded { vec![Sort::Int] } else { self.dice.binders(&place.scope) };
        let inside = Place { scope: place.scope.with(&sorts), ..place.clone() };
        let bounds = unbounded.then(|| listed(Expr::Var(place.scope.variables.len())));
        let conditions = bounds.into_iter().chain(self.dice.maybe(0.5, |dice| dice.formula(&inside.scope, 1)));
        let filter = conditions.reduce(|bounds, condition| Expr::binary(Op::And, bounds, condition));
        Stmt::Pick(sorts, filter, self.stmt(&inside, size).into())
    }
}
