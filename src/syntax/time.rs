//! The grammar of time. It reserves no word: each construct begins in a way that nothing else can.

use super::ast::{Action, Call, DeclarationKind, Durative, Name, Statement, StatementKind, Wait};
use super::expression::operator;
use super::lexer::Kind;
use super::parser::{Parsed, Parser};
use crate::logic::Change;

const PHASES: [&str; 3] = ["start", "end", "cancel"];

impl Parser<'_> {
    pub fn continuous_fluent(&mut self) -> Parsed<DeclarationKind> {
        let mut kind = self.symbol(Change::Fluent)?;
        if let DeclarationKind::Symbol(symbol) = &mut kind {
            let sort = symbol.result.get_or_insert(Name { text: "Real".into(), span: symbol.name.span });
            if sort.text != "Real" {
                return Err(self.error(sort.span, "a continuous fluent is a Real"));
            }
            symbol.is_continuous = true;
        }
        Ok(kind)
    }

    pub fn durative_action(&mut self) -> Parsed<Durative> {
        self.expect("action")?;
        let (name, parameters) = (self.name("the action's name")?, self.bracketed(Parser::binders)?);
        let phases = PHASES.map(|phase| {
            Action::new(Name { text: format!("{phase} {}", name.text), span: name.span }, parameters.clone())
        });
        let mut durative = Durative { name, duration: None, phases };
        if !self.eat("{") {
            return self.expect(";").map(|()| durative);
        }
        while !self.at("}") && !self.at_end() {
            if !self.eat(";") {
                self.recovering(|parser| parser.durative_clause(&mut durative));
            }
        }
        self.expect("}").map(|()| durative)
    }

    fn durative_clause(&mut self, durative: &mut Durative) -> Parsed<()> {
        let start = self.peek(0).span;
        let [at_start, at_end, on_cancel] = &mut durative.phases;
        let phase = match (self.spelling(0), self.spelling(1)) {
            ("at", "start") => at_start,
            ("at", "end") => at_end,
            ("on", "cancel") => on_cancel,
            ("duration", _) if durative.duration.is_some() => {
                return Err(self.error(start, "an action has only one duration"));
            }
            ("duration", _) => {
                self.advance();
                durative.duration = Some(self.expression()?);
                return self.end_of_statement();
            }
            _ => {
                let help = "`poss`, `effect` and `senses` stand inside `at start { … }` or `at end { … }`";
                return Err(self
                    .expected("`duration`, `at start`, `at end` or `on cancel`")
                    .with_help(help.to_owned()));
            }
        };
        let is_cancel = self.eat("on") || !self.eat("at");
        self.advance();
        self.expect("{")?;
        self.action_clauses(phase)?;
        match phase.preconditions.first().filter(|_| is_cancel) {
            Some(condition) => {
                Err(self.error(condition.span, "an action can always be cancelled, so this has no `poss`"))
            }
            None => Ok(()),
        }
    }

    /// An action, or a phase of a durative one, such as `end drive(3)`.
    pub fn action_call(&mut self) -> Parsed<Call> {
        let (start, phase, second) = (self.peek(0).span, self.spelling(0), self.spelling(1));
        // These may follow an action whose own name is that of a phase.
        let is_name = match second {
            "with" | "failed" | "when" => false,
            _ => self.peek(1).kind == Kind::Word && operator(second).is_none(),
        };
        if !(is_name && PHASES.contains(&phase)) {
            return self.call("an action");
        }
        self.advance();
        let Call { name, args, .. } = self.call("an action")?;
        let name = Name { text: format!("{phase} {}", name.text), span: start.to(name.span) };
        Ok(Call { name, args, span: self.since(start) })
    }

    pub fn is_at_wait(&self) -> bool {
        self.at("wait") && matches!(self.spelling(1), "until" | "for")
    }

    fn wait(&mut self) -> Parsed<Wait> {
        self.advance();
        let make = if self.at("until") { Wait::Until } else { Wait::For };
        self.advance();
        self.expression().map(make)
    }

    /// A wait in a history, with a call that holds its place.
    pub fn wait_step(&mut self) -> Parsed<(Call, Wait)> {
        let (start, wait) = (self.peek(0).span, self.wait()?);
        Ok((Call { name: Name { text: "wait".into(), span: start }, args: Vec::new(), span: self.since(start) }, wait))
    }

    /// Whether the next word and its brackets, if it has any, are a whole statement.
    pub fn is_at_call(&self) -> bool {
        let (mut ahead, mut open) = (1, 0usize);
        while self.spelling(ahead) == "(" || (open > 0 && self.peek(ahead).kind != Kind::End) {
            open = open + usize::from(self.spelling(ahead) == "(") - usize::from(self.spelling(ahead) == ")");
            ahead += 1;
        }
        matches!(self.spelling(ahead), ";" | "}" | "")
    }

    /// `None`, with nothing taken, if another kind of statement comes next.
    pub fn timed_statement(&mut self) -> Parsed<Option<Statement>> {
        let (start, keyword) = (self.peek(0).span, self.spelling(0));
        let (kind, span) = match (keyword, self.spelling(1)) {
            _ if self.is_at_wait() => {
                let (wait, span) = (self.wait()?, self.since(start));
                self.end_of_statement().map(|()| (StatementKind::Wait(wait), span))?
            }
            ("race", "{") => {
                self.advance();
                (StatementKind::Race(self.separated("or", Parser::block)?), start)
            }
            ("policy", "{") => {
                self.advance();
                let blocks = self.priorities()?;
                if blocks.len() < 2 {
                    return Err(self.expected("`over` and the program that the policy watches"));
                }
                (StatementKind::Policy(blocks), start)
            }
            ("only", "while") | ("whenever", _) if !self.is_at_call() => {
                self.advance();
                let is_guard = keyword == "only" && self.eat("while");
                let (condition, span) = (self.expression()?, self.since(start));
                let make = if is_guard { StatementKind::OnlyWhile } else { StatementKind::Whenever };
                (make(condition, self.body()?), span)
            }
            _ => return Ok(None),
        };
        Ok(Some(Statement { kind, span }))
    }
}
