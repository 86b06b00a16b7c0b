//! What is known, as lines for a person.

use super::past::Past;
use crate::Reasoner;
use crate::error::Result;
use crate::logic::Value;
use crate::projection::{Moment, Situation};
use crate::report::{Cell, Knowns};
use crate::source::{Source, Span};
use crate::theory::Meaning;

/// Unless the symbol is asked for by name.
const MAX_ATOMS_LISTED: usize = 30;
const MAX_DOUBTS: usize = 5;
/// Indexed by `group`.
const HEADINGS: [&str; 3] = ["known", "unknown", "undecided"];

fn group(cell: &Cell) -> usize {
    match cell {
        Cell::Known(_) => 0,
        Cell::Unknown => 1,
        Cell::NoAnswer => 2,
    }
}

fn literal(atom: &str, cell: &Cell) -> String {
    match cell {
        Cell::Known(Value::Bool(false)) => format!("not {atom}"),
        Cell::Known(Value::Bool(true)) | Cell::Unknown | Cell::NoAnswer => atom.to_owned(),
        Cell::Known(value) => format!("{atom} = {value}"),
    }
}

/// The atoms in a group whose tracks have at least `least_changes`, or `None` if there are none.
fn listing<'a>(
    all: impl IntoIterator<Item = &'a Knowns>,
    wanted: usize,
    least_changes: usize,
    most: usize,
) -> Option<String> {
    let tracks = all.into_iter().flat_map(|knowns| &knowns.tracks).filter(|track| track.changes.len() >= least_changes);
    let last = tracks.filter_map(|track| Some((&track.atom, &track.changes.last()?.1)));
    let mut atoms: Vec<_> = last.filter(|(_, cell)| group(cell) == wanted).collect();
    let more = atoms.len().saturating_sub(most);
    if more > 0 {
        atoms.sort_by_key(|(_, cell)| **cell == Cell::Known(Value::Bool(false)));
    }
    let shown = atoms.iter().take(most).map(|(atom, cell)| literal(atom, cell));
    let shown: Vec<String> = shown.chain((more > 0).then(|| format!("and {more} more"))).collect();
    (!shown.is_empty()).then(|| shown.join(", "))
}

/// Of the symbols that `names` lists, or of all.
pub fn knowledge(reasoner: &mut Reasoner, now: Situation, names: &str) -> Result<String> {
    let (theory, source) = (reasoner.theory(), Source::new("<input>", names));
    let (declared, symbols) = (&theory.0.names, &theory.0.terms.signature().symbols);
    let wanted: Vec<&str> = names.split([' ', ',']).filter(|name| !name.is_empty()).collect();
    if let Some(name) = wanted.iter().find(|name| !matches!(declared.values.get(name), Some(Meaning::Symbol(_)))) {
        let place = source.place(Span::new(0, names.len()));
        return Err(declared.undeclared("fluent", name, place, symbols.iter().map(|symbol| &*symbol.name)).into());
    }
    let all = Knowns::of(reasoner.projector(), &[now], |name| wanted.is_empty() || wanted.contains(&name));
    let (most, mut lines) = (if wanted.is_empty() { MAX_ATOMS_LISTED } else { usize::MAX }, Vec::new());
    for (group, heading) in HEADINGS.iter().enumerate() {
        let rows: Vec<String> = all.iter().filter_map(|knowns| listing([knowns], group, 1, most)).collect();
        lines.extend((!rows.is_empty()).then(|| format!("{heading}:\n  {}", rows.join("\n  "))));
    }
    let partial: Vec<&str> = all.iter().filter(|knowns| !knowns.is_whole).map(|knowns| &*knowns.symbol).collect();
    lines.extend(
        (!partial.is_empty()).then(|| format!("too many atoms to list, so ask for each: {}", partial.join(", "))),
    );
    Ok(lines.join("\n"))
}

/// The atoms of which something else is known than before.
pub fn changes(reasoner: &mut Reasoner, before: Situation, after: Situation) -> Vec<String> {
    let all = Knowns::of(reasoner.projector(), &[before, after], |_| true);
    let line = |(group, heading)| Some(format!("now {heading}: {}", listing(&all, group, 2, MAX_ATOMS_LISTED)?));
    HEADINGS.iter().enumerate().filter_map(line).collect()
}

/// A note for each action after the first `length` that is not known to have been possible.
pub fn doubts(reasoner: &mut Reasoner, end: Moment, length: usize) -> Vec<String> {
    let interpreter = &mut reasoner.interpreter;
    let moments = interpreter.projector.moments_from(length as u32 + 1, end);
    let doubt = |moment| {
        let (earlier, step) = interpreter.projector.last_step(moment)?;
        let (before, act) = (interpreter.projector.situation(earlier), step.act.clone());
        let obstacle =
            interpreter.projector.regress_act(before, &act).and_then(|act| interpreter.obstacle_to(&act, before));
        obstacle.map_or_else(|error| Some(error.to_string()), |obstacle| Some(obstacle?.to_string()))
    };
    moments.into_iter().filter_map(doubt).take(MAX_DOUBTS).map(|doubt| format!("note: {doubt}")).collect()
}

pub fn history(past: &Past) -> String {
    let lines = past.lines.iter().enumerate().filter(|(_, line)| !line.text.is_empty());
    let lines: Vec<String> = lines.map(|(number, line)| format!("{number:>3}  {}", line.text)).collect();
    if lines.is_empty() { place(past) } else { lines.join("\n") }
}

pub fn place(past: &Past) -> String {
    match past.length() {
        0 => "in the initial situation".into(),
        length => format!("after step {length}, {}", past.lines[length].text),
    }
}
