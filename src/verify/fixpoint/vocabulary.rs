//! Guesses at invariants and at measures of progress, made of what the program and the property compare.
//!
//! Nothing here need be right: every guess is checked before it is used.

use indexmap::IndexSet;

use crate::error::Result;
use crate::logic::{Op, Term, Terms, Type};
use crate::verify::model::{Graph, Machine};

/// Of each kind of part, at most this many are used, and at most the second number in pairs.
const MAX_PARTS: usize = 48;
const MAX_PAIRED: usize = 8;
const MAX_FACTORS: usize = 4;
const MAX_MODULUS: i64 = 12;

/// The parts of a graph's formulas. Unless said otherwise they change, and have no variables but registers and
/// the property's parameters.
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
    /// Atoms that never change and are not Boolean, and the objects that atoms are asked of.
    constants: IndexSet<Term>,
    /// Comparisons with one or two variables of a quantifier or a pick.
    patterns: IndexSet<Term>,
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
        // These may be read only by the laws of atoms with arguments.
        let (mut lone, terms) = (machine.fluents(), machine.terms());
        lone.retain(|&symbol| terms.signature().symbol(symbol).parameters.is_empty());
        let lone = lone.into_iter().map(|symbol| terms.apply(Op::Fluent(symbol), &[])).collect();
        vocabulary.add_parts(machine, lone);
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
            // Or else `a(i)` would bring in `a(i + 1)`, and so on without end.
            let is_shifted = |&part: &Term| {
                let terms = &machine.interpreter.projector.terms;
                matches!(terms.op(part), Op::Fluent(_))
                    && !terms.is_ground_atom(part)
                    && !vocabulary.numbers.contains(&part)
            };
            values.retain(|&value| !machine.interpreter.projector.terms.subterms([value]).iter().any(is_shifted));
            vocabulary.add_parts(machine, values.into_iter().collect());
        }
        Ok(vocabulary)
    }

    fn add_parts(&mut self, machine: &mut Machine, roots: Vec<Term>) {
        for part in machine.terms().subterms(roots) {
            let (is_state, is_static) = (machine.is_of_state(part), machine.is_static(part));
            let has_unknown = !machine.projector().unknowns([part]).is_empty();
            let terms = machine.terms();
            let (op, args, ty) = (terms.op(part), terms.copy_args(part), terms.ty(part));
            let is_named = |arg: &&Term| arg.is_constant() && terms.signature().is_open(terms.ty(**arg));
            self.constants.extend(args.iter().filter(is_named));
            match op {
                Op::Eq | Op::Le if !is_state && !has_unknown && terms.free_vars(part).len() <= 2 => {
                    self.patterns.extend([part])
                }
                Op::Fluent(_) if is_static && ty != Type::Bool => self.constants.extend([part]),
                _ if is_static || !is_state => {}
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
        self.constants.truncate(MAX_PAIRED);
        self.patterns.truncate(MAX_PAIRED);
    }

    /// Sums and differences of two numbers, and how far one is from a number that never changes.
    fn pairs(&self, terms: &mut Terms) -> Vec<Term> {
        let numbers: Vec<Term> = self.numbers.iter().copied().take(MAX_PAIRED).collect();
        let mut all: Vec<Term> = two_of(&numbers).flat_map(|(a, b)| [terms.sub(a, b), terms.sum(&[a, b])]).collect();
        for &constant in self.constants.iter().take(MAX_PAIRED / 2) {
            if terms.ty(constant).is_number() {
                all.extend(numbers.iter().map(|&number| terms.sub(number, constant)));
            }
        }
        all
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
        let each: Vec<Term> = self.differences.iter().map(size).collect();
        let sums: Vec<Term> = (2..=each.len().min(4)).map(|count| terms.sum(&each[..count])).collect();
        // The property's comparisons come first, and its goal is often that the first two are met.
        let (first, later) = sums.split_at(sums.len().min(1));
        [first, &each, later].concat()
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
        let flags: Vec<Term> = self.tests.iter().copied().filter(|&test| terms.is_ground_atom(test)).collect();
        all.extend(flags.into_iter().take(MAX_PAIRED).flat_map(|flag| [flag, terms.not(flag)]));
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
        for term in [self.pairs(terms), self.slopes(terms)].concat().into_iter().chain(self.numbers.iter().copied()) {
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
        Ok(all.into_iter().collect())
    }

    /// What may hold just because it was tested, and what few atoms may have to do with each other.
    pub fn plain_invariants(&self, machine: &mut Machine, graph: &Graph) -> Vec<Term> {
        let mut all: IndexSet<Term> =
            graph.edges.iter().flat_map(|edge| machine.terms().conjuncts(edge.guard)).collect();
        all.retain(|&part| machine.is_of_state(part));
        all.truncate(MAX_PARTS);
        let terms = machine.terms();
        let atoms: Vec<Term> = self.tests.iter().copied().filter(|&test| terms.is_ground_atom(test)).collect();
        let literals: Vec<Term> = atoms.iter().flat_map(|&atom| [atom, terms.not(atom)]).collect();
        all.extend(two_of(&literals).filter(|_| atoms.len() <= MAX_PAIRED).map(|(a, b)| terms.or([a, b])));
        all.into_iter().chain(literals).collect()
    }

    /// The numbers that equations may relate. Where the program or the property multiplies, also their products.
    pub fn quantities(&self, terms: &mut Terms) -> Vec<Term> {
        let mut all: Vec<Term> = self.numbers.iter().copied().take(2 * MAX_PAIRED).collect();
        if !all.is_empty() {
            all.extend(self.constants.iter().filter(|&&constant| terms.ty(constant).is_number()));
        }
        let is_product = |&part: &Term| terms.op(part) == Op::Mul && terms.factored(part).0 == part;
        if all.len() <= MAX_FACTORS && terms.subterms(self.differences.iter().copied()).iter().any(is_product) {
            let pairs: Vec<(Term, Term)> = two_of(&all).chain(all.iter().map(|&one| (one, one))).collect();
            all.extend(pairs.into_iter().map(|(a, b)| terms.mul(a, b)));
        }
        all
    }

    /// The first few of the atoms and registers that are not Boolean.
    pub fn values(&self) -> Vec<Term> {
        [&self.numbers, &self.objects, &self.constants]
            .iter()
            .flat_map(|all| all.iter().take(MAX_PAIRED))
            .copied()
            .collect()
    }

    /// The tests without a quantifier, and how the numbers that are compared stand to each other.
    pub fn comparisons(&self, terms: &mut Terms) -> Vec<Term> {
        let mut all: Vec<Term> =
            self.tests.iter().copied().filter(|&test| !matches!(terms.op(test), Op::Exists(_))).collect();
        for term in self.differences.iter().copied().chain(self.slopes(terms)).collect::<Vec<_>>() {
            all.extend(&sides(terms, term, Term::ZERO)[..2]);
        }
        all
    }

    pub fn patterns(&self) -> Vec<Term> {
        self.patterns.iter().copied().collect()
    }

    /// The differences without their constants.
    fn slopes(&self, terms: &mut Terms) -> Vec<Term> {
        let slope = |&difference: &Term| {
            let constant = *terms.args(difference).last().filter(|last| last.is_number())?;
            (terms.op(difference) == Op::Sum).then(|| terms.sub(difference, constant))
        };
        self.differences.iter().filter_map(slope).collect()
    }
}

/// At least the bound, at most, less and more.
fn sides(terms: &mut Terms, term: Term, bound: Term) -> [Term; 4] {
    let (at_least, at_most) = (terms.le(bound, term), terms.le(term, bound));
    [at_least, at_most, terms.not(at_least), terms.not(at_most)]
}

pub fn two_of(all: &[Term]) -> impl Iterator<Item = (Term, Term)> {
    (0..all.len()).flat_map(move |second| (0..second).map(move |first| (all[first], all[second])))
}

/// The values that a term chooses among.
fn leaves(terms: &Terms, term: Term) -> Vec<Term> {
    let (mut found, mut pending) = (Vec::new(), vec![term]);
    while let Some(term) = pending.pop().filter(|_| found.len() < MAX_PARTS) {
        if terms.op(term) == Op::Ite { pending.extend(&terms.args(term)[1..]) } else { found.push(term) }
    }
    found
}
