//! Guesses at invariants and at measures of progress, made of what the program and the property compare.
//!
//! Nothing here need be right: every guess is checked before it is used.

use indexmap::IndexSet;

use super::graph::Graph;
use super::machine::Machine;
use crate::error::Result;
use crate::logic::{Args, Op, SortId, SymbolId, Term, Terms, Type};

/// Of each kind of part, at most this many are used, and at most the second number in pairs.
const MAX_PARTS: usize = 48;
const MAX_PAIRED: usize = 8;
const MAX_MODULUS: i64 = 12;

/// The parts of a graph's formulas that change, and have no variables but registers.
#[derive(Default)]
pub struct Vocabulary {
    /// Atoms, comparisons and quantified formulas.
    tests: IndexSet<Term>,
    /// The difference of the sides of each comparison of numbers.
    differences: IndexSet<Term>,
    /// Numeric atoms and registers.
    numbers: IndexSet<Term>,
    /// Other atoms and registers that are not Boolean.
    objects: IndexSet<Term>,
    /// The amounts, themselves unchanging, by which a step changes one of the numbers.
    strides: IndexSet<Term>,
}

impl Vocabulary {
    pub fn of(machine: &mut Machine, graph: &Graph, states: &[Term]) -> Result<Vocabulary> {
        let (mut vocabulary, mut roots) = (Vocabulary::default(), Vec::new());
        for node in graph.ids() {
            for &state in states {
                roots.extend(graph.state(machine, node, state)?);
            }
        }
        roots.extend(graph.edges.iter().map(|edge| edge.guard));
        vocabulary.add_parts(machine, roots);
        let mut next = 0;
        while let Some(&number) = vocabulary.numbers.get_index(next) {
            next += 1;
            let mut values = IndexSet::new();
            for edge in &graph.edges {
                machine.tick()?;
                values.insert(edge.regress(machine, number)?);
            }
            for value in values.iter().flat_map(|&value| leaves(machine.terms(), value)).collect::<Vec<_>>() {
                let stride = machine.terms().sub(value, number);
                let is_stride =
                    stride != Term::ZERO && machine.is_static(stride) && vocabulary.strides.len() < MAX_PAIRED;
                vocabulary.strides.extend(is_stride.then_some(stride));
            }
            vocabulary.add_parts(machine, values.into_iter().collect());
        }
        Ok(vocabulary)
    }

    fn add_parts(&mut self, machine: &mut Machine, roots: Vec<Term>) {
        for part in machine.terms().subterms(roots) {
            let is_state = machine.terms().free_vars(part).to_vec().into_iter().all(|var| machine.is_register(var));
            if !is_state || machine.is_static(part) || !machine.projector().unknowns([part]).is_empty() {
                continue;
            }
            let terms = machine.terms();
            let (op, args, ty) = (terms.op(part), terms.copy_args(part), terms.ty(part));
            match op {
                Op::Fluent(_) | Op::Var(_) if ty.is_number() => self.numbers.extend([part]),
                Op::Fluent(_) | Op::Var(_) if ty != Type::Bool => self.objects.extend([part]),
                Op::Eq | Op::Le if args.iter().all(|&arg| terms.ty(arg).is_number()) => {
                    self.tests.insert(part);
                    self.differences.insert(terms.sub(args[0], args[1]));
                }
                Op::Fluent(_) | Op::Var(_) | Op::Eq | Op::Exists(_) => self.tests.extend([part]),
                _ => {}
            }
        }
        for all in [&mut self.tests, &mut self.differences, &mut self.numbers, &mut self.objects] {
            all.truncate(MAX_PARTS);
        }
    }

    /// Sums and differences of two numbers.
    fn pairs(&self, terms: &mut Terms) -> Vec<Term> {
        let numbers: Vec<Term> = self.numbers.iter().copied().take(MAX_PAIRED).collect();
        two_of(&numbers).flat_map(|(a, b)| [terms.sub(a, b), terms.sum(&[a, b])]).collect()
    }

    /// Terms that may never grow.
    pub fn measures(&self, terms: &mut Terms) -> Vec<Term> {
        let pairs = self.pairs(terms);
        let plain = self.differences.iter().chain(&self.numbers).chain(&pairs);
        let mut all: IndexSet<Term> = plain.flat_map(|&term| [term, terms.neg(term)]).collect();
        all.extend(self.distances(terms));
        for &test in &self.tests {
            all.extend([terms.ite(test, Term::ZERO, Term::MINUS_ONE), terms.ite(test, Term::MINUS_ONE, Term::ZERO)]);
        }
        all.into_iter().collect()
    }

    /// Terms that are never negative: how far apart the sides of each comparison are, and the sums of the first few.
    pub fn distances(&self, terms: &mut Terms) -> Vec<Term> {
        let size = |&difference: &Term| {
            let (is_negative, negated) = (terms.le(difference, Term::ZERO), terms.neg(difference));
            terms.ite(is_negative, negated, difference)
        };
        let mut all: Vec<Term> = self.differences.iter().map(size).collect();
        let sums: Vec<Term> = (2..=all.len().min(4)).map(|count| terms.sum(&all[..count])).collect();
        all.extend(sums);
        all
    }

    /// Formulas that may hold for ever once they hold.
    pub fn regions(&self, terms: &mut Terms) -> Vec<Term> {
        let mut all = IndexSet::new();
        for &term in self.differences.iter().chain(&self.numbers) {
            all.extend(sides(terms, term, Term::ZERO));
        }
        for &term in self.differences.iter().chain(&self.numbers) {
            all.extend(self.residues(terms, term));
        }
        all.into_iter().filter(|region| !region.is_constant()).collect()
    }

    fn residues(&self, terms: &mut Terms, term: Term) -> Vec<Term> {
        let moduli: IndexSet<i64> = self.strides.iter().filter_map(|stride| stride.as_small()).map(i64::abs).collect();
        let mut all = Vec::new();
        for modulus in moduli.into_iter().filter(|modulus| (2..=MAX_MODULUS).contains(modulus)) {
            for rest in (0..modulus).filter(|_| terms.ty(term) == Type::Int).collect::<Vec<_>>() {
                let (modulus, rest) = (terms.int(modulus), terms.int(rest));
                let remainder = terms.apply(Op::Mod, &[term, modulus]);
                all.push(terms.eq(remainder, rest));
            }
        }
        all
    }

    /// Formulas that may hold whenever the program is at some node.
    pub fn invariants(&self, machine: &mut Machine, graph: &Graph) -> Result<Vec<Term>> {
        let terms = machine.terms();
        let mut all: IndexSet<Term> = self.tests.iter().flat_map(|&test| [test, terms.not(test)]).collect();
        all.extend(self.regions(terms));
        for (&difference, &stride) in
            self.differences.iter().flat_map(|one| self.strides.iter().map(move |by| (one, by)))
        {
            for bound in [stride, terms.neg(stride)] {
                all.extend(sides(terms, difference, bound));
            }
        }
        for term in self.pairs(terms).into_iter().chain(self.numbers.iter().copied()) {
            let initially = machine.regress(graph.initial, term, &[])?;
            let terms = machine.terms();
            all.extend(sides(terms, term, Term::ZERO));
            if initially.is_constant() {
                for stride in self.strides.iter().copied().chain([Term::ZERO]) {
                    let bound = terms.sum(&[initially, stride]);
                    all.extend(&sides(terms, term, bound)[..2]);
                }
            }
        }
        all.extend(self.clauses(machine));
        Ok(all.into_iter().collect())
    }

    /// What may hold of all objects of a sort that cannot be listed.
    fn clauses(&self, machine: &mut Machine) -> Vec<Term> {
        let mut all = Vec::new();
        let symbols: Vec<SymbolId> = machine.symbols().filter(|&symbol| machine.is_relevant(symbol)).collect();
        let terms = machine.terms();
        for sort in (0..terms.signature().sorts.len()).map(SortId::at) {
            if terms.signature().sort(sort).size().is_some() {
                continue;
            }
            let (x, y) = (terms.new_var("x", sort), terms.new_var("y", sort));
            let mut tests: Vec<Term> =
                symbols.iter().flat_map(|&symbol| tests_of(terms, symbol, terms.var(x))).collect();
            tests.truncate(MAX_PAIRED);
            for &test in &tests {
                let (other, same) =
                    (terms.substitute(test, &[(x, terms.var(y))]), terms.eq(terms.var(x), terms.var(y)));
                let both = terms.and([test, other]);
                let two = terms.and_not(both, same);
                let two = terms.exists_all(&[x, y], two);
                all.push(terms.not(two));
            }
            if tests.is_empty() {
                continue;
            }
            let ty = terms.signature().sort(sort).ty;
            let holders: Vec<Term> = self.objects.iter().copied().filter(|&object| terms.ty(object) == ty).collect();
            tests.extend(holders.into_iter().take(MAX_PAIRED / 2).map(|object| terms.eq(object, terms.var(x))));
            let literals: Vec<Term> = tests.into_iter().flat_map(|test| [test, terms.not(test)]).collect();
            let flags = self.tests.iter().copied().filter(|&test| terms.is_ground_atom(test)).take(MAX_PAIRED / 2);
            let flags: Vec<Term> =
                flags.collect::<Vec<_>>().into_iter().flat_map(|flag| [flag, terms.not(flag)]).collect();
            let with_flags = literals.iter().flat_map(|&a| flags.iter().chain(&[Term::FALSE]).map(move |&b| (a, b)));
            for (a, b) in two_of(&literals).chain(with_flags) {
                let clause = terms.or([a, b]);
                all.push(terms.forall(x, clause));
            }
        }
        all
    }
}

/// What can be asked of an object through a symbol whose other arguments are few.
fn tests_of(terms: &mut Terms, symbol: SymbolId, object: Term) -> Vec<Term> {
    let mut declared = terms.signature().symbol(symbol).clone();
    let at = declared.parameters.iter().position(|&sort| Some(sort) == terms.declared_sort(object));
    let Some(at) = at.inspect(|&at| _ = declared.parameters.remove(at)) else { return Vec::new() };
    let is_few = |count: Option<u128>| count.is_some_and(|count| count <= MAX_PAIRED as u128);
    let mut all = Vec::new();
    for mut args in if is_few(terms.signature().tuple_count(&declared.parameters)) {
        terms.tuples(&declared.parameters)
    } else {
        Vec::<Args>::new()
    } {
        args.insert(at, object);
        let atom = terms.apply(Op::Fluent(symbol), &args);
        match terms.ty(atom) {
            Type::Bool => all.push(atom),
            Type::Int | Type::Real => all.extend(&sides(terms, atom, Term::ZERO)[..2]),
            Type::Member(_) if is_few(terms.signature().sort(declared.result).size()) => {
                all.extend(terms.values(declared.result).into_iter().map(|value| terms.eq(atom, value)))
            }
            Type::Member(_) => {}
        }
    }
    all
}

/// At least the bound, at most, less and more.
fn sides(terms: &mut Terms, term: Term, bound: Term) -> [Term; 4] {
    let (at_least, at_most) = (terms.le(bound, term), terms.le(term, bound));
    [at_least, at_most, terms.not(at_least), terms.not(at_most)]
}

fn two_of(all: &[Term]) -> impl Iterator<Item = (Term, Term)> {
    (0..all.len()).flat_map(move |second| (0..second).map(move |first| (all[first], all[second])))
}

/// The values that a term chooses among.
pub fn leaves(terms: &Terms, term: Term) -> Vec<Term> {
    let (mut found, mut pending) = (Vec::new(), vec![term]);
    while let Some(term) = pending.pop().filter(|_| found.len() < MAX_PARTS) {
        if terms.op(term) == Op::Ite { pending.extend(&terms.args(term)[1..]) } else { found.push(term) }
    }
    found
}
