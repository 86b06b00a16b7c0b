//! `regolog repl`: one history that grows and shrinks, and questions about its end.

mod command;
mod editor;
mod past;
mod session;
mod show;
mod stepping;

use std::io::IsTerminal;
use std::path::Path;

use super::Settings;
use super::batch::Lines;
use super::input::{HistoryInput, TheoryInput};
use super::reply::{Reply, Status};
use crate::error::{Error, Result};
use crate::source::decode;
use editor::LineEditor;
use session::Session;

/// Do actions, give readings and ask questions, one line at a time
#[derive(clap::Args)]
#[command(after_help = "\
Type `help` at the prompt for the commands.

Examples:
  regolog repl theories/guarded_elevator.golog
  printf 'xray(p1) -> false\\nshow\\n' | regolog repl theories/bomb.golog")]
pub struct Repl {
    #[command(flatten)]
    theory: TheoryInput,
    #[command(flatten)]
    history: HistoryInput,
}

impl Repl {
    pub(super) fn run(self, settings: Settings) -> Result<Reply> {
        if self.theory.path == Path::new("-") || self.history.is_standard_input() {
            return Err(Error::message(
                "standard input holds the commands; name a file for the theory and the history",
            ));
        }
        let session = Session::new(self.theory, &self.history.load()?, settings)?;
        if std::io::stdin().is_terminal() { converse(session, settings) } else { follow_script(session, settings) }
    }
}

fn converse(mut session: Session, settings: Settings) -> Result<Reply> {
    let mut editor = LineEditor::new()?;
    session.stop_when(editor.interrupt());
    super::reply::note("Type `help` for the commands. Tab completes names, and Ctrl-D leaves.");
    while let Some(line) = editor.read(&format!("{}> ", session.length()), session.theory())? {
        let Some(reply) = session.obey(&line) else { break };
        reply.print(settings.json);
    }
    Ok(Reply::silent(Status::Ok))
}

/// Like a batch, it goes on after a bad line and ends with the gravest status.
fn follow_script(mut session: Session, settings: Settings) -> Result<Reply> {
    let unreadable = |error| Error::message(format!("cannot read standard input: {error}"));
    let (mut lines, mut worst) = (Lines::open(Path::new("-")).map_err(unreadable)?, Status::Ok);
    while let Some(line) = lines.chunk(1).map_err(unreadable)?.pop() {
        let bytes = line.bytes.ok_or_else(|| Error::message(format!("line {} is too long", line.number)))?;
        let Some(reply) = session.obey(&decode(bytes)) else { break };
        worst = worst.or_graver(reply.status);
        if !reply.deliver(settings.json).is_read {
            break;
        }
    }
    Ok(Reply::silent(worst))
}
