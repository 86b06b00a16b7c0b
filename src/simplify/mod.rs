//! Rewriting with egg, under a budget of nodes and rounds that keeps it to milliseconds.

mod language;
mod rules;

use egg::{AstSize, Extractor};
use rustc_hash::FxHashMap;

use crate::logic::{Term, Terms};
use language::{Graph, Node, add, term_of};
use rules::Rule;

const MAX_ROUNDS: usize = 12;
const MAX_MATCHES: usize = 4000;
/// The largest question that is tried, with its constraints, before and after Z3 has started.
const MAX_SIZE: [u32; 2] = [400, 40];
/// How many constraints are looked at, and through how many shared atoms one may be linked to the question.
const MAX_SCANNED: usize = 400;
const MAX_DISTANCE: usize = 2;
/// A refutation saves about as much time as this many failed tries cost. At most `MAX_CREDIT` can be saved up.
const REWARD: u32 = 3;
const MAX_CREDIT: u32 = 16;
/// Without credit, one question in this many is still tried.
const PROBE_PERIOD: u32 = 16;

/// Tries to spare Z3 a question. It always tries while that would spare starting Z3, and later only while it succeeds.
#[derive(Default)]
pub struct Rewriter {
    credit: u32,
    skipped: u32,
}

impl Rewriter {
    /// True only if the formula cannot hold together with the constraints.
    pub fn refutes(
        &mut self,
        terms: &mut Terms,
        constraints: impl Iterator<Item = Term>,
        formula: Term,
        has_z3_started: bool,
    ) -> bool {
        let Some(room) = MAX_SIZE[usize::from(has_z3_started)].checked_sub(terms.tree_size(formula)) else {
            return false;
        };
        if has_z3_started && self.credit == 0 {
            self.skipped += 1;
            if !self.skipped.is_multiple_of(PROBE_PERIOD) {
                return false;
            }
        }
        let (mut graph, mut added) = (Graph::default(), FxHashMap::default());
        for part in nearest(terms, constraints.take(MAX_SCANNED).collect(), formula, room) {
            let (part, truth) = (add(&mut graph, terms, &mut added, part), graph.add(Node::True));
            graph.union(part, truth);
        }
        saturate(&mut graph, &rules::REFUTING);
        let is_refuted = graph.analysis.has_clash;
        self.credit = if is_refuted { MAX_CREDIT.min(self.credit + REWARD) } else { self.credit.saturating_sub(1) };
        is_refuted
    }
}

/// The formula, and as many of the constraints as fit the room: first those that share an atom with it, then those
/// that share one with them. What refutes it with some of the constraints refutes it with all.
fn nearest(terms: &Terms, mut constraints: Vec<Term>, formula: Term, mut room: u32) -> Vec<Term> {
    fn any_atom(terms: &Terms, term: Term, test: &mut impl FnMut(Term) -> bool) -> bool {
        match terms.declared_sort(term) {
            Some(_) => test(term),
            None => terms.args(term).iter().any(|&arg| any_atom(terms, arg, test)),
        }
    }
    let (mut chosen, mut atoms, mut known) = (vec![formula], Vec::new(), 0);
    for _ in 0..MAX_DISTANCE {
        for &part in &chosen[known..] {
            any_atom(terms, part, &mut |atom| {
                atoms.push(atom);
                false
            });
        }
        known = chosen.len();
        chosen.extend(constraints.extract_if(.., |&mut part| {
            let is_taken = terms.tree_size(part) <= room && any_atom(terms, part, &mut |atom| atoms.contains(&atom));
            room -= if is_taken { terms.tree_size(part) } else { 0 };
            is_taken
        }));
    }
    chosen
}

/// An equal term that is no larger.
pub fn simplify(terms: &mut Terms, term: Term) -> Term {
    if terms.tree_size(term) > MAX_SIZE[0] {
        return term;
    }
    let mut graph = Graph::default();
    let root = add(&mut graph, terms, &mut FxHashMap::default(), term);
    saturate(&mut graph, &rules::SIMPLIFYING);
    let smallest = term_of(terms, &Extractor::new(&graph, AstSize).find_best(root).1);
    std::cmp::min_by_key(term, smallest, |&term| terms.tree_size(term))
}

/// egg's own runner costs more than such small graphs do.
fn saturate(graph: &mut Graph, rules: &[Rule]) {
    let (truths, mut budget) = ([Node::False, Node::True].map(|truth| graph.add(truth)), MAX_MATCHES);
    graph.rebuild();
    for _ in 0..MAX_ROUNDS {
        let mut has_news = false;
        for rule in rules {
            if graph.analysis.has_clash {
                return;
            }
            let matches = rule.search(graph, truths.map(|truth| graph.find(truth)));
            let Some(left) = budget.checked_sub(matches.len()) else { return };
            budget = left;
            has_news |= matches.iter().filter(|found| rule.apply(graph, found)).count() > 0;
            if !graph.clean {
                graph.rebuild();
            }
        }
        if !has_news {
            return;
        }
    }
}
