//! A safety proof's invariant, by the places that the program can be at.

use indexmap::{IndexMap, IndexSet};

use super::graph::{Graph, NodeId};
use super::machine::Machine;
use crate::error::Result;
use crate::logic::{Args, Op, SymbolId, Term, Var};
use crate::program::Program;
use crate::projection::Situation;

/// A closed symbol with at most this many atoms is written out.
const MAX_LISTED: u128 = 8;
const SHOWN_BYTES: usize = 100_000;
const SHOWN_LOCATIONS: usize = 4;

/// For each location, its nodes, each with its formula and the values that it stands for.
pub struct Invariant(pub IndexMap<Program, Vec<(NodeId, Term)>>);

impl Invariant {
    /// `formulas` has one for each node.
    pub fn new(machine: &mut Machine, graph: &Graph, formulas: &[Term]) -> Result<Invariant> {
        let (mut all, fluents) = (IndexMap::<Program, Vec<_>>::new(), machine.fluents());
        for node in graph.ids().filter(|&node| formulas[node] != Term::FALSE) {
            let mut parts = vec![formulas[node]];
            for &symbol in &fluents {
                machine.projector().tick()?;
                parts.push(known_values(machine, graph.situation(node), symbol)?);
            }
            all.entry(graph.location(node)).or_default().push((node, machine.terms().and(parts)));
        }
        Ok(Invariant(all))
    }

    pub fn at(&self, machine: &mut Machine, location: Program) -> Term {
        machine.terms().or(self.0[&location].iter().map(|case| case.1))
    }

    /// One formula, or else one for each group of locations, under a comment that names them.
    pub fn show(&self, machine: &mut Machine) -> String {
        let mut groups = IndexMap::<Term, IndexSet<String>>::new();
        for &location in self.0.keys() {
            groups.entry(self.at(machine, location)).or_default().insert(machine.describe(location));
        }
        let (is_uniform, mut lines, mut bytes) = (groups.len() == 1, Vec::new(), 0);
        groups.retain(|&formula, _| is_uniform || formula != Term::TRUE);
        for (shown, (&formula, locations)) in groups.iter().enumerate() {
            if bytes > SHOWN_BYTES {
                lines.push(format!("// … and {} more formulas, which a certificate holds", groups.len() - shown));
                break;
            }
            let mut named: Vec<String> = locations.iter().take(SHOWN_LOCATIONS).cloned().collect();
            named.extend((locations.len() > named.len()).then(|| format!("{} more", locations.len() - named.len())));
            lines.extend((!is_uniform).then(|| format!("// at {}", named.join(" | "))));
            lines.push(machine.terms().show_within(formula, SHOWN_BYTES));
            bytes += lines[lines.len() - 1].len();
        }
        lines.join("\n")
    }
}

fn known_values(machine: &mut Machine, situation: Situation, symbol: SymbolId) -> Result<Term> {
    let fixed = machine.projector().fixed(situation, symbol)?;
    let (terms, mut parts) = (machine.terms(), Vec::new());
    for (args, value) in fixed.values.iter().filter(|cell| cell.1.is_constant()) {
        let atom = terms.apply(Op::Fluent(symbol), args);
        parts.push(terms.eq(atom, *value));
    }
    let sorts = terms.signature().symbol(symbol).parameters.clone();
    let tuples = match terms.signature().tuple_count(&sorts) {
        _ if !fixed.is_closed => Vec::new(),
        Some(count) if count <= MAX_LISTED => terms.tuples(&sorts),
        _ => {
            let vars: Vec<Var> = sorts.iter().map(|&sort| terms.new_var("x", sort)).collect();
            vec![vars.into_iter().map(|var| terms.var(var)).collect::<Args>()]
        }
    };
    for args in tuples {
        let cases: Vec<Term> = fixed.values.iter().map(|cell| terms.all_eq(&args, &cell.0)).collect();
        let (atom, is_listed) = (terms.apply(Op::Fluent(symbol), &args), terms.or(cases));
        let (breach, vars) = (terms.and_not(atom, is_listed), terms.free_vars(atom).to_vec());
        let breach = terms.exists_all(&vars, breach);
        parts.push(terms.not(breach));
    }
    Ok(terms.and(parts))
}
