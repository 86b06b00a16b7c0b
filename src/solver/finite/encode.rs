//! Terms over finite sorts as literals: one for a formula, and one for each value of any other term.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use batsat::Lit;
use rustc_hash::FxHashMap;

use super::circuit::{Bits, Circuit, Phase};
use super::totalizer::Unary;
use crate::logic::{Args, Op, Term, Terms, Type, WeightedSum, deep};

/// An unknown with more values is better off as a number in Z3.
const MAX_VALUES: u128 = 128;
/// A formula may take so many clauses, and so many more for each of its subterms.
const FREE_CLAUSES: usize = 8192;
const CLAUSES_FOR_A_SUBTERM: usize = 256;
const MAX_CLAUSES: usize = 4_000_000;

/// The values that a term can have, in the order of their handles. Exactly one of the literals holds.
pub type Cases = Rc<[(Term, Lit)]>;

type Unknowns = Rc<RefCell<FxHashMap<Term, Cases>>>;

/// A world, as far as the formulas that were encoded mention it.
pub struct Assignment {
    unknowns: Unknowns,
    bits: Bits,
}

impl Assignment {
    /// The value of a ground atom or a variable. `None` if any will do.
    pub fn value(&self, unknown: Term) -> Option<Term> {
        self.unknowns.borrow().get(&unknown)?.iter().find(|case| self.bits.has(case.1)).map(|case| case.0)
    }
}

/// An equation of two terms that are no constants.
pub struct Equation {
    pub sides: [(Term, Cases); 2],
    pub holds: Lit,
}

/// Each method gives `None` for a term that would take too many clauses, or that divides by zero.
pub struct Encoder {
    pub circuit: Circuit,
    pub equations: Vec<Equation>,
    pub has_sums: bool,
    formulas: FxHashMap<Term, Lit>,
    compounds: FxHashMap<Term, Cases>,
    unknowns: Unknowns,
    /// How many clauses the circuit may have.
    allowance: usize,
}

/// Whether the term has few values, if its arguments do.
pub fn keeps_finite(terms: &Terms, term: Term) -> bool {
    match (terms.op(term), terms.declared_sort(term)) {
        (Op::Exists(_) | Op::Did(_), _) => false,
        (Op::Var(var), _) if !terms.is_bounded(var) => terms.ty(term) == Type::Bool,
        (_, Some(sort)) => terms.signature().sort(sort).size().is_some_and(|size| (1..=MAX_VALUES).contains(&size)),
        _ => true,
    }
}

impl Encoder {
    pub fn new(phase: Phase) -> Encoder {
        let (equations, has_sums, formulas, compounds, unknowns, allowance) = Default::default();
        Encoder { circuit: Circuit::new(phase), equations, has_sums, formulas, compounds, unknowns, allowance }
    }

    /// The world that the circuit last found.
    pub fn assignment(&self) -> Assignment {
        Assignment { unknowns: Rc::clone(&self.unknowns), bits: self.circuit.bits() }
    }

    /// `keeps_finite` must hold of all its subterms.
    pub fn encode(&mut self, terms: &mut Terms, formula: Term) -> Option<Lit> {
        self.allowance = self.circuit.clauses + FREE_CLAUSES;
        self.formula(terms, formula)
    }

    fn earn(&mut self, subterms: usize) {
        self.allowance = MAX_CLAUSES.min(self.allowance + subterms * CLAUSES_FOR_A_SUBTERM);
    }

    fn afford(&self, clauses: usize) -> Option<()> {
        (self.circuit.clauses.saturating_add(clauses) <= self.allowance).then_some(())
    }

    fn formula(&mut self, terms: &mut Terms, formula: Term) -> Option<Lit> {
        if let Some(holds) = formula.as_bool() {
            return Some(if holds { self.circuit.truth } else { !self.circuit.truth });
        } else if let Some(&known) = self.formulas.get(&formula) {
            return Some(known);
        }
        self.earn(1);
        self.afford(0)?;
        let literal = deep(|| self.formula_node(terms, formula))?;
        self.formulas.insert(formula, literal);
        Some(literal)
    }

    fn formula_node(&mut self, terms: &mut Terms, formula: Term) -> Option<Lit> {
        let (op, args) = (terms.op(formula), terms.copy_args(formula));
        let is_connective = matches!(op, Op::Not | Op::And | Op::Or | Op::OneOf | Op::Ite)
            || (op == Op::Eq && terms.ty(args[0]) == Type::Bool);
        if is_connective {
            let parts: Vec<Lit> = args.iter().map(|&arg| self.formula(terms, arg)).collect::<Option<_>>()?;
            return Some(match op {
                Op::Not => !parts[0],
                Op::And => self.circuit.and(parts),
                Op::Or => self.circuit.or(parts),
                Op::OneOf => self.circuit.exactly_one(&parts),
                Op::Ite => self.circuit.ite(parts[0], parts[1], parts[2]),
                _ => self.circuit.ite(parts[0], parts[1], !parts[1]),
            });
        }
        match terms.difference(formula) {
            Some(difference) if op == Op::Le || difference.summands.len() > 2 => self.compared(terms, op, difference),
            _ if op == Op::Eq => self.equation(terms, args[0], args[1]),
            _ => self.applied(terms, formula).map(|cases| self.case(&cases, Term::TRUE)),
        }
    }

    fn case(&self, cases: &Cases, value: Term) -> Lit {
        cases.binary_search_by_key(&value, |case| case.0).map_or(!self.circuit.truth, |at| cases[at].1)
    }

    fn equation(&mut self, terms: &mut Terms, left: Term, right: Term) -> Option<Lit> {
        let sides = [(left, self.cases(terms, left)?), (right, self.cases(terms, right)?)];
        if right.is_constant() {
            return Some(self.case(&sides[0].1, right));
        }
        let holds = self.circuit.input();
        for side in 0..2 {
            for &(value, here) in sides[side].1.iter() {
                let there = self.case(&sides[1 - side].1, value);
                self.circuit.clause([!holds, !here, there]);
                if side == 0 {
                    self.circuit.clause([!here, !there, holds]);
                }
            }
        }
        self.equations.push(Equation { sides, holds });
        Some(holds)
    }

    /// That the sum is 0, or at most 0.
    fn compared(&mut self, terms: &mut Terms, op: Op, sum: WeightedSum) -> Option<Lit> {
        let (mut bound, mut summands) = (-sum.constant, Vec::new());
        self.earn(sum.summands.len());
        self.has_sums |= sum.summands.len() > 1;
        for (term, factor) in sum.summands {
            let weighed = |&(value, is_taken): &(Term, Lit)| Some((factor * value.as_small()?, is_taken));
            let mut cases: Vec<(i64, Lit)> = self.cases(terms, term)?.iter().map(weighed).collect::<Option<_>>()?;
            cases.sort_unstable_by_key(|case| case.0);
            let least = cases.first()?.0;
            cases.iter_mut().for_each(|case| case.0 -= least);
            bound -= least;
            summands.push(cases);
        }
        if bound < 0 {
            return Some(!self.circuit.truth);
        }
        let (circuit, cap) = (&mut self.circuit, bound + 1);
        let summands = summands.iter().map(|cases| Unary::of_cases(circuit, cases, cap)).collect();
        let total = Unary::sum(circuit, summands, cap, self.allowance)?;
        let least = if op == Op::Eq { bound } else { 0 };
        Some(circuit.and([total.at_least(circuit, least), !total.at_least(circuit, cap)]))
    }

    fn cases(&mut self, terms: &mut Terms, term: Term) -> Option<Cases> {
        if term.is_constant() {
            return Some([(term, self.circuit.truth)].into());
        } else if let Some(known) = self.compounds.get(&term) {
            return Some(Rc::clone(known));
        }
        self.earn(1);
        let cases = deep(|| match (terms.op(term), &terms.copy_args(term)[..]) {
            _ if terms.ty(term) == Type::Bool => {
                self.formula(terms, term).map(|holds| [(Term::FALSE, !holds), (Term::TRUE, holds)].into())
            }
            (Op::Ite, &[condition, then, otherwise]) => {
                let condition = self.formula(terms, condition)?;
                let (then, otherwise) = (self.cases(terms, then)?, self.cases(terms, otherwise)?);
                self.afford(2 * (then.len() + otherwise.len()))?;
                let mut values: Vec<Term> = then.iter().chain(otherwise.iter()).map(|case| case.0).collect();
                values.sort_unstable();
                values.dedup();
                let case = |value| {
                    let (then, otherwise) = (self.case(&then, value), self.case(&otherwise, value));
                    (value, self.circuit.ite(condition, then, otherwise))
                };
                Some(values.into_iter().map(case).collect())
            }
            (Op::Sum, summands) => {
                self.has_sums = true;
                summands.iter().try_fold(self.cases(terms, Term::ZERO)?, |so_far, &summand| {
                    let next = self.cases(terms, summand)?;
                    self.combined(terms, Op::Sum, &[so_far, next])
                })
            }
            _ => self.applied(terms, term),
        })?;
        self.compounds.insert(term, Rc::clone(&cases));
        Some(cases)
    }

    fn applied(&mut self, terms: &mut Terms, term: Term) -> Option<Cases> {
        let args = terms.copy_args(term);
        if args.iter().all(|arg| arg.is_constant()) {
            return self.unknown(terms, term);
        }
        let args: Vec<Cases> = args.iter().map(|&arg| self.cases(terms, arg)).collect::<Option<_>>()?;
        self.combined(terms, terms.op(term), &args)
    }

    fn unknown(&mut self, terms: &mut Terms, unknown: Term) -> Option<Cases> {
        if let Some(known) = self.unknowns.borrow().get(&unknown) {
            return Some(Rc::clone(known));
        }
        let mut values = terms.values(terms.declared_sort(unknown)?);
        values.sort_unstable();
        let options = self.circuit.choice(values.len());
        let cases: Cases = values.into_iter().zip(options).collect();
        self.unknowns.borrow_mut().insert(unknown, Rc::clone(&cases));
        Some(cases)
    }

    /// Applies an operator to each tuple of values, so that it means here just what it means in a term.
    fn combined(&mut self, terms: &mut Terms, op: Op, args: &[Cases]) -> Option<Cases> {
        let mut tuples = vec![(Args::new(), self.circuit.truth)];
        for cases in args {
            self.afford(4 * tuples.len() * cases.len())?;
            let pairs = tuples.iter().flat_map(|tuple| cases.iter().map(move |case| (tuple, case)));
            let longer = |((values, so_far), &(value, next)): (&(Args, Lit), &(Term, Lit))| {
                (values.iter().copied().chain([value]).collect(), self.circuit.and([*so_far, next]))
            };
            tuples = pairs.map(longer).collect();
        }
        let mut ways = BTreeMap::<Term, Vec<Lit>>::new();
        for (values, is_taken) in tuples {
            let result = terms.apply(op, &values);
            if result.is_constant() {
                ways.entry(result).or_default().push(is_taken);
                continue;
            }
            self.afford(0)?;
            for &(value, has_it) in self.unknown(terms, result)?.iter() {
                ways.entry(value).or_default().push(self.circuit.and([is_taken, has_it]));
            }
        }
        Some(ways.into_iter().map(|(value, ways)| (value, self.circuit.or(ways))).collect())
    }
}
