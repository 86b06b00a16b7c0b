//! The rewrite rules. `?p`, `?q` and `?r` are formulas; `?x`, `?y` and `?z` are any terms.
//!
//! The constructors of terms already flatten, sort and fold, so there is no rule of associativity or commutativity,
//! which would take most of the time.

use std::sync::LazyLock;

use egg::{Id, Pattern, Searcher};

use super::language::{Graph, Node};

/// Each left side equals its right side. These are cheap, and carry truth values through a formula.
const PROPAGATING: &[[&str; 2]] = &[
    ["(and true ?p)", "?p"],
    ["(and ?p true)", "?p"],
    ["(or false ?p)", "?p"],
    ["(or ?p false)", "?p"],
    ["(if true ?p ?q)", "?p"],
    ["(if false ?p ?q)", "?q"],
    ["(if ?p true ?q)", "(or ?p ?q)"],
    ["(if ?p false ?q)", "(and (not ?p) ?q)"],
    ["(if ?p ?q true)", "(or (not ?p) ?q)"],
    ["(if ?p ?q false)", "(and ?p ?q)"],
    ["(ite true ?x ?y)", "?x"],
    ["(ite false ?x ?y)", "?y"],
    ["(= ?p true)", "?p"],
    ["(= true ?p)", "?p"],
    ["(= ?p false)", "(not ?p)"],
    ["(= false ?p)", "(not ?p)"],
    ["(= ?x ?x)", "true"],
    ["(<= ?x ?x)", "true"],
    ["(= (ite ?p ?x ?y) ?z)", "(if ?p (= ?x ?z) (= ?y ?z))"],
    ["(<= (ite ?p ?x ?y) ?z)", "(if ?p (<= ?x ?z) (<= ?y ?z))"],
];

/// Each left side equals its right side. These make a formula shorter to read.
const SHORTENING: &[[&str; 2]] = &[
    ["(and ?p ?q)", "(and ?q ?p)"],
    ["(or ?p ?q)", "(or ?q ?p)"],
    ["(not (not ?p))", "?p"],
    ["(and ?p ?p)", "?p"],
    ["(or ?p ?p)", "?p"],
    ["(and ?p (not ?p))", "false"],
    ["(or ?p (not ?p))", "true"],
    ["(not (and ?p ?q))", "(or (not ?p) (not ?q))"],
    ["(not (or ?p ?q))", "(and (not ?p) (not ?q))"],
    ["(and ?p (or ?p ?q))", "?p"],
    ["(or ?p (and ?p ?q))", "?p"],
    ["(and ?p (or (not ?p) ?q))", "(and ?p ?q)"],
    ["(or ?p (and (not ?p) ?q))", "(or ?p ?q)"],
    ["(or ?p (or (not ?p) ?q))", "true"],
    ["(and ?p (and (not ?p) ?q))", "false"],
    ["(or (and ?p ?q) (and ?p ?r))", "(and ?p (or ?q ?r))"],
    ["(and (or ?p ?q) (or ?p ?r))", "(or ?p (and ?q ?r))"],
    ["(if ?p ?q ?q)", "?q"],
    ["(if ?p (not ?q) ?q)", "(not (= ?p ?q))"],
    ["(= ?p (not ?q))", "(not (= ?p ?q))"],
    ["(= ?p (= ?p ?q))", "?q"],
    ["(ite ?p ?x ?x)", "?x"],
];

/// Where the first formula has the truth value, the last two are equal.
const CONSEQUENCES: &[(&str, bool, [&str; 2])] = &[
    ("(not ?p)", true, ["?p", "false"]),
    ("(not ?p)", false, ["?p", "true"]),
    ("(and ?p ?q)", true, ["?p", "true"]),
    ("(and ?p ?q)", true, ["?q", "true"]),
    ("(or ?p ?q)", false, ["?p", "false"]),
    ("(or ?p ?q)", false, ["?q", "false"]),
    ("(= ?x ?y)", true, ["?x", "?y"]),
];

fn pattern(text: &str) -> Pattern<Node> {
    text.parse().expect("the rules are well formed")
}

pub struct Rule {
    searcher: Pattern<Node>,
    /// The truth value of the class to search, or `None` for all classes.
    within: Option<bool>,
    equal: [Pattern<Node>; 2],
}

impl Rule {
    fn equation(sides: &[&str; 2]) -> Rule {
        Rule { searcher: pattern(sides[0]), within: None, equal: sides.map(pattern) }
    }

    fn consequence(&(given, truth, sides): &(&str, bool, [&str; 2])) -> Rule {
        Rule { searcher: pattern(given), within: Some(truth), equal: sides.map(pattern) }
    }

    pub fn search(&self, graph: &Graph, truths: [Id; 2]) -> Vec<egg::Subst> {
        match self.within {
            Some(truth) => {
                self.searcher.search_eclass(graph, truths[usize::from(truth)]).map_or(Vec::new(), |found| found.substs)
            }
            None => self.searcher.search(graph).into_iter().flat_map(|found| found.substs).collect(),
        }
    }

    /// Gives whether that was news.
    pub fn apply(&self, graph: &mut Graph, found: &egg::Subst) -> bool {
        let [left, right] = self.equal.each_ref().map(|side| graph.add_instantiation(&side.ast, found));
        graph.union(left, right)
    }
}

pub static REFUTING: LazyLock<Vec<Rule>> = LazyLock::new(|| {
    CONSEQUENCES.iter().map(Rule::consequence).chain(PROPAGATING.iter().map(Rule::equation)).collect()
});

pub static SIMPLIFYING: LazyLock<Vec<Rule>> =
    LazyLock::new(|| PROPAGATING.iter().chain(SHORTENING).map(Rule::equation).collect());

#[cfg(test)]
mod tests {
    use egg::{ENodeOrVar, Language};
    use rustc_hash::FxHashMap;

    use super::*;
    use crate::logic::{SortId, Term, Terms};
    use crate::simplify::language::term_of_node;
    use crate::solver::Solver;

    fn instance(
        terms: &mut Terms,
        vars: &mut FxHashMap<egg::Var, Term>,
        sort: SortId,
        pattern: &Pattern<Node>,
    ) -> Term {
        let mut built = Vec::<Term>::new();
        for node in &pattern.ast {
            let args: Vec<Term> = node.children().iter().map(|&child| built[usize::from(child)]).collect();
            built.push(match node {
                ENodeOrVar::ENode(node) => term_of_node(terms, node, &args),
                ENodeOrVar::Var(name) => *vars.entry(*name).or_insert_with(|| {
                    let var = terms.new_var("v", if name.to_string().as_str() < "?x" { SortId::BOOL } else { sort });
                    terms.var(var)
                }),
            });
        }
        built[built.len() - 1]
    }

    fn is_sound(rule: &Rule, sort: SortId) -> bool {
        let (mut terms, mut vars) = (Terms::new(Default::default()), FxHashMap::default());
        let [given, left, right] =
            [&rule.searcher, &rule.equal[0], &rule.equal[1]].map(|side| instance(&mut terms, &mut vars, sort, side));
        let (given, equal) =
            (rule.within.map_or(Term::TRUE, |truth| terms.signed(given, truth)), terms.eq(left, right));
        let differ = terms.not(equal);
        !Solver::default().is_satisfiable(&mut terms, &[given], differ).expect("Z3 decides it")
    }

    #[test]
    fn z3_proves_each_rule() {
        for rule in REFUTING.iter().chain(SIMPLIFYING.iter()) {
            assert!(
                is_sound(rule, SortId::INT) && is_sound(rule, SortId::REAL),
                "{} = {}",
                rule.equal[0],
                rule.equal[1]
            );
        }
    }

    #[test]
    fn z3_refuses_wrong_rules() {
        assert!(!is_sound(&Rule::equation(&["(or ?p (and ?p ?q))", "?q"]), SortId::INT));
        assert!(!is_sound(&Rule::consequence(&("(or ?p ?q)", true, ["?p", "true"])), SortId::INT));
    }
}
