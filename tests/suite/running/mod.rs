//! `run`: its reports, environments, failures and journals.

mod choices;
mod crashes;
mod durative;
mod events;
mod examples;
mod journal;
mod monitoring;
mod process;
mod released;
mod terminal;
mod time;
mod waiting;

use std::fs::File;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use serde_json::Value;

use crate::support::{Folder, strings, words};

/// Two ways out of a hall, whose doors others can slam.
const HALL: &str = "
sort Door = {near, far};
fluent shut(d: Door);
fluent lit;
action walk;
action turn;
action look { senses lit; }
action pass(d: Door) { poss not shut(d); }
exogenous action slam(d: Door) { effect shut(d); }
exogenous action unlock(d: Door) { effect not shut(d); }
exogenous action noise;
closed shut;
proc main { search { choose { walk; walk; pass(near); } or { walk; walk; turn; pass(far); } } }
";

/// The examples, and `hall.golog`.
fn folder() -> Folder {
    let folder = Folder::with_examples();
    folder.write("hall.golog", HALL);
    folder
}

/// The last line of `regolog run --json` with these arguments.
fn run(folder: &Folder, arguments: &str) -> Value {
    folder.json(&[&["run"], &words(arguments)[..]].concat())
}

/// The history and the status, as in `walk; turn: finished`.
fn summary(answer: &Value) -> String {
    format!("{}: {}", strings(&answer["history"]).join("; "), answer["status"].as_str().expect("a status"))
}

#[track_caller]
fn assert_error(answer: &Value, piece: &str) {
    assert!(answer["status"] == "error" && answer["message"].as_str().unwrap().contains(piece), "{answer}");
}

#[track_caller]
fn wait_until(mut holds: impl FnMut() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < Duration::from_secs(120), "it never happened");
        std::thread::sleep(Duration::from_millis(2));
    }
}

/// A run in the background, whose output goes to the file `printed`. Dropping it is a crash.
struct Running<'a>(Child, &'a Folder);

impl<'a> Running<'a> {
    fn start(folder: &'a Folder, arguments: &str) -> Running<'a> {
        let mut command = Command::new(env!("CARGO_BIN_EXE_regolog"));
        command.args(["run", "--json"]).args(words(arguments)).current_dir(folder.path()).stdin(Stdio::null());
        Running(command.stdout(File::create(folder.path().join("printed")).unwrap()).spawn().unwrap(), folder)
    }

    #[track_caller]
    fn wait_for(&self, file: &str) {
        wait_until(|| self.1.path().join(file).exists());
    }

    fn signal(&self, signal: i32) {
        // SAFETY: `kill` has no requirement on memory, and the id is that of a child that has not been waited for.
        assert_eq!(unsafe { libc::kill(self.0.id() as i32, signal) }, 0);
    }

    /// Its exit status, and the one line that has a `status`.
    fn finish(mut self) -> (Option<i32>, Value) {
        wait_until(|| self.0.try_wait().unwrap().is_some());
        let printed = self.1.read("printed");
        let results: Vec<&str> = printed.lines().filter(|line| line.starts_with("{\"status\"")).collect();
        assert_eq!(results.len(), 1, "{printed}");
        (self.0.wait().unwrap().code(), serde_json::from_str(results[0]).unwrap())
    }
}

impl Drop for Running<'_> {
    fn drop(&mut self) {
        drop(self.0.kill().and_then(|()| self.0.wait()));
    }
}

/// Writes `env.sh`, an environment that is ready and then follows a script. There `next` reads a request and adds it to
/// the file `heard`, `say` sends a message, `finish ID` says that an action is done, and `event ACTION` tells of one.
fn script(folder: &Folder, body: &str) {
    let prelude = r#"
say() { printf '%s\n' "$1"; }
next() { IFS= read -r request || exit 0; say "$request" >> heard; }
finish() { say "{\"type\": \"done\", \"id\": $1${2:+, $2}}"; }
event() { say "{\"type\": \"event\", \"action\": \"$1\"}"; }
: > heard; next; say '{"type": "ready", "version": 1}'
"#;
    folder.write("env.sh", format!("{prelude}{body}\nwhile next; do :; done\n"));
}

/// Like `script`, for version 2 and an environment that keeps time, so that nothing depends on the real clock. There
/// `at TIME TYPE [KEYS]` sends a message, and `upto TYPE` reads requests up to one of that type.
fn timed_script(folder: &Folder, body: &str) {
    let prelude = r#"
at() { say "{\"time\": $1, \"type\": \"$2\"${3:+, $3}}"; }
upto() { while next; do case $request in *"\"type\":\"$1\""*) return;; esac; done; }
"#;
    script(folder, &format!("{prelude}{body}"));
    folder.write("env.sh", folder.read("env.sh").replace("\"version\": 1", "\"version\": 2, \"keeps_time\": true"));
}

/// The types of the requests that `env.sh` got.
fn heard(folder: &Folder) -> String {
    let kind = |line| serde_json::from_str::<Value>(line).unwrap()["type"].as_str().unwrap().to_owned();
    folder.read("heard").lines().map(kind).collect::<Vec<_>>().join(" ")
}

/// What a run shows on a terminal that controls it. The file `screen` has that as it comes, and `typed` is typed.
fn on_terminal(folder: &Folder, arguments: &str) -> String {
    let terminal = "
import os, pty, sys
child, terminal = pty.fork()
if child == 0:
    os.execvp('regolog', ['regolog', 'run', *sys.argv[1:]])
if os.path.exists('typed'):
    os.write(terminal, open('typed', 'rb').read())
try:
    while shown := os.read(terminal, 4096):
        os.write(1, shown)
except OSError:
    os.wait()
";
    folder.write("terminal.py", terminal);
    folder.shell(&format!("NO_COLOR=1 python3 terminal.py {arguments} > screen"));
    folder.read("screen").replace('\r', "")
}
