//! Writes a task as the text of a theory.

use std::collections::BTreeSet;

use super::draws::Clause;
use super::expr::{Atom, Expr, Operator, Quantifier, SymbolId, TRUE, Term, VariableId};
use super::names::Names;
use super::task::{Action, Change, Effect, SymbolKind, Task};
use super::types::{TypeId, TypeName};

const WIDTH: usize = 116;

/// How tightly an expression holds together, loosest first.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Level {
    Open,
    Implication,
    Disjunction,
    Conjunction,
    Negation,
    Comparison,
    Sum,
    Product,
    Primary,
}

pub fn theory(task: &Task, names: &Names, clauses: &[Vec<Clause>], with_rewards: bool) -> String {
    let mut printer = Printer { task, names, with_rewards, scope: Vec::new(), text: String::new() };
    printer.heading();
    printer.sorts();
    printer.symbols();
    for ((action, name), clauses) in task.actions.iter().zip(&names.actions).zip(clauses) {
        printer.action(action, name, clauses);
    }
    printer.init();
    printer.paragraph();
    printer.formula_statement("def goal = ", &task.goal);
    printer.text
}

/// `name(a, b)`, or just `name`.
pub fn call(name: &str, arguments: &[impl std::borrow::Borrow<str>]) -> String {
    if arguments.is_empty() { name.to_owned() } else { format!("{name}({})", arguments.join(", ")) }
}

struct Printer<'a> {
    task: &'a Task,
    names: &'a Names,
    with_rewards: bool,
    scope: Vec<(VariableId, String)>,
    text: String,
}

impl Printer<'_> {
    fn line(&mut self, line: &str) {
        self.text.extend([line, "\n"]);
    }

    fn paragraph(&mut self) {
        if !self.text.ends_with("\n\n") {
            self.line("");
        }
    }

    /// Writes `opening`, the items and `closing`, going on to a new line with `continuation` when one is full.
    fn fill(&mut self, opening: &str, items: &[String], [separator, continuation]: [&str; 2], closing: &str) {
        let mut start = self.text.len();
        self.text.push_str(opening);
        for (index, item) in items.iter().enumerate() {
            if index > 0 && self.text.len() - start + separator.len() + item.len() > WIDTH {
                start = self.text.len() + continuation.find('\n').map_or(0, |at| at + 1);
                self.text.push_str(continuation);
            } else if index > 0 {
                self.text.push_str(separator);
            }
            self.text.push_str(item);
        }
        self.line(closing);
    }

    fn heading(&mut self) {
        let Task { domain, problem, notes, .. } = self.task;
        self.line(&format!("// The PDDL problem `{problem}`, in the domain `{domain}`."));
        notes.iter().for_each(|note| self.line(&format!("// Note: {note}.")));
        self.names.changed.iter().for_each(|(old, new)| self.line(&format!("// The {old} is `{new}` here.")));
    }

    fn sorts(&mut self) {
        let (types, names) = (&self.task.types, self.names);
        let used: BTreeSet<TypeId> = self.task.variables.iter().map(|variable| variable.of).collect();
        self.paragraph();
        for id in types.ids() {
            let is_implicit = id == super::types::ROOT || matches!(types.name(id), TypeName::AnyOf(_));
            if is_implicit && !used.contains(&id) && types[id].own.is_empty() {
                continue;
            }
            let parts: Vec<&str> = types[id].parts.iter().map(|part| names.sorts[part.0].as_str()).collect();
            let objects: Vec<String> = types[id].own.iter().map(|object| names.objects[object.0].clone()).collect();
            let opening = format!("sort {} = {}", names.sorts[id.0], parts.join(" + "));
            match (parts.is_empty(), objects.is_empty()) {
                (false, true) => self.line(&(opening + ";")),
                (false, false) => self.fill(&(opening + " + {"), &objects, [", ", ",\n  "], "};"),
                (true, _) => self.fill(&(opening + "{"), &objects, [", ", ",\n  "], "};"),
            }
        }
    }

    fn symbols(&mut self) {
        let changed: BTreeSet<SymbolId> = self.task.effects().map(|effect| effect.target.symbol).collect();
        self.paragraph();
        for (index, symbol) in self.task.symbols.iter().enumerate() {
            let signature = call(&self.names.symbols[index], &self.bind(&symbol.parameters));
            let keyword = if changed.contains(&SymbolId(index)) { "fluent" } else { "rigid" };
            match &symbol.kind {
                SymbolKind::Predicate => self.line(&format!("{keyword} {signature};")),
                SymbolKind::Outcome => self.line(&format!("volatile fluent {signature};")),
                SymbolKind::Function => self.line(&format!("{keyword} {signature}: Real;")),
                SymbolKind::Derived(definition) => self.formula_statement(&format!("def {signature} = "), definition),
                SymbolKind::Price if self.with_rewards => self.line(&format!("rigid {signature}: Real;")),
                SymbolKind::Cost | SymbolKind::Price | SymbolKind::Coin(_) => {}
            }
            self.scope.clear();
        }
    }

    fn action(&mut self, action: &Action, name: &str, clauses: &[Clause]) {
        self.paragraph();
        let signature = call(name, &self.bind(&action.parameters));
        self.line(&format!("action {signature} {{"));
        if action.precondition != TRUE {
            self.formula_statement("  poss ", &action.precondition);
        }
        self.clauses(clauses);
        self.line("}");
        self.scope.clear();
    }

    fn clauses(&mut self, clauses: &[Clause]) {
        for mut clause in clauses {
            match clause {
                Clause::Effect(effect) => self.effect(effect),
                Clause::Senses(sensed) => self.formula_statement("  senses ", sensed),
                Clause::Reward(reward) if self.with_rewards => self.formula_statement("  reward ", reward),
                Clause::Reward(_) | Clause::Chance(..) => {}
            }
            let mut opening = "  ";
            while let Clause::Chance(heads, [first, second]) = clause {
                self.line(&format!("{opening}chance {heads} {{"));
                self.indented(first);
                if let [next @ Clause::Chance(..)] = &second[..] {
                    (clause, opening) = (next, "  } else ");
                    continue;
                } else if !second.is_empty() {
                    self.line("  } else {");
                    self.indented(second);
                }
                self.line("  }");
                break;
            }
        }
    }

    fn indented(&mut self, clauses: &[Clause]) {
        let start = self.text.len();
        crate::logic::deep(|| self.clauses(clauses));
        self.text.split_off(start).lines().for_each(|line| self.line(&format!("  {line}")));
    }

    fn effect(&mut self, effect: &Effect) {
        let outer = self.scope.len();
        let variables = self.bind(&effect.variables).join(", ");
        let binder = if variables.is_empty() { variables } else { format!("forall {variables}. ") };
        let target = self.atom(&effect.target);
        let change = match &effect.change {
            Change::Add => target,
            Change::Delete => format!("not {target}"),
            Change::Assign(value) | Change::Scale(value) => format!("{target} := {}", self.expr(value, Level::Sum)),
            Change::Increase(_) => unreachable!("increases have become assignments"),
        };
        if effect.condition == TRUE {
            self.line(&format!("  effect {binder}{change};"));
        } else {
            self.formula_statement(&format!("  effect {binder}{change} when "), &effect.condition);
        }
        self.scope.truncate(outer);
    }

    fn init(&mut self) {
        let (task, init) = (self.task, &self.task.init);
        let mut stated = vec![(Vec::new(), Vec::new()); task.symbols.len()];
        init.facts.iter().for_each(|atom| stated[atom.symbol.0].0.push(self.atom(atom)));
        init.values
            .iter()
            .for_each(|(atom, value)| stated[atom.symbol.0].0.push(format!("{} = {value}", self.atom(atom))));
        init.open.iter().for_each(|atom| stated[atom.symbol.0].1.push(self.atom(atom)));
        self.paragraph();
        for (index, (facts, open)) in stated.iter().enumerate() {
            if task.symbols[index].kind == SymbolKind::Predicate {
                self.line(&format!("closed {};", self.names.symbols[index]));
            }
            if !facts.is_empty() && (self.with_rewards || task.symbols[index].kind != SymbolKind::Price) {
                self.fill("initially ", facts, [" and ", ";\ninitially "], ";");
            }
            if !open.is_empty() {
                self.fill("unknown ", open, [", ", ",\n  "], ";");
            }
        }
        self.paragraph();
        init.constraints.iter().for_each(|constraint| self.formula_statement("initially ", constraint));
    }

    /// A statement that ends in an expression, broken into lines at its outermost operator.
    fn formula_statement(&mut self, opening: &str, expr: &Expr) {
        let new_line = if opening.starts_with(' ') { "\n    " } else { "\n  " };
        let (word, operands) = match expr {
            Expr::Apply(Operator::And, operands) if !operands.is_empty() => ("and", operands),
            Expr::Apply(Operator::Or, operands) if !operands.is_empty() => ("or", operands),
            Expr::Apply(Operator::OneOf, operands) => {
                let items = self.each(operands, Level::Open);
                return self.fill(&format!("{opening}oneof("), &items, [", ", &format!(",{new_line}")], ");");
            }
            _ => {
                let text = self.expr(expr, Level::Open);
                return self.line(&format!("{opening}{text};"));
            }
        };
        let items = self.each(operands, Level::Negation);
        self.fill(opening, &items, [&format!(" {word} "), &format!("{new_line}{word} ")], ";");
    }

    /// Brings variables into scope, and gives their declarations.
    fn bind(&mut self, variables: &[VariableId]) -> Vec<String> {
        let declare = |&id: &VariableId| {
            let variable = &self.task.variables[id.0];
            let name = self.names.for_variable(&variable.name, |name| self.scope.iter().any(|(_, used)| used == name));
            let declaration = format!("{name}: {}", self.names.sorts[variable.of.0]);
            self.scope.push((id, name));
            declaration
        };
        variables.iter().map(declare).collect()
    }

    fn term(&self, term: Term) -> &str {
        match term {
            Term::Object(object) => &self.names.objects[object.0],
            Term::Variable(id) => &self.scope.iter().rfind(|(bound, _)| *bound == id).expect("variables are bound").1,
        }
    }

    fn atom(&self, atom: &Atom) -> String {
        let arguments: Vec<&str> = atom.arguments.iter().map(|&term| self.term(term)).collect();
        call(&self.names.symbols[atom.symbol.0], &arguments)
    }

    fn each(&mut self, operands: &[Expr], least: Level) -> Vec<String> {
        operands.iter().map(|operand| self.expr(operand, least)).collect()
    }

    /// In parentheses if it holds together less tightly than `least`.
    fn expr(&mut self, expr: &Expr, least: Level) -> String {
        let (text, level) = match expr {
            Expr::Number(numeral) => {
                (numeral.clone(), if numeral.starts_with('-') { Level::Sum } else { Level::Primary })
            }
            Expr::Atom(atom) => (self.atom(atom), Level::Primary),
            Expr::Same(left, right) => self.equation(*left, *right, true),
            Expr::Apply(operator, operands) => self.operation(*operator, operands),
            Expr::Bind(quantifier, variables, body) => {
                let outer = self.scope.len();
                let word = if *quantifier == Quantifier::Forall { "forall" } else { "exists" };
                let text = format!("{word} {}. {}", self.bind(variables).join(", "), self.expr(body, Level::Open));
                self.scope.truncate(outer);
                (text, Level::Open)
            }
        };
        if level < least { format!("({text})") } else { text }
    }

    /// Comparing terms of unrelated sorts would be a sort error, so an equation that types decide is written as its value.
    fn equation(&self, left: Term, right: Term, equal: bool) -> (String, Level) {
        match self.task.same(left, right) {
            Expr::Same(..) => (
                format!("{} {} {}", self.term(left), if equal { "=" } else { "!=" }, self.term(right)),
                Level::Comparison,
            ),
            decided => (((decided == TRUE) == equal).to_string(), Level::Primary),
        }
    }

    fn operation(&mut self, operator: Operator, operands: &[Expr]) -> (String, Level) {
        let (sign, level, least) = match (operator, operands) {
            (Operator::And | Operator::Or, []) => return ((operator == Operator::And).to_string(), Level::Primary),
            (Operator::Not, [Expr::Same(left, right)]) => return self.equation(*left, *right, false),
            (Operator::Not, [Expr::Apply(Operator::Compare("="), sides)]) => {
                return self.operation(Operator::Compare("!="), sides);
            }
            (Operator::Not, _) => return (format!("not {}", self.expr(&operands[0], Level::Primary)), Level::Negation),
            (Operator::OneOf, _) => return (call("oneof", &self.each(operands, Level::Open)), Level::Primary),
            (Operator::OnlyIf, _) => {
                let (condition, amount) =
                    (self.expr(&operands[0], Level::Implication), self.expr(&operands[1], Level::Sum));
                return (format!("if {condition} then {amount} else 0"), Level::Open);
            }
            (Operator::Subtract, [only]) => return (format!("-{}", self.expr(only, Level::Primary)), Level::Sum),
            (Operator::Add, _) => return (self.sum(operands), Level::Sum),
            (Operator::And, _) => ("and", Level::Conjunction, Level::Negation),
            (Operator::Or, _) => ("or", Level::Disjunction, Level::Negation),
            (Operator::Imply, _) => ("->", Level::Implication, Level::Disjunction),
            (Operator::Compare(sign), _) => (sign, Level::Comparison, Level::Sum),
            (Operator::Subtract, _) => ("-", Level::Sum, Level::Product),
            (Operator::Multiply, _) => ("*", Level::Product, Level::Primary),
            (Operator::Divide, _) => ("/", Level::Product, Level::Primary),
        };
        (self.each(operands, least).join(&format!(" {sign} ")), level)
    }

    fn sum(&mut self, summands: &[Expr]) -> String {
        let mut text = self.expr(&summands[0], Level::Sum);
        for summand in &summands[1..] {
            let (sign, operand) = match summand {
                Expr::Apply(Operator::Subtract, negated) if negated.len() == 1 => (" - ", &negated[0]),
                _ => (" + ", summand),
            };
            text.extend([sign, &self.expr(operand, Level::Product)]);
        }
        text
    }
}
