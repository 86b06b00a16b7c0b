//! Reads actions: parameters, preconditions, effects and observations. A `:sensor` is an action that only observes.

use super::declarations::name;
use super::formula::operands;
use super::{Namespace, Reader, refused_feature};
use crate::error::Result;
use crate::import::pddl::expr::{Atom, Expr, FALSE, Operator, TRUE, VariableId};
use crate::import::pddl::sexp::Sexp;
use crate::import::pddl::task::{Action, Change, Effect, SymbolKind};

const KEYS: &str = "`:parameters`, `:precondition`, `:effect` or `:observe`";
const SENSOR_KEYS: &str = "`:parameters`, `:condition` or `:sense`";

impl Reader {
    pub(super) fn action(&mut self, section: &Sexp, items: &[Sexp]) -> Result<()> {
        let (title, rest) = items.split_first().ok_or_else(|| section.expected("an action's name"))?;
        let mut action = Action {
            name: name(title, "an action's name")?.to_owned(),
            place: title.place(),
            parameters: Vec::new(),
            precondition: TRUE,
            effects: Vec::new(),
            observations: Vec::new(),
            rewards: Vec::new(),
        };
        let is_sensor = matches!(section.form(), Some((":sensor", _)));
        let keys = if is_sensor { SENSOR_KEYS } else { KEYS };
        let is_key = |item: &Sexp| item.word().is_some_and(|word| word.starts_with(':'));
        let mut parts: Vec<&[Sexp]> = rest.chunk_by(|_, next| !is_key(next)).collect();
        parts.sort_by_key(|part| part[0].word() != Some(":parameters"));
        for part in parts {
            let (key, values) = (&part[0], &part[1..]);
            let word = match key.word().unwrap_or_default() {
                ":condition" if is_sensor => ":precondition",
                ":sense" if is_sensor => ":observe",
                word if is_sensor && word != ":parameters" => return Err(key.expected(keys)),
                word => word,
            };
            match (word, values) {
                (":parameters" | ":precondition" | ":effect", []) => {}
                (":parameters" | ":precondition" | ":effect", [_, extra, ..]) => return Err(extra.expected(keys)),
                (":parameters", [list]) => {
                    let list = list.list().ok_or_else(|| list.expected("parameters in parentheses"))?;
                    self.scope = self.variables(list)?;
                    action.parameters.clone_from(&self.scope);
                }
                (":precondition", [formula]) => {
                    action.precondition = Expr::and([action.precondition, self.formula(formula)?]);
                }
                (":effect", [effect]) => self.effect(effect, &[], &TRUE, &mut action.effects)?,
                (":observe", _) => {
                    values.iter().try_for_each(|seen| self.observation(seen, &mut action.observations))?
                }
                (other, _) => {
                    return Err(refused_feature(other).map_or_else(|| key.expected(KEYS), |it| key.unsupported(&it)));
                }
            }
        }
        self.scope.clear();
        action.effects.retain(|effect| !self.task.are_vacuous(&effect.variables));
        if self.task.are_vacuous(&action.parameters) {
            action = Action { precondition: FALSE, effects: Vec::new(), observations: Vec::new(), ..action };
        }
        self.task.actions.push(action);
        Ok(())
    }

    /// `(and a b)` observes each of its parts.
    fn observation(&mut self, item: &Sexp, observations: &mut Vec<Expr>) -> Result<()> {
        match self.compound(item) {
            Some(("and", parts)) => return parts.iter().try_for_each(|part| self.observation(part, observations)),
            Some(("probabilistic", parts)) => observations.push(self.noisy_observation(item, parts)?),
            Some(_) if self.is_atom(Namespace::Functions, item) => {
                return Err(item.unsupported("observations of numbers"));
            }
            _ if item.is_empty_list() => {}
            _ => observations.push(self.formula(item)?),
        }
        Ok(())
    }

    pub(super) fn effect(
        &mut self,
        item: &Sexp,
        variables: &[VariableId],
        condition: &Expr,
        all: &mut Vec<Effect>,
    ) -> Result<()> {
        let (target, change) = match self.compound(item) {
            _ if item.is_empty_list() => return Ok(()),
            Some(("and", parts)) => {
                return parts.iter().try_for_each(|part| self.effect(part, variables, condition, all));
            }
            Some(("forall", _)) => {
                let (inner, body) = self.binder(item)?;
                return self
                    .within(&inner, |reader| reader.effect(body, &[variables, &inner].concat(), condition, all));
            }
            Some(("when", _)) => {
                let [inner, body] = operands(item)?;
                let condition = Expr::and([condition.clone(), self.formula(inner)?]);
                return self.effect(body, variables, &condition, all);
            }
            Some(("probabilistic", parts)) => {
                return self.probabilistic_effect((item, parts), (variables, condition), all);
            }
            Some(("oneof", [])) => return Err(item.expected("`oneof` and at least one effect")),
            Some(("oneof", outcomes)) => return self.outcomes(outcomes, (variables, condition), all),
            Some((word @ ("or" | "unknown" | "exists"), _)) => {
                return Err(item.unsupported(&format!("nondeterministic effects (`{word}`)")));
            }
            Some((word @ ("assign" | "increase" | "decrease" | "scale-up" | "scale-down"), _)) => {
                let [target, operand] = operands(item)?;
                let (target, operand) = (self.atom(Namespace::Functions, target)?, self.number(operand)?);
                let scaled = |by, factor| Change::Scale(Expr::Apply(by, vec![Expr::Atom(target.clone()), factor]));
                let change = match word {
                    "assign" => Change::Assign(operand),
                    "increase" => Change::Increase(operand),
                    "decrease" => Change::Increase(Expr::Apply(Operator::Subtract, vec![operand])),
                    "scale-up" => scaled(Operator::Multiply, operand),
                    _ => scaled(Operator::Divide, operand),
                };
                (target, change)
            }
            Some(("not", _)) => (self.basic_atom(&operands::<1>(item)?[0])?, Change::Delete),
            _ => (self.basic_atom(item)?, Change::Add),
        };
        all.push(Effect { variables: variables.to_vec(), condition: condition.clone(), target, change });
        Ok(())
    }

    /// An atom whose predicate is not derived.
    pub(super) fn basic_atom(&mut self, item: &Sexp) -> Result<Atom> {
        if let Some((
            "and" | "or" | "not" | "imply" | "forall" | "exists" | "when" | "=" | "<" | "<=" | ">" | ">=",
            _,
        )) = self.compound(item)
        {
            return Err(item.expected("a predicate and its arguments"));
        }
        let atom = self.atom(Namespace::Predicates, item)?;
        let symbol = &self.task.symbols[atom.symbol.0];
        let what = if self.type_tested_by(item).is_some() { "a type" } else { "derived" };
        if symbol.kind != SymbolKind::Predicate {
            return Err(item.error(format!("`{}` is {what}, so it cannot be set", symbol.name)));
        }
        Ok(atom)
    }
}
