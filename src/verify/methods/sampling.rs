//! Looks for a counterexample in a few worlds: it fixes the unknown numbers, so that the configurations can be listed.
//!
//! It applies to every property, and finds deep counterexamples that depend on a parameter. It proves nothing.

use super::{Length, Method, Proposal, Turn, explicit};
use crate::error::Result;
use crate::logic::{Op, Term};
use crate::projection::Situation;
use crate::verify::ctl::Question;
use crate::verify::model::{Machine, Model};

const MAX_ATOMS: u128 = 64;

pub struct Sampling;

impl Method for Sampling {
    fn name(&self) -> &'static str {
        "sampling"
    }

    fn applies(&self, _: &Model, _: &Question) -> bool {
        true
    }

    fn attempt(&mut self, turn: &mut Turn) -> Result<Option<Proposal>> {
        turn.begin(Length::Short, "choosing a world");
        let sample = world(&mut turn.model.machine, &turn.question.states(), turn.progress.round)?;
        sample.map_or(Ok(None), |sample| explicit::list_from(turn, sample, Length::Short))
    }
}

/// The initial situation with values for its unknown numbers, which differ from round to round. `None` if it has none.
fn world(machine: &mut Machine, states: &[Term], round: u32) -> Result<Option<Situation>> {
    let terms = machine.terms();
    let parts = terms.subterms(states.iter().copied());
    // A bound in the property is often passed only where some number is as large.
    let bounds = parts.into_iter().flat_map(|part| terms.args(part)).filter_map(|arg| arg.as_small());
    let size = [0, 5 + bounds.map(i64::abs).max().unwrap_or(0), -4, 20][round as usize % 4];
    let (mut situation, mut count) = (machine.initial, 0);
    for symbol in machine.symbols() {
        let signature = std::sync::Arc::clone(machine.terms().signature());
        let declared = signature.symbol(symbol);
        let is_few = signature.tuple_count(&declared.parameters).is_some_and(|count| count <= MAX_ATOMS);
        if !machine.is_relevant(symbol) || !signature.sort(declared.result).ty.is_number() || !is_few {
            continue;
        }
        let projector = machine.projector();
        for args in projector.terms.tuples(&declared.parameters) {
            let atom = projector.read(situation, symbol, &args)?;
            if !matches!(projector.terms.op(atom), Op::Unknown(..)) {
                continue;
            }
            count += 1;
            let wished = projector.terms.int(count + size);
            let is_wished = projector.terms.eq(atom, wished);
            let value: Option<Term> = match projector.is_possible(situation.knowledge, is_wished)? {
                true => Some(wished),
                false => projector.some_value(situation.knowledge, atom)?,
            };
            if let Some(value) = value {
                situation = projector.suppose(situation, symbol, &args, value)?;
            }
        }
    }
    Ok((situation != machine.initial).then_some(situation))
}
