//! Random histories.

use super::Dice;
use crate::reference::ast::*;
use crate::reference::worlds::{State, Worlds};

impl Dice {
    /// A history of `acts` with observations. Most come from one world, so that most histories are consistent.
    pub fn observe(&mut self, worlds: &Worlds, acts: &[Act]) -> History {
        let mut state = self.try_pick(&worlds.initial);
        let mut history = History { initial: self.readings(worlds, state), ..History::of(acts) };
        for entry in &mut history.entries {
            state = state.and_then(|state| self.try_pick(&worlds.after(state, &entry.act).ok()?));
            entry.readings = self.readings(worlds, state);
            if let Some((sort, _)) = worlds.theory.actions[entry.act.action].senses {
                let truth = state.and_then(|state| worlds.result(state, &entry.act));
                entry.result = self.maybe(0.8, |dice| dice.report(worlds.theory, sort, truth));
            }
        }
        history
    }

    fn readings(&mut self, worlds: &Worlds, state: Option<State>) -> Readings {
        let sensors = worlds.theory.symbols.iter().enumerate().filter(|(_, symbol)| symbol.law == Law::Sensor);
        let read = |(sensor, symbol): (usize, &Symbol)| {
            let truth = state.map(|state| worlds.reading(state, sensor));
            self.maybe(0.5, |dice| (sensor, dice.report(worlds.theory, symbol.sort, truth)))
        };
        sensors.filter_map(read).collect()
    }

    fn report(&mut self, theory: &Theory, sort: Sort, truth: Option<Value>) -> Value {
        truth.filter(|_| self.chance(0.93)).unwrap_or_else(|| self.pick(&theory.values(sort)))
    }
}
