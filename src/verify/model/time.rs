//! Time in the model: a wait is cut into steps, so that the instants inside it are configurations like any other.
//!
//! To reach an instant, one cut is enough. To follow a formula along a wait, it is cut wherever one of the property's
//! comparisons may change its truth, and once in each open stretch between those. Every path then meets each stretch,
//! and none cuts a wait endlessly. This is the region construction of Alur, Courcoubetis and Dill, "Model-checking in
//! dense real-time" (Information and Computation, 1993), with regions that come from the property.

use smallvec::SmallVec;

use super::machine::Offer;
use super::{Control, Machine, Mover};
use crate::error::{Error, Result};
use crate::logic::{Crossing, Op, SortId, SymbolId, Term, Terms, Var, deep};
use crate::program::{Interpreter, Node, Pace, Passing, Program, Transition};
use crate::projection::Situation;
use crate::theory::{Act, Code, CodeId, Phase, WAIT};

/// Of one comparison, which `abs`, `min` and `max` split.
const MAX_PIECES: usize = 64;

/// How closely a property looks at the instants of a wait.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scrutiny {
    /// It asks only whether a state can be reached.
    Instants,
    /// It follows state formulas along one path.
    Stretches,
    /// It asks what can follow some instant.
    Futures,
    /// It asks what can follow each instant along a path.
    FuturesThroughout,
    /// It speaks of the next step, which a wait does not have.
    Steps,
}

pub struct Timing {
    /// The time that passes in a step which cuts a wait.
    instant: Var,
    /// The code of [`Passing::left`], and its variable.
    left: (CodeId, Var),
    scrutiny: Scrutiny,
    /// The property's state formulas.
    watched: Vec<Term>,
    /// Whether one of them reads what a wait changes.
    varies: bool,
    /// Whether something can happen in the middle of a wait: an event, or the end of an action with no duration.
    is_interruptible: bool,
    rate_setters: Vec<SymbolId>,
}

/// Time that can pass from a configuration.
struct Span {
    condition: Term,
    chosen: SmallVec<[Var; 2]>,
    /// `None` for a blocked program, which any time can pass for.
    length: Option<Term>,
    /// Whether it starts in an open stretch.
    is_inside: bool,
    /// All but its `left` and `is_at_boundary` is as it will be on the way.
    passing: Passing,
}

type Steps = Vec<(Transition, Mover)>;

impl Timing {
    pub fn new(interpreter: &mut Interpreter, program: CodeId) -> Timing {
        let terms = &mut interpreter.projector.terms;
        let (instant, left) = (terms.new_var("delay", SortId::REAL), terms.new_parameter("left", SortId::REAL));
        let is_over = Code::Test(terms.le(terms.var(left), Term::ZERO));
        let left = (interpreter.code.add(is_over, interpreter.code.place(program).clone()), left);
        interpreter.code.summarize(&interpreter.projector.terms);
        let (watched, varies, is_interruptible, rate_setters) = Default::default();
        Timing { instant, left, scrutiny: Scrutiny::Instants, watched, varies, is_interruptible, rate_setters }
    }
}

fn refusal(what: &str) -> Error {
    Error::undecided(format!("with time, proofs do not cover {what}"))
}

impl Machine {
    /// Cuts waits as finely as these state formulas need. It comes after `focus_on`, and before any graph is made.
    pub fn watch(&mut self, states: Vec<Term>, scrutiny: Scrutiny) -> Result<()> {
        let Some(timing) = self.timing.take() else { return Ok(()) };
        let (theory, touched) = (self.theory(), self.touched_by(WAIT));
        let signature = theory.terms.signature();
        let is_interruptible = self.actions.iter().map(|&action| theory.action(action)).any(|action| {
            (action.exogenous && self.has_events()) || action.phase == Some(Phase::End { has_duration: false })
        });
        let varies = states.iter().flat_map(|&state| self.symbols_in(state)).any(|symbol| touched.contains(&symbol));
        let rate_setters = self.rate_setters();
        self.timing = Some(Timing { scrutiny, watched: states, varies, is_interruptible, rate_setters, ..timing });
        let counts_cuts = |symbol: SymbolId| self.is_relevant(symbol) && !signature.flows(symbol);
        match scrutiny {
            _ if !self.has_relevant_time() => Ok(()),
            Scrutiny::Instants => Ok(()),
            Scrutiny::Steps => Err(refusal("`AX` and `EX`, since no instant is the next one")),
            Scrutiny::FuturesThroughout if is_interruptible => Err(refusal(
                "`AF`, `EG`, `AU` and `EU` nested like this, where an event or the end of an action can come inside a wait",
            )),
            _ if (varies || is_interruptible) && theory.wait.laws.iter().any(|law| counts_cuts(law.symbol)) => {
                Err(refusal("more than `always` and `EF` where a `next` axiom changes a fluent in each wait"))
            }
            _ => self.next_boundary(Control::EXACT, None, self.any).map(drop),
        }
    }

    /// The rates that matter, and the fluents whose values effects give to them.
    fn rate_setters(&self) -> Vec<SymbolId> {
        let theory = self.theory();
        let signature = theory.terms.signature();
        let (mut found, mut next) = (Vec::from_iter(signature.rates.iter().map(|pair| pair.1)), 0);
        while let Some(&symbol) = found.get(next) {
            let laws = self.actions.iter().flat_map(|&action| &theory.action(action).laws);
            let effects = laws.filter(|law| law.symbol == symbol).flat_map(|law| &law.effects);
            for read in effects.flat_map(|effect| self.symbols_in(effect.value)) {
                found.extend((!found.contains(&read) && !signature.flows(read)).then_some(read));
            }
            next += 1;
        }
        found
    }

    pub fn sets_a_rate(&self, symbol: SymbolId) -> bool {
        self.timing.as_ref().is_some_and(|timing| timing.rate_setters.contains(&symbol))
    }

    /// Whether anything that a wait moves bears on the property.
    pub fn has_relevant_time(&self) -> bool {
        let signature = self.interpreter.projector.terms.signature();
        self.symbols().any(|symbol| signature.flows(symbol) && self.is_relevant(symbol))
    }

    pub(super) fn passing(&self, program: Program) -> Option<&Passing> {
        if let Node::Passing(passing) = self.interpreter.node(program) { Some(passing) } else { None }
    }

    /// Whether the location lies inside a wait of the program.
    pub fn is_waiting(&self, location: Program) -> bool {
        self.passing(location).is_some_and(|passing| passing.is_waiting)
    }

    /// Inside a wait, the program has no step but the end of an action. And no event comes before a cancel.
    pub(super) fn heed_durative_actions(
        &mut self,
        is_waiting: bool,
        own: &mut Vec<Transition>,
        events: &mut [Transition],
    ) {
        own.retain(|step| !is_waiting || self.interpreter.pace(step) == Pace::Free);
        let cancels = Vec::from_iter(own.iter().filter(|step| self.interpreter.pace(step) == Pace::Urgent));
        let must_cancel = self.can_take(cancels.into_iter());
        events.iter_mut().for_each(|event| event.condition = self.terms().and_not(event.condition, must_cancel));
    }

    fn timing(&self) -> &Timing {
        self.timing.as_ref().expect("a machine with time")
    }

    /// The steps in which time passes. Of the waits that the program offers, it keeps only the case that takes none.
    pub(super) fn let_time_pass(
        &mut self,
        control: Control,
        program: Program,
        situation: Situation,
        offer: &mut Offer,
    ) -> Result<Steps> {
        let mut steps = Steps::new();
        if self.timing.is_none() {
            return Ok(steps);
        }
        let passing = self.passing(program).cloned();
        let stays = passing.as_ref().map_or(program, |passing| passing.stays);
        let (left, then, origin, process) = (Program::NIL, Program::NIL, None, SmallVec::new());
        let blocked = Passing { stays, is_waiting: false, left, then, origin, process, is_at_boundary: false };
        let mut spans = Vec::new();
        match passing {
            None if offer.own.is_complete && self.has_relevant_time() => {
                let prompt =
                    Vec::from_iter(offer.own.list.iter().filter(|step| self.interpreter.pace(step) != Pace::Free));
                let ways_on = [self.can_take(prompt.into_iter()), offer.is_final];
                let can_go_on = self.terms().or(ways_on);
                let (condition, chosen) = (self.terms().not(can_go_on), SmallVec::new());
                spans.push(Span { condition, chosen, length: None, is_inside: false, passing: blocked.clone() });
            }
            Some(passing) if self.timing().scrutiny != Scrutiny::Instants => {
                let length = passing.is_waiting.then(|| self.values(passing.left)[0]);
                let is_over = length.filter(|_| passing.is_at_boundary).map(|left| self.terms().eq(left, Term::ZERO));
                let (condition, is_inside) =
                    (self.terms().not(is_over.unwrap_or(Term::FALSE)), !passing.is_at_boundary);
                let span = Span { condition, chosen: SmallVec::new(), length, is_inside, passing };
                let end = is_over.map(|condition| Transition { condition, ..span.step(None, span.passing.then) });
                steps.extend(end.map(|end| (end, Mover::Program)));
                spans.push(span);
            }
            _ => {}
        }
        for step in offer.own.list.iter_mut().filter(|step| step.is_wait()) {
            let terms = self.terms();
            let (takes_time, delay) = terms.when_positive(step.delay());
            let is_instant = terms.not(takes_time);
            let (origin, process) = (step.origin, step.process.clone());
            spans.push(Span {
                condition: terms.and_not(step.condition, is_instant),
                chosen: step.chosen.clone(),
                length: Some(delay),
                is_inside: false,
                passing: Passing { is_waiting: true, then: step.next, origin, process, ..blocked.clone() },
            });
            (step.condition, step.act) = (terms.and([step.condition, is_instant]), None);
        }
        for span in spans.iter().filter(|span| span.condition != Term::FALSE) {
            self.cut(control, situation, (span, offer.is_final), &mut steps)?;
        }
        Ok(steps)
    }

    /// Adds the steps of one span, from a configuration that is final under this condition.
    fn cut(
        &mut self,
        control: Control,
        situation: Situation,
        (span, is_final): (&Span, Term),
        steps: &mut Steps,
    ) -> Result<()> {
        let &Timing { instant, scrutiny, varies, is_interruptible, .. } = self.timing();
        let (delay, length) = (self.terms().var(instant), span.length);
        let has_choices =
            is_interruptible || (length.is_none() && self.may_wake(control, span.passing.stays, situation)?);
        if !(varies || has_choices || (is_final != Term::FALSE && self.watches_labels())) {
            steps.extend(length.map(|length| self.whole(span, Term::TRUE, length)));
            return Ok(());
        } else if has_choices && scrutiny == Scrutiny::FuturesThroughout {
            return Err(refusal("`AF`, `EG`, `AU` and `EU` nested like this, where time can unblock the program"));
        }
        let boundary = match scrutiny {
            Scrutiny::Instants => Crossing { exists: Term::FALSE, delay: Term::ZERO },
            _ => self.next_boundary(control, length.is_none().then_some(span.passing.stays), situation)?,
        };
        let terms = self.terms();
        let is_earlier = length.map_or(Term::TRUE, |length| terms.lt(boundary.delay, length));
        let stops_early = terms.and([boundary.exists, is_earlier]);
        let limit = length.map_or(boundary.delay, |length| terms.ite(stops_early, boundary.delay, length));
        let is_limited = if length.is_some() { Term::TRUE } else { boundary.exists };
        if span.is_inside || scrutiny == Scrutiny::Instants {
            let lasts = terms.not(stops_early);
            steps.extend(length.map(|length| self.whole(span, lasts, length)));
            steps.push(self.part(span, stops_early, boundary.delay, true));
            // An event at the very end of a wait comes before that end.
            if let Some(length) = length.filter(|_| is_interruptible) {
                let (step, mover) = self.part(span, lasts, length, scrutiny != Scrutiny::Instants);
                let end = self.after(situation, step.act.as_ref())?;
                let Offer { own, events, .. } = self.offer(control, step.next, end)?;
                let both = [step.condition, self.can_take(own.list.iter().chain(&events))];
                steps.push((Transition { condition: self.terms().and(both), ..step }, mover));
            }
        }
        let terms = self.terms();
        if span.is_inside && !(has_choices && scrutiny == Scrutiny::Futures) {
            return Ok(());
        } else if has_choices || scrutiny == Scrutiny::Instants {
            let is_short = terms.lt(delay, limit);
            let fits = [terms.lt(Term::ZERO, delay), terms.implies(is_limited, is_short)];
            let fits = terms.and(fits);
            let (mut step, mover) = self.part(span, fits, delay, false);
            step.chosen.push(instant);
            steps.push((step, mover));
        } else {
            // One instant of the stretch stands for all.
            let two = terms.int(2);
            let half = terms.div(limit, two);
            let middle = terms.ite(is_limited, half, Term::ONE);
            steps.push(self.part(span, Term::TRUE, middle, false));
        }
        Ok(())
    }

    /// The step to the end of the wait, where `case` holds.
    fn whole(&mut self, span: &Span, case: Term, length: Term) -> (Transition, Mover) {
        let step = span.step(Some(Act::passing(self.terms(), length)), span.passing.then);
        (Transition { condition: self.terms().and([span.condition, case]), ..step }, Mover::Program)
    }

    /// The step to an instant inside the span, where `case` holds.
    fn part(&mut self, span: &Span, case: Term, delay: Term, is_at_boundary: bool) -> (Transition, Mover) {
        let (&Timing { scrutiny, left: (code, var), .. }, mut passing) = (self.timing(), span.passing.clone());
        passing.is_at_boundary = is_at_boundary;
        match span.length.filter(|_| scrutiny != Scrutiny::Instants) {
            Some(length) => {
                let left = self.terms().sub(length, delay);
                passing.left = self.interpreter.close(code, &[(var, left)]);
            }
            // Where the wait goes on, it is as if it had not been cut.
            None => (passing.then, passing.origin, passing.process) = (Program::NIL, None, SmallVec::new()),
        }
        let next = self.interpreter.intern(Node::Passing(Box::new(passing)));
        let step = span.step(Some(Act::passing(self.terms(), delay)), next);
        let mover = if span.length.is_some() { Mover::Clock } else { Mover::Nobody };
        (Transition { condition: self.terms().and([span.condition, case]), ..step }, mover)
    }

    fn watches_labels(&self) -> bool {
        let terms = &self.interpreter.projector.terms;
        let is_labelled = |&state: &Term| self.labels.all().into_iter().any(|label| terms.mentions(state, label));
        self.timing().watched.iter().any(is_labelled)
    }

    /// The situation once the time of `instant` has passed.
    fn later(&mut self, situation: Situation) -> Result<Situation> {
        let instant = self.timing().instant;
        let delay = self.terms().var(instant);
        let wait = Act::passing(self.terms(), delay);
        self.after(situation, Some(&wait))
    }

    /// Whether the passing of time alone may give a blocked program a step, or let it stop.
    fn may_wake(&mut self, control: Control, program: Program, situation: Situation) -> Result<bool> {
        let later = self.later(situation)?;
        let ([now, then], instant) =
            ([situation, later].map(|at| self.offer(control, program, at)), self.timing().instant);
        let (now, then) = (now?, then?);
        let mentions = [then.is_final, then.can_move].iter().any(|&term| self.terms().mentions(term, instant));
        Ok(mentions || (now.is_final, now.can_move) != (then.is_final, then.can_move))
    }

    /// The next instant at which a state formula may change its truth, inside a wait or while this program is blocked.
    fn next_boundary(&mut self, control: Control, blocked: Option<Program>, situation: Situation) -> Result<Crossing> {
        let (later, instant, labels) = (self.later(situation)?, self.timing().instant, self.labels);
        let mut known = [(labels.is_final, Term::FALSE), (labels.is_deadlock, Term::FALSE)];
        if let Some(program) = blocked.filter(|_| self.watches_labels()) {
            let Offer { is_final, can_move, .. } = self.offer(control, program, later)?;
            let can_go_on = self.terms().or([is_final, can_move]);
            (known[0].1, known[1].1) = (is_final, self.terms().not(can_go_on));
        }
        let states = self.timing().watched.clone();
        let states = self.projector().regress_all(later, &states, &known)?;
        let mut numbers = Vec::new();
        for part in self.terms().subterms(states) {
            let is_free = self.parameters.iter().any(|&var| self.interpreter.projector.terms.mentions(part, var));
            let is_chosen = |machine: &mut Machine| !machine.projector().unknowns([part]).is_empty();
            let (op, args) = (self.terms().op(part), self.terms().copy_args(part));
            let pieces = match op {
                _ if !self.terms().mentions(part, instant) => continue,
                Op::Le | Op::Eq if self.terms().ty(args[0]).is_number() && self.terms().ty(args[1]).is_number() => {
                    let difference = self.terms().sub(args[0], args[1]);
                    linear_pieces(self.terms(), difference, instant).filter(|_| !is_free && !is_chosen(self))
                }
                Op::Var(_)
                | Op::Not
                | Op::And
                | Op::Or
                | Op::OneOf
                | Op::Ite
                | Op::Eq
                | Op::Sum
                | Op::Mul
                | Op::Div => continue,
                _ => None,
            };
            let what = "more than `always` and `EF` of what changes with time, unless that is compared linearly, and not \
                        with a volatile value or under a quantifier over an infinite sort";
            numbers.extend(pieces.ok_or_else(|| refusal(what))?.into_iter().filter(|piece| piece.1 != Term::ZERO));
        }
        numbers.sort_unstable();
        numbers.dedup();
        Ok(self.terms().next_zero(&numbers))
    }
}

impl Span {
    fn step(&self, act: Option<Act>, next: Program) -> Transition {
        let (Span { condition, chosen, passing, .. }, origin) = (self, self.passing.origin);
        Transition {
            condition: *condition,
            act,
            next,
            origin,
            chosen: chosen.clone(),
            process: passing.process.clone(),
            draw: None,
        }
    }
}

/// The linear functions of a variable, each as its value at 0 and its slope, of which a number always equals one.
fn linear_pieces(terms: &mut Terms, number: Term, var: Var) -> Option<Vec<(Term, Term)>> {
    if !terms.mentions(number, var) {
        return Some(vec![(number, Term::ZERO)]);
    }
    let (op, args) = (terms.op(number), terms.copy_args(number));
    let of = |terms: &mut Terms, part| deep(|| linear_pieces(terms, part, var));
    let mut pieces = Vec::new();
    match op {
        Op::Var(_) => pieces.push((Term::ZERO, Term::ONE)),
        Op::Ite => pieces = [of(terms, args[1])?, of(terms, args[2])?].concat(),
        Op::Sum => {
            pieces.push((Term::ZERO, Term::ZERO));
            for &summand in &args {
                let own = of(terms, summand).filter(|own| own.len() * pieces.len() <= MAX_PIECES)?;
                let pairs = pieces.iter().flat_map(|&so_far| own.iter().map(move |&piece| (so_far, piece)));
                pieces = pairs.map(|(a, b)| (terms.sum(&[a.0, b.0]), terms.sum(&[a.1, b.1]))).collect();
            }
        }
        Op::Mul | Op::Div => {
            let (part, scale) =
                if op == Op::Mul && terms.mentions(args[1], var) { (args[1], args[0]) } else { (args[0], args[1]) };
            for (value, slope) in of(terms, part).filter(|_| !terms.mentions(scale, var))? {
                pieces.push((terms.apply(op, &[value, scale]), terms.apply(op, &[slope, scale])));
            }
        }
        _ => return None,
    }
    (pieces.len() <= MAX_PIECES).then_some(pieces)
}
