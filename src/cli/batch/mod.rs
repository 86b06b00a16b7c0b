//! `regolog batch`: one thread reads, some answer, and this one writes in the order read.

mod answer;
mod lines;
mod request;
mod stats;

use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use super::input::{HistoryInput, TheoryInput};
use super::reply::{Reply, Status};
use super::{STACK_BYTES, Settings};
use crate::error::{Error, Result};
use crate::{History, Theory, progress};
use answer::Asked;
pub use answer::answer;
pub use lines::{Line, Lines};
use stats::Sample;
pub use stats::Stats;

/// A chunk should take about this long: enough to hide the handing over, and little enough to share slow lines out.
const CHUNK_TIME: Duration = Duration::from_millis(2);
const MAX_CHUNK_LINES: usize = 1024;
/// How many chunks for each thread may be read ahead of the output. This is what bounds the memory.
const CHUNKS_AHEAD: usize = 32;

/// Answer many queries, one JSON object on each line
#[derive(clap::Args)]
#[command(
    after_help = r#"Each line has "query", and may have "id", "after" and "at". The answers come in the same order.
With "probability" in place of "query", it asks how likely a formula is, and may have "program".

Example:
  echo '{"id": 1, "query": "floor", "after": "down(3)"}' | regolog batch theories/elevator.golog -"#
)]
pub struct Batch {
    #[command(flatten)]
    theory: TheoryInput,
    /// The queries as JSON Lines, or - for standard input
    #[arg(default_value = "-")]
    file: PathBuf,
    #[command(flatten)]
    history: HistoryInput,
    /// The number of threads that answer
    #[arg(long, short, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..=1024))]
    jobs: u16,
    /// Print throughput, latency and the share of each tier on standard error
    #[arg(long)]
    stats: bool,
}

type Answers = (Vec<u8>, Vec<Sample>);
type Chunk = (Vec<Asked>, SyncSender<Answers>);

struct Workers {
    theory: Theory,
    history: History,
    settings: Settings,
    chunks: Mutex<Receiver<Chunk>>,
    chunk_lines: AtomicUsize,
}

impl Workers {
    fn work(&self) {
        let mut reasoner = self.settings.reasoner(&self.theory);
        while let Some((lines, reply_to)) = self.chunks.lock().ok().and_then(|chunks| chunks.recv().ok()) {
            let (start, count, mut output) = (Instant::now(), lines.len(), Vec::new());
            let samples =
                lines.into_iter().map(|line| answer(&mut reasoner, &self.history, line, &mut output)).collect();
            let fitting = (count as f64 * CHUNK_TIME.div_duration_f64(start.elapsed())) as usize;
            self.chunk_lines.store(fitting.clamp(1, MAX_CHUNK_LINES.min(4 * count)), Ordering::Relaxed);
            drop(reply_to.send((output, samples)));
        }
    }

    fn read(
        &self,
        mut lines: Lines,
        chunks: &SyncSender<Chunk>,
        order: &SyncSender<Receiver<Answers>>,
    ) -> io::Result<()> {
        loop {
            let (chunk, (reply_to, reply)) = (lines.chunk(self.chunk_lines.load(Ordering::Relaxed))?, sync_channel(1));
            let chunk: Vec<Asked> = chunk.into_iter().map(Asked::from).collect();
            if chunk.is_empty() || order.send(reply).is_err() || chunks.send((chunk, reply_to)).is_err() {
                return Ok(());
            }
        }
    }
}

impl Batch {
    pub(super) fn run(self, settings: Settings) -> Result<Reply> {
        let (start, jobs) = (Instant::now(), usize::from(self.jobs));
        if self.file == Path::new("-") && (self.theory.path == self.file || self.history.is_standard_input()) {
            return Err(Error::message(
                "standard input cannot hold both the queries and another input; name a file for one",
            ));
        }
        let (theory, history) = (self.theory.load()?, self.history.load()?);
        settings.reasoner(&theory).record(&history.0)?;
        let unreadable = |error| Error::message(format!("cannot read {}: {error}", self.file.display()));
        let lines = Lines::open(&self.file).map_err(unreadable)?;
        let ((to_workers, chunks), (to_writer, order)) = (sync_channel(jobs), sync_channel(CHUNKS_AHEAD * jobs));
        let workers = Arc::new(Workers {
            theory,
            history,
            settings,
            chunks: Mutex::new(chunks),
            chunk_lines: AtomicUsize::new(1),
        });
        let no_thread = |error| Error::undecided(format!("cannot start a thread: {error}"));
        for workers in std::iter::repeat_n(Arc::clone(&workers), jobs) {
            std::thread::Builder::new().stack_size(STACK_BYTES).spawn(move || workers.work()).map_err(no_thread)?;
        }
        let reader = std::thread::Builder::new()
            .spawn(move || workers.read(lines, &to_workers, &to_writer))
            .map_err(no_thread)?;
        let (mut stats, mut output) = (Stats::default(), io::stdout().lock());
        for reply in order {
            let (text, samples) = reply.recv().map_err(|_| Error::internal())?;
            match output.write_all(&text).and_then(|()| output.flush()) {
                Err(error) if error.kind() == ErrorKind::BrokenPipe => return Ok(Reply::silent(Status::Ok)),
                written => written.map_err(|error| Error::message(format!("cannot write the answers: {error}")))?,
            }
            samples.into_iter().for_each(|sample| stats.add(sample));
            progress::report(|| format!("{} answers", stats.count()));
        }
        reader.join().map_err(|_| Error::internal())?.map_err(unreadable)?;
        let time = start.elapsed();
        let summary = self.stats.then(|| if settings.json { stats.json(time).to_string() } else { stats.text(time) });
        Ok(summary.into_iter().fold(Reply::silent(stats.worst()), Reply::with_note))
    }
}
