//! Gives everything in a task a legal name of its own in the theory.

use rustc_hash::{FxHashMap, FxHashSet};

use super::expr::{Expr, Term};
use super::task::Task;

/// The language's keywords and built-in names, and the names that the translation or its users will define.
const RESERVED: &str = "Bool Int Real abs action and catch choose closed concurrent deadlock def did div effect else \
    exists exogenous failed fair false final fluent forall goal if include init initially invariant main max min mod \
    next not object of oneof or over pick poss prioritized proc property recover repeat rigid running search sensed \
    senses sensor sort spawn test then true try unknown volatile when where while with without always AG AF AX AU EG \
    EF EX EU";

/// Indexed like the task's own tables.
pub struct Names {
    pub actions: Vec<String>,
    pub objects: Vec<String>,
    pub symbols: Vec<String>,
    pub sorts: Vec<String>,
    /// What each name that had to change beyond its punctuation stands for, and its new form.
    pub changed: Vec<(String, String)>,
    /// The names that a variable must not hide.
    protected: FxHashSet<String>,
}

fn identifier(name: &str) -> String {
    let plain: String = name.chars().map(|letter| if letter.is_alphanumeric() { letter } else { '_' }).collect();
    if plain.starts_with(char::is_alphabetic) { plain } else { format!("x{plain}") }
}

/// `fast-truck` becomes `FastTruck`.
fn sort_identifier(name: &str) -> String {
    let plain = identifier(name);
    let words = plain.split('_').map(str::chars);
    identifier(
        &words
            .flat_map(|mut word| word.next().into_iter().flat_map(char::to_uppercase).chain(word))
            .collect::<String>(),
    )
}

/// The `attempt`th choice for a name: `x`, `x_`, `x_2`, `x_3` and so on.
fn variant(plain: &str, attempt: usize) -> String {
    match attempt {
        0 => plain.to_owned(),
        1 => format!("{plain}_"),
        _ => format!("{plain}_{attempt}"),
    }
}

impl Names {
    pub fn new(task: &Task) -> Names {
        let labels: Vec<String> = task.types.ids().map(|id| task.types.label(id)).collect();
        let originals: Vec<(&str, &str)> = (task.actions.iter().map(|action| ("action", action.name.as_str())))
            .chain(task.types.object_names().map(|name| ("object", name)))
            .chain(task.symbols.iter().map(|symbol| ("symbol", symbol.name.as_str())))
            .chain(labels.iter().map(|label| ("type", label.as_str())))
            .collect();
        let mut chosen: Vec<String> = originals
            .iter()
            .map(|&(kind, name)| if kind == "type" { sort_identifier(name) } else { identifier(name) })
            .collect();

        let reserved = RESERVED.split_whitespace().map(str::to_owned);
        let mut taken: FxHashSet<String> = reserved.clone().collect();
        // A name that is legal as written comes before one that is only made to look like it.
        let mut order: Vec<usize> = (0..chosen.len()).collect();
        order.sort_by_key(|&index| chosen[index] != originals[index].1);
        order.retain(|&index| !taken.insert(chosen[index].clone()));
        let mut attempts: FxHashMap<String, usize> = FxHashMap::default();
        let mut changed = Vec::new();
        for index in order {
            let attempt = attempts.entry(chosen[index].clone()).or_default();
            while !taken.insert(variant(&chosen[index], *attempt)) {
                *attempt += 1;
            }
            chosen[index] = variant(&chosen[index], *attempt);
            let (kind, name) = originals[index];
            changed.push((format!("{kind} {name}"), chosen[index].clone()));
        }

        let sorts = chosen.split_off(chosen.len() - labels.len());
        let symbols = chosen.split_off(chosen.len() - task.symbols.len());
        let objects = chosen.split_off(task.actions.len());
        let mut protected: FxHashSet<String> = reserved.chain(symbols.iter().chain(&sorts).cloned()).collect();
        for term in mentioned_terms(task) {
            if let Term::Object(object) = term {
                protected.insert(objects[object.0].clone());
            }
        }
        Names { actions: chosen, objects, symbols, sorts, changed, protected }
    }

    /// A name for a variable, given the test for names that other variables have there.
    pub fn for_variable(&self, name: &str, in_use: impl Fn(&str) -> bool) -> String {
        let plain = identifier(name);
        let mut choices = (0..).map(|attempt| variant(&plain, attempt));
        choices.find(|choice| !self.protected.contains(choice) && !in_use(choice)).expect("the choices never end")
    }
}

/// The terms that appear where variables are in scope.
fn mentioned_terms(task: &Task) -> FxHashSet<Term> {
    let mut terms: FxHashSet<Term> = task.effects().flat_map(|effect| &effect.target.arguments).copied().collect();
    for expr in task.expressions() {
        expr.visit(&mut |part| match part {
            Expr::Atom(atom) => terms.extend(&atom.arguments),
            Expr::Same(left, right) => terms.extend([left, right]),
            _ => {}
        });
    }
    terms
}
