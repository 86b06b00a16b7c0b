//! `search sensing` looks for a policy of steps, each known to be legal when it is taken, whose every branch comes to
//! where the block is known to be final. The idea is that of De Giacomo, Lespérance, Levesque and Sardiña, "On the
//! Semantics of Deliberation in IndiGolog", KR 2002.

use indexmap::IndexMap;

use super::finder::Past;
use super::path::Stride;
use crate::error::{Error, Result};
use crate::logic::Term;
use crate::online::control::following::Following;
use crate::online::control::known::{known_step, narrow};
use crate::plan::conditional::{self, Course, EveryWorld, Places, Position};
use crate::policy::{Demand, Verdict};
use crate::program::{Block, EachWorld, Interpreter, Program, Scope, Transition};
use crate::projection::Situation;
use crate::theory::{Act, CodeId};

/// How many remaining programs are followed through silent steps, or along what a block has done.
const MAX_RETRACED: usize = 20_000;

/// What a block keeps between its steps.
#[derive(Clone)]
pub enum Plan {
    /// For a block that only iterates toward a test. The steps to each action are found as it comes.
    OfActions(Following<Act>),
    OfSteps(Following<Turn>),
}

/// A step as a policy names it. What remains may hold other values on each way to it, unless they are constants.
#[derive(Clone, PartialEq)]
pub struct Turn {
    origin: Option<CodeId>,
    act: Option<Act>,
    /// The remaining program with its values blanked, and those that are constants.
    shape: Program,
    values: Vec<Option<Term>>,
}

/// The steps that a run could take.
struct KnownSteps {
    running: bool,
    /// The first configuration in which a condition was unknown.
    doubt: Option<(Program, Situation)>,
    gave_up: Option<Error>,
}

pub enum Sought {
    /// The strides up to the plan's next step, the first last. Taking them all advances it.
    Path(Vec<Stride>, Option<Plan>),
    /// With a configuration in which a condition was unknown, if one was.
    None(Option<(Program, Situation)>),
}

impl Plan {
    pub fn advance(&mut self, around: [Situation; 2]) {
        match self {
            Plan::OfActions(plan) => plan.advance(around),
            Plan::OfSteps(plan) => plan.advance(around),
        }
    }
}

fn taken_apart(interpreter: &mut Interpreter, program: Program) -> (Program, Vec<Term>) {
    let mut values = Vec::new();
    let shape = interpreter.map_values(program, &|_, _| true, &mut |_, value| {
        values.push(value);
        Term::ZERO
    });
    (shape, values)
}

impl KnownSteps {
    fn scope(&self, situation: Situation) -> Scope {
        Scope { running: self.running, ..Scope::at(situation) }
    }

    fn listed(&mut self, interpreter: &mut Interpreter, now: Situation, program: Program) -> Result<Vec<Transition>> {
        let transitions = interpreter.transitions(program, self.scope(now), &mut EachWorld::default())?;
        if !transitions.is_complete {
            let why = "in a `search sensing` block, a procedure keeps calling itself before any step";
            self.gave_up.get_or_insert(Error::undecided(why));
        }
        Ok(transitions.list)
    }

    fn known(&mut self, interpreter: &mut Interpreter, now: Situation, program: Program) -> Result<Vec<Transition>> {
        let mut known = Vec::new();
        for step in self.listed(interpreter, now, program)? {
            let (condition, chooses) = (step.condition, !step.chosen.is_empty());
            match known_step(interpreter, now.knowledge, step)? {
                Some(step) => {
                    let why =
                        || Error::undecided("`search sensing` tries one value of a pick that has too many to list");
                    self.gave_up = self.gave_up.take().or(chooses.then(why));
                    known.push(step);
                }
                None => self.note_doubt(interpreter, now, program, condition)?,
            }
        }
        Ok(known)
    }

    fn note_doubt(&mut self, all: &mut Interpreter, now: Situation, program: Program, condition: Term) -> Result<()> {
        if self.doubt.is_none() && all.projector.is_possible(now.knowledge, condition)? {
            self.doubt = Some((program, now));
        }
        Ok(())
    }

    /// The step that is known to be this turn.
    fn step_for(&mut self, interpreter: &mut Interpreter, at: &Position, turn: &Turn) -> Result<Option<Transition>> {
        let (mut steps, knowledge) = (self.listed(interpreter, at.situation, at.places[0].0)?, at.situation.knowledge);
        steps.retain(|step| step.origin == turn.origin);
        for step in steps {
            let Some(step) = known_step(interpreter, knowledge, step)?.filter(|step| step.act == turn.act) else {
                continue;
            };
            let (shape, values) = taken_apart(interpreter, step.next);
            if shape == turn.shape {
                let terms = &mut interpreter.projector.terms;
                let pairs = values.iter().zip(&turn.values);
                let equations = Vec::from_iter(pairs.filter_map(|(&own, &named)| Some(terms.eq(own, named?))));
                let is_it = terms.and(equations);
                if interpreter.projector.is_known(knowledge, is_it)? {
                    return Ok(Some(step));
                }
            }
        }
        Ok(None)
    }

    /// Silent steps and then this action, or with none, to where the program is final. The first is last.
    fn path_to(&mut self, all: &mut Interpreter, at: &Position, act: Option<&Act>) -> Result<Option<Vec<Stride>>> {
        let (now, mut visits) = (at.situation, IndexMap::<_, Option<(usize, Stride)>>::from([(at.places[0].0, None)]));
        for from in 0..MAX_RETRACED {
            let Some((&program, _)) = visits.get_index(from) else { break };
            let mut last = None;
            for mut step in self.listed(all, now, program)? {
                if step.act.is_none() || act.is_some_and(|act| narrow(all, &mut step, act)) {
                    match known_step(all, now.knowledge, step)? {
                        Some(step) if step.act.is_some() => last = last.or(Some(Stride::from(step))),
                        Some(step) => _ = visits.entry(step.next).or_insert(Some((from, step.into()))),
                        None => {}
                    }
                }
            }
            let is_final =
                if act.is_none() && from > 0 { all.finality(program, self.scope(now))? } else { Term::FALSE };
            if last.is_some() || all.projector.is_known(now.knowledge, is_final)? {
                let back = std::iter::successors(visits[from].as_ref(), |(earlier, _)| visits[*earlier].as_ref());
                return Ok(Some(last.into_iter().chain(back.map(|way| way.1.clone())).collect()));
            }
        }
        Ok(None)
    }

    /// The remaining programs that the original can have after what the block has done.
    fn retraced(
        &mut self,
        all: &mut Interpreter,
        original: Program,
        trail: &[Past],
        now: Situation,
    ) -> Result<Vec<Program>> {
        let (mut met, mut at) = (indexmap::IndexSet::from([(0, original)]), 0);
        while let Some(&(passed, program)) = met.get_index(at).filter(|_| at < MAX_RETRACED) {
            at += 1;
            let Some(Past { situation, own }) = trail.get(passed) else { continue };
            met.extend(own.is_none().then_some((passed + 1, program)));
            let then = all.projector.in_hindsight(*situation, now.knowledge);
            for mut step in self.listed(all, then, program)? {
                if step.act.is_none() || own.as_ref().is_some_and(|own| narrow(all, &mut step, own)) {
                    let step = known_step(all, now.knowledge, step)?;
                    met.extend(step.map(|step| (passed + usize::from(step.act.is_some()), step.next)));
                }
            }
        }
        Ok(met.into_iter().filter(|way| way.0 == trail.len()).map(|way| way.1).collect())
    }

    /// The plan with the strides to its next step, if it still works and has one.
    fn go_on(&mut self, all: &mut Interpreter, at: &Position, mut plan: Plan) -> Result<Option<(Vec<Stride>, Plan)>> {
        let path = match &mut plan {
            Plan::OfActions(plan) => {
                let mut course = EveryWorld::new(all, at.places[0].0);
                let Some(node) = plan.next(all, &mut course, at)? else { return Ok(None) };
                self.path_to(all, at, node.step.as_ref())?
            }
            Plan::OfSteps(plan) => {
                let Some(turn) = plan.next(all, self, at)?.and_then(|node| node.step.as_ref()) else { return Ok(None) };
                self.step_for(all, at, turn)?.map(|step| vec![step.into()])
            }
        };
        Ok(path.map(|path| (path, plan)))
    }

    fn plan_anew(&mut self, all: &mut Interpreter, at: &Position) -> Result<Option<(Vec<Stride>, Plan)>> {
        if EveryWorld::new(all, at.places[0].0).problem.is_some() {
            match conditional::any_plan(all, at.situation, at.places[0].0)? {
                Verdict::Found { graph, .. } => {
                    if let found @ Some(_) =
                        self.go_on(all, at, Plan::OfActions(Following::new(graph, at.situation)))?
                    {
                        return Ok(found);
                    }
                }
                Verdict::None(_) => {
                    self.doubt.get_or_insert((at.places[0].0, at.situation));
                    return Ok(None);
                }
                Verdict::GaveUp => {}
            }
        }
        let (verdict, doubt) = conditional::search(all, self, (at, true), Demand::default())?;
        let found = match verdict {
            Verdict::Found { graph, .. } if conditional::holds(all, self, (&graph, graph.start()), at, true)? => {
                self.go_on(all, at, Plan::OfSteps(Following::new(graph, at.situation)))?
            }
            Verdict::None(_) if doubt.is_none() => return Ok(None),
            _ => None,
        };
        if found.is_none() {
            let why =
                || Error::undecided("no way to finish a `search sensing` block was found, and none was ruled out");
            self.gave_up.get_or_insert(doubt.unwrap_or_else(why));
        }
        Ok(found)
    }
}

impl Course for KnownSteps {
    type Step = Turn;
    const JOINS_PLACES: bool = false;

    fn act(turn: &Turn) -> Option<&Act> {
        turn.act.as_ref()
    }

    fn steps(&mut self, interpreter: &mut Interpreter, at: &Position) -> Result<Vec<(Turn, Places)>> {
        let steps = self.known(interpreter, at.situation, at.places[0].0)?;
        let turn = |Transition { origin, act, next, .. }| {
            let (shape, values) = taken_apart(interpreter, next);
            let values = values.into_iter().map(|value| value.is_constant().then_some(value)).collect();
            (Turn { origin, act, shape, values }, Position::of(at.situation, next).places)
        };
        Ok(steps.into_iter().map(turn).collect())
    }

    fn take(&mut self, interpreter: &mut Interpreter, at: &Position, turn: &Turn) -> Result<(Term, Places)> {
        let next = self.step_for(interpreter, at, turn)?.map(|step| Position::of(at.situation, step.next).places);
        Ok((Term::bool(next.is_some()), next.unwrap_or_default()))
    }

    fn can_stop(&mut self, interpreter: &mut Interpreter, at: &Position) -> Result<Term> {
        let (program, now) = (at.places[0].0, at.situation);
        let is_final = interpreter.finality(program, self.scope(now))?;
        if !interpreter.projector.is_known(now.knowledge, is_final)? {
            self.note_doubt(interpreter, now, program, is_final)?;
        }
        Ok(is_final)
    }
}

/// Goes on with the block's old plan, or plans from where it stands, or from its beginning along its trail.
pub fn seek(
    interpreter: &mut Interpreter,
    block: Block,
    scope: Scope,
    old: Option<Plan>,
    trail: Option<&[Past]>,
) -> Result<Sought> {
    if interpreter.projector.theory.has_time || interpreter.takes_time(block.original) {
        return Err(Error::undecided("`search sensing` does not cover waits and durative actions"));
    } else if !interpreter.free_vars(block.rest).is_empty() {
        return Err(Error::undecided(
            "`search sensing` cannot choose for a pick around it that has too many values to list",
        ));
    }
    let (mut steps, now) = (KnownSteps { running: scope.running, doubt: None, gave_up: None }, scope.situation);
    let here = Position::of(now, block.rest);
    let mut found = old.map(|plan| steps.go_on(interpreter, &here, plan)).transpose()?.flatten();
    if found.is_none() {
        found = steps.plan_anew(interpreter, &here)?;
    }
    let is_final = steps.can_stop(interpreter, &here)?;
    if let Some(trail) = trail.filter(|_| found.is_none())
        && !interpreter.projector.is_known(now.knowledge, is_final)?
    {
        for next in steps.retraced(interpreter, block.original, trail, now)?.into_iter().filter(|&it| it != block.rest)
        {
            let jump = Stride { origin: None, values: Default::default(), act: None, next, effort: 1 };
            let there = Position::of(now, next);
            if let Some((path, plan)) = steps.plan_anew(interpreter, &there)? {
                return Ok(Sought::Path([path, vec![jump]].concat(), Some(plan)));
            }
            let is_final = steps.can_stop(interpreter, &there)?;
            if interpreter.projector.is_known(now.knowledge, is_final)? {
                return Ok(Sought::Path(vec![jump], None));
            }
        }
    }
    match found {
        Some((path, plan)) => Ok(Sought::Path(path, Some(plan))),
        None => steps.gave_up.map_or(Ok(Sought::None(steps.doubt)), Err),
    }
}
