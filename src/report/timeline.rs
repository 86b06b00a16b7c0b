//! Steps against atoms: the data that a page draws.

use std::collections::BTreeMap;
use std::sync::Arc;

use indexmap::IndexMap;
use serde::Serialize;

use super::beliefs::Beliefs;
use super::chart::Chart;
use super::knowledge::{Cell, Knowns, Track, in_decimals};
use crate::logic::with_decimals;
use crate::projection::{Moment, Projector, Situation};
use crate::source::Source;
use crate::theory::Observation;
use crate::verify::{Counterexample, TraceStep};

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "lowercase")]
enum Kind {
    Start,
    Action,
    Exogenous,
    Failed,
    Silent,
    Wait,
}

#[derive(Clone, Serialize)]
struct Row {
    kind: Kind,
    #[serde(serialize_with = "in_decimals")]
    text: String,
    /// The sensing result and the readings.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    seen: Vec<String>,
    /// Each as `file:line`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    sources: Vec<String>,
}

impl Row {
    fn start(seen: Vec<String>) -> Row {
        Row { kind: Kind::Start, text: "initially".into(), seen, sources: Vec::new() }
    }
}

#[derive(Clone, Default, Serialize)]
pub struct Timeline {
    /// The initial situation, then each step.
    rows: Vec<Row>,
    tracks: Vec<Track>,
    /// The text of each `file:line` that a row names.
    lines: BTreeMap<String, String>,
    /// The first of the rows that repeat for ever.
    loop_start: Option<usize>,
    notes: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    chart: Option<Chart>,
    #[serde(skip_serializing_if = "Option::is_none")]
    beliefs: Option<Beliefs>,
}

fn seen(projector: &Projector, seen: &Observation) -> Vec<String> {
    let result = seen.result.map(|result| format!("-> {}", projector.terms.show(result)));
    let readings = seen.readings.iter().map(|reading| projector.show_reading(reading));
    result.into_iter().chain(readings).map(|text| with_decimals(&text)).collect()
}

impl Timeline {
    /// What was known at each step, without the readings that came later. `sources` has an entry for each step.
    pub fn of_history(projector: &mut Projector, end: Moment, sources: Vec<Vec<String>>) -> Timeline {
        let (moments, mut sources, mut timeline) =
            (projector.moments_from(0, end), sources.into_iter(), Self::default());
        for &moment in &moments {
            let seen = seen(projector, projector.seen(moment));
            let Some((_, step)) = projector.last_step(moment) else {
                timeline.rows.push(Row::start(seen));
                continue;
            };
            let kind = match projector.theory.action(step.act.action).exogenous {
                _ if step.seen.failed => Kind::Failed,
                _ if step.act.is_wait() => Kind::Wait,
                true => Kind::Exogenous,
                false => Kind::Action,
            };
            let (text, sources) = (projector.show_act(&step.act), sources.next().unwrap_or_default());
            timeline.rows.push(Row { kind, text, seen, sources });
        }
        let situations: Vec<Situation> = moments.iter().map(|&moment| projector.situation(moment)).collect();
        timeline.chart = Chart::of_history(projector, &situations, timeline.steps());
        let mut all = Knowns::of(projector, &situations, |_| true);
        all.sort_by_key(|knowns| knowns.is_rigid);
        let partial: Vec<&str> = all.iter().filter(|knowns| !knowns.is_whole).map(|knowns| &*knowns.symbol).collect();
        if !partial.is_empty() {
            timeline.notes.push(format!("Too many atoms to show them all: {}.", partial.join(", ")));
        }
        timeline.tracks = all.into_iter().flat_map(|knowns| knowns.tracks).collect();
        timeline.beliefs = Beliefs::along(projector, &moments);
        timeline
    }

    /// The values in the counterexample's one world.
    pub fn of_counterexample(trace: &Counterexample) -> Timeline {
        let row = |step: &TraceStep| {
            let kind = match step.action {
                None => Kind::Silent,
                _ if step.text.starts_with("wait ") => Kind::Wait,
                _ if step.exogenous => Kind::Exogenous,
                _ => Kind::Action,
            };
            Row { kind, text: step.text.clone(), seen: Vec::new(), sources: Vec::from_iter(step.source.clone()) }
        };
        let mut tracks = IndexMap::<&String, Track>::new();
        let values = std::iter::once(&trace.initial).chain(trace.steps.iter().map(|step| &step.changes));
        for (step, values) in values.enumerate() {
            for (atom, value) in values {
                // An irrational value has no name.
                let before = Vec::from_iter((step > 0).then_some((0, Cell::NoAnswer)));
                let track = tracks.entry(atom).or_insert_with(|| Track { atom: atom.clone(), changes: before });
                track.record(step, Cell::Known(value.clone()));
            }
        }
        let timeline = Timeline {
            rows: std::iter::once(Row::start(Vec::new())).chain(trace.steps.iter().map(row)).collect(),
            tracks: tracks.into_values().collect(),
            loop_start: trace.loop_start.map(|index| index + 1),
            notes: vec!["The values are those of one world in which the property fails.".into()],
            ..Timeline::default()
        };
        Timeline { chart: Chart::of_tracks(&timeline.tracks, timeline.steps()), ..timeline }
    }

    /// Each row's text, and whether it failed.
    fn steps(&self) -> impl ExactSizeIterator<Item = (&str, bool)> {
        self.rows.iter().map(|row| (row.text.as_str(), matches!(row.kind, Kind::Failed)))
    }

    /// Looks up the lines that the rows name.
    pub fn quoting(mut self, files: &[Arc<Source>]) -> Timeline {
        let quote = |place: &str| {
            let (name, line) = place.rsplit_once(':')?;
            Some(files.iter().find(|file| file.name == name)?.line(line.parse().ok()?)?.trim().to_owned())
        };
        for place in self.rows.iter().flat_map(|row| &row.sources) {
            if !self.lines.contains_key(place) {
                self.lines.insert(place.clone(), quote(place).unwrap_or_default().chars().take(300).collect());
            }
        }
        self
    }
}
