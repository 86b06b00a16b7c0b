//! PDDL's formulas and numeric expressions, with their names resolved.

use super::types::ObjectId;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct VariableId(pub usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SymbolId(pub usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Term {
    Variable(VariableId),
    Object(ObjectId),
}

/// Terms to put in the place of variables.
pub type Binding = [(VariableId, Term)];

impl Term {
    fn substitute(self, binding: &Binding) -> Term {
        binding.iter().find(|&&(variable, _)| self == Term::Variable(variable)).map_or(self, |&(_, term)| term)
    }
}

/// A predicate or a function, with its arguments.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Atom {
    pub symbol: SymbolId,
    pub arguments: Vec<Term>,
}

impl Atom {
    pub fn substitute(&self, binding: &Binding) -> Atom {
        Atom { symbol: self.symbol, arguments: self.arguments.iter().map(|term| term.substitute(binding)).collect() }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    And,
    Or,
    Not,
    Imply,
    OneOf,
    /// Of numbers. Holds the sign, which PDDL and theories write alike.
    Compare(&'static str),
    Add,
    /// Negates a single operand.
    Subtract,
    Multiply,
    Divide,
    /// The second operand if the first holds, and otherwise zero.
    OnlyIf,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Quantifier {
    Forall,
    Exists,
}

impl Quantifier {
    /// Its value over no objects.
    pub fn neutral(self) -> Expr {
        if self == Quantifier::Forall { TRUE } else { FALSE }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Expr {
    /// A decimal numeral in its shortest form.
    Number(String),
    Atom(Atom),
    Same(Term, Term),
    Apply(Operator, Vec<Expr>),
    Bind(Quantifier, Vec<VariableId>, Box<Expr>),
}

pub const TRUE: Expr = Expr::Apply(Operator::And, Vec::new());
pub const FALSE: Expr = Expr::Apply(Operator::Or, Vec::new());

impl Expr {
    pub fn and(operands: impl IntoIterator<Item = Expr>) -> Expr {
        Expr::connect(Operator::And, FALSE, operands)
    }

    pub fn or(operands: impl IntoIterator<Item = Expr>) -> Expr {
        Expr::connect(Operator::Or, TRUE, operands)
    }

    fn connect(operator: Operator, decisive: Expr, operands: impl IntoIterator<Item = Expr>) -> Expr {
        let mut flat = indexmap::IndexSet::new();
        for operand in operands {
            match operand {
                _ if operand == decisive => return decisive,
                Expr::Apply(inner, operands) if inner == operator => flat.extend(operands),
                _ => _ = flat.insert(operand),
            }
        }
        match <[Expr; 1]>::try_from(Vec::from_iter(flat)) {
            Ok([only]) => only,
            Err(operands) => Expr::Apply(operator, operands),
        }
    }

    pub fn negated(self) -> Expr {
        match self {
            _ if self == TRUE => FALSE,
            _ if self == FALSE => TRUE,
            Expr::Apply(Operator::Not, mut operand) => operand.remove(0),
            _ => Expr::Apply(Operator::Not, vec![self]),
        }
    }

    pub fn implies(self, conclusion: Expr) -> Expr {
        if [&self, &conclusion].into_iter().any(|side| *side == TRUE || *side == FALSE) {
            return Expr::or([self.negated(), conclusion]);
        }
        Expr::Apply(Operator::Imply, vec![self, conclusion])
    }

    pub fn bind(quantifier: Quantifier, variables: Vec<VariableId>, body: Expr) -> Expr {
        if variables.is_empty() || body == quantifier.neutral() {
            body
        } else {
            Expr::Bind(quantifier, variables, Box::new(body))
        }
    }

    pub fn conjuncts(&self) -> &[Expr] {
        match self {
            Expr::Apply(Operator::And, operands) => operands,
            _ => std::slice::from_ref(self),
        }
    }

    /// Calls `visitor` on the expression and on all its parts.
    pub fn visit<'e>(&'e self, visitor: &mut impl FnMut(&'e Expr)) {
        visitor(self);
        match self {
            Expr::Number(_) | Expr::Atom(_) | Expr::Same(..) => {}
            Expr::Apply(_, operands) => operands.iter().for_each(|operand| operand.visit(visitor)),
            Expr::Bind(_, _, body) => body.visit(visitor),
        }
    }

    pub fn atoms(&self) -> Vec<&Atom> {
        let mut atoms = Vec::new();
        self.visit(&mut |part| {
            if let Expr::Atom(atom) = part {
                atoms.push(atom);
            }
        });
        atoms
    }

    /// Nothing is captured, because each binder in a task has variables of its own.
    pub fn substitute(&self, binding: &Binding) -> Expr {
        match self {
            Expr::Number(_) => self.clone(),
            Expr::Atom(atom) => Expr::Atom(atom.substitute(binding)),
            Expr::Same(left, right) => Expr::Same(left.substitute(binding), right.substitute(binding)),
            Expr::Apply(operator, operands) => {
                Expr::Apply(*operator, operands.iter().map(|operand| operand.substitute(binding)).collect())
            }
            Expr::Bind(quantifier, variables, body) => {
                Expr::Bind(*quantifier, variables.clone(), Box::new(body.substitute(binding)))
            }
        }
    }
}
