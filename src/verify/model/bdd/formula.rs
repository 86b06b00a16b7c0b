//! Decision diagrams as formulas that people can read: a conjunction wherever all paths meet again.

use biodivine_lib_bdd::{Bdd, BddPointer};
use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::{Encoding, Time};
use crate::logic::{Term, Terms, deep};

/// A node, read a whole slot at a time.
struct Decision {
    slot: usize,
    /// The nodes that can still lead to true, each with the positions of the values that lead to it.
    branches: IndexMap<BddPointer, Vec<usize>>,
    /// The nearest node that all paths to true pass.
    meeting: BddPointer,
}

struct Reader<'a> {
    terms: &'a mut Terms,
    encoding: &'a Encoding,
    set: &'a Bdd,
    /// For each bit.
    slots: Vec<usize>,
    decisions: FxHashMap<BddPointer, Decision>,
    done: FxHashMap<(BddPointer, BddPointer), Term>,
}

pub fn formula_of(terms: &mut Terms, encoding: &Encoding, set: &Bdd) -> Term {
    if set.is_false() {
        return Term::FALSE;
    }
    let slots = encoding.slots.values().enumerate().flat_map(|(at, slot)| slot.variables(Time::Now).map(move |_| at));
    let (decisions, done) = Default::default();
    let mut reader = Reader { terms, encoding, set, slots: slots.collect(), decisions, done };
    reader.decide(set.root_pointer());
    reader.between(set.root_pointer(), BddPointer::one())
}

impl Reader<'_> {
    fn decide(&mut self, node: BddPointer) {
        if node.is_terminal() || self.decisions.contains_key(&node) {
            return;
        }
        let (set, slot) = (self.set, self.slots[self.set.var_of(node).to_index() / 2]);
        let mut branches = IndexMap::<BddPointer, Vec<usize>>::new();
        for position in 0..self.encoding.slots[slot].values.len() {
            let next =
                self.encoding.slots[slot].code(position, Time::Now).fold(node, |at, (bit, is_set)| match is_set {
                    _ if set.var_of(at) != bit => at,
                    true => set.high_link_of(at),
                    false => set.low_link_of(at),
                });
            if !next.is_zero() {
                branches.entry(next).or_default().push(position);
                deep(|| self.decide(next));
            }
        }
        let meeting = branches.keys().copied().reduce(|a, b| self.meet(a, b)).unwrap_or(BddPointer::one());
        self.decisions.insert(node, Decision { slot, branches, meeting });
    }

    fn meet(&self, mut left: BddPointer, mut right: BddPointer) -> BddPointer {
        while left != right {
            let higher = if self.set.var_of(left) < self.set.var_of(right) { &mut left } else { &mut right };
            *higher = self.decisions[higher].meeting;
        }
        left
    }

    /// The condition for getting from a node to one that all its paths to true pass.
    fn between(&mut self, node: BddPointer, end: BddPointer) -> Term {
        if let Some(&known) = self.done.get(&(node, end)) {
            return known;
        }
        let (mut parts, mut at) = (Vec::new(), node);
        while at != end {
            let Decision { slot, branches, meeting } = &self.decisions[&at];
            let (slot, branches, meeting) = (*slot, branches.clone(), *meeting);
            let mut cases = Vec::new();
            let is_total = branches.values().map(Vec::len).sum::<usize>() == self.encoding.slots[slot].values.len();
            // `a or not a and b` is `a or b`.
            let is_plain = is_total && branches.len() == 2 && branches.contains_key(&meeting);
            for (next, positions) in branches {
                let holds = if is_plain && next != meeting { Term::TRUE } else { self.among(slot, &positions) };
                let rest = deep(|| self.between(next, meeting));
                cases.push(self.terms.and([holds, rest]));
            }
            parts.push(self.terms.or(cases));
            at = meeting;
        }
        let condition = self.terms.and(parts);
        self.done.insert((node, end), condition);
        condition
    }

    fn among(&mut self, slot: usize, positions: &[usize]) -> Term {
        let Some((&atom, slot)) = self.encoding.slots.get_index(slot) else { return Term::TRUE };
        if positions.len() == slot.values.len() {
            return Term::TRUE;
        }
        let values: Vec<Term> = positions.iter().map(|&position| slot.values[position]).collect();
        let follows = |a: &Term, b: &Term| a.as_small().zip(b.as_small()).is_some_and(|(a, b)| a + 1 == b);
        let mut cases = Vec::new();
        for run in values.chunk_by(follows) {
            cases.push(match *run {
                [low, .., high] => {
                    let sides = [self.terms.le(low, atom), self.terms.le(atom, high)];
                    self.terms.and(sides)
                }
                _ => self.terms.eq(atom, run[0]),
            });
        }
        self.terms.or(cases)
    }
}
