//! Terms as Z3 expressions.
//!
//! Objects of finite sorts are integers, and an open sort is an uninterpreted one. An atom is kept in its sort by a
//! side condition or, where it has variables in it, by clamping. Neither needs a quantifier.

use std::str::FromStr;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use z3::ast::{Ast, Bool, Dynamic, Int, Real, exists_const};
use z3::{FuncDecl, Sort};

use crate::logic::{ObjectId, Op, Part, Signature, SortId, Term, Terms, Type, UniverseId, deep};

/// Where a sort mixes ranges with objects, the objects are numbered from here.
const FIRST_MIXED_CODE: i128 = 1 << 64;
/// There, an integer that is as large moves up by this much, past all of them.
const MIXED_CODES: i128 = 1 << 32;

pub struct Encoder {
    signature: Arc<Signature>,
    functions: FxHashMap<Op, FuncDecl>,
    pub(super) done: FxHashMap<Term, Dynamic>,
    /// For reading a model, in which no side condition holds of an atom that the solver never saw.
    clamps_every_atom: bool,
}

/// A name that every solver reads as one symbol of its own. The mark that ends it keeps it from reserved words.
fn symbol(name: &str, mark: impl std::fmt::Display) -> String {
    let plain = |c: char| if c.is_ascii_alphanumeric() || c == '_' { c.into() } else { format!("%{:x}%", c as u32) };
    format!("{}{mark}", name.chars().map(plain).collect::<String>())
}

pub fn as_bool(expr: &Dynamic) -> Bool {
    expr.as_bool().expect("terms are well sorted")
}

fn as_int(expr: &Dynamic) -> Int {
    expr.as_int().expect("terms are well sorted")
}

fn as_real(expr: &Dynamic) -> Real {
    expr.as_real().unwrap_or_else(|| as_int(expr).to_real())
}

/// The number that a member of a mixed sort is, or 0 for an object.
pub fn number_of_code(code: &Int) -> Int {
    let moved_back = Int::sub(&[code.clone(), Int::from_i128(MIXED_CODES)]);
    let large = moved_back.lt(Int::from_i128(FIRST_MIXED_CODE)).ite(&Int::from_i64(0), &moved_back);
    code.lt(Int::from_i128(FIRST_MIXED_CODE)).ite(code, &large)
}

impl Encoder {
    pub fn new(signature: Arc<Signature>, clamps_every_atom: bool) -> Encoder {
        Encoder { signature, functions: FxHashMap::default(), done: FxHashMap::default(), clamps_every_atom }
    }

    pub fn is_uninterpreted(&self, universe: UniverseId) -> bool {
        !self.signature.universes[universe.index()].open_sorts.is_empty()
    }

    pub fn sort(&self, ty: Type) -> Sort {
        match ty {
            Type::Bool => Sort::bool(),
            Type::Real => Sort::real(),
            Type::Member(universe) if self.is_uninterpreted(universe) => {
                Sort::uninterpreted(symbol(self.signature.type_name(ty), "$sort").into())
            }
            _ => Sort::int(),
        }
    }

    fn first_code(&self, universe: UniverseId) -> i128 {
        if self.signature.universes[universe.index()].has_numbers { FIRST_MIXED_CODE } else { 0 }
    }

    pub fn object(&self, object: ObjectId) -> Dynamic {
        let (name, universe) = &self.signature.objects[object.index()];
        if self.is_uninterpreted(*universe) {
            return Dynamic::new_const(symbol(name, "$"), &self.sort(Type::Member(*universe)));
        }
        match self.first_code(*universe) {
            0 => Int::from_i64(object.0.into()).into(),
            first => Int::from_i128(first + i128::from(object.0)).into(),
        }
    }

    /// The named object that an integer stands for.
    pub fn object_of_code(&self, universe: UniverseId, code: i128) -> Option<ObjectId> {
        let object = ObjectId(u32::try_from(code.checked_sub(self.first_code(universe))?).ok()?);
        self.signature.objects.get(object.index()).filter(|entry| entry.1 == universe).map(|_| object)
    }

    /// A member of the sort.
    fn witness(&mut self, terms: &mut Terms, sort: SortId) -> Option<Dynamic> {
        let signature = Arc::clone(&self.signature);
        let members = signature.sort(sort).members()?;
        Some(match members.parts().first() {
            Some(&Part::Object(object)) => self.encode(terms, Term::object(object)),
            Some(&Part::Range(low, _)) => Int::from_i64(low).into(),
            None => {
                let open = signature.sort(*members.open.first()?);
                Dynamic::new_const(symbol(&open.name, "$some"), &self.sort(open.ty))
            }
        })
    }

    /// One function gives each object its open sort, so that open sorts are disjoint without an axiom.
    fn in_open_sort(&self, terms: &Terms, value: &Dynamic, open: SortId) -> Bool {
        let ty @ Type::Member(id) = self.signature.sort(open).ty else { return Bool::from_bool(false) };
        let universe = &self.signature.universes[id.index()];
        let is_whole = || universe.objects.iter().all(|&object| terms.position(Term::object(object), open).is_some());
        if universe.open_sorts.len() == 1 && is_whole() {
            return Bool::from_bool(true);
        }
        let sort_of = FuncDecl::new(symbol(&universe.name, "$part"), &[&self.sort(ty)], &Sort::int());
        as_int(&sort_of.apply(&[value])).eq(Int::from_i64(open.0.into()))
    }

    /// `None` if every value of the type belongs to the sort.
    pub fn membership(&mut self, terms: &Terms, value: &Dynamic, sort: SortId) -> Option<Bool> {
        let members = self.signature.sort(sort).members()?;
        let between = |low: Int, high: Int| Bool::and(&[low.le(as_int(value)), as_int(value).le(high)]);
        let mut cases: Vec<Bool> = members.open.iter().map(|&open| self.in_open_sort(terms, value, open)).collect();
        if cases.iter().any(|case| case.as_bool() == Some(true)) {
            return None;
        }
        cases.extend(members.ranges().map(|(low, high)| between(Int::from_i64(low), Int::from_i64(high))));
        let as_object = |part: &Part| if let &Part::Object(object) = part { Some(object) } else { None };
        let mut objects: Vec<ObjectId> = members.parts().iter().filter_map(as_object).collect();
        objects.sort_unstable();
        let are_integers = value.as_int().is_some();
        for run in objects.chunk_by(|a, b| are_integers && a.0 + 1 == b.0) {
            cases.push(match *run {
                [first, .., last] => between(as_int(&self.object(first)), as_int(&self.object(last))),
                _ => value.eq(self.object(run[0])),
            });
        }
        Some(junction(Bool::or, &cases, false))
    }

    /// What holds of open sorts: names are distinct, each lies where it was declared, and no sort is empty.
    pub fn axioms(&mut self, terms: &mut Terms) -> Vec<Bool> {
        let signature = Arc::clone(&self.signature);
        let mut axioms = Vec::new();
        for universe in signature.universes.iter().filter(|universe| !universe.open_sorts.is_empty()) {
            let objects: Vec<Dynamic> = universe.objects.iter().map(|&object| self.object(object)).collect();
            axioms.extend((objects.len() > 1).then(|| Dynamic::distinct(&objects)));
            for &open in &universe.open_sorts {
                axioms.extend(self.witness(terms, open).map(|witness| self.in_open_sort(terms, &witness, open)));
                if axioms.last().is_some_and(|belongs| belongs.as_bool() == Some(true)) {
                    axioms.pop();
                    continue;
                }
                for (&object, value) in universe.objects.iter().zip(&objects) {
                    let belongs = self.in_open_sort(terms, value, open);
                    axioms.push(if terms.position(Term::object(object), open).is_some() { belongs } else { !belongs });
                }
            }
        }
        axioms
    }

    pub fn formula(&mut self, terms: &mut Terms, formula: Term) -> Bool {
        as_bool(&self.encode(terms, formula))
    }

    pub fn encode(&mut self, terms: &mut Terms, term: Term) -> Dynamic {
        if let Some(done) = self.done.get(&term) {
            return done.clone();
        }
        let encoded = deep(|| self.encode_node(terms, term));
        self.done.insert(term, encoded.clone());
        encoded
    }

    fn constant(&self, terms: &Terms, constant: Term) -> Dynamic {
        match (constant.as_object(), terms.as_i64(constant), terms.as_number(constant)) {
            (Some(object), ..) => self.object(object),
            (_, Some(integer), _) => Int::from_i64(integer).into(),
            (_, _, Some(number)) if number.is_integer() => Int::from_str(&number.to_string()).expect("digits").into(),
            (_, _, Some(number)) => Real::from_rational_str(&number.numer().to_string(), &number.denom().to_string())
                .expect("digits")
                .into(),
            _ => Bool::from_bool(constant == Term::TRUE).into(),
        }
    }

    fn encode_node(&mut self, terms: &mut Terms, term: Term) -> Dynamic {
        let op = terms.op(term);
        if op == Op::OneOf {
            let expanded = terms.expand_one_of(&terms.copy_args(term));
            return self.encode(terms, expanded);
        }
        let mut args: Vec<Dynamic> = terms.copy_args(term).into_iter().map(|arg| self.encode(terms, arg)).collect();
        self.keep_numbers_from_objects(terms, term, &mut args);
        let is_arithmetic = matches!(op, Op::Ite | Op::Eq | Op::Le | Op::Sum | Op::Mul | Op::Div);
        let is_real = is_arithmetic && (op == Op::Div || args.iter().any(|arg| arg.as_real().is_some()));
        if is_real {
            args.iter_mut().filter(|arg| arg.as_int().is_some()).for_each(|arg| *arg = as_real(arg).into());
        }
        let bools = || args.iter().map(as_bool).collect::<Vec<_>>();
        let ints = || args.iter().map(as_int).collect::<Vec<_>>();
        let reals = || args.iter().map(as_real).collect::<Vec<_>>();
        match op {
            Op::Constant => self.constant(terms, term),
            Op::Var(var) => {
                let name = symbol(terms.var_name(var), format_args!("?{}", var.0));
                let value = Dynamic::new_const(name, &self.sort(terms.ty(term)));
                match self.clamps_every_atom && terms.is_bounded(var) {
                    true => self.clamp(terms, value, terms.var_sort(var)),
                    false => value,
                }
            }
            Op::Fluent(_) | Op::Unknown(..) | Op::Unconstrained(_) => self.atom(terms, term, args),
            Op::Not => as_bool(&args[0]).not().into(),
            Op::And => Bool::and(&bools()).into(),
            Op::Or => Bool::or(&bools()).into(),
            Op::Ite => as_bool(&args[0]).ite(&args[1], &args[2]),
            Op::Eq => args[0].eq(&args[1]).into(),
            Op::Le if is_real => as_real(&args[0]).le(as_real(&args[1])).into(),
            Op::Le => as_int(&args[0]).le(as_int(&args[1])).into(),
            Op::Sum if is_real => Real::add(&reals()).into(),
            Op::Sum => Int::add(&ints()).into(),
            Op::Mul if is_real => Real::mul(&reals()).into(),
            Op::Mul => Int::mul(&ints()).into(),
            Op::Div => as_real(&args[0]).div(as_real(&args[1])).into(),
            Op::IntDiv => as_int(&args[0]).div(as_int(&args[1])).into(),
            Op::Mod => as_int(&args[0]).modulo(as_int(&args[1])).into(),
            Op::Floor => {
                args[0].as_real().map_or_else(|| number_of_code(&as_int(&args[0])), |real| real.to_int()).into()
            }
            Op::In(open) if self.signature.sort(open).size().is_none() => {
                self.in_open_sort(terms, &args[0], open).into()
            }
            Op::In(sort) => self.membership(terms, &args[0], sort).unwrap_or_else(|| Bool::from_bool(true)).into(),
            Op::Exists(var) => {
                let name = symbol(terms.var_name(var), format_args!("?{}", var.0));
                let bound = Dynamic::new_const(name, &self.sort(terms.ty(terms.var(var))));
                let in_sort = self.membership(terms, &bound, terms.var_sort(var));
                let parts: Vec<Bool> = in_sort.into_iter().chain(bools()).collect();
                exists_const(&[&bound], &[], &junction(Bool::and, &parts, true)).into()
            }
            Op::Did(_) | Op::Known | Op::OneOf => unreachable!("compiled away"),
        }
    }

    /// Recodes the integers among a term's arguments that stand for members of a sort that also holds objects.
    fn keep_numbers_from_objects(&self, terms: &Terms, term: Term, codes: &mut [Dynamic]) {
        let args = terms.args(term);
        for (at, code) in codes.iter_mut().enumerate() {
            let wanted = match terms.op(term) {
                _ if terms.ty(args[at]) != Type::Int || terms.as_i64(args[at]).is_some() => continue,
                Op::Eq => terms.ty(args[1 - at]),
                Op::Ite => terms.ty(term),
                Op::Fluent(id) | Op::Unknown(id, _) | Op::Unconstrained(id) => {
                    self.signature.sort(self.signature.symbol(id).parameters[at]).ty
                }
                _ => continue,
            };
            if let Type::Member(_) = wanted {
                let number = as_int(code);
                let moved = Int::add(&[number.clone(), Int::from_i128(MIXED_CODES)]);
                *code = number.lt(Int::from_i128(FIRST_MIXED_CODE)).ite(&number, &moved).into();
            }
        }
    }

    fn atom(&mut self, terms: &mut Terms, atom: Term, mut args: Vec<Dynamic>) -> Dynamic {
        let op = terms.op(atom);
        let (id, mark) = match op {
            Op::Unknown(id, step) => (id, format!("@{step}")),
            Op::Unconstrained(id) => (id, "@next".into()),
            Op::Fluent(id) => (id, "@now".into()),
            _ => unreachable!("the caller saw that it is an atom"),
        };
        let signature = Arc::clone(&self.signature);
        let declared = signature.symbol(id);
        let type_of = |sort: SortId| signature.sort(sort).ty;
        for (arg, &sort) in args.iter_mut().zip(&declared.parameters) {
            if type_of(sort) == Type::Real {
                *arg = as_real(arg).into();
            }
        }
        if !self.functions.contains_key(&op) {
            let domain: Vec<Sort> = declared.parameters.iter().map(|&sort| self.sort(type_of(sort))).collect();
            let (domain, range): (Vec<&Sort>, _) = (domain.iter().collect(), self.sort(type_of(declared.result)));
            self.functions.insert(op, FuncDecl::new(symbol(&declared.name, mark), &domain, &range));
        }
        let value = self.functions[&op].apply(&args.iter().map(|arg| arg as &dyn Ast).collect::<Vec<_>>());
        let has_side_condition = !self.clamps_every_atom && terms.free_vars(atom).is_empty();
        if has_side_condition { value } else { self.clamp(terms, value, declared.result) }
    }

    fn clamp(&mut self, terms: &mut Terms, value: Dynamic, sort: SortId) -> Dynamic {
        match self.membership(terms, &value, sort).and_then(|belongs| Some((belongs, self.witness(terms, sort)?))) {
            Some((belongs, witness)) => belongs.ite(&value, &witness),
            None => value,
        }
    }
}

/// Other solvers refuse `and` and `or` of fewer than two.
fn junction(make: fn(&[Bool]) -> Bool, parts: &[Bool], neutral: bool) -> Bool {
    match parts {
        [] => Bool::from_bool(neutral),
        [only] => only.clone(),
        _ => make(parts),
    }
}
