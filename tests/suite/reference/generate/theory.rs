//! Random action theories.

use super::expr::{FINITE, Scope, listed};
use super::{Dice, Features};
use crate::reference::ast::*;
use crate::reference::worlds::Worlds;

impl Dice {
    /// A theory without procedures. It may have faults, or no world.
    pub fn theory(&mut self, features: Features) -> Theory {
        let mut theory = self.sorts();
        if features.infinite {
            self.make_infinite(&mut theory);
        }
        self.declare_symbols(&mut theory, features);
        for _ in 0..self.between(0, 2) {
            let params = self.several(0, 2, |dice| dice.pick(&[Sort::Bool, Sort::Thing, Sort::Place, Sort::Level]));
            let sort = self.pick(&[Sort::Bool, Sort::Bool, Sort::Int, Sort::Place, Sort::Level]);
            let body = self.expr(&Scope::new(&theory, &params), sort, 2);
            theory.defs.push(Def { params, sort, body });
        }
        let own = self.between(2, 4);
        theory.actions =
            (0..own + self.between(0, 2)).map(|index| self.action(&theory, index >= own, features)).collect();
        for symbol in 0..theory.symbols.len() {
            let (next, sensed) = (self.next_axioms(&theory, symbol, features), self.sensed_axioms(&theory, symbol));
            theory.next.extend(next);
            theory.sensed.extend(sensed);
        }
        let facts = self.initial_facts(&theory, features);
        theory.initially.extend(facts);
        theory
    }

    /// A theory in which every sequence of possible actions has a meaning.
    pub fn sound_theory(&mut self, features: Features) -> Theory {
        loop {
            let theory = self.theory(features);
            if Worlds::new(&theory).is_sound() {
                return theory;
            }
        }
    }

    fn sorts(&mut self) -> Theory {
        let things: Vec<_> = (0..self.pick(&[1, 2, 2, 2, 3])).map(Value::Thing).collect();
        let mut places = things.clone();
        places.insert(self.pick(&[0, things.len()]), Value::Home);
        let mut range = |count: i64| {
            let least = self.pick(&[-1, 0, 0, 1]);
            (least..least + count).map(Value::Int).collect()
        };
        Theory { things, places, levels: range(3), dials: range(2), ..Theory::default() }
    }

    fn declare_symbols(&mut self, theory: &mut Theory, features: Features) {
        let mut laws = vec![Law::Effects, Law::Effects, Law::Effects, Law::Next, Law::Next, Law::Rigid];
        // Sensors come first, so that sensed axioms can read them.
        let mut wanted = vec![];
        if features.nondeterminism {
            laws.push(Law::Volatile);
            wanted = self.several(0, 2, |_| Law::Sensor);
        }
        wanted.push(Law::Effects);
        wanted.extend(self.several(4, 10, |dice| dice.pick(&laws)));
        let mut states = 1;
        for law in wanted {
            let infinite = (features.infinite && self.chance(0.55)).then(|| self.infinite_symbol(theory, law));
            let symbol = infinite.flatten().unwrap_or_else(|| self.symbol(law, features));
            // Effects change infinitely many atoms together.
            let atoms = if symbol.has_infinitely_many_atoms() { 1 } else { theory.bindings(&[], &symbol.params).len() };
            let grown = theory.values(symbol.sort).len().saturating_pow(atoms as u32).saturating_mul(states);
            if grown <= features.states {
                states = grown;
                theory.symbols.push(symbol);
            }
        }
    }

    fn symbol(&mut self, law: Law, features: Features) -> Symbol {
        let sort = match self.between(0, 9) {
            0 if features.integers && matches!(law, Law::Effects | Law::Rigid) => Sort::Int,
            0..=4 => self.pick(&FINITE),
            _ => Sort::Bool,
        };
        let arity = if law == Law::Sensor || sort == Sort::Int { 0 } else { self.pick(&[0, 0, 0, 1, 1, 1, 2]) };
        let params = self.several(arity, arity, |dice| dice.pick(&FINITE));
        let closed = sort == Sort::Bool && !matches!(law, Law::Sensor | Law::Volatile) && self.chance(0.25);
        Symbol { law, params, sort, closed }
    }

    fn action(&mut self, theory: &Theory, exogenous: bool, features: Features) -> Action {
        let arity = self.pick(&[0, 0, 0, 1, 1, 1, 2]);
        let mut params = self.several(arity, arity, |dice| match dice.between(0, 11) {
            0 if features.integers && !exogenous => Sort::Int,
            1 => Sort::Bool,
            _ => dice.pick(&FINITE),
        });
        if features.infinite && self.chance(if exogenous { 0.3 } else { 0.6 }) {
            params.truncate(self.between(0, 1));
            params.push(self.infinite_sort(theory));
        }
        let scope = Scope::new(theory, &params);
        let mut poss = self.maybe(if features.infinite { 0.6 } else { 0.4 }, |dice| dice.condition(&scope, 1));
        let changing: Vec<_> = (0..theory.symbols.len()).filter(|&s| theory.symbols[s].law == Law::Effects).collect();
        let mut effects: Vec<Effect> = vec![];
        for _ in 0..self.between(usize::from(features.infinite), 3) {
            let Some(symbol) = self.try_pick(&changing) else { break };
            let mut effect = self.effect(&scope, symbol);
            let sort = theory.symbols[symbol].sort;
            // The reference would miss the clash of two values of one class.
            if features.infinite && sort != Sort::Bool && effects.iter().any(|earlier| earlier.symbol == symbol) {
                continue;
            }
            if matches!(sort, Sort::Level | Sort::Dial) && effect.forall.is_empty() && self.chance(0.3) {
                // A counter that only its precondition keeps in range.
                let (counter, top) = (Expr::Read(symbol, effect.args.clone()), theory.values(sort).pop());
                effect.value = Expr::binary(Op::Add, counter.clone(), Expr::int(1));
                poss = top.map(|top| Expr::binary(Op::Lt, counter, Expr::Const(top)));
            }
            effects.push(effect);
        }
        let senses = self.maybe(if exogenous { 0.0 } else { 0.35 }, |dice| {
            let sort = dice.pick(&[Sort::Bool, Sort::Bool, Sort::Bool, Sort::Place, Sort::Level, Sort::Int]);
            (sort, dice.expr(&scope, sort, 1))
        });
        Action { exogenous, params, poss, effects, senses }
    }

    fn effect(&mut self, scope: &Scope, symbol: usize) -> Effect {
        let Symbol { params, sort, .. } = &scope.theory.symbols[symbol];
        if scope.theory.symbols[symbol].has_infinitely_many_atoms() {
            return self.effect_on_classes(scope, symbol);
        }
        let forall = match self.between(0, 9) {
            0..=2 => params.clone(),
            3 if !sort.is_infinite() => self.binders(scope),
            _ => vec![],
        };
        let scope = scope.with(&forall);
        let value = match *sort == Sort::Bool && self.chance(0.7) {
            true => self.constant(scope.theory, Sort::Bool),
            false => self.risky(&scope, *sort, 1, 0.08),
        };
        let when = self.maybe(0.45, |dice| dice.formula(&scope, 1));
        Effect { args: self.args(&scope, params, 0), forall, symbol, value, when }
    }

    fn next_axioms(&mut self, theory: &Theory, symbol: usize, features: Features) -> Vec<Axiom> {
        let Symbol { law: Law::Next, params, sort, .. } = &theory.symbols[symbol] else { return vec![] };
        let scope = Scope { did: true, ..Scope::new(theory, params) };
        let (one, other) = (self.formula(&scope, 1), self.formula(&scope, 1));
        let unless_one = Expr::Not(one.clone().into());
        let may_be_open = features.nondeterminism && !theory.symbols[symbol].has_infinitely_many_atoms();
        let guards = match self.between(0, if may_be_open { 7 } else { 2 }) {
            0..=1 => vec![None],
            2 => vec![Some(one), Some(unless_one)],
            3..=4 => vec![Some(one)],
            5..=6 => vec![Some(one), Some(Expr::binary(Op::And, unless_one, other))],
            _ => vec![Some(one), Some(other)],
        };
        let same = Expr::Read(symbol, (0..params.len()).map(Expr::Var).collect());
        let axiom = |guard| {
            let changed = self.risky(&scope, *sort, 1, 0.05);
            let value = match self.between(0, 3) {
                0 => changed,
                1 if *sort == Sort::Bool => {
                    let kept = Expr::binary(Op::And, same.clone(), Expr::Not(self.did(&scope).into()));
                    Expr::binary(Op::Or, Expr::binary(Op::And, self.did(&scope), changed), kept)
                }
                _ => Expr::If(self.did(&scope).into(), changed.into(), same.clone().into()),
            };
            Axiom { symbol, guard, value }
        };
        guards.into_iter().map(axiom).collect()
    }

    /// They mention earlier symbols only, so their guards form no cycle.
    fn sensed_axioms(&mut self, theory: &Theory, symbol: usize) -> Vec<Axiom> {
        let Symbol { law, params, sort, .. } = &theory.symbols[symbol];
        let sensors = theory.symbols.iter().filter(|symbol| symbol.law == Law::Sensor).count();
        let is_infinite = sort.is_infinite() || theory.symbols[symbol].has_infinitely_many_atoms();
        if sensors == 0 || is_infinite || matches!(law, Law::Sensor | Law::Rigid) || self.chance(0.6) {
            return vec![];
        }
        let earlier = Scope { symbols: symbol, ..Scope::new(theory, params) };
        let most = self.pick(&[1, 1, 2]);
        self.several(1, most, |dice| {
            let guard = dice.maybe(0.85, |dice| dice.formula(&earlier, 1));
            let readable = Scope { symbols: dice.pick(&[sensors, sensors, symbol]), ..earlier.clone() };
            Axiom { symbol, guard, value: dice.expr(&readable, *sort, 1) }
        })
    }

    fn initial_facts(&mut self, theory: &Theory, features: Features) -> Vec<Expr> {
        let mut facts = vec![];
        for (index, symbol) in theory.symbols.iter().enumerate().filter(|(_, symbol)| symbol.law != Law::Sensor) {
            if symbol.has_infinitely_many_atoms() {
                facts.extend(self.facts_on_classes(theory, index, features));
                continue;
            }
            let mut given = vec![];
            for args in theory.bindings(&[], &symbol.params) {
                if self.chance(features.known) {
                    given.push(Expr::fact(index, &args, self.pick(&theory.values(symbol.sort))));
                } else if symbol.sort == Sort::Int {
                    given.push(listed(Expr::Read(index, vec![])));
                }
            }
            facts.extend(given.into_iter().reduce(|all, fact| Expr::binary(Op::And, all, fact)));
        }
        // Under `or` and `oneof` no atom of a closed symbol passes for a plain fact.
        let scope = Scope::new(theory, &[]);
        facts.extend(self.several(0, if features.known < 1.0 { 2 } else { 0 }, |dice| {
            let (one, other) = (dice.formula(&scope, 2), dice.formula(&scope, 1));
            if dice.chance(0.75) { Expr::binary(Op::Or, one, other) } else { Expr::OneOf(vec![one, other]) }
        }));
        facts
    }
}
