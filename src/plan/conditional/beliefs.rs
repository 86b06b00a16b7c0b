//! The beliefs that a program's own steps lead to, held as regressed situations. This applies to every theory and every
//! program, and has next to no heuristic.

use std::rc::Rc;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use super::check::holds;
use super::course::{Course, Position};
use super::results;
use crate::error::{Error, Result};
use crate::logic::Term;
use crate::plan::closure::Places;
use crate::plan::effort::Effort;
use crate::plan::guide::Guide;
use crate::plan::successors;
use crate::policy::{self, Case, Demand, END, Graph, Manner, Move, Space, Verdict};
use crate::program::{Interpreter, Program};
use crate::projection::Situation;
use crate::theory::Act;

const MANNER: Manner = Manner { patience: 400, reach: 24, is_pessimistic: false, is_blind: true };
/// How many of the latest plans for the same remaining programs are tried on a belief.
const MAX_CANDIDATES: usize = 12;
/// Keeps the search to a few gigabytes.
const MAX_BELIEFS: usize = 4_000_000;

/// The same for beliefs that have the same future.
#[derive(PartialEq, Eq, Hash)]
struct Key {
    /// Without what the last result told, which may speak of the depth.
    identity: Situation,
    places: Places,
    told: Option<(Act, Case)>,
    must_move: bool,
}

struct Entry<S> {
    situation: Situation,
    moves: Option<Rc<[Move<usize, S>]>>,
}

struct Beliefs<'a, C: Course> {
    interpreter: &'a mut Interpreter,
    course: &'a mut C,
    entries: IndexMap<Key, Entry<C::Step>, FxBuildHasher>,
    /// The nodes made for beliefs with these remaining programs.
    nodes: FxHashMap<SmallVec<[Program; 1]>, Vec<usize>>,
    checked: FxHashMap<(usize, usize), bool>,
    comparisons: Vec<Term>,
    /// Until it first fails.
    tabulates: bool,
    /// Whether one result stands for each cell of tests. A plan then means nothing, but finding none does.
    samples: bool,
    /// Why finding no plan would not show that there is none, if tests stood in for results.
    doubt_of_tests: Option<Error>,
    /// The same for any other reason.
    doubt: Option<Error>,
}

/// Searches from a position. With `must_move`, the policy has a step even if the program can stop there. Also gives why
/// a better policy, or any, may have been missed.
pub fn search<C: Course>(
    interpreter: &mut Interpreter,
    course: &mut C,
    (start, must_move): (&Position, bool),
    demand: Demand,
) -> Result<(Verdict<C::Step>, Option<Error>)> {
    let mut beliefs = Beliefs::new(interpreter, course, start, must_move);
    let verdict = policy::search(&mut beliefs, &0, demand, MANNER)?;
    let (mut doubt, doubt_of_tests) = (beliefs.doubt, beliefs.doubt_of_tests);
    let better = match &verdict {
        Verdict::Found { graph, .. } if demand.shortest => graph.depth().checked_sub(1).map(Some),
        Verdict::None(_) => Some(demand.max_depth),
        _ => None,
    };
    if let Some(max_depth) = better.filter(|_| doubt.is_none() && doubt_of_tests.is_some()) {
        let mut sampled = Beliefs { samples: true, ..Beliefs::new(interpreter, course, start, must_move) };
        doubt = match policy::search(&mut sampled, &0, Demand { shortest: false, max_depth }, MANNER)? {
            Verdict::None(_) => sampled.doubt,
            _ => doubt_of_tests,
        };
    }
    Ok((verdict, doubt))
}

impl<'a, C: Course> Beliefs<'a, C> {
    fn new(interpreter: &'a mut Interpreter, course: &'a mut C, start: &Position, must_move: bool) -> Self {
        let identity = interpreter.projector.identity(start.situation);
        let key = Key { identity, places: start.places.clone(), told: None, must_move };
        let (nodes, checked, samples, doubt_of_tests, doubt) = Default::default();
        Beliefs {
            comparisons: start.places.iter().flat_map(|place| results::comparisons(interpreter, place.0)).collect(),
            entries: IndexMap::from_iter([(key, Entry { situation: start.situation, moves: None })]),
            interpreter,
            course,
            nodes,
            checked,
            tabulates: true,
            samples,
            doubt_of_tests,
            doubt,
        }
    }

    fn key(&self, belief: usize) -> &Key {
        self.entries.get_index(belief).expect("a belief of this search").0
    }

    fn position(&self, belief: usize) -> Position {
        Position { situation: self.entries[belief].situation, places: self.key(belief).places.clone() }
    }

    fn programs(&self, belief: usize) -> SmallVec<[Program; 1]> {
        self.key(belief).places.iter().map(|place| place.0).collect()
    }

    fn intern(&mut self, key: Key, situation: Situation) -> usize {
        let entry = self.entries.entry(key);
        let index = entry.index();
        entry.or_insert(Entry { situation, moves: None });
        index
    }

    /// `None` if the step's action shows a fault or leaves no world.
    fn follow(&mut self, from: usize, step: C::Step, mut places: Places) -> Result<Option<Move<usize, C::Step>>> {
        let (before, Key { identity, told, .. }) = (self.entries[from].situation, self.key(from));
        let Some(act) = C::act(&step).cloned() else {
            let key = Key { identity: *identity, places, told: told.clone(), must_move: false };
            return Ok(Some(Move { step, whole: Some(self.intern(key, before)), branches: Vec::new() }));
        };
        let has_learned = before.knowledge != identity.knowledge;
        if let Err(fault) = self.interpreter.projector.check_faults(before, &act, Term::TRUE) {
            self.doubt.get_or_insert(fault);
            return self.interpreter.projector.check_limits().map(|()| None);
        }
        let Some(mut after) = self.interpreter.projector.successor(before, &act)? else { return Ok(None) };
        let has_grown = has_learned || after.has_unknown_writes || places.iter().any(|place| !place.1.is_constant());
        if self.tabulates && has_grown {
            let mut graph = successors::Graph::new(self.interpreter, Effort::FIRST, false, Guide::new(false));
            self.tabulates = graph.normalize(&mut after, &mut places)?;
        }
        // Knowing more can only help, unless the program asks what is known.
        let may_ignore = !places.iter().any(|place| self.interpreter.asks_known(place.0));
        let Some(cases) = self.cases(after.situation, &act, may_ignore)? else { return Ok(None) };
        let key = |told| Key { identity: after.identity, places: places.clone(), told, must_move: false };
        let whole = (may_ignore || cases.is_empty()).then(|| self.intern(key(None), after.situation));
        let branch = |(case, situation)| (case, self.intern(key(Some((act.clone(), case))), situation));
        Ok(Some(Move { step, whole, branches: cases.into_iter().map(branch).collect() }))
    }

    /// Empty if the result tells nothing that a policy could use. `None` if the action must be left out.
    fn cases(&mut self, after: Situation, act: &Act, may_ignore: bool) -> Result<Option<Vec<(Case, Situation)>>> {
        let projector = &mut self.interpreter.projector;
        let Some(sensed) = projector.sensed_by(after, act)? else { return Ok(Some(Vec::new())) };
        let case_of = |projector: &mut crate::projection::Projector, value| {
            let is_it = projector.terms.eq(sensed, value);
            (Case::Result(value), projector.assume_possible(after, is_it))
        };
        if let Some(mut values) = results::values(projector, after, sensed)? {
            values.truncate(if values.len() > 1 { values.len() } else { 0 });
            return Ok(Some(values.into_iter().map(|value| case_of(projector, value)).collect()));
        }
        let why = format!("`{}` has too many results to list", projector.show_act(act));
        if !may_ignore {
            self.doubt.get_or_insert(Error::undecided(why + ", and the program asks what is `known`"));
            return Ok(None);
        }
        let doubt = Error::undecided(why + ", and tests on them may not tell all that a plan could use");
        let mut cells = results::cells(projector, after, act, &self.comparisons)?;
        if !self.samples {
            self.doubt_of_tests.get_or_insert(doubt);
            cells.truncate(if cells.len() > 1 { cells.len() } else { 0 });
            return Ok(Some(cells.into_iter().map(|(test, situation)| (Case::Test(test), situation)).collect()));
        }
        let mut cases = Vec::new();
        for (_, situation) in cells {
            cases.extend(projector.some_value(situation.knowledge, sensed)?.map(|value| case_of(projector, value)));
        }
        if cases.is_empty() {
            self.doubt.get_or_insert(doubt);
        }
        Ok(Some(cases))
    }
}

impl<C: Course> Space for Beliefs<'_, C> {
    type Belief = usize;
    type Step = C::Step;

    fn moves(&mut self, &belief: &usize, _: bool) -> Result<Rc<[Move<usize, C::Step>]>> {
        self.interpreter.projector.tick()?;
        if let Some(moves) = &self.entries[belief].moves {
            return Ok(Rc::clone(moves));
        } else if self.entries.len() > MAX_BELIEFS {
            return Err(Error::undecided(format!("no conditional plan among {MAX_BELIEFS} beliefs")));
        }
        let (position, mut moves) = (self.position(belief), Vec::new());
        for (step, places) in self.course.steps(self.interpreter, &position)? {
            moves.extend(self.follow(belief, step, places)?);
        }
        Ok(Rc::clone(self.entries[belief].moves.insert(moves.into())))
    }

    fn serves(&mut self, graph: &Graph<C::Step>, node: usize, &belief: &usize) -> Result<bool> {
        if let Some(&serves) = self.checked.get(&(node, belief)) {
            return Ok(serves);
        }
        let (position, is_idle) = (self.position(belief), node == END && self.key(belief).must_move);
        let serves = !is_idle && holds(self.interpreter, self.course, (graph, node), &position, false)?;
        self.checked.insert((node, belief), serves);
        Ok(serves)
    }

    fn candidates(&mut self, _: &Graph<C::Step>, &belief: &usize) -> Vec<usize> {
        let alike = self.nodes.get(&self.programs(belief)).into_iter().flatten();
        [END].into_iter().chain(alike.rev().take(MAX_CANDIDATES).copied()).collect()
    }

    fn learn(&mut self, graph: &Graph<C::Step>, &belief: &usize) -> Result<()> {
        let programs = self.programs(belief);
        self.nodes.entry(programs).or_default().push(graph.start());
        Ok(())
    }

    fn estimate(&mut self, belief: &usize) -> Result<Option<u64>> {
        Ok(Some(self.fewest_steps(belief)?).filter(|&fewest| fewest < u32::MAX).map(u64::from))
    }

    fn fewest_steps(&mut self, &belief: &usize) -> Result<u32> {
        let places = self.key(belief).places.iter();
        Ok(places.map(|place| self.interpreter.fewest_actions(place.0)).min().unwrap_or(u32::MAX))
    }
}
