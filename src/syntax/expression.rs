//! The grammar of formulas and terms.

use num_bigint::BigInt;
use num_rational::BigRational;

use super::ast::{Call, Expr, ExprKind, Name, Operator, Quantifier};
use super::lexer::Kind;
use super::parser::{Parsed, Parser};

const MAX_DIGITS: usize = 10_000;

/// Levels of binding, loosest first.
const NOT: u8 = 4;
const COMPARISON: u8 = 5;
const SUM: u8 = 6;
const UNARY: u8 = 8;

pub fn operator(spelling: &str) -> Option<(Operator, u8)> {
    Some(match spelling {
        "<->" => (Operator::Iff, 0),
        "->" => (Operator::Implies, 1),
        "or" => (Operator::Or, 2),
        "and" => (Operator::And, 3),
        "=" => (Operator::Eq, COMPARISON),
        "!=" => (Operator::Ne, COMPARISON),
        "<" => (Operator::Lt, COMPARISON),
        "<=" => (Operator::Le, COMPARISON),
        ">" => (Operator::Gt, COMPARISON),
        ">=" => (Operator::Ge, COMPARISON),
        "+" => (Operator::Add, SUM),
        "-" => (Operator::Subtract, SUM),
        "*" => (Operator::Multiply, 7),
        "/" => (Operator::Divide, 7),
        "div" => (Operator::Div, 7),
        "mod" => (Operator::Mod, 7),
        _ => return None,
    })
}

impl Parser<'_> {
    pub fn expression(&mut self) -> Parsed<Expr> {
        self.binding_at_least(0)
    }

    /// An expression that is a whole text. People often end one with a `;`.
    pub fn lone_expression(&mut self) -> Parsed<Expr> {
        let expression = self.expression()?;
        self.eat(";");
        Ok(expression)
    }

    /// An expression with no comparison or connective outside brackets.
    pub fn value(&mut self) -> Parsed<Expr> {
        self.binding_at_least(SUM)
    }

    fn binding_at_least(&mut self, loosest: u8) -> Parsed<Expr> {
        self.nested(|parser| {
            let start = parser.peek(0).span;
            let mut left = parser.operand()?;
            while let Some((_, level)) = operator(parser.spelling(0)).filter(|&(_, level)| level >= loosest) {
                let mut links = Vec::new();
                while let Some((link, _)) = operator(parser.spelling(0)).filter(|&(_, other)| other == level) {
                    if level == COMPARISON && !links.is_empty() {
                        let error = parser.error(parser.peek(0).span, "comparisons do not chain");
                        return Err(error.with_help("join them with `and`, as in `a < b and b < c`".to_owned()));
                    }
                    parser.advance();
                    links.push((link, parser.binding_at_least(level + u8::from(link != Operator::Implies))?));
                }
                left = Expr { kind: ExprKind::Chain(Box::new(left), links), span: parser.since(start) };
            }
            Ok(left)
        })
    }

    fn operand(&mut self) -> Parsed<Expr> {
        let start = self.peek(0).span;
        let word_follows = || self.peek(1).kind == Kind::Word && operator(self.spelling(1)).is_none();
        let kind = match (self.peek(0).kind, self.spelling(0)) {
            (Kind::Number, digits) => match digits.parse() {
                Ok(integer) => {
                    self.advance();
                    ExprKind::Integer(integer)
                }
                Err(_) => ExprKind::Number(Box::new(self.number()?)),
            },
            (Kind::Word, "did") if word_follows() && self.spelling(1) != "when" => {
                self.advance();
                ExprKind::Did(self.action_call()?)
            }
            (Kind::Word, "always") if self.in_property && self.starts_operand(1) => {
                let name = Name { text: "AG".to_owned(), span: self.advance() };
                ExprKind::Call(Call { name, args: vec![self.expression()?], span: self.since(start) })
            }
            (Kind::Word, "count" | "sum") if self.starts_binders(1) => self.prefixed()?,
            (Kind::Word, _) => ExprKind::Call(self.call("a name")?),
            _ if self.starts_operand(0) => self.prefixed()?,
            _ => return Err(self.expected("an expression")),
        };
        Ok(Expr { kind, span: self.since(start) })
    }

    fn starts_operand(&self, ahead: usize) -> bool {
        let prefixes = ["(", "-", "not", "if", "forall", "exists", "true", "false"];
        matches!(self.peek(ahead).kind, Kind::Word | Kind::Number) || prefixes.contains(&self.spelling(ahead))
    }

    /// Whether `x:` or `x, y:` stands there. No other use of a word can go on like that, so none need be reserved.
    fn starts_binders(&self, mut ahead: usize) -> bool {
        while self.peek(ahead).kind == Kind::Word && self.spelling(ahead + 1) == "," {
            ahead += 2;
        }
        self.peek(ahead).kind == Kind::Word && self.spelling(ahead + 1) == ":"
    }

    fn prefixed(&mut self) -> Parsed<ExprKind> {
        let prefix = self.spelling(0);
        self.advance();
        Ok(match prefix {
            "true" | "false" => ExprKind::Bool(prefix == "true"),
            "not" => ExprKind::Not(Box::new(self.binding_at_least(NOT)?)),
            "-" => ExprKind::Negate(Box::new(self.binding_at_least(UNARY)?)),
            "(" => {
                let inner = self.expression()?;
                self.expect(")")?;
                inner.kind
            }
            "if" => {
                let condition = self.expression()?;
                self.expect("then")?;
                let then = self.expression()?;
                self.expect("else")?;
                ExprKind::If(Box::new([condition, then, self.expression()?]))
            }
            _ => {
                let quantifier = match prefix {
                    "forall" => Quantifier::Forall,
                    "exists" => Quantifier::Exists,
                    "count" => Quantifier::Count,
                    _ => Quantifier::Sum,
                };
                let binders = self.binders()?;
                self.expect(".")?;
                ExprKind::Quantified(quantifier, binders, Box::new(self.expression()?))
            }
        })
    }

    pub fn number(&mut self) -> Parsed<BigRational> {
        if self.peek(0).kind != Kind::Number {
            return Err(self.expected("a number"));
        }
        let span = self.advance();
        let text = self.text(span);
        let (whole, decimals) = text.split_once('.').unwrap_or((text, ""));
        let digits = (text.len() <= MAX_DIGITS).then(|| format!("{whole}{decimals}").parse::<BigInt>().ok()).flatten();
        let digits = digits.ok_or_else(|| self.error(span, format!("longer than the limit of {MAX_DIGITS} digits")))?;
        Ok(BigRational::new(digits, BigInt::from(10).pow(decimals.len() as u32)))
    }

    pub fn call(&mut self, what: &str) -> Parsed<Call> {
        let name = self.name(what)?;
        let args = self.bracketed(|parser| parser.separated(",", Parser::expression))?;
        Ok(Call { span: self.since(name.span), name, args })
    }
}
