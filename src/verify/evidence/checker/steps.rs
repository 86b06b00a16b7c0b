//! The steps at a place, taken from Trans and Final afresh. The evidence only suggests where each may end.

use crate::error::Result;
use crate::logic::{Op, Term};
use crate::program::Program;
use crate::projection::{Bindings, Projector, Situation};
use crate::verify::evidence::{Place, PlaceId};
use crate::verify::model::{Control, Edge, Machine, Node};

pub struct Steps {
    pub node: Node,
    pub edges: Vec<Edge>,
    /// The condition for a step that is none of the edges.
    pub stray: Term,
}

impl Steps {
    pub fn at(machine: &mut Machine, control: Control, places: &[Place], from: PlaceId) -> Result<Steps> {
        let Place { location, situation, targets } = &places[from];
        let Some(mut targets) = targets.as_deref() else {
            return Ok(Steps { node: Node::default(), edges: Vec::new(), stray: Term::TRUE });
        };
        let moves = machine.moves(control, *location, *situation)?;
        let (mut edges, mut strays) = (Vec::new(), vec![Term::bool(!moves.is_complete)]);
        for (index, one) in moves.list.iter().enumerate() {
            machine.tick()?;
            let (own, later) = targets.split_at(targets.partition_point(|target| target.0 <= index));
            let step = Edge::of(machine, from, *situation, index, one)?;
            let mut unmatched = step.guard;
            for &(_, to) in own {
                if stands_for(machine, places[to].situation, step.after, Some(*situation))?
                    && let Some((fits, registers)) = arrival(machine, one.transition.next, step.after, &places[to])?
                {
                    let terms = machine.terms();
                    edges.push(Edge { to, guard: terms.and([unmatched, fits]), registers, ..step.clone() });
                    unmatched = terms.and_not(unmatched, fits);
                }
            }
            strays.push(machine.terms().and([unmatched, step.outcome]));
            targets = later;
        }
        let (labels, is_final, is_complete) = (moves.labels, Some(moves.is_final), moves.is_complete);
        let node = Node { labels, is_final, is_complete, ..Node::default() };
        Ok(Steps { node, edges, stray: machine.terms().or(strays) })
    }
}

pub fn is_start(machine: &mut Machine, place: &Place, initial: Situation) -> Result<bool> {
    Ok(place.location == machine.start && stands_for(machine, place.situation, initial, None)?)
}

/// Whether a place's situation has, for each symbol, the constant values of the actual one or none. `before` is a
/// place's situation too, so what is unchanged since then needs no second look.
fn stands_for(machine: &mut Machine, general: Situation, actual: Situation, before: Option<Situation>) -> Result<bool> {
    for symbol in machine.symbols() {
        let projector = machine.projector();
        let wanted = projector.fingerprint(general, symbol);
        let is_it = |projector: &Projector, other| projector.fingerprint(other, symbol) == wanted;
        if is_it(projector, actual) && before.is_some_and(|before| is_it(projector, before)) {
            continue;
        }
        let (mut symbolic, mut constant) = (actual, actual);
        projector.make_symbolic(&mut symbolic, symbol);
        if !is_it(projector, symbolic) {
            projector.keep_constants(&mut constant, symbol)?;
            if !is_it(projector, constant) {
                return Ok(false);
            }
        }
    }
    Ok(true)
}

/// The condition under which a remaining program is at the place's location, with the values of its registers.
fn arrival(machine: &mut Machine, next: Program, after: Situation, place: &Place) -> Result<Option<(Term, Bindings)>> {
    let (mut fits, mut registers) = (Vec::new(), Bindings::new());
    if next == place.location && machine.interpreter.is_ground(next) {
        return Ok(Some((Term::TRUE, registers)));
    } else if machine.shape(next) != machine.shape(place.location) {
        return Ok(None);
    }
    for (slot, value) in machine.values(place.location).into_iter().zip(machine.values(next)) {
        if let Op::Var(register) = machine.terms().op(slot)
            && machine.is_register(register)
            && registers.iter().all(|bound| bound.0 != register)
        {
            let terms = machine.terms();
            registers.push((register, value));
            fits.extend(terms.is_bounded(register).then(|| terms.member(value, terms.var_sort(register))));
        }
        let slot = machine.regress(after, slot, &registers)?;
        fits.push(machine.terms().eq(slot, value));
    }
    Ok(Some((machine.terms().and(fits), registers)))
}
