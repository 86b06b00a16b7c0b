//! Solving linear Horn clauses with Z3's Spacer.

use std::sync::Arc;
use std::time::Duration;

use rustc_hash::FxHashMap;
use z3::ast::{Ast, Bool, Dynamic, forall_const};
use z3::{FuncDecl, SatResult, Sort};

use super::Solver;
use super::decode::decode;
use super::encode::{Encoder, as_bool};
use super::failure::{self, guarded};
use super::limit::{Limit, counted};
use crate::error::Result;
use crate::logic::{Op, Term, Terms, Type};

const PATIENCE: Duration = Duration::from_secs(60);

/// If the predicate `from` holds of the state and the condition does, then `to` holds of these values, or else false.
pub struct Clause {
    pub from: Option<usize>,
    pub condition: Term,
    pub to: Option<(usize, Vec<Term>)>,
}

/// Whether the term has no quantifier, no open sort, and no atom with unknown arguments.
pub fn is_ground(terms: &Terms, term: Term) -> bool {
    terms.subterms([term]).into_iter().all(|part| match terms.op(part) {
        _ if terms.signature().is_open(terms.ty(part)) => false,
        Op::Fluent(_) | Op::Unknown(..) => terms.is_ground_atom(part),
        op => !matches!(op, Op::Exists(_)),
    })
}

impl Solver {
    /// A guess at a formula over the state for each predicate, which the caller must check. `None` if there is none,
    /// or none was found or could be read.
    pub fn solve_clauses(
        &mut self,
        terms: &mut Terms,
        state: &[Term],
        predicates: usize,
        clauses: &[Clause],
    ) -> Result<Option<Vec<Term>>> {
        // Spacer refuses some clauses with an error.
        guarded(|| self.ask_spacer(terms, state, predicates, clauses)).unwrap_or(Ok(None))
    }

    fn ask_spacer(
        &mut self,
        terms: &mut Terms,
        state: &[Term],
        predicates: usize,
        clauses: &[Clause],
    ) -> Result<Option<Vec<Term>>> {
        let values = |clause: &Clause| {
            clause.to.iter().flat_map(|to| to.1.clone()).chain([clause.condition]).collect::<Vec<_>>()
        };
        let roots: Vec<Term> = clauses.iter().flat_map(values).chain(state.iter().copied()).collect();
        let Some(z3) = z3::Solver::new_for_logic("HORN").filter(|_| roots.iter().all(|&root| is_ground(terms, root)))
        else {
            return Ok(None);
        };
        let mut encoder = Encoder::new(Arc::clone(terms.signature()), false);
        let (mut bound, mut in_sorts) = (Vec::new(), FxHashMap::default());
        for leaf in terms.subterms(roots) {
            let Some(sort) = terms.declared_sort(leaf) else { continue };
            let name = Dynamic::new_const(format!("${}", bound.len()), &encoder.sort(terms.ty(leaf)));
            let is_bounded = !matches!(terms.op(leaf), Op::Var(var) if !terms.is_bounded(var));
            in_sorts.extend(encoder.membership(terms, &name, sort).filter(|_| is_bounded).map(|fits| (leaf, fits)));
            encoder.done.insert(leaf, name.clone());
            bound.push(name);
        }
        let sorts: Vec<Sort> = state.iter().map(|&part| encoder.sort(terms.ty(part))).collect();
        let declare = |at| FuncDecl::new(format!("$at{at}"), &sorts.iter().collect::<Vec<_>>(), &Sort::bool());
        let declared: Vec<FuncDecl> = (0..predicates).map(declare).collect();
        let holds = |encoder: &mut Encoder, terms: &mut Terms, at: usize, values: &[Term]| {
            let fitted = |(&value, &part): (&Term, &Term)| match encoder.encode(terms, value) {
                value if terms.ty(part) == Type::Real => value.as_int().map_or(value, |whole| whole.to_real().into()),
                value => value,
            };
            let args: Vec<Dynamic> = values.iter().zip(state).map(fitted).collect();
            declared[at].apply(&args.iter().map(|arg| arg as &dyn Ast).collect::<Vec<_>>())
        };
        for clause in clauses.iter().filter(|clause| clause.condition != Term::FALSE) {
            self.deadline.check()?;
            let mut body = vec![encoder.formula(terms, clause.condition)];
            body.extend(terms.subterms(values(clause)).iter().filter_map(|leaf| in_sorts.get(leaf)).cloned());
            body.extend(clause.from.map(|from| as_bool(&holds(&mut encoder, terms, from, state))));
            let head = clause.to.as_ref().map(|(to, values)| as_bool(&holds(&mut encoder, terms, *to, values)));
            let rule = Bool::and(&body).implies(head.unwrap_or(Bool::from_bool(false)));
            z3.assert(forall_const(&bound.iter().map(|name| name as &dyn Ast).collect::<Vec<_>>(), &[], &rule));
        }
        Limit::until(&self.deadline.at_most(self.deadline.remaining().unwrap_or(PATIENCE))).set_in(&z3);
        failure::check()?;
        let answer = counted(&z3, &self.deadline, || z3.check());
        if answer == SatResult::Unknown {
            failure::reason_for_giving_up(&z3);
        }
        let Some(model) = (answer == SatResult::Sat).then(|| z3.get_model()).flatten() else { return Ok(None) };
        let mut meaning = state.iter().map(|&part| (encoder.encode(terms, part), as_code(terms, part))).collect();
        let read = |at| {
            let formula = model.eval(&holds(&mut encoder, terms, at, state), false)?;
            let formula = guarded(|| without_quantifiers(&as_bool(&formula))).ok()??;
            decode(terms, &mut meaning, &formula.into())
        };
        Ok(Some((0..predicates).map(read).map(|formula| formula.unwrap_or(Term::TRUE)).collect()))
    }
}

/// The solution of a predicate that was inlined has quantifiers for the state before. Z3 may remove them wrongly,
/// which only spoils a guess.
fn without_quantifiers(formula: &Bool) -> Option<Bool> {
    let goal = z3::Goal::new(false, false, false);
    goal.assert(formula);
    let tactic = z3::Tactic::new("qe").and_then(&z3::Tactic::new("simplify")).try_for(Duration::from_millis(500));
    let cases = tactic.apply(&goal, None).ok()?.list_subgoals().map(|case| Bool::and(&case.get_formulas()));
    Some(Bool::or(&cases.collect::<Vec<_>>()))
}

/// An object as the number that Z3 knows it by.
fn as_code(terms: &mut Terms, part: Term) -> Term {
    let Type::Member(universe) = terms.ty(part) else { return part };
    terms.signature().universes[universe.index()].objects.clone().into_iter().fold(Term::MINUS_ONE, |others, object| {
        let (is_it, code) = (terms.eq(part, Term::object(object)), terms.int(object.0.into()));
        terms.ite(is_it, code, others)
    })
}
