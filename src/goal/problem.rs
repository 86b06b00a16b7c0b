//! Recognizes a program that only iterates over actions toward a test.

use indexmap::IndexMap;

use crate::error::Result;
use crate::logic::{ActionId, Term, Var};
use crate::program::{Hindrance, Interpreter, Node, Program};
use crate::projection::{Bindings, Projector, Situation};
use crate::source::Place;
use crate::theory::{Act, Code, CodeId, Compiled, ProcId};

/// Deeper code is taken to be recursive.
const MAX_DEPTH: u32 = 48;
const MAX_STATEMENTS: usize = 1_000_000;

/// A planning problem: the actions on offer, and a goal.
pub struct Problem {
    /// The actions that may be used, each with the condition on its parameters, which includes its precondition.
    pub(super) offers: IndexMap<ActionId, Term>,
    pub goal: Term,
    /// The last one that the goal comes from.
    pub statement: CodeId,
}

struct Reader<'a> {
    interpreter: &'a mut Interpreter,
    statements: Vec<(CodeId, Bindings)>,
    guards: IndexMap<ActionId, Vec<Term>>,
    visited: usize,
}

impl Problem {
    /// `repeat { ACTIONS } test GOAL` or `while not GOAL { ACTIONS }`, where each way through `ACTIONS` is one action.
    pub fn of(interpreter: &mut Interpreter, program: Program) -> Option<Problem> {
        (!interpreter.asks_known(program)).then_some(())?;
        let mut reader = Reader { interpreter, statements: Vec::new(), guards: IndexMap::new(), visited: 0 };
        reader.sequence(program)?;
        let mut statements = std::mem::take(&mut reader.statements).into_iter();
        let statement = statements.as_slice().last()?.0;
        let (first, bindings) = statements.next()?;
        let (body, goes_on, mut goal) = match **reader.interpreter.code.get(first) {
            Code::Repeat(body) if statements.len() > 0 => (body, Term::TRUE, Term::TRUE),
            Code::While(condition, body) => {
                let goes_on = reader.instance(condition, &bindings);
                (body, goes_on, reader.interpreter.projector.terms.not(goes_on))
            }
            _ => return None,
        };
        for (code, bindings) in statements {
            let Code::Test(formula) = **reader.interpreter.code.get(code) else { return None };
            let formula = reader.instance(formula, &bindings);
            goal = reader.interpreter.projector.terms.and([goal, formula]);
        }
        reader.actions(body, &bindings, (&[], Term::TRUE), MAX_DEPTH)?;
        let projector = &mut reader.interpreter.projector;
        let offers = reader.guards.into_iter().map(|(action, guards)| {
            let guard = projector.terms.or(guards);
            (action, projector.terms.and([goes_on, guard, projector.theory.action(action).precondition]))
        });
        Some(Problem { offers: offers.collect(), goal, statement })
    }

    /// The condition under which an action is on offer, regressed.
    pub fn allows(&self, projector: &mut Projector, situation: Situation, act: &Act) -> Result<Term> {
        let offer = self.offers.get(&act.action).copied().unwrap_or(Term::FALSE);
        projector.regress(situation, offer, &projector.bindings_of(act))
    }

    /// All that the goal and the actions read.
    pub(super) fn formulas(&self, theory: &Compiled) -> Vec<Term> {
        let actions = self.offers.keys().map(|&action| theory.action(action));
        let effects = actions.clone().flat_map(|action| &action.laws).flat_map(|law| &law.effects);
        let of_effects = effects.flat_map(|effect| effect.args.iter().copied().chain([effect.condition, effect.value]));
        let sensed = actions.filter_map(|action| action.senses);
        self.offers.values().copied().chain(of_effects).chain(sensed).chain([self.goal]).collect()
    }

    /// The goal as what is in the way, unless it is known to hold or that cannot be decided.
    pub fn obstacle(&self, interpreter: &mut Interpreter, situation: Situation) -> Option<Hindrance> {
        interpreter.hindrance(self.statement, self.goal, situation).ok().flatten()
    }
}

impl Reader<'_> {
    fn instance(&mut self, term: Term, bindings: &Bindings) -> Term {
        self.interpreter.projector.terms.substitute(term, bindings)
    }

    fn deeper(&mut self, depth: u32) -> Option<u32> {
        self.visited += 1;
        depth.checked_sub(1).filter(|_| self.visited <= MAX_STATEMENTS)
    }

    /// The callee's body, with the arguments as they are written.
    fn enter(&mut self, callee: ProcId, args: &[Term], bindings: &Bindings) -> (CodeId, Bindings) {
        let procedure = self.interpreter.code.procedure(callee).clone();
        let own = procedure.parameters.iter().zip(args).map(|(&var, &arg)| (var, self.instance(arg, bindings)));
        (procedure.body, own.chain(bindings.iter().copied()).collect())
    }

    fn sequence(&mut self, mut program: Program) -> Option<()> {
        self.interpreter.free_vars(program).is_empty().then_some(())?;
        loop {
            self.deeper(1)?;
            program = match self.interpreter.node(program).clone() {
                Node::Nil => return Some(()),
                Node::Text(code, values) => {
                    return self.statement(code, &self.interpreter.bindings(code, &values), MAX_DEPTH);
                }
                Node::Search { rest, .. } => rest,
                Node::Then(first, second) => self.sequence(first).map(|()| second)?,
                _ => return None,
            }
        }
    }

    fn statement(&mut self, code: CodeId, bindings: &Bindings, depth: u32) -> Option<()> {
        let depth = self.deeper(depth)?;
        match *std::sync::Arc::clone(self.interpreter.code.get(code)) {
            Code::Nil => {}
            Code::Then(first, second) => {
                [first, second].iter().try_for_each(|&part| self.statement(part, bindings, depth))?
            }
            Code::Search(body) => self.statement(body, bindings, depth)?,
            Code::Call(callee, ref args) => {
                // An argument keeps the value that it has at the call, so it must not read a fluent.
                let is_fixed = |&arg: &Term| {
                    let terms = &self.interpreter.projector.terms;
                    arg.is_constant() || bindings.iter().any(|binding| terms.var(binding.0) == arg)
                };
                args.iter().all(is_fixed).then_some(())?;
                let (body, bindings) = self.enter(callee, args, bindings);
                self.statement(body, &bindings, depth)?;
            }
            Code::Repeat(_) | Code::While(..) if self.statements.is_empty() => {
                self.statements.push((code, bindings.clone()))
            }
            Code::Test(_) if !self.statements.is_empty() => self.statements.push((code, bindings.clone())),
            _ => return None,
        }
        Some(())
    }

    /// Notes the actions of code that is reached where `given` holds, for some values of `picked`.
    fn actions(
        &mut self,
        code: CodeId,
        bindings: &Bindings,
        (picked, given): (&[Var], Term),
        depth: u32,
    ) -> Option<()> {
        let depth = self.deeper(depth)?;
        let guarded = |this: &mut Self, body, picked: &[Var], condition, sign| {
            let condition = this.instance(condition, bindings);
            let terms = &mut this.interpreter.projector.terms;
            let condition = terms.signed(condition, sign);
            let given = terms.and([given, condition]);
            this.actions(body, bindings, (picked, given), depth)
        };
        match *std::sync::Arc::clone(self.interpreter.code.get(code)) {
            Code::Act(action, ref args) => {
                let args: Vec<Term> = args.iter().map(|&arg| self.instance(arg, bindings)).collect();
                let projector = &mut self.interpreter.projector;
                let (declared, terms) = (projector.theory.action(action), &mut projector.terms);
                let parameters: Vec<Term> = declared.parameters.iter().map(|&var| terms.var(var)).collect();
                let matches = terms.all_eq(&parameters, &args);
                let guard = terms.and([given, matches]);
                self.guards.entry(action).or_default().push(terms.exists_all(picked, guard));
                (!declared.exogenous).then_some(())
            }
            Code::Choose(ref branches) => {
                branches.iter().try_for_each(|&branch| self.actions(branch, bindings, (picked, given), depth))
            }
            Code::Pick(ref vars, condition, body) => guarded(self, body, &[picked, vars].concat(), condition, true),
            Code::If(condition, then, otherwise) => {
                guarded(self, then, picked, condition, true)?;
                guarded(self, otherwise, picked, condition, false)
            }
            Code::Then(first, second) => match **self.interpreter.code.get(first) {
                Code::Test(condition) => guarded(self, second, picked, condition, true),
                _ => None,
            },
            Code::Call(callee, ref args) => {
                let (body, bindings) = self.enter(callee, args, bindings);
                self.actions(body, &bindings, (picked, given), depth)
            }
            _ => None,
        }
    }
}

/// The program whose executions are the plans for a goal: any actions that are not exogenous, then the test.
pub fn achieving(interpreter: &mut Interpreter, goal: Term, place: Place) -> CodeId {
    let Interpreter { projector, code, .. } = interpreter;
    let theory = std::sync::Arc::clone(&projector.theory);
    let picks = theory.action_ids().filter(|&id| !theory.action(id).exogenous).map(|id| {
        let (action, terms) = (theory.action(id), &mut projector.terms);
        let names: Vec<String> = action.parameters.iter().map(|&var| terms.var_name(var).to_owned()).collect();
        let vars: Vec<_> = names.iter().zip(&action.sorts).map(|(name, &sort)| terms.new_var(name, sort)).collect();
        let act = code
            .add(Code::Act(id, vars.iter().map(|&var| terms.var(var)).collect()), action.precondition_place.clone());
        code.add(Code::Pick(vars, Term::TRUE, act), action.precondition_place.clone())
    });
    let any = Code::Choose(picks.collect());
    let any = code.add(any, place.clone());
    let (actions, test) = (code.add(Code::Repeat(any), place.clone()), code.add(Code::Test(goal), place.clone()));
    let program = code.add(Code::Then(actions, test), place);
    code.summarize(&projector.terms);
    program
}
