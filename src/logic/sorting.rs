//! Where a value of one sort may stand for another.
//!
//! An integer serves as it is for a real, and for a member of a sort that mixes numbers with objects. The other way
//! round takes a test, `member`, and a conversion, `as_value_of`.

use super::{Op, SortId, Term, Terms, Type};

impl Terms {
    /// Whether the term can stand where this type is expected.
    pub fn fits(&self, term: Term, wanted: Type) -> bool {
        match (self.ty(term), wanted) {
            (Type::Int, Type::Real) => true,
            (Type::Int, Type::Member(universe)) => self.signature().universes[universe.index()].has_numbers,
            (found, _) => found == wanted,
        }
    }

    /// A term that fits the sort's type, and equals this one wherever that is a `member` of the sort.
    pub fn as_value_of(&mut self, term: Term, sort: SortId) -> Term {
        if self.signature().sort(sort).ty == Type::Int { self.floor(term) } else { term }
    }

    pub(super) fn is_well_sorted(&self, op: Op, args: &[Term]) -> bool {
        let all = |wanted| args.iter().all(|&arg| self.fits(arg, wanted));
        let are_alike = |left, right| self.fits(left, self.ty(right)) || self.fits(right, self.ty(left));
        let holds_numbers = |term| self.fits(Term::ZERO, self.ty(term));
        match (op, args) {
            (Op::Var(_) | Op::Did(_), []) => true,
            (Op::Fluent(symbol) | Op::Unknown(symbol, _) | Op::Unconstrained(symbol), _) => {
                let (signature, sorts) = (self.signature(), &self.signature().symbol(symbol).parameters);
                args.len() == sorts.len()
                    && args.iter().zip(sorts).all(|(&arg, &sort)| self.fits(arg, signature.sort(sort).ty))
            }
            (Op::Not | Op::Known | Op::Exists(_), [_]) | (Op::And | Op::Or | Op::OneOf, _) => all(Type::Bool),
            (Op::Ite, &[condition, then, otherwise]) => self.fits(condition, Type::Bool) && are_alike(then, otherwise),
            (Op::Eq, &[left, right]) => are_alike(left, right),
            (Op::Le, &[left, right]) => are_alike(left, right) && holds_numbers(left) && holds_numbers(right),
            (Op::Sum, _) | (Op::Mul | Op::Div, [_, _]) => all(Type::Real),
            (Op::IntDiv | Op::Mod, [_, _]) => all(Type::Int),
            (Op::Floor, &[number]) => holds_numbers(number),
            (Op::In(sort), [_]) => all(self.signature().sort(sort).ty),
            _ => false,
        }
    }

    /// In a debug build, panics unless the operator takes such arguments.
    #[inline]
    #[track_caller]
    pub(super) fn assert_sorts(&self, op: Op, args: &[Term]) {
        let types = || args.iter().map(|&arg| self.ty(arg)).collect::<Vec<_>>();
        debug_assert!(self.is_well_sorted(op, args), "{op:?} cannot take {:?}", types());
    }
}
