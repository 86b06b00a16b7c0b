//! The values of a variable that can make a formula true, found without trying them all.
//!
//! This is what makes a quantifier, a pick or an effect cost as much as the facts that match it, not as much as its sort.

use num_traits::ToPrimitive;
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::index::{Columns, key_of};
use super::reads::Cells;
use super::regress::{MAX_INSTANCES, Regression};
use super::state::Base;
use super::values::{Source, Values};
use crate::error::Result;
use crate::logic::{Args, Op, SortId, SymbolId, Term, Terms, Type, Var};
use crate::projection::trie::{Entries, Trie};
use crate::projection::{Projector, Situation};

/// A sort this small is quicker to try than to analyse.
const FEW: u128 = 4;
/// So few values are quicker to try than to find by an index, and so are the cells of a table of so few atoms.
const FEW_TO_INDEX: u128 = 16;
const FEW_ATOMS: u128 = 256;
/// Bounded integers are tried one by one up to this many.
const MAX_INTEGERS: u128 = 1024;
/// Larger formulas are not analysed, since their shared parts would be met many times.
const MAX_ANALYSED_SIZE: u32 = 2048;

/// For a variable or an atom, and a comparison that holds it, the term that it is compared with.
pub(crate) type Solved = FxHashMap<(Term, Term), Option<Term>>;

type Maps = SmallVec<[Trie; 4]>;

/// A superset of the values that fit.
enum Among {
    /// The ends of `i64` stand for no bound.
    Between(i64, i64),
    /// Those of any of these maps.
    Keys(Maps),
    Listed(Args),
}

const ANY: Among = Among::Between(i64::MIN, i64::MAX);

impl Projector {
    /// The values of `var` for which `condition` may hold, or `None` if they are too many to list.
    /// The condition's other variables need not be bound.
    pub fn values_for(
        &mut self,
        situation: Situation,
        var: Var,
        condition: Term,
        bindings: &[(Var, Term)],
    ) -> Result<Option<Values>> {
        Regression::new(self, situation, bindings).values_for(var, condition, MAX_INSTANCES)
    }
}

/// Whether the sort's declared order is the order of the keys in a table.
fn is_in_key_order(terms: &Terms, sort: SortId) -> bool {
    terms.signature().sort(sort).members().is_some_and(|members| members.is_ascending())
}

impl Regression<'_> {
    pub fn values_for(&mut self, var: Var, condition: Term, limit: u128) -> Result<Option<Values>> {
        let sort = self.projector.terms.var_sort(var);
        let size = self.projector.terms.signature().sort(sort).size();
        let is_worth_it =
            size.is_none_or(|size| size > FEW) && self.projector.terms.tree_size(condition) < MAX_ANALYSED_SIZE;
        let (outer_limit, outer_lookups) = (std::mem::replace(&mut self.listable, limit), self.lookups.len());
        let among = match is_worth_it {
            true => self.with(var, self.projector.terms.var(var), |inner| inner.among(var, condition, true))?,
            false => ANY,
        };
        self.listable = outer_limit;
        while self.lookups.len() > outer_lookups
            && let Some((symbol, cells)) = self.lookups.pop()
        {
            self.projector.note_cells(symbol, cells);
        }
        let terms = &mut self.projector.terms;
        let mut listed: Args = match among {
            Among::Keys(keys) if is_in_key_order(terms, sort) => {
                return Ok(Some(Values {
                    sort,
                    source: Source::Keys(keys.into_iter().map(Entries::of).collect()),
                    count: 1,
                }));
            }
            Among::Keys(keys) => self.keys(&keys).collect(),
            Among::Listed(values) => values,
            Among::Between(..) if sort == SortId::BOOL => Args::from_slice(&[Term::FALSE, Term::TRUE]),
            Among::Between(low, high) => {
                let width = u128::try_from(i128::from(high) - i128::from(low) + 1).unwrap_or(0);
                match size.map(|size| size.min(width)) {
                    Some(count) if count <= limit => {
                        let source = Source::Parts { at: 0, from: low, bounds: (low, high) };
                        return Ok(Some(Values { sort, source, count }));
                    }
                    None if sort == SortId::INT
                        && width <= limit.min(MAX_INTEGERS)
                        && low > i64::MIN
                        && high < i64::MAX =>
                    {
                        (low..=high).map(|value| terms.int(value)).collect()
                    }
                    _ => return Ok(None),
                }
            }
        };
        let terms = &self.projector.terms;
        match sort {
            SortId::INT | SortId::REAL => {
                listed.retain(|value| terms.ty(*value) == Type::Int || sort == SortId::REAL);
                listed.sort_by_cached_key(|&value| terms.as_number(value));
            }
            _ => {
                listed.retain(|value| terms.position(*value, sort).is_some());
                listed.sort_unstable_by_key(|&value| terms.position(value, sort));
            }
        }
        listed.dedup();
        Ok(Some(Values { sort, count: listed.len() as u128, source: Source::Listed(listed.into_iter()) }))
    }

    /// The term's value, if that is a constant whatever the unbound variables are.
    fn constant(&mut self, term: Term) -> Result<Option<Term>> {
        let is_bound = |&var: &Var| self.value_of(var).is_some_and(Term::is_constant);
        if !self.projector.terms.free_vars(term).iter().all(is_bound) {
            return Ok(None);
        }
        Ok(Some(self.regress(term)?).filter(|value| value.is_constant()))
    }

    /// The values of `var` for which the formula can have this truth value.
    fn among(&mut self, var: Var, formula: Term, sign: bool) -> Result<Among> {
        let terms = &self.projector.terms;
        let (op, args) = (terms.op(formula), terms.copy_args(formula));
        if !terms.mentions(formula, var) {
            return Ok(if self.constant(formula)? == Some(Term::bool(!sign)) {
                Among::Listed(Args::new())
            } else {
                ANY
            });
        }
        Ok(match op {
            Op::Not => self.among(var, args[0], !sign)?,
            Op::And | Op::Or if (op == Op::And) == sign => self.among_all(var, &args, sign)?,
            Op::And | Op::Or => self.among_any(var, &args, sign)?,
            Op::Ite => match self.constant(args[0])? {
                Some(holds) => self.among(var, args[if holds == Term::TRUE { 1 } else { 2 }], sign)?,
                None => self.among_any(var, &args[1..], sign)?,
            },
            Op::Exists(inner) if sign => {
                self.with(inner, self.projector.terms.var(inner), |within| within.among(var, args[0], true))?
            }
            Op::Eq if sign => match self.compared_with(self.projector.terms.var(var), formula)? {
                Some(value) => Among::Listed(Args::from_slice(&[value])),
                None => self.with_value(var, formula)?.unwrap_or(ANY),
            },
            Op::Le => self.bounds(var, formula, sign)?.unwrap_or(ANY),
            Op::Fluent(symbol) => self.cells_with(var, symbol, &args, Term::bool(sign))?.unwrap_or(ANY),
            _ => ANY,
        })
    }

    fn keys(&self, maps: &[Trie]) -> impl Iterator<Item = Term> {
        maps.iter().flat_map(|&map| self.projector.tries.entries(map)).map(|(key, _)| Term::from_bits(key))
    }

    /// What the narrowest of the parts allows, as far as that is cheap to tell.
    fn among_all(&mut self, var: Var, parts: &[Term], sign: bool) -> Result<Among> {
        let (mut fewest, mut low, mut high) = (None::<Maps>, i64::MIN, i64::MAX);
        // The result rests on the lookups of one part only.
        let first = self.lookups.len();
        for &part in parts {
            let own = self.lookups.len();
            match self.among(var, part, sign)? {
                few @ Among::Listed(_) => {
                    self.lookups.drain(first..own);
                    return Ok(few);
                }
                Among::Keys(maps) if self.keys(&maps).nth(1).is_none() => {
                    self.lookups.drain(first..own);
                    return Ok(Among::Keys(maps));
                }
                Among::Between(from, to) => {
                    (low, high) = (low.max(from), high.min(to));
                    self.lookups.truncate(own);
                }
                Among::Keys(maps) => {
                    let count = |maps| self.keys(maps).take(FEW_TO_INDEX as usize).count();
                    if fewest.as_ref().is_none_or(|fewest| count(&maps) < count(fewest)) {
                        fewest = Some(maps);
                        self.lookups.drain(first..own);
                    } else {
                        self.lookups.truncate(own);
                    }
                }
            }
        }
        let is_narrow = high.saturating_sub(low) < FEW as i64;
        Ok(fewest.filter(|_| !is_narrow).map_or(Among::Between(low, high), Among::Keys))
    }

    fn among_any(&mut self, var: Var, cases: &[Term], sign: bool) -> Result<Among> {
        let (mut listed, mut maps) = (Args::new(), Maps::new());
        for &case in cases {
            match self.among(var, case, sign)? {
                Among::Between(..) => return Ok(ANY),
                Among::Keys(keys) => maps.extend(keys),
                Among::Listed(values) => listed.extend(values),
            }
        }
        if !maps.is_empty() && listed.len() as u128 <= FEW {
            maps.extend(listed.drain(..).map(|value| self.projector.tries.of_sorted(&[(value.bits(), 0)])));
        }
        Ok(self.any_of(listed, maps))
    }

    fn any_of(&self, mut listed: Args, mut maps: Maps) -> Among {
        maps.retain(|map| *map != Trie::EMPTY);
        if listed.is_empty() && (1..=2 * FEW as usize).contains(&maps.len()) {
            return Among::Keys(maps);
        }
        listed.extend(self.keys(&maps));
        Among::Listed(listed)
    }

    /// The value of a variable or an atom at which the two sides of a comparison are equal.
    fn compared_with(&mut self, subject: Term, comparison: Term) -> Result<Option<Term>> {
        let Projector { terms, solved, .. } = &mut *self.projector;
        let solve = || match (terms.op(comparison), terms.op(subject), terms.args(comparison)) {
            (Op::Le, _, &[left, right]) => terms.isolate(subject, left, right),
            (_, Op::Var(var), _) => terms.solve_for(var, comparison),
            (_, _, &[left, right]) if left == subject || right == subject => {
                Some(if left == subject { right } else { left })
            }
            (_, _, &[left, right]) => terms.isolate(subject, left, right),
            _ => None,
        };
        let other = *solved.entry((subject, comparison)).or_insert_with(solve);
        other.map_or(Ok(None), |other| self.constant(other))
    }

    fn is_worth_an_index(&self, var: Var) -> bool {
        let terms = &self.projector.terms;
        terms.signature().sort(terms.var_sort(var)).size().is_none_or(|size| size > FEW_TO_INDEX)
    }

    /// The values of `var` for which an atom with it can have the value that an equation asks for.
    fn with_value(&mut self, var: Var, equation: Term) -> Result<Option<Among>> {
        if !self.is_worth_an_index(var) {
            return Ok(None);
        }
        let terms = &self.projector.terms;
        let sides = terms.args(equation).iter();
        let mut summands = sides
            .flat_map(|side| if terms.op(*side) == Op::Sum { terms.args(*side) } else { std::slice::from_ref(side) });
        let atom = summands.find_map(|&atom| match terms.op(atom) {
            Op::Fluent(symbol) if terms.args(atom).contains(&terms.var(var)) => Some((atom, symbol)),
            _ => None,
        });
        let Some((atom, symbol)) = atom else { return Ok(None) };
        let Some(value) = self.compared_with(atom, equation)? else { return Ok(None) };
        self.cells_with(var, symbol, &self.projector.terms.copy_args(atom), value)
    }

    fn bounds(&mut self, var: Var, comparison: Term, sign: bool) -> Result<Option<Among>> {
        let terms = &self.projector.terms;
        let is_on_left = terms.mentions(terms.args(comparison)[0], var);
        let is_numeric = terms.args(comparison).iter().all(|&side| terms.ty(side).is_number());
        if terms.ty(terms.var(var)) != Type::Int || !is_numeric {
            return Ok(None);
        }
        let bound = self.compared_with(terms.var(var), comparison)?;
        let terms = &self.projector.terms;
        let rounded = |bound: Term| {
            let number =
                || terms.as_number(bound).map(|number| if is_on_left { number.floor() } else { number.ceil() });
            bound.as_small().or_else(|| number()?.to_integer().to_i64())
        };
        Ok(bound.and_then(rounded).map(|bound| match (is_on_left, sign) {
            (true, true) => Among::Between(i64::MIN, bound),
            (true, false) => Among::Between(bound.saturating_add(1), i64::MAX),
            (false, true) => Among::Between(bound, i64::MAX),
            (false, false) => Among::Between(i64::MIN, bound.saturating_sub(1)),
        }))
    }

    /// The values of `var` for which the atom can have this value.
    fn cells_with(&mut self, var: Var, symbol: SymbolId, args: &[Term], value: Term) -> Result<Option<Among>> {
        let table = self.projector.table(self.situation, symbol);
        let is_listed = match table.base {
            Base::False | Base::FalseInside => value == Term::TRUE,
            Base::Atom(_) => table.cells != Trie::EMPTY && self.is_worth_an_index(var),
            Base::Layer(_) => false,
        };
        let place = args.iter().position(|&arg| arg == self.projector.terms.var(var));
        let Some(place) = place.filter(|_| is_listed && args.len() < usize::from(u8::MAX)) else { return Ok(None) };
        let mut fixed = SmallVec::<[Option<Term>; 4]>::new();
        for (at, &arg) in args.iter().enumerate() {
            fixed.push(self.constant(arg)?);
            if table.base != Base::False && !self.is_inside(fixed[at].unwrap_or(arg), symbol, at) {
                return Ok(None);
            }
        }
        // An atom whose value is not known may have any.
        let values = (!table.base.is_false()).then(|| [value, key_of(None)]);
        if self.projector.reads.is_some() {
            match (fixed.iter().enumerate().find_map(|(at, &key)| Some(Cells::with(symbol, at, key?))), values) {
                (None, Some(values)) => {
                    self.lookups.extend(values.map(|key| (symbol, Cells::with(symbol, args.len(), key))))
                }
                (cells, _) => self.lookups.push((symbol, cells.unwrap_or(Cells::all(symbol)))),
            }
        }
        let is_in_order = fixed.iter().enumerate().all(|(at, key)| key.is_some() == (at < place));
        let signature = self.projector.terms.signature();
        let is_small =
            || signature.tuple_count(&signature.symbol(symbol).parameters).is_some_and(|all| all <= FEW_ATOMS);
        let levels = match values.is_none() && (is_in_order || is_small()) {
            true => Some(self.levels_below(smallvec![table.cells], &fixed[..place])),
            false => self.indexed(symbol, values, &fixed, place),
        };
        Ok(levels.map(|levels| self.any_of(Args::new(), levels)))
    }

    /// Whether an argument of the symbol is sure to lie in its sort.
    fn is_inside(&mut self, arg: Term, symbol: SymbolId, at: usize) -> bool {
        let terms = &self.projector.terms;
        let sort = terms.signature().symbol(symbol).parameters[at];
        match terms.op(arg) {
            Op::Constant => terms.position(arg, sort).is_some(),
            Op::Var(var) => terms.is_bounded(var) && self.projector.is_subsort(terms.var_sort(var), sort),
            _ => false,
        }
    }

    /// The maps that lie under these keys. One that is not given may be any.
    fn levels_below(&self, levels: Maps, keys: &[Option<Term>]) -> Maps {
        let tries = &self.projector.tries;
        keys.iter().fold(levels, |levels, key| match key {
            Some(key) => levels.iter().filter_map(|&level| tries.get(level, key.bits())).map(Trie).collect(),
            None => levels.iter().flat_map(|&level| tries.entries(level)).map(|(_, inner)| Trie(inner)).collect(),
        })
    }

    /// Maps whose keys are the arguments at `place` of the atoms that have the fixed arguments and one of the values.
    fn indexed(
        &mut self,
        symbol: SymbolId,
        values: Option<[Term; 2]>,
        fixed: &[Option<Term>],
        place: usize,
    ) -> Option<Maps> {
        let mut columns: Columns = (0..fixed.len() as u8).collect();
        columns.sort_by_key(|&at| (fixed[usize::from(at)].is_none(), usize::from(at) != place));
        let keys: SmallVec<[Option<Term>; 4]> = fixed.iter().copied().filter(Option::is_some).collect();
        let table = self.projector.table_number(self.situation, symbol)?;
        let Some(values) = values else {
            let index = self.projector.table_index(symbol, table, &columns)?;
            return Some(self.levels_below(smallvec![index], &keys));
        };
        columns.insert(keys.len(), fixed.len() as u8);
        let index = self.projector.table_index(symbol, table, &columns)?;
        let by_value = self.levels_below(smallvec![index], &keys);
        let [known, unknown] = values.map(|value| self.levels_below(by_value.clone(), &[Some(value)]));
        // So many atoms that are not known are better left to the solver, or to a layer, than tried one by one.
        let signature = self.projector.terms.signature();
        let is_many = signature.sort(signature.symbol(symbol).parameters[place]).size()? > self.listable
            && self.keys(&unknown).nth(self.listable as usize).is_some();
        (!is_many).then(|| known.into_iter().chain(unknown).collect())
    }
}
