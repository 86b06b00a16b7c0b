//! Terms as e-graph nodes and back, and the constant that a class is known to equal.

use egg::{Analysis, DidMerge, EGraph, Id, Language, RecExpr, define_language};
use rustc_hash::FxHashMap;

use crate::logic::{Args, Op, Term, Terms, Type};

define_language! {
    pub enum Node {
        "true" = True,
        "false" = False,
        "not" = Not(Id),
        "and" = And([Id; 2]),
        "or" = Or([Id; 2]),
        // On formulas; `ite` is on other terms.
        "if" = If([Id; 3]),
        "ite" = Ite([Id; 3]),
        "=" = Eq([Id; 2]),
        "<=" = Le([Id; 2]),
        "+" = Sum([Id; 2]),
        "*" = Mul([Id; 2]),
        // A term that no rule looks into, by its bits.
        Leaf(u32),
    }
}

pub type Graph = EGraph<Node, Constants>;

#[derive(Default)]
pub struct Constants {
    /// Whether two different constants were found equal.
    pub has_clash: bool,
}

fn leaf(term: Term) -> Node {
    match term.as_bool() {
        Some(true) => Node::True,
        Some(false) => Node::False,
        None => Node::Leaf(term.bits()),
    }
}

impl Analysis<Node> for Constants {
    type Data = Option<Term>;

    fn make(graph: &mut Graph, node: &Node, _: Id) -> Option<Term> {
        let constant = |id: Id| graph[id].data;
        let integers = |[left, right]: [Id; 2]| constant(left)?.as_small().zip(constant(right)?.as_small());
        let junction = |parts: [Id; 2], decisive: Term| match parts.map(constant) {
            values if values.contains(&Some(decisive)) => Some(decisive),
            [first, second] => first.and(second),
        };
        match *node {
            Node::True => Some(Term::TRUE),
            Node::False => Some(Term::FALSE),
            Node::Leaf(bits) => Some(Term::from_bits(bits)).filter(|term| term.is_constant()),
            Node::Not(inner) => Some(Term::bool(constant(inner)? == Term::FALSE)),
            Node::And(parts) => junction(parts, Term::FALSE),
            Node::Or(parts) => junction(parts, Term::TRUE),
            Node::If(_) | Node::Ite(_) => None,
            Node::Eq([left, right]) => Some(Term::bool(constant(left)? == constant(right)?)),
            Node::Le(sides) => integers(sides).map(|(left, right)| Term::bool(left <= right)),
            Node::Sum(parts) => integers(parts).and_then(|(left, right)| Term::small(left + right)),
            Node::Mul(parts) => integers(parts).and_then(|(left, right)| Term::small(left * right)),
        }
    }

    fn merge(&mut self, kept: &mut Option<Term>, other: Option<Term>) -> DidMerge {
        egg::merge_option(kept, other, |kept, other| {
            self.has_clash |= *kept != other;
            DidMerge(false, false)
        })
    }

    fn modify(graph: &mut Graph, id: Id) {
        if let Some(constant) = graph[id].data {
            let constant = graph.add(leaf(constant));
            graph.union(id, constant);
        }
    }
}

/// The class of a term. `added` remembers those of its parts. The caller bounds its size.
pub fn add(graph: &mut Graph, terms: &mut Terms, added: &mut FxHashMap<Term, Id>, term: Term) -> Id {
    if let Some(&id) = added.get(&term) {
        return id;
    }
    let (op, args) = (terms.op(term), terms.copy_args(term));
    let id = match op {
        Op::OneOf => {
            let expanded = terms.expand_one_of(&args);
            add(graph, terms, added, expanded)
        }
        Op::Not | Op::And | Op::Or | Op::Ite | Op::Eq | Op::Le | Op::Sum | Op::Mul => {
            let ids: Vec<Id> = args.iter().map(|&arg| add(graph, terms, added, arg)).collect();
            let mut nested =
                |make: fn([Id; 2]) -> Node| ids[1..].iter().fold(ids[0], |left, &right| graph.add(make([left, right])));
            match op {
                Op::And => nested(Node::And),
                Op::Or => nested(Node::Or),
                Op::Eq => nested(Node::Eq),
                Op::Le => nested(Node::Le),
                Op::Sum => nested(Node::Sum),
                Op::Mul => nested(Node::Mul),
                Op::Not => graph.add(Node::Not(ids[0])),
                _ if terms.ty(term) == Type::Bool => graph.add(Node::If([ids[0], ids[1], ids[2]])),
                _ => graph.add(Node::Ite([ids[0], ids[1], ids[2]])),
            }
        }
        _ => graph.add(leaf(term)),
    };
    added.insert(term, id);
    id
}

/// The term for a node whose children are these terms.
pub fn term_of_node(terms: &mut Terms, node: &Node, args: &[Term]) -> Term {
    let op = match *node {
        Node::True => return Term::TRUE,
        Node::False => return Term::FALSE,
        Node::Leaf(bits) => return Term::from_bits(bits),
        Node::Not(_) => Op::Not,
        Node::And(_) => Op::And,
        Node::Or(_) => Op::Or,
        Node::If(_) | Node::Ite(_) => Op::Ite,
        Node::Eq(_) => Op::Eq,
        Node::Le(_) => Op::Le,
        Node::Sum(_) => Op::Sum,
        Node::Mul(_) => Op::Mul,
    };
    terms.apply(op, args)
}

pub fn term_of(terms: &mut Terms, expression: &RecExpr<Node>) -> Term {
    let mut built = Vec::<Term>::new();
    for node in expression {
        let args: Args = node.children().iter().map(|&child| built[usize::from(child)]).collect();
        built.push(term_of_node(terms, node, &args));
    }
    built[built.len() - 1]
}
