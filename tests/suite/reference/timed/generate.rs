//! Draws timed theories, conditions and programs.

use super::{Condition, Effect, Joint, Number, State, Stmt, Theory};
use crate::reference::generate::Dice;

/// What a program may hold besides the statements of cc-Golog.
#[derive(Clone, Copy)]
pub struct Extras {
    pub choice: bool,
    /// The durative action that has no duration.
    pub open: bool,
}

impl Dice {
    fn halves(&mut self, least: i128, most: i128) -> Number {
        Number::new(self.pick(&Vec::from_iter(2 * least..=2 * most)), 2)
    }

    pub fn time_up_to(&mut self, most: i128) -> Number {
        self.halves(0, most)
    }

    fn timed_effects(&mut self) -> Vec<Effect> {
        let rate = self.halves(-2, 2);
        let rates = [rate, if self.chance(0.25) { self.halves(-2, 2) } else { rate }];
        let effects = [
            (0.7, Effect::Rate(self.pick(&[0, 1]), rates)),
            (0.2, Effect::Jump),
            (0.4, Effect::Flag(self.chance(0.5))),
        ];
        effects.into_iter().filter(|effect| self.chance(effect.0)).map(|effect| effect.1).collect()
    }

    pub fn timed_theory(&mut self, is_flag_known: bool) -> Theory {
        let (at, rate) = ([0.into(), self.halves(0, 4)], [1.into(), self.halves(-1, 2)]);
        let world = State { now: 0.into(), at, rate, flag: self.chance(0.5) };
        let other = (!is_flag_known).then_some(State { flag: !world.flag, ..world });
        let phases = ["slow", "open"]
            .into_iter()
            .flat_map(|name| ["start", "end", "cancel"].map(|phase| format!("{phase} {name}")));
        let names = ["a", "b", "c", "e"].map(String::from).into_iter().chain(phases);
        Theory {
            worlds: [world].into_iter().chain(other).collect(),
            effects: names.map(|name| (name, self.timed_effects())).collect(),
            duration: self.halves(1, 3),
        }
    }

    pub fn timed_comparison(&mut self) -> Condition {
        let weights = self.pick(&[[1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 0], [1, -1, 0], [2, 0, -1]]);
        Condition::Compare(weights, self.pick(&["<=", ">=", ">=", "="]), self.pick(&Vec::from_iter(-2..=7)))
    }

    pub fn timed_condition(&mut self) -> Condition {
        match self.pick(&[0, 0, 0, 0, 1, 2, 2, 3]) {
            0 => self.timed_comparison(),
            1 => Condition::And(Box::new([self.timed_condition(), self.timed_comparison()])),
            2 => Condition::Or(Box::new([self.timed_condition(), Condition::Compare([0, 0, 1], ">=", 6)])),
            _ => Condition::Or(Box::new([Condition::Flag(self.chance(0.5)), self.timed_comparison()])),
        }
    }

    pub fn timed_program(&mut self, depth: u32, extras: Extras) -> Stmt {
        let then = |first, second| Stmt::Two(Joint::Then, Box::new([first, second]));
        let act = Stmt::Act(self.pick(&["a", "b", "c"]).into());
        if depth == 0 {
            return match self.pick(&[0, 1, 1, 1, 2, 2, 2, 3, 3, 4, 5]) {
                0 => act,
                1 => then(Stmt::Until(self.timed_condition()), act),
                2 => then(Stmt::For(self.halves(0, 3)), act),
                4 if extras.open => Stmt::Call("open"),
                5 if self.chance(0.5) => then(Stmt::Test(self.timed_condition()), act),
                _ => Stmt::Call("slow"),
            };
        }
        let parts = Box::new([self.pick(&[0, depth - 1]), depth - 1].map(|depth| self.timed_program(depth, extras)));
        match self.pick(&[0, 1, 2, 3, 3, 4, 5, 6, 7, 8]) {
            0 => Stmt::Two(Joint::Then, parts),
            1 if extras.choice => Stmt::Two(Joint::Choose, parts),
            1 | 2 => Stmt::Two(Joint::Concurrent, parts),
            3 => Stmt::Two(Joint::Race, parts),
            4 => Stmt::Two(Joint::Prioritized, parts),
            5 => Stmt::Two(Joint::Policy, parts),
            6 => Stmt::If(self.timed_condition(), parts),
            7 => {
                let [guarded, other] = *parts;
                let guard = if self.chance(0.5) { Condition::Flag(self.chance(0.5)) } else { self.timed_condition() };
                Stmt::Two(Joint::Prioritized, Box::new([Stmt::OnlyWhile(guard, Box::new(guarded)), other]))
            }
            _ => {
                let [_, main] = *parts;
                let watcher = Stmt::Whenever(self.timed_condition(), Box::new(then(act, Stmt::For(2.into()))));
                Stmt::Two(Joint::Policy, Box::new([watcher, main]))
            }
        }
    }
}
