//! The delete relaxation is the task with nothing ever undone, written as rules between conditions. All the heuristics
//! work on it.

use rustc_hash::FxHashMap;

use super::task::{Condition, Effect, Node, OperatorId, Slot, State, Task, bit};
use crate::logic::Term;

/// Many short lists in one array.
pub struct Lists<T> {
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T> Default for Lists<T> {
    fn default() -> Self {
        Lists { starts: vec![0], items: Vec::new() }
    }
}

impl<T> std::ops::Index<usize> for Lists<T> {
    type Output = [T];

    #[inline]
    fn index(&self, list: usize) -> &[T] {
        &self.items[self.starts[list] as usize..self.starts[list + 1] as usize]
    }
}

impl<T: Copy> Lists<T> {
    pub fn push(&mut self, list: &[T]) {
        self.items.extend_from_slice(list);
        self.starts.push(self.items.len() as u32);
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn item_count(&self) -> usize {
        self.items.len()
    }
}

impl Lists<Node> {
    /// For each node, the lists that hold it.
    fn inverted(&self, node_count: usize) -> Lists<u32> {
        let mut holders = vec![Vec::new(); node_count];
        (0..self.len()).for_each(|list| self[list].iter().for_each(|node| holders[node.index()].push(list as u32)));
        let mut inverted = Lists::default();
        holders.iter().for_each(|list| inverted.push(list));
        inverted
    }
}

/// Once all that a rule needs is reached, so is all that it gives.
#[derive(Default)]
pub struct Relaxation {
    /// Never empty: a rule that needs nothing needs `start`.
    pub needs: Lists<Node>,
    pub gives: Lists<Node>,
    /// The rules of connectives have none, and cost nothing. Those of one operator lie together.
    pub operator: Vec<Option<OperatorId>>,
    pub needed_by: Lists<u32>,
    pub given_by: Lists<u32>,
    pub node_count: usize,
    literals: Vec<(Node, u32, bool)>,
}

impl Relaxation {
    /// Holds in every state.
    pub fn start(&self) -> Node {
        Node::at(self.node_count - 2)
    }

    /// The whole goal.
    pub fn end(&self) -> Node {
        Node::at(self.node_count - 1)
    }

    pub fn of(task: &Task) -> Relaxation {
        let mut all = Relaxation {
            node_count: task.conditions.len() + 2,
            literals: task.literals().collect(),
            ..Default::default()
        };
        for (index, condition) in task.conditions.iter().enumerate() {
            match condition {
                Condition::Literal(..) => {}
                Condition::All(parts) => all.add(parts, &[Node::at(index)], None),
                Condition::Any(parts) => parts.iter().for_each(|&part| all.add(&[part], &[Node::at(index)], None)),
            }
        }
        all.add(&task.goal, &[all.end()], None);
        let (mut needs, mut gives) = (Vec::new(), Vec::new());
        let irreplaceable = irreplaceable_goals(task);
        let spoils = |effect: &Effect| {
            effect.condition.is_empty() && irreplaceable.get(&effect.slot).is_some_and(|&wanted| wanted != effect.value)
        };
        // No plan holds such an operator. Without it, a state from which it cannot be avoided is seen as a dead end.
        for (index, operator) in task.operators.iter().enumerate().filter(|(_, it)| !it.effects.iter().any(spoils)) {
            let mut effects: Vec<_> = operator.effects.iter().collect();
            effects.sort_by_key(|effect| &effect.condition);
            for alike in effects.chunk_by(|a, b| a.condition == b.condition) {
                needs.clone_from(&operator.precondition);
                needs.extend(&alike[0].condition);
                needs.sort_unstable();
                needs.dedup();
                gives.clear();
                gives.extend(alike.iter().flat_map(|effect| &effect.achieves).filter(|node| !needs.contains(node)));
                all.add(&needs, &gives, Some(OperatorId::at(index)));
            }
        }
        (all.needed_by, all.given_by) = (all.needs.inverted(all.node_count), all.gives.inverted(all.node_count));
        all
    }

    fn add(&mut self, needs: &[Node], gives: &[Node], operator: Option<OperatorId>) {
        let start = [self.start()];
        if !gives.is_empty() {
            self.needs.push(if needs.is_empty() { &start } else { needs });
            self.gives.push(gives);
            self.operator.push(operator);
        }
    }

    /// The nodes that are reached without any rule.
    pub fn seeds(&self, state: &State) -> impl Iterator<Item = Node> {
        let holding = self.literals.iter().filter(|&&(_, at, sign)| bit(state, at) == sign);
        holding.map(|literal| literal.0).chain([self.start()])
    }

    /// For each rule, how many nodes it needs.
    pub fn need_counts(&self) -> impl Iterator<Item = u32> {
        (0..self.needs.len()).map(|rule| self.needs[rule].len() as u32)
    }
}

/// The values that the goal wants and that no effect gives.
fn irreplaceable_goals(task: &Task) -> FxHashMap<Slot, Term> {
    let literal = |node: &Node| match task.conditions[node.index()] {
        Condition::Literal(at, sign) => Some((Slot::Bit(at), Term::bool(sign))),
        _ => None,
    };
    let mut wanted: FxHashMap<Slot, Term> = task.goal.iter().filter_map(literal).collect();
    for effect in task.operators.iter().flat_map(|operator| &operator.effects) {
        if wanted.get(&effect.slot) == Some(&effect.value) {
            wanted.remove(&effect.slot);
        }
    }
    wanted
}
