//! A theory with the further initial facts of a hidden world.

use std::path::Path;
use std::sync::Arc;

use super::load::{Loaded, load};
use super::{Theory, build};
use crate::error::{Error, Result};
use crate::source::{Place, Source};
use crate::syntax::ast::DeclarationKind;
use crate::syntax::parse_theory;

impl Theory {
    /// Its worlds are some of this theory's.
    pub(crate) fn in_world(&self, world: Arc<Source>, path: Option<&Path>) -> Result<Theory> {
        let (world, mut all) = (load(world, path)?, Loaded { sources: self.0.sources.clone(), ..Loaded::default() });
        for source in &self.0.sources {
            let own = parse_theory(source)?.into_iter().filter(|own| !matches!(own.kind, DeclarationKind::Include(_)));
            all.declarations.extend(own.map(|declaration| (Arc::clone(source), declaration)));
        }
        for (source, declaration) in world.declarations {
            if !matches!(
                declaration.kind,
                DeclarationKind::Initially(_) | DeclarationKind::Drawn(_) | DeclarationKind::Closed(_)
            ) {
                return Err(Error::at(source.place(declaration.span), "a world holds only `initially` and `closed`"));
            }
            all.declarations.push((source, declaration));
        }
        all.sources.extend(world.sources.iter().cloned());
        let mut theory = build::build(all)?;
        // What the theory has closed, the world cannot add to.
        let is_own = |place: &Place| !world.sources.iter().any(|source| Arc::ptr_eq(source, &place.source));
        let closures = &mut Arc::get_mut(&mut theory.0).expect("a theory just built").initial.closures;
        for closure in closures.iter_mut().filter(|closure| is_own(&closure.place)) {
            closure.stated.retain(|(_, place)| is_own(place));
        }
        Ok(theory)
    }
}
