//! Reads the parenthesised lists that PDDL and plan files are written in.

use std::sync::Arc;

use crate::error::{Diagnostic, Error, Result};
use crate::source::{Place, Source, Span};

/// How deep lists may nest. It keeps every recursive pass over a task within the stack.
pub const MAX_DEPTH: usize = 200;

/// What word processors and papers make of `-`. Read as a name, one would silently take the types from a list.
const DASHES: [char; 6] = ['\u{2010}', '\u{2011}', '\u{2012}', '\u{2013}', '\u{2014}', '\u{2212}'];

/// A word or a list, with its place.
pub struct Sexp<'a> {
    source: &'a Arc<Source>,
    span: Span,
    shape: Shape<'a>,
}

enum Shape<'a> {
    /// In lower case, as PDDL ignores case.
    Word(String),
    List(Vec<Sexp<'a>>),
}

impl<'a> Sexp<'a> {
    pub fn word(&self) -> Option<&str> {
        match &self.shape {
            Shape::Word(word) => Some(word),
            Shape::List(_) => None,
        }
    }

    pub fn list(&self) -> Option<&[Sexp<'a>]> {
        match &self.shape {
            Shape::Word(_) => None,
            Shape::List(items) => Some(items),
        }
    }

    /// The first word of a list, and the items after it.
    pub fn form(&self) -> Option<(&str, &[Sexp<'a>])> {
        let (head, rest) = self.list()?.split_first()?;
        Some((head.word()?, rest))
    }

    pub fn is_empty_list(&self) -> bool {
        self.list().is_some_and(<[_]>::is_empty)
    }

    pub fn place(&self) -> Place {
        self.source.place(self.span)
    }

    pub fn error(&self, message: impl Into<String>) -> Error {
        Error::at(self.place(), message)
    }

    pub fn expected(&self, what: &str) -> Error {
        self.error(format!("expected {what}"))
    }

    pub fn unsupported(&self, feature: &str) -> Error {
        self.error(format!("{feature} are not supported"))
    }

    /// Complains that `name` is not declared, and suggests the nearest of `known`.
    pub fn undeclared<'n>(&self, kind: &str, name: &str, known: impl Iterator<Item = &'n str>) -> Error {
        let near = known
            .filter(|other| name.len() <= 100 && other.len().abs_diff(name.len()) <= 2)
            .map(|other| (strsim::osa_distance(name, other), other))
            .min()
            .filter(|&(distance, _)| distance <= name.len().div_ceil(4).min(2));
        let help = near.map(|(_, other)| format!("did you mean `{other}`?"));
        Diagnostic::new(self.place(), format!("the {kind} `{name}` is not declared")).with_help(help).into()
    }
}

/// All the top-level items of a file.
pub fn read(source: &Arc<Source>) -> Result<Vec<Sexp<'_>>> {
    let text = source.text.as_str();
    let error = |at: usize, message: &str| Error::at(source.place(Span::new(at, at + 1)), message);
    let is_blank = |letter: char| letter.is_whitespace() || letter.is_control() || letter == '\u{FEFF}';
    let mut unclosed: Vec<(usize, Vec<Sexp>)> = Vec::new();
    let mut items = Vec::new();
    let mut at = 0;
    while let Some(letter) = text[at..].chars().next() {
        let start = at;
        at += letter.len_utf8();
        match letter {
            ';' => at = text[at..].find('\n').map_or(text.len(), |length| at + length),
            '(' if unclosed.len() == MAX_DEPTH => {
                return Err(error(start, &format!("lists are nested deeper than the limit of {MAX_DEPTH}")));
            }
            '(' => unclosed.push((start, std::mem::take(&mut items))),
            ')' => {
                let (opened, outer) = unclosed.pop().ok_or_else(|| error(start, "this `)` closes nothing"))?;
                let shape = Shape::List(std::mem::replace(&mut items, outer));
                items.push(Sexp { source, span: Span::new(opened, at), shape });
            }
            _ if is_blank(letter) => {}
            _ => {
                // `?` ends a word too: competition files have `(aircraft?a)`.
                let ends = |letter| is_blank(letter) || matches!(letter, '(' | ')' | ';' | '?');
                at = text[at..].find(ends).map_or(text.len(), |length| at + length);
                let shape = Shape::Word(text[start..at].to_lowercase().replace(DASHES, "-"));
                items.push(Sexp { source, span: Span::new(start, at), shape });
            }
        }
    }
    match unclosed.last() {
        Some(&(opened, _)) => Err(error(lacking_close(&items).unwrap_or(opened), "this `(` is never closed")),
        None => Ok(items),
    }
}

/// A section that lacks a `)` swallows the next one and takes the `)` of `define`. This finds where it starts.
fn lacking_close(sections: &[Sexp]) -> Option<usize> {
    let is_section = |item: &Sexp| item.form().is_some_and(|(head, _)| head.starts_with(':'));
    let last = sections.last().filter(|last| is_section(last))?;
    last.list()?.iter().any(is_section).then_some(last.span.start as usize)
}
