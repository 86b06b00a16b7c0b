//! Online execution in a deterministic theory: only steps that are the same in every world still thought possible.

use std::collections::BTreeSet;

use indexmap::IndexSet;

use super::Listed;
use super::ast::Act;
use super::machine::{Machine, Process, Step};
use super::worlds::State;

/// A configuration for each world. They differ in their states and in the values of their variables.
type Knowledge = BTreeSet<(State, Process)>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ending {
    Finished,
    Stuck,
    /// The language allows more than one way to go on.
    Unspecified,
    /// Still going after `LONGEST_RUN` steps.
    Endless,
}

const LONGEST_RUN: usize = 60;

/// A step with each world's configuration before its action is applied.
struct KnownStep {
    route: Vec<usize>,
    act: Option<Act>,
    moved: Knowledge,
}

impl Machine<'_> {
    fn initial_knowledge(&self) -> Knowledge {
        self.worlds.initial.iter().map(|&state| (state, Machine::START)).collect()
    }

    fn known_final(&self, knowledge: &Knowledge) -> Listed<bool> {
        knowledge.iter().try_fold(true, |all, &(state, process)| Ok(all && self.is_final(state, process)?))
    }

    fn known_steps(&mut self, knowledge: &Knowledge) -> Listed<Vec<KnownStep>> {
        let &(state, process) = knowledge.first().expect("the hidden world is always thought possible");
        let mut known = vec![];
        'candidates: for Step { route, act, .. } in self.steps(state, process)?.iter().cloned() {
            if act.as_ref().is_some_and(|act| !act.has_name()) {
                continue;
            }
            let mut moved = Knowledge::new();
            for &(state, process) in knowledge {
                self.spend()?;
                match self.steps(state, process)?.iter().find(|step| step.route == route && step.act == act) {
                    Some(step) => moved.insert((state, step.to)),
                    None => continue 'candidates,
                };
            }
            known.push(KnownStep { route, act, moved });
        }
        Ok(known)
    }

    /// Whether, ahead of `chosen`, every world has a step with one action and one remainder, by routes of its own.
    /// Such steps may or may not count as one step that is known to be legal.
    fn may_merge(&mut self, knowledge: &Knowledge, chosen: Option<&KnownStep>) -> Listed<bool> {
        let lists = knowledge.iter().map(|&(state, process)| self.steps(state, process)).collect::<Listed<Vec<_>>>()?;
        let is_ahead = |step: &&Step| chosen.is_none_or(|chosen| chosen.route != step.route);
        let alike = |one: &Step, other: &Step| one.act == other.act && self.look_alike(one.to, other.to);
        let mut ahead = lists.iter().flat_map(|steps| steps.iter().take_while(is_ahead));
        Ok(ahead.any(|step| lists.iter().all(|steps| steps.iter().any(|other| alike(step, other)))))
    }

    fn perform(&self, knowledge: &Knowledge, act: &Option<Act>) -> Listed<Knowledge> {
        knowledge.iter().map(|&(state, process)| Ok((self.sole_outcome(state, act)?, process))).collect()
    }

    /// Runs a program without `search` in the world that starts in `hidden`. An event is due at a history's length.
    pub fn run(&mut self, mut hidden: State, events: &[(usize, Act)]) -> Listed<(Vec<Act>, Ending)> {
        let mut knowledge = self.initial_knowledge();
        let mut events = events.iter().peekable();
        let mut done = vec![];
        for _ in 0..LONGEST_RUN {
            let due = events.peek().is_some_and(|event| event.0 <= done.len());
            if self.known_final(&knowledge)? {
                return Ok((done, if due { Ending::Unspecified } else { Ending::Finished }));
            }
            let step = if due { None } else { self.known_steps(&knowledge)?.into_iter().next() };
            let running = |knowledge: &Knowledge| knowledge.iter().any(|at| self.interrupts_are_running(at.1));
            let stops_interrupts = step.as_ref().is_some_and(|step| running(&knowledge) && !running(&step.moved));
            if stops_interrupts && events.peek().is_some() || !due && self.may_merge(&knowledge, step.as_ref())? {
                return Ok((done, Ending::Unspecified));
            }
            let (act, moved) = match step {
                Some(step) => (step.act, step.moved),
                None => match events.next() {
                    Some((_, event)) => (Some(event.clone()), knowledge),
                    None => return Ok((done, Ending::Stuck)),
                },
            };
            knowledge = self.perform(&moved, &act)?;
            hidden = self.sole_outcome(hidden, &act)?;
            if let Some(act) = act {
                knowledge.retain(|&(state, _)| self.worlds.result(state, &act) == self.worlds.result(hidden, &act));
                done.push(act);
            }
        }
        Ok((done, Ending::Endless))
    }

    /// How a run can stand after `acts` if it takes any known steps, and not just the first. Empty if none does them.
    pub fn endings(&mut self, mut hidden: State, acts: &[Act]) -> Listed<Vec<Ending>> {
        let (mut reached, mut endings) = (IndexSet::from([self.initial_knowledge()]), vec![]);
        for next in acts.iter().cloned().map(Some).chain([None]) {
            let (mut visited, mut after) = (0, IndexSet::new());
            hidden = self.sole_outcome(hidden, &next)?;
            while let Some(knowledge) = reached.get_index(visited).cloned() {
                visited += 1;
                if self.known_final(&knowledge)? {
                    endings.extend(next.is_none().then_some(Ending::Finished));
                    continue;
                }
                let steps = self.known_steps(&knowledge)?;
                endings.extend(self.merges_unknown_steps(&knowledge, &steps)?.then_some(Ending::Unspecified));
                let mut is_stuck = steps.is_empty();
                for KnownStep { act, moved, .. } in steps {
                    match &act {
                        // A run gives up on tests that go round.
                        None => is_stuck |= reached.insert_full(moved).0 < visited,
                        Some(_) if next.is_none() => endings.push(Ending::Endless),
                        Some(done) if act == next => {
                            let mut knowledge = self.perform(&moved, &act)?;
                            knowledge.retain(|at| self.worlds.result(at.0, done) == self.worlds.result(hidden, done));
                            after.insert(knowledge);
                        }
                        Some(_) => {}
                    }
                }
                endings.extend((is_stuck && next.is_none()).then_some(Ending::Stuck));
            }
            reached = after;
        }
        Ok(endings)
    }

    /// Whether every world has a step with one action and one remainder, which no known step has.
    fn merges_unknown_steps(&mut self, knowledge: &Knowledge, known: &[KnownStep]) -> Listed<bool> {
        let lists = knowledge.iter().map(|&(state, process)| self.steps(state, process)).collect::<Listed<Vec<_>>>()?;
        let alike = |step: &Step, act: &Option<Act>, to| step.act == *act && self.look_alike(step.to, to);
        let is_known = |step| known.iter().any(|it| it.moved.iter().any(|at| alike(step, &it.act, at.1)));
        let is_common = |step| lists.iter().all(|steps| steps.iter().any(|it| alike(step, &it.act, it.to)));
        Ok(lists[0].iter().any(|step| !is_known(step) && is_common(step)))
    }

    /// Whether known steps lead to where the program is known to be final, whatever they sense.
    pub fn has_known_policy(&mut self) -> Listed<bool> {
        let depth = super::policies::least_depth(self.initial_knowledge(), |knowledge| {
            if self.known_final(knowledge)? {
                return Ok(None);
            }
            let mut moves = vec![];
            for KnownStep { act, moved, .. } in self.known_steps(knowledge)? {
                let mut parts = std::collections::BTreeMap::<_, Knowledge>::new();
                for world in self.perform(&moved, &act)? {
                    parts
                        .entry(act.as_ref().and_then(|act| self.worlds.result(world.0, act)))
                        .or_default()
                        .insert(world);
                }
                moves.push(parts.into_values().collect());
            }
            Ok(Some(moves))
        });
        Ok(depth?.is_some())
    }

    /// Whether some path of known steps, which learns nothing on the way, ends where the program is known to be final.
    pub fn has_known_path(&mut self) -> Listed<bool> {
        let mut reached = IndexSet::from([self.initial_knowledge()]);
        let mut visited = 0;
        while let Some(knowledge) = reached.get_index(visited).cloned() {
            visited += 1;
            if self.known_final(&knowledge)? {
                return Ok(true);
            }
            for step in self.known_steps(&knowledge)? {
                reached.insert(self.perform(&step.moved, &step.act)?);
            }
        }
        Ok(false)
    }
}
