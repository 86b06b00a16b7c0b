//! Why a program cannot move: the conditions in its way.

mod precondition;

use std::fmt;

use super::calls::Calls;
use super::trans::{Demand, Trans};
use super::{Interpreter, Lookahead, Program, Scope};
use crate::error::Result;
use crate::logic::{Op, Term, Var};
use crate::projection::{Bindings, Situation};
use crate::source::Place;
use crate::theory::{Act, Code, CodeId};
use precondition::Conjunct;

const MAX_OBSTACLES: usize = 8;
const MAX_UNKNOWNS: usize = 12;
const MAX_CONDITION_BYTES: usize = 300;
/// A condition that its definitions make longer than this, and twice as long as its text, is quoted as written.
const MAX_EXPANDED_BYTES: usize = 80;

/// A condition that keeps a program from taking a step.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Obstacle {
    /// Where the statement is written, as `file:line`.
    pub source: String,
    /// The statement, such as `test on(n)` or `up`.
    pub statement: String,
    /// The test or guard, or the part of the precondition that is not met, with the values of its variables.
    pub condition: String,
    /// True if the condition is known to be false, and false if it is unknown.
    pub is_false: bool,
    /// The fluents in it whose values are unknown, such as `on(3)`.
    pub unknown: Vec<String>,
}

impl fmt::Display for Obstacle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let verdict = if self.is_false { "false" } else { "unknown" };
        write!(f, "{}: `{}` needs `{}`, which is {verdict}", self.source, self.statement, self.condition)?;
        if self.unknown.is_empty() { Ok(()) } else { write!(f, " (not known: {})", self.unknown.join(", ")) }
    }
}

/// An obstacle, with the terms that it speaks of.
pub struct Hindrance {
    pub obstacle: Obstacle,
    /// Regressed.
    pub condition: Term,
    /// The obstacle's unknown fluents, regressed.
    pub unknown: Vec<Term>,
}

/// The condition in the head of a statement, such as `while f` or `pick x: S where f`.
fn condition_in(head: &str) -> Option<String> {
    let head = head.strip_prefix("only ").unwrap_or(head);
    let word = head.split([' ', '(']).next()?;
    // A goal is a bare formula, which may be a conditional.
    if !["test", "if", "while", "when", "whenever", "pick", "wait"].contains(&word)
        || head.contains(" then ") && word == "if"
    {
        return Some(head.to_owned());
    }
    let start = head.find(" where ").map(|at| at + " where".len()).or_else(|| head.find([' ', '(']))?;
    Some(head[start..].trim().to_owned())
}

impl Interpreter {
    /// The conditions in the program's way in the worlds where `given` holds: the unknown ones, then the false ones.
    pub fn obstacles(
        &mut self,
        program: Program,
        scope: Scope,
        given: Term,
        lookahead: &mut dyn Lookahead,
    ) -> Result<Vec<Hindrance>> {
        let mut trans = Trans::new(self, program, Scope { first_only: false, ..scope }, lookahead, Calls::within(1));
        trans.guards = Some(Vec::new());
        trans.of(program)?;
        let (mut unknown, mut refused) = (Vec::<Hindrance>::new(), Vec::<Hindrance>::new());
        for guard in trans.guards.unwrap_or_default() {
            let (knowledge, terms) = (scope.situation.knowledge, &mut self.projector.terms);
            let own: Vec<Var> =
                terms.free_vars(guard.regressed).iter().copied().filter(|var| self.chosen.contains(var)).collect();
            let (is_reached, condition) =
                (terms.and([given, guard.is_reached]), terms.exists_all(&own, guard.regressed));
            let (passes, fails) = (terms.and([is_reached, condition]), terms.and_not(is_reached, condition));
            if unknown.len() == MAX_OBSTACLES || !self.projector.is_possible(knowledge, fails)? {
                continue;
            }
            let is_false = !self.projector.is_possible(knowledge, passes)?;
            let only_selects = matches!(**self.code.get(guard.code), Code::If(..) | Code::While(..))
                || matches!(guard.demand, Demand::Earliest);
            let list = if is_false { &mut refused } else { &mut unknown };
            if list.len() < MAX_OBSTACLES && !(is_false && only_selects && !matches!(guard.demand, Demand::Finishing)) {
                let (obstacle, unknown) = self.describe(
                    &self.code.place(guard.code).clone(),
                    &guard.demand,
                    (scope.situation, is_reached),
                    is_false,
                )?;
                if list.iter().all(|other| other.obstacle != obstacle) {
                    list.push(Hindrance { obstacle, condition, unknown });
                }
            }
        }
        unknown.append(&mut refused);
        unknown.truncate(MAX_OBSTACLES);
        Ok(unknown)
    }

    /// A statement whose condition stops a program that has no step.
    pub(super) fn blocked_statement(&mut self, program: Program, scope: Scope) -> Option<crate::theory::CodeId> {
        let mut lookahead = super::EachWorld::default();
        let mut trans = Trans::new(self, program, scope, &mut lookahead, Calls::within(1));
        trans.guards = Some(Vec::new());
        trans.of(program).ok()?;
        let mut unmet = trans.guards?.into_iter().filter(|guard| guard.regressed != Term::TRUE).map(|guard| guard.code);
        unmet.rfind(|&code| !matches!(**self.code.get(code), Code::If(..) | Code::While(..)))
    }

    /// The action's precondition, unless it is known to hold.
    pub fn obstacle_to(&mut self, act: &Act, situation: Situation) -> Result<Option<Obstacle>> {
        let is_possible = self.projector.precondition(situation, act)?;
        let place = self.projector.theory.action(act.action).precondition_place.clone();
        match self.projector.truth(situation.knowledge, is_possible)? {
            Some(true) => Ok(None),
            truth => self
                .describe(&place, &Demand::Precondition(act.clone()), (situation, Term::TRUE), truth.is_some())
                .map(|found| Some(found.0)),
        }
    }

    /// A formula that a statement needs, unless it is known to hold.
    pub fn hindrance(&mut self, code: CodeId, formula: Term, situation: Situation) -> Result<Option<Hindrance>> {
        let (condition, place) = (self.projector.regress(situation, formula, &[])?, self.code.place(code).clone());
        let truth = self.projector.truth(situation.knowledge, condition)?;
        let demand = Demand::Formula(formula, Bindings::new());
        let (obstacle, unknown) = self.describe(&place, &demand, (situation, Term::TRUE), truth.is_some())?;
        Ok((truth != Some(true)).then_some(Hindrance { obstacle, condition, unknown }))
    }

    /// The demand is not met in the situation, in some or all of the worlds where `given` holds.
    fn describe(
        &mut self,
        place: &Place,
        demand: &Demand,
        (situation, given): (Situation, Term),
        is_false: bool,
    ) -> Result<(Obstacle, Vec<Term>)> {
        let (source, written) = (place.to_string(), place.excerpt());
        let head = written.split('{').next().unwrap_or_default().trim().trim_end_matches(';').to_owned();
        let (statement, (condition, formula)) = match demand {
            Demand::Finishing => ("search".into(), ("a known way to finish the block".into(), Term::FALSE)),
            Demand::Earliest => (head, ("to come before the steps of the other processes".into(), Term::FALSE)),
            Demand::Sometime(exists, bindings) => {
                let condition = format!("a time at which its condition holds{}", self.show_bindings(*exists, bindings));
                (head, (condition, self.projector.terms.substitute(*exists, bindings)))
            }
            Demand::Precondition(act) if act.is_wait() => {
                (self.projector.show_act(act), ("a time at which its condition holds".into(), Term::FALSE))
            }
            Demand::Formula(formula, bindings) => (head.clone(), self.quote(condition_in(&head), *formula, bindings)),
            Demand::AnyValue(formula, bindings) => {
                (head, self.quote(Some("a value that fits".into()), *formula, bindings))
            }
            Demand::Precondition(act) => {
                let Conjunct { mut text, formula, .. } = self.unmet_conjunct(act, situation, given)?;
                if text.len() > MAX_CONDITION_BYTES {
                    text.replace_range(text.floor_char_boundary(MAX_CONDITION_BYTES).., "…");
                }
                (self.projector.show_act(act), (text, formula))
            }
        };
        let unknown = if is_false { Vec::new() } else { self.unknown_fluents(formula, situation)? };
        let (unknown, regressed) = unknown.into_iter().unzip();
        Ok((Obstacle { source, statement, condition, is_false, unknown }, regressed))
    }

    /// A formula with its variables' values, as text and as a term. It is quoted as `written` if that reads better.
    fn quote(&mut self, written: Option<String>, formula: Term, bindings: &Bindings) -> (String, Term) {
        let instance = self.projector.terms.substitute(formula, bindings);
        let shown = if instance.is_constant() { formula } else { instance };
        let printed = self.projector.terms.show_within(shown, MAX_CONDITION_BYTES);
        let is_plain = |text: &String| !text.contains([';', '…']) && !text.contains("//");
        let reads_better =
            |text: &String| shown.is_constant() || printed.len() > MAX_EXPANDED_BYTES.max(2 * text.len());
        match written.filter(|text| is_plain(text) && reads_better(text)) {
            Some(text) => (text + &self.show_bindings(formula, bindings), instance),
            None => (printed, instance),
        }
    }

    /// As in ` with i = 1, j = 2`, for the variables that the formula has.
    fn show_bindings(&self, formula: Term, bindings: &[(Var, Term)]) -> String {
        let terms = &self.projector.terms;
        let values = terms.free_vars(formula).iter().filter_map(|&var| bindings.iter().rfind(|bound| bound.0 == var));
        let values = values.filter(|bound| bound.1.is_constant()).enumerate().map(|(at, &(var, value))| {
            format!("{} {} = {}", if at == 0 { " with" } else { "," }, terms.var_name(var), terms.show(value))
        });
        values.collect()
    }

    /// The atoms of a formula whose values are unknown, with their arguments as far as those are known.
    fn unknown_fluents(&mut self, formula: Term, situation: Situation) -> Result<Vec<(String, Term)>> {
        let (projector, mut found) = (&mut self.projector, Vec::new());
        for atom in projector.terms.subterms([formula]) {
            let op @ Op::Fluent(_) = projector.terms.op(atom) else { continue };
            let vars = projector.terms.free_vars(atom).to_vec();
            let sorts: Vec<_> = vars.iter().map(|&var| projector.terms.var_sort(var)).collect();
            let is_listed = projector.terms.signature().tuple_count(&sorts).is_some_and(|count| count <= 4096);
            for values in if is_listed { projector.terms.tuples(&sorts) } else { vec![Default::default()] } {
                let instance = projector.terms.substitute(atom, &vars.iter().copied().zip(values).collect::<Vec<_>>());
                let regressed = projector.regress(situation, instance, &[])?;
                if found.len() == MAX_UNKNOWNS || projector.value(situation.knowledge, regressed)?.is_some() {
                    continue;
                }
                let mut args = projector.terms.copy_args(instance);
                for arg in &mut args {
                    let regressed = projector.regress(situation, *arg, &[])?;
                    *arg = projector.value(situation.knowledge, regressed)?.unwrap_or(*arg);
                }
                let named = projector.terms.apply(op, &args);
                found.extend(Some((projector.terms.show(named), regressed)).filter(|new| !found.contains(new)));
            }
        }
        Ok(found)
    }
}
