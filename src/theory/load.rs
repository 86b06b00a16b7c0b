//! Following `include` to one list of declarations.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::error::{Diagnostic, Error, Result};
use crate::source::Source;
use crate::syntax::ast::{Declaration, DeclarationKind};
use crate::syntax::parse_theory;

const MAX_INCLUDE_DEPTH: usize = 100;

#[derive(Default)]
pub struct Loaded {
    pub sources: Vec<Arc<Source>>,
    pub declarations: Vec<(Arc<Source>, Declaration)>,
}

#[derive(Default)]
struct Loader {
    loaded: Loaded,
    seen: Vec<PathBuf>,
    errors: Vec<Diagnostic>,
}

/// A file is read once however often it is included, so files may include each other.
pub fn load(source: Arc<Source>, path: Option<&Path>) -> Result<Loaded> {
    let mut loader =
        Loader { seen: path.and_then(|path| path.canonicalize().ok()).into_iter().collect(), ..Loader::default() };
    loader.add(source, path.and_then(Path::parent).unwrap_or(Path::new("")), 0);
    if loader.errors.is_empty() { Ok(loader.loaded) } else { Err(Error::Invalid(loader.errors)) }
}

impl Loader {
    fn add(&mut self, source: Arc<Source>, folder: &Path, depth: usize) {
        self.loaded.sources.push(Arc::clone(&source));
        let declarations = parse_theory(&source).unwrap_or_else(|error| {
            self.errors.extend(error.into_diagnostics());
            Vec::new()
        });
        for declaration in declarations {
            let DeclarationKind::Include(name) = &declaration.kind else {
                self.loaded.declarations.push((Arc::clone(&source), declaration));
                continue;
            };
            if let Err(why) = self.include(&folder.join(name), depth + 1) {
                self.errors.push(Diagnostic::new(source.place(declaration.span), why));
            }
        }
    }

    fn include(&mut self, path: &Path, depth: usize) -> std::result::Result<(), String> {
        let identity = path.canonicalize().map_err(|error| format!("cannot read {}: {error}", path.display()))?;
        if self.seen.contains(&identity) {
            return Ok(());
        } else if depth > MAX_INCLUDE_DEPTH {
            return Err(format!("included deeper than the limit of {MAX_INCLUDE_DEPTH} files"));
        } else if !identity.is_file() {
            return Err(format!("cannot read {}: it is not a file", path.display()));
        }
        self.seen.push(identity);
        let source = Source::read(path).map_err(|error| error.into_diagnostics()[0].message().to_owned())?;
        self.add(source, path.parent().unwrap_or(Path::new("")), depth);
        Ok(())
    }
}
