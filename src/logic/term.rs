//! The arena in which equal terms are one term.

use std::hash::BuildHasher;
use std::sync::Arc;

use hashbrown::HashTable;
use indexmap::IndexSet;
use num_rational::BigRational;
use num_traits::ToPrimitive;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::arithmetic::Interval;
use super::{ActionId, ObjectId, Part, Signature, SortId, SortKind, SymbolId, Type, index_type};

index_type!(
    /// A variable. Each binder in a theory has its own.
    Var
);

/// A formula or term. Constants are held in the handle itself; two constants are equal exactly if their handles are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Term(u32);

pub type Args = SmallVec<[Term; 4]>;

const TAG: u32 = 3 << 30;
const NAMED: u32 = 1 << 30;
const LARGE: u32 = 2 << 30;
const SMALL: u32 = 3 << 30;
const SMALL_BIAS: i64 = 1 << 29;

/// Beyond this, a number's arithmetic takes too long to be of use.
const MAX_NUMBER_BITS: u64 = 1 << 17;
/// Keeps the arena to a few gigabytes.
const MAX_NODES: usize = 30_000_000;

impl Term {
    pub const FALSE: Term = Term(NAMED);
    pub const TRUE: Term = Term(NAMED | 1);
    pub const ZERO: Term = Term(SMALL | SMALL_BIAS as u32);
    pub const ONE: Term = Term(Term::ZERO.0 + 1);
    pub const MINUS_ONE: Term = Term(Term::ZERO.0 - 1);

    pub fn bool(value: bool) -> Term {
        if value { Term::TRUE } else { Term::FALSE }
    }

    pub fn object(object: ObjectId) -> Term {
        Term(NAMED | (object.0 + 2))
    }

    pub fn is_constant(self) -> bool {
        self.0 & TAG != 0
    }

    pub fn is_number(self) -> bool {
        self.0 >= LARGE
    }

    pub fn as_bool(self) -> Option<bool> {
        (self.0 | 1 == Term::TRUE.0).then_some(self == Term::TRUE)
    }

    pub fn as_object(self) -> Option<ObjectId> {
        (Term::TRUE.0 + 1..LARGE).contains(&self.0).then(|| ObjectId((self.0 & !TAG) - 2))
    }

    /// The value of an integer of at most 30 bits, on which `i64` arithmetic cannot overflow.
    pub fn as_small(self) -> Option<i64> {
        (self.0 >= SMALL).then(|| i64::from(self.0 & !TAG) - SMALL_BIAS)
    }

    /// An integer that needs no arena.
    pub fn small(integer: i64) -> Option<Term> {
        Term::is_small(integer).then(|| Term(SMALL | (integer + SMALL_BIAS) as u32))
    }

    /// Whether the handle itself can hold the integer.
    pub(super) fn is_small(integer: i64) -> bool {
        (-SMALL_BIAS..SMALL_BIAS).contains(&integer)
    }

    /// The handle as a key. Small integers and objects keep their order.
    pub fn bits(self) -> u32 {
        self.0
    }

    pub fn from_bits(bits: u32) -> Term {
        Term(bits)
    }
}

/// What a term applies to its arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Op {
    Constant,
    Var(Var),
    /// A symbol in the situation at hand. Regression removes these.
    Fluent(SymbolId),
    /// What a world chose freely for a symbol after this many steps: at 0, its initial value.
    Unknown(SymbolId, u32),
    /// In a law of change, the free choice that a fluent takes where no guard holds.
    Unconstrained(SymbolId),
    /// In a `next` axiom, that this is the action. Compiling the axiom removes these.
    Did(ActionId),
    /// In a program, that the formula holds in every world. Regression removes these.
    Known,
    Not,
    And,
    Or,
    OneOf,
    Ite,
    /// Equality, which on formulas is equivalence.
    Eq,
    Le,
    /// Summands in a fixed order, the constant last.
    Sum,
    /// Two factors, a constant one first.
    Mul,
    Div,
    IntDiv,
    Mod,
    /// Makes an integer of a real, or of a member of a sort that also holds objects. No theory can write it.
    Floor,
    /// Membership in an open sort, or in a large one of objects.
    In(SortId),
    /// `forall` is written with this and two negations.
    Exists(Var),
}

#[derive(Clone)]
struct Node {
    op: Op,
    ty: Type,
    first_arg: u32,
    arity: u32,
    free_vars: u32,
    tree_size: u32,
    quantifies_numbers: bool,
    has_floor: bool,
    interval: Interval,
}

#[derive(Clone)]
struct VarInfo {
    name: Arc<str>,
    sort: SortId,
    bounded: bool,
    term: Term,
}

#[derive(Clone)]
pub struct Terms {
    signature: Arc<Signature>,
    nodes: Vec<Node>,
    args: Vec<Term>,
    /// Each node with half of its hash, so that growing the table reads no node.
    table: HashTable<(Term, u32)>,
    /// For each node and each object, the first term whose last-made argument it is. Such a term is not in `table`.
    /// Most terms of a large database are such, and are then found where the last ones were, not all over the memory.
    first_users: [Vec<Option<(Term, u32)>>; 2],
    numbers: IndexSet<BigRational, FxBuildHasher>,
    vars: Vec<VarInfo>,
    var_sets: IndexSet<Box<[Var]>, FxBuildHasher>,
    holds_huge_number: bool,
    has_met_known: bool,
    /// Whether any text has asked for `result(…)`, which makes the last draws of actions part of a state.
    pub has_met_result: bool,
}

impl Terms {
    pub fn new(signature: Arc<Signature>) -> Terms {
        Terms {
            first_users: [Vec::new(), vec![None; signature.objects.len()]],
            signature,
            nodes: Vec::new(),
            args: Vec::new(),
            table: HashTable::new(),
            numbers: IndexSet::default(),
            vars: Vec::new(),
            var_sets: IndexSet::from_iter([Box::default()]),
            holds_huge_number: false,
            has_met_known: false,
            has_met_result: false,
        }
    }

    pub fn signature(&self) -> &Arc<Signature> {
        &self.signature
    }

    pub fn node_count(&self) -> usize {
        self.nodes.len() + self.numbers.len()
    }

    /// The limit that the arena has passed, if any. Its terms stay right; the job should stop.
    pub fn limit_passed(&self) -> Option<String> {
        if self.holds_huge_number {
            return Some(format!("a number needs more than the limit of {MAX_NUMBER_BITS} bits"));
        }
        (self.node_count() > MAX_NODES || self.args.len() > 8 * MAX_NODES)
            .then(|| format!("the formulas need more than the limit of {MAX_NODES} nodes"))
    }

    #[inline]
    fn node(&self, term: Term) -> Option<&Node> {
        self.nodes.get(term.0 as usize)
    }

    #[inline]
    pub fn op(&self, term: Term) -> Op {
        self.node(term).map_or(Op::Constant, |node| node.op)
    }

    #[inline]
    pub fn args(&self, term: Term) -> &[Term] {
        self.node(term).map_or(&[], |node| &self.args[node.first_arg as usize..][..node.arity as usize])
    }

    /// The arguments, detached from the arena so that it can grow meanwhile.
    pub fn copy_args(&self, term: Term) -> Args {
        Args::from_slice(self.args(term))
    }

    pub fn ty(&self, term: Term) -> Type {
        match (self.node(term), term.as_object()) {
            (Some(node), _) => node.ty,
            (_, Some(object)) => Type::Member(self.signature.objects[object.index()].1),
            _ if !term.is_number() => Type::Bool,
            _ if self.large(term).is_none_or(BigRational::is_integer) => Type::Int,
            _ => Type::Real,
        }
    }

    /// The sort that a variable or atom was declared with.
    pub fn declared_sort(&self, term: Term) -> Option<SortId> {
        self.sort_of_op(self.op(term))
    }

    fn sort_of_op(&self, op: Op) -> Option<SortId> {
        match op {
            Op::Var(var) => Some(self.var_sort(var)),
            Op::Fluent(symbol) | Op::Unknown(symbol, _) | Op::Unconstrained(symbol) => {
                Some(self.signature.symbol(symbol).result)
            }
            _ => None,
        }
    }

    /// The sort that the term's value is sure to lie in. A parameter has none: its argument may lie outside.
    pub(super) fn sure_sort(&self, op: Op) -> Option<SortId> {
        self.sort_of_op(op).filter(|_| !matches!(op, Op::Var(var) if !self.vars[var.index()].bounded))
    }

    /// The number of nodes if nothing were shared. Saturates.
    #[inline]
    pub fn tree_size(&self, term: Term) -> u32 {
        self.node(term).map_or(1, |node| node.tree_size)
    }

    /// Whether a quantifier over numbers occurs in the term.
    #[inline]
    pub fn quantifies_numbers(&self, term: Term) -> bool {
        self.node(term).is_some_and(|node| node.quantifies_numbers)
    }

    #[inline]
    pub fn has_floor(&self, term: Term) -> bool {
        self.node(term).is_some_and(|node| node.has_floor)
    }

    /// Whether any term of the arena holds `known`.
    pub fn has_met_known(&self) -> bool {
        self.has_met_known
    }

    pub fn asks_known(&self, term: Term) -> bool {
        self.has_met_known && self.subterms([term]).into_iter().any(|part| self.op(part) == Op::Known)
    }

    /// In ascending order.
    #[inline]
    pub fn free_vars(&self, term: Term) -> &[Var] {
        self.node(term).filter(|node| node.free_vars != 0).map_or(&[], |node| &self.var_sets[node.free_vars as usize])
    }

    pub fn mentions(&self, term: Term, var: Var) -> bool {
        self.free_vars(term).contains(&var)
    }

    pub(super) fn interval(&self, term: Term) -> Interval {
        match self.node(term) {
            Some(node) => node.interval,
            None => self.as_i64(term).map_or(Interval::ANY, Interval::point),
        }
    }

    pub fn int(&mut self, value: i64) -> Term {
        Term::small(value).unwrap_or_else(|| self.number(BigRational::from_integer(value.into())))
    }

    pub fn number(&mut self, value: BigRational) -> Term {
        let integer = value.is_integer().then(|| value.numer().to_i64()).flatten();
        if let Some(small) = integer.filter(|&integer| Term::is_small(integer)) {
            return self.int(small);
        }
        self.holds_huge_number |= value.numer().bits().max(value.denom().bits()) > MAX_NUMBER_BITS;
        Term(LARGE | self.numbers.insert_full(value).0 as u32)
    }

    fn large(&self, term: Term) -> Option<&BigRational> {
        (term.0 & TAG == LARGE).then(|| &self.numbers[(term.0 & !TAG) as usize])
    }

    pub fn as_number(&self, term: Term) -> Option<BigRational> {
        term.as_small().map(|small| BigRational::from_integer(small.into())).or_else(|| self.large(term).cloned())
    }

    pub fn as_i64(&self, term: Term) -> Option<i64> {
        term.as_small().or_else(|| self.large(term).filter(|number| number.is_integer())?.numer().to_i64())
    }

    /// A new variable that ranges over its sort.
    pub fn new_var(&mut self, name: &str, sort: SortId) -> Var {
        self.add_var(name.into(), sort, true)
    }

    /// A new variable that stands for an argument, which may lie outside the sort.
    pub fn new_parameter(&mut self, name: &str, sort: SortId) -> Var {
        self.add_var(name.into(), sort, false)
    }

    /// A new variable with the name and sort of `var`.
    pub fn twin(&mut self, var: Var) -> Var {
        let VarInfo { name, sort, bounded, .. } = self.vars[var.index()].clone();
        self.add_var(name, sort, bounded)
    }

    fn add_var(&mut self, name: Arc<str>, sort: SortId, bounded: bool) -> Var {
        let var = Var::at(self.vars.len());
        self.vars.push(VarInfo { name, sort, bounded, term: Term::FALSE });
        self.vars[var.index()].term = self.intern(Op::Var(var), &[]);
        var
    }

    pub fn var(&self, var: Var) -> Term {
        self.vars[var.index()].term
    }

    pub(super) fn var_count(&self) -> usize {
        self.vars.len()
    }

    pub fn var_name(&self, var: Var) -> &str {
        &self.vars[var.index()].name
    }

    /// Whether the variable is sure to lie in its sort.
    pub fn is_bounded(&self, var: Var) -> bool {
        self.vars[var.index()].bounded
    }

    pub fn var_sort(&self, var: Var) -> SortId {
        self.vars[var.index()].sort
    }

    /// A sort's named values in their declared order. A range is listed in full, so check its size first.
    pub fn values(&mut self, sort: SortId) -> Vec<Term> {
        let signature = Arc::clone(&self.signature);
        let mut values = Vec::new();
        match &signature.sort(sort).kind {
            SortKind::Bool => values.extend([Term::FALSE, Term::TRUE]),
            SortKind::Unbounded => {}
            SortKind::Members(members) => {
                for &part in members.parts() {
                    match part {
                        Part::Object(object) => values.push(Term::object(object)),
                        Part::Range(low, high) => values.extend((low..=high).map(|value| self.int(value))),
                    }
                }
            }
        }
        values
    }

    /// How many [`Terms::tuples`] there are, or `u128::MAX` over a sort of all numbers.
    pub fn tuple_count(&self, sorts: &[SortId]) -> u128 {
        let named = |&sort: &SortId| match self.signature().sort(sort).members() {
            Some(members) => members.named_count(),
            None if sort == SortId::BOOL => 2,
            None => u128::MAX,
        };
        sorts.iter().map(named).fold(1, u128::saturating_mul)
    }

    /// Every tuple of named values over these sorts, the last varying fastest.
    pub fn tuples(&mut self, sorts: &[SortId]) -> Vec<Args> {
        sorts.iter().fold(vec![Args::new()], |prefixes, &sort| {
            let values = self.values(sort);
            let extend = |prefix: &Args, value| prefix.iter().copied().chain([value]).collect();
            prefixes.iter().flat_map(|prefix| values.iter().map(move |&value| extend(prefix, value))).collect()
        })
    }

    /// Where a constant stands in a declared sort's order, if it is a member.
    pub fn position(&self, constant: Term, sort: SortId) -> Option<u128> {
        match (&self.signature.sort(sort).kind, constant.as_object()) {
            (SortKind::Members(members), Some(object)) => members.object_position(object),
            (SortKind::Members(members), None) => members.number_position(self.as_i64(constant)?),
            _ => constant.as_bool().map(u128::from),
        }
    }

    /// Applies an operator through its folding constructor.
    pub fn apply(&mut self, op: Op, args: &[Term]) -> Term {
        match op {
            Op::Not => self.not(args[0]),
            Op::And => self.and(args.iter().copied()),
            Op::Or => self.or(args.iter().copied()),
            Op::OneOf => self.one_of(args),
            Op::Ite => self.ite(args[0], args[1], args[2]),
            Op::Eq => self.eq(args[0], args[1]),
            Op::Le => self.le(args[0], args[1]),
            Op::Sum => self.sum(args),
            Op::Mul => self.mul(args[0], args[1]),
            Op::Div => self.div(args[0], args[1]),
            Op::IntDiv | Op::Mod => self.euclidean(op, args[0], args[1]),
            Op::Floor => self.floor(args[0]),
            Op::Known if args[0].is_constant() => args[0],
            Op::Known => {
                self.has_met_known = true;
                self.intern(op, args)
            }
            Op::In(sort) => self.member(args[0], sort),
            Op::Exists(var) => self.exists(var, args[0]),
            Op::Constant | Op::Var(_) | Op::Fluent(_) | Op::Unknown(..) | Op::Unconstrained(_) | Op::Did(_) => {
                self.intern(op, args)
            }
        }
    }

    pub(super) fn intern(&mut self, op: Op, args: &[Term]) -> Term {
        let (hash, widened) =
            (FxBuildHasher.hash_one((op, args)) as u32, |hash| u64::from(hash) << 32 | u64::from(hash));
        let is_it = |&(term, other): &(Term, u32)| other == hash && self.op(term) == op && self.args(term) == args;
        let anchor = self.anchor(args).map(|(kind, at)| (kind, at, self.first_users[kind][at]));
        let found = match anchor {
            Some((.., None)) => None,
            Some((.., Some(first))) if is_it(&first) => Some(first),
            _ => self.table.find(widened(hash), is_it).copied(),
        };
        if let Some((found, _)) = found {
            return found;
        }
        self.assert_sorts(op, args);
        let ty = self.result_type(op, args);
        let node = Node {
            op,
            ty,
            first_arg: self.args.len() as u32,
            arity: args.len() as u32,
            free_vars: self.free_var_set(op, args),
            tree_size: args.iter().fold(1, |size: u32, &arg| size.saturating_add(self.tree_size(arg))),
            quantifies_numbers: matches!(op, Op::Exists(var) if self.ty(self.var(var)).is_number())
                || args.iter().any(|&arg| self.quantifies_numbers(arg)),
            has_floor: op == Op::Floor || args.iter().any(|&arg| self.has_floor(arg)),
            interval: if ty == Type::Int { self.interval_of(op, args) } else { Interval::ANY },
        };
        let index = self.nodes.len() as u32;
        self.nodes.push(node);
        self.args.extend_from_slice(args);
        self.first_users[0].push(None);
        match anchor {
            Some((kind, at, None)) => self.first_users[kind][at] = Some((Term(index), hash)),
            _ => _ = self.table.insert_unique(widened(hash), (Term(index), hash), |entry| widened(entry.1)),
        }
        Term(index)
    }

    /// The place in `first_users` for a term with these arguments.
    fn anchor(&self, args: &[Term]) -> Option<(usize, usize)> {
        let node = args.iter().filter(|arg| !arg.is_constant()).max().map(|node| (0, node.0 as usize));
        let object = || Some((1, args.iter().filter_map(|arg| arg.as_object()).max()?.index()));
        node.or_else(object).filter(|&(kind, at)| at < self.first_users[kind].len())
    }

    fn result_type(&self, op: Op, args: &[Term]) -> Type {
        let widest =
            |args: &[Term]| args.iter().map(|&arg| self.ty(arg)).find(|&ty| ty != Type::Int).unwrap_or(Type::Int);
        match op {
            Op::Ite => widest(&args[1..]),
            Op::Sum | Op::Mul => widest(args),
            Op::Div => Type::Real,
            Op::IntDiv | Op::Mod | Op::Floor => Type::Int,
            _ => self.sort_of_op(op).map_or(Type::Bool, |sort| self.signature.sort(sort).ty),
        }
    }

    fn free_var_set(&mut self, op: Op, args: &[Term]) -> u32 {
        let mut vars: SmallVec<[Var; 8]> = args.iter().flat_map(|&arg| self.free_vars(arg)).copied().collect();
        match op {
            Op::Var(var) => vars.push(var),
            Op::Exists(bound) => vars.retain(|var| *var != bound),
            _ => {}
        }
        if vars.is_empty() {
            return 0;
        }
        vars.sort_unstable();
        vars.dedup();
        self.var_sets.insert_full(vars.as_slice().into()).0 as u32
    }
}
