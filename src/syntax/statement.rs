//! The grammar of programs.

use super::ast::{Procedure, Statement, StatementKind};
use super::lexer::Kind;
use super::parser::{Parsed, Parser};

impl Parser<'_> {
    /// Statements with no braces around them.
    pub fn program(&mut self) -> Parsed<Statement> {
        let start = self.peek(0).span;
        let (mut procedures, mut statements) = (Vec::new(), Vec::new());
        while !self.at_end() && !self.at("}") {
            if self.at("proc") && self.peek(1).kind == Kind::Word {
                procedures.extend(self.recovering(Parser::procedure));
            } else if !self.eat(";") {
                statements.extend(self.recovering(Parser::statement));
            }
        }
        Ok(Statement { kind: StatementKind::Block(procedures, statements), span: self.since(start) })
    }

    pub fn procedure(&mut self) -> Parsed<Procedure> {
        self.advance();
        let name = self.name("the procedure's name")?;
        Ok(Procedure { name, parameters: self.bracketed(Parser::binders)?, body: self.block()? })
    }

    pub fn block(&mut self) -> Parsed<Statement> {
        let start = self.peek(0).span;
        self.expect("{")?;
        let body = self.nested(Parser::program)?;
        if self.at_end() {
            return Err(self.error(start, "this `{` is never closed"));
        }
        self.advance();
        Ok(Statement { kind: body.kind, span: self.since(start) })
    }

    pub fn body(&mut self) -> Parsed<Box<Statement>> {
        self.block().map(Box::new)
    }

    /// Most keywords are known by what follows them, so that an action may be called `search` or `pick`.
    fn statement(&mut self) -> Parsed<Statement> {
        if let Some(statement) = self.timed_statement()? {
            return Ok(statement);
        } else if self.at("chance") && !self.is_at_call() {
            return self.chance_statement();
        }
        let (start, keyword, second) = (self.peek(0).span, self.spelling(0), self.spelling(1));
        let is_keyword = match keyword {
            "{" => return self.block(),
            "test" | "if" | "while" | "when" => !matches!(second, ";" | "}" | ""),
            "pick" => self.peek(1).kind == Kind::Word,
            "search" if second == "sensing" => self.spelling(2) == "{",
            "choose" | "repeat" | "concurrent" | "prioritized" | "spawn" | "search" => second == "{",
            _ => false,
        };
        if !is_keyword {
            let call = self.call("a statement")?;
            self.end_of_statement()?;
            return Ok(Statement { span: call.span, kind: StatementKind::Call(call) });
        }
        self.advance();
        let binds = keyword == "pick" || (keyword == "when" && matches!(self.spelling(1), ":" | ","));
        let binders = if binds { self.binders()? } else { Vec::new() };
        let condition = match keyword {
            _ if binds => self.after("where", Parser::expression)?,
            "test" | "if" | "while" | "when" => Some(self.expression()?),
            _ => None,
        };
        let span = self.since(start);
        let kind = match (keyword, condition) {
            ("test", Some(condition)) => self.end_of_statement().map(|()| StatementKind::Test(condition))?,
            ("if", Some(condition)) => {
                StatementKind::If(condition, self.body()?, self.after("else", Parser::otherwise)?)
            }
            ("while", Some(condition)) => StatementKind::While(condition, self.body()?),
            ("pick", condition) => StatementKind::Pick(binders, condition, self.body()?),
            ("when", condition) => StatementKind::When(binders, condition, self.body()?),
            ("choose", _) => StatementKind::Choose(self.separated("or", Parser::block)?),
            ("concurrent", _) => StatementKind::Concurrent(self.separated("and", Parser::block)?),
            ("prioritized", _) => StatementKind::Prioritized(self.priorities()?),
            ("repeat", _) => StatementKind::Repeat(self.body()?),
            ("spawn", _) => StatementKind::Spawn(self.body()?),
            _ if self.eat("sensing") => StatementKind::SearchSensing(self.body()?),
            _ => StatementKind::Search(self.body()?),
        };
        Ok(Statement { kind, span })
    }

    fn otherwise(&mut self) -> Parsed<Box<Statement>> {
        if self.at("if") { self.nested(Parser::statement).map(Box::new) } else { self.body() }
    }

    pub fn priorities(&mut self) -> Parsed<Vec<Statement>> {
        let mut blocks = vec![self.block()?];
        while self.spelling(1) == "{" && self.eat("over") {
            blocks.push(self.block()?);
        }
        Ok(blocks)
    }

    /// The `;` may be left out at the end of a block or of the text.
    pub fn end_of_statement(&mut self) -> Parsed<()> {
        if self.at("}") || self.at_end() { Ok(()) } else { self.expect(";") }
    }
}
