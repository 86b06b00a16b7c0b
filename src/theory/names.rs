//! What the global names of a theory stand for. Sorts, values and things to call have a namespace each.

use indexmap::IndexMap;
use indexmap::map::Entry;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::ProcId;
use crate::error::Diagnostic;
use crate::logic::{ActionId, ObjectId, SortId, SymbolId, Term, Var};
use crate::source::Place;

#[derive(Clone, Copy, Debug)]
pub enum Meaning {
    Object(ObjectId),
    Symbol(SymbolId),
    /// An index into `Names::definitions`.
    Definition(usize),
}

#[derive(Clone, Copy, Debug)]
pub enum Callee {
    Action(ActionId),
    Procedure(ProcId),
}

#[derive(Clone)]
pub struct Definition {
    pub parameters: Vec<Var>,
    pub body: Term,
}

/// One namespace.
#[derive(Clone)]
pub struct Table<T>(IndexMap<String, (T, Option<Place>), FxBuildHasher>);

impl<T> Default for Table<T> {
    fn default() -> Self {
        Table(IndexMap::default())
    }
}

impl<T: Copy> Table<T> {
    pub fn get(&self, name: &str) -> Option<T> {
        self.0.get(name).map(|entry| entry.0)
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(String::as_str)
    }

    pub fn reserve(&mut self, more: usize) {
        self.0.reserve(more);
    }

    pub fn declare(&mut self, name: &str, meaning: T, place: Place) -> Result<(), Diagnostic> {
        let earlier = match self.0.entry(name.to_owned()) {
            Entry::Occupied(entry) => &entry.into_mut().1,
            Entry::Vacant(entry) => {
                entry.insert((meaning, Some(place)));
                return Ok(());
            }
        };
        let help = earlier.as_ref().map_or("it is built in".to_owned(), |at| format!("it is also declared at {at}"));
        Err(Diagnostic::new(place, format!("`{name}` is declared twice")).with_help(help))
    }
}

#[derive(Clone)]
pub struct Names {
    pub sorts: Table<SortId>,
    pub values: Table<Meaning>,
    pub callees: Table<Callee>,
    /// `None` for a definition with an error, which is reported once and not at each use.
    pub definitions: Vec<Option<Definition>>,
    pub action_parameters: Vec<Vec<Var>>,
    /// The start of each durative action, with its duration if it has one.
    pub durations: FxHashMap<ActionId, Option<Term>>,
    /// What each sensing action tells, once the actions are checked.
    pub(super) results: FxHashMap<ActionId, Term>,
    pub(super) draws: super::chance::Sites,
}

impl Default for Names {
    fn default() -> Names {
        let built_in = [("Bool", SortId::BOOL), ("Int", SortId::INT), ("Real", SortId::REAL)];
        Names {
            sorts: Table(built_in.into_iter().map(|(name, sort)| (name.to_owned(), (sort, None))).collect()),
            values: Table::default(),
            callees: Table::default(),
            definitions: Vec::new(),
            action_parameters: Vec::new(),
            durations: FxHashMap::default(),
            results: FxHashMap::default(),
            draws: FxHashMap::default(),
        }
    }
}

impl Names {
    pub fn sort(&self, name: &str, place: impl FnOnce() -> Place) -> Result<SortId, Diagnostic> {
        self.sorts.get(name).ok_or_else(|| self.undeclared("sort", name, place(), self.sorts.names()))
    }

    /// The error for a name that is not among `candidates`.
    pub fn undeclared<'a>(
        &self,
        what: &str,
        name: &str,
        place: Place,
        candidates: impl IntoIterator<Item = &'a str>,
    ) -> Diagnostic {
        let is_instead = match (self.values.get(name), self.callees.get(name), self.sorts.get(name)) {
            (Some(Meaning::Object(_)), ..) => Some("an object"),
            (Some(Meaning::Symbol(_)), ..) => Some("a fluent, rigid symbol or sensor"),
            (Some(Meaning::Definition(_)), ..) => Some("a definition"),
            (_, Some(Callee::Action(_)), _) => Some("an action"),
            (_, Some(Callee::Procedure(_)), _) => Some("a procedure"),
            (.., Some(_)) => Some("a sort"),
            _ => None,
        };
        let help = is_instead.map(|kind| format!("`{name}` is {kind}"));
        Diagnostic::new(place, format!("no {what} `{name}` is declared"))
            .with_help(help.or_else(|| crate::error::did_you_mean(name, candidates)))
    }
}
