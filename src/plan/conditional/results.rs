//! The cases that a sensing action's result splits a situation into: its values, or else tests on it.

use indexmap::{IndexMap, IndexSet};

use crate::error::Result;
use crate::logic::{Op, Term, Terms, Type};
use crate::policy::{Case, Graph};
use crate::program::{Interpreter, Node, Program};
use crate::projection::{Knowledge, Projector, Situation};
use crate::theory::{Act, Code};

/// The results that are listed, if the sorts leave finitely many, and if they do not.
const MAX_RESULTS: [usize; 2] = [1024, 24];
const MAX_TESTS: usize = 48;
const MAX_CELLS: usize = 64;

/// Each value that a regressed term can have, in order, unless they are too many or one has no name.
pub fn values(projector: &mut Projector, after: Situation, sensed: Term) -> Result<Option<Vec<Term>>> {
    if projector.terms.ty(sensed) == Type::Bool {
        let truth = projector.truth(after.knowledge, sensed)?;
        return Ok(Some(truth.map_or(vec![Term::TRUE, Term::FALSE], |truth| vec![Term::bool(truth)])));
    }
    let terms = &projector.terms;
    let is_endless =
        |&atom: &Term| terms.declared_sort(atom).is_none_or(|of| terms.signature().sort(of).size().is_none());
    let most = MAX_RESULTS[usize::from(projector.unknowns([sensed]).iter().any(is_endless))];
    let (mut found, mut others) = (Vec::new(), after);
    while found.len() < most {
        let Ok(Some(value)) = projector.some_value(others.knowledge, sensed) else { break };
        found.push(value);
        let is_it = projector.terms.eq(sensed, value);
        let is_another = projector.terms.not(is_it);
        if !projector.is_possible(others.knowledge, is_another)? {
            found.sort_by_cached_key(|&value| (projector.terms.as_number(value), value));
            return Ok(Some(found));
        }
        others = projector.assume_possible(others, is_another);
    }
    projector.check_limits().map(|()| None)
}

/// The comparisons that the program and the actions make.
pub fn comparisons(interpreter: &Interpreter, program: Program) -> Vec<Term> {
    let (mut formulas, mut pending) = (Vec::new(), vec![program]);
    while let Some(part) = pending.pop() {
        pending.extend(interpreter.node(part).parts());
        let Node::Text(code, _) = *interpreter.node(part) else { continue };
        for id in interpreter.code.reachable(code) {
            if let Code::Test(read) | Code::If(read, ..) | Code::While(read, _) | Code::Pick(_, read, _) =
                **interpreter.code.get(id)
            {
                formulas.push(read);
            }
        }
    }
    let Projector { theory, terms, .. } = &interpreter.projector;
    for action in &theory.actions {
        let effects = action.laws.iter().flat_map(|law| &law.effects);
        formulas.extend(effects.flat_map(|effect| [effect.condition, effect.value]).chain([action.precondition]));
    }
    formulas.extend(theory.initial.facts.iter().map(|fact| fact.term));
    terms.subterms(formulas).into_iter().filter(|&part| matches!(terms.op(part), Op::Le | Op::Eq)).collect()
}

/// The comparisons that the sensed term settles alone, and then those of it with each constant that any has.
fn tests_on(terms: &mut Terms, sensed: Term, comparisons: &[Term]) -> Vec<Term> {
    if !terms.ty(sensed).is_number() {
        let named = terms.values(terms.signature().any_sort(terms.ty(sensed)));
        return named.into_iter().take(MAX_TESTS).map(|value| terms.eq(sensed, value)).collect();
    }
    let (mut tests, mut cuts) = (IndexSet::new(), IndexSet::new());
    for &comparison in comparisons {
        let mut replaced = [(sensed, Term::ONE)].into_iter().collect();
        if terms.rewrite(comparison, &mut replaced, &mut |_, _| None).is_constant() {
            tests.insert(comparison);
        } else if let &[left, right] = terms.args(comparison)
            && terms.ty(left).is_number()
        {
            let constants = [left, right].into_iter().chain(terms.args(right).iter().copied());
            cuts.extend(constants.filter(|part| part.is_number()));
        }
    }
    tests.extend(cuts.into_iter().flat_map(|cut| [terms.le(sensed, cut), terms.le(cut, sensed)]));
    tests.into_iter().take(MAX_TESTS).collect()
}

/// Conjunctions of tests on the result that exclude each other and leave out nothing, each with the situation in it.
pub fn cells(
    projector: &mut Projector,
    after: Situation,
    act: &Act,
    comparisons: &[Term],
) -> Result<Vec<(Term, Situation)>> {
    let mut cells = vec![(Term::TRUE, after)];
    let Some(sensed) = projector.what_is_sensed(act) else { return Ok(cells) };
    for test in tests_on(&mut projector.terms, sensed, comparisons) {
        let regressed = projector.regress(after, test, &[])?;
        for at in (0..cells.len()).rev() {
            let (so_far, situation) = cells[at];
            if cells.len() < MAX_CELLS && projector.truth(situation.knowledge, regressed)?.is_none() {
                let halves = [true, false].map(|sign| {
                    let [test, regressed] = [test, regressed].map(|formula| projector.terms.signed(formula, sign));
                    (projector.terms.and([so_far, test]), projector.assume_possible(situation, regressed))
                });
                cells.splice(at..=at, halves);
            }
        }
    }
    Ok(cells)
}

/// Leaves one test for each node that a node's tests lead to, with no more in it than tells it from the others.
pub fn simplify_tests(projector: &mut Projector, graph: &mut Graph<Act>) -> Result<()> {
    for node in graph.nodes.iter_mut().filter(|node| matches!(node.next.first(), Some((Case::Test(_), _)))) {
        let (mut groups, mut literals) = (IndexMap::<usize, Term>::new(), IndexSet::new());
        for (case, next) in std::mem::take(&mut node.next) {
            let Case::Test(cell) = case else { continue };
            let group = groups.entry(next).or_insert(Term::FALSE);
            *group = projector.terms.or([*group, cell]);
            literals.extend(projector.terms.conjuncts(cell));
        }
        for (&next, &own) in &groups {
            let others = projector.terms.or(groups.values().copied().filter(|&other| other != own));
            let mut meet = |parts: &[Term], with: Term, sign| {
                let all = projector.terms.and(parts.iter().copied());
                let both = [projector.terms.signed(all, sign), with];
                let both = projector.terms.and(both);
                projector.is_possible(Knowledge::NOTHING, both)
            };
            let mut kept = Vec::new();
            for &literal in &literals {
                kept.extend((!meet(&[literal], own, false)?).then_some(literal));
            }
            if meet(&kept, others, true)? {
                kept = vec![own];
            }
            for at in (0..kept.len()).rev() {
                if !meet(&[&kept[..at], &kept[at + 1..]].concat(), others, true)? {
                    kept.remove(at);
                }
            }
            node.next.push((Case::Test(projector.terms.and(kept)), next));
        }
    }
    Ok(())
}
