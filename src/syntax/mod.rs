//! Text to a tree with spans: theories, programs, expressions and histories.

pub mod ast;
mod chance;
mod declaration;
mod expression;
mod history;
mod lexer;
mod parser;
mod statement;
mod time;

use std::sync::Arc;

use crate::error::Result;
use crate::source::Source;
use lexer::LineEnds;
use parser::Parser;

/// The text's tokens in their usual spelling, without comments or layout.
pub fn words(source: &Arc<Source>) -> Result<impl Iterator<Item = &str>> {
    Ok(lexer::tokens(source, LineEnds::AreSpace)?.into_iter().map(|token| match token.kind {
        lexer::Kind::Fixed(word) => word,
        _ => &source.text[token.span.start as usize..token.span.end as usize],
    }))
}

/// The text with one space for each run of layout and comments.
pub fn on_one_line(source: &Arc<Source>) -> Result<String> {
    let (mut text, mut done) = (String::new(), 0);
    for token in lexer::tokens(source, LineEnds::AreSpace)? {
        let (start, end) = (token.span.start as usize, token.span.end as usize);
        text.extend([if start > done { " " } else { "" }, &source.text[start..end]]);
        done = end;
    }
    Ok(text)
}

pub fn parse_theory(source: &Arc<Source>) -> Result<Vec<ast::Declaration>> {
    Parser::whole(source, LineEnds::AreSpace, Parser::declarations)
}

pub fn parse_expression(source: &Arc<Source>) -> Result<ast::Expr> {
    Parser::whole(source, LineEnds::AreSpace, Parser::lone_expression)
}

pub fn parse_program(source: &Arc<Source>) -> Result<ast::Statement> {
    Parser::whole(source, LineEnds::AreSpace, Parser::program)
}

pub fn parse_history(source: &Arc<Source>) -> Result<Vec<ast::Step>> {
    Parser::whole(source, LineEnds::Separate, Parser::history)
}
