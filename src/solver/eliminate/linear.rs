//! The arithmetic around one variable, with a variable standing in for each of the other parts.

use rustc_hash::FxHashMap;

use crate::logic::{Args, Op, SortId, Term, Terms, Type, Var, deep};

/// A comparison with at most this many conditionals in it is split into their cases.
const FEW_CONDITIONALS: usize = 4;
/// How many cases of conditionals and finite quantifiers one body may be split into.
const MAX_SPLITS: u128 = 4096;

/// A formula of Booleans and linear arithmetic, with `floor`, and `div` and `mod` by constants. Its only unknowns are
/// variables, so any values for them make it true or false.
pub struct Linear {
    /// Ranges over all integers or all reals. The body keeps it in the sort of the variable that it replaces.
    pub var: Var,
    pub body: Term,
    /// What the other variables stand for.
    pub meanings: Vec<(Var, Term)>,
}

impl Linear {
    /// `None` if the variable is an argument of a symbol, or is used in any other way that is not linear.
    pub fn of(terms: &mut Terms, var: Var, body: Term) -> Option<Linear> {
        let sort = terms.var_sort(var);
        let unbounded = terms.new_var("x", terms.signature().any_sort(terms.ty(terms.var(var))));
        let (done, meanings) = (FxHashMap::from_iter([(terms.var(var), terms.var(unbounded))]), Vec::new());
        let mut abstraction = Abstraction { terms, var, done, meanings, splits_left: MAX_SPLITS };
        let (body, meanings) = (abstraction.of(body)?, abstraction.meanings);
        let in_sort = terms.member(terms.var(unbounded), sort);
        Some(Linear { var: unbounded, body: terms.and([in_sort, body]), meanings })
    }
}

/// Whether the term builds a formula from formulas.
pub fn is_connective(terms: &Terms, term: Term) -> bool {
    let joins = matches!(terms.op(term), Op::Not | Op::And | Op::Or | Op::OneOf | Op::Ite | Op::Eq);
    joins && terms.args(term).iter().all(|&arg| terms.ty(arg) == Type::Bool)
}

struct Abstraction<'a> {
    terms: &'a mut Terms,
    var: Var,
    done: FxHashMap<Term, Term>,
    meanings: Vec<(Var, Term)>,
    splits_left: u128,
}

impl Abstraction<'_> {
    fn of(&mut self, term: Term) -> Option<Term> {
        if let Some(known) = self.done.get(&term).copied().or(term.is_constant().then_some(term)) {
            return Some(known);
        }
        let result = deep(|| self.of_node(term))?;
        self.done.insert(term, result);
        Some(result)
    }

    fn of_node(&mut self, term: Term) -> Option<Term> {
        let (op, has_var) = (self.terms.op(term), self.terms.mentions(term, self.var));
        if has_var && self.terms.ty(term) == Type::Bool && !is_connective(self.terms, term) {
            return self.of_atom(term);
        } else if self.is_linear(term) || (has_var && (op == Op::Ite || is_connective(self.terms, term))) {
            return self.rebuilt(term);
        } else if has_var {
            return None;
        }
        let sort = match self.terms.ty(term) {
            Type::Member(_) => return None,
            ty => self.terms.signature().any_sort(ty),
        };
        let stand_in = self.terms.new_var("part", sort);
        self.meanings.push((stand_in, term));
        Some(self.terms.var(stand_in))
    }

    fn is_linear(&self, term: Term) -> bool {
        match (self.terms.op(term), self.terms.args(term)) {
            (Op::Sum, _) => true,
            (Op::Mul, &[factor, _]) => factor.is_number(),
            (Op::IntDiv | Op::Mod, &[_, divisor]) => divisor.is_number() && divisor != Term::ZERO,
            (Op::Floor, &[number]) => self.terms.ty(number).is_number(),
            _ => false,
        }
    }

    fn rebuilt(&mut self, term: Term) -> Option<Term> {
        let args: Args = self.terms.copy_args(term).into_iter().map(|arg| self.of(arg)).collect::<Option<_>>()?;
        Some(self.terms.apply(self.terms.op(term), &args))
    }

    fn of_atom(&mut self, atom: Term) -> Option<Term> {
        let (op, args) = (self.terms.op(atom), self.terms.copy_args(atom));
        if let Op::Exists(inner) = op {
            return self.of_instances(inner, args[0]);
        }
        let is_comparison = matches!(op, Op::Eq | Op::Le) && args.iter().all(|&arg| self.terms.ty(arg).is_number());
        let conditions = self.conditions_in(atom);
        if is_comparison
            && !(1..=FEW_CONDITIONALS).contains(&conditions.len())
            && let Some(linear) = self.rebuilt(atom)
        {
            return Some(linear);
        }
        let same = match conditions.first() {
            Some(&condition) => self.split(atom, condition)?,
            // A number equals a member of a sort that also holds objects.
            None if op == Op::Eq && !is_comparison => {
                let (is_number, numbers) = (
                    self.terms.all_members(&args, &[SortId::INT; 2]),
                    [args[0], args[1]].map(|side| self.terms.floor(side)),
                );
                let equal = self.terms.eq(numbers[0], numbers[1]);
                let has_member = |&side: &Term| self.terms.mentions(side, self.var) && !self.terms.ty(side).is_number();
                (!args.iter().any(has_member)).then(|| self.terms.and([is_number, equal]))?
            }
            None => return None,
        };
        self.of(same)
    }

    /// The conditions of the outermost conditionals and of those in their branches, as far as they hold the variable.
    fn conditions_in(&self, atom: Term) -> Vec<Term> {
        let (mut conditions, mut pending) = (Vec::new(), self.terms.copy_args(atom));
        let mut met = rustc_hash::FxHashSet::default();
        while let Some(term) = pending.pop() {
            if self.terms.mentions(term, self.var) && met.insert(term) {
                match (self.terms.op(term), self.terms.args(term)) {
                    _ if self.terms.ty(term) == Type::Bool => conditions.push(self.terms.unsigned(term).0),
                    (Op::Ite, &[condition, then, otherwise]) => {
                        conditions.push(condition);
                        pending.extend([then, otherwise]);
                    }
                    (_, args) => pending.extend_from_slice(args),
                }
            }
        }
        conditions
    }

    fn split(&mut self, atom: Term, condition: Term) -> Option<Term> {
        self.splits_left = self.splits_left.checked_sub(1)?;
        let [then, otherwise] = [Term::TRUE, Term::FALSE].map(|holds| {
            // Under a quantifier, the condition's variables may be bound anew.
            self.terms.rewrite(atom, &mut FxHashMap::from_iter([(condition, holds)]), &mut |terms, part| {
                matches!(terms.op(part), Op::Exists(_)).then_some(part)
            })
        });
        Some(self.terms.ite(condition, then, otherwise))
    }

    /// An inner quantifier over a finite sort is written out.
    fn of_instances(&mut self, inner: Var, body: Term) -> Option<Term> {
        let sort = self.terms.var_sort(inner);
        self.splits_left = self.splits_left.checked_sub(self.terms.signature().sort(sort).size()?)?;
        let mut cases = Args::new();
        for value in self.terms.values(sort) {
            let instance = self.terms.substitute(body, &[(inner, value)]);
            cases.push(self.of(instance)?);
        }
        Some(self.terms.or(cases))
    }
}
