//! Instances of a theory: the same theory with finite sorts in place of its open ones.

use std::sync::Arc;

use super::load::Loaded;
use super::{Compiled, build};
use crate::error::Result;
use crate::syntax::ast::{DeclarationKind, Name, SortPart};
use crate::syntax::parse_theory;

impl Compiled {
    pub fn has_open_sort(&self) -> bool {
        self.terms.signature().universes.iter().any(|universe| !universe.open_sorts.is_empty())
    }

    /// Each open sort gets its named objects and this many more, or one if it would be empty. They are called
    /// `Sort#1` and so on, as no theory can call anything. Every world of the instance is one of this theory.
    pub fn with_closed_domains(&self, unnamed: usize) -> Result<Arc<Compiled>> {
        let (mut declarations, mut named) = (Vec::new(), Vec::<(Name, Name)>::new());
        for source in &self.sources {
            for declaration in parse_theory(source)? {
                match declaration.kind {
                    DeclarationKind::Include(_) => {}
                    DeclarationKind::Objects(objects, sort) => {
                        named.extend(objects.into_iter().map(|object| (object, sort.clone())))
                    }
                    _ => declarations.push((Arc::clone(source), declaration)),
                }
            }
        }
        for (_, declaration) in &mut declarations {
            if let DeclarationKind::Sort(sort, parts @ None) = &mut declaration.kind {
                let own = named.iter().filter(|object| object.1.text == sort.text);
                let mut names: Vec<String> = own.map(|object| object.0.text.clone()).collect();
                let count = unnamed.max(usize::from(names.is_empty()));
                names.extend((1..=count).map(|number| format!("{}#{number}", sort.text)));
                let objects = names.into_iter().map(|text| Name { text, span: sort.span }).collect();
                *parts = Some(vec![SortPart::Objects(objects)]);
            }
        }
        Ok(build::build(Loaded { sources: self.sources.clone(), declarations })?.0)
    }
}
