//! The likeliest ways in which a program fails to reach its target, where all choices are made for the worst.

use std::collections::BinaryHeap;
use std::fmt;

use num_rational::BigRational;
use num_traits::ToPrimitive;

use super::explore::{Explorer, Label, Node};
use crate::chance::mdp::{FAIL, GOAL, Mdp, ROOT};
use crate::error::Result;
use crate::logic::{Op, Term, Value};
use crate::projection::Situation;

const MAX_FAILURES: usize = 3;
/// Choices whose estimates are this close count as equally bad.
const TOLERANCE: f64 = 1e-9;

/// One execution that misses the target.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Failure {
    /// That of this very execution.
    pub probability: Value,
    /// The initial values that it turns on, then each action or draw with what it changed.
    pub steps: Vec<String>,
    /// `final`, `deadlock` or `endless`.
    pub ending: &'static str,
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.steps.iter().try_for_each(|step| writeln!(f, "  {step}"))?;
        f.write_str(match self.ending {
            "final" => "  and the program ends",
            "deadlock" => "  and the program is blocked",
            _ => "  and the program goes on for ever",
        })
    }
}

/// How a node is reached: from a node, by a choice, with a weight.
type Arrival = (u32, usize, u32);

/// A node at which a failure ends, and its last choice.
type End = (u32, Option<usize>);

/// Dijkstra's algorithm over the worst choices. Gives the arrivals, and the likeliest ends with their last choice.
fn likeliest(mdp: &Mdp, values: &[f64]) -> (Vec<Option<Arrival>>, Vec<End>) {
    let weights: Vec<f64> = mdp.weights.iter().map(|weight| weight.to_f64().unwrap_or(0.0)).collect();
    let value = |node: u32| values.get(node as usize).copied().unwrap_or(1.0);
    let worth =
        |choice| mdp.edges_of(choice).iter().map(|edge| weights[edge.weight as usize] * value(edge.to)).sum::<f64>();
    let (mut arrivals, mut ends, mut hopeless) = (vec![None; mdp.node_count()], Vec::new(), None);
    // The bits of positive floats are in their order.
    let mut pending = BinaryHeap::from([(1f64.to_bits(), ROOT, (ROOT, 0, 0))]);
    while let Some((likelihood, node, arrival)) = pending.pop().filter(|_| ends.len() < MAX_FAILURES) {
        let Some(slot @ None) = arrivals.get_mut(node as usize).filter(|_| node != GOAL) else { continue };
        *slot = Some(arrival);
        hopeless = hopeless.or((value(node) == 0.0).then_some((node, None)));
        let worst = mdp.choices(node).map(worth).fold(1.0, f64::min);
        for choice in mdp.choices(node).filter(|&choice| worth(choice) <= worst * (1.0 + TOLERANCE)) {
            for edge in mdp.edges_of(choice) {
                let likelihood = f64::from_bits(likelihood) * weights[edge.weight as usize];
                match edge.to {
                    FAIL => ends.push((node, Some(choice))),
                    to => pending.push((likelihood.to_bits(), to, (node, choice, edge.weight))),
                }
            }
        }
    }
    ends.extend(hopeless.filter(|_| ends.is_empty()));
    (arrivals, ends)
}

impl Explorer<'_> {
    /// `values` are the least ones.
    pub fn failures(&mut self, values: &[f64]) -> Result<Vec<Failure>> {
        let ((arrivals, ends), mut failures) = (likeliest(&self.mdp, values), Vec::new());
        for (end, last) in ends {
            let path: Vec<u32> = std::iter::successors(Some(end), |&node| Some(arrivals[node as usize]?.0))
                .take_while(|&node| node != ROOT)
                .collect();
            let (mut probability, mut steps, mut before, mut head) =
                (BigRational::from_integer(1.into()), Vec::new(), None, None);
            for &node in path.iter().rev() {
                let Some((from, choice, _)) = arrivals[node as usize] else { continue };
                let same = self.mdp.edges_of(choice).iter().filter(|edge| edge.to == node);
                let weight: BigRational = same.map(|edge| &self.mdp.weights[edge.weight as usize]).sum();
                match &self.labels[self.choices[choice] as usize] {
                    Label::Act(act) => head = Some((self.interpreter.projector.show_act(act), weight.clone())),
                    &Label::Draw(code) => {
                        let place = self.interpreter.code.place(code);
                        head = Some((format!("{} ({place})", place.excerpt()), weight.clone()));
                    }
                    _ if from == ROOT => head = Some(("initially".to_owned(), weight.clone())),
                    _ => {}
                }
                probability *= weight;
                let Node::State(_, now) = self.nodes[node as usize] else { continue };
                let changes = self.changes(before.replace(now), now)?;
                if let Some((head, weight)) = head.take().filter(|head| head.0 != "initially" || !changes.is_empty()) {
                    let odds = if weight.is_integer() { String::new() } else { format!(" [{weight}]") };
                    steps.push(format!(
                        "{head}{odds}{}{}",
                        if changes.is_empty() { "" } else { ": " },
                        changes.join(", ")
                    ));
                }
            }
            let ending = match last.map(|choice| &self.labels[self.choices[choice] as usize]) {
                Some(Label::Finish) => "final",
                Some(_) => "deadlock",
                None => "endless",
            };
            failures.push((probability, steps, ending));
        }
        failures.sort_by(|one, other| other.0.cmp(&one.0));
        Ok(failures
            .into_iter()
            .map(|(weight, steps, ending)| Failure { probability: Value::of_number(weight), steps, ending })
            .collect())
    }

    /// What holds now and did not before, or at the start what was settled.
    fn changes(&mut self, before: Option<Situation>, now: Situation) -> Result<Vec<String>> {
        let (projector, mut told) = (&mut self.interpreter.projector, Vec::new());
        let mut subjects = Vec::from_iter(self.focus.initial.iter().copied().filter(|_| before.is_none()));
        for subject in &mut subjects {
            if let (Op::Unknown(symbol, _), args) = (projector.terms.op(*subject), projector.terms.copy_args(*subject))
            {
                *subject = projector.terms.apply(Op::Fluent(symbol), &args);
            }
        }
        let tracked = self.focus.tracked.iter().filter(|_| before.is_some());
        subjects.extend(tracked.map(|(symbol, args)| projector.terms.apply(Op::Fluent(*symbol), args)));
        for subject in subjects {
            let value = projector.regress(now, subject, &[])?;
            if before.map(|before| projector.regress(before, subject, &[])).transpose()? != Some(value) {
                let value = projector.value(now.knowledge, value)?.unwrap_or(value);
                let said = value.as_bool().map(|holds| projector.terms.signed(subject, holds));
                let show = |term: Term| projector.terms.show(term);
                told.push(said.map_or_else(|| format!("{} = {}", show(subject), show(value)), show));
            }
        }
        Ok(told)
    }
}
