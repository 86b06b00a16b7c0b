//! The values of a variable that can make a formula true, found without trying them all.
//!
//! This is what makes a quantifier, a pick or an effect cost as much as the facts that match it, not as much as its sort.

use num_traits::ToPrimitive;
use rustc_hash::FxHashMap;

use super::regress::{MAX_INSTANCES, Regression};
use super::state::Base;
use super::values::{Source, Values};
use crate::error::Result;
use crate::logic::{Args, Op, SortId, SymbolId, Term, Terms, Type, Var};
use crate::projection::trie::{Entries, Trie};
use crate::projection::{Projector, Situation};

/// A sort this small is quicker to try than to analyse.
const FEW: u128 = 4;
/// Bounded integers are tried one by one up to this many.
const MAX_INTEGERS: u128 = 1024;
/// Larger formulas are not analysed, since their shared parts would be met many times.
const MAX_ANALYSED_SIZE: u32 = 2048;

/// For a comparison and a variable in it, the term that the variable is compared with.
pub(crate) type Solved = FxHashMap<(Var, Term), Option<Term>>;

/// A superset of the values that fit.
enum Among {
    /// The ends of `i64` stand for no bound.
    Between(i64, i64),
    Keys(Trie),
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
        let among = match is_worth_it {
            true => self.with(var, self.projector.terms.var(var), |inner| inner.among(var, condition, true))?,
            false => ANY,
        };
        let terms = &mut self.projector.terms;
        let mut listed: Args = match among {
            Among::Keys(keys) if is_in_key_order(terms, sort) => {
                return Ok(Some(Values { sort, source: Source::Keys(Entries::of(keys)), count: 1 }));
            }
            Among::Keys(keys) => self.projector.tries.entries(keys).map(|(key, _)| Term::from_bits(key)).collect(),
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
            Op::And | Op::Or if (op == Op::And) == sign => {
                let mut narrowest = ANY;
                for part in args {
                    narrowest = match (self.among(var, part, sign)?, narrowest) {
                        (few @ Among::Listed(_), _) => return Ok(few),
                        (_, keys @ Among::Keys(_)) | (keys @ Among::Keys(_), _) => keys,
                        (Among::Between(a, b), Among::Between(c, d)) => Among::Between(a.max(c), b.min(d)),
                        (_, other) => other,
                    };
                }
                narrowest
            }
            Op::And | Op::Or => self.among_any(var, &args, sign)?,
            Op::Ite => match self.constant(args[0])? {
                Some(holds) => self.among(var, args[if holds == Term::TRUE { 1 } else { 2 }], sign)?,
                None => self.among_any(var, &args[1..], sign)?,
            },
            Op::Exists(inner) if sign => {
                self.with(inner, self.projector.terms.var(inner), |within| within.among(var, args[0], true))?
            }
            Op::Eq if sign => {
                self.compared_with(var, formula)?.map_or(ANY, |value| Among::Listed(Args::from_slice(&[value])))
            }
            Op::Le => self.bounds(var, formula, sign)?.unwrap_or(ANY),
            Op::Fluent(symbol) if sign => self.cells_with(var, symbol, &args)?.unwrap_or(ANY),
            _ => ANY,
        })
    }

    fn among_any(&mut self, var: Var, cases: &[Term], sign: bool) -> Result<Among> {
        let mut all = Args::new();
        for &case in cases {
            match self.among(var, case, sign)? {
                Among::Between(..) => return Ok(ANY),
                Among::Keys(keys) => {
                    all.extend(self.projector.tries.entries(keys).map(|(key, _)| Term::from_bits(key)))
                }
                Among::Listed(values) => all.extend(values),
            }
        }
        Ok(Among::Listed(all))
    }

    /// The value of `var` at which the two sides of a comparison are equal.
    fn compared_with(&mut self, var: Var, comparison: Term) -> Result<Option<Term>> {
        let Projector { terms, solved, .. } = &mut *self.projector;
        let other =
            *solved.entry((var, comparison)).or_insert_with(|| match (terms.op(comparison), terms.args(comparison)) {
                (Op::Le, &[left, right]) => terms.isolate(terms.var(var), left, right),
                _ => terms.solve_for(var, comparison),
            });
        other.map_or(Ok(None), |other| self.constant(other))
    }

    fn bounds(&mut self, var: Var, comparison: Term, sign: bool) -> Result<Option<Among>> {
        let terms = &self.projector.terms;
        let is_on_left = terms.mentions(terms.args(comparison)[0], var);
        let is_numeric = terms.args(comparison).iter().all(|&side| terms.ty(side).is_number());
        if terms.ty(terms.var(var)) != Type::Int || !is_numeric {
            return Ok(None);
        }
        let bound = self.compared_with(var, comparison)?;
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

    /// The values that `var` has in the cells of a table whose other atoms are false.
    fn cells_with(&mut self, var: Var, symbol: SymbolId, args: &[Term]) -> Result<Option<Among>> {
        let table = self.projector.table(self.situation, symbol);
        let place = args.iter().position(|&arg| arg == self.projector.terms.var(var));
        let (Some(place), Base::False | Base::FalseInside) = (place, table.base) else { return Ok(None) };
        let mut fixed = smallvec::SmallVec::<[Option<Term>; 4]>::new();
        for &arg in args {
            fixed.push(self.constant(arg)?);
        }
        let Projector { terms, tries, .. } = &*self.projector;
        let is_inside = |((&arg, fixed), &sort): ((&Term, &Option<Term>), &SortId)| match (fixed, terms.op(arg)) {
            (&Some(value), _) => terms.position(value, sort).is_some(),
            (_, Op::Var(var)) => terms.is_bounded(var) && terms.signature().is_subsort(terms.var_sort(var), sort),
            _ => false,
        };
        let sorts = &terms.signature().symbol(symbol).parameters;
        if table.base == Base::FalseInside && !args.iter().zip(&fixed).zip(sorts).all(is_inside) {
            return Ok(None);
        }
        let mut levels = smallvec::SmallVec::<[Trie; 4]>::from_slice(&[table.cells]);
        for fixed in &fixed[..place] {
            levels = match fixed {
                Some(value) => levels.iter().filter_map(|&level| tries.get(level, value.bits())).map(Trie).collect(),
                None => levels.iter().flat_map(|&level| tries.entries(level)).map(|(_, inner)| Trie(inner)).collect(),
            };
        }
        Ok(Some(match levels[..] {
            [only] => Among::Keys(only),
            _ => Among::Listed(
                levels.iter().flat_map(|&level| tries.entries(level)).map(|(key, _)| Term::from_bits(key)).collect(),
            ),
        }))
    }
}
