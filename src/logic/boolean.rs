//! Constructors of formulas.

use std::sync::Arc;

use super::{Args, Op, Part, SortId, SortKind, Term, Terms, Type, Universe, Var, deep};

/// Longer conjunctions stay nested, so that growing one a step at a time takes linear space.
const MAX_FLATTENED: usize = 32;
/// Membership in a sort of more objects is one node, so that testing a constant does not go through them all.
const MAX_NAMED_MEMBERS: u128 = 16;
/// Bounds the cost of finding that a conditional lies in a sort.
const MAX_BRANCHES: usize = 1024;

impl Terms {
    pub fn not(&mut self, formula: Term) -> Term {
        match (formula.as_bool(), self.op(formula)) {
            (Some(value), _) => Term::bool(!value),
            (_, Op::Not) => self.args(formula)[0],
            _ => self.intern(Op::Not, &[formula]),
        }
    }

    /// The formula, or its negation if `sign` is false.
    pub fn signed(&mut self, formula: Term, sign: bool) -> Term {
        if sign { formula } else { self.not(formula) }
    }

    /// The formula without a leading negation, and whether it had none.
    pub fn unsigned(&self, formula: Term) -> (Term, bool) {
        if self.op(formula) == Op::Not { (self.args(formula)[0], false) } else { (formula, true) }
    }

    pub fn and(&mut self, formulas: impl IntoIterator<Item = Term>) -> Term {
        self.junction(Op::And, formulas)
    }

    pub fn or(&mut self, formulas: impl IntoIterator<Item = Term>) -> Term {
        self.junction(Op::Or, formulas)
    }

    pub fn implies(&mut self, premise: Term, conclusion: Term) -> Term {
        let unless = self.not(premise);
        self.or([unless, conclusion])
    }

    /// `kept and not dropped`.
    pub fn and_not(&mut self, kept: Term, dropped: Term) -> Term {
        let unless = self.not(dropped);
        self.and([kept, unless])
    }

    fn junction(&mut self, op: Op, formulas: impl IntoIterator<Item = Term>) -> Term {
        let (neutral, decisive) = (Term::bool(op == Op::And), Term::bool(op == Op::Or));
        let mut parts = Args::new();
        for formula in formulas {
            if formula == decisive {
                return decisive;
            } else if self.op(formula) == op && self.args(formula).len() <= MAX_FLATTENED {
                parts.extend_from_slice(self.args(formula));
            } else if formula != neutral {
                parts.push(formula);
            }
        }
        if parts.len() > 1 {
            parts.sort_unstable_by_key(|&part| self.unsigned(part));
            parts.dedup();
            if parts.windows(2).any(|pair| self.unsigned(pair[0]).0 == self.unsigned(pair[1]).0) {
                return decisive;
            }
        }
        match parts[..] {
            [] => neutral,
            [only] => only,
            _ => self.intern(op, &parts),
        }
    }

    /// Exactly one of the formulas holds.
    pub fn one_of(&mut self, formulas: &[Term]) -> Term {
        let mut open: Args = formulas.iter().copied().filter(|&formula| formula != Term::FALSE).collect();
        if let Some(holder) = open.iter().position(|&formula| formula == Term::TRUE) {
            open.remove(holder);
            let others: Args = open.into_iter().map(|other| self.not(other)).collect();
            return self.and(others);
        }
        open.sort_unstable();
        if open.len() < 2 { self.or(open) } else { self.intern(Op::OneOf, &open) }
    }

    /// `oneof` in `and`, `or` and `not` alone, of near-linear size.
    pub fn expand_one_of(&mut self, formulas: &[Term]) -> Term {
        fn any_and_several(terms: &mut Terms, formulas: &[Term]) -> (Term, Term) {
            if formulas.len() < 2 {
                return (terms.or(formulas.iter().copied()), Term::FALSE);
            }
            let (left, right) = formulas.split_at(formulas.len() / 2);
            let (left, right) = (any_and_several(terms, left), any_and_several(terms, right));
            let both = terms.and([left.0, right.0]);
            (terms.or([left.0, right.0]), terms.or([left.1, right.1, both]))
        }
        let (any, several) = any_and_several(self, formulas);
        self.and_not(any, several)
    }

    pub fn ite(&mut self, condition: Term, then: Term, otherwise: Term) -> Term {
        self.assert_sorts(Op::Ite, &[condition, then, otherwise]);
        if let Some(holds) = condition.as_bool() {
            return if holds { then } else { otherwise };
        }
        let (condition, sign) = self.unsigned(condition);
        let (then, otherwise) = if sign { (then, otherwise) } else { (otherwise, then) };
        let (then, otherwise) = (self.given(condition, true, then), self.given(condition, false, otherwise));
        match (then, otherwise) {
            _ if then == otherwise => then,
            (Term::TRUE, _) => self.or([condition, otherwise]),
            (Term::FALSE, _) => self.and_not(otherwise, condition),
            (_, Term::TRUE) => self.implies(condition, then),
            (_, Term::FALSE) => self.and([condition, then]),
            _ => self.intern(Op::Ite, &[condition, then, otherwise]),
        }
    }

    /// Drops a test of `condition` at the top of `branch`. A law applied at every step under one unknown guard
    /// then leaves a term of constant size.
    fn given(&mut self, condition: Term, holds: bool, branch: Term) -> Term {
        let (op, args) = (self.op(branch), self.args(branch));
        match (op, args) {
            _ if self.unsigned(branch).0 == condition => Term::bool(self.unsigned(branch).1 == holds),
            (Op::Ite, &[inner, then, otherwise]) if inner == condition => [otherwise, then][usize::from(holds)],
            (Op::And | Op::Or, &[first, second]) => {
                let tests = |part: &(Term, Term)| self.unsigned(part.0).0 == condition;
                match [(first, second), (second, first)].into_iter().find(tests) {
                    Some((test, rest)) => self.junction(op, [Term::bool(self.unsigned(test).1 == holds), rest]),
                    None => branch,
                }
            }
            _ => branch,
        }
    }

    pub fn eq(&mut self, left: Term, right: Term) -> Term {
        self.assert_sorts(Op::Eq, &[left, right]);
        if left == right || (left.is_constant() && right.is_constant()) {
            return Term::bool(left == right);
        }
        // Constants sort last.
        let (left, right) = (left.min(right), left.max(right));
        if let (Op::Ite, &[condition, then, otherwise]) = (self.op(left), self.args(left))
            && [right, then, otherwise].iter().all(|term| term.is_constant())
        {
            return self.ite(condition, Term::bool(then == right), Term::bool(otherwise == right));
        }
        match (self.ty(left), self.ty(right)) {
            (Type::Bool, _) => self.iff(left, right),
            (a, b) if a.is_number() && b.is_number() => self.compare(Op::Eq, left, right),
            (a, _) if a.is_number() && right.is_constant() => Term::FALSE,
            _ => match self.sure_sort(self.op(left)) {
                Some(sort) if right.is_constant() && self.position(right, sort).is_none() => Term::FALSE,
                _ => self.intern(Op::Eq, &[left, right]),
            },
        }
    }

    fn iff(&mut self, left: Term, right: Term) -> Term {
        if let Some(sign) = right.as_bool() {
            return self.signed(left, sign);
        }
        let ((left, left_sign), (right, right_sign)) = (self.unsigned(left), self.unsigned(right));
        let same = if left == right { Term::TRUE } else { self.intern(Op::Eq, &[left.min(right), left.max(right)]) };
        self.signed(same, left_sign == right_sign)
    }

    /// The tuples are equal.
    pub fn all_eq(&mut self, left: &[Term], right: &[Term]) -> Term {
        let equations: Args = left.iter().zip(right).map(|(&left, &right)| self.eq(left, right)).collect();
        self.and(equations)
    }

    /// The term's value belongs to the sort.
    pub fn member(&mut self, term: Term, sort: SortId) -> Term {
        let wanted = self.signature().sort(sort).ty;
        if wanted == Type::Int && self.ty(term) != Type::Int && (sort == SortId::INT || self.ty(term) == Type::Real) {
            let whole = self.floor(term);
            let both = [self.eq(term, whole), self.member(whole, sort)];
            return self.and(both);
        } else if !matches!(self.signature().sort(sort).kind, SortKind::Members(_)) {
            debug_assert!(self.fits(term, wanted), "a {:?} is never a {wanted:?}", self.ty(term));
            return Term::TRUE;
        } else if term.is_constant() {
            return Term::bool(self.position(term, sort).is_some());
        } else if self.sure_sort(self.op(term)).is_some_and(|own| self.signature().is_subsort(own, sort)) {
            return Term::TRUE;
        } else if let (Op::Ite, &[condition, then, otherwise]) = (self.op(term), self.args(term))
            && self.tree_size(term) < 256
        {
            let (then, otherwise) = (self.member(then, sort), self.member(otherwise, sort));
            return self.ite(condition, then, otherwise);
        } else if self.op(term) == Op::Ite && !self.ty(term).is_number() && self.only_gives_members(term, sort) {
            return Term::TRUE;
        }
        let is_plain = |universe: &Universe| !universe.has_numbers && universe.open_sorts.is_empty();
        match wanted {
            Type::Member(id) if is_plain(&self.signature().universes[id.index()]) && self.is_large(sort) => {
                self.intern(Op::In(sort), &[term])
            }
            _ => self.member_by_cases(term, sort),
        }
    }

    fn is_large(&self, sort: SortId) -> bool {
        self.signature().sort(sort).size().is_some_and(|size| size > MAX_NAMED_MEMBERS)
    }

    /// `member` for a term that is no constant, with an equation for each named object.
    pub fn member_by_cases(&mut self, term: Term, sort: SortId) -> Term {
        let signature = Arc::clone(self.signature());
        let Some(members) = signature.sort(sort).members() else { return Term::TRUE };
        let mut cases = Args::new();
        for &open in &members.open {
            cases.push(self.intern(Op::In(open), &[term]));
        }
        let is_unnamed = |object| members.open.iter().any(|&open| self.position(Term::object(object), open).is_some());
        let named = members.parts().iter().filter(|part| !matches!(part, &&Part::Object(object) if is_unnamed(object)));
        for part in named.copied().collect::<Vec<_>>() {
            cases.push(match part {
                Part::Object(object) => self.eq(term, Term::object(object)),
                Part::Range(low, high) => {
                    let (low, high) = (self.int(low), self.int(high));
                    let sides = [self.le(low, term), self.le(term, high)];
                    self.and(sides)
                }
            });
        }
        self.or(cases)
    }

    /// Whether every branch of nested conditionals plainly belongs to the sort. As a tree they may be huge.
    fn only_gives_members(&mut self, conditional: Term, sort: SortId) -> bool {
        let (mut met, mut pending) = (rustc_hash::FxHashSet::default(), vec![conditional]);
        while let Some(branch) = pending.pop() {
            if !met.insert(branch) {
                continue;
            } else if self.op(branch) == Op::Ite && met.len() < MAX_BRANCHES {
                pending.extend(&self.args(branch)[1..]);
            } else if self.op(branch) == Op::Ite || self.member(branch, sort) != Term::TRUE {
                return false;
            }
        }
        true
    }

    /// Each term belongs to its sort.
    pub fn all_members(&mut self, terms: &[Term], sorts: &[SortId]) -> Term {
        terms.iter().zip(sorts).fold(Term::TRUE, |all, (&term, &sort)| match self.member(term, sort) {
            Term::TRUE => all,
            member => self.and([all, member]),
        })
    }

    pub fn forall(&mut self, var: Var, body: Term) -> Term {
        let counterexample = self.not(body);
        let refuted = self.exists(var, counterexample);
        self.not(refuted)
    }

    pub fn exists_all(&mut self, vars: &[Var], body: Term) -> Term {
        vars.iter().rev().fold(body, |body, &var| self.exists(var, body))
    }

    /// Narrows the quantifier to the parts that mention `var`, and removes it if an equation gives its value.
    pub fn exists(&mut self, var: Var, body: Term) -> Term {
        let sort = self.var_sort(var);
        if !self.mentions(body, var) {
            return if self.signature().sort(sort).size() == Some(0) { Term::FALSE } else { body };
        }
        let (inside, mut outside): (Vec<Term>, Vec<Term>) =
            self.conjuncts(body).into_iter().partition(|&part| self.mentions(part, var));
        let value = inside.iter().find_map(|&part| self.solve_for(var, part));
        let body = self.and(inside);
        if let Some(value) = value {
            outside.extend([self.member(value, sort), self.substitute(body, &[(var, value)])]);
        } else if self.op(body) == Op::Or && self.tree_size(body) < 4096 {
            let cases: Args = self.copy_args(body).into_iter().map(|case| deep(|| self.exists(var, case))).collect();
            outside.push(self.or(cases));
        } else {
            outside.push(self.intern(Op::Exists(var), &[body]));
        }
        self.and(outside)
    }

    /// The formulas whose conjunction this is, looking through negated disjunctions.
    pub fn conjuncts(&mut self, formula: Term) -> Vec<Term> {
        let (mut found, mut pending) = (Vec::new(), Args::from_slice(&[formula]));
        let mut opened = rustc_hash::FxHashSet::default();
        while let Some(formula) = pending.pop() {
            match self.unsigned(formula) {
                (inner, sign) if self.op(inner) == if sign { Op::And } else { Op::Or } => {
                    if opened.insert(formula) {
                        for part in self.copy_args(inner).into_iter().rev() {
                            pending.push(self.signed(part, sign));
                        }
                    }
                }
                _ if formula == Term::TRUE => {}
                _ => found.push(formula),
            }
        }
        found
    }

    /// The term that `var` must equal for the formula to hold, if the formula is such an equation. It fits the
    /// variable's type, so the equation may still be false of it: `2 * n = x` gives `x div 2`.
    pub fn solve_for(&mut self, var: Var, formula: Term) -> Option<Term> {
        let this = self.var(var);
        if self.unsigned(formula).0 == this {
            return Some(Term::bool(formula == this));
        }
        let (Op::Eq, &[left, right]) = (self.op(formula), self.args(formula)) else { return None };
        let value = match (left == this, right == this) {
            (true, _) => right,
            (_, true) => left,
            _ if self.ty(left).is_number() && self.ty(right).is_number() => self.isolate(this, left, right)?,
            _ => return None,
        };
        (!self.mentions(value, var)).then(|| self.as_value_of(value, self.var_sort(var)))
    }
}
