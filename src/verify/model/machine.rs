//! A program among its exogenous actions: what can happen in a configuration, as Trans and Final give it.

use std::sync::Arc;

use indexmap::IndexSet;
use petgraph::algo::toposort;
use petgraph::graphmap::DiGraphMap;
use rustc_hash::FxHashMap;

use super::runs::Runs;
use super::time::Timing;
use crate::deadline::{Deadline, Work};
use crate::error::{Error, Result};
use crate::logic::{ActionId, Op, SortId, SymbolId, Term, Terms, Type, Var};
use crate::program::{EachWorld, Interpreter, Program, Scope, Transition, Transitions};
use crate::progress;
use crate::projection::{Bindings, Projector, Situation, Tiers};
use crate::solver::Model;
use crate::source::Place;
use crate::theory::{Act, Code, CodeId, Compiled, Observation, Property, WAIT};

const STEP_OF_WORK: Work = Work(8);

/// The variables that stand in a state formula for what the configuration is like.
#[derive(Clone, Copy)]
pub struct Labels {
    pub is_final: Var,
    pub is_deadlock: Var,
    /// A step that can be taken here shows a fault of the theory.
    pub has_fault: Var,
}

impl Labels {
    pub fn all(self) -> [Var; 3] {
        [self.is_final, self.is_deadlock, self.has_fault]
    }
}

/// How closely the program is followed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Control {
    /// As Trans has it. Left recursion has endlessly many steps, of which a greater effort lists more.
    Exact { effort: u32 },
    /// Any step in its text may come next. Only what cannot be reached even so says anything of the program.
    Anywhere,
}

impl Control {
    pub const EXACT: Control = Control::Exact { effort: 1 };
}

/// Who takes a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Mover {
    Program,
    Environment,
    /// Time passes in a wait of the program, which does not end with that.
    Clock,
    /// A configuration that is final, or has no step of the program or its environment, repeats. Or time passes
    /// while the program is blocked.
    Nobody,
}

pub struct Move {
    pub transition: Transition,
    pub mover: Mover,
    /// The condition under which the action's laws make no sense.
    pub fault: Term,
}

pub struct Moves {
    /// Repeating comes first, and exogenous actions last.
    pub list: Vec<Move>,
    /// The labels whose conditions are known.
    pub labels: Bindings,
    pub is_final: Term,
    /// False if left recursion gives more steps than were listed.
    pub is_complete: bool,
}

/// What the program and its environment can do at one instant.
pub(super) struct Offer {
    pub is_final: Term,
    pub own: Transitions,
    pub events: Vec<Transition>,
    pub can_move: Term,
}

pub struct Machine {
    pub interpreter: Interpreter,
    pub code: CodeId,
    pub start: Program,
    /// With the sensed-fluent axioms, and consistent.
    pub initial: Situation,
    /// Any situation that can be reached: what never changes has its known value, and all else is itself.
    pub any: Situation,
    /// The initial facts about what never changes.
    pub background: Vec<Term>,
    /// The actions that the program or its environment can do.
    pub actions: Vec<ActionId>,
    pub labels: Labels,
    /// What the work is about, for a report of progress.
    pub activity: String,
    /// The property's variables that stand for one value all along a path.
    pub parameters: Vec<Var>,
    /// An integer and a real that stand for the value that a distance had earlier.
    marks: [Var; 2],
    /// The variables that stand for what a world chooses at a step.
    pub(super) choices: FxHashMap<Term, Var>,
    pub(super) is_relevant: Vec<bool>,
    pub(super) registers: FxHashMap<(Var, usize, bool), Var>,
    /// If the theory has to do with time.
    pub(super) timing: Option<Timing>,
    is_changing: Vec<bool>,
    /// Set if the property is about what `run` does.
    pub(super) runs: Option<Runs>,
    pub(super) events: Program,
    lookahead: EachWorld,
}

impl Machine {
    pub fn new(theory: &Arc<Compiled>, tiers: Tiers, property: &Property, until: &Deadline) -> Result<Self> {
        let Property { program: code, exogenous, .. } = *property;
        if theory.has_time && property.as_run {
            return Err(Error::undecided("with time, proofs do not cover a property that is stated `as run`"));
        }
        if theory.code.summary(code).asks_known && !property.as_run {
            return Err(Error::undecided(
                "only a property that is stated `as run` can be about a program that uses `known`",
            ));
        }
        let mut interpreter = Interpreter::new(Projector::new(theory, tiers));
        let projector = &mut interpreter.projector;
        *projector.deadline() = until.clone();
        let moment = projector.begin(&Observation::default())?;
        let (initial, any) = (projector.confirm(moment)?, projector.any_situation());
        let [is_final, is_deadlock, has_fault] =
            ["final", "deadlock", "fault"].map(|name| projector.terms.new_var(name, SortId::BOOL));
        let marks = [SortId::INT, SortId::REAL].map(|sort| projector.terms.new_var("distance", sort));
        let signature = theory.terms.signature();
        let mut machine = Machine {
            timing: theory.has_time.then(|| Timing::new(&mut interpreter, code)),
            start: interpreter.start(code),
            interpreter,
            code,
            initial,
            any,
            background: Vec::new(),
            actions: Vec::new(),
            labels: Labels { is_final, is_deadlock, has_fault },
            activity: String::new(),
            parameters: Vec::new(),
            marks,
            choices: FxHashMap::default(),
            is_relevant: vec![true; signature.symbols.len()],
            registers: FxHashMap::default(),
            is_changing: signature.symbols.iter().map(|symbol| symbol.is_fleeting()).collect(),
            runs: None,
            events: Program::NIL,
            lookahead: EachWorld::default(),
        };
        machine.list_actions(exogenous);
        machine.fix_what_stays()?;
        Ok(machine)
    }

    fn list_actions(&mut self, exogenous: bool) {
        let (theory, place) = (self.theory(), self.interpreter.code.place(self.code).clone());
        let events: Vec<ActionId> =
            theory.action_ids().filter(|&id| exogenous && theory.action(id).exogenous).collect();
        let branches = events.iter().map(|&event| self.any_instance(event, &place)).collect();
        let choice = self.interpreter.code.add(Code::Choose(branches), place);
        self.interpreter.code.summarize(&self.interpreter.projector.terms);
        self.events = self.interpreter.close(choice, &[]);
        let own = self.statements().into_iter().filter_map(|id| match **self.interpreter.code.get(id) {
            Code::Act(action, _) => Some(action),
            _ => None,
        });
        self.actions =
            own.chain(events).chain(theory.has_time.then_some(WAIT)).collect::<IndexSet<_>>().into_iter().collect();
        self.is_changing[theory.terms.signature().draws.clone()].fill(true);
        for law in self.actions.iter().flat_map(|&action| &theory.action(action).laws) {
            self.is_changing[law.symbol.index()] = true;
        }
    }

    /// Code that does the action with any arguments.
    fn any_instance(&mut self, id: ActionId, place: &Place) -> CodeId {
        let theory = self.theory();
        let (action, terms) = (theory.action(id), self.terms());
        let name = |(&parameter, &sort)| terms.new_var(theory.terms.var_name(parameter), sort);
        let vars: Vec<Var> = action.parameters.iter().zip(&action.sorts).map(name).collect();
        let args = vars.iter().map(|&var| terms.var(var)).collect();
        let act = self.interpreter.code.add(Code::Act(id, args), action.precondition_place.clone());
        self.interpreter.code.add(Code::Pick(vars, Term::TRUE, act), place.clone())
    }

    fn fix_what_stays(&mut self) -> Result<()> {
        let mut any = self.initial;
        for symbol in self.symbols() {
            match self.is_changing(symbol) {
                true => self.projector().make_symbolic(&mut any, symbol),
                false => self.projector().keep_constants(&mut any, symbol)?,
            }
        }
        self.any = any.restarted();
        for fact in self.facts_of(self.initial)? {
            if self.symbols_in(fact).into_iter().all(|symbol| !self.is_changing(symbol)) {
                self.background.push(fact);
            }
        }
        Ok(())
    }

    /// The constraints on an initial situation, besides the values that it fixes, as formulas about it.
    pub fn facts_of(&mut self, initial: Situation) -> Result<Vec<Term>> {
        let (constraints, mut done) = (self.interpreter.projector.constraints(initial.knowledge), Default::default());
        let mut facts = Vec::new();
        for constraint in constraints {
            let fact = self.terms().rewrite(constraint, &mut done, &mut |terms, term| match terms.op(term) {
                Op::Unknown(symbol, 0) if terms.args(term).iter().all(|&arg| !has_unknown(terms, arg)) => {
                    Some(terms.apply(Op::Fluent(symbol), &terms.copy_args(term)))
                }
                _ => None,
            });
            let fact = self.regress(self.any, fact, &[])?;
            facts.extend(self.terms().conjuncts(fact));
        }
        Ok(facts)
    }

    /// All the code that the program can run.
    pub fn statements(&self) -> IndexSet<CodeId> {
        let (code, mut found) = (&self.interpreter.code, IndexSet::from([self.code]));
        let mut next = 0;
        while let Some(&id) = found.get_index(next) {
            found.extend(code.parts(code.get(id)));
            next += 1;
        }
        found
    }

    fn is_recursive(&self) -> bool {
        let code = &self.interpreter.code;
        let edges = self
            .statements()
            .into_iter()
            .flat_map(|id| code.parts(code.get(id)).into_iter().map(move |part| (id, part)));
        toposort(&DiGraphMap::<CodeId, ()>::from_edges(edges), None).is_err()
    }

    /// Whether recursion or `spawn` may make the remaining program ever longer.
    pub fn may_grow(&self) -> bool {
        self.is_recursive()
            || self.statements().iter().any(|&id| matches!(**self.interpreter.code.get(id), Code::Spawn(_)))
    }

    /// Whether picks and recursive calls are over finite sorts.
    pub fn holds_few_values(&self) -> bool {
        let (code, terms, is_recursive) =
            (&self.interpreter.code, &self.interpreter.projector.terms, self.is_recursive());
        let are_few =
            |vars: &[Var]| vars.iter().all(|&var| terms.signature().sort(terms.var_sort(var)).size().is_some());
        self.statements().into_iter().all(|id| match &**code.get(id) {
            Code::Pick(vars, ..) => are_few(vars),
            Code::Call(callee, _) => !is_recursive || are_few(&code.procedure(*callee).parameters),
            _ => true,
        })
    }

    pub fn theory(&self) -> Arc<Compiled> {
        Arc::clone(&self.interpreter.projector.theory)
    }

    pub fn projector(&mut self) -> &mut Projector {
        &mut self.interpreter.projector
    }

    pub fn terms(&mut self) -> &mut Terms {
        &mut self.interpreter.projector.terms
    }

    pub fn deadline(&mut self) -> &mut Deadline {
        self.interpreter.projector.deadline()
    }

    /// Counts some work, and fails once a limit has passed.
    pub fn tick(&mut self) -> Result<()> {
        STEP_OF_WORK.spend();
        progress::report(|| self.activity.clone());
        self.interpreter.projector.check_limits()
    }

    /// Runs a job for one in so many parts of the work left. `None` if it met a limit, and there is work left.
    pub fn in_part<T>(&mut self, parts: u32, job: impl FnOnce(&mut Machine) -> Result<T>) -> Result<Option<T>> {
        let whole = self.deadline().clone();
        *self.deadline() = whole.part(parts);
        let result = job(self);
        *self.deadline() = whole;
        match result {
            Err(Error::Undecided(_)) => self.tick().map(|()| None),
            other => other.map(Some),
        }
    }

    pub fn regress(&mut self, situation: Situation, term: Term, bindings: &[(Var, Term)]) -> Result<Term> {
        self.interpreter.projector.regress(situation, term, bindings)
    }

    pub fn symbols(&self) -> impl Iterator<Item = SymbolId> + use<> {
        let signature = self.interpreter.projector.terms.signature();
        signature.clock.filter(|_| self.timing.is_some()).into_iter().chain(signature.symbol_ids())
    }

    pub fn symbols_in(&self, term: Term) -> Vec<SymbolId> {
        let terms = &self.interpreter.projector.terms;
        let symbol = |part| match terms.op(part) {
            Op::Fluent(symbol) | Op::Unknown(symbol, _) => Some(symbol),
            _ => None,
        };
        terms.subterms([term]).into_iter().filter_map(symbol).collect()
    }

    pub fn is_changing(&self, symbol: SymbolId) -> bool {
        self.is_changing[symbol.index()]
    }

    /// Whether the term has the same value in all configurations.
    pub fn is_static(&self, term: Term) -> bool {
        self.interpreter.projector.terms.free_vars(term).is_empty()
            && self.symbols_in(term).into_iter().all(|symbol| !self.is_changing(symbol))
    }

    /// Whether a state gives the term a value, once the variables that stay the same along a path have theirs.
    pub fn is_of_state(&self, term: Term) -> bool {
        let projector = &self.interpreter.projector;
        let is_held = |var: &Var| self.is_register(*var) || self.parameters.contains(var) || self.marks.contains(var);
        projector.terms.free_vars(term).iter().all(is_held) && projector.unknowns([term]).is_empty()
    }

    /// The mark of a distance, with the formulas that the distance is at its mark, and that it is less by one or more.
    pub fn against_mark(&mut self, distance: Term) -> (Var, [Term; 2]) {
        let terms = &mut self.interpreter.projector.terms;
        let mark = self.marks[usize::from(terms.ty(distance) != Type::Int)];
        let further = terms.sum(&[distance, Term::ONE]);
        (mark, [terms.eq(distance, terms.var(mark)), terms.le(further, terms.var(mark))])
    }

    /// The symbols that the action may change.
    pub fn touched_by(&self, action: ActionId) -> Vec<SymbolId> {
        let theory = &self.interpreter.projector.theory;
        let fleeting = self.symbols().filter(|&symbol| theory.terms.signature().symbol(symbol).is_fleeting());
        theory.action(action).laws.iter().map(|law| law.symbol).chain(fleeting).collect()
    }

    /// Whether exogenous actions happen.
    pub(super) fn has_events(&self) -> bool {
        matches!(self.interpreter.node(self.events), crate::program::Node::Text(code, _)
            if !self.interpreter.code.parts(self.interpreter.code.get(*code)).is_empty())
    }

    pub fn may_fault(&self) -> bool {
        let mut actions = self.actions.iter().map(|&action| self.interpreter.projector.theory.action(action));
        actions.any(|action| !action.faults.is_empty() || action.model.is_some())
    }

    /// The sensed-fluent axioms, regressed.
    pub fn sensed(&mut self, situation: Situation) -> Result<Term> {
        let axioms: Vec<Term> = self.interpreter.projector.theory.sensed.iter().map(|axiom| axiom.term).collect();
        let regressed = self.projector().regress_all(situation, &axioms, &[])?;
        Ok(self.terms().and(regressed))
    }

    pub fn after(&mut self, situation: Situation, act: Option<&Act>) -> Result<Situation> {
        act.map_or(Ok(situation), |act| self.projector().advance(situation, act))
    }

    /// Whether a formula can hold, given what never changes.
    pub fn is_satisfiable(&mut self, formula: Term) -> Result<bool> {
        let Projector { solver, terms, .. } = &mut self.interpreter.projector;
        formula.as_bool().map_or_else(|| solver.is_satisfiable(terms, &self.background, formula), Ok)
    }

    pub fn model(&mut self, formula: Term) -> Result<Option<Model>> {
        let Projector { solver, terms, .. } = &mut self.interpreter.projector;
        if formula == Term::FALSE { Ok(None) } else { solver.model(terms, &self.background, formula) }
    }

    pub(super) fn offer(&mut self, control: Control, program: Program, situation: Situation) -> Result<Offer> {
        let scope = Scope { is_interleaved: true, ..Scope::at(situation) };
        let (is_waiting, program) = self.passing(program).map_or((false, program), |it| (it.is_waiting, it.stays));
        let (is_final, mut own) = match control {
            _ if is_waiting && !self.interpreter.is_busy(program) => {
                (Term::FALSE, Transitions { list: Vec::new(), is_complete: true, has_more: false })
            }
            Control::Exact { effort } => (
                if is_waiting { Term::FALSE } else { self.interpreter.finality(program, scope)? },
                self.interpreter.transitions(program, Scope { effort, ..scope }, &mut self.lookahead)?,
            ),
            Control::Anywhere => (Term::FALSE, self.steps_from_anywhere(scope)?),
        };
        // An event's chosen variable is no register, so it cannot clash with the program's.
        let mut events = self.interpreter.transitions(self.events, scope, &mut self.lookahead)?.list;
        events.iter_mut().for_each(|event| event.next = program);
        if self.interpreter.is_busy(program) {
            self.heed_durative_actions(is_waiting, &mut own.list, &mut events);
        }
        let can_move = if is_waiting { Term::TRUE } else { self.can_take(own.list.iter().chain(&events)) };
        Ok(Offer { is_final, own, events, can_move })
    }

    /// That one of the steps can be taken.
    pub(super) fn can_take<'a>(&mut self, steps: impl Iterator<Item = &'a Transition>) -> Term {
        let for_some = if self.timing.is_some() { Terms::for_some } else { Terms::exists_all };
        let terms = self.terms();
        let cases: Vec<Term> = steps.map(|step| for_some(terms, &step.chosen, step.condition)).collect();
        terms.or(cases)
    }

    pub fn moves(&mut self, control: Control, program: Program, situation: Situation) -> Result<Moves> {
        if self.follows_runs() {
            return self.moves_of_run(program, situation);
        }
        let mut offer = self.offer(control, program, situation)?;
        let in_time = self.let_time_pass(control, program, situation, &mut offer)?;
        let (Offer { is_final, own, events, can_move }, terms) = (offer, self.terms());
        let can_go_on = terms.or([can_move, is_final]);
        let is_deadlock = terms.not(can_go_on);
        let condition = if own.is_complete { terms.implies(can_move, is_final) } else { is_final };
        let (chosen, process) = Default::default();
        let repeat = Transition { condition, act: None, next: program, origin: None, chosen, process, draw: None };
        let all = std::iter::once((repeat, Mover::Nobody))
            .chain(own.list.into_iter().map(|step| (step, Mover::Program)))
            .chain(in_time)
            .chain(events.into_iter().map(|event| (event, Mover::Environment)));
        let (list, has_fault) = self.with_faults(situation, all)?;
        let mut labels = Bindings::from_slice(&[(self.labels.is_final, is_final)]);
        if own.is_complete || is_deadlock == Term::FALSE {
            labels.push((self.labels.is_deadlock, is_deadlock));
        }
        labels.retain(|_| control != Control::Anywhere);
        if own.is_complete || has_fault == Term::TRUE {
            labels.push((self.labels.has_fault, has_fault));
        }
        Ok(Moves { list, labels, is_final, is_complete: own.is_complete })
    }

    /// The moves that may be possible, and the condition that one of them shows a fault.
    pub(super) fn with_faults(
        &mut self,
        situation: Situation,
        all: impl IntoIterator<Item = (Transition, Mover)>,
    ) -> Result<(Vec<Move>, Term)> {
        let (mut list, mut faults) = (Vec::new(), Vec::new());
        for (transition, mover) in all.into_iter().filter(|(transition, _)| transition.condition != Term::FALSE) {
            let risks = transition.act.as_ref().map(|act| self.projector().risks(situation, act)).transpose()?;
            let terms = self.terms();
            let fault = terms.or(risks.into_iter().flatten().map(|risk| risk.condition));
            let shows = terms.and([transition.condition, fault]);
            faults.push(terms.exists_all(&transition.chosen, shows));
            list.push(Move { transition, mover, fault });
        }
        Ok((list, self.terms().or(faults)))
    }
}

fn has_unknown(terms: &Terms, term: Term) -> bool {
    terms.subterms([term]).into_iter().any(|part| matches!(terms.op(part), Op::Unknown(..)))
}
