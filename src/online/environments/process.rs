//! An environment that is a child process.

use std::io::{BufRead, BufReader, Read, Write};
use std::os::unix::process::CommandExt;
use std::process::{ChildStdout, Command, Stdio};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use serde_json::Value as Json;

use super::group::{Group, TIME_TO_EXIT};
use super::protocol::Dialect;
use super::reporter::Report;
use super::{Action, Environment, EnvironmentKind, Reporter, protocol};
use crate::error::{Error, Result};
use crate::logic::Value;

const MAX_LINE_BYTES: u64 = 16 << 20;
const MAX_QUOTED_LETTERS: usize = 200;
const TIME_BETWEEN_LOOKS: Duration = Duration::from_millis(500);
const USES_TERMINAL: &str = "the environment tried to use the terminal, which belongs to the run: let it get passwords \
    and other input in another way (for ssh, a key), or answer for it yourself with `--interactive`";

/// A child process that speaks the JSON Lines protocol of `docs/protocol.md` on its standard input and output.
///
/// It starts with the run, in a process group of its own. The whole group ends with the run.
#[derive(Debug)]
pub struct Process {
    command: Command,
    group: Group,
    link: Option<Link>,
    /// Set before the run hears that the child is ready.
    dialect: Arc<OnceLock<Dialect>>,
}

/// Dropping it ends the threads that serve the child, and closes the child's input.
#[derive(Debug)]
struct Link {
    /// To a thread, so that a child that does not read cannot block the run.
    requests: Sender<Json>,
    _watching: Sender<()>,
}

impl Process {
    /// The run takes over the command's standard input and output.
    pub fn new(command: Command) -> Process {
        Process { command, group: Group::default(), link: None, dialect: Arc::default() }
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
        self.link.iter().for_each(|link| drop(link.requests.send(request.clone())));
        Ok(())
    }

    fn close(&mut self) {
        self.link = None;
        if !self.group.ends_within(TIME_TO_EXIT) {
            self.group.terminate();
        }
        self.group.kill();
    }
}

/// Notices what the child's output does not show: that it is stopped, or has died while another keeps the pipe open.
fn watch(group: &Group, reporter: &Reporter, link: &Receiver<()>) {
    while link.recv_timeout(TIME_BETWEEN_LOOKS) == Err(RecvTimeoutError::Timeout) {
        if group.ending(Duration::ZERO).is_some() {
            return group.terminate();
        } else if group.is_stopped_by_terminal() {
            return reporter.broken(USES_TERMINAL);
        }
    }
}

/// Passes on what the child says, and gives the last report.
fn listen(output: ChildStdout, reporter: &Reporter, group: &Group, said: &OnceLock<Dialect>) -> Report {
    let (mut output, mut bytes, mut dialect) = (BufReader::new(output), Vec::new(), Dialect::default());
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
            _ => protocol::read(line, &mut dialect),
        };
        if matches!(report, Ok(Report::Ready { .. })) {
            said.get_or_init(|| dialect);
        }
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
    fn environment_kind(&self) -> EnvironmentKind {
        EnvironmentKind::Process
    }

    fn start(&mut self, resumed: Option<&[String]>, reporter: &Reporter) -> Result<()> {
        let cannot = |error| Error::message(format!("cannot start the environment: {error}"));
        // In its own group it is spared the terminal's Ctrl-C, and can still be told to cancel an action.
        let command = self.command.process_group(0).stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut child = command.spawn().map_err(cannot)?;
        let (mut input, output) = child.stdin.take().zip(child.stdout.take()).expect("pipes that were asked for");
        reporter.send(Report::Spawned(self.group.adopt(child)));
        let ((requests, queue), (_watching, link)) = (channel::<Json>(), channel());
        let speak = move || queue.iter().for_each(|request| drop(input.write_all(format!("{request}\n").as_bytes())));
        std::thread::Builder::new().spawn(speak).map_err(cannot)?;
        self.dialect = Arc::default();
        let (own, group, dialect) = (reporter.clone(), self.group(), Arc::clone(&self.dialect));
        std::thread::Builder::new().spawn(move || own.send(listen(output, &own, &group, &dialect))).map_err(cannot)?;
        let (own, group) = (reporter.clone(), self.group());
        std::thread::Builder::new().spawn(move || watch(&group, &own, &link)).map_err(cannot)?;
        self.link = Some(Link { requests, _watching });
        self.send(protocol::start(resumed, &reporter.recorded()))
    }

    fn execute(&mut self, action: &Action, _: &Reporter) -> Result<()> {
        self.send(protocol::about("execute", action))
    }

    fn wait(&mut self, _: &Reporter) -> Result<()> {
        self.send(protocol::wait())
    }

    fn overlaps_actions(&self) -> bool {
        self.dialect.get().is_some_and(|dialect| dialect.knows_time)
    }

    fn keeps_time(&self) -> bool {
        self.dialect.get().is_some_and(|dialect| dialect.keeps_time)
    }

    fn advance(&mut self, now: &Value, until: Option<&Value>, _: &Reporter) -> Result<()> {
        if self.keeps_time() { self.send(protocol::advance(now, until)) } else { Ok(()) }
    }

    fn cancel(&mut self, action: &Action, _: &Reporter) -> Result<()> {
        self.send(protocol::about("cancel", action))
    }

    fn recover(&mut self, action: &Action, _: &Reporter) -> Result<()> {
        self.send(protocol::about("recover", action))
    }

    fn events_recorded(&mut self, last_event: u64) {
        drop(self.send(protocol::recorded(last_event)));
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
