//! A safety proof's invariant, by the places that the program can be at.

use std::cmp::Reverse;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Derivation;
use crate::error::Result;
use crate::logic::{Args, Op, SymbolId, Term, Terms, Var};
use crate::program::Program;
use crate::projection::Situation;
use crate::verify::model::Machine;

/// A closed symbol with at most this many atoms is written out.
const MAX_LISTED: u128 = 8;
const SHOWN_BYTES: usize = 100_000;
const SHOWN_PLACES: usize = 12;
const LINE_BYTES: usize = 110;
/// Among more cases than this, none is looked for that another covers.
const MAX_COMPARED: usize = 200;

/// For each location, a formula for each of its places that is not ruled out, with the place's known values.
pub struct Invariant(IndexMap<Program, Vec<Term>>);

impl Invariant {
    pub fn new(machine: &mut Machine, derivation: &Derivation<Term>) -> Result<Invariant> {
        let mut all = IndexMap::<Program, Vec<Term>>::new();
        for (place, &formula) in derivation.places.iter().zip(&derivation.invariant) {
            let cases = all.entry(place.location).or_default();
            if formula != Term::FALSE {
                let known = known_values(machine, place.situation)?;
                cases.push(machine.terms().and([formula, known]));
            }
        }
        Ok(Invariant(all))
    }

    /// The conjuncts that all the location's nodes share, and then one for their other cases.
    fn conjuncts(&self, terms: &mut Terms, location: Program) -> Vec<Term> {
        let cases: Vec<Vec<Term>> = self.0[&location].iter().map(|&case| terms.conjuncts(case)).collect();
        let is_covered = |case: &Vec<Term>| {
            let covers = |other: &Vec<Term>| other.len() < case.len() && other.iter().all(|part| case.contains(part));
            cases.len() <= MAX_COMPARED && cases.iter().any(covers)
        };
        let mut shared = cases.first().cloned().unwrap_or_default();
        shared.retain(|part| cases.iter().all(|case| case.contains(part)));
        let own = |case: &Vec<Term>| terms.and(case.iter().copied().filter(|part| !shared.contains(part)));
        let others: Vec<Term> = cases.iter().filter(|case| !is_covered(case)).map(own).collect();
        shared.extend(Some(terms.or(others)).filter(|&others| others != Term::TRUE));
        shared
    }

    /// A formula on each line. Those that do not hold everywhere stand under a comment that says where they do.
    pub fn show(&self, machine: &mut Machine) -> String {
        let (mut holders, mut groups) = (IndexMap::<Term, Vec<Program>>::new(), IndexMap::<_, Vec<Term>>::new());
        // Formulas that differ only in their bound variables read alike.
        let (mut by_text, mut alike) = (FxHashMap::<String, Term>::default(), FxHashMap::<Term, Term>::default());
        for &location in self.0.keys() {
            for part in self.conjuncts(machine.terms(), location) {
                let first = || *by_text.entry(machine.terms().show_within(part, SHOWN_BYTES)).or_insert(part);
                let locations = holders.entry(*alike.entry(part).or_insert_with(first)).or_default();
                locations.extend((locations.last() != Some(&location)).then_some(location));
            }
        }
        holders.into_iter().for_each(|(part, locations)| groups.entry(locations).or_default().push(part));
        groups.sort_by_cached_key(|locations, parts| (parts == &[Term::FALSE], Reverse(locations.len())));
        let reached: Vec<Program> = self.0.iter().filter(|entry| !entry.1.is_empty()).map(|entry| *entry.0).collect();
        let (names, mut lines, mut bytes) = (Names::of(machine, &reached), Vec::new(), 0);
        for (shown, (locations, parts)) in groups.iter().enumerate() {
            if bytes > SHOWN_BYTES {
                lines.push(format!("// … and {} more formulas, which a certificate holds", groups.len() - shown));
                break;
            } else if *locations != reached {
                lines.push(format!("// at {}", names.of_all(machine, locations)));
            } else if groups.len() > 1 {
                lines.push("// everywhere".into());
            }
            let terms = machine.terms();
            let whole = terms.and(parts.iter().copied());
            let is_short = terms.show_within(whole, LINE_BYTES).len() <= LINE_BYTES;
            for &part in if is_short { std::slice::from_ref(&whole) } else { parts } {
                lines.push(terms.show_within(part, SHOWN_BYTES));
                bytes += lines[lines.len() - 1].len();
            }
        }
        if lines.is_empty() { "true".into() } else { lines.join("\n") }
    }
}

/// Each place that a process can be at, with the locations in which one is.
struct Names(FxHashMap<Program, Vec<Program>>);

impl Names {
    fn of(machine: &Machine, locations: &[Program]) -> Names {
        let mut all = FxHashMap::<Program, Vec<Program>>::default();
        for &location in locations {
            machine.heads(location).into_iter().for_each(|head| all.entry(head).or_default().push(location));
        }
        Names(all)
    }

    /// A location is named by the place of one process, if all those that share it are among these.
    fn of_all(&self, machine: &Machine, locations: &[Program]) -> String {
        let (wanted, mut named) = (FxHashSet::from_iter(locations), FxHashSet::<Program>::default());
        let mut names = IndexSet::new();
        for &location in locations {
            if !named.contains(&location) {
                let sharers = machine.heads(location).into_iter().filter_map(|head| Some((head, self.0.get(&head)?)));
                let head = sharers
                    .filter(|head| head.1.iter().all(|one| wanted.contains(one)))
                    .max_by_key(|head| head.1.len());
                named.extend(head.iter().flat_map(|head| head.1));
                names.insert(head.map_or(location, |head| head.0));
            }
        }
        let mut texts: Vec<String> = names.iter().take(SHOWN_PLACES).map(|&name| machine.describe(name)).collect();
        texts.extend((names.len() > texts.len()).then(|| format!("{} more", names.len() - texts.len())));
        texts.join(" | ")
    }
}

/// What a place's situation says of the fluents.
pub fn known_values(machine: &mut Machine, situation: Situation) -> Result<Term> {
    let mut parts = Vec::new();
    for symbol in machine.fluents() {
        machine.projector().tick()?;
        parts.push(values_of(machine, situation, symbol)?);
    }
    Ok(machine.terms().and(parts))
}

fn values_of(machine: &mut Machine, situation: Situation, symbol: SymbolId) -> Result<Term> {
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
