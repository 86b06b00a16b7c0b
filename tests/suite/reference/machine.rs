//! The steps and termination of a program in one state.

use std::collections::HashMap;
use std::hash::{Hash, Hasher};
use std::rc::Rc;

use indexmap::IndexSet;

use super::ast::*;
use super::worlds::{State, Worlds, small};
use super::{Halt, Listed};

/// A statement, identified by its place in the theory.
#[derive(Clone, Copy)]
struct Code<'t>(&'t Stmt);

impl PartialEq for Code<'_> {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.0, other.0)
    }
}

impl Eq for Code<'_> {}

impl Hash for Code<'_> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        std::ptr::hash(self.0, hasher);
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Link {
    Then,
    Beside,
    Over,
}

/// What remains of a program.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Rest<'t> {
    Nil,
    /// A statement that has not started, and the values of the variables in its scope.
    Fresh(Code<'t>, Vec<Value>),
    Pair(Link, Rc<Rest<'t>>, Rc<Rest<'t>>),
    Search(Rc<Rest<'t>>),
}

impl<'t> Rest<'t> {
    fn start(stmt: &'t Stmt, scope: &[Value]) -> Self {
        let pair = |link, left, right| Rest::pair(link, Rest::start(left, scope), Rest::start(right, scope));
        match stmt {
            Stmt::Nil => Rest::Nil,
            Stmt::Seq(first, second) => pair(Link::Then, first, second),
            Stmt::Concurrent(left, right) => pair(Link::Beside, left, right),
            Stmt::Prioritized(high, low) => pair(Link::Over, high, low),
            Stmt::Search(body) => Rest::Search(Rest::start(body, scope).into()),
            Stmt::Declare(_, body) => Rest::start(body, scope),
            _ => Rest::Fresh(Code(stmt), scope.to_vec()),
        }
    }

    fn pair(link: Link, left: Self, right: Self) -> Self {
        match (left, right) {
            (Rest::Nil, rest) | (rest, Rest::Nil) => rest,
            (left, right) => Rest::Pair(link, left.into(), right.into()),
        }
    }

    fn statements(&self) -> Vec<&'t Stmt> {
        match self {
            Rest::Nil => vec![],
            Rest::Fresh(code, _) => vec![code.0],
            Rest::Pair(_, left, right) => [left.statements(), right.statements()].concat(),
            Rest::Search(inner) => inner.statements(),
        }
    }
}

/// A remaining program together with the hidden fluent `running`. An index into `Machine::processes`.
pub type Process = usize;

#[derive(Clone)]
pub struct Step<To = Process> {
    /// The branches, sides and values taken on the way to the step. They identify it across worlds.
    pub route: Vec<usize>,
    pub act: Option<Act>,
    pub to: To,
}

type Moves<'t> = Vec<Step<Rest<'t>>>;

/// The calls entered since the last step.
type Calls = [(usize, Vec<Value>)];

#[derive(Clone, Copy)]
struct Now {
    state: State,
    running: bool,
}

const FUEL: usize = 60_000;
const MOST_STATEMENTS: usize = 14;
const DEEPEST_SEARCH: usize = 6;

pub struct Machine<'t> {
    pub worlds: &'t Worlds<'t>,
    processes: IndexSet<(Rest<'t>, bool)>,
    steps: HashMap<(State, Process), Rc<[Step]>>,
    finishes: HashMap<(State, Rest<'t>, bool), bool>,
    fuel: usize,
    open_searches: usize,
}

fn via<'t>(choice: usize, moves: Moves<'t>, wrap: impl Fn(Rest<'t>) -> Rest<'t>) -> Moves<'t> {
    let extend = |step: Step<Rest<'t>>| Step { route: [vec![choice], step.route].concat(), to: wrap(step.to), ..step };
    moves.into_iter().map(extend).collect()
}

fn has_interrupt(theory: &Theory, stmt: &Stmt, entered: &mut IndexSet<usize>) -> bool {
    match stmt {
        Stmt::When(..) => true,
        Stmt::Nil | Stmt::Do(..) | Stmt::Test(_) => false,
        Stmt::Call(proc, _) => entered.insert(*proc) && has_interrupt(theory, &theory.procs[*proc].body, entered),
        Stmt::Seq(d, e) | Stmt::Choose(d, e) | Stmt::If(_, d, e) | Stmt::Concurrent(d, e) | Stmt::Prioritized(d, e) => {
            has_interrupt(theory, d, entered) || has_interrupt(theory, e, entered)
        }
        Stmt::Pick(_, _, d)
        | Stmt::Repeat(d)
        | Stmt::While(_, d)
        | Stmt::Spawn(d)
        | Stmt::Search(d)
        | Stmt::Declare(_, d) => has_interrupt(theory, d, entered),
    }
}

impl<'t> Machine<'t> {
    /// The process that `new` is given.
    pub const START: Process = 0;

    pub fn new(worlds: &'t Worlds<'t>, program: &'t Stmt) -> Self {
        let running = has_interrupt(worlds.theory, program, &mut IndexSet::new());
        let processes = IndexSet::from([(Rest::start(program, &[]), running)]);
        // A unit of work costs much more where a quantifier has many values.
        let fuel = if worlds.theory.infinite.is_some() { FUEL / 12 } else { FUEL };
        Machine { worlds, processes, steps: HashMap::new(), finishes: HashMap::new(), fuel, open_searches: 0 }
    }

    /// Counts a unit of work, so that listing an infinite space comes to an end.
    pub fn spend(&mut self) -> Listed<()> {
        self.fuel = self.fuel.checked_sub(1).ok_or(Halt::TooLarge)?;
        Ok(())
    }

    /// All steps, in the order in which `run` prefers them.
    pub fn steps(&mut self, state: State, process: Process) -> Listed<Rc<[Step]>> {
        if let Some(steps) = self.steps.get(&(state, process)) {
            return Ok(steps.clone());
        }
        let (rest, running) = self.processes[process].clone();
        let mut steps = vec![];
        for Step { route, act, to } in self.moves(&rest, Now { state, running }, &[])? {
            steps.push(Step { route, act, to: self.processes.insert_full((to, running)).0 });
        }
        if steps.is_empty() && running {
            steps.push(Step { route: vec![usize::MAX], act: None, to: self.processes.insert_full((rest, false)).0 });
        }
        Ok(self.steps.entry((state, process)).or_insert(steps.into()).clone())
    }

    pub fn is_final(&self, state: State, process: Process) -> Listed<bool> {
        let (rest, running) = &self.processes[process];
        Ok(!running && self.may_stop(rest, Now { state, running: false }, &[])?)
    }

    /// Whether two processes run side by side. A step's route then starts with its side.
    pub fn is_split(&self, process: Process) -> bool {
        matches!(self.processes[process].0, Rest::Pair(Link::Beside, ..))
    }

    pub fn interrupts_are_running(&self, process: Process) -> bool {
        self.processes[process].1
    }

    /// Whether the same text remains of both, whatever the values of their variables.
    pub fn look_alike(&self, one: Process, other: Process) -> bool {
        self.processes[one].0.statements() == self.processes[other].0.statements()
    }

    /// The states in which a step can end.
    pub fn outcomes(&self, state: State, act: &Option<Act>) -> Listed<Rc<[State]>> {
        act.as_ref().map_or(Ok([state].into()), |act| self.worlds.after(state, act))
    }

    /// What a statement that takes no step of its own stands for now: the bodies, each with its place among the choices.
    fn bodies(&self, stmt: &'t Stmt, scope: &[Value], now: Now) -> Vec<(usize, Rest<'t>)> {
        let holds = |formula: &Expr, scope: &[Value]| self.worlds.holds(now.state, formula, scope);
        let picked = |sorts: &[Sort], filter: Option<&Expr>, body: &'t Stmt| {
            let scopes = self.worlds.theory.bindings(scope, sorts).into_iter().enumerate();
            let allowed = scopes.filter(|(_, inner)| {
                self.worlds.has(now.state, inner) && filter.is_none_or(|filter| holds(filter, inner))
            });
            allowed.map(|(choice, inner)| (choice, Rest::start(body, &inner))).collect()
        };
        match stmt {
            Stmt::Choose(left, right) => vec![(0, Rest::start(left, scope)), (1, Rest::start(right, scope))],
            Stmt::If(condition, then, _) if holds(condition, scope) => vec![(0, Rest::start(then, scope))],
            Stmt::If(_, _, otherwise) => vec![(1, Rest::start(otherwise, scope))],
            Stmt::Pick(sorts, filter, body) => picked(sorts, filter.as_ref(), body),
            Stmt::While(condition, body) => picked(&[], Some(condition), body),
            Stmt::When(sorts, condition, body) if now.running => picked(sorts, Some(condition), body),
            Stmt::Repeat(body) | Stmt::Spawn(body) => picked(&[], None, body),
            _ => vec![],
        }
    }

    fn arguments(&self, args: &[Expr], scope: &[Value], now: Now) -> Listed<Vec<Value>> {
        args.iter().map(|arg| small(self.worlds.value(now.state, arg, scope))).collect()
    }

    /// A procedure's body and the calls entered with it, or nothing if this very call is already being entered.
    fn enter(&self, proc: usize, args: Vec<Value>, scope: &[Value], calls: &Calls) -> Option<(Rest<'t>, Box<Calls>)> {
        let declared = &self.worlds.theory.procs[proc];
        let call = (proc, [&scope[..declared.enclosing.unwrap_or(0)], &args].concat());
        (!calls.contains(&call)).then(|| (Rest::start(&declared.body, &call.1), [calls, &[call]].concat().into()))
    }

    fn may_stop(&self, rest: &Rest<'t>, now: Now, calls: &Calls) -> Listed<bool> {
        let (stmt, scope) = match rest {
            Rest::Nil => return Ok(true),
            Rest::Pair(_, d, e) => return Ok(self.may_stop(d, now, calls)? && self.may_stop(e, now, calls)?),
            Rest::Search(inner) => return self.may_stop(inner, now, calls),
            Rest::Fresh(code, scope) => (code.0, scope),
        };
        match stmt {
            Stmt::Repeat(_) | Stmt::Spawn(_) => Ok(true),
            Stmt::While(condition, _) if !self.worlds.holds(now.state, condition, scope) => Ok(true),
            Stmt::When(..) if !now.running => Ok(true),
            Stmt::Call(proc, args) => match self.enter(*proc, self.arguments(args, scope, now)?, scope, calls) {
                Some((body, calls)) => self.may_stop(&body, now, &calls),
                None => Ok(false),
            },
            _ => {
                let bodies = self.bodies(stmt, scope, now);
                bodies.iter().try_fold(false, |any, (_, body)| Ok(any || self.may_stop(body, now, calls)?))
            }
        }
    }

    fn moves(&mut self, rest: &Rest<'t>, now: Now, calls: &Calls) -> Listed<Moves<'t>> {
        self.spend()?;
        if rest.statements().len() > MOST_STATEMENTS {
            return Err(Halt::TooLarge);
        }
        match rest {
            Rest::Nil => Ok(vec![]),
            Rest::Fresh(code, scope) => self.first_moves(code.0, scope, now, calls),
            Rest::Pair(link, d, e) => {
                let left = via(0, self.moves(d, now, calls)?, |d| Rest::pair(*link, d, Rest::clone(e)));
                Ok(match link {
                    Link::Then if self.may_stop(d, now, &[])? => {
                        [via(1, self.moves(e, now, calls)?, |e| e), left].concat()
                    }
                    Link::Then => left,
                    Link::Over if !left.is_empty() => left,
                    _ => [left, via(1, self.moves(e, now, calls)?, |e| Rest::pair(*link, Rest::clone(d), e))].concat(),
                })
            }
            Rest::Search(inner) => {
                let mut promising = vec![];
                for step in self.moves(inner, now, calls)? {
                    let state = self.sole_outcome(now.state, &step.act)?;
                    if self.can_finish(&step.to, Now { state, ..now })? {
                        promising.push(step);
                    }
                }
                Ok(via(0, promising, |to| if to == Rest::Nil { to } else { Rest::Search(to.into()) }))
            }
        }
    }

    fn first_moves(&mut self, stmt: &'t Stmt, scope: &[Value], now: Now, calls: &Calls) -> Listed<Moves<'t>> {
        let only_if = |legal: bool, act| if legal { vec![Step { route: vec![], act, to: Rest::Nil }] } else { vec![] };
        match stmt {
            Stmt::Test(condition) => Ok(only_if(self.worlds.holds(now.state, condition, scope), None)),
            Stmt::Do(action, args) => {
                let act = Act { action: *action, args: self.arguments(args, scope, now)? };
                Ok(only_if(self.worlds.possible(now.state, &act), Some(act)))
            }
            Stmt::Call(proc, args) => match self.enter(*proc, self.arguments(args, scope, now)?, scope, calls) {
                Some((body, calls)) => self.moves(&body, now, &calls),
                None => Ok(vec![]),
            },
            _ => {
                let continued = |to| match stmt {
                    Stmt::Repeat(_) | Stmt::While(..) | Stmt::When(..) => {
                        Rest::pair(Link::Then, to, Rest::start(stmt, scope))
                    }
                    Stmt::Spawn(_) => Rest::pair(Link::Beside, to, Rest::start(stmt, scope)),
                    _ => to,
                };
                let mut moves = vec![];
                for (choice, body) in self.bodies(stmt, scope, now) {
                    moves.extend(via(choice, self.moves(&body, now, calls)?, continued));
                }
                Ok(moves)
            }
        }
    }

    /// Where a step ends, in a theory that leaves nothing open after an action.
    pub fn sole_outcome(&self, state: State, act: &Option<Act>) -> Listed<State> {
        let [next] = *self.outcomes(state, act)? else { panic!("this needs a deterministic theory") };
        Ok(next)
    }

    fn can_finish(&mut self, rest: &Rest<'t>, now: Now) -> Listed<bool> {
        let key = (now.state, rest.clone(), now.running);
        if let Some(&answer) = self.finishes.get(&key) {
            return Ok(answer);
        }
        if self.open_searches == DEEPEST_SEARCH {
            return Err(Halt::TooLarge);
        }
        self.open_searches += 1;
        let mut reached = IndexSet::from([(now.state, rest.clone())]);
        let mut visited = 0;
        let answer = loop {
            let Some((state, rest)) = reached.get_index(visited).cloned() else { break false };
            visited += 1;
            if self.may_stop(&rest, Now { state, ..now }, &[])? {
                break true;
            }
            for step in self.moves(&rest, Now { state, ..now }, &[])? {
                reached.insert((self.sole_outcome(state, &step.act)?, step.to));
            }
        };
        self.open_searches -= 1;
        self.finishes.insert(key, answer);
        Ok(answer)
    }
}
