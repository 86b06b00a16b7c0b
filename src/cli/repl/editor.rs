//! Lines from a terminal, with editing, completion and a history that outlasts the process.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use rustyline::completion::{Completer, FilenameCompleter, Pair};
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{CompletionType, Config, Context, Editor};
use signal_hook::consts::SIGINT;

use super::command;
use crate::Theory;
use crate::error::{Error, Result};

const LINES_KEPT: usize = 1000;
const INTERRUPTED: i32 = 130;

struct Names(Theory);

impl Completer for Names {
    type Candidate = Pair;

    fn complete(&self, line: &str, cursor: usize, _: &Context) -> rustyline::Result<(usize, Vec<Pair>)> {
        let before = line[..cursor].trim_end_matches(unicode_ident::is_xid_continue);
        let (typed, names) = (&line[before.len()..cursor], &self.0.0.names);
        let mut words: Vec<&str> = match before.trim_start_matches([' ', ':']).split(' ').next() {
            Some("load" | "save") => return FilenameCompleter::new().complete_path(line, cursor),
            Some("") => command::words().collect(),
            _ => names.sorts.names().collect(),
        };
        words.extend(names.values.names().chain(names.callees.names()));
        words.retain(|word| word.starts_with(typed));
        words.sort_unstable();
        words.dedup();
        Ok((
            before.len(),
            words.into_iter().map(|word| Pair { display: word.into(), replacement: word.into() }).collect(),
        ))
    }
}

impl rustyline::Helper for Names {}
impl rustyline::highlight::Highlighter for Names {}
impl rustyline::validate::Validator for Names {}
impl rustyline::hint::Hinter for Names {
    type Hint = String;
}

pub struct LineEditor {
    editor: Editor<Names, FileHistory>,
    file: Option<PathBuf>,
    interrupt: Arc<AtomicBool>,
}

fn history_file() -> Option<PathBuf> {
    let state = std::env::var_os("XDG_STATE_HOME").map(PathBuf::from).filter(|folder| folder.is_absolute());
    let folder = state.or_else(|| Some(std::env::home_dir()?.join(".local/state")))?.join("regolog");
    std::fs::create_dir_all(&folder).ok().map(|()| folder.join("repl_history"))
}

fn unusable(error: impl std::fmt::Display) -> Error {
    Error::message(format!("cannot use the terminal: {error}"))
}

impl LineEditor {
    pub fn new() -> Result<LineEditor> {
        let config = Config::builder().completion_type(CompletionType::List).auto_add_history(true);
        let mut editor =
            Editor::with_config(config.max_history_size(LINES_KEPT).map_err(unusable)?.build()).map_err(unusable)?;
        let (file, interrupt) = (history_file(), Arc::default());
        // Earlier lines are a convenience, so a file that cannot be read or written is passed over.
        file.iter().for_each(|file| drop(editor.load_history(file)));
        signal_hook::flag::register_conditional_shutdown(SIGINT, INTERRUPTED, Arc::clone(&interrupt))
            .map_err(unusable)?;
        signal_hook::flag::register(SIGINT, Arc::clone(&interrupt)).map_err(unusable)?;
        Ok(LineEditor { editor, file, interrupt })
    }

    /// Set by Ctrl-C while a command works. A second Ctrl-C ends the process.
    pub fn interrupt(&self) -> Arc<AtomicBool> {
        Arc::clone(&self.interrupt)
    }

    /// `None` at the end of the input.
    pub fn read(&mut self, prompt: &str, theory: Theory) -> Result<Option<String>> {
        self.editor.set_helper(Some(Names(theory)));
        let line = self.editor.readline(prompt);
        self.interrupt.store(false, Ordering::Relaxed);
        self.file.iter().for_each(|file| drop(self.editor.append_history(file)));
        match line {
            Ok(line) => Ok(Some(line)),
            Err(ReadlineError::Interrupted) => Ok(Some(String::new())),
            Err(ReadlineError::Eof) => Ok(None),
            Err(error) => Err(unusable(error)),
        }
    }
}
