//! Spells out PDDL's rule for undefined numbers: no action may compute with one, and no comparison of one holds.

use indexmap::IndexMap;

use super::expr::{Atom, Expr, Operator, SymbolId, TRUE};
use super::task::{Change, Effect, Symbol, SymbolKind, Task};

/// For each function that lacks some initial value, the predicate that says where it has one.
struct Companions(IndexMap<SymbolId, SymbolId>);

/// `total_cost` counts as defined whatever `:init` says.
pub fn guard(task: &mut Task, total_cost: Option<SymbolId>) {
    let companions = Companions::declare(task, total_cost);
    task.goal = companions.guarded(&task.goal, true);
    for symbol in &mut task.symbols {
        if let SymbolKind::Derived(definition) = &mut symbol.kind {
            *definition = companions.guarded(definition, true);
        }
    }
    for action in &mut task.actions {
        let mut requirements = vec![companions.guarded(&action.precondition, true)];
        let mut now_defined = Vec::new();
        for effect in &mut action.effects {
            effect.condition = companions.guarded(&effect.condition, true);
            requirements.extend(effect.operand().map(|operand| effect.requires(companions.defined(operand))));
            match (companions.of(&effect.target), &effect.change) {
                (Some(target), Change::Increase(_)) => requirements.push(effect.requires(Expr::Atom(target))),
                (Some(target), _) => now_defined.push(Effect { target, change: Change::Add, ..effect.clone() }),
                (None, _) => {}
            }
        }
        action.precondition = Expr::and(requirements);
        action.effects.extend(now_defined);
        action.observations.iter_mut().for_each(|seen| *seen = companions.guarded(seen, true));
    }
}

impl Companions {
    fn declare(task: &mut Task, total_cost: Option<SymbolId>) -> Companions {
        let mut given = vec![0; task.symbols.len()];
        task.init.values.keys().for_each(|atom| given[atom.symbol.0] += 1);
        let mut companions = Companions(IndexMap::new());
        for (index, given) in given.into_iter().enumerate() {
            let Symbol { name, parameters, kind } = &task.symbols[index];
            let sizes = parameters.iter().map(|&parameter| task.types[task.type_of(parameter)].members.len());
            if *kind == SymbolKind::Function
                && given < sizes.fold(1, usize::saturating_mul)
                && total_cost != Some(SymbolId(index))
            {
                companions.0.insert(SymbolId(index), SymbolId(task.symbols.len()));
                let (name, parameters) = (format!("{name}-defined"), parameters.clone());
                task.symbols.push(Symbol { name, parameters, kind: SymbolKind::Predicate });
            }
        }
        task.init.facts.extend(task.init.values.keys().filter_map(|atom| companions.of(atom)));
        companions
    }

    fn of(&self, atom: &Atom) -> Option<Atom> {
        self.0.get(&atom.symbol).map(|&symbol| Atom { symbol, arguments: atom.arguments.clone() })
    }

    /// That a numeric expression, or both sides of a comparison, have a value.
    fn defined(&self, expr: &Expr) -> Expr {
        match expr {
            Expr::Atom(atom) => self.of(atom).map_or(TRUE, Expr::Atom),
            Expr::Apply(operator, operands) => {
                let zero = Expr::Number("0".to_owned());
                let divisible = match (operator, &operands[..]) {
                    (Operator::Divide, [_, divisor]) if *divisor == zero || !matches!(divisor, Expr::Number(_)) => {
                        Expr::Apply(Operator::Compare("="), vec![divisor.clone(), zero]).negated()
                    }
                    _ => TRUE,
                };
                Expr::and(operands.iter().map(|operand| self.defined(operand)).chain([divisible]))
            }
            _ => TRUE,
        }
    }

    /// A comparison of undefined numbers counts against the whole formula, whether it is `wanted` true or false.
    fn guarded(&self, formula: &Expr, wanted: bool) -> Expr {
        match formula {
            Expr::Apply(Operator::Compare(_), _) if wanted => Expr::and([self.defined(formula), formula.clone()]),
            Expr::Apply(Operator::Compare(_), _) => self.defined(formula).implies(formula.clone()),
            Expr::Apply(operator, operands) => {
                let operands = operands.iter().enumerate().map(|(position, operand)| {
                    let negative = matches!(operator, Operator::Not | Operator::Imply) && position == 0;
                    self.guarded(operand, wanted != negative)
                });
                if *operator == Operator::And {
                    Expr::and(operands)
                } else {
                    Expr::Apply(*operator, operands.collect())
                }
            }
            Expr::Bind(quantifier, variables, body) => {
                Expr::bind(*quantifier, variables.clone(), self.guarded(body, wanted))
            }
            _ => formula.clone(),
        }
    }
}
