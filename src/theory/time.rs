//! Checking what takes time: continuous fluents, waits, the statements of cc-Golog, and durative actions.
//!
//! A wait is an action like any other, whose argument is the time that passes. Its laws move the clock and each
//! continuous fluent, so regression needs no rule for it. A durative action is three actions: its start, its end and
//! its cancel.

use std::sync::Arc;

use super::{Act, Action, Checker, Code, CodeId, Effect, Law, Meaning, Names};
use crate::logic::{
    ActionId, Args, Change, Crossing, NoFirstMoment, Op, Signature, SortId, Symbol, SymbolId, Term, Terms, Var,
};
use crate::source::Span;
use crate::syntax::ast::{self, Call, Expr, ExprKind, Statement};

pub const WAIT: ActionId = ActionId(u32::MAX);

/// Which part of a durative action an action is. The three have consecutive ids, and the same arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    Start,
    End { has_duration: bool },
    Cancel,
}

/// The statements that have to do with time.
#[derive(Clone, Debug)]
pub enum Timed {
    Wait(Wait),
    /// `wait for`: a silent step gives `deadline` the present value of `end`, which `wait` waits for.
    Timer {
        end: Term,
        deadline: Var,
        wait: CodeId,
    },
    Race(Vec<CodeId>),
    /// The last is the program that the others watch.
    Policy(Vec<CodeId>),
    /// The guard is a `Code::Test`.
    OnlyWhile {
        guard: CodeId,
        body: CodeId,
    },
    /// A call of a durative action. Its step is that of `start`, with `parameters` bound to `args`. What remains is the
    /// wait of the `Timer` for its duration, if it has one, and then `end`.
    Start {
        args: Vec<Term>,
        parameters: Vec<Var>,
        start: CodeId,
        timer: Option<CodeId>,
        end: CodeId,
    },
    /// A durative action under way. Both are a `Code::Act`. The code after this one calls it again, for a retry.
    End {
        end: CodeId,
        cancel: CodeId,
    },
}

#[derive(Clone, Copy, Debug)]
pub struct Wait {
    pub condition: Term,
    pub first: Crossing,
    /// Whether it waits for a durative action's end, which no guard can hold up.
    pub is_duration: bool,
}

impl Timed {
    /// The code directly inside it. That which decides when a policy or guard is final comes last.
    pub fn parts(&self) -> Vec<CodeId> {
        match *self {
            Timed::Wait(_) => vec![],
            Timed::Timer { wait, .. } => vec![wait],
            Timed::Race(ref all) | Timed::Policy(ref all) => all.clone(),
            Timed::OnlyWhile { guard, body } => vec![guard, body],
            Timed::Start { start, timer, end, .. } => [start].into_iter().chain(timer).chain([end]).collect(),
            Timed::End { end, cancel } => vec![end, cancel],
        }
    }

    /// The terms that it reads, and the variables that it binds for its parts.
    pub fn reads_and_binds(&self) -> (&[Term], &[Var]) {
        match self {
            Timed::Wait(wait) => (std::slice::from_ref(&wait.condition), &[]),
            Timed::Timer { end, deadline, .. } => (std::slice::from_ref(end), std::slice::from_ref(deadline)),
            Timed::Start { args, parameters, .. } => (args, parameters),
            _ => (&[], &[]),
        }
    }
}

impl Act {
    /// The passing of time until a first moment. `said` is the condition that ends it, or else its length, as a history
    /// would give them. It only serves to show the wait.
    pub fn wait(terms: &mut Terms, first: Crossing, said: Term) -> Act {
        Act { action: WAIT, args: Args::from_slice(&[first.delay, first.exists, terms.quote(said)]) }
    }

    /// The wait that takes this long, which must not be negative. It is shown by its length.
    pub fn passing(terms: &mut Terms, delay: Term) -> Act {
        Act::wait(terms, Crossing { exists: Term::TRUE, delay }, Term::ZERO)
    }

    pub fn is_wait(&self) -> bool {
        self.action == WAIT
    }

    /// The time that it takes, which is 0 unless it is a wait.
    pub fn delay(&self) -> Term {
        if self.is_wait() { self.args[0] } else { Term::ZERO }
    }

    /// What a wait was made with.
    pub fn said(&self, terms: &Terms) -> Option<Term> {
        self.is_wait()
            .then(|| terms.unquote(self.args[2]))
            .map(|said| if said == Term::ZERO { self.delay() } else { said })
    }

    /// That it is the same as another instance of its action. Two waits are if they take the same time.
    pub fn is_same(&self, terms: &mut Terms, other: &Act) -> Term {
        let count = if self.is_wait() { 1 } else { self.args.len() };
        terms.all_eq(&self.args[..count], &other.args[..count])
    }
}

/// The end after a start, or the cancel after an end.
pub(super) fn next_phase(phase: ActionId) -> ActionId {
    ActionId(phase.0 + 1)
}

impl Names {
    pub(super) fn phase(&self, action: ActionId) -> Option<Phase> {
        let duration = |back| self.durations.get(&ActionId(action.0.checked_sub(back)?));
        let end = || duration(1).map(|duration| Phase::End { has_duration: duration.is_some() });
        duration(0).map(|_| Phase::Start).or_else(end).or_else(|| duration(2).map(|_| Phase::Cancel))
    }
}

/// Adds a rate for each continuous fluent, and the clock. No text can name the clock of a theory that has its own `now`.
pub(super) fn add_symbols(signature: &mut Signature, continuous: Vec<SymbolId>, has_own_now: bool) {
    for fluent in continuous {
        let declared = signature.symbol(fluent);
        let rate = Symbol { name: format!("rate({})", declared.name), ..declared.clone() };
        signature.rates.push((fluent, SymbolId::at(signature.symbols.len())));
        signature.symbols.push(rate);
    }
    let name = if has_own_now { "the time" } else { "now" }.to_owned();
    signature.clock = Some(SymbolId::at(signature.symbols.len()));
    signature.symbols.push(Symbol { name, parameters: Vec::new(), result: SortId::REAL, change: Change::Fluent });
}

/// Completes the action of a wait, which has the laws of the `next` axioms so far.
pub(super) fn with_flow(terms: &mut Terms, idle: Action) -> Action {
    let parameters = [("delay", SortId::REAL), ("ends", SortId::BOOL)];
    let sorts = parameters.map(|parameter| parameter.1).to_vec();
    let parameters = parameters.map(|(name, sort)| terms.new_parameter(name, sort)).to_vec();
    let (delay, precondition) = (terms.var(parameters[0]), terms.var(parameters[1]));
    let mut wait = Action { name: "wait".into(), exogenous: false, parameters, sorts, precondition, ..idle };
    let signature = Arc::clone(terms.signature());
    for symbol in signature.clock.into_iter().chain(signature.rates.iter().map(|pair| pair.0)) {
        let vars: Vec<Var> = signature.symbol(symbol).parameters.iter().map(|&sort| terms.new_var("x", sort)).collect();
        let args: Args = vars.iter().map(|&var| terms.var(var)).collect();
        let rate = signature.rate_of(symbol).map_or(Term::ONE, |rate| terms.apply(Op::Fluent(rate), &args));
        let moved = [terms.apply(Op::Fluent(symbol), &args), terms.mul(rate, delay)];
        let (value, place) = (terms.sum(&moved), wait.precondition_place.clone());
        let effect = Effect { vars, args, condition: Term::TRUE, value, place };
        wait.effects.push((symbol, effect.clone()));
        wait.laws.push(Law { symbol, effects: vec![effect] });
    }
    wait
}

impl Checker<'_> {
    /// Whether a call is the built-in `rate`. A constant of that name does not hide it.
    pub(super) fn is_rate(&self, name: &str, arguments: usize) -> bool {
        name == "rate" && arguments == 1 && !self.takes_arguments(name)
    }

    /// The rate of a continuous fluent's atom, and that atom.
    pub(super) fn rate<'e>(&mut self, atom: Option<&'e Expr>, span: Span) -> Option<(SymbolId, &'e Call)> {
        if let Some(Expr { kind: ExprKind::Call(atom), .. }) = atom
            && !(atom.args.is_empty() && self.variables.iter().any(|(variable, _)| *variable == atom.name.text))
            && let Some(Meaning::Symbol(fluent)) = self.names.values.get(&atom.name.text)
            && let Some(rate) = self.terms.signature().rate_of(fluent)
        {
            return Some((rate, atom));
        }
        self.fail_with_help(span, "only a continuous fluent has a rate", "declare one with `continuous fluent x;`")
    }

    pub(super) fn rate_atom(&mut self, call: &Call) -> Option<Term> {
        let (rate, atom) = self.rate(call.args.first(), call.span)?;
        let args = self.atom_arguments(atom, &self.terms.signature().symbol(rate).parameters.clone())?;
        Some(self.terms.apply(Op::Fluent(rate), &args))
    }

    fn length(&mut self, expr: &Expr) -> Option<Term> {
        self.operand(expr).and_then(|length| self.number(length))
    }

    /// In terms of the parameters of its start.
    pub(super) fn duration(&mut self, start: ActionId, durative: &ast::Durative) -> Option<Term> {
        let (duration, parameters) = (durative.duration.as_ref()?, &self.names.action_parameters[start.index()]);
        self.within(&durative.phases[0].parameters, Some(parameters), |checker| checker.length(duration))
    }

    fn until(&mut self, expr: &Expr) -> Option<Wait> {
        let condition = self.formula(expr)?;
        if self.terms.asks_known(condition) {
            return self.fail_with_help(
                expr.span,
                "a wait's condition cannot use `known`",
                "`test known(f);` waits for that",
            );
        }
        let (message, help) = match self.terms.crossing(condition) {
            Ok(first) => return Some(Wait { condition, first, is_duration: false }),
            Err(NoFirstMoment::Strict) => {
                ("this condition may have no first moment", "compare what changes with time by `<=`, `>=` or `=`")
            }
            Err(NoFirstMoment::NotLinear) => (
                "a wait's condition must be linear in what changes with time",
                "write `abs`, `min` and `max` as comparisons under `and` and `or`",
            ),
            Err(NoFirstMoment::Connective) => (
                "this condition may have no first moment",
                "what changes with time can stand only under `and`, `or` and quantifiers over finite sorts",
            ),
            Err(NoFirstMoment::TooLarge) => {
                ("this condition has too many comparisons of what changes with time", "wait for fewer at once")
            }
        };
        self.fail_with_help(expr.span, message, help)
    }

    fn timer(&mut self, length: Term, is_duration: bool, span: Span) -> Code {
        let (now, deadline) = (self.terms.now(), self.terms.new_parameter("deadline", SortId::REAL));
        let (condition, left) =
            (self.terms.le(self.terms.var(deadline), now), self.terms.sub(self.terms.var(deadline), now));
        let wait = Wait { condition, first: self.terms.lapse(left), is_duration };
        let wait = self.add(Code::Timed(Timed::Wait(wait)), span);
        Code::Timed(Timed::Timer { end: self.terms.sum(&[now, length]), deadline, wait })
    }

    pub(super) fn wait(&mut self, wait: &ast::Wait, span: Span) -> Option<Code> {
        match wait {
            ast::Wait::Until(condition) => self.until(condition).map(|wait| Code::Timed(Timed::Wait(wait))),
            ast::Wait::For(length) => self.length(length).map(|length| self.timer(length, false, span)),
        }
    }

    /// A wait in a history.
    pub(super) fn wait_step(&mut self, wait: &ast::Wait) -> Option<Act> {
        let (first, said) = match wait {
            ast::Wait::Until(condition) => self.until(condition).map(|wait| (wait.first, wait.condition))?,
            ast::Wait::For(length) => self.length(length).map(|length| (self.terms.lapse(length), length))?,
        };
        Some(Act::wait(self.terms, first, said))
    }

    pub(super) fn only_while(&mut self, condition: &Expr, body: &Statement, span: Span) -> Option<Code> {
        let (condition, body) = (self.formula(condition), self.statement(body));
        Some(Code::Timed(Timed::OnlyWhile { guard: self.add(Code::Test(condition?), span), body: body? }))
    }

    pub(super) fn whenever(&mut self, condition: &Expr, body: &Statement, span: Span) -> Option<Code> {
        let (wait, body) = (self.until(condition), self.statement(body));
        let wait = self.add(Code::Timed(Timed::Wait(wait?)), span);
        Some(Code::While(Term::TRUE, self.add(Code::Then(wait, body?), span)))
    }

    /// The call of an action. Each call of a durative one has code of its own for each phase.
    pub fn performing(&mut self, action: ActionId, args: Vec<Term>, span: Span) -> Code {
        let Some(&duration) = self.names.durations.get(&action) else { return Code::Act(action, args) };
        let parameters = self.names.action_parameters[action.index()].clone();
        let values: Vec<Term> = parameters.iter().map(|&parameter| self.terms.var(parameter)).collect();
        let phases = [action, next_phase(action), next_phase(next_phase(action))];
        let [start, end, cancel] = phases.map(|phase| self.add(Code::Act(phase, values.clone()), span));
        let timer = duration.map(|length| self.timer(length, true, span)).map(|timer| self.add(timer, span));
        let end = self.add(Code::Timed(Timed::End { end, cancel }), span);
        self.add(Code::Timed(Timed::Start { args: values, parameters: parameters.clone(), start, timer, end }), span);
        Code::Timed(Timed::Start { args, parameters, start, timer, end })
    }
}
