//! Time, in one world at a time and with exact numbers: two continuous fluents, a flag, and every timed statement.

pub mod generate;
pub mod meaning;

use std::fmt::{self, Display};

pub type Number = num_rational::Ratio<i128>;

pub const FLUENTS: [&str; 2] = ["x", "y"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct State {
    pub now: Number,
    pub at: [Number; 2],
    pub rate: [Number; 2],
    pub flag: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Condition {
    Flag(bool),
    /// A weighted sum of `x`, `y` and `now`, one of `<=`, `>=` and `=`, and a bound.
    Compare([i128; 3], &'static str, i128),
    And(Box<[Condition; 2]>),
    Or(Box<[Condition; 2]>),
}

#[derive(Clone, Copy)]
pub enum Effect {
    /// The fluent, and its new rate where the flag holds and where it does not.
    Rate(usize, [Number; 2]),
    /// `x := y`.
    Jump,
    Flag(bool),
}

/// Its actions are `a`, `b` and `c`, the event `e`, and the phases of `slow`, which has a duration, and of `open`.
pub struct Theory {
    /// The worlds differ in the flag, if there are two.
    pub worlds: Vec<State>,
    pub effects: Vec<(String, Vec<Effect>)>,
    pub duration: Number,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Stmt {
    Nil,
    Act(String),
    Test(Condition),
    Until(Condition),
    For(Number),
    Call(&'static str),
    Two(Joint, Box<[Stmt; 2]>),
    If(Condition, Box<[Stmt; 2]>),
    OnlyWhile(Condition, Box<Stmt>),
    Whenever(Condition, Box<Stmt>),
    /// What is left of a `wait for`. No text has this or the next.
    Deadline(Number),
    /// A durative action, with the time of its end if it has one, and whether the wait for that is over.
    UnderWay(&'static str, Option<Number>, bool),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Joint {
    Then,
    Choose,
    Concurrent,
    Prioritized,
    Race,
    Policy,
}

impl Display for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Condition::Flag(sign) => f.write_str(if *sign { "p" } else { "not p" }),
            Condition::Compare([x, y, now], relation, bound) => {
                write!(f, "{x} * x + {y} * y + {now} * now {relation} {bound}")
            }
            Condition::And(parts) => write!(f, "({} and {})", parts[0], parts[1]),
            Condition::Or(parts) => write!(f, "({} or {})", parts[0], parts[1]),
        }
    }
}

impl Display for Stmt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Stmt::Nil => f.write_str("{ }"),
            Stmt::Act(name) => write!(f, "{name};"),
            Stmt::Call(name) => write!(f, "{name};"),
            Stmt::Test(condition) => write!(f, "test {condition};"),
            Stmt::Until(condition) => write!(f, "wait until {condition};"),
            Stmt::For(length) => write!(f, "wait for {length};"),
            Stmt::Two(joint, parts) => {
                let (first, second) = match joint {
                    Joint::Then => ("", ""),
                    Joint::Choose => ("choose", "or"),
                    Joint::Concurrent => ("concurrent", "and"),
                    Joint::Prioritized => ("prioritized", "over"),
                    Joint::Race => ("race", "or"),
                    Joint::Policy => ("policy", "over"),
                };
                write!(f, "{first} {{ {} }} {second} {{ {} }}", parts[0], parts[1])
            }
            Stmt::If(condition, parts) => write!(f, "if {condition} {{ {} }} else {{ {} }}", parts[0], parts[1]),
            Stmt::OnlyWhile(condition, body) => write!(f, "only while {condition} {{ {body} }}"),
            Stmt::Whenever(condition, body) => write!(f, "whenever {condition} {{ {body} }}"),
            Stmt::Deadline(_) | Stmt::UnderWay(..) => unreachable!("only a step leaves these"),
        }
    }
}

impl Display for Theory {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let clause = |effect: &Effect| match *effect {
            Effect::Rate(at, [then, otherwise]) => {
                format!("effect rate({}) := if p then {then} else {otherwise}; ", FLUENTS[at])
            }
            Effect::Jump => "effect x := y; ".to_owned(),
            Effect::Flag(sign) => format!("effect {}; ", Condition::Flag(sign)),
        };
        let body = |name: &str| format!("{{ {}}}", self.effects_of(name).iter().map(clause).collect::<String>());
        writeln!(f, "continuous fluent x; continuous fluent y; fluent p;")?;
        ["a", "b", "c"].iter().try_for_each(|name| writeln!(f, "action {name} {}", body(name)))?;
        writeln!(f, "exogenous action e {}", body("e"))?;
        for (name, duration) in [("slow", format!("duration {};", self.duration)), ("open", String::new())] {
            let [start, end, cancel] = ["start", "end", "cancel"].map(|phase| body(&format!("{phase} {name}")));
            writeln!(f, "durative action {name} {{ {duration} at start {start} at end {end} on cancel {cancel} }}")?;
        }
        let State { at: [x, y], rate: [u, v], flag, .. } = self.worlds[0];
        writeln!(f, "initially x = {x} and y = {y} and rate(x) = {u} and rate(y) = {v};")?;
        if self.worlds.len() == 1 { writeln!(f, "initially {};", Condition::Flag(flag)) } else { Ok(()) }
    }
}

impl Theory {
    pub fn effects_of(&self, action: &str) -> &[Effect] {
        &self.effects.iter().find(|entry| entry.0 == action).expect("an action").1
    }
}
