//! The least and greatest probability that a program comes to a target.

use num_traits::ToPrimitive;

use super::explore::{Explorer, Target};
use super::failures::Failure;
use crate::chance::bounds::{Bounds, Degree};
use crate::chance::mdp::{Aim, FAIL, GOAL, solve};
use crate::error::{Error, Result};
use crate::program::Interpreter;
use crate::projection::Situation;
use crate::theory::CodeId;

/// A process that may be infinite is first tried for being nearly whole at this size, and then at each fourfold.
const FIRST_CUT: usize = 1 << 14;
/// A program that has taken this many forms may take endlessly many.
const MANY_PROGRAMS: usize = 1 << 12;

/// Also gives the likeliest failures, if it `explains`. A precision of 0 insists on exact values.
pub fn reach(
    interpreter: &mut Interpreter,
    (code, initial): (CodeId, Situation),
    target: Target,
    precision: f64,
    explains: bool,
) -> Result<(Degree, Vec<Failure>)> {
    interpreter.refuse_draws_in_search(code)?;
    let (program, programs) = (interpreter.start(code), interpreter.program_count());
    if interpreter.asks_known(program) {
        return Err(Error::message(
            "`known` in a program is not supported by `probability`, whose choices see the whole state",
        ));
    }
    let (mut deadline, mut cut) =
        (interpreter.projector.deadline().clone(), if precision > 0.0 { FIRST_CUT } else { usize::MAX });
    let mut explorer = Explorer::new(interpreter, program, initial, target);
    let may_be_infinite = |explorer: &Explorer| {
        let signature = explorer.interpreter.projector.terms.signature();
        explorer.interpreter.program_count() > programs + MANY_PROGRAMS
            || explorer
                .focus
                .tracked
                .iter()
                .any(|atom| signature.sort(signature.symbol(atom.0).result).size().is_none())
    };
    let precision = loop {
        explorer.explore(|explorer| {
            explorer.mdp.node_count() >= cut && explorer.mdp.node_count().is_power_of_two() && may_be_infinite(explorer)
        })?;
        if explorer.is_whole() {
            break precision;
        }
        // What is left out may count for or against, so it must be unlikely whatever is chosen.
        let beyond = solve(&explorer.mdp, Aim::Greatest, [FAIL, GOAL], precision / 4.0, &mut deadline)?.root.high;
        if beyond.to_f64().is_some_and(|beyond| beyond <= precision / 2.0) {
            break precision / 2.0;
        }
        cut = 4 * explorer.mdp.node_count();
    };
    let (mdp, is_whole) = (&explorer.mdp, explorer.is_whole());
    let least = solve(mdp, Aim::Least, [GOAL, FAIL], precision, &mut deadline)?;
    let greatest = match is_whole && mdp.nodes().all(|node| mdp.choices(node).len() <= 1) {
        true => least.root.clone(),
        false => solve(mdp, Aim::Greatest, [GOAL, GOAL], precision, &mut deadline)?.root,
    };
    let (is_exact, bounds) =
        (least.root.is_point() && greatest.is_point(), Bounds { low: least.root.low, high: greatest.high });
    let failures = if explains { explorer.failures(&least.estimates)? } else { Vec::new() };
    let unweighed = if bounds.is_point() { Vec::new() } else { explorer.unweighed() };
    Ok((Degree { is_exact: bounds.is_point() || (is_exact && is_whole), bounds, unweighed }, failures))
}
