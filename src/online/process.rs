//! An environment that is a child process.

use std::io::{BufRead, BufReader, Read, Write};
use std::os::unix::process::CommandExt;
use std::process::{Child, ChildStdout, Command, Stdio};
use std::sync::mpsc::{Sender, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use serde_json::Value as Json;

use super::reporter::Report;
use super::{Action, Environment, Reporter, protocol};
use crate::error::{Error, Result};

const MAX_LINE_BYTES: u64 = 16 << 20;
const MAX_QUOTED_LETTERS: usize = 200;
/// How long the child has to exit by itself, and then again after SIGTERM.
const TIME_TO_EXIT: Duration = Duration::from_secs(1);
/// How often the child is looked at, in case it has died while one of its own children keeps the pipe open.
const TIME_BETWEEN_LOOKS: Duration = Duration::from_millis(500);

/// A child process that speaks the JSON Lines protocol of `docs/protocol.md` on its standard input and output.
///
/// It starts with the run, in a process group of its own. The whole group ends with the run.
#[derive(Debug)]
pub struct Process {
    command: Command,
    group: Group,
    /// To a thread, so that a child that does not read cannot block the run.
    requests: Option<Sender<Json>>,
}

/// The child while it runs, and whatever it has started.
#[derive(Clone, Debug, Default)]
pub(crate) struct Group(Arc<Mutex<Option<Child>>>);

impl Group {
    fn with<T>(&self, job: impl FnOnce(&mut Option<Child>) -> T) -> T {
        job(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }

    fn signal(&self, signal: i32) {
        // SAFETY: `kill` has no requirement on memory.
        self.with(|child| child.as_ref().map(|child| unsafe { libc::kill(-(child.id() as i32), signal) }));
    }

    /// How the child ended, if it does within this time.
    fn ending(&self, patience: Duration) -> Option<String> {
        let start = Instant::now();
        loop {
            match self.with(|child| child.as_mut().map(Child::try_wait)) {
                Some(Ok(None)) if start.elapsed() < patience => std::thread::sleep(Duration::from_millis(2)),
                Some(Ok(status)) => return status.map(|status| format!("the environment has ended ({status})")),
                _ => return Some("the environment has ended".into()),
            }
        }
    }

    pub fn kill(&self) {
        self.signal(libc::SIGKILL);
        self.with(|child| child.take().map(|mut child| child.kill().and_then(|()| child.wait())));
    }
}

impl Process {
    /// The run takes over the command's standard input and output.
    pub fn new(command: Command) -> Process {
        Process { command, group: Group::default(), requests: None }
    }

    /// A command line for `sh`.
    pub fn shell(line: &str) -> Process {
        let mut command = Command::new("sh");
        command.args(["-c", line]);
        Process::new(command)
    }

    pub(crate) fn group(&self) -> Group {
        self.group.clone()
    }

    /// If the child has died, its reader says so.
    fn send(&self, request: Json) -> Result<()> {
        self.requests.iter().for_each(|requests| drop(requests.send(request.clone())));
        Ok(())
    }

    fn close(&mut self) {
        self.requests = None;
        if self.group.ending(TIME_TO_EXIT).is_none() {
            self.group.signal(libc::SIGTERM);
            self.group.ending(TIME_TO_EXIT);
        }
        self.group.kill();
    }
}

/// Passes on what the child says, and gives the last report.
fn listen(output: ChildStdout, reporter: &Reporter, group: &Group) -> Report {
    let (mut output, mut bytes) = (BufReader::new(output), Vec::new());
    for number in 1.. {
        bytes.clear();
        if (&mut output).take(MAX_LINE_BYTES).read_until(b'\n', &mut bytes).unwrap_or(0) == 0 {
            break;
        }
        let line = String::from_utf8_lossy(&bytes);
        let line = line.trim_start_matches('\u{FEFF}').trim();
        let report = match bytes.len() as u64 {
            MAX_LINE_BYTES => Err(format!("it is longer than {} MiB", MAX_LINE_BYTES >> 20)),
            _ if line.is_empty() => continue,
            _ => protocol::read(line),
        };
        match report {
            Ok(report) => reporter.send(report),
            Err(why) => {
                let quoted: String = line
                    .chars()
                    .take(MAX_QUOTED_LETTERS)
                    .map(|letter| if letter.is_control() { '?' } else { letter })
                    .collect();
                return Report::Broken(format!("line {number} from the environment is no message: {why}\n  {quoted}"));
            }
        }
        reporter.keep_pace();
    }
    Report::Gone(group.ending(TIME_TO_EXIT).unwrap_or_else(|| "the environment has closed its output".into()))
}

impl Environment for Process {
    fn start(&mut self, resumed: Option<&[String]>, reporter: &Reporter) -> Result<()> {
        let cannot = |error| Error::message(format!("cannot start the environment: {error}"));
        // In its own group it is spared the terminal's Ctrl-C, and can still be told to cancel an action.
        let command = self.command.process_group(0).stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut child = command.spawn().map_err(cannot)?;
        let (mut input, output) = child.stdin.take().zip(child.stdout.take()).expect("pipes that were asked for");
        self.group.with(|running| *running = Some(child));
        let ((requests, queue), group) = (channel::<Json>(), self.group());
        let speak = move || loop {
            match queue.recv_timeout(TIME_BETWEEN_LOOKS) {
                Ok(request) => drop(input.write_all(format!("{request}\n").as_bytes())),
                Err(std::sync::mpsc::RecvTimeoutError::Disconnected) => break,
                Err(_) if group.ending(Duration::ZERO).is_some() => group.signal(libc::SIGKILL),
                Err(_) => {}
            }
        };
        std::thread::Builder::new().spawn(speak).map_err(cannot)?;
        let (reporter, group) = (reporter.clone(), self.group());
        std::thread::Builder::new().spawn(move || reporter.send(listen(output, &reporter, &group))).map_err(cannot)?;
        self.requests = Some(requests);
        self.send(protocol::start(resumed))
    }

    fn execute(&mut self, action: &Action, _: &Reporter) -> Result<()> {
        self.send(protocol::about("execute", action))
    }

    fn wait(&mut self, _: &Reporter) -> Result<()> {
        self.send(protocol::wait())
    }

    fn cancel(&mut self, action: &Action, _: &Reporter) -> Result<()> {
        self.send(protocol::about("cancel", action))
    }

    fn recover(&mut self, action: &Action, _: &Reporter) -> Result<()> {
        self.send(protocol::about("recover", action))
    }

    fn end(&mut self, status: &str) {
        drop(self.send(protocol::end(status)));
        self.close();
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.close();
    }
}
