//! Histories as text, and following them without reading the same text twice.

use std::path::Path;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::Reasoner;
use crate::error::Result;
use crate::projection::{Moment, Situation, Summary};
use crate::source::Source;
use crate::syntax;
use crate::theory::Record;

const MAX_RECENT_TEXTS: usize = 8;

/// Actions that were done, with sensing results and readings: `init with lux = 1; up; look(2) -> true`.
///
/// It is checked against a theory when it is used. It is cheap to clone, and a reasoner that meets it again, or one
/// that begins alike, does not repeat the work.
#[derive(Clone, Debug)]
pub struct History(pub(crate) Arc<Source>);

impl History {
    /// Steps are separated by `;` or line ends.
    pub fn new(text: impl Into<String>) -> History {
        History(Source::new("<history>", text))
    }

    /// Reads a history or a run's journal. The path `-` is standard input.
    pub fn load(path: impl AsRef<Path>) -> Result<History> {
        Source::read(path.as_ref()).and_then(crate::online::as_history).map(History)
    }
}

impl Default for History {
    fn default() -> History {
        History::new("")
    }
}

struct Text {
    source: Arc<Source>,
    /// The offset at which each step starts, with the moment before it.
    steps: Vec<(usize, Moment)>,
    end: Moment,
}

/// What every query after one history needs.
#[derive(Clone, Copy)]
pub(super) struct Confirmed {
    /// The last one. Its knowledge holds for the earlier ones too, unless it is a summary.
    pub situation: Situation,
    is_summary: bool,
    pub executable: Option<bool>,
}

#[derive(Default)]
pub(super) struct Followed {
    /// The most recent last.
    recent: Vec<Text>,
    confirmed: FxHashMap<Moment, Result<Confirmed>>,
}

impl Followed {
    pub fn size(&self) -> usize {
        self.confirmed.len()
    }
}

fn common_prefix(first: &str, second: &str) -> usize {
    const BLOCK: usize = 64;
    let (first, second) = (first.as_bytes(), second.as_bytes());
    let blocks = first.chunks_exact(BLOCK).zip(second.chunks_exact(BLOCK)).take_while(|(a, b)| a == b).count() * BLOCK;
    blocks + first[blocks..].iter().zip(&second[blocks..]).take_while(|(a, b)| a == b).count()
}

impl Reasoner {
    /// The checked history, and the offset of each of its steps.
    pub(crate) fn record(&mut self, source: &Arc<Source>) -> Result<(Record, Vec<usize>)> {
        let (steps, theory) = (syntax::parse_history(source)?, self.theory());
        let record = self.checked(source, |checker| checker.history(&steps, &theory.0.actions))?;
        let own = &steps[steps.len() - record.steps.len()..];
        Ok((record, own.iter().map(|step| step.action.span.start as usize).collect()))
    }

    /// The end of the history, which is not confirmed yet.
    pub(crate) fn follow(&mut self, History(source): &History) -> Result<Moment> {
        let recent = &self.histories.recent;
        if let Some(same) =
            recent.iter().rfind(|text| Arc::ptr_eq(&text.source, source) || text.source.text == source.text)
        {
            return Ok(same.end);
        }
        let alike = recent
            .iter()
            .map(|text| (common_prefix(&text.source.text, &source.text), text))
            .max_by_key(|found| found.0);
        let shared =
            alike.map_or(&[][..], |(length, text)| &text.steps[..text.steps.partition_point(|step| step.0 < length)]);
        let mut steps = shared.to_vec();
        // The last step that starts in the common part may end differently. Errors need the whole text.
        let rest = steps.pop().and_then(|(offset, moment)| {
            let (record, offsets) = self.record(&Source::new("", &source.text[offset..])).ok()?;
            (offsets.first() == Some(&0)).then_some((record, offsets, offset, moment))
        });
        let (record, offsets, base, mut end) = match rest {
            Some(rest) => rest,
            None => {
                steps.clear();
                let (record, offsets) = self.record(source)?;
                let start = self.projector().begin(&record.initially)?;
                (record, offsets, 0, start)
            }
        };
        for (step, offset) in record.steps.iter().zip(offsets) {
            steps.push((base + offset, end));
            end = self.projector().extend(end, step)?;
        }
        if self.histories.recent.len() == MAX_RECENT_TEXTS {
            self.histories.recent.remove(0);
        }
        self.histories.recent.push(Text { source: Arc::clone(source), steps, end });
        Ok(end)
    }

    /// The first `depth` steps of a longer history. One that was just read has them listed.
    pub(super) fn earlier(&self, end: Moment, depth: u32) -> Moment {
        match self.histories.recent.iter().rfind(|text| text.end == end) {
            Some(text) => text.steps[depth as usize].1,
            None => self.interpreter.projector.ancestor(end, depth),
        }
    }

    /// `is_about_the_past` if the knowledge must serve for earlier situations too.
    pub(super) fn confirm(&mut self, end: Moment, is_about_the_past: bool) -> Result<Confirmed> {
        let known = self.histories.confirmed.get(&end);
        if let Some(known) =
            known.filter(|known| !(is_about_the_past && known.as_ref().is_ok_and(|known| known.is_summary)))
        {
            return known.clone();
        }
        let projector = self.projector();
        let summary = if is_about_the_past { Ok(None) } else { projector.summarize(end) };
        let confirmed = summary.and_then(|summary| {
            let Summary { situation, executable } = match summary {
                Some(summary) => summary,
                None => Summary { situation: projector.confirm(end)?, executable: projector.executable(end) },
            };
            let executable = projector.truth(situation.knowledge, executable)?;
            Ok(Confirmed { situation, is_summary: summary.is_some(), executable })
        });
        // With more time, another try may do better.
        if !matches!(confirmed, Err(crate::Error::Undecided(_))) {
            self.histories.confirmed.insert(end, confirmed.clone());
        }
        confirmed
    }
}
