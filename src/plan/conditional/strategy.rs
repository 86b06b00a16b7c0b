//! Chooses the search for a conditional plan, and checks what it finds. Heuristic search comes first where the program
//! is a goal. Where that cannot tell, the search through the program's own steps takes over.

use super::beliefs;
use super::check::holds;
use super::course::{Course, EveryWorld, Position};
use super::results::simplify_tests;
use crate::deadline::Work;
use crate::error::{Error, Result};
use crate::goal::{self, Care, PlanOptions};
use crate::plan::effort::{Effort, in_vain};
use crate::plan::outcome::{DeadEnd, Outcome};
use crate::plan::strategy;
use crate::policy::{Case, Demand, Graph, Trail, Verdict};
use crate::program::{EachWorld, Interpreter, Program, Scope};
use crate::projection::Situation;
use crate::theory::Act;

/// For a sequence to take the place of a plan that branches.
const WORK_FOR_A_SEQUENCE: Work = Work::of_millis(400);
const MAX_OBSTACLES: usize = 8;

struct Planner<'a> {
    interpreter: &'a mut Interpreter,
    course: EveryWorld,
    start: Position,
    options: PlanOptions,
}

/// A policy whose every branch is a complete execution of the program, in each world that gives its results.
pub fn plan(
    interpreter: &mut Interpreter,
    start: Situation,
    program: Program,
    options: PlanOptions,
) -> Result<Outcome<Graph<Act>>> {
    if interpreter.projector.theory.has_time || interpreter.takes_time(program) {
        return Err(Error::undecided("conditional plans do not cover waits and durative actions"));
    } else if options.cheapest {
        return Err(Error::message("a conditional plan cannot be asked to be the cheapest"));
    } else if !can_sense(interpreter) {
        return Ok(strategy::plan(interpreter, start, program, options)?.map(Graph::of_sequence));
    }
    let mut planner = Planner::new(interpreter, start, program, options);
    match planner.search(Care::Small) {
        Ok(Verdict::Found { graph, must_branch }) => {
            let most = if options.shortest { Some(graph.depth()) } else { options.max_length };
            let sequence = if graph.branches() && !must_branch { planner.sequence(most)? } else { None };
            Ok(Outcome::Found(sequence.unwrap_or(graph)))
        }
        Ok(Verdict::None(trail)) => Ok(Outcome::None(planner.dead_end(&trail))),
        Ok(Verdict::GaveUp) => Err(Error::undecided("no conditional plan was found, and none was ruled out")),
        // The search for a sequence solves for numbers.
        Err(why @ Error::Undecided(_)) if !options.shortest => {
            planner.sequence(options.max_length)?.map(Outcome::Found).ok_or(why)
        }
        Err(error) => Err(error),
    }
}

/// The first policy found. For those who will follow it at once, and have no use for an explanation.
pub fn any_plan(interpreter: &mut Interpreter, start: Situation, program: Program) -> Result<Verdict<Act>> {
    Planner::new(interpreter, start, program, PlanOptions::default()).search(Care::Quick)
}

pub fn can_sense(interpreter: &Interpreter) -> bool {
    interpreter.projector.theory.actions.iter().any(|action| action.senses.is_some() && !action.exogenous)
}

/// `None` if the job needs more work than this, or is undecided for a reason of its own.
pub fn within<T>(
    interpreter: &mut Interpreter,
    work: Work,
    job: impl FnOnce(&mut Interpreter) -> Result<T>,
) -> Result<Option<T>> {
    let whole = interpreter.projector.deadline().clone();
    *interpreter.projector.deadline() = whole.within(work);
    let done = job(interpreter);
    *interpreter.projector.deadline() = whole;
    done.map(Some).or_else(|_| interpreter.projector.check_limits().map(|()| None))
}

impl<'a> Planner<'a> {
    fn new(interpreter: &'a mut Interpreter, start: Situation, program: Program, options: PlanOptions) -> Self {
        let course =
            EveryWorld { horizon: options.max_length.unwrap_or(u32::MAX), ..EveryWorld::new(interpreter, program) };
        Planner { interpreter, course, start: Position::of(start, program), options }
    }

    fn confirms(&mut self, graph: &Graph<Act>) -> Result<bool> {
        holds(self.interpreter, &mut self.course, (graph, graph.start()), &self.start, true)
    }

    fn search(&mut self, care: Care) -> Result<Verdict<Act>> {
        let demand = Demand { shortest: self.options.shortest, max_depth: self.options.max_length };
        if let Some(problem) = &self.course.problem {
            match goal::policy(&mut self.interpreter.projector, problem, self.start.situation, demand, care)? {
                Verdict::Found { graph, .. } if !self.confirms(&graph)? => {}
                Verdict::GaveUp => {}
                verdict => return Ok(verdict),
            }
        }
        for effort in Effort::all() {
            (self.course.effort, self.course.is_complete) = (effort, true);
            let (verdict, doubt) = beliefs::search(self.interpreter, &mut self.course, (&self.start, false), demand)?;
            match (verdict, doubt.or(self.course.gave_up.clone())) {
                (Verdict::Found { mut graph, must_branch }, doubt) => {
                    let is_exact = doubt.is_none() && self.course.is_complete;
                    simplify_tests(&mut self.interpreter.projector, &mut graph)?;
                    let fewest = self.interpreter.fewest_actions(self.start.places[0].0);
                    if !self.confirms(&graph)? {
                        return Err(Error::undecided("the conditional plan that was found did not pass its check"));
                    } else if is_exact || !demand.shortest || graph.depth() <= fewest {
                        return Ok(Verdict::Found { graph, must_branch: must_branch && is_exact });
                    } else if let Some(Error::Undecided(why)) = doubt {
                        let depth = graph.depth();
                        return Err(Error::undecided(format!(
                            "there is a plan of depth {depth}, but a shallower one is not ruled out: {why}"
                        )));
                    } else if self.course.is_complete {
                        // Only actions that show a fault were left out.
                        return Ok(Verdict::Found { graph, must_branch });
                    }
                }
                _ if !self.course.is_complete => {}
                (verdict, doubt) => return doubt.map_or(Ok(verdict), Err),
            }
        }
        Err(in_vain(self.course.gave_up.take()))
    }

    /// A plan that does not branch, if one is quickly found.
    fn sequence(&mut self, max_length: Option<u32>) -> Result<Option<Graph<Act>>> {
        let (start, program) = (self.start.situation, self.start.places[0].0);
        let options = PlanOptions { max_length, ..PlanOptions::default() };
        let found = within(self.interpreter, WORK_FOR_A_SEQUENCE, |all| strategy::plan(all, start, program, options))?;
        let Some(graph) = found.and_then(Outcome::found).map(Graph::of_sequence) else { return Ok(None) };
        Ok(self.confirms(&graph)?.then_some(graph))
    }

    /// The verdict stands without its reasons, so those that cannot be decided are left out.
    fn dead_end(&mut self, trail: &Trail<Act>) -> DeadEnd {
        let mut dead_end = DeadEnd::default();
        _ = self.explain(trail, &mut dead_end);
        dead_end
    }

    fn explain(&mut self, trail: &Trail<Act>, dead_end: &mut DeadEnd) -> Result<()> {
        let mut at = self.start.clone();
        self.course.horizon = u32::MAX;
        for (act, case) in trail {
            at.places = self.course.take(self.interpreter, &at, act)?.1;
            let projector = &mut self.interpreter.projector;
            let after = projector.foresee(at.situation, act)?;
            let seen = case.condition(projector, after, act)?;
            at.situation = projector.assume(after, seen);
            dead_end.reached.push(match *case {
                Case::Any => projector.show_act(act),
                Case::Result(result) => format!("{} -> {}", projector.show_act(act), projector.terms.show(result)),
                Case::Test(test) => format!("{} /* {} */", projector.show_act(act), projector.terms.show(test)),
            });
        }
        if let Some(problem) = &self.course.problem {
            dead_end.obstacles.extend(problem.obstacle(self.interpreter, at.situation).map(|found| found.obstacle));
            return Ok(());
        }
        for (program, is_there) in self.course.closure(self.interpreter, &at)?.reached {
            let scope = Scope::at(at.situation);
            for found in self.interpreter.obstacles(program, scope, is_there, &mut EachWorld::default())? {
                if dead_end.obstacles.len() == MAX_OBSTACLES {
                    return Ok(());
                } else if !dead_end.obstacles.contains(&found.obstacle) {
                    dead_end.obstacles.push(found.obstacle);
                }
            }
        }
        Ok(())
    }
}
