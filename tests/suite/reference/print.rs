//! Writes the reference's syntax as source text, with no more parentheses than precedence needs.

use std::fmt::{self, Display, Formatter};

use super::ast::*;
use super::classes::{Infinite, NAMED_GUESTS};

impl Display for Value {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        match self {
            Value::Bool(truth) => write!(out, "{truth}"),
            Value::Int(number) => write!(out, "{number}"),
            Value::Fraction(number) => write!(out, "{number}"),
            Value::Guest(index) => write!(out, "g{index}"),
            Value::Stranger => panic!("a stranger has no name"),
            Value::Thing(index) => write!(out, "t{index}"),
            Value::Home => write!(out, "home"),
        }
    }
}

impl Display for Sort {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        if matches!(self, Sort::Cyclic | Sort::Whole) { write!(out, "Int") } else { write!(out, "{self:?}") }
    }
}

impl Display for Act {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        out.write_str(&applied(format!("a{}", self.action), &self.args))
    }
}

impl Act {
    /// The inverse of printing.
    pub fn parse(text: &str) -> Act {
        let value = |word: &str| match word {
            "home" => Value::Home,
            "true" | "false" => Value::Bool(word == "true"),
            _ if word.starts_with('t') => Value::Thing(word[1..].parse().expect(text)),
            _ if word.starts_with('g') => Value::Guest(word[1..].parse().expect(text)),
            _ => Value::number(word.parse().expect(text)),
        };
        let mut words = text.split(['(', ',', ' ', ')']).filter(|word| !word.is_empty());
        let action = words.next().and_then(|name| name.strip_prefix('a')?.parse().ok()).expect(text);
        Act { action, args: words.map(value).collect() }
    }
}

impl Display for History {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let with = |readings: &Readings| match readings.is_empty() {
            true => String::new(),
            false => format!(" with {}", join(readings.iter().map(|(s, value)| format!("f{s} = {value}")), ", ")),
        };
        let init = (!self.initial.is_empty()).then(|| format!("init{}", with(&self.initial)));
        let entries = self.entries.iter().map(|entry| {
            let result = entry.result.map_or(String::new(), |value| format!(" -> {value}"));
            format!("{}{result}{}", entry.act, with(&entry.readings))
        });
        out.write_str(&join(init.into_iter().chain(entries), "; "))
    }
}

pub fn join(items: impl IntoIterator<Item = impl Display>, separator: &str) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(separator)
}

fn applied(name: impl Display, args: impl IntoIterator<Item = impl Display>) -> String {
    let args = join(args, ", ");
    if args.is_empty() { name.to_string() } else { format!("{name}({args})") }
}

/// Variables are named for their position, so that different scopes use the same names and a capture would show.
fn binders(depth: usize, sorts: &[Sort]) -> Vec<String> {
    sorts.iter().enumerate().map(|(index, sort)| format!("x{}: {sort}", depth + index)).collect()
}

fn clause(keyword: &str, condition: &Option<Expr>, depth: usize) -> String {
    condition.as_ref().map_or(String::new(), |condition| format!(" {keyword} {}", expr(condition, depth)))
}

fn call(name: impl Display, args: &[Expr], depth: usize) -> String {
    applied(name, args.iter().map(|arg| expr(arg, depth)))
}

const NOT: u8 = 5;
const NEGATE: u8 = 9;
const ATOM: u8 = 10;

/// An operator's text, its precedence, and the least precedence of its left and right operands.
fn notation(op: Op) -> (&'static str, u8, u8, u8) {
    match op {
        Op::Iff => ("<->", 1, 2, 2),
        Op::Implies => ("->", 2, 3, 2),
        Op::Or => ("or", 3, 3, 4),
        Op::And => ("and", 4, 4, 5),
        Op::Eq => ("=", 6, 7, 7),
        Op::Ne => ("!=", 6, 7, 7),
        Op::Lt => ("<", 6, 7, 7),
        Op::Le => ("<=", 6, 7, 7),
        Op::Gt => (">", 6, 7, 7),
        Op::Ge => (">=", 6, 7, 7),
        Op::Add => ("+", 7, 7, 8),
        Op::Sub => ("-", 7, 7, 8),
        Op::Mul => ("*", 8, 8, 9),
        Op::Over => ("/", 8, 8, 9),
        Op::Div => ("div", 8, 8, 9),
        Op::Mod => ("mod", 8, 8, 9),
        Op::Min => ("min", ATOM, 0, 0),
        Op::Max => ("max", ATOM, 0, 0),
    }
}

/// An expression in a scope of `depth` variables.
pub fn expr(e: &Expr, depth: usize) -> String {
    operand(e, depth, 0)
}

fn operand(e: &Expr, depth: usize, least: u8) -> String {
    let quantified = |word: &str, sorts: &[Sort], body: &Expr| {
        (0, format!("{word} {}. {}", join(binders(depth, sorts), ", "), expr(body, depth + sorts.len())))
    };
    let (precedence, text) = match e {
        Expr::Const(Value::Fraction(number)) => (notation(Op::Over).1, number.to_string()),
        Expr::Const(value) => (NEGATE, value.to_string()),
        Expr::Var(index) => (ATOM, format!("x{index}")),
        Expr::Read(symbol, args) => (ATOM, call(format!("f{symbol}"), args, depth)),
        Expr::Def(def, args) => (ATOM, call(format!("d{def}"), args, depth)),
        Expr::Did(action, args) => {
            let args = args.iter().map(|arg| arg.as_ref().map_or("_".into(), |arg| expr(arg, depth)));
            (NOT, applied(format!("did a{action}"), args))
        }
        Expr::Not(inner) => (NOT, format!("not {}", operand(inner, depth, NOT))),
        Expr::Negate(inner) => (NEGATE, format!("-{}", operand(inner, depth, ATOM))),
        Expr::Abs(inner) => (ATOM, format!("abs({})", expr(inner, depth))),
        Expr::Binary(op, left, right) => {
            let (sign, precedence, least_left, least_right) = notation(*op);
            let (left, right) = (operand(left, depth, least_left), operand(right, depth, least_right));
            (
                precedence,
                if precedence == ATOM { applied(sign, [left, right]) } else { format!("{left} {sign} {right}") },
            )
        }
        Expr::If(condition, then, otherwise) => {
            let (condition, then) = (operand(condition, depth, 1), operand(then, depth, 1));
            (0, format!("if {condition} then {then} else {}", expr(otherwise, depth)))
        }
        Expr::OneOf(options) => (ATOM, call("oneof", options, depth)),
        Expr::Forall(sorts, body) => quantified("forall", sorts, body),
        Expr::Exists(sorts, body) => quantified("exists", sorts, body),
        Expr::Count(sorts, body) => quantified("count", sorts, body),
        Expr::Sum(sorts, body) => quantified("sum", sorts, body),
        Expr::Harmless(bound) => return operand(bound, depth, least),
    };
    if precedence < least { format!("({text})") } else { text }
}

fn temporal(formula: &Ctl, depth: usize) -> String {
    let ctl = |part| temporal(part, depth);
    let letter = |paths: &Paths| if matches!(paths, Paths::All) { 'A' } else { 'E' };
    match formula {
        Ctl::Holds(e) => operand(e, depth, NOT),
        Ctl::Final => "final".into(),
        Ctl::Deadlock => "deadlock".into(),
        Ctl::Not(inner) => format!("not {}", ctl(inner)),
        Ctl::And(left, right) => format!("({} and {})", ctl(left), ctl(right)),
        Ctl::Or(left, right) => format!("({} or {})", ctl(left), ctl(right)),
        Ctl::Next(paths, inner) => format!("{}X({})", letter(paths), ctl(inner)),
        Ctl::Eventually(paths, inner) => format!("{}F({})", letter(paths), ctl(inner)),
        Ctl::Globally(paths, inner) => format!("{}G({})", letter(paths), ctl(inner)),
        Ctl::Until(paths, hold, goal) => format!("{}U({}, {})", letter(paths), ctl(hold), ctl(goal)),
        Ctl::Forall(sort, inner) => format!("(forall x{depth}: {sort}. {})", temporal(inner, depth + 1)),
    }
}

fn effect(effect: &Effect, params: usize) -> String {
    let depth = params + effect.forall.len();
    let forall = match effect.forall.is_empty() {
        true => String::new(),
        false => format!("forall {}. ", join(binders(params, &effect.forall), ", ")),
    };
    let atom = call(format!("f{}", effect.symbol), &effect.args, depth);
    let change = match &effect.value {
        Expr::Const(Value::Bool(true)) => atom,
        Expr::Const(Value::Bool(false)) => format!("not {atom}"),
        value => format!("{atom} := {}", expr(value, depth)),
    };
    format!("effect {forall}{change}{};", clause("when", &effect.when, depth))
}

fn action(index: usize, action: &Action) -> String {
    let depth = action.params.len();
    let poss = action.poss.iter().map(|poss| format!("poss {};", expr(poss, depth)));
    let senses = action.senses.iter().map(|(_, sensed)| format!("senses {};", expr(sensed, depth)));
    let body = join(poss.chain(action.effects.iter().map(|e| effect(e, depth))).chain(senses), " ");
    let kind = if action.exogenous { "exogenous action" } else { "action" };
    let head = applied(format!("{kind} a{index}"), binders(0, &action.params));
    if body.is_empty() { format!("{head};") } else { format!("{head} {{ {body} }}") }
}

fn symbol(index: usize, symbol: &Symbol) -> String {
    let kind = match symbol.law {
        Law::Rigid => "rigid",
        Law::Effects | Law::Next => "fluent",
        Law::Volatile => "volatile fluent",
        Law::Sensor => "sensor",
    };
    let head = applied(format!("{kind} f{index}"), binders(0, &symbol.params));
    let sort = if symbol.sort == Sort::Bool { String::new() } else { format!(": {}", symbol.sort) };
    let closed = if symbol.closed { format!(" closed f{index};") } else { String::new() };
    format!("{head}{sort};{closed}")
}

impl Theory {
    fn axiom(&self, keyword: &str, axiom: &Axiom) -> String {
        let depth = self.symbols[axiom.symbol].params.len();
        let head = applied(format!("{keyword} f{}", axiom.symbol), (0..depth).map(|index| format!("x{index}")));
        format!("{head}{} := {};", clause("when", &axiom.guard, depth), expr(&axiom.value, depth))
    }

    fn proc(&self, proc: &Proc) -> String {
        let depth = proc.enclosing.unwrap_or(0);
        let head = applied(&proc.name, binders(depth, &proc.params));
        format!("proc {head} {}", self.block(&proc.body, depth + proc.params.len()))
    }

    fn block(&self, stmt: &Stmt, depth: usize) -> String {
        if *stmt == Stmt::Nil { "{ }".into() } else { format!("{{ {} }}", self.stmt(stmt, depth)) }
    }

    fn stmt(&self, stmt: &Stmt, depth: usize) -> String {
        let block = |inner: &Stmt| self.block(inner, depth);
        // A right operand of the same kind continues the chain.
        let chain = |keyword: &str, link: &str, left: &Stmt, right: &Stmt| {
            let right = match std::mem::discriminant(right) == std::mem::discriminant(stmt) {
                true => self.stmt(right, depth)[keyword.len() + 1..].to_string(),
                false => block(right),
            };
            format!("{keyword} {} {link} {right}", block(left))
        };
        match stmt {
            Stmt::Nil => block(stmt),
            Stmt::Do(action, args) => call(format!("a{action}"), args, depth) + ";",
            Stmt::Call(proc, args) => call(&self.procs[*proc].name, args, depth) + ";",
            Stmt::Test(condition) => format!("test {};", expr(condition, depth)),
            Stmt::Seq(first, second) => format!("{} {}", self.stmt(first, depth), self.stmt(second, depth)),
            Stmt::Choose(left, right) => chain("choose", "or", left, right),
            Stmt::Concurrent(left, right) => chain("concurrent", "and", left, right),
            Stmt::Prioritized(high, low) => chain("prioritized", "over", high, low),
            Stmt::Pick(sorts, filter, body) => {
                let (variables, inner) = (join(binders(depth, sorts), ", "), depth + sorts.len());
                format!("pick {variables}{} {}", clause("where", filter, inner), self.block(body, inner))
            }
            Stmt::If(condition, then, otherwise) => {
                let otherwise = match **otherwise {
                    Stmt::Nil => String::new(),
                    Stmt::If(..) => format!(" else {}", self.stmt(otherwise, depth)),
                    _ => format!(" else {}", block(otherwise)),
                };
                format!("if {} {}{otherwise}", expr(condition, depth), block(then))
            }
            Stmt::While(condition, body) => format!("while {} {}", expr(condition, depth), block(body)),
            Stmt::When(sorts, condition, body) => {
                let (variables, inner) = (join(binders(depth, sorts), ", "), depth + sorts.len());
                let head = if sorts.is_empty() { "when".into() } else { format!("when {variables} where") };
                format!("{head} {} {}", expr(condition, inner), self.block(body, inner))
            }
            Stmt::Repeat(body) => format!("repeat {}", block(body)),
            Stmt::Spawn(body) => format!("spawn {}", block(body)),
            Stmt::Search(body) => format!("search {}", block(body)),
            Stmt::Declare(proc, body) => format!("{{ {} {} }}", self.proc(&self.procs[*proc]), self.stmt(body, depth)),
        }
    }
}

impl Display for Theory {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let range = |values: &[Value]| format!("{}..{}", values[0], values[values.len() - 1]);
        let places = match self.places[0] {
            Value::Home => "sort Base = {home}; sort Place = Base + Thing;",
            _ => "sort Place = Thing + {home};",
        };
        let names = join(&self.things, ", ");
        let things = match self.infinite {
            Some(Infinite { open_things: true, .. }) => {
                let is_named = join(self.things.iter().map(|thing| format!("x0 = {thing}")), " or ");
                format!("sort Thing; object {names}: Thing; initially forall x0: Thing. {is_named};")
            }
            _ => format!("sort Thing = {{{names}}};"),
        };
        let mut lines = vec![
            format!("{things} {places}"),
            format!("sort Level = {}; sort Dial = {};", range(&self.levels), range(&self.dials)),
            "def x0 = 7; // always shadowed".into(),
        ];
        if let Some(Infinite { strangers: Some(_), .. }) = self.infinite {
            lines.push(format!("sort Guest; object {}: Guest;", join((0..NAMED_GUESTS).map(Value::Guest), ", ")));
        }
        lines.extend(self.symbols.iter().enumerate().map(|(index, declared)| symbol(index, declared)));
        lines.extend(self.defs.iter().enumerate().map(|(index, Def { params, body, .. })| {
            format!("{} = {};", applied(format!("def d{index}"), binders(0, params)), expr(body, params.len()))
        }));
        lines.extend(self.actions.iter().enumerate().map(|(index, declared)| action(index, declared)));
        lines.extend(self.next.iter().map(|axiom| self.axiom("next", axiom)));
        lines.extend(self.sensed.iter().map(|axiom| self.axiom("sensed", axiom)));
        lines.extend(self.initially.iter().map(|fact| format!("initially {};", expr(fact, 0))));
        lines.extend(self.procs.iter().filter(|proc| proc.enclosing.is_none()).map(|proc| self.proc(proc)));
        lines.extend(self.properties.iter().enumerate().map(|(index, property)| {
            let without = if property.exogenous { "" } else { " without exogenous" };
            let with = if property.fair { " with fairness" } else { "" };
            format!(
                "property k{index} of {}{without}{with}: {};",
                self.procs[property.program].name,
                temporal(&property.formula, 0)
            )
        }));
        writeln!(out, "{}", lines.join("\n"))
    }
}
