//! A domain and a problem taken together, with their names resolved.

use indexmap::{IndexMap, IndexSet};

use super::expr::{Atom, Binding, Expr, FALSE, Quantifier, SymbolId, TRUE, Term, VariableId};
use super::types::{TypeId, Types};
use crate::source::Place;

pub struct Task {
    pub domain: String,
    pub problem: String,
    pub types: Types,
    pub variables: Vec<Variable>,
    pub symbols: Vec<Symbol>,
    pub actions: Vec<Action>,
    pub init: Init,
    pub goal: Expr,
    pub metric: Option<Metric>,
    /// What a user should know about how the files were understood.
    pub notes: Vec<String>,
}

pub struct Metric {
    /// The functions that it mentions.
    pub functions: Vec<SymbolId>,
    pub objective: Objective,
}

pub enum Objective {
    /// `minimize (total-time)`.
    FewestActions,
    Minimize(Expr),
    /// It cannot be told as the costs of actions.
    Other,
}

#[derive(Clone)]
pub struct Variable {
    /// Without the `?`.
    pub name: String,
    pub of: TypeId,
}

pub struct Symbol {
    pub name: String,
    pub parameters: Vec<VariableId>,
    pub kind: SymbolKind,
}

#[derive(PartialEq)]
pub enum SymbolKind {
    Predicate,
    Function,
    /// A predicate with no law, which selects among the outcomes of a `oneof` effect.
    Outcome,
    /// A predicate that holds with this probability, and selects among the outcomes of `probabilistic`.
    Coin(String),
    /// A derived predicate, with its definition.
    Derived(Expr),
    /// A function that served only to count costs. The theory leaves it out.
    Cost,
    /// A function that only rewards read.
    Price,
}

pub struct Action {
    pub name: String,
    pub place: Place,
    pub parameters: Vec<VariableId>,
    pub precondition: Expr,
    pub effects: Vec<Effect>,
    pub observations: Vec<Expr>,
    /// They add up to what it takes off the metric.
    pub rewards: Vec<Expr>,
}

/// For all values of `variables` for which `condition` holds, `change` happens to `target`.
#[derive(Clone)]
pub struct Effect {
    pub variables: Vec<VariableId>,
    pub condition: Expr,
    pub target: Atom,
    pub change: Change,
}

#[derive(Clone)]
pub enum Change {
    Add,
    Delete,
    Assign(Expr),
    /// By `scale-up` or `scale-down`. Holds the new value.
    Scale(Expr),
    /// A decrease is an increase by the negation.
    Increase(Expr),
}

impl Effect {
    pub fn operand(&self) -> Option<&Expr> {
        match &self.change {
            Change::Add | Change::Delete => None,
            Change::Assign(operand) | Change::Scale(operand) | Change::Increase(operand) => Some(operand),
        }
    }

    /// The effect for these values of some of its variables.
    pub fn instance(&self, binding: &Binding) -> Effect {
        let is_free = |variable: &VariableId| binding.iter().all(|(bound, _)| bound != variable);
        Effect {
            variables: self.variables.iter().copied().filter(is_free).collect(),
            condition: self.condition.substitute(binding),
            target: self.target.substitute(binding),
            change: match &self.change {
                Change::Add | Change::Delete => self.change.clone(),
                Change::Assign(value) => Change::Assign(value.substitute(binding)),
                Change::Scale(value) => Change::Scale(value.substitute(binding)),
                Change::Increase(amount) => Change::Increase(amount.substitute(binding)),
            },
        }
    }

    /// That `claim` holds wherever the effect happens.
    pub fn requires(&self, claim: Expr) -> Expr {
        Expr::bind(Quantifier::Forall, self.variables.clone(), self.condition.clone().implies(claim))
    }
}

/// The initial state. Atoms that are neither facts nor open are false.
#[derive(Default)]
pub struct Init {
    pub facts: IndexSet<Atom>,
    pub open: IndexSet<Atom>,
    pub constraints: IndexSet<Expr>,
    /// Numerals. A function has no value where it is given none.
    pub values: IndexMap<Atom, String>,
}

impl Task {
    pub fn new_variable(&mut self, variable: Variable) -> VariableId {
        self.variables.push(variable);
        VariableId(self.variables.len() - 1)
    }

    pub fn type_of(&self, variable: VariableId) -> TypeId {
        self.variables[variable.0].of
    }

    /// Whether some of the variables have a type with no objects, so that there is nothing to range over.
    pub fn are_vacuous(&self, variables: &[VariableId]) -> bool {
        variables.iter().any(|&variable| self.types[self.type_of(variable)].members.is_empty())
    }

    pub fn effects(&self) -> impl Iterator<Item = &Effect> {
        self.actions.iter().flat_map(|action| &action.effects)
    }

    /// The formulas and expressions that are evaluated as the task runs.
    pub fn expressions(&self) -> impl Iterator<Item = &Expr> {
        let definitions = self.symbols.iter().filter_map(|symbol| match &symbol.kind {
            SymbolKind::Derived(definition) => Some(definition),
            _ => None,
        });
        let of_actions =
            self.actions.iter().flat_map(|action| action.observations.iter().chain([&action.precondition]));
        let of_effects = self.effects().flat_map(|effect| effect.operand().into_iter().chain([&effect.condition]));
        definitions.chain(of_actions).chain(of_effects).chain([&self.goal])
    }

    /// That two terms are equal, decided where their types suffice.
    pub fn same(&self, left: Term, right: Term) -> Expr {
        let members = |variable| &self.types[self.type_of(variable)].members;
        let may_be = match (left, right) {
            _ if left == right => return TRUE,
            (Term::Object(_), Term::Object(_)) => false,
            (Term::Variable(one), Term::Variable(other)) => !members(one).is_disjoint(members(other)),
            (Term::Variable(variable), Term::Object(object)) | (Term::Object(object), Term::Variable(variable)) => {
                members(variable).contains(&object)
            }
        };
        if may_be { Expr::Same(left, right) } else { FALSE }
    }

    /// Whether every value of `term` has the type `of`.
    pub fn always_has_type(&self, term: Term, of: TypeId) -> bool {
        match term {
            Term::Object(object) => self.types[of].members.contains(&object),
            Term::Variable(variable) => self.types.includes(of, self.type_of(variable)),
        }
    }

    /// That `term` has the type `of`.
    pub fn has_type(&mut self, term: Term, of: TypeId) -> Expr {
        if self.always_has_type(term, of) {
            return TRUE;
        }
        let witness = self.new_variable(Variable { name: "some".to_owned(), of });
        Expr::bind(Quantifier::Exists, vec![witness], self.same(Term::Variable(witness), term))
    }

    /// Matches `pattern` against `terms`: the values that this gives to `variables`, and the condition on which
    /// the two then agree.
    pub fn matching(
        &mut self,
        variables: &[VariableId],
        pattern: &[Term],
        terms: &[Term],
    ) -> (Vec<(VariableId, Term)>, Expr) {
        let mut binding: Vec<(VariableId, Term)> = Vec::new();
        let mut conditions = Vec::new();
        for (&expected, &term) in pattern.iter().zip(terms) {
            conditions.push(match expected {
                Term::Variable(variable) if variables.contains(&variable) => {
                    match binding.iter().find(|(bound, _)| *bound == variable) {
                        Some(&(_, earlier)) => self.same(earlier, term),
                        None => {
                            binding.push((variable, term));
                            self.has_type(term, self.type_of(variable))
                        }
                    }
                }
                _ => self.same(expected, term),
            });
        }
        (binding, Expr::and(conditions))
    }
}
