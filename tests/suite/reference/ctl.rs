//! Checks CTL formulas on the explicit graph of a program's configurations.

use indexmap::IndexSet;

use super::Listed;
use super::ast::{Ctl, Paths, Property, Value};
use super::machine::Machine;
use super::worlds::{State, Worlds};

struct Node {
    state: State,
    is_final: bool,
    is_blocked: bool,
    successors: Vec<usize>,
    /// Those that the whole program can step to, its left side, and its right side.
    own: [Vec<usize>; 3],
}

struct Graph<'t> {
    worlds: &'t Worlds<'t>,
    /// The initial configurations come first.
    nodes: Vec<Node>,
    is_fair: bool,
}

/// Whether a property holds in every initial configuration.
pub fn holds(worlds: &Worlds, property: &Property) -> Listed<bool> {
    Ok(!truths(worlds, property)?.contains(&false))
}

/// Whether it holds, for each initial configuration.
pub fn truths(worlds: &Worlds, property: &Property) -> Listed<Vec<bool>> {
    let graph = Graph::explore(worlds, property)?;
    Ok(graph.label(&property.formula, &[])[..worlds.initial.len()].to_vec())
}

impl<'t> Graph<'t> {
    fn explore(worlds: &'t Worlds<'t>, property: &Property) -> Listed<Self> {
        let theory = worlds.theory;
        let events: Vec<_> =
            theory.all_acts().filter(|act| property.exogenous && theory.actions[act.action].exogenous).collect();
        let mut machine = Machine::new(worlds, &theory.procs[property.program].body);
        let mut reached: IndexSet<_> = worlds.initial.iter().map(|&state| (state, Machine::START)).collect();
        let mut nodes = vec![];
        while let Some(&(state, process)) = reached.get_index(nodes.len()) {
            let steps = machine.steps(state, process)?;
            let mut own: [Vec<usize>; 3] = Default::default();
            for step in steps.iter() {
                for &next in machine.outcomes(state, &step.act)?.iter() {
                    let (to, side) = (reached.insert_full((next, step.to)).0, step.route.first().copied());
                    own[0].push(to);
                    side.filter(|&side| side < 2 && machine.is_split(process)).inspect(|side| own[1 + side].push(to));
                }
            }
            let possible = events.iter().filter(|act| worlds.possible(state, act));
            let is_final = machine.is_final(state, process)?;
            let is_blocked = steps.is_empty() && possible.clone().next().is_none();
            let foreign = possible.map(|act| (Some(act.clone()), process));
            let idle = (is_final || is_blocked).then_some((None, process));
            let mut successors = own[0].clone();
            for (act, to) in foreign.chain(idle) {
                successors.extend(machine.outcomes(state, &act)?.iter().map(|&next| reached.insert_full((next, to)).0));
            }
            nodes.push(Node { state, is_final, is_blocked, successors, own });
        }
        Ok(Graph { worlds, nodes, is_fair: property.fair })
    }

    fn each(&self, test: impl Fn(&Node) -> bool) -> Vec<bool> {
        self.nodes.iter().map(test).collect()
    }

    fn next(&self, paths: Paths, set: &[bool]) -> Vec<bool> {
        self.each(|node| match paths {
            Paths::All => node.successors.iter().all(|&next| set[next]),
            Paths::Some => node.successors.iter().any(|&next| set[next]),
        })
    }

    /// Iterates `goal or (hold and next(set))` from the set that is `start` everywhere.
    fn fixpoint(&self, start: bool, paths: Paths, hold: &[bool], goal: &[bool]) -> Vec<bool> {
        let mut set = self.each(|_| start);
        loop {
            let next = self.next(paths, &set);
            let updated: Vec<_> = (0..set.len()).map(|node| goal[node] || hold[node] && next[node]).collect();
            if updated == set {
                return set;
            }
            set = updated;
        }
    }

    /// Where a path starts that stays in `hold`, and on which again and again each process moves or need not.
    fn staying(&self, hold: &[bool]) -> Vec<bool> {
        let mut set = hold.to_vec();
        loop {
            let goes_on = self.next(Paths::Some, &set);
            let mut kept: Vec<bool> = (0..set.len()).map(|at| set[at] && goes_on[at]).collect();
            for process in 0..if self.is_fair { 3 } else { 0 } {
                let is_served = |node: &Node| {
                    node.is_final || node.own[process].is_empty() || node.own[process].iter().any(|&next| set[next])
                };
                let goals: Vec<bool> =
                    self.nodes.iter().zip(&kept).map(|(node, &kept)| kept && is_served(node)).collect();
                kept = self.fixpoint(false, Paths::Some, &kept, &goals);
            }
            if kept == set {
                return set;
            }
            set = kept;
        }
    }

    /// `AU`: no path leaves `hold` too early, and no fair one misses the goal for ever.
    fn inevitable(&self, hold: &[bool], goal: &[bool]) -> Vec<bool> {
        let missed = self.staying(&goal.iter().map(|holds| !holds).collect::<Vec<_>>());
        self.fixpoint(true, Paths::All, hold, goal)
            .into_iter()
            .zip(missed)
            .map(|(kept, missed)| kept && !missed)
            .collect()
    }

    fn label(&self, formula: &Ctl, scope: &[Value]) -> Vec<bool> {
        let label = |part| self.label(part, scope);
        let pairs = |left, right| label(left).into_iter().zip(label(right));
        match formula {
            Ctl::Holds(e) => self.each(|node| self.worlds.holds(node.state, e, scope)),
            Ctl::Final => self.each(|node| node.is_final),
            Ctl::Deadlock => self.each(|node| node.is_blocked && !node.is_final),
            Ctl::Not(inner) => label(inner).into_iter().map(|holds| !holds).collect(),
            Ctl::And(left, right) => pairs(left, right).map(|(left, right)| left && right).collect(),
            Ctl::Or(left, right) => pairs(left, right).map(|(left, right)| left || right).collect(),
            Ctl::Next(paths, inner) => self.next(*paths, &label(inner)),
            Ctl::Eventually(Paths::All, goal) => self.inevitable(&self.each(|_| true), &label(goal)),
            Ctl::Until(Paths::All, hold, goal) => self.inevitable(&label(hold), &label(goal)),
            Ctl::Globally(Paths::Some, hold) => self.staying(&label(hold)),
            Ctl::Eventually(paths, goal) => self.fixpoint(false, *paths, &self.each(|_| true), &label(goal)),
            Ctl::Globally(paths, hold) => self.fixpoint(true, *paths, &label(hold), &self.each(|_| false)),
            Ctl::Until(paths, hold, goal) => self.fixpoint(false, *paths, &label(hold), &label(goal)),
            Ctl::Forall(sort, inner) => {
                let mut set = self.each(|_| true);
                for scope in self.worlds.theory.bindings(scope, &[*sort]) {
                    for (at, holds) in self.label(inner, &scope).into_iter().enumerate() {
                        set[at] &= holds || !self.worlds.has(self.nodes[at].state, &scope);
                    }
                }
                set
            }
        }
    }
}
