//! Building the signature: sorts, the universes that unions join them into, objects and symbols.

use std::sync::Arc;

use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;

use super::graph::{analyse, show_cycle};
use super::{Meaning, Names};
use crate::error::Diagnostic;
use crate::logic::{
    Members, ObjectId, Part, Signature, Sort, SortId, SortKind, Symbol, SymbolId, Type, Universe, UniverseId,
};
use crate::source::{Place, Source};
use crate::syntax::ast::{Declaration, DeclarationKind, Name, SortPart};

const BUILT_IN: usize = 3;

struct Declared<'a> {
    source: &'a Arc<Source>,
    name: &'a Name,
    parts: Option<&'a [SortPart]>,
    members: Members,
}

impl Declared<'_> {
    fn place(&self) -> Place {
        self.source.place(self.name.span)
    }
}

struct Builder<'a> {
    names: &'a mut Names,
    errors: &'a mut Vec<Diagnostic>,
    sorts: Vec<Declared<'a>>,
    /// Each object's name and the index of the sort that declares it.
    objects: Vec<(String, usize)>,
}

pub fn signature(
    declarations: &[(Arc<Source>, Declaration)],
    names: &mut Names,
    errors: &mut Vec<Diagnostic>,
) -> Signature {
    let mut builder = Builder { names, errors, sorts: Vec::new(), objects: Vec::new() };
    for (source, declaration) in declarations {
        if let DeclarationKind::Sort(name, parts) = &declaration.kind {
            builder.declare_sort(Declared { source, name, parts: parts.as_deref(), members: Members::default() });
        }
    }
    for (source, declaration) in declarations {
        if let DeclarationKind::Objects(objects, sort) = &declaration.kind {
            builder.declare_open_objects(source, objects, sort);
        }
    }
    let unions = builder.fill_sorts();
    let mut signature = builder.finish(&unions);
    let mut continuous = Vec::new();
    for (source, declaration) in declarations {
        let DeclarationKind::Symbol(symbol) = &declaration.kind else { continue };
        let mut sort = |name: &Name| {
            let found = names.sort(&name.text, || source.place(name.span));
            found.map_err(|error| errors.push(error)).unwrap_or(SortId::INT)
        };
        let parameters = symbol.parameters.iter().map(|binder| sort(&binder.sort)).collect();
        let result = symbol.result.as_ref().map_or(SortId::BOOL, sort);
        let meaning = Meaning::Symbol(SymbolId::at(signature.symbols.len()));
        errors.extend(names.values.declare(&symbol.name.text, meaning, source.place(symbol.name.span)).err());
        signature.symbols.push(Symbol { name: symbol.name.text.clone(), parameters, result, change: symbol.change });
        continuous.extend(symbol.is_continuous.then(|| SymbolId::at(signature.symbols.len() - 1)));
    }
    let is_now = |kind: &DeclarationKind| matches!(kind, DeclarationKind::Definition(own) if own.name.text == "now");
    let has_own_now = names.values.get("now").is_some() || declarations.iter().any(|own| is_now(&own.1.kind));
    super::chance::add_symbols(&mut signature, names, declarations);
    super::time::add_symbols(&mut signature, continuous, has_own_now);
    signature
}

impl<'a> Builder<'a> {
    fn declare_sort(&mut self, mut sort: Declared<'a>) {
        let id = SortId::at(BUILT_IN + self.sorts.len());
        self.errors.extend(self.names.sorts.declare(&sort.name.text, id, sort.place()).err());
        sort.members.open.extend(sort.parts.is_none().then_some(id));
        self.sorts.push(sort);
    }

    /// The index of a sort that the theory declares.
    fn declared(&mut self, source: &Arc<Source>, name: &Name) -> Option<usize> {
        let place = || source.place(name.span);
        let index = self.names.sort(&name.text, place).and_then(|sort| {
            let built_in = || Diagnostic::new(place(), format!("the built-in sort {} cannot stand here", name.text));
            sort.index().checked_sub(BUILT_IN).ok_or_else(built_in)
        });
        index.map_err(|error| self.errors.push(error)).ok()
    }

    fn add_objects(&mut self, source: &Arc<Source>, objects: &[Name], sort: usize) {
        self.names.values.reserve(objects.len());
        for name in objects {
            let object = ObjectId::at(self.objects.len());
            self.errors
                .extend(self.names.values.declare(&name.text, Meaning::Object(object), source.place(name.span)).err());
            self.objects.push((name.text.clone(), sort));
            self.sorts[sort].members.add(Part::Object(object));
        }
    }

    fn declare_open_objects(&mut self, source: &Arc<Source>, objects: &[Name], sort: &Name) {
        let Some(index) = self.declared(source, sort) else { return };
        if self.sorts[index].parts.is_some() {
            let error = Diagnostic::new(source.place(sort.span), format!("`{}` is not an open sort", sort.text));
            self.errors.push(error.with_help("list the object where the sort is declared".to_owned()));
        }
        self.add_objects(source, objects, index);
    }

    /// Collects each sort's members, and returns each union with each of its parts.
    fn fill_sorts(&mut self) -> Vec<(usize, usize)> {
        let mut unions = Vec::new();
        for index in 0..self.sorts.len() {
            let Declared { source, parts, .. } = self.sorts[index];
            for part in parts.unwrap_or_default() {
                if let SortPart::Sort(name) = part {
                    unions.extend(self.declared(source, name).map(|part| (index, part)));
                }
            }
        }
        let dependencies = analyse(self.sorts.len(), unions.iter().copied());
        for cycle in &dependencies.cycles {
            let path = show_cycle(cycle, |index| &self.sorts[index].name.text);
            self.errors.push(Diagnostic::new(self.sorts[cycle[0]].place(), format!("sorts form a cycle: {path}")));
        }
        for index in dependencies.order {
            let Declared { source, parts, .. } = self.sorts[index];
            for part in parts.unwrap_or_default() {
                match part {
                    SortPart::Objects(objects) => self.add_objects(source, objects, index),
                    &SortPart::Range(low, high) => self.sorts[index].members.add(Part::Range(low, high)),
                    SortPart::Sort(name) => {
                        let part = self.names.sorts.get(&name.text).and_then(|sort| sort.index().checked_sub(BUILT_IN));
                        let part = part.map(|part| self.sorts[part].members.clone()).unwrap_or_default();
                        let members = &mut self.sorts[index].members;
                        part.parts().iter().for_each(|&values| members.add(values));
                        members.open.extend(&part.open);
                    }
                }
            }
        }
        unions
    }

    fn finish(self, unions: &[(usize, usize)]) -> Signature {
        let is_numeric = |index: usize| {
            let members = &self.sorts[index].members;
            members.open.is_empty() && members.ranges().count() == members.parts().len().max(1)
        };
        let mut joined = UnionFind::new(self.sorts.len());
        for &(union, part) in unions.iter().filter(|(_, part)| !is_numeric(*part)) {
            joined.union(union, part);
        }
        let mut signature = Signature::default();
        let (mut universes, mut widest) = (FxHashMap::default(), FxHashMap::default());
        for (index, declared) in self.sorts.iter().enumerate() {
            let (name, members) = (declared.name.text.clone(), declared.members.clone());
            let mut ty = Type::Int;
            if !is_numeric(index) {
                let id = *universes.entry(joined.find(index)).or_insert_with(|| {
                    signature.universes.push(Universe::default());
                    UniverseId::at(signature.universes.len() - 1)
                });
                let universe = &mut signature.universes[id.index()];
                universe.open_sorts.extend(declared.parts.is_none().then_some(SortId::at(BUILT_IN + index)));
                universe.has_numbers |= members.ranges().next().is_some();
                if universe.has_numbers && !universe.open_sorts.is_empty() {
                    self.errors.push(Diagnostic::new(declared.place(), "unions cannot join a range with an open sort"));
                }
                let width = Some((members.open.len(), members.parts().len()));
                if width > widest.get(&id).copied().flatten() {
                    widest.insert(id, width);
                    universe.name.clone_from(&name);
                }
                ty = Type::Member(id);
            }
            signature.sorts.push(Sort { name, ty, kind: SortKind::Members(members) });
        }
        for (index, (name, sort)) in self.objects.into_iter().enumerate() {
            let universe = universes[&joined.find(sort)];
            signature.universes[universe.index()].objects.push(ObjectId::at(index));
            signature.objects.push((name, universe));
        }
        signature
    }
}
