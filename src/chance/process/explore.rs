//! Building the process breadth first, from Trans and Final and the outcomes of actions.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::focus::{Focus, listed_atom};
use super::start::{cases, starts};
use crate::chance::mdp::{FAIL, GOAL, Mdp};
use crate::error::{Error, Result};
use crate::logic::{Op, SortId, Term, Var};
use crate::program::{EachWorld, Interpreter, Program, Scope, Transition};
use crate::progress;
use crate::projection::{Outcome, Outcomes, Situation};
use crate::theory::{Act, CodeId};

/// Of a pick over a sort that is too large to list.
const MAX_PICKED: usize = 1024;

/// A formula about a configuration.
#[derive(Clone, Copy)]
pub struct Target {
    pub formula: Term,
    pub is_final: Var,
    pub is_deadlock: Var,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Node {
    /// `GOAL`, `FAIL` and `ROOT`.
    Fixed(u32),
    /// The initial draws are made, and leave this set of states.
    Drawn(usize),
    /// After an action, before the values are settled that no law gives.
    Unsettled(Program, Situation),
    /// Its depth is 0 at the start and 1 ever after, so that the unknowns of the two differ.
    State(Program, Situation),
}

/// What a choice does.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Label {
    Nothing,
    Act(Act),
    Draw(CodeId),
    Finish,
    Deadlock,
}

/// Why a node was not expanded.
enum Halt {
    /// The focus was too narrow, and is wider now.
    Widened,
    Failed(Error),
}

impl From<Error> for Halt {
    fn from(error: Error) -> Halt {
        Halt::Failed(error)
    }
}

type Flow<T> = std::result::Result<T, Halt>;

pub struct Explorer<'a> {
    pub interpreter: &'a mut Interpreter,
    pub focus: Focus,
    pub mdp: Mdp,
    pub nodes: IndexSet<Node, FxBuildHasher>,
    /// For each choice, a position in `labels`.
    pub choices: Vec<u32>,
    pub labels: IndexSet<Label, FxBuildHasher>,
    weights: IndexSet<Term, FxBuildHasher>,
    starts: Vec<Vec<Situation>>,
    program: Program,
    initial: Situation,
    target: Target,
    lookahead: EachWorld,
}

impl<'a> Explorer<'a> {
    pub fn new(interpreter: &'a mut Interpreter, program: Program, initial: Situation, target: Target) -> Self {
        let (focus, mdp, nodes, choices, labels, weights, starts, lookahead) = Default::default();
        Explorer {
            interpreter,
            focus,
            mdp,
            nodes,
            choices,
            labels,
            weights,
            starts,
            program,
            initial,
            target,
            lookahead,
        }
    }

    pub fn is_whole(&self) -> bool {
        self.mdp.node_count() == self.nodes.len()
    }

    /// Goes on until the process is whole, or `is_enough` says so.
    pub fn explore(&mut self, is_enough: impl Fn(&Self) -> bool) -> Result<()> {
        // Once the focus has widened, it pays to look a little further for what else is missing.
        let mut last = None;
        loop {
            if self.nodes.is_empty() || last.is_some_and(|last| self.mdp.node_count() >= self.nodes.len().min(last)) {
                (self.mdp, self.choices, self.weights, self.focus.has_widened, last) = Default::default();
                self.nodes = (0..3).map(Node::Fixed).collect();
            } else if last.is_none() && (self.is_whole() || is_enough(self)) {
                return Ok(());
            }
            self.interpreter.projector.tick()?;
            progress::report(|| format!("{} configurations", self.nodes.len()));
            match self.expand(self.nodes[self.mdp.node_count()]) {
                // With too narrow a focus, a state need not be one that can be reached.
                Err(Halt::Failed(_)) if self.focus.has_widened => self.interpreter.projector.check_limits()?,
                Err(Halt::Failed(error)) => return Err(error),
                Ok(()) | Err(Halt::Widened) => {}
            }
            self.mdp.end_node();
            last = last.or(self.focus.has_widened.then(|| 2 * self.nodes.len() + 64));
        }
    }

    fn add_edge(&mut self, to: Node, weight: Term) {
        let (position, is_new) = self.weights.insert_full(weight);
        if is_new {
            self.mdp.weights.extend(self.interpreter.projector.terms.as_number(weight));
        }
        self.mdp.add_edge(self.nodes.insert_full(to).0 as u32, position as u32);
    }

    fn end_choice(&mut self, label: Label) {
        self.choices.push(self.labels.insert_full(label).0 as u32);
        self.mdp.end_choice();
    }

    fn add_step(&mut self, to: Node, label: Label) {
        self.add_edge(to, Term::ONE);
        self.end_choice(label);
    }

    fn expand(&mut self, node: Node) -> Flow<()> {
        match node {
            Node::Fixed(_) => {
                let (states, weights): (_, Vec<_>) =
                    starts(&mut self.interpreter.projector, self.initial, &self.focus)?.into_iter().unzip();
                self.starts = states;
                for (at, weight) in weights.into_iter().enumerate() {
                    let weight = self.interpreter.projector.terms.number(weight);
                    self.add_edge(Node::Drawn(at), weight);
                }
                self.end_choice(Label::Nothing);
            }
            Node::Drawn(at) => self.starts[at]
                .clone()
                .into_iter()
                .for_each(|state| self.add_step(Node::State(self.program, state), Label::Nothing)),
            Node::Unsettled(program, situation) => self
                .settled(situation)?
                .into_iter()
                .for_each(|state| self.add_step(Node::State(program, state), Label::Nothing)),
            Node::State(program, situation) => self.expand_state(program, situation)?,
        }
        Ok(())
    }

    /// The initial unknowns that the draws leave open.
    pub fn unweighed(&mut self) -> Vec<Term> {
        let is_open = self.starts.iter().any(|states| states.len() > 1);
        let (projector, sets) = (&mut self.interpreter.projector, &self.starts);
        let mut differs = |&unknown: &Term| match listed_atom(projector, unknown) {
            Some((symbol, args)) => sets.iter().any(|states| {
                states
                    .iter()
                    .filter_map(|&state| projector.read(state, symbol, &args).ok())
                    .collect::<IndexSet<_>>()
                    .len()
                    > 1
            }),
            None => true,
        };
        self.focus.initial.iter().copied().filter(|unknown| is_open && differs(unknown)).collect()
    }

    fn widen<T>(&mut self, situation: Situation, term: Term) -> Flow<T> {
        self.focus.widen(&mut self.interpreter.projector, situation, term)?;
        Err(Halt::Widened)
    }

    /// A regressed term's value in a state.
    #[inline]
    fn value(&mut self, situation: Situation, term: Term) -> Flow<Term> {
        if term.is_constant() {
            return Ok(term);
        } else if self.focus.widen_to_atoms(&mut self.interpreter.projector, term) {
            return Err(Halt::Widened);
        }
        self.interpreter.projector.value(situation.knowledge, term)?.map_or_else(|| self.widen(situation, term), Ok)
    }

    fn is_goal(&mut self, situation: Situation, is_final: Term, is_deadlock: Term) -> Flow<bool> {
        let labels = [(self.target.is_final, is_final), (self.target.is_deadlock, is_deadlock)];
        let holds = self.interpreter.projector.regress(situation, self.target.formula, &labels)?;
        Ok(self.value(situation, holds)? == Term::TRUE)
    }

    fn expand_state(&mut self, program: Program, situation: Situation) -> Flow<()> {
        let scope = Scope { is_interleaved: true, ..Scope::at(situation) };
        let is_final = self.interpreter.finality(program, scope)?;
        let is_final = self.value(situation, is_final)?;
        let reads_deadlock = self.interpreter.projector.terms.mentions(self.target.formula, self.target.is_deadlock);
        if !reads_deadlock && self.is_goal(situation, is_final, Term::FALSE)? {
            self.add_step(Node::Fixed(GOAL), Label::Nothing);
            return Ok(());
        }
        let steps = self.steps(program, scope)?;
        let is_deadlock = steps.is_empty() && is_final == Term::FALSE;
        if reads_deadlock && self.is_goal(situation, is_final, Term::bool(is_deadlock))? {
            self.add_step(Node::Fixed(GOAL), Label::Nothing);
            return Ok(());
        } else if is_deadlock || is_final == Term::TRUE {
            self.add_step(Node::Fixed(FAIL), if is_deadlock { Label::Deadlock } else { Label::Finish });
        }
        for group in steps.chunk_by(|_, next| next.continues_draw()) {
            match (&group[0].act, group[0].draw.and(group[0].origin)) {
                (Some(act), _) => self.add_action(situation, act, group[0].next)?,
                (None, None) => self.add_step(Node::State(group[0].next, situation), Label::Nothing),
                (None, Some(origin)) => {
                    for (next, draw) in group.iter().filter_map(|step| Some((step.next, step.draw?))) {
                        let weight = self.value(situation, draw.weight)?;
                        self.add_edge(Node::State(next, situation), weight);
                    }
                    self.end_choice(Label::Draw(origin));
                }
            }
        }
        Ok(())
    }

    /// The steps that can be taken, with a value for each variable.
    fn steps(&mut self, program: Program, scope: Scope) -> Flow<Vec<Transition>> {
        let all = self.interpreter.transitions(program, scope, &mut self.lookahead)?;
        // An ignored atom stands for its present value, so a program must not carry one into a later state.
        let mut has_widened = false;
        for step in &all.list {
            self.interpreter.map_values(step.next, &|all, part| !all.is_ground(part), &mut |all, value| {
                has_widened |= self.focus.widen_to_atoms(&mut all.projector, value);
                value
            });
        }
        if has_widened {
            return Err(Halt::Widened);
        } else if !all.is_complete {
            return Err(
                Error::undecided("a procedure calls itself before any step, which gives endlessly many steps").into()
            );
        } else if all.list.iter().all(|step| step.condition == Term::TRUE && step.chosen.is_empty()) {
            return Ok(all.list);
        }
        // All that is missing is learned at once.
        let widened =
            all.list.iter().filter(|step| self.focus.widen_to_atoms(&mut self.interpreter.projector, step.condition));
        if widened.count() > 0 {
            return Err(Halt::Widened);
        }
        let mut steps = Vec::new();
        for group in all.list.chunk_by(|_, next| next.continues_draw()) {
            for values in self.picks(scope.situation, group)? {
                let from = steps.len();
                for step in group {
                    let mut step = self.interpreter.instance(step, &values);
                    step.draw.iter_mut().for_each(|draw| draw.is_first = steps.len() == from);
                    steps.extend((self.value(scope.situation, step.condition)? == Term::TRUE).then_some(step));
                }
            }
        }
        Ok(steps)
    }

    /// The values of the chosen variables with which one of the steps may exist.
    fn picks(&mut self, situation: Situation, steps: &[Transition]) -> Result<Vec<Vec<(Var, Term)>>> {
        let (projector, mut found) = (&mut self.interpreter.projector, Vec::new());
        let vars: IndexSet<Var> = steps.iter().flat_map(|step| step.chosen.iter().copied()).collect();
        let mut left = projector.terms.or(steps.iter().map(|step| step.condition));
        if vars.is_empty() {
            return Ok(vec![Vec::new()]);
        }
        while let Some(mut world) = projector.world(situation.knowledge, left)? {
            let value = |&var: &Var| {
                let term = projector.terms.var(var);
                Some((var, world.value(&mut projector.terms, term).filter(|value| value.is_constant())?))
            };
            let Some(values) = vars.iter().map(value).collect::<Option<Vec<_>>>().filter(|_| found.len() < MAX_PICKED)
            else {
                let name = projector.terms.var_name(vars[0]);
                return Err(Error::undecided(format!("the values that fit the pick of `{name}` cannot be listed")));
            };
            let (terms, constants): (Vec<Term>, Vec<Term>) =
                values.iter().map(|&(var, value)| (projector.terms.var(var), value)).unzip();
            let is_it = projector.terms.all_eq(&terms, &constants);
            left = projector.terms.and_not(left, is_it);
            found.push(values);
        }
        Ok(found)
    }

    fn add_action(&mut self, before: Situation, act: &Act, next: Program) -> Flow<()> {
        let outcomes = match self.interpreter.projector.outcomes(before, act)? {
            Outcomes::Listed(outcomes) => outcomes,
            Outcomes::TurnOn(term) => return self.widen(before, term),
            Outcomes::Fault(place, description) => {
                let act = self.interpreter.projector.show_act(act);
                return Err(Error::at(place, format!("fault in the theory: `{act}` can {description}")).into());
            }
        };
        if act.is_wait() && self.passes_goal(before, act)? {
            self.add_step(Node::Fixed(GOAL), Label::Act(act.clone()));
            return Ok(());
        }
        let projector = &mut self.interpreter.projector;
        let has_open_values = projector.has_fleeting_symbols() || !projector.theory.sensed.is_empty();
        let mut base = projector.without_fleeting(before);
        base.depth = 1;
        for Outcome { weight, changes, .. } in outcomes {
            let (mut after, mut is_unsettled) = (base, has_open_values);
            for (symbol, write) in &changes {
                if write.condition == Term::FALSE
                    || !self.focus.keeps(*symbol, &write.args)
                    || self.value(before, write.condition)? == Term::FALSE
                {
                    continue;
                }
                let (projector, mut value) = (&mut self.interpreter.projector, write.value);
                if projector.terms.op(value) == Op::Unknown(*symbol, before.depth + 1) {
                    (value, is_unsettled) = (projector.terms.apply(Op::Unknown(*symbol, 2), &write.args), true);
                } else if !value.is_constant() {
                    // Only a term over initial unknowns that cannot be listed may stay in a state.
                    let is_initial = |&atom: &Term| matches!(projector.terms.op(atom), Op::Unknown(_, 0));
                    if !projector.unknowns([value]).iter().all(is_initial)
                        || self.focus.widen_to_atoms(projector, value)
                    {
                        return self.widen(before, value);
                    }
                }
                projector.write(&mut after, *symbol, &write.args, value);
            }
            self.add_edge(if is_unsettled { Node::Unsettled(next, after) } else { Node::State(next, after) }, weight);
        }
        self.end_choice(Label::Act(act.clone()));
        Ok(())
    }

    /// As in proofs, the formula is judged at every instant of a wait.
    fn passes_goal(&mut self, before: Situation, wait: &Act) -> Flow<bool> {
        let projector = &mut self.interpreter.projector;
        let flows = |&part: &Term| matches!(projector.terms.op(part), Op::Fluent(symbol) if projector.terms.signature().flows(symbol));
        if !projector.terms.subterms([self.target.formula]).iter().any(flows) {
            return Ok(false);
        }
        let elapsed = projector.terms.new_var("elapsed", SortId::REAL);
        let (time, labels) = (
            projector.terms.var(elapsed),
            [self.target.is_final, self.target.is_deadlock].map(|label| (label, Term::FALSE)),
        );
        let part = projector.passing(time);
        let during = projector.advance(before, &part)?;
        let parts = [
            projector.terms.lt(Term::ZERO, time),
            projector.terms.lt(time, wait.delay()),
            projector.regress(during, self.target.formula, &labels)?,
        ];
        let holds = projector.terms.and(parts);
        let sometime = projector.terms.exists(elapsed, holds);
        let sometime = projector.solver.eliminate(&mut projector.terms, sometime)?;
        Ok(self.value(before, sometime)? == Term::TRUE)
    }

    /// The states that the sensed-fluent axioms allow, where an action has left values open.
    fn settled(&mut self, situation: Situation) -> Flow<Vec<Situation>> {
        let (projector, mut open) =
            (&mut self.interpreter.projector, Vec::from_iter(self.focus.fleeting.iter().copied()));
        for (symbol, args) in &self.focus.tracked {
            let value = projector.read(situation, *symbol, args)?;
            if projector.terms.op(value) == Op::Unknown(*symbol, 2) {
                let name = &projector.terms.signature().symbol(*symbol).name;
                let too_many = Error::undecided(format!(
                    "no law gives the next value of `{name}`, and its cases cannot be listed"
                ));
                open.push(listed_atom(projector, value).map(|_| value).ok_or(too_many)?);
            }
        }
        let axioms = Vec::from_iter(projector.theory.sensed.iter().map(|axiom| axiom.term));
        let axioms = projector.regress_all(situation, &axioms, &[])?;
        let axioms = projector.terms.and(axioms);
        if self.focus.widen_to_atoms(projector, axioms) {
            return Err(Halt::Widened);
        } else if projector.unknowns([axioms]).iter().any(|&atom| matches!(projector.terms.op(atom), Op::Unknown(_, 0)))
        {
            return Err(Error::undecided("a `sensed` axiom reads an initial value whose cases cannot be listed").into());
        } else if !projector.is_possible(situation.knowledge, axioms)? {
            return Err(Error::undecided("the `sensed` axioms allow no state after some outcome of an action").into());
        }
        let allowed = projector.assume_possible(situation, axioms);
        let states = cases(projector, allowed, &open)?;
        Ok(states.into_iter().map(|state| state.knowing(situation.knowledge)).collect())
    }
}
