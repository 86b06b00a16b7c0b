//! Runs the `regolog` binary in a temporary folder.

use std::fs::{self, File};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use serde_json::Value;
use tempfile::TempDir;

/// After this long a command counts as hung.
const PATIENCE: Duration = Duration::from_secs(120);

pub fn project_root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// A temporary working directory, removed when dropped.
pub struct Folder(TempDir);

/// What a command printed, and its exit status.
pub struct Output {
    pub stdout: String,
    pub stderr: String,
    pub exit: i32,
}

impl Folder {
    pub fn empty() -> Folder {
        Folder(TempDir::new().expect("a temporary folder"))
    }

    /// A folder with a copy of `theories/`, so that paths read as they do from the project's root.
    pub fn with_examples() -> Folder {
        let folder = Folder::empty();
        folder.copy_in("theories");
        folder
    }

    /// Copies a folder of the project to the same place in this one.
    pub fn copy_in(&self, name: &str) {
        copy_tree(&project_root().join(name), &self.path().join(name));
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.path().join(name), contents).expect(name);
    }

    /// Runs `regolog` with no input. Fails if it hangs or dies of a signal.
    pub fn try_run(&self, args: &[&str]) -> Result<Output, String> {
        self.capture(Command::new(env!("CARGO_BIN_EXE_regolog")).args(args))
    }

    /// Runs a bash script that finds `regolog` on its path.
    pub fn shell(&self, script: &str) -> Output {
        let own = Path::new(env!("CARGO_BIN_EXE_regolog")).parent().expect("a folder");
        let path = format!("{}:{}", own.display(), std::env::var("PATH").unwrap_or_default());
        let mut bash = Command::new("bash");
        bash.args(["-c", script]).env("PATH", path).env("XDG_STATE_HOME", self.path()).env_remove("NO_COLOR");
        self.capture(&mut bash).unwrap_or_else(|why| panic!("{script}\n{why}"))
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path().join(name)).expect(name)
    }

    fn capture(&self, command: &mut Command) -> Result<Output, String> {
        let captures = Folder::empty();
        let capture = |name| File::create(captures.path().join(name)).expect(name);
        command.current_dir(self.path()).stdin(Stdio::null());
        let mut child = command.stdout(capture("out")).stderr(capture("err")).spawn().expect("regolog starts");
        let start = Instant::now();
        let status = loop {
            if let Some(status) = child.try_wait().expect("regolog can be waited for") {
                break status;
            }
            if start.elapsed() > PATIENCE {
                child.kill().and_then(|()| child.wait()).expect("regolog can be stopped");
                return Err(format!("no answer in {PATIENCE:?}"));
            }
            std::thread::sleep(Duration::from_millis(1));
        };
        let [stdout, stderr] = ["out", "err"].map(|name| fs::read_to_string(captures.path().join(name)).expect(name));
        let exit = status.code().ok_or_else(|| format!("{status}\n{stderr}"))?;
        Ok(Output { stdout, stderr, exit })
    }

    pub fn run(&self, args: &[&str]) -> Output {
        self.try_run(args).unwrap_or_else(|why| panic!("{}\n{why}", command_line(args)))
    }

    /// Runs `regolog` with `--json` and gives its last line. Fails unless the exit status goes with its `status`.
    pub fn try_json(&self, args: &[&str]) -> Result<Value, String> {
        let Output { stdout, stderr, exit } = self.try_run(&[&args[..1], &["--json"], &args[1..]].concat())?;
        let answer: Option<Value> = stdout.lines().last().and_then(|line| serde_json::from_str(line).ok());
        let answer = answer.ok_or_else(|| format!("no JSON, exit status {exit}\n{stdout}{stderr}"))?;
        match answer["status"].as_str().and_then(exit_status) == Some(exit) {
            true => Ok(answer),
            false => Err(format!("exit status {exit} does not go with {answer}")),
        }
    }

    pub fn json(&self, args: &[&str]) -> Value {
        self.try_json(args).unwrap_or_else(|why| panic!("{}\n{why}", command_line(args)))
    }
}

fn copy_tree(from: &Path, to: &Path) {
    if from.is_dir() {
        fs::create_dir_all(to).expect("a new folder");
        for entry in fs::read_dir(from).expect("a readable folder").flatten() {
            copy_tree(&entry.path(), &to.join(entry.file_name()));
        }
    } else {
        fs::copy(from, to).expect("a readable file");
    }
}

fn exit_status(status: &str) -> Option<i32> {
    match status {
        "ok" | "known" | "unknown" | "found" | "valid" | "finished" | "proved" => Some(0),
        "inconsistent" | "none" | "invalid" | "stuck" | "failed" | "refuted" => Some(1),
        "error" => Some(2),
        "undecided" => Some(3),
        _ => None,
    }
}

/// Whether `actual` is `expected`, except that its objects may have more keys.
pub fn includes(actual: &Value, expected: &Value) -> bool {
    match expected.as_object() {
        Some(fields) => fields.iter().all(|(key, field)| actual.get(key).is_some_and(|found| includes(found, field))),
        None => actual == expected,
    }
}

/// The strings of a JSON array.
pub fn strings(array: &Value) -> Vec<&str> {
    array.as_array().into_iter().flatten().filter_map(Value::as_str).collect()
}

/// The command as it would be typed in a shell.
pub fn command_line(args: &[&str]) -> String {
    let plain = |arg: &str| !arg.is_empty() && arg.chars().all(|c| c.is_ascii_alphanumeric() || "-_./".contains(c));
    let quoted =
        args.iter().map(|&arg| if plain(arg) { arg.into() } else { format!("'{}'", arg.replace('\'', r"'\''")) });
    format!("regolog {}", quoted.collect::<Vec<String>>().join(" "))
}

/// Splits a command line at spaces, except inside single or double quotes.
pub fn words(line: &str) -> Vec<&str> {
    let mut words = vec![];
    let mut rest = line.trim();
    while let Some(first) = rest.chars().next() {
        let (word, after) = match first {
            '"' | '\'' => rest[1..].split_once(first).unwrap_or_else(|| panic!("unclosed quote in {line}")),
            _ => rest.split_once(' ').unwrap_or((rest, "")),
        };
        words.push(word);
        rest = after.trim_start();
    }
    words
}
