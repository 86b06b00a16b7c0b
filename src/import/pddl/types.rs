//! A task's types and objects, and which objects each type holds.

use std::collections::BTreeSet;

use indexmap::IndexMap;
use petgraph::algo::toposort;
use petgraph::graphmap::DiGraphMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TypeId(pub usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ObjectId(pub usize);

/// The type of every object.
pub const ROOT: TypeId = TypeId(0);

#[derive(PartialEq, Eq, Hash)]
pub enum TypeName {
    Written(String),
    /// `(either …)`.
    AnyOf(BTreeSet<TypeId>),
    /// The home of objects that were declared with all these types.
    AllOf(BTreeSet<TypeId>),
}

#[derive(Default)]
pub struct Type {
    /// Its direct subtypes.
    pub parts: BTreeSet<TypeId>,
    /// The objects whose home it is. Each object has exactly one home.
    pub own: Vec<ObjectId>,
    pub members: BTreeSet<ObjectId>,
}

pub struct Types {
    types: IndexMap<TypeName, Type>,
    homes: IndexMap<String, TypeId>,
}

impl std::ops::Index<TypeId> for Types {
    type Output = Type;

    fn index(&self, id: TypeId) -> &Type {
        &self.types[id.0]
    }
}

impl Types {
    pub fn new(root: &str) -> Types {
        Types { types: [(TypeName::Written(root.to_owned()), Type::default())].into(), homes: IndexMap::new() }
    }

    pub fn ids(&self) -> impl Iterator<Item = TypeId> + use<> {
        (0..self.types.len()).map(TypeId)
    }

    pub fn name(&self, id: TypeId) -> &TypeName {
        self.types.get_index(id.0).expect("ids come from this table").0
    }

    /// A name for messages and sorts, such as `truck-or-plane`.
    pub fn label(&self, id: TypeId) -> String {
        let (types, word) = match self.name(id) {
            TypeName::Written(name) => return name.clone(),
            TypeName::AnyOf(types) => (types, "-or-"),
            TypeName::AllOf(types) => (types, "-and-"),
        };
        types.iter().map(|&part| self.label(part)).collect::<Vec<_>>().join(word)
    }

    fn intern(&mut self, name: TypeName) -> TypeId {
        let entry = self.types.entry(name);
        let id = TypeId(entry.index());
        entry.or_default();
        id
    }

    pub fn named(&mut self, name: &str) -> TypeId {
        self.intern(TypeName::Written(name.to_owned()))
    }

    pub fn find(&self, name: &str) -> Option<TypeId> {
        self.types.get_index_of(&TypeName::Written(name.to_owned())).map(TypeId)
    }

    pub fn add_subtype(&mut self, subtype: TypeId, parent: TypeId) {
        if subtype != parent && parent != ROOT {
            self.types[parent.0].parts.insert(subtype);
        }
    }

    /// Takes all the objects at once, each with every type it was declared with. Fails with a type that is its own
    /// ancestor.
    pub fn populate(&mut self, objects: IndexMap<String, BTreeSet<TypeId>>) -> Result<(), TypeId> {
        for (name, mut declared) in objects {
            declared.remove(&ROOT);
            let home = match declared.len() {
                0 | 1 => declared.first().copied().unwrap_or(ROOT),
                _ => self.intern(TypeName::AllOf(declared.clone())),
            };
            declared.into_iter().for_each(|parent| self.add_subtype(home, parent));
            self.types[home.0].own.push(ObjectId(self.homes.len()));
            self.homes.insert(name, home);
        }
        let subtypes: BTreeSet<TypeId> = self.types.values().flat_map(|parent| parent.parts.iter().copied()).collect();
        self.types[ROOT.0].parts = self.ids().filter(|id| *id != ROOT && !subtypes.contains(id)).collect();

        let mut hierarchy: DiGraphMap<TypeId, ()> =
            self.ids().flat_map(|parent| self[parent].parts.iter().map(move |&part| (part, parent))).collect();
        hierarchy.add_node(ROOT);
        for id in toposort(&hierarchy, None).map_err(|cycle| cycle.node_id())? {
            self.collect_members(id);
        }
        Ok(())
    }

    fn collect_members(&mut self, id: TypeId) {
        let inherited = self[id].parts.iter().flat_map(|&part| &self[part].members);
        self.types[id.0].members = inherited.chain(&self[id].own).copied().collect();
    }

    /// The type of the objects that have any of `types`.
    pub fn union(&mut self, types: impl IntoIterator<Item = TypeId>) -> TypeId {
        let mut parts = BTreeSet::new();
        for id in types {
            match self.name(id) {
                TypeName::AnyOf(inner) => parts.extend(inner),
                _ => _ = parts.insert(id),
            }
        }
        if parts.len() <= 1 || parts.contains(&ROOT) {
            return parts.first().copied().unwrap_or(ROOT);
        }
        let id = self.intern(TypeName::AnyOf(parts.clone()));
        self.types[id.0].parts = parts;
        self.collect_members(id);
        id
    }

    pub fn includes(&self, outer: TypeId, inner: TypeId) -> bool {
        outer == inner || outer == ROOT || self[outer].members.is_superset(&self[inner].members)
    }

    pub fn object(&self, name: &str) -> Option<ObjectId> {
        self.homes.get_index_of(name).map(ObjectId)
    }

    /// In the order of their ids.
    pub fn object_names(&self) -> impl Iterator<Item = &str> {
        self.homes.keys().map(String::as_str)
    }

    pub fn object_name(&self, object: ObjectId) -> &str {
        self.homes.get_index(object.0).expect("ids come from this table").0
    }

    pub fn home(&self, object: ObjectId) -> TypeId {
        self.homes[object.0]
    }
}
