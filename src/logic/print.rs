//! Terms in the source syntax. The value that a world chose after step 3 is written `f@3`.

use std::collections::BTreeMap;

use num_rational::BigRational;
use num_traits::{Signed, Zero};

use super::{Args, Op, Term, Terms, Type, Var, deep};

/// A shared term can be exponentially long in print.
const SHOWN_BYTES: usize = 4000;

/// How tightly a form binds, loosest first.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Level {
    Binder,
    Iff,
    Or,
    And,
    Not,
    Comparison,
    Sum,
    Product,
    Atom,
}

impl Terms {
    /// The term as text, cut short with `…` if it is very long.
    pub fn show(&self, term: Term) -> String {
        self.show_within(term, SHOWN_BYTES)
    }

    pub fn show_within(&self, term: Term, bytes: usize) -> String {
        let mut printer = Printer { terms: self, text: String::new(), bytes, scope: Vec::new() };
        for &var in self.free_vars(term) {
            printer.bind(var);
        }
        printer.print(term, true, Level::Binder);
        if printer.text.len() > bytes {
            printer.text.truncate(printer.text.floor_char_boundary(bytes));
            printer.text.push('…');
        }
        printer.text
    }

    /// `name(a, b)`, or `name` alone.
    pub fn show_call(&self, name: &str, args: &[Term]) -> String {
        if args.is_empty() {
            return name.to_owned();
        }
        let args: Vec<String> = args.iter().map(|&arg| self.show_within(arg, usize::MAX)).collect();
        let (name, closing) = opened(name);
        format!("{name}({}){closing}", args.join(", "))
    }

    fn summands_of(&self, term: Term) -> Args {
        if self.op(term) == Op::Sum { self.copy_args(term) } else { Args::from_slice(&[term]) }
    }

    /// Whether the first terms have the same sum as the second, going by their form.
    fn balance(&self, left: &[Term], right: &[Term]) -> bool {
        let mut factors = BTreeMap::<Term, BigRational>::new();
        for (side, is_left) in [(left, true), (right, false)] {
            for summand in side.iter().flat_map(|&term| self.summands_of(term)) {
                let (term, factor) = if summand.is_number() { (Term::ONE, summand) } else { self.factored(summand) };
                let factor = self.as_number(factor).unwrap_or_default();
                *factors.entry(term).or_default() += if is_left { factor } else { -factor };
            }
        }
        factors.values().all(Zero::is_zero)
    }

    /// The `abs`, `min` or `max` that a conditional stands for, with its arguments.
    fn as_extremum(&self, term: Term) -> Option<(&'static str, &[Term])> {
        let (Op::Ite, [condition, sides @ ..]) = (self.op(term), self.args(term)) else { return None };
        let (Op::Le, &[low, high]) = (self.op(*condition), self.args(*condition)) else { return None };
        let is_integral = sides.iter().all(|&side| self.ty(side) == Type::Int);
        let compares = |less, more| {
            self.balance(&[low, more], &[high, less])
                || (is_integral && self.balance(&[low, more], &[high, less, Term::ONE]))
        };
        match compares(sides[1], sides[0]) {
            true if self.balance(sides, &[]) => {
                Some(("abs", &sides[usize::from(self.starts_negative(sides[0]))..][..1]))
            }
            true => Some(("max", sides)),
            false => compares(sides[0], sides[1]).then_some(("min", sides)),
        }
    }

    fn starts_negative(&self, term: Term) -> bool {
        self.is_negative(self.factored(self.summands_of(term)[0]).1)
    }

    /// Over the reals `a <= b - 3` reads better as `b >= a + 3`. Gives the summands of `b`, and the 3.
    fn lower_bound(&self, sides: &[Term]) -> Option<(Args, BigRational)> {
        let mut summands = self.summands_of(sides[1]);
        let margin = -summands.last().and_then(|&last| self.as_number(last)).unwrap_or_default();
        summands.retain(|summand| !summand.is_number());
        let reads_better = sides[0] == Term::ZERO || margin.is_positive();
        (reads_better && self.ty(sides[1]) == Type::Real && !summands.is_empty()).then_some((summands, margin))
    }

    /// Over the integers `a <= b - 1` is `a < b`. Gives the summands of `b`.
    fn strict_bound(&self, sides: &[Term]) -> Option<Args> {
        let mut summands = self.summands_of(sides[1]);
        let is_integral = sides.iter().all(|&side| self.ty(side) == Type::Int);
        summands.pop().filter(|&last| last == Term::MINUS_ONE && is_integral)?;
        Some(if summands.is_empty() { Args::from_slice(&[Term::ZERO]) } else { summands })
    }
}

/// A rate is named `rate(x)`, and its arguments go inside: `rate(x(r))`.
fn opened(name: &str) -> (&str, &str) {
    name.strip_suffix(')').map_or((name, ""), |open| (open, ")"))
}

struct Printer<'a> {
    terms: &'a Terms,
    text: String,
    bytes: usize,
    scope: Vec<(Var, String)>,
}

impl Printer<'_> {
    /// Gives the variable a name that hides no other name.
    fn bind(&mut self, var: Var) -> String {
        let signature = self.terms.signature();
        let taken = |name: &String| {
            self.scope.iter().any(|(_, other)| other == name)
                || signature.symbols.iter().any(|symbol| symbol.name == *name)
                || signature.objects.iter().any(|(object, _)| object == name)
        };
        let base = self.terms.var_name(var);
        let mut names = std::iter::once(base.to_owned()).chain((2..).map(|count| format!("{base}{count}")));
        let name = names.find(|name| !taken(name)).unwrap_or_default();
        self.scope.push((var, name.clone()));
        name
    }

    fn within(&mut self, own: Level, context: Level, body: impl FnOnce(&mut Self)) {
        let bracketed = own < context;
        self.text.push_str(if bracketed { "(" } else { "" });
        body(self);
        self.text.push_str(if bracketed { ")" } else { "" });
    }

    fn joined(&mut self, parts: &[Term], sign: bool, separator: &str, level: Level) {
        for (index, &part) in parts.iter().enumerate() {
            if self.text.len() > self.bytes {
                return;
            }
            self.text.push_str(if index > 0 { separator } else { "" });
            self.print(part, sign, level);
        }
    }

    fn call(&mut self, name: &str, args: &[Term]) {
        let (name, closing) = opened(name);
        self.text.push_str(name);
        if !args.is_empty() {
            self.within(Level::Binder, Level::Atom, |this| this.joined(args, true, ", ", Level::Binder));
        }
        self.text.push_str(closing);
    }

    /// Prints the term, or its negation if `sign` is false.
    fn print(&mut self, term: Term, sign: bool, context: Level) {
        if self.text.len() <= self.bytes {
            deep(|| self.print_node(term, sign, context));
        }
    }

    fn print_node(&mut self, term: Term, sign: bool, context: Level) {
        let terms = self.terms;
        let (op, args) = (terms.op(term), terms.args(term));
        let symbol_name = |symbol| terms.signature().symbol(symbol).name.as_str();
        if let Some((name, args)) = terms.as_extremum(term).filter(|_| terms.ty(term).is_number()) {
            return self.call(name, args);
        } else if let Some(bound) = (op == Op::Le).then(|| terms.strict_bound(args)).flatten() {
            return self.within(Level::Comparison, context, |this| {
                this.print(args[0], true, Level::Sum);
                this.text.push_str(if sign { " < " } else { " >= " });
                this.summands(&bound);
            });
        } else if let Some((bounded, margin)) = (op == Op::Le).then(|| terms.lower_bound(args)).flatten() {
            return self.within(Level::Comparison, context, |this| {
                this.summands(&bounded);
                this.text.push_str(if sign { " >= " } else { " < " });
                if args[0] != Term::ZERO {
                    this.print(args[0], true, Level::Sum);
                    this.text.push_str(" + ");
                }
                this.text += &margin.to_string();
            });
        }
        let mut infix =
            |own, separator, inner| self.within(own, context, |this| this.joined(args, true, separator, inner));
        match op {
            Op::Not => self.print(args[0], !sign, context),
            Op::And | Op::Or => {
                let (level, word) = if (op == Op::And) == sign { (Level::And, " and ") } else { (Level::Or, " or ") };
                self.within(level, context, |this| this.joined(args, sign, word, level));
            }
            Op::Exists(var) => self.within(Level::Binder, context, |this| {
                let (name, sort) = (this.bind(var), &terms.signature().sort(terms.var_sort(var)).name);
                this.text += &format!("{} {name}: {sort}. ", if sign { "exists" } else { "forall" });
                this.print(args[0], sign, Level::Binder);
                this.scope.pop();
            }),
            Op::Eq if sign && terms.ty(args[0]) == Type::Bool => infix(Level::Iff, " <-> ", Level::Or),
            Op::Eq => infix(Level::Comparison, if sign { " = " } else { " != " }, Level::Sum),
            Op::Le => infix(Level::Comparison, if sign { " <= " } else { " > " }, Level::Sum),
            _ if !sign => self.within(Level::Not, context, |this| {
                this.text.push_str("not ");
                this.print(term, true, Level::Not);
            }),
            Op::Constant => {
                let text = terms.value(term).map(|value| value.to_string()).unwrap_or_default();
                let level = if text.contains(['/', '-']) { Level::Product } else { Level::Atom };
                self.within(level, context, |this| this.text += &text);
            }
            Op::Var(var) => {
                let name = self.scope.iter().rev().find(|(bound, _)| *bound == var);
                self.text += name.map_or(terms.var_name(var), |(_, name)| name);
            }
            Op::Fluent(symbol) | Op::Unknown(symbol, 0) => self.call(symbol_name(symbol), args),
            Op::Unknown(symbol, step) => {
                self.call(symbol_name(symbol), args);
                self.text += &format!("@{step}");
            }
            Op::Unconstrained(symbol) => self.call(&format!("{}'", symbol_name(symbol)), args),
            Op::Did(action) => self.text += &format!("did #{}", action.index()),
            Op::OneOf => self.call("oneof", args),
            Op::Known => self.call("known", args),
            Op::Floor => self.call("floor", args),
            Op::In(sort) => self.within(Level::Binder, context, |this| {
                this.text += &format!("exists member_: {}. member_ = ", terms.signature().sort(sort).name);
                this.print(args[0], true, Level::Sum);
            }),
            Op::Ite => self.within(Level::Binder, context, |this| {
                for (word, &part) in ["if ", " then ", " else "].iter().zip(args) {
                    this.text.push_str(word);
                    this.print(part, true, if *word == " else " { Level::Binder } else { Level::Iff });
                }
            }),
            Op::Sum => self.within(Level::Sum, context, |this| this.summands(args)),
            Op::Mul if terms.factored(term).0 != term => {
                self.within(Level::Product, context, |this| this.summands(&[term]))
            }
            Op::Mul => infix(Level::Product, " * ", Level::Atom),
            Op::Div => infix(Level::Product, " / ", Level::Atom),
            Op::IntDiv => infix(Level::Product, " div ", Level::Atom),
            Op::Mod => infix(Level::Product, " mod ", Level::Atom),
        }
    }

    fn summands(&mut self, summands: &[Term]) {
        for (index, &summand) in summands.iter().enumerate() {
            let (term, factor) = if summand.is_number() { (summand, summand) } else { self.terms.factored(summand) };
            self.text.push_str(match (index, self.terms.is_negative(factor)) {
                (0, false) => "",
                (0, true) => "-",
                (_, false) => " + ",
                (_, true) => " - ",
            });
            let size = self.terms.as_number(factor).unwrap_or_default().abs().to_string();
            if summand.is_number() {
                self.text += &size;
            } else if factor == Term::ONE {
                self.print(term, true, Level::Product);
            } else {
                self.text += &if size == "1" { String::new() } else { format!("{size} * ") };
                self.print(term, true, Level::Atom);
            }
        }
    }
}
