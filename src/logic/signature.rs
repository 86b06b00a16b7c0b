//! The vocabulary of a theory: its sorts, objects and symbols.

use super::Term;

/// Declares a typed index into one of the arenas.
macro_rules! index_type {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub struct $name(pub u32);

        impl $name {
            pub fn at(index: usize) -> Self {
                Self(index as u32)
            }

            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    };
}
pub(crate) use index_type;

index_type!(SortId);
index_type!(ObjectId);
index_type!(SymbolId);
index_type!(ActionId);
index_type!(UniverseId);

impl SortId {
    pub const BOOL: SortId = SortId(0);
    pub const INT: SortId = SortId(1);
    pub const REAL: SortId = SortId(2);
}

/// What a term is, for deciding which operators apply. Every range is an `Int`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    Bool,
    Int,
    Real,
    Member(UniverseId),
}

impl Type {
    pub fn is_number(self) -> bool {
        matches!(self, Type::Int | Type::Real)
    }
}

/// Sorts that unions connect, so that their members may be compared.
#[derive(Clone, Debug, Default)]
pub struct Universe {
    pub name: String,
    pub objects: Vec<ObjectId>,
    pub open_sorts: Vec<SortId>,
    /// Whether a union mixes ranges with the objects.
    pub has_numbers: bool,
}

#[derive(Clone, Debug)]
pub struct Sort {
    pub name: String,
    pub ty: Type,
    pub kind: SortKind,
}

#[derive(Clone, Debug)]
pub enum SortKind {
    Bool,
    /// Int or Real.
    Unbounded,
    Members(Members),
}

/// A run of a sort's named values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    Object(ObjectId),
    Range(i64, i64),
}

#[derive(Clone, Copy, Debug)]
struct Run {
    first: u32,
    count: u32,
    position: u128,
}

/// The members of a declared sort.
#[derive(Clone, Debug, Default)]
pub struct Members {
    /// The named values in their declared order, none twice.
    parts: Vec<Part>,
    /// The objects in ascending order, as runs that are declared one after another. Few sorts have more than one.
    runs: Vec<Run>,
    /// Each range with the position of its lowest value.
    ranges: Vec<(i64, i64, u128)>,
    count: u128,
    is_shuffled: bool,
    /// The open sorts whose unnamed objects belong too.
    pub open: Vec<SortId>,
}

impl Members {
    /// Appends the values that are not members yet.
    pub fn add(&mut self, part: Part) {
        match part {
            Part::Object(object) if self.object_position(object).is_some() => return,
            Part::Object(object) => {
                let at = self.runs.partition_point(|run| run.first < object.0);
                match self.runs[..at].last_mut() {
                    Some(run)
                        if run.first + run.count == object.0 && run.position + u128::from(run.count) == self.count =>
                    {
                        run.count += 1
                    }
                    _ => self.runs.insert(at, Run { first: object.0, count: 1, position: self.count }),
                }
                self.count += 1;
            }
            Part::Range(low, high) => {
                let overlap = self.ranges().find(|&(from, to)| from <= high && low <= to);
                if let Some((from, to)) = overlap {
                    if low < from {
                        self.add(Part::Range(low, from - 1));
                    }
                    if to < high {
                        self.add(Part::Range(to + 1, high));
                    }
                    return;
                }
                self.ranges.push((low, high, self.count));
                self.count += u128::from(high.abs_diff(low)) + 1;
            }
        }
        self.is_shuffled |= match (self.parts.last(), part) {
            (_, Part::Range(low, high)) if !(Term::is_small(low) && Term::is_small(high)) => true,
            (Some(&Part::Object(last)), Part::Object(next)) => next < last,
            (Some(&Part::Range(_, last)), Part::Range(next, _)) => next < last,
            (Some(Part::Range(..)), Part::Object(_)) => true,
            _ => false,
        };
        self.parts.push(part);
    }

    /// Whether the declared order of the values is also the order of their terms.
    pub fn is_ascending(&self) -> bool {
        !self.is_shuffled
    }

    pub fn parts(&self) -> &[Part] {
        &self.parts
    }

    pub fn ranges(&self) -> impl Iterator<Item = (i64, i64)> + '_ {
        self.ranges.iter().map(|&(low, high, _)| (low, high))
    }

    /// The number of named values.
    pub fn named_count(&self) -> u128 {
        self.count
    }

    /// The named value at this position, as an object or as a range of one number.
    pub fn at(&self, position: u128) -> Option<Part> {
        let mut objects_before = position;
        for (passed, &(low, high, first)) in self.ranges.iter().enumerate() {
            let Some(offset) = position.checked_sub(first) else {
                return self.parts.get(objects_before as usize + passed).copied();
            };
            if offset <= u128::from(high.abs_diff(low)) {
                let value = low.wrapping_add_unsigned(offset as u64);
                return Some(Part::Range(value, value));
            }
            objects_before -= u128::from(high.abs_diff(low)) + 1;
        }
        self.parts.get(objects_before as usize + self.ranges.len()).copied()
    }

    pub fn object_position(&self, object: ObjectId) -> Option<u128> {
        let run = self.runs[..self.runs.partition_point(|run| run.first <= object.0)].last()?;
        (object.0 - run.first < run.count).then(|| run.position + u128::from(object.0 - run.first))
    }

    pub fn number_position(&self, number: i64) -> Option<u128> {
        let &(low, _, first) = self.ranges.iter().find(|&&(low, high, _)| (low..=high).contains(&number))?;
        Some(first + u128::from(number.abs_diff(low)))
    }

    /// False only if both have members and share none.
    pub fn may_meet(&self, other: &Members) -> bool {
        let is_empty = |members: &Members| members.parts.is_empty() && members.open.is_empty();
        let starts_in = |one: &Members, other: &Members| {
            one.runs.iter().any(|run| other.object_position(ObjectId(run.first)).is_some())
        };
        is_empty(self)
            || is_empty(other)
            || self.open.iter().any(|sort| other.open.contains(sort))
            || starts_in(self, other)
            || starts_in(other, self)
            || (!self.ranges.is_empty() && !other.ranges.is_empty())
    }

    fn contains_all(&self, other: &Members) -> bool {
        other.open.iter().all(|sort| self.open.contains(sort))
            && other.parts.iter().all(|&part| match part {
                Part::Object(object) => self.object_position(object).is_some(),
                Part::Range(low, high) => self.ranges().any(|(from, to)| from <= low && high <= to),
            })
    }
}

impl Sort {
    pub fn members(&self) -> Option<&Members> {
        if let SortKind::Members(members) = &self.kind { Some(members) } else { None }
    }

    /// The number of values, if the sort is finite.
    pub fn size(&self) -> Option<u128> {
        match &self.kind {
            SortKind::Bool => Some(2),
            SortKind::Members(members) if members.open.is_empty() => Some(members.count),
            _ => None,
        }
    }
}

/// How a symbol's value carries over from one situation to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Change {
    Rigid,
    Fluent,
    Volatile,
    Sensor,
}

#[derive(Clone, Debug)]
pub struct Symbol {
    pub name: String,
    pub parameters: Vec<SortId>,
    pub result: SortId,
    pub change: Change,
}

impl Symbol {
    /// Whether every situation has a value of its own that no law relates to the one before.
    pub fn is_fleeting(&self) -> bool {
        matches!(self.change, Change::Volatile | Change::Sensor)
    }
}

#[derive(Clone, Debug)]
pub struct Signature {
    pub sorts: Vec<Sort>,
    pub universes: Vec<Universe>,
    /// Each object's name and universe.
    pub objects: Vec<(String, UniverseId)>,
    pub symbols: Vec<Symbol>,
    /// The symbol that holds the time. Every theory has one, since any program may wait.
    pub clock: Option<SymbolId>,
    /// Each continuous fluent with the fluent that holds its rate.
    pub rates: Vec<(SymbolId, SymbolId)>,
    /// The positions of the symbols that actions draw. They belong to a step, and no situation has a value for them.
    pub draws: std::ops::Range<usize>,
}

impl Default for Signature {
    fn default() -> Signature {
        let sort = |name: &str, ty, kind| Sort { name: name.into(), ty, kind };
        Signature {
            sorts: vec![
                sort("Bool", Type::Bool, SortKind::Bool),
                sort("Int", Type::Int, SortKind::Unbounded),
                sort("Real", Type::Real, SortKind::Unbounded),
            ],
            universes: Vec::new(),
            objects: Vec::new(),
            symbols: Vec::new(),
            clock: None,
            rates: Vec::new(),
            draws: 0..0,
        }
    }
}

impl Signature {
    pub fn sort(&self, sort: SortId) -> &Sort {
        &self.sorts[sort.index()]
    }

    pub fn symbol(&self, symbol: SymbolId) -> &Symbol {
        &self.symbols[symbol.index()]
    }

    /// All but the clock and the draws of actions.
    pub fn symbol_ids(&self) -> impl Iterator<Item = SymbolId> + use<> {
        let clock = self.clock;
        (0..self.draws.start)
            .chain(self.draws.end..self.symbols.len())
            .map(SymbolId::at)
            .filter(move |&symbol| Some(symbol) != clock)
    }

    /// The fluent that holds the rate of a continuous one.
    pub fn rate_of(&self, symbol: SymbolId) -> Option<SymbolId> {
        self.rates.iter().find(|pair| pair.0 == symbol).map(|pair| pair.1)
    }

    /// Whether the symbol's value changes while time passes.
    pub fn flows(&self, symbol: SymbolId) -> bool {
        self.clock == Some(symbol) || self.rate_of(symbol).is_some()
    }

    /// The number of tuples over these sorts, if all are finite. Saturates.
    pub fn tuple_count(&self, sorts: &[SortId]) -> Option<u128> {
        sorts.iter().try_fold(1u128, |count, &sort| Some(count.saturating_mul(self.sort(sort).size()?)))
    }

    /// True only if every member of `part` belongs to `whole`.
    pub fn is_subsort(&self, part: SortId, whole: SortId) -> bool {
        part == whole
            || self.sort(part).members().zip(self.sort(whole).members()).is_some_and(|(p, w)| w.contains_all(p))
    }

    /// Whether the term's type holds objects that have no name.
    pub fn is_open(&self, ty: Type) -> bool {
        matches!(ty, Type::Member(universe) if !self.universes[universe.index()].open_sorts.is_empty())
    }

    /// A sort of this type. An unbounded variable of it can take every value of the type.
    pub fn any_sort(&self, ty: Type) -> SortId {
        SortId::at(self.sorts.iter().position(|sort| sort.ty == ty).unwrap_or_default())
    }

    pub fn type_name(&self, ty: Type) -> &str {
        match ty {
            Type::Bool => "Bool",
            Type::Int => "Int",
            Type::Real => "Real",
            Type::Member(universe) => &self.universes[universe.index()].name,
        }
    }
}
