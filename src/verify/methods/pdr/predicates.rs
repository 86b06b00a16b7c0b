//! What a lemma can say: comparisons among the program's values, and of some objects or numbers that it is about.

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use crate::logic::{Args, Op, SortId, SymbolId, Term, Terms, Type, Var, deep, tuples};
use crate::verify::fixpoint::{Vocabulary, two_of};
use crate::verify::model::Machine;

/// A sort with at most this many values is listed.
const MAX_LISTED: u128 = 8;
/// Of one type, a question is taken to be about at most this many things.
const MAX_SUBJECTS: usize = 6;
const MAX_TUPLES: usize = 4096;

pub struct Predicates {
    /// Those without an index.
    ground: Vec<Term>,
    /// The numbers and objects that an index, or an atom of one, is compared with.
    values: Vec<Term>,
    /// Comparisons that the program or the property makes of its own variables.
    patterns: Vec<Term>,
    /// The symbols with a parameter that cannot be listed.
    symbols: Vec<SymbolId>,
    /// For each sort of such a parameter, the variables that lemmas use.
    pub indices: Vec<Vec<Var>>,
}

impl Predicates {
    pub fn new(machine: &mut Machine, vocabulary: &Vocabulary) -> Predicates {
        let mut symbols: Vec<SymbolId> = machine.symbols().filter(|&symbol| machine.is_relevant(symbol)).collect();
        let (terms, mut sorts) = (machine.terms(), IndexSet::<SortId>::new());
        symbols.retain(|&symbol| {
            let parameters = &terms.signature().symbol(symbol).parameters;
            let unlisted = || parameters.iter().copied().filter(|&sort| terms.signature().sort(sort).size().is_none());
            sorts.extend(unlisted());
            unlisted().next().is_some()
        });
        let indices = sorts.into_iter().map(|sort| (0..MAX_SUBJECTS).map(|_| terms.new_var("x", sort)).collect());
        let (indices, values) = (indices.collect(), vocabulary.values());
        let mut ground = vocabulary.comparisons(terms);
        for (index, &value) in values.iter().enumerate() {
            ground.extend(comparisons(terms, value, &values[..index]));
        }
        Predicates { ground, values, patterns: vocabulary.patterns(), symbols, indices }
    }

    /// Those that say most come first.
    pub fn about(&self, machine: &mut Machine, vars: &[Var]) -> Vec<Term> {
        let subjects: Vec<Term> = vars.iter().map(|&var| machine.terms().var(var)).collect();
        let terms = machine.terms();
        let atoms = self.symbols.iter().flat_map(|&symbol| atoms_of(terms, symbol, &subjects));
        let atoms: Vec<Term> = atoms.collect();
        let (flags, mut values): (Vec<Term>, Vec<Term>) = atoms.iter().partition(|&&atom| terms.ty(atom) == Type::Bool);
        let mut all: IndexSet<Term> = flags.into_iter().collect();
        let alike: Vec<(Term, Term)> = two_of(&subjects).filter(|&(a, b)| terms.ty(a) == terms.ty(b)).collect();
        all.extend(alike.into_iter().map(|(a, b)| terms.eq(a, b)));
        values.extend(&subjects);
        for (index, &value) in values.iter().enumerate() {
            all.extend(comparisons(terms, value, &[&values[..index], &self.values].concat()));
        }
        for &pattern in &self.patterns {
            let mut own = machine.terms().free_vars(pattern).to_vec();
            own.retain(|&var| !machine.is_register(var));
            all.extend(instances(machine.terms(), pattern, &own, &subjects).into_iter().map(|instance| instance.1));
        }
        all.extend(&self.ground);
        all.into_iter().collect()
    }

    /// The terms in a formula that an index can stand for.
    pub fn subjects(&self, terms: &Terms, formula: Term) -> Vec<Term> {
        let is_free = |term| terms.free_vars(term).iter().all(|&var| terms.mentions(formula, var));
        let mut found = IndexSet::<Term>::new();
        for part in terms.subterms([formula]) {
            match terms.op(part) {
                Op::Var(var) if self.indices.iter().flatten().any(|&index| index == var) => found.extend([part]),
                Op::Fluent(symbol) | Op::Unknown(symbol, _) if self.symbols.contains(&symbol) => {
                    found.extend(terms.args(part))
                }
                Op::Eq => found.extend(terms.args(part).iter().filter(|&&side| !terms.ty(side).is_number())),
                _ => {}
            }
        }
        let mut found: Vec<Term> = found.into_iter().filter(|&term| is_free(term)).collect();
        found.sort_by_key(|&term| terms.tree_size(term));
        let mut counts = FxHashMap::<Type, usize>::default();
        found.retain(|&term| {
            let count = counts.entry(terms.ty(term)).or_default();
            *count += 1;
            *count <= MAX_SUBJECTS && self.indices.iter().any(|all| terms.ty(terms.var(all[0])) == terms.ty(term))
        });
        found
    }
}

/// How a value stands to zero or to each value of its sort, and to others like it.
fn comparisons(terms: &mut Terms, value: Term, others: &[Term]) -> Vec<Term> {
    let ty = terms.ty(value);
    if ty.is_number() {
        let others: Vec<Term> = others.iter().copied().filter(|&other| terms.ty(other).is_number()).collect();
        let sides = |other| [terms.le(value, other), terms.le(other, value)];
        return others.into_iter().chain([Term::ZERO]).flat_map(sides).collect();
    }
    let mut alike: Vec<Term> = others.iter().copied().filter(|&other| terms.ty(other) == ty).collect();
    alike.extend(terms.declared_sort(value).and_then(|sort| listed(terms, sort)).unwrap_or_default());
    alike.into_iter().map(|other| terms.eq(value, other)).collect()
}

fn listed(terms: &mut Terms, sort: SortId) -> Option<Vec<Term>> {
    terms.signature().sort(sort).size().is_some_and(|size| size <= MAX_LISTED).then(|| terms.values(sort))
}

fn of_sort(terms: &Terms, subjects: &[Term], sort: SortId) -> Vec<Term> {
    subjects.iter().copied().filter(|&subject| terms.ty(subject) == terms.signature().sort(sort).ty).collect()
}

fn atoms_of(terms: &mut Terms, symbol: SymbolId, subjects: &[Term]) -> Vec<Term> {
    let sorts = terms.signature().symbol(symbol).parameters.clone();
    let choices = sorts.into_iter().map(|sort| listed(terms, sort).unwrap_or_else(|| of_sort(terms, subjects, sort)));
    let all = tuples(choices, MAX_TUPLES);
    all.into_iter().map(|args| terms.apply(Op::Fluent(symbol), &args)).collect()
}

/// The formula with subjects for its variables in each way, and the condition that they lie in the variables' sorts.
pub fn instances(terms: &mut Terms, formula: Term, vars: &[Var], subjects: &[Term]) -> Vec<(Term, Term)> {
    let sorts: Vec<SortId> = vars.iter().map(|&var| terms.var_sort(var)).collect();
    let all = tuples(sorts.iter().map(|&sort| of_sort(terms, subjects, sort)), MAX_TUPLES);
    let instance = |values: Args| {
        let fits = terms.all_members(&values, &sorts);
        (fits, terms.substitute(formula, &vars.iter().copied().zip(values).collect::<Vec<_>>()))
    };
    all.into_iter().map(instance).collect()
}

/// The formula, or its negation, with a new free variable for each thing that it says exists.
pub fn skolemized(terms: &mut Terms, formula: Term, sign: bool) -> Term {
    const MAX_SIZE: u32 = 4096;
    let (op, args) = (terms.op(formula), terms.copy_args(formula));
    deep(|| match op {
        _ if terms.tree_size(formula) > MAX_SIZE => terms.signed(formula, sign),
        Op::Not => skolemized(terms, args[0], !sign),
        Op::And | Op::Or => {
            let parts: Vec<Term> = args.into_iter().map(|part| skolemized(terms, part, sign)).collect();
            if (op == Op::And) == sign { terms.and(parts) } else { terms.or(parts) }
        }
        Op::Exists(var) if sign => {
            let witness = terms.twin(var);
            let body = terms.substitute(args[0], &[(var, terms.var(witness))]);
            skolemized(terms, body, sign)
        }
        _ => terms.signed(formula, sign),
    })
}
