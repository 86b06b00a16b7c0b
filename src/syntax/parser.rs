//! The cursor over tokens that every grammar rule shares, and recovery from errors.

use std::sync::Arc;

use unicode_normalization::UnicodeNormalization;

use super::ast::{Binder, Name};
use super::lexer::{Kind, LineEnds, Token, tokens};
use crate::error::{Diagnostic, Error, Result};
use crate::logic::deep;
use crate::source::{Source, Span};

const MAX_NESTING: usize = 2000;
const MAX_ERRORS: usize = 20;

pub type Parsed<T> = std::result::Result<T, Diagnostic>;

pub struct Parser<'a> {
    source: &'a Arc<Source>,
    tokens: Vec<Token>,
    next: usize,
    nesting: usize,
    errors: Vec<Diagnostic>,
    /// Only a property's formula has the prefix `always`.
    pub in_property: bool,
}

impl<'a> Parser<'a> {
    /// Applies a rule that must take the whole text.
    pub fn whole<T>(source: &'a Arc<Source>, line_ends: LineEnds, rule: fn(&mut Self) -> Parsed<T>) -> Result<T> {
        let tokens = tokens(source, line_ends)?;
        let mut parser = Parser { source, tokens, next: 0, nesting: 0, errors: Vec::new(), in_property: false };
        match rule(&mut parser) {
            Ok(tree) if parser.errors.is_empty() && parser.at_end() => return Ok(tree),
            Ok(_) if parser.errors.is_empty() => parser.errors.push(parser.expected("the end of the text")),
            Ok(_) => {}
            Err(error) => parser.errors.push(error),
        }
        Err(Error::Invalid(parser.errors))
    }

    #[inline]
    pub fn peek(&self, ahead: usize) -> Token {
        self.tokens[(self.next + ahead).min(self.tokens.len() - 1)]
    }

    pub fn text(&self, span: Span) -> &'a str {
        &self.source.text[span.start as usize..span.end as usize]
    }

    /// How a token is spelled, for matching it against keywords and punctuation.
    #[inline]
    pub fn spelling(&self, ahead: usize) -> &'a str {
        match self.peek(ahead) {
            Token { kind: Kind::Fixed(spelling), .. } => spelling,
            token => self.text(token.span),
        }
    }

    #[inline]
    pub fn at(&self, spelling: &str) -> bool {
        self.spelling(0) == spelling
    }

    pub fn at_end(&self) -> bool {
        self.peek(0).kind == Kind::End
    }

    pub fn advance(&mut self) -> Span {
        let span = self.peek(0).span;
        self.next += usize::from(!self.at_end());
        span
    }

    /// From `start` to the end of the last token taken.
    pub fn since(&self, start: Span) -> Span {
        let last = self.tokens[self.next.saturating_sub(1)].span;
        if last.end < start.start { start } else { start.to(last) }
    }

    #[inline]
    pub fn eat(&mut self, spelling: &str) -> bool {
        let found = self.at(spelling);
        self.next += usize::from(found);
        found
    }

    pub fn expect(&mut self, spelling: &str) -> Parsed<()> {
        if self.eat(spelling) {
            return Ok(());
        }
        let help = match (spelling, self.spelling(0)) {
            (":=", "=") | (";", "=") => Some("an effect or axiom gives its value with `:=`"),
            ("=", ":=") => Some("write `=` here; `:=` is for effects and axioms"),
            (";", ".") => Some("statements and declarations end with `;`"),
            (";", "-") | ("(" | "{" | ":", "-") => Some("a name cannot hold `-`; use `_`"),
            (";", ",") => Some("statements are separated by `;`, and a conjunction is written `and`"),
            (".", _) => Some("a quantifier is written `forall x: Sort. formula`"),
            ("{", "then" | "do") => Some("the body stands in braces, with no word before them"),
            _ => None,
        };
        let mut error = self.expected(&format!("`{spelling}`"));
        if spelling == ";" && help.is_none() && self.next > 0 {
            // The next token may be lines away from where the mark is missing.
            let last = self.tokens[self.next - 1].span;
            error = self.error(last, error.message());
            let gap = &self.source.text[last.end as usize..self.peek(0).span.start as usize];
            if gap.contains('\n') && self.peek(0).kind == Kind::Word && self.errors.len() < MAX_ERRORS {
                // The next line most likely starts afresh, and may have errors of its own.
                self.errors.push(error);
                return Ok(());
            }
        }
        Err(error.with_help(help.map(str::to_owned)))
    }

    pub fn error(&self, span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(self.source.place(span), message)
    }

    pub fn expected(&self, what: &str) -> Diagnostic {
        let token = self.peek(0);
        let found = match self.text(token.span) {
            "" => "the end of the text".to_owned(),
            "\n" => "the end of the line".to_owned(),
            _ => format!("`{}`", self.source.place(token.span).excerpt()),
        };
        self.error(token.span, format!("expected {what}, found {found}"))
    }

    /// Applies a rule one level deeper.
    pub fn nested<T>(&mut self, rule: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.nesting == MAX_NESTING {
            return Err(self.error(self.peek(0).span, format!("nested deeper than the limit of {MAX_NESTING} levels")));
        }
        self.nesting += 1;
        let parsed = if self.nesting.is_multiple_of(8) { deep(|| rule(self)) } else { rule(self) };
        self.nesting -= 1;
        parsed
    }

    /// Applies a rule for one item of a list. After an error it notes that and skips the item, so that one run
    /// reports several errors.
    pub fn recovering<T>(&mut self, rule: impl FnOnce(&mut Self) -> Parsed<T>) -> Option<T> {
        let start = self.next;
        let error = match rule(self) {
            Ok(item) => return Some(item),
            Err(error) => error,
        };
        let failed_at = self.next;
        if self.errors.is_empty() || !self.at_end() {
            self.errors.push(error);
        }
        self.next = if self.errors.len() < MAX_ERRORS && self.nesting < MAX_NESTING / 2 {
            start
        } else {
            self.tokens.len() - 1
        };
        let mut open_braces = 0usize;
        while !(self.at_end() || (self.at("}") && open_braces == 0 && self.next > start)) {
            let passed = self.spelling(0);
            self.advance();
            open_braces = (open_braces + usize::from(passed == "{")).saturating_sub(usize::from(passed == "}"));
            let goes_on = passed == "}" && matches!(self.spelling(0), ";" | "+" | "or" | "and" | "over" | "else");
            if open_braces == 0 && self.next > failed_at && matches!(passed, ";" | "}") && !goes_on {
                break;
            }
        }
        None
    }

    pub fn name(&mut self, what: &str) -> Parsed<Name> {
        match self.peek(0).kind {
            Kind::Word => {}
            Kind::Fixed(word) if word.starts_with(char::is_alphabetic) => {
                return Err(self.expected(what).with_help(format!("`{word}` is a reserved word")));
            }
            _ => return Err(self.expected(what)),
        }
        let span = self.advance();
        let text = self.text(span);
        // Editors differ on whether an accent is a character of its own.
        Ok(Name { text: if text.is_ascii() { text.to_owned() } else { text.nfc().collect() }, span })
    }

    /// One or more items with a separator between them.
    pub fn separated<T>(&mut self, separator: &str, mut item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(separator) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// What a rule gives inside round brackets; nothing if there are none or they are empty.
    pub fn bracketed<T>(&mut self, rule: impl FnOnce(&mut Self) -> Parsed<Vec<T>>) -> Parsed<Vec<T>> {
        if !self.eat("(") || self.eat(")") {
            return Ok(Vec::new());
        }
        let items = rule(self)?;
        self.expect(")")?;
        Ok(items)
    }

    /// What a rule gives after a keyword, if that comes next.
    pub fn after<T>(&mut self, keyword: &str, rule: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<Option<T>> {
        self.eat(keyword).then(|| rule(self)).transpose()
    }

    /// `x: S, y, z: T`.
    pub fn binders(&mut self) -> Parsed<Vec<Binder>> {
        let groups = self.separated(",", |parser| {
            let names = parser.separated(",", |parser| parser.name("a variable"))?;
            if !parser.eat(":") {
                return Err(parser.expected("`:`").with_help("every variable has a sort, as in `x: Int`".to_owned()));
            }
            let sort = parser.name("a sort")?;
            Ok(names.into_iter().map(move |name| Binder { name, sort: sort.clone() }))
        })?;
        Ok(groups.into_iter().flatten().collect())
    }
}
