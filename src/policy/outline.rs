//! A policy as a structured program. What follows all the branches of an action is written after them, and anything
//! else that is shared becomes a procedure.

use std::fmt;

use indexmap::IndexSet;
use num_rational::BigRational;
use num_traits::One;

use super::printed::Policy;

/// Deeper branches become procedures, so that the text stays narrow.
const MAX_NESTING: usize = 6;
/// An `else if` nests, and a reader takes only so much of that. More arms than this become a `choose`.
const MAX_CHAINED: usize = 24;

pub enum Line<'a> {
    Do(&'a str),
    /// The position of a procedure.
    Call(usize),
    /// Each with its condition. The first that holds is taken, and one does.
    Arms(Vec<(&'a str, Vec<Line<'a>>)>),
    /// Each with its probability.
    Draw(Vec<(&'a str, Vec<Line<'a>>)>),
}

pub struct Outline<'a> {
    policy: &'a Policy,
    pub main: Vec<Line<'a>>,
    pub procedures: Vec<Vec<Line<'a>>>,
}

struct Builder<'a> {
    policy: &'a Policy,
    end: usize,
    /// For each node, where all its branches first come together, if nothing else enters them before.
    joins: Vec<Option<usize>>,
    /// Whether all the ways to a node come through one place in the text.
    is_inline: Vec<bool>,
    /// Each procedure's first node, and the one before which it returns.
    procedures: IndexSet<(usize, usize)>,
}

impl<'a> Builder<'a> {
    fn new(policy: &'a Policy) -> Self {
        let (nodes, count) = (policy.nodes(), policy.nodes().len());
        let mut entries = vec![0; count];
        nodes.iter().flat_map(|node| &node.arms).for_each(|arm| entries[arm.1] += 1);
        let (end, mut joins) = (count - 1, vec![None; count]);
        let mut is_inline = Vec::from_iter(entries.iter().map(|&entries| entries <= 1));
        // The first node on all ways from this one that has other entries too, and how many of its entries these are.
        let mut exits: Vec<Option<(usize, usize)>> = vec![None; count];
        for at in (0..end).rev() {
            let beyond = |to: usize, ways| if to != end && ways == entries[to] { exits[to] } else { Some((to, ways)) };
            let ends: Option<Vec<_>> = nodes[at].arms.iter().map(|arm| beyond(arm.1, 1)).collect();
            let Some(ends) = ends.filter(|ends| ends.iter().all(|other| other.0 == ends[0].0)) else { continue };
            let (join, ways) = (ends[0].0, ends.iter().map(|exit| exit.1).sum());
            if ends.len() == 1 {
                exits[at] = Some(ends[0]);
            } else {
                (exits[at], joins[at]) = (beyond(join, ways), Some(join));
                is_inline[join] |= ways == entries[join];
            }
        }
        Builder { policy, end, joins, is_inline, procedures: IndexSet::new() }
    }

    /// From an edge into a node, up to `stop`.
    fn branch(&mut self, to: usize, stop: usize, nesting: usize) -> Vec<Line<'a>> {
        let mut lines = Vec::new();
        if self.enter(to, stop, nesting, &mut lines) {
            self.write(to, stop, nesting, &mut lines);
        }
        lines
    }

    /// Whether the node is to be written here. Otherwise it is called, unless the text ends before it.
    fn enter(&mut self, to: usize, stop: usize, nesting: usize, lines: &mut Vec<Line<'a>>) -> bool {
        if to == stop || to == self.end {
            return false;
        }
        let is_last_action = self.policy.nodes()[to].arms.iter().all(|arm| arm.1 == self.end);
        let is_written = is_last_action || (self.is_inline[to] && nesting <= MAX_NESTING);
        if !is_written {
            lines.push(Line::Call(self.procedures.insert_full((to, stop)).0));
        }
        is_written
    }

    fn write(&mut self, mut at: usize, stop: usize, nesting: usize, lines: &mut Vec<Line<'a>>) {
        while at != self.end {
            let action = self.policy.nodes()[at].action.as_deref();
            lines.extend(action.map(Line::Do));
            at = match &self.policy.nodes()[at].arms[..] {
                [only] => only.1,
                arms => {
                    let join = self.joins[at].unwrap_or(self.end);
                    let arm =
                        |(condition, to): &'a (String, usize)| (&**condition, self.branch(*to, join, nesting + 1));
                    let arms = arms.iter().map(arm).collect();
                    lines.push(if action.is_some() { Line::Arms(arms) } else { Line::Draw(arms) });
                    join
                }
            };
            if !self.enter(at, stop, nesting, lines) {
                break;
            }
        }
    }
}

impl<'a> Outline<'a> {
    pub fn of(policy: &'a Policy) -> Self {
        let mut builder = Builder::new(policy);
        let mut outline = Outline { policy, main: builder.branch(0, builder.end, 0), procedures: Vec::new() };
        while let Some(&(first, stop)) = builder.procedures.get_index(outline.procedures.len()) {
            let mut lines = Vec::new();
            builder.write(first, stop, 0, &mut lines);
            outline.procedures.push(lines);
        }
        outline
    }

    pub fn name_of(&self, procedure: usize) -> String {
        format!("{}{}", self.policy.procedure_prefix, procedure + 1)
    }

    fn print(&self, lines: &[Line], indent: usize, text: &mut Vec<String>) {
        let margin = "  ".repeat(indent);
        for line in lines {
            match line {
                Line::Do(action) => text.push(format!("{margin}{action};")),
                Line::Call(procedure) => text.push(format!("{margin}{};", self.name_of(*procedure))),
                Line::Draw(arms) => {
                    let mut left = BigRational::one();
                    for (at, (probability, body)) in arms.iter().enumerate() {
                        let probability: BigRational = probability.parse().expect("a fraction");
                        text.push(match at {
                            0 => format!("{margin}chance {probability} {{"),
                            _ if at + 1 < arms.len() => format!("{margin}}} else chance {} {{", &probability / &left),
                            _ => format!("{margin}}} else {{"),
                        });
                        left -= probability;
                        self.print(body, indent + 1, text);
                    }
                    text.push(format!("{margin}}}"));
                }
                Line::Arms(arms) => {
                    for (at, (condition, body)) in arms.iter().enumerate() {
                        let opening = match at {
                            0 if arms.len() > MAX_CHAINED => format!("choose {{\n{margin}  test {condition};"),
                            _ if arms.len() > MAX_CHAINED => format!("}} or {{\n{margin}  test {condition};"),
                            0 => format!("if {condition} {{"),
                            _ if at + 1 < arms.len() => format!("}} else if {condition} {{"),
                            _ if body.is_empty() => break,
                            _ => "} else {".to_owned(),
                        };
                        text.push(format!("{margin}{opening}"));
                        self.print(body, indent + 1, text);
                    }
                    text.push(format!("{margin}}}"));
                }
            }
        }
    }
}

impl fmt::Display for Policy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (outline, mut text) = (Outline::of(self), Vec::new());
        outline.print(&outline.main, 0, &mut text);
        for (at, body) in outline.procedures.iter().enumerate() {
            text.push(format!("\nproc {} {{", outline.name_of(at)));
            outline.print(body, 1, &mut text);
            text.push("}".to_owned());
        }
        if text.is_empty() {
            f.write_str("// the empty plan: no action is needed")
        } else {
            f.write_str(&text.join("\n"))
        }
    }
}
