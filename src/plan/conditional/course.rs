//! What it means for a program to take the steps of a policy. Planning and online execution each have their own answer.

use crate::error::{Error, Result};
use crate::goal::Problem;
use crate::logic::Term;
use crate::plan::closure::{Closure, Places, anywhere, places_after};
use crate::plan::effort::Effort;
use crate::plan::guide::Guide;
use crate::plan::successors::{Edge, Graph, Node};
use crate::program::{EachWorld, Interpreter, Program, Scope};
use crate::projection::Situation;
use crate::theory::Act;

/// A situation, and where the program is in it.
#[derive(Clone)]
pub struct Position {
    pub situation: Situation,
    pub places: Places,
}

impl Position {
    pub fn of(situation: Situation, program: Program) -> Position {
        Position { situation, places: Places::from_slice(&[(program, Term::TRUE)]) }
    }

    pub fn asks_known(&self, interpreter: &Interpreter) -> bool {
        self.places.iter().any(|place| interpreter.asks_known(place.0))
    }
}

pub(crate) trait Course {
    type Step: Clone + PartialEq;
    /// Whether the worlds of one position may be in different places.
    const JOINS_PLACES: bool;

    fn act(step: &Self::Step) -> Option<&Act>;

    /// The steps that are known to be legal, each with the places after it.
    fn steps(&mut self, interpreter: &mut Interpreter, at: &Position) -> Result<Vec<(Self::Step, Places)>>;

    /// A regressed condition under which the step is legal, and the places after it.
    fn take(&mut self, interpreter: &mut Interpreter, at: &Position, step: &Self::Step) -> Result<(Term, Places)>;

    /// A regressed condition under which the program can stop.
    fn can_stop(&mut self, interpreter: &mut Interpreter, at: &Position) -> Result<Term>;

    /// Whether `take` and `can_stop` ask nothing of the knowledge, which then need not be consistent.
    fn only_regresses(&self) -> bool {
        false
    }
}

/// Each world may go its own way through the program, as it may under a plan that is a sequence.
pub struct EveryWorld {
    /// The program as a goal, if it is one.
    pub problem: Option<Problem>,
    pub(super) effort: Effort,
    /// The most actions that a branch may have.
    pub(super) horizon: u32,
    /// False if more effort would show more steps.
    pub(super) is_complete: bool,
    /// Why some steps were left out.
    pub(super) gave_up: Option<Error>,
}

impl EveryWorld {
    pub fn new(interpreter: &mut Interpreter, program: Program) -> EveryWorld {
        let problem = Problem::of(interpreter, program);
        EveryWorld { problem, effort: Effort::FIRST, horizon: u32::MAX, is_complete: true, gave_up: None }
    }

    pub(super) fn closure(&mut self, interpreter: &mut Interpreter, at: &Position) -> Result<Closure> {
        let scope = Scope { horizon: self.horizon, ..Scope::at(at.situation) };
        let closure = Closure::of(interpreter, &at.places, scope, self.effort, &mut EachWorld::default())?;
        self.is_complete &= closure.is_complete;
        self.gave_up = self.gave_up.take().or(closure.gave_up.clone());
        Ok(closure)
    }

    /// One value for the numbers that an edge leaves open: one that ends the plan if any does, or else any that fits.
    fn with_numbers(&mut self, graph: &mut Graph, from: &Node, edge: &Edge) -> Result<Option<Act>> {
        self.gave_up.get_or_insert_with(|| {
            Error::undecided("an action takes any of endlessly many numbers, and only one was tried at each step")
        });
        let Some(next) = graph.follow(from, edge)? else { return Ok(None) };
        let there = Position { situation: next.situation, places: next.key.places.clone() };
        let wishes = [self.closure(graph.interpreter, &there)?.can_stop, anywhere(graph.interpreter, &there.places)];
        for wish in wishes {
            if let Some(values) = graph.instance_or_give_up(&next, wish)? {
                return Ok(graph.ground(std::slice::from_ref(&edge.act), &values).pop());
            }
        }
        Ok(None)
    }
}

impl Course for EveryWorld {
    type Step = Act;
    const JOINS_PLACES: bool = true;

    fn act(step: &Act) -> Option<&Act> {
        Some(step)
    }

    fn steps(&mut self, interpreter: &mut Interpreter, at: &Position) -> Result<Vec<(Act, Places)>> {
        let (closure, mut steps) = (self.closure(interpreter, at)?, Vec::new());
        let mut graph = Graph::new(interpreter, self.effort, false, Guide::new(false));
        let mut node = graph.root(at.situation, Program::NIL);
        node.key.places = at.places.clone();
        for edge in graph.merged_edges(&node, &closure.moves)? {
            if edge.act.is_ground() {
                steps.push((edge.act, edge.places));
            } else if let Some(act) = self.with_numbers(&mut graph, &node, &edge)? {
                let knowledge = at.situation.knowledge;
                let places = places_after(graph.interpreter, knowledge, &act, &closure.moves, Places::new())?;
                steps.push((act, places));
            }
        }
        Ok(steps)
    }

    fn take(&mut self, interpreter: &mut Interpreter, at: &Position, act: &Act) -> Result<(Term, Places)> {
        if let Some(problem) = &self.problem {
            return Ok((problem.allows(&mut interpreter.projector, at.situation, act)?, at.places.clone()));
        }
        let moves = self.closure(interpreter, at)?.moves;
        let places = places_after(interpreter, at.situation.knowledge, act, &moves, Places::new())?;
        Ok((anywhere(interpreter, &places), places))
    }

    fn can_stop(&mut self, interpreter: &mut Interpreter, at: &Position) -> Result<Term> {
        match &self.problem {
            Some(problem) => interpreter.projector.regress(at.situation, problem.goal, &[]),
            None => Ok(self.closure(interpreter, at)?.can_stop),
        }
    }

    fn only_regresses(&self) -> bool {
        self.problem.is_some()
    }
}
