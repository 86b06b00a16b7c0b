//! The grammar of chance: draws in initial facts, actions and programs, and models. It reserves no word.

use super::ast::{Action, Chance, Facts, Odds, Statement, StatementKind};
use super::lexer::Kind;
use super::parser::{Parsed, Parser};

impl Parser<'_> {
    /// `part` reads what stands in braces, and `chained` makes a part of the draw in `else chance`.
    fn chance<T>(
        &mut self,
        part: &dyn Fn(&mut Self) -> Parsed<T>,
        chained: &dyn Fn(Chance<T>) -> T,
    ) -> Parsed<Chance<T>> {
        let start = self.advance();
        let odds = if self.peek(0).kind == Kind::Word && matches!(self.spelling(1), ":" | ",") {
            Odds::Even(self.binders()?, self.after("where", Parser::expression)?)
        } else {
            Odds::Probability(self.expression()?)
        };
        let (span, then) = (self.since(start), self.nested(part)?);
        if self.at("else") && matches!(odds, Odds::Even(..)) {
            return Err(self.error(self.peek(0).span, "a draw among values has no `else`"));
        }
        let otherwise = self.after("else", |parser| {
            parser.nested(
                |parser| if parser.at("chance") { parser.chance(part, chained).map(chained) } else { part(parser) },
            )
        })?;
        Ok(Chance { odds, then, otherwise, span })
    }

    pub fn chance_statement(&mut self) -> Parsed<Statement> {
        let statement =
            |draw: Chance<Statement>| Statement { span: draw.span, kind: StatementKind::Chance(draw.into()) };
        self.chance(&Parser::block, &statement).map(statement)
    }

    /// A `chance` or a `model` among an action's clauses.
    pub fn chance_clause(&mut self, action: &mut Action) -> Parsed<()> {
        let start = self.peek(0).span;
        if self.eat("model") {
            let earlier = action.model.replace(self.block()?);
            return earlier.map_or(Ok(()), |_| Err(self.error(start, "an action has only one model")));
        }
        let empty = || Action::new(action.name.clone(), Vec::new());
        let part = |parser: &mut Self| {
            let mut part = empty();
            parser.expect("{")?;
            parser.action_clauses(&mut part)?;
            match part.preconditions.first().map(|first| first.span).or(part.model.as_ref().map(|model| model.span)) {
                Some(span) => Err(parser.error(span, "a draw holds only `effect`, `senses`, `reward` and `chance`")),
                None => Ok(part),
            }
        };
        let draw = self.chance(&part, &|draw| Action { draws: vec![draw], ..empty() })?;
        action.draws.push(draw);
        Ok(())
    }

    /// Whether initial facts with a draw come next. A formula has no brace.
    pub fn is_at_drawn_facts(&self) -> bool {
        let mut marks = (1..).map(|ahead| self.spelling(ahead)).filter(|mark| matches!(*mark, "{" | "}" | ";" | ""));
        let mut words = (0..).map(|ahead| self.spelling(ahead)).take_while(|word| *word != "{");
        (self.at("chance") || self.at("forall")) && marks.next() == Some("{") && words.any(|word| word == "chance")
    }

    pub fn facts(&mut self) -> Parsed<Facts> {
        if !self.is_at_drawn_facts() {
            return self.expression().map(Facts::Formula);
        } else if self.eat("forall") {
            let binders = self.binders()?;
            self.expect(".")?;
            return Ok(Facts::Forall(binders, self.nested(Parser::facts)?.into()));
        }
        let part = |parser: &mut Self| {
            let mut all = Vec::new();
            parser.expect("{")?;
            while !parser.eat("}") {
                all.push(parser.facts()?);
                parser.end_of_statement()?;
            }
            Ok(Facts::All(all))
        };
        let drawn = |draw: Chance<Facts>| Facts::Chance(draw.into());
        self.chance(&part, &drawn).map(drawn)
    }
}
