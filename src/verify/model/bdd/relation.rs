//! What one edge does to sets of states. It mentions the next values of only those slots that it changes.

use biodivine_lib_bdd::{Bdd, BddVariable, op_function};
use rustc_hash::FxHashSet;

use super::{Encoding, Time, and, and_not, time_of, within_limit};
use crate::error::{Error, Result};
use crate::logic::Term;
use crate::verify::model::{Machine, Outcomes};

pub struct Relation {
    /// The edge's condition, and the next values of the computed bits.
    relation: Bdd,
    /// The bits that it sets to constants, as a list and as a diagram.
    set: (Vec<(BddVariable, bool)>, Bdd),
    computed: FxHashSet<BddVariable>,
    changed: FxHashSet<BddVariable>,
    /// Whether a world may choose among several next states.
    has_outcomes: bool,
}

impl Relation {
    pub fn new(
        machine: &mut Machine,
        encoding: &mut Encoding,
        condition: Term,
        updates: &[(Term, Term)],
    ) -> Result<Relation> {
        let mut relation = Bdd::clone(&*encoding.formula(machine, condition)?);
        let (mut set, mut computed) = (Vec::new(), FxHashSet::default());
        for &(atom, value) in updates {
            let slot = &encoding.slots[&atom];
            match slot.values.iter().position(|&listed| listed == value) {
                Some(position) => set.extend(slot.code(position, Time::Now)),
                None => {
                    computed.extend(slot.variables(Time::Now));
                    relation = and(&relation, &encoding.equation(machine, atom, Time::Next, value)?)?;
                }
            }
        }
        let stray = |bit| time_of(bit) == Time::Next && !computed.contains(&other_time(bit));
        let (relation, cube) = (relation.exists_trigger(stray), encoding.cube(set.iter().copied()));
        let changed = set.iter().map(|bit| bit.0).chain(computed.iter().copied()).collect();
        let has_outcomes = !machine.projector().unknowns(updates.iter().map(|update| update.1)).is_empty();
        Ok(Relation { relation, set: (set, cube), computed, changed, has_outcomes })
    }

    /// The states from which the edge leads into the set.
    pub fn preimage(&self, set: &Bdd, outcomes: Outcomes) -> Result<Bdd> {
        let some = self.before(set)?;
        if outcomes == Outcomes::Every && self.has_outcomes {
            and_not(&some, &self.before(&set.not())?)
        } else {
            Ok(some)
        }
    }

    fn before(&self, set: &Bdd) -> Result<Bdd> {
        let set = if self.set.0.is_empty() { set } else { &set.restrict(&self.set.0) };
        if self.computed.is_empty() {
            return and(set, &self.relation);
        }
        let later = shifted(set, |bit| self.computed.contains(&bit))?;
        self.product(&later, |bit| time_of(bit) == Time::Next)
    }

    pub fn after(&self, set: &Bdd) -> Result<Bdd> {
        if self.changed.is_empty() {
            return and(set, &self.relation);
        }
        let image = self.product(set, |bit| self.changed.contains(&bit))?;
        and(&shifted(&image, |bit| time_of(bit) == Time::Next)?, &self.set.1)
    }

    fn product(&self, set: &Bdd, is_dropped: impl Fn(BddVariable) -> bool) -> Result<Bdd> {
        within_limit(
            [set, &self.relation],
            Some(Bdd::binary_op_with_exists_trigger(set, &self.relation, is_dropped, op_function::and)),
        )
    }
}

fn other_time(bit: BddVariable) -> BddVariable {
    BddVariable::from_index(bit.to_index() ^ 1)
}

/// Replaces bits by their neighbours, which the diagram does not mention. So the order stays.
fn shifted(set: &Bdd, is_moved: impl Fn(BddVariable) -> bool) -> Result<Bdd> {
    let mut nodes = set.clone().to_nodes();
    nodes.iter_mut().skip(2).filter(|node| is_moved(node.var)).for_each(|node| node.var = other_time(node.var));
    Bdd::from_nodes(&nodes).map_err(|_| Error::internal())
}
