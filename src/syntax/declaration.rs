//! The grammar of theories.

use num_traits::ToPrimitive;

use super::ast::{
    Action, Axiom, Declaration, DeclarationKind, Definition, Effect, Expr, ExprKind, Name, Property, SortPart,
    Statement, StatementKind, Symbol,
};
use super::lexer::{Kind, PROLOG_HELP};
use super::parser::{Parsed, Parser};
use crate::error::{Diagnostic, did_you_mean};
use crate::logic::Change;

#[rustfmt::skip]
const KEYWORDS: [&str; 19] = [
    "include", "sort", "object", "rigid", "fluent", "volatile", "sensor", "def", "action", "exogenous", "next", "sensed",
    "initially", "closed", "unknown", "proc", "property", "continuous", "durative",
];

impl Parser<'_> {
    pub fn declarations(&mut self) -> Parsed<Vec<Declaration>> {
        let mut declarations = Vec::new();
        while !self.at_end() {
            if !self.eat(";") {
                declarations.extend(self.recovering(Parser::declaration));
            }
        }
        Ok(declarations)
    }

    fn declaration(&mut self) -> Parsed<Declaration> {
        let (start, keyword) = (self.peek(0).span, self.spelling(0));
        if !KEYWORDS.contains(&keyword) {
            return Err(self.not_a_declaration());
        } else if keyword == "proc" {
            return Ok(Declaration { kind: DeclarationKind::Procedure(self.procedure()?), span: self.since(start) });
        }
        self.advance();
        let kind = match keyword {
            "include" => DeclarationKind::Include(self.file_name()?),
            "sort" => {
                let name = self.name("the sort's name")?;
                DeclarationKind::Sort(name, self.after("=", |parser| parser.separated("+", Parser::sort_part))?)
            }
            "object" => {
                let names = self.names("an object's name")?;
                self.expect(":")?;
                DeclarationKind::Objects(names, self.name("a sort")?)
            }
            "rigid" => self.symbol(Change::Rigid)?,
            "fluent" => self.symbol(Change::Fluent)?,
            "sensor" => self.symbol(Change::Sensor)?,
            "volatile" => self.expect("fluent").and_then(|()| self.symbol(Change::Volatile))?,
            "continuous" => self.expect("fluent").and_then(|()| self.continuous_fluent())?,
            "durative" => {
                let durative = Box::new(self.durative_action()?);
                return Ok(Declaration { kind: DeclarationKind::Durative(durative), span: self.since(start) });
            }
            "def" => DeclarationKind::Definition(self.definition()?),
            "action" | "exogenous" => {
                let action = self.action(keyword == "exogenous")?;
                return Ok(Declaration { kind: DeclarationKind::Action(action), span: self.since(start) });
            }
            "next" => DeclarationKind::Next(self.axiom()?),
            "sensed" => DeclarationKind::Sensed(self.axiom()?),
            "initially" if self.is_at_drawn_facts() => {
                return Ok(Declaration { kind: DeclarationKind::Drawn(self.facts()?), span: self.since(start) });
            }
            "initially" => DeclarationKind::Initially(self.expression()?),
            "closed" => DeclarationKind::Closed(self.names("a fluent or rigid symbol")?),
            "unknown" => DeclarationKind::Unknown(self.separated(",", |parser| parser.call("an atom"))?),
            _ => DeclarationKind::Property(self.property()?),
        };
        let span = self.since(start);
        self.expect(";")?;
        Ok(Declaration { kind, span })
    }

    fn not_a_declaration(&self) -> Diagnostic {
        let help = match (self.spelling(0), self.spelling(1)) {
            ("(", "define") => "this looks like PDDL: give the domain as the theory, and `--problem FILE`".to_owned(),
            (_, "(") => PROLOG_HELP.to_owned(),
            (word, _) => did_you_mean(word, KEYWORDS)
                .unwrap_or_else(|| format!("a declaration starts with one of: {}", KEYWORDS.join(", "))),
        };
        self.expected("a declaration").with_help(help)
    }

    fn names(&mut self, what: &str) -> Parsed<Vec<Name>> {
        self.separated(",", |parser| parser.name(what))
    }

    fn file_name(&mut self) -> Parsed<String> {
        if self.peek(0).kind != Kind::Quoted {
            return Err(self.expected("a file name in double quotes"));
        }
        let span = self.advance();
        Ok(self.text(span).trim_matches(['"', '“', '”']).to_owned())
    }

    fn sort_part(&mut self) -> Parsed<SortPart> {
        let start = self.peek(0).span;
        if self.peek(0).kind == Kind::Word {
            return self.name("a sort").map(SortPart::Sort);
        } else if self.eat("{") {
            if self.peek(0).kind == Kind::Number {
                return Err(self
                    .expected("an object's name")
                    .with_help("numbers form a range, as in `1..6`".to_owned()));
            }
            let names = if self.at("}") { Vec::new() } else { self.names("an object's name")? };
            self.expect("}")?;
            return Ok(SortPart::Objects(names));
        }
        let low = self.bound()?;
        self.expect("..")?;
        let high = self.bound()?;
        if low > high {
            return Err(self.error(self.since(start), "this range is empty: its lower end must come first"));
        }
        Ok(SortPart::Range(low, high))
    }

    fn bound(&mut self) -> Parsed<i64> {
        let start = self.peek(0).span;
        let bound = if self.eat("-") { -self.number()? } else { self.number()? };
        let integer = bound.is_integer().then(|| bound.numer().to_i64()).flatten();
        integer.ok_or_else(|| self.error(self.since(start), "the end of a range must be an integer of at most 64 bits"))
    }

    fn result_sort(&mut self) -> Parsed<Option<Name>> {
        self.after(":", |parser| parser.name("a sort"))
    }

    pub fn symbol(&mut self, change: Change) -> Parsed<DeclarationKind> {
        let (name, parameters) = (self.name("a name")?, self.bracketed(Parser::binders)?);
        Ok(DeclarationKind::Symbol(Symbol {
            change,
            is_continuous: false,
            name,
            parameters,
            result: self.result_sort()?,
        }))
    }

    fn definition(&mut self) -> Parsed<Definition> {
        let (name, parameters, result) = (self.name("a name")?, self.bracketed(Parser::binders)?, self.result_sort()?);
        self.expect("=")?;
        Ok(Definition { name, parameters, result, body: self.expression()? })
    }

    fn action(&mut self, exogenous: bool) -> Parsed<Action> {
        if exogenous {
            self.expect("action")?;
        }
        let (name, parameters) = (self.name("the action's name")?, self.bracketed(Parser::binders)?);
        let mut action = Action { exogenous, ..Action::new(name, parameters) };
        if self.eat("{") { self.action_clauses(&mut action) } else { self.expect(";") }.map(|()| action)
    }

    /// Up to the closing brace.
    pub fn action_clauses(&mut self, action: &mut Action) -> Parsed<()> {
        while !self.at("}") && !self.at_end() {
            if !self.eat(";") {
                self.recovering(|parser| parser.action_clause(action));
            }
        }
        self.expect("}")
    }

    fn action_clause(&mut self, action: &mut Action) -> Parsed<()> {
        if self.eat("poss") {
            action.preconditions.push(self.expression()?);
        } else if self.at("effect") {
            action.effects.push(self.effect()?);
        } else if self.at("senses") && action.senses.is_some() {
            return Err(self.error(self.peek(0).span, "an action senses only one value"));
        } else if self.eat("senses") {
            action.senses = Some(self.expression()?);
        } else if self.eat("reward") {
            action.rewards.push(self.expression()?);
        } else if self.at("chance") || self.at("model") {
            return self.chance_clause(action);
        } else {
            return Err(self.expected("`poss`, `effect`, `senses`, `reward`, `chance` or `model`"));
        }
        self.end_of_statement()
    }

    fn effect(&mut self) -> Parsed<Effect> {
        let start = self.advance();
        let mut vars = Vec::new();
        while self.eat("forall") {
            vars.extend(self.binders()?);
            self.expect(".")?;
        }
        let positive = !self.eat("not");
        let target = self.call("a fluent")?;
        let value = if positive { self.after(":=", Parser::expression)? } else { None };
        let value = value.unwrap_or(Expr { kind: ExprKind::Bool(positive), span: target.span });
        let condition = self.after("when", Parser::expression)?;
        if self.at("and") || self.at(",") {
            return Err(self.expected("`;`").with_help("give each change an `effect` of its own".to_owned()));
        }
        Ok(Effect { vars, target, value, condition, span: self.since(start) })
    }

    fn axiom(&mut self) -> Parsed<Axiom> {
        let symbol = self.name("a fluent")?;
        let head =
            self.bracketed(|parser| parser.separated(",", |parser| Ok((parser.value()?, parser.result_sort()?))))?;
        let guard = self.after("when", Parser::expression)?;
        self.expect(":=")?;
        Ok(Axiom { symbol, head, guard, value: self.expression()? })
    }

    fn property(&mut self) -> Parsed<Property> {
        let name = self.name("the property's name")?;
        self.expect("of")?;
        let program = if self.at("{") {
            self.block()?
        } else {
            self.call("a procedure").map(|call| Statement { span: call.span, kind: StatementKind::Call(call) })?
        };
        let (mut exogenous, mut fair, mut as_run) = (true, false, false);
        while self.at("with") || self.at("without") || self.at("as") {
            as_run |= self.after("as", |parser| parser.expect("run"))?.is_some();
            fair |= self.after("with", |parser| parser.expect("fairness"))?.is_some();
            exogenous &= self.after("without", |parser| parser.expect("exogenous"))?.is_none();
        }
        self.expect(":")?;
        self.in_property = true;
        let formula = self.expression();
        self.in_property = false;
        let formula = formula?;
        let invariants = self.after("using", |parser| parser.separated(",", Parser::expression))?.unwrap_or_default();
        Ok(Property { name, program, exogenous, fair, as_run, formula, invariants })
    }
}
