//! Theories with chance, and their probabilities in exact fractions, from a list of all states and all steps.
//!
//! A state is a few counters from 0 to 2. The last is rigid, and no fact says what it is.

pub mod policies;

use std::collections::BTreeMap;
use std::fmt::{self, Display};

use indexmap::IndexSet;
use num_rational::BigRational;
use num_traits::{One, Zero};

use super::generate::Dice;
use super::{Halt, Listed};

const COUNTERS: usize = 4;
const UNKNOWN: usize = COUNTERS - 1;
const MOST_CONFIGURATIONS: usize = 250;

pub type State = [usize; COUNTERS];
type Weighted<T> = Vec<(T, BigRational)>;

fn ratio(above: usize, below: usize) -> BigRational {
    BigRational::new(above.into(), below.into())
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Formula {
    Is(usize, usize),
    AtMost(usize, usize),
    Not(Box<Formula>),
    And(Box<[Formula; 2]>),
}

/// In quarters: the first where the formula holds, and else the second.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Odds(Formula, [usize; 2]);

/// An action's clauses. Each way through them changes at most one counter, and senses one formula.
pub enum Clauses {
    Set {
        counter: usize,
        from: usize,
        plus: usize,
        when: Formula,
        senses: Formula,
    },
    Coin(Odds, Box<[Clauses; 2]>),
    /// A counter gets a value other than that of another.
    Even {
        counter: usize,
        unlike: usize,
        senses: Formula,
    },
    Model(Program, Formula),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Program {
    Nil,
    Do(usize),
    Test(Formula),
    Then(Box<[Program; 2]>),
    Choose(Box<[Program; 2]>),
    Concurrent(Box<[Program; 2]>),
    If(Formula, Box<[Program; 2]>),
    While(Formula, Box<Program>),
    Chance(Odds, Box<[Program; 2]>),
}

pub struct Theory {
    /// Each counter but the last starts as 0 with this many quarters, and else as the second number.
    starts: [(usize, usize); UNKNOWN],
    pub actions: Vec<Clauses>,
}

impl Formula {
    /// It reads the first `counters`.
    pub fn random(dice: &mut Dice, counters: usize, depth: usize) -> Formula {
        match dice.between(0, if depth == 0 { 1 } else { 3 }) {
            0 => Formula::Is(dice.between(0, counters - 1), dice.between(0, 2)),
            1 => Formula::AtMost(dice.between(0, counters - 1), dice.between(0, counters - 1)),
            2 => Formula::Not(Formula::random(dice, counters, depth - 1).into()),
            _ => Formula::And([(); 2].map(|()| Formula::random(dice, counters, depth - 1)).into()),
        }
    }

    pub fn holds(&self, state: State) -> bool {
        match self {
            Formula::Is(counter, value) => state[*counter] == *value,
            Formula::AtMost(left, right) => state[*left] <= state[*right],
            Formula::Not(inner) => !inner.holds(state),
            Formula::And(parts) => parts.iter().all(|part| part.holds(state)),
        }
    }
}

impl Odds {
    fn random(dice: &mut Dice, counters: usize) -> Odds {
        let first = dice.between(1, 3);
        Odds(Formula::random(dice, counters, 0), [first, if dice.chance(0.6) { first } else { dice.between(0, 4) }])
    }

    fn of<'a, T>(&self, state: State, parts: &'a [T; 2]) -> Weighted<&'a T> {
        let quarters = self.1[usize::from(!self.0.holds(state))];
        parts
            .iter()
            .zip([quarters, 4 - quarters])
            .filter(|part| part.1 > 0)
            .map(|(part, share)| (part, ratio(share, 4)))
            .collect()
    }
}

impl Clauses {
    fn random(dice: &mut Dice, counters: usize, depth: usize) -> Clauses {
        let (counter, from, senses) =
            (dice.between(0, UNKNOWN - 1), dice.between(0, counters - 1), Formula::random(dice, counters, 1));
        match dice.between(0, 3 + 3 * depth) {
            0 => Clauses::Even { counter, unlike: from, senses },
            1..=3 => Clauses::Set {
                counter,
                from,
                plus: dice.between(0, 2),
                when: Formula::random(dice, counters, 1),
                senses,
            },
            _ => Clauses::Coin(
                Odds::random(dice, counters),
                [(); 2].map(|()| Clauses::random(dice, counters, depth - 1)).into(),
            ),
        }
    }
}

impl Program {
    /// It does the first `actions`, and leaves choices only if it `is_free`.
    pub fn random(dice: &mut Dice, [counters, actions]: [usize; 2], is_free: bool, depth: usize) -> Program {
        let kind = if depth == 0 { 0 } else { dice.between(0, if is_free { 9 } else { 6 }) };
        let part = |dice: &mut Dice| Program::random(dice, [counters, actions], is_free, depth - 1);
        let both = |dice: &mut Dice| Box::new([part(dice), part(dice)]);
        match kind {
            0 => Program::Do(dice.between(0, actions - 1)),
            1 | 2 => Program::Then(both(dice)),
            3 => Program::If(Formula::random(dice, counters, 1), both(dice)),
            4 | 5 => Program::While(Formula::random(dice, counters, 1), part(dice).into()),
            6 => Program::Chance(Odds::random(dice, counters), both(dice)),
            7 => Program::Choose(both(dice)),
            8 => Program::Concurrent(both(dice)),
            _ => Program::Then([Program::Test(Formula::random(dice, counters, 1)), part(dice)].into()),
        }
    }

    fn pair(make: fn(Box<[Program; 2]>) -> Program, parts: [Program; 2]) -> Program {
        match parts {
            [Program::Nil, rest] | [rest, Program::Nil] => rest,
            parts => make(parts.into()),
        }
    }

    fn is_final(&self, state: State) -> bool {
        match self {
            Program::Nil => true,
            Program::Do(_) | Program::Test(_) | Program::Chance(..) => false,
            Program::Then(parts) | Program::Concurrent(parts) => parts.iter().all(|part| part.is_final(state)),
            Program::Choose(parts) => parts.iter().any(|part| part.is_final(state)),
            Program::If(condition, parts) => parts[usize::from(!condition.holds(state))].is_final(state),
            Program::While(condition, body) => !condition.holds(state) || body.is_final(state),
        }
    }
}

type Configuration = (Program, State);

/// Configurations, each with its choices.
struct Graph {
    all: IndexSet<Configuration>,
    choices: Vec<Vec<Weighted<usize>>>,
}

impl Theory {
    /// Also gives how many counters it reads.
    pub fn random(dice: &mut Dice) -> (Theory, usize) {
        let (counters, starts) =
            (dice.between(UNKNOWN, COUNTERS), [(); UNKNOWN].map(|()| (dice.between(1, 4), dice.between(1, 2))));
        let mut theory = Theory { starts, actions: (0..3).map(|_| Clauses::random(dice, counters, 2)).collect() };
        theory
            .actions
            .push(Clauses::Model(Program::random(dice, [counters, 3], false, 2), Formula::random(dice, counters, 1)));
        // A model that may go on for ever is a fault.
        let ends = |state| theory.outcomes(&theory.actions[3], state).is_ok();
        if !theory.starts_with_any_counters().all(ends) {
            theory.actions.pop();
        }
        (theory, counters)
    }

    fn starts_with_any_counters(&self) -> impl Iterator<Item = State> {
        (0..81).map(|code| [code % 3, code / 3 % 3, code / 9 % 3, code / 27])
    }

    /// For each outcome of the initial draws, the states that it leaves open.
    pub fn starts(&self) -> Weighted<[State; 3]> {
        let weight = |state: State| {
            let share = |(&(quarters, other), value)| match value {
                0 => ratio(quarters, 4),
                _ => ratio(if value == other { 4 - quarters } else { 0 }, 4),
            };
            self.starts.iter().zip(state).map(share).product::<BigRational>()
        };
        let drawn = self.starts_with_any_counters().take(27).filter(|&state| !weight(state).is_zero());
        drawn.map(|state| ([0, 1, 2].map(|unknown| [state[0], state[1], state[2], unknown]), weight(state))).collect()
    }

    /// Each next state with what is sensed there.
    fn outcomes(&self, clauses: &Clauses, state: State) -> Listed<Weighted<(State, bool)>> {
        let with = |counter: usize, value, senses: &Formula| {
            let next = std::array::from_fn(|at| if at == counter { value } else { state[at] });
            (next, senses.holds(next))
        };
        Ok(match clauses {
            Clauses::Set { counter, from, plus, when, senses } => {
                vec![(
                    with(*counter, if when.holds(state) { (state[*from] + plus) % 3 } else { state[*counter] }, senses),
                    ratio(1, 1),
                )]
            }
            Clauses::Even { counter, unlike, senses } => (0..3)
                .filter(|&value| value != state[*unlike])
                .map(|value| (with(*counter, value, senses), ratio(1, 2)))
                .collect(),
            Clauses::Coin(odds, parts) => {
                let mut all = Vec::new();
                for (part, share) in odds.of(state, parts) {
                    all.extend(self.outcomes(part, state)?.into_iter().map(|(next, weight)| (next, weight * &share)));
                }
                all
            }
            Clauses::Model(program, senses) => {
                let graph = self.graph([(program.clone(), state)], |_| false)?;
                let ends: IndexSet<State> =
                    graph.all.iter().filter(|one| one.0.is_final(one.1)).map(|one| one.1).collect();
                let chance = |end| graph.values(|one| one.1 == end && one.0.is_final(end), false).swap_remove(0);
                let all: Weighted<_> = ends.into_iter().map(|end| ((end, senses.holds(end)), chance(end))).collect();
                Some(all).filter(|all| all.iter().map(|end| &end.1).sum::<BigRational>().is_one()).ok_or(Halt::Fault)?
            }
        })
    }

    /// The weight of each state at the end of a history, with its results.
    pub fn after(&self, start: State, history: &[(usize, Option<bool>)]) -> Listed<BTreeMap<State, BigRational>> {
        let mut weights = BTreeMap::from([(start, BigRational::one())]);
        for &(action, result) in history {
            for (state, so_far) in std::mem::take(&mut weights) {
                for ((next, sensed), weight) in self.outcomes(&self.actions[action], state)? {
                    if result.is_none_or(|result| result == sensed) {
                        *weights.entry(next).or_default() += weight * &so_far;
                    }
                }
            }
        }
        Ok(weights)
    }

    fn steps(&self, program: &Program, state: State) -> Listed<Vec<Weighted<Configuration>>> {
        let within = |part: &Program, whole: &dyn Fn(Program) -> Program| {
            let put_back = |step: Weighted<Configuration>| {
                step.into_iter().map(|((rest, state), weight)| ((whole(rest), state), weight)).collect()
            };
            Ok(self.steps(part, state)?.into_iter().map(put_back).collect::<Vec<Weighted<_>>>())
        };
        Ok(match program {
            Program::Do(action) => {
                let outcomes = self.outcomes(&self.actions[*action], state)?;
                vec![outcomes.into_iter().map(|((next, _), weight)| ((Program::Nil, next), weight)).collect()]
            }
            Program::Test(condition) if condition.holds(state) => vec![vec![((Program::Nil, state), ratio(1, 1))]],
            Program::Chance(odds, parts) => {
                vec![odds.of(state, parts).into_iter().map(|(part, weight)| ((part.clone(), state), weight)).collect()]
            }
            Program::Then(parts) => {
                let later = if parts[0].is_final(state) { self.steps(&parts[1], state)? } else { vec![] };
                [later, within(&parts[0], &|rest| Program::pair(Program::Then, [rest, parts[1].clone()]))?].concat()
            }
            Program::Choose(parts) => [self.steps(&parts[0], state)?, self.steps(&parts[1], state)?].concat(),
            Program::Concurrent(parts) => {
                let left = within(&parts[0], &|rest| Program::pair(Program::Concurrent, [rest, parts[1].clone()]))?;
                [left, within(&parts[1], &|rest| Program::pair(Program::Concurrent, [parts[0].clone(), rest]))?]
                    .concat()
            }
            Program::If(condition, parts) => self.steps(&parts[usize::from(!condition.holds(state))], state)?,
            Program::While(condition, body) if condition.holds(state) => {
                within(body, &|rest| Program::pair(Program::Then, [rest, program.clone()]))?
            }
            Program::Nil | Program::Test(_) | Program::While(..) => vec![],
        })
    }

    /// A final configuration may stay as it is. Nothing is listed beyond a goal.
    fn graph(
        &self,
        starts: impl IntoIterator<Item = Configuration>,
        is_goal: impl Fn(&Configuration) -> bool,
    ) -> Listed<Graph> {
        let mut graph = Graph { all: starts.into_iter().collect(), choices: Vec::new() };
        while let Some(now @ (program, state)) = &graph.all.get_index(graph.choices.len()).cloned() {
            let mut steps = if is_goal(now) { vec![] } else { self.steps(program, *state)? };
            steps.extend((steps.is_empty() || program.is_final(*state)).then(|| vec![(now.clone(), ratio(1, 1))]));
            let number = |step: Weighted<Configuration>| {
                step.into_iter().map(|(next, weight)| (graph.all.insert_full(next).0, weight)).collect()
            };
            graph.choices.push(steps.into_iter().map(number).collect());
            if graph.all.len() > MOST_CONFIGURATIONS {
                return Err(Halt::TooLarge);
            }
        }
        Ok(graph)
    }

    /// The least and the greatest probability of a configuration with the goal, which `must_end` there.
    pub fn reach(&self, program: &Program, goal: &Formula, must_end: bool) -> Listed<[BigRational; 2]> {
        let is_goal = |(rest, state): &Configuration| goal.holds(*state) && (!must_end || rest.is_final(*state));
        let mut bounds = [BigRational::zero(), BigRational::zero()];
        for (states, weight) in self.starts() {
            let graph = self.graph(states.map(|state| (program.clone(), state)), is_goal)?;
            bounds[0] += graph.values(is_goal, false)[..3].iter().min().unwrap() * &weight;
            bounds[1] += graph.values(is_goal, true)[..3].iter().max().unwrap() * &weight;
        }
        Ok(bounds)
    }
}

impl Graph {
    /// The nodes that may come to the goal whichever of these choices are made.
    fn hopeful<'g>(goals: &[bool], choices: impl Fn(usize) -> &'g [Weighted<usize>]) -> Vec<bool> {
        let mut found = goals.to_vec();
        let leads = |found: &[bool], node| choices(node).iter().all(|choice| choice.iter().any(|next| found[next.0]));
        while let Some(node) = (0..goals.len()).rev().find(|&node| !found[node] && leads(&found, node)) {
            found[node] = true;
        }
        found
    }

    /// Improves one choice for each node until none can be bettered. Each round solves its equations by substitution.
    fn values(&self, is_goal: impl Fn(&Configuration) -> bool, is_greatest: bool) -> Vec<BigRational> {
        let (count, goals) = (self.all.len(), Vec::from_iter(self.all.iter().map(is_goal)));
        let (unavoidable, mut policy) = (Graph::hopeful(&goals, |node| &self.choices[node]), vec![0; count]);
        loop {
            let hopeful = Graph::hopeful(&goals, |node| &self.choices[node][policy[node]..=policy[node]]);
            // A value is a sum over nodes, where `count` stands for 1.
            let mut sums = vec![BTreeMap::<usize, BigRational>::new(); count];
            for node in (0..count).filter(|&node| hopeful[node] && (is_greatest || unavoidable[node])) {
                let next =
                    if goals[node] { vec![(count, ratio(1, 1))] } else { self.choices[node][policy[node]].clone() };
                next.into_iter().for_each(|(to, weight)| *sums[node].entry(to).or_default() += weight);
            }
            for node in (0..count).rev() {
                let leaves = BigRational::one() - sums[node].remove(&node).unwrap_or_default();
                sums[node].values_mut().for_each(|weight| *weight /= &leaves);
                let own = sums[node].clone();
                for sum in &mut sums {
                    let Some(share) = sum.remove(&node) else { continue };
                    own.iter().for_each(|(&to, weight)| *sum.entry(to).or_default() += weight * &share);
                }
            }
            let values: Vec<BigRational> =
                sums.into_iter().map(|mut sum| sum.remove(&count).unwrap_or_default()).collect();
            let earlier = policy.clone();
            for node in (0..count).filter(|&node| !goals[node] && self.choices[node].len() > 1) {
                let worth = |choice: &Weighted<usize>| {
                    choice.iter().map(|(to, weight)| weight * &values[*to]).sum::<BigRational>()
                };
                let is_better = |worth| if is_greatest { worth > values[node] } else { worth < values[node] };
                policy[node] = self.choices[node].iter().map(worth).position(is_better).unwrap_or(policy[node]);
            }
            if policy == earlier {
                return values;
            }
        }
    }
}

impl Display for Formula {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Formula::Is(counter, value) => write!(f, "c({counter}) = {value}"),
            Formula::AtMost(left, right) => write!(f, "c({left}) <= c({right})"),
            Formula::Not(inner) => write!(f, "(not {inner})"),
            Formula::And(parts) => write!(f, "({} and {})", parts[0], parts[1]),
        }
    }
}

impl Display for Odds {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "chance if {} then {}/4 else {}/4", self.0, self.1[0], self.1[1])
    }
}

impl Display for Clauses {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Clauses::Set { counter, from, plus, when, senses } => {
                write!(f, "effect c({counter}) := (c({from}) + {plus}) mod 3 when {when}; senses {senses};")
            }
            Clauses::Coin(odds, parts) => write!(f, "{odds} {{ {} }} else {{ {} }}", parts[0], parts[1]),
            Clauses::Even { counter, unlike, senses } => {
                write!(f, "chance v: Value where v != c({unlike}) {{ effect c({counter}) := v; senses {senses}; }}")
            }
            Clauses::Model(program, senses) => write!(f, "model {{ {program} }} senses {senses};"),
        }
    }
}

impl Display for Program {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Program::Nil => Ok(()),
            Program::Do(action) => write!(f, "a{action};"),
            Program::Test(condition) => write!(f, "test {condition};"),
            Program::Then(parts) => write!(f, "{} {}", parts[0], parts[1]),
            Program::Choose(parts) => write!(f, "choose {{ {} }} or {{ {} }}", parts[0], parts[1]),
            Program::Concurrent(parts) => write!(f, "concurrent {{ {} }} and {{ {} }}", parts[0], parts[1]),
            Program::If(condition, parts) => write!(f, "if {condition} {{ {} }} else {{ {} }}", parts[0], parts[1]),
            Program::While(condition, body) => write!(f, "while {condition} {{ {body} }}"),
            Program::Chance(odds, parts) => write!(f, "{odds} {{ {} }} else {{ {} }}", parts[0], parts[1]),
        }
    }
}

impl Display for Theory {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(f, "sort Counter = 0..{UNKNOWN}; sort Value = 0..2; fluent c(i: Counter): Value;")?;
        for (counter, (quarters, other)) in self.starts.iter().enumerate() {
            writeln!(f, "initially chance {quarters}/4 {{ c({counter}) = 0 }} else {{ c({counter}) = {other} }};")?;
        }
        self.actions.iter().enumerate().try_for_each(|(at, clauses)| writeln!(f, "action a{at} {{ {clauses} }}"))
    }
}
