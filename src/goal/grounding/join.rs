//! The atoms that can come true, and the arguments for which all those of a precondition can.

use std::collections::VecDeque;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use crate::error::Result;
use crate::logic::{Args, Op, SortId, SymbolId, Term, Var};
use crate::projection::{Projector, Situation};

/// In tuples tried, and in matches of one join.
const MAX_WORK: usize = 100_000_000;
const MAX_MATCHES: usize = 3_000_000;

/// An atom of a precondition, whose arguments are parameters and constants.
pub struct Pattern {
    symbol: SymbolId,
    args: SmallVec<[Argument; 4]>,
}

#[derive(Clone, Copy)]
enum Argument {
    Constant(Term),
    /// By its position.
    Parameter(usize, SortId),
}

#[derive(Default)]
struct Relation {
    tuples: IndexSet<Args, FxBuildHasher>,
    /// The first tuples, which joins may use.
    admitted: Vec<u32>,
    by_argument: FxHashMap<(usize, Term), Vec<u32>>,
}

impl Relation {
    fn admit_next(&mut self) -> &Args {
        let next = self.admitted.len();
        for key in self.tuples[next].iter().copied().enumerate() {
            self.by_argument.entry(key).or_default().push(next as u32);
        }
        self.admitted.push(next as u32);
        &self.tuples[next]
    }

    /// A superset of the tuples that fit.
    fn candidates(&self, pattern: &Pattern, values: &[Term]) -> &[u32] {
        let value = |arg: &Argument| match *arg {
            Argument::Constant(constant) => constant,
            Argument::Parameter(at, _) => values[at],
        };
        let args: Args = pattern.args.iter().map(value).collect();
        if args.iter().all(|arg| arg.is_constant()) {
            return self.tuples.get_index_of(&args).and_then(|at| self.admitted.get(at..=at)).unwrap_or_default();
        }
        let bound = args.into_iter().enumerate().filter(|key| key.1.is_constant());
        let lists = bound.map(|key| self.by_argument.get(&key).map_or(&[][..], Vec::as_slice));
        lists.min_by_key(|list| list.len()).unwrap_or(&self.admitted)
    }
}

#[derive(Default)]
pub struct Relations {
    /// Only for symbols whose other atoms are false.
    of: FxHashMap<SymbolId, Relation>,
    /// The symbol of each tuple that is not admitted yet.
    waiting: VecDeque<SymbolId>,
    work: usize,
}

struct Join<'a> {
    projector: &'a mut Projector,
    of: &'a FxHashMap<SymbolId, Relation>,
    work: usize,
    found: Vec<Args>,
}

impl Relations {
    /// `None` unless the formula is an atom that can be matched against a list.
    pub fn pattern(&mut self, projector: &Projector, start: Situation, vars: &[Var], formula: Term) -> Option<Pattern> {
        let (terms, signature) = (&projector.terms, projector.terms.signature());
        let Op::Fluent(symbol) = terms.op(formula) else { return None };
        let argument = |(&arg, &sort): (&Term, &SortId)| match terms.op(arg) {
            Op::Constant => terms.position(arg, sort).map(|_| Argument::Constant(arg)),
            Op::Var(var) if signature.is_subsort(terms.var_sort(var), sort) => {
                Some(Argument::Parameter(vars.iter().position(|&other| other == var)?, terms.var_sort(var)))
            }
            _ => None,
        };
        let args = terms
            .args(formula)
            .iter()
            .zip(&signature.symbol(symbol).parameters)
            .map(argument)
            .collect::<Option<_>>()?;
        if let std::collections::hash_map::Entry::Vacant(entry) = self.of.entry(symbol) {
            let tuples = projector.possible_atoms(start, symbol).filter(|_| !signature.symbol(symbol).is_fleeting())?;
            let relation = entry.insert(Relation { tuples: tuples.into_iter().collect(), ..Relation::default() });
            while relation.admitted.len() < relation.tuples.len() {
                relation.admit_next();
            }
        }
        Some(Pattern { symbol, args })
    }

    /// Tells of an atom that can come true.
    pub fn note(&mut self, symbol: SymbolId, args: &Args) {
        if self.of.get_mut(&symbol).is_some_and(|relation| relation.tuples.insert(args.clone())) {
            self.waiting.push_back(symbol);
        }
    }

    /// Lets joins use the oldest atom that they cannot yet, and gives it.
    pub fn admit_next(&mut self) -> Option<(SymbolId, Args)> {
        let symbol = self.waiting.pop_front()?;
        Some((symbol, self.of.get_mut(&symbol)?.admit_next().clone()))
    }

    /// The values of `vars` that fit all patterns; with `news`, those that need that atom. A variable that no pattern
    /// has stands for itself. `None` if that is too much work.
    pub fn matches(
        &mut self,
        projector: &mut Projector,
        vars: &[Var],
        patterns: &[Pattern],
        news: Option<&(SymbolId, Args)>,
    ) -> Result<Option<Vec<Args>>> {
        let unbound: Args = vars.iter().map(|&var| projector.terms.var(var)).collect();
        let mut join = Join { projector, of: &self.of, work: self.work, found: Vec::new() };
        let all: SmallVec<[&Pattern; 8]> = patterns.iter().collect();
        match news {
            None => join.extend(&all, &unbound)?,
            Some((symbol, tuple)) => {
                for at in (0..all.len()).filter(|&at| all[at].symbol == *symbol) {
                    join.try_tuple(&all, at, tuple, &unbound)?;
                }
            }
        }
        self.work = join.work;
        Ok((!join.is_spent()).then_some(join.found))
    }
}

impl Join<'_> {
    fn is_spent(&self) -> bool {
        self.work > MAX_WORK || self.found.len() > MAX_MATCHES
    }

    /// Goes on with the pattern that the fewest tuples can fit.
    fn extend(&mut self, patterns: &[&Pattern], values: &Args) -> Result<()> {
        let relations = self.of;
        let lists = patterns.iter().map(|pattern| relations[&pattern.symbol].candidates(pattern, values));
        let Some((at, candidates)) = lists.enumerate().min_by_key(|(_, list)| list.len()) else {
            self.found.push(values.clone());
            return Ok(());
        };
        let tuples = &relations[&patterns[at].symbol].tuples;
        for &candidate in candidates {
            if self.is_spent() {
                break;
            }
            self.try_tuple(patterns, at, &tuples[candidate as usize], values)?;
        }
        Ok(())
    }

    fn try_tuple(&mut self, patterns: &[&Pattern], at: usize, tuple: &[Term], values: &Args) -> Result<()> {
        self.projector.tick()?;
        self.work += patterns.len();
        let mut values = values.clone();
        let fits = patterns[at].args.iter().zip(tuple).all(|(&arg, &value)| match arg {
            Argument::Constant(constant) => constant == value,
            Argument::Parameter(at, _) if values[at].is_constant() => values[at] == value,
            Argument::Parameter(at, sort) => {
                values[at] = value;
                self.projector.terms.is_value_of(value, sort)
            }
        });
        if !fits {
            return Ok(());
        }
        let mut others = SmallVec::<[&Pattern; 8]>::from_slice(patterns);
        others.remove(at);
        crate::logic::deep(|| self.extend(&others, &values))
    }
}
