//! Waiting for a command: showing its progress, and giving it up when it is past its time or memory.
//!
//! Z3 does not always stop when it is told to, so the job runs on a thread that can be left behind.

use std::io::{IsTerminal, Write};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use super::STACK_BYTES;
use super::memory::{self, MEGABYTE};
use super::reply::Reply;
use crate::error::{Error, Result};
use crate::progress;

const PERIOD: Duration = Duration::from_millis(100);
/// How long past its timeout a job may take to stop by itself.
const GRACE: Duration = Duration::from_millis(1500);
/// A job that ends sooner shows no progress.
const QUIET_TIME: Duration = Duration::from_secs(1);
const MAX_PROGRESS_COLUMNS: usize = 79;

pub struct Watch {
    pub timeout: Option<Duration>,
    /// In bytes. By default, most of what there is.
    pub max_memory: Option<u64>,
    /// Only for a job that prints nothing on the terminal meanwhile.
    pub shows_progress: bool,
}

/// A line on the terminal that is rewritten in place, and erased at the end.
#[derive(Default)]
struct ProgressLine {
    columns: usize,
}

impl ProgressLine {
    fn show(&mut self, text: &str) {
        let text: String = text.chars().filter(|letter| !letter.is_control()).take(MAX_PROGRESS_COLUMNS).collect();
        let old = std::mem::replace(&mut self.columns, text.chars().count());
        drop(std::io::stderr().write_all(format!("\r{text:old$}\r").as_bytes()));
    }
}

impl Drop for ProgressLine {
    fn drop(&mut self) {
        if self.columns > 0 {
            self.show("");
        }
    }
}

impl Watch {
    pub fn over(mut self, job: impl FnOnce() -> Result<Reply> + Send + 'static) -> Result<Reply> {
        let (start, (sender, receiver)) = (Instant::now(), mpsc::channel());
        std::thread::Builder::new()
            .stack_size(STACK_BYTES)
            .spawn(move || drop(sender.send(job())))
            .map_err(|error| Error::undecided(format!("cannot start a thread: {error}")))?;
        let mut line = (self.shows_progress && std::io::stderr().is_terminal()).then(ProgressLine::default);
        loop {
            match receiver.recv_timeout(PERIOD) {
                Ok(result) => return result,
                Err(RecvTimeoutError::Disconnected) => return Err(Error::internal()),
                Err(RecvTimeoutError::Timeout) => {}
            }
            let (time, bytes) = (start.elapsed(), memory::in_use());
            let most = *self.max_memory.get_or_insert_with(memory::default_limit);
            if let Some(limit) = self.timeout.filter(|limit| time > limit.saturating_add(GRACE)) {
                return Err(Error::out_of_time(limit));
            } else if bytes > most {
                return Err(Error::undecided(format!("it needs more than {} MB (--max-memory)", most / MEGABYTE)));
            } else if let Some(line) = line.as_mut().filter(|_| time > QUIET_TIME) {
                let doing = Some(progress::latest()).filter(|doing| !doing.is_empty()).unwrap_or("working".into());
                line.show(&format!("{} s, {} MB: {doing}", time.as_secs(), bytes / MEGABYTE));
            }
        }
    }
}
