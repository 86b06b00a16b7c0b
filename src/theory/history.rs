//! Checking histories.

use std::sync::Arc;

use super::{Act, Action, Checker};
use crate::logic::{Args, Change, Op, Signature, SortId, SymbolId, Term};
use crate::syntax::ast::{self, Call, Expr};

/// A checked history.
#[derive(Clone, Debug, Default)]
pub struct Record {
    /// The readings before any step.
    pub initially: Observation,
    pub steps: Vec<Step>,
}

/// An action that was done, and what was seen after it. The arguments are read before the action.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Step {
    pub act: Act,
    pub seen: Observation,
}

/// What became known in one situation. All its terms are constants.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Observation {
    /// The result of the sensing action that led to the situation.
    pub result: Option<Term>,
    pub readings: Vec<Reading>,
    /// Whether the action failed. The step then passes as one of no action at all.
    pub failed: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Reading {
    pub sensor: SymbolId,
    pub args: Args,
    pub value: Term,
}

impl Reading {
    /// Whether it is of a continuous fluent or a rate. After a step, it then takes the place of the predicted value.
    pub fn is_correction(&self, signature: &Signature) -> bool {
        signature.symbol(self.sensor).change != Change::Sensor && signature.clock != Some(self.sensor)
    }
}

impl Checker<'_> {
    pub fn history(&mut self, steps: &[ast::Step], actions: &[Action]) -> Option<Record> {
        let is_init = |step: &ast::Step| step.action.name.text == "init" && self.names.callees.get("init").is_none();
        let opening = steps.iter().take_while(|step| is_init(step)).count();
        let misplaced = steps[opening..].iter().find(|step| is_init(step));
        let is_malformed = |init: &&ast::Step| init.failed || init.result.is_some() || !init.action.args.is_empty();
        let malformed = steps[..opening].iter().find(is_malformed);
        if let Some(init) = misplaced.or(malformed) {
            return self.fail(init.action.span, "`init` comes before every step, and takes only `with` and readings");
        }
        let readings = self.each(steps[..opening].iter().flat_map(|init| &init.readings), Checker::reading);
        let steps = self.each(&steps[opening..], |checker, step| checker.step(step, actions));
        Some(Record { initially: Observation { readings: readings?, ..Default::default() }, steps: steps? })
    }

    fn step(&mut self, step: &ast::Step, actions: &[Action]) -> Option<Step> {
        if self.is_saturated() {
            return None;
        }
        if let Some(wait) = &step.wait {
            if let Some(result) = &step.result {
                return self.fail(result.span, "a wait senses nothing");
            }
            let (act, readings) = (self.wait_step(wait), self.each(&step.readings, Checker::reading));
            return Some(Step { act: act?, seen: Observation { readings: readings?, ..Default::default() } });
        }
        let action = self.action(&step.action.name)?;
        let declared = &actions[action.index()];
        let args = self.arguments(&step.action, &declared.sorts);
        let result = match (&step.result, declared.senses) {
            (None, _) => None,
            (Some(result), _) if step.failed => return self.fail(result.span, "an action that failed has no result"),
            (Some(result), None) => return self.fail(result.span, format!("`{}` senses nothing", declared.name)),
            (Some(result), Some(sensed)) => {
                let value = self.constant(result)?;
                self.equation((sensed, result.span), (value, result.span))?;
                Some(value)
            }
        };
        let readings = self.each(&step.readings, Checker::reading)?;
        Some(Step {
            act: Act { action, args: args?.into() },
            seen: Observation { result, readings, failed: step.failed },
        })
    }

    fn reading(&mut self, (call, value): &(Call, Expr)) -> Option<Reading> {
        let clock =
            self.terms.signature().clock.filter(|&clock| self.terms.signature().symbol(clock).name == call.name.text);
        let is_rate = self.is_rate(&call.name.text, call.args.len());
        let (sensor, call) = match is_rate {
            true => self.rate(call.args.first(), call.span)?,
            false => (clock.or_else(|| self.symbol(&call.name, "sensor"))?, call),
        };
        let signature = Arc::clone(self.terms.signature());
        let declared = signature.symbol(sensor);
        if declared.change != Change::Sensor && !signature.flows(sensor) && !is_rate {
            let help = "a fluent is learned through a `sensed` axiom, or from an action that `senses` it";
            return self.fail_with_help(call.span, format!("`{}` is not a sensor", declared.name), help);
        }
        self.arity(&call.name, call.span, call.args.len(), declared.parameters.len())?;
        let args =
            self.each(call.args.iter().zip(&declared.parameters), |checker, (arg, &sort)| checker.member(arg, sort));
        Some(Reading { sensor, value: self.member(value, declared.result)?, args: args?.into() })
    }

    fn constant(&mut self, expr: &Expr) -> Option<Term> {
        let term = self.expression(expr)?;
        match self.terms.op(term) {
            Op::Constant => Some(term),
            _ => self.fail(expr.span, "expected a value: `true`, `false`, a number or an object"),
        }
    }

    /// A constant that belongs to the sort.
    pub(super) fn member(&mut self, expr: &Expr, sort: SortId) -> Option<Term> {
        let value = self.constant(expr)?;
        self.fit((value, expr.span), sort)?;
        if self.terms.member(value, sort) == Term::FALSE {
            let sort = &self.terms.signature().sort(sort).name;
            return self.fail(expr.span, format!("{} lies outside the sort {sort}", self.terms.show(value)));
        }
        Some(value)
    }
}
