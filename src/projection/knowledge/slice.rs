//! Groups constraints that share something unknown. Once all are known to be consistent, a question needs only the
//! groups that it touches.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::constraints::{Facts, Knowledge};
use crate::logic::{Op, Term, Terms};

/// What constraints can share.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Link {
    Term(Term),
    /// Every atom of one symbol at one step, where a constraint has one with unknown arguments.
    Family(Op),
    /// The sizes of the open sorts, and the results of dividing by zero.
    Common,
}

/// A group, by the position of its representative. It holds until the index moves to other knowledge.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Group(u32);

pub(crate) type Groups = SmallVec<[Group; 4]>;

struct Node {
    parent: u32,
    weight: u32,
    constraints: Vec<Term>,
    /// The knowledge that last changed the group. It names these very constraints for ever.
    version: Knowledge,
}

enum Undo {
    Node,
    Union { child: u32 },
    Constraint { root: u32, version: Knowledge },
    Member(Op),
}

/// A union-find over the subterms of one knowledge, which moves to another by undoing back to what they share.
#[derive(Default)]
pub(crate) struct Index {
    nodes: IndexMap<Link, Node, FxBuildHasher>,
    /// The ground atoms of each family.
    members: FxHashMap<Op, Vec<u32>>,
    trail: Vec<Undo>,
    /// Each constraint entered: the knowledge that ends with it, and the trail's length before it.
    entered: Vec<(Knowledge, usize)>,
}

fn is_atom(terms: &Terms, term: Term) -> bool {
    matches!(terms.op(term), Op::Unknown(..) | Op::Fluent(_) | Op::Unconstrained(_)) && !terms.args(term).is_empty()
}

fn has_unknown_args(terms: &Terms, atom: Term) -> bool {
    terms.args(atom).iter().any(|arg| !arg.is_constant())
}

pub(crate) fn touches_common(terms: &Terms, term: Term) -> bool {
    match (terms.op(term), terms.args(term)) {
        (Op::Div | Op::IntDiv | Op::Mod, &[_, divisor]) => !divisor.is_number() || divisor == Term::ZERO,
        _ => terms.signature().is_open(terms.ty(term)),
    }
}

impl Index {
    pub fn move_to(&mut self, facts: &Facts, terms: &Terms, knowledge: Knowledge) {
        let is_entered =
            |knowledge| self.entered.get(facts.length(knowledge) - 1).is_some_and(|entry| entry.0 == knowledge);
        let missing: Vec<Knowledge> = facts.lineage(knowledge).take_while(|&earlier| !is_entered(earlier)).collect();
        let shared = facts.length(knowledge) - missing.len();
        if let Some(&(_, length)) = self.entered.get(shared) {
            self.undo_to(length);
            self.entered.truncate(shared);
        }
        for version in missing.into_iter().rev() {
            self.entered.push((version, self.trail.len()));
            self.enter(terms, facts.newest(version), version);
        }
    }

    fn undo_to(&mut self, length: usize) {
        while self.trail.len() > length {
            match self.trail.pop() {
                Some(Undo::Node) => drop(self.nodes.pop()),
                Some(Undo::Union { child }) => {
                    let node = &mut self.nodes[child as usize];
                    let (root, weight, count) =
                        (std::mem::replace(&mut node.parent, child), node.weight, node.constraints.len());
                    let root = &mut self.nodes[root as usize];
                    root.weight -= weight;
                    root.constraints.truncate(root.constraints.len() - count);
                }
                Some(Undo::Constraint { root, version }) => {
                    self.nodes[root as usize].constraints.pop();
                    self.nodes[root as usize].version = version;
                }
                Some(Undo::Member(family)) => drop(self.members.entry(family).or_default().pop()),
                None => {}
            }
        }
    }

    fn root(&self, mut node: u32) -> u32 {
        while self.nodes[node as usize].parent != node {
            node = self.nodes[node as usize].parent;
        }
        node
    }

    /// Joins a link, new or not, to a group. Gives whether it is new.
    fn join(&mut self, group: u32, link: Link) -> bool {
        let position = self.nodes.get_index_of(&link);
        let node = position.unwrap_or_else(|| {
            let node = Node {
                parent: self.nodes.len() as u32,
                weight: 1,
                constraints: Vec::new(),
                version: Knowledge::NOTHING,
            };
            self.trail.push(Undo::Node);
            self.nodes.insert_full(link, node).0
        });
        self.unite(group, node as u32);
        position.is_none()
    }

    fn unite(&mut self, first: u32, second: u32) {
        let (mut root, mut child) = (self.root(first) as usize, self.root(second) as usize);
        if root == child {
            return;
        } else if self.nodes[root].weight < self.nodes[child].weight {
            (root, child) = (child, root);
        }
        let (moved, weight) = (self.nodes[child].constraints.clone(), self.nodes[child].weight);
        self.nodes[child].parent = root as u32;
        self.nodes[root].weight += weight;
        self.nodes[root].constraints.extend(moved);
        self.trail.push(Undo::Union { child: child as u32 });
    }

    fn enter(&mut self, terms: &Terms, constraint: Term, version: Knowledge) {
        let first = self.nodes.get_index_of(&Link::Term(constraint)).unwrap_or(self.nodes.len()) as u32;
        let mut pending = vec![constraint];
        while let Some(term) = pending.pop() {
            if !self.join(first, Link::Term(term)) {
                continue;
            }
            let (node, family) = (self.nodes.len() as u32 - 1, terms.op(term));
            pending.extend(terms.args(term).iter().filter(|arg| !arg.is_constant()));
            if touches_common(terms, term) {
                self.join(first, Link::Common);
            }
            if !is_atom(terms, term) {
                continue;
            } else if !has_unknown_args(terms, term) && !self.nodes.contains_key(&Link::Family(family)) {
                self.members.entry(family).or_default().push(node);
                self.trail.push(Undo::Member(family));
            } else if self.join(first, Link::Family(family)) {
                self.members.get(&family).cloned().into_iter().flatten().for_each(|member| self.unite(first, member));
            }
        }
        let root = self.root(first);
        let node = &mut self.nodes[root as usize];
        node.constraints.push(constraint);
        self.trail.push(Undo::Constraint { root, version: std::mem::replace(&mut node.version, version) });
    }

    fn group_of_link(&self, link: Link) -> Option<Group> {
        self.nodes.get_index_of(&link).map(|node| Group(self.root(node as u32)))
    }

    /// The group that constrains a constraint, a ground atom or a variable.
    pub fn group_of(&self, terms: &Terms, term: Term) -> Option<Group> {
        let family = || self.group_of_link(Link::Family(terms.op(term)));
        let common = || self.group_of_link(Link::Common).filter(|_| touches_common(terms, term));
        self.group_of_link(Link::Term(term)).or_else(family).or_else(common)
    }

    /// The groups that bear on a term, the largest first.
    pub fn groups_for(&self, terms: &Terms, term: Term) -> Groups {
        let (mut groups, mut pending, mut seen) =
            (Groups::new(), SmallVec::<[Term; 16]>::from_slice(&[term]), FxHashSet::default());
        while let Some(term) = pending.pop() {
            if term.is_constant() || (terms.tree_size(term) > 8 && !seen.insert(term)) {
                continue;
            } else if let Some(group) = self.group_of_link(Link::Term(term)) {
                groups.push(group);
                continue;
            }
            pending.extend_from_slice(terms.args(term));
            groups.extend(self.group_of_link(Link::Common).filter(|_| touches_common(terms, term)));
            if is_atom(terms, term) {
                groups.extend(self.group_of_link(Link::Family(terms.op(term))));
                let members = self.members.get(&terms.op(term)).filter(|_| has_unknown_args(terms, term));
                groups.extend(members.into_iter().flatten().map(|&member| Group(self.root(member))));
            }
        }
        self.order(&mut groups);
        groups
    }

    /// Puts the largest first, and drops repeats.
    pub fn order(&self, groups: &mut Groups) {
        groups.sort_unstable_by_key(|&group| (std::cmp::Reverse(self.constraints(group).len()), group));
        groups.dedup();
    }

    pub fn constraints(&self, group: Group) -> &[Term] {
        &self.nodes[group.0 as usize].constraints
    }

    /// The most constraints that one group has.
    pub fn largest_group(&self) -> usize {
        self.nodes.values().map(|node| node.constraints.len()).max().unwrap_or(0)
    }

    pub fn version(&self, group: Group) -> Knowledge {
        self.nodes[group.0 as usize].version
    }
}
