//! `regolog bench`: projection timed on generated workloads, or on the user's own.

mod plot;
mod workload;

use std::path::PathBuf;
use std::time::Instant;

use serde_json::{Map, Value, json};

pub use workload::{Shape, Workload};

use super::Settings;
use super::batch::{Line, Stats, answer};
use super::input::HistoryInput;
use super::reply::{Reply, Status, write_file};
use crate::error::{Error, Result};
use crate::source::Source;
use crate::{History, Query, Theory};

const MAX_SIZE: i64 = 10_000_000;
/// The parameters that a plot can have on its axis.
const SIZES: [&str; 3] = ["steps", "objects", "queries"];

/// Time projection on generated workloads, or on your own theory and queries
#[derive(clap::Args)]
#[command(after_help = "\
A list such as --steps 100,1000 gives one row for each value.

Examples:
  regolog bench --steps 100,1000,10000 --unknown 0,0.5 --plot scaling.svg
  regolog bench my.golog queries.jsonl --history run.journal --csv times.csv")]
pub struct Bench {
    /// Your own theory, in place of a generated workload
    #[arg(requires = "file", conflicts_with_all = ["steps", "objects", "unknown", "sensors", "queries", "seed", "save"])]
    theory: Option<PathBuf>,
    /// Its queries, as `batch` reads them
    file: Option<PathBuf>,
    #[command(flatten)]
    history: HistoryInput,
    /// The length of the history
    #[arg(long, value_name = "N,…", value_delimiter = ',', default_value = "100,1000,10000", value_parser = size(0))]
    steps: Vec<u32>,
    /// The number of objects
    #[arg(long, value_name = "N,…", value_delimiter = ',', default_value = "100", value_parser = size(1))]
    objects: Vec<u32>,
    /// The share of the initial facts that are unknown or disjunctive
    #[arg(long, value_name = "SHARE,…", value_delimiter = ',', default_value = "0,0.5", value_parser = share)]
    unknown: Vec<f64>,
    /// The share of the steps that have a reading
    #[arg(long, value_name = "SHARE,…", value_delimiter = ',', default_value = "0.5", value_parser = share)]
    sensors: Vec<f64>,
    /// The number of queries
    #[arg(long, value_name = "N,…", value_delimiter = ',', default_value = "10000", value_parser = size(1))]
    queries: Vec<u32>,
    /// The same seed gives the same workload
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Write the table as CSV
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Draw time against the size that varies, as SVG
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// Write the last workload's theory.golog, history.txt and queries.jsonl there
    #[arg(long, value_name = "FOLDER")]
    save: Option<PathBuf>,
}

fn size(least: i64) -> clap::builder::RangedI64ValueParser<u32> {
    clap::value_parser!(u32).range(least..=MAX_SIZE)
}

fn share(text: &str) -> std::result::Result<f64, &'static str> {
    text.parse().ok().filter(|share| (0.0..=1.0).contains(share)).ok_or("expected a number from 0 to 1")
}

/// Each column's name and value.
type Row = Map<String, Value>;

impl Bench {
    pub(super) fn run(self, settings: Settings) -> Result<Reply> {
        let (mut rows, mut status) = (Vec::new(), Status::Ok);
        let mut measure = |mut row: Row, load: &dyn Fn() -> Result<(Theory, History)>, queries: &str| {
            status = status.or_graver(measure(settings, load, queries, &mut row)?);
            rows.push(row);
            Result::Ok(())
        };
        if let Some((theory, file)) = self.theory.as_ref().zip(self.file.as_ref()) {
            measure(Row::new(), &|| Ok((Theory::load(theory)?, self.history.load()?)), &Source::read(file)?.text)?;
        } else if self.history.is_given() {
            return Err(Error::message(
                "a history needs its theory and queries: regolog bench THEORY FILE --history …",
            ));
        }
        let shapes = self.shapes();
        for (at, shape) in shapes.iter().enumerate() {
            let (Workload { theory, history, queries }, row) =
                (shape.generate(), json!(shape).as_object().cloned().unwrap_or_default());
            if let Some(folder) = self.save.as_ref().filter(|_| at + 1 == shapes.len()) {
                std::fs::create_dir_all(folder)
                    .map_err(|error| Error::message(format!("cannot make {}: {error}", folder.display())))?;
                let files = [("theory.golog", &theory), ("history.txt", &history), ("queries.jsonl", &queries)];
                files.into_iter().try_for_each(|(name, text)| write_file(&folder.join(name), text))?;
            }
            measure(row, &|| Ok((Theory::parse(&theory)?, History::new(&history))), &queries)?;
        }
        let cells = cells(&rows);
        if let Some(path) = &self.csv {
            write_file(path, &cells.iter().map(|row| row.join(",") + "\n").collect::<String>())?;
        }
        if let Some(path) = &self.plot {
            write_file(path, &plot_of(&rows)?)?;
        }
        Ok(match status {
            Status::Ok => Reply::new(status, table(&cells)),
            Status::Undecided => Reply::new(status, table(&cells))
                .with_line("undecided: some queries")
                .with("reason", "some queries were undecided"),
            _ => Reply::new(status, table(&cells))
                .with_line("some queries failed; `batch` shows which")
                .with("message", "some queries failed"),
        }
        .with("rows", rows))
    }

    fn shapes(&self) -> Vec<Shape> {
        let first = Shape { steps: 0, objects: 0, unknown: 0.0, sensors: 0.0, queries: 0, seed: self.seed };
        fn vary<T: Copy>(shapes: Vec<Shape>, values: &[T], set: fn(Shape, T) -> Shape) -> Vec<Shape> {
            shapes.into_iter().flat_map(|shape| values.iter().map(move |&value| set(shape, value))).collect()
        }
        let shapes =
            vary(self.theory.is_none().then_some(first).into_iter().collect(), &self.unknown, |shape, unknown| Shape {
                unknown,
                ..shape
            });
        let shapes = vary(shapes, &self.sensors, |shape, sensors| Shape { sensors, ..shape });
        let shapes = vary(shapes, &self.queries, |shape, count| Shape { queries: count as usize, ..shape });
        let shapes = vary(shapes, &self.objects, |shape, count| Shape { objects: count as usize, ..shape });
        vary(shapes, &self.steps, |shape, count| Shape { steps: count as usize, ..shape })
    }
}

/// Adds the measurements to the row, and gives the gravest status of any query.
fn measure(
    settings: Settings,
    load: &dyn Fn() -> Result<(Theory, History)>,
    queries: &str,
    row: &mut Row,
) -> Result<Status> {
    let start = Instant::now();
    let (theory, history) = load()?;
    let (mut reasoner, mut stats, mut output) = (settings.reasoner(&theory), Stats::default(), Vec::new());
    reasoner.query(&Query::new("true").after(&history))?;
    let loaded = start.elapsed();
    for (number, line) in (1..).zip(queries.lines()).filter(|(_, line)| !line.trim().is_empty()) {
        output.clear();
        stats.add(answer(&mut reasoner, &history, Line { number, bytes: Some(line.into()) }.into(), &mut output));
    }
    let (total, seconds) = (start.elapsed(), |time: std::time::Duration| json!(time.as_micros() as f64 / 1e6));
    let report = stats.json(total - loaded);
    row.insert("queries".into(), report["queries"].clone());
    row.extend([
        ("load_s".into(), seconds(loaded)),
        ("total_s".into(), seconds(total)),
        ("per_second".into(), report["per_second"].clone()),
    ]);
    row.extend(["p50", "p99"].map(|name| (format!("{name}_us"), report["latency_microseconds"][name].clone())));
    row.extend(report["tiers"].as_object().cloned().unwrap_or_default());
    Ok(stats.worst())
}

/// The heading, then the rows.
fn cells(rows: &[Row]) -> Vec<Vec<String>> {
    let heading = rows.first().map(|row| row.keys().cloned().collect());
    heading.into_iter().chain(rows.iter().map(|row| row.values().map(Value::to_string).collect())).collect()
}

fn table(cells: &[Vec<String>]) -> String {
    let width = |column: usize| cells.iter().map(|row| row[column].len()).max().unwrap_or(0);
    let line = |row: &Vec<String>| {
        row.iter().enumerate().map(|(at, cell)| format!("{cell:>0$}", width(at))).collect::<Vec<_>>().join("  ")
    };
    cells.iter().map(line).collect::<Vec<_>>().join("\n")
}

/// The first size that varies is the axis, and the other parameters that vary name the lines.
fn plot_of(rows: &[Row]) -> Result<String> {
    let varies = |key: &&str| rows.iter().any(|row| row.get(*key) != rows[0].get(*key));
    let axis = SIZES.into_iter().find(varies).unwrap_or("queries");
    let others: Vec<&str> =
        SIZES.into_iter().chain(["unknown", "sensors"]).filter(|key| *key != axis && varies(key)).collect();
    let mut lines = indexmap::IndexMap::<String, Vec<(f64, f64)>>::new();
    for row in rows {
        let name: Vec<String> = others.iter().map(|&key| format!("{key} {}", row[key])).collect();
        let number = |key: &str, least: f64| row[key].as_f64().unwrap_or(least).max(least);
        lines
            .entry(if name.is_empty() { "total".into() } else { name.join(", ") })
            .or_default()
            .push((number(axis, 1.0), number("total_s", 1e-6)));
    }
    plot::scaling(axis, &Vec::from_iter(lines))
        .map_err(|error| Error::message(format!("cannot draw the plot: {error}")))
}
