//! Leaves out of the ground actions what never changes, and what has no bearing on the goal.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Ground, Instance, Update, add_conjuncts};
use crate::error::Result;
use crate::logic::{Op, Term, Terms};
use crate::projection::{Knowledge, Projector, Situation};

/// Fixing some atoms can fix others. This often, at most, that is followed up.
const MAX_ROUNDS: usize = 4;

impl Instance {
    /// Replaces each formula and term, but not the atoms that are updated.
    fn map(&mut self, terms: &mut Terms, mut replace: impl FnMut(&mut Terms, Term) -> Term) {
        map_conjuncts(terms, &mut self.change.precondition, &mut replace);
        for update in &mut self.change.updates {
            (update.condition, update.value) = (replace(terms, update.condition), replace(terms, update.value));
        }
        self.change.cost = self.change.cost.map(|cost| replace(terms, cost));
        self.senses = self.senses.map(|sensed| replace(terms, sensed));
    }

    /// To delete an atom only where it holds is to delete it, which the heuristics understand better.
    fn drop_idle_conditions(&mut self) {
        let mut written = FxHashSet::default();
        for update in &mut self.change.updates {
            if update.value != Term::FALSE {
                written.insert(update.atom);
            } else if update.condition == update.atom && !written.contains(&update.atom) {
                update.condition = Term::TRUE;
            }
        }
    }

    fn effect_terms(&self) -> impl Iterator<Item = Term> {
        let updates = self.change.updates.iter().flat_map(|update| [update.condition, update.value]);
        updates.chain(self.senses).chain(self.change.cost)
    }
}

fn map_conjuncts(terms: &mut Terms, conjuncts: &mut Vec<Term>, mut replace: impl FnMut(&mut Terms, Term) -> Term) {
    if conjuncts.iter().any(|&part| replace(terms, part) != part) {
        for part in std::mem::take(conjuncts) {
            let part = replace(terms, part);
            add_conjuncts(terms, part, conjuncts);
        }
    }
}

fn is_stray(terms: &Terms, term: Term) -> bool {
    matches!(terms.op(term), Op::Fluent(_) | Op::Unknown(..)) && !terms.is_ground_atom(term)
}

impl Ground {
    pub(super) fn prune(&mut self, projector: &mut Projector, start: Situation) -> Result<()> {
        self.drop_strays(projector)?;
        for _ in 0..MAX_ROUNDS {
            if !self.fix_atoms(projector, start)? {
                break;
            }
        }
        self.instances.iter_mut().for_each(Instance::drop_idle_conditions);
        self.keep_relevant(&projector.terms, start);
        Ok(())
    }

    fn subterms(&self, terms: &Terms) -> Vec<Term> {
        let instances = self.instances.iter();
        let roots = instances.flat_map(|it| it.change.precondition.iter().copied().chain(it.effect_terms()));
        terms.subterms(roots.chain(self.goal.iter().copied()))
    }

    /// An atom such as `wall(x + 1)` is split into cases, and remains only for arguments outside its sorts. It gets an
    /// arbitrary value, which is exact if the solver shows that it makes no difference.
    fn drop_strays(&mut self, projector: &mut Projector) -> Result<()> {
        let (terms, mut random) = (&mut projector.terms, ChaCha8Rng::seed_from_u64(0));
        let mut done = FxHashMap::default();
        for stray in self.subterms(terms) {
            if is_stray(terms, stray) {
                self.is_exact &= terms.free_vars(stray).is_empty();
                let value = terms.declared_sort(stray).and_then(|sort| terms.random_value(sort, &mut random));
                done.insert(stray, value.unwrap_or(stray));
            }
        }
        if done.is_empty() {
            return Ok(());
        }
        let mut replace = |terms: &mut Terms, term| terms.rewrite(term, &mut done, &mut |_, _| None);
        let mut differences = Vec::new();
        let mut compare = |terms: &mut Terms, given, old| {
            let new = replace(terms, old);
            let is_same = terms.eq(old, new);
            differences.push(terms.and_not(given, is_same));
        };
        let goal = terms.and(self.goal.iter().copied());
        compare(terms, Term::TRUE, goal);
        for instance in &self.instances {
            let precondition = terms.and(instance.change.precondition.iter().copied());
            compare(terms, Term::TRUE, precondition);
            instance.effect_terms().for_each(|term| compare(terms, precondition, term));
        }
        map_conjuncts(terms, &mut self.goal, &mut replace);
        self.instances.iter_mut().for_each(|instance| instance.map(terms, &mut replace));
        for difference in differences {
            self.is_exact = self.is_exact && matches!(projector.is_possible(Knowledge::NOTHING, difference), Ok(false));
        }
        projector.check_limits()
    }

    /// Puts in the first value of each atom that no update can change. Gives whether that dropped any update.
    fn fix_atoms(&mut self, projector: &mut Projector, start: Situation) -> Result<bool> {
        let mut first = FxHashMap::default();
        for atom in self.subterms(&projector.terms) {
            if matches!(projector.terms.op(atom), Op::Fluent(_)) {
                first.insert(atom, projector.regress(start, atom, &[])?);
            }
        }
        let changing = self.changing_atoms(&mut projector.terms, &first);
        first.retain(|atom, _| !changing.contains(atom));
        let mut replace = |terms: &mut Terms, term| terms.rewrite(term, &mut first, &mut |_, _| None);
        map_conjuncts(&mut projector.terms, &mut self.goal, &mut replace);
        let mut has_dropped = false;
        for instance in &mut self.instances {
            projector.tick()?;
            instance.change.updates.retain(|update| changing.contains(&update.atom));
            instance.map(&mut projector.terms, &mut replace);
            let (count, is_possible) =
                (instance.change.updates.len(), !instance.change.precondition.contains(&Term::FALSE));
            instance.change.updates.retain(|update| is_possible && update.condition != Term::FALSE);
            instance.senses.take_if(|sensed| !is_possible || sensed.is_constant());
            has_dropped |= instance.change.updates.len() < count;
        }
        self.instances.retain(|instance| instance.senses.is_some() || !instance.change.updates.is_empty());
        Ok(has_dropped)
    }

    /// The atoms that can leave their first values. This is a least fixpoint, so conditional effects that could only
    /// set each other off change nothing.
    fn changing_atoms(&self, terms: &mut Terms, first: &FxHashMap<Term, Term>) -> FxHashSet<Term> {
        let differs = |update: &&Update| {
            first.get(&update.atom).is_some_and(|&value| value != update.value || !value.is_constant())
        };
        let (mut changing, mut waiting) = (FxHashSet::default(), FxHashMap::<Term, Vec<&Update>>::default());
        let (mut woken, mut literals) = (Vec::new(), Vec::new());
        let mut updates = self.instances.iter().flat_map(|instance| &instance.change.updates).filter(differs);
        while let Some(update) = woken.pop().or_else(|| updates.next()) {
            literals.clear();
            add_conjuncts(terms, update.condition, &mut literals);
            let mut needs = literals.iter().map(|&literal| terms.unsigned(literal));
            match needs.find(|(atom, sign)| first.get(atom) == Some(&Term::bool(!sign)) && !changing.contains(atom)) {
                Some((obstacle, _)) => waiting.entry(obstacle).or_default().push(update),
                None if changing.insert(update.atom) => woken.extend(waiting.remove(&update.atom).unwrap_or_default()),
                None => {}
            }
        }
        changing
    }

    /// Goes backwards from the goal and from what can be sensed.
    fn keep_relevant(&mut self, terms: &Terms, start: Situation) {
        let mut writers = FxHashMap::<Term, Vec<(u32, u32)>>::default();
        let (mut pending, mut is_used) = (self.goal.clone(), Vec::new());
        for (index, Instance { change, senses, .. }) in self.instances.iter().enumerate() {
            for (at, update) in change.updates.iter().enumerate() {
                writers.entry(update.atom).or_default().push((index as u32, at as u32));
            }
            is_used.push(senses.is_some());
            pending.extend(senses.iter().flat_map(|sensed| change.precondition.iter().chain([sensed])));
        }
        let mut relevant = FxHashSet::default();
        while let Some(term) = pending.pop() {
            if term.is_constant() || !relevant.insert(term) {
                continue;
            }
            match terms.op(term) {
                Op::Fluent(_) => self.atoms.push(term),
                Op::Unknown(symbol, depth) => {
                    self.is_exact &= depth <= start.depth;
                    self.is_exact &= !terms.signature().symbol(symbol).is_fleeting();
                    self.unknowns.push(term);
                }
                Op::Exists(_) | Op::Var(_) => self.is_exact = false,
                _ => pending.extend(terms.args(term)),
            }
            for &(index, at) in writers.get(&term).into_iter().flatten() {
                let change = &self.instances[index as usize].change;
                pending.extend([change.updates[at as usize].condition, change.updates[at as usize].value]);
                if !std::mem::replace(&mut is_used[index as usize], true) {
                    pending.extend(change.precondition.iter().chain(&change.cost));
                }
            }
        }
        self.atoms.sort_unstable();
        let mut is_used = is_used.into_iter();
        self.instances.retain_mut(|instance| {
            instance.change.updates.retain(|update| relevant.contains(&update.atom));
            is_used.next() == Some(true)
        });
    }
}
