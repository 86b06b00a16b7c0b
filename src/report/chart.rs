//! Steps against time: continuous fluents as curves, and durative actions as bars.

use std::sync::Arc;

use num_traits::ToPrimitive;
use serde::Serialize;

use super::knowledge::{Cell, Track, in_decimals};
use crate::logic::Term;
use crate::projection::{Projector, Situation};

const MAX_CURVES: usize = 24;

/// A number to draw, and whether it is the same in every world.
type Sample = Option<(f64, bool)>;

/// A continuous fluent's atom, with its value and its rate after each step.
struct Samples {
    atom: String,
    steps: Vec<[Sample; 2]>,
}

#[derive(Clone, Serialize)]
struct Curve {
    #[serde(serialize_with = "in_decimals")]
    atom: String,
    /// Time, value, and whether both are known. `None` breaks the line.
    points: Vec<Option<(f64, f64, bool)>>,
}

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
enum Fate {
    Running,
    Done,
    Failed,
    Cancelled,
}

#[derive(Clone, Serialize)]
struct Bar {
    #[serde(serialize_with = "in_decimals")]
    action: String,
    /// Steps.
    from: usize,
    to: usize,
    fate: Fate,
}

#[derive(Clone, Serialize)]
pub struct Chart {
    /// After each step.
    times: Vec<Option<f64>>,
    curves: Vec<Curve>,
    bars: Vec<Bar>,
    /// Whether some numbers are those of just one of the worlds.
    has_guesses: bool,
    is_whole: bool,
}

/// Narrows the worlds at the end of a history to one, as far as the numbers drawn need it.
struct Sampler<'a> {
    projector: &'a mut Projector,
    end: Situation,
    world: Situation,
}

impl Sampler<'_> {
    fn sample(&mut self, term: Term) -> Sample {
        let known = self.projector.value(self.end.knowledge, term).ok()?;
        let value = match known {
            Some(value) => value,
            None => {
                let term = self.projector.reduce(self.world.knowledge, term);
                let value = self.projector.some_value(self.world.knowledge, term).ok()??;
                let is_it = self.projector.terms.eq(term, value);
                self.world = self.projector.assume_possible(self.world, is_it);
                value
            }
        };
        Some((self.projector.terms.as_number(value)?.to_f64().filter(|value| value.is_finite())?, known.is_some()))
    }
}

impl Curve {
    /// Where a reading has corrected the value, the line goes to the predicted one and then jumps.
    fn new(Samples { atom, steps }: Samples, times: &[Sample]) -> Curve {
        let (mut points, mut last) = (Vec::new(), None);
        for (&[value, rate], &time) in steps.iter().zip(times) {
            let here = time.zip(value).map(|(time, value)| (time.0, value.0, time.1 && value.1));
            if let Some(((then, old, _), (rate, _))) = last
                && let Some((now, new, is_known)) = here.filter(|here| here.0 > then)
            {
                let predicted: f64 = old + rate * (now - then);
                let is_off = (predicted - new).abs() > 1e-9 * new.abs().max(1.0) && predicted.is_finite();
                points.extend(is_off.then_some(Some((now, predicted, is_known))));
            }
            points.push(here);
            last = here.zip(rate);
        }
        points.dedup();
        Curve { atom, points }
    }
}

/// `steps` has each step's text, and whether it failed. Of several alike, the one that started first ends first.
fn bars<'t>(steps: impl ExactSizeIterator<Item = (&'t str, bool)>) -> Vec<Bar> {
    let (last, mut bars, mut open) = (steps.len() - 1, Vec::<Bar>::new(), Vec::<usize>::new());
    for (step, (text, has_failed)) in steps.enumerate() {
        match text.split_once(' ') {
            Some(("start", action)) if !has_failed => {
                open.push(bars.len());
                bars.push(Bar { action: action.to_owned(), from: step, to: last, fate: Fate::Running });
            }
            Some((word @ ("end" | "cancel"), action)) => {
                let Some(at) = open.iter().position(|&bar| bars[bar].action == action) else { continue };
                let bar = &mut bars[open.remove(at)];
                let ending = if word == "end" { Fate::Done } else { Fate::Cancelled };
                (bar.to, bar.fate) = (step, if has_failed { Fate::Failed } else { ending });
            }
            _ => {}
        }
    }
    bars
}

impl Chart {
    /// `None` if no time passes.
    fn new<'t>(
        times: Vec<Sample>,
        mut all: Vec<Samples>,
        steps: impl ExactSizeIterator<Item = (&'t str, bool)>,
    ) -> Option<Chart> {
        times.iter().flatten().find(|time| time.0 > 0.0)?;
        let is_whole = all.len() <= MAX_CURVES;
        all.truncate(MAX_CURVES);
        let values = all.iter().flat_map(|samples| &samples.steps).map(|step| &step[0]);
        let has_guesses = values.chain(&times).flatten().any(|sample| !sample.1);
        let curves = all.into_iter().map(|samples| Curve::new(samples, &times)).collect();
        let times = times.into_iter().map(|time| Some(time?.0)).collect();
        Some(Chart { times, curves, bars: bars(steps), has_guesses, is_whole })
    }

    /// It goes by all that is known at the end.
    pub fn of_history<'t>(
        projector: &mut Projector,
        situations: &[Situation],
        steps: impl ExactSizeIterator<Item = (&'t str, bool)>,
    ) -> Option<Chart> {
        let has_world = |situation: &&Situation| matches!(projector.is_consistent(situation.knowledge), Ok(true));
        let end = *situations.iter().rev().take(2).find(has_world)?;
        projector.now(end).ok().filter(|&now| now != Term::ZERO)?;
        let (signature, mut atoms) = (Arc::clone(projector.terms.signature()), Vec::new());
        for &(fluent, rate) in &signature.rates {
            let instances = projector.atoms_of(fluent, situations, MAX_CURVES + 1).0;
            atoms.extend(instances.into_iter().map(|args| ([fluent, rate], args)));
        }
        atoms.truncate(MAX_CURVES + 1);
        let name = |symbol, args| projector.terms.show_call(&signature.symbol(symbol).name, args);
        let mut all =
            Vec::from_iter(atoms.iter().map(|(pair, args)| Samples { atom: name(pair[0], args), steps: Vec::new() }));
        let (mut sampler, mut times) = (Sampler { projector, end, world: end }, Vec::new());
        for &situation in situations {
            times.push(sampler.projector.now(situation).ok().and_then(|now| sampler.sample(now)));
            for ((pair, args), samples) in atoms.iter().zip(&mut all) {
                let mut sample =
                    |symbol| sampler.projector.read(situation, symbol, args).ok().and_then(|term| sampler.sample(term));
                samples.steps.push(pair.map(&mut sample));
            }
        }
        Chart::new(times, all, steps)
    }

    /// From the values of one world, among which are the time and the rates.
    pub fn of_tracks<'t>(tracks: &[Track], steps: impl ExactSizeIterator<Item = (&'t str, bool)>) -> Option<Chart> {
        let (count, find) = (steps.len(), |atom: &str| tracks.iter().find(|track| track.atom == atom));
        let at = |track: &Track, step: usize| {
            let so_far = &track.changes[..track.changes.partition_point(|change| change.0 <= step)];
            let Cell::Known(value) = &so_far.last()?.1 else { return None };
            Some((value.to_number()?.to_f64().filter(|value| value.is_finite())?, true))
        };
        let samples = |track: &Track| {
            let rate = find(&format!("rate({})", track.atom))?;
            Some(Samples {
                atom: track.atom.clone(),
                steps: (0..count).map(|step| [at(track, step), at(rate, step)]).collect(),
            })
        };
        let steps = Vec::from_iter(steps);
        steps.iter().find(|step| step.0.starts_with("wait "))?;
        let clock = find("the time").or(find("now"))?;
        let times = (0..count).map(|step| at(clock, step).or((step == 0).then_some((0.0, true)))).collect();
        Chart::new(times, tracks.iter().filter_map(samples).collect(), steps.into_iter())
    }
}
