//! What is known of each atom along a history.

use std::sync::Arc;

use serde::{Serialize, Serializer};

use crate::logic::{Change, SymbolId, Term, Value, with_decimals};
use crate::projection::{Projector, Situation};

const MAX_ATOMS_OF_SYMBOL: usize = 1000;

/// An atom at one step.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Cell {
    Known(Value),
    Unknown,
    /// The solver gave up, or no world is left.
    NoAnswer,
}

impl Serialize for Cell {
    /// Numbers become strings, which a browser cannot round.
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Cell::Known(Value::Bool(holds)) => serializer.serialize_bool(*holds),
            Cell::Known(value) => serializer.serialize_str(&with_decimals(&value.to_string())),
            Cell::Unknown => serializer.serialize_none(),
            Cell::NoAnswer => serializer.serialize_u8(0),
        }
    }
}

pub(super) fn in_decimals<S: Serializer>(text: &str, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(&with_decimals(text))
}

/// An atom along a history.
#[derive(Clone, Serialize)]
pub struct Track {
    #[serde(serialize_with = "in_decimals")]
    pub atom: String,
    /// Each step at which it becomes something else, from step 0 on.
    pub changes: Vec<(usize, Cell)>,
}

/// A symbol's atoms along a history.
pub struct Knowns {
    pub symbol: String,
    pub is_rigid: bool,
    pub tracks: Vec<Track>,
    /// False if it has more atoms than these.
    pub is_whole: bool,
}

impl Track {
    pub fn record(&mut self, step: usize, cell: Cell) {
        if self.changes.last().is_none_or(|last| last.1 != cell) {
            self.changes.push((step, cell));
        }
    }
}

fn cell(projector: &mut Projector, situation: Situation, symbol: SymbolId, args: &[Term]) -> Cell {
    match projector.read(situation, symbol, args).and_then(|term| projector.value(situation.knowledge, term)) {
        Ok(value) => value.and_then(|value| projector.terms.value(value)).map_or(Cell::Unknown, Cell::Known),
        Err(_) => Cell::NoAnswer,
    }
}

impl Knowns {
    /// For each symbol that is wanted, what each situation knows of it.
    pub fn of(projector: &mut Projector, situations: &[Situation], is_wanted: impl Fn(&str) -> bool) -> Vec<Knowns> {
        let signature = Arc::clone(projector.terms.signature());
        let mut all = Vec::new();
        let has_time = projector.theory.has_time
            || situations.last().is_some_and(|&last| projector.now(last).is_ok_and(|now| now != Term::ZERO));
        for id in signature
            .clock
            .filter(|_| has_time)
            .into_iter()
            .chain(signature.symbol_ids())
            .filter(|&id| is_wanted(&signature.symbol(id).name))
        {
            let ((atoms, is_whole), symbol) =
                (projector.atoms_of(id, situations, MAX_ATOMS_OF_SYMBOL), signature.symbol(id));
            let track = |args| Track { atom: projector.terms.show_call(&symbol.name, args), changes: Vec::new() };
            let (tracks, is_rigid) = (atoms.iter().map(|args| track(args)).collect(), symbol.change == Change::Rigid);
            all.push((id, atoms, Knowns { symbol: symbol.name.clone(), is_rigid, tracks, is_whole }));
        }
        // Step by step, since the projector works cheaply only on knowledge near the last it used.
        for (step, &situation) in situations.iter().enumerate() {
            let has_world = matches!(projector.is_consistent(situation.knowledge), Ok(true));
            for (id, atoms, knowns) in &mut all {
                if step > 0 && projector.is_known_alike(*id, situations[step - 1], situation) {
                    continue;
                }
                for (args, track) in atoms.iter().zip(&mut knowns.tracks) {
                    track.record(step, if has_world { cell(projector, situation, *id, args) } else { Cell::NoAnswer });
                }
            }
        }
        all.into_iter().map(|(.., knowns)| knowns).collect()
    }
}
